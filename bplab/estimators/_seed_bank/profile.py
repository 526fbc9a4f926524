"""The profile likelihood of surveys with hidden seeds, and its intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.types import Counts, Floats
from bplab._numerics.profile import End, find_end
from bplab.estimators._seed_bank.likelihood import Surveys

_FARTHEST = 1e4  # units from the estimate, at which a parameter with no limit is given up
_LONGEST_UNIT = 0.25  # for a and a'b/b', whose standard errors can exceed the range of a
_RIVALS = 3  # starts beside the last point. More would miss fewer ridges, and take longer
_HIGHER = 1e-3  # a ridge that lowers √deviance by less than this is taken for the same one


@dataclass(frozen=True, eq=False)
class Profile:
    """Surveys with their maxima. In each problem, `which` is its survey and `k` its parameter."""

    surveys: Surveys
    points: Floats
    heights: Floats

    def fall(
        self, which: Counts, k: Counts, values: Floats, hints: Floats, rivals: int = _RIVALS
    ) -> tuple[Floats, Floats]:
        """The deviance with the parameter held at `values`, and the best point there.

        The maximisation starts from the hint, and from so many rival starts.
        """
        fixed = np.where(np.arange(self.points.shape[1]) == k[:, None], values[:, None], np.nan)
        points, heights = self.surveys.best(which, fixed, hints, rivals)
        return np.maximum(2 * (self.heights[which] - heights), 0), points

    def ends(self, which: Counts, k: Counts, errors: Floats, roots: Floats) -> Floats:
        """The least and the greatest values at which the deviance is at most `roots` squared."""
        # There are two searches for each problem: first all those downwards, then those upwards.
        side = np.repeat([-1, 1], len(k))
        which, k = np.tile(which, 2), np.tile(k, 2)
        errors, z = np.tile(errors, 2), np.tile(roots, 2)
        model, estimate = self.surveys.model, self.points[which, k]
        unit = np.fmin(errors, np.where(model.curved[k], _LONGEST_UNIT, 1 + np.abs(estimate)))
        allowed = self.surveys.lower[k], model.upper[k]
        limit = np.clip(estimate + side * _FARTHEST * unit, *allowed)

        def search(rows: Counts, points: Floats, deviances: Floats, rivals: int) -> End:
            surveys, held = which[rows], k[rows]
            return find_end(
                lambda i, values, hints: self.fall(surveys[i], held[i], values, hints, rivals),
                origin=End(points[np.arange(len(rows)), held], points),
                origin_deviance=deviances,
                step=unit[rows],
                limit=limit[rows],
                z=z[rows],
            )

        # Following one ridge is quick.
        peaks, deviances = self._outermost_peaks(which, k, side, z)
        ends, points = search(np.arange(len(k)), peaks, deviances, rivals=0)

        # Rival starts, twice as far out or else at that end, show if a higher ridge leads further.
        rows = np.flatnonzero(ends != limit)
        further = np.clip(2 * ends - estimate, *allowed)
        for values, hints in ((further, points), (ends.copy(), self.points[which])):
            deviances, found = self.fall(which[rows], k[rows], values[rows], hints[rows])
            higher = np.sqrt(deviances) < z[rows] - _HIGHER
            onward = search(rows[higher], found[higher], deviances[higher], _RIVALS)
            ends[rows[higher]], rows = onward.values, rows[~higher]
        return ends.reshape(2, -1)

    def _outermost_peaks(
        self, which: Counts, k: Counts, side: Counts, z: Floats
    ) -> tuple[Floats, Floats]:
        """Of the local maxima with √deviance < z, the farthest to each side, and its deviance.

        The values that the likelihood ratio test accepts need not form one interval.
        """
        surveys, rows = np.unique(which, return_inverse=True)
        others, heights = self.surveys.peaks(surveys, np.full_like(self.points[surveys], np.nan))
        peaks = np.hstack([self.points[which, None], others[rows]])
        falls = np.maximum(self.heights[surveys, None] - heights, 0)[rows]
        deviances, each = np.c_[np.zeros(len(k)), 2 * falls], np.arange(len(k))
        outwards = side[:, None] * peaks[each, :, k]
        farthest = np.where(deviances < z[:, None] ** 2, outwards, -np.inf).argmax(axis=1)
        return peaks[each, farthest], deviances[each, farthest]
