"""A long series as overlapping pieces, each with a smoothness and a weekly pattern of its own."""

import math
from collections.abc import Callable

import numpy as np

from bplab._core.types import Floats
from bplab._latent.reports import Reports

# In steps. A longer piece has more data for its hyperparameters, but costs the cube of its length.
PIECE = 84
_OVERLAP = 28  # four weeks, which leaves 18 steps between the edges to fade over
_EDGE = 5  # steps at a cut, where a piece has counts on one side only and gets almost no weight
_LEAST_WEIGHT = 1e-6  # above 0, in case the neighbouring piece has no fit


def blend(
    steps: int, fit: Callable[[slice], tuple[Floats, Floats] | None]
) -> tuple[Floats, Floats]:
    """Join the means and variances that `fit` gives for each piece, with time as the last axis.

    Where pieces overlap, one fades into the next. The result is NaN where none has a fit.
    """
    count = max(1, math.ceil((steps - _OVERLAP) / (PIECE - _OVERLAP)))
    total, sums = np.zeros(steps), None
    for start in np.linspace(0, max(steps - PIECE, 0), count).round().astype(int).tolist():
        part = slice(start, min(start + PIECE, steps))
        if (found := fit(part)) is None:
            continue
        mean, variance = found
        inward = np.arange(part.stop - start, dtype=float)
        from_a_cut = np.minimum(
            inward if start else np.inf, inward[::-1] if part.stop < steps else inward + np.inf
        )
        weight = np.clip((from_a_cut - _EDGE) / (_OVERLAP - 2 * _EDGE), _LEAST_WEIGHT, 1)
        if sums is None:
            sums = np.zeros((2, *mean.shape[:-1], steps))
        sums[..., part] += weight * np.array([mean, variance + mean**2])
        total[part] += weight
    if sums is None:
        return np.full(steps, np.nan), np.full(steps, np.nan)
    mean, square = sums / np.where(total > 0, total, np.nan)
    return mean, np.maximum(square - mean**2, 0)


def last_week(steps: int) -> Floats:
    """The matrix that averages each step with the six before it, or with as many as there are."""
    week = np.tri(steps) - np.tri(steps, k=-7)
    return week / week.sum(axis=1, keepdims=True)


def shares(reports: Reports, weights: Floats) -> Floats:
    """A row for each report that is used, with the share that each step has in it."""
    rows = (reports.report_of == np.flatnonzero(reports.used)[:, None]) * weights
    return rows / rows.sum(axis=1, keepdims=True)
