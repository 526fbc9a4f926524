"""Estimators for a fully observed Galton-Watson process.

The formulas and limits are those of Section 2.2 of Kvitkovičová and Panaretos (2011). The limits
hold for a supercritical process, conditionally on survival, as the number of generations grows.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bplab._core.dated import DatedCounts
from bplab._core.estimate import Estimate, cause_if_missing, ratio, require, variance_estimate
from bplab._core.notes import LeadingZeros
from bplab._core.types import Floats, Values
from bplab.estimators._one_type.diagnostics import EqualRatios
from bplab.estimators._one_type.intervals import ScoreInterval, VarianceInterval


def harris(z: ArrayLike) -> Estimate:
    """The Harris estimator of the offspring mean: all children over all parents.

    m̂ = (Z_1 + ... + Z_n) / (Z_0 + ... + Z_{n-1}), and √(Z_0 + ... + Z_{n-1}) (m̂ - m) → N(0, σ²).
    The standard error takes σ² from `offspring_variance`. With few generations that is noisy and
    too small, and the asymptotic interval covers less often than it claims. The calibrated one is
    a score interval, for a variance in proportion to m, with Student's t on n - 1 degrees of
    freedom.

    Parameters
    ----------
    z : array_like, shape (..., n + 1)
        The generation sizes Z_0, ..., Z_n, with n ≥ 1.

    Examples
    --------
    >>> harris([2, 3, 5, 7]).value
    1.5
    """
    counts = DatedCounts.of(z, "z")
    z = counts.values

    parents = z[..., :-1].sum(axis=-1)
    children = z[..., 1:].sum(axis=-1)
    m_hat = ratio(children, parents)
    standard_error = np.sqrt(ratio(_sigma2_hat(z), parents))

    require(m_hat, "there are no parents, since every count before the last is 0.")
    fit = Estimate(m_hat, standard_error, names=("m",), method="Harris estimator")
    return _with_interval(fit, counts, used=np.s_[:])


def lotka_nagaev(z: ArrayLike) -> Estimate:
    """The Lotka-Nagaev estimator of the offspring mean: the last ratio.

    m̄ = Z_n / Z_{n-1}, and √Z_{n-1} (m̄ - m) → N(0, σ²), with σ² from `offspring_variance`.
    The paper sets m̄ = 1 when Z_{n-1} = 0, a convention for proofs; here there is then no estimate.
    The calibrated interval is a score interval with Student's t, as for `harris`.

    Parameters
    ----------
    z : array_like, shape (..., n + 1)
        The generation sizes Z_0, ..., Z_n, with n ≥ 1.

    Examples
    --------
    >>> lotka_nagaev([2, 3, 5, 7]).value
    1.4
    """
    counts = DatedCounts.of(z, "z")
    z = counts.values

    m_bar = ratio(z[..., -1], z[..., -2])
    standard_error = np.sqrt(ratio(_sigma2_hat(z), z[..., -2]))

    require(m_bar, "the last count but one is 0, so the process was already extinct.")
    fit = Estimate(m_bar, standard_error, names=("m",), method="Lotka-Nagaev estimator")
    return _with_interval(fit, counts, used=np.s_[-1:])


def offspring_variance(z: ArrayLike) -> Estimate:
    """The estimator of the offspring variance from generation sizes alone.

    σ̂² = (1/n) Σ Z_{k-1} (Z_k/Z_{k-1} - m̂)², with the Harris m̂, and √n (σ̂² - σ²) → N(0, 2σ⁴).
    Generations after extinction carry no information, and do not count towards n. The interval is
    taken on the log scale. Both it and the estimate run low when n is small. The calibrated
    interval is a χ² one, in which a small generation counts for less than a degree of freedom.

    Parameters
    ----------
    z : array_like, shape (..., n + 1)
        The generation sizes Z_0, ..., Z_n, with n ≥ 2.

    Examples
    --------
    >>> round(offspring_variance([2, 3, 5, 7]).value, 4)
    0.0444
    """
    counts = DatedCounts.of(z, "z", 3)
    z = counts.values

    sigma2_hat = _sigma2_hat(z)
    n = np.count_nonzero(z[..., :-1], axis=-1)

    require(sigma2_hat, _why_no_variance(z))
    fit = variance_estimate(sigma2_hat, n, "σ²", "Offspring variance estimator")
    return fit._attach(_counts=counts, _calibration=VarianceInterval(z))


def _sigma2_hat(z: Floats) -> Values:
    """σ̂² = (1/n) Σ (Z_k - m̂ Z_{k-1})² / Z_{k-1}, over the n generations that had parents."""
    parents, children = z[..., :-1], z[..., 1:]
    m_hat = ratio(children.sum(axis=-1), parents.sum(axis=-1))
    squares = (children - m_hat[..., None] * parents) ** 2 / np.maximum(parents, 1)
    n = np.count_nonzero(parents, axis=-1)
    orphans = ((parents == 0) & (children > 0)).any(axis=-1)
    return np.where((n > 1) & ~orphans, ratio(squares.sum(axis=-1), n), np.nan)


def _why_no_variance(z: Floats) -> str:
    if z.ndim == 1 and (orphans := np.flatnonzero((z[:-1] == 0) & (z[1:] > 0))).size:
        return (
            f"z[{orphans[0] + 1}] is positive after a count of 0, which a fully observed "
            "Galton-Watson process cannot produce. Start the series later, or use partial_mean."
        )
    return "estimating the offspring variance takes at least two generations with parents."


def _with_interval(fit: Estimate, counts: DatedCounts, used: slice) -> Estimate:
    """Attach the score interval and the remarks to a mean from the generations `used`."""
    z = counts.values
    cause = cause_if_missing(fit.standard_error, _why_no_variance(z))
    return fit._attach(
        LeadingZeros(where=z.ndim == 1 and z[0] == 0),
        EqualRatios(where=z.ndim == 1 and fit.standard_error == 0),
        no_interval=cause,
        limits=(0, np.inf),
        _counts=counts,
        _calibration=None if cause else ScoreInterval(z, used),
    )
