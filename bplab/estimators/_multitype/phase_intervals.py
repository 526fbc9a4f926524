"""The calibrated interval for α when the cells' phases are not in the stable mix.

Time is in units of 1/α here, so the model lends its number of phases and not its rate. The size X
and the exposure E then follow a known curve up to noise, and where the observed size meets that
curve tells the exposure in these units. Its ratio to the observed exposure is α.
"""

from __future__ import annotations

from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from bplab._core.estimate import ratio
from bplab._core.legacy import Calibration
from bplab._core.types import Floats, Values
from bplab.estimators._multitype.parent_offspring_intervals import with_doubts
from bplab.estimators._multitype.totals_intervals import Start

_STEP = np.log(2) / 128
_SPARE = 4  # units of time beyond that which the growth suggests
_IN_STEP = (
    "With so many phases the cells keep in step, and the calibrated interval holds only if the "
    "model has their number nearly right. Without ancestors= it is wider, and safer."
)
_IMPOSSIBLE = "A population that shrinks or starts from nothing has no calibrated interval."


class _Curves(NamedTuple):
    """For each mix at the start, with shape (mixes, times), and for each cell at the start."""

    exposure: Floats  # the mean of E
    term: Floats  # the ancestors' term: the mean of B = X - X_0 - E
    variance: Floats  # of X, on reaching that exposure


def any_phases(phases: int) -> Start:
    """Mixes that span the possible ones: up to nine single phases, their pairs, and all alike."""
    single = np.eye(phases)[np.unique(np.linspace(0, phases - 1, 9).round().astype(int))]
    pairs = [w * a + (1 - w) * b for a, b in combinations(single, 2) for w in (0.25, 0.5, 0.75)]
    return Start(np.array([*single, *pairs, np.full(phases, 1 / phases)]))


def stable_phases(model: Any) -> Start:
    """Phases drawn from the stable mix, which is inversely proportional to u."""
    mix = 1 / model.eigenvectors[0].real
    return Start(mix[None] / mix.sum(), drawn=True)


def bias(growth: Floats, model: Any, start: Start) -> Floats:
    """The largest share of α̃ that the ancestors' term may make up, for X_T/X_0 = growth."""
    exposure, term, _ = (start.mixes @ x.T for x in _means(model, growth))
    shares = term[:, 1:] / exposure[:, 1:]
    sizes = np.maximum.accumulate(1 + exposure + term, axis=1)[:, 1:]
    return np.abs([np.interp(growth, *curve) for curve in zip(sizes, shares, strict=True)]).max(0)


def calibration(
    first: Floats, growth: Floats, lived: Floats, model: Any, start: Start
) -> Calibration:
    """For X_0 = first, X_T/X_0 = growth and the exposure `lived`."""
    ends, possible = partial(_ends, first, growth, lived, model, start), growth >= 1
    in_step = model.regime.name == "LARGE" and len(start.mixes) == 1 and not start.drawn
    doubts = {_IN_STEP: in_step & possible, _IMPOSSIBLE: ~possible}
    return with_doubts("score, allowing for the starting phases", ends, doubts)


def _ends(
    first: Floats, growth: Floats, lived: Floats, model: Any, start: Start, level: float
) -> Values:
    """The least and greatest α at which X_T is within z standard deviations of some curve."""
    exposure, term, variance = _curves(model, start, growth)
    low, high = np.full(first.shape, np.nan), np.full(first.shape, np.nan)
    for cells in np.unique(first[first > 0]):
        margin = special.ndtri((1 + level) / 2) * np.sqrt(variance / cells)
        mean, these = 1 + exposure + term, first == cells
        most = np.maximum.accumulate(mean + margin, axis=1)
        least = np.minimum.accumulate((mean - margin)[:, ::-1], axis=1)[:, ::-1]
        seen = growth[these]
        lows = [np.interp(seen, *curve) for curve in zip(most, exposure, strict=True)]
        highs = [np.interp(seen, *c, right=np.inf) for c in zip(least, exposure, strict=True)]
        low[these], high[these] = np.min(lows, axis=0) * (seen > 1), np.max(highs, axis=0)
    return np.where(growth >= 1, ratio(np.array([low, high]) * first, lived), np.nan)


def _means(model: Any, growth: Floats) -> list[Floats]:
    """The means of E, B and dB/dt by (7.2), as (times, starting phases), to well past `growth`."""
    rates = model.eigenvalues / model.malthusian
    t = np.arange(0, np.log(np.nan_to_num(growth).max(initial=1)) + _SPARE, _STEP)
    modes = model._loadings[:, None] * model.eigenvectors
    integrals = np.expm1(t[:, None] * rates) / rates
    excess = np.r_[0, rates[1:] - 1]  # the leading mode is absent from B
    weights = integrals, integrals * excess, np.exp(t[:, None] * rates) * excess
    return [(w @ modes).real for w in weights]


def _curves(model: Any, start: Start, growth: Floats) -> _Curves:
    """The means, and the variance from the backward equations.

    A cell in phase j moves on at rate β, which changes the means to come by entry j of their images
    under A/β. The products of those changes feed the covariances of B and E, which exp(At) carries
    forward; the integral is by the trapezoidal rule.
    """
    exposure, term, slope = _means(model, growth)
    generator, beta = model.generator / model.malthusian, model.rate / model.malthusian
    b, e = term @ generator.T / beta, exposure @ generator.T / beta
    b[:, -1] += 1  # the split itself
    feed = beta * _STEP / 2 * np.stack([b * b, b * e, e * e], axis=1)
    forward, second = linalg.expm(generator.T * _STEP), np.zeros_like(feed)
    for k in range(1, len(feed)):
        second[k] = (second[k - 1] + feed[k - 1]) @ forward + feed[k]
    if start.drawn:  # the stable mix has no term, so only E needs centring
        e = exposure - exposure @ start.mixes.T
        second += np.stack([term * term, term * e, e * e], axis=1)

    exposure, term, slope = (start.mixes @ x.T for x in (exposure, term, slope))
    bb, be, ee = start.mixes @ second.transpose(1, 2, 0)
    tilt = slope / (1 + exposure + term)  # how B moves with E along the curve
    return _Curves(exposure, term, np.maximum(bb - 2 * tilt * be + tilt**2 * ee, 0))
