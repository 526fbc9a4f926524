"""Linear estimating equations, summed over the populations and years of a survey."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bplab._core.types import Floats

_SINGULAR = 1e-13  # least singular value over greatest; below this, rounding dominates the solution


@dataclass(frozen=True, eq=False)
class Regression:
    """The β that solves Σ z (y - x·β) = 0, as in the proof of Proposition 3.1.

    Attributes
    ----------
    z, x : ndarray, shape (..., populations, years, coefficients)
        The instruments and the predictors. Like y, they are 0 in a term that needs a missing count.
    y : ndarray, shape (..., populations, years)
    beta : ndarray, shape (..., coefficients)
        NaN if the equation has no single solution.
    influence : ndarray, shape (..., populations, coefficients)
        (Σ z x')⁻¹ Uₖ, where Uₖ is population k's sum of z times its residuals. The sum of their
        outer products is the sandwich covariance.
    """

    z: Floats
    x: Floats
    y: Floats
    beta: Floats
    influence: Floats


def ratio_of_sums(y: Floats, x: Floats) -> Regression:
    """β = Σy / Σx, for which z = 1."""
    return _solve(np.ones((*x.shape, 1)), x[..., None], y)


def least_squares(y: Floats, *predictors: Floats) -> Regression:
    """β = (Σ x x')⁻¹ Σ x y, for which z = x."""
    x = np.stack(predictors, axis=-1)
    return _solve(x, x, y)


def in_order(parts: Iterable[Floats]) -> Floats:
    """Results for c, d, (a, a'), (b, b') and (m, u), joined as (c, d, a, b, a', b', m, u)."""
    return np.concatenate(list(parts), axis=-1)[..., [0, 1, 2, 4, 3, 5, 6, 7]]


def residuals(y: Floats, x: Floats, beta: Floats) -> Floats:
    """y - x·β, for each population and year."""
    return y - np.einsum("...kij,...j->...ki", x, beta)


def _solve(z: Floats, x: Floats, y: Floats) -> Regression:
    if np.isnan(x.sum() + y.sum()):
        counted = ~np.isnan(x.sum(axis=-1) + y)
        z, x = (np.where(counted[..., None], each, 0) for each in (z, x))
        y = np.where(counted, y, 0)
    inverse = _inverse(np.einsum("...kij,...kil->...jl", z, x))
    beta = np.einsum("...jl,...l->...j", inverse, np.einsum("...kij,...ki->...j", z, y))
    scores = np.einsum("...kij,...ki->...kj", z, residuals(y, x, beta))
    return Regression(z, x, y, beta, scores @ inverse.swapaxes(-1, -2))


def _inverse(matrices: Floats) -> Floats:
    """NaN for those that are singular."""
    singular_values = np.linalg.svd(matrices, compute_uv=False)
    regular = (singular_values[..., -1] > _SINGULAR * singular_values[..., 0])[..., None, None]
    inverses = np.linalg.inv(np.where(regular, matrices, np.eye(matrices.shape[-1])))
    return np.where(regular, inverses, np.nan)
