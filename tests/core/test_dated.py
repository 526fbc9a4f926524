"""Which way time runs in a table, and the times that follow a series."""

import datetime

import numpy as np
import pandas as pd
import pytest

from bplab._core.dated import DatedCounts
from bplab.errors import InputError
from bplab.estimators import harris

NORTH, SOUTH = [100, 105, 110, 116], [240, 252, 265, 278]
DAYS = pd.date_range("2024-02-27", periods=4)
SEASONS = pd.Index([2020, 2021], name="year")
TIMES = {
    "dates": DAYS,
    "periods": pd.period_range("2024-01", periods=4, freq="M"),
    "text": DAYS.strftime("%Y-%m-%d"),
    "Python's dates": pd.Index(DAYS.date),
    "elapsed": pd.timedelta_range("0D", periods=4),
    "weeks": pd.RangeIndex(5, 9, name="Week"),
    "onset": pd.Index([1, 2, 3, 4], name="day of onset"),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("names", [["north", "south"], [1001, 1005], ["A1", "B1"]])
def test_time_runs_along_the_axis_that_is_labelled_as_time(times, names):
    down = pd.DataFrame(dict(zip(names, [NORTH, SOUTH], strict=True)), times)
    for table in (down, down.T):
        counts = DatedCounts.of(table, "z")
        assert counts.values.tolist() == [NORTH, SOUTH]
        assert list(counts.groups) == names
        assert counts.times.equals(times)
        assert not counts.notes


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("names", [[0, 1], ["site 1", "site 2"]])
def test_numbered_columns_beside_evenly_spaced_times_are_series_with_a_note(times, names):
    counts = DatedCounts.of(pd.DataFrame(np.transpose([NORTH, SOUTH]), times, names), "z")
    assert counts.values.tolist() == [NORTH, SOUTH]
    assert [note.code for note in counts.notes] == ["TimeRunsDown"]


@pytest.mark.parametrize(
    "times", [TIMES[k] for k in ("dates", "periods", "text", "Python's dates")]
)
def test_every_kind_of_date_is_checked_for_order_and_gaps(times):
    table = pd.DataFrame({"north": NORTH, "south": SOUTH}, times)
    for faulty in (table[::-1], table[::-1].T, table["north"][::-1], table.iloc[[0, 2, 3]]):
        with pytest.raises(InputError, match="equal steps"):
            DatedCounts.of(faulty, "z")
    across = DatedCounts.of(table.iloc[[0, 2, 3]].T, "z")
    assert [note.code for note in across.notes] == ["UnevenTimes"]
    assert across.next_times(1) is None


@pytest.mark.parametrize(
    "columns", [pd.bdate_range("2024-01-04", periods=4), pd.Index([51, 52, 1, 2], name="week")]
)
def test_working_days_and_weeks_across_a_new_year_are_successive_steps(columns):
    fit = harris(pd.DataFrame([NORTH, SOUTH], columns=columns))
    assert fit.value == pytest.approx([331 / 315, 795 / 757])
    assert "do not increase in equal steps" in fit.remark


@pytest.mark.parametrize("rows", [None, pd.Index([7, 9], name="plot"), ["a", "b"]])
def test_numbered_columns_are_times_as_in_an_array(rows):
    counts = DatedCounts.of(pd.DataFrame([NORTH, SOUTH], rows), "z")
    assert counts.values.tolist() == [NORTH, SOUTH]
    assert not counts.notes


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (None, ["Z0", "Z1", "Z2", "Z3"]),
        (None, ["first", "second", "third", "fourth"]),
        (SEASONS, DAYS),
        (SEASONS, None),
        (SEASONS, ["Jan", "Feb", "Mar", "Apr"]),
        (SEASONS, ["week 1", "week 2", "week 3", "week 4"]),
    ],
)
def test_a_table_that_could_run_either_way_runs_across_and_says_so(rows, columns):
    fit = harris(pd.DataFrame([NORTH, SOUTH], rows, columns))
    assert fit.value == pytest.approx([331 / 315, 795 / 757])
    assert fit.notes[0].code == "TimeRunsAcross"
    assert repr(fit).count("Each row of the table was taken as a series") == 1


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (pd.DataFrame({"north": NORTH, "south": [1, -2, 3, 4]}, DAYS), "south.*2024-02-28.*negat"),
        (pd.DataFrame({"north": NORTH, "south": [1, 2, None, 4]}, DAYS), "south.*02-29.*missing"),
        (pd.DataFrame({"north": NORTH}, DAYS).drop(DAYS[1]), "equal steps"),
        (pd.DataFrame({"north": NORTH}, DAYS[::-1]), "equal steps"),
        (pd.DataFrame({"when": DAYS, "north": NORTH}), r"set_index\('when'\)"),
        (pd.DataFrame({"north": [1], "south": [2]}, DAYS[:1]), "too short"),
        (pd.DataFrame(), "too short"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(table, words):
    with pytest.raises(InputError, match=words):
        DatedCounts.of(table, "z")


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-02-25", periods=7),
        pd.date_range("2023-12-04", periods=7, freq="7D", name="week"),
        pd.date_range("2024-03-27", periods=7, tz="Europe/London"),
        pd.date_range("2024-03-30 21:00", periods=7, freq="h", tz="Europe/London"),
        pd.date_range("2023-11-01", periods=7, freq="MS"),
        pd.date_range("2023-11-30", periods=7, freq="ME"),
        pd.date_range("2023-01-01", periods=7, freq="QS"),
        pd.date_range("2019-01-01", periods=7, freq="YS"),
        pd.period_range("2023-12-04", periods=7, freq="W"),
        pd.timedelta_range("0D", periods=7),
        pd.RangeIndex(0, 14, 2, name="day"),
    ],
    ids=lambda times: str(getattr(times, "freqstr", "numbers")),
)
def test_the_next_times_continue_the_calendar(times):
    known = pd.Index(list(times[:4]), name=times.name)  # with no frequency to go by
    ahead = DatedCounts.of(pd.Series(NORTH, known), "z").next_times(3)
    assert list(ahead) == list(times[4:])
    assert ahead.name == times.name


def test_dates_in_text_continue_as_dates():
    for times in (TIMES["text"], TIMES["Python's dates"]):
        (ahead,) = DatedCounts.of(pd.Series(NORTH, times), "z").next_times(1)
        assert ahead.date() == datetime.date(2024, 3, 2)


@pytest.mark.parametrize("data", [NORTH, np.array(NORTH), pd.Series(NORTH, list("abcd"))])
def test_counts_without_times_have_no_next_ones(data):
    assert DatedCounts.of(data, "z").next_times(2) is None


def test_places_that_begin_like_months_are_not_times():
    places = {"Marseille": NORTH, "Montpellier": SOUTH, "Augsburg": NORTH}
    counts = DatedCounts.of(pd.DataFrame(places, DAYS), "z")
    assert list(counts.groups) == list(places)
    assert not counts.notes


@pytest.mark.parametrize("months", ["Sept. Oct. Nov. Dec.", "May June July August"])
def test_seasons_by_month_run_across(months):
    counts = DatedCounts.of(pd.DataFrame([NORTH, SOUTH], SEASONS, months.split()), "z")
    assert counts.values.tolist() == [NORTH, SOUTH]
