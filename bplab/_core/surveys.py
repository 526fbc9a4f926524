"""Tables of population by year: where the estimators of chapter 5 take pandas in.

A survey differs from a batch of series in three ways. Its rows are populations, which are fitted
together. Counts may be missing, and so may whole years. And it has a table for each stage of life,
which must be matched by their labels. `DatedCounts` checks the numbers.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bplab._core import inputs, printing
from bplab._core.dated import DatedCounts, require_equal_steps
from bplab._core.notes import Note, Remark
from bplab._core.steps import is_time
from bplab._core.types import Floats
from bplab.errors import InputError

_SPAN_PER_YEAR = 10  # labels that skip more than nine years in ten are taken to be mistyped
_YEAR = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)|year", re.IGNORECASE)
_POPULATION = re.compile(r"(?<![a-z])(population|plot|site|quadrat)s?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class RowsTakenAsPopulations(Remark):
    """A table's labels suggest that its years may run down the rows, but do not settle it."""

    first: str
    last: str
    text = (
        "Each row of the table was taken as a population, with the years running from column "
        "{first} to {last}. If the years run down the rows, pass the table's .T. If not, set its "
        '.columns.name to "year" and its .index.name to "population".'
    )


@dataclass(frozen=True)
class DroppedInReading(Remark):
    """What `read_survey` left out of the file, as it recorded that."""

    record: str
    text = "{record}"


@dataclass(frozen=True, eq=False)
class SurveyCounts:
    """The counts of some stages of life, in the same populations and years.

    Attributes
    ----------
    stages : list of ndarray, shape (..., populations, years)
        There is a column for every year, skipped ones too, and NaN is a missing count.
    first_year : int
        That of column 0, or 0 if no table names its years.
    notes : tuple of Note
        What was assumed in reading them.
    dropped : tuple of Note
        What was left out of the file that they came from.

    Examples
    --------
    >>> table = pd.DataFrame({2001: [4, 6], 2003: [10, 16]})
    >>> counts = SurveyCounts.of({"rosettes": table}, lengths=[1])
    >>> counts.first_year, counts.stages[0].tolist()
    (2001, [[4.0, nan, 10.0], [6.0, nan, 16.0]])
    """

    stages: list[Floats]
    first_year: int
    notes: tuple[Note, ...]
    dropped: tuple[Note, ...]

    @classmethod
    def of(cls, given: Mapping[str, Any], lengths: Sequence[int]) -> SurveyCounts:
        """Check the table of each named argument, which must have at least so many years.

        DataFrames are matched by their labels, and a table without labels follows the first that
        has some. The rows are populations, unless the labels show otherwise: see `_years_run_down`.
        """
        tables = [_years_across(table) for table in given.values()]
        stages = [_counts(*each) for each in zip(tables, given, lengths, strict=True)]
        for k in range(1, len(tables)):
            if _same_populations(tables[0], tables[k]):
                rows = tables[k].index.get_indexer(tables[0].index)  # -1 for one that it lacks
                stages[k] = np.where(rows[:, None] < 0, np.nan, stages[k][rows])
        years = [_years(table, name) for table, name in zip(tables, given, strict=True)]
        stages, first_year = _on_one_calendar(stages, years)
        notes = [note for table in tables for note in _layout_notes(table)]
        records = tables[0].attrs.get("dropped", ()) if _is_table(tables[0]) else ()
        return cls(stages, first_year, tuple(notes[:1]), tuple(map(DroppedInReading, records)))


def one_stage(data: Any, argument: str, length: int, *, consecutive: bool = False) -> Floats:
    """Counts with none missing and the years last, for a function whose result holds no notes.

    With `consecutive`, a table whose labels skip a year is refused.
    """
    table = _years_across(data)
    if not _is_table(table):
        return DatedCounts.of(table, argument, length).values
    values = DatedCounts.of(table.to_numpy(), argument, length).values
    if consecutive:
        require_equal_steps(table.columns.rename("year"), argument)
    for note in _layout_notes(table):
        warnings.warn(str(note), stacklevel=3)
    return values


def _is_table(data: Any) -> bool:
    return isinstance(data, pd.DataFrame)


def _counts(data: Any, argument: str, length: int) -> Floats:
    """Whole numbers, or NaN."""
    values = data.to_numpy() if _is_table(data) else data
    try:
        return DatedCounts.of(values, argument, length).values
    except InputError:
        if hasattr(values, "hidden"):
            raise
        array = inputs.floats(values, argument)
        if not np.isnan(array).any():
            raise
    DatedCounts.of(np.where(np.isnan(array), 0, array), argument, length)  # checks the others
    return array


def _years_across(data: Any) -> Any:
    return data.T if _is_table(data) and _years_run_down(data) else data


def _years_run_down(table: pd.DataFrame) -> bool:
    """Whether the rows are labelled as different years, and the columns as populations.

    Neither is enough alone: plots can be numbered from 2001, or labelled by the date of sowing,
    and years can be called "first" and "second".
    """
    rows, columns = table.index, table.columns
    if table.empty or _names_populations(rows) or _resembles_years(columns):
        return False
    if not _resembles_years(rows) or len({_year(label) for label in rows}) < len(rows):
        return False
    return _names_populations(columns) or (is_time(rows) and _has_no_numbers(columns))


def _layout_notes(table: Any) -> list[Note]:
    """A remark if the years of a table may run down its rows, though they are read across."""
    if not _is_table(table) or table.empty or _names_populations(table.index):
        return []
    rows, columns = table.index, table.columns
    if _has_no_numbers(rows) and not _names_populations(columns):
        unclear = False  # such as "north" and "south"
    elif _resembles_years(columns):
        unclear = is_time(rows)
    else:
        numbered = columns.dtype.kind in "iuf" and not _names_populations(columns)
        unclear = _resembles_years(rows) or not numbered
    if not unclear:
        return []
    return [RowsTakenAsPopulations(*(repr(printing.time(columns[k])) for k in (0, -1)))]


def _resembles_years(labels: Any) -> bool:
    """Whether they are times, or each has a calendar year or the word "year" in it."""
    if is_time(labels) or _YEAR.search(str(labels.name)):
        return True
    return all(_YEAR.search(str(label)) for label in labels)


def _names_populations(labels: Any) -> bool:
    """Whether their name, or each of them, has a word such as "plot" in it."""
    if _POPULATION.search(str(labels.name)):
        return True
    return all(_POPULATION.search(str(label)) for label in labels)


def _has_no_numbers(labels: Any) -> bool:
    return not any(re.search(r"\d", str(label)) for label in labels)


def _labelled(labels: Any) -> bool:
    """Whether these are more than the numbers 0, 1, 2, ... that pandas gives by default."""
    return bool(labels.name) or list(labels) != list(range(len(labels)))


def _same_populations(first: Any, other: Any) -> bool:
    """Whether both tables label their populations, and all of the other's are in the first."""
    return (
        all(_is_table(x) and x.index.is_unique and _labelled(x.index) for x in (first, other))
        and len(other) > 0
        and other.index.isin(first.index).all()
    )


def _year(label: Any) -> int | None:
    """The year in a label such as 2001, "2001/02" or a date, or else its last number: "year 3"."""
    text = str(label).removesuffix(".0")
    if calendar_years := re.findall(r"(?<!\d)\d{4}(?!\d)", text):
        return int(calendar_years[0])
    numbers = re.findall(r"^-\d+|\d+", text)
    return int(numbers[-1]) if numbers else None


def _years(table: Any, argument: str) -> list[int]:
    """The year of each column, or none at all unless every label has one."""
    if not _is_table(table) or not _labelled(table.columns):
        return []
    years = []
    for label in table.columns:
        if (year := _year(label)) is None:
            return []
        if year in years:
            raise InputError(
                f"{argument} has two columns for year {year}. Keep one, or pass .to_numpy() if the "
                "labels are not years."
            )
        years.append(year)
    return years


def _on_one_calendar(stages: list[Floats], years: list[list[int]]) -> tuple[list[Floats], int]:
    """The stages with a column for each year from the first to the last, and that first year."""
    if not any(years):
        return stages, 0
    leading = next(own for own in years if own)
    # One stage may have a year more than another, since the last year's flowering is optional.
    if not all(years) and any(abs(stage.shape[-1] - len(leading)) > 1 for stage in stages):
        raise InputError("The tables must have the same years.")
    assumed = [*leading, max(leading) + 1]
    years = [own or assumed[: stage.shape[-1]] for own, stage in zip(years, stages, strict=True)]
    distinct = {year for own in years for year in own}
    first, last = min(distinct), max(distinct)
    if last - first > _SPAN_PER_YEAR * len(distinct):
        raise InputError(
            f"The columns must be years, but {len(distinct)} of them run from {first} to "
            f"{last}. Correct the labels, or pass .to_numpy() to ignore them."
        )
    full = [np.full((*stage.shape[:-1], last - first + 1), np.nan) for stage in stages]
    for table, stage, own in zip(full, stages, years, strict=True):
        table[..., [year - first for year in own]] = stage
    return full, first
