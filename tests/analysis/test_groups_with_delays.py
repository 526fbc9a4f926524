"""Groups whose last counts are incomplete. All are simulated."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from triangles import CHANCES, known, whole

from bplab import analyse, analyse_groups, nowcast, plots
from bplab.errors import InputError

SERIAL, INFECTION = [0.2, 0.5, 0.3], [0, 0, 0.25, 0.5, 0.25]
RATES = {"up": 1.04, "down": 0.96}
CELLS = {name: whole(40, rate, 2000, seed=k) for k, (name, rate) in enumerate(RATES.items())}
TRIANGLES = {name: known(cells) for name, cells in CELLS.items()}
TABLE = pd.DataFrame({name: each.sum(axis=1) for name, each in TRIANGLES.items()})
DAYS = TABLE.index
FOUR_ERRORS = 4 / (2 * 1.96)  # as a share of the width of a 95 % interval


@pytest.fixture(scope="module")
def groups():
    return analyse_groups(TRIANGLES, serial=SERIAL, infection_delay=INFECTION)


def assert_near(row, column, truth):
    assert abs(row[column] - truth) <= FOUR_ERRORS * (row[f"{column}_high"] - row[f"{column}_low"])


@pytest.mark.slow
def test_each_row_is_that_of_the_groups_own_nowcast(groups):
    assert groups.date == DAYS[-1]
    for name, row in groups.to_frame().iterrows():
        now = nowcast(TRIANGLES[name], rng=0)
        alone = analyse(now, serial=SERIAL, infection_delay=INFECTION)
        assert groups[name].answer == alone.answer
        week = now.weekly.to_frame().iloc[-1][["reported", "median", "low", "high"]]
        assert row[["cases", "eventual", "eventual_low", "eventual_high"]].tolist() == week.tolist()
        assert (row["R_date"], row["R"]) == (DAYS[-4], alone.reproduction_number.value)
        assert_near(row, "eventual", CELLS[name].tail(7).sum().sum())
        assert_near(row, "growth", RATES[name])
        assert_near(row, "R", 1 / np.dot(SERIAL, RATES[name] ** -np.arange(1.0, 4)))


def test_the_page_the_json_and_the_figure_say_which_date_r_is_for(groups):
    page = " ".join(str(groups).split())
    assert "group reported eventual 95 % interval" in page
    assert "R is by the date of infection, in the week to 2024-02-06" in page
    assert "assumed to be complete" not in page
    found = json.loads(json.dumps(groups.to_dict(), allow_nan=False))
    assert (found["date"], found["R_date"]) == ("2024-02-09", "2024-02-06")
    assert found["groups"][0]["eventual"] == groups.to_frame().at["up", "eventual"]
    assert "in the week to 2024-02-06" in plots.groups(groups).axes[1].get_xlabel()


def test_the_forecasts_are_of_eventual_counts(groups):
    for name, row in groups.forecast(7, rng=0).iterrows():
        truth = (2000 * RATES[name] ** np.arange(40, 47)).sum()
        assert abs(row["median"] - truth) <= FOUR_ERRORS * (row["high"] - row["low"])
        assert "once all of their reports are in" in row["note"]


def test_a_column_that_stops_early_has_had_longer_for_its_reports():
    table = TABLE.assign(down=TABLE["down"].iloc[:-2])
    groups = analyse_groups(table, serial=SERIAL, delay=CHANCES, infection_delay=INFECTION)
    assert groups.date == DAYS[-3]
    assert groups["down"].nowcast.share[-3:] == pytest.approx([1, 0.9, 0.75])
    assert groups["up"].nowcast.share[-3:] == pytest.approx([0.75, 0.5, 0.2])
    for name, row in groups.to_frame().iterrows():
        assert row["cases"] == TABLE[name].iloc[-9:-2].sum()
        assert_near(row, "eventual", CELLS[name].iloc[-9:-2].sum().sum())
        assert_near(row, "growth", RATES[name])
        assert row["R"] == groups[name].reproduction_curve.weekly.value[34]
    assert groups.forecast(2, rng=0)["start"].tolist() == [DAYS[-1] + DAYS.freq, DAYS[-2]]


@pytest.mark.slow
def test_groups_that_fail_or_stop_do_not_hold_up_the_rest():
    rare = TRIANGLES["up"] * 0
    rare.iloc[[10, 20], 1] = 1
    given = {
        "weeks": known(whole(12, freq="7D")),
        "up": nowcast(TRIANGLES["up"], rng=5),
        "late start": TRIANGLES["down"].iloc[10:],
        "stopped": known(CELLS["down"].iloc[:20]),
        "rare": rare,
        "empty": TRIANGLES["up"] * 0,
        "negative": -TRIANGLES["up"],
        "numbered": TRIANGLES["up"].reset_index(drop=True),
    }
    groups = analyse_groups(given, start="2024-01-05")
    frame = groups.to_frame()
    assert (groups.date, groups["up"].nowcast) == (DAYS[-1], given["up"])
    assert frame.dropna(subset="growth").index.tolist() == ["up", "late start"]
    assert frame.at["up", "eventual"] == given["up"].weekly.median[-1]
    assert "run from 2024-01-05 to 2024-01-20" in frame.at["stopped", "note"]
    assert "too little to estimate growth" in frame.at["rare", "note"]
    causes = {"weeks": "line up", "empty": "no case", "negative": "negative", "numbered": "line up"}
    assert all(causes[name] in cause for name, cause in groups.failures.items())
    assert groups.failures.keys() == causes.keys()


@pytest.mark.slow
def test_without_a_delay_the_table_has_no_more_columns():
    assert not analyse_groups(TABLE).to_frame().filter(regex="eventual|R_date").size


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TRIANGLES, {"delay": CHANCES}, "its own delay"),
        (TRIANGLES, {"infection_delay": INFECTION}, "needs a serial interval"),
        (TRIANGLES["up"], {}, "is one triangle"),
        ({}, {}, "a Nowcast or a triangle for each group"),
        ({"up": TABLE["up"]}, {}, "For 'up': Its triangle must have a row"),
        (TABLE, {"delay": [0.5, 0.2]}, "must sum to 1"),
    ],
)
def test_the_callers_mistakes_are_refused(table, options, cause):
    with pytest.raises(InputError, match=cause):
        analyse_groups(table, **options)


@pytest.mark.slow
def test_other_processes_give_the_same(groups):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = analyse_groups(TRIANGLES, serial=SERIAL, infection_delay=INFECTION, executor=pool)
    assert found.to_dict() == groups.to_dict()
