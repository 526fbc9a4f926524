"""The noise that is added if each case's infectiousness has a gamma law with mean 1 and shape k.

The x cases of one step then have a total infectiousness of variance x/k. That one draw is shared
by all the steps that they infect, so it resembles a transient change of R, not independent noise.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from bplab._core import inputs
from bplab._core.serial import Serial
from bplab._core.steps import Step
from bplab._core.types import Counts, Floats

_LEAST_SHAPE = 1e-6  # far below any published k, and keeps 1/k finite


class Transmission(NamedTuple):
    """When cases infect, and how unequally."""

    chances: Floats  # of the serial interval, from lag 1
    lags: int  # in one step
    k: float  # infinite if all cases are equally infectious

    @classmethod
    def of(cls, serial: Serial, step: Step, superspreading: float | None) -> "Transmission":
        """For counts by this step, with a caller's `superspreading`."""
        if superspreading is None or (np.isscalar(superspreading) and superspreading == np.inf):
            k = np.inf
        else:
            k = inputs.real(superspreading, "superspreading", _LEAST_SHAPE)
        return cls(serial.chances, serial.lags_in(step), k)


def window_variance(cases: Floats, transmission: Transmission, window: int) -> Floats:
    """The variance of the infectivity's sum over the window that ends with each step.

    It is Σ x_s W_s² / k, where W_s is the share of the serial interval of s inside the window.

    >>> window_variance(np.array([8, 0, 0]), Transmission(np.array([0.5, 0.5]), 1, k=2), window=2)
    array([0., 1., 4.])
    """
    chances, lags, k = transmission
    inside = np.convolve(np.r_[0, chances], np.ones(window * lags))
    by_lag = np.repeat(cases / lags, lags, axis=-1)
    return signal.lfilter(inside**2, [1, 0], by_lag)[..., lags - 1 :: lags] / k


def covariance(cases: Floats, transmission: Transmission, steps: int) -> Floats:
    """The covariances of the infectivities of the last `steps` steps.

    >>> covariance(np.array([8, 0, 0]), Transmission(np.array([0.5, 0.5]), 1, k=2), steps=2)
    array([[1., 1.],
           [1., 1.]])
    """
    chances, lags, k = transmission
    by_lag = np.repeat(cases / lags, lags)[-(steps * lags + len(chances)) :]
    inside = np.convolve(np.r_[0, chances], np.ones(lags))
    ends = len(by_lag) - 1 - lags * np.arange(steps)[::-1]
    shares = _at(inside, ends[:, None] - np.arange(len(by_lag)))
    return (shares * by_lag) @ shares.T / k


def log_covariance(relative: Floats) -> Floats:
    """The covariances of the logs of factors with mean 1, whose correlations are kept."""
    variance = np.maximum(relative.diagonal(), 1e-300)
    shrink = np.sqrt(np.log1p(variance) / variance)
    return relative * np.outer(shrink, shrink)


def propagated_noise(pilot: Floats, transmission: Transmission) -> Floats:
    """The response of each step's log mean (row) to one SD of a step's infectiousness (column).

    `pilot` has rough means. If P holds the share that each step has in each other's infectivity, a
    deviation g moves the log means by P g, their children's by P²g, and in all by (I - P)⁻¹ P g.
    """
    delays = np.arange(1, len(transmission.chances) + 1) / transmission.lags
    whole, rest = delays.astype(int), delays % 1
    by_step = np.bincount(
        np.r_[whole, whole + 1], np.r_[1 - rest, rest] * np.tile(transmission.chances, 2)
    )
    past = len(by_step)
    level = np.r_[np.full(past, pilot[0]), pilot]
    shares = level * _at(by_step, past + np.arange(len(pilot))[:, None] - np.arange(len(level)))
    shares /= shares.sum(axis=1, keepdims=True)
    moves = linalg.solve_triangular(np.eye(len(pilot)) - shares[:, past:], shares, lower=True)
    mean = delays @ transmission.chances  # in the end, the level moves by g over this
    return moves * mean * np.sqrt(np.log1p(1 / (transmission.k * level * mean**2)))


def _at(values: NDArray[Any], places: Counts) -> Floats:
    """The values at these places, and 0 outside them."""
    return np.r_[values, 0][np.clip(places, -1, len(values))]
