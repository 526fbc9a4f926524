"""Which column tells the time, and the time of each row."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bplab._core.types import Floats
from bplab.errors import InputError, ReadError, Remedy
from bplab.reading import _dates, _numbers
from bplab.reading._dates import Style
from bplab.reading._table import Table, as_list
from bplab.reading._words import each, key, quoted

_TIME_NAME = re.compile(r"(t|time|day|week|month|year|generation|step|period|date)s?( n\w*)?")
_YEAR_NAME = re.compile(r"^(\w*jahr|(iso|epi|.*mmwr)? ?year|an[no]|anno|année|año|år|jaar|rok)$")
_DATE_NAME = re.compile(r"date|datum|dato|fecha|timestamp")


@dataclass(frozen=True)
class Clock:
    """What the times mean. They are held as numbers, and dates as days since 1970."""

    name: str
    unit: str  # "day", "week" or "month" for dates, and "" for plain numbers
    style: Style = field(default_factory=Style)

    def label(self, time: float) -> str:
        """How a message refers to a time."""
        return str(np.datetime64(int(time), "D")) if self.unit else f"{self.name} {time:.0f}"

    def index(self, times: Any) -> Any:
        """The index of the result."""
        whole = np.asarray(times).astype(np.int64)
        if self.unit:
            return pd.DatetimeIndex(whole.astype("datetime64[D]"), name="date")
        return pd.Index(whole, name=self.name)

    def inside(self, times: Floats, start: Any, end: Any) -> Any:
        """Which times are in a window."""
        return (self.time(start, "start") <= times) & (times <= self.time(end, "end"))

    def time(self, value: Any, option: str) -> float:
        """One end of a window, as a time."""
        if value is None:
            return -np.inf if option == "start" else np.inf
        if self.unit:
            days, _ = _dates.parse([str(value)], option, self.style._replace(form=None), [])
            time = _days(days)[0]
        else:
            time = _numbers.parse([str(value)], ".")[0]
        if not np.isfinite(time):
            form = (
                "a date such as 2020-03-01"
                if self.unit
                else f"a number, since the times are {self.name}s"
            )
            raise InputError(f"{option} must be {form}, not {quoted(value)}.")
        return float(time)


def columns(table: Table, date: Any, count: int | None) -> list[int]:
    """The column or columns of the time. None means that the rows are in order."""
    if date is False:
        return []
    if date is not None:
        return [table.find(name, "date", date) for name in as_list(date)]
    others = [k for k, kind in enumerate(table.kinds) if kind and k != count]
    numeric = [k for k in others if table.kinds[k] == "number"]
    found = [k for k in others if table.kinds[k] == "date"]
    if not found and (count is not None or len(others) > 1):
        found = [k for k in numeric if _named(table.names[k])] or [
            k for k in numeric[:1] if _is_run(table.cells(k))
        ]
        if len(found) == 1 and _YEAR_NAME.search(key(table.names[found[0]])):
            found += [
                k for k in others if k not in found and key(table.names[k]) in ("month", "quarter")
            ]
    if not found:
        table.require_values([k for k, name in enumerate(table.names) if not k or _named(name)])
    if len(found) == 1 or (not found and len(others) == (count is None)):
        return found
    remedies = [Remedy("date", table.names[k]) for k in found or others]
    named = {key(table.names[k]): table.names[k] for k in found}
    for parts in (("year", "month", "day"), ("year", "week"), ("year", "month")):
        if set(parts) <= set(named):
            remedies.insert(0, Remedy("date", [named[part] for part in parts]))
            break
    else:
        if len(found) == 2 and _YEAR_NAME.search(key(table.names[found[0]])):
            remedies.insert(0, Remedy("date", [table.names[k] for k in found]))
    if found:
        raise ReadError("Several columns could give the time.", *remedies)
    raise ReadError(
        "No column has dates in a known form. For an unusual one, also give date_format.",
        *remedies,
        Remedy("date", False, "to take the rows as they come"),
    )


def _named(name: str) -> bool:
    return bool(
        _TIME_NAME.fullmatch(key(name))
        or key(name) == "quarter"
        or _DATE_NAME.search(key(name))
        or _YEAR_NAME.search(key(name))
        or _dates.WEEK_NAME.search(key(name))
    )


def _is_run(cells: Any) -> bool:
    """Whether a column numbers the rows, in any order."""
    values = _numbers.parse(cells, ".")
    values = np.sort(values[np.isfinite(values)])
    return len(values) > 2 and bool((np.diff(values) == 1).all())


def of_rows(table: Table, at: list[int], style: Style) -> tuple[Floats, Clock]:
    """The time of each row, or NaN."""
    table.require_values(at)
    names, cells = [table.names[k] for k in at], [table.cells(k) for k in at]
    table.notes.append(f"Took the time from {' and '.join(map(quoted, names))}.")
    if style.weeks is None and any("mmwr" in key(name) for name in names[:2]):
        style = style._replace(weeks="mmwr")
    name, text = names[:2][-1], cells[0]
    weekly = len(at) == 2 and style.form is None and _dates.WEEK_NAME.search(key(name))
    for part in cells[1:]:
        quarters = key(name) == "quarter"
        part = each(lambda cell: cell.removeprefix("Q"), part, object) if quarters else part
        text = text + ("-W" if weekly else "-Q" if quarters else "-") + part
    codes, distinct = pd.factorize(text)
    if len(distinct) > 10_000 and style.form is None:  # many differ only in the time of day
        again, distinct = pd.factorize(each(_dates.without_clock, distinct, object))
        codes = again[codes]
    times, clock = of_cells(list(distinct), name, style, table)
    return times[codes], clock


def of_cells(cells: list[str], name: str, style: Style, table: Table) -> tuple[Floats, Clock]:
    """The times that some cells of a table give, or NaN."""
    notes = table.notes
    if style.form is None and not any(map(_dates.is_date, dict.fromkeys(cells))):
        values = _numbers.parse([re.sub(r"^[^\W\d]+ ?(?=\d+$)", "", cell) for cell in cells], ".")
        values[~(np.abs(values) < 1e15)] = np.nan
        known = values[np.isfinite(values)]
        low, high = known.min(initial=np.inf), known.max(initial=0)
        if _DATE_NAME.search(key(name)) and low > 20_000 and high < 70_000:
            year, epoch = (1904, 24_107) if table.from_1904 else (1900, 25_569)
            notes.append(f"Read the dates as a spreadsheet's day numbers, counted from {year}.")
            return np.floor(values) - epoch, Clock("date", "day", style)
        if _DATE_NAME.search(key(name)) and low > 1e8 and high < 4e9:
            notes.append("Read the dates as seconds since 1970, in UTC.")
            return values // 86_400, Clock("date", "day", style)
        if not (190_000 < low <= high < 210_000):
            label = key(name) if _TIME_NAME.fullmatch(key(name)) and key(name) != "date" else "step"
            if label == "step" and _dates.WEEK_NAME.search(key(name)):
                label = "week"
            return np.where(values == values.round(), values, np.nan), Clock(label, "")
        cells = [f"{cell[:4]}-{cell[4:]}" for cell in cells]  # 202014: a year, and a week or month
        _dates.require_a_unit(cells, name, "", style)
    elif style.form is None:
        _dates.require_a_unit(cells, name, "/" if "/" in cells[0] else "-", style)
    days, unit = _dates.parse(cells, name, style, notes)
    return _days(days), Clock("date", unit, style)


def refuse_if_wrapped(times: Floats, clock: Clock, name: str) -> None:
    """Weeks or months that start again at 1 would be sorted into the wrong order."""
    steps = np.diff(times)
    jumps = steps[np.abs(steps) != 1]
    if not clock.unit and len(jumps) == 1 and abs(jumps[0]) + 1 == times.max() in (12, 52, 53):
        raise ReadError(
            f"Column {quoted(name)} starts again at 1. If there is a column of years, give date "
            "both.",
            Remedy("date", False, "to take the rows as they come"),
        )


def distant(times: Floats, clock: Clock) -> Any:
    """Which few times lie far beyond all the others, as one with a mistyped year does."""
    order, few = np.sort(times), max(len(times) // 50, min(len(times) // 5, 3))
    gaps = np.diff(order)
    usual = gaps[few : len(gaps) - few].max(initial=0)
    runs = np.r_[0, np.cumsum(gaps > max(180 if clock.unit else 50, 10 * usual))]
    bulk = order[runs == runs[few]]
    return (times < bulk[0]) | (times > bulk[-1])


def _days(dates: Any) -> Floats:
    return np.where(np.isnat(dates), np.nan, dates.astype(np.int64))
