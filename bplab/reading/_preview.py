"""A look at a file, for choosing the options of `read_counts`."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from bplab._core import inputs
from bplab.reading import _cells, _source
from bplab.reading._table import Table

_LINE = 800  # bytes that are decoded for each line that is asked for


@dataclass(frozen=True, eq=False)
class Preview:
    """A file as `read_counts` splits it with these options. Each method reads it anew.

    >>> file = Preview(b"place,cases\\nLeeds,4\\nYork,3")
    >>> file.number_columns()
    ['cases']
    >>> file.rows(2)
    ([(1, ['place', 'cases']), (2, ['Leeds', '4'])], 3)
    """

    path: Any
    _: KW_ONLY
    column: str | int | None = None
    sheet: str | int | None = None
    header: int | None = None
    separator: str | None = None
    encoding: str | None = None

    def rows(self, most: int = 8) -> tuple[list[tuple[int, list[str]]], int]:
        """The first rows, each as its number and its cells, and how many rows there are in all."""
        most = inputs.integer(most, "most", 1)
        rows, _ = _cells.rows(self._data(), [], names=[str(self.column)], **self._form())
        return [(int(row.number), list(row.cells)) for row in rows[:most]], len(rows)

    def lines(self, most: int = 8) -> list[str] | None:
        """The first lines as plain text, for a file that cannot be split. None if it is binary.

        Very long lines are cut short, and leave room for fewer.
        """
        most = inputs.integer(most, "most", 1)
        data = self._data()[: most * _LINE]
        wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = data.decode("utf-16" if wide else "utf-8", "replace")
        return None if "\0" in text else text.splitlines()[:most]

    def number_columns(self) -> list[str]:
        """The names of the columns that hold numbers."""
        table = Table.read(self.path, [self.column], self.header, **self._form())
        kinds = zip(table.names, table.kinds, strict=True)
        return [name for name, kind in kinds if kind == "number"]

    def _data(self) -> bytes:
        return _source.unpacked(_source.content(self.path)[0], [])

    def _form(self) -> dict[str, Any]:
        return {"sheet": self.sheet, "encoding": self.encoding, "separator": self.separator}
