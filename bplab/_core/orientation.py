"""Which way time runs in a table of counts, as far as its labels show."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bplab._core import printing
from bplab._core.notes import Note, Remark
from bplab._core.steps import Step, first_unequal_step, is_time

_CALENDAR = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
    *("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
)
_SHORTEST_ABBREVIATION = 3  # letters, as in "Jan" and "Mon"


@dataclass(frozen=True)
class TimeRunsAcross(Remark):
    """The labels leave it in doubt, and the rows were taken as the series."""

    first: str
    last: str
    text = (
        "Each row of the table was taken as a series, with time running from column {first!r} to "
        "{last!r}. If time runs down the rows, pass the table's .T."
    )


class TimeRunsDown(Remark):
    """The labels leave it in doubt, and the columns were taken as the series."""

    text = (
        "Each column of the table was taken as a series, with time running down the rows. If time "
        "runs across the columns, pass the table's .to_numpy()."
    )


class Orientation(NamedTuple):
    """Whether time runs down the rows, with a note if the table could be read the other way."""

    down: bool
    notes: tuple[Note, ...] = ()


def orientation(rows: Any, columns: Any) -> Orientation:
    """Time runs across, as in an array, unless the labels show that it runs down.

    Rows that are times may still be separate series, such as seasons or outbreaks, if the columns
    could be their steps. Those are told from steps by being years, or by uneven dates.
    """
    if not len(rows) or not len(columns):
        return Orientation(down=False)
    across = TimeRunsAcross(printing.time(columns[0]), printing.time(columns[-1]))
    if not is_time(rows):
        clear = is_time(columns) or columns.dtype.kind in "iuf" or _are_calendar_names(columns)
        return Orientation(down=False, notes=() if clear else (across,))
    if is_time(columns) or _are_calendar_names(columns):
        return Orientation(down=False, notes=(across,))
    if not _are_numbered(columns):
        return Orientation(down=True)
    if len(rows) == 1 or Step.of(rows).name == "year" or first_unequal_step(rows) is not None:
        return Orientation(down=False, notes=(across,))
    return Orientation(down=True, notes=(TimeRunsDown(),))


def _are_calendar_names(labels: Any) -> bool:
    """Whether they are several months, or days of the week, in English."""
    return len(labels) > 2 and all(map(_is_calendar_name, labels))


def _is_calendar_name(label: Any) -> bool:
    """Whether its first word is such a name or an abbreviation: "Mar 2024", but not "Marseille"."""
    word = re.split(r"[\W\d_]", str(label).lower())[0]
    return len(word) >= _SHORTEST_ABBREVIATION and any(name.startswith(word) for name in _CALENDAR)


def _are_numbered(labels: Any) -> bool:
    """Whether they count up in ones, as do 0, 1, 2 and "Z0", "Z1", "Z2"."""
    numbers = [re.findall(r"\d+", str(label)) for label in labels]
    if len(labels) < 2 or not all(numbers):
        return False
    return bool((np.diff([int(found[-1]) for found in numbers]) == 1).all())
