"""From an estimate of θ to its result, with the allowances for dispersion and superspreading."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import signal

from bplab._core.estimate import cause_if_missing, ratio
from bplab._core.signatures import public_signature
from bplab._core.types import Floats, Values
from bplab.estimators._goodness_of_fit import GoodnessOfFit
from bplab.estimators._infection.conditioning import forced_steps, truncated_mean
from bplab.estimators._infection.equations import Conditioned, Equation, infectiousness_variance
from bplab.estimators._infection.intervals import JeffreysInterval
from bplab.estimators._lagged.autoregression import Autoregression
from bplab.estimators._lagged.fit import LaggedFit

_LOG_GROWTH = 20  # growth by e²⁰ magnifies rounding errors to 10⁻⁷, and more would show


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConditionedFit(LaggedFit):
    """A `LaggedFit` of the chain that is kept alive, whose forced counts cannot be 0."""

    @property
    def fitted(self) -> Floats:
        """The expected counts, each given those before it."""
        lam = super().fitted
        return np.where(forced_steps(self._data), truncated_mean(lam)[0], lam)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test, with the smaller variance of a forced count in that count's residual."""
        check = super().goodness_of_fit()
        lam = self._data.weighted(self.means)
        variance_to_mean = np.where(forced_steps(self._data), 1 - (self.fitted - lam), 1)
        residuals = ratio(check.residuals, np.sqrt(np.maximum(variance_to_mean, 0)))
        pearson = np.where(np.isfinite(check.pearson), np.nansum(residuals**2, -1), check.pearson)
        return replace(check, residuals=residuals, pearson=pearson[()])


def fit_of_theta(
    equation: Equation, variance: Values, method: str, overdispersion: bool
) -> LaggedFit:
    """The result for the root of this equation, whose variance for Poisson counts is given."""
    epidemic, theta = equation.epidemic, equation.theta
    error = np.sqrt(np.where(variance > 0, variance, np.nan))
    cause = "no case was fitted, or all were forced, so there is no normal limit."
    kind = ConditionedFit if isinstance(equation, Conditioned) else LaggedFit
    fit = kind(
        theta,
        error,
        names=("θ",),
        method=title(method, epidemic.k),
        limits=(0, np.inf),
        no_interval=cause_if_missing(error, cause),
        means=epidemic.means(theta),
        on_boundary=(theta == 0)[()],
        superspreading=epidemic.k,
        _counts=epidemic.data.series,
        _notes=epidemic.notes,
        _data=epidemic.data,
        _root=error[..., None, None] * epidemic.a[:, None],
        _calibration=JeffreysInterval(equation),
    )
    if not epidemic.superspreading:
        return fit._overdispersed() if overdispersion else fit
    if overdispersion:
        fit = fit._overdispersed(explained=equation.superspreading_chi_squared())
    error = np.sqrt(fit.standard_error**2 + equation.superspreading_variance())
    return fit._attach(standard_error=error, _root=error[..., None, None] * epidemic.a[:, None])


def title(method: str, k: float | None) -> str:
    """An estimator's name, with what it was told of superspreading."""
    if k is None:
        return method
    if k == math.inf:
        return f"{method}, with no superspreading"
    return f"{method}, with superspreading k = {k:g}"


def infectiousness_variance_of_growth(data: Autoregression, model: Any) -> Values:
    """k times what superspreading adds to the variance of the total-size estimate ρ̃.

    The error of ρ̃ is a weighted sum of the counts, over the sum of the earlier totals. The
    innovation at time t enters with its own weight, and with those of its expected descendants.
    """
    earlier = np.r_[np.ones(data.observed.shape[-1]), 0]
    window, recursion = np.ones(data.order), np.r_[1, -model.means]
    direct = np.convolve(earlier[::-1] - model.growth_rate * earlier, window)[data.order :]
    weights = signal.lfilter([1], recursion, direct[::-1])[::-1]
    # The recursion runs back from the end. Further back than this, the weights have converged.
    accurate = int(_LOG_GROWTH / max(math.log(model.growth_rate), 1e-9))
    converged = max(len(weights) - accurate - data.order, 0)
    weights[:converged] = weights[converged]
    parents = data.counts @ np.convolve(earlier, window)
    return ratio(infectiousness_variance(data.counts, model.means, weights), parents**2)
