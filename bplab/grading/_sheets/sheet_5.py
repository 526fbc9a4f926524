"""The checks of chapter 5's sheet."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from bplab._maths.seed_bank import rosette_means
from bplab.grading.judges import Example, Formula, Function, Judge, Simulator, Value
from bplab.models import SeedBank
from bplab.papers.laredo_david_garnier import OILSEED_RAPE, PERSISTENT

_UNEVEN = replace(PERSISTENT, b=0.3, b_new=0.6, sigma=120)


def _forecast(plant: SeedBank, flowering: Any, ahead: int, future: Any = None) -> float:
    plants = list(flowering)
    for _ in range(ahead):
        years = len(plants) + 1
        mean = rosette_means.regressors(np.array([plants]), years)[
            0, -1
        ] @ rosette_means.coefficients(plant.phi, years)
        plants.append(plant.c * plant.d * mean if future is None else future(flowering))
    return float(mean)


def _two_year_twin(phi: Any) -> str:
    if phi[0] > 1:
        return "a is a probability."
    if abs(phi[1] - PERSISTENT.phi[1]) < 0.1 - 1e-9:
        return "Its κ is within 0.1 of the persistent plant's."
    ours, theirs = (rosette_means.coefficients(p, 2) for p in (PERSISTENT.phi, phi))
    places = (
        "in the mean of R₀",
        "in the mean of R₁ after no flowering",
        "in the effect of F₀ on R₁",
    )
    differing = (place for place, gap in zip(places, ours - theirs, strict=True) if abs(gap) > 0.01)
    return next((f"The two plants differ {place}." for place in differing), "")


def _populations(years: int, power: int = 2) -> float:
    return 300 * (PERSISTENT.plan(years, populations=300)["a'b/b'"] / 0.01) ** power


CHECKS: dict[str, Judge] = {
    "5.1": Formula(
        ranges={"a": (0.1, 0.45), "b": (0.1, 0.5), "a_new": (0.1, 0.45), "b_new": (0.1, 0.5)},
        answer=lambda a, b, a_new, b_new: b_new + a_new * b / (1 - a),
        mistakes={
            "A buried seed can wait for more than one year.": lambda a, b, a_new, b_new: (
                b_new + a_new * b
            ),
            "It may also germinate at once.": lambda a, b, a_new, b_new: a_new * b / (1 - a),
            "Once buried it is an old seed, with the old seeds' chances.": (
                lambda a, b, a_new, b_new: b_new / (1 - a_new)
            ),
        },
        hints=[
            "Do it for an old seed first.",
            "It germinates after 0, 1, 2, ... years of waiting.",
        ],
    ),
    "5.2": Formula(
        ranges={"a": (0.1, 0.45), "b": (0.1, 0.5), "lam": (5, 20), "v": (1, 60)},
        answer=lambda a, b, lam, v: a * b * (v - lam),
        mistakes={
            "That is for a fixed number of seeds.": lambda a, b, lam, v: -a * b * lam,
            "Given the number of seeds, the two counts are not independent.": (
                lambda a, b, lam, v: a * b * v
            ),
        },
        hints=[
            "Use the law of total covariance, conditioning on the number of seeds N.",
            "Two cells of a multinomial have covariance −N p₁ p₂. For Poisson N you should get 0.",
        ],
    ),
    "5.3": Simulator(
        cases=[(20, 8, 0.3, 0.5), (10, 1, 0.2, 0.6), (6, 6, 0.3, 0.4), (9, 4, 0.5, 0.5)],
        law=lambda seeds, rosettes, a, b: stats.binom.pmf(range(12), seeds - rosettes, a / (1 - b)),
        mistakes={
            "A germinated seed cannot also stay.": lambda seeds, rosettes, a, b, size, rng: (
                rng.binomial(seeds, a, size)
            ),
            "You know that the rest did not germinate, which changes their chances.": (
                lambda seeds, rosettes, a, b, size, rng: rng.binomial(seeds - rosettes, a, size)
            ),
        },
        hints=[
            "The seeds that did not germinate either stayed or died, independently.",
            "What is the chance that a seed stays, given that it does not germinate?",
        ],
    ),
    "5.4": Function(
        cases=[
            (_UNEVEN, np.array([3, 9, 0]), 3),
            (PERSISTENT, np.array([2, 5]), 1),
            (OILSEED_RAPE, np.array([1]), 4),
            (_UNEVEN, np.array([0]), 2),
        ],
        answer=_forecast,
        mistakes={
            "Plants will flower in the years to come, too.": partial(_forecast, future=lambda f: 0),
            "Future flowering is not the last count: it has its own mean.": partial(
                _forecast, future=lambda f: f[-1]
            ),
            "ahead=1 means the year just after the last count.": lambda plant, flowering, ahead: (
                _forecast(plant, flowering, ahead + 1)
            ),
        },
        hints=[
            "The filter is linear in the F's, so an unknown one may be replaced by its mean.",
            "Run the filter over the data, and then go on with F = c · d · Λ.",
        ],
    ),
    "5.5": Example(
        shape=(6,),
        fault=_two_year_twin,
        mistakes={
            "A change of κ moves c₁, so something else must move it back.": [
                0.4,
                0.4,
                6.5,
                40,
                25,
                25,
            ],
            "c₀ = bσ + b′τ must stay as it is.": [0.4, 0.4, 6.5, 40, 25, 12.5],
            "Two years do determine b′m.": [0.4, 0.4, 3.25, 35, 25, 25],
        },
        hints=[
            "Two years determine b′m, c₀ and c₁, and nothing else.",
            "Choose your κ, and then solve the formula for c₁ for one of the other parameters.",
        ],
    ),
    "5.6": Value(
        answer=lambda: _populations(4),
        tolerance=0.05,  # the planner's own figures are simulated
        mistakes={
            "A standard error falls like the root of the sample size.": lambda: _populations(4, 1),
            "Four years are years 0 to 3.": lambda: _populations(5),
        },
        hints=["A plant's method plan gives the errors for any one size.", "They scale like 1/√K."],
    ),
}
