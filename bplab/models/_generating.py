"""What the models read off a generating function."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize, special

from bplab import _inputs
from bplab._types import Floats, Values
from bplab.offspring import Law


def coefficients(pgf: Callable[[Values], Values], k: ArrayLike) -> Values:
    """P(X = k) from the generating function of X, with an absolute error near 1e-13.

    This is Cauchy's formula, summed by FFT on a circle inside the unit disc. The radius damps the
    aliased coefficients k + N, k + 2N, ... by 1e-16, however heavy the tail.
    """
    wanted = _inputs.counts(k, "k")
    size = 16 * (int(wanted.max(initial=0)) + 1)
    _inputs.within_memory(8 * size, "Ask for smaller values of k.")
    points = fft.next_fast_len(size, real=True)
    radius = 1e-16 ** (1 / points)
    half_circle = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
    damped = fft.irfft(pgf(half_circle), points)
    return np.clip(damped[wanted] / radius**wanted, 0, 1)[()]


def any_of(chances: Floats, copies: Values) -> Floats:
    """1 - Π (1 - chance)^copies over the last axis: that one of independent lines survives."""
    return 0.0 - np.expm1(special.xlog1py(copies, -chances).sum(axis=-1))


def fate(laws: list[Law]) -> tuple[float, float]:
    """The chances that a family dies out and that it does not, each to full relative accuracy.

    An individual has one independent brood from each law, so f is the product of their pgfs.
    """

    def f(s: float) -> float:
        return float(np.prod([law._pgf(np.float64(s)) for law in laws]))

    def excess(t: float) -> float:
        # t = 1 - q solves t = 1 - f(1 - t). Dividing by t removes the root at 0, which would
        # otherwise crowd the one that we want when the mean is close to 1.
        chances = np.array([law._any_child(t) for law in laws])
        return mean - 1 if t == 0 else float(any_of(chances, 1)) / t - 1

    mean = sum(law.mean for law in laws)
    if f(0) == 0:
        return 0.0, 1.0
    if mean <= 1:
        return 1.0, 0.0
    t = optimize.brentq(excess, 0, 1, xtol=1e-300, maxiter=2000)
    if t < 0.5:
        return 1 - t, t
    return optimize.brentq(lambda s: f(s) - s, 0, 0.75, xtol=1e-300, maxiter=2000), t
