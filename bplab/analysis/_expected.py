"""The predictive law of a count that is held out of the fit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bplab._core.types import Floats
from bplab._latent import growth

# A fit that is far from any count has a huge variance and mean. These caps keep their
# exponentials finite.
_LARGEST_LOG_VARIANCE, _LARGEST_LOG_MEAN = 4, 100


class Expected(NamedTuple):
    """A negative binomial law for each count, with the fit's own error in its variance."""

    mean: Floats
    size: Floats

    @classmethod
    def of(cls, mean: growth.Growth, variance: growth.Growth, span: Any) -> Expected:
        log_variance = np.minimum(variance.level + variance.weekday, _LARGEST_LOG_VARIANCE)
        log_mean = np.minimum(mean.level + mean.weekday, _LARGEST_LOG_MEAN)
        expected = np.exp(log_mean) * np.maximum(span, 1)
        return cls(expected, 1 / ((1 + mean.overdispersion) * np.exp(log_variance) - 1 + 1e-9))

    def at_most(self, counts: Floats) -> Floats:
        return special.betainc(self.size, counts + 1, self.size / (self.size + self.mean))

    def above(self, counts: Floats) -> Floats:
        return special.betainc(counts + 1, self.size, self.mean / (self.size + self.mean))
