"""Profile likelihood intervals for R and k, and their calibration."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.notes import Note
from bplab._core.types import Counts, Floats, Values
from bplab._numerics.profile import End, find_end
from bplab.estimators._chains import diagnostics
from bplab.estimators._chains.maximum import (
    ANY_MEAN,
    Maximum,
    finite_differences,
    local_maximum,
    natural,
)

_LONGEST_FIRST_STEP = 1  # in log R or log(1 + 1/k), for where the likelihood is nearly flat
_LEAST_RISE = 1e-5  # in ℓ. Only the height is needed, and the last Newton step squares its error


@dataclass(eq=False)
class SandwichProfile(Calibration):
    """The profile interval with Student's t for z, and for R with the sandwich variance too."""

    maximum: Maximum
    cases: Floats  # in each sample
    name = "the profile likelihood with Student's t and a sandwich variance"

    def interval(self, level: float) -> Values:
        """The two ends."""
        observations = self.maximum.likelihood.samples.total(1)
        t = special.stdtrit(np.maximum(observations - 1, 1), (1 + level) / 2)
        return profile_interval(
            self.maximum, np.c_[t * np.sqrt(np.fmax(self.variance_ratio, 1)), t]
        )

    def diagnose(self) -> list[Note]:
        """The checks of the sample and of the fit."""
        samples = self.maximum.likelihood.samples
        return diagnostics.diagnose(samples, self.cases, self.variance_ratio)

    @cached_property
    def variance_ratio(self) -> Floats:
        """The variance of log R̂ by the sandwich formula, over that which the model gives."""
        likelihood, covariance = self.maximum.likelihood, self.maximum.covariance[0]
        entries = likelihood.samples.entries()
        terms = partial(likelihood.log_probabilities, entries.row, entries.kind)
        scores, _ = finite_differences(terms, self.maximum.points)
        influence = (covariance[:, entries.row] * scores).sum(axis=0)
        return entries.total(influence**2) / covariance[0]


def profile_interval(maximum: Maximum, z: Values) -> Floats:
    """The least and the greatest R and k with √deviance ≤ z, in the shape (2, *batch, 2)."""
    z = np.broadcast_to(z, maximum.points.shape)
    origins = [(maximum.points, maximum.log_likelihood)]
    origins += [(peak.points, peak.values) for peak in maximum.ridge]
    found = np.array([_search_from(maximum, *origin, z) for origin in origins])
    low, high = np.fmin.reduce(found[:, 0]), np.fmax.reduce(found[:, 1])

    high[high == ANY_MEAN[1]] = np.inf
    if maximum.box[0, 0] < 0:  # R may be below 1, and then it goes to 0 wherever k does
        low[(low[:, 0] == ANY_MEAN[0, 0]) | (high[:, 1] == np.inf), 0] = -np.inf
    ends = natural(low[:, 0], high[:, 1]), natural(high[:, 0], low[:, 1])  # k falls as 1/k rises
    return np.array([maximum.likelihood.samples.in_batch(np.transpose(end)) for end in ends])


def _search_from(maximum: Maximum, points: Floats, values: Floats, z: Floats) -> Floats:
    """The ends that are reached from these points, or NaN from one that is outside the interval.

    They have the shape (2, samples, 2), and are on the scale of the points.
    """
    top = maximum.log_likelihood
    at_origin = 2 * np.maximum(top - values, 0)
    inside = np.broadcast_to(at_origin[:, None] <= z**2, (2, *z.shape))
    side, sample, parameter = np.nonzero(inside)

    def deviance(rows: Counts, fixed: Floats, starts: Floats) -> tuple[Floats, Floats]:
        held = np.arange(2) == parameter[rows, None]
        starts = np.where(held, fixed[:, None], starts)
        best = local_maximum(
            maximum.likelihood, sample[rows], starts, maximum.box, held, _LEAST_RISE
        )
        return 2 * np.maximum(top[sample[rows]] - best.values, 0), best.points

    with np.errstate(divide="ignore"):  # the half-width if ℓ were a parabola in this parameter
        half_width = z / np.sqrt(np.abs(maximum.information[[0, 2]].T))
    ends = np.full(inside.shape, np.nan)
    ends[inside] = find_end(
        deviance,
        origin=End(points[sample, parameter], points[sample]),
        origin_deviance=at_origin[sample],
        step=np.fmin(half_width[sample, parameter], _LONGEST_FIRST_STEP),
        limit=maximum.box[side, parameter],
        z=z[sample, parameter],
    ).values
    return ends
