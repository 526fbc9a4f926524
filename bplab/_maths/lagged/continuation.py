"""Simulation of a fitted lagged process, for forecasts and the bootstrap."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bplab._core.notes import Note, Remark
from bplab._core.types import Counts, Floats, Values
from bplab._numerics import sampling

if TYPE_CHECKING:
    from bplab.estimators import LaggedFit

# A linear estimate can be negative, and a gamma law needs a positive mean. This many standard
# deviations is too few to affect a forecast.
_SMALLEST_MEAN = 0.01


@dataclass(frozen=True)
class AssumedVariance(Remark):
    """The dispersion and the superspreading with which the counts were simulated."""

    dispersion: float
    k: float

    def __str__(self) -> str:
        law, spreading = "Poisson counts", "no superspreading"
        if self.dispersion > 1:
            law = f"{self.dispersion:.3g} times the Poisson variance"
        if self.k < math.inf:
            spreading = f"superspreading with k = {self.k:g}"
        return f"This assumes {law} and {spreading}. It is too narrow if the counts scatter more."


def new_counts(
    fit: LaggedFit, start: Floats, means: Floats, steps: int, rng: np.random.Generator
) -> Counts:
    """The next counts of each path, with the fit's dispersion and superspreading.

    `start` is (paths, order): the total infectiousness of the cases of each step, oldest first.
    """
    paths, order = start.shape
    counts = np.zeros((paths, steps), dtype=np.int64)
    totals = np.hstack([start, counts])
    for t in range(steps):
        expected = (totals[:, t : t + order] * means[..., ::-1]).sum(axis=1)
        if (excess := fit.dispersion - 1) > 0:
            expected = excess * rng.standard_gamma(expected / excess)
        counts[:, t] = sampling.poisson(expected, rng)
        totals[:, t + order] = infectiousness(fit, counts[:, t], rng)
    return counts


def infectiousness(fit: LaggedFit, cases: Values, rng: np.random.Generator) -> Values:
    """The total infectiousness of so many new cases."""
    k = fit.superspreading or math.inf
    return cases if k == math.inf else rng.standard_gamma(k * cases) / k


def recent_infectiousness(fit: LaggedFit, paths: int, rng: np.random.Generator) -> Floats:
    """Draws of the total infectiousness of each of the last `order` steps, given all the counts.

    As an approximation, they are gamma with the moments from `kalman_filter`, and a normal copula.
    """
    if fit.superspreading in (None, math.inf):
        return np.tile(fit._data.counts[-len(fit.means) :], (paths, 1))
    mean, covariance = kalman_filter(fit)
    uncertain = np.diag(covariance) > 0
    mean, covariance = mean[uncertain], covariance[np.ix_(uncertain, uncertain)]
    sd = np.sqrt(np.diag(covariance))
    mean = np.maximum(mean, _SMALLEST_MEAN * sd)
    drawn = np.zeros((paths, len(uncertain)))
    if uncertain.any():
        correlation = covariance / np.outer(sd, sd)
        normal = rng.multivariate_normal(
            np.zeros(len(sd)), correlation, paths, check_valid="ignore"
        )
        gamma = special.gammaincinv((mean / sd) ** 2, special.ndtr(normal))
        drawn[:, uncertain] = gamma * sd**2 / mean
    return drawn


def kalman_filter(fit: LaggedFit) -> tuple[Floats, Floats]:
    """The best linear estimate of those totals, oldest first, and its covariance."""
    k, weights, history = fit.superspreading or math.inf, fit.means[::-1], fit._data.counts
    mean, covariance = history[: len(weights)], np.diag(history[: len(weights)] / k)
    for count, expected in zip(fit.observed, fit._data.weighted(fit.means), strict=True):
        if expected > 0:
            cross_covariance = covariance @ weights
            variance = weights @ cross_covariance + np.fmax(fit.dispersion, 1) * expected
            gain = cross_covariance / variance
            mean = mean + gain * (count - weights @ mean)
            covariance = covariance - np.outer(gain, cross_covariance)
        mean, covariance = np.r_[mean[1:], count], np.pad(covariance[1:, 1:], (0, 1))
        covariance[-1, -1] = count / k
    return mean, covariance


def assumptions(fit: LaggedFit) -> tuple[Note, ...]:
    """What a simulation of this fit assumes: how the data were read, and the counts' variance."""
    return *fit._notes, AssumedVariance(float(fit.dispersion), fit.superspreading or math.inf)
