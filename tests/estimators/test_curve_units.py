"""Units and labels: the same counts and serial interval give the same R in any container."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from bplab import analyse, datasets, serial_interval
from bplab.errors import InputError
from bplab.estimators import growth_curve, growth_trend, reproduction_curve, reproduction_windows

BOTH = pytest.mark.parametrize("method", [reproduction_windows, reproduction_curve])
SERIAL, DAILY_GROWTH = serial_interval(2.6, 1.5), 1.05
WEEKS = pd.date_range("2024-01-01", periods=14, freq="7D")
WEEKLY = pd.Series(np.round(2000 * DAILY_GROWTH ** (7 * np.arange(14))), WEEKS, name="north")
TABLE = pd.DataFrame({"north": WEEKLY, "south": 5000})

CONTAINERS = {
    "row": lambda series: series.to_frame().T,
    "column": lambda series: series.to_frame(),
}
REBUILT = {
    "values and index": lambda s: pd.Series(s.values, s.index),
    "slice": lambda s: s.iloc[:20],
    "mask": lambda s: s[s > 1e-6],
    "arithmetic": lambda s: (2 * s + s) / 3,
    "pickle": lambda s: pickle.loads(pickle.dumps(s)),
    "deep copy": copy.deepcopy,
    "reindexed": lambda s: s.reindex(range(1, 40), fill_value=0),
    "through a table": lambda s: s.to_frame("p")["p"],
    "named for days": lambda s: s.rename_axis("Lag (days)"),
    "timedeltas": lambda s: s.set_axis(pd.to_timedelta(list(s.index), unit="D")),
}


def euler_lotka(serial, growth=DAILY_GROWTH):
    return 1 / (serial.to_numpy() @ growth ** -np.arange(1.0, len(serial) + 1))


def codes(estimate):
    return {note.code for note in estimate.notes} & {"SerialUnitUnknown", "StepUnknown"}


@pytest.mark.parametrize("serial", [SERIAL, datasets.load("flu_serial_interval")])
@pytest.mark.parametrize("change", REBUILT)
def test_the_unit_travels_with_the_index(serial, change):
    assert (serial.index.name, serial.attrs["unit"]) == ("lag", "day")
    bare = pd.Series(serial.values, serial.index)
    assert not bare.attrs
    curve = reproduction_windows(WEEKLY, REBUILT[change](bare))
    assert curve.value[-1] == pytest.approx(euler_lotka(serial), rel=2e-3)
    assert not codes(curve)


def test_an_index_named_for_weeks():
    serial = pd.Series([1.0], pd.Index([1], name="weeks"))
    assert reproduction_windows(WEEKLY, serial).value[-1] == pytest.approx(1.05**7, rel=1e-3)
    with pytest.raises(InputError, match="in weeks"):
        reproduction_windows(datasets.load("flu2009"), serial)


def test_a_unit_that_a_caller_puts_in_attrs_is_used():
    serial = pd.Series(SERIAL.to_numpy(), list(SERIAL.index))
    serial.attrs["unit"] = "day"
    assert reproduction_windows(WEEKLY, serial).value[-1] == pytest.approx(
        euler_lotka(SERIAL), 2e-3
    )


def test_timedeltas_must_be_whole_days():
    with pytest.raises(InputError, match="in days"):
        reproduction_windows(WEEKLY, pd.Series([0.5, 0.5], pd.to_timedelta([24, 36], unit="h")))


@BOTH
@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_a_table_gives_the_r_of_its_series(method, container):
    imported = WEEKLY // 4
    for given, cases in ((None, 1), (imported, 1.25)):
        alone = method(WEEKLY, SERIAL, imported=given)
        assert alone.value[-1] == pytest.approx(euler_lotka(SERIAL) / cases, rel=0.01)
        for arrivals in [None] if given is None else [given, container(given.rename("abroad"))]:
            found = method(container(WEEKLY), SERIAL, imported=arrivals)
            pd.testing.assert_frame_equal(
                found.to_frame(method="calibrated").loc["north"],
                alone.to_frame(method="calibrated"),
                check_freq=False,
            )


@pytest.mark.parametrize("method", [growth_curve, growth_trend])
@pytest.mark.parametrize("table", [TABLE, TABLE.T])
def test_the_growth_of_each_series_of_a_table(method, table):
    law = {"serial": SERIAL, "superspreading": 0.5}
    frame = method(table, **law).to_frame()
    for name, growth in (("north", DAILY_GROWTH**7), ("south", 1)):
        assert frame.loc[name, "value"].to_numpy() == pytest.approx(growth, rel=0.02)
        np.testing.assert_array_equal(frame.loc[name], method(TABLE[name], **law).to_frame())


def test_a_table_by_day_has_its_weekdays_taken_out():
    days = pd.date_range("2024-01-01", periods=28)
    y = pd.Series(np.where(days.day_of_week < 5, 1000, 300), days)
    assert growth_curve(y.to_frame("a")).weekly.to_frame().loc["a", "value"].to_numpy() == (
        pytest.approx(1, abs=0.01)
    )


@BOTH
def test_the_series_are_named_in_print(method):
    curve = pickle.loads(pickle.dumps(method(TABLE.assign(empty=0), SERIAL)))
    for page in (repr(curve), curve._repr_html_()):
        assert all(words in page for words in ("north, 2024-04-01", "south, 2024-04-01", "empty"))


def test_an_array_gives_a_frame_with_numbered_series():
    curve = reproduction_windows(TABLE.T.to_numpy(), [1])
    assert curve.to_frame().loc[(1, 13), "value"] == pytest.approx((1 + 35_000) / (0.2 + 35_000))


@BOTH
def test_imported_cases_are_matched_by_name_and_time(method):
    imported = pd.DataFrame({"south": 5000, "north": 0}, WEEKS)
    latest = method(TABLE, SERIAL, imported=imported).value[:, -1]
    assert latest == pytest.approx([euler_lotka(SERIAL), 0.5], rel=0.01)
    with pytest.raises(InputError, match="same series"):
        method(TABLE, SERIAL, imported=imported.rename(columns={"north": "east"}))
    with pytest.raises(InputError, match="same times"):
        method(TABLE, SERIAL, imported=imported.shift(7, freq="D"))


@pytest.mark.parametrize(
    "method",
    [
        reproduction_windows,
        reproduction_curve,
        lambda y, serial: growth_trend(y, serial=serial, superspreading=1),
    ],
)
@pytest.mark.parametrize(
    ("y", "serial", "expected"),
    [
        (WEEKLY, [0.5, 0.5], {"SerialUnitUnknown"}),
        (WEEKLY.to_numpy(), SERIAL, {"StepUnknown"}),
        (WEEKLY, SERIAL, set()),
        (WEEKLY, serial_interval(2, 1, unit="step"), set()),
        (WEEKLY.to_numpy(), [0.5, 0.5], set()),
        (WEEKLY.reset_index(drop=True).rename_axis("day"), [0.5, 0.5], set()),
    ],
)
def test_an_unknown_unit_is_noted_where_it_matters(method, y, serial, expected):
    assert codes(method(y, serial)) == expected


def test_an_analysis_is_the_same_with_a_rebuilt_interval():
    for y in (WEEKLY, datasets.load("flu2009")):
        rebuilt = analyse(y, serial=pd.Series(SERIAL.values, SERIAL.index))
        assert rebuilt.to_dict() == analyse(y, serial=SERIAL).to_dict()


def test_an_analysis_does_not_depend_on_the_wording_of_a_note(monkeypatch):
    y, serial = datasets.load("flu1918").iloc[35:41], serial_interval(8, 3)
    monkeypatch.setattr("bplab._latent.notes.HistoryExtrapolated.text", "Reworded.")
    assert "the series is so short" in " ".join(analyse(y, serial=serial).answer)


def test_an_interval_that_was_added_up_by_week_is_not_taken_for_one_in_days():
    daily = serial_interval(9, 4)
    rebuilt = pd.Series(daily.values, daily.index)
    weekly = rebuilt.groupby((rebuilt.index - 1) // 7 + 1).sum()
    counts = pd.Series(40 + 6 * np.arange(12), pd.date_range("2024-01-01", periods=12, freq="7D"))
    curve = reproduction_windows(counts, weekly, window=2)
    by_step = reproduction_windows(counts, weekly.tolist(), window=2)
    np.testing.assert_array_equal(curve.value, by_step.value)
    assert "SerialUnitUnknown" in [note.code for note in curve.notes]
    shortened = (rebuilt[:20] / rebuilt[:20].sum()).round(3)
    assert reproduction_windows(counts, shortened, window=2).value[-1] == pytest.approx(
        reproduction_windows(counts, daily, window=2).value[-1], abs=0.01
    )


def test_weekly_periods_with_a_gap_are_still_weeks_and_the_analysis_warns_of_the_gap():
    weeks = pd.period_range("2024-01-01", periods=13, freq="W")
    counts, serial = 200 + 12 * np.arange(12), serial_interval(9, 4)
    even, gapped = (
        analyse(pd.Series(counts, w), serial=serial) for w in (weeks[:12], weeks.delete(4))
    )
    assert gapped.reproduction_number.value == even.reproduction_number.value
    assert even.warnings == ()
    (warning,) = gapped.warnings
    assert "2024-01-22/2024-01-28 is followed by 2024-02-05/2024-02-11" in warning
