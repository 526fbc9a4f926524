"""The checks of chapter 8's sheet."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import optimize, special, stats

from bplab import datasets
from bplab._core.types import Counts, Floats
from bplab.estimators import offspring_mle
from bplab.grading.judges import Formula, Function, Judge, Simulator, Value
from bplab.models import GaltonWatson
from bplab.offspring import Categorical, NegativeBinomial, Poisson


def _model(R: float, k: float) -> GaltonWatson:
    return GaltonWatson(NegativeBinomial(R, k))


def _size(probabilities: Any, n: int, z: int) -> float:
    return float(GaltonWatson(Categorical(probabilities)).size_pmf(n, initial=z))


def _first_brood_law(n: int, k: float) -> Floats:
    """By Bayes' rule: its j children must found a chain of n - 1 cases. Any R gives the same."""
    model = _model(1, k)
    joint = [model.law.pmf(j) * model.size_pmf(n - 1, initial=j) for j in range(1, n)]
    return np.asarray(np.r_[0, joint] / model.size_pmf(n))


def _unrotated(n: int, k: float, size: int, rng: Generator) -> Counts:
    return rng.binomial(n - 1, rng.beta(k, (n - 1) * k, size))


def _effort(R: float, k: float) -> float:
    """The share of cases to isolate, the most infectious first, that leaves a mean of 1."""
    return float(special.gammaincc(k, special.gammaincinv(k + 1, 1 / R)))


def _periods() -> list[Counts]:
    """Hagelloch's broods in generations 0 and 1, in generation 2, and later."""
    tree = datasets.load("hagelloch_offspring")
    cases = tree.loc[tree.index.repeat(tree["parents"])]
    broods = cases[["preschool", "first class", "second class"]].to_numpy().sum(axis=1)
    return [broods[cases["generation"].clip(1, 3) == period] for period in (1, 2, 3)]


def _common_dispersion() -> float:
    periods = _periods()

    def loss(k: float) -> float:
        return -sum(stats.nbinom.logpmf(x, k, k / (k + x.mean())).sum() for x in periods)

    return float(optimize.minimize_scalar(loss, bounds=(0.01, 50)).x)


CHECKS: dict[str, Judge] = {
    "8.1": Value(
        answer=lambda: _model(0.7, 0.2).outbreak_probability(15, initial=2),
        mistakes={
            "A chain of exactly 15 cases counts too.": lambda: _model(
                0.7, 0.2
            ).outbreak_probability(16, initial=2),
            "There are two primary cases.": lambda: _model(0.7, 0.2).outbreak_probability(15),
            "That is for Poisson broods.": lambda: GaltonWatson(Poisson(0.7)).outbreak_probability(
                15, initial=2
            ),
        },
        hints=[
            "Take the chances of all the smaller sizes away from 1.",
            "Use formula (8.1) with z = 2, for n from 2 to 14.",
        ],
    ),
    "8.2": Formula(
        ranges={"R": (0.3, 3), "k": (0.1, 4)},
        answer=lambda R, k: R + R / k,
        mistakes={
            "The infector is not a typical case: a large brood has more members to pick.": (
                lambda R, k: R
            ),
            "Leave out the case that we started from.": lambda R, k: 1 + R + R / k,
            "Weighting by the size of the brood needs a division by its mean.": lambda R, k: (
                R**2 + R**2 / k
            ),
        },
        hints=[
            "A brood of j is j times as likely to hold our case as a brood of 1.",
            "So the brood has the law j·p(j)/R. You need the mean of j − 1 under that law.",
        ],
    ),
    "8.3": Function(
        cases=[
            ([0.5, 0.3, 0.2], 4, 1),
            ([0.6, 0.1, 0.1, 0.2], 7, 2),
            ([0.25, 0.0, 0.75], 5, 3),
            ([0.4, 0.6], 3, 3),
            ([0.5, 0.3, 0.2], 2, 3),
        ],
        answer=_size,
        mistakes={
            "That counts the walks that were at 0 before step n, too.": lambda p, n, z: (
                _size(p, n, z) * n / z
            ),
            "With z primary cases, z of the n rotations are good.": lambda p, n, z: (
                _size(p, n, z) / z
            ),
            "The size includes the primary cases.": lambda p, n, z: _size(p, n + z, z),
        },
        hints=[
            "The law of total progeny needs the law of a sum of n broods.",
            "Apply np.convolve n times, starting from [1], and take entry n − z. What if n < z?",
        ],
    ),
    "8.4": Simulator(
        cases=[(6, 0.3), (12, 2.0), (3, 1.0)],
        law=_first_brood_law,
        mistakes={
            "A list with the right total need not be a chain. Rotate it first.": _unrotated,
            "It is not enough that the first brood is positive: the walk must stay above 0.": (
                lambda n, k, size, rng: rng.choice(
                    (draws := _unrotated(n, k, 20 * size, rng))[draws > 0], size, replace=False
                )
            ),
            "That is for Poisson broods. The cases do not share the children evenly.": (
                lambda n, k, size, rng: 1 + rng.binomial(n - 2, 1 / n, size)
            ),
        },
        hints=[
            "Draw n broods given that they add up to n − 1: given each case's infectiousness, "
            "they are multinomial.",
            "One rotation of that list is a chain. It starts just after the partial sums of "
            "brood − 1 first reach their minimum.",
        ],
    ),
    "8.5": Value(
        answer=lambda: _effort(2.5, 0.4),
        mistakes={
            "That is the effort for random isolation.": 1 - 1 / 2.5,
            "That ranks the cases by their broods, which nobody knows beforehand.": lambda: _model(
                2.5, 0.4
            ).share_causing(0.6),
            "Those who are left must hold 40 % of the infectiousness, not 60 %.": lambda: _effort(
                1 / 0.6, 0.4
            ),
        },
        hints=[
            "If all cases with ν above v are isolated, the mean is R times E[ν; ν ≤ v].",
            "Multiplying the gamma density by ν raises its shape by 1. Solve for v, and then "
            "find P(ν > v).",
        ],
    ),
    "8.6": Value(
        answer=_common_dispersion,
        mistakes={
            "That gives all the cases one mean.": lambda: offspring_mle(
                np.concatenate(_periods())
            ).value[1],
            "Add the three log-likelihoods, in place of averaging three estimates.": lambda: (
                np.mean([offspring_mle(x).value[1] for x in _periods()])
            ),
        },
        hints=[
            "Whatever k is, the best mean for a period is its average brood.",
            "With those means, add the three log-likelihoods and search over k. SciPy's law is "
            "stats.nbinom(k, k / (k + R)).",
        ],
    ),
}
