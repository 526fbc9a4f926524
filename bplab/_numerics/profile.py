"""The ends of profile likelihood intervals, for a batch of problems at once.

Hold one parameter at a value, and maximise the log-likelihood over the others. Twice its fall from
the overall maximum is the *deviance*, and the interval holds the values with √deviance ≤ z. That
root is a straight line if the likelihood is normal, so the secant method finds z in a few steps.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bplab._core.types import Counts, Floats

# deviance(rows, values, starts) holds the parameter of the searches `rows` at `values`, and
# maximises from the points `starts`. It returns the deviances, and the points that it reached.
Deviance = Callable[[Counts, Floats, Floats], tuple[Floats, Floats]]

_MOST_STEPS = 60  # enough to double a step up to any limit, and then to bisect
_CLOSE = 1e-4  # of √deviance to z. One more secant step follows, and gains about two digits
_NARROW = 1e-7  # a bracket of this share of its distance holds a jump in the deviance


class End(NamedTuple):
    """Where each search ended, and the best point that it found near there."""

    values: Floats
    points: Floats


def find_end(
    deviance: Deviance,
    *,
    origin: End,
    origin_deviance: Floats,
    step: Floats,
    limit: Floats,
    z: Floats,
) -> End:
    """Go from a value inside each interval towards `limit`, until √deviance reaches z.

    The result is exactly `limit` if the interval reaches that far. `step` is the first distance
    to try. Each maximisation starts where the last one ended, so the search follows one ridge of
    the likelihood: where there may be several, search from each.
    """
    direction, room = np.sign(limit - origin.values), np.abs(limit - origin.values)

    def value_at(distance: Floats) -> Floats:
        return np.where(distance == room, limit, origin.values + direction * distance)

    # All of these are distances from the origin. The end lies between `inside` and `outside`.
    inside, outside = np.zeros(room.shape), np.full(room.shape, np.inf)
    distance, previous = np.minimum(step, room), np.zeros(room.shape)
    previous_root, points = np.sqrt(origin_deviance), origin.points.copy()
    rows = np.flatnonzero(room > 0)
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        here, target = distance[rows], z[rows]
        found, reached = deviance(rows, value_at(distance)[rows], points[rows])
        root = np.sqrt(found)
        within = root < target
        inside[rows[within]], outside[rows[~within]] = here[within], here[~within]
        near = root < 2 * target  # a point from far outside is a poor start
        points[rows[near]] = reached[near]

        with np.errstate(divide="ignore", invalid="ignore"):  # a flat or infinite deviance
            slope = (root - previous_root[rows]) / (here - previous[rows])
            secant = here + (target - root) / slope
        bracketed = (inside[rows] < secant) & (secant < outside[rows])
        close = np.abs(root - target) < _CLOSE
        otherwise = np.where(close, here, (inside[rows] + outside[rows]) / 2)
        farthest = np.minimum(2 * here + step[rows], room[rows])
        distance[rows] = np.minimum(np.where(bracketed, secant, otherwise), farthest)
        previous[rows], previous_root[rows] = here, root

        narrow = outside[rows] - inside[rows] < _NARROW * here
        rows = rows[~(close | narrow | (inside[rows] == room[rows]))]
    return End(value_at(distance), points)
