"""The error of an estimate of θ that solves Σ w_t (X_t - λ_t) = 0, where λ_t = θA_t + B_t.

With gamma infectiousness of shape k, that sum has variance Σ w_t² λ_t + Σ X_s (Σ_j μ_j w_{s+j})²/k.
The second term is there because the cases of step s share their luck among all their lags.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bplab._core import inputs
from bplab._core.estimate import ratio
from bplab._core.legacy import Calibration
from bplab._core.types import Floats, Values
from bplab._maths.multitype.spectra import companion, perron_root
from bplab._numerics.regression import reciprocal
from bplab.estimators._lagged.dispersion import (
    KEPT,
    Scatter,
    count_ends,
    doubts,
    enough_waves,
    scatter,
    slow_share,
)
from bplab.estimators._lagged.fit import LUCKY, Regression

# From A_t and λ_t to the weights w_t, the means of the counts, and the slopes of those against λ_t.
Terms = Callable[[Regression, Floats, Floats], tuple[Values, Values, Values]]
_FEW = "Too few steps have cases to measure their scatter, so it is taken to be Poisson."
_UNSEEN = (
    "The series is too short to show superspreading, and the intervals assume that there is none. "
    "If there is, they are too short: pass superspreading=k."
)
_UNCHECKED = (
    "The series is too short to check that k = {:g}. If k is smaller, even the calibrated interval "
    "is too short."
)
_WAVES = (
    "The residuals rise and fall together, as they do with superspreading or a changing θ. The "
    "calibrated interval allows for that only roughly. For superspreading, pass {}."
)


def shape(superspreading: Any) -> float | None:
    """The checked k: None if it is not known, and ∞ if there is no superspreading."""
    if superspreading is None or (isinstance(superspreading, float) and superspreading == math.inf):
        return superspreading
    return inputs.real(superspreading, "superspreading", 1e-6)


def shared_variance(counts: Floats, means: Floats, weights: Floats) -> Values:
    """Σ X_s (Σ_j μ_j w_{s+j})², where the weights belong to the counts after the history."""
    order, steps = means.shape[-1], weights.shape[-1]
    reach = np.zeros(counts.shape)
    for lag in range(1, order + 1):
        reach[..., order - lag : order - lag + steps] += means[..., lag - 1, None] * weights
    return (counts * reach**2).sum(axis=-1)


class _Variance(NamedTuple):
    """The variance of θ̂ is unit · m + excess · m², where m = θ + offset."""

    unit: Values
    offset: Values
    excess: Values


@dataclass(frozen=True, eq=False)
class Equation:
    """An estimate of θ with the equation that it solves. Nothing is computed until it is needed."""

    data: Regression
    a: Floats
    b: Floats
    theta: Values
    terms: Terms
    k: float | None
    kept_alive: bool = False  # whether the model itself keeps the outbreak from ending

    def spreading(self) -> Values:
        """What superspreading adds to the variance of θ̂."""
        return self._variance.excess * (self.theta + self._variance.offset) ** 2

    def explained(self) -> Values:
        """What it adds to the expectation of Pearson's χ², less what fitting θ takes out again."""
        own = self.data.weighted(self._means**2) * reciprocal(self.data.weighted(self._means))
        return own.sum(axis=-1) / (self.k or math.inf) - self._inflation

    def calibration(self, name: str = "θ") -> Calibration:
        """The calibrated interval for θ, or for the R or ρ that follows from it."""
        method = "Jeffreys's, widened by the scatter of the residuals"
        short = (_UNCHECKED.format(self.k) if self.k else _UNSEEN), ~self._ample
        if self.k == math.inf:
            short = _FEW, np.count_nonzero(self.data.observed, axis=-1) < 2
        slow, single = self._scatter(self._ample), self._scatter(False)
        statistic = slow.freedom * slow.dispersion / np.fmax(single.dispersion, 1)
        waves = self._ample & (special.chdtrc(slow.freedom, statistic) < 0.01)
        advice = _WAVES.format("a smaller k" if self.k else "superspreading=k")
        # With k = ∞ the waves are reported, but do not widen the interval.
        ends = partial(self._ends, name, single if self.k == math.inf else slow)
        lucky = self.data.lasted_by_luck(self._means) & (not self.kept_alive)
        found = doubts(short, (advice, waves), (LUCKY, lucky))
        unseen = "Strong superspreading can leave the intervals too short, unless k is given."
        return Calibration(method, ends, *found, premise=unseen if self.k is None else "")

    @cached_property
    def _ample(self) -> Values:
        return enough_waves(self.data.observed, self._means)

    def _ends(self, name: str, seen: Scatter, level: float) -> Values:
        """The weighted total is taken as a multiple of one negative binomial count."""
        unit, offset, excess = self._variance
        normal = special.ndtri((1 + level) / 2)
        factor = np.fmax(seen.critical(level) / normal, 1) ** 2
        # Further variance in the slow waves is taken to grow like m², as superspreading's does.
        further = np.where(self._ample, (factor - 1) * unit / (self._trial + offset), 0)
        unit, excess = np.where(self._ample, unit, factor * unit), factor * excess + further
        theta = unit * count_ends((self.theta + offset) / unit, excess, level) - offset
        theta = np.maximum(theta, 0)
        if name == "θ":
            return theta
        means = np.where(np.isinf(theta), 0, theta)[..., None] * self.a + self.b
        found = means.sum(axis=-1) if name == "R" else perron_root(companion(means))
        return np.where(np.isinf(theta), np.inf, found)

    def _scatter(self, slow: Values) -> Scatter:
        """The variance of the residuals or of their `slow` waves, over the one that k implies."""
        lam = self.data.weighted(self.theta[..., None] * self.a + self.b)
        _, fitted, slopes = self.terms(self.data, self.data.weighted(self.a), lam)
        share = np.where(slow, slow_share(self._means), 1)
        found, freedom = scatter(self.data.observed - fitted, lam * slopes, 1, share)
        found = np.where(share < 1, np.maximum(found, 1 + (found - 1) / KEPT), found)
        if self.k:  # slow waves hold all the variance of superspreading, and single steps a part
            part = ratio(self.explained(), np.count_nonzero(lam, axis=-1) - 1)
            found = np.where(slow, found, np.maximum(found - part, 0) + self._inflation)
        return Scatter(found / (1 + self._inflation), freedom)

    @cached_property
    def _trial(self) -> Values:
        """θ̂, or the θ of one case if that is more, so that the weights are defined at θ̂ = 0."""
        return np.maximum(self.theta, ratio(1, self.data.weighted(self.a).sum(axis=-1)))

    @property
    def _means(self) -> Floats:
        return self._trial[..., None] * self.a + self.b

    @property
    def _inflation(self) -> Values:
        """The variance from superspreading, over the Poisson variance."""
        unit, offset, excess = self._variance
        return excess * (self.theta + offset) / unit

    @cached_property
    def _variance(self) -> _Variance:
        A, B = self.data.weighted(self.a), self.data.weighted(self.b)
        weights, _, slopes = self.terms(self.data, A, self._trial[..., None] * A + B)
        response = weights * slopes * np.ones_like(A)
        gain, by_a, by_b = (
            np.sum(part, axis=-1)
            for part in (response * A, response * weights * A, response * weights * B)
        )
        offset = ratio(by_b, by_a)
        shared = shared_variance(self.data.counts, self._means, response) / self.k if self.k else 0
        return _Variance(
            ratio(by_a, gain**2), offset, ratio(shared, (gain * (self._trial + offset)) ** 2)
        )
