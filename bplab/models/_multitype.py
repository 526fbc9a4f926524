"""The multitype Galton-Watson process."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Seed, Values
from bplab._maths.multitype import spectra
from bplab._maths.multitype.pedigree import Births, Families
from bplab.errors import InputError, TooLargeError
from bplab.models import _generating, _simulation
from bplab.models._broods import Brood, IndependentBrood
from bplab.models._multitype_limits import MultitypeLimits
from bplab.offspring import Law, Poisson

_MAX_PARENTS = 10**7  # each costs a draw, and a row that is kept and sorted
_NEWTON_STEPS = 200  # at a repeated root each only halves the error, so about 50 are needed
_CONVERGED = 1e-15  # a step in a chance that is little more than rounding error
_NEARLY_EXTINCT = 1e-3  # a chance of survival below this is checked against the growth rate
_CRITICAL = 1 + 1e-14  # a growth rate of 1, with room for the rounding error of an eigenvalue


@dataclass(frozen=True, init=False)
class Multitype(MultitypeLimits):
    """Each individual has one of several types, which sets the law of its vector of children.

    Types are numbered from 0. `initial` is the vector Z_0; one number means so many of type 0.

    Parameters
    ----------
    laws : sequence
        For each type of parent, a list of laws, one for each type of child and independent of
        each other; or a `SplitBrood` or `TabulatedBrood`, whose components are dependent.

    References
    ----------
    Asmussen, S. and Keiding, N. (1977). Martingale central limit theorems and asymptotic
    estimation theory for multitype branching processes. Preprint 1, University of Copenhagen.

    Examples
    --------
    >>> model = Multitype.poisson([[1.2, 1.2], [0.4, 0.4]])
    >>> round(model.growth_rate, 9), model.u.round(9).tolist(), str(model.regime)
    (1.6, [1.5, 0.5], 'λ² < ρ')
    >>> round(model.mle_variance, 9), round(model.total_size_variance, 9)
    (2.0, 2.24)
    """

    laws: tuple[Brood, ...]

    def __init__(self, laws: Sequence[Brood | Sequence[Law]]) -> None:
        if not isinstance(laws, Sequence) or not laws:
            raise InputError("laws must be a list with an entry for each type of parent.")
        broods = tuple(row if isinstance(row, Brood) else IndependentBrood(row) for row in laws)
        for i, brood in enumerate(broods):
            if len(brood.mean) != len(broods):
                raise InputError(
                    f"There are {len(broods)} types, but laws[{i}] describes {len(brood.mean)}."
                )
        inputs.store(self, laws=broods)

    @classmethod
    def poisson(cls, M: ArrayLike) -> Multitype:
        """The process whose numbers of children are independent and Poisson, with means M."""
        matrix = inputs.numbers(M, "M")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"M must be a square matrix, not of shape {matrix.shape}.")
        return cls([[Poisson(mean) for mean in row] for row in matrix])

    @property
    def types(self) -> int:
        """The number of types."""
        return len(self.laws)

    @property
    def mean_matrix(self) -> Floats:
        return np.array([brood.mean for brood in self.laws])

    @property
    def covariances(self) -> Floats:
        return np.array([brood.covariance for brood in self.laws])

    @property
    def extinction_probability(self) -> Floats:
        """For one ancestor of each type, the chance of dying out: the least root of f(q) = q."""
        matrix, identity = self.mean_matrix, np.eye(self.types)
        t, h = np.ones(self.types), _generating.COMPLEX_STEP
        for _ in range(_NEWTON_STEPS):
            # Newton's method on t = 1 - q. From above, convexity keeps it off the root at 0.
            slopes = self._pgf(1 - t + h * 1j * identity).imag.T / h
            step = np.linalg.lstsq(identity - slopes, t - self._any_child(t))[0]
            t = np.clip(t - step, 0, 1)
            if np.abs(step).max() < _CONVERGED:
                break
        # At criticality the root is repeated, and Newton's method only comes close to it.
        for i, reachable in enumerate(spectra.reachable(matrix)):
            descendants = matrix[np.ix_(reachable, reachable)]
            if t[i] < _NEARLY_EXTINCT and spectra.perron_root(descendants) <= _CRITICAL:
                t[i] = 0
        return 1 - t

    def pgf(self, s: ArrayLike, generations: int, *, initial: ArrayLike = 1) -> Values:
        """E Π s_j^(Z_n(j)), where the types j run along the last axis of s."""
        value = inputs.unit_disc(s)
        if value.shape[-1:] != (self.types,):
            raise InputError(
                f"The last axis of s must have an entry for each of {self.types} types."
            )
        for _ in range(inputs.steps(generations, "generations")):
            value = self._pgf(value)
        return np.prod(value ** self._start(initial), axis=-1)

    def alive_at(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """P(Z_n ≠ 0) for one n or an array of them, accurate however small it is."""
        lines = _generating.lines_alive(self._any_child, np.ones(self.types), generations)
        return _generating.any_of(lines, self._start(initial))[()]

    def extinct_by(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """P(Z_n = 0) for one n or an array of them."""
        return 1 - self.alive_at(generations, initial=initial)

    def mean(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Floats:
        """E Z_n = Z_0 Mⁿ for one n or an array of them, with the types last."""
        return self._at(generations, self._means(initial))

    def covariance(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Floats:
        """The covariance matrix of Z_n, by C_{n+1} = M'C_n M + Σ_i E Z_n(i) Σⁱ.

        >>> Multitype.poisson([[1, 2], [0, 1]]).covariance(2).tolist()
        [[2.0, 2.0], [2.0, 10.0]]
        """
        return self._at(generations, self._covariances(initial))

    def simulate(
        self,
        generations: int,
        *,
        paths: int = 1,
        initial: ArrayLike = 1,
        condition: str | None = None,
        rng: Seed = None,
    ) -> Counts:
        """Independent paths, as int64 of shape (paths, generations + 1, types).

        The arguments are those of `GaltonWatson.simulate`.
        """
        chain = self._chain(initial, births=False)
        return np.moveaxis(_simulation.simulate(chain, generations, paths, condition, rng), 0, -1)

    def simulate_births(
        self,
        generations: int,
        *,
        paths: int = 1,
        initial: ArrayLike = 1,
        condition: str | None = None,
        rng: Seed = None,
    ) -> Births:
        """The paths of `simulate`, together with the counts by parent's type and child's type."""
        chain, p = self._chain(initial, births=True), self.types
        record = np.moveaxis(_simulation.simulate(chain, generations, paths, condition, rng), 0, -1)
        births = record[:, 1:, p:]
        return Births(record[..., :p], births.reshape(*births.shape[:2], p, p))

    def simulate_families(
        self, generations: int, *, paths: int = 1, initial: ArrayLike = 1, rng: Seed = None
    ) -> Families:
        """The offspring vector of every parent in generations 0 to n - 1, for a batch of paths.

        This costs a draw for each parent, so it stops at ten million of them.
        """
        rng, paths = inputs.generator(rng), inputs.integer(paths, "paths", 1)
        start = self._start(initial)
        if not start.any():
            raise InputError("initial must hold at least one ancestor.")
        inputs.within_memory(paths * self.types, "Take fewer paths.")
        sizes, records, total = np.tile(start, (paths, 1)), [], 0.0
        for _ in range(inputs.steps(generations, "generations", 1)):
            if (total := total + sizes.sum(dtype=float)) > _MAX_PARENTS:
                raise TooLargeError(
                    f"There are more than {_MAX_PARENTS:,} parents. Use simulate_births."
                )
            parents, sizes = sizes, np.zeros_like(sizes)
            for i, brood in enumerate(self.laws):
                path = np.repeat(np.arange(paths), parents[:, i])
                children = brood._draw(np.ones_like(path), rng).T
                np.add.at(sizes, path, children)
                records.append(np.column_stack([path, np.full_like(path, i), children]))
        record = np.concatenate(records)
        rows, where = np.unique(record[:, 1:], axis=0, return_inverse=True)
        inputs.within_memory(3 * paths * len(rows), "Take fewer paths.")
        table = np.zeros((paths, len(rows)), dtype=np.int64)
        np.add.at(table, (record[:, 0], where.ravel()), 1)
        return Families(rows[:, 0], rows[:, 1:], table)

    def _chain(self, initial: ArrayLike, *, births: bool) -> _simulation.Chain:
        p = self.types
        start = self._start(initial)
        if births:  # the state also holds the p² counts by parent's type and child's type
            start = np.pad(start, (0, p * p))

        def step(state: Counts, rng: np.random.Generator) -> Counts:
            parts = [brood._draw(state[i], rng) for i, brood in enumerate(self.laws)]
            inputs.within_range(max(part.max() for part in parts))
            total = np.sum(parts, axis=0)
            return np.concatenate([total, *parts]) if births else total

        return _simulation.Chain(
            start=lambda size, _: np.repeat(start[:, None], size, axis=1),
            step=step,
            survival=lambda n: self.alive_at(np.arange(n + 1), initial=initial),
            recorded=len(start),
        )

    def _start(self, initial: ArrayLike) -> Counts:
        start = inputs.counts(initial, "initial")
        if start.ndim == 0:
            return np.pad(start[None], (0, self.types - 1))
        if start.shape != (self.types,):
            raise InputError(f"initial must be one count, or one for each of {self.types} types.")
        return start

    def _pgf(self, s: Values) -> Values:
        return np.stack([brood._pgf(s) for brood in self.laws], axis=-1)

    def _any_child(self, t: Floats) -> Floats:
        return np.array([brood._any_child(t) for brood in self.laws])

    def _at(self, generations: ArrayLike, moments: Iterator[Floats]) -> Floats:
        n = inputs.counts(generations, "generations")
        steps = int(n.max(initial=0)) + 1
        inputs.within_memory(steps * (self.types**2 + 20), "Take fewer generations.")
        return np.array(list(islice(moments, steps)))[n]

    def _means(self, initial: ArrayLike) -> Iterator[Floats]:
        matrix, mean = self.mean_matrix, self._start(initial).astype(float)
        while True:
            if mean.max() > _generating.LARGEST_MEAN:
                raise TooLargeError("The moments outgrow floating point. Take fewer generations.")
            yield mean
            mean = mean @ matrix

    def _covariances(self, initial: ArrayLike) -> Iterator[Floats]:
        matrix, sigmas = self.mean_matrix, self.covariances
        covariance = np.zeros_like(matrix)
        for mean in self._means(initial):
            yield covariance
            covariance = matrix.T @ covariance @ matrix + np.tensordot(mean, sigmas, 1)
