"""Growth rates without a pedigree: Sections 5 to 7 of Asmussen and Keiding (1977).

These estimators' errors depend on the second eigenvalue and the covariances, which they do not
estimate. So an interval needs a `model`, assumed or fitted elsewhere, and is only as good as that.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab import _inputs
from bplab._types import Floats, Values
from bplab.errors import InputError, NoIntervalError
from bplab.estimators._estimate import Estimate, cause_if_missing, ratio, require
from bplab.estimators._galton_watson import pooled_ratio


def total_size(z: ArrayLike, *, model: Any = None) -> Estimate:
    """ρ̃ = (|Z_1| + ... + |Z_N|) / (|Z_0| + ... + |Z_{N-1}|), where |Z| sums over the types.

    It is consistent on survival. Its error is normal only if λ² ≤ ρ (Theorems 6.1 to 6.3).

    Parameters
    ----------
    z : array_like, shape (..., N + 1, types)
        The counts by type, or one flat series of totals. For a batch of totals, add a last axis.
    model : Multitype, optional
        Supplies the regime and the variance. Without it there is no interval.

    Examples
    --------
    >>> total_size([[1, 0], [1, 1], [3, 1]]).value
    2.0
    """
    totals = _totals(z, model)
    parents = totals[..., :-1].sum(axis=-1)
    value = ratio(totals[..., 1:].sum(axis=-1), parents)
    require(value, "there are no parents, since every generation before the last is empty.")

    def variance() -> float:
        return model.total_size_variance * (_boundary_factor(model, totals.shape[-1] - 1) or 1)

    weight = _unless_revived(totals, parents)
    return _estimate(value, weight, model, variance, names=("ρ",), method="Total-size estimator")


def last_ratio(z: ArrayLike, *, model: Any = None) -> Estimate:
    """|Z_N|/|Z_{N-1}|: the Lotka-Nagaev estimator for several types. See `total_size`.

    >>> last_ratio([[1, 0], [1, 1], [3, 2]]).value
    2.5
    """
    totals = _totals(z, model)
    value = ratio(totals[..., -1], totals[..., -2])
    require(value, "the last generation but one is empty.")

    def variance() -> float:
        if model.regime.name != "BOUNDARY":
            return model.last_ratio_variance
        # The last generation's own noise vanishes from the limit, but only like 1/N.
        newest = model.v @ model.covariances.sum(axis=(1, 2))
        return newest + model.last_ratio_variance * _boundary_factor(model, totals.shape[-1] - 2)

    weight, method = _unless_revived(totals, totals[..., -2]), "Lotka-Nagaev estimator of totals"
    return _estimate(value, weight, model, variance, names=("ρ",), method=method)


def weighted_growth(z: ArrayLike, u: ArrayLike) -> Estimate:
    """(Z_1·u + ... + Z_N·u) / (Z_0·u + ... + Z_{N-1}·u), for known reproductive values u.

    In every regime it has the limit law of `multitype_mle` (the remark that ends Section 5). The
    standard error comes from one residual for each generation, as for `harris`, and runs low when
    there are few.

    As with `harris`, the interval covers too rarely when there are only a few generations.

    >>> weighted_growth([[1, 0], [1, 1], [3, 1]], u=[3, 1]).value
    2.0
    """
    counts, weights = _by_type(z), _inputs.vector(u, "u", above=True)
    if len(weights) != counts.shape[-1]:
        raise InputError(f"u has {len(weights)} entries, but z has {counts.shape[-1]} types.")
    return pooled_ratio(counts @ (weights / weights.min()), "ρ", "Weighted estimator")


def occurrence_exposure(sizes: ArrayLike, exposure: ArrayLike, *, model: Any = None) -> Estimate:
    """α̃ = (X_T - X_0) / ∫X dt, the rate of increase in continuous time (Section 7).

    The interval covers too rarely until the population has doubled several times.

    Parameters
    ----------
    sizes, exposure : array_like, shape (..., times)
        The population and its running integral. Only the first and last times are used.
    model : PhaseBirth, optional
        Supplies the variance, if it has at most 57 phases. Without it there is no interval.

    Examples
    --------
    >>> occurrence_exposure([2, 8], [0, 12]).value
    0.5
    """
    sizes, exposure = _inputs.series(sizes, "sizes", 2), _inputs.numbers(exposure, "exposure")
    if sizes.shape != exposure.shape:
        raise InputError(f"sizes has shape {sizes.shape}, but exposure has {exposure.shape}.")
    if (np.diff(exposure) < 0).any():
        raise InputError("exposure is a running integral, and must not decrease.")
    _require_model(model, "rate_variance", "PhaseBirth")
    lived = exposure[..., -1] - exposure[..., 0]
    value = ratio(sizes[..., -1] - sizes[..., 0], lived)
    require(value, "the exposure does not increase between the first time and the last.")
    method = "Occurrence/exposure rate"
    return _estimate(value, lived, model, lambda: model.rate_variance, names=("α",), method=method)


def _by_type(z: ArrayLike) -> Floats:
    counts = _inputs.numbers(z, "z", high=2.0**64, whole=True)
    if counts.ndim < 2:
        return _inputs.series(z, "z", 2)[:, None]
    if counts.shape[-2] < 2 or not counts.shape[-1]:
        raise InputError(
            f"z is too short: it has shape {counts.shape}, and needs (..., times, types) with at "
            "least 2 times."
        )
    return counts


def _totals(z: ArrayLike, model: Any) -> Floats:
    counts = _by_type(z)
    _require_model(model, "total_size_variance", "Multitype")
    if model is not None and counts.shape[-1] not in (1, model.types):
        raise InputError(f"z has {counts.shape[-1]} types, but the model has {model.types}.")
    return counts.sum(axis=-1)


def _require_model(model: Any, attribute: str, kind: str) -> None:
    if model is not None and not hasattr(type(model), attribute):
        raise InputError(f"model must be a {kind}, not {type(model).__name__}.")


def _boundary_factor(model: Any, generations: int) -> float:
    """N^(2γ - 1) if λ² = ρ, and otherwise 0."""
    on_boundary = model.regime.name == "BOUNDARY"
    return generations ** (2 * model.functional().gamma - 1) if on_boundary else 0


def _unless_revived(totals: Floats, weight: Values) -> Values:
    """No weight, and so no interval, for a series with a case after an empty generation."""
    return weight * ~((totals[..., :-1] == 0) & (totals[..., 1:] > 0)).any(axis=-1)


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
            cause = cause_if_missing(error, "a case follows an empty generation.")
            return Estimate(value, error, no_interval=cause, limits=(0, np.inf), **fields)
    return Estimate(value, no_interval=cause, **fields)
