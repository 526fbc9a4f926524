"""What a model adds to an estimate from totals: its standard error, calibration and remarks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bplab._core.calibration import Calibration
from bplab._core.dated import DatedCounts
from bplab._core.estimate import Estimate, cause_if_missing, ratio
from bplab._core.types import Floats, Values
from bplab.errors import InputError, NoIntervalError
from bplab.estimators._multitype import ancestors as starts
from bplab.estimators._multitype import diagnostics, phase_intervals, totals_intervals
from bplab.estimators._multitype.counts import CountsByType

_NO_MODEL = "its error depends on the second eigenvalue and the covariances. Pass model=."
_ORPHANS = "a case follows an empty generation."


def require_multitype(model: Any, ancestors: Any, counts: CountsByType) -> None:
    """Refuse a model that cannot describe these counts."""
    _require_model(model, "total_size_variance", "Multitype", ancestors)
    types = counts.values.shape[-1]
    if model is not None and types not in (1, model.types):
        raise InputError(f"z has {types} types, but the model has {model.types}.")


def require_phase_birth(model: Any, ancestors: Any) -> None:
    """Refuse a model that is not in continuous time."""
    _require_model(model, "rate_variance", "PhaseBirth", ancestors)


def total_size_variance(model: Any, generations: int) -> float:
    """T_N times the variance of ρ̃: V if λ² < ρ (Theorem 6.1), and V N^(2γ - 1) if λ² = ρ (6.2)."""
    if model.regime.name == "BOUNDARY":
        return model.total_size_variance * generations ** (2 * model.functional().gamma - 1)
    return model.total_size_variance


def last_ratio_variance(model: Any, generations: int) -> float:
    """|Z_{N-1}| times the variance of the last ratio."""
    if model.regime.name == "BOUNDARY":
        # The last generation's own variance, 1'Σ1, vanishes from the limit, but only like 1/N.
        newest = model.v @ model.covariances.sum(axis=(1, 2))
        growth = (generations - 1) ** (2 * model.functional().gamma - 1)
        return newest + model.last_ratio_variance * growth
    return model.last_ratio_variance


def for_growth(
    fit: Estimate,
    counts: CountsByType,
    totals: Floats,
    model: Any,
    ancestors: Any,
    variance: Callable[[Any, int], float],
    *,
    first: int,
) -> Estimate:
    """Complete an estimate of ρ from the parents in generation `first` and later.

    Its variance is `variance(model, N)` over the number of those parents.
    """
    dated, generations = counts.dated(totals), totals.shape[-1] - 1
    if model is None:
        return fit._attach(no_interval=_NO_MODEL, _counts=dated)

    orphans = diagnostics.has_orphans(totals)
    parents = np.where(orphans, np.nan, totals[..., first:-1].sum(axis=-1))
    fit = _with_standard_error(fit, dated, lambda: variance(model, generations), parents)
    if totals.ndim == 1 and orphans:
        return fit._attach(no_interval=_ORPHANS)

    calibration: Calibration
    if counts.values.shape[-1] == model.types:
        if ancestors is not None:
            raise InputError("ancestors is only for totals: z already gives the ancestors' types.")
        start = starts.Start(ratio(counts.values[..., 0, :], totals[..., :1])[None])
        calibration = totals_intervals.ScoreFromTypes(counts.values, first, model)
    else:
        start = starts.of_types(ancestors, model)
        calibration = totals_intervals.ScoreFromTotals(totals, first, model, start)
    biases = [diagnostics.bias(fit.value, mix, first, generations, model) for mix in start.mixes]
    return fit._attach(
        diagnostics.ancestor_bias(np.abs(biases).max(axis=0), fit.standard_error, start),
        diagnostics.FewGenerations(where=generations < diagnostics.GENERATIONS_TO_CHECK),
        limits=(0, np.inf),
        _calibration=calibration,
    )


def for_rate(
    fit: Estimate, counts: DatedCounts, exposure: Values, model: Any, ancestors: Any
) -> Estimate:
    """Complete an estimate of α from this exposure."""
    if model is None:
        return fit._attach(no_interval=_NO_MODEL, _counts=counts)

    fit = _with_standard_error(fit, counts, lambda: model.rate_variance, exposure)
    start = starts.of_phases(ancestors, model)
    initial = counts.values[..., 0]
    growth = ratio(counts.values[..., -1], initial)
    bias = 0 if fit.no_interval else fit.value * phase_intervals.relative_bias(growth, model, start)
    return fit._attach(
        diagnostics.ancestor_bias(bias, fit.standard_error, start),
        diagnostics.UnknownPhases(where=start.unknown),
        diagnostics.AssumedPhases(),
        limits=(0, np.inf),
        _calibration=phase_intervals.ScoreFromExposure(initial, growth, exposure, model, start),
    )


def _with_standard_error(
    fit: Estimate, counts: DatedCounts, variance: Callable[[], float], sample_size: Values
) -> Estimate:
    """Attach √(variance()/sample_size), or else the model's reason why there is no normal limit."""
    try:
        error = np.sqrt(ratio(variance(), sample_size))
    except NoIntervalError as reason:
        return fit._attach(no_interval=str(reason), _counts=counts)
    cause = cause_if_missing(error, _ORPHANS)
    return fit._attach(standard_error=error, no_interval=cause, limits=(0, np.inf), _counts=counts)


def _require_model(model: Any, attribute: str, kind: str, ancestors: Any) -> None:
    if model is None and ancestors is not None:
        raise InputError("ancestors serves only the calibrated interval, which needs model= too.")
    # Estimators do not import the models, so a model is recognised by a property of its class.
    if model is not None and not hasattr(type(model), attribute):
        raise InputError(f"model must be a {kind}, not {type(model).__name__}.")
