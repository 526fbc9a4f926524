"""Growth rates without a pedigree: Sections 5 to 7 of Asmussen and Keiding (1977).

These estimators' errors depend on the second eigenvalue and the covariances, which they do not
estimate. So an interval needs a `model`, assumed or fitted elsewhere, and is only as good as that.
Ancestors away from the stable mix add a bias, which the limit theory ignores. The calibrated
intervals allow for it, and do not use the model's own growth rate.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.dated import DatedCounts
from bplab._core.estimate import Estimate, cause_if_missing, ratio, require
from bplab._core.legacy import deferred
from bplab._core.types import Floats, Values
from bplab.errors import InputError, NoIntervalError
from bplab.estimators._multitype import phase_intervals, totals_intervals
from bplab.estimators._multitype.totals_intervals import Start
from bplab.estimators._one_type.estimators import harris

_REVIVED = "a case follows an empty generation."
_CHECKED = 10  # generations, whose residuals reveal a threefold variance more often than not


def total_size(z: ArrayLike, *, model: Any = None, ancestors: ArrayLike | None = None) -> Estimate:
    """ρ̃ = (|Z_1| + ... + |Z_N|) / (|Z_0| + ... + |Z_{N-1}|), where |Z| sums over the types.

    It is consistent on survival. Its error is normal only if λ² ≤ ρ (Theorems 6.1 to 6.3).

    The calibrated interval is a score interval, in every regime. It removes the bias of the mix of
    types: through the model's u if z has the types, and else through a Kalman filter for them. So
    it need not contain the estimate. It widens if the counts vary more than the model says.

    Parameters
    ----------
    z : array_like, shape (..., N + 1, types)
        The counts by type, or one flat series of totals. For a batch of totals, add a last axis.
    model : Multitype, optional
        Supplies the regime and the variance. Without it there is no interval.
    ancestors : array_like or "stable", optional
        For totals: the counts or shares of the types in Z_0, or "stable" if they are drawn from the
        stable mix. Without it the calibrated interval infers their types from the first totals.

    Examples
    --------
    >>> total_size([[1, 0], [1, 1], [3, 1]]).value
    2.0
    """
    counts = _counts(z, model, ancestors)
    totals = counts.sum(axis=-1)
    parents = totals[..., :-1].sum(axis=-1)
    value = ratio(totals[..., 1:].sum(axis=-1), parents)
    require(value, "there are no parents, since every generation before the last is empty.")

    def variance() -> float:
        return model.total_size_variance * (_boundary_factor(model, totals.shape[-1] - 1) or 1)

    weight = _unless_revived(totals, parents)
    fit = _estimate(value, weight, model, variance, names=("ρ",), method="Total-size estimator")
    return _calibrated(fit, counts, 0, model, ancestors)


def last_ratio(z: ArrayLike, *, model: Any = None, ancestors: ArrayLike | None = None) -> Estimate:
    """|Z_N|/|Z_{N-1}|: the Lotka-Nagaev estimator for several types. See `total_size`.

    >>> last_ratio([[1, 0], [1, 1], [3, 2]]).value
    2.5
    """
    counts = _counts(z, model, ancestors)
    totals = counts.sum(axis=-1)
    value = ratio(totals[..., -1], totals[..., -2])
    require(value, "the last generation but one is empty.")

    def variance() -> float:
        if model.regime.name != "BOUNDARY":
            return model.last_ratio_variance
        # The last generation's own noise vanishes from the limit, but only like 1/N.
        newest = model.v @ model.covariances.sum(axis=(1, 2))
        return newest + model.last_ratio_variance * _boundary_factor(model, totals.shape[-1] - 2)

    weight, method = _unless_revived(totals, totals[..., -2]), "Lotka-Nagaev estimator of totals"
    fit = _estimate(value, weight, model, variance, names=("ρ",), method=method)
    return _calibrated(fit, counts, totals.shape[-1] - 2, model, ancestors)


def weighted_growth(z: ArrayLike, u: ArrayLike) -> Estimate:
    """(Z_1·u + ... + Z_N·u) / (Z_0·u + ... + Z_{N-1}·u), for known reproductive values u.

    In every regime it has the limit law of `multitype_mle` (the remark that ends Section 5). The
    standard error comes from one residual for each generation, as for `harris`, and runs low when
    there are few. The calibrated interval is that of `harris`, for the weighted counts.

    >>> weighted_growth([[1, 0], [1, 1], [3, 1]], u=[3, 1]).value
    2.0
    """
    counts, weights = _by_type(z), inputs.vector(u, "u", above=True)
    if len(weights) != counts.shape[-1]:
        raise InputError(f"u has {len(weights)} entries, but z has {counts.shape[-1]} types.")
    fit = harris(cast(Any, DatedCounts(counts @ (weights / weights.min()))))
    return replace(fit, names=("ρ",), method="Weighted estimator")


def occurrence_exposure(
    sizes: ArrayLike, exposure: ArrayLike, *, model: Any = None, ancestors: ArrayLike | None = None
) -> Estimate:
    """α̃ = (X_T - X_0) / ∫X dt, the rate of increase in continuous time (Section 7).

    The calibrated interval is a score interval, for any number of phases, from the mean and the
    variance of X_T at this exposure. It removes the bias of the phases in which the cells start,
    so it need not contain the estimate.

    Parameters
    ----------
    sizes, exposure : array_like, shape (..., times)
        The population and its running integral. Only the first and last times are used.
    model : PhaseBirth, optional
        Supplies the variance, if it has at most 57 phases. Without it there is no interval.
    ancestors : "newborn", "stable" or array_like, optional
        The cells at the first time: all newborn, as in `PhaseBirth.simulate`; drawn from a culture
        in steady growth; or their counts or shares by phase. Without it the calibrated interval
        allows for any phases, and is wider.

    Examples
    --------
    >>> occurrence_exposure([2, 8], [0, 12]).value
    0.5
    """
    sizes, exposure = inputs.series(sizes, "sizes", 2), inputs.numbers(exposure, "exposure")
    if sizes.shape != exposure.shape:
        raise InputError(f"sizes has shape {sizes.shape}, but exposure has {exposure.shape}.")
    if (np.diff(exposure) < 0).any():
        raise InputError("exposure is a running integral, and must not decrease.")
    _require_model(model, "rate_variance", "PhaseBirth", ancestors)
    lived = exposure[..., -1] - exposure[..., 0]
    value = ratio(sizes[..., -1] - sizes[..., 0], lived)
    require(value, "the exposure does not increase between the first time and the last.")
    method = "Occurrence/exposure rate"
    fit = _estimate(value, lived, model, lambda: model.rate_variance, names=("α",), method=method)
    if model is None:
        return fit
    start = _phases(ancestors, model)
    first, growth = sizes[..., 0], ratio(sizes[..., -1], sizes[..., 0])
    calibration = phase_intervals.calibration(first, growth, lived, model, start)
    bias = 0 if fit.no_interval else value * phase_intervals.bias(growth, model, start)
    remarks = [
        _biased(fit, bias, start),
        "The calibrated interval allows for any starting phases. Pass ancestors= to narrow it."
        * (len(start.mixes) > 1),
        "The intervals rest on the model's number of phases, which these data cannot check.",
    ]
    return replace(fit, remark=_joined(remarks), limits=(0, np.inf), _calibration=calibration)


def _calibrated(fit: Estimate, counts: Floats, first: int, model: Any, ancestors: Any) -> Estimate:
    """The estimate from the parents of generation `first` and later, with its second interval."""
    if model is None:
        return fit
    totals, generations = counts.sum(axis=-1), counts.shape[-2] - 1
    if totals.ndim == 1 and totals_intervals.revived(totals):
        return replace(fit, no_interval=_REVIVED)
    if counts.shape[-1] == model.types:
        if ancestors is not None:
            raise InputError("ancestors is only for totals: z already gives the ancestors' types.")
        start = Start(ratio(counts[..., 0, :], totals[..., :1])[None])
        calibration = totals_intervals.from_types(counts, first, model)
    else:
        start = _types(ancestors, model)
        calibration = deferred(totals_intervals.from_totals, totals, first, model, start)
    biases = [totals_intervals.bias(fit.value, x, first, generations, model) for x in start.mixes]
    remarks = [_biased(fit, np.abs(biases).max(axis=0), start)]
    if generations < _CHECKED:
        remarks.append(
            "The intervals rest on the model, which so few generations can hardly check."
        )
    return replace(fit, remark=_joined(remarks), limits=(0, np.inf), _calibration=calibration)


def _biased(fit: Estimate, bias: Values, start: Start) -> str:
    """The warning on the asymptotic interval, if the ancestors' term harms it."""
    errors = np.nan_to_num(ratio(np.abs(bias), fit.standard_error)).max(initial=0)
    if errors <= totals_intervals.HARMFUL:
        return ""
    verb = "may bias" if len(start.mixes) > 1 else "bias"
    bound = "up to" if len(start.mixes) > 1 or np.ndim(bias) else "about"
    return (
        f"Ancestors away from the stable mix {verb} the estimate by {bound} {errors:.1f} standard "
        'errors. The asymptotic interval ignores this: use method="calibrated".'
    )


def _joined(remarks: list[str]) -> str:
    return "\n".join(filter(None, remarks))


def _types(ancestors: Any, model: Any) -> Start:
    if ancestors is None:
        return Start(np.eye(model.types))
    if isinstance(ancestors, str):
        inputs.choice(ancestors, "ancestors", ("stable",))
        return Start(model.v[None], drawn=True)
    return _known(ancestors, model.types, "types")


def _phases(ancestors: Any, model: Any) -> Start:
    if ancestors is None:
        return phase_intervals.any_phases(model.phases)
    if not isinstance(ancestors, str):
        return _known(ancestors, model.phases, "phases")
    inputs.choice(ancestors, "ancestors", ("newborn", "stable"))
    newborn = Start(np.eye(1, model.phases))
    return newborn if ancestors == "newborn" else phase_intervals.stable_phases(model)


def _known(ancestors: ArrayLike, number: int, kinds: str) -> Start:
    shares = inputs.vector(ancestors, "ancestors")
    if len(shares) != number or not shares.any():
        raise InputError(f"ancestors needs an entry for each of {number} {kinds}, not all 0.")
    return Start(shares[None] / shares.sum())


def _by_type(z: ArrayLike) -> Floats:
    counts = inputs.numbers(z, "z", high=2.0**64, whole=True)
    if counts.ndim < 2:
        return inputs.series(z, "z", 2)[:, None]
    if counts.shape[-2] < 2 or not counts.shape[-1]:
        raise InputError(
            f"z is too short: it has shape {counts.shape}, and needs (..., times, types) with at "
            "least 2 times."
        )
    return counts


def _counts(z: ArrayLike, model: Any, ancestors: Any) -> Floats:
    counts = _by_type(z)
    _require_model(model, "total_size_variance", "Multitype", ancestors)
    if model is not None and counts.shape[-1] not in (1, model.types):
        raise InputError(f"z has {counts.shape[-1]} types, but the model has {model.types}.")
    return counts


def _require_model(model: Any, attribute: str, kind: str, ancestors: Any) -> None:
    if model is None and ancestors is not None:
        raise InputError("ancestors serves only the calibrated interval, which needs model= too.")
    if model is not None and not hasattr(type(model), attribute):
        raise InputError(f"model must be a {kind}, not {type(model).__name__}.")


def _boundary_factor(model: Any, generations: int) -> float:
    """N^(2γ - 1) if λ² = ρ, and otherwise 0."""
    on_boundary = model.regime.name == "BOUNDARY"
    return generations ** (2 * model.functional().gamma - 1) if on_boundary else 0


def _unless_revived(totals: Floats, weight: Values) -> Values:
    """No weight, and so no interval, for a series with a case after an empty generation."""
    return weight * ~totals_intervals.revived(totals)


def _estimate(
    value: Values, weight: Values, model: Any, variance: Callable[[], float], **fields: Any
) -> Estimate:
    """The estimate, with variance `variance()`/weight if there is a model and it gives one."""
    cause = "its error depends on the second eigenvalue and the covariances. Pass model=."
    if model is not None:
        try:
            error = np.sqrt(ratio(variance(), weight))
        except NoIntervalError as reason:
            cause = str(reason)
        else:
            cause = cause_if_missing(error, _REVIVED)
            return Estimate(value, error, no_interval=cause, limits=(0, np.inf), **fields)
    return Estimate(value, no_interval=cause, **fields)
