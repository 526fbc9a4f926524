"""The top of a file, so that the reader's questions can be answered without opening it."""

from collections.abc import Mapping
from contextlib import suppress
from html import escape
from typing import Any

import ipywidgets

from bplab import reading
from bplab.errors import BplabError

_ROWS, _COLUMNS, _CELL, _LINE = 8, 12, 40, 200  # the last two are in characters
_FORM = ("sheet", "encoding", "separator")
_BOX = "padding:1px 6px;border:1px solid var(--jp-border-color2,#ddd);text-align:left"


class Preview:
    """A fold with the first rows of a file. It is split again only if that could change them."""

    def __init__(self) -> None:
        self.widget = ipywidgets.HTML()
        self._source: Any = None
        self._form: dict[str, Any] = {}
        self._body = ""

    def show(self, source: Any, options: Mapping[str, Any], *, folded: bool) -> None:
        """Show `source` as `read_counts` splits it with these options, or nothing if it is None."""
        form = {name: options.get(name) for name in _FORM}
        if source is not self._source or form != self._form:
            self._source, self._form = source, form
            self._body = "" if source is None else _top(source, form, options.get("column"))
        self.widget.value = self._body and (
            f'<details{"" if folded else " open"} style="line-height:1.4;overflow-wrap:anywhere">'
            f"{self._body}</details>"
        )


def _top(source: Any, form: dict[str, Any], column: Any) -> str:
    file = reading.Preview(source, column=column, **form)
    with suppress(BplabError):
        return _table(*file.rows(_ROWS))
    with suppress(BplabError):
        return _lines(file.lines(_ROWS))
    return ""


def _table(top: list[tuple[int, list[str]]], total: int) -> str:
    if not top:
        return ""
    width = max(len(cells) for _, cells in top)
    lines = (
        f'<tr><th scope="row" style="{_BOX};white-space:nowrap">{number}</th>'
        + "".join(f'<td style="{_BOX}">{_cut(cell, _CELL)}</td>' for cell in cells[:_COLUMNS])
        + "</tr>"
        for number, cells in top
    )
    summary = f"The top of the file: {len(top)} of {total:,} rows"
    if width > _COLUMNS:
        summary += f", and {_COLUMNS} of {width:,} columns"
    return (
        _summary(summary)
        + f'<table style="border-collapse:collapse;font-size:90%">{"".join(lines)}</table>'
    )


def _lines(top: list[str] | None) -> str:
    if top is None:  # a workbook whose sheet is not yet chosen, or other binary data
        return ""
    lines = "\n".join(_cut(line, _LINE) for line in top)
    return (
        _summary("The top of the file, not split into columns")
        + f'<pre style="white-space:pre-wrap;line-height:1.35">{lines}</pre>'
    )


def _summary(text: str) -> str:
    return f'<summary style="cursor:pointer">{text}</summary>'


def _cut(text: str, most: int) -> str:
    return escape(text if len(text) <= most else text[: most - 1] + "…")
