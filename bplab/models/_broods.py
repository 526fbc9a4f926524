"""Laws of the vector that counts one parent's children of each type."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Values
from bplab._maths.offspring.law import require_law, require_laws
from bplab._numerics import sampling
from bplab.errors import InputError
from bplab.models._generating import any_of
from bplab.offspring import Law


class Brood(ABC):
    """What the laws of offspring vectors share."""

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """The expected children of each type: a row of the mean matrix."""

    @property
    @abstractmethod
    def covariance(self) -> Floats:
        """Their covariance matrix."""

    @abstractmethod
    def _pgf(self, s: Values) -> Values:
        """E Π s_j^(children of type j), where types run along the last axis of s."""

    @abstractmethod
    def _any_child(self, t: Floats) -> float:
        """1 - pgf(1 - t), accurate for tiny t."""

    @abstractmethod
    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        """The children of so many parents, with shape (types, len(parents))."""


@dataclass(frozen=True)
class IndependentBrood(Brood):
    """The numbers of children of the types are independent, and follow `laws`.

    `Multitype` makes one of these from a plain list of laws.
    """

    laws: Sequence[Law]

    def __post_init__(self) -> None:
        inputs.store(self, laws=require_laws(self.laws))

    @property
    def mean(self) -> Floats:
        return np.array([law.mean for law in self.laws])

    @property
    def covariance(self) -> Floats:
        return np.diag([law.var for law in self.laws])

    @cached_property
    def _nonzero_laws(self) -> dict[int, Law]:
        return {j: law for j, law in enumerate(self.laws) if law.mean > 0}

    def _pgf(self, s: Values) -> Values:
        product = np.ones_like(s[..., 0])
        for j, law in self._nonzero_laws.items():
            product = product * law._pgf(s[..., j])
        return product

    def _any_child(self, t: Floats) -> float:
        chances = [law._any_child(t[j]) for j, law in self._nonzero_laws.items()]
        return float(any_of(np.array(chances), 1))

    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        children = np.zeros((len(self.laws), len(parents)), dtype=np.int64)
        for j, law in self._nonzero_laws.items():
            children[j] = law._draw(parents, rng)
        return children


@dataclass(frozen=True)
class SplitBrood(Brood):
    """The number of children follows `total`, and each takes type j with `probabilities[j]`.

    The components are dependent unless `total` is Poisson.

    >>> from bplab.offspring import Geometric
    >>> SplitBrood(Geometric(2), [0.5, 0.5]).covariance.tolist()
    [[2.0, 1.0], [1.0, 2.0]]
    """

    total: Law
    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        require_law(self.total, "total")
        shares = inputs.probabilities(self.probabilities, "probabilities")
        inputs.store(self, probabilities=shares)

    @property
    def mean(self) -> Floats:
        return self.total.mean * np.array(self.probabilities)

    @property
    def covariance(self) -> Floats:
        excess = self.total.var - self.total.mean
        return np.diag(self.mean) + excess * np.outer(self.probabilities, self.probabilities)

    def _pgf(self, s: Values) -> Values:
        return self.total._pgf(s @ self.probabilities)

    def _any_child(self, t: Floats) -> float:
        return float(self.total._any_child(min(1.0, float(t @ self.probabilities))))

    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        children = np.zeros((len(self.probabilities), len(parents)), dtype=np.int64)
        for j, taken in sampling.split(self.total._draw(parents, rng), self.probabilities, rng):
            children[j] = taken
        return children


@dataclass(frozen=True, init=False)
class TabulatedBrood(Brood):
    """Any law with finitely many outcomes, from a dict of offspring vector: probability.

    >>> TabulatedBrood({(0, 0): 0.5, (2, 1): 0.5}).mean.tolist()
    [1.0, 0.5]
    """

    outcomes: tuple[tuple[int, ...], ...]
    probabilities: tuple[float, ...]

    def __init__(self, table: Mapping[tuple[int, ...], float]) -> None:
        if not isinstance(table, Mapping) or inputs.counts(list(table), "the vectors").ndim != 2:
            raise InputError("table must map tuples of counts, all of one length, to chances.")
        inputs.store(
            self,
            outcomes=tuple(tuple(map(int, outcome)) for outcome in table),
            probabilities=inputs.probabilities(list(table.values()), "table"),
        )

    @property
    def mean(self) -> Floats:
        return np.array(self.probabilities) @ self.outcomes

    @property
    def covariance(self) -> Floats:
        deviations = self.outcomes - self.mean
        return deviations.T * self.probabilities @ deviations

    def _pgf(self, s: Values) -> Values:
        return np.prod(s[..., None, :] ** self.outcomes, axis=-1) @ self.probabilities

    def _any_child(self, t: Floats) -> float:
        return min(1.0, float(any_of(t, self.outcomes) @ self.probabilities))

    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        inputs.within_range(int(parents.max(initial=0)) * int(np.max(self.outcomes)))
        parts = sampling.split(parents, self.probabilities, rng)
        return np.asarray(sum(np.outer(self.outcomes[k], taken) for k, taken in parts))
