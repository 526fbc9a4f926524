"""Offspring laws: distributions on {0, 1, 2, ...}, given by their mean.

Each law can draw the total offspring of many parents at once, from the law of the sum. A
generation of a billion therefore costs no more to simulate than a generation of ten.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Values
from bplab._maths.offspring.law import Law, MixedPoisson, require_laws
from bplab._numerics import sampling
from bplab.errors import InputError

__all__ = ["Binomial", "Categorical", "Geometric", "Law", "Mixture", "NegativeBinomial", "Poisson"]

_ROUNDING = 1e-15  # a few units in the last place of a number near 1
_POISSON_BELOW = 1e-8  # for m/k: the laws then differ by less than the error of forming 1 + m/k


def _any_of(trials: Values, t: Values) -> Values:
    """1 - (1 - t)^trials."""
    certain = t == 1
    chance = -special.expm1(trials * special.log1p(-np.where(certain, 0, t)))
    return np.where(certain, trials > 0, chance)


def _capped(chance: Values) -> Values:
    """An average of chances, which rounding must not carry above 1."""
    return np.where(np.abs(chance - 1) < _ROUNDING, 1, chance)


@dataclass(frozen=True)
class Poisson(MixedPoisson):
    """The Poisson law: f(s) = exp(m(s - 1)), with variance m.

    >>> Poisson(1.5).var
    1.5
    """

    mean: float

    def __post_init__(self) -> None:
        inputs.store(self, mean=inputs.real(self.mean, "mean"))

    @property
    def var(self) -> float:
        return self.mean

    def _pgf(self, s: Values) -> Values:
        return np.exp(self.mean * (s - 1))

    def _pmf(self, k: Floats) -> Floats:
        return stats.poisson.pmf(k, self.mean)

    def _intensity(self, parents: Counts, rng: np.random.Generator) -> Values:
        return self.mean * parents

    def _any_child(self, t: Values) -> Values:
        return -special.expm1(-self.mean * t)


@dataclass(frozen=True)
class NegativeBinomial(MixedPoisson):
    """The negative binomial law: f(s) = (1 + m(1 - s)/k)^(-k), with variance m + m²/k.

    It is a Poisson law whose mean varies between parents by a gamma law of shape k.

    Parameters
    ----------
    mean : float
        The mean m.
    dispersion : float
        The epidemiologists' k. A small k means superspreading, k = 1 is the geometric law, and a
        large k comes close to the Poisson. For a variance r times the mean, take k = m/(r - 1).

    Examples
    --------
    >>> NegativeBinomial(2, dispersion=0.5).var
    10.0
    """

    mean: float
    dispersion: float

    def __post_init__(self) -> None:
        inputs.store(
            self,
            mean=inputs.real(self.mean, "mean"),
            dispersion=inputs.real(self.dispersion, "dispersion", above=True),
        )

    @property
    def var(self) -> float:
        return self.mean * (1 + self._scale)

    @property
    def _scale(self) -> float:
        return self.mean / self.dispersion

    def _pgf(self, s: Values) -> Values:
        return np.exp(-self.dispersion * special.log1p(self._scale * (1 - s)))

    def _pmf(self, k: Floats) -> Floats:
        if self._scale < _POISSON_BELOW:
            return stats.poisson.pmf(k, self.mean)
        return stats.nbinom.pmf(k, self.dispersion, 1 / (1 + self._scale))

    def _intensity(self, parents: Counts, rng: np.random.Generator) -> Values:
        return self._scale * rng.standard_gamma(self.dispersion * parents)

    def _any_child(self, t: Values) -> Values:
        return -special.expm1(-self.dispersion * special.log1p(self._scale * t))


@dataclass(frozen=True)
class Geometric(NegativeBinomial):
    """The geometric law on {0, 1, ...}: f(s) = 1/(1 + m(1 - s)), with variance m(1 + m).

    The law written Ge(p), with P(k) = p(1 - p)^k, has mean m = (1 - p)/p.

    >>> Geometric(1.5).var
    3.75
    """

    dispersion: float = field(default=1.0, init=False, repr=False)


@dataclass(frozen=True)
class Binomial(Law):
    """The binomial law with n trials: f(s) = (1 - p + ps)^n, where p = m/n.

    >>> Binomial(4, mean=2).var
    1.0
    """

    trials: int
    mean: float

    def __post_init__(self) -> None:
        trials = inputs.integer(self.trials, "trials", 1)
        mean = inputs.real(self.mean, f"the mean of {trials} trials", high=trials)
        inputs.store(self, trials=trials, mean=mean)

    @property
    def var(self) -> float:
        return self.mean * (1 - self._p)

    @property
    def _p(self) -> float:
        return self.mean / self.trials

    def _pgf(self, s: Values) -> Values:
        return (1 - self._p * (1 - s)) ** self.trials

    def _pmf(self, k: Floats) -> Floats:
        return stats.binom.pmf(k, self.trials, self._p)

    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        inputs.within_range(int(parents.max(initial=0)) * self.trials)
        return np.asarray(rng.binomial(parents * self.trials, self._p))

    def _any_child(self, t: Values) -> Values:
        return _any_of(self.trials, self._p * t)

    def _least(self) -> int:
        return self.trials if self._p == 1 else 0


@dataclass(frozen=True)
class Categorical(Law):
    """Any law with finitely many values: `probabilities[k]` is the chance of k children.

    >>> Categorical([0.25, 0, 0.75]).mean
    1.5
    """

    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        inputs.store(self, probabilities=inputs.probabilities(self.probabilities, "probabilities"))

    @property
    def mean(self) -> float:
        return float(self._support @ self.probabilities)

    @property
    def var(self) -> float:
        return float((self._support - self.mean) ** 2 @ self.probabilities)

    @property
    def _support(self) -> Counts:
        return np.arange(len(self.probabilities))

    def _pgf(self, s: Values) -> Values:
        return np.polynomial.polynomial.polyval(s, self.probabilities)

    def _pmf(self, k: Floats) -> Floats:
        index = np.where(np.isin(k, self._support), k, -1).astype(int)
        return np.append(self.probabilities, 0.0)[index]

    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        inputs.within_range(int(parents.max(initial=0)) * int(self._support[-1]))
        return np.asarray(
            sum(k * taken for k, taken in sampling.split(parents, self.probabilities, rng))
        )

    def _any_child(self, t: Values) -> Values:
        return _capped(_any_of(self._support, np.asarray(t)[..., None]) @ self.probabilities)

    def _thinned(self, kept: float) -> Law:
        k = self._support
        return Categorical(stats.binom.pmf(k[:, None], k, kept) @ self.probabilities)

    def _least(self) -> int:
        return int(np.flatnonzero(self.probabilities)[0])


@dataclass(frozen=True)
class Mixture(Law):
    """Each parent follows `laws[i]` with probability `weights[i]`, independently of the others.

    >>> law = Mixture([Poisson(1), Poisson(3)], weights=[0.5, 0.5])
    >>> law.mean, law.var
    (2.0, 3.0)
    """

    laws: Sequence[Law]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        weights = inputs.probabilities(self.weights, "weights")
        laws = require_laws(self.laws)
        if len(laws) != len(weights):
            raise InputError(f"laws must be a list of {len(weights)} laws, one for each weight.")
        inputs.store(self, laws=laws, weights=weights)

    @property
    def mean(self) -> float:
        return self._average([law.mean for law in self.laws])

    @property
    def var(self) -> float:
        return self._average([law.var + (law.mean - self.mean) ** 2 for law in self.laws])

    def _average(self, values: list[Values]) -> Values:
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

    def _pgf(self, s: Values) -> Values:
        return self._average([law._pgf(s) for law in self.laws])

    def _pmf(self, k: Floats) -> Floats:
        return self._average([law._pmf(k) for law in self.laws])

    def _draw(self, parents: Counts, rng: np.random.Generator) -> Counts:
        total = np.zeros_like(parents)
        for i, taken in sampling.split(parents, self.weights, rng):
            total += self.laws[i]._draw(taken, rng)
            inputs.within_range(total.max(initial=0))
        return total

    def _any_child(self, t: Values) -> Values:
        return _capped(self._average([law._any_child(t) for law in self.laws]))

    def _thinned(self, kept: float) -> Law:
        return Mixture([law.thinned(kept) for law in self.laws], self.weights)

    def _least(self) -> int:
        return min(self.laws[i]._least() for i in np.flatnonzero(self.weights).tolist())
