"""From a file's bytes to rows of text cells."""

import csv
import datetime
import io
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bplab.errors import InputError, ReadError, Remedy, TooLargeError
from bplab.reading import _dates, _numbers
from bplab.reading._words import clean, key, listed, quoted

SIZE_LIMIT = 100_000_000
"""The largest file that is read, in bytes. For a workbook it is the unpacked size."""

_MARKS = {
    b"\xff\xfe\0\0": "utf-32",
    b"\0\0\xfe\xff": "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)]
_CODE_PAGES += ["gbk", "mac-roman", "cp850"]
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
}


class Row(NamedTuple):
    """A row that is not blank: its number in the file, from 1, and its cells."""

    number: int
    cells: tuple[str, ...]


def content(source: Any) -> tuple[bytes, str]:
    """The bytes and the name of a path, a buffer or an upload."""
    if isinstance(source, Mapping) and "content" in source:
        return content(source["content"])[0], str(source.get("name", "upload"))
    if isinstance(source, str | os.PathLike):
        try:
            _within_limit(os.stat(source).st_size, "The file has")
            with open(source, "rb") as file:
                return content(file)
        except TooLargeError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise ReadError(f"{quoted(source)} cannot be read: {cause}.") from None
    if isinstance(source, bytes | bytearray | memoryview):
        _within_limit(len(source), "The upload has")
        return bytes(source), "upload"
    if not hasattr(source, "read"):
        kind = type(source).__name__
        raise InputError(f"The source must be a path, bytes or an open file, not a {kind}.")
    with suppress(OSError, AttributeError):
        source.seek(0)  # so that a second try, with another option, sees it all again
    data = source.read(SIZE_LIMIT + 1)
    _within_limit(len(data), "The file has at least")
    name = Path(str(getattr(source, "name", "upload"))).name
    return data.encode() if isinstance(data, str) else data, name


def _within_limit(size: int, subject: str) -> None:
    if size > SIZE_LIMIT:
        raise TooLargeError(
            f"{subject} {size:,} bytes, and the limit is {SIZE_LIMIT:,}. "
            "Save just the rows and columns that you need."
        )


def rows(
    data: bytes,
    notes: list[str],
    *,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    names: Sequence[str],
) -> list[Row]:
    """The rows of a file. `names` are words known to be in it, which can tell its code page."""
    if data.startswith(b"PK\x03\x04"):
        return _tidy(enumerate(_sheet(data, sheet, notes), 1))
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise ReadError(f"The file is {kind}. Save its table as .csv or .xlsx.")
    if sheet is not None:
        raise ReadError("A sheet was named, but the file is not a workbook.")
    text = _decode(data, encoding, names, notes).rstrip("\x1a\0").lstrip("\ufeff")
    if text.count("\0") < text.count("\n") * 2:
        text = text.replace("\0", "")  # the padding of a fixed-width export
    if "\0" in text or re.match(r'\s*(<[!?]|<html|<table|[\[{]\s*[{"])', text[:200], re.IGNORECASE):
        raise ReadError("The file is not a table of text, but binary data, a web page or JSON.")
    text = re.sub(r"\r*\n|[\r\x85\u2028]", "\n", re.sub(r"\r+", "\r", text))
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is None:
        separator = _separator(text)
    elif not isinstance(separator, str) or len(separator) > 1 or separator in ('"', "\n", "\r"):
        raise InputError(f'separator must be one character, or "" for none, not {separator!r}.')
    notes.append(f"Split the columns at {separator!r}." if separator else "Read one column.")
    return _tidy(_split(text, separator))


def _tidy(numbered: Iterable[tuple[int, Sequence[str]]]) -> list[Row]:
    found, shared = [], lru_cache(2**16)(clean)  # equal cells then share their memory
    for number, raw in numbered:
        cells = list(map(shared, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            found.append(Row(number, tuple(cells)))
    return found


def _decode(data: bytes, encoding: str | None, names: Sequence[str], notes: list[str]) -> str:
    encoding = encoding or next((name for m, name in _MARKS.items() if data.startswith(m)), None)
    if encoding is None and data[:400].rstrip(b"\0").count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"There is no text encoding called {encoding!r}.") from None
    except UnicodeError:
        if encoding:
            raise ReadError(f"The file is not in {encoding}.", Remedy("encoding")) from None

    # Digits are the same in all these code pages, so the choice matters only for names.
    def has_names(page: str) -> bool:
        words = [key(name) for name in names if not name.isascii()]
        text = data.decode(page, "replace").casefold().replace("_", " ") if words else ""
        return all(word in text for word in words)

    page = next(filter(has_names, _CODE_PAGES), _CODE_PAGES[0])
    notes.append(f"The file is not UTF-8, so read it as {page}. If names look odd, set encoding.")
    return data.decode(page, "replace")


def _split(text: str, separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader, start = csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > start + 1 and separator and _swallows_rows(cells, separator):
                raise csv.Error
            # A lone "" is how programs write a missing cell in a single column.
            yield (
                start,
                ["NA"] if cells == [""] and not separator and '""' in text[: 10**5] else cells,
            )
            start = reader.line_num + 1
    except csv.Error:
        raise ReadError(
            f"Row {start} has a quotation mark that is never closed, or a huge cell."
        ) from None


def _swallows_rows(cells: Sequence[str], separator: str) -> bool:
    """Whether a quoted cell holds lines that look like rows of the table."""
    inner = [line for cell in cells for line in cell.split("\n")[1:] if separator in line]
    return sum(any(map(_is_value, line.split(separator))) for line in inner) >= 2


def _is_value(cell: str) -> bool:
    return _numbers.is_number(clean(cell)) or _dates.is_date(clean(cell))


def _separator(text: str) -> str:
    """The character that splits most lines into the same number of cells, or "" for none."""
    lines = [line for line in islice(io.StringIO(text), 300) if line.strip()]
    lines = [line[:20_000] for line in lines if not line.startswith("#")] or lines
    whole = [_is_value(line) for line in lines]
    heading = lines[whole.index(True) - 1] if any(whole) and not whole[0] else None
    divided = any(re.search(r"\S\t+\S|;", x) for x in lines[-3:]) or re.search(
        r",\S", heading or ""
    )
    if len(lines) > 1 and sum(whole) > len(lines) / 2 and not divided:
        # Each line could be one number, as "1,234" or "1 234" can.
        values = [line.strip() for line, value in zip(lines, whole, strict=True) if value]
        mark = next((m for m in ", " if all(m in v and _numbers.is_number(v) for v in values)), "")
        if not mark or (heading is not None and mark not in heading.strip()):
            return ""
        if heading is None:
            raise ReadError(
                f"{quoted(values[0])} could be one number or two.",
                Remedy("separator", "", "one"),
                Remedy("separator", mark, "two"),
            )
        return mark
    scores = {}
    for mark in "\t;|, ":
        split = [
            line.split() if mark == " " else next(csv.reader([line], delimiter=mark))
            for line in lines
        ]
        widths = Counter(
            len(cells) for cells in split if len(cells) > 1 and any(map(_is_value, cells[:30]))
        )
        if widths and mark != " ":
            scores[mark] = widths.most_common(1)[0][1]
        elif widths and not scores and widths.total() >= len(lines) / 2:
            return mark
    # A comma may also be inside numbers, so the others win if they come close.
    best = max(scores.values(), default=0)
    return next((mark for mark, score in scores.items() if score >= 0.8 * best), "")


def _sheet(data: bytes, sheet: str | int | None, notes: list[str]) -> list[list[str]]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _within_limit(sum(part.file_size for part in archive.infolist()), "Unpacked, it has")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and the like, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            page = _choose(book.worksheets, sheet)
            notes.append(f"Read the sheet {quoted(page.title)}.")
            found, size = [], 0
            for row in page.values:
                # Empty cells take no room in the file, but they do here.
                _within_limit(size := size + 10 + 4 * len(row), "Written out, it has at least")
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
            _within_limit(filled := filled + 4 * column * len(rest), "Unmerged, it has at least")
            for row in rest:
                row += [""] * (column - len(row))
                row[column - 1] = first[column - 1]


def _choose(pages: list[Any], sheet: str | int | None) -> Any:
    for page in pages:
        page.reset_dimensions()  # some programs record them wrongly
    if sheet is None:
        filled = [
            p for p in pages if any(_is_value(_text(c)) for r in islice(p.values, 100) for c in r)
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
