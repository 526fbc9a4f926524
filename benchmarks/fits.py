"""Batched fits against SciPy in a loop, which must find the same answers."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize
from timing import Result, faster, seconds

from bplab import estimators, models
from bplab.papers import penisson

FITS = 5000
FAMILY = penisson.bse()


def one_lagged(z: Any) -> Any:
    """L-BFGS-B on the Poisson likelihood, with its gradient."""
    x, y = np.column_stack([z[1:-1], z[:-2]]), z[2:]

    def loss(means: Any) -> tuple[float, Any]:
        lam = x @ means + 1e-12
        return np.sum(lam - y * np.log(lam)), (1 - y / lam) @ x

    options = {"ftol": 1e-14, "gtol": 1e-7}
    return optimize.minimize(
        loss, [0.5, 0.5], jac=True, bounds=[(1e-9, None)] * 2, options=options
    ).x


def one_conditioned(x: Any) -> float:
    """Brent's method on the weighted sum of squares (3.25)."""
    past, y = sliding_window_view(x[:-1], 9)[:, ::-1], x[9:]
    a, b, forced = past @ FAMILY.a, past @ FAMILY.b, ~past[:, :-1].any(axis=1)

    def loss(theta: float) -> float:
        lam = theta * a + b
        return np.sum((y - np.where(forced, lam / -np.expm1(-lam), lam)) ** 2 / a)

    return optimize.minimize_scalar(loss, bounds=(0, 100)).x


def compare(name: str, batch: Callable[[Any], Any], one: Callable[[Any], Any], data: Any) -> Result:
    """Time both ways, and refuse to report if they disagree."""
    answers: list[Any] = []
    ours, theirs = seconds(
        lambda: batch(data), lambda: answers.append([one(row) for row in data]), rounds=3
    )
    np.testing.assert_allclose(batch(data).value, answers[0], atol=1e-4)
    return faster(f"{FITS:,} fits by `{name}`", "`scipy.optimize` in a loop", ours, theirs, 30)


def fits() -> Iterator[Result]:
    """The two estimators that need iteration."""
    z = models.Lagged.poisson([0.7, 0.4]).simulate(30, paths=FITS, initial=50, rng=0)
    yield compare("lagged_mle", estimators.lagged_mle, one_lagged, z)
    x = FAMILY.at(15).simulate(
        50, paths=FITS, initial=penisson.history(10), condition="stepwise", rng=0
    )
    yield compare(
        "infection_conditioned",
        lambda x: estimators.infection_conditioned(x, FAMILY.a, FAMILY.b),
        one_conditioned,
        x,
    )
