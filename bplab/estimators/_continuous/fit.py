"""The fit of rates by maximum likelihood, with its two intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.estimate import Estimate, Interval, student_quantile
from bplab._core.notes import NotConverged, Note
from bplab._core.signatures import public_signature
from bplab._core.types import Counts, Floats, Mask, Values
from bplab.estimators._continuous.search import Peak


@dataclass(frozen=True, eq=False)
class Batch:
    """A peak, and the shape of the caller's batch, in which some samples may have no estimate."""

    peak: Peak
    shape: tuple[int, ...]

    def filled(self, values: Values, missing: Any = np.nan) -> Values:
        """Values for the samples of the peak, laid out as the batch. One parameter has no axis."""
        rest = () if values.shape[1:] == (1,) else values.shape[1:]
        full = np.full((math.prod(self.shape), *values.shape[1:]), missing)
        full[self.peak.samples] = values
        return full.reshape((*self.shape, *rest))[()]

    def interval(self, z: Values) -> Floats:
        """The profile interval. An end at the edge of the search for w is no limit at all."""
        likelihood, ends = self.peak.likelihood, self.peak.profile_interval(z)
        if np.isfinite(likelihood.high[-1]):
            w = ends[..., -1]
            w[w == likelihood.low[-1]], w[w == likelihood.high[-1]] = 0, np.inf
        return np.array([self.filled(end) for end in ends])


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RateFit(Estimate):
    """An `Estimate` of rates by maximum likelihood, whose intervals come from its profiles.

    The standard errors are from the observed information. They are NaN if a rate is estimated at
    an end of its range, where the intervals are still given.

    Attributes
    ----------
    log_likelihood : float or ndarray
        At the maximum.
    """

    log_likelihood: Values
    _batch: Batch

    def _interval(self, level: float) -> Interval:
        return Interval(*self._batch.interval(special.ndtri((1 + level) / 2)))

    def _diagnose(self) -> Iterator[Note]:
        peak = self._batch.peak
        edge = (peak.points == peak.likelihood.low) | (peak.points == peak.likelihood.high)
        flags = np.zeros((len(edge), len(self.names)), dtype=bool)
        flags[:, : edge.shape[1]] = edge
        yield from self._boundary_notes(self._batch.filled(flags, False))
        if not peak.converged.all():
            yield NotConverged(where=self._batch.filled(~peak.converged, False))


@dataclass(eq=False)
class SandwichProfile(Calibration):
    """The profile interval with t √max(V, 1) for z, where V is the variance ratio of chapter 8."""

    batch: Batch
    observations: Counts  # in each sample of the batch
    doubts: Callable[[Peak], Iterable[tuple[type[Note], Mask]]]
    name = "the profile likelihood with Student's t and a sandwich variance"

    def interval(self, level: float) -> Values:
        """The two ends."""
        peak = self.batch.peak
        t = student_quantile(np.maximum(self.observations[peak.samples, None] - 1, 1), level)
        return self.batch.interval(t * np.sqrt(np.fmax(peak.variance_ratio, 1)))

    def diagnose(self) -> list[Note]:
        """The checks of the fit."""
        found = self.doubts(self.batch.peak)
        return [doubt(where=self.batch.filled(where, False)) for doubt, where in found]


def fit_at(batch: Batch, **fields: Any) -> RateFit:
    """The estimate at a peak. `fields` are the rest of an `Estimate`."""
    peak = batch.peak
    return RateFit(
        batch.filled(peak.points @ peak.likelihood.weights.T),
        batch.filled(np.where(peak.interior[:, None], peak.errors, np.nan)),
        log_likelihood=batch.filled(peak.heights),
        _batch=batch,
        **fields,
    )
