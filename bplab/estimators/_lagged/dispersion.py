"""The dispersion of a lagged fit's residuals: their variance, as a multiple of the assumed one.

Pearson's dispersion takes one residual at a time. A superspreader raises the counts over a whole
serial interval, so that the residuals are correlated. The error of R then depends on their long-run
variance, which is estimated from the low frequencies of their cosine transform.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from bplab._core.estimate import ratio
from bplab._core.types import Floats, Values

# A frequency is low if its product with the standard deviation of the lag is below this. It then
# retains 70 % or more of the variance that superspreading gives to a long sum.
_LOW_FREQUENCY = 0.6
RETAINED_VARIANCE = 1 - _LOW_FREQUENCY**2 / 3  # that share, on average over the low frequencies
# Fewer than this leave so few degrees of freedom that Student's t is too wide to be of use.
_FEWEST_FREQUENCIES = 5


class Dispersion(NamedTuple):
    """An estimate of the dispersion, and its degrees of freedom."""

    value: Values
    freedom: Values

    def critical_value(self, level: float) -> Values:
        """The half-width of an interval in assumed standard errors; NaN if there is no freedom."""
        freedom = np.where(self.freedom > 0, np.maximum(self.freedom, 1), np.nan)
        return special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(self.value)


def low_frequency_share(means: Floats) -> Values:
    """The share of all frequencies that are low for the spread of these lags; 1 for one lag."""
    means, lags = np.maximum(means, 0), np.arange(means.shape[-1])
    first, second = (ratio(means @ lags**power, means.sum(axis=-1)) for power in (1, 2))
    lag_sd = np.sqrt(np.fmax(second - first**2, 0))
    return _LOW_FREQUENCY / np.maximum(np.pi * lag_sd, _LOW_FREQUENCY)


def long_enough(observed: Floats, means: Floats) -> Values:
    """Whether the steps with cases span enough serial intervals to estimate a long-run variance."""
    return np.count_nonzero(observed, axis=-1) * low_frequency_share(means) >= _FEWEST_FREQUENCIES


def spectral_dispersion(
    residuals: Floats, variances: Floats, parameters: int, share: Values = 1.0
) -> Dispersion:
    """The dispersion in the lowest `share` of the frequencies of the standardised residuals.

    With all the frequencies and large counts it is Pearson's. A step of variance v has weight
    v/(v + 1), because one where hardly a case is expected carries little information.
    """
    steps = variances.shape[-1]
    weights = variances / (variances + 1)
    kept = np.arange(steps) < np.round(steps * np.asarray(share))[..., None]

    def power(values: Floats) -> Values:
        return (kept * fft.dct(values / np.sqrt(variances + 1), norm="ortho") ** 2).sum(axis=-1)

    # Fitting removes one component in the shape of the counts, and a share of each other parameter.
    share, total = kept.sum(axis=-1) / steps, weights.sum(axis=-1)
    level = ratio(power(variances), variances.sum(axis=-1))
    mean_weight = ratio((weights * variances).sum(axis=-1), variances.sum(axis=-1))
    expected = share * total - level - share * (parameters - 1) * mean_weight
    freedom = ratio(expected * total, (weights**2).sum(axis=-1))
    # Unequal weights leave a fraction of a degree even when the fit is saturated.
    freedom = np.minimum(freedom, np.count_nonzero(variances, axis=-1) - parameters)
    return Dispersion(ratio(power(residuals), expected), freedom)
