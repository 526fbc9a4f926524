"""Broods and chains with negative binomial offspring of mean R and dispersion k.

All arguments broadcast, and k may be infinite, which is the Poisson law. The work is done in
logarithms, so that no size overflows.
"""

import numpy as np
from scipy import special

from bplab._core.types import Floats, Values

_POISSON = 1e100  # a k that no computation can tell from infinity
_STIRLING = 1000  # from here on, the first term that the series leaves out is below 3e-12
_LOG_R = 50  # the dual's range, which is beyond that of any fit, and safe from overflow
_AT_PEAK = 1e-6  # of log R. The dual of such an R is 1/R, with an error of about the square of this
_MOST_STEPS = 100  # from the far end of that range, each step lowers log R by about 1
_CONVERGED = 1e-9  # a Newton step in log R, whose square is below rounding error


def _log_rising(a: Values, y: Values) -> Floats:
    """log of a(a + 1) ⋯ (a + y - 1)/a^y, which tends to 0 as a grows."""
    result = np.asarray(special.gammaln(a + y) - special.gammaln(a) - y * np.log(a))
    # For a large a that difference loses its digits, so subtract Stirling's series by hand.
    if np.any(large := a > _STIRLING):
        large = np.broadcast_to(large, result.shape)
        a, y = (np.broadcast_to(x, result.shape)[large] for x in (a, y))
        result[large] = (a + y - 0.5) * np.log1p(y / a) - y - y / (12 * a * (a + y))
    return result


def log_children(x: Values, n: Values, R: Values, k: Values) -> Floats:
    """log P(n parents have x children in all), which is negative binomial with mean nR.

    P = Γ(nk + x) / (Γ(nk) x!) · [k/(k + R)]^(nk) [R/(k + R)]^x, as in Proposition 8.1 for n = 1.
    Below, (nk)^x is moved from the first factor to the last, so that each has a limit as k → ∞.
    """
    k = np.minimum(k, _POISSON)
    log_coefficient = _log_rising(n * k, x) - special.gammaln(x + 1)
    return log_coefficient + special.xlogy(x, n * R) - (n * k + x) * np.log1p(R / k)


def log_size(n: Values, z: Values, R: Values, k: Values) -> Floats:
    """log P(T = n), for the size T of a chain from z primary cases, and n ≥ z ≥ 1.

    By Theorem 8.6, P(T = n) = (z/n) P(n parents have n - z children), which is (8.1).
    """
    return np.log(z / n) + log_children(n - z, n, R, k)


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
    peak = np.abs(x) < _AT_PEAK  # where the slope is 0
    for _ in range(_MOST_STEPS):  # Newton's method, which cannot cross a concave function's peak
        slope = np.where(peak, np.inf, -np.expm1(x) / (1 + np.exp(x) / k))
        previous, x = x, np.clip(x + (target - phi(x)) / slope, -_LOG_R, _LOG_R)
        if not (np.abs(x - previous) > _CONVERGED).any():
            break
    return np.exp(x)
