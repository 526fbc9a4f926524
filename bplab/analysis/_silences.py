"""Faults that show in the pattern of zeros: closed days, batches, a sparse start, long gaps."""

from __future__ import annotations

import calendar

import numpy as np
import pandas as pd

from bplab._core.steps import label, period
from bplab._latent.reports import Reports, runs
from bplab.analysis._faults import Found, fault_at, listed, periods, zero_runs

_SPARSE_GAP, _SPARSE_CASES = 10, 20
_LONGEST_WAIT = 35  # steps between two reports


def closed_weekdays(reports: Reports) -> Found:
    """Days of the week on which nothing is reported."""
    if not (closed := reports.closed).any():
        return
    first, last = np.flatnonzero(closed)[[0, -1]]
    if closed.sum() < 0.75 * (reports.counts[first : last + 1] == 0).sum():
        return  # the other zeros show that the pattern is not weekly
    when = f"From {period(reports.index, first, last)}"
    if isinstance(reports.index, pd.DatetimeIndex):
        names = [f"{calendar.day_name[day]}s" for day in reports.index.day_of_week]
    else:
        names = [f"the weekday of {label(reports.index, k % 7)}" for k in range(len(reports))]
    silent = list(dict.fromkeys(np.array(names)[closed]))
    if closed[first : last + 1].mean() > 0.8 and len(silent) >= 6:
        kind, seen = "weekly reports", f"{when} there is one report a week, with zeros between."
    else:
        kind, seen = "closed weekdays", f"{when} nothing is reported on {listed(silent, 7)}."
    remedy = "Each report is taken to cover the days since the one before."
    yield reports.merging(closed), fault_at(reports, kind, closed, seen, remedy)


def sparse_start(reports: Reports) -> Found:
    """A few early cases, cut off from the rest by a silence."""
    counts, start = reports.counts, 0
    for first, stop in runs(counts == 0):
        few = 0 < counts[:first].sum() <= min(_SPARSE_CASES, counts.sum() / 20)
        if few and stop - first >= _SPARSE_GAP:
            start, gap = stop, first
    if start:
        early = counts[:start].sum()
        seen = (
            f"Before {label(reports.index, start)} there {'is' if early == 1 else 'are'} only "
            f"{early:.0f} case{'s' * int(early > 1)}, and none in the last "
            f"{reports.step.many(start - gap)}."
        )
        remedy = f"The analysis starts at {label(reports.index, start)}."
        fault = fault_at(reports, "sparse start", slice(start), seen, remedy)
        yield reports.without(slice(start)), fault


def irregular(reports: Reports) -> Found:
    """Large counts that mostly follow zeros are batches, as when running totals skip days."""
    places = np.flatnonzero(reports.used & (reports.counts > 0))
    waited = np.isin(places, [stop for _, stop in zero_runs(reports)])
    sizes = pd.Series(reports.counts[places]).where(waited)
    least = int(np.clip(len(places) // 2, 4, 7))
    batched = sizes.rolling(15, min_periods=least, center=True).median().to_numpy() >= 8
    silent = np.zeros(len(reports), bool)
    for start, stop in zero_runs(reports):
        longest = _LONGEST_WAIT if stop < len(reports) else 7
        around = max(int(np.searchsorted(places, stop)) - 1, 0)
        silent[start:stop] = stop - start <= longest and batched[around : around + 2].any()
    if silent.any():
        first, last = np.flatnonzero(silent)[[0, -1]]
        seen = (
            f"From {period(reports.index, first, last)} the cases come in batches, with "
            f"{reports.step.many(silent.sum())} of zeros between them."
        )
        remedy = f"Each report is taken to cover the {reports.step.name}s since the one before."
        remedy += " Trust only the slow changes in the curves."
        yield reports.merging(silent), fault_at(reports, "irregular reports", silent, seen, remedy)


def long_gaps(reports: Reports) -> Found:
    """Silences so long that the later cases may have another source."""
    gaps = np.zeros(len(reports), bool)
    for start, stop in zero_runs(reports):
        gaps[start:stop] = stop - start >= reports.silence and stop < len(reports)
    if gaps.any():
        seen = (
            f"There is no case at {periods(reports, gaps)}. The cases after such a gap may have "
            "come from elsewhere, so each side of it has a growth curve of its own."
        )
        yield reports, fault_at(reports, "long gap", gaps, seen, "")
