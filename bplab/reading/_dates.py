"""Dates, however they are spelt. A time of day is ignored, and a period is its first day."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from babel.dates import get_day_names, get_month_names

from bplab.errors import InputError, ReadError, Remedy
from bplab.reading import _weeks
from bplab.reading._words import key, quoted

_LANGUAGES = "en de fr es it pt nl sv da nb fi pl cs ru tr"
_CLOCK = re.compile(
    r"(?:(?<=\d)t|[ ,]+)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?"
    r"(?:z|utc|gmt|[a-z]{1,3}t)? ?(?:[+-]\d\d?(?::?\d\d)?)?"
)
_WEEK_WORDS = "w|wk|week|kw|woche|semaine|semana|settimana|vecka|uge|uke"
WEEK_NAME = re.compile(r"week|woche|semaine|semana|settimana|vecka|\b(uge|uke|kw)\b")
_MONTH_NAME = re.compile(r"month|monat|mois|\bm[eê]se?\b|maand|månad|måned|date|datum")
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "er", "г", "年", "月", "日", "년", "월", "일"}


class Style(NamedTuple):
    """What the user has said about a file's dates."""

    dayfirst: bool | None = None
    form: str | None = None
    weeks: str | None = None


class Spelling(NamedTuple):
    """The numbers in a date, with a word for their order."""

    order: str  # "ymd", "week", "month", "year-n" (a week or month) or "either" (d/m or m/d)
    numbers: tuple[int, ...]


@cache
def _calendar_words() -> tuple[dict[str, int], set[str]]:
    months, days = {"sept": 9}, set()
    for language in reversed(_LANGUAGES.split()):
        for width in ("wide", "abbreviated"):
            days |= {key(n).rstrip(".") for n in get_day_names(width, locale=language).values()}
            for context in ("format", "stand-alone"):
                names = get_month_names(width, context, language)
                months |= {key(name).rstrip("."): number for number, name in names.items()}
    return months, days


def without_clock(cell: str) -> str:
    """A cell in small letters, without its time of day."""
    return _CLOCK.sub("", cell.casefold())


def _year(number: int) -> int:
    return number if number > 99 else number + (2000 if number < 69 else 1900)


def _ends(cell: str) -> tuple[str, str] | None:
    """The first and the last day of what may be a range, such as "1-7 March 2021"."""
    text = cell.casefold().replace("–", "-")
    if found := re.fullmatch(r"(\d\d?)\.? ?- ?(\d\d?)\.?( [^\W\d]+\.?(?:,? \d{4})?)", text):
        return found[1] + found[3], found[2] + found[3]
    if found := re.fullmatch(r"([^\W\d]+\.? )(\d\d?) ?- ?(\d\d?)((?:,? \d{4})?)", text):
        return found[1] + found[2] + found[4], found[1] + found[3] + found[4]
    parts = re.split(r" (?:to|bis|au|al|-) |(?<=-\d\d)/(?=\d{4}-)", text)
    return (parts[0], parts[1]) if len(parts) == 2 and _spelling(parts[1]) else None


@lru_cache(2**16)
def _spelling(cell: str) -> Spelling | None:
    if not 5 < len(cell) < 60 or not any(map(str.isdecimal, cell)):
        return None
    text = without_clock(unicodedata.normalize("NFKC", cell)).replace("–", "-")
    text = re.sub(r"\([月火水木金土日]\)", "", text)  # the day of the week
    text = re.sub(r"^x(?=\d+\.\d+\.\d+$)", "", text)  # how R writes a heading
    if ends := _ends(text):
        return _spelling(ends[0])
    if found := re.fullmatch(r"(\d{4})[-/ ]?q([1-4])|q([1-4])[-/ ](\d{4})", text):
        return Spelling("month", (int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1))
    if found := re.fullmatch(r"(19\d\d|20\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])(?:t\d{4,6}z?)?", text):
        return Spelling("ymd", tuple(map(int, found.groups())))
    if found := re.fullmatch(
        rf"(\d{{4}})[-/ ,]*(?:{_WEEK_WORDS})[-. ]*(\d\d?)(?:-?([1-7]))?", text
    ):
        return Spelling("week", (int(found[1]), int(found[2]), int(found[3] or 1)))
    if found := re.fullmatch(rf"(?:{_WEEK_WORDS})[-. ]*(\d\d?)[-/ ,]+(\d{{4}})", text):
        return Spelling("week", (int(found[2]), int(found[1]), 1))
    if found := re.fullmatch(r"(\d{4})[-/m](\d\d?)|(\d\d?)/(\d{4})", text):
        return Spelling("year-n", (int(found[1] or found[4]), int(found[2] or found[3])))
    digits, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    numbers, sizes = tuple(map(int, digits)), [len(part) for part in digits]
    if words := [word for word in words if word not in _FILLERS]:
        months, days = _calendar_words()
        named = [months[word] for word in words if word in months]
        if any(word not in months and word not in days for word in words):
            return None
        if named and sizes == [4]:
            # Of "Jan-Mar 2020" take the start. In "Dec-Feb 2020", its year is in doubt.
            return Spelling("month", (numbers[0], named[0], 1)) if named == sorted(named) else None
        if named and len(sizes) == 2 and set(sizes) <= {1, 2, 4} and min(sizes) < 3:
            year, day = numbers if sizes[0] == 4 else numbers[::-1]
            return Spelling("ymd", (_year(year), named[-1], day))
        if any(word not in days for word in words):
            return None
    if len(sizes) != 3 or sizes[1] > 2 or re.search(r"\d,\d|^[-+]", text):
        return None
    if sizes[0] == 4 and sizes[2] <= 2:
        return Spelling("ymd", numbers)
    return Spelling("either", numbers) if sizes[0] <= 2 and sizes[2] in (2, 4) else None


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date. It may still be an impossible one."""
    return _spelling(cell) is not None


def _day(make: Callable[..., datetime.date], *numbers: int) -> Any:
    try:
        return np.datetime64(make(*numbers), "D")
    except ValueError:
        return np.datetime64("NaT", "D")


def parse(cells: Sequence[str], name: str, style: Style, notes: list[str]) -> tuple[Any, str]:
    """The days of a column, with NaT where there is none, and their unit: day, week or month."""
    dayfirst, form, system = style
    if form is not None and system == "mmwr" and re.search("%[VW]", str(form)):
        raise InputError("date_format numbers the weeks from Monday. For MMWR weeks, leave it out.")
    if form is not None:
        return _formatted(list(cells), form), "week" if "%V" in form else "day"
    spellings = list(map(_spelling, cells))
    of = {
        order: [s.numbers for s in spellings if s and s.order == order]
        for order in ("either", "year-n", "ymd", "week", "month")
    }
    if of["either"] and dayfirst is None:
        example = cells[[s and s.order for s in spellings].index("either")]
        dayfirst = _dayfirst(of["either"], name, example)
        notes.append(
            f"Read dates such as {quoted(example)} with the {'day' if dayfirst else 'month'} first."
        )
    weeks = bool(system or WEEK_NAME.search(key(name))) or any(n > 12 for _, n in of["year-n"])
    if system is None:
        in_weeks = of["week"] + of["year-n"] if weeks else of["week"]
        _weeks.require_a_system({week[:2] for week in in_weeks}, name)
    of_week = _weeks.mmwr if system == "mmwr" else datetime.date.fromisocalendar

    def day(spelling: Spelling | None) -> Any:
        match spelling:
            case ("either", (first, second, year)):
                return _day(
                    datetime.date, _year(year), *((second, first) if dayfirst else (first, second))
                )
            case ("year-n", numbers):
                return _day(of_week if weeks else datetime.date, *numbers, 1)
            case (order, numbers):
                return _day(of_week if order == "week" else datetime.date, *numbers)
        return np.datetime64("NaT", "D")

    unit = "week" if of["week"] or (of["year-n"] and weeks) else "month"
    if of["either"] or of["ymd"] or any(weekday != 1 for *_, weekday in of["week"]):
        unit = "day"
    elif unit == "week":
        called, first = ("MMWR", "Sunday") if system == "mmwr" else ("ISO", "Monday")
        notes.append(f"Read the weeks as {called} weeks, and dated each by its {first}.")
    days = np.array(list(map(day, spellings)), dtype="datetime64[D]")
    if unit == "day":
        ends = {cell: _ends(cell) for cell, s in zip(cells, spellings, strict=True) if s}
        ranges = {
            cell: [day(_spelling(end)) for end in pair] for cell, pair in ends.items() if pair
        }
        _require_equal_ranges(ranges, name)
    return days, unit


def _require_equal_ranges(ranges: dict[str, Any], name: str) -> None:
    """Refuse periods that overlap or differ in length, since their counts cannot be compared."""
    spans = sorted((a, b, cell) for cell, (a, b) in ranges.items() if a <= b)
    for (start, end, before), (first, last, cell) in pairwise(spans):
        lengths = [int(gap.astype(int)) + 1 for gap in (end - start, last - first)]
        slack = 3 if min(lengths) >= 28 else 0  # months differ
        if start < first <= end - 1 or abs(lengths[0] - lengths[1]) > slack:
            raise ReadError(
                f"In {quoted(name)}, the periods {quoted(before)} and {quoted(cell)} "
                f"{'overlap' if first < end else 'differ in length'}. Keep only separate periods "
                "of one length.",
                Remedy("footer"),
            )


def require_a_unit(cells: Sequence[str], name: str, mark: str, style: Style) -> None:
    """Refuse a year and a small number, as in 2020-03, if nothing says what the number counts."""
    pairs = [s.numbers for s in map(_spelling, dict.fromkeys(cells)) if s and s.order == "year-n"]
    if len(pairs) > 1 and all(n == (year + 1) % 100 for year, n in pairs):
        raise ReadError(
            f"Column {quoted(name)} has seasons, and not dates.",
            Remedy("date", False, "to take the rows as they come"),
        )
    numbers = {n for _, n in pairs}
    named = style.weeks or WEEK_NAME.search(key(name)) or _MONTH_NAME.search(key(name))
    if pairs and not named and max(numbers) <= 12 and not {1, 12} <= numbers:
        raise ReadError(
            f"In {quoted(name)}, the number after the year could be a month, a week or a quarter.",
            Remedy("date_format", f"%Y{mark}%m", "for months"),
            Remedy("date_format", f"%G{mark}%V", "for ISO weeks"),
            Remedy("date", False, "to take the rows as they come"),
        )


def _dayfirst(dates: list[tuple[int, ...]], name: str, example: str) -> bool:
    first, second, last = np.transpose(dates)
    place = f"In {quoted(name)}, a date such as {quoted(example)}"
    if last.max() <= 31 and second.max() <= 12 and np.ptp(last) > 1 + np.ptp(first):
        mark = re.sub(r"\d", "", example)[0]
        raise ReadError(
            f"{place} seems to have its year first.",
            Remedy("date_format", mark.join(["%y", "%m", "%d"]), "if so"),
            Remedy("dayfirst", True, "if not"),
        )
    if (first.max() > 12) == (second.max() > 12):
        why = "Some dates need one order and some the other." if first.max() > 12 else ""
        orders = [
            Remedy("dayfirst", True, "for day/month/year"),
            Remedy("dayfirst", False, "for month/day/year"),
        ]
        raise ReadError(
            f"{place} could have the day first or the month first. {why}".strip(),
            *orders[:: 1 if np.ptp(first) >= np.ptp(second) else -1],  # days vary more than months
        )
    return bool(first.max() > 12)


def _formatted(cells: Any, form: str) -> Any:
    if not isinstance(form, str) or "%" not in form:
        raise InputError(f'date_format must be a pattern such as "%d.%m.%Y", not {form!r}.')
    if re.search("%[VW]", form) and not re.search("%[uwaA]", form):
        cells, form = [f"{cell} 1" for cell in cells], f"{form} %u"
    try:
        dates = pd.to_datetime(cells, format=form, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(f"date_format cannot be used: {error}") from None
    return dates.tz_localize(None).to_numpy().astype("datetime64[D]")
