"""The lagged Poisson process in which some cases are far more infectious than others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Counts, Seed, Values
from bplab._numerics import sampling
from bplab.models import _generating, _simulation
from bplab.models._lagged import Lagged
from bplab.offspring import NegativeBinomial


@dataclass(frozen=True)
class Superspreading:
    """A case of infectiousness ν has a Poisson(ν μ_j) brood j steps later, for j = 1, ..., d.

    Each case has one ν for all its lags, drawn from the gamma law with mean 1 and shape k. So its
    broods are positively correlated, which those of a `Lagged` process never are.

    `initial` is Z_0, or a history that ends with Z_0, oldest first. Its cases draw their ν like any
    others, whatever the later counts of the history suggest.

    Parameters
    ----------
    means : sequence of float
        μ_1, ..., μ_d: the reproduction number times the serial interval.
    k : float
        The shape. The smaller it is, the fewer cases do most of the infecting. As it grows the
        process becomes `Lagged.poisson(means)`.

    Examples
    --------
    >>> model = Superspreading([1.5, 0.5], k=1)
    >>> model.offspring.var, round(model.extinction_probability, 9)
    (6.0, 0.5)
    """

    means: Sequence[float]
    k: float

    def __post_init__(self) -> None:
        means = tuple(inputs.vector(self.means, "means").tolist())
        inputs.store(self, means=means, k=inputs.real(self.k, "k", above=True))

    @property
    def order(self) -> int:
        """d, the number of lags."""
        return len(self.means)

    @property
    def reproduction_number(self) -> float:
        """R = μ_1 + ... + μ_d."""
        return float(np.sum(self.means))

    @property
    def growth_rate(self) -> float:
        """ρ, the positive root of Σ μ_j ρ⁻ʲ = 1. It does not depend on k."""
        return Lagged.poisson(self.means).growth_rate

    @property
    def offspring(self) -> NegativeBinomial:
        """The law of all the children of one case, with mean R and variance R + R²/k."""
        return NegativeBinomial(self.reproduction_number, self.k)

    @property
    def extinction_probability(self) -> float:
        """From one new case: the smallest root of (1 + R(1 - s)/k)⁻ᵏ = s."""
        return _generating.extinction_and_survival([self.offspring])[0]

    def alive_at(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """The chance that one of Z_{n-d+1}, ..., Z_n is positive, for one n or an array."""
        means, infectiousness = np.array(self.means), NegativeBinomial(1, self.k)
        n = inputs.counts(generations, "generations")
        horizon = inputs.steps(n.max(initial=0), "generations")
        # By age: the chance that a case's line survives, and the mean number of its future
        # children whose lines survive, if ν = 1.
        chances, children = np.ones(self.order), np.zeros(self.order)
        state, alive = self._state(initial), np.empty(horizon + 1)
        for time in range(horizon + 1):
            alive[time] = _generating.any_of(chances, state)
            children = means * chances[0] + np.r_[children[1:], 0]
            chances = infectiousness._any_child(children)
            chances[: max(self.order - time - 1, 0)] = 1  # itself still among the last d counts
        return alive[n][()]

    def simulate(
        self,
        generations: int,
        *,
        paths: int = 1,
        initial: ArrayLike = 1,
        condition: str | None = None,
        rng: Seed = None,
    ) -> Counts:
        """Independent paths: the history `initial`, and then `generations` new counts.

        The arguments are those of `GaltonWatson.simulate`. With "survival", one of the last d
        counts of every path is positive; such paths are found by rejection. The ν of the cases of
        one step add up to one gamma variable, so the cost does not depend on the population.

        Examples
        --------
        >>> Superspreading([0.7, 0.4], 0.16).simulate(5, paths=3, initial=[8, 9], rng=1).shape
        (3, 7)
        """
        history, order, means = Lagged._history(initial), self.order, np.array(self.means)

        # A state holds the last d counts, newest first, and then the total ν of each.
        def start(size: int, rng: np.random.Generator) -> Values:
            counts = np.repeat(self._state(initial)[:, None], size, axis=1)
            return np.vstack([counts, rng.standard_gamma(self.k * counts) / self.k])

        def step(state: Values, rng: np.random.Generator) -> Values:
            born = sampling.poisson(means @ state[order:], rng)
            total = rng.standard_gamma(self.k * born) / self.k
            return np.vstack([born, state[: order - 1], total, state[order:-1]])

        chain = _simulation.Chain(
            start, step, lambda n: self.alive_at(np.arange(n + 1), initial=history), recorded=1
        )
        new = _simulation.simulate(chain, generations, paths, condition, rng)[0]
        return np.hstack([np.tile(history[:-1], (len(new), 1)), new])

    def _state(self, initial: ArrayLike) -> Counts:
        """The last d counts, newest first."""
        return np.pad(Lagged._history(initial)[::-1], (0, self.order))[: self.order]
