"""Estimators for a lagged process: Section 4 of Kashikar and Deshmukh (2014), for any order d.

Given the past, Z_t has mean λ_t = μ_1 Z_{t-1} + ... + μ_d Z_{t-d}. The first d counts are taken as
given, so a fit needs at least 2d counts. Its value is (μ_1, ..., μ_d), along the last axis.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.estimate import Estimate, Interval, ratio, require
from bplab._core.legacy import Calibration, deferred
from bplab._core.types import Floats, Values
from bplab._numerics import regression
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._lagged.fit import LaggedFit, Regression
from bplab.estimators._lagged.intervals import calibration

# From designs and responses to the means, and the roots of their covariances or None.
Solver = Callable[[Floats, Floats], tuple[Floats, Floats | None]]

_BLOCK = 2**18  # entries of the designs solved together: enough to be fast, few enough for a cache


def lagged_cls(z: ArrayLike, order: int = 2) -> LaggedFit:
    """Conditional least squares: the means that minimise Σ (Z_t - λ_t)², equation (14).

    On a growing path it finds the growth rate ρ. Let β be the next largest root, in modulus, of
    Σ μ_k x⁻ᵏ = 1; for two lags β = -μ_2/ρ. If β² < ρ, the error in the single means stops
    shrinking, however long the series. If β² > ρ, as when nearly all births are at lag 2, it
    shrinks geometrically. The means may be negative, and there is no interval.

    Parameters
    ----------
    z : array_like, shape (..., times)
        The counts, oldest first.
    order : int
        The number of lags, d.

    Examples
    --------
    >>> print(lagged_cls([1, 1, 2, 3, 5, 8]).value.round(9))
    [1. 1.]
    """
    return _fit(
        z,
        order,
        lambda x, y: (regression.least_squares(x, y, np.ones_like(y)), None),
        method="Conditional least squares",
        no_interval="on a growing path it is not consistent for the means if β² < ρ, where ρ is "
        "the growth rate and β the next largest root of its equation. Use lagged_mle.",
    )


def lagged_mle(z: ArrayLike, order: int = 2, *, overdispersion: bool = False) -> LaggedFit:
    """Poisson likelihood: the non-negative means that maximise Σ Z_t log λ_t - λ_t, equation (16).

    The covariance is the inverse of the information Σ x_t x_t'/λ_t, where x_t holds the d counts
    before t. The error in each mean shrinks like 1/√n. A mean that the data would have negative is
    exactly 0, and is flagged in `on_boundary`.

    On overdispersed counts the plain intervals are far too short, however long the series. With
    `overdispersion=True` they are still a little short on a series of ten or so. The calibrated
    ones are the wider of the Poisson interval and Student's t with the scatter of the residuals,
    whatever `overdispersion` is. On a long series those for R and ρ allow for superspreading too.

    Parameters
    ----------
    z : array_like, shape (..., times)
        The counts, oldest first.
    order : int
        The number of lags, d.
    overdispersion : bool
        Whether to widen the standard errors by the root of Pearson's dispersion, if it is above 1.
        Real counts usually need this.

    Examples
    --------
    >>> fit = lagged_mle([4, 4, 8, 16, 40, 90])
    >>> fit.on_boundary.tolist(), round(fit.reproduction_number.value, 4)
    ([False, True], 2.2647)
    """

    def solve(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        means = regression.poisson_regression(x, y)
        weights = regression.reciprocal(regression.predict(x, means))
        known = regression.full_rank(x * (weights > 0)[..., None])
        root = regression.inverse_root(x, weights, ~known[:, None])
        return means, np.where(known[:, None, None], root, np.nan)

    fit = _calibrated(_fit(z, order, solve, method="Poisson likelihood", limits=(0, np.inf)), None)
    return fit._overdispersed() if overdispersion else fit


def lagged_quasi(z: ArrayLike, order: int = 2, *, variances: ArrayLike | None = None) -> LaggedFit:
    """Quasi-likelihood: the solution of Σ (Z_t - λ_t) Z_{t-k}/V_t = 0 for k = 1, ..., d.

    V_t = σ_1² Z_{t-1} + ... + σ_d² Z_{t-d} is the variance of Z_t given the past, whatever the
    offspring laws. The means are not constrained, and may be negative. The calibrated intervals
    use Student's t, and on a long series those for R and ρ allow for superspreading.

    Parameters
    ----------
    z : array_like, shape (..., times)
        The counts, oldest first.
    order : int
        The number of lags, d.
    variances : array_like, optional
        σ_1², ..., σ_d², up to a common factor, which the standard errors estimate from the
        residuals. By default they are equal.

    Examples
    --------
    >>> print(lagged_quasi([1, 1, 2, 3, 5, 8], variances=[2, 1]).value.round(9))
    [1. 1.]
    """
    order = inputs.integer(order, "order", 1)
    shares = None if variances is None else inputs.vector(variances, "variances", above=True)
    if shares is not None and len(shares) != order:
        raise InputError(f"variances must have one entry for each of the {order} lags.")

    def solve(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        weights = regression.reciprocal(x.sum(axis=2) if shares is None else x @ shares)
        means = regression.least_squares(x, y, weights)
        squares = (weights * (y - regression.predict(x, means)) ** 2).sum(axis=1)
        scale = np.sqrt(ratio(squares, np.count_nonzero(weights, axis=1) - order))
        return means, regression.inverse_root(x, weights) * scale[:, None, None]

    fit = _fit(z, order, solve, method="Quasi-likelihood")
    fit = replace(fit, dispersion=fit._pearson_dispersion())
    return _calibrated(fit, np.ones(order) if shares is None else shares / shares.mean())


def _calibrated(fit: LaggedFit, shares: Floats | None) -> LaggedFit:
    if fit.no_interval:
        return fit
    calibrate = partial(calibration, fit, shares)
    return replace(fit, _calibration=deferred(calibrate), _calibrate=calibrate)


def lagged_ridge(z: ArrayLike, order: int = 2, *, ridge: float, method: str = "cls") -> LaggedFit:
    """The ridge versions of Section 4.3, which multiply the equations' diagonal by 1 + ridge.

    On a growing path the estimate of μ_k tends to ρᵏ/(d + ridge), whatever the true means.

    Parameters
    ----------
    z, order
        As for `lagged_cls`.
    ridge : float
        The paper's λ, above 0.
    method : "cls" or "mle"
        Whether to adjust the least squares equations or the likelihood equations (18). On a short
        series the latter may have no solution with positive fitted values.

    Examples
    --------
    >>> print(lagged_ridge([1, 2, 4, 8, 16, 32], ridge=2).value.round(9))
    [0.5 1. ]
    """
    ridge = inputs.real(ridge, "ridge", above=True)
    inputs.choice(method, "method", ("cls", "mle"))

    def solve(x: Floats, y: Floats) -> tuple[Floats, None]:
        if method == "mle":
            return regression.ridged_poisson_regression(x, y, ridge), None
        return regression.least_squares(x, y, np.ones_like(y), ridge), None

    return _fit(
        z,
        order,
        solve,
        solvable=lambda x: x.sum(axis=1).min(axis=1) > 0,
        method=f"Ridge-adjusted {'likelihood' if method == 'mle' else 'least squares'}",
        no_interval="it converges to a value that depends on the growth rate alone.",
    )


def _fit(
    z: ArrayLike,
    order: int,
    solve: Solver,
    solvable: Callable[[Floats], Any] = regression.full_rank,
    **fields: Any,
) -> LaggedFit:
    """Run a solver on the series that determine an estimate, a block at a time."""
    order = inputs.integer(order, "order", 1)
    data = Regression.of(z, "z", order, order)
    batch = data.counts.shape[:-1]
    flat = Regression(data.counts.reshape(-1, data.counts.shape[-1]), order, None)
    possible = np.flatnonzero(~flat.orphans.any(axis=1))
    means = np.full((len(flat.counts), order), np.nan)
    root = np.full((*means.shape, order), np.nan)
    size = max(1, _BLOCK // (order * flat.observed.shape[1]))
    for start in range(0, possible.size, size):
        rows = possible[start : start + size]
        rows = rows[solvable(flat.past[rows])]
        if rows.size:
            means[rows], found = solve(flat.past[rows], flat.observed[rows])
            root[rows] = np.nan if found is None else found
    means, root = means.reshape(*batch, order), root.reshape(*batch, order, order)
    if not batch and np.isnan(means).any():
        raise NoEstimateError(
            f"No estimate: these counts do not determine {order} means. There are too few cases, "
            "or each count is a fixed multiple of the last. Take more data or a lower order."
        )
    if not batch and np.isnan(root).any():
        fields.setdefault("no_interval", "too few steps have cases to measure the error by.")
    subscripts = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
    return LaggedFit(
        means,
        np.linalg.norm(root, axis=-1),
        names=tuple(f"μ{k}".translate(subscripts) for k in range(1, order + 1)),
        means=means,
        on_boundary=(means == 0) & ("limits" in fields),
        _data=data,
        _root=root,
        **fields,
    )


def lagged_growth(z: ArrayLike, scheme: str = "pooled") -> Estimate:
    """Estimate the growth rate ρ without choosing an order (Sections 4.4 and 5).

    All four are consistent on survival, unless births recur in a cycle, as when μ_1 = 0 and d = 2.
    The paper gives no intervals; for one, use the `growth_rate` of a `lagged_mle` fit.

    - "pooled", the paper's ρ̂₁: Σ Z_t / Σ Z_{t-1}.
    - "regression", its ρ̂₂: Σ Z_t Z_{t-1} / Σ Z_{t-1}².
    - "delayed", its ρ̂₃: the same without the last count.
    - "ratio": Z_n/Z_{n-1}.

    Examples
    --------
    >>> [lagged_growth([1, 1, 3], scheme).value for scheme in ("pooled", "delayed", "ratio")]
    [2.0, 1.0, 3.0]
    """
    inputs.choice(scheme, "scheme", ("pooled", "regression", "delayed", "ratio"))
    z = inputs.series(z, "z", 3 if scheme == "delayed" else 2)
    z = {"delayed": z[..., :-1], "ratio": z[..., -2:]}.get(scheme, z)
    before, after = z[..., :-1], z[..., 1:]
    weights = before if scheme in ("regression", "delayed") else 1
    value = ratio((weights * after).sum(axis=-1), (weights * before).sum(axis=-1))
    require(value, "the counts that it divides by are all 0.")
    cause = "the paper proves consistency only. Use lagged_mle(z).growth_rate."
    return Estimate(value, names=("ρ",), method=f"Growth rate, {scheme}", no_interval=cause)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Share(Estimate):
    reproduction_number: Estimate

    def _interval(self, level: float) -> Interval:
        return Interval(*(1 - 1 / np.maximum(self.reproduction_number._interval(level), 1)))


def vaccination_share(fit: LaggedFit | ArrayLike) -> Estimate:
    """1 - 1/R, where R = μ_1 + ... + μ_d: the share of infections to prevent. It is 0 if R ≤ 1.

    Each interval is that for R, transformed. The paper's 1 - 1/ρ is too small for d > 1.

    Parameters
    ----------
    fit : LaggedFit or array_like, shape (..., lags)
        A fit, or the means themselves.

    Examples
    --------
    >>> vaccination_share([1.5, 0.5]).value
    0.5
    """
    if isinstance(fit, LaggedFit):
        r = fit.reproduction_number
    else:
        means = np.atleast_1d(inputs.numbers(getattr(fit, "means", fit), "the means"))
        if not means.shape[-1]:
            raise InputError("There must be at least one mean.")
        r = Estimate(
            means.sum(axis=-1), no_interval="the means were given with no measure of their error."
        )
    return _Share(
        1 - 1 / np.maximum(r.value, 1),
        r.standard_error / np.maximum(r.value, 1) ** 2,
        names=("share",),
        method="Vaccination share",
        no_interval=r.no_interval,
        remark=r.remark,
        reproduction_number=r,
        _calibration=deferred(_of_share, r._calibration) if r._calibration else None,
    )


def _of_share(of_r: Calibration) -> Calibration:
    return of_r._replace(ends=partial(_share_ends, of_r))


def _share_ends(of_r: Calibration, level: float) -> Values:
    return 1 - 1 / np.maximum(of_r.ends(level), 1)
