"""The checks of chapter 1's sheet."""

from typing import Any

import numpy as np
from scipy import stats

from bplab import datasets
from bplab.grading.judges import Formula, Function, Judge, Simulator, Value
from bplab.models import PartiallyObserved
from bplab.offspring import Poisson

_SWAPPED = "θ is the chance of being missed, and 1 − θ that of being detected."


def _model(theta: float) -> PartiallyObserved:
    return PartiallyObserved(Poisson(1.5), Poisson(0.5), 1 - theta)


def _law(theta: float, n: int) -> Any:
    process, z = _model(theta).hidden_process, np.arange(1, 400)
    return (
        stats.binom.pmf(np.arange(12)[:, None], z, 1 - theta)
        @ process.pmf(z, n)
        / process.alive_at(n)
    )


def _draws(theta: float, n: int, size: int, rng: Any, condition: str | None = "survival") -> Any:
    return _model(theta).simulate(n, paths=size, condition=condition, rng=rng).observed[:, -1]


def _seen(theta: float, n: int, size: int, rng: Any) -> Any:
    draws = _draws(theta, n, 10 * size, rng)
    return draws[draws > 0][:size]


def _thirds(y: Any, steps: Any) -> Any:
    y, steps = np.asarray(y, dtype=float), np.asarray(steps, dtype=int)
    below = y[steps - 1].sum()
    return y[steps].sum() / below if below else np.nan


def _pooled(days: int) -> float:
    totals = datasets.load("flu1918").to_numpy()[:30].reshape(-1, days).sum(axis=1)
    return totals[1:].sum() / totals[:-1].sum()


CHECKS: dict[str, Judge] = {
    "1.1": Formula(
        ranges={"xi": (1.2, 3), "zeta": (0.1, 0.9)},
        answer=lambda xi, zeta: (xi - 1) / (xi - zeta),
        mistakes={
            _SWAPPED: lambda xi, zeta: (1 - zeta) / (xi - zeta),
            "That would do if detected cases infected nobody.": lambda xi, zeta: 1 - 1 / xi,
        },
        hints=["Extinction is certain when m ≤ 1.", "Write m in terms of p, and solve m = 1."],
    ),
    "1.2": Formula(
        ranges={"m": (1.05, 2), "theta": (0.1, 0.9)},
        answer=lambda m, theta: m + theta * m**2,
        mistakes={
            _SWAPPED: lambda m, theta: m + (1 - theta) * m**2,
            "That is σ². The noise in today's count adds to it.": lambda m, theta: m,
            "That is the variance for each true case. γ² is for each detected one.": (
                lambda m, theta: (1 - theta) * (m + theta * m**2)
            ),
        },
        hints=[
            "Here both means are m, and the mixture of two equal laws is that law.",
            "As a check: with θ = 0 your answer should be the Poisson variance.",
        ],
    ),
    "1.3": Function(
        cases=[
            (10, 4, 0.7, 1.5, 0.5),
            (10, 0, 0.4, 2.0, 0.3),
            (7, 7, 0.2, 1.2, 0.9),
            (0, 0, 0.6, 1.5, 0.5),
            (9, 9, 0.0, 3.0, 1.1),
        ],
        answer=lambda z, y, theta, xi, zeta: (1 - theta) * (y * zeta + (z - y) * xi),
        mistakes={
            _SWAPPED: lambda z, y, theta, xi, zeta: theta * (y * zeta + (z - y) * xi),
            "That is the mean of tomorrow's true count. Only some of it will be seen.": (
                lambda z, y, theta, xi, zeta: y * zeta + (z - y) * xi
            ),
            "mY is right only on average over Y. You know Z as well.": (
                lambda z, y, theta, xi, zeta: (theta * xi + (1 - theta) * zeta) * y
            ),
            "You know how many of today's cases were detected, so use it.": (
                lambda z, y, theta, xi, zeta: (1 - theta) * (theta * xi + (1 - theta) * zeta) * z
            ),
        },
        hints=[
            "Go in two stages: from (Z, Y) to tomorrow's Z, and from that to tomorrow's Y.",
            "The y detected cases and the z − y missed ones have different offspring means.",
        ],
    ),
    "1.4": Simulator(
        cases=[(0.7, 4), (0.4, 3), (0.8, 0)],
        law=_law,
        mistakes={
            "You have forgotten to condition on survival.": lambda theta, n, size, rng: _draws(
                theta, n, size, rng, None
            ),
            "An epidemic can be alive on a day when no case is seen. Condition on Z, not Y.": _seen,
            _SWAPPED: lambda theta, n, size, rng: _draws(1 - theta, n, size, rng),
        },
        hints=[
            "Each step: draw Y from Z, and then the next Z from both. After n steps draw Y again.",
            "Simulate many epidemics, keep those with Z > 0, and repeat until you have enough.",
        ],
    ),
    "1.5": Function(
        cases=[
            (np.array(y),)
            for y in (
                [2, 3, 5, 4, 8, 9, 15],
                [1, 2, 2, 5, 7, 8],
                [3, 1, 4, 1, 5, 9, 2, 6],
                [4, 6],
                [3, 0, 2, 1, 0, 5],
            )
        ],
        answer=lambda y: _thirds(y, range(len(y) - 1, 0, -3)),
        mistakes={
            "Count the steps back from the end, so that the last one is used.": lambda y: _thirds(
                y, range(1, len(y), 3)
            ),
            "That is every second step.": lambda y: _thirds(y, range(len(y) - 1, 0, -2)),
            "That uses all the steps.": lambda y: _thirds(y, range(1, len(y))),
        },
        hints=[
            "List the times k that end a step: n, n − 3, n − 6, ..., as long as k ≥ 1.",
            "With those in an array k, the two sums are over y[k] and y[k - 1].",
        ],
    ),
    "1.6": Value(
        answer=lambda: _pooled(2) ** 0.5,
        tolerance=0.0005,
        mistakes={
            "That is the growth over two days.": lambda: _pooled(2),
            "That is the estimate from single days.": lambda: _pooled(1),
            "Growth compounds, so it cannot be halved.": lambda: _pooled(2) / 2,
        },
        hints=[
            "Reshape the thirty counts to fifteen rows of two, and sum each row.",
            "If the daily factor is m, what is the factor from one pair of days to the next?",
        ],
    ),
}
