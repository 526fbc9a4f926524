"""Newton's method within bounds, for a batch of problems at once.

At each point the objective is replaced by its quadratic approximation, and that is maximised
exactly within a box: the bounds, cut down to a trust region. The region shrinks after a step on
which the approximation was poor, and grows after one on which it was good.

Points have the shape (problems, parameters). A parameter that ends on a bound equals it exactly.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values

_MOST_STEPS = 400  # most problems take under ten, but a curved valley can take hundreds
_POOR, _GOOD = 0.1, 0.5  # the actual rise of a step, as a share of the predicted one
_ROUNDING = 1e-13  # a change by this share of the objective may be only rounding error
_ON_BOUND = 1e-10  # a step that ends so near a bound is taken to have missed it by rounding
_LEAST_SLOPE = 1e-10  # that frees a parameter from a bound; rounding could free it again and again


class Objective(Protocol):
    """A batch of functions to maximise. `rows` says which problems the points belong to."""

    def value(self, rows: Counts, points: Floats, /) -> Floats:
        """The value at each point, which is -∞ at one that is not allowed."""

    def derivatives(self, rows: Counts, points: Floats, /) -> tuple[Floats, Floats]:
        """The gradients, and matrices A of full column rank with A'A near minus the Hessian.

        The solver never forms A'A, which would square the condition number.
        """


class Maximum(NamedTuple):
    """Where each search ended, the objective there, and whether it met the tolerance."""

    points: Floats
    values: Floats
    converged: Mask


def maximise(
    objective: Objective,
    start: Floats,
    low: Values,
    high: Values,
    *,
    tolerance: Values,
    longest_step: float = np.inf,
    linear: Mask | None = None,
) -> Maximum:
    """The local maximum above each start, with low ≤ point ≤ high.

    Parameters
    ----------
    objective : Objective
    start : ndarray, shape (problems, parameters)
    low, high : array_like
        They broadcast to that shape. Equal bounds hold a parameter fixed.
    tolerance : float, or one for each problem
        The least change in the objective that counts. A search ends with the first step whose
        predicted rise is no more, and takes that step unless the objective falls by more.
    longest_step : float
        The most that a parameter may change in one step.
    linear : ndarray of bool, shape (parameters,)
        Those in which the model is linear, if the others bend the objective into a curved valley.
        Each step is then followed by one in these alone, which returns to the valley's floor.
    """
    low, high = np.broadcast_to(low, start.shape), np.broadcast_to(high, start.shape)
    tolerance = np.broadcast_to(tolerance, len(start))
    rows, points = np.arange(len(start)), np.clip(start, low, high)
    values, radius = objective.value(rows, points), np.full(len(start), np.inf)
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        here = points[rows]
        box = (
            np.maximum(low[rows], here - longest_step),
            np.minimum(high[rows], here + longest_step),
        )
        trial, predicted, length = _step(objective, rows, here, *box, radius[rows])
        if linear is not None:
            box = np.where(linear, box[0], trial), np.where(linear, box[1], trial)
            trial = _step(objective, rows, trial, *box, radius[rows])[0]

        reached = objective.value(rows, trial)
        with np.errstate(invalid="ignore"):  # from -∞ to -∞ is NaN, which fails each test below
            rise = reached - values[rows]
        negligible = tolerance[rows] + _ROUNDING * np.abs(np.where(np.isinf(reached), 0, reached))
        going = predicted > negligible
        accepted = rise > np.where(going, 0, -negligible)
        points[rows[accepted]], values[rows[accepted]] = trial[accepted], reached[accepted]

        grown = np.where(rise > _GOOD * predicted, 4 * length, 0)
        radius[rows] = np.where(rise > _POOR * predicted, np.fmax(radius[rows], grown), length / 4)
        rows = rows[going]
    converged = np.ones(len(start), dtype=bool)
    converged[rows] = False
    return Maximum(points, values, converged)


def principal_curvatures(hessian: Floats, least: float) -> tuple[Floats, Floats]:
    """The sizes of the eigenvalues, raised to `least`, and the eigenvectors as columns.

    Away from a peak, or on a bound, a function may curve upwards in some direction, and Newton's
    step would then go downhill. With the sizes in place of the eigenvalues it goes uphill.
    """
    curvatures, directions = np.linalg.eigh(hessian)
    return np.maximum(np.abs(curvatures), least), directions


def _step(
    objective: Objective, rows: Counts, points: Floats, low: Floats, high: Floats, radius: Floats
) -> tuple[Floats, Floats, Floats]:
    """The peak of the quadratic approximation within the box, its rise, and the step's length.

    Lengths are in units that give each parameter a curvature of 1. For a log-likelihood, that is
    the standard error that the parameter would have if the others were known.
    """
    gradient, root = objective.derivatives(rows, points)
    scale = np.sqrt(np.einsum("rij,rij->rj", root, root))
    gradient, root = gradient / scale, root / scale[:, None, :]
    to_low, to_high, radius = (low - points) * scale, (high - points) * scale, radius[:, None]

    step = _quadratic_peak(gradient, root, np.fmax(to_low, -radius), np.fmin(to_high, radius))

    rise = (gradient * step).sum(axis=1) - (_times(root, step) ** 2).sum(axis=1) / 2
    moved = np.where(step - to_low < _ON_BOUND, low, points + step / scale)
    moved = np.where(to_high - step < _ON_BOUND, high, moved)
    return moved, rise, np.abs(step).max(axis=1)


def _quadratic_peak(gradient: Floats, root: Floats, low: Floats, high: Floats) -> Floats:
    """The s that maximises g's - |As|²/2 in a box around 0, by the active set method.

    Move towards the peak in the free parameters, and hold the first that meets a bound. Once that
    peak is reached, free the held parameter that slopes most steeply into the box, if any does.
    """
    steps, slopes = np.zeros(gradient.shape), gradient.copy()
    rows, held = np.arange(len(steps)), np.where(gradient > 0, high == 0, low == 0)
    for _ in range(5 * gradient.shape[1]):  # a parameter is seldom held or freed more than twice
        s, a = steps[rows], root[rows]
        move = _solve(a, slopes[rows], held)
        bound = np.where(move > 0, high[rows], low[rows])
        with np.errstate(over="ignore"):
            room = np.divide(bound - s, move, out=np.full(s.shape, np.inf), where=move != 0)
        share = np.minimum(room.min(axis=1, keepdims=True), 1)
        blocked = room <= share
        s, held = np.where(blocked, bound, s + share * move), held | blocked

        slope = gradient[rows] - _times(a.swapaxes(1, 2), _times(a, s))
        can_move = np.where(slope > 0, s < high[rows], s > low[rows])
        inward = np.where(held & can_move, np.abs(slope), 0)
        stopped = blocked.any(axis=1)
        freed = ~stopped & (inward > _LEAST_SLOPE).any(axis=1)
        held[freed, inward[freed].argmax(axis=1)] = False

        steps[rows], slopes[rows] = s, slope
        rows, held = rows[stopped | freed], held[stopped | freed]
        if not rows.size:
            break
    return steps


def _solve(root: Floats, slope: Floats, held: Mask) -> Floats:
    """(A'A)⁻¹ slope in the free parameters, and 0 in the held ones, by a QR factorisation."""
    free = ~held
    stacked = np.concatenate([root * free[:, None, :], np.eye(held.shape[1]) * held[:, None, :]], 1)
    inverse = np.linalg.inv(np.linalg.qr(stacked, mode="r"))
    return _times(inverse, _times(inverse.swapaxes(1, 2), slope * free)) * free


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("rij,rj->ri", matrices, vectors)
