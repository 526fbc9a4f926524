"""Calibrated intervals for the chances, means and covariances of offspring vectors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from bplab._core.estimate import ratio
from bplab._core.legacy import Calibration
from bplab._core.types import Floats, Values

NO_SCATTER = 1e-12  # a variance below this is rounding error


def with_doubts(
    name: str, ends: Callable[[float], Values], doubts: dict[str, Values]
) -> Calibration:
    """A calibration with several possible doubts, each with its flags for the series."""
    raised = " ".join(text for text, flags in doubts.items() if np.any(flags))
    return Calibration(name, ends, raised, np.any(np.broadcast_arrays(*doubts.values()), axis=0))


def wilson(count: Floats, total: Floats, level: float) -> Values:
    """Wilson's interval for a chance, widened where needed to the exact one-sided bounds.

    Without these it would miss a small chance too often, after one or two successes.
    """
    z = special.ndtri((1 + level) / 2)

    def low(x: Floats) -> Values:
        margin = z * np.sqrt(ratio(x * (total - x), total) + z**2 / 4)
        exact = special.betaincinv(np.maximum(x, 1), total - x + 1, 1 - level)
        return np.minimum((x + z**2 / 2 - margin) / (total + z**2), exact) * (x > 0)

    return low(count), 1 - low(total - count)


def score(mean: Values, unit: Values, quantile: Values) -> Values:
    """The m with (mean - m)² = quantile² · unit · m: the variance grows with m, as for counts."""
    shift = quantile**2 * unit / 2
    margin = np.sqrt(shift * (2 * mean + shift))
    return mean + shift - margin, mean + shift + margin


def student_score(
    mean: Values, variance: Values, parents: Values, freedom: Values, level: float
) -> Values:
    """`score` with Student's t. If nobody deviates, ± t²/parents, as in Wilson's interval."""
    t = _student(freedom, level)
    unseen = ratio(t**2, parents)
    usual = score(mean, ratio(variance, mean), t)
    return np.where(variance * parents > NO_SCATTER, usual, (mean - unseen, mean + unseen))


def covariance_ends(
    covariances: Floats, inflation: Floats, parents: Floats, freedom: Floats, level: float
) -> Values:
    """The χ² interval for variances, and its extension to covariances.

    With f degrees of freedom and a correlation r, normal theory gives σ_jk/(s_j s_k) the pivot
    (r + t √((1 - r²)/(f - 1))) / (χ²/f). The limits of its two parts are combined by adding squared
    distances, which is exact for r = ±1 and for the test of σ_jk = 0. `inflation` is the factor
    by which the entry's variance exceeds that of normal theory, and divides f.
    """
    freedom = freedom[..., None, None]
    diagonal = np.eye(covariances.shape[-1], dtype=bool)
    variances = np.einsum("...jj->...j", covariances)
    r = correlations(covariances)
    spread = np.sqrt(ratio((1 - r**2) * inflation, freedom - 1))
    h = np.where(diagonal, 0, _student(freedom - 1, level) * spread)
    half = freedom / inflation / 2
    tails = (1 - level) / 2, (1 + level) / 2
    least, most = (ratio(special.gammaincinv(half, tail), half) for tail in tails)

    def low(r: Floats) -> Values:
        """The root L < r of (r - L)² = h² + L² (1 - limit)², for the limit of χ²/f on its side."""
        limit = np.where(r > h, most, np.maximum(least, 1e-100))
        a = limit * (2 - limit)
        root = np.sqrt(np.maximum(r**2 * (1 - limit) ** 2 + h**2 * a, 0))
        return np.where(r > h, ratio(r**2 - h**2, r + root), ratio(r - root, a))

    # A count that never varied may still do so in a share t²/parents of the broods.
    unseen = ratio(_student(freedom[..., 0], level) ** 2, parents[..., None])
    flat = variances <= NO_SCATTER
    scale = geometric_means(np.where(flat, unseen, variances))
    blind = flat[..., None] | flat[..., None, :]
    scale = np.where(np.isnan(h), np.nan, scale)
    return scale * np.where(blind, diagonal - 1, low(r)), scale * np.where(blind, 1, -low(-r))


def geometric_means(x: Floats) -> Floats:
    """The matrix of √(x_j x_k)."""
    return np.sqrt(x[..., None] * x[..., None, :])


def correlations(covariances: Floats) -> Floats:
    """The correlation matrices, with 0 for a count that does not vary."""
    scale = geometric_means(np.einsum("...jj->...j", covariances))
    return np.clip(np.nan_to_num(ratio(covariances, scale)), -1, 1)


def _student(freedom: Values, level: float) -> Values:
    return special.stdtrit(np.where(freedom > 0, freedom, np.nan), (1 + level) / 2)
