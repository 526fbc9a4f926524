"""Calibrated intervals for θ, and for the R and ρ that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.notes import Note
from bplab._core.types import Values
from bplab._maths.multitype.spectra import companion, perron_root
from bplab.estimators._infection import diagnostics
from bplab.estimators._infection.equations import Equation
from bplab.estimators._lagged.fit import LaggedCalibration
from bplab.estimators._lagged.intervals import jeffreys_interval


@dataclass(eq=False)
class JeffreysInterval(LaggedCalibration):
    """The equation's weighted sum of counts is taken as a multiple of a negative binomial count."""

    equation: Equation
    name = "Jeffreys's, widened by the scatter of the residuals"

    def interval(self, level: float) -> Values:
        """The two ends. R and ρ increase with θ, so theirs are those of θ, transformed."""
        theta = self._of_theta(level)
        if self.quantity is None:
            return theta
        means = self.equation.epidemic.means(np.where(np.isinf(theta), 0, theta))
        found = means.sum(axis=-1) if self.quantity == "R" else perron_root(companion(means))
        return np.where(np.isinf(theta), np.inf, found)

    def diagnose(self) -> list[Note]:
        """The checks of the residuals."""
        return diagnostics.diagnose(self.equation)

    def _of_theta(self, level: float) -> Values:
        equation = self.equation
        unit, offset, excess = equation.variance
        if equation.epidemic.k == math.inf:  # correlation is then reported, but not allowed for
            dispersion = equation.stepwise_dispersion
        else:
            dispersion = equation.long_run_dispersion
        factor = np.fmax(dispersion.critical_value(level) / special.ndtri((1 + level) / 2), 1) ** 2
        # Further long-run variance is taken to grow like m², as that of superspreading does.
        long = equation.long_enough
        further = np.where(long, (factor - 1) * unit / (equation.trial_theta + offset), 0)
        unit, excess = np.where(long, unit, factor * unit), factor * excess + further
        count = (equation.theta + offset) / unit
        return np.maximum(unit * jeffreys_interval(count, excess, level) - offset, 0)


@dataclass(eq=False)
class StretchedInterval(Calibration):
    """The interval of least squares, extended to contain another estimate of θ."""

    least_squares: JeffreysInterval
    theta: Values
    name = "that of infection_cls, stretched to reach this estimate"

    def interval(self, level: float) -> Values:
        """The two ends."""
        low, high = self.least_squares.interval(level)
        return np.minimum(low, self.theta), np.maximum(high, self.theta)

    def diagnose(self) -> tuple[Note, ...]:
        """Those of least squares."""
        return self.least_squares.notes
