"""How much the counts of a lagged fit scatter, and the intervals that allow for it.

Pearson's dispersion looks at one residual at a time. A superspreader raises the counts over a whole
serial interval, and what matters for R is then the scatter of the residuals' slow waves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from bplab._core.estimate import ratio
from bplab._core.types import Floats, Values

# A wave is slow if its frequency times the standard deviation of the lag is below this. It then
# keeps 70 % or more of the variance that superspreading gives to a long sum.
_SLOW = 0.6
KEPT = 1 - _SLOW**2 / 3  # of that variance, on average over the slow waves
# Fewer waves than this leave so few degrees of freedom that Student's t is too wide to be of use.
_FEWEST = 5


class Scatter(NamedTuple):
    """A variance as a multiple of the assumed one, and the degrees of freedom of that estimate."""

    dispersion: Values
    freedom: Values

    def critical(self, level: float) -> Values:
        """The half-width of an interval in assumed standard errors; NaN if there is no freedom."""
        freedom = np.where(self.freedom > 0, np.maximum(self.freedom, 1), np.nan)
        return special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(self.dispersion)


def slow_share(means: Floats) -> Values:
    """The share of all waves that are slow beside the spread of these lags. It is 1 for one lag."""
    means, lags = np.maximum(means, 0), np.arange(means.shape[-1])
    first, second = (ratio(means @ lags**power, means.sum(axis=-1)) for power in (1, 2))
    spread = np.sqrt(np.fmax(second - first**2, 0))
    return _SLOW / np.maximum(np.pi * spread, _SLOW)


def enough_waves(observed: Floats, means: Floats) -> Values:
    """Whether the steps with cases span enough serial intervals to measure the slow scatter."""
    return np.count_nonzero(observed, axis=-1) * slow_share(means) >= _FEWEST


def scatter(residuals: Floats, variances: Floats, parameters: int, share: Values = 1.0) -> Scatter:
    """The dispersion of the slowest `share` of the cosine waves in the standardised residuals.

    With all the waves and large counts it is Pearson's. A step of variance v has weight v/(v + 1),
    because one where hardly a case is expected says little.
    """
    steps = variances.shape[-1]
    weights = variances / (variances + 1)
    kept = np.arange(steps) < np.round(steps * np.asarray(share))[..., None]

    def power(values: Floats) -> Values:
        return (kept * fft.dct(values / np.sqrt(variances + 1), norm="ortho") ** 2).sum(axis=-1)

    # Fitting takes out one wave in the shape of the counts, and a share of each other parameter.
    share, total = kept.sum(axis=-1) / steps, weights.sum(axis=-1)
    level = ratio(power(variances), variances.sum(axis=-1))
    weight = ratio((weights * variances).sum(axis=-1), variances.sum(axis=-1))
    expected = share * total - level - share * (parameters - 1) * weight
    freedom = ratio(expected * total, (weights**2).sum(axis=-1))
    # Unequal weights leave a fraction of a degree even when every residual is fitted away.
    freedom = np.minimum(freedom, np.count_nonzero(variances, axis=-1) - parameters)
    return Scatter(ratio(power(residuals), expected), freedom)


def doubts(*flagged: tuple[str, Values]) -> tuple[str, Values]:
    """The sentences that hold for some series, and for each series whether any does."""
    text = " ".join(sentence for sentence, flags in flagged if np.any(flags))
    return text, np.any(np.broadcast_arrays(*(flags for _, flags in flagged)), axis=0)


def count_ends(count: Values, excess: Values, level: float) -> Values:
    """Jeffreys's interval for the mean m of a negative binomial count of variance m + excess · m².

    Its ends are (count + ½) times quantiles of F. With no excess they are the Poisson's.
    """
    shapes = np.array(np.broadcast_arrays(count + 0.5, 1 / np.maximum(excess, 1e-300)))
    tails = np.reshape([(1 - level) / 2, (1 + level) / 2], (2,) + (1,) * (shapes.ndim - 1))
    # The quantiles of F lose digits at huge shapes, where log F is as good as normal.
    large = shapes.min(axis=0) > 1e5
    normal = np.exp(special.ndtri(tails) * np.sqrt(np.where(large, (1 / shapes).sum(axis=0), 0)))
    exact = special.fdtri(*np.where(large, 1, 2 * np.minimum(shapes, 1e9)), tails)
    low, high = shapes[0] * np.where(large, normal, np.where(exact > 1e50, np.inf, exact))
    return np.array([np.minimum(low, count), np.maximum(high, count)])
