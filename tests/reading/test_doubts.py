"""Files whose plainest reading is wrong, and how few attempts it takes to read one."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import outside

from bplab import analyse, read_counts, serial_interval
from bplab.cli import _shell, main
from bplab.errors import ReadError

INPUTS = Path(__file__).parent / "inputs"
NOISY = [34, 8, 51, 27, 63, 19, 45, 72, 30, 58, 11, 40]


def file(first="2023-03-06", every="D", **columns):
    table = pd.DataFrame(columns)
    table.insert(0, "date", pd.date_range(first, periods=len(table), freq=every))
    return table.to_csv(index=False).encode()


def refusal(source, **options):
    with pytest.raises(ReadError) as caught:
        read_counts(source, **options)
    return caught.value


@pytest.mark.parametrize(
    "name",
    ["age", "Age_years", "Alter", "tests", "new_tests", "NumberTested", "NIS5", "case_id", "Lat"],
)
def test_the_only_numbers_are_not_taken_if_their_name_is_not_that_of_counts(name):
    data = file(**{name: NOISY})
    assert name in refusal(data).cause
    assert read_counts(data, column=name).tolist() == NOISY


@pytest.mark.parametrize(
    "name",
    [
        "cases",
        "x",
        "Long Beach",
        "n per day",
        "positive_tests",
        "age 65+",
        "population",
        "imported",
        "Fallzahl",
    ],
)
def test_the_only_numbers_are_taken_if_nothing_speaks_against_them(name):
    assert read_counts(file(weekday=list("abcdefgabcde"), **{name: NOISY})).tolist() == NOISY


@pytest.mark.parametrize(
    "columns",
    [
        {"place": [4021] * 12},
        {"town": list("AB") * 6, "place": [4021, 4388] * 6},
        {"sex": list("FM") * 6, "days ill": NOISY},
    ],
)
def test_numbers_that_behave_as_a_code_or_describe_a_person_are_asked_about(columns):
    assert "No column seems" in refusal(file(**columns), repeated="sum").cause


def test_a_line_list_with_ages_is_offered_as_one():
    error = refusal(INPUTS / "line-list-with-age.csv", missing="zero")
    assert error.suggestion == {"layout": "line-list"}
    assert read_counts(INPUTS / "line-list-with-age.csv", **error.suggestion).sum() == 10


@pytest.mark.parametrize("name", ["cases", "x"])
def test_a_column_that_is_mostly_withheld_outranks_a_code(name):
    data = file(place=[4021] * 12, **{name: ["<5"] * 11 + [7]})
    assert refusal(data).suggestion == {"column": name, "withheld": "middle"}
    error = refusal(INPUTS / "withheld-beside-a-code.csv")
    assert "column 'cases' has '<5'" in str(error)


@pytest.mark.parametrize(
    ("cells", "low", "middle", "high"),
    [
        (["<5", 9], 0, 2, 4),
        (["<5", 0], 1, 2, 4),  # zeros are shown, so the withheld counts are not 0
        (["≤ 10", 19], 0, 5, 10),
        (["1-4", 9], 1, 2, 4),
        (["Less than 3", 9], 0, 1, 2),
    ],
)
def test_a_withheld_count_is_put_within_its_range(cells, low, middle, high):
    for how, value in {"low": low, "middle": middle, "high": high}.items():
        counts = read_counts(file(cases=cells), withheld=how)
        assert counts.tolist() == [value, cells[1]]
        assert f"the truth is {low} to {high}." in " ".join(counts.attrs["steps"])


@pytest.mark.slow
def test_the_analysis_shows_how_much_rests_on_withheld_counts():
    true = np.random.default_rng(0).poisson(2 * 1.1 ** np.arange(18))
    shown = [n if n >= 5 else "<5" for n in true]
    options = {"withheld": "middle", "cumulative": False}
    serial = serial_interval(3, 1.5)
    result = analyse(read_counts(file(cases=shown), **options), serial=serial)
    words = result.warnings[-1].rstrip(".").replace(",", "").split()
    assert words[0] == str((true < 5).sum())
    least, most = (float(words[words.index("growth") + k]) for k in (3, 5))
    for value in (0, 4):
        by_hand = read_counts(file(cases=np.where(true < 5, value, true)), cumulative=False)
        assert least - 5e-4 <= analyse(by_hand, serial=serial).growth.value <= most + 5e-4
    assert least < result.growth.value < most
    assert "R runs from" in result.warnings[-1]


def test_a_mistyped_year_is_asked_about():
    path = INPUTS / "mistyped-year.csv"
    assert "Row 508 of column 'onset' has '2032-03-26'" in refusal(path, layout="line-list").cause
    counts = read_counts(path, layout="line-list", distant="drop")
    assert (len(counts), counts.sum()) == (28, 506)
    assert len(read_counts(path, layout="line-list", distant="keep")) == 3309
    assert read_counts(path, layout="line-list", end="2023-04-02").equals(counts)


@pytest.mark.parametrize("year", ["2022", "2024", "2013", "2203"])
@pytest.mark.parametrize("options", [{"missing": "zero"}, {"missing": "zero", "aggregate": "week"}])
def test_so_is_one_among_daily_counts(year, options):
    data = file(cases=NOISY).replace(b"2023-03-10", f"{year}-03-10".encode())
    assert "Row 6 " in refusal(data, **options).cause
    kept = read_counts(data, distant="drop", partial="keep", **options)
    assert kept.sum() == sum(NOISY) - NOISY[4]


def test_sporadic_cases_and_two_outbreaks_are_not_mistyped():
    rng = np.random.default_rng(0)
    for days in (rng.exponential(100, 40).cumsum(), np.r_[rng.integers(30, size=50), 900:930]):
        dates = np.datetime64("2001-01-01") + days.astype(int)
        data = "\n".join(["onset", *map(str, dates)]).encode()
        assert read_counts(data, layout="line-list").sum() == len(days)


def test_an_outbreak_that_has_ended_is_extended_with_zeros(capsys):
    path = INPUTS / "line-list-ended.csv"
    short = read_counts(path, layout="line-list")
    counts = read_counts(path, layout="line-list", end="2023-04-02")
    assert counts.tolist() == short.tolist() + [0] * 16
    assert len(counts) == 28
    assert read_counts(path, layout="line-list", end="2999-01-01").equals(short)
    assert main(["fit", str(path), "--layout", "line-list", "--end", "2023-04-02"]) == 0
    assert "no case in the 16 days" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("data", "options", "first", "counts"),
    [
        (file(n=[5, 3]), {"start": "2023-03-04", "end": "2023-03-08"}, "03-04", [0, 0, 5, 3, 0]),
        (
            file(n=[5, 3], every="7D"),
            {"start": "2023-02-21", "end": "2023-03-26"},
            "02-27",
            [0, 5, 3, 0],
        ),
        (
            file(n=[5, 3], every="ME"),
            {"start": "2023-02-01", "end": "2023-05-31"},
            "02-01",
            [0, 5, 3, 0],
        ),
        (file(n=[5, 8]), {"cumulative": True, "end": "2023-03-08"}, "03-06", [5, 3, 0]),
        (file(n=[1] * 7), {"aggregate": "week", "end": "2023-03-21"}, "03-06", [7, 0]),
        (
            file(n=[5, 3]),
            {"aggregate": "week", "end": "2023-03-21", "layout": "line-list"},
            "03-06",
            [2, 0],
        ),
    ],
)
def test_so_is_a_file_whose_missing_rows_are_zeros(data, options, first, counts):
    found = read_counts(data, missing="zero", **options)
    assert (f"{found.index[0]:%m-%d}", found.tolist()) == (first, counts)


def test_other_files_are_not_extended():
    assert read_counts(file(n=[5, 3]), start="2023-03-01", end="2023-03-20").tolist() == [5, 3]


def test_zeros_from_before_the_file_are_no_history_for_r(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_bytes(file(cases=NOISY * 2))
    numbers = []
    for more in ([], ["--missing", "zero", "--start", "2023-03-06"]):
        assert main(["fit", str(path), "--serial", "flu", "--json", *more]) == 0
        numbers.append(json.loads(capsys.readouterr().out)["curves"]["R"])
    assert numbers[0] == numbers[1]


@pytest.mark.parametrize(
    ("options", "meant"),
    [
        ({"column": "csaes", "repeated": "sum"}, {"column": "cases"}),
        ({"date": ["dtae"], "repeated": "sum"}, {"date": ["date"]}),
        ({"where": {"contry": "Italy"}}, {"where": {"country": "Italy"}}),
        ({"where": {"country": "Itlay"}}, {"where": {"country": "Italy"}}),
        ({"where": {"country": "Korea"}}, {"where": {"country": "Korea, South"}}),
    ],
)
def test_a_near_match_is_offered(options, meant):
    data = b'date,country,cases\n2023-03-06,Italy,4\n2023-03-06,"Korea, South",5'
    assert refusal(data, **options).suggestion == meant


def test_all_the_doubts_come_at_once():
    rows = ["01/03/2023,5,2", "02/03/2023,<3,2", "04/03/2023,-1,3", "05/03/2023,7*,1"]
    data = "\n".join(["date,cases,tests", *rows]).encode()
    error = refusal(data)
    options = [doubt.remedies[0].option for doubt in (error, *error.later)]
    assert options == ["column", "dayfirst", "withheld", "flags", "missing", "negative"]
    assert read_counts(data, **error.suggestion).tolist() == [5, 0, 0, 0, 7]
    assert str(error).endswith("flags='ignore', missing='zero', negative='redistribute'.")


def test_no_options_are_suggested_if_they_would_fail():
    error = refusal(file(cases=[1, "x7", 3], tests=[4, 5, 6]))
    assert "not a number" in error.later[0].cause
    assert not error.suggestion


def second_attempt(capsys, *arguments):
    assert main(["fit", *map(str, arguments)]) == 2
    return capsys.readouterr().err.splitlines()[-1].strip()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
def test_the_command_keeps_the_flags_and_survives_the_shell(tmp_path, capsys):
    name = "-new $(cases) 'now'"
    (path := tmp_path / "my file.csv").write_bytes(file(tests=NOISY, **{name: NOISY}))
    command = second_attempt(capsys, path, "--json", "--serial-mean", 3, "--serial-sd", 1)
    words = subprocess.run(
        ["sh", "-c", command.replace("bplab", "printf '%s\\n'", 1)],
        capture_output=True,
        text=True,
        check=True,
    ).stdout.splitlines()
    assert main(words) == 0
    result = json.loads(capsys.readouterr().out)
    assert f"Took the counts from column {name!r}." in result["steps"]
    assert result["reproduction_number"]


@pytest.mark.parametrize(
    ("shell", "typed"), [("cmd", '"a&b $c\'s"'), ("powershell", "'a&b $c''s'")]
)
def test_the_shells_of_windows(monkeypatch, shell, typed):
    monkeypatch.setattr(_shell, "_shell", lambda: shell)
    assert _shell.quote("a&b $c's") == typed
    assert _shell.quote(r"C:\data\cases.csv") == r"C:\data\cases.csv"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("cattle-line-list.csv", 36),
        ("denmark-daily.csv", 3400917),
        ("germany-iso-weeks.tsv", 1368191),
        ("italy-national.csv", 4837804),
        ("zika-girardot.csv", 1936),
    ],
)
def test_a_published_file_takes_two_attempts(name, total, capsys):
    command = second_attempt(capsys, outside("BPLAB_REAL_FILES") / name, "--json")
    assert main(shlex.split(command)[1:]) == 0
    counts = json.loads(capsys.readouterr().out)["curves"]["count"]
    assert sum(counts) == total


@pytest.mark.parametrize(
    "name",
    ["ebola-totals.csv", "ecdc-stacked.csv", "germany-nowcast.csv", "jhu-wide-cumulative.csv"],
)
def test_a_published_file_with_several_series_gets_no_command(name, capsys):
    assert "does not show which" in second_attempt(capsys, outside("BPLAB_REAL_FILES") / name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "choice", "total"),
    [
        ("ebola-totals.csv", {"column": "Deaths_SierraLeone"}, 2977),
        ("ebola-totals.csv", {"column": "Cases_Nigeria"}, 20),
        ("ecdc-stacked.csv", {"where": {"geoId": "IT"}}, 238499),
        ("ecdc-stacked.csv", {"where": {"geoId": "LT"}}, 1798),
        ("jhu-wide-cumulative.csv", {"where": {"Country": "Italy"}}, 210717),
        ("jhu-wide-cumulative.csv", {"where": {"Country": "Australia"}}, 6822),
    ],
)
def test_the_first_refusal_names_all_that_another_choice_needs(name, choice, total):
    path = outside("BPLAB_REAL_FILES") / name
    error = refusal(path)
    offered = {}
    for doubt in (error, *error.later):
        for option, value, _ in doubt.remedies:
            offered.setdefault(option, value)
    needed = "column", "layout", "cumulative", "missing", "negative", "repeated"
    options = {k: offered[k] for k in needed if k in offered and offered[k] != "line-list"}
    assert read_counts(path, **options | choice).sum() == total
