"""The noise that is added if each case's infectiousness has a gamma law with mean 1 and shape k.

The x cases of one step then have a total infectiousness of variance x/k. Their luck is shared by
all the steps that they infect, so it looks like a passing change of R, and not like scatter.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from bplab._core import inputs
from bplab._core.serial import Serial
from bplab._core.steps import Step
from bplab._core.types import Counts, Floats


class Spread(NamedTuple):
    """When cases infect, and how unequally."""

    chances: Floats  # of the serial interval, from lag 1
    lags: int  # in one step
    k: float  # infinite if all cases are alike


def spread_of(serial: Serial, step: Step, superspreading: float | None) -> Spread:
    """The law of infection, for counts by this step."""
    alike = superspreading is None or (np.isscalar(superspreading) and superspreading == np.inf)
    k = np.inf if alike else inputs.real(superspreading, "superspreading", 1e-6)
    return Spread(serial.chances, serial.lags_in(step), k)


def window_variance(cases: Floats, spread: Spread, window: int) -> Floats:
    """The variance of the infectivity's sum over the window that ends with each step.

    It is Σ x_s W_s² / k, where W_s is the share of the serial interval of s inside the window.

    >>> window_variance(np.array([8, 0, 0]), Spread(np.array([0.5, 0.5]), 1, k=2), window=2)
    array([0., 1., 4.])
    """
    chances, lags, k = spread
    inside = np.convolve(np.r_[0, chances], np.ones(window * lags))
    by_lag = np.repeat(cases / lags, lags, axis=-1)
    return signal.lfilter(inside**2, [1, 0], by_lag)[..., lags - 1 :: lags] / k


def covariance(cases: Floats, spread: Spread, steps: int) -> Floats:
    """The covariances of the infectivities of the last `steps` steps.

    >>> covariance(np.array([8, 0, 0]), Spread(np.array([0.5, 0.5]), 1, k=2), steps=2)
    array([[1., 1.],
           [1., 1.]])
    """
    chances, lags, k = spread
    by_lag = np.repeat(cases / lags, lags)[-(steps * lags + len(chances)) :]
    inside = np.convolve(np.r_[0, chances], np.ones(lags))
    ends = len(by_lag) - 1 - lags * np.arange(steps)[::-1]
    shares = _at(inside, ends[:, None] - np.arange(len(by_lag)))
    return (shares * by_lag) @ shares.T / k


def of_logs(relative: Floats) -> Floats:
    """The covariances of the logs of factors with mean 1, whose correlations are kept."""
    variance = np.maximum(relative.diagonal(), 1e-300)
    shrink = np.sqrt(np.log1p(variance) / variance)
    return relative * np.outer(shrink, shrink)


def lasting(near: Floats, spread: Spread) -> Floats:
    """How each step's log mean (row) moves with one SD of the luck of an earlier step (column).

    `near` has rough means. If P holds the share that each step has in each other's infectivity,
    luck g moves the log means by P g, their children's by P²g, and so in all by (I - P)⁻¹ P g.
    """
    delays = np.arange(1, len(spread.chances) + 1) / spread.lags
    whole, rest = delays.astype(int), delays % 1
    by_step = np.bincount(
        np.r_[whole, whole + 1], np.r_[1 - rest, rest] * np.tile(spread.chances, 2)
    )
    past = len(by_step)
    level = np.r_[np.full(past, near[0]), near]
    shares = level * _at(by_step, past + np.arange(len(near))[:, None] - np.arange(len(level)))
    shares /= shares.sum(axis=1, keepdims=True)
    moves = linalg.solve_triangular(np.eye(len(near)) - shares[:, past:], shares, lower=True)
    mean = delays @ spread.chances  # in the end, the level moves by g over this
    return moves * mean * np.sqrt(np.log1p(1 / (spread.k * level * mean**2)))


def _at(values: NDArray[Any], places: Counts) -> Floats:
    """The values at these places, and 0 outside them."""
    return np.r_[values, 0][np.clip(places, -1, len(values))]
