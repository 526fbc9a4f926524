"""Estimators of θ when the means are Ψ_k = a_k θ + b_k: Section 3 of Pénisson (2010).

In `x` the first d = len(a) counts are the history, oldest first, and the rest are fitted. Write
A_t = Σ a_k X_{t-k} and B_t = Σ b_k X_{t-k}, so that given the past X_t has mean λ_t = θA_t + B_t.
`b` may be one number for all the lags, and then `a` may be a Series indexed by "lag".

The lags are steps of the counts. If `a` is a serial interval in one unit and the dates of the
counts show another, the fit is refused. If either unit is unknown, a remark says what was assumed.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bplab._core.estimate import Estimate, ratio, require
from bplab._core.types import Floats, Mask, Values
from bplab._maths.lagged import infection_rate
from bplab._numerics.regression import reciprocal
from bplab.errors import InputError
from bplab.estimators._infection import equations
from bplab.estimators._infection.conditioning import conditional_mean, forced_steps, truncated_mean
from bplab.estimators._infection.diagnostics import NotGrowing
from bplab.estimators._infection.exposure import Epidemic, Score, solve
from bplab.estimators._infection.fit import fit_of_theta, infectiousness_variance_of_growth, title
from bplab.estimators._infection.intervals import JeffreysInterval, StretchedInterval
from bplab.estimators._lagged.fit import LaggedFit
from bplab.estimators._multitype.totals import total_size


def infection_cls(
    x: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    overdispersion: bool = False,
    superspreading: float | None = None,
) -> LaggedFit:
    """Weighted least squares: θ̂ = Σ (X_t - B_t) / Σ A_t (3.10), or 0 if that is negative.

    It suits any phase of an epidemic whose history holds many cases. Its variance is σ²/Σ A_t
    (Theorem 3.1), where σ² = θ + Σ E B_t / Σ E A_t, with expectations given the history (3.12).
    On a small outbreak that was picked because it lasted, it is too large.

    With only some ten cases in the history, that interval covers a little too rarely. The
    calibrated one is Jeffreys's for a count, widened where Student's t with the dispersion of the
    residuals is wider. On a long series that dispersion includes superspreading, whatever k is.

    Parameters
    ----------
    x : array_like, shape (..., d + n)
        The history and the n counts that follow.
    a, b : array_like, shape (d,)
        The known parts of the means, lag 1 first.
    overdispersion : bool
        Whether to widen the interval by the root of Pearson's dispersion, if it is above 1.
    superspreading : float, optional
        The shape k of the cases' gamma infectiousness, as in `models.Superspreading`, or `math.inf`
        for none. It widens the intervals and forecasts, and leaves the estimate as it is. With
        `overdispersion`, only the dispersion that k does not explain is added.

    Examples
    --------
    >>> infection_cls([10, 20, 30, 50], a=[0.5, 0.5], b=0).value
    2.0
    >>> round(infection_cls([100, 200], a=[1], b=0, superspreading=2).standard_error, 9)
    0.2
    """
    epidemic = Epidemic.of(x, a, b, superspreading)
    X, A, B = epidemic.exposures()  # A_t = Σ a_k X_{t-k} and B_t = Σ b_k X_{t-k}

    theta_hat = np.maximum(ratio((X - B).sum(axis=-1), A.sum(axis=-1)), 0)
    A_bar, B_bar = epidemic.expected_exposures(theta_hat)
    sigma2 = theta_hat + np.nan_to_num(ratio(B_bar, A_bar))
    variance = ratio(sigma2, A.sum(axis=-1))

    theta_hat = np.where(epidemic.estimable(A, B), theta_hat, np.nan)
    equation = equations.LeastSquares(epidemic, theta_hat)
    return fit_of_theta(equation, variance, "Weighted least squares", overdispersion)


def infection_mle(
    x: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    overdispersion: bool = False,
    superspreading: float | None = None,
) -> LaggedFit:
    """Poisson likelihood: the θ ≥ 0 that solves Σ A_t (X_t/λ_t - 1) = 0.

    Its variance is 1/Σ (A_t²/λ_t). It equals `infection_cls` if d = 1 or b = 0 (3.6), and has the
    same arguments and the same kind of calibrated interval.

    >>> round(infection_mle([10, 20, 30, 50], a=[0.5, 0.5], b=0).value, 9)
    2.0
    """
    epidemic = Epidemic.of(x, a, b, superspreading)
    X, A, B = epidemic.exposures()
    flat = [each.reshape(-1, each.shape[-1]) for each in (X, A, B)]

    def score(theta: Floats, rows: Values) -> Floats:
        X, A, B = (each[rows] for each in flat)
        lam = theta[:, None] * A + B
        return (A * (X * reciprocal(lam) - 1)).sum(axis=-1)

    theta_hat = solve(score, X, A, epidemic.estimable(A, B))
    lam = theta_hat[..., None] * A + B
    information = (A**2 * reciprocal(lam)).sum(axis=-1)

    equation = equations.Likelihood(epidemic, theta_hat)
    return fit_of_theta(equation, ratio(1, information), "Poisson likelihood", overdispersion)


def infection_conditioned(
    x: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    overdispersion: bool = False,
    superspreading: float | None = None,
) -> LaggedFit:
    """Weighted least squares for the chain that is kept alive one step at a time (3.25).

    After d - 1 empty steps the count is Poisson given that it is positive, with mean
    μ = λ/(1 - exp(-λ)) and variance μ(1 + λ - μ). Elsewhere nothing changes, and on a series with
    no such step the estimate is that of `infection_cls`, whose arguments it shares, and
    its kind of calibrated interval.

    It is consistent as n grows if the data come from that chain. It does not remove the bias of a
    series that was picked for surviving to its end. The interval is that of Corollary 3.8, summed
    over the n fitted steps, and with the variance above where (3.29) has μ.

    >>> round(infection_conditioned([1, 2, 1, 1, 2, 1], a=[1], b=0).value, 3)
    0.473
    """
    epidemic = Epidemic.of(x, a, b, superspreading)
    X, A, B = epidemic.exposures()
    forced = forced_steps(epidemic.data)
    estimable = epidemic.estimable(A, B) & epidemic.without(
        forced & (X == 0), "ends the epidemic, which this chain never does."
    )

    theta_hat = solve(_conditioned_score(X, A, B, forced), X, A, estimable)
    lam = theta_hat[..., None] * A + B
    _, slope = conditional_mean(lam, forced)  # μ'_t
    v = slope * lam  # the variance of X_t, whether it is forced or free
    variance = ratio((slope**2 * v).sum(axis=-1), (slope**2 * A).sum(axis=-1) ** 2)

    equation = equations.Conditioned(epidemic, theta_hat)
    return fit_of_theta(equation, variance, "Weighted least squares, conditioned", overdispersion)


def _conditioned_score(X: Floats, A: Floats, B: Floats, forced: Mask) -> Score:
    """U(θ) = Σ μ'_t (X_t - μ_t), which is 0 where Σ (X_t - μ_t)²/A_t is least."""
    # The free steps give Σ (X_t - B_t) - θ Σ A_t, and their sums are needed only once.
    free_cases = np.where(forced, 0, X - B).sum(axis=-1).ravel()
    free_exposure = np.where(forced, 0, A).sum(axis=-1).ravel()
    # Forced steps are usually few, so they are kept in one flat list, each with its series.
    size = len(free_cases)
    series = np.nonzero(forced.reshape(size, -1))[0]
    X, A, B = X[forced], A[forced], B[forced]

    def score(theta: Floats, rows: Values) -> Floats:
        trial = np.full(size, np.nan)
        trial[rows] = theta
        at = np.flatnonzero(np.isfinite(trial)[series])
        mu, slope = truncated_mean(trial[series[at]] * A[at] + B[at])
        forced_part = np.bincount(series[at], slope * (X[at] - mu), size)[rows]
        return free_cases[rows] - theta * free_exposure[rows] + forced_part

    return score


def infection_from_growth(
    x: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    model: Any = None,
    superspreading: float | None = None,
) -> Estimate:
    """The θ whose growth rate is the total-size estimate ρ̃ (3.58). It may be negative.

    The totals are the sums of d successive counts. It is consistent only for a growing epidemic,
    as n grows, and is badly biased otherwise (Theorem 3.11).

    Its calibrated interval is that of `infection_cls`, stretched if need be to reach this estimate.
    That needs no model and holds in every regime, as it uses the counts and not only their totals.

    Parameters
    ----------
    x, a, b, superspreading
        As for `infection_cls`.
    model : Lagged, optional
        Supplies the regime and C₁ or C₂, and so an interval, if λ² ≤ ρ.

    Examples
    --------
    >>> infection_from_growth([1, 2, 4, 8], a=[0, 1], b=0).value
    4.0
    """
    epidemic = Epidemic.of(x, a, b, superspreading)
    X, A, B = epidemic.exposures()
    estimable, order = epidemic.estimable(A, B), epidemic.data.order
    if model is not None and not hasattr(model, "as_multitype"):
        raise InputError(f"model must be a Lagged process, not {type(model).__name__}.")
    if model is not None and model.order != order:
        raise InputError(f"The model has {model.order} lags, but a has {order}.")

    totals = sliding_window_view(epidemic.data.counts, order, axis=-1).sum(axis=-1)  # |X_t|
    growth = total_size(totals[..., None], model=None if model is None else model.as_multitype())
    rho_tilde = np.where(estimable & (growth.value > 0), growth.value, np.nan)
    theta_tilde = infection_rate.theta(rho_tilde, epidemic.a, epidemic.b)

    require(rho_tilde, "the estimated growth rate is 0.")
    error = growth.standard_error
    if epidemic.k is not None and epidemic.k < np.inf and not growth.no_interval:
        extra = infectiousness_variance_of_growth(epidemic.data, model) / epidemic.k
        error = np.sqrt(error**2 + extra)
    theta_hat = np.maximum(ratio((X - B).sum(axis=-1), A.sum(axis=-1)), 0)
    least_squares = JeffreysInterval(equations.LeastSquares(epidemic, theta_hat))
    return Estimate(
        theta_tilde,
        error * np.abs(infection_rate.slope(rho_tilde, epidemic.a, epidemic.b)),
        names=("θ",),
        method=title("Infection parameter from the growth rate", epidemic.k),
        no_interval=growth.no_interval,
        _counts=epidemic.data.series,
        _notes=(*epidemic.notes, NotGrowing(where=rho_tilde.ndim == 0 and rho_tilde <= 1)),
        _calibration=StretchedInterval(least_squares, theta_tilde),
    )
