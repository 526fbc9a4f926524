"""An interval for the mean R of a sliding window, when the counts are not Poisson."""

import numpy as np
from scipy import signal, special

from bplab._core.types import Floats
from bplab._latent import renewal
from bplab._latent.pieces import PIECE
from bplab._latent.superspreading import Transmission, window_variance

# The share of a window's infectivity that may be extrapolated. The interval leaves out the error of
# that, so a larger share would give more windows an interval, but a less reliable one.
_MOST_EXTRAPOLATED = 0.1
_LEAST_FACTOR = 0.25  # dividing by a smaller one would give one poor report too much weight
_NEARLY_POISSON = 1e-9  # the least c, since the F law needs finite degrees of freedom


def sums(values: Floats, window: int) -> Floats:
    """Over the window that ends with each step, along the last axis."""
    return signal.lfilter(np.ones(window), [1, 0], values)


def jeffreys_interval(
    counts: renewal.Components, transmission: Transmission, window: int, level: float
) -> Floats:
    """The low and high ends for each window of one series.

    With the weekdays taken out, a window's cases have the mean m = R ΣΛ and a variance φm + cm².
    So the cases over φ are taken to be negative binomial with size 1/c, and Jeffreys' interval for
    their mean has the quantiles of an F law. At φ = 1 and c = 0 those are a gamma law's.

    The noise is itself estimated, so the tails are moved out to Student's. The reports are taken to
    spend half their degrees of freedom on the course of R and the weekdays.
    """
    reports, (a, b) = counts.reports, np.nan_to_num(counts.noise)
    weight = reports.used / np.maximum(counts.factor, _LEAST_FACTOR)
    expected = weight * counts.factor * renewal.by_report(reports, counts.force)
    exposure, force = (
        np.where(total > 0, total, np.nan)
        for total in (sums(expected, window), sums(counts.force, window))
    )
    phi = sums((1 + a) * weight * expected, window) / exposure
    c = sums(b * expected**2, window) / exposure**2
    c += window_variance(counts.cases, transmission, window)[-len(reports) :] / force**2
    shape = sums(weight * reports.counts, window) / phi + 0.5
    freedom = np.clip(reports.used.sum(), 2, PIECE) / 2
    tails = special.ndtr(special.stdtrit(freedom, np.array([[1 - level], [1 + level]]) / 2))
    found = (
        shape * phi / exposure * special.fdtri(2 * shape, 2 / np.maximum(c, _NEARLY_POISSON), tails)
    )
    return np.where(sums(counts.extrapolated, window) <= _MOST_EXTRAPOLATED * force, found, np.nan)
