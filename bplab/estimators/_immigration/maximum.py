"""The search for the maximum of a family's likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.types import Counts, Floats
from bplab._numerics import newton
from bplab.estimators._immigration.likelihoods import EDGE, Family
from bplab.estimators._immigration.regression import line

_TOLERANCE = 1e-11  # in the log-likelihood, so about 1e-5 standard errors
_FLAT = 1e-12  # the least curvature of a direction, relative to that of one parameter
# Binomial survival can have two peaks, since its m sets the variance as well as the slope.
_FIRST_TRIED = np.array([0.05, 0.3, 0.55, 0.8, 0.95])


@dataclass
class LogLikelihood:
    """That of each series, given its first count, in the form that Newton's method takes."""

    family: Family
    x: Floats
    y: Floats

    def value(self, rows: Counts, points: Floats) -> Floats:
        """Σ log P(y | x)."""
        return np.asarray(self.family.log_chances(self.x[rows], self.y[rows], points).sum(axis=1))

    def derivatives(self, rows: Counts, points: Floats) -> tuple[Floats, Floats]:
        """The gradient, and a square root of the information."""
        scores, information = self.family.derivatives(self.x[rows], self.y[rows], points)
        scale, curvatures, directions = _decompose(information)
        root = np.sqrt(curvatures)[:, :, None] * directions.swapaxes(1, 2) * scale[:, None, :]
        return scores.sum(axis=2), root

    def maximum(self) -> newton.Maximum:
        """Climb from the best of a few lines through the means of the counts."""
        rows, low, high = np.arange(len(self.x)), self.family.low, self.family.high
        starts = np.array([self._start(m) for m in _FIRST_TRIED])
        best = np.argmax([self.value(rows, points) for points in starts], axis=0)
        return newton.maximise(self, starts[best, rows], low, high, tolerance=_TOLERANCE)

    def _start(self, m: float) -> Floats:
        before, after = self.x.mean(axis=1), self.y.mean(axis=1)
        lam = np.maximum(after - m * before, (1 - m) * after / 2) + EDGE
        points = np.c_[np.full(len(lam), m), lam]
        mean = line(points, self.x)
        psi = ((self.y - mean) ** 2 - mean).sum(axis=1) / (mean**2).sum(axis=1)  # by moments
        return np.c_[points, np.clip(psi, 0, 1)][:, : len(self.family.names)]


def inverse(information: Floats) -> Floats:
    """The covariance matrix of each estimate."""
    scale, curvatures, directions = _decompose(information)
    scaled = directions / scale[:, :, None]
    return np.asarray(scaled / curvatures[:, None, :] @ scaled.swapaxes(1, 2))


def _decompose(information: Floats) -> tuple[Floats, Floats, Floats]:
    """The root of the diagonal, and the eigenvalues and vectors once that is divided out."""
    scale = np.sqrt(np.maximum(np.abs(np.diagonal(information, axis1=1, axis2=2)), _FLAT**2))
    scaled = information / scale[:, :, None] / scale[:, None, :]
    return scale, *newton.principal_curvatures(scaled, _FLAT)
