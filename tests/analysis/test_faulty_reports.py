"""`bplab fit` on made-up reports with known faults, and `analyse` on simulated ones."""

import json
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import FALSE_ALARM

from bplab import analyse, cli, datasets, plots, read_counts, serial_interval
from bplab._latent import checking
from bplab._latent.observations import Observations
from bplab._latent.reports import Reports
from bplab.analysis._incomplete import incomplete_end
from bplab.errors import InputError
from tools.audit import curves, late_reports
from tools.audit.epidemics import FLU, epidemic, growth_of, reported, steady

INPUTS = Path(__file__).parent / "inputs"
SERIAL = datasets.load("flu_serial_interval")


@pytest.fixture
def fit(capsys):
    def run(name, options=""):
        assert cli.main(["fit", str(INPUTS / name), "--json", *options.split()]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def covers(figures, truth, width):
    return figures["low"] < truth < figures["high"] < figures["low"] + width


def kinds(analysis):
    return [fault.kind for fault in analysis.faults]


def figures_of(reading):
    """The growth factor in a sentence that gives the other reading, and any R."""
    percent = re.search(r"growth was (\S+) %", reading)[1].replace("−", "-")
    return 1 + float(percent) / 100, *map(float, re.findall(r"R was (\S+)", reading))


def dated(counts):
    return pd.Series(counts, pd.date_range("2023-03-06", periods=len(counts)))


@pytest.mark.parametrize(
    ("name", "options", "fault", "named"),
    [
        ("clean", "", None, ""),
        ("last-day-zero", "", "incomplete end", "2023-04-16"),
        ("last-days-incomplete", "", "incomplete end", "3 counts, for 2023-04-14 to 2023-04-16"),
        ("weekend-zeros", "", "closed weekdays", "Saturdays and Sundays"),
        ("weekly-reports-in-daily-file", "", "weekly reports", "one report a week"),
        ("sparse-start", "--missing zero", "sparse start", "starts at 2023-03-06"),
    ],
)
def test_six_per_cent_a_day(fit, name, options, fault, named):
    result = fit(f"{name}.csv", f"{options} --serial flu")
    assert covers(result["growth"], 1.06, 0.03)
    assert result["growth"]["doubling_time"] == pytest.approx(np.log(2) / np.log(1.06), rel=0.05)
    assert covers(result["reproduction_number"], 1 / (FLU @ 1.06 ** -np.arange(1.0, 12)), 0.06)
    assert [each["kind"] for each in result["faults"]] == [fault] * bool(fault)
    assert len(result["warnings"]) == bool(fault)
    assert named in " ".join(result["warnings"])
    assert [phase["course"] for phase in result["phases"]] == ["growing"]
    if fault:
        assert "The counts fall" not in " ".join(result["reading"])


def test_a_backlog_on_the_last_day(fit):
    result = fit("backlog-on-last-day.csv")
    assert covers(result["growth"], 1, 0.04)
    assert result["faults"][0]["times"] == ["2023-04-16"]
    assert "2023-04-16" in result["warnings"][0]
    assert result["reproduction_number"] is None
    assert "R needs a serial interval" in result["answer"][-2]


def test_as_reported_sets_nothing_aside(fit):
    result = fit("last-days-incomplete.csv", "--as-reported")
    assert all(result["curves"]["used"])
    assert result["growth"]["value"] < 1
    assert "Nothing is set aside" in result["warnings"][0]
    assert result["answer"][1].startswith("Late reports could also explain")
    assert figures_of(result["answer"][1])[0] == pytest.approx(1.06, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("start", [None, "2023-03-20"])
@pytest.mark.parametrize("name", ["last-days-incomplete", "last-day-zero"])
def test_each_reading_is_the_others_answer(name, start):
    counts = read_counts(INPUTS / f"{name}.csv")
    pair = [analyse(counts, serial=SERIAL, start=start, as_reported=flag) for flag in (False, True)]
    assert pair[0].answer[1].startswith("If instead the count")
    assert "but for those that are set aside" in pair[0].answer[-1]
    for one, other in (pair, pair[::-1]):
        expected = other.growth.value, other.reproduction_number.value
        assert figures_of(one.answer[1]) == pytest.approx(expected, abs=0.006)


def test_the_odds_of_late_reports_against_quadrature():
    counts = read_counts(INPUTS / "recent-downturn.csv")
    data = Observations.of(Reports.of(counts.to_numpy(float), counts.index), tolerant=False)
    lateness, shares = 0.7 ** np.arange(len(data))[::-1], (np.arange(20) + 0.5) / 20
    logs = [checking.evidence_if_complete(replace(data, complete=p**lateness)) for p in shares]
    for guess in (0.5, 0.9):
        log_evidence, beta = checking.evidence_if_late(data, lateness, guess)
        # A factor of e in the odds is the least that Jeffreys' scale thinks worth a mention.
        assert log_evidence == pytest.approx(special.logsumexp(logs, b=1 / 20), abs=1)
        assert np.exp(-beta) == pytest.approx(special.softmax(logs) @ shares, abs=0.1)


def test_an_end_that_is_not_low_costs_no_fit(monkeypatch):
    counts = read_counts(INPUTS / "clean.csv")
    monkeypatch.setattr(checking, "iterate", lambda *_: pytest.fail("The model was fitted."))
    assert incomplete_end(Reports.of(counts.to_numpy(float), counts.index)) is None


@pytest.mark.parametrize("frequency", ["D", "7D"])
def test_a_last_report_that_is_half_in(frequency, rng):
    y = rng.poisson(1000 * np.r_[1.03 ** np.arange(-29, 0), 0.4])
    analysis = analyse(pd.Series(y, pd.date_range("2023-03-06", periods=30, freq=frequency)))
    assert kinds(analysis) == ["incomplete end"]
    assert analysis.reports["used"].tolist() == [True] * 29 + [False]


@pytest.mark.slow
def test_a_real_fall_is_seldom_hidden_and_late_reports_are_seldom_missed(rng):
    def share_is_at_most(events, chance):
        return stats.binom.sf(sum(events) - 1, len(events), chance) > FALSE_ALARM

    falls = [late_reports.trial(cases, rng) for cases in [*late_reports.FALLS.values()] * 10]
    assert share_is_at_most([aside for aside, *_ in falls], 0.03)
    late = [late_reports.trial(partial(late_reports.delayed, 3, 3), rng) for _ in range(20)]
    assert share_is_at_most([not both for _, both, *_ in late], 0.03)


def test_a_long_gap(fit):
    result = fit("long-gap.csv", "--serial flu")
    assert [(p["start"], p["course"]) for p in result["phases"]] == [("2023-03-21", "growing")]
    assert result["reproduction_number"]["low"] > 1


def test_a_peak(fit):
    result = fit("weekly-peak.csv")
    assert [phase["course"] for phase in result["phases"]] == ["growing", "falling"]
    assert (result["step"], result["trend"], result["warnings"]) == ("week", None, [])
    assert result["growth"]["high"] < 1


def test_a_list_from_lag_0(fit):
    result = fit("serial-from-day-0.csv", "--no-cumulative --serial 0,0.2,0.5,0.3")
    assert "read from lag 1" in result["warnings"][0]
    assert "Read from lag 0, it gives R = 1.50" in result["warnings"][0]


@pytest.mark.parametrize("serial", ["--serial flu", "--serial-mean 2.6 --serial-sd 1.5"])
def test_days_are_not_taken_for_weeks(fit, serial):
    result = fit("epiweek.csv", serial)
    daily = result["trend"]["value"] ** (1 / 7)
    assert covers(result["reproduction_number"], 1 / (FLU @ daily ** -np.arange(1.0, 12)), 0.25)
    assert result["estimates"][-1]["value"] is None
    assert "taken to be weeks" in fit("epiweek.csv", "--serial 0.5,0.5")["warnings"][0]


def test_imported_cases(fit, capsys):
    twice = ["--column", "local", "--column", "imported"]
    assert cli.main(["fit", str(INPUTS / "imported.csv"), *twice]) == 0
    assert capsys.readouterr().out.startswith("Answer\n- Read 'local + imported'")
    table = pd.read_csv(INPUTS / "imported.csv")
    force = np.convolve(table["local"] + table["imported"], np.r_[0, FLU])[: len(table)]
    for options in ("--column local", ""):
        result = fit("imported.csv", f"{options} --imported imported --serial flu")
        assert covers(
            result["reproduction_number"], table["local"][-7:].sum() / force[-7:].sum(), 0.1
        )
        assert result["curves"]["imported"] == table["imported"].tolist()


def test_ten_imported_cases_a_day(rng):
    arrivals = rng.poisson(10, 60)
    local = epidemic(np.full(60, 0.5), FLU, [], rng, imported=arrivals)
    number = analyse(local, serial=SERIAL, imported=arrivals).reproduction_number
    assert abs(number.value - 0.5) < 4 * number.standard_error < 0.4


def test_counts_before_the_start_are_history(fit, tmp_path):
    # A burst just before the window explains its first counts, so R is 1 throughout.
    cases = np.r_[np.full(20, 500.0), 3000, np.zeros(20)]
    for day in range(21, len(cases)):
        cases[day] = round(cases[day - 11 : day] @ FLU[::-1])
    pd.Series(cases.astype(int), name="n").to_csv(path := tmp_path / "n.csv", index_label="step")
    result = fit(path, "--start 21 --serial flu --as-reported")
    assert result["times"][0] == result["curves"]["time"][0] == "21"
    assert result["curves"]["R"] == pytest.approx([1] * 20, abs=0.03)
    path.write_text(path.read_text().replace("18,500\n", ""))
    assert "not used as history" in fit(path, "--start 21 --serial flu")["steps"][-1]


def test_the_curves_are_saved(fit, tmp_path, capsys):
    result = fit("last-day-zero.csv", f"--serial flu --csv {tmp_path / 'curves.csv'}")
    saved = pd.read_csv(tmp_path / "curves.csv", index_col="date")
    assert saved["used"].tolist() == [True] * 41 + [False]
    assert saved["R_low"].iloc[1:-1].tolist() == pytest.approx(
        result["curves"]["R_low"][1:-1], 1e-5
    )
    before = (tmp_path / "curves.csv").read_bytes()
    for source, more in ((INPUTS / "clean.csv", []), (tmp_path / "curves.csv", ["--force"])):
        assert cli.main(["fit", str(source), "--csv", str(tmp_path / "curves.csv"), *more]) == 2
    assert (tmp_path / "curves.csv").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        ({-3: 0.8, -2: 0.35, -1: 0.02}, "incomplete end"),
        ({-k: 1 - 0.7**k for k in range(1, 15)}, "incomplete end"),
        (dict.fromkeys(range(-9, 0), 0), "incomplete end"),
        ({-4: 4}, "backlog"),
        ({0: 30}, "backlog"),
        ({20: 5, 30: 6}, "backlog"),
        ({-5: 0.3}, "dip"),
        ({-6: 0, -5: 0, -4: 3}, "missing reports"),
    ],
)
def test_each_fault_under_a_weekly_pattern(spoil, kind, rng):
    y = reported(steady(1.2, 300, 50, rng), rng, weekend=0.5, noise=0.03)
    for day, factor in spoil.items():
        y.iloc[day] = round(y.iloc[day] * factor)
    analysis = analyse(y)
    assert kinds(analysis) == [kind]
    assert analysis.growth.value == pytest.approx(growth_of(1.2, FLU), abs=0.02)


def test_running_totals_that_skip_days(rng):
    totals = steady(1.1, 30, 70, rng).cumsum()
    totals = pd.Series(totals).where(rng.random(70) < 0.35).ffill().fillna(0)
    analysis = analyse(dated(np.diff(totals, prepend=0).astype(int)))
    assert "irregular reports" in kinds(analysis)
    assert (
        abs(analysis.trend.value - growth_of(1.1, FLU)) < 4 * analysis.trend.standard_error < 0.06
    )


def test_a_real_turn_is_no_fault(rng):
    for days_ago in (6, 10, 14):
        number = np.r_[np.full(50 - days_ago, 1.3), np.full(days_ago, 0.7)]
        analysis = analyse(dated(epidemic(number, FLU, [20] * 11, rng)), serial=SERIAL)
        assert not analysis.warnings
        assert analysis.reproduction_number.confidence_interval().high < 1


def test_two_outbreaks_and_an_end():
    wave = [1, 2, 4, 7, 12, 20, 28, 30, 26, 19, 12, 7, 4, 2, 1, 1]
    analysis = analyse(dated([*wave, *[0] * 40, *wave, *[0] * 30]))
    assert kinds(analysis) == ["long gap"]
    assert [phase.course for phase in analysis.phases] == ["growing", "falling"] * 2
    assert analysis.answer[0].startswith("There has been no case in the 30 days since 2023-05-16")


@pytest.mark.slow
def test_few_clean_series_get_a_warning(rng):
    designs = [
        (r, level, fault) for r in (1, 1.3) for level in (15, 300) for fault in curves.FAULTS
    ]
    warned = [bool(analyse(curves.daily(*design, rng)).warnings) for design in designs * 3]
    assert stats.binom.sf(sum(warned) - 1, len(warned), 0.03) > FALSE_ALARM


@pytest.mark.slow
@pytest.mark.parametrize("days", [2, 3, 5, 9, 14, 30, 100])
def test_any_series_gets_an_answer(days, rng):
    for _ in range(8):
        scale, share = rng.choice([0.3, 3, 100, 1e9]), rng.choice([0.2, 0.6, 1])
        y = rng.poisson(scale * rng.lognormal(0, rng.choice([0.1, 2]), days)) * (
            rng.random(days) < share
        )
        y[rng.integers(days - 1)] += 1
        index = pd.date_range("2023-01-02", periods=days, freq=rng.choice(["D", "D", "7D"]))
        analysis = analyse(
            pd.Series(y, index),
            serial=serial_interval(4, 2),
            imported=rng.poisson(1, days) if rng.random() < 0.3 else None,
            as_reported=bool(rng.random() < 0.3),
        )
        assert json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["answer"]
        assert "nan" not in repr(analysis)
    plots.analysis(analysis).png()


def test_messages_name_dates():
    with pytest.raises(InputError, match="at 2023-03-08 is negative"):
        analyse(dated([3, 4, -1, 5]))
    notes = [finding.note for finding in analyse(dated([3, 4, 0, 0, 0, 5, 6])).findings]
    assert "2023-03-11" in notes[-1]


def weekly(counts):
    return pd.Series(counts, pd.date_range("2021-03-01", periods=len(counts), freq="7D"))


def test_short_waves_are_followed():
    assert analyse(weekly([100, 200, 400, 700, 900, 950, 850])).growth.value < 1.05
    for wave in (
        weekly([2, 5, 30, 120, 200, 90, 20, 3, 0, 0]),
        dated([0, 0, 1, 3, 25, 48, 20, 6, 2, 1] + [0] * 20),
    ):
        analysis = analyse(wave)
        assert [phase.course for phase in analysis.phases][:2] == ["growing", "falling"]
        assert not analysis.warnings


def test_the_answer_does_not_hide_the_last_counts():
    flare = analyse(
        dated([10, 9, 7, 6, 5, 4, 4, 3, 2, 2, 1, 1, 1] + [0] * 30 + [25]), serial=SERIAL
    )
    assert len(flare.answer) == 1
    assert "25 cases at 2023-04-18" in flare.answer[0]
    level = [20, 22, 18, 25, 19, 21, 23, 20, 17, 22, 21, 24]
    assert analyse(weekly([*level, 60, 150])).growth.value > 1.5
    assert "leaves out 2021-05-24" in analyse(weekly([*level, 150])).answer[0]


def test_a_weekend_is_no_fall():
    analysis = analyse(dated([0, 0, 0, 0, 5400, 5700, 4500, 3600])[4:], serial=SERIAL)
    assert "no clear rise or fall" in analysis.answer[0]
    assert "days of the week" in analysis.answer[0]
    assert analysis.reproduction_number is None
    assert "earlier counts" in analysis.answer[-2]


@pytest.mark.parametrize(
    "relabel",
    [
        lambda index: index.date,
        lambda index: index.strftime("%Y-%m-%d"),
        lambda index: index.to_period("W"),
        lambda index: index.tz_localize("Europe/Rome"),
        lambda index: index - index[0],
    ],
)
def test_any_form_of_dates_gives_the_unit(relabel):
    y = weekly(np.round(100 * 1.4 ** np.arange(10)))
    found = analyse(y.set_axis(relabel(y.index)), serial=SERIAL).reproduction_number
    assert found.value == pytest.approx(1 / (FLU @ 1.4 ** (-np.arange(1, 12) / 7)), abs=0.01)


def test_an_index_of_pairs_is_counted_in_steps():
    pairs = pd.MultiIndex.from_product([[2020, 2021], range(1, 6)])
    assert "step 9" in analyse(pd.Series(range(10, 20), pairs)).answer[0]
