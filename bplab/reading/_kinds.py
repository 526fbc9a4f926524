"""What a cell, or a column of them, holds."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bplab.reading import _dates, _numbers
from bplab.reading._words import clean

_SAMPLE = 300  # rows that decide what each column holds


class Row(NamedTuple):
    """A row that is not blank: its number in the file, from 1, and its cells."""

    number: int
    cells: tuple[str, ...]


def kind(cell: str) -> str:
    """Whether a cell is a "date", a "number" or "text"; "" if it is missing."""
    if _numbers.is_missing(cell):
        return ""
    if _dates.is_date(cell):
        return "date"
    return "number" if _numbers.is_number(_numbers.unflagged(cell)) else "text"


def is_value(cell: str) -> bool:
    """Whether a cell, still with its padding, is a number or a date."""
    return kind(clean(cell)) in ("number", "date")


def column_kinds(rows: Sequence[Row]) -> list[str]:
    """What each column mostly holds."""
    tallies: list[Counter[str]] = [Counter() for _ in range(max(len(row.cells) for row in rows))]
    for row in rows[:: max(1, len(rows) // _SAMPLE)]:
        for tally, cell in zip(tallies, row.cells, strict=False):
            tally[kind(cell)] += 1
    # Titles and footers are text, so text must have a clear majority.
    return [
        max(("date", "number", "text"), key=lambda k: t[k] / (3 if k == "text" else 1))
        if t.total() > t[""]
        else ""
        for t in tallies
    ]
