"""Epidemics whose reproduction number changes from step to step."""

import math

import numpy as np

from bplab._core import inputs
from bplab._core.types import Floats


def renewal_paths(
    number: Floats,
    chances: Floats,
    history: Floats,
    paths: int,
    rng: np.random.Generator,
    size: float = math.inf,
) -> Floats:
    """The history, oldest first, and then a count for each R in `number`, in each of `paths` rows.

    Given the past, a count has the mean μ = R Λ and the variance μ + μ²/size.

    >>> rng = np.random.default_rng(0)
    >>> renewal_paths(np.zeros(2), np.ones(1), np.array([3, 4]), 1, rng)
    array([[3., 4., 0., 0.]])
    """
    lags = len(chances)
    inputs.within_memory(paths * (lags + len(history) + len(number)), "Take fewer paths.")
    cases = np.tile(np.r_[np.zeros(lags), history, np.zeros(len(number))], (paths, 1))
    for now, value in enumerate(number, lags + len(history)):
        mean = value * cases[:, now - lags : now] @ chances[::-1]
        gamma_factor = rng.gamma(size, 1 / size, paths) if size < math.inf else 1
        cases[:, now] = rng.poisson(mean * gamma_factor)
    return cases[:, lags:]
