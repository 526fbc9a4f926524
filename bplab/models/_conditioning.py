"""Steps of a lagged process that is kept alive. A state is (ages, paths), newest first."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
from scipy import special

from bplab._core.types import Counts, Values
from bplab._numerics import sampling
from bplab.errors import RareSurvivalError
from bplab.models._generating import any_of
from bplab.offspring import Law, Poisson

Step = Callable[[Counts, np.random.Generator], Counts]

_LINEAR_BELOW = 1e-100  # the square of such a chance is negligible, yet far from underflow
# The least chance of a child at the last lag for which a process can be kept alive:
_LEAST_IF_EXACT = 1e-300  # a Poisson count is drawn directly, so only underflow sets a limit
_LEAST_BY_REJECTION = 1e-4  # other laws are redrawn, about 1/chance times
_LOG_OF_ZERO = -1e3  # its exponential is 0, but unlike -inf it can be multiplied by 0


def one_step_back(laws: Sequence[Law]) -> Callable[[Values], Values]:
    """From the chances, by age, of a marked descendant at some time, to those a step earlier."""
    all_poisson = all(isinstance(law, Poisson) for law in laws)
    means = np.array([law.mean for law in laws])

    def step(marked: Values) -> Values:
        if all_poisson:  # the same, for all the lags at once
            chances = -special.expm1(np.multiply.outer(means, -marked[0]))
        else:
            chances = np.array([law._any_child(marked[0]) for law in laws])
        chances[:-1] += marked[1:] * (1 - chances[:-1])  # or through a later brood
        return chances

    return step


def chances_by_age(laws: Sequence[Law], marked: Values) -> Iterator[Values]:
    """For 0, 1, 2, ... steps ahead: the chance, by age, of having a marked descendant then.

    `marked` has the ages on its first axis. Once every chance is tiny the recursion is linear, so
    they are scaled up together to stay within floating point. Only their ratios then mean anything.
    """
    step = one_step_back(laws)
    while True:
        yield marked
        marked = step(marked)
        if 0 < (largest := np.abs(marked).max()) < _LINEAR_BELOW:
            marked = marked / largest * _LINEAR_BELOW


def stepwise(laws: Sequence[Law], births: Step, start: Counts) -> Step:
    """Births given that the process survives *this* step: the chain (3.24) of Pénisson."""
    last = laws[-1]
    chance = last._any_child(1.0)
    least = _LEAST_IF_EXACT if isinstance(last, Poisson) else _LEAST_BY_REJECTION
    if not start.any() or chance < least:
        raise RareSurvivalError(
            "Keeping the process alive needs a case to start from, and a fair chance of a child "
            f"at the last lag. Here there are {start.sum()} cases and the chance is {chance:.2g}."
        )

    def step(ages: Counts, rng: np.random.Generator) -> Counts:
        born = births(ages, rng)
        while (dying := np.flatnonzero((born == 0) & ~ages[:-1].any(axis=0))).size:
            parents = ages[-1, dying]
            if isinstance(last, Poisson):
                born[dying] = sampling.positive_poisson(last.mean * parents, rng)
            else:
                born[dying] = last._draw(parents, rng)
        return born

    return step


def surviving(laws: Sequence[Law], start: Counts, generations: int) -> Step:
    """Poisson births given that the process is alive at the end. It serves one run, in order.

    Of the new cases, a Poisson number start a line that survives and an independent Poisson number
    do not. The condition is met if an older case's line survives. Otherwise the first number must
    be positive. So there is no rejection, however rare survival is.
    """
    means = np.array([law.mean for law in laws])
    chances = np.array(list(islice(chances_by_age(laws, np.ones(len(laws))), generations + 1)))
    if any_of(chances[-1], start) == 0:
        raise RareSurvivalError(f"From this start no path can survive {generations} generations.")
    log_extinction = np.maximum(special.log1p(-chances), _LOG_OF_ZERO)
    horizons = list(zip(chances, log_extinction, strict=True))[:-1]

    def step(ages: Counts, rng: np.random.Generator) -> Counts:
        (survives, log_dies), expected = horizons.pop(), np.einsum("k,kp->p", means, ages)
        older = -np.expm1(np.einsum("k,kp->p", log_dies[1:], ages[:-1]))
        newer = -np.expm1(-expected * survives[0])
        needed = rng.random(len(expected)) * (older + newer * (1 - older)) >= older
        born = sampling.poisson(expected * np.where(needed, 1 - survives[0], 1), rng)
        born[needed] += sampling.positive_poisson(expected[needed] * survives[0], rng)
        return born

    return step
