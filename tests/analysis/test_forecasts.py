"""The forecast of an analysis: for each kind of series, in print, and from the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from PIL import Image

import bplab
from bplab import analyse, analyse_groups, cli, forecast, plots
from bplab._core.dated import DatedCounts
from bplab.errors import InputError, NoEstimateError

pytestmark = pytest.mark.usefixtures("shared_calls")

DAYS = pd.date_range("2024-01-01", periods=56, name="date")  # from a Monday to a Sunday
MEANS = 200 * 1.02 ** np.arange(70)
# With no noise, the true means must lie near the middle of the forecast, whatever the priors.
DAILY = pd.Series(MEANS[:56].round().astype(int), DAYS, name="cases")
SERIAL = bplab.serial_interval(4.7, 2.9)


def reported_on(is_open):
    """The same cases, each in the next report."""
    totals = DAILY.cumsum().where(is_open).ffill().fillna(0)
    return totals.diff().fillna(totals).astype(int)


def holds(ahead, truth):
    """Whether the central 80 % has the true means."""
    low, high = ahead.band(0.8)
    return bool(((low <= truth) & (truth <= high)).all())


@pytest.fixture(scope="module")
def analysis():
    return analyse(DAILY, serial=SERIAL)


@pytest.fixture(scope="module")
def ahead(analysis):
    return forecast(analysis, 16, rng=1)


def test_it_continues_the_counts_with_dates_and_weekdays(analysis, ahead):
    assert holds(ahead.weekly, MEANS[56:].reshape(2, 7).sum(axis=1))
    assert ahead.remark == ""
    assert (forecast(analysis, 16, rng=1).paths == ahead.paths).all()
    lines = repr(ahead).splitlines()
    assert lines[2].split()[:3] == ["Mon", "2024-02-26", f"{ahead.median[0]:,}"]
    assert lines[-1].split()[:3] == ["Sun", "2024-03-10", f"{ahead.weekly.median[1]:,}"]
    assert "Mon 2024-02-26" in ahead._repr_html_()


def test_the_weekly_totals_come_from_whole_paths():
    # Each day is 0 or 10, but every path has 30 or 40 in its week.
    paths = np.tile([[0, 10] * 4, [10, 0] * 4], (50, 1))
    daily = bplab.Forecast(paths, _counts=DatedCounts.of(DAILY, "counts"))
    assert daily.weekly.to_frame().to_numpy().tolist() == [[30, 30, 40]]
    assert daily.weekly.times.tolist() == [pd.Timestamp("2024-03-03")]
    assert daily.weekly.weekly is None
    assert bplab.Forecast(paths).weekly is None


@pytest.mark.parametrize("open_days", [[0, 1, 2, 3, 4], [2]])
@pytest.mark.parametrize("length", [56, 53])
def test_closed_weekdays_stay_closed(open_days, length):
    found = forecast(analyse(reported_on(DAYS.day_of_week.isin(open_days))[:length]), 7, rng=1)
    is_open = found.times.day_of_week.isin(open_days)
    assert found.paths.any(axis=0).tolist() == is_open.tolist()
    last = length + np.flatnonzero(is_open)[-1]
    assert holds(found.weekly, MEANS[last - 6 : last + 1].sum())
    assert found.remark == ""


def test_irregular_reports_get_a_remark(rng):
    assert "irregularly" in forecast(analyse(reported_on(rng.random(56) < 0.35)), 7, rng=1).remark


def test_counts_that_were_set_aside_do_not_pull_it_down():
    late = (DAILY * np.r_[np.ones(52), 0.8, 0.6, 0.3, 0.1]).astype(int)
    found = forecast(analyse(late), 7, rng=1)
    assert found.times[0] == pd.Timestamp("2024-02-26")
    assert holds(found, MEANS[56:63])
    assert "were set aside" in found.remark


@pytest.mark.parametrize("serial", [None, SERIAL])
def test_an_outbreak_that_is_over_stays_over(serial):
    counts = pd.Series(np.r_[(40 * np.exp(-((np.arange(30) - 14) ** 2) / 40)), [0] * 26], DAYS)
    found = forecast(analyse(counts.round(), serial=serial), 14, rng=1)
    assert not found.weekly.median.any()
    assert "no growth to continue" in found.remark


@pytest.mark.slow
@pytest.mark.parametrize(
    ("index", "serial", "first"),
    [
        (pd.date_range("2024-01-01", periods=12, freq="7D"), SERIAL, "2024-03-25"),
        (pd.date_range("2023-01-01", periods=12, freq="MS"), None, "2024-01-01"),
        (pd.period_range("2023-01", periods=12, freq="M"), None, "2024-01"),
        (pd.RangeIndex(5, 17, name="week"), None, "17"),
        (pd.RangeIndex(12), [0.5, 0.5], "12"),
        (pd.Index([*"abcdefghijkl"]), None, "+1"),
    ],
)
def test_steps_that_are_not_days(index, serial, first):
    means = 500 * 1.1 ** np.arange(19)
    result = analyse(pd.Series(means[:12].round(), index), serial=serial)
    found = forecast(result, 7, rng=1)
    assert holds(found, means[12:])
    assert found.weekly is None
    assert "Mon" not in repr(found)
    table = result.to_frame(found)
    assert str(table.index[12]).removesuffix(" 00:00:00") == first
    assert table["forecast"].dropna().tolist() == found.median.tolist()
    json.dumps(found.to_dict(), allow_nan=False)
    assert plots.analysis(result, forecast=found).png()
    assert plots.forecast(found, later=means[12:15]).png()


def test_imported_cases_go_on_infecting():
    # 50 imports a day and R = 0.5 keep the local cases at 50.
    local = imported = pd.Series(50, DAYS)
    found = forecast(analyse(local, serial=SERIAL, imported=imported), 14, rng=1)
    assert holds(found.weekly, 350)
    assert "imported ones go on" in found.remark


def test_superspreading_widens_the_band():
    def width(k):
        low, high = forecast(
            analyse(DAILY // 30, serial=SERIAL, superspreading=k), 7, rng=1
        ).weekly.band(0.5)
        return high - low

    assert width(0.1) > width(None)


@pytest.mark.slow
def test_far_ahead_the_paths_stop_at_the_largest_count():
    found = forecast(analyse([10, 30, 90]), 300, rng=0)
    assert found.paths.max() <= 2**53
    assert "and 265 more" in repr(found)


def test_bad_input(analysis, ahead):
    for options, cause in [
        ({"steps": 0}, "steps must be at least 1"),
        ({"steps": 1.5}, "steps must be a whole"),
        ({"steps": "7"}, "steps must be a number"),
        ({"paths": 0}, "paths must be at least 1"),
        ({"rng": -1}, "rng must be"),
        ({"uncertainty": False}, "always has its uncertainty"),
    ]:
        with pytest.raises(InputError, match=cause):
            forecast(analysis, **{"steps": 7} | options)
    with pytest.raises(bplab.errors.TooLargeError, match="fewer paths"):
        forecast(analysis, 10**6, paths=10**6)
    with pytest.raises(InputError, match=r"groups\[name\]"):
        forecast(analyse_groups(DAILY[:9].to_frame()), 7)
    with pytest.raises(NoEstimateError, match="No forecast"):
        forecast(bplab.Analysis(DAILY, (), None, (), 0.95), 7)
    for other in (ahead.weekly, forecast(analyse(DAILY[:20]), 7, rng=1)):
        with pytest.raises(InputError, match="must continue the counts"):
            analysis.to_frame(other)


def test_the_figures_put_it_after_the_counts(analysis, ahead):
    for figure in (plots.analysis(analysis, forecast=ahead), plots.forecast(ahead)):
        ax = figure.axes[0]
        (line,) = (line for line in ax.lines if line.get_label() == "forecast's median")
        assert line.get_xdata().tolist() == date2num(ahead.times).tolist()
        assert line.get_ydata().tolist() == ahead.median.tolist()
        assert ax.get_xlim()[1] > date2num(ahead.times[-1])
        assert ax.get_ylim()[1] >= ahead.band().high.max()


def test_a_long_series_is_cut_to_show_its_forecast():
    result = analyse([5, 12, 30, 41, 22, 9, 2] + [0] * 300)
    figure = plots.analysis(result, forecast=forecast(result, 5, rng=1))
    assert figure.axes[0].get_title("left") == "The last 120 of 307 steps"
    assert plots.analysis(result).axes[0].get_xlim()[0] < 0


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Run `bplab fit` on the daily counts, or with --by on them and two other groups."""
    monkeypatch.chdir(tmp_path)
    DAILY.to_csv("one.csv")
    table = pd.DataFrame({"north": DAILY, "south": DAILY[:-2] // 9, "none": 0 * DAILY})
    stacked = table.rename_axis(columns="region").stack().dropna()
    stacked.astype(int).rename("cases").to_csv("all.csv")

    def run(flags, status=0):
        file = "all.csv" if "region" in flags else "one.csv"
        assert cli.main(["fit", file, "--no-cumulative", *flags.split()]) == status
        return capsys.readouterr()[bool(status)]

    return run


def test_the_command_gives_the_librarys_forecast_in_each_form(fit, analysis, ahead):
    flags = "--serial-mean 4.7 --serial-sd 2.9 --forecast 16 --seed 1"
    assert repr(ahead) in fit(f"{flags} --csv out.csv --plot out.png")
    assert Image.open("out.png").size[0] == 1800
    table = pd.read_csv("out.csv", index_col="date")
    assert table["count"].dropna().tolist() == DAILY.tolist()
    assert table["forecast_high"].dropna().tolist() == ahead.band().high.tolist()
    assert table["forecast_week"].dropna().to_dict() == dict(
        zip(["2024-03-03", "2024-03-10"], ahead.weekly.median, strict=True)
    )
    found = json.loads(fit(f"{flags} --json --confidence-level 0.8"))
    assert found.keys() - analysis.to_dict().keys() == {"file", "steps", "forecast"}
    assert found["forecast"]["weekly"]["low"] == ahead.weekly.band(0.8).low.tolist()
    assert found["forecast"]["time"][0] == "2024-02-26"
    assert len(found["curves"]["time"]) == len(DAILY)


def test_the_same_command_gives_the_same_numbers(fit):
    assert fit("--forecast 3") == fit("--forecast 3") != fit("--forecast 3 --seed 5")


@pytest.mark.slow
def test_the_commands_backtest(fit):
    flags = "--backtest --start 2024-01-15"
    expected = bplab.backtest(DAILY["2024-01-15":], 14, rng=0)
    assert repr(expected) in fit(f"{flags} --csv out.csv --plot out.svg")
    scores = pd.read_csv("out.csv", index_col="date")["score"].dropna()
    assert scores.to_dict() == pytest.approx(
        dict(zip(["2024-02-04", "2024-02-11"], expected.scores["score"], strict=True)), rel=1e-5
    )
    found = json.loads(fit("--backtest --start 2024-02-05 --forecast 3 --json"))["backtest"]
    assert (found["steps"], len(found["origins"])) == (3, 1)


def test_the_serial_intervals_errors_reach_r(fit):
    flags = "--serial-mean 4.7 --serial-sd 2.9 --serial-mean-error 1 --serial-sd-error 0.5 --json"
    serial = bplab.serial_interval(4.7, 2.9, mean_error=1, sd_error=0.5)
    expected = analyse(DAILY, serial=serial).to_dict()["reproduction_number"]
    assert json.loads(fit(flags))["reproduction_number"] == expected


@pytest.mark.slow
def test_each_group_has_its_own_forecast(fit):
    north, south = json.loads(fit("--by region --forecast 7 --json --csv out.csv"))["groups"]
    alone = json.loads(fit("--where region=south --forecast 7 --json"))["forecast"]["weekly"]
    figures = {name: alone[name][0] for name in ("low", "median", "high")}
    assert south["forecast"] == {"start": "2024-02-24", "end": "2024-03-01", "note": ""} | figures
    table = pd.read_csv("out.csv", index_col="group")
    assert table["forecast_start"].dropna().tolist() == ["2024-02-26", "2024-02-24"]
    assert f"{north['forecast']['median']:,}" in fit("--by region --forecast 7")


def test_a_group_with_no_forecast_does_not_stop_the_rest(monkeypatch):
    groups = analyse_groups(pd.DataFrame({"a": [9, 14, 22, 30], "b": [50, 41, 30, 26]}))
    object.__setattr__(groups["a"], "_epidemic", None)
    table = groups.forecast(2, rng=0)
    assert table["median"].isna().tolist() == [True, False]
    page = str(groups._forecast_page(table, 2)).splitlines()
    assert page[2].split()[:3] == ["b", "4", "5"]
    assert page[3].startswith("- a: No forecast")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--forecast 0", "--forecast must be at least 1"),
        ("--forecast 7 --seed=-1", "--seed must be at least 0"),
        ("--serial flu --serial-sd-error 1", "--serial-sd-error needs --serial-mean"),
        ("--serial-mean 4 --serial-sd 2 --serial-mean-error 5", "--serial-mean-error must be at"),
        ("--by region --backtest", "--backtest is for one series"),
        ("--backtest --end 2024-01-20", "too short for a back-test"),
    ],
)
def test_bad_flags(fit, flags, cause, tmp_path):
    assert cause in fit(f"{flags} --csv out.csv", 2)
    assert not (tmp_path / "out.csv").exists()
