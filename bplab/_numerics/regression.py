"""Regressions on nearly collinear counts, for a batch of problems at once.

On a growing path each count is almost a fixed multiple of the last. Forming X'X would square the
condition number and lose the answer, so everything here goes through QR factorisations.
A design `x` has shape (batch, steps, order) and a response `y` has shape (batch, steps).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values
from bplab._numerics import newton

_LEAST_SINGULAR_VALUE = 1e-13  # over the largest; a smaller one has under three correct digits
_LEAST_WEIGHT = 1e-9  # of the usual weight, since a count of 0 gives no curvature of its own
_LEAST_RISE = 1e-12  # in the log-likelihood, which is a step of about 1e-6 standard errors
_RIDGED_STEPS = 500  # the iteration converges only linearly, and perhaps not at all
_RIDGED_TOLERANCE = 1e-10  # in a coefficient: far below what is printed, and above rounding error
_VANISHING_MEAN = 1e-9  # of the past counts: the iteration is then on its way to infinite weights


def reciprocal(values: Floats) -> Floats:
    """1/values, and 0 where that is 0: the weight of a step that carries no information."""
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 0)


def predict(x: Floats, coefficients: Floats) -> Floats:
    """Xβ."""
    return np.einsum("btk,bk->bt", x, coefficients)


def full_rank(x: Floats) -> Mask:
    """Whether each design determines all its coefficients."""
    rows = x * np.sqrt(reciprocal(x.sum(axis=2)))[..., None]
    singular = np.linalg.svd(np.linalg.qr(rows, mode="r"), compute_uv=False)
    return singular[:, -1] > _LEAST_SINGULAR_VALUE * singular[:, 0]


def inverse_root(x: Floats, weights: Floats, diagonal: Values = 0.0) -> Floats:
    """L with LL' = (X'WX + diag(diagonal))⁻¹."""
    batch, _, order = x.shape
    extra = np.sqrt(np.broadcast_to(diagonal, (batch, order)))[..., None] * np.eye(order)
    stacked = np.concatenate([x * np.sqrt(weights)[..., None], extra], axis=1)
    return np.linalg.inv(np.linalg.qr(stacked, mode="r"))


def _solve(root: Floats, x: Floats, residuals: Floats, shift: Values = 0.0) -> Floats:
    """LL'(X'residuals - shift)."""
    gradient = np.einsum("btk,bt->bk", x, residuals) - shift
    return np.einsum("bjk,bk->bj", root, np.einsum("bkj,bk->bj", root, gradient))


def least_squares(x: Floats, y: Floats, weights: Floats, ridge: float = 0.0) -> Floats:
    """Solve (X'WX + ridge · its diagonal) β = X'Wy."""
    penalty = ridge * np.einsum("btk,bt->bk", x**2, weights)
    root, beta = inverse_root(x, weights, penalty), np.zeros(penalty.shape)
    for _ in range(3):  # solving again for the residual restores the digits that X'Wy lost
        beta = beta + _solve(root, x, weights * (y - predict(x, beta)), penalty * beta)
    return beta


@dataclass(frozen=True, eq=False)
class _PoissonLikelihood:
    """Σ y log(Xβ) - Xβ, as an objective for `newton.maximise`."""

    x: Floats
    y: Floats
    least_weights: Floats

    def value(self, rows: Counts, points: Floats) -> Floats:
        """Measured from the saturated model, so that large counts cost no digits."""
        y, means = self.y[rows], predict(self.x[rows], points)
        excess, divisor = means - y, np.where(y > 0, y, 1)
        with np.errstate(divide="ignore"):
            log_ratio = np.log1p(excess / divisor)
            np.log(means / divisor, out=log_ratio, where=means < y / 2)  # log1p is poor near -1
        return (y * log_ratio - excess).sum(axis=1)

    def derivatives(self, rows: Counts, points: Floats) -> tuple[Floats, Floats]:
        """The score X'(y/Xβ - 1), and a root of the information X'WX, with W = y/(Xβ)²."""
        x, y = self.x[rows], self.y[rows]
        inverse = reciprocal(predict(x, points))
        weights = y * inverse**2 + self.least_weights[rows]
        root: Values = np.linalg.qr(x * np.sqrt(weights)[..., None], mode="r")
        return np.einsum("btk,bt->bk", x, y * inverse - 1), root


def poisson_regression(x: Floats, y: Floats) -> Floats:
    """The β ≥ 0 that maximises Σ y log(Xβ) - Xβ. A coefficient on the boundary is exactly 0."""
    totals = x.sum(axis=2)
    y = np.where(totals > 0, y, 0)  # a step whose mean is always 0 says nothing about β
    likelihood = _PoissonLikelihood(x, y, _LEAST_WEIGHT * reciprocal(totals))
    start = np.ones((len(x), x.shape[2])) * (y.sum(axis=1) / totals.sum(axis=1))[:, None]
    # Each mean is rounded, and its term changes by its residual times that relative error.
    rounding = 10 * np.finfo(float).eps * np.sqrt(y).sum(axis=1)
    found = newton.maximise(likelihood, start, 0, np.inf, tolerance=_LEAST_RISE + rounding)
    return np.where(found.converged[:, None], found.points, np.nan)


def ridged_poisson_regression(x: Floats, y: Floats, ridge: float) -> Floats:
    """The β that `least_squares` returns with weights 1/Xβ; NaN where iteration finds none."""
    result = np.full((len(x), x.shape[2]), np.nan)
    beta, rows = np.ones(result.shape), np.arange(len(x))
    for _ in range(_RIDGED_STEPS):
        inverse = reciprocal(predict(x, beta))
        step = least_squares(x, y, inverse, ridge) - beta
        # A damped step, which keeps every mean positive.
        beta = beta + step / (1.25 + np.abs(predict(x, step) * inverse).max(axis=1))[:, None]
        done = np.abs(step).max(axis=1) < _RIDGED_TOLERANCE
        result[rows[done]] = beta[done]
        going = ~done & ((inverse * x.sum(axis=2)).max(axis=1) < 1 / _VANISHING_MEAN)
        x, y, beta, rows = x[going], y[going], beta[going], rows[going]
        if not rows.size:
            break
    return result
