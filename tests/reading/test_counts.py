"""The reader, on made-up files in the forms that agencies use, and on six published ones."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, outside

from bplab import datasets, read_counts
from bplab.errors import BplabError, ReadError, TooLargeError
from bplab.reading import SIZE_LIMIT

DAYS = [datetime.date(2020, 2, 26) + datetime.timedelta(k) for k in range(8)]
COUNTS = [3, 0, 870, 1204, 990, 12345, 7, 1000000]
CLEAN = pd.Series(COUNTS, pd.to_datetime(DAYS))


def text(day=str, number=str, separator=",", order=1, head=("date", "cases")):
    rows = [separator.join([day(d), number(n)]) for d, n in zip(DAYS, COUNTS, strict=True)]
    return "\n".join([separator.join(head), *rows[::order]]) + "\n"


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(file)
    return file


def assert_clean(found):
    assert found.tolist() == COUNTS
    assert list(found.index) == list(CLEAN.index)  # in pandas 2.2, equals compares the units too
    assert found.dtype == np.int64


FORMS = {
    "line ends": text().replace("\n", "\r\n"),
    "old line ends": text().replace("\n", "\r"),
    "doubled line ends": text().replace("\n", "\r\r\n"),
    "blank rows": text().replace("\n", "\n\n,\n"),
    "padding": text(separator="  ,  ").upper(),
    "tabs": text(separator="\t"),
    "bars": text(separator="|"),
    "spaces": text(separator="   "),
    "declared separator": "sep=;\n" + text(separator=";"),
    "newest first": text(order=-1),
    "no header": text().split("\n", 1)[1],
    "titles": "Cases, by day\nUpdated:,2020-05-03\n\n" + text(),
    "footers": text() + "Total,1015419\nSource: an agency, 2020\n",
    "units": text().replace("cases\n", "cases\n,(persons)\n"),
    "tags": text().replace("cases\n", "cases\n#date,#affected+infected\n"),
    "Markdown": text(separator=" | ").replace("cases\n", "cases\n:---|---:\n"),
    "total on top": text().replace("cases\n", "cases\nTotal,1015419\n"),
    "row numbers": CLEAN.rename_axis("date").reset_index(name="cases").to_csv(),
    "points": text(number=lambda n: f"{n:,}".replace(",", "."), separator=";"),
    "commas": text(number=lambda n: f'"{n:,}"'),
    "thin spaces": text(number=lambda n: f"{n:,}".replace(",", "\u202f")),
    "apostrophes": text(number=lambda n: f"{n:,}".replace(",", "’")),
    "decimal commas": text(number=lambda n: f"{n},00", separator=";"),
    "exponents": text(number=lambda n: f"{n:.8E}"),
    **{
        spelling: text(day=lambda d, s=spelling: d.strftime(s), separator=";")
        for spelling in (
            *(
                "%d.%m.%Y",
                "%m/%d/%y",
                "%Y/%m/%d",
                "%Y%m%d",
                "%d-%b-%y",
                "%A, %B %d, %Y",
                "%G-W%V-%u",
            ),
            *("%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 12:00:00 AM", "%Y年%m月%d日"),
        )
    },
    "German months": text(day=lambda d: f"{d.day}. {'Februar' if d.month == 2 else 'März'} 2020"),
    "day numbers": text(day=lambda d: str((d - datetime.date(1899, 12, 30)).days)),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(form):
    assert_clean(read_counts(FORMS[form].encode()))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((code, "Fälle") for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ("cp1251", "Случаи"),
        ("cp932", "感染者"),
    ],
)
def test_any_encoding(encoding, name):
    assert_clean(read_counts(text(head=("date", name)).encode(encoding), column=name.upper()))


def test_workbooks_buffers_and_uploads(tmp_path):
    rows = [
        ["A title"],
        [],
        [None, "Date", "Cases"],
        *([None, *row] for row in zip(DAYS, COUNTS, strict=True)),
    ]
    file = workbook([["Notes"]], rows)
    (tmp_path / "misnamed.csv").write_bytes(file.getvalue())
    upload = {"name": "a.xlsx", "content": file.getbuffer()}
    for source in (file, file, tmp_path / "misnamed.csv", upload, io.StringIO(text())):
        assert_clean(read_counts(source))
    with pytest.raises(ReadError, match="2 sheets"):
        read_counts(workbook(rows, rows))
    assert_clean(read_counts(workbook([[1], [2]], rows), sheet=3))


@pytest.mark.parametrize("name", ["flu1918", "flu2009", "sars2003", "bse", "hagelloch"])
def test_the_shipped_files(name):
    found, shipped = read_counts(ROOT / f"bplab/data/{name}.csv"), datasets.load(name)
    assert found.to_dict() == shipped.to_dict()


@pytest.mark.parametrize(
    "content",
    [
        "3\n950\n1200\n7",
        "cases\n3\n950\n1,200\n7\nTotal: 2,160",
        "3,950,1200,7",
        "3\n950\n1 200\n7\n",
    ],
)
def test_plain_numbers(content):
    assert read_counts(content.encode()).tolist() == [3, 950, 1200, 7]


def daily(*values):
    return "date,cases\n" + "".join(f"2020-03-{k + 2:02},{v}\n" for k, v in enumerate(values))


WEEKDAYS = "date,n\n" + "".join(
    f"{d:%F},{d.day % 3}\n" for d in pd.bdate_range("2020-03-02", periods=15)
)
STACKED = "date,age,n\n" + "".join(
    f"2020-03-0{d},{age},{n * d}\n"
    for d in (1, 2, 3)
    for age, n in (("all", 30), ("young", 10), ("old", 20))
)
LABELLED_ONCE = "at,day,n\nNorth,1,4\n,2,9\n,3,3\n,Total,16\nSouth,1,1\n,2,2\n,3,0"
DOUBTS = [
    (
        daily(5, "3 p", "9*", "4[1]", "2 (e)", "1²"),
        "Row 3 .* flag",
        {"flags": "ignore"},
        [5, 3, 9, 4, 2, 1],
    ),
    (
        daily("1,200 p", "950 p").replace(",1,200 p", ',"1,200 p"'),
        "flag",
        {"flags": "ignore"},
        [1200, 950],
    ),
    ("Year,Quarter,n\n2020,Q4,5\n2021,Q1,1", "Several", {"date": ["Year", "Quarter"]}, [5, 1]),
    ("week,n\n201452,4\n201453,9\n201501,3", "53 weeks", {"weeks": "mmwr"}, [4, 9, 3]),
    ("week,n\n2015-W51,4\n2015-W52,9\n2016-W01,3", "52 weeks", {"weeks": "mmwr"}, [4, 9, 3]),
    (
        "Year,Month,n\n2020,December,5\n2021,January,1",
        "Several",
        {"date": ["Year", "Month"]},
        [5, 1],
    ),
    (
        daily(*range(10, 110, 10), 99, 120, 0),
        "running",
        {"cumulative": False},
        [*range(10, 110, 10), 99, 120, 0],
    ),
    ("week,n\n51,4\n52,3\n1,5\n2,1", "starts again", {"date": False}, None),
    ("Jahr,Woche,n\n2018,52,4\n2019,1,3", "Several", {"date": ["Jahr", "Woche"]}, [4, 3]),
    ("SE,n\n202001,5\n202002,7\n202003,4", "could be a month", {"date_format": "%G%V"}, [5, 7, 4]),
    ("season,n\n2009/10,5\n2010/11,3", "seasons", {"date": False}, [5, 3]),
    (daily(5, 7) + "2020-03-04 (provisional),3", "Row 4", {"undated": "drop"}, [5, 7]),
    ("id,onset\n1,2020-03-01\n2,2020-03-01\n3,2020-03-02", "id", {"layout": "line-list"}, [2, 1]),
    ("date,n\n01/02/2020,4\n02/02/2020,5", "'01/02/2020'", {"dayfirst": True}, [4, 5]),
    (
        "date,n\n20-02-28,4\n20-02-29,5\n20-03-01,6",
        "year first",
        {"date_format": "%y-%m-%d"},
        [4, 5, 6],
    ),
    ("date,a,b\n2020-03-01,1,2\n2020-03-02,3,4", "Several columns", {"column": "b"}, [2, 4]),
    ("year,week,n\n2020,53,1\n2021,1,2", "Several columns", {"date": ["year", "week"]}, [1, 2]),
    (daily(1, 2) + "2020-03-03,5", "Rows 3 and 4", {"repeated": "sum"}, [1, 7]),
    (daily(1, 2) + "2020-03-03,5", "Rows 3 and 4", {"repeated": "last"}, [1, 5]),
    (STACKED, "Rows 2 and 3", {"where": {"age": "old"}}, [20, 40, 60]),
    (daily(1, 2) + "2020-03-05,5", "2020-03-03 is followed", {"missing": "zero"}, [1, 2, 0, 5]),
    (daily(1, "", 3), "Row 3 has no value", {"missing": "zero"}, [1, 0, 3]),
    ('n\n1\n""\n3', "Row 3 has no value", {"missing": "zero"}, [1, 0, 3]),
    (WEEKDAYS, "irregular", {"aggregate": "week"}, [5, 4, 6]),
    (daily(5, 2, -3, 4), "row 4", {"negative": "redistribute"}, [4, 0, 0, 4]),
    (daily(5, 2, -3, 4), "row 4", {"negative": "zero"}, [5, 2, 0, 4]),
    (daily(5, 2, -3, 4), "row 4", {"negative": "keep"}, [5, 2, -3, 4]),
    (daily(1, 2.6), "Row 3 .* fraction", {"fractions": "round"}, [1, 3]),
    (daily("1.200", "2.500"), "'1.200'", {"decimal": ","}, [1200, 2500]),
    (daily(1, 2, 4, 4, 9, 11, 12), "running", {"cumulative": True}, [1, 1, 2, 0, 5, 2, 1]),
    (daily(1, 2, 4, 4, 9, 11, 12), "running", {"cumulative": False}, [1, 2, 4, 4, 9, 11, 12]),
    (daily(1, 2) + "2020-03-32,5", "Row 4 .* not a possible", {"undated": "drop"}, [1, 2]),
    ("place,3/13/20,3/14/20\nA,4,6\nTotal,4,6", "headings", {"layout": "wide"}, [4, 6]),
    (
        "date,at\n2020-03-01,A\n2020-03-01,A\n2020-03-03,B",
        "No column",
        {"layout": "line-list"},
        [2, 0, 1],
    ),
    ("4\n1\n3\n2\n10", "Row 5 .* total", {"footer": 1}, [4, 1, 3, 2]),
    ("1,200\n2,300\n3,100", "one number or two", {"separator": ","}, [200, 300, 100]),
]


@pytest.mark.parametrize(("content", "cause", "option", "counts"), DOUBTS)
def test_a_doubt_is_named_and_its_remedy_settles_it(content, cause, option, counts):
    with pytest.raises(ReadError, match=cause) as caught:
        read_counts(content.encode())
    ((name, value),) = option.items()
    assert f"{name}={value!r}" in str(caught.value)
    if counts:
        assert read_counts(content.encode(), **option).tolist() == counts


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("date,cases\n", {}, "no rows"),
        (daily(1, "<5", 3), {}, "Row 3 .* not a number .* withheld"),
        (daily(1, "5 k", 3), {"flags": "ignore"}, "Row 3 .* not a number"),
        (daily(1, "5 bn", 3), {"flags": "ignore"}, "Row 3 .* not a number"),
        ("year,week,n\n2021,52,3\n2022,1,8\n,2,4", {"date": ["year", "week"]}, "Row 4 .* blank"),
        (daily(1, ": c", 3), {"flags": "ignore"}, "Row 3 has no value"),
        (LABELLED_ONCE, {"where": {"at": "North"}}, "Row 3 .* fill_down=True"),
        ("year,week,n\n2020,53,4\n2021,1,9\n,2,3\n,3,1", {"date": ["year", "week"]}, "fill_down"),
        ("at,day,n\nA,1,5\n,2,3\nA,3,6\n,4,2", {"where": {"at": "A"}}, "fill_down"),
        ("at,day,n\nA,1,5\n,1,3\nB,1,6\nA,2,1\n,2,2\nB,2,4", {"where": {"at": "A"}}, "fill_down"),
        ("week,n\n1-7 Mar,5\n8-14 Mar,3\n15-21 Mar,8", {}, "No column has dates"),
        ("week,n\n29 Mar - 4 Apr 2021,5\n26 Apr - 2 May 2021,3", {}, "No column has dates"),
        ("week,n\n1-7 March 2021,70\n8-9 March 2021,20", {}, "differ in length"),
        ("week,n\n2021-03-01 to 2021-03-07,7\n2021-03-02 to 2021-03-08,9", {}, "overlap"),
        (
            "week,n\n2021_01,7",
            {"date": "week", "weeks": "mmwr", "date_format": "%G_%V"},
            "leave it out",
        ),
        ("Date,,N,,S\n,a,b,a,b\n2021-03-01,1,2,3,4", {"column": "N a"}, "no column 'N a'"),
        ("week,n\n2015-W52,9\n2016-W01,3", {"weeks": "iso"}, "no row for 1"),
        ("week,n\n2015-W52,9\n2015-W53,3", {"weeks": "mmwr"}, "Row 3 .* not a possible"),
        (daily("1%", "2%"), {}, "percentage"),
        (daily(1, "1e30"), {}, "too large"),
        (daily(1, "1,200", 3), {}, "Row 3 has 3 cells"),
        (daily(1, '"2', 3, 4, 5), {}, "Row 3 .* never closed"),
        (daily(1, 2), {"column": "deaths"}, "no column 'deaths'"),
        (daily(1, 2), {"start": "2021-01-01"}, "Nothing lies"),
        (daily(1, 2), {"missing": "guess"}, "missing must be"),
        (daily(1, -5), {"negative": "redistribute"}, "exceed"),
        (STACKED, {"repeated": "sum"}, "twice"),
        ("day,sex,n\n1,M,1\n1,Total,9", {"repeated": "sum"}, "twice"),
        (
            "day,at,n\n1,A,1\n1,B,5\n2,A,9",
            {"repeated": "sum", "cumulative": True},
            "no row for day 2",
        ),
        ("place,2018,2019,2020*\nA,1,5,2", {"layout": "wide"}, "2020\\*"),
        ("id,onset\nA1,unknown\nA2,2020-03-01", {"layout": "line-list"}, "Row 2"),
        (STACKED, {"where": {"age": "infant"}}, "No row has 'infant'"),
        ("day,n\n1,1\n2,5\n999999999999,2", {"missing": "zero"}, "mistyped"),
        ("<!DOCTYPE html>", {}, "web page"),
        ("PK\x03\x04 and no more", {}, "damaged"),
    ],
)
def test_a_fault_is_named(content, options, cause):
    with pytest.raises(BplabError, match=cause):
        read_counts(content.encode(), **options)


def test_windows_groups_and_weeks():
    totals = daily(5, 4, 9, 12, 20).encode()
    assert read_counts(totals, cumulative=True, start="2020-03-04").tolist() == [5, 3, 8]
    parts = read_counts(STACKED.encode(), where={"AGE": ["Young", "old"]}, repeated="sum")
    assert parts.tolist() == [30, 60, 90]
    nine = daily(2, *[1] * 8).encode()
    assert read_counts(nine, aggregate="week", partial="keep").tolist() == [8, 2]
    whole = read_counts(nine, aggregate="week")
    assert whole.tolist() == [8]
    assert "incomplete week of 2020-03-09, with 2 cases" in " ".join(whole.attrs["steps"])
    monthly = read_counts(b"date,n\n2020-01-31,4\n2020-02-29,2\n2020-04-30,1", missing="zero")
    assert monthly.tolist() == [4, 2, 0, 1]


@pytest.mark.parametrize(
    ("content", "options", "counts"),
    [
        ("A title\ncountry,2000,2001,2002\nA,5,1,4", {"layout": "wide"}, [5, 1, 4]),
        ("at,lat,3/13/20,3/14/20\nA,1.5,5,1", {"layout": "wide"}, [5, 1]),
        ("Year,Month,n\n2020,January,5\n2020,February,1", {"date": ["year", "month"]}, [5, 1]),
        ("date,n\n2020年3月1日(日),5\n2020年3月2日(月),1\n2020年3月3日(火),4", {}, [5, 1, 4]),
        (LABELLED_ONCE, {"where": {"at": "North"}, "fill_down": True}, [4, 9, 3]),
        (LABELLED_ONCE, {"where": {"at": "South"}, "fill_down": True}, [1, 2, 0]),
        (LABELLED_ONCE, {"where": {"at": "North"}, "fill_down": False}, [4]),
        ("at,day,n\nA,1,4\nA,2,9\n,1,7\n,2,7", {"where": {"at": "A"}}, [4, 9]),
        ("at,2020,,2021\n,Nov,Dec,Jan\nA,5,1,4", {"layout": "wide"}, [5, 1, 4]),
        (
            "land,part,day,n\nChina,Hubei,1,5\n,,2,6\nItaly,,3,30\n,,4,80",
            {"where": {"part": "Hubei"}, "fill_down": True},
            [5, 6],
        ),
        (
            "Date,Cases,,Deaths\n,2020,2021,2020,2021\n2021-03-01,1,2,3,4",
            {"column": "Cases 2021"},
            [2],
        ),
        (",Cases\nDate,Male,Total\n2021-03-01,1,2", {"column": "Cases Total"}, [2]),
        (
            "year,quarter,n\n2020,3,2\n2020,4,5\n2021,2,1",
            {"date": ["year", "quarter"], "missing": "zero"},
            [2, 5, 0, 1],
        ),
        ('week,n\n"Mar 8-14, 2021",1\n"Mar 1-7, 2021",5', {}, [5, 1]),
        (daily(*[1] * 6, *[2, 1] * 3, 2), {"aggregate": "week", "weeks": "mmwr"}, [11]),
        ("at,X1.31.20,X2.1.20\nA,5,1", {"layout": "wide"}, [5, 1]),
        ("period,n\n2020-Q3,5\n2020-Q4,1\n2021-Q2,4", {"missing": "zero"}, [5, 1, 0, 4]),
        ("week,n\n2021-03-08/2021-03-14,1\n2021-03-01 to 2021-03-07,5", {}, [5, 1]),
        (daily("<5", 7, 6), {"start": "2020-03-03"}, [7, 6]),
        (daily(5, 3) + "2020-03-02,2", {"layout": "line-list", "column": "cases"}, [7, 3]),
        (
            daily(*[1, 2] * 15) + "".join(f"2020-04-{d:02},2\n" for d in range(1, 31)),
            {"aggregate": "month"},
            [60],
        ),
    ],
)
def test_other_kinds(content, options, counts):
    assert read_counts(content.encode(), **options).tolist() == counts


def test_merged_labels():
    book = openpyxl.load_workbook(
        workbook([["Region", "Day", "n"], ["North", 1, 5], [None, 2, 3], ["South", 1, 9]])
    )
    book.worksheets[1].merge_cells("A2:A3")
    book.save(file := io.BytesIO())
    assert read_counts(file, where={"Region": "North"}).tolist() == [5, 3]


def test_mmwr_weeks_are_the_sunday_weeks_that_hold_a_years_wednesdays():
    sundays = pd.date_range("2001-12-30", "2030-12-01", freq="7D")
    wednesdays = sundays + pd.Timedelta(days=3)
    weeks = {"MMWR Year": wednesdays.year, "MMWR Week": (wednesdays.day_of_year + 6) // 7}
    file = pd.DataFrame(weeks | {"n": sundays.day}).to_csv(index=False).encode()
    found = read_counts(file, date=list(weeks))
    assert list(found.index) == list(sundays)
    assert found.tolist() == sundays.day.tolist()
    assert read_counts(file, date=list(weeks), start="2015-W01").index[0].day == 4


def grouped(top, bottom):
    rows = [[str(day), 1, 2, n, 3] for day, n in zip(DAYS, COUNTS, strict=True)]
    return [["A title"], top, bottom, *rows]


KINDS = ["Cases", "Deaths"] * 2


@pytest.mark.parametrize("options", [{}, {"date": "Date"}])
@pytest.mark.parametrize(
    "rows",
    [
        grouped(["Date", "North", "", "South"], ["", *KINDS]),
        grouped(["", "North", "", "South"], ["Date", *KINDS]),
        grouped(["Date", "North", "North", "South", "South"], ["", *KINDS]),
        grouped(["Date", "North", "", "South"], ["Date", *KINDS]),
    ],
)
def test_a_header_of_two_rows(rows, options):
    lines = "\n".join(",".join(map(str, row)) for row in rows)
    for file in (lines.encode(), workbook(rows)):
        with pytest.raises(ReadError, match=r"'South Cases'.*'North Deaths'"):
            read_counts(file, **options)
        assert_clean(read_counts(file, column="south cases", **options))


def test_the_header_that_pandas_writes_for_groups():
    table = pd.concat({("A", "n"): CLEAN + 1, ("B", "n"): CLEAN}, axis=1).rename_axis("date")
    table.to_excel(file := io.BytesIO())
    for form in (file, table.to_csv().encode()):
        assert_clean(read_counts(form, date="date", column="B n"))


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_archives():
    packed = gzip.compress(text().encode())
    assert_clean(read_counts(packed))
    assert_clean(read_counts(zipped(a=text())))
    assert_clean(read_counts(zipped(a=workbook(zip(DAYS, COUNTS, strict=True)).getvalue())))
    with pytest.raises(ReadError, match="holds 'a', 'b'"):
        read_counts(zipped(a=text(), b=text()))
    with pytest.raises(ReadError, match="damaged"):
        read_counts(packed[:-9])
    with pytest.raises(ReadError, match="cannot be read"):
        read_counts(gzip.GzipFile(fileobj=io.BytesIO(packed[:-9])))


def test_the_size_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(SIZE_LIMIT + 1)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "huge.csv", "sheet.xml", compresslevel=1)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(bytes(10**6)) * 101)
    (tmp_path / "twice.zip").write_bytes(zipped(a=(tmp_path / "packed.xlsx").read_bytes()))
    for path in tmp_path.iterdir():
        with pytest.raises(TooLargeError, match="100,000,000"):
            read_counts(path)


PIECES = [
    "1",
    "20",
    "1.234",
    "-",
    ",",
    ",",
    ";",
    "\n",
    "\n",
    '"',
    " ",
    "date",
    "2020-03-01",
    "1/2/20",
    "2020-W53",
]


@pytest.mark.slow
@given(
    st.lists(st.lists(st.sampled_from(PIECES), max_size=25), min_size=10, max_size=10),
    st.sampled_from([None, "wide", "line-list"]),
)
def test_any_text_gives_counts_or_a_message(files, layout):
    for pieces in files:
        try:
            counts = read_counts("".join(pieces).encode(), layout=layout)
        except BplabError:
            continue
        assert counts.index.is_monotonic_increasing
        assert counts.min() >= 0


ECDC = {"column": "cases", "missing": "zero", "negative": "keep"}
JHU = {"layout": "wide", "cumulative": True, "repeated": "sum", "negative": "keep"}


@pytest.mark.parametrize(
    ("name", "options", "answer"),
    [
        ("denmark-daily.csv", {"column": "NewPositive"}, "1108 3400917 2020-01-27 2023-02-07"),
        ("ecdc-stacked.csv", ECDC | {"where": {"geoId": "IT"}}, "175 238499 2019-12-31 2020-06-22"),
        ("ecdc-stacked.csv", ECDC | {"where": {"geoId": "LT"}}, "175 1798 2019-12-31 2020-06-22"),
        (
            "jhu-wide-cumulative.csv",
            JHU | {"where": {"Country": "Italy"}},
            "103 210717 2020-01-22 2020-05-03",
        ),
        (
            "jhu-wide-cumulative.csv",
            JHU | {"where": {"Country": "Australia"}},
            "103 6822 2020-01-22 2020-05-03",
        ),
        (
            "germany-iso-weeks.tsv",
            {"column": "Fallzahl", "where": {"Altersgruppe": "00+"}},
            "338 1368191 2019-12-30 2026-06-15",
        ),
        (
            "sweden-workbook.xlsx",
            {"sheet": 1, "column": "Totalt_antal_fall"},
            "60 6078 2020-02-04 2020-04-03",
        ),
        ("cattle-line-list.csv", {"layout": "line-list"}, "32 36 2024-03-25 2024-04-25"),
    ],
)
def test_published_files(name, options, answer):
    counts = read_counts(outside("BPLAB_REAL_FILES") / name, **options)
    assert f"{len(counts)} {counts.sum()} {counts.index[0]:%F} {counts.index[-1]:%F}" == answer


@pytest.mark.parametrize(
    ("cumulative", "counts"), [(False, [4, 0, 6, 0, 9]), (True, [4, 0, 2, 0, 3])]
)
def test_blank_cells_and_absent_dates_are_counted_alike(cumulative, counts):
    data = b"date,n\n2020-03-01,4\n2020-03-02,\n2020-03-03,6\n2020-03-05,9"
    both = "1 blank cell and 1 time with no row"
    with pytest.raises(ReadError, match=f"Row 3 has no value .* 2 missing in all: {both}"):
        read_counts(data, cumulative=cumulative)
    with pytest.raises(ReadError, match=r"1 missing in all\."):
        read_counts(data, cumulative=cumulative, end="2020-03-03")
    found = read_counts(data, cumulative=cumulative, missing="zero")
    assert found.tolist() == counts
    assert f"Put 0 for {both}; 2 missing in all." in found.attrs["steps"]


def test_the_dates_align_with_those_of_pandas_whatever_their_unit():
    found = read_counts(text().encode())
    assert (found - CLEAN).tolist() == [0] * len(CLEAN)
    assert found.reindex(CLEAN.index).tolist() == CLEAN.tolist()
