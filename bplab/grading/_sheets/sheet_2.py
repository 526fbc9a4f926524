"""The checks of chapter 2's sheet."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from bplab import datasets
from bplab.estimators import lagged_mle
from bplab.grading.judges import Formula, Function, Judge, Simulator, Value
from bplab.models import Lagged

_MODEL = Lagged.poisson([0.9, 0.6])


def _law(mu1: float, mu2: float, n: int) -> Any:
    model = Lagged.poisson([mu1, mu2])
    law = model.pmf(np.arange(15), n)
    law[0] -= model.extinct_by(n)
    return law / model.alive_at(n)


def _draws(mu1: float, mu2: float, n: int, size: int, rng: Any, condition: str | None) -> Any:
    return Lagged.poisson([mu1, mu2]).simulate(n, paths=size, condition=condition, rng=rng)[:, -1]


def _positive(mu1: float, mu2: float, n: int, size: int, rng: Any) -> Any:
    draws = _draws(mu1, mu2, n, 5 * size, rng, "survival")
    return draws[draws > 0][:size]


def _likelihood_ratio(skipped: int = 1) -> float:
    counts = datasets.load("flu2009").loc["2009-04-30":"2009-05-09"]
    fits = lagged_mle(counts), lagged_mle(counts.iloc[skipped:], order=1)
    two, one = (stats.poisson.logpmf(fit.observed, fit.fitted).sum() for fit in fits)
    return 2 * (two - one)


CHECKS: dict[str, Judge] = {
    "2.1": Formula(
        ranges={"rho": (1.05, 2), "w": (0.1, 0.9)},
        answer=lambda rho, w: rho**2 / (w * rho + 1 - w),
        mistakes={
            "w is the share of the first day, not the second.": lambda rho, w: (
                rho**2 / ((1 - w) * rho + w)
            ),
            "Average the discount factors, not the growth factors.": lambda rho, w: (
                w * rho + (1 - w) * rho**2
            ),
            "Using the mean lag is only an approximation.": lambda rho, w: rho ** (2 - w),
        },
        hints=["Start from μ₁/ρ + μ₂/ρ² = 1.", "Put μ₁ = wR and μ₂ = (1 − w)R."],
    ),
    "2.2": Formula(
        ranges={"mu1": (0.55, 0.95), "mu2": (0.5, 1.5)},
        answer=lambda mu1, mu2: (mu1 + mu2 - 1) / mu2,
        mistakes={
            "That is the share for vaccination, which acts on both days.": lambda mu1, mu2: (
                1 - 1 / (mu1 + mu2)
            ),
            "That is the share who may go free.": lambda mu1, mu2: (1 - mu1) / mu2,
        },
        hints=["Which of the two means does isolation change?", "Make the new R equal to 1."],
    ),
    "2.3": Value(
        answer=lambda: _MODEL.extinct_by(500, initial=[3, 2]),
        mistakes={
            "Yesterday's cases have had their first brood already.": lambda: (
                _MODEL.extinction_probability**5
            ),
            "Yesterday's cases still have a brood to come.": lambda: (
                _MODEL.extinction_probability**2
            ),
            "You have today and yesterday the wrong way round.": lambda: _MODEL.extinct_by(
                500, initial=[2, 3]
            ),
        },
        hints=[
            "Every case's future is independent, and all of them must come to nothing.",
            "A new case comes to nothing with chance π. A day-old one has only a brood with pgf Q.",
        ],
    ),
    "2.4": Function(
        cases=[
            (np.array(means),)
            for means in (
                [0.7, 0.4],
                [0.2, 0.5, 0.9, 0.1],
                [0.1, 0.2],
                [1.7],
                [0.0, 0.0, 8.0],
                [30.0, 1.0],
                [0.01, 0.0],
            )
        ],
        answer=lambda means: Lagged.poisson(means).growth_rate,
        mistakes={
            "That is R, the growth in a generation.": np.sum,
            "The first entry is for lag 1.": lambda means: Lagged.poisson(means[::-1]).growth_rate,
            "Using the mean lag is only an approximation.": lambda means: (
                means.sum() ** (means.sum() / (means @ np.arange(1, len(means) + 1)))
            ),
        },
        hints=[
            "Σ μₖ ρ⁻ᵏ falls steadily as ρ grows, so it equals 1 just once.",
            "That root always lies between 1 and R, whichever of them is the larger.",
        ],
    ),
    "2.5": Simulator(
        cases=[(0.7, 0.4, 6), (0.3, 0.9, 5), (0.8, 0.5, 1)],
        law=_law,
        mistakes={
            "You have forgotten to condition on survival.": partial(_draws, condition=None),
            "One empty day is not the end of an outbreak.": _positive,
            "You have the two lags the wrong way round.": lambda mu1, mu2, n, size, rng: _draws(
                mu2, mu1, n, size, rng, "survival"
            ),
        },
        hints=[
            "Carry two arrays, for yesterday and today. They start at 0 and 1.",
            "Keep the paths on which either is positive at the end, and return today's count.",
        ],
    ),
    "2.6": Value(
        answer=_likelihood_ratio,
        tolerance=0.02,
        mistakes={
            "The statistic is twice the difference.": lambda: _likelihood_ratio() / 2,
            "The two fits must explain the same eight counts.": lambda: _likelihood_ratio(0),
        },
        hints=[
            "A fit of order d takes its first d counts as given, so give order 1 a shorter series.",
            "A fit has .observed and .fitted. Sum stats.poisson.logpmf over them.",
        ],
    ),
}
