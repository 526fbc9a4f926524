"""Workbooks: their formats, tabs, formulas, errors and dates, and damaged or far-flung ones."""

import datetime
import io
import random
import re
import struct
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH

from bplab import read_counts, read_survey
from bplab.errors import BplabError, ReadError, TooLargeError

DAYS = [datetime.date(2020, 3, day) for day in (1, 2, 3, 4)]
COUNTS = [5, 3, 8, 4]


def table(counts=COUNTS, days=DAYS):
    return [["date", "cases"], *map(list, zip(days, counts, strict=True))]


def xlsx(*sheets, hidden=(), merged=None, from_1904=False, iso=False):
    """Tabs named T1, T2 and so on. None is a chart; `merged` is two rows of column A."""
    book = openpyxl.Workbook(iso_dates=iso)
    book.remove(book.active)
    if from_1904:
        book.epoch = MAC_EPOCH
    for n, rows in enumerate(sheets, 1):
        page = (book.create_sheet if rows else book.create_chartsheet)(f"T{n}")
        page.sheet_state = "hidden" if n in hidden else "visible"
        for row in rows or ():
            page.append(row)
    if merged:
        page.merge_cells("A{}:A{}".format(*merged))
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, *changes):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        parts = {name: old.read(name).decode() for name in old.namelist()}
        for pattern, replacement in changes:
            assert any(re.search(pattern, xml) for xml in parts.values())
            parts = {name: re.sub(pattern, replacement, xml) for name, xml in parts.items()}
        for name, xml in parts.items():
            new.writestr(name, xml)
    return file.getvalue()


def strict(*sheets, **options):
    names = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
    return edited(
        xlsx(*sheets, iso=True, **options),
        (names, r"purl.oclc.org/ooxml/\1/"),
        ("<workbook ", '<workbook conformance="strict" '),
    )


def xls(*sheets, hidden=(), merged=None, from_1904=False):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    book.dates_1904 = from_1904
    for n, rows in enumerate(sheets, 1):
        page = book.add_sheet(f"T{n}")
        page.visibility = int(n in hidden)
        for r, row in enumerate(rows or ()):
            for k, value in enumerate(row):
                if isinstance(value, datetime.date):
                    page.write(r, k, value, dated)
                elif str(value).startswith("#"):
                    page.row(r).set_cell_error(k, value)
                elif value is not None:
                    page.write(r, k, value)
    if merged:
        page.merge(merged[0] - 1, merged[1] - 1, 0, 0)
    book.save(file := io.BytesIO())
    data = file.getvalue()
    for n in (n for n, rows in enumerate(sheets, 1) if rows is None):
        data = data.replace(b"\0\2\0T%d" % n, b"\2\2\0T%d" % n)  # the kind of tab, before its name
    return data


every_format = pytest.mark.parametrize("write", [xlsx, strict, xls])


def assert_right(found):
    assert found.tolist() == COUNTS
    assert list(found.index.date) == DAYS


@every_format
@pytest.mark.parametrize("from_1904", [False, True])
def test_dates_and_day_numbers_in_both_systems(write, from_1904):
    zero = datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)
    for days in (DAYS, [(day - zero).days for day in DAYS]):
        assert_right(read_counts(write([["Notes"]], table(days=days), from_1904=from_1904)))


@every_format
def test_a_merged_label_is_repeated_but_not_a_count(write):
    rows = [["at", "day", "n"], ["North", 1, 5], [None, 2, 3], ["South", 1, 9]]
    assert read_counts(write(rows, merged=(2, 3)), where={"at": "North"}).tolist() == [5, 3]
    rows = [["n", "day"], [5, 1], [None, 2], [9, 3]]
    assert read_counts(write(rows, merged=(2, 3)), missing="zero").tolist() == [5, 0, 9]


@every_format
@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "#NAME?"])
def test_an_error_is_not_a_blank(write, error):
    for rows in (table([5, error, 8, 4]), [["cases"], [5], [error], [8], [4]]):
        with pytest.raises(ReadError, match=f"Row 3 .*{error}"):
            read_counts(write(rows), missing="zero")


@every_format
def test_a_number_counts_the_tabs_on_show(write):
    other = table([1, 0, 1, 0])
    assert_right(read_counts(write(other, None, table()), sheet=3))
    for file, number in [
        (write(None, table(), other), 2),
        (write(other, table(), hidden=[1]), 1),
    ]:
        with pytest.warns(FutureWarning, match="is the tab 'T2'. If you meant 'T[13]'"):
            assert_right(read_counts(file, sheet=number))
        assert_right(read_counts(file, sheet="t2"))


@every_format
@pytest.mark.filterwarnings("error")
def test_a_number_that_can_mean_only_one_sheet_finds_it(write):
    other = table([1, 0, 1, 0])
    assert_right(read_counts(write(other, None, table()), sheet=2))
    assert_right(read_counts(write(other, table(), hidden=[1]), sheet=2))
    assert_right(read_counts(write(other, table(), hidden=[2]), sheet="T2"))
    with pytest.raises(ReadError, match=r"no sheet '3' with cells.*'T2' \(hidden\)"):
        read_counts(write(other, table(), hidden=[2]), sheet=3)


FORMULAS = ["=1+1"] * 4


@pytest.mark.parametrize("missing", [None, "zero"])
@pytest.mark.parametrize(
    ("rows", "options", "row"),
    [
        (table([5, "=B2-2", 8, 4]), {}, 3),
        (table([5, 3, 8, "=B2-1"]), {}, 5),
        (table(FORMULAS), {}, 2),
        (table(FORMULAS), {"column": "cases"}, 2),
        (table(days=FORMULAS), {}, 2),
        (table(FORMULAS, FORMULAS), {}, 2),
        (table(["=1", 3, 8, 4], ["=1", *DAYS[1:]]), {}, 2),
        (table([5, 3, 8, "=1"], [*DAYS[:3], "=1"]), {}, 5),
        (table(days=[DAYS[0], *FORMULAS[1:]]), {"undated": "drop"}, 3),
        (table(days=[*DAYS[:3], "=A4+1"]), {}, 5),
        ([["cases"], [5], ["=A2"], [8]], {}, 3),
        ([["cases"], [5], [8], ["=A2"]], {}, 4),
        ([["cases"], ["=1"], [5], [8]], {}, 2),
        ([["date", "a", "b"], ["=1", 2, 7], ["=2", 5, 1]], {"column": "a"}, 2),
        ([["at", "day", "n"], ["A", 1, 5], ["=A2", 2, 3]], {"where": {"at": "A"}}, 3),
        ([["at", *DAYS[:2]], ["A", 5, "=B2"]], {"layout": "wide"}, 2),
        ([["at", *DAYS[:2], "=C1+1"], ["A", 5, 3, 8]], {"layout": "wide"}, 1),
    ],
)
def test_a_needed_formula_with_no_value_is_refused(rows, options, row, missing):
    with pytest.raises(ReadError, match=f"Row {row} .*no stored value.*spreadsheet") as caught:
        read_counts(xlsx(rows), missing=missing, **options)
    assert not caught.value.remedies


def test_formulas_that_are_not_needed_do_no_harm():
    beside = [[*row, more] for row, more in zip(table(), ["sum", *FORMULAS], strict=True)]
    for rows in (
        beside,
        [*table(), ["Total", "=SUM(B2:B5)"]],
        [*table(), [None, "=SUM(B2:B5)"]],
        [["=TODAY()"], *table(), ["=TODAY()"]],
    ):
        assert_right(read_counts(xlsx(rows)))
    assert read_counts(xlsx(table(["=1", 3, 8, 4])), start=DAYS[1]).tolist() == [3, 8, 4]
    rows = [["at", "day", "n"], ["A", 1, 5], ["A", 2, 3], ["B", 1, "=1"]]
    assert read_counts(xlsx(rows), where={"at": "A"}).tolist() == [5, 3]


def test_a_survey_does_not_take_a_formula_for_a_hole_or_a_name():
    top = [["population", "year", "rosettes", "flowering"], ["A", 1, 5, 2]]
    with pytest.raises(ReadError, match=r"Row 3 .*no stored value"):
        read_survey(xlsx([*top, ["A", 2, "=C2", 1]]))
    with pytest.raises(ReadError, match=r"Row 3 .*no stored value"):
        read_survey(xlsx([*top, ["=A2", 2, 4, 1]]))


def test_stored_values_are_told_from_placeholders():
    def stored(*values):
        changes = [(rf"(<f>{k}</f>)<v ?/?>(</v>)?", rf"\1<v>{v}</v>") for k, v in enumerate(values)]
        return edited(xlsx(table([5, "=0", "=1", 4])), *changes)

    assert_right(read_counts(stored(3, 8)))
    assert read_counts(stored(0, 8)).tolist() == [5, 0, 8, 4]
    with pytest.raises(ReadError, match="no stored value"):
        read_counts(stored(0, 0))
    assert read_counts(edited(stored(0, 0), (' fullCalcOnLoad="1"', ""))).tolist() == [5, 0, 0, 4]
    empty_text = edited(stored("", 8), ('<c r="B3"', '<c r="B3" t="str"'))
    assert read_counts(empty_text, missing="zero").tolist() == [5, 0, 8, 4]


def test_a_password_is_named():
    data, name = xls(table()), "Workbook\0".encode("utf-16-le").ljust(64, b"\0") + b"\x12\0"
    wrapped = "EncryptedPackage\0".encode("utf-16-le").ljust(64, b"\0") + b"\x22\0"
    # An xlsx with a password is wrapped in the container of an xls; an xls has a FILEPASS record.
    for locked in (data.replace(name, wrapped), data.replace(b"\xe1\0\2\0", b"\x2f\0\2\0", 1)):
        with pytest.raises(ReadError, match="has a password"):
            read_counts(locked)


@pytest.mark.parametrize("part", ["content.xml", "xl/workbook.bin"])
def test_other_formats_are_not_called_damaged(part):
    with zipfile.ZipFile(file := io.BytesIO(xlsx(table())), "a") as archive:
        archive.writestr(part, "")
    with pytest.raises(ReadError, match=r"Save its table as \.csv"):
        read_counts(file)


@pytest.mark.slow
def test_far_cells_are_read_or_refused_in_little_memory():
    def far(*places):
        row = '<row r="{0}"><c r="XFD{0}" t="inlineStr"><is><t>x</t></is></c></row>'
        return edited(xlsx(table()), ("(?=</sheetData>)", "".join(map(row.format, places))))

    assert_right(read_counts(far(1_048_576)))
    assert_right(read_counts(xls([*table(), *[[]] * 65_530, [None] * 255 + ["x"]])))
    assert_right(read_counts(far(2_000_000_000)))
    with pytest.raises(TooLargeError, match="Written out"):
        read_counts(far(*range(10, 2000)))


def test_a_loop_in_a_small_xls_is_damage():
    data = bytearray(xls(table()))
    root = data.index("Root Entry".encode("utf-16-le"))
    # Make the workbook a short stream, whose table of links is a new sector that points to itself.
    sector, links = len(data) // 512 - 1, 512 + 512 * struct.unpack_from("<i", data, 76)[0]
    struct.pack_into("<ii", data, 60, sector, 1)
    struct.pack_into("<i", data, links + 4 * sector, -2)
    struct.pack_into("<ii", data, root + 116, 0, 4096)
    struct.pack_into("<ii", data, root + 128 + 116, 0, 2000)
    with pytest.raises(ReadError, match="damaged") as caught:
        read_counts(bytes(data) + bytes(512))
    assert isinstance(caught.value.__cause__, KeyError)


@every_format
def test_damage_gives_an_error_of_ours_and_prints_nothing(write, capfd):
    data, rng, refused = write(table()), random.Random(0), 0
    with pytest.raises(ReadError, match="damaged"):
        read_counts(data[: len(data) // 2])
    for _ in range(100):
        broken = bytearray(data)
        for at in rng.sample(range(8, len(data)), 5):
            broken[at] = rng.randrange(256)
        try:
            read_counts(broken)
        except BplabError:
            refused += 1
    assert refused
    assert capfd.readouterr() == ("", "")
