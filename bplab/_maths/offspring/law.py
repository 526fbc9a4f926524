"""What an offspring law must provide. The laws themselves are in `bplab.offspring`.

The methods with an underscore skip the checks of their arguments, and are for the models' loops.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Seed, Values
from bplab._numerics import sampling
from bplab.errors import InputError


class Law(ABC):
    """What all offspring laws share. For a law of your own, use `Categorical`.

    Attributes
    ----------
    mean, var : float
        The mean and variance of one parent's number of children.
    """

    if TYPE_CHECKING:

        @property
        def mean(self) -> float: ...

    @property
    @abstractmethod
    def var(self) -> float:
        """The variance of one parent's number of children."""

    def pgf(self, s: ArrayLike) -> Values:
        """The probability generating function f(s) = Σ p_k s^k, for real or complex |s| ≤ 1.

        >>> from bplab.offspring import Geometric
        >>> print(Geometric(1).pgf([0, 1]))
        [0.5 1. ]
        """
        return self._pgf(inputs.unit_disc(s))[()]

    def pmf(self, k: ArrayLike) -> Values:
        """The probability of exactly k children; 0 where k is negative or fractional.

        >>> from bplab.offspring import Binomial
        >>> print(Binomial(2, mean=1).pmf([0, 1, 2, 3]))
        [0.25 0.5  0.25 0.  ]
        """
        return self._pmf(inputs.numbers(k, "k", low=-np.inf))[()]

    def sample_sum(self, parents: ArrayLike, rng: Seed = None) -> Values:
        """The total number of children of so many independent parents, as int64.

        The result has the shape of `parents`. An entry with no parents uses no random numbers.

        >>> from bplab.offspring import Categorical
        >>> Categorical([0, 0, 1]).sample_sum([0, 3, 10**9], rng=1).tolist()
        [0, 6, 2000000000]
        """
        total = self._draw(inputs.counts(parents, "parents"), inputs.generator(rng))
        inputs.within_range(np.max(total, initial=0))
        return np.asarray(total)[()]

    def thinned(self, kept: float) -> Law:
        """The law of the children who remain if each is kept, independently, with this chance.

        >>> from bplab.offspring import Geometric
        >>> Geometric(2).thinned(0.5)
        Geometric(mean=1.0)
        """
        return self._thinned(inputs.real(kept, "kept", high=1))

    def _thinned(self, kept: float) -> Law:
        # A family that is given by its mean is closed under thinning.
        return replace(cast(Any, self), mean=kept * self.mean)

    def _least(self) -> int:
        """The fewest children that a parent can have."""
        return 0

    @abstractmethod
    def _pgf(self, s: Values) -> Values: ...

    @abstractmethod
    def _pmf(self, k: Floats) -> Floats: ...

    @abstractmethod
    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts: ...

    @abstractmethod
    def _any_child(self, t: Values) -> Values:
        """1 - f(1 - t), the chance that some child is marked if each is with probability t.

        Written without the subtractions, which lose every digit when t is tiny. It takes arrays,
        and complex numbers too.
        """


class MixedPoisson(Law):
    """A law whose total is Poisson, given an intensity that may be random."""

    @abstractmethod
    def _intensity(self, parents: Counts, rng: np.random.Generator) -> Values: ...

    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        return sampling.poisson(self._intensity(parents, rng), rng)


def require_law(law: Any, name: str) -> None:
    """Refuse anything but an offspring law."""
    if not isinstance(law, Law):
        raise InputError(
            f"{name} must be an offspring law, such as offspring.Poisson(1.5), not {law!r}."
        )


def require_laws(laws: Any) -> tuple[Law, ...]:
    """One or more offspring laws."""
    if not isinstance(laws, Sequence) or not laws:
        raise InputError(f"laws must be a list of one or more offspring laws, not {laws!r}.")
    for law in laws:
        require_law(law, "each of laws")
    return tuple(laws)
