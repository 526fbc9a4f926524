"""Estimators for a lagged process: Section 4 of Kashikar and Deshmukh (2014), for any order d.

Given the past, Z_t has mean λ_t = μ_1 Z_{t-1} + ... + μ_d Z_{t-d}. The first d counts are taken as
given, so a fit needs at least 2d counts. Its value is (μ_1, ..., μ_d), along the last axis.

Least squares, the likelihood and quasi-likelihood all solve Σ w_t (Z_t - λ_t) x_t = 0, where
x_t = (Z_{t-1}, ..., Z_{t-d}). They differ only in the weights w_t.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.dated import DatedCounts
from bplab._core.estimate import Estimate, ratio, require
from bplab._core.types import Floats, Mask
from bplab._numerics import regression
from bplab.errors import InputError
from bplab.estimators._lagged.autoregression import Autoregression
from bplab.estimators._lagged.fit import LaggedFit, VaccinationShare, fit_of_means, share_to_prevent
from bplab.estimators._lagged.intervals import ShareInterval, StudentInterval
from bplab.estimators._lagged.likelihood import PoissonLikelihood


def lagged_cls(z: ArrayLike, order: int = 2) -> LaggedFit:
    """Conditional least squares: the means that minimise Σ (Z_t - λ_t)², equation (14).

    On a growing path it finds the growth rate ρ. Let β be the next largest root, in modulus, of
    Σ μ_k x⁻ᵏ = 1; for two lags β = -μ_2/ρ. If β² < ρ, the error in the single means stops
    shrinking, however long the series. If β² > ρ, as when nearly all births are at lag 2, it
    shrinks geometrically. The means may be negative, and there is no interval.

    Parameters
    ----------
    z : array_like, shape (..., steps)
        The counts, oldest first.
    order : int
        The number of lags, d.

    Examples
    --------
    >>> print(lagged_cls([1, 1, 2, 3, 5, 8]).value.round(9))
    [1. 1.]
    """
    data = Autoregression.of(z, order)

    def solve(x: Floats, Z: Floats) -> tuple[Floats, None]:
        w = np.ones_like(Z)
        mu_hat = regression.least_squares(x, Z, w)  # solves Σ w_t (Z_t - x_t'μ) x_t = 0
        return mu_hat, None

    return fit_of_means(
        data,
        *data.solve_each(solve),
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
    ones are the wider of the Poisson interval and Student's t with the residuals' dispersion,
    whatever `overdispersion` is. On a long series those for R and ρ allow for superspreading too.

    Parameters
    ----------
    z : array_like, shape (..., steps)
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
    data = Autoregression.of(z, order)

    def solve(x: Floats, Z: Floats) -> tuple[Floats, Floats]:
        mu_hat = PoissonLikelihood(x, Z).maximise()  # Σ (Z_t log λ_t - λ_t), over μ ≥ 0
        lam = np.einsum("...tk,...k->...t", x, mu_hat)  # λ_t = μ_1 Z_{t-1} + ... + μ_d Z_{t-d}
        w = regression.reciprocal(lam)  # w_t = 1/λ_t
        return mu_hat, _inverse_information_root(x, w)  # the covariance is (Σ w_t x_t x_t')⁻¹

    mu_hat, root = data.solve_each(solve)
    fit = fit_of_means(
        data, mu_hat, root, method="Poisson likelihood", limits=(0, np.inf), on_boundary=mu_hat == 0
    )
    fit = _with_interval(fit)
    return fit._overdispersed() if overdispersion else fit


def lagged_quasi(z: ArrayLike, order: int = 2, *, variances: ArrayLike | None = None) -> LaggedFit:
    """Quasi-likelihood: the solution of Σ (Z_t - λ_t) Z_{t-k}/V_t = 0 for k = 1, ..., d.

    V_t = σ_1² Z_{t-1} + ... + σ_d² Z_{t-d} is the variance of Z_t given the past, whatever the
    offspring laws. The means are not constrained, and may be negative. The calibrated intervals
    use Student's t, and on a long series those for R and ρ allow for superspreading.

    Parameters
    ----------
    z : array_like, shape (..., steps)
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
    data = Autoregression.of(z, order)
    sigma2 = np.ones(data.order)
    if variances is not None:
        sigma2 = inputs.vector(variances, "variances", above=True)
    if len(sigma2) != data.order:
        raise InputError(f"variances must have one entry for each of the {data.order} lags.")

    def solve(x: Floats, Z: Floats) -> tuple[Floats, Floats]:
        V = x @ sigma2  # V_t = σ_1² Z_{t-1} + ... + σ_d² Z_{t-d}
        w = regression.reciprocal(V)
        mu_hat = regression.least_squares(x, Z, w)  # solves Σ w_t (Z_t - x_t'μ) x_t = 0
        # The covariance is φ (Σ w_t x_t x_t')⁻¹, where φ estimates the common factor of the σ_k².
        pearson = (w * (Z - regression.predict(x, mu_hat)) ** 2).sum(axis=1)
        phi = ratio(pearson, np.count_nonzero(w, axis=1) - data.order)
        return mu_hat, np.sqrt(phi)[:, None, None] * regression.inverse_root(x, w)

    fit = fit_of_means(data, *data.solve_each(solve), method="Quasi-likelihood")
    fit = fit._attach(dispersion=fit._pearson_dispersion())
    return _with_interval(fit, sigma2 / sigma2.mean())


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
    data = Autoregression.of(z, order)

    def solve(x: Floats, Z: Floats) -> tuple[Floats, None]:
        # (Σ w_t x_t x_t' + ridge · its diagonal) μ = Σ w_t Z_t x_t, with w_t = 1/λ_t or w_t = 1.
        if method == "mle":
            return regression.ridged_poisson_regression(x, Z, ridge), None
        return regression.least_squares(x, Z, np.ones_like(Z), ridge), None

    def cases_at_every_lag(x: Floats) -> Mask:
        return x.sum(axis=1).min(axis=1) > 0

    return fit_of_means(
        data,
        *data.solve_each(solve, identifiable=cases_at_every_lag),
        method=f"Ridge-adjusted {'likelihood' if method == 'mle' else 'least squares'}",
        no_interval="it converges to a value that depends on the growth rate alone.",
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
    counts = DatedCounts.of(z, "z", 3 if scheme == "delayed" else 2)
    z = counts.values[..., :-1] if scheme == "delayed" else counts.values
    before, after = z[..., :-1], z[..., 1:]

    if scheme == "pooled":
        rho_hat = ratio(after.sum(axis=-1), before.sum(axis=-1))
    elif scheme == "ratio":
        rho_hat = ratio(after[..., -1], before[..., -1])
    else:
        rho_hat = ratio((after * before).sum(axis=-1), (before**2).sum(axis=-1))

    require(rho_hat, "the counts that it divides by are all 0.")
    return Estimate(
        rho_hat,
        names=("ρ",),
        method=f"Growth rate, {scheme}",
        no_interval="the paper proves consistency only. Use lagged_mle(z).growth_rate.",
        _counts=counts,
    )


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
        means = np.atleast_1d(inputs.numbers(getattr(fit, "means", fit), "fit"))
        if not means.shape[-1]:
            raise InputError("fit must hold at least one mean.")
        r = Estimate(
            means.sum(axis=-1), no_interval="the means were given with no measure of their error."
        )
    return VaccinationShare(
        share_to_prevent(r.value),
        r.standard_error / np.maximum(r.value, 1) ** 2,
        names=("share",),
        method="Vaccination share",
        no_interval=r.no_interval,
        reproduction_number=r,
        _counts=r._counts,
        _notes=r._notes,
        _calibration=ShareInterval(r._calibration) if r._calibration else None,
    )


def _inverse_information_root(x: Floats, w: Floats) -> Floats:
    """L with LL' = (Σ w_t x_t x_t')⁻¹, or NaN where that sum is singular."""
    singular = ~regression.full_rank(np.where(w[..., None] > 0, x, 0))
    # 1 is added to the diagonal of the singular ones, so that the others can be inverted.
    root = regression.inverse_root(x, w, singular[:, None])
    return np.where(singular[:, None, None], np.nan, root)


def _with_interval(fit: LaggedFit, variances: Floats | None = None) -> LaggedFit:
    """Attach the calibrated interval, if the fit has standard errors."""
    if fit.no_interval:
        return fit
    return fit._attach(_calibration=StudentInterval(fit, variances))
