"""A paper's printed table beside our recomputation of it, with a verdict on each entry."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from enum import StrEnum
from html import escape
from typing import TypeAlias

import pandas as pd

from bplab._core import printing
from bplab.errors import InputError
from bplab.study import TOLERANCE, Summary

# Our figures: row name → column name → an exact number or a Monte Carlo summary.
Figures: TypeAlias = Mapping[str, Mapping[str, float | Summary]]

_BLANK = "-"
_TIE = 1 + 1e-9  # widens half a unit of the last digit, so that a tie may round either way
_EXACT = 1e-12  # a Monte Carlo error below this is rounding error, and is not shown


class Verdict(StrEnum):
    """What the comparison of one entry found."""

    AGREES = "agrees"
    EXPLAINED = "differs (explained)"
    CONSISTENT = "differs (consistent with a fitted reading)"
    UNEXPLAINED = "differs (unexplained)"


_MARKS = {
    Verdict.AGREES: "✓",
    Verdict.EXPLAINED: "≠",
    Verdict.CONSISTENT: "≈",
    Verdict.UNEXPLAINED: "✗",
}
_SHADES = {
    Verdict.AGREES: "transparent",
    Verdict.EXPLAINED: "rgba(230,159,0,0.25)",
    Verdict.CONSISTENT: "rgba(230,159,0,0.25)",
    Verdict.UNEXPLAINED: "rgba(213,94,0,0.35)",
}


@dataclass(frozen=True)
class Entry:
    """One printed figure and ours.

    `our_error` and `printed_error` are Monte Carlo standard errors, 0 for an exact figure.
    `distance` is the gap, less the rounding of the print, in standard errors of the difference.
    """

    row: str
    column: str
    printed: str
    ours: float
    our_error: float
    printed_error: float
    distance: float
    verdict: Verdict
    explanation: str = ""


@dataclass(frozen=True)
class PrintedTable:
    """A table as a paper prints it.

    Parameters
    ----------
    title : str
        What to call it.
    columns : sequence of str
        The names of its columns.
    rows : mapping of str to str
        For each row, its figures between spaces, exactly as printed: the digits tell how they
        were rounded. A dash stands for an empty cell.
    replications : int or mapping of str to int, optional
        How many simulated replications are behind the table, or behind each row.
    source : str
        What the key under the table calls its figures.

    Examples
    --------
    >>> table = PrintedTable("Constants", ["π", "e"], {"value": "3.14 2.81"})
    >>> result = table.compare({"value": {"π": math.pi, "e": math.e}})
    >>> [str(entry.verdict) for entry in result.entries]
    ['agrees', 'differs (unexplained)']
    """

    title: str
    columns: Sequence[str]
    rows: Mapping[str, str]
    replications: int | Mapping[str, int] | None = None
    source: str = "the printed figure"

    def __post_init__(self) -> None:
        for row, figures in self.rows.items():
            if len(figures.split()) != len(self.columns):
                raise InputError(f"Row {row!r} needs {len(self.columns)} figures: {figures!r}.")

    def value(self, row: str, column: str) -> float:
        """One printed figure, as a number; NaN for an empty cell."""
        figure = self.rows[row].split()[self.columns.index(column)]
        return math.nan if figure == _BLANK else float(figure)

    def compare(
        self,
        ours: Figures,
        readings: Mapping[str, Figures] | None = None,
        *,
        fitted: Mapping[str, Figures] | None = None,
    ) -> Comparison:
        """Judge every printed figure against ours.

        An entry *agrees* if the two are within four standard errors of their difference, plus half
        a unit in the last printed digit. The paper's standard error is ours, rescaled to its number
        of replications.

        Parameters
        ----------
        ours : mapping of row to mapping of column to float or Summary
            Our figure for every printed one, and for any empty cells that we can fill.
        readings : mapping of str to the same, optional
            Other readings of the paper: a sentence that describes each, and the figures that it
            gives. A difference counts as *explained* only if such a figure agrees with the print.
        fitted : mapping of str to the same, optional
            Readings that were found by searching for a match. Their agreement is weaker evidence,
            so the print is only said to be *consistent with* them.
        """
        entries, filled = [], {}
        others = [(Verdict.EXPLAINED, *each) for each in (readings or {}).items()]
        others += [(Verdict.CONSISTENT, *each) for each in (fitted or {}).items()]
        for row, figures in self.rows.items():
            for column, printed in zip(self.columns, figures.split(), strict=True):
                if printed == _BLANK:
                    if (figure := ours.get(row, {}).get(column)) is not None:
                        filled[row, column] = figure
                    continue
                if column not in ours.get(row, {}):
                    raise InputError(f"We have no figure for row {row!r}, column {column!r}.")
                entry = self._judge(row, column, printed, ours[row][column])
                for verdict, explanation, other in others:
                    if (
                        entry.verdict is Verdict.UNEXPLAINED
                        and column in other.get(row, {})
                        and self._judge(row, column, printed, other[row][column]).distance
                        <= TOLERANCE
                    ):
                        entry = replace(entry, verdict=verdict, explanation=explanation)
                entries.append(entry)
        return Comparison(self, tuple(entries), filled)

    def _judge(self, row: str, column: str, printed: str, ours: float | Summary) -> Entry:
        error = printed_error = 0.0
        if isinstance(ours, Summary):
            runs = self.replications
            runs = runs[row] if isinstance(runs, Mapping) else runs
            error = ours.standard_error
            printed_error = error * math.sqrt(ours.replications / runs) if runs else 0.0
            ours = ours.value
        rounding = 10.0 ** int(Decimal(printed).as_tuple().exponent) / 2
        gap = abs(ours - float(printed)) - rounding * _TIE
        combined_error = math.hypot(error, printed_error)
        if gap <= 0:
            distance = 0.0
        elif combined_error == 0:
            distance = math.inf
        else:
            distance = gap / combined_error
        verdict = Verdict.AGREES if distance <= TOLERANCE else Verdict.UNEXPLAINED
        return Entry(row, column, printed, float(ours), error, printed_error, distance, verdict)


@dataclass(frozen=True, repr=False)
class Comparison:
    """A printed table with our figures and the verdicts. It displays as a table.

    `filled` holds our figures for cells that the paper leaves empty, by (row, column).
    """

    table: PrintedTable
    entries: tuple[Entry, ...]
    filled: Mapping[tuple[str, str], float | Summary]

    @property
    def counts(self) -> dict[Verdict, int]:
        """How many entries have each verdict. `CONSISTENT` is listed only if it occurs."""
        found = {v: sum(entry.verdict is v for entry in self.entries) for v in Verdict}
        return {v: count for v, count in found.items() if count or v is not Verdict.CONSISTENT}

    @property
    def unexplained(self) -> int:
        """How many entries differ with no explanation."""
        return self.counts[Verdict.UNEXPLAINED]

    def to_frame(self) -> pd.DataFrame:
        """The entries as a DataFrame, indexed by row and column."""
        return pd.DataFrame(map(asdict, self.entries)).set_index(["row", "column"])

    def _explanations(self) -> list[str]:
        return list(dict.fromkeys(entry.explanation for entry in self.entries if entry.explanation))

    def _mark(self, entry: Entry) -> str:
        note = (
            f" ({self._explanations().index(entry.explanation) + 1})" if entry.explanation else ""
        )
        return _MARKS[entry.verdict] + note

    def _notes(self) -> list[str]:
        tally = "; ".join(f"{_MARKS[v]} {v}: {count}" for v, count in self.counts.items())
        return [tally, *(f"({i}) {text}" for i, text in enumerate(self._explanations(), 1))]

    def __repr__(self) -> str:
        rows = [["", "printed", "ours", "verdict"]]
        rows += [[f"{e.row}: {e.column}", e.printed, _ours(e), self._mark(e)] for e in self.entries]
        rows += [[": ".join(cell), _BLANK, _plain(ours), ""] for cell, ours in self.filled.items()]
        return "\n".join([self.table.title, printing.text_table(rows), *self._notes()])

    def _repr_html_(self) -> str:
        cells = {
            (e.row, e.column): f'<div style="background:{_SHADES[e.verdict]}" title="{e.verdict}">'
            f"<b>{escape(e.printed)}</b> {self._mark(e)}<br>{_ours(e).replace(' ±', '<br>±')}</div>"
            for e in self.entries
        }
        for cell, ours in self.filled.items():
            cells[cell] = f"<b>{_BLANK}</b><br>{_plain(ours).replace(' ±', '<br>±')}"
        columns = self.table.columns
        rows = [[row, *(cells.get((row, c), "") for c in columns)] for row in self.table.rows]
        key = f"In each cell: {self.table.source} in bold, and ours ± its Monte Carlo error."
        return printing.html_table(self.table.title, [["", *columns], *rows], [key, *self._notes()])


def _plain(figure: float | Summary) -> str:
    if isinstance(figure, Summary):
        return printing.with_error(figure.value, figure.standard_error)
    return f"{figure:.5g}"


def _ours(entry: Entry) -> str:
    """Our figure to the printed digits, or to more if its error would otherwise show as 0."""
    places = max(0, -int(Decimal(entry.printed).as_tuple().exponent))
    if entry.our_error < _EXACT:
        return printing.fixed(entry.ours, places)
    places = max(places, printing.decimals(entry.our_error, 1))
    return f"{printing.fixed(entry.ours, places)} ± {printing.fixed(entry.our_error, places)}"
