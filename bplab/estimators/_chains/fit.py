"""The fit of a negative binomial offspring law, and its profile intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from bplab import offspring
from bplab._core.estimate import Estimate, Interval
from bplab._core.legacy import Calibration
from bplab._core.types import Counts, Floats, Values
from bplab._numerics import two_parameters
from bplab.errors import InputError
from bplab.estimators._chains.likelihoods import Likelihood, natural

_LEAST_K = 1e-4
# The lower and upper ends of log R and log(1 + 1/k). An interval that gets there has no end.
ANY_MEAN = np.array([[-25, 0], [25, math.log1p(1 / _LEAST_K)]])
_MUCH_EXCESS = 1.5
_MISFIT = (
    "The data vary much more than the fitted negative binomial law allows, as when a few cases "
    "are of another kind. Do not trust k, and take the interval for R as too short."
)


@dataclass(frozen=True, eq=False)
class Maximum:
    """The peak of a likelihood, for those series of a batch that have one."""

    likelihood: Likelihood
    box: Floats
    rows: Counts
    shape: tuple[int, ...]  # of the batch
    peak: two_parameters.Peak
    ridge: list[two_parameters.Peak]  # the best R at a few values of k, if there may be more peaks

    def spread(self, values: Values) -> Floats:
        """From (..., rows) to (*batch, ...), with NaN for the other series."""
        full = np.full((math.prod(self.shape), *np.shape(values)[:-1]), np.nan)
        full[self.rows] = np.moveaxis(values, -1, 0)
        return full.reshape(self.shape + full.shape[1:])[()]

    @property
    def interior(self) -> Values:
        """Which parameters are not on an edge."""
        return (self.box[0, :, None] < self.peak.point) & (self.peak.point < self.box[1, :, None])

    @np.errstate(invalid="ignore", divide="ignore")
    def covariance(self) -> Floats:
        """The inverse of the observed information, with a k on its edge taken as known."""
        (a, b), (_, c) = -self.peak.hessian
        b, c = np.where(self.interior[1], [b, c], [[0], [1]])
        return np.array([[c, -b], [-b, a]]) / np.where(a * c > b * b, a * c - b * b, np.nan)

    def excess(self) -> Floats:
        """The variance of log R by the sandwich formula, over that which the model gives."""
        part = self.likelihood.tally[self.rows]
        scores = two_parameters.derivatives(self.likelihood.terms, self.rows, self.peak.point)[1]
        covariance = self.covariance()[0]
        influence = (np.repeat(covariance, np.diff(part.indptr), axis=-1) * scores).sum(axis=0)
        return np.add.reduceat(part.data * influence**2, part.indptr[:-1]) / covariance[0]

    def ends(self, z: Values) -> Floats:
        """The profile intervals of R and k, for a root of the likelihood ratio statistic of z."""
        z = np.broadcast_to(z, self.peak.point.shape)
        found = np.array(
            [
                two_parameters.profile_ends(
                    self.likelihood, self.rows, origin, self.peak.value, self.box, z
                )
                for origin in (self.peak, *self.ridge)
            ]
        )
        low, high = np.fmin.reduce(found[:, 0]), np.fmax.reduce(found[:, 1])
        high[high == ANY_MEAN[1, :, None]] = np.inf
        if self.box[0, 0] < 0:  # where k can go to 0, it takes R with it
            low[0, (low[0] == ANY_MEAN[0, 0]) | (high[1] == np.inf)] = -np.inf
        ends = natural(low[0], high[1]), natural(high[0], low[1])
        return np.array([self.spread(np.array(end)) for end in ends])


def find_maximum(
    likelihood: Likelihood, defined: Values, means: Floats, box: Floats, search: str
) -> Maximum:
    """Climb from these means, one for each series that is `defined`.

    `search` is "k" if they are R̂ already, and "both" if not. It is "ridge" if there may be several
    peaks, as without the small chains, when k near 0 and k = ∞ can both beat what lies between.
    """
    rows = np.flatnonzero(defined)

    def climb(start: Floats, held: list[int]) -> two_parameters.Peak:
        low, high = box[..., None] + np.zeros_like(start)
        low[held] = high[held] = start[held]
        return two_parameters.maximise(likelihood, rows, start, low, high)

    def point(k: float) -> Floats:
        return np.array([np.log(means), np.full(len(rows), math.log1p(1 / k))])

    start, ridge = point(1), []
    if search == "ridge":
        ridge = [climb(point(k), held=[1]) for k in (math.inf, 1, 0.1, _LEAST_K)]
        best = np.argmax([peak.value for peak in ridge], axis=0)
        start = np.choose(best, [peak.point for peak in ridge])
    peak = climb(start, held=[0] if search == "k" else [])
    return Maximum(likelihood, box, rows, np.shape(defined), peak, ridge)


def _calibrated(maximum: Maximum, excess: Floats, level: float) -> Floats:
    freedom = np.maximum(maximum.likelihood.tally.sum(axis=1)[maximum.rows] - 1, 1)
    t = special.stdtrit(freedom, (1 + level) / 2)
    return maximum.ends([t * np.sqrt(np.fmax(excess, 1)), t])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OffspringFit(Estimate):
    """An `Estimate` of (R, k), whose intervals come from the profile likelihood.

    k = ∞ is the Poisson law, and is a value like any other, except that it has no standard error.
    An end of an interval is 0 or ∞ where the data set no limit.

    Attributes
    ----------
    log_likelihood : float or ndarray
        At the maximum, with all its constants.
    dual : OffspringFit or None
        For chains that are conditioned on extinction, the second maximum, with R ≥ 1.
    """

    log_likelihood: Values
    dual: OffspringFit | None = None
    _maximum: Maximum

    @property
    def law(self) -> offspring.Law:
        """The fitted law of a single sample, for `models.GaltonWatson`."""
        if self.value.ndim != 1:
            raise InputError("A batch of fits has no single law. Fit one sample.")
        R, k = self.value
        return offspring.Poisson(R) if k == math.inf else offspring.NegativeBinomial(R, k)

    def _interval(self, level: float) -> Interval:
        return Interval(*self._maximum.ends(special.ndtri((1 + level) / 2)))

    def _diagnose(self) -> list[Any]:
        notes = []
        if self.value.ndim == 1:
            R, k = self.value
            if k == math.inf:
                notes += [
                    "k = inf is the Poisson law. The interval says how small k could still be."
                ]
            if k < 1.01 * _LEAST_K or R > 1e6:
                notes += ["The likelihood has no peak, and still rises here. Use the intervals."]
            if self.dual:
                low, high = np.array(self.dual.confidence_interval(method="calibrated"))[:, 0]
                notes += [
                    f"Given extinction there are two maxima of equal height: R = {R:.4g}, and "
                    f"R = {self.dual.value[0]:.4g} ({low:.4g} to {high:.4g}) with the same k, "
                    "which is in .dual. The sizes cannot tell them apart."
                ]
        elif self.dual:
            notes += ["Given extinction each has a second maximum, with R ≥ 1: see .dual."]
        return notes


def summarise(
    maximum: Maximum,
    method: str,
    doubts: dict[str, Values],
    remark: str = "",
    dual: OffspringFit | None = None,
) -> OffspringFit:
    """The estimate at a maximum. `doubts` has a flag for each of its rows under each sentence."""
    R, k = natural(*maximum.peak.point)
    variances = np.diagonal(maximum.covariance()).T
    errors = np.sqrt(np.where(maximum.interior & (variances > 0), variances, np.nan))
    excess = maximum.excess()
    doubts = doubts | {_MISFIT: excess > _MUCH_EXCESS}
    return OffspringFit(
        maximum.spread(np.array([R, k])),
        maximum.spread(errors * [R, k * (1 + k)]),  # by the delta method
        names=("R", "k"),
        method=method,
        remark=remark,
        log_likelihood=maximum.spread(maximum.peak.value),
        dual=dual,
        _maximum=maximum,
        _calibration=Calibration(
            "the profile likelihood with Student's t and a sandwich variance",
            partial(_calibrated, maximum, excess),
            " ".join(sentence for sentence, flags in doubts.items() if flags.any()),
            maximum.spread(np.any(list(doubts.values()), axis=0)) == 1,
        ),
    )
