"""Maximise a Poisson likelihood whose coefficients are a smooth function of bounded parameters.

The likelihood of the seed bank has a long curved valley, on which a general optimiser crawls or
stops early. But given a and a'b/b' the means are linear in the other parameters, and
`newton.maximise` solves for those again after each step.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values
from bplab._maths.seed_bank.rosette_means import Model
from bplab._numerics import newton

_LEAST_RISE = 1e-9  # in the log-likelihood, which is a step of about 5e-5 standard errors
_ROUGH_RISE = 1.0  # the same for a start, which need only be near the valley's floor
_LEAST_MEAN = 1e-9  # keeps the derivatives finite where a mean is 0
_LEAST_WEIGHT = 1e-6  # of the usual weight, since a count of 0 gives no curvature of its own
_RIDGE = 1e-12  # the information is singular at a = a'b/b'; this is safely above rounding error


@dataclass(frozen=True, eq=False)
class PoissonLikelihood:
    """Σ y log Λ - Λ, with Λ = x · coefficients(point), as an objective for `newton.maximise`."""

    x: Floats  # (surveys, counts, coefficients)
    y: Floats  # (surveys, counts)
    survey: Counts  # that of each problem, since one survey is fitted from several starts
    model: Model

    def value(self, rows: Counts, points: Floats) -> Floats:
        """Measured from the saturated model, which keeps the sum and its rounding error small."""
        _, y, means = self._data_and_means(rows, points)
        terms = y * np.log(np.maximum(means, 1e-300) / np.maximum(y, 1)) - (means - y)
        return np.where((means < 0).any(axis=1), -np.inf, terms.sum(axis=1))

    def derivatives(self, rows: Counts, points: Floats) -> tuple[Floats, Floats]:
        """The score, and a root of the Gauss-Newton information Σ ∂Λ ∂Λ' y/Λ²."""
        x, y, means = self._data_and_means(rows, points)
        means, slopes = np.maximum(means, _LEAST_MEAN), x @ self.model.jacobian(points)
        score = ((y / means - 1)[:, None, :] @ slopes)[:, 0]
        weights = y / means**2 + _LEAST_WEIGHT / (1 + means)
        information = slopes.swapaxes(1, 2) * weights[:, None, :] @ slopes
        ridge = _RIDGE * (information + 1) * np.eye(points.shape[1])
        lower_root: Values = np.linalg.cholesky(information + ridge)
        return score, lower_root.swapaxes(1, 2)

    def _data_and_means(self, rows: Counts, points: Floats) -> tuple[Floats, Floats, Floats]:
        x, y = self.x[self.survey[rows]], self.y[self.survey[rows]]
        return x, y, (x @ self.model.coefficients(points)[..., None])[..., 0]


def maximise(
    likelihood: PoissonLikelihood, start: Floats, free: Mask, lower: Floats
) -> tuple[Floats, Floats]:
    """The local maximum from each start, over its `free` parameters, and the value there."""
    model = likelihood.model

    def bounds(moving: Mask) -> tuple[Floats, Floats]:
        return np.where(moving, lower, start), np.where(moving, model.upper, start)

    linear = None
    if (free & model.curved).any():
        # Fit the linear parameters first, so that each start stays on its side of a = a'b/b'.
        linear = ~model.curved
        start = newton.maximise(
            likelihood, start, *bounds(free & linear), tolerance=_ROUGH_RISE
        ).points
    found = newton.maximise(likelihood, start, *bounds(free), tolerance=_LEAST_RISE, linear=linear)
    return found.points, found.values
