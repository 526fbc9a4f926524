"""The table within a file's rows: its header, its columns and the rows that were asked for."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bplab import _inputs
from bplab._types import Floats
from bplab.errors import InputError, ReadError, Remedy
from bplab.reading import _cells, _dates, _numbers
from bplab.reading._cells import Row
from bplab.reading._words import key, listed, many, quoted

_SAMPLE = 300  # rows that decide what each column holds


def kind(cell: str) -> str:
    """Whether a cell is a "date", a "number" or "text"; "" if it is missing."""
    if _numbers.is_missing(cell):
        return ""
    return "date" if _dates.is_date(cell) else "number" if _numbers.is_number(cell) else "text"


def _kinds(rows: Sequence[Row]) -> list[str]:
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


@dataclass(frozen=True)
class Table:
    """Named columns of text. `notes` is the record of what was done, shared by all the steps."""

    source: str
    names: list[str]
    kinds: list[str]
    rows: list[Row]
    notes: list[str]

    @classmethod
    def read(
        cls, source: Any, wanted: Sequence[Any], header: Any, *, wide: bool = False, **form: Any
    ) -> "Table":
        """Find the table in a file. `wanted` are the names that the caller will ask for."""
        data, name = _cells.content(source)
        notes: list[str] = []
        words = [str(word) for word in wanted if word is not None and word is not False]
        rows = _cells.rows(data, notes, names=words, **form)
        if len(rows) == 1 and len(rows[0].cells) > 2 and set(_kinds(rows)) <= {"number", ""}:
            notes.append("Read the file's one row as a column.")
            rows = [Row(rows[0].number, (cell,)) for cell in rows[0].cells]
        if not rows:
            raise ReadError("The file is empty.")
        if header is None:
            at = _row_of_times(rows) if wide else _header(rows, words)
        else:
            at = _stated(rows, header)
        heading, body = rows[at].cells if at >= 0 else (), rows[at + 1 :]
        if at >= 0:
            above = f", and left out the {at} above it" if at else ""
            notes.append(f"Took row {rows[at].number} as the header{above}.")
        kept = [row for row in body if row.cells != heading and not _is_comment(row)]
        if len(kept) < len(body):
            notes.append(f"Left out {len(body) - len(kept)} comments or repeats of the header.")
        if not kept:
            raise ReadError("The file has no rows of data: nothing below its header is a count.")
        kinds = _kinds(kept)
        kinds += [""] * (len(heading) - len(kinds))
        _no_overflow(kept, len(heading), kinds)
        return cls(name, _names(heading, len(kinds)), kinds, kept, notes)

    def find(self, name: Any, option: str) -> int:
        """The position of a column, by its name, or by its number from 1."""
        for known in (
            [*self.names],
            list(map(key, self.names)),
            list(map(str, range(1, len(self.names) + 1))),
        ):
            for wanted in (str(name), key(name)):
                if wanted in known:
                    return known.index(wanted)
        raise ReadError(
            f"There is no column {quoted(name)} for {option}. The columns are "
            f"{listed(self.names, 30)}."
        )

    def cells(self, column: int) -> list[str]:
        """One column."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def place(self, row: int, column: int) -> str:
        """How a message refers to a cell."""
        return f"Row {self.rows[row].number} of column {quoted(self.names[column])}"

    def subset(self, keep: Any) -> "Table":
        """The rows where `keep` is true."""
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def matches(self, where: Mapping[Any, Any]) -> Any:
        """Which rows have, in each named column, the value or one of the values given."""
        keep = np.ones(len(self.rows), dtype=bool)
        for name, wanted in where.items():
            cells = self.cells(self.find(name, "where"))
            keys = {cell: key(cell) for cell in cells}
            for value in (values := as_list(wanted)):
                if key(value) not in keys.values():
                    raise ReadError(
                        f"No row has {quoted(value)} in column {quoted(name)}. It has "
                        f"{listed(keys)}."
                    )
            accepted = set(map(key, values))
            keep &= [keys[cell] in accepted for cell in cells]
            self.notes.append(f"Kept the rows with {listed(values)} in column {quoted(name)}.")
            near = [
                c
                for c, k in keys.items()
                if k not in accepted and any(len(a) > 3 and a in k for a in accepted)
            ]
            if near:
                self.notes.append(f"Left out those with the similar {listed(near, 5)}.")
        if not keep.any():
            raise ReadError("No row meets all the conditions of where at once.")
        return keep

    def point(self, columns: Sequence[int]) -> str:
        """The decimal mark of some columns."""
        own = [cell for column in columns for cell in self.cells(column)]
        others = (cell for row in self.rows[:2000] for cell in row.cells)
        return _numbers.decimal_mark(
            own, others, f"column {quoted(self.names[columns[0]])}", self.notes
        )

    def numbers(
        self, column: int, point: str, fractions: str | None = None, wanted: Any = True
    ) -> Floats:
        """A column of whole numbers. NaN is for missing ones, and unwanted faulty ones."""
        cells = self.cells(column)
        values = _numbers.parse(cells, point)
        values[np.isinf(values) & np.logical_not(wanted)] = np.nan
        if (bad := np.abs(values) > _inputs.MAX_COUNT).any():
            cell = cells[row := int(bad.argmax())]
            fault = (
                "a percentage"
                if "%" in cell
                else "too large"
                if np.isfinite(values[row])
                else "not a number"
            )
            raise ReadError(
                f"{self.place(row, column)} has {quoted(cell)}, which is {fault}. "
                "Correct the cell, or choose another column or window."
            )
        if (bad := np.abs(values - values.round()) > 1e-6).any():
            if fractions is None:
                row = int(bad.argmax())
                raise ReadError(
                    f"{self.place(row, column)} has the fraction {quoted(cells[row])}. The models "
                    "need counts: for a rate or an average, choose the column that it came from.",
                    Remedy("fractions", "round", "if these are estimated counts"),
                )
            self.notes.append(
                f"Rounded {many(bad.sum(), 'fraction')} in column {quoted(self.names[column])}."
            )
        return values.round()


def as_list(values: Any) -> list[Any]:
    """Several values as a list, or one as a list of one."""
    return list(values) if isinstance(values, list | tuple | set | frozenset) else [values]


def conditions(where: Any) -> dict[Any, Any]:
    """The argument `where`, checked."""
    if not isinstance(where, Mapping | None):
        raise InputError(
            f'where must map columns to values, as in {{"country": "Italy"}}, not {where!r}.'
        )
    return dict(where or {})


def _is_comment(row: Row) -> bool:
    return (
        row.cells[0].startswith("#")
        and not _numbers.is_missing(row.cells[0])
        and (len(row.cells) == 1 or not {"date", "number"} & set(map(kind, row.cells)))
    )


def _stated(rows: Sequence[Row], header: Any) -> int:
    if header is False or _inputs.integer(header, "header") == 0:
        return -1
    for at, row in enumerate(rows):
        if row.number == header:
            return at
    raise ReadError(f"Row {header} is blank or beyond the end, so it cannot be the header.")


def _row_of_times(rows: Sequence[Row]) -> int:
    """The header of a wide table: the row with most dates, or else the first full one."""
    dates = [sum(map(_dates.is_date, row.cells)) for row in rows[:100]]
    filled = [sum(map(bool, row.cells[1:])) for row in rows[:100]]
    return int(np.argmax(dates if max(dates) > 1 else filled))


def _header(rows: Sequence[Row], wanted: Sequence[str]) -> int:
    """The position of the header: the fullest row above the data, and the last such. -1 if none."""
    kinds, top = _kinds(rows), rows[:100]
    lead = next((kinds.index(k) for k in ("date", "number") if k in kinds), None)
    if lead is None:
        return 0
    seen = [list(map(kind, row.cells)) for row in top]
    filled = [sum(map(bool, row.cells)) for row in top]

    def is_data(at: int) -> bool:
        dates_above_numbers = sum(
            pair == ("date", "number") for pair in zip(seen[at], kinds, strict=False)
        )
        alone = filled[at] == 1 and np.median(filled) > 1
        return seen[at][lead : lead + 1] == [kinds[lead]] and dates_above_numbers < 2 and not alone

    start = next(filter(is_data, range(len(top))), len(top))
    names = {key(word) for word in wanted if kind(word) == "text"}
    above = [
        at
        for at in range(start)
        if {"text", "date"} & set(seen[at]) and "number" not in seen[at][lead : lead + 1]
    ]
    if not above:
        return -1

    def merit(at: int) -> tuple[int, ...]:
        digits = any(map(str.isdigit, "".join(top[at].cells)))  # as a case's own row would have
        return len(names & set(map(key, top[at].cells))), filled[at], not digits, at

    return max(above, key=merit)


def _names(heading: Sequence[str], width: int) -> list[str]:
    """Distinct names. A column without one is called by its number."""
    names = [" ".join(cell.removeprefix("# ").split()) for cell in heading] + [""] * (
        width - len(heading)
    )
    counts = Counter(names)
    return [
        str(number) if not name else name if counts[name] == 1 else f"{name} ({number})"
        for number, name in enumerate(names, 1)
    ]


def _no_overflow(rows: Sequence[Row], width: int, kinds: Sequence[str]) -> None:
    """Refuse a row with an extra cell, as an unquoted "1,234" makes, when others have none."""
    long = [
        row for row in rows if len(row.cells) > width and "number" in map(kind, row.cells[width:])
    ]
    if width and long and kinds[width:] and len(long) < len(rows):
        raise ReadError(
            f"Row {long[0].number} has {len(long[0].cells)} cells, but the header has {width}. "
            "Perhaps a cell holds the separator, and needs quotation marks, or the header is in "
            "another row.",
            Remedy("header"),
        )
