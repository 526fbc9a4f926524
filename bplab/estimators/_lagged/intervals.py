"""Calibrated intervals for a lagged fit whose means are all free, and for what follows from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.estimate import Estimate, ratio
from bplab._core.notes import Note
from bplab._core.types import Floats, Values
from bplab.estimators._lagged import diagnostics
from bplab.estimators._lagged.dispersion import (
    Dispersion,
    long_enough,
    low_frequency_share,
    spectral_dispersion,
)
from bplab.estimators._lagged.fit import LaggedCalibration, LaggedFit, share_to_prevent

_NORMAL_SHAPE = 1e5  # beyond it the quantiles of F lose digits, and log F is as good as normal
_POISSON_SHAPE = 1e9  # it stands for ∞, being at least 10⁴ times the other shape of F
_UNBOUNDED = 1e50  # a larger quantile of F is taken as infinite, so that nothing overflows later


@dataclass(eq=False)
class StudentInterval(LaggedCalibration):
    """Student's t, with the dispersion of the residuals. For a Poisson fit it only ever widens.

    Attributes
    ----------
    fit : LaggedFit
        As it was before any widening for overdispersion.
    variances : ndarray or None
        For quasi-likelihood the σ_k², up to a factor. None for the Poisson likelihood.
    """

    fit: LaggedFit
    variances: Floats | None = None
    name = "Student's t, with the scatter of the residuals"

    def interval(self, level: float) -> Values:
        """The two ends."""
        estimate, z = self._estimate(), special.ndtri((1 + level) / 2)
        widening = self._critical_value(level) / z
        error = (np.transpose(estimate.standard_error) * np.transpose(widening)).T
        symmetric = estimate.value - z * error, estimate.value + z * error
        if self.quantity is None and self.fit._data.order > 1:
            return symmetric
        # R and ρ cannot be negative, and are skewed like a Poisson count of their relative error.
        unit = ratio(error**2, estimate.value)
        skewed = unit * jeffreys_interval(ratio(estimate.value, unit), 0, level)
        return np.where(unit > 0, skewed, symmetric)

    def diagnose(self) -> list[Note]:
        """The checks of the residuals."""
        return diagnostics.diagnose(self.fit, self.quantity, poisson=self.variances is None)

    def _estimate(self) -> Estimate:
        if self.quantity is None:
            return self.fit
        return self.fit.reproduction_number if self.quantity == "R" else self.fit.growth_rate

    def _critical_value(self, level: float) -> Values:
        """The half-width of the interval, in the fit's own standard errors."""
        fit, order = self.fit, self.fit._data.order
        residuals = fit.observed - fit.fitted
        variances = fit.fitted if self.variances is None else fit._data.weighted(self.variances)
        # R and ρ depend on long sums of the counts, and the single means on their quick changes.
        share: Values = 1.0
        if self.quantity is not None:
            long = long_enough(fit.observed, fit.means)
            share = np.where(long, low_frequency_share(fit.means), 1)
        critical = spectral_dispersion(residuals, variances, order, share).critical_value(level)
        if self.variances is None:
            return np.fmax(critical, special.ndtri((1 + level) / 2))
        # The standard errors of quasi-likelihood already include Pearson's dispersion.
        pearson = np.nansum(ratio(residuals**2, variances), axis=-1)
        freedom = np.count_nonzero(variances, axis=-1) - order
        critical = ratio(critical, np.sqrt(ratio(pearson, freedom)))
        return np.where(np.isnan(critical), Dispersion(1, freedom).critical_value(level), critical)


@dataclass(eq=False)
class ShareInterval(Calibration):
    """For the vaccination share: the interval for R, transformed."""

    of_r: Calibration

    def __post_init__(self) -> None:
        self.name = self.of_r.name

    def interval(self, level: float) -> Values:
        """The two ends."""
        return share_to_prevent(self.of_r.interval(level))

    def diagnose(self) -> tuple[Note, ...]:
        """Those of the interval for R."""
        return self.of_r.notes


def jeffreys_interval(count: Values, excess: Values, level: float) -> Values:
    """Jeffreys's interval for the mean m of a negative binomial count of variance m + excess · m².

    Its ends are (count + ½) times quantiles of F. With no excess they are the Poisson's.
    """
    shapes = np.array(np.broadcast_arrays(count + 0.5, 1 / np.maximum(excess, 1e-300)))
    tails = np.reshape([(1 - level) / 2, (1 + level) / 2], (2,) + (1,) * (shapes.ndim - 1))
    large = shapes.min(axis=0) > _NORMAL_SHAPE
    normal = np.exp(special.ndtri(tails) * np.sqrt(np.where(large, (1 / shapes).sum(axis=0), 0)))
    exact = special.fdtri(*np.where(large, 1, 2 * np.minimum(shapes, _POISSON_SHAPE)), tails)
    low, high = shapes[0] * np.where(large, normal, np.where(exact > _UNBOUNDED, np.inf, exact))
    return np.array([np.minimum(low, count), np.maximum(high, count)])
