"""The posterior of an R whose log is a random walk on a grid, for Poisson counts."""

import numpy as np

from bplab._core.types import Floats

# Values of R, about 3 % apart. A finer grid would cost the square of its size.
GRID = np.geomspace(0.05, 40, 240)


def moves(sigma: float) -> Floats:
    """The chance of going from each value of the grid to each, in a normal step of log R."""
    chances = np.exp(-0.5 * (np.subtract.outer(np.log(GRID), np.log(GRID)) / sigma) ** 2)
    return chances / chances.sum(axis=1, keepdims=True)


def filter_and_smooth(likelihood: Floats, step: Floats) -> tuple[Floats, Floats]:
    """The law of each day's state given the counts up to that day, and given them all.

    `likelihood` has a row for each day and a column for each state. The first state is uniform.

    >>> filtered, smoothed = filter_and_smooth(np.array([[1, 1], [1, 3]]), np.eye(2))
    >>> filtered[0], smoothed[0]
    (array([0.5, 0.5]), array([0.25, 0.75]))
    """
    filtered, backward = np.empty(likelihood.shape), np.ones(likelihood.shape)
    predicted = np.ones(len(step))
    for day, row in enumerate(likelihood):
        filtered[day] = predicted * row / (predicted @ row)
        predicted = filtered[day] @ step
    for day in reversed(range(len(likelihood) - 1)):
        backward[day] = step @ (likelihood[day + 1] * backward[day + 1])
        backward[day] /= backward[day].sum()
    smoothed = filtered * backward
    return filtered, smoothed / smoothed.sum(axis=1, keepdims=True)


def quantile(laws: Floats, chance: float) -> Floats:
    """For each row, the least value of the grid that has this chance at or below it."""
    return GRID[(laws.cumsum(axis=1) < chance).sum(axis=1)]
