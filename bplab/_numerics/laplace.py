"""Negative binomial counts whose log means are jointly normal, by Laplace's approximation.

Near its peak the likelihood of a count is like that of a normal observation z of its log mean, with
a precision w. Given those, z is normal with covariance C = K + diag(1/w), where K is that of the
prior, and the posterior follows from the formulas for a conditional normal law. Newton's method
finds the point at which to expand.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack  # for small matrices, SciPy's checks cost more than the algebra

from bplab._core.types import Floats

_MOST_ITERATIONS = 60  # enough to cross the whole range of a log mean in the longest steps
_LONGEST_STEP = 1.5  # in a log mean. Far from the mode the expansion is poor, and may overshoot
_LAST_STEP = 0.1  # which leaves an error of about half its square; a smaller one costs more steps
_LEAST_LOG_MEAN = -40  # keeps the precision of a count of 0 from underflowing


class Laplace(NamedTuple):
    """The approximate posterior."""

    evidence: float  # the log of the chance of the counts, with the log means integrated out
    mode: Floats  # the most probable log means
    weights: Floats  # C⁻¹(z - prior mean)
    root: Floats  # the lower Cholesky factor of C

    def whiten(self, columns: Floats) -> Floats:
        """root⁻¹ · columns, whose cross products are columns' C⁻¹ columns."""
        return lapack.dtrtrs(self.root, columns, lower=True)[0]


def log_likelihood(y: Floats, log_mean: Floats, size: Floats) -> Floats:
    """log P(y) for counts with mean μ and variance μ + μ²/size."""
    odds = log_mean - np.log(size)
    ways = -np.log(y + size) - special.betaln(size, y + 1)
    return ways - y * np.logaddexp(0, -odds) - size * np.logaddexp(0, odds)


def laplace(y: Floats, size: Floats, mean: Floats, covariance: Floats, start: Floats) -> Laplace:
    """The posterior of log means that are N(mean, covariance), from a first guess at them."""
    mode = start
    for _ in range(_MOST_ITERATIONS):
        expected = np.exp(mode)
        share = size / (size + expected)
        precision = (y + size) * share * expected / (size + expected)
        z = mode + (y - expected) * share / precision
        total = covariance.copy()
        total.flat[:: len(y) + 1] += 1 / precision
        root, weights, _ = lapack.dposv(total.T, z - mean, lower=True, overwrite_a=True)
        step = z - weights / precision - mode
        longest = np.abs(step).max()
        mode = np.maximum(mode + step / max(longest / _LONGEST_STEP, 1), _LEAST_LOG_MEAN)
        if longest < _LAST_STEP:
            break
    prior_distance = weights @ (mode - mean)
    log_determinant = np.log(precision * root.diagonal() ** 2).sum()
    evidence = log_likelihood(y, mode, size).sum() - (prior_distance + log_determinant) / 2
    return Laplace(float(evidence), mode, weights, root)
