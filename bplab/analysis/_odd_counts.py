"""Missing reports, backlogs and dips.

A suspect count is hidden, the others forecast it, and it is a fault if it is far from the forecast.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from bplab._core.steps import label, period
from bplab._core.types import Floats, Mask
from bplab._latent import growth
from bplab._latent.reports import Reports, runs
from bplab.analysis._expected import Expected
from bplab.analysis._faults import Fault, Found, aside, fault_at, listed, periods, zero_runs

_RARE = 1e-4  # the chance below which a count is not put down to noise


def _suspect_zeros(reports: Reports) -> list[tuple[int, int]]:
    """Runs of zeros among many cases."""
    rates, found = pd.Series(reports.rates), []
    for start, stop in zero_runs(reports):
        sides = [rates.iloc[max(start - 7, 0) : start].mean(), rates.iloc[stop : stop + 7].mean()]
        if (level := np.nanmin([*sides, np.inf])) >= 4 and level * min(stop - start, 3) >= 9:
            found.append((start, stop))
    return found


def _suspect_counts(reports: Reports) -> Mask:
    """One or two counts that are far above or below those around them. A longer run is a wave."""
    rates = pd.Series(reports.rates).where(lambda rate: rate > 0)
    usual = rates.rolling(7, min_periods=3, center=True).median()
    high, low = (rates > 2 * usual) & (reports.counts >= 20), (rates < 0.8 * usual) & (usual >= 50)
    if reports.daily:
        alike = pd.concat([rates.shift(7), rates.shift(-7)], axis=1)
        high &= ~(rates < 1.5 * alike.max(axis=1))
        low &= rates < 0.75 * alike.min(axis=1)
    else:
        low &= rates < 0.75 * np.minimum(rates.shift(1), rates.shift(-1))
    found = np.zeros(len(reports), bool)
    # At the end, two high counts may open a wave, and low ones have a check of their own.
    last = np.flatnonzero(rates.notna())[-1:]
    for odd, at_the_end in ((high, 1), (low, 0)):
        for start, stop in runs(odd.to_numpy() & reports.used):
            found[start:stop] = stop - start <= (at_the_end if stop - 1 in last else 2)
    return found


def odd_counts(reports: Reports) -> Found:
    """Missing reports, backlogs and holidays."""
    zeros, odd = _suspect_zeros(reports), _suspect_counts(reports)
    counts = reports.counts
    while (zeros or odd.any()) and reports.used.sum() >= 12:
        # The count after a missing report may or may not make up for it.
        missing = np.zeros(len(reports), bool)
        for start, stop in zeros:
            missing[start : stop + 1] = True
        mended = reports.without(missing | odd)
        mean, variance = growth.fit_curve(mended, growth.quick(reports.step))
        forecast = Expected.of(mean, variance, reports.span)
        if odd[0]:  # no fit reaches back to a first count, so take the next one like it
            like = 7 if reports.daily else 2
            forecast.mean[0] = forecast.mean[like] * np.exp(-like * mean.growth[like])
            forecast.size[0] = min(forecast.size[like], 10)
        below = forecast.at_most(counts)
        high = odd & (counts > 2 * forecast.mean) & (forecast.above(counts) < _RARE)
        low = odd & (counts < 0.75 * forecast.mean) & (below < _RARE)
        silent = [(start, stop) for start, stop in zeros if below[start:stop][:3].prod() < _RARE]
        if silent == zeros and (odd == high | low).all():
            faults = _of_zeros(reports, zeros, forecast.mean)
            faults += _of_outliers(reports, high & ~missing, low & ~missing, forecast.mean)
            yield from ((mended, fault) for fault in faults)
            return
        zeros, odd = silent, high | low  # the cleared counts go back in, and show the noise in full


def _of_zeros(reports: Reports, zeros: list[tuple[int, int]], expected: Floats) -> list[Fault]:
    faults, inner = [], np.zeros(len(reports), bool)
    for start, stop in zeros:
        if reports.used[stop:].any():
            inner[start:stop] = True
            continue
        one = stop - start == 1
        seen = (
            f"The last {'count is' if one else f'{stop - start} counts are'} 0, for "
            f"{period(reports.index, start, stop - 1)}, where about {expected[start]:,.0f} cases a "
            f"{reports.step.name} were to be expected. Either those reports are not in, or the "
            "cases stopped abruptly."
        )
        faults.append(fault_at(reports, "incomplete end", slice(start, stop), seen, aside(one)))
    if inner.any():
        seen = f"The count is 0 at {periods(reports, inner)}, among many cases."
        remedy = "Such zeros are set aside as missing reports, with the count that follows them."
        faults.insert(0, fault_at(reports, "missing reports", inner, seen, remedy))
    return faults


def _of_outliers(reports: Reports, high: Mask, low: Mask, expected: Floats) -> list[Fault]:
    faults = []
    for where, kind, side, cause in (
        (high, "backlog", "above", "a backlog of old cases, though it may be a real burst"),
        (low, "dip", "below", "a holiday, or a report that was partly lost"),
    ):
        each = [
            f"{label(reports.index, k)} ({reports.counts[k]:,.0f} against {expected[k]:,.0f})"
            for k in np.flatnonzero(where).tolist()
        ]
        if each:
            seen = (
                f"The count is far {side} what its neighbours suggest at {listed(each)}. That is "
                f"usually {cause}."
            )
            faults.append(fault_at(reports, kind, where, seen, aside(len(each) == 1)))
    return faults
