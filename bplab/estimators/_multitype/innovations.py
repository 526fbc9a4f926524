"""The errors of one-step predictions of the counts, and the estimating equation for ρ in them.

The model supplies everything but the growth rate. For a growth rate ρ, its means and covariances
are all multiplied by ρ over its own rate, which leaves u and v as they are.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bplab._core.estimate import ratio
from bplab._core.types import Floats, Values
from bplab.estimators._multitype.ancestors import Start
from bplab.estimators._multitype.score import ZERO_VARIANCE

_SCORING_STEPS = 5  # each runs the filter once. A fit that needs more gets the doubt LackOfFit.
_COMPLEX_STEP = 1e-30  # Im f(x + ih)/h is f'(x) up to a term in h², far below rounding error


class Innovations(NamedTuple):
    """For each generation after the first, the error of its prediction at the growth rate `rho`."""

    rho: Values
    errors: Floats
    slopes: Floats  # the predictions' derivatives by ρ
    variances: Floats

    def solve(self, first: int = 0) -> tuple[Values, Values]:
        """The ρ at which the weighted errors from `first` on sum to 0, and its variance over ρ."""
        errors, slopes, variances = (x[..., first:] for x in self[1:])
        weights = slopes * self.precisions[..., first:]
        weights = np.where(weights.any(axis=-1, keepdims=True), weights, 1)  # a model without noise
        slope, variance = (weights * slopes).sum(axis=-1), (weights**2 * variances).sum(axis=-1)
        root = self.rho + ratio((weights * errors).sum(axis=-1), slope)
        return np.maximum(root, 0), ratio(variance, self.rho * slope**2)

    @property
    def pearson(self) -> Values:
        """Pearson's statistic at the best ρ."""
        rho = self.solve()[0]
        residuals = self.errors - (rho - self.rho)[..., None] * self.slopes
        return ratio((residuals**2 * self.precisions).sum(axis=-1) * self.rho, rho)

    @property
    def precisions(self) -> Floats:
        """1/variance, and 0 for a generation that has no variance."""
        noisy = self.variances > ZERO_VARIANCE * abs(self.slopes)
        return 1 / np.where(noisy, self.variances, np.inf)


def of_types(z: Floats, model: Any) -> Innovations:
    """Z_{n+1}·u has the mean ρ Z_n·u in any mix. That is linear in ρ, so we may take ρ = 1."""
    weighted = z @ model.u
    variances = z[..., :-1, :] @ (model.covariances @ model.u @ model.u) / model.growth_rate
    rho = np.ones(weighted.shape[:-1])
    return Innovations(rho, np.diff(weighted), weighted[..., :-1], variances)


def of_totals(totals: Floats, model: Any, start: Start) -> Innovations:
    """Those of the Kalman filter at the best ρ, which is found by Fisher's scoring."""
    rho = ratio(totals[..., 1:].sum(axis=-1), totals[..., :-1].sum(axis=-1))
    rho = np.where(rho > 0, rho, 1)
    for _ in range(_SCORING_STEPS):
        innovations = kalman_filter(totals, model, start, rho)
        rho = np.fmin(np.fmax(innovations.solve()[0], rho / 2), 2 * rho)  # so it stays positive
    return innovations


def kalman_filter(
    totals: Floats, model: Any, start: Start, rho: Floats, damping: float = 0
) -> Innovations:
    """The filter for the unseen types, with the other eigenvalues reduced by the share `damping`.

    An imaginary step in ρ carries the derivatives along.
    """
    matrix, covariances = (x / model.growth_rate for x in (model.mean_matrix, model.covariances))
    matrix += damping * (np.outer(model.u, model.v) - matrix)
    mean, covariance = _prior(start, totals[..., :1])
    scale, record = rho[..., None] + _COMPLEX_STEP * 1j, []
    for total in np.moveaxis(totals[..., 1:], -1, 0):
        # Predict Z_{n+1}, and its total.
        offspring = np.tensordot(scale * np.where(mean.real > 0, mean, 0), covariances, 1)
        covariance = scale[..., None] ** 2 * (matrix.T @ covariance @ matrix) + offspring
        mean, with_total = scale * (mean @ matrix), covariance.sum(axis=-1)
        error, variance = total - mean.sum(axis=-1), with_total.sum(axis=-1)
        record.append((error.real, -error.imag / _COMPLEX_STEP, np.maximum(variance.real, 0)))

        # Condition on the total. After extinction the state is 0.
        noisy, alive = variance.real > ZERO_VARIANCE * total, (total > 0)[..., None]
        precision = np.where(noisy, 1 / np.where(noisy, variance, 1), 0)
        gain = with_total * precision[..., None]
        mean = np.where(alive, mean + gain * error[..., None], 0)
        explained = gain[..., None] * with_total[..., None, :]
        covariance = np.where(alive[..., None], covariance - explained, 0)
    return Innovations(rho, *np.stack(record, axis=-1))


def _prior(start: Start, ancestors: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance of Z_0, given its total."""
    mix = start.mixes.mean(axis=0)
    if start.drawn:  # multinomial
        factor = ancestors
    elif start.unknown:  # wide enough to put each single type one standard deviation out
        factor = (len(start.mixes) - 1) * ancestors**2
    else:
        factor = np.zeros_like(ancestors)
    return ancestors * mix, factor[..., None] * (np.diag(mix) - np.outer(mix, mix))
