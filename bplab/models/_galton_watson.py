"""The Galton-Watson process."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Seed, Values
from bplab._maths.offspring import chains
from bplab._maths.offspring.law import require_law
from bplab.errors import InputError, TooLargeError
from bplab.models import _generating, _simulation
from bplab.models._lagged import Lagged
from bplab.offspring import Law, Mixture, NegativeBinomial, Poisson

_MAX_TREE = 10**6  # people, each of whom costs a draw and is kept
_BROOD_RANGES = 4 ** np.arange(3, 12)  # tried in turn: a longer range costs time and memory


@dataclass(frozen=True)
class GaltonWatson:
    """Z_{n+1} is the sum of Z_n independent draws from the offspring law.

    Below, f is the law's generating function, m its mean and σ² its variance. `initial` is the
    number of ancestors Z_0, and the properties are for one ancestor.

    Examples
    --------
    >>> from bplab import offspring
    >>> model = GaltonWatson(offspring.Geometric(2))
    >>> model.growth_rate, round(model.extinction_probability, 12)
    (2.0, 0.5)
    """

    law: Law

    def __post_init__(self) -> None:
        require_law(self.law, "law")

    @property
    def growth_rate(self) -> float:
        """The offspring mean m."""
        return self.law.mean

    @property
    def sigma2(self) -> float:
        """The offspring variance σ²."""
        return self.law.var

    @property
    def extinction_probability(self) -> float:
        """q, the smallest solution of f(s) = s in [0, 1]. For z ancestors it is q^z."""
        return _generating.extinction_and_survival([self.law])[0]

    @property
    def survival_probability(self) -> float:
        """1 - q, without the loss of digits that the subtraction brings when m is close to 1.

        >>> from bplab import offspring
        >>> print(f"{GaltonWatson(offspring.Poisson(1 + 1e-9)).survival_probability:.5g}")
        2e-09
        """
        return _generating.extinction_and_survival([self.law])[1]

    def pgf(self, s: ArrayLike, generations: int, *, initial: int = 1) -> Values:
        """E s^(Z_n) = f_n(s)^initial, where f_n is f composed with itself n times."""
        value = inputs.unit_disc(s)
        for _ in range(inputs.steps(generations, "generations")):
            value = self.law._pgf(value)
        return (value ** inputs.integer(initial, "initial"))[()]

    def pmf(self, k: ArrayLike, generations: int, *, initial: int = 1) -> Values:
        """P(Z_n = k): the coefficients of the generating function, to about 1e-13.

        >>> from bplab import offspring
        >>> model = GaltonWatson(offspring.Categorical([0.5, 0, 0.5]))
        >>> print(model.pmf([0, 2, 4], generations=2).round(6))
        [0.625 0.25  0.125]
        """
        return _generating.coefficients(lambda s: self.pgf(s, generations, initial=initial), k)

    def alive_at(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """P(Z_n > 0) for one n or an array of them, accurate however small it is."""
        line = _generating.lines_alive(self.law._any_child, 1.0, generations)
        return _generating.any_of(line[..., None], inputs.integer(initial, "initial"))[()]

    def extinct_by(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """P(Z_n = 0) = f_n(0)^initial, for one n or an array of them.

        >>> from bplab import offspring
        >>> print(GaltonWatson(offspring.Geometric(1)).extinct_by([0, 1, 3]))
        [0.   0.5  0.75]
        """
        return 1 - self.alive_at(generations, initial=initial)

    def mean(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """E Z_n = initial · m^n, for one n or an array of them."""
        n = inputs.counts(generations, "generations")
        largest = math.log10(_generating.LARGEST_MEAN)
        if self.growth_rate > 1 and n.max(initial=0) * math.log10(self.growth_rate) > largest:
            raise TooLargeError("The moments would overflow. Take fewer generations.")
        return inputs.integer(initial, "initial") * self.growth_rate**n

    def variance(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """Var Z_n = initial · σ² m^(n-1) (1 + m + ... + m^(n-1)), for one n or an array.

        >>> from bplab import offspring
        >>> print(GaltonWatson(offspring.Poisson(2)).variance([0, 1, 2]).round(6))
        [ 0.  2. 12.]
        """
        n, m = inputs.counts(generations, "generations"), self.growth_rate
        before = self.mean(np.maximum(n - 1, 0), initial=initial)
        # expm1 keeps the geometric sum accurate when m is close to 1. At m = 0, σ² is 0 too.
        total = n if m in (0, 1) else np.expm1(n * math.log(m)) / (m - 1)
        return self.sigma2 * before * total

    @property
    def w_variance(self) -> float:
        """Var W = σ²/(m(m - 1)), where W = lim Z_n/m^n has mean 1. It needs m > 1."""
        return _generating.w_variance([self.law], self.growth_rate)

    def w_laplace(self, t: ArrayLike) -> Values:
        """φ(t) = E exp(-tW) for t ≥ 0, which solves φ(mt) = f(φ(t)). It needs m > 1.

        >>> from bplab import offspring
        >>> print(GaltonWatson(offspring.Geometric(2)).w_laplace(0.5).round(9))
        0.75
        """
        return _generating.w_laplace([self.law], self.growth_rate, t)

    def size_pmf(self, sizes: ArrayLike, *, initial: int = 1) -> Values:
        """The chance that a chain ends with exactly n cases in all, its ancestors included.

        It is (initial/n) P(n parents have n - initial children), and adds up to q^initial. That is
        in closed form for Poisson and negative binomial laws, and to about 1e-13 for the others.

        >>> from bplab import offspring
        >>> print(GaltonWatson(offspring.Geometric(1)).size_pmf([1, 2, 3]).round(6))
        [0.5    0.125  0.0625]
        """
        if isinstance(self.law, Poisson | NegativeBinomial):
            return np.exp(self.size_logpmf(sizes, initial=initial))
        later = inputs.counts(sizes, "sizes") - inputs.integer(initial, "initial", 1)
        chances = Lagged([self.law]).remaining_pmf(np.maximum(later, 0), initial=initial)
        return np.where(later < 0, 0, chances)[()]

    def size_logpmf(self, sizes: ArrayLike, *, initial: int = 1) -> Values:
        """The log of `size_pmf`, however small that is, for Poisson and negative binomial laws."""
        if not isinstance(self.law, Poisson | NegativeBinomial):
            raise InputError("size_logpmf needs a Poisson or negative binomial law. Use size_pmf.")
        n, initial = inputs.counts(sizes, "sizes"), inputs.integer(initial, "initial", 1)
        k = self.law.dispersion if isinstance(self.law, NegativeBinomial) else math.inf
        logs = chains.log_size(np.maximum(n, initial), initial, self.law.mean, k)
        return np.where(n < initial, -np.inf, logs)[()]

    def length_pmf(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """The chance that a chain has cases in exactly n generations, that of its ancestors too.

        >>> from bplab import offspring
        >>> print(GaltonWatson(offspring.Geometric(1)).length_pmf([1, 2, 3]).round(4))
        [0.5    0.1667 0.0833]
        """
        initial = inputs.integer(initial, "initial", 1)
        return Lagged([self.law]).extinction_time_pmf(generations, initial=initial)

    def share_causing(self, share: float = 0.8) -> float:
        """The least share of cases that between them cause this share of all infections.

        Cases are ranked by the children that they really have, not by their infectiousness, so
        even a Poisson law gives less than `share`. Of the cases that tie, only enough are taken.

        >>> from bplab import offspring
        >>> round(GaltonWatson(offspring.NegativeBinomial(2.5, 0.1)).share_causing(0.8), 3)
        0.093
        """
        share = inputs.real(share, "share", low=1e-9, high=1)
        if self.law.mean == 0:
            raise InputError("The mean is 0, so there are no infections to share out.")
        rest = (1 - share) * self.law.mean  # what the other cases cause, from the bottom up
        for length in _BROOD_RANGES:
            children = np.arange(length)
            cases = self.law.pmf(children)
            caused = np.cumsum(children * cases)
            if (last := np.searchsorted(caused, rest, side="right")) < length:
                return float(1 - cases[: last + 1].sum() + (caused[last] - rest) / last)
        raise TooLargeError("The broods that matter have millions of children: too many to rank.")

    def controlled(self, *, population: float = 0.0, individual: float = 0.0) -> GaltonWatson:
        """The process under control. Each kind multiplies the mean by 1 minus its effort.

        Parameters
        ----------
        population : float
            Population-wide control: the chance that each single infection is prevented.
        individual : float
            Individual-specific control: the chance that a case, an ancestor too, infects nobody.
            For the same effort it leaves more variance, and so makes extinction likelier.
        """
        law = self.law.thinned(1 - inputs.real(population, "population", high=1))
        if isolated := inputs.real(individual, "individual", high=1):
            law = Mixture([Poisson(0), law], [isolated, 1 - isolated])
        return GaltonWatson(law)

    def outbreak_probability(self, size: int | None = None, *, initial: int = 1) -> float:
        """The chance of a large outbreak: 1 - q^initial, or that of at least `size` cases in all.

        >>> from bplab import offspring
        >>> model = GaltonWatson(offspring.Geometric(4))
        >>> round(model.controlled(population=0.5).outbreak_probability(initial=2), 6)
        0.75
        """
        initial = inputs.integer(initial, "initial", 1)
        if size is None:
            return float(_generating.any_of(np.array([self.survival_probability]), initial))
        smaller = np.arange(inputs.steps(size, "size", 1))
        return max(1 - float(self.size_pmf(smaller, initial=initial).sum()), 0.0)

    def simulate_sizes(
        self, paths: int, *, initial: int = 1, limit: int | None = None, rng: Seed = None
    ) -> Counts:
        """The final sizes of so many independent chains, as int64.

        A chain that reaches `limit` cases is stopped, and recorded as `limit`: it is censored.
        There must be a limit unless m < 1.

        >>> from bplab import offspring
        >>> GaltonWatson(offspring.Categorical([0, 0, 1])).simulate_sizes(3, limit=50).tolist()
        [50, 50, 50]
        """
        if limit is None and self.growth_rate >= 1:
            raise InputError("With a mean of 1 or more a chain may go on and on. Give a limit.")
        most = inputs.MAX_COUNT if limit is None else inputs.steps(limit, "limit", 1)
        paths, rng = inputs.integer(paths, "paths", 1), inputs.generator(rng)
        inputs.within_memory(5 * paths, "Take fewer paths.")
        sizes = np.full(paths, inputs.integer(initial, "initial", 1), dtype=np.int64)
        running, newest = np.arange(paths), sizes.copy()
        while running.size:
            newest = self.law._draw(newest, rng)
            sizes[running] += newest
            going = (newest > 0) & (sizes[running] < most)
            running, newest = running[going], newest[going]
        if limit is None:
            inputs.within_range(sizes.max())
        return np.minimum(sizes, most)

    def simulate(
        self,
        generations: int,
        *,
        paths: int = 1,
        initial: int = 1,
        condition: str | None = None,
        rng: Seed = None,
    ) -> Counts:
        """Independent paths Z_0, ..., Z_n, as int64 of shape (paths, generations + 1).

        Parameters
        ----------
        generations : int
            The last time, n.
        paths : int
            How many paths to return.
        initial : int
            Z_0.
        condition : None or "survival"
            With "survival", every path is drawn from the law of the process given Z_n > 0.
        rng : None, int or numpy.random.Generator
            The source of randomness.

        Raises
        ------
        RareSurvivalError
            At once, if finding the survivors would take more than about ten seconds of waste.
        TooLargeError
            If a count would pass 2**53, or the result would not fit in memory.

        Examples
        --------
        >>> from bplab import offspring
        >>> z = GaltonWatson(offspring.Poisson(1)).simulate(20, paths=5, condition="survival")
        >>> z.shape, bool((z[:, -1] > 0).all())
        ((5, 21), True)
        """
        initial = inputs.integer(initial, "initial")

        def survival(n: int) -> Floats:
            return self.alive_at(np.arange(n + 1), initial=initial)

        chain = _simulation.Chain(
            start=lambda size, _: np.full((1, size), initial, dtype=np.int64),
            step=self.law._draw,
            survival=survival,
            recorded=1,
        )
        return _simulation.simulate(chain, generations, paths, condition, rng)[0]

    def family_tree(self, generations: int, *, initial: int = 1, rng: Seed = None) -> list[Counts]:
        """One family, person by person: entry k lists the children of each member of generation k.

        Unlike `simulate`, this costs a draw for each person, so it stops at a million people.

        >>> from bplab import offspring
        >>> tree = GaltonWatson(offspring.Categorical([0, 0, 1])).family_tree(3)
        >>> [children.tolist() for children in tree]
        [[2], [2, 2], [2, 2, 2, 2]]
        """
        rng = inputs.generator(rng)
        size = people = inputs.integer(initial, "initial")
        tree = []
        for _ in range(inputs.steps(generations, "generations")):
            if people > _MAX_TREE:
                raise TooLargeError(
                    f"The family has more than {_MAX_TREE:,} members. Use simulate for its totals."
                )
            tree.append(self.law._draw(np.ones(size, dtype=np.int64), rng))
            size = int(tree[-1].sum(dtype=float))
            people += size
        return tree
