"""From reports to one count for each of a run of equal steps."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bplab._core import inputs
from bplab._core.types import Floats
from bplab.errors import ReadError, Remedy
from bplab.reading import _steps
from bplab.reading._columns import holds_totals
from bplab.reading._layouts import Entries
from bplab.reading._options import Options
from bplab.reading._repeats import one_for_each_time
from bplab.reading._totals import is_new, looks_cumulative, strays
from bplab.reading._words import many, quoted


def series(entries: Entries, options: Options) -> Any:
    """The counts, as a pandas Series."""
    clock, notes = entries.clock, entries.table.notes
    times, counts, rows = one_for_each_time(entries, options)
    if options.cumulative is None and options.layout != "line-list":
        _refuse_if_cumulative(entries, times, counts, rows)
    if options.cumulative:
        times, counts, rows = _mend_typos(entries, times, counts, rows, options)
    blank = np.isnan(counts)
    inside = clock.inside(times, options.start, options.end)
    if not inside.any():
        raise ReadError(
            f"Nothing lies between start and end. The file runs from {clock.label(times[0])} to "
            f"{clock.label(times[-1])}."
        )
    if options.cumulative:
        counts = np.diff(pd.Series(counts).ffill().fillna(0), prepend=0)
        note = "Took the differences of the running totals."
        if counts[0] and inside[0]:
            note += f" The first, {counts[0]:,.0f}, includes all earlier cases."
        notes.append(note)
    times, counts, rows, blank = (x[inside] for x in (times, np.nan_to_num(counts), rows, blank))
    blanks = list(zip(rows[blank], times[blank], strict=True))
    origin = dict(zip(times[counts < 0], rows[counts < 0], strict=True))
    if options.aggregate:
        times, counts = _steps.aggregate(entries, times, counts, options)
    times, counts = _steps.fill(entries, times, counts, blanks, options)
    if (counts < 0).any():
        time = times[counts < 0][0]
        place = clock.label(time) + (f" (row {origin[time]})" if time in origin else "")
        counts = _corrections(counts, place, options.negative, notes)
    inputs.within_range(np.abs(counts).max())
    notes.append(
        f"The result has {many(len(counts), 'count')} from {clock.label(times[0])} to "
        f"{clock.label(times[-1])}, {counts.sum():,.0f} in all."
    )
    return pd.Series(counts.astype(np.int64), clock.index(times), name=entries.name)


def _refuse_if_cumulative(entries: Entries, times: Floats, counts: Floats, rows: Any) -> None:
    table, stray, known = entries.table, strays(counts), counts[np.isfinite(counts)]
    steps, name = np.diff(known), f"The values in column {quoted(entries.name)}"
    # Totals that stay at 1 or 2 have no shape of their own, but the columns beside them may.
    flat = (steps < 0).sum() <= 1 and np.count_nonzero(known) >= 2 and len(set(known)) <= 3
    beside = [k for k, kind in enumerate(table.kinds[:30]) if flat and kind == "number"]
    among = sum(holds_totals(table, k) for k in beside) > max(len(beside) / 2, 2)
    if among or looks_cumulative(entries.name, counts):
        cause = f"{name} hardly ever fall, so they may be running totals."
        if stray.any():
            cause += f" If so, look for a typo: {_cells(entries, times, counts, rows, stray)}."
        answers = [
            Remedy("cumulative", True, "if they are running totals"),
            Remedy("cumulative", False, "if they are new cases"),
        ]
        if is_new(entries.name):
            answers.reverse()
        raise ReadError(cause, *answers)
    if (steps > 0).sum() > max(2 * (steps < 0).sum(), 4) and not is_new(entries.name):
        table.notes.append(f"{name} mostly rise. Took them as new cases, not running totals.")


def _cells(entries: Entries, times: Floats, counts: Floats, rows: Any, which: Any) -> str:
    first = [
        f"{counts[k]:,.0f} for {entries.clock.label(times[k])} (row {rows[k]})"
        for k in np.flatnonzero(which)[:3]
    ]
    others = which.sum() - len(first)
    return ", ".join(first) + (f" and {others:,} more" if others else "")


def _mend_typos(
    entries: Entries, times: Floats, totals: Floats, rows: Any, options: Options
) -> tuple[Floats, Floats, Any]:
    """Running totals with each stray cell put between its neighbours, or left out at an end."""
    stray, known = strays(totals), np.isfinite(totals)
    sound = known & ~stray
    # A total matters only if it closes a step of the result, or comes just before the first.
    steps = _steps.period(entries, times.astype(np.int64), options) if options.aggregate else times
    steps = np.where(entries.clock.inside(times, options.start, options.end), steps, np.inf)[known]
    stray[known] &= steps != np.append(steps[1:], np.inf)
    if not stray.any():
        return times, totals, rows
    cells, notes = _cells(entries, times, totals, rows, stray), entries.table.notes
    if options.typos is None and options.negative != "keep":
        raise ReadError(
            f"The running totals are far out of line at {cells}. That is usually a typo.",
            Remedy("typos", "mend", "to go by the totals on each side"),
            Remedy("typos", "keep", "if the file is right"),
        )
    if options.typos != "mend":
        notes.append(f"Kept {many(stray.sum(), 'total')} far out of line: {cells}.")
        return times, totals, rows
    between = np.interp(times, times[sound], totals[sound], left=np.nan, right=np.nan).round()
    lost = known & np.isnan(between)
    for which, done in ((~lost, "Interpolated in place of"), (lost, "Left out, at an end,")):
        if (stray & which).any():
            notes.append(f"{done} {_cells(entries, times, totals, rows, stray & which)}.")
    return times[~lost], np.where(stray, between, totals)[~lost], rows[~lost]


def _corrections(counts: Floats, place: str, how: str | None, notes: list[str]) -> Floats:
    below = counts[counts < 0]
    if how is None:
        raise ReadError(
            f"The count for {place} is {below[0]:,.0f}; {len(below):,} negative in all. That "
            "usually corrects earlier reports.",
            Remedy("negative", "redistribute", "to take it from the latest earlier counts"),
            Remedy("negative", "zero", "to ignore it"),
            Remedy("negative", "keep", "to look at the series, which no estimator will take"),
        )
    done = {"keep": "Kept", "zero": "Put 0 for", "redistribute": "Took from earlier counts"}[how]
    notes.append(f"{done} {many(len(below), 'negative correction')}, {below.sum():,.0f} in all.")
    if how != "redistribute":
        return counts if how == "keep" else np.maximum(counts, 0)
    totals = np.minimum.accumulate(counts.cumsum()[::-1])[::-1]
    if totals[0] < 0:
        raise ReadError(
            "The corrections exceed all the counts before them.",
            Remedy("negative", "zero"),
            Remedy("start"),
        )
    return np.diff(totals, prepend=0)
