"""Calibrated intervals for a lagged fit whose means are all free."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from bplab._core.estimate import Estimate, ratio
from bplab._core.legacy import Calibration
from bplab._core.types import Values
from bplab.estimators._lagged.dispersion import (
    Scatter,
    count_ends,
    doubts,
    enough_waves,
    scatter,
    slow_share,
)
from bplab.estimators._lagged.fit import LUCKY, LaggedFit

_SHORT = (
    "The series is too short to show superspreading. If there is some, even the calibrated "
    "intervals are too short."
)
_NOISY = (
    "The counts scatter more than Poisson counts. If superspreading or missed cases are the cause, "
    "the means and R are biased, which no interval allows for. The growth rate is not."
)
_EXACT = "The counts fit exactly, so they do not show how large the error may be."


def calibration(fit: LaggedFit, shares: Any, name: str = "") -> Calibration:
    """The interval for the means, or for "R" or "ρ".

    `fit` has not been widened for overdispersion. `shares` is None for a Poisson fit; for
    quasi-likelihood it holds the σ_k², up to a factor.
    """
    short = ~enough_waves(fit.observed, fit.means)
    # Either fault makes a count a noisy measure of its infectiousness. That shifts weight between
    # the lags, leaves ρ as it is, and shows as overdispersion.
    noisy: Values = False
    if name != "ρ" and fit._data.order > 1:
        noisy = fit.goodness_of_fit().p_value < 0.05
    exact = (fit.standard_error < 1e-13).all(axis=-1) & (shares is not None)
    lucky = fit._data.lasted_by_luck(fit.means)
    flagged = (_SHORT, short), (_NOISY, noisy), (_EXACT, exact), (LUCKY, lucky)
    method = "Student's t, with the scatter of the residuals"
    ends = partial(_ends, fit, shares, name, ~short)
    seen = "The intervals assume that every case is seen. Missed cases bias the means and R."
    premise = seen if name != "ρ" and fit._data.order > 1 else ""
    return Calibration(method, ends, *doubts(*flagged), premise=premise)


def _ends(fit: LaggedFit, shares: Any, name: str, slow: Values, level: float) -> Values:
    order, normal = fit._data.order, special.ndtri((1 + level) / 2)
    residuals = fit.observed - fit.fitted
    variances = fit.fitted if shares is None else fit._data.weighted(shares)
    # R and ρ rest on long sums of the counts, and the single means on their quick changes.
    share = np.where(slow & bool(name), slow_share(fit.means), 1)
    critical = scatter(residuals, variances, order, share).critical(level)
    if shares is None:
        critical = np.fmax(critical, normal)
    else:  # the standard errors already hold Pearson's dispersion
        squares = np.nansum(ratio(residuals**2, variances), axis=-1)
        freedom = np.count_nonzero(variances, axis=-1) - order
        critical = ratio(critical, np.sqrt(ratio(squares, freedom)))
        critical = np.where(np.isnan(critical), Scatter(1, freedom).critical(level), critical)
    found: Estimate = fit
    if name:
        found = fit.reproduction_number if name == "R" else fit.growth_rate
    error = (np.transpose(found.standard_error) * np.transpose(critical / normal)).T
    margin = normal * error
    if not name and order > 1:
        return found.value - margin, found.value + margin
    # These cannot be negative, and are skewed like the Poisson count of the same relative error.
    unit = ratio(error**2, found.value)
    ends = unit * count_ends(ratio(found.value, unit), 0, level)
    return np.where(unit > 0, ends, (found.value - margin, found.value + margin))
