"""Maximise a Poisson likelihood whose coefficients are a smooth function of bounded parameters.

The likelihood of the seed bank has a long curved valley, on which a general optimiser crawls or
stops early. Each step here solves the local quadratic problem exactly within the bounds, and then
solves it again for the linear parameters alone, which brings the point back to the valley floor.
A row is one survey from one starting point; all rows advance together.
"""

from __future__ import annotations

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values
from bplab._maths.seed_bank.rosette_means import Model


def maximise(
    x: Floats, y: Floats, survey: Counts, model: Model, start: Floats, free: Mask, lower: Floats
) -> tuple[Floats, Floats]:
    """The best parameters from each start, and their log-likelihoods up to a constant.

    `x` is (surveys, counts, coefficients) and `y` is (surveys, counts). Each problem has a row in
    `survey`, `start` and `free`: its survey, its first point, and which parameters may move.
    """
    p, damping = start.copy(), np.full(len(start), 1e-7)
    value = _log_likelihood(x[survey], y[survey], model, p)
    rows = np.arange(len(p))
    for iteration in range(400):
        data = x[survey[rows]], y[survey[rows]]
        moving, linear = free[rows], free[rows] & ~model.curved
        # The first rounds only settle the linear parameters, so that a start keeps its side.
        settling = iteration < 2 and (moving != linear).any()
        trial, gain = _step(
            *data, model, p[rows], linear if settling else moving, lower, damping[rows]
        )
        if (moving != linear).any():
            trial = _step(*data, model, trial, linear, lower, damping[rows])[0]
        reached = _log_likelihood(*data, model, trial)
        with np.errstate(invalid="ignore"):  # -∞ less -∞ is no gain
            actual = np.nan_to_num(reached - value[rows], nan=-1, posinf=1e300, neginf=-1e300)
        better = actual >= 0
        p[rows[better]], value[rows[better]] = trial[better], reached[better]
        factor = np.where(actual > 0.5 * gain, 0.1, np.where(actual > 0.1 * gain, 1.5, 8))
        if not settling:
            done = ((gain < 1e-9) & (damping[rows] < 1e-4)) | (gain < 1e-13) | (damping[rows] > 1e8)
        damping[rows] = np.maximum(damping[rows] * factor, 1e-12)
        if not settling and not (rows := rows[~done]).size:
            break
    return p, value


def _means(x: Floats, model: Model, p: Floats) -> Floats:
    return (x @ model.coefficients(p)[..., None])[..., 0]


def _log_likelihood(x: Floats, y: Floats, model: Model, p: Floats) -> Floats:
    # Measured from the saturated model, which keeps the sum small and its rounding error too.
    means = _means(x, model, p)
    total = (y * np.log(np.maximum(means, 1e-300) / np.maximum(y, 1)) - (means - y)).sum(axis=1)
    return np.where((means < 0).any(axis=1), -np.inf, total)


def _step(
    x: Floats, y: Floats, model: Model, p: Floats, free: Mask, lower: Floats, damping: Floats
) -> tuple[Floats, Floats]:
    """A damped Gauss-Newton step within the bounds, and the gain that it predicts."""
    means, jacobian = np.maximum(_means(x, model, p), 1e-9), model.jacobian(p)
    score = (((y / means - 1)[:, None, :] @ x) @ jacobian)[:, 0]
    weights = y / means**2 + 1e-6 / (1 + means)  # counts of 0 give no curvature of their own
    curvature = jacobian.swapaxes(1, 2) @ (x.swapaxes(1, 2) * weights[:, None, :] @ x) @ jacobian
    scale = np.sqrt(np.einsum("rii->ri", curvature) + 1e-12)
    curvature = curvature / scale[:, :, None] / scale[:, None, :]
    low, high = (np.where(free, (bound - p) * scale, 0) for bound in (lower, model.upper))
    damped = curvature + damping[:, None, None] * np.eye(p.shape[1])
    step = _box_quadratic(damped, score / scale, low, high)
    gain = (step * (score / scale - (curvature @ step[..., None])[..., 0] / 2)).sum(axis=1)
    moved = np.where(step <= low, lower, np.where(step >= high, model.upper, p + step / scale))
    return np.where(free, moved, p), gain


def _box_quadratic(matrix: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """Maximise g·s - s'Hs/2 over low ≤ s ≤ high, a box around 0, by an active set."""
    size = gradient.shape[1]
    s: Values = np.zeros(gradient.shape)
    held: Values = (low == 0) | (high == 0)
    for _ in range(5 * size):
        slope = gradient - (matrix @ s[..., None])[..., 0]
        reduced = np.where(held[:, :, None] | held[:, None, :], np.eye(size), matrix)
        move = np.linalg.solve(reduced, (slope * ~held)[..., None])[..., 0]
        wall = np.where(move > 0, high, low)
        room = np.divide(wall - s, move, out=np.full(s.shape, np.inf), where=np.abs(move) > 1e-200)
        length = np.minimum(room.min(axis=1, keepdims=True), 1)
        blocked = room <= length
        s, held = np.where(blocked, wall, s + length * move), held | blocked
        slope = gradient - (matrix @ s[..., None])[..., 0]
        pull = np.abs(slope) * held * np.where(slope > 0, s < high, s > low)
        release = ~blocked.any(axis=1) & (pull.max(axis=1) > 1e-10)
        if not (release.any() or blocked.any()):
            break
        held[release, pull.argmax(axis=1)[release]] = False
    return s
