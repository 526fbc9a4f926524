"""Broods and chains with negative binomial offspring of mean R and dispersion k.

All arguments broadcast, and k may be infinite, which is the Poisson law. The work is done in
logarithms, so that no size overflows.
"""

import numpy as np
from scipy import special

from bplab._core.types import Floats, Values

_POISSON = 1e100  # a k that no computation can tell from infinity


def _log_rising(a: Values, y: Values) -> Floats:
    """log of a(a + 1) ⋯ (a + y - 1)/a^y, which tends to 0 as a grows."""
    result = np.asarray(special.gammaln(a + y) - special.gammaln(a) - y * np.log(a))
    # For a large a that difference loses its digits, so subtract Stirling's series by hand.
    large = np.broadcast_to(a > 1000, result.shape)
    a, y = (np.broadcast_to(x, result.shape)[large] for x in (a, y))
    result[large] = (a + y - 0.5) * np.log1p(y / a) - y - y / (12 * a * (a + y))
    return result


def log_children(children: Values, parents: Values, R: Values, k: Values) -> Floats:
    """log P(so many parents have so many children in all): negative binomial, with both scaled."""
    k = np.minimum(k, _POISSON)
    ways = _log_rising(parents * k, children) - special.gammaln(children + 1)
    return ways + special.xlogy(children, parents * R) - (children + parents * k) * np.log1p(R / k)


def log_size(size: Values, primaries: Values, R: Values, k: Values) -> Floats:
    """log P(a chain ends with this size), for size ≥ primaries ≥ 1.

    Its n cases have had n - primaries children. Of the n rotations of their list of broods, just
    `primaries` keep the chain going until the last case.
    """
    return np.log(primaries / size) + log_children(size - primaries, size, R, k)


def dual(R: Values, k: Values) -> Floats:
    """The mean on the other side of 1 whose chains, given that they end, have the same law.

    R enters the chance of size n as exp(n φ), with φ = log R - (1 + k) log(1 + R/k), times a
    factor that is free of n. As φ has its peak at R = 1, it takes each value twice.
    """
    k = np.minimum(k, _POISSON)

    def phi(x: Floats) -> Floats:
        return x - (1 + k) * np.log1p(np.exp(x) / k)

    target = phi(np.log(R))
    x = -np.log(R) + np.zeros_like(target)
    peak = np.abs(x) < 1e-6  # here the reflection is exact enough, and the slope is 0
    for _ in range(100):  # Newton's method, which cannot cross the peak of a concave function
        slope = np.where(peak, np.inf, -np.expm1(x) / (1 + np.exp(x) / k))
        previous, x = x, np.clip(x + (target - phi(x)) / slope, -50, 50)
        if not (np.abs(x - previous) > 1e-9).any():
            break
    return np.exp(x)
