"""The branching process of any order, in which a parent has a brood at each of several ages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Seed, Values
from bplab._maths.offspring.law import require_laws
from bplab._numerics import sampling
from bplab.errors import InputError
from bplab.models import _conditioning, _fading, _generating, _simulation
from bplab.models._multitype import Multitype
from bplab.offspring import Binomial, Law, Poisson


@dataclass(frozen=True)
class Lagged:
    """Z_n counts the births at time n, and each individual has children 1, ..., d steps later.

    `laws[k - 1]` is the law of the brood at lag k, with mean μ_k and generating function P_k, and
    all broods are independent. The process is alive while one of the last d counts is positive.

    `initial` is Z_0, or a history that ends with Z_0, oldest first. Counts before it are 0.
    The properties are for one ancestor born at time 0.

    References
    ----------
    Kashikar, A. S. and Deshmukh, S. R. (2014). Probabilistic properties of second order branching
    process. Annals of the Institute of Statistical Mathematics. The paper has d = 2.

    Examples
    --------
    >>> model = Lagged.poisson([0.7, 0.4])
    >>> round(model.growth_rate, 6), round(model.extinction_probability, 6)
    (1.072842, 0.823866)
    """

    laws: Sequence[Law]

    def __post_init__(self) -> None:
        inputs.store(self, laws=require_laws(self.laws))

    @classmethod
    def poisson(cls, means: ArrayLike) -> Lagged:
        """The process with Poisson broods of these means, lag 1 first."""
        return cls([Poisson(mean) for mean in inputs.vector(means, "means")])

    @property
    def order(self) -> int:
        """d, the number of lags."""
        return len(self.laws)

    @property
    def means(self) -> Floats:
        """μ_1, ..., μ_d."""
        return np.array([law.mean for law in self.laws])

    @property
    def reproduction_number(self) -> float:
        """R = μ_1 + ... + μ_d, the expected children in a lifetime."""
        return float(self.means.sum())

    @property
    def growth_rate(self) -> float:
        """ρ, the growth in one step: the positive root of Σ μ_k ρ⁻ᵏ = 1 (10)."""
        return self._multitype.growth_rate

    @property
    def extinction_probability(self) -> float:
        """π, the smallest root of P_1(s) ⋯ P_d(s) = s (Theorem 2)."""
        return _generating.extinction_and_survival(self.laws)[0]

    @property
    def survival_probability(self) -> float:
        """1 - π, accurate close to criticality too."""
        return _generating.extinction_and_survival(self.laws)[1]

    @property
    def vaccination_share(self) -> float:
        """1 - 1/R, the least share of infections to prevent for extinction to be certain."""
        return 1 - 1 / max(self.reproduction_number, 1)

    def vaccinated(self, share: float) -> Lagged:
        """The process in which each infection is prevented, independently, with this chance."""
        kept = 1 - inputs.real(share, "share", high=1)
        return Lagged([law.thinned(kept) for law in self.laws])

    def as_multitype(self) -> Multitype:
        """The same process with age as type: its state is (Z_n, Z_{n-1}, ..., Z_{n-d+1}).

        >>> Lagged.poisson([0.7, 0.4]).as_multitype().mean_matrix.tolist()
        [[0.7, 1.0], [0.4, 0.0]]
        """
        return self._multitype

    @cached_property
    def _multitype(self) -> Multitype:
        nobody, itself = Poisson(0), Binomial(1, 1)
        return Multitype(
            [
                [law, *(itself if j == age + 1 else nobody for j in range(1, self.order))]
                for age, law in enumerate(self.laws)
            ]
        )

    def pgf(self, s: ArrayLike, generations: int, *, initial: ArrayLike = 1) -> Values:
        """R_n(s) = E s^(Z_n). From one ancestor, R_n = P_1(R_{n-1}) ⋯ P_d(R_{n-d}) (Theorem 1)."""
        s = inputs.unit_disc(s)
        point = np.stack([s, *[np.ones_like(s)] * (self.order - 1)], axis=-1)
        return self._multitype.pgf(point, generations, initial=self._state(initial))

    def pmf(self, k: ArrayLike, generations: int, *, initial: ArrayLike = 1) -> Values:
        """P(Z_n = k), to about 1e-13."""
        return _generating.coefficients(lambda s: self.pgf(s, generations, initial=initial), k)

    def alive_at(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """The chance that one of Z_{n-d+1}, ..., Z_n is positive, for one n or an array."""
        step = _conditioning.one_step_back(self.laws)
        lines = _generating.lines_alive(step, np.ones(self.order), generations)
        return _generating.any_of(lines, self._state(initial))[()]

    def extinct_by(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """π_n, the chance that Z_{n-d+1}, ..., Z_n are all 0, for one n or an array."""
        return 1 - self.alive_at(generations, initial=initial)

    def mean(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """E Z_n, for one n or an array.

        >>> print(Lagged.poisson([1, 1]).mean([0, 1, 2, 3, 4, 5]))
        [1. 1. 2. 3. 5. 8.]
        """
        return self._multitype.mean(generations, initial=self._state(initial))[..., 0][()]

    def variance(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """Var Z_n, for one n or an array."""
        return self._multitype.covariance(generations, initial=self._state(initial))[..., 0, 0][()]

    @property
    def w_variance(self) -> float:
        """The variance of W = lim Z_n/E Z_n, which has mean 1. It needs R > 1."""
        return _generating.w_variance(self.laws, self.growth_rate)

    def w_laplace(self, t: ArrayLike) -> Values:
        """E exp(-tW) for t ≥ 0. It solves L(t) = P_1(L(t/ρ)) ⋯ P_d(L(t/ρ^d)) (Theorem 3)."""
        return _generating.w_laplace(self.laws, self.growth_rate, t)

    @property
    def explosion_weights(self) -> Floats:
        """The weights of Z_n, Z_{n-1}, ... in the sum Y_n for which π^(Y_n) is a martingale (11).

        An individual with the broods from lag k still to come has weight
        log(P_k(π) ⋯ P_d(π))/log π. At π = 0 or 1 it is the limit of that ratio.
        """
        pi = self.extinction_probability
        if pi == 1:
            broods = self.means
        elif pi == 0:
            broods = np.array([law._least() for law in self.laws])
        else:
            broods = np.log([law.pgf(pi) for law in self.laws]) / np.log(pi)
        return np.r_[1.0, np.cumsum(broods[::-1])[-2::-1]]

    def extinction_time_pmf(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """The chance that time n is the first at which the last d counts are all 0."""
        n = inputs.counts(generations, "generations")
        before, after = self.alive_at(np.stack([np.maximum(n - 1, 0), n]), initial=initial)
        return (np.where(n > 0, before, 1) - after)[()]

    def last_case_by(self, generations: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """The chance that there is no case after time n: that of extinction by n + d."""
        n = inputs.counts(generations, "generations")
        return self.extinct_by(n + self.order, initial=initial)

    def remaining_pmf(self, k: ArrayLike, *, initial: ArrayLike = 1) -> Values:
        """The chance of exactly k more cases after time 0. If R > 1 these add up to less than 1."""
        state = self._state(initial)
        return _generating.coefficients(lambda s: _fading.remaining_pgf(self.laws, state, s), k)

    def remaining_mean(self, *, initial: ArrayLike = 1) -> float:
        """The expected cases after time 0: the broods still to come, each times 1/(1 - R).

        >>> Lagged.poisson([0.25, 0.25]).remaining_mean(initial=[4, 0])
        2.0
        """
        children = self.means @ np.cumsum(self._state(initial))
        if self.reproduction_number < 1:
            return float(children / (1 - self.reproduction_number))
        return np.inf if children > 0 else 0.0

    def yaglom_pmf(self, k: ArrayLike, *, of: str = "total") -> Values:
        """The limit of P(X = k | alive at n), for R < 1. It does not depend on the start.

        X is the sum of the last d counts, or with `of="newest"` the last count alone.
        """
        return _generating.coefficients(lambda s: _fading.yaglom_pgf(self.laws, s, of), k)

    def yaglom_mean(self, *, of: str = "total") -> float:
        """The mean of that law.

        >>> round(Lagged.poisson([0.7]).yaglom_mean(), 3)
        2.232
        """
        # The derivative of the generating function at 1, by a step along the imaginary axis.
        h = _generating.COMPLEX_STEP
        return float(_fading.yaglom_pgf(self.laws, 1 + h * 1j, of).imag / h)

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
        counts of every path is positive. For Poisson laws such paths are drawn exactly, at a cost
        that does not depend on how rare they are; for other laws, by rejection.

        `condition="stepwise"` is something else: the process runs freely, but whenever a count of
        0 would end it, that count is drawn given that it is positive.

        Examples
        --------
        >>> from bplab.offspring import Binomial
        >>> Lagged([Binomial(1, 1), Binomial(1, 1)]).simulate(4, initial=[2, 3]).tolist()
        [[2, 3, 5, 8, 13, 21]]
        """
        history, state = self._history(initial), self._state(initial)
        inputs.choice(condition, "condition", (None, "survival", "stepwise"))
        births: _conditioning.Step = self._births
        if condition == "stepwise":
            births, condition = _conditioning.stepwise(self.laws, births, state), None
        elif condition == "survival" and self._is_poisson:
            generations = inputs.integer(generations, "generations")
            inputs.within_memory(generations * (2 * self.order + 40), "Take fewer generations.")
            births, condition = _conditioning.surviving(self.laws, state, generations), None
        chain = _simulation.Chain(
            start=lambda size, _: np.repeat(state[:, None], size, axis=1),
            step=lambda ages, rng: np.concatenate([births(ages, rng)[None], ages[:-1]]),
            survival=lambda n: self.alive_at(np.arange(n + 1), initial=history),
            recorded=1,
        )
        new = _simulation.simulate(chain, generations, paths, condition, rng)[0]
        return np.hstack([np.tile(history[:-1], (len(new), 1)), new]) if history.size > 1 else new

    @cached_property
    def _is_poisson(self) -> bool:
        return all(isinstance(law, Poisson) for law in self.laws)

    def _births(self, ages: Counts, rng: np.random.Generator) -> Counts:
        if self._is_poisson:  # one draw serves all the lags
            return sampling.poisson(np.einsum("k,kp->p", self.means, ages), rng)
        return np.sum([law._draw(n, rng) for law, n in zip(self.laws, ages, strict=True)], axis=0)

    @staticmethod
    def _history(initial: ArrayLike) -> Counts:
        history = np.atleast_1d(inputs.counts(initial, "initial"))
        if history.ndim != 1 or not history.size:
            raise InputError("initial must be one count, or a flat list of counts, oldest first.")
        return history

    def _state(self, initial: ArrayLike) -> Counts:
        """The last d counts, newest first."""
        return np.pad(self._history(initial)[::-1], (0, self.order))[: self.order]
