"""The error of an estimate of θ that solves Σ w_t (X_t - μ_t) = 0, where μ_t is the mean of X_t.

With gamma infectiousness of shape k, that sum has variance Σ w_t² λ_t + Σ X_s (Σ_j Ψ_j w_{s+j})²/k.
The second term is a covariance: a case has the same infectiousness at all its lags.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bplab._core.estimate import ratio
from bplab._core.types import Floats, Values
from bplab._numerics.regression import reciprocal
from bplab.estimators._infection.conditioning import conditional_mean, forced_steps
from bplab.estimators._infection.exposure import Epidemic
from bplab.estimators._lagged.dispersion import (
    RETAINED_VARIANCE,
    Dispersion,
    long_enough,
    low_frequency_share,
    spectral_dispersion,
)


class Terms(NamedTuple):
    """The parts of an estimating equation, at each step."""

    weights: Values  # w_t
    means: Values  # μ_t
    slopes: Values  # dμ_t/dλ_t


class Variance(NamedTuple):
    """The variance of θ̂ is unit · m + excess · m², where m = θ + offset."""

    unit: Values
    offset: Values
    excess: Values


@dataclass(frozen=True, eq=False)
class Equation(ABC):
    """An estimate of θ with the equation that it solves. Nothing is computed until it is needed."""

    epidemic: Epidemic
    theta: Values

    @abstractmethod
    def terms(self, A: Floats, lam: Floats) -> Terms:
        """The parts of the equation, from A_t and λ_t."""

    @cached_property
    def trial_theta(self) -> Values:
        """θ̂, or the θ of one case if that is more, so that the weights are defined at θ̂ = 0."""
        exposure = self.epidemic.data.weighted(self.epidemic.a).sum(axis=-1)
        return np.maximum(self.theta, ratio(1, exposure))

    @property
    def trial_means(self) -> Floats:
        """The Ψ_k at that θ."""
        return self.epidemic.means(self.trial_theta)

    @cached_property
    def long_enough(self) -> Values:
        """Whether the long-run variance of the residuals can be estimated."""
        return long_enough(self.epidemic.data.observed, self.trial_means)

    @cached_property
    def variance(self) -> Variance:
        """The sandwich variance of θ̂, as a function of θ."""
        data, k = self.epidemic.data, self.epidemic.k
        _, A, B = self.epidemic.exposures()
        weights, _, slopes = self.terms(A, self.trial_theta[..., None] * A + B)
        response = weights * slopes * np.ones_like(A)
        derivative = (response * A).sum(axis=-1)
        # Without superspreading, the sum has variance θ · from_a + from_b.
        from_a = (response * weights * A).sum(axis=-1)
        from_b = (response * weights * B).sum(axis=-1)
        offset = ratio(from_b, from_a)
        extra = infectiousness_variance(data.counts, self.trial_means, response) / k if k else 0
        excess = ratio(extra, (derivative * (self.trial_theta + offset)) ** 2)
        return Variance(ratio(from_a, derivative**2), offset, excess)

    def superspreading_variance(self) -> Values:
        """What superspreading adds to the variance of θ̂."""
        return self.variance.excess * (self.theta + self.variance.offset) ** 2

    def superspreading_chi_squared(self) -> Values:
        """What it adds to the expectation of Pearson's χ², less what fitting θ removes."""
        data, means = self.epidemic.data, self.trial_means
        each_step = data.weighted(means**2) * reciprocal(data.weighted(means))
        return each_step.sum(axis=-1) / (self.epidemic.k or math.inf) - self._inflation

    @cached_property
    def long_run_dispersion(self) -> Dispersion:
        """That at low frequencies, or `stepwise_dispersion` for a series that is too short."""
        return self._dispersion(long_run=self.long_enough)

    @cached_property
    def stepwise_dispersion(self) -> Dispersion:
        """That of the residuals taken one at a time."""
        return self._dispersion(long_run=False)

    def _dispersion(self, long_run: Values) -> Dispersion:
        """The variance of the residuals, over the one that k implies."""
        data = self.epidemic.data
        lam = data.weighted(self.epidemic.means(self.theta))
        _, fitted, slopes = self.terms(data.weighted(self.epidemic.a), lam)
        share = np.where(long_run, low_frequency_share(self.trial_means), 1)
        found, freedom = spectral_dispersion(data.observed - fitted, lam * slopes, 1, share)
        found = np.where(share < 1, np.maximum(found, 1 + (found - 1) / RETAINED_VARIANCE), found)
        if self.epidemic.k:
            # Low frequencies show all the variance of superspreading, and single steps only a part.
            part = ratio(self.superspreading_chi_squared(), np.count_nonzero(lam, axis=-1) - 1)
            found = np.where(long_run, found, np.maximum(found - part, 0) + self._inflation)
        return Dispersion(found / (1 + self._inflation), freedom)

    @property
    def _inflation(self) -> Values:
        """The variance from superspreading, over the Poisson variance."""
        unit, offset, excess = self.variance
        return excess * (self.theta + offset) / unit


class LeastSquares(Equation):
    """Σ (X_t - λ_t) = 0."""

    def terms(self, A: Floats, lam: Floats) -> Terms:
        """Equal weights."""
        return Terms(1.0, lam, 1.0)


class Likelihood(Equation):
    """Σ A_t (X_t - λ_t)/λ_t = 0."""

    def terms(self, A: Floats, lam: Floats) -> Terms:
        """The weights A_t/λ_t."""
        return Terms(A * reciprocal(lam), lam, 1.0)


class Conditioned(Equation):
    """Σ μ'_t (X_t - μ_t) = 0, for the chain that is kept alive."""

    def terms(self, A: Floats, lam: Floats) -> Terms:
        """The weights μ'_t."""
        mu, slope = conditional_mean(lam, forced_steps(self.epidemic.data))
        return Terms(slope, mu, slope)


def infectiousness_variance(counts: Floats, means: Floats, weights: Floats) -> Values:
    """Σ X_s (Σ_j Ψ_j w_{s+j})², where the weights belong to the counts after the history."""
    order, steps = means.shape[-1], weights.shape[-1]
    effect = np.zeros(counts.shape)  # of one case at each step, on the weighted sum
    for lag in range(1, order + 1):
        effect[..., order - lag : order - lag + steps] += means[..., lag - 1, None] * weights
    return (counts * effect**2).sum(axis=-1)
