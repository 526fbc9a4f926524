"""The Poisson likelihood of a lagged process, equation (16), for a batch of series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.types import Counts, Floats, Values
from bplab._numerics import newton
from bplab._numerics.regression import predict, reciprocal

_LEAST_WEIGHT = 1e-9  # of the usual weight, since a count of 0 gives no curvature of its own
_LEAST_RISE = 1e-12  # in the log-likelihood, which is a step of about 1e-6 standard errors


@dataclass
class PoissonLikelihood:
    """ℓ(μ) = Σ (Z_t log λ_t - λ_t), where λ_t = μ·x_t and x_t = (Z_{t-1}, ..., Z_{t-d})."""

    x: Floats  # (series, steps, lags)
    Z: Floats  # (series, steps)

    def __post_init__(self) -> None:
        self.parents = self.x.sum(axis=2)
        self.Z = np.where(self.parents > 0, self.Z, 0)  # a step with no parents says nothing of μ
        self.least_weights = _LEAST_WEIGHT * reciprocal(self.parents)

    def value(self, rows: Counts, mu: Floats) -> Floats:
        """Σ (Z_t log(λ_t/Z_t) - (λ_t - Z_t)): ℓ less a constant, which would cost it digits."""
        Z, lam = self.Z[rows], predict(self.x[rows], mu)
        divisor = np.where(Z > 0, Z, 1)
        with np.errstate(divide="ignore"):
            log_ratio = np.log1p((lam - Z) / divisor)  # log(λ_t/Z_t)
            np.log(lam / divisor, out=log_ratio, where=lam < Z / 2)  # log1p is poor near -1
        return (Z * log_ratio - (lam - Z)).sum(axis=1)

    def derivatives(self, rows: Counts, mu: Floats) -> tuple[Floats, Floats]:
        """The score Σ (Z_t/λ_t - 1) x_t, and a root of the information Σ (Z_t/λ_t²) x_t x_t'."""
        x, Z = self.x[rows], self.Z[rows]
        inverse = reciprocal(predict(x, mu))  # 1/λ_t
        score = np.einsum("btk,bt->bk", x, Z * inverse - 1)
        weights = Z * inverse**2 + self.least_weights[rows]
        root: Values = np.linalg.qr(x * np.sqrt(weights)[..., None], mode="r")
        return score, root

    def maximise(self) -> Floats:
        """The best μ ≥ 0, by Newton's method. A mean on the boundary is exactly 0."""
        common_mean = self.Z.sum(axis=1) / self.parents.sum(axis=1)
        start = np.ones((len(self.x), self.x.shape[2])) * common_mean[:, None]
        # Each λ_t is rounded, and its term changes by its residual times that relative error.
        rounding = 10 * np.finfo(float).eps * np.sqrt(self.Z).sum(axis=1)
        found = newton.maximise(self, start, 0, np.inf, tolerance=_LEAST_RISE + rounding)
        return np.where(found.converged[:, None], found.points, np.nan)
