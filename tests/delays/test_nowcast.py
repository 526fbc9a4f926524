import json
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
from support import outside

from bplab import datasets, nowcast
from bplab._core.triangle import as_of
from bplab.estimators import chain_ladder
from tools.audit import nowcasts, triangles

LAW = np.array([0.3, 0.25, 0.2, 0.15, 0.1])


def known(cells, step="D"):
    table = pd.DataFrame(cells, pd.date_range("2024-01-01", periods=len(cells), freq=step))
    return as_of(table, table.index[-1])


def poisson(levels, law=LAW):
    return np.random.default_rng(0).poisson(np.outer(levels, law))


def codes(now):
    return [note.code for note in now.notes]


@pytest.mark.parametrize("step", ["D", "7D"])
def test_growth_does_not_shorten_the_delay(step):
    cells = poisson(1e4 * 1.15 ** np.arange(40))
    now = nowcast(known(cells, step), rng=0)
    np.testing.assert_allclose(now.delay, LAW, atol=0.005)
    np.testing.assert_allclose(now.share[-5:], LAW.cumsum()[::-1], atol=0.005)
    assert now.band().covers(cells.sum(axis=1)).all()


def test_complete_dates_keep_their_counts_and_no_date_loses_any():
    now = nowcast(triangle := known(poisson(np.full(200, 20))), paths=50, rng=0)
    assert now.paths.shape == (50, 200)
    assert (now.paths[:, :-4] == triangle.sum(axis=1).to_numpy()[:-4]).all()
    assert (now.paths >= now.reported).all()


def test_a_seed_repeats_the_paths_and_does_not_move_the_shares():
    triangle = known(poisson(np.full(30, 20)))
    first, again, other = (nowcast(triangle, paths=20, rng=seed) for seed in (1, 1, 2))
    assert (first.paths == again.paths).all()
    assert (first.paths != other.paths).any()
    assert (first.share == other.share).all()


@pytest.mark.slow
def test_the_weekly_totals_add_up_each_path():
    now = nowcast(as_of(datasets.load("germany_covid_triangle"), "2021-08-24"), rng=0)
    assert (now.weekly.paths[:, -1] == now.paths[:, -7:].sum(axis=1)).all()
    assert now.weekly.times[-1] == now.times[-1]
    assert now.weekly.paths[:, -1].var() > 2 * now.paths[:, -7:].var(axis=0).sum()
    assert json.loads(json.dumps(now.to_dict()))["weekly"]["reported"][-1] == 1150


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["200 cases a day", "a case in two days", "one release a week", "reports in batches"]
)
def test_the_last_weeks_total_is_covered(kind):
    runs, rngs = 20, map(np.random.default_rng, range(20))
    enough = runs * (0.95 - 4 * np.sqrt(0.95 * 0.05 / runs))
    covered = accumulate(int(nowcasts.last_week(triangles.KINDS[kind](r), r)[0]) for r in rngs)
    assert any(so_far >= enough for so_far in covered)  # later runs could not change the verdict


@pytest.mark.slow
def test_a_closed_weekend_is_no_fall():
    full = triangles.triangle(
        np.full(98, 300), np.random.default_rng(0), 2, open_days=[1] * 5 + [0] * 2
    )
    for date in full.index[-7:]:
        assert nowcast(as_of(full, date), paths=400, rng=0).band(0.99).covers(300)[-3:].all()


def test_a_holiday_on_the_last_day_is_no_fall():
    triangle = known(poisson(np.full(60, 300)))
    for delay in range(5):
        triangle.iloc[-1 - delay, delay] = 0
    # The reports that were due today are taken to be lost, which leaves 70 % of the last date's.
    assert nowcast(triangle, rng=0).median[-1] == pytest.approx(210, rel=0.15)


def test_three_releases_are_enough():
    cells = poisson(np.full(30, 2000))
    triangle = known(cells)
    for row in range(27):
        first = min(27 - row, 4)
        triangle.iloc[row, : first + 1] = [np.nan] * first + [cells[row, : first + 1].sum()]
    now = nowcast(triangle, rng=0)
    np.testing.assert_allclose(now.delay, LAW, atol=0.03)
    assert now.band().covers(cells.sum(axis=1)).all()


def test_reports_that_all_come_the_next_day_by_weekly_release():
    cells = np.zeros((70, 21))
    cells[np.arange(70), 7 - (np.arange(70) + 1) % 7] = poisson(np.full(70, 3000), [1])[:, 0]
    now = nowcast(known(cells), rng=0)
    low, high = now.band()
    assert low[-1] < 3000 < high[-1] < 30_000
    assert now.share[-2] > 0.99


@pytest.mark.parametrize("silence", [30, 200])
def test_nothing_is_expected_after_an_outbreak(silence):
    now = nowcast(known(poisson(np.r_[np.full(40, 200), np.zeros(silence)])), rng=0)
    assert not now.median[-10:].any()
    assert now.delay.sum() == pytest.approx(1)


@pytest.mark.parametrize(("date", "doubtful"), [("2011-05-29", True), ("2011-06-10", False)])
def test_a_young_outbreak_is_doubted(date, doubtful):
    now = nowcast(as_of(datasets.load("stec_triangle"), date), rng=0)
    assert ("MostlyToCome" in codes(now)) == doubtful


TOO_HIGH = pytest.mark.xfail(reason="The delays shortened: 28 came, not 32 or more.", strict=True)
AT_THE_EDGE = pytest.mark.xfail(reason="140 came, and the band begins at about 141.", strict=False)


@pytest.mark.parametrize(
    "date",
    [
        pytest.param("2011-06-02", marks=AT_THE_EDGE),
        "2011-06-06",
        pytest.param("2011-06-10", marks=TOO_HIGH),
    ],
)
def test_the_last_week_of_the_stec_outbreak_is_covered(date):
    full = datasets.load("stec_triangle")
    week = nowcast(as_of(full, date), rng=0).weekly
    assert week.band().covers(full.loc[:date].iloc[-7:].sum().sum())[-1]


@pytest.mark.slow
def test_the_stec_outbreak_is_of_the_chain_ladders_order():
    """Both are too high, since the delays shortened. Silent days must not upset the fit."""
    for date in pd.date_range("2011-06-03", "2011-06-12"):
        triangle = as_of(datasets.load("stec_triangle"), date)
        ladder = np.nansum(chain_ladder(triangle).eventual[-7:])
        assert nowcast(triangle, paths=400, rng=0).weekly.median[-1] < 10 * ladder


@pytest.fixture(scope="module")
def hub():
    outside("BPLAB_FORECAST_HUB")
    return nowcasts.hub_scores(every=5).loc[:, "wis":].mean()


@pytest.mark.slow
def test_every_fifth_date_of_the_hubs_task_beats_the_best_teams_mean(hub):
    assert hub["wis"] < 124.7


@pytest.mark.slow
def test_the_hubs_targets_are_covered(hub):
    assert hub["covered_95"] >= 0.9
