"""Score intervals for a mean or a chance, whose variance depends on the parameter."""

from __future__ import annotations

import numpy as np
from scipy import special

from bplab._core.estimate import ratio, student_quantile
from bplab._core.types import Floats, Values

ZERO_VARIANCE = 1e-12  # a variance below this is rounding error


def score_interval(mean: Values, unit_variance: Values, quantile: Values) -> Values:
    """The two m with (mean - m)² = quantile² · unit_variance · m.

    The variance is in proportion to m, as for counts, and `unit_variance` is its value at m = 1.
    """
    shift = quantile**2 * unit_variance / 2
    margin = np.sqrt(shift * (2 * mean + shift))
    return mean + shift - margin, mean + shift + margin


def student_score_interval(
    mean: Values, variance: Values, parents: Values, freedom: Values, level: float
) -> Values:
    """The same with Student's t. If the variance is 0, ± t²/parents, as in Wilson's interval."""
    t = student_quantile(freedom, level)
    margin = ratio(t**2, parents)
    usual = score_interval(mean, ratio(variance, mean), t)
    return np.where(variance * parents > ZERO_VARIANCE, usual, (mean - margin, mean + margin))


def wilson_interval(count: Floats, total: Floats, level: float) -> Values:
    """Wilson's interval for a chance, widened where needed to the exact one-sided bounds.

    Without these it would miss a small chance too often, after one or two successes.
    """
    z = special.ndtri((1 + level) / 2)

    def low(x: Floats) -> Values:
        margin = z * np.sqrt(ratio(x * (total - x), total) + z**2 / 4)
        exact = special.betaincinv(np.maximum(x, 1), total - x + 1, 1 - level)
        return np.where(x > 0, np.minimum((x + z**2 / 2 - margin) / (total + z**2), exact), 0)

    return low(count), 1 - low(total - count)
