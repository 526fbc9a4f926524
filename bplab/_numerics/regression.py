"""Regressions on nearly collinear counts, for a batch of problems at once.

On a growing path each count is almost a fixed multiple of the last. Forming X'X would square the
condition number and lose the answer, so everything here goes through QR factorisations.
A design `x` has shape (batch, steps, order) and a response `y` has shape (batch, steps).
"""

from __future__ import annotations

import numpy as np

from bplab._core.types import Floats, Mask, Values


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
    return singular[:, -1] > 1e-13 * singular[:, 0]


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


def poisson_regression(x: Floats, y: Floats) -> Floats:
    """The β ≥ 0 that maximises Σ y log(Xβ) - Xβ. A coefficient on the boundary is exactly 0.

    This is Newton's method with an active set. A coefficient that reaches 0 is held there, and is
    let go if at the best point without it the likelihood still rises in its direction.
    """
    result = np.full((len(x), x.shape[2]), np.nan)
    beta = np.ones(result.shape) * (y.sum(axis=1) / x.sum(axis=(1, 2)))[:, None]
    held, rows = beta == 0, np.arange(len(x))
    floor = 1e-9 * reciprocal(x.sum(axis=2))  # curvature where the counts of 0 give none
    for _ in range(100 + 40 * x.shape[2]):
        inverse = reciprocal(predict(x, beta))
        score, weights = y * inverse - 1, y * inverse**2 + floor
        free = x * ~held[:, None, :]
        step = _solve(inverse_root(free, weights, held), free, score) * ~held
        change = predict(x, step)
        # This much damping keeps every needed mean positive, and guarantees an ascent.
        length = 1 / (1 + np.abs(change * inverse * (y > 0)).max(axis=1))
        room = np.where(step < 0, beta * reciprocal(-step), np.inf)
        length = np.minimum(length, room.min(axis=1))[:, None]
        blocked = room <= length
        beta, held = np.where(blocked, 0, beta + length * step), held | blocked
        settled = ((weights * change**2).sum(axis=1) < 1e-12) & ~blocked.any(axis=1)
        pull = held * np.einsum("btk,bt->bk", x, score - weights * change) / np.sqrt(x.sum(axis=1))
        release = settled & (pull.max(axis=1) > 1e-9)
        held[release, pull.argmax(axis=1)[release]] = False
        if (done := settled & ~release).any():
            result[rows[done]] = beta[done]
            x, y, floor, beta, held, rows = (a[~done] for a in (x, y, floor, beta, held, rows))
        if not rows.size:
            break
    return result


def ridged_poisson_regression(x: Floats, y: Floats, ridge: float) -> Floats:
    """The β that `least_squares` returns with weights 1/Xβ; NaN where iteration finds none."""
    result = np.full((len(x), x.shape[2]), np.nan)
    beta, rows = np.ones(result.shape), np.arange(len(x))
    for _ in range(500):
        inverse = reciprocal(predict(x, beta))
        step = least_squares(x, y, inverse, ridge) - beta
        beta = beta + step / (1.25 + np.abs(predict(x, step) * inverse).max(axis=1))[:, None]
        done = np.abs(step).max(axis=1) < 1e-10
        result[rows[done]] = beta[done]
        going = ~done & ((inverse * x.sum(axis=2)).max(axis=1) < 1e9)
        x, y, beta, rows = x[going], y[going], beta[going], rows[going]
        if not rows.size:
            break
    return result
