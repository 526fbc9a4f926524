"""The maximum of a likelihood of R and k.

The search is over points (log R, log(1 + 1/k)), so that the Poisson law is the edge at 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values
from bplab._numerics import newton
from bplab.estimators._chains.likelihoods import Likelihood

LEAST_K = 1e-4  # the likelihood can rise for ever as k → 0, and is nearly flat by here
_LOG_R = 25  # the same for R → 0 and R → ∞: far beyond any real mean, and safe from overflow

# The least and the greatest point. An interval that reaches an edge of ANY_MEAN has no end there.
ANY_MEAN = np.array([[-_LOG_R, 0], [_LOG_R, math.log1p(1 / LEAST_K)]])
BELOW_ONE = np.minimum(ANY_MEAN, [0, np.inf])
ABOVE_ONE = np.maximum(ANY_MEAN, 0)

_RIDGE_KS = (math.inf, 1, 0.1, LEAST_K)  # both edges, and two values that are usual in epidemics
_LEAST_RISE = 5e-9  # in the log-likelihood, which is a step of 1e-4 standard errors
_LONGEST_STEP = 2  # a factor of 7 in R. Longer steps can land where the likelihood is flat
_SPACING = 2e-4  # of finite differences: it balances their error of truncation against rounding
_LEAST_CURVATURE = 1e-9  # keeps the step finite where the likelihood is flat
_AT_ONCE = 400  # samples, so that the arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Maximum:
    """The peak of the likelihood of each sample, within a box."""

    likelihood: Likelihood
    box: Floats
    points: Floats
    log_likelihood: Floats
    ridge: tuple[newton.Maximum, ...] = ()  # the best R at a few k, if there may be several peaks

    @property
    def interior(self) -> Mask:
        """Which parameters are not on an edge."""
        return (self.box[0] < self.points) & (self.points < self.box[1])

    @cached_property
    def information(self) -> Floats:
        """The observed information, as its entries for (R, R), (R, k) and (k, k)."""
        return -_derivatives(self.likelihood, np.arange(len(self.points)), self.points)[1]

    @cached_property
    def covariance(self) -> Floats:
        """Its inverse, of shape (2, 2, samples), with a k on its edge taken as known."""
        a, b, c = self.information
        b, c = np.where(self.interior[:, 1], [b, c], [[0], [1]])
        with np.errstate(invalid="ignore"):
            return np.array([[c, -b], [-b, a]]) / np.where(a * c > b * b, a * c - b * b, np.nan)


def natural(log_mean: Values, log_dispersion: Values) -> tuple[Values, Values]:
    """R and k, from log R and log(1 + 1/k)."""
    with np.errstate(divide="ignore"):
        return np.exp(log_mean), 1 / np.expm1(log_dispersion)


def over_k(likelihood: Likelihood, R_hat: Floats, box: Floats) -> Maximum:
    """The maximum, if there is a formula for R̂."""
    found = _from(likelihood, _points(R_hat, 1), box, held=(True, False))
    return Maximum(likelihood, box, found.points, found.values)


def over_both(likelihood: Likelihood, R: float, box: Floats, *, several_peaks: bool) -> Maximum:
    """The maximum, from a first guess at R.

    Without the small chains or the large ones there may be several peaks: k near 0 and k = ∞ can
    both beat what lies between. The search then starts from the best of a few values of k.
    """
    means = np.full(len(likelihood.samples), R)
    start, ridge = _points(means, 1), []
    if several_peaks:
        ridge = [_from(likelihood, _points(means, k), box, held=(False, True)) for k in _RIDGE_KS]
        best = np.argmax([peak.values for peak in ridge], axis=0)
        start = np.choose(best[:, None], [peak.points for peak in ridge])
    found = _from(likelihood, start, box, held=(False, False))
    return Maximum(likelihood, box, found.points, found.values, tuple(ridge))


def local_maximum(
    likelihood: Likelihood, rows: Counts, start: Floats, box: Floats, held: Values, tolerance: float
) -> newton.Maximum:
    """That of the samples `rows`, with the parameters that are `held` left at their start."""
    low, high = np.where(held, start, box[0]), np.where(held, start, box[1])
    objective = _Objective(likelihood, rows, mean_held=bool(np.asarray(held)[..., 0].all()))
    with np.errstate(invalid="ignore", divide="ignore"):  # ℓ may be -∞ at a point that is tried
        return newton.maximise(
            objective, start, low, high, tolerance=tolerance, longest_step=_LONGEST_STEP
        )


@np.errstate(invalid="ignore", divide="ignore")
def finite_differences(
    f: Callable[[Floats, Floats], Floats], points: Floats, mean_held: bool = False
) -> tuple[Floats, ...]:
    """The gradient of f(R, k) at points, and the three distinct entries of its Hessian.

    They are from a 3 × 3 grid that never goes below the point, since k cannot pass ∞. With
    `mean_held`, f is taken as constant in R.
    """
    offsets = _SPACING * np.arange(3)[:, None]
    log_means = points[:, 0] + (offsets[:1] if mean_held else offsets)
    grid = f(*natural(log_means[:, None], (points[:, 1] + offsets)[None]))
    grid = np.broadcast_to(grid, (3, *grid.shape[1:]))
    first, second = np.array([-1.5, 2, -0.5]) / _SPACING, np.array([1, -2, 1]) / _SPACING**2
    in_mean, in_k = grid[:, 0], grid[0]
    gradient = np.array([first @ in_mean, first @ in_k])
    return gradient, np.array([second @ in_mean, first @ (first @ grid), second @ in_k])


@dataclass(frozen=True, eq=False)
class _Objective:
    """A likelihood, as an objective for `newton.maximise`."""

    likelihood: Likelihood
    sample: Counts  # that of each problem
    mean_held: bool  # in every problem, which saves the derivatives in R

    def value(self, rows: Counts, points: Floats) -> Floats:
        return self.likelihood(self.sample[rows], *natural(*points.T))

    def derivatives(self, rows: Counts, points: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the Cholesky factor of the information, made positive definite."""
        samples = self.sample[rows]
        gradient, (a, b, c) = _derivatives(self.likelihood, samples, points, self.mean_held)
        a, c = np.sqrt(np.abs([a, c]) + _LEAST_CURVATURE)
        correlation = -b / (a * c)
        correlation = correlation / np.maximum(correlation**2, 1)  # above 1 at a saddle
        rest = np.sqrt(1 - correlation**2 + _LEAST_CURVATURE)
        root = np.array([[a, c * correlation], [np.zeros_like(a), c * rest]])
        return gradient.T, np.moveaxis(root, -1, 0)


def _derivatives(
    likelihood: Likelihood, rows: Counts, points: Floats, mean_held: bool = False
) -> tuple[Floats, Floats]:
    gradient, hessian = np.empty((2, len(rows))), np.empty((3, len(rows)))
    for first in range(0, len(rows), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        found = finite_differences(partial(likelihood, rows[part]), points[part], mean_held)
        gradient[:, part], hessian[:, part] = found
    return gradient, hessian


def _from(likelihood: Likelihood, start: Floats, box: Floats, held: Values) -> newton.Maximum:
    return local_maximum(likelihood, np.arange(len(start)), start, box, held, _LEAST_RISE)


def _points(R: Floats, k: float) -> Floats:
    return np.c_[np.log(R), np.full(len(R), math.log1p(1 / k))]
