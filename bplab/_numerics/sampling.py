"""Poisson draws that stay right for very large and very small means, and multinomial draws."""

from collections.abc import Iterator, Sequence

import numpy as np

from bplab._core import inputs
from bplab._core.types import Counts, Values

# NumPy's acceptance test loses digits as the mean grows: its draws have 4 % too much variance at
# 1e15. From 1e12 on, the normal law with a skewness term is within about 1/mean of the Poisson.
_LARGE = 1e12


def poisson(means: Values, rng: np.random.Generator) -> Counts:
    """One Poisson draw for each mean."""
    means = np.asarray(means)
    largest = means.max(initial=0)
    if largest <= _LARGE:
        return np.asarray(rng.poisson(means))
    inputs.within_range(largest)
    large = means > _LARGE
    draws = np.asarray(rng.poisson(np.where(large, 0.0, means)))
    z = rng.standard_normal(np.count_nonzero(large))
    fraction, whole = np.modf(means[large])
    excess = np.rint(fraction + np.sqrt(means[large]) * z + (z**2 - 1) / 6)
    draws[large] = whole.astype(np.int64) + excess.astype(np.int64)
    return draws


def positive_poisson(means: Values, rng: np.random.Generator) -> Counts:
    """One Poisson draw for each mean, given that it is at least 1, without rejection.

    Draw the first point of a Poisson process given that there is one, then count those after it.
    """
    first = -np.log1p(rng.random(np.shape(means)) * np.expm1(-means))
    return 1 + poisson(np.maximum(means - first, 0), rng)


def split(
    parents: Counts, shares: Sequence[float], rng: np.random.Generator
) -> Iterator[tuple[int, Counts]]:
    """A multinomial draw, one class at a time, so that memory does not grow with the classes."""
    remaining = np.cumsum(shares[::-1])[::-1]
    for k in np.flatnonzero(shares).tolist():
        taken = np.asarray(rng.binomial(parents, shares[k] / remaining[k]))
        parents = parents - taken
        yield k, taken
