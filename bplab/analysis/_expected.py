"""What the other counts lead one to expect of a count that is hidden from the fit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bplab._core.types import Floats
from bplab._latent import growth


class Expected(NamedTuple):
    """A negative binomial law for each count, with the fit's own error in its variance."""

    mean: Floats
    size: Floats

    @classmethod
    def of(cls, mean: growth.Growth, variance: growth.Growth, span: Any) -> Expected:
        spread = np.minimum(variance.level + variance.weekday, 4)
        expected = np.exp(np.minimum(mean.level + mean.weekday, 100)) * np.maximum(span, 1)
        return cls(expected, 1 / ((1 + mean.scatter) * np.exp(spread) - 1 + 1e-9))

    def at_most(self, counts: Floats) -> Floats:
        return special.betainc(self.size, counts + 1, self.size / (self.size + self.mean))

    def above(self, counts: Floats) -> Floats:
        return special.betainc(counts + 1, self.size, self.mean / (self.size + self.mean))
