"""Simulation of a fitted lagged process, for forecasts and the bootstrap."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bplab._core.types import Counts, Floats, Values
from bplab._numerics import sampling

if TYPE_CHECKING:
    from bplab.estimators import LaggedFit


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
    """Draws of that of the last `order` steps, in the light of the counts since.

    As an approximation, they are gamma with the moments from `revealed`, and a normal copula.
    """
    if fit.superspreading in (None, math.inf):
        return np.tile(fit._data.counts[-len(fit.means) :], (paths, 1))
    mean, covariance = revealed(fit)
    some = np.diag(covariance) > 0
    mean, covariance = mean[some], covariance[np.ix_(some, some)]
    spread = np.sqrt(np.diag(covariance))
    mean = np.maximum(mean, 0.01 * spread)  # a linear estimate can be negative
    drawn = np.zeros((paths, len(some)))
    if some.any():
        correlation = covariance / np.outer(spread, spread)
        normal = rng.multivariate_normal(0 * mean, correlation, paths, check_valid="ignore")
        gamma = special.gammaincinv((mean / spread) ** 2, special.ndtr(normal))
        drawn[:, some] = gamma * spread**2 / mean
    return drawn


def revealed(fit: LaggedFit) -> tuple[Floats, Floats]:
    """The best linear estimate of those totals, oldest first, and its covariance, by Kalman."""
    k, weights, history = fit.superspreading or math.inf, fit.means[::-1], fit._data.counts
    mean, covariance = history[: len(weights)], np.diag(history[: len(weights)] / k)
    for count, expected in zip(fit.observed, fit._data.weighted(fit.means), strict=True):
        if expected > 0:
            link = covariance @ weights
            gain = link / (weights @ link + np.fmax(fit.dispersion, 1) * expected)
            mean = mean + gain * (count - weights @ mean)
            covariance = covariance - np.outer(gain, link)
        mean, covariance = np.r_[mean[1:], count], np.pad(covariance[1:, 1:], (0, 1))
        covariance[-1, -1] = count / k
    return mean, covariance


def assumptions(fit: LaggedFit) -> str:
    """A sentence on the scatter that simulations of this fit have."""
    law = "Poisson counts"
    if fit.dispersion > 1:
        law = f"{fit.dispersion:.3g} times the Poisson variance"
    k = fit.superspreading or math.inf
    spreading = "no superspreading" if k == math.inf else f"superspreading with k = {k:g}"
    return f"This assumes {law} and {spreading}. It is too narrow if the counts scatter more."
