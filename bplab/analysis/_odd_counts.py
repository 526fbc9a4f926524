"""Missing reports, backlogs and dips.

A suspect count is held out, the others predict it, and it is a fault if it is far from that.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from bplab._core.types import Floats, Mask
from bplab._latent import growth
from bplab._latent.reports import Reports, runs
from bplab.analysis._expected import Expected
from bplab.analysis._faults import Anomaly, Backlog, Dip, Found, MissingReports, TrailingZeros
from bplab.analysis._silences import zero_runs

_RARE = 1e-4  # the tail probability of a fault: one false alarm in some decades of daily counts
# A fault is also this far from its expected count, since a smaller error hardly moves the curves.
_HIGH, _LOW = 2, 0.75
_FEWEST_REPORTS = 12  # with fewer, the rest hardly fix the predictive variance

# The remaining thresholds only choose the suspects, so as to spare most series a fit. Looser ones
# would cost time, and would hold out sound counts, which makes the rest look less noisy.
_ZEROS_JUDGED = 3  # the first zeros of a run. After them the fit's level is itself uncertain.
_LEAST_LEVEL = 4  # the mean count on each side of the zeros
_LEAST_MISSED = 9  # the cases expected in them: Poisson's chance of none, e⁻⁹, is about `_RARE`
_LEAST_HIGH_COUNT, _LEAST_LEVEL_FOR_DIP = 20, 50
_BELOW_MEDIAN = 0.8  # of the week around it
_ABOVE_WEEKDAY = 1.5  # times the same weekday's count, a week before or after
_LONGEST_RUN = 2  # of suspect counts
_LARGEST_FIRST_SIZE = 10  # a first count's mean is extrapolated, and so is off by 30 % or more


def _suspect_zeros(reports: Reports) -> list[tuple[int, int]]:
    """Runs of zeros among many cases."""
    rates, found = pd.Series(reports.rates), []
    for start, stop in zero_runs(reports):
        sides = [rates.iloc[max(start - 7, 0) : start].mean(), rates.iloc[stop : stop + 7].mean()]
        level = np.nanmin([*sides, np.inf])
        if level >= _LEAST_LEVEL and level * min(stop - start, _ZEROS_JUDGED) >= _LEAST_MISSED:
            found.append((start, stop))
    return found


def _suspect_counts(reports: Reports) -> Mask:
    """One or two counts that are far above or below those around them. A longer run is a wave."""
    rates = pd.Series(reports.rates).where(lambda rate: rate > 0)
    usual = rates.rolling(7, min_periods=3, center=True).median()
    high = (rates > _HIGH * usual) & (reports.counts >= _LEAST_HIGH_COUNT)
    low = (rates < _BELOW_MEDIAN * usual) & (usual >= _LEAST_LEVEL_FOR_DIP)
    if reports.daily:
        same_weekday = pd.concat([rates.shift(7), rates.shift(-7)], axis=1)
        high &= ~(rates < _ABOVE_WEEKDAY * same_weekday.max(axis=1))
        low &= rates < _LOW * same_weekday.min(axis=1)
    else:
        low &= rates < _LOW * np.minimum(rates.shift(1), rates.shift(-1))
    found = np.zeros(len(reports), bool)
    # At the end, two high counts may open a wave, and low ones have a check of their own.
    last = np.flatnonzero(rates.notna())[-1:]
    for odd, at_the_end in ((high, 1), (low, 0)):
        for start, stop in runs(odd.to_numpy() & reports.used):
            found[start:stop] = stop - start <= (at_the_end if stop - 1 in last else _LONGEST_RUN)
    return found


def odd_counts(reports: Reports) -> Found:
    """Missing reports, backlogs and holidays."""
    zeros, odd = _suspect_zeros(reports), _suspect_counts(reports)
    counts = reports.counts
    while (zeros or odd.any()) and reports.used.sum() >= _FEWEST_REPORTS:
        # The count after a missing report may or may not make up for it.
        missing = np.zeros(len(reports), bool)
        for start, stop in zeros:
            missing[start : stop + 1] = True
        mended = reports.without(missing | odd)
        mean, variance = growth.fit_curve(mended, growth.pilot_prior(reports.step))
        forecast = Expected.of(mean, variance, reports.span)
        if odd[0]:  # no fit reaches back to a first count, so take the next one like it
            like = 7 if reports.daily else 2
            forecast.mean[0] = forecast.mean[like] * np.exp(-like * mean.growth[like])
            forecast.size[0] = min(forecast.size[like], _LARGEST_FIRST_SIZE)
        below = forecast.at_most(counts)
        high = odd & (counts > _HIGH * forecast.mean) & (forecast.above(counts) < _RARE)
        low = odd & (counts < _LOW * forecast.mean) & (below < _RARE)
        unlikely = [run for run in zeros if below[slice(*run)][:_ZEROS_JUDGED].prod() < _RARE]
        if unlikely == zeros and (odd == high | low).all():
            faults = _of_zeros(reports, zeros, forecast.mean)
            faults += _of_outliers(reports, high & ~missing, low & ~missing, forecast.mean)
            yield from ((mended, fault) for fault in faults)
            return
        zeros, odd = (
            unlikely,
            high | low,
        )  # the cleared counts go back in, and show the noise in full


def _of_zeros(reports: Reports, zeros: list[tuple[int, int]], expected: Floats) -> list[Anomaly]:
    trailing: list[Anomaly] = []
    inner, places = np.zeros(len(reports), bool), np.arange(len(reports))
    for start, stop in zeros:
        run = (start <= places) & (places < stop)
        if reports.used[stop:].any():
            inner |= run
        else:
            trailing.append(TrailingZeros(reports, run, expected[start]))
    return [MissingReports(reports, inner), *trailing] if inner.any() else trailing


def _of_outliers(reports: Reports, high: Mask, low: Mask, expected: Floats) -> list[Anomaly]:
    both = Backlog(reports, high, expected), Dip(reports, low, expected)
    return [outliers for outliers in both if outliers.size > 0]
