"""`bplab fit` with reporting delays. All the files are made up."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bplab
from bplab.cli import main

pytestmark = pytest.mark.usefixtures("shared_calls")

TESTS = Path(__file__).parent.parent
LINE_LIST = TESTS / "reading/inputs/line-list-with-report-dates.csv"
RELEASES = TESTS / "reading/inputs/releases.csv"
SLOW = TESTS / "analysis/inputs/slow-delay.csv"
REPORTS = ("--report-date", "report_date")
SERIAL = ("--serial-mean", 5, "--serial-sd", 2)
SHARES = 1 - 0.6 * np.exp(-np.arange(100) / 8)  # of that file's cases, in after so many days
SLOW_DELAY = ("--delay", ",".join(map(str, np.diff(SHARES, prepend=0))))
GAMMA_DELAY = ("--delay-mean", 7, "--delay-sd", 6)


@pytest.fixture
def fit(capsys):
    def run(*arguments):
        assert main(["fit", *map(str, arguments), "--json"]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        assert main(["fit", *map(str, arguments)]) == 2
        return capsys.readouterr().err

    return run


def proposed(message):
    words = shlex.split(message.splitlines()[-1])
    assert words[:2] == ["bplab", "fit"]
    return words[2:]


def covers(estimate, truth):
    return estimate["low"] < truth < estimate["high"]


@pytest.mark.slow
def test_a_line_list_with_report_dates_grows_to_its_last_day(fit, refusal):
    message = refusal(LINE_LIST)
    assert "the last counts are incomplete. Use --report-date report_date" in message
    result = fit(*proposed(message))
    assert result["growth"]["time"] == "2024-02-29"
    assert covers(result["growth"], 1.03)
    assert result["growth"]["value"] > 1
    # The delay is gamma with shape 1.5 and scale 5, rounded down. Kolmogorov's bound is loose here.
    found = np.cumsum(result["nowcast"]["delay"])
    truth = stats.gamma.cdf(1 + np.arange(len(found)), 1.5, scale=5)
    assert np.abs(found - truth).max() < stats.kstwo.isf(2 * stats.norm.sf(4), 1052)


def test_releases_make_a_triangle(fit, refusal):
    command = proposed(refusal(RELEASES))
    assert command[1:] == ["--report-date", "as_of_date"]
    assert sum(fit(*command)["nowcast"]["reported"]) == 1373


def test_a_slow_delay_is_allowed_for_once_it_is_stated(fit):
    assert "assumes that the counts are complete" in " ".join(fit(SLOW)["answer"])
    result = fit(SLOW, *SLOW_DELAY)
    assert covers(result["trend"], 1.03)
    assert covers(result["growth"], 1.03)
    assert result["growth"]["low"] > 1
    assert result["growth"]["time"] == "2024-02-29"


def test_a_delay_may_be_stated_by_its_mean_and_sd(fit):
    result = fit(LINE_LIST, "--date", "onset_date", "--layout", "line-list", *GAMMA_DELAY)
    assert result["nowcast"]["delay"] == pytest.approx(bplab.delay_law(7, 6).tolist())
    assert covers(result["growth"], 1.03)


@pytest.mark.parametrize("delay", [SLOW_DELAY, GAMMA_DELAY])
def test_a_stated_delay_runs_to_the_end_of_the_file_and_not_of_the_window(delay, fit):
    whole, window = fit(SLOW, *delay), fit(SLOW, *delay, "--end", "2024-02-25")
    assert window["nowcast"]["share"] == pytest.approx(whole["nowcast"]["share"][:-4])


@pytest.mark.slow
def test_a_released_call_works_and_names_the_flag(fit):
    as_counts = (LINE_LIST, "--date", "onset_date", "--layout", "line-list")
    result = fit(*as_counts)
    assert sum(result["counts"]) == 1052
    assert result["nowcast"] is None
    assert "Use --report-date report_date" in result["warnings"][0]
    assert "--report-date" not in " ".join(fit(*as_counts, *SLOW_DELAY)["warnings"])
    assert fit(*as_counts, *REPORTS)["nowcast"]["reported"] == result["counts"]


@pytest.mark.slow
def test_the_command_gives_what_the_library_does(fit, tmp_path):
    flags = ("--infection-delay-mean", 4, "--infection-delay-sd", 2, "--forecast", 7, "--seed", 3)
    files = ("--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    result = fit(LINE_LIST, *REPORTS, *SERIAL, *flags, *files, "--start", "2024-01-20")
    now = bplab.nowcast(bplab.read_triangle(LINE_LIST), rng=3)
    laws = {"serial": bplab.serial_interval(5, 2), "infection_delay": bplab.delay_law(4, 2)}
    expected = bplab.analyse(now, start="2024-01-20", **laws)
    assert result["reproduction_number"] == expected.to_dict()["reproduction_number"]
    assert result["reproduction_number"]["time"] < "2024-02-29"
    assert result["forecast"]["median"] == bplab.forecast(expected, 7, rng=3).median.tolist()
    table = pd.read_csv(tmp_path / "a.csv", index_col=0)
    assert table["eventual"].dropna().tolist() == now.median[19:].tolist()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_has_the_nowcast(capsys):
    assert main(["fit", str(LINE_LIST), *REPORTS, "--as-of", "2024-02-10"]) == 0
    page = capsys.readouterr().out
    assert "Nowcast of the eventual counts" in page
    assert "week to 2024-02-10" in page


@pytest.mark.parametrize("flags", [["--triangle"], ["--delay-column", "delay"]])
def test_other_layouts_are_proposed_with_their_own_flags(flags, fit, refusal, tmp_path):
    table = bplab.read_triangle(LINE_LIST, longest_delay=10)
    (table if len(flags) == 1 else table.stack().dropna().rename("n")).to_csv(tmp_path / "a.csv")
    command = proposed(refusal(tmp_path / "a.csv"))
    assert command[1:] == flags
    assert fit(*command)["nowcast"]["reported"] == table.sum(axis=1).tolist()


def test_a_proposal_settles_the_triangles_own_doubts(fit, refusal, tmp_path):
    cases = pd.read_csv(LINE_LIST)
    cases.loc[5::50, "onset_date"] = ""
    cases.to_csv(path := tmp_path / "a.csv", index=False)
    for given in ([], REPORTS):
        command = proposed(refusal(path, *given))
        assert command[1:] == [*REPORTS, "--undated", "drop"]
    assert sum(fit(*command)["counts"]) == (cases.onset_date != "").sum()


@pytest.fixture
def regions(tmp_path):
    cases = pd.read_csv(LINE_LIST).assign(region=np.resize(["North", "South", "North"], 1052))
    cases.loc[1052] = "2024-02-28", "2024-02-29", "Isle"
    cases.to_csv(path := tmp_path / "regions.csv", index=False)
    return path


@pytest.mark.slow
def test_each_group_is_nowcast(fit, refusal, regions, tmp_path):
    command = proposed(refusal(regions, "--by", "region", *SERIAL, "--start", "2024-01-20"))
    files = ("--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    result = fit(*command, "--forecast", 7, *files)
    assert result["date"] == "2024-02-29"
    alone = fit(regions, *REPORTS, *SERIAL, "--start", "2024-01-20", "--where", "region=North")
    north = next(group for group in result["groups"] if group["group"] == "North")
    assert north["R"] == pytest.approx(alone["reproduction_number"]["value"])
    assert north["forecast"]["start"] == "2024-03-01"


@pytest.mark.slow
def test_a_group_with_no_case_yet_fails_alone(fit, regions):
    result = fit(regions, *REPORTS, "--by", "region", "--as-of", "2024-02-20")
    assert [each["group"] for each in result["failures"]] == ["Isle"]
    assert len(result["groups"]) == 2


@pytest.mark.slow
def test_groups_of_plain_counts_take_a_delay_or_have_a_warning(fit, regions):
    as_counts = (regions, "--by", "region", "--date", "onset_date", "--layout", "line-list")
    assert "--report-date report_date" in fit(*as_counts)["warnings"][0]
    result = fit(*as_counts, *GAMMA_DELAY)
    assert (result["date"], result["warnings"]) == ("2024-02-29", [])


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", [(LINE_LIST, *REPORTS, "--longest-delay", 20), (SLOW, *SLOW_DELAY)]
)
def test_a_back_test(arguments, fit):
    past = fit(*arguments, "--backtest", "--forecast", 7)["backtest"]
    assert past["origins"]
    assert not past["failures"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--delay-mean", 3], "both --delay-mean and --delay-sd"),
        (["--delay-mean", -3, "--delay-sd", 1], "For --delay-mean and --delay-sd"),
        (["--infection-delay-mean", 3, "--infection-delay-sd", 1], "needs --serial-mean"),
        (["--delay", "a,b"], "--delay needs numbers"),
        ([*SLOW_DELAY, *GAMMA_DELAY], "or else --delay"),
        ([*REPORTS, *SLOW_DELAY], "--delay is for plain counts"),
        ([*REPORTS, *GAMMA_DELAY], "--delay-mean is for plain counts"),
        ([*REPORTS, "--imported", "a"], "--imported is for plain counts"),
        ([*REPORTS, "--delay-column", "a"], "not both"),
        (["--longest-delay", 0], "--longest-delay must be at least 1"),
        (["--report-date", "reportdate"], "--report-date report_date"),
        (["--early", "no"], "early must be"),
        (["--as-of", "2020-01-01"], "first report is of 2024-01-02"),
    ],
)
def test_bad_flags_name_their_cause(flags, cause, refusal):
    assert cause in refusal(LINE_LIST, *flags)


def test_a_triangle_is_not_proposed_beside_a_stated_delay(fit, refusal):
    message = refusal(RELEASES, "--delay", "0.5,0.3,0.2")
    assert "--report-date" not in message
    assert fit(*proposed(message))["nowcast"]["delay"] == pytest.approx([0.5, 0.3, 0.2])
