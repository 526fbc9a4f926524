"""The checks of the primer's sheet."""

import math
from typing import Any

import numpy as np
from scipy import stats

from bplab import datasets
from bplab.grading.judges import Formula, Function, Judge, Simulator, Value
from bplab.models import GaltonWatson, Lagged
from bplab.offspring import Categorical, Law, NegativeBinomial, Poisson


def _introductions(law: Law) -> float:
    return math.log(0.01) / math.log(GaltonWatson(law).extinction_probability)


def _mean_over(divisor: Any) -> Any:
    def answer(probabilities: Any, n: int) -> Any:
        model = GaltonWatson(Categorical(probabilities))
        return model.mean(n) / np.float64(divisor(model, n))

    return answer


def _outbreaks(m: float, size: int, rng: np.random.Generator, generations: int) -> Any:
    return GaltonWatson(Poisson(m)).simulate(generations, paths=size, rng=rng).sum(axis=1)


def _dispersion(last: int = 2, *, weighted: bool = True, excess: bool = True) -> float:
    tree = datasets.load("hagelloch_offspring").query(f"generation <= {last}")
    children = tree.iloc[:, 2:5].sum(axis=1).repeat(tree["parents"] if weighted else 1)
    return children.mean() ** 2 / (children.var() - excess * children.mean())


_SUPERSPREADING = NegativeBinomial(2.5, 0.16)

CHECKS: dict[str, Judge] = {
    "0.1": Formula(
        ranges={"p": (0.55, 0.95)},
        answer=lambda p: (1 - p) / p,
        mistakes={
            "q = 1/m holds for the geometric law only.": lambda p: 1 / (2 * p),
            "That is the chance of surviving.": lambda p: (2 * p - 1) / p,
            "That is the chance of dying out in the first generation.": lambda p: 1 - p,
        },
        hints=[
            "Write down f(s), and solve f(s) = s.",
            "You know one root of the quadratic already.",
        ],
    ),
    "0.2": Value(
        answer=lambda: math.ceil(_introductions(_SUPERSPREADING)),
        tolerance=0,
        mistakes={
            "That would do for Poisson offspring. The variance matters.": lambda: math.ceil(
                _introductions(Poisson(2.5))
            ),
            "With that many, the chance is still just short of 99 %.": lambda: math.floor(
                _introductions(_SUPERSPREADING)
            ),
        },
        hints=[
            "There is no epidemic only if every introduction dies out, and they are independent.",
            "Find q for one introduction, and then the first power of q that is small enough.",
        ],
    ),
    "0.3": Formula(
        ranges={"m": (0.1, 0.9), "sigma": (0.5, 2)},
        answer=lambda m, sigma: sigma**2 / (1 - m) ** 3,
        mistakes={
            "The sizes of different generations are not independent.": lambda m, sigma: (
                sigma**2 / ((1 - m) ** 2 * (1 + m))
            ),
            "You have the variance due to the number of children, but not that within their "
            "families.": lambda m, sigma: sigma**2 / (1 - m) ** 2,
            "In the variance of a random sum, the mean of a term is squared.": lambda m, sigma: (
                sigma**2 / (1 - m)
            ),
        },
        hints=[
            "Split at the root: the total is 1 plus a random number of copies of itself.",
            "Take the mean of that equation first, and then use the law of total variance.",
        ],
    ),
    "0.4": Function(
        cases=[
            ([0.25, 0.25, 0.5], 3),
            ([0.5, 0.3, 0.2], 10),
            ([0.5, 0.0, 0.5], 25),
            ([0.2, 0.3, 0.1, 0.4], 0),
            ([0.0, 0.5, 0.5], 4),
            ([0.3, 0.7], 6),
        ],
        answer=_mean_over(lambda model, n: model.alive_at(n)),
        mistakes={
            "That is the mean over all paths. You have forgotten to condition on survival.": (
                _mean_over(lambda model, n: 1)
            ),
            "Condition on being alive in generation n, not on surviving for ever.": _mean_over(
                lambda model, n: model.survival_probability
            ),
            "Your chance of survival is for the wrong generation.": _mean_over(
                lambda model, n: model.alive_at(n + 1)
            ),
        },
        hints=[
            "The extinct paths add nothing to E Zₙ. How is it related to the conditional mean?",
            "P(Zₙ = 0) comes from applying f to 0, n times.",
        ],
    ),
    "0.5": Simulator(
        cases=[(0.5,), (0.99,), (0.0,)],
        law=lambda m: np.r_[0, Lagged.poisson([m]).remaining_pmf(np.arange(3000))],
        mistakes={
            "The first case belongs to the outbreak too.": lambda m, size, rng: (
                _outbreaks(m, size, rng, 1000) - 1
            ),
            "You stop some outbreaks before they are over.": lambda m, size, rng: _outbreaks(
                m, size, rng, 10
            ),
            "The mean is right, but the law is not geometric: simulate the generations.": (
                lambda m, size, rng: stats.geom.rvs(1 - m, size=size, random_state=rng)
            ),
        },
        hints=[
            "Keep two arrays of length size: the current generation, and the running total.",
            "rng.poisson takes an array of means. Repeat while any generation is not empty.",
        ],
    ),
    "0.6": Value(
        answer=_dispersion,
        tolerance=0.03,  # wide enough for either divisor of the variance
        mistakes={
            "Use only the cases in generations 0 to 2.": lambda: _dispersion(5),
            "A row of the table stands for several cases.": lambda: _dispersion(weighted=False),
            "Part of the variance would be there even for Poisson offspring.": lambda: _dispersion(
                excess=False
            ),
        },
        hints=[
            "Make an array with one entry for each case: its number of children in all classes.",
            "Set the sample variance equal to m + m²/k, and solve for k.",
        ],
    ),
}
