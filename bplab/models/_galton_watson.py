"""The Galton-Watson process."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bplab import _inputs
from bplab._types import Counts, Floats, Seed, Values
from bplab.errors import TooLargeError
from bplab.models import _generating, _simulation
from bplab.offspring import Law, _require_law, _unit_disc

_MAX_TREE = 10**6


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
        _require_law(self.law, "law")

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
        return _generating.fate([self.law])[0]

    @property
    def survival_probability(self) -> float:
        """1 - q, without the loss of digits that the subtraction brings when m is close to 1.

        >>> from bplab import offspring
        >>> print(f"{GaltonWatson(offspring.Poisson(1 + 1e-9)).survival_probability:.5g}")
        2e-09
        """
        return _generating.fate([self.law])[1]

    def pgf(self, s: ArrayLike, generations: int, *, initial: int = 1) -> Values:
        """E s^(Z_n) = f_n(s)^initial, where f_n is f composed with itself n times."""
        value = _unit_disc(s)
        for _ in range(_inputs.steps(generations, "generations")):
            value = self.law._pgf(value)
        return (value ** _inputs.integer(initial, "initial"))[()]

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
        return _generating.any_of(line[..., None], _inputs.integer(initial, "initial"))[()]

    def extinct_by(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """P(Z_n = 0) = f_n(0)^initial, for one n or an array of them.

        >>> from bplab import offspring
        >>> print(GaltonWatson(offspring.Geometric(1)).extinct_by([0, 1, 3]))
        [0.   0.5  0.75]
        """
        return 1 - self.alive_at(generations, initial=initial)

    def mean(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """E Z_n = initial · m^n, for one n or an array of them."""
        n = _inputs.counts(generations, "generations")
        if self.growth_rate > 1 and n.max(initial=0) * math.log10(self.growth_rate) > 140:
            raise TooLargeError("The moments would overflow. Take fewer generations.")
        return _inputs.integer(initial, "initial") * self.growth_rate**n

    def variance(self, generations: ArrayLike, *, initial: int = 1) -> Values:
        """Var Z_n = initial · σ² m^(n-1) (1 + m + ... + m^(n-1)), for one n or an array.

        >>> from bplab import offspring
        >>> print(GaltonWatson(offspring.Poisson(2)).variance([0, 1, 2]).round(6))
        [ 0.  2. 12.]
        """
        n, m = _inputs.counts(generations, "generations"), self.growth_rate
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
        initial = _inputs.integer(initial, "initial")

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
        rng = _inputs.generator(rng)
        size = people = _inputs.integer(initial, "initial")
        tree = []
        for _ in range(_inputs.steps(generations, "generations")):
            if people > _MAX_TREE:
                raise TooLargeError(
                    f"The family has more than {_MAX_TREE:,} members. Use simulate for its totals."
                )
            tree.append(self.law._draw(np.ones(size, dtype=np.int64), rng))
            size = int(tree[-1].sum(dtype=float))
            people += size
        return tree
