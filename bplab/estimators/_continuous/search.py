"""The maximum and the profile intervals of a likelihood in one or two rates, for a batch."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bplab._core.types import Counts, Floats, Mask
from bplab._numerics import newton
from bplab._numerics.profile import End, find_end

NUDGE = 1e-3  # standard errors: the step over which the change of the score gives the curvature
_FLAT = 1e-2 * NUDGE**2  # the least curvature over a nudge: that of an error ten times as large
_CLIFF = 3  # times z. A greater √deviance is cut to it, or the secant method would only creep
_FARTHEST = 100  # standard errors. An interval that reaches so far is taken to have no end
_LEAST_RISE = 1e-9  # in ℓ, for the estimate: it is then within 1e-4 standard errors, and steps on
_LEAST_PROFILE_RISE = 1e-5  # only the height is needed, and the last Newton step squares its error


class Likelihood(ABC):
    """Log-likelihoods that are sums over observations. `rows` picks samples of the batch.

    A point holds one or two rates, within the box from `low` to `high`. Each parameter that is
    reported is a row of `weights` times the point.
    """

    low: Floats
    high: Floats
    weights: Floats

    @abstractmethod
    def terms(self, rows: Counts, points: Floats) -> tuple[Floats, Floats]:
        """ℓ at each point, and the score of each observation: (rows, observations, rates)."""

    @abstractmethod
    def scales(self, rows: Counts, points: Floats) -> Floats:
        """At each point, independent steps of roughly a standard error, none out of the box."""

    def value(self, rows: Counts, points: Floats, /) -> Floats:
        """ℓ at each point."""
        return self.terms(rows, points)[0]

    def derivatives(self, rows: Counts, points: Floats, /) -> tuple[Floats, Floats]:
        """The score, and A with A'A the observed information, made positive definite."""
        nudges = NUDGE * self.scales(rows, points)
        score = self.terms(rows, points)[1].sum(axis=1)
        moved = [self.terms(rows, points + each)[1].sum(axis=1) for each in nudges.swapaxes(0, 1)]
        curvature = (score[:, None] - np.stack(moved, axis=1)) @ nudges.swapaxes(1, 2)
        sizes, axes = newton.principal_curvatures((curvature + curvature.swapaxes(1, 2)) / 2, _FLAT)
        root = axes * np.sqrt(sizes)[:, None]
        return score, np.linalg.solve(nudges, root).swapaxes(1, 2)


@dataclass(eq=False)
class _OnLines:
    """A likelihood along the lines base + u · direction, on which one parameter is constant.

    Each line is inside the box for u from `low` to `high`.
    """

    likelihood: Likelihood
    samples: Counts
    base: Floats
    direction: Floats

    def __post_init__(self) -> None:
        moves = self.direction != 0
        walls = np.array([self.likelihood.low - self.base, self.likelihood.high - self.base])
        near, far = np.sort(walls[..., moves] / self.direction[moves], axis=0)
        self.low, self.high = near.max(axis=1, keepdims=True), far.min(axis=1, keepdims=True)
        # Each value comes with its slope, which the next Newton step will usually ask for.
        self._last_u, self._last_slope = np.full((2, len(self.base), 1), np.nan)

    def points(self, rows: Counts, u: Floats) -> Floats:
        on_line = self.base[rows] + u * self.direction
        return np.clip(on_line, self.likelihood.low, self.likelihood.high)

    def value(self, rows: Counts, u: Floats, /) -> Floats:
        heights, self._last_slope[rows] = self._height_and_slope(rows, self.points(rows, u))
        self._last_u[rows] = u
        return heights

    def derivatives(self, rows: Counts, u: Floats, /) -> tuple[Floats, Floats]:
        """The slope, and the root of the curvature, from one nudge along the line."""
        if (moved := self._last_u[rows, 0] != u[:, 0]).any():
            self.value(rows[moved], u[moved])
        points, slope = self.points(rows, u), self._last_slope[rows]
        scales = self.likelihood.scales(self.samples[rows], points)
        nudge = NUDGE / np.linalg.norm(self.direction @ np.linalg.inv(scales), axis=1)[:, None]
        nudge[self.high[rows] - u < u - self.low[rows]] *= -1  # away from the nearer wall
        change = self._height_and_slope(rows, points + nudge * self.direction)[1] - slope
        return slope, np.sqrt(np.maximum(np.abs(change * nudge), _FLAT) / nudge**2)[..., None]

    def _height_and_slope(self, rows: Counts, points: Floats) -> tuple[Floats, Floats]:
        heights, scores = self.likelihood.terms(self.samples[rows], points)
        return heights, scores.sum(axis=1) @ self.direction[:, None]


@dataclass(frozen=True, eq=False)
class Peak:
    """The maximum of the likelihood of each sample that has one: those of `samples`."""

    likelihood: Likelihood
    samples: Counts
    points: Floats
    heights: Floats
    converged: Mask

    @classmethod
    def above(cls, likelihood: Likelihood, samples: Counts, start: Floats) -> Peak:
        """Climb from a start for each of the samples."""
        found = newton.maximise(
            _Chosen(likelihood, samples),
            start,
            likelihood.low,
            likelihood.high,
            tolerance=_LEAST_RISE,
        )
        return cls(likelihood, samples, *found)

    @property
    def interior(self) -> Mask:
        """Whether no rate is at an end of its range."""
        inside = (self.likelihood.low < self.points) & (self.points < self.likelihood.high)
        return np.all(inside, axis=1)

    @cached_property
    def _spread(self) -> Floats:
        """A⁻¹, whose product with its transpose is the inverse of the information."""
        root = self.likelihood.derivatives(self.samples, self.points)[1]
        return np.asarray(np.linalg.inv(root), dtype=float)

    @property
    def errors(self) -> Floats:
        """The standard error of each parameter, by the observed information."""
        return np.linalg.norm(self.likelihood.weights @ self._spread, axis=2)

    @cached_property
    def variance_ratio(self) -> Floats:
        """The sandwich variance of each parameter, over the model's. It is 1 on the boundary."""
        scores = self.likelihood.terms(self.samples, self.points)[1]
        influence = (scores @ self._spread) @ (self.likelihood.weights @ self._spread).swapaxes(
            1, 2
        )
        return np.where(self.interior[:, None], (influence**2).sum(axis=1) / self.errors**2, 1)

    def profile_interval(self, z: Floats) -> Floats:
        """The ends at which √deviance = z, in the shape (2, samples, parameters)."""
        errors, box = self.errors, np.array([self.likelihood.low, self.likelihood.high])
        z, ends = np.broadcast_to(z, errors.shape), np.empty((2, *errors.shape))
        for k, weights in enumerate(self.likelihood.weights):
            used = weights != 0
            limits = np.sort(box[:, used] * weights[used], axis=0).sum(axis=1)
            origin = End(self.points @ weights, self.points)
            for side, limit in enumerate(limits):
                reach = origin.values + np.sign(limit) * _FARTHEST * errors[:, k]
                farthest = np.where(np.isinf(limit), reach, limit)
                found = find_end(
                    partial(self._deviance, weights, (_CLIFF * z[:, k]) ** 2),
                    origin=origin,
                    origin_deviance=np.zeros(len(z)),
                    step=errors[:, k],
                    limit=farthest,
                    z=z[:, k],
                ).values
                ends[side, :, k] = np.where(found == farthest, limit, found)
        return ends

    def _deviance(
        self, weights: Floats, most: Floats, rows: Counts, values: Floats, starts: Floats
    ) -> tuple[Floats, Floats]:
        """Twice the fall to the best points with weights · point = value, and those points."""
        likelihood, samples = self.likelihood, self.samples[rows]
        points = values[:, None] * weights / (weights @ weights)
        if len(weights) == 1:
            heights = likelihood.value(samples, points)
        else:
            direction = np.array([-weights[1], weights[0]])
            lines = _OnLines(likelihood, samples, points, direction)
            # Start on the ridge of the likelihood, which in a large census is very narrow.
            ridge = np.einsum("rij,rj->ri", self._spread[rows], weights @ self._spread[rows])
            starts = starts + ((values - starts @ weights) / (ridge @ weights))[:, None] * ridge
            start = starts @ direction[:, None] / (direction @ direction)
            u, heights, _ = newton.maximise(
                lines, start, lines.low, lines.high, tolerance=_LEAST_PROFILE_RISE
            )
            points = lines.points(np.arange(len(rows)), u)
        return np.clip(2 * (self.heights[rows] - heights), 0, most[rows]), points


@dataclass(frozen=True, eq=False)
class _Chosen:
    """Some samples of a likelihood, numbered from 0 as the solver numbers its problems."""

    likelihood: Likelihood
    samples: Counts

    def value(self, rows: Counts, points: Floats, /) -> Floats:
        return self.likelihood.value(self.samples[rows], points)

    def derivatives(self, rows: Counts, points: Floats, /) -> tuple[Floats, Floats]:
        return self.likelihood.derivatives(self.samples[rows], points)
