"""The cells of one sheet of an xlsx workbook, as text."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

from bplab.errors import ReadError, Remedy, TooLargeError
from bplab.reading import _numbers
from bplab.reading._kinds import is_value
from bplab.reading._source import within_limit
from bplab.reading._words import key, listed, quoted


def cells(data: bytes, sheet: str | int | None, notes: list[str]) -> list[list[str]]:
    """The rows of the sheet that was named, or of the only one with data."""
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            within_limit(sum(part.file_size for part in archive.infolist()), "Unpacked, it has")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and the like, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            page = _choose(book.worksheets, sheet)
            notes.append(f"Read the sheet {quoted(page.title)}.")
            found, size = [], 0
            for row in page.values:
                # Empty cells take no room in the file, but they do here.
                within_limit(size := size + 10 + 4 * len(row), "Written out, it has at least")
                found.append(list(map(_text, row)))
            with page._get_source() as xml:  # a read-only sheet does not tell of merged cells
                _unmerge(found, xml.read())
            return found
    except (ReadError, TooLargeError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise ReadError("The file is a damaged workbook, or some other zip archive.") from error


def _unmerge(cells: list[list[str]], xml: bytes) -> None:
    """Repeat a label or a date down the rows that its cell spans. A count is never repeated."""
    from openpyxl.utils import range_boundaries

    filled = 0
    for span in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        column, top, _, bottom = range_boundaries(span.decode())
        first, *rest = cells[top - 1 : bottom] or [[]]
        if len(first) >= column and not _numbers.is_number(first[column - 1]):
            within_limit(filled := filled + 4 * column * len(rest), "Unmerged, it has at least")
            for row in rest:
                row += [""] * (column - len(row))
                row[column - 1] = first[column - 1]


def _choose(pages: list[Any], sheet: str | int | None) -> Any:
    for page in pages:
        page.reset_dimensions()  # some programs record them wrongly
    if sheet is None:
        filled = [
            p for p in pages if any(is_value(_text(c)) for r in islice(p.values, 100) for c in r)
        ]
        if len(filled) <= 1:
            return (filled or pages)[0]
        cause, pages = f"The workbook has {len(filled)} sheets with data.", filled
    else:
        named = [page for page in pages if isinstance(sheet, str) and key(page.title) == key(sheet)]
        numbered = [page for number, page in enumerate(pages, 1) if str(number) == str(sheet)]
        if named or numbered:
            return (named or numbered)[0]
        cause = f"There is no sheet {listed([sheet])}. Sheets are numbered from 1."
    raise ReadError(cause, *(Remedy("sheet", page.title) for page in pages))


def _text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float):
        # A fourth decimal keeps the point from being taken for a thousands mark.
        return (
            f"{value:.0f}" if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
        )
    return "" if value is None else str(value)
