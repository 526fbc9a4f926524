"""What the models read off a generating function."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize, special

from bplab._core import inputs
from bplab._core.types import Floats, Values
from bplab.errors import InputError, TooLargeError
from bplab.offspring import Law

COMPLEX_STEP = 1e-30  # Im f(x + ih)/h is f'(x) up to a term in h², far below rounding error
LARGEST_MEAN = 1e140  # so that a variance, which is of the order of its square, stays finite

_ALIASING = 1e-16  # the weight of the first aliased coefficient: no more than rounding error
_OVERSAMPLING = 16  # points for each coefficient, so undoing the damping costs a factor of only 10
_ROOT_SEARCH = {"xtol": 1e-300, "maxiter": 2000}  # no absolute tolerance, since a root may be tiny
_TWO_MOMENTS_SUFFICE = 1e-8  # for t E W² below this, the next term is about its square: rounding
_MAX_SCALINGS = 10**6  # steps of a Python loop for each t; more would mean a long wait


def coefficients(pgf: Callable[[Values], Values], k: ArrayLike) -> Values:
    """P(X = k) from the generating function of X, with an absolute error near 1e-13.

    This is Cauchy's formula, summed by FFT on a circle inside the unit disc. The radius damps the
    aliased coefficients k + N, k + 2N, ... by 1e-16, however heavy the tail.
    """
    wanted = inputs.counts(k, "k")
    size = _OVERSAMPLING * (int(wanted.max(initial=0)) + 1)
    inputs.within_memory(8 * size, "Ask for smaller values of k.")
    points = fft.next_fast_len(size, real=True)
    radius = _ALIASING ** (1 / points)
    half_circle = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
    damped = fft.irfft(pgf(half_circle), points)
    return np.clip(damped[wanted] / radius**wanted, 0, 1)[()]


def any_of(chances: Floats, copies: Values) -> Floats:
    """1 - Π (1 - chance)^copies over the last axis: that one of independent lines survives."""
    return 0.0 - np.expm1(special.xlog1py(copies, -np.minimum(chances, 1)).sum(axis=-1))


def extinction_and_survival(laws: Sequence[Law]) -> tuple[float, float]:
    """The chances that a family dies out and that it does not, each to full relative accuracy.

    An individual has one independent brood from each law, so f is the product of their pgfs.
    """

    def f(s: float) -> float:
        return float(np.prod([law._pgf(np.float64(s)) for law in laws]))

    def excess(t: float) -> float:
        # t = 1 - q solves t = 1 - f(1 - t). Dividing by t removes the root at 0, which would
        # otherwise be hard to separate from the other root when the mean is close to 1.
        chances = np.array([law._any_child(t) for law in laws])
        return mean - 1 if t == 0 else float(any_of(chances, 1)) / t - 1

    mean = sum(law.mean for law in laws)
    if f(0) == 0:
        return 0.0, 1.0
    if mean <= 1:
        return 1.0, 0.0
    t = optimize.brentq(excess, 0, 1, **_ROOT_SEARCH)
    if t < 0.5:
        return 1 - t, t
    # Here q ≤ 1/2 is the smaller, and 1 - t would lose its digits. The bracket leaves out s = 1.
    return optimize.brentq(lambda s: f(s) - s, 0, 0.75, **_ROOT_SEARCH), t


def lines_alive(any_child: Callable[[Values], Values], start: Values, times: ArrayLike) -> Floats:
    """For each time, the chance that an ancestor's line is alive: iterate t → 1 - f(1 - t)."""
    n = inputs.counts(times, "generations")
    last = int(n.max(initial=0))
    inputs.within_memory(last * np.size(start), "Take fewer generations.")
    alive = np.empty((last + 1, *np.shape(start)))
    alive[0] = start
    for k in range(last):
        alive[k + 1] = any_child(alive[k])
        if (alive[k + 1] == alive[k]).all():
            alive[k + 1 :] = alive[k]
            break
    return alive[n]


def w_variance(laws: Sequence[Law], rho: float) -> float:
    """Var W, from W = Σ_k ρ⁻ᵏ (a copy of W for each child in the brood at lag k)."""
    if (mean := sum(law.mean for law in laws)) <= 1:
        raise InputError(
            "W has a limit law of mean 1 only for a supercritical process, and here the mean "
            f"number of children, {mean:g}, is not above 1."
        )
    discount = rho ** (-2.0 * np.arange(1, len(laws) + 1))
    means, variances = [law.mean for law in laws], [law.var for law in laws]
    return float(discount @ variances / (1 - discount @ means))


def w_laplace(laws: Sequence[Law], rho: float, t: ArrayLike) -> Values:
    """E exp(-tW), from the same equation."""
    second_moment = 1 + w_variance(laws, rho)

    def transform(t: float) -> float:
        # Shrink t until two moments give it to rounding error, then scale it up by the equation.
        steps = math.ceil(math.log(max(t * second_moment / _TWO_MOMENTS_SUFFICE, 1), rho))
        if steps > _MAX_SCALINGS:
            raise TooLargeError(f"The growth rate {rho} is too close to 1 to find W's law.")
        small = t * rho ** -(steps + np.arange(len(laws), dtype=float))
        rest = list(small - second_moment * small**2 / 2)  # 1 minus the transform, newest first
        for _ in range(steps):
            chances = [law._any_child(x) for law, x in zip(laws, rest, strict=True)]
            rest = [any_of(np.array(chances), 1), *rest[:-1]]
        return float(1 - rest[0])

    return np.vectorize(transform, otypes=[float])(inputs.numbers(t, "t", high=1e200))[()]
