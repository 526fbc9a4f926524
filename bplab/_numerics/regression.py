"""Regressions on nearly collinear counts, for a batch of problems at once.

On a growing path each count is almost a fixed multiple of the last. Forming X'X would square the
condition number and lose the answer, so everything here goes through QR factorisations.
A design `x` has shape (batch, steps, order) and a response `y` has shape (batch, steps).
"""

from __future__ import annotations

import numpy as np

from bplab._core.types import Floats, Mask, Values

_LEAST_SINGULAR_VALUE = 1e-13  # over the largest; a smaller one has under three correct digits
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
