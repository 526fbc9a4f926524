"""The table within a file's rows: its header, its columns and the rows that were asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bplab import _inputs
from bplab._types import Floats
from bplab.errors import InputError, ReadError, Remedy
from bplab.reading import _cells, _header, _numbers, _source
from bplab.reading._kinds import Row, column_kinds, kind
from bplab.reading._words import key, listed, many, quoted


@dataclass(frozen=True)
class Table:
    """Named columns of text. `notes` is the record of what was done, shared by all the steps."""

    source: str
    names: list[str]
    aliases: list[list[str]]  # other names, where the header has several rows
    kinds: list[str]
    rows: list[Row]
    notes: list[str]

    @classmethod
    def read(
        cls, source: Any, wanted: Sequence[Any], header: Any, *, wide: bool = False, **form: Any
    ) -> "Table":
        """Find the table in a file. `wanted` are the names that the caller will ask for."""
        data, name = _source.content(source)
        notes: list[str] = []
        words = [str(word) for word in wanted if word is not None and word is not False]
        rows = _cells.rows(data, notes, names=words, **form)
        if len(rows) == 1 and len(rows[0].cells) > 2 and set(column_kinds(rows)) <= {"number", ""}:
            notes.append("Read the file's one row as a column.")
            rows = [Row(rows[0].number, (cell,)) for cell in rows[0].cells]
        if not rows:
            raise ReadError("The file is empty.")
        head = _header.find(rows, header, words, wide)
        heading, body, repeats = head.cells, rows[head.end :], {row.cells for row in head.rows}
        if head.rows:
            first, last, titles = (
                head.rows[0].number,
                head.rows[-1].number,
                head.end - len(head.rows),
            )
            taken = f"row {first}" if first == last else f"rows {first} to {last}"
            above = f", and left out the {titles} above it" if titles else ""
            notes.append(f"Took {taken} as the header{above}.")
        kept = [row for row in body if row.cells not in repeats and not _is_comment(row)]
        if len(kept) < len(body):
            notes.append(f"Left out {len(body) - len(kept)} comments or repeats of the header.")
        if not kept:
            raise ReadError("The file has no rows of data: nothing below its header is a count.")
        kinds = column_kinds(kept)
        kinds += [""] * (len(heading) - len(kinds))
        _no_overflow(kept, len(heading), kinds)
        return cls(name, _header.distinct(heading, len(kinds)), head.aliases, kinds, kept, notes)

    def find(self, name: Any, option: str) -> int:
        """The position of a column, by its name, or by its number from 1."""
        for known in (
            [*self.names],
            list(map(key, self.names)),
            *(list(map(key, _header.distinct(names, 0))) for names in self.aliases),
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
        own = [_numbers.unflagged(cell) for column in columns for cell in self.cells(column)]
        others = (cell for row in self.rows[:2000] for cell in row.cells)
        return _numbers.decimal_mark(
            own, others, f"column {quoted(self.names[columns[0]])}", self.notes
        )

    def numbers(
        self,
        column: int,
        point: str,
        fractions: str | None = None,
        flags: str | None = None,
        wanted: Any = True,
    ) -> Floats:
        """A column of whole numbers. NaN is for missing ones, and unwanted faulty ones."""
        cells = self.cells(column)
        values = _numbers.parse(cells, point)
        values[np.isinf(values) & np.logical_not(wanted)] = np.nan
        if flags and (odd := np.flatnonzero(np.isinf(values))).size:
            values[odd] = _numbers.parse([_numbers.unflagged(cells[row]) for row in odd], point)
            self.notes.append(f"Ignored the flags on {listed((cells[row] for row in odd), 3)}.")
        if (bad := np.abs(values) > _inputs.MAX_COUNT).any():
            row = int(bad.argmax())
            raise _not_a_count(self.place(row, column), cells[row], point)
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


def _not_a_count(place: str, cell: str, point: str) -> ReadError:
    start = f"{place} has {quoted(cell)}, which is"
    value, bare = _numbers.parse([cell, _numbers.unflagged(cell)], point)
    if np.isinf(value) and not np.isinf(bare):
        return ReadError(
            f"{start} not a number as it stands: it ends in a flag or a footnote mark.",
            Remedy("flags", "ignore", "to leave such marks out, once you know what they mean"),
        )
    if cell.startswith(("<", "≤")):
        return ReadError(
            f"{start} not a number but a bound, as when small counts are withheld. Choose a "
            "larger group, or a window without such cells."
        )
    fault = "a percentage" if "%" in cell else "too large" if np.isfinite(value) else "not a number"
    return ReadError(f"{start} {fault}. Correct the cell, or choose another column or window.")


def _is_comment(row: Row) -> bool:
    return (
        row.cells[0].startswith("#")
        and not _numbers.is_missing(row.cells[0])
        and (len(row.cells) == 1 or not {"date", "number"} & set(map(kind, row.cells)))
    )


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
