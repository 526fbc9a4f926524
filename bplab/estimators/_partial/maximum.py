"""The maximum of the likelihood of detected counts, and the ends of its profiles.

The search is over *points* (log m, logit p, w), where w = 1 - Eζ/m is from 0 to 1. That is chapter
1's assumption 2, that detection does not raise the mean number of offspring.

The *floor* q = p Eζ/m = 1 - θ Eξ/m is the lower bound for p of Theorem 12.9. For its profile the
points are (log m, logit q, w), where w now says how far p is from q towards its own upper limit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy import special

from bplab._core.types import Counts, Floats, Values
from bplab._numerics import newton
from bplab._numerics.profile import End, find_end
from bplab.estimators._partial.likelihood import log_likelihood, transforms

# The filter needs ever more nodes as p nears 0 or 1, while the likelihood hardly changes there.
LEAST_P, MOST_P = 0.05, 0.99
LOW = np.array([np.log(1e-3), special.logit(LEAST_P), 0])
HIGH = np.array([np.log(1e3), special.logit(MOST_P), 1])
ACCURACY = 1e-3  # of the log-likelihood, which moves the end of an interval by 0.03 %
_FINENESSES = 1, 2, 4
_STARTS = np.array([(0, special.logit(p), w) for p, w in product((0.2, 0.5, 0.9), (0.1, 0.6))])
_LEAST_CURVATURE = 0.01  # for a direction in which the likelihood is flat, in units of `scales`
_DIFFERENCE = 0.01  # the step of a finite difference, in units of `scales`
_PAIRS = list(combinations(range(3), 2))
_STENCIL = np.vstack(
    [np.zeros(3), np.eye(3), -np.eye(3), *(np.eye(3)[[*x]].sum(0) for x in _PAIRS)]
)


@dataclass(frozen=True)
class Surface:
    """The log-likelihood of each row of `y`, as an objective for Newton's method."""

    y: Floats
    initial: int | None
    fineness: Floats
    by_floor: bool = False

    def __getitem__(self, rows: Counts) -> Surface:
        return replace(self, y=self.y[rows], fineness=self.fineness[rows])

    @property
    def scales(self) -> Floats:
        """The rough size of each coordinate's error. Only that of log m falls with the counts."""
        of_m = np.minimum(10 / np.sqrt(self.y.sum(axis=1)), 1)
        return np.stack(np.broadcast_arrays(of_m, 1, 0.3), axis=1)

    def parameters(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Eξ, Eζ and p."""
        m, chance, w = np.exp(points[:, 0]), special.expit(points[:, 1]), points[:, 2]
        q, p = (
            (chance, chance + w * (MOST_P - chance))
            if self.by_floor
            else (chance * (1 - w), chance)
        )
        return m * (1 - q) / (1 - p), m * q / p, p

    def value(self, rows: Counts, points: Floats) -> Floats:
        """The log-likelihoods."""
        a, b, p = self.parameters(points)
        return log_likelihood(self.y[rows], a, b, p, self.initial, self.fineness[rows])

    def derivatives(self, rows: Counts, points: Floats) -> tuple[Floats, Floats]:
        """The gradient, and a root of the information, which is made positive where it is not."""
        scales = self.scales[rows]
        h = _DIFFERENCE * scales
        centres = np.clip(points, LOW + 2 * h, HIGH - 2 * h)
        around = centres[:, None] + _STENCIL * h[:, None]
        values = self.value(rows.repeat(len(_STENCIL)), around.reshape(-1, 3))
        middle, up, down, both = np.split(values.reshape(-1, len(_STENCIL)), [1, 4, 7], axis=1)
        hessian = (up + down - 2 * middle)[:, None] * np.eye(3)
        for (i, j), corner in zip(_PAIRS, both.T, strict=True):
            hessian[:, i, j] = hessian[:, j, i] = corner - up[:, i] - up[:, j] + middle[:, 0]
        gradient = (up - down) / 2 + np.einsum("rij,rj->ri", hessian, (points - centres) / h)

        sizes, directions = newton.principal_curvatures(hessian / _DIFFERENCE**2, _LEAST_CURVATURE)
        roots = np.sqrt(sizes)
        return gradient / h, roots[:, :, None] * directions.swapaxes(1, 2) / scales[:, None]

    def log_information(self, points: Floats) -> Floats:
        """The log of the observed information about log m alone, or NaN if there is none."""
        rows, h = np.arange(len(points)), _DIFFERENCE * self.scales * [1, 0, 0]
        down, middle, up = (self.value(rows, points + side * h) for side in (-1, 0, 1))
        bend = 2 * middle - down - up
        return np.log(np.where(bend > 0, bend, np.nan) / h[:, 0] ** 2)

    def climb(self, starts: Floats, held: Values = False) -> newton.Maximum:
        """The local maximum of each row, with the coordinates that are `held` as they start."""
        low, high = np.where(held, starts, LOW), np.where(held, starts, HIGH)
        return newton.maximise(self, starts, low, high, tolerance=ACCURACY, longest_step=1)


@dataclass(frozen=True)
class Peak:
    """The maximum of each row, and by how much a finer filter changes its log-likelihood."""

    surface: Surface
    points: Floats
    values: Floats
    errors: Floats

    def transforms(self) -> Floats:
        """Where each count lies in the fitted model's prediction of it, from 0 to 1."""
        surface = self.surface
        a, b, p = surface.parameters(self.points)
        return transforms(surface.y, a, b, p, surface.initial, surface.fineness)

    def covariance(self) -> Floats:
        """The inverse of the observed information, with the coordinates on a bound held there."""
        free = (self.points > LOW) & (self.points < HIGH)
        _, root = self.surface.derivatives(np.arange(len(free)), self.points)
        both_free = free[:, :, None] & free[:, None, :]
        inverse = np.linalg.inv(np.where(both_free, root.swapaxes(1, 2) @ root, np.eye(3)))
        return np.where(both_free, inverse, np.nan)

    def ends(
        self, z: Values, coordinates: list[int], limits: Floats, adjust: bool = False
    ) -> Floats:
        """Where √deviance reaches z, as each of the coordinates goes towards its limit.

        Fitting m takes some of the slow variation out of the residuals, so they seem to zigzag
        more, and p̂ is too low. To `adjust` the profile of p for that, as a restricted likelihood
        does, subtract half the log of the information about m. It is only allowed to widen.
        """
        rows = np.tile(np.arange(len(self.points)), len(coordinates))
        which, limit = (np.repeat(each, len(self.points)) for each in (coordinates, limits))
        at_peak = self.surface.log_information(self.points) if adjust else None

        def deviance(searches: Counts, fixed: Floats, starts: Floats) -> tuple[Floats, Floats]:
            held, surface = np.arange(3) == which[searches, None], self.surface[rows[searches]]
            best = surface.climb(np.where(held, fixed[:, None], starts), held)
            found = 2 * (self.values[rows[searches]] - best.values)
            if at_peak is not None:
                found += np.fmin(surface.log_information(best.points) - at_peak[rows[searches]], 0)
            return np.maximum(found, 0), best.points

        found = find_end(
            deviance,
            origin=End(self.points[rows, which], self.points[rows]),
            origin_deviance=np.zeros(len(rows)),
            step=self.surface.scales[rows, which] * np.where(which == 0, 0.2, 1),
            limit=limit,
            z=np.broadcast_to(z, len(self.points))[rows],
        )
        return found.values.reshape(len(coordinates), len(self.points))

    def most_p(self, z: Values) -> Floats:
        """The adjusted upper end for logit p."""
        return self.ends(z, [1], HIGH[[1]], adjust=True)[0]

    def least_floor(self, z: Values) -> Floats:
        """The lower end for logit q."""
        p = special.expit(self.points[:, 1])
        q = np.clip(p * (1 - self.points[:, 2]), LEAST_P, p)
        w = np.clip((p - q) / np.maximum(MOST_P - q, np.finfo(float).eps), 0, 1)
        points = np.c_[self.points[:, 0], np.where(q > LEAST_P, special.logit(q), LOW[1]), w]
        by_floor = replace(self, surface=replace(self.surface, by_floor=True), points=points)
        return by_floor.ends(z, [1], LOW[[1]])[0]


def find_peak(y: Floats, initial: int | None) -> Peak:
    """Climb from the best of a few starts. Climb on with a finer filter if that changes the top."""
    rows = np.arange(len(y))
    surface = Surface(y, initial, np.ones(len(y)))
    pooled = y[:, 1:].sum(axis=1) / y[:, :-1].sum(axis=1)
    starts = np.clip(_STARTS + np.outer(np.log(pooled), [1, 0, 0])[:, None], LOW, HIGH)
    heights = surface.value(rows.repeat(len(_STARTS)), starts.reshape(-1, 3))
    points = starts[rows, heights.reshape(-1, len(_STARTS)).argmax(axis=1)]
    values, errors = np.empty(len(y)), np.empty(len(y))
    for fineness in _FINENESSES:
        surface.fineness[rows] = fineness
        points[rows], values[rows], _ = surface[rows].climb(points[rows])
        finer = replace(surface, fineness=2 * surface.fineness).value(rows, points[rows])
        errors[rows] = np.abs(finer - values[rows])
        rows = rows[errors[rows] > ACCURACY]
    return Peak(surface, points, values, errors)
