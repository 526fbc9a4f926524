"""The profile likelihood of surveys with hidden seeds, and where it has fallen by a given depth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.types import Counts, Floats
from bplab.estimators._seed_bank.likelihood import Surveys

_FARTHEST = 1e4  # units from the estimate, at which a parameter with no limit is given up
_CLOSE = 1e-4  # in the root of the fall, which is on the scale of standard errors


@dataclass(frozen=True, eq=False)
class Profile:
    """Surveys with their maxima. In each problem, `which` is its survey and `k` its parameter."""

    surveys: Surveys
    points: Floats
    heights: Floats

    def fall(
        self, which: Counts, k: Counts, values: Floats, hints: Floats, rivals: int = 3
    ) -> tuple[Floats, Floats]:
        """Twice the fall in log-likelihood with the parameter held, and the best point there.

        The search starts from the hint, and from so many rival starts.
        """
        fixed = np.where(np.arange(self.points.shape[1]) == k[:, None], values[:, None], np.nan)
        points, heights = self.surveys.best(which, fixed, hints, rivals)
        return np.maximum(2 * (self.heights[which] - heights), 0), points

    def ends(self, which: Counts, k: Counts, errors: Floats, roots: Floats) -> Floats:
        """The least and the greatest values at which the fall is at most `roots` squared."""
        model, centres = self.surveys.model, self.points[which, k]
        units = np.fmin(errors, np.where(model.curved[k], 0.25, 1 + np.abs(centres)))
        # The accepted values need not form one interval: set out from the outermost accepted peak.
        surveys, rows = np.unique(which, return_inverse=True)
        peaks, heights = self.surveys.peaks(surveys, self.points[surveys] * np.nan)
        falls = np.c_[0 * centres, 2 * (self.heights[surveys, None] - heights)[rows]]
        peaks = np.hstack([self.points[which, None], peaks[rows]])
        places = np.where(
            falls < roots[:, None] ** 2, peaks[np.arange(len(k)), :, k], centres[:, None]
        )
        each, steps = np.tile(np.arange(len(k)), 2), np.r_[-units, units]
        points = peaks[each, np.r_[places.argmin(axis=1), places.argmax(axis=1)]]
        which, k, roots = which[each], k[each], roots[each]
        limits = np.clip(centres[each] + _FARTHEST * steps, self.surveys.lower[k], model.upper[k])
        # Following one ridge is quick. Rival starts, twice as far out and then at the end that was
        # found, show whether a higher ridge leads further.
        points = self._walk(which, k, points, steps, limits, roots, rivals=0)
        ends = points[np.arange(len(k)), k]
        further = np.clip(2 * ends - centres[each], self.surveys.lower[k], model.upper[k])
        rows = np.flatnonzero(ends != limits)
        falls, found = self.fall(which[rows], k[rows], further[rows], points[rows])
        points[rows] = np.where((falls < roots[rows] ** 2)[:, None], found, points[rows])
        points = self._walk(which, k, points, steps, limits, roots, rivals=3)
        return points[np.arange(len(k)), k].reshape(2, -1)

    def _walk(
        self,
        which: Counts,
        k: Counts,
        points: Floats,
        steps: Floats,
        limits: Floats,
        roots: Floats,
        rivals: int,
    ) -> Floats:
        """From accepted points, step outwards past the end, and close in by false position.

        Each search starts where the last one ended, which SciPy's root finders do not provide for.
        """
        points, steps = points.copy(), steps.copy()
        values = points[np.arange(len(k)), k]
        sides = np.array([values, limits])  # the last value accepted, and the last refused
        misses = np.array([-roots, roots * np.nan])
        rows, last = np.flatnonzero(values != limits), np.full(len(k), -1)
        for turn in range(60):
            if not rows.size:
                break
            (near, far), (below, above) = sides[:, rows], misses[:, rows]
            onward = np.clip(near + steps[rows], np.minimum(near, far), np.maximum(near, far))
            trial = np.where(np.isnan(above), onward, near + (far - near) * below / (below - above))
            trial = near if rivals and not turn else trial
            fall, points[rows] = self.fall(which[rows], k[rows], trial, points[rows], rivals)
            miss = np.fmin(np.sqrt(fall) - roots[rows], 2 * roots[rows])
            side = (miss > 0).astype(int)
            misses[1 - side, rows] /= np.where(side == last[rows], 2, 1)  # the Illinois rule
            sides[side, rows], misses[side, rows], last[rows] = trial, miss, side
            steps[rows] *= 2
            gap = np.abs(sides[1, rows] - sides[0, rows])
            rows = rows[(np.abs(miss) > _CLOSE) & (gap > 1e-7 * np.abs(trial))]
        return points
