"""The one simulation loop under the discrete-time models.

A model is a Markov chain on vectors of counts, in which the zero vector is absorbing. The loop
holds only the paths that are still alive, so an extinct path costs nothing more.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Seed
from bplab.errors import RareSurvivalError

# Conditioning discards the paths that die. It is refused beforehand if the expected number of
# generations of such paths is above this, which is about ten seconds' work.
_MAX_WASTE = 1e8
_BATCH = 2**17  # paths tried at once: more would take more memory, and fewer more Python steps


@dataclass(frozen=True)
class Chain:
    """What the loop needs of a model. A state has shape (components, paths)."""

    start: Callable[[int, np.random.Generator], Counts]  # the states of so many paths at time 0
    step: Callable[[Counts, np.random.Generator], Counts]  # the states one generation later
    survival: Callable[[int], Floats]  # P(alive at time k), for k from 0 to the argument
    recorded: int  # how many leading components the caller wants back


def simulate(
    chain: Chain, generations: int, paths: int, condition: str | None, rng: Seed
) -> Counts:
    """Paths of a chain, with shape (recorded, paths, generations + 1)."""
    out = np.zeros(_shape(chain, generations, paths, condition), dtype=np.int64)
    _fill(list(out), chain, condition, inputs.generator(rng))
    return out.swapaxes(1, 2)


def simulate_apart(
    chain: Chain, generations: int, paths: int, condition: str | None, rng: Seed
) -> list[Counts]:
    """The same paths, an array for each component, so that one can be kept without the rest."""
    recorded, *shape = _shape(chain, generations, paths, condition)
    out = [np.zeros(shape, dtype=np.int64) for _ in range(recorded)]
    _fill(out, chain, condition, inputs.generator(rng))
    return [component.T for component in out]


def _shape(chain: Chain, generations: int, paths: int, condition: str | None) -> tuple[int, ...]:
    """Paths are stored time first, as they are written, and returned as a view with time last."""
    generations = inputs.integer(generations, "generations")
    paths = inputs.integer(paths, "paths", 1)
    inputs.choice(condition, "condition", (None, "survival"))
    inputs.within_memory(
        chain.recorded * paths * (generations + 1),
        "Take fewer paths or generations, or let bplab.monte_carlo work through them in chunks.",
    )
    return chain.recorded, generations + 1, paths


def _fill(out: list[Counts], chain: Chain, condition: str | None, rng: np.random.Generator) -> None:
    generations, paths = len(out[0]) - 1, out[0].shape[1]
    if condition is None:
        for time, (alive, state) in enumerate(_living(chain, generations, paths, rng)):
            for component, values in zip(out, state, strict=True):
                component[time][alive] = values  # a flat index is the faster kind
    else:
        _fill_with_survivors(out, chain, rng)


def _living(
    chain: Chain, generations: int, paths: int, rng: np.random.Generator
) -> Iterator[tuple[Counts, Counts]]:
    """For each time until all have died: the indices of the living paths, and their records."""
    alive, state = np.arange(paths), chain.start(paths, rng)
    for time in range(generations + 1):
        if time:
            state = chain.step(state, rng)
            inputs.within_range(state.max())
        keep = np.flatnonzero(state.any(axis=0))
        if keep.size < alive.size:
            alive, state = alive[keep], state.take(keep, axis=1)
        yield alive, state[: chain.recorded]
        if not alive.size:
            return


def _fill_with_survivors(out: list[Counts], chain: Chain, rng: np.random.Generator) -> None:
    """Rejection sampling: simulate in batches, and keep the paths that are alive at the end."""
    generations, paths = len(out[0]) - 1, out[0].shape[1]
    survival = chain.survival(generations)
    chance = float(survival[-1])
    if chance == 0 or paths * (survival - chance).sum() > _MAX_WASTE * chance:
        raise RareSurvivalError(
            f"A path survives {generations} generations with probability {chance:.2g}: too rare "
            f"to sample {paths:,} of them. Take fewer generations or paths, more ancestors or "
            "a larger mean."
        )
    found = 0
    while found < paths:
        missing = paths - found
        # Enough that the expected survivors exceed those missing by two standard deviations.
        batch = math.ceil((missing + 2 * math.sqrt(missing * (1 - chance))) / chance)
        history = list(_living(chain, generations, min(batch, _BATCH), rng))
        survivors = history[-1][0][:missing]
        for time, (alive, state) in enumerate(history):
            rows = np.searchsorted(alive, survivors)
            for component, values in zip(out, state, strict=True):
                component[time, found : found + survivors.size] = values[rows]
        found += survivors.size
        del history  # to free its memory before the next batch
