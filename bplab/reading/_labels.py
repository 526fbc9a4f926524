"""Groups and times that are written only in the first of their rows, as in a pivot table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bplab.errors import ReadError, Remedy
from bplab.reading._kinds import Row, is_value
from bplab.reading._table import Table, as_list
from bplab.reading._words import is_total, key, quoted


def filled_down(
    table: Table, where: Mapping[Any, Any], times: Sequence[int], fill: bool | None
) -> Table:
    """Repeat labels over the blanks below them. If `fill` is None, ask where that would matter."""
    wanted = {table.find(name, "where"): set(map(key, as_list(v))) for name, v in where.items()}
    for column in sorted({*wanted, *times}) if fill is not False else ():
        cells = table.cells(column)
        above = _labels_above(table, column) if "" in cells else {}
        if fill and above:
            rows = list(table.rows)
            for at, label in above.items():
                rows[at] = _with_cell(rows[at], column, label)
            table = replace(table, rows=rows)
            table.notes.append(f"Repeated the labels down column {quoted(table.names[column])}.")
        elif above and (doubtful := _doubtful(cells, above, wanted.get(column))):
            raise ReadError(
                f"{table.place(doubtful[0], column)} is blank, and the column looks as if each "
                "label were written only in the first of its rows.",
                Remedy("fill_down", True, "to repeat each label in the blanks below it"),
                Remedy("fill_down", False, "if those rows have none"),
            )
    return table


def _labels_above(table: Table, column: int) -> dict[int, str]:
    """For each row of data that is blank in a column, the label above it in the same group."""
    starts, found, label = _outer_starts(table, column), {}, ""
    for at, (row, cell) in enumerate(zip(table.rows, table.cells(column), strict=True)):
        label = cell or label * (at not in starts)
        if label and not cell and any(map(is_value, row.cells)) and not is_total(row.cells):
            found[at] = label
    return found


def _outer_starts(table: Table, column: int) -> set[int]:
    """The rows that start a new group in a column further left, as a country does for provinces."""
    starts: set[int] = set()
    for outer in (k for k in range(min(column, 20)) if table.kinds[k] == "text"):
        labels = [(at, cell) for at, cell in enumerate(table.cells(outer)) if cell]
        changes = [at for (_, before), (at, cell) in pairwise(labels) if cell != before]
        if 2 * len(changes) < len(table.rows):
            starts.update(changes)
    return starts


def _doubtful(cells: Sequence[str], above: Mapping[int, str], wanted: set[str] | None) -> list[int]:
    """The blank rows to ask about. A blank time is refused later anyway, so it needs more signs."""
    labels = sum(bool(cell) and not is_total([cell]) for cell in cells)
    enough = labels if wanted is None else min(labels, 2)
    if not cells[0] or len(above) < enough or any(a == b != "" for a, b in pairwise(cells)):
        return []
    return [at for at, label in above.items() if wanted is None or key(label) in wanted]


def _with_cell(row: Row, column: int, cell: str) -> Row:
    padded = row.cells + ("",) * (column + 1 - len(row.cells))
    return Row(row.number, (*padded[:column], cell, *padded[column + 1 :]))
