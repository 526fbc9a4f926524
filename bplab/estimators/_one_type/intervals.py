"""Small-sample intervals for the offspring mean and variance of a process with one type.

Each treats the steps as a weighted regression of a count on the one before, with one residual for
each step.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.estimate import ratio, student_quantile
from bplab._core.notes import Note
from bplab._core.types import Floats, Values
from bplab.estimators._one_type import diagnostics
from bplab.estimators._one_type.steps import Steps, generations


@dataclass(eq=False)
class ScoreInterval(Calibration):
    """For children over parents in the generations `used`.

    It holds each m with (children - m · parents)² ≤ t² φ m · parents, where the dispersion
    φ = σ²/m is estimated from all the generations, and t is Student's on n - 1 degrees of freedom.
    """

    z: Floats
    used: slice
    name = "a score interval with Student's t"

    def interval(self, level: float) -> Values:
        """The two ends."""
        steps = generations(self.z)
        parents = steps.before[..., self.used].sum(axis=-1)
        children = steps.after[..., self.used].sum(axis=-1)
        freedom = steps.number - 1
        dispersion = ratio(mean_square(steps.residuals**2, freedom, steps), steps.mean)
        return score_interval(children, parents, t_squared(freedom, level) * dispersion * parents)

    def diagnose(self) -> list[Note]:
        """The checks of the residuals."""
        return diagnostics.diagnose(generations(self.z))


@dataclass(eq=False)
class VarianceInterval(Calibration):
    """For σ²: see `chi_squared_interval`."""

    z: Floats
    name = "a χ² interval that allows for small counts"

    def interval(self, level: float) -> Values:
        """The two ends."""
        return chi_squared_interval(generations(self.z), level)

    def diagnose(self) -> list[Note]:
        """The checks of the residuals."""
        steps = generations(self.z)
        return diagnostics.diagnose(steps, variance_from=steps)


def score_interval(numerator: Values, denominator: Values, bound: Values) -> Values:
    """The ends of the set of m with (numerator - m · denominator)² ≤ m · bound.

    They are the roots of a quadratic. The smaller is found from their product, so that it loses no
    digits, and it is 0 only if the numerator is.
    """
    product = numerator * denominator
    larger = product + bound / 2 + np.sqrt(bound * (product + bound / 4))
    with np.errstate(divide="ignore", invalid="ignore"):
        return ratio(numerator**2, larger), larger / denominator**2


def chi_squared_interval(steps: Steps, level: float, design_effect: Values = 1) -> Values:
    """A χ² interval for the variance of these steps' residuals.

    The square of a residual from z parents has variance σ⁴(2 + κ/z), for the excess kurtosis κ of
    the offspring. So it has the weight 1/(1 + κ/2z) of a normal one, in the mean square and in the
    degrees of freedom. κ is that of the negative binomial or Poisson law that fits. The degrees of
    freedom are divided by `design_effect`, for residuals that are correlated.
    """
    squares, n = steps.residuals**2, steps.number
    dispersion = np.maximum(ratio(mean_square(squares, n - 1, steps), steps.mean), 1)
    with np.errstate(divide="ignore", invalid="ignore"):  # κ is infinite if there are no children
        kurtosis = (6 * (dispersion - 1) + 1 / dispersion) / steps.mean
    weights = steps.counted / (1 + kurtosis[..., None] / (2 * steps.sizes))
    freedom = weights.sum(axis=-1) * ratio(n - 1, n)
    variance = mean_square(weights * squares, freedom, steps)
    freedom = np.maximum(freedom / design_effect, 1)
    tails = (1 - level) / 2, (1 + level) / 2
    return [variance * freedom / special.chdtri(freedom, tail) for tail in tails]


def t_squared(freedom: Values, level: float) -> Values:
    """The square of Student's critical value; NaN where there is no degree of freedom."""
    return student_quantile(freedom, level) ** 2


def mean_square(squares: Floats, freedom: Values, steps: Steps) -> Values:
    """Σ squares / freedom. Ratios may agree by chance, so it is at least one child's effect."""
    return np.maximum(ratio(squares.sum(axis=-1), freedom), ratio(1, steps.total))
