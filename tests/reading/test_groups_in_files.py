"""`read_groups` gives each group what `read_counts` gives it, from one pass over the file."""

import pandas as pd
import pytest
from support import outside

from bplab import analyse_groups, read_counts
from bplab.errors import InputError, ReadError
from bplab.reading import _cells, _times, read_groups

STACKED = b"day,at,cases\n1,A,4\n1,B,7\n2,a,3\n3,A,5\n2,B,9\n3,B,2\n4,B,6\n"


def columns(table):
    return {name: table[name].dropna().astype(int).tolist() for name in table}


def test_stacked_and_wide_files_agree():
    wide = b"at,2024-01-01,2024-01-02,2024-01-03\nA,4,3,5\nB,7,9,2\n"
    expected = {"A": [4, 3, 5], "B": [7, 9, 2]}
    assert columns(read_groups(wide, "at", layout="wide")) == expected
    assert columns(read_groups(STACKED, "AT", end=3)) == expected


def test_the_file_and_its_dates_are_parsed_once(monkeypatch):
    calls = []
    for module, name in ((_cells, "rows"), (_times, "of_rows")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real, **k: calls.append(1) or f(*a, **k))
    assert len(read_groups(STACKED, "at").columns) == 2
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,C,4\n2,C,many", "not a number"),
        ("1,C,4\n2,C,-1", "negative"),
        ("1,C,4\n2,C,1\n4,C,3", "no row"),
        ("1,C,4\n1,C,1", "both have a count"),
        ("1,C,4\n3,C,1\n5,C,3", "not in step"),
        ("1,C,4", "only one count"),
    ],
)
def test_a_bad_group_leaves_the_others(rows, cause):
    table = read_groups(STACKED + rows.encode(), "at")
    assert columns(table) == {"A": [4, 3, 5], "B": [7, 9, 2, 6], "C": []}
    assert cause in str(table.attrs["unread"]["C"])
    assert cause in analyse_groups(table[["C"]]).failures["C"]


def test_the_whole_file_shows_the_order_of_day_and_month():
    file = b"date,at,cases\n01/02/2020,A,4\n02/02/2020,A,3\n13/02/2020,B,9\n14/02/2020,B,2\n"
    table = read_groups(file, "at")
    assert table.index.equals(pd.date_range("2020-02-01", "2020-02-14"))
    assert table["A"].iloc[:2].tolist() == [4, 3]


def test_months_stay_months():
    file = b"month,at,cases\n2020-01,A,4\n2020-02,A,3\n2020-04,B,9\n2020-05,B,2\n"
    assert read_groups(file, "at").index.month.tolist() == [1, 2, 3, 4, 5]


def test_each_group_of_a_line_list_runs_as_long_as_the_file():
    file = b"date,at\n2024-01-01,A\n2024-01-01,A\n2024-01-02,B\n2024-01-03,\n2024-01-04,B\n"
    table = read_groups(file, "at", layout="line-list")
    assert columns(table) == {"A": [2, 0, 0, 0], "B": [0, 1, 0, 1]}
    assert "Left out 1 row of no group." in table.attrs["steps"]


def test_a_footer_is_no_group():
    assert list(read_groups(STACKED + b",Total,36\n", "at")) == ["A", "B"]


def test_labels_written_once_are_asked_about():
    file = b"at,day,cases\nA,1,4\n,2,3\n,3,5\nB,1,7\n,2,9\n,3,2\n"
    with pytest.raises(ReadError, match="fill_down=True"):
        read_groups(file, "at")
    assert columns(read_groups(file, "at", fill_down=True)) == {"A": [4, 3, 5], "B": [7, 9, 2]}


def test_running_totals_are_a_doubt_about_the_file_with_advice_for_every_group():
    rows = [f"{day},{at},{k * day**2}" for day in range(1, 21) for k, at in enumerate("ZAB")]
    file = "\n".join(["day,at,cumulative", *rows, "1,C,5", "2,C,7", "4,C,9"]).encode()
    with pytest.raises(ReadError, match="running totals") as caught:
        read_groups(file, "at")
    assert caught.value.suggestion == {"cumulative": True, "missing": "zero"}
    assert not read_groups(file, "at", **caught.value.suggestion).attrs["unread"]


@pytest.mark.slow
def test_withheld_counts_warn_in_their_own_group():
    rows = [f"{day},A,{20 + day % 3}\n{day},B,{'<5' if day % 4 else 6}" for day in range(1, 21)]
    table = read_groups("\n".join(["day,at,cases", *rows]).encode(), "at", withheld="middle")
    result = analyse_groups(table)
    assert ["withheld" in " ".join(each.warnings) for each in result.values()] == [False, True]


def test_an_unknown_option_is_named():
    with pytest.raises(InputError, match="colum'"):
        read_groups(STACKED, "at", colum="cases")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "by", "options"),
    [
        ("ecdc-stacked.csv", "countriesAndTerritories", {"column": "cases", "missing": "zero"}),
        ("germany-iso-weeks.tsv", "Altersgruppe", {"column": "Fallzahl", "missing": "zero"}),
        (
            "jhu-wide-cumulative.csv",
            "Country",
            {"layout": "wide", "cumulative": True, "repeated": "sum"},
        ),
    ],
)
def test_published_files_agree_with_one_group_at_a_time(name, by, options):
    path, options = outside("BPLAB_REAL_FILES") / name, options | {"negative": "keep"}
    table = read_groups(path, by, **options)
    assert not table.attrs["unread"]
    for group in table.columns[:: 1 + len(table.columns) // 10]:
        alone = read_counts(path, where={by: group}, **options)
        assert table[group].dropna().to_dict() == alone.to_dict()
