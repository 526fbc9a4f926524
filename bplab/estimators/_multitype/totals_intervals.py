"""Calibrated intervals for ρ when the mix of types is not the stable one.

Each generation is compared with its prediction from the earlier ones, so neither the ancestors nor
the regime leave a bias. The estimate uses the parents from generation `first` on.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.estimate import ratio
from bplab._core.notes import Note
from bplab._core.types import Floats, Values
from bplab.estimators._multitype import diagnostics, innovations
from bplab.estimators._multitype.ancestors import Start
from bplab.estimators._multitype.innovations import Innovations
from bplab.estimators._multitype.score import ZERO_VARIANCE, score_interval

_SIGNIFICANCE = 0.01  # of the test of fit: a right model is doubted one time in a hundred
_EIGENVALUE_ERROR = 0.1  # the relative error in λ/ρ that is tried, as SensitiveToEigenvalue says
_INFLATION = 2  # of the variance by unknown ancestors: they then take half of the information


class _Dispersion(NamedTuple):
    factor: Values  # Pearson's statistic over its degrees of freedom, and at least 1
    significant: Values  # whether the statistic rejects the model


@dataclass(eq=False)
class ScoreFromTypes(Calibration):
    """From the counts by type, weighted by the reproductive values."""

    z: Floats
    first: int
    model: Any
    name = "score for the counts weighted by u"

    def interval(self, level: float) -> Values:
        """The two ends."""
        return _profile_interval([self._fit], self.first, self._dispersion.factor, level)

    def diagnose(self) -> Iterator[Note]:
        """The test of fit."""
        yield diagnostics.LackOfFit(where=self._dispersion.significant)

    @cached_property
    def _fit(self) -> Innovations:
        return innovations.of_types(self.z, self.model)

    @cached_property
    def _dispersion(self) -> _Dispersion:
        return _pearson_dispersion(self._fit, self.z.sum(axis=-1))


@dataclass(eq=False)
class ScoreFromTotals(Calibration):
    """From totals, whose predictions come from a Kalman filter for the unseen types."""

    totals: Floats
    first: int
    model: Any
    start: Start
    name = "score, allowing for the unseen types"

    def interval(self, level: float) -> Values:
        """The two ends."""
        fits = [self._fit]
        if self.start.unknown:
            # Ancestors all of a type with a low u resemble slower growth. That is a second optimum,
            # which the filter's normal prior misses.
            for mix in np.eye(self.model.types):
                fits.append(innovations.of_totals(self.totals, self.model, Start(mix[None])))
        return _profile_interval(fits, self.first, self._dispersion.factor, level)

    def diagnose(self) -> Iterator[Note]:
        """The test of fit, and the sensitivity to the second eigenvalue and to the ancestors."""
        totals, model, start, fit = self.totals, self.model, self.start, self._fit

        root, unit_variance = fit.solve()
        next_step_is_large = (root - fit.rho) ** 2 > unit_variance * fit.rho + ZERO_VARIANCE
        unconverged = next_step_is_large & totals[..., 1:].any(axis=-1)
        yield diagnostics.LackOfFit(where=self._dispersion.significant | unconverged)

        value, variance_at_1 = fit.solve(self.first)
        damped = innovations.kalman_filter(totals, model, start, fit.rho, _EIGENVALUE_ERROR)
        shift = np.abs(damped.solve(self.first)[0] - value)
        harmful = diagnostics.HARMFUL_BIAS * np.sqrt(variance_at_1 * value) + ZERO_VARIANCE
        yield diagnostics.SensitiveToEigenvalue(where=shift > harmful)

        if start.unknown:
            average = Start(start.mixes.mean(axis=0)[None])
            if_known = innovations.kalman_filter(totals, model, average, fit.rho).solve()[1]
            no_freedom = totals.shape[-1] - 1 <= model.types
            inflated = unit_variance > _INFLATION * if_known
            yield diagnostics.WeaklyIdentified(where=no_freedom | inflated)

    @cached_property
    def _fit(self) -> Innovations:
        return innovations.of_totals(self.totals, self.model, self.start)

    @cached_property
    def _dispersion(self) -> _Dispersion:
        return _pearson_dispersion(self._fit, self.totals)


def _pearson_dispersion(fit: Innovations, totals: Floats) -> _Dispersion:
    """The factor is NaN, so that there is no interval, if a case follows an empty generation."""
    pearson, freedom = fit.pearson, np.count_nonzero(totals[..., :-1], axis=-1) - 1
    p_value = special.chdtrc(np.maximum(freedom, 1), pearson)
    factor = np.where(diagnostics.has_orphans(totals), np.nan, np.fmax(ratio(pearson, freedom), 1))
    return _Dispersion(factor, (freedom > 0) & (p_value < _SIGNIFICANCE))


def _profile_interval(
    fits: list[Innovations], first: int, dispersion: Values, level: float
) -> Values:
    """The span of the fits' score intervals.

    As in a profile likelihood, a fit's critical value is reduced by the excess of its Pearson
    statistic over that of the first fit.
    """
    critical, intervals = special.chdtri(1, 1 - level) * dispersion, []
    for fit in fits:
        value, unit_variance = fit.solve(first)
        remaining = critical - np.fmax(fit.pearson - fits[0].pearson, 0)
        quantile = np.sqrt(np.where(remaining > 0, remaining, np.nan))
        intervals.append(score_interval(value, unit_variance, quantile))
    return np.fmin.reduce(intervals)[0], np.fmax.reduce(intervals)[1]
