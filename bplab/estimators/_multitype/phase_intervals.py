"""The calibrated interval for α when the cells' phases are not in the stable mix.

Time is in units of 1/α here, so only the model's number of phases is used, and not its rate. The
size X and the exposure E then follow a known curve up to noise. The point at which that curve has
the observed size gives the exposure in these units, and its ratio to the observed exposure is α.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from bplab._core.calibration import Calibration
from bplab._core.estimate import ratio
from bplab._core.notes import Note
from bplab._core.types import Floats, Values
from bplab.estimators._multitype import diagnostics
from bplab.estimators._multitype.ancestors import Start

_STEP = np.log(2) / 128  # 128 to a doubling time: a finer grid is more accurate, and slower
_EXTRA_TIME = 4  # the grid runs on until the mean is about e⁴ times the size, to hold the upper end


class _Curves(NamedTuple):
    """For each mix at the start, with shape (mixes, times), and for each cell at the start."""

    exposure: Floats  # the mean of E
    term: Floats  # the ancestors' term: the mean of B = X - X_0 - E
    variance: Floats  # of X, on reaching that exposure


@dataclass(eq=False)
class ScoreFromExposure(Calibration):
    """It holds each α at which X_T is within z standard deviations of the curve of some mix."""

    initial: Floats  # X_0
    growth: Floats  # X_T/X_0
    exposure: Floats
    model: Any
    start: Start
    name = "score, allowing for the starting phases"

    def interval(self, level: float) -> Values:
        """The two ends."""
        initial, growth = self.initial, self.growth
        exposure, term, variance = _curves(self.model, self.start, growth)
        mean = 1 + exposure + term
        low, high = np.full(initial.shape, np.nan), np.full(initial.shape, np.nan)
        for cells in np.unique(initial[initial > 0]):
            # The band around each curve, made monotone so that it can be inverted.
            margin = special.ndtri((1 + level) / 2) * np.sqrt(variance / cells)
            upper = np.maximum.accumulate(mean + margin, axis=1)
            lower = np.minimum.accumulate((mean - margin)[:, ::-1], axis=1)[:, ::-1]
            these = initial == cells
            seen = growth[these]
            lows = [np.interp(seen, *curve) for curve in zip(upper, exposure, strict=True)]
            highs = [np.interp(seen, *c, right=np.inf) for c in zip(lower, exposure, strict=True)]
            low[these] = np.where(seen > 1, np.min(lows, axis=0), 0)
            high[these] = np.max(highs, axis=0)
        return np.where(growth >= 1, ratio(np.array([low, high]) * initial, self.exposure), np.nan)

    def diagnose(self) -> Iterator[Note]:
        """Whether the sizes are possible, and whether one fixed curve oscillates."""
        possible = self.growth >= 1
        if self.model.regime.name == "LARGE" and not (self.start.unknown or self.start.drawn):
            yield diagnostics.SynchronousDivision(where=possible)
        yield diagnostics.ImpossibleGrowth(where=~possible)


def relative_bias(growth: Floats, model: Any, start: Start) -> Floats:
    """The largest share of α̃ that the ancestors' term may make up, for X_T/X_0 = growth."""
    exposure, term, _ = (start.mixes @ x.T for x in _means(model, growth))
    shares = term[:, 1:] / exposure[:, 1:]
    sizes = np.maximum.accumulate(1 + exposure + term, axis=1)[:, 1:]
    return np.abs([np.interp(growth, *curve) for curve in zip(sizes, shares, strict=True)]).max(0)


def _means(model: Any, growth: Floats) -> list[Floats]:
    """The means of E, B and dB/dt by (7.2), as (times, starting phases), to well past `growth`."""
    rates = model.eigenvalues / model.malthusian
    t = np.arange(0, np.log(np.nan_to_num(growth).max(initial=1)) + _EXTRA_TIME, _STEP)
    modes = model._loadings[:, None] * model.eigenvectors
    integrals = np.expm1(t[:, None] * rates) / rates
    excess = np.r_[0, rates[1:] - 1]  # the leading mode is absent from B
    weights = integrals, integrals * excess, np.exp(t[:, None] * rates) * excess
    return [(w @ modes).real for w in weights]


def _curves(model: Any, start: Start, growth: Floats) -> _Curves:
    """The means, and the variance from the backward equations.

    A cell in phase j moves on at rate β, which changes the means to come by entry j of their images
    under A/β. The products of those changes drive the covariances of B and E, which exp(At) carries
    forward; the integral is by the trapezoidal rule.
    """
    exposure, term, slope = _means(model, growth)
    generator, beta = model.generator / model.malthusian, model.rate / model.malthusian
    b, e = term @ generator.T / beta, exposure @ generator.T / beta
    b[:, -1] += 1  # the split itself
    source = beta * _STEP / 2 * np.stack([b * b, b * e, e * e], axis=1)
    forward, second = linalg.expm(generator.T * _STEP), np.zeros_like(source)
    for k in range(1, len(source)):
        second[k] = (second[k - 1] + source[k - 1]) @ forward + source[k]
    if start.drawn:  # the stable mix has no term, so only E needs centring
        e = exposure - exposure @ start.mixes.T
        second += np.stack([term * term, term * e, e * e], axis=1)

    exposure, term, slope = (start.mixes @ x.T for x in (exposure, term, slope))
    bb, be, ee = start.mixes @ second.transpose(1, 2, 0)
    gradient = slope / (1 + exposure + term)  # how B moves with E along the curve
    return _Curves(exposure, term, np.maximum(bb - 2 * gradient * be + gradient**2 * ee, 0))
