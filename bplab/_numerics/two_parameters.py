"""Maxima and profile intervals for a batch of likelihoods, each of two parameters in a box.

A point has shape (2, problems). A function `f(rows, first, second)` gives the log-likelihoods of
the problems `rows`, which lie along the last axis of its other arguments. Those broadcast.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bplab._core.types import Counts, Floats, Values

Function = Callable[[Counts, Floats, Floats], Floats]
_H = 2e-4
_AT_ONCE = 400  # problems, so that the arrays stay in the processor's cache


class Peak(NamedTuple):
    """The highest point of each function, with its value and derivatives there."""

    point: Floats
    value: Floats
    gradient: Floats
    hessian: Floats


def derivatives(f: Function, rows: Counts, point: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and Hessian, from a 3 × 3 grid that never goes below the point."""
    offsets = _H * np.arange(3)[:, None]
    first, second = (point[0] + offsets)[:, None], (point[1] + offsets)[None]
    parts = [slice(i, i + _AT_ONCE) for i in range(0, max(len(rows), 1), _AT_ONCE)]
    grid = np.concatenate([f(rows[p], first[..., p], second[..., p]) for p in parts], axis=-1)
    lines = np.stack([grid[:, 0], grid[0]])
    slope, bend = np.array([-1.5, 2, -0.5]) / _H, np.array([1, -2, 1]) / _H**2
    curves = bend @ lines
    mixed = slope @ (slope @ grid)
    return grid[0, 0], slope @ lines, np.array([[curves[0], mixed], [mixed, curves[1]]])


def _newton_step(gradient: Floats, hessian: Floats, free: Values) -> Floats:
    """Newton's step in the free parameters, turned uphill where f is not concave, and capped."""
    (a, b), (_, c) = -hessian * free * free[:, None]
    a, c = np.abs(a) + 1e-9, np.abs(c) + 1e-9
    g, h = gradient * free
    lowest = (a + c) / 2 - np.hypot((a - c) / 2, b)  # eigenvalue
    a, c = np.array([a, c]) + np.maximum(-2 * lowest, 0)
    step = np.array([c * g - b * h, a * h - b * g]) / (a * c - b * b)
    return step / np.maximum(np.abs(step).max(axis=0) / 2, 1)


@np.errstate(invalid="ignore", divide="ignore")  # f may be -∞ at a point that is tried
def maximise(f: Function, rows: Counts, start: Floats, low: Floats, high: Floats) -> Peak:
    """Newton's method within bounds shaped like `start`. Equal bounds hold a parameter fixed."""
    point, step, going = np.clip(start, low, high), np.zeros(start.shape), np.arange(len(rows))
    value = np.full(len(rows), -np.inf)
    gradient, hessian = np.zeros(start.shape), np.zeros((2, *start.shape))
    for _ in range(200):
        if not going.size:
            break
        trial = np.clip(point + step, low, high)[:, going]
        found = derivatives(f, rows[going], trial)
        better = (found[0] > value[going]) & np.isfinite(found[2]).all(axis=(0, 1))
        for kept, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
            kept[..., going[better]] = new[..., better]
        free = np.where(gradient > 0, point < high, point > low)
        step[:, going] = np.where(
            better, _newton_step(gradient, hessian, free)[:, going], step[:, going] / 4
        )
        going = going[(gradient * step).sum(axis=0)[going] > 1e-8]  # the gain still to be had
    return Peak(np.clip(point + np.nan_to_num(step), low, high), value, gradient, hessian)


@np.errstate(invalid="ignore", divide="ignore")
def profile_ends(
    f: Function, rows: Counts, origin: Peak, top: Floats, box: Floats, z: Floats
) -> Floats:
    """Where √(2 · the profile likelihood's fall from `top`) reaches z, or else the box's edge.

    `box` is (low, high) for each parameter, and `z` is shaped like a point. The result has shape
    (end, parameter, problems). That root is nearly linear, so Newton's method needs few steps.
    The search goes outwards from `origin`, and gives NaN if that is itself too far below `top`.
    """
    end, which, problem = np.indices((2, 2, len(rows))).reshape(3, -1)
    side, z, centre = 2 * end - 1, z[which, problem], origin.point[which, problem]
    centre = np.where(2 * (top - origin.value)[problem] <= z**2, centre, np.nan)
    room = np.abs(box[end, which] - centre)
    inside, outside = np.zeros(room.shape), np.full(room.shape, np.inf)  # from the origin
    guess = z / np.sqrt(np.abs(origin.hessian[which, which, problem]))
    distance = np.minimum(np.fmin(guess, 1), room)
    point, going = origin.point[:, problem], np.flatnonzero(room > 0)
    for _ in range(60):
        if not going.size:
            break
        held, here = np.arange(2)[:, None] == which[going], distance[going]
        low, high = np.where(held, centre[going] + side[going] * here, box[..., None])
        best = maximise(f, rows[problem[going]], point[:, going], low, high)
        root = np.sqrt(2 * np.maximum(top[problem[going]] - best.value, 0))
        within = root < z[going]
        inside[going[within]], outside[going[~within]] = here[within], here[~within]
        point[:, going] = np.where(root < 2 * z[going], best.point, point[:, going])
        slope = -side[going] * (best.gradient * held).sum(axis=0) / root
        newton = here + (z[going] - root) / slope
        sound = (inside[going] <= newton) & (newton <= outside[going]) & (root > 0)
        new = np.where(sound, newton, (inside + outside)[going] / 2)
        distance[going] = np.minimum(np.minimum(new, 2 * here + 1), room[going])
        close = sound & (np.abs(root - z[going]) < 1e-3)  # the step just taken squares this error
        going = going[~close & (np.abs(distance[going] - here) > 1e-9)]
    return np.where(distance == room, box[end, which], centre + side * distance).reshape(2, 2, -1)
