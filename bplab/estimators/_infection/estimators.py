"""Estimators of θ when the means are Ψ_k = a_k θ + b_k: Section 3 of Pénisson (2010).

In `x` the first d = len(a) counts are the history, oldest first, and the rest are fitted. Write
A_t = Σ a_k X_{t-k} and B_t = Σ b_k X_{t-k}, so that given the past X_t has mean λ_t = θA_t + B_t.
`b` may be one number for all the lags, and then `a` may be a Series indexed by "lag".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import signal, special
from scipy.optimize import elementwise

from bplab._core.estimate import Estimate, ratio, require
from bplab._core.legacy import Calibration, deferred
from bplab._core.serial import days_in_a_lag, lags_in
from bplab._core.steps import Step
from bplab._core.types import Floats, Mask, Values
from bplab._maths.lagged import infection_rate
from bplab._numerics.regression import reciprocal
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._goodness_of_fit import GoodnessOfFit
from bplab.estimators._infection.intervals import Equation, Terms, shape, shared_variance
from bplab.estimators._lagged.fit import LaggedFit, Regression
from bplab.estimators._multitype.totals import total_size


class _Problem:
    """The counts y, with A and B, each of shape (..., steps)."""

    def __init__(self, x: ArrayLike, a: ArrayLike, b: ArrayLike, k: float | None) -> None:
        self.k = shape(k)
        self.a, self.b = infection_rate.coefficients(a, b)
        step = Step.of(getattr(x, "index", None) if hasattr(x, "iloc") else None)
        if lags_in(step, days_in_a_lag(a)) > 1:
            raise InputError(
                f"That serial interval is in days, and these counts are by {step.name}. "
                "reproduction_curve can convert it, and this estimator cannot."
            )
        self.data = Regression.of(x, "x", len(self.a), 1)
        self.y = self.data.observed
        self.A, self.B = self.data.weighted(self.a), self.data.weighted(self.b)
        self.defined = np.asarray(self.A.any(axis=-1))
        require(np.where(self.defined, 0, np.nan), "no earlier case is there to infect anybody.")
        self.exclude(
            (self.y > 0) & (self.A + self.B == 0), "has a case, but a and b give it mean 0."
        )

    def exclude(self, impossible: Mask, fault: str) -> None:
        """Leave undefined the series that have such a step."""
        if impossible.ndim == 1 and impossible.any():
            when = self.data.name_of(int(impossible.argmax()), "x")
            raise NoEstimateError(f"No estimate: {when} {fault}")
        self.defined = self.defined & ~impossible.any(axis=-1)

    def least_squares(self) -> Values:
        """The estimate (3.10)."""
        return np.asarray(np.maximum(ratio((self.y - self.B).sum(axis=-1), self.A.sum(axis=-1)), 0))

    def equation(self, theta: Values, terms: Terms) -> Equation:
        """What the error of this estimate is worked out from."""
        return Equation(
            self.data, self.a, self.b, theta, terms, self.k, terms is _conditioned_terms
        )

    def root(self, slope: Callable[[Floats, Values], Floats]) -> Values:
        """For each series, the θ ≥ 0 at which `slope(θ, rows)` turns negative, or else 0."""
        theta = np.where(self.defined, 0.0, np.nan).ravel()
        rows = np.flatnonzero(self.defined)
        # The likelihood's slope is at most ΣX/θ - ΣA, and the conditioned one ΣX - θΣA/2.
        unit = ratio(1, self.A.sum(axis=-1)).ravel()
        low, top = 1e-12 * unit, 2 * (self.y.sum(axis=-1).ravel() + 1) * unit
        rows = rows[slope(low[rows], rows) > 0]
        if rows.size:
            theta[rows] = elementwise.find_root(slope, (low[rows], top[rows]), args=(rows,)).x
        return theta.reshape(self.defined.shape)

    def fit(
        self,
        theta: Values,
        variance: Values,
        terms: Terms,
        method: str,
        widen: bool,
        kind: type = LaggedFit,
    ) -> LaggedFit:
        """The result, in which an estimate of 0 with no variance has no interval."""
        theta = np.where(self.defined, theta, np.nan)
        error = np.sqrt(np.where(variance > 0, variance, np.nan))
        equation = self.equation(theta, terms)
        fit: LaggedFit = kind(
            theta,
            error,
            names=("θ",),
            method=method + _assuming(self.k),
            limits=(0, np.inf),
            no_interval="no case was fitted, or all were forced, so there is no normal limit."
            if theta.ndim == 0 and np.isnan(error)
            else "",
            means=theta[..., None] * self.a + self.b,
            on_boundary=(theta == 0)[()],
            superspreading=self.k,
            _data=self.data,
            _root=error[..., None, None] * self.a[:, None],
            _calibration=deferred(equation.calibration),
            _calibrate=equation.calibration,
        )
        if self.k in (None, math.inf):
            return fit._overdispersed() if widen else fit
        fit = fit._overdispersed(equation.explained()) if widen else fit
        error = np.sqrt(fit.standard_error**2 + equation.spreading())
        return replace(fit, standard_error=error, _root=error[..., None, None] * self.a[:, None])


def _assuming(k: float | None) -> str:
    if k is None:
        return ""
    return ", with no superspreading" if k == math.inf else f", with superspreading k = {k:g}"


def _equal_terms(data: Regression, A: Floats, lam: Floats) -> tuple[Values, Values, Values]:
    return 1.0, lam, 1.0


def _likelihood_terms(data: Regression, A: Floats, lam: Floats) -> tuple[Values, Values, Values]:
    return A * reciprocal(lam), lam, 1.0


def _expected_past(data: Regression, means: Floats) -> Floats:
    """Σ_t E X_{t-k} for each lag k, given the history, up to a factor that prevents overflow."""
    lags = np.ascontiguousarray(np.moveaxis(means, -1, 0))  # sums over a first axis are faster
    state = np.ascontiguousarray(np.moveaxis(data.counts[..., data.order - 1 :: -1], -1, 0))
    total = np.zeros_like(state)
    for _ in range(data.observed.shape[-1]):
        total += state
        state = np.concatenate([np.einsum("k...,k...->...", lags, state)[None], state[:-1]])
        if (state[0] > 1e100).any():
            size = np.maximum(state[0], 1)
            state, total = state / size, total / size
    return np.moveaxis(total, 0, -1)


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
    calibrated one is Jeffreys's for a count, widened if Student's t and the scatter of the
    residuals ask for more. On a long series that scatter takes in superspreading, whatever k is.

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
        `overdispersion`, only the scatter that k does not explain is added.

    Examples
    --------
    >>> infection_cls([10, 20, 30, 50], a=[0.5, 0.5], b=0).value
    2.0
    >>> round(infection_cls([100, 200], a=[1], b=0, superspreading=2).standard_error, 9)
    0.2
    """
    problem = _Problem(x, a, b, superspreading)
    theta, exposure = problem.least_squares(), problem.A.sum(axis=-1)
    total = _expected_past(problem.data, theta[..., None] * problem.a + problem.b)
    sigma2 = theta + np.nan_to_num(ratio(total @ problem.b, total @ problem.a))
    method = "Weighted least squares"
    return problem.fit(theta, ratio(sigma2, exposure), _equal_terms, method, overdispersion)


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
    problem = _Problem(x, a, b, superspreading)
    y, A, B = (part.reshape(-1, part.shape[-1]) for part in (problem.y, problem.A, problem.B))

    def score(theta: Floats, rows: Values) -> Floats:
        means = theta[:, None] * A[rows] + B[rows]
        return (A[rows] * (y[rows] * reciprocal(means) - 1)).sum(axis=1)

    theta = problem.root(score)
    information = (problem.A**2 * reciprocal(theta[..., None] * problem.A + problem.B)).sum(axis=-1)
    method = "Poisson likelihood"
    return problem.fit(theta, ratio(1, information), _likelihood_terms, method, overdispersion)


def _forced(data: Regression) -> Mask:
    """The steps at which only the oldest cases remain, so that a count of 0 would be the end."""
    return data.weighted(np.r_[np.ones(data.order - 1), 0]) == 0


def _truncated(lam: Values) -> tuple[Values, Values]:
    """The mean μ of a Poisson(λ) count given that it is positive, and dμ/dλ."""
    mean = 1 / special.exprel(-lam)
    tiny = lam < 1e-4
    return mean, np.where(tiny, 0.5 + lam / 6, mean * (1 + lam - mean) / np.where(tiny, 1, lam))


def _conditioned_terms(data: Regression, A: Floats, lam: Floats) -> tuple[Values, Values, Values]:
    forced, mean, slope = _forced(data), lam.copy(), np.ones(lam.shape)
    mean[forced], slope[forced] = _truncated(lam[forced])
    return slope, mean, slope


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _ConditionedFit(LaggedFit):
    @property
    def fitted(self) -> Floats:
        plain = super().fitted
        return np.where(_forced(self._data), _truncated(plain)[0], plain)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test, with the smaller variance of a forced count in that count's residual."""
        check = super().goodness_of_fit()
        excess = (self.fitted - self._data.weighted(self.means)) * _forced(self._data)
        residuals = ratio(check.residuals, np.sqrt(np.maximum(1 - excess, 0)))
        pearson = np.where(np.isfinite(check.pearson), np.nansum(residuals**2, -1), check.pearson)
        return replace(check, residuals=residuals, pearson=pearson[()])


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
    problem = _Problem(x, a, b, superspreading)
    forced = _forced(problem.data)
    problem.exclude(forced & (problem.y == 0), "ends the epidemic, which this chain never does.")
    slack = ((problem.y - problem.B) * ~forced).sum(axis=-1).ravel()
    exposure = (problem.A * ~forced).sum(axis=-1).ravel()
    # Forced steps are usually few, so they are kept in one flat list, each with its series.
    owner = np.nonzero(forced.reshape(len(slack), -1))[0]
    y, A, B = problem.y[forced], problem.A[forced], problem.B[forced]

    def descent(theta: Values, rows: Values) -> Floats:
        trial = np.full(len(slack), np.nan)
        trial[rows] = theta
        at = np.flatnonzero(np.isfinite(trial)[owner])
        mean, slope = _truncated(trial[owner[at]] * A[at] + B[at])
        forced_part = np.bincount(owner[at], slope * (y[at] - mean), len(slack))[rows]
        return slack[rows] - theta * exposure[rows] + forced_part

    theta = problem.root(descent)
    lam: Values = theta[..., None] * problem.A + problem.B
    slope = _conditioned_terms(problem.data, problem.A, lam)[2]
    # The variance of either kind of count is λ times the slope of its mean.
    variance = ratio(
        (slope**2 * slope * lam).sum(axis=-1), (slope**2 * problem.A).sum(axis=-1) ** 2
    )
    method = "Weighted least squares, conditioned"
    return problem.fit(theta, variance, _conditioned_terms, method, overdispersion, _ConditionedFit)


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
    That needs no model and holds in every regime, since the same counts say more than their totals.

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
    problem = _Problem(x, a, b, superspreading)
    if model is not None and not hasattr(model, "as_multitype"):
        raise InputError(f"model must be a Lagged process, not {type(model).__name__}.")
    if model is not None and model.order != len(problem.a):
        raise InputError(f"The model has {model.order} lags, but a has {len(problem.a)}.")
    states = sliding_window_view(problem.data.counts, len(problem.a), axis=-1)
    growth = total_size(states.sum(axis=-1, keepdims=True), model=model and model.as_multitype())
    rho = np.where(problem.defined & (growth.value > 0), growth.value, np.nan)
    require(rho, "the estimated growth rate is 0.")
    fading = rho.ndim == 0 and rho <= 1
    error = growth.standard_error
    if problem.k not in (None, math.inf) and not growth.no_interval:
        error = np.sqrt(error**2 + _spreading_of_growth(problem.data, model) / problem.k)
    theta = infection_rate.theta(rho, problem.a, problem.b)
    simpler = problem.equation(problem.least_squares(), _equal_terms)
    return Estimate(
        theta,
        error * np.abs(infection_rate.slope(rho, problem.a, problem.b)),
        names=("θ",),
        method="Infection parameter from the growth rate" + _assuming(problem.k),
        no_interval=growth.no_interval,
        remark="The totals are not growing, so this estimate is not to be trusted." * int(fading),
        _calibration=deferred(_reaching, simpler, theta),
    )


def _reaching(simpler: Equation, value: Values) -> Calibration:
    inner = simpler.calibration()
    name = "that of infection_cls, stretched to reach this estimate"
    return inner._replace(name=name, ends=partial(_stretched, inner, value))


def _stretched(inner: Calibration, value: Values, level: float) -> Values:
    low, high = inner.ends(level)
    return np.minimum(low, value), np.maximum(high, value)


def _spreading_of_growth(data: Regression, model: Any) -> Values:
    """k times what superspreading adds to the variance of ρ̃.

    The error of ρ̃ is a weighted sum of the counts, over the sum of the earlier totals. A surprise
    at time t enters with its own weight, and with those of the descendants that it will have.
    """
    earlier = np.r_[np.ones(data.observed.shape[-1]), 0]
    window, recursion = np.ones(data.order), np.r_[1, -model.means]
    direct = np.convolve(earlier[::-1] - model.growth_rate * earlier, window)[data.order :]
    weights = signal.lfilter([1], recursion, direct[::-1])[::-1]
    # Over this many steps rounding would swamp weights that have long since settled.
    settled = max(len(weights) - int(20 / max(math.log(model.growth_rate), 1e-9)) - data.order, 0)
    weights[:settled] = weights[settled]
    parents = data.counts @ np.convolve(earlier, window)
    return ratio(shared_variance(data.counts, model.means, weights), parents**2)
