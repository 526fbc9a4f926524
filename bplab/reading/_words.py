"""Text from a file: how it is compared, and how a message quotes it."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))
_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|totale?|totalt|totaal|sum|summa|summe|suma|gesamt|insgesamt|i alt|"
    r"razem|celkem|yhteensä|итого|всего|合計|合计)\b"
)


def each(function: Callable[[str], Any], cells: Any, dtype: type = bool) -> Any:
    """A function of every cell in an array. For speed, it is called once for equal cells."""
    codes, distinct = pd.factorize(np.ravel(np.asarray(cells, dtype=object)))
    return np.array(list(map(function, distinct)), dtype=dtype)[codes].reshape(np.shape(cells))


def clean(cell: str) -> str:
    """A cell without padding, invisible marks or a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    cell = cell.strip()
    if len(cell) > 1 and cell[-1] == '"' and cell.startswith(('="', '"')):
        return cell.removeprefix("=")[1:-1].strip()
    return cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell


def key(text: object) -> str:
    """What is left of a name when case and spacing do not matter."""
    plain = unicodedata.normalize("NFKC", clean(str(text))).casefold()
    return " ".join(plain.replace("_", " ").replace("’", "'").split())


def is_total(*cells: str) -> bool:
    """Whether one of some cells is the label of a total."""
    return any(_TOTAL.match(key(cell)) for cell in cells)


def quoted(text: object) -> str:
    """A short piece of text, on one line, with control characters spelt out."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def many(count: float, noun: str) -> str:
    """A number with its noun, as in "1 row" and "2 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def listed(texts: Iterable[object], most: int = 12) -> str:
    """The first few of some names."""
    names = list(texts)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
