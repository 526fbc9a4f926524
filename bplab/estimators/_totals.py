"""Growth rates without a pedigree: Sections 5 to 7 of Asmussen and Keiding (1977).

Totals do not reveal the second eigenvalue or the covariances that govern these estimators' errors.
So an interval needs a `model`, assumed or fitted elsewhere, and is only as good as that model.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab import _inputs
from bplab._types import Floats, Values
from bplab.errors import InputError, NoIntervalError
from bplab.estimators._estimate import Estimate, ratio, require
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
    totals = _by_type(z).sum(axis=-1)
    parents = totals[..., :-1].sum(axis=-1)
    value = ratio(totals[..., 1:].sum(axis=-1), parents)
    require(value, "there are no parents, since every generation before the last is empty.")
    variance = _variance(model, "total_size_variance", totals.shape[-1] - 1)
    return _estimate(value, parents, variance, "ρ", "Total-size estimator")


def last_ratio(z: ArrayLike, *, model: Any = None) -> Estimate:
    """|Z_N|/|Z_{N-1}|: the Lotka-Nagaev estimator for several types. See `total_size`.

    >>> last_ratio([[1, 0], [1, 1], [3, 2]]).value
    2.5
    """
    totals = _by_type(z).sum(axis=-1)
    value = ratio(totals[..., -1], totals[..., -2])
    require(value, "the last generation but one is empty.")
    variance = _variance(model, "last_ratio_variance", totals.shape[-1] - 1)
    return _estimate(value, totals[..., -2], variance, "ρ", "Lotka-Nagaev estimator of the totals")


def weighted_growth(z: ArrayLike, u: ArrayLike) -> Estimate:
    """(Z_1·u + ... + Z_N·u) / (Z_0·u + ... + Z_{N-1}·u), for known reproductive values u.

    In every regime it has the limit law of `multitype_mle` (the remark that ends Section 5). The
    standard error comes from one residual for each generation, as for `harris`, and runs low when
    there are few.

    >>> weighted_growth([[1, 0], [1, 1], [3, 1]], u=[3, 1]).value
    2.0
    """
    counts, weights = _by_type(z), _inputs.vector(u, "u", above=True)
    if len(weights) != counts.shape[-1]:
        raise InputError(f"u has {len(weights)} entries, but z has {counts.shape[-1]} types.")
    return pooled_ratio(counts @ (weights / weights.min()), "ρ", "Weighted estimator")


def occurrence_exposure(sizes: ArrayLike, exposure: ArrayLike, *, model: Any = None) -> Estimate:
    """α̃ = (X_T - X_0) / ∫X dt, the rate of increase in continuous time (Section 7).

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
    lived = exposure[..., -1] - exposure[..., 0]
    value = ratio(sizes[..., -1] - sizes[..., 0], lived)
    require(value, "the exposure does not increase between the first time and the last.")
    variance = _variance(model, "rate_variance", None)
    return _estimate(value, lived, variance, "α", "Occurrence/exposure rate")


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


def _variance(model: Any, name: str, generations: int | None) -> Callable[[], float]:
    """A function that returns the model's limit variance, or raises why there is none."""
    if model is not None and not hasattr(type(model), name):
        kind = "Multitype" if generations else "PhaseBirth"
        raise InputError(f"model must be a {kind}, not {type(model).__name__}.")

    def variance() -> float:
        if model is None:
            raise NoIntervalError(
                "its error depends on the second eigenvalue, which totals do not show. Pass model=."
            )
        limit = getattr(model, name)
        if generations and model.regime.name == "BOUNDARY":
            limit *= generations ** (2 * model.functional().gamma - 1)
        return float(limit)

    return variance


def _estimate(
    value: Values, weight: Values, variance: Callable[[], float], name: str, method: str
) -> Estimate:
    try:
        return Estimate(value, np.sqrt(ratio(variance(), weight)), names=(name,), method=method)
    except NoIntervalError as reason:
        return Estimate(value, names=(name,), method=method, no_interval=str(reason))
