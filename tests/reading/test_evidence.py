"""The reader acts on evidence, and otherwise shows it and asks. All the files are made up."""

import json
import pickle
import shlex
from pathlib import Path

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from support import outside

from bplab import analyse, analyse_groups, read_counts, serial_interval
from bplab.cli import main
from bplab.errors import InputError, ReadError
from bplab.reading import read_groups

INPUTS = Path(__file__).parent / "inputs"
NOISY = [34, 8, 51, 27, 63, 19, 45, 72, 30, 58, 11, 40]


def file(first="2023-03-06", every="D", **columns):
    table = pd.DataFrame(columns)
    table.insert(0, "date", pd.date_range(first, periods=len(table), freq=every))
    return table.to_csv(index=False).encode()


def stacked(by="at", **groups):
    parts = [pd.Series(v, pd.date_range("2023-03-06", periods=len(v))) for v in groups.values()]
    table = pd.concat(parts, keys=groups, names=[by, "date"]).dropna().astype(int)
    return table.rename("n").to_csv().encode()


def refusal(source, **options):
    with pytest.raises(ReadError) as caught:
        read_counts(source, **options)
    return caught.value


def outcomes(error):
    return {(r.option, str(r.value)): r.outcome for r in error.remedies}


def doubts(counts):
    return " ".join(cause for cause, *_ in counts.attrs["doubts"])


def fit(capsys, *arguments):
    assert main(["fit", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def followed(capsys, name):
    """The result of the command that `bplab fit` proposes."""
    assert main(["fit", str(INPUTS / name)]) == 2
    words = shlex.split(capsys.readouterr().err.splitlines()[-1])
    assert words[:2] == ["bplab", "fit"]
    return fit(capsys, *words[2:])


def test_each_choice_shows_the_series_that_it_gives():
    data = file(a=NOISY, b=[*NOISY[:0:-1], ""], c=[0] * 9 + [4, 1, 2])
    error = refusal(data)
    assert not error.suggestion
    for remedy in error.remedies:
        option, value, _ = remedy
        counts = read_counts(data, **{option: value}, **remedy.outcome.assuming)
        assert (remedy.outcome.steps, remedy.outcome.total) == (len(counts), counts.sum())
        assert list(remedy.outcome.first) == counts.tolist()[remedy.outcome.zeros :][:5]
    assert f"column='a' gives 34, 8, 51, 27, 63, ... (12 steps, {sum(NOISY)} in all)" in str(error)
    assert "gives 9 zeros, 4, 1, 2 (12" in str(error)
    assert outcomes(error)["column", "b"].assuming == {"missing": "zero"}
    assert outcomes(error)["layout", "line-list"].total == 12
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_choice_of_times_shows_the_period():
    error = refusal(b"date,n\n01/01/2020,4\n01/02/2020,9\n01/03/2020,5")
    periods = {remedy.value: remedy.outcome.period for remedy in error.remedies}
    assert periods == {True: "2020-01-01 to 2020-03-01", False: "2020-01-01 to 2020-01-03"}
    assert not error.suggestion


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "total", "steps"),
    [
        ("day-called-date.csv", 2293, 200),
        ("line-list-with-infector.csv", 325, 30),
        ("withheld-code.csv", 320, 30),
        ("year-to-date.csv", 5136, 130),
        ("skipped-bulletins.csv", 420, 17),
        ("correction.csv", 282, 14),
        ("releases.csv", 1373, 28),
    ],
)
def test_the_proposed_command_is_right(name, total, steps, capsys):
    result = followed(capsys, name)
    assert (sum(result["curves"]["count"]), len(result["curves"]["count"])) == (total, steps)
    assert f"{total:,} in all" in result["source"]


def test_of_several_indicators_the_positives_come_first(capsys):
    error = refusal(path := INPUTS / "indicator-rows.csv")
    table = pd.read_csv(path)
    assert error.remedies[0].value == {"indicator": "positives"}
    assert error.remedies[0].outcome.total == table.query("indicator == 'positives'").value.sum()
    assert not error.suggestion  # they climb so steadily that they could be totals
    result = fit(capsys, path, "--where", "indicator=positives", "--no-cumulative")
    assert result["trend"]["low"] < 1.25 < result["trend"]["high"]


def test_the_sum_of_positives_and_negatives_is_not_proposed(rng):
    a, b = rng.poisson(30, 20), rng.poisson(300, 20)
    assert not refusal(stacked(p=a, q=b, r=a + b)).suggestion


def test_the_number_now_ill_is_not_proposed_as_running_totals(rng):
    new = rng.poisson(40 * 1.01 ** np.arange(90))
    ill = np.convolve(new, np.ones(10, int))[:90]
    assert not refusal(file(active_cases=ill, x=new)).suggestion


def test_short_revised_totals_are_asked_about():
    error = refusal(INPUTS / "short-revised-totals.csv")
    assert error.remedies[0][:2] == ("cumulative", True)
    assert error.remedies[0].outcome.total == 2907


@pytest.mark.parametrize(
    ("every", "period"), [("7D", "Y"), ("MS", "Y"), ("D", "M"), ("7D", "Y-JUN")]
)
def test_totals_that_restart(every, period, rng):
    true = pd.Series(rng.poisson(40, 110), pd.date_range("2011-03-01", periods=110, freq=every))
    totals = true.groupby(true.index.to_period(period)).cumsum()
    data = file("2011-03-01", every, x=totals.to_numpy())
    for options in ({}, {"cumulative": True}):
        assert refusal(data, **options).suggestion == {"cumulative": "restarting"}
    assert read_counts(data, cumulative="restarting").tolist() == true.tolist()
    assert "start again" in doubts(read_counts(data, cumulative=True, negative="zero"))


def test_rolling_sums_are_asked_about_under_any_name():
    data = (INPUTS / "rolling-sum.csv").read_bytes()
    for content in (data, data.replace(b"cases_7_day_sum", b"x")):
        error = refusal(content)
        assert not error.suggestion  # they may be averages
        assert outcomes(error)["rolling", "7"].total == 1288


@pytest.mark.parametrize("window", [7, 14])
def test_rolling_sums_give_the_totals_that_do_not_overlap(window, rng):
    true = rng.negative_binomial(5, 0.01, 30 * window)
    data = file(x=np.convolve(true, np.ones(window, int))[: len(true)])
    assert refusal(data).remedies[0][:2] == ("rolling", window)
    counts = read_counts(data, rolling=window)
    assert counts.tolist() == true.reshape(-1, window).sum(axis=1).tolist()
    assert counts.index[1] == pd.Timestamp("2023-03-06") + pd.Timedelta(days=window)


def test_a_group_that_stops_is_named_beside_the_answer(capsys):
    arguments = INPUTS / "district-stops.csv", "--repeated", "sum"
    arguments += "--serial-mean", 5, "--serial-sd", 2
    warning = fit(capsys, *arguments)["warnings"][0]
    assert "'Brindle'" in warning
    assert "stops after 2024-04-04" in warning
    flags = warning.partition("Use ")[2].partition(" to add")[0].split()
    result = fit(capsys, *arguments, *flags)
    assert result["reproduction_number"]["low"] < 1.16 < result["reproduction_number"]["high"]
    assert not result["warnings"]


def test_a_group_that_joins_is_a_doubt_but_not_one_whose_outbreak_begins(rng):
    old, late = rng.poisson(50, 30), [np.nan] * 20
    joined = stacked(A=old, B=[*late, *rng.poisson(40, 10)])
    assert "starts only at 2023-03-26" in doubts(read_counts(joined, repeated="sum"))
    assert not doubts(read_counts(joined, repeated="sum", start="2023-03-26"))
    begun = stacked(A=old, B=[*late, 1, 2, 1, 4, 6, 5, 9, 14, 12, 20])
    assert not doubts(read_counts(begun, repeated="sum"))


def test_a_missing_report_is_covered_by_the_next():
    path = INPUTS / "skipped-bulletins.csv"
    covered, zeros = (analyse(read_counts(path, missing=how)) for how in ("next", "zero"))
    assert covered.reports["per_step"]["2024-07-10":"2024-07-17"].tolist() == [189 / 2] * 2
    assert covered.phases[0].growth == pytest.approx(2, abs=0.25)
    assert "missing='next'" in zeros.warnings[0]
    assert not covered.warnings


def test_a_correction_is_shared_in_proportion():
    counts = read_counts(INPUTS / "correction.csv", negative="proportional").to_numpy()
    written = pd.read_csv(INPUTS / "correction.csv")["new_cases"].to_numpy()
    assert np.abs(counts[:11] - written[:11] * (1 - 105 / written[:11].sum())).max() < 1
    assert counts[11:].tolist() == [0, 30, 29]
    twice = read_counts(file(n=[40, 80, -60, 20, -40, 7]), negative="proportional")
    assert twice.tolist() == [10, 20, 0, 10, 0, 7]


@pytest.mark.parametrize("code", [-99, -9, 999, 9999])
def test_a_code_is_asked_about_and_means_a_small_count(code):
    data = file(n=[*NOISY, code, 5, code, 20])
    assert refusal(data).suggestion == {"withheld": code}
    counts = read_counts(data, withheld=code)
    assert counts.tolist() == [*NOISY, 2, 5, 2, 20]
    assert set(counts.attrs["withheld"].values()) == {(0, 4)}
    assert read_counts(data, withheld=[code, "high"]).iloc[-2] == 4
    assert read_counts(data, withheld="none", negative="keep").iloc[-2] == code


def test_codes_of_other_kinds():
    assert read_counts(file(n=[5, "*", 9, 0]), withheld="*").tolist() == [5, 2, 9, 0]
    assert (
        "no value" in refusal(file(n=[1, -99, 9]), withheld=-99).cause
    )  # no small count is hidden
    assert "code" in doubts(read_counts(file(n=[*NOISY, -99, 5, -99]), negative="zero"))
    assert "code" in refusal(file(a=[*NOISY, -99], b=[*NOISY, 200]), column=["a", "b"]).cause
    assert read_counts(file(n=[90, 99, 120, 99, 80])).iloc[1] == 99


def test_columns_are_added(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_bytes(file(m=NOISY, f=NOISY[::-1], x=["", *NOISY[1:]]))
    result = fit(capsys, path, "--column", "m", "--column", "f")
    assert result["curves"]["count"] == np.add(NOISY, NOISY[::-1]).tolist()
    assert result["source"].startswith("Read 'm + f'")
    assert "no value" in refusal(path, column=["m", "x"]).cause
    assert read_counts(path, column=["m", "x"], missing="zero").tolist()[:2] == [34, 16]


def test_a_numeric_code_is_a_group():
    path = INPUTS / "regions-by-code.xlsx"
    error = refusal(path, column="Confirmed")
    assert {r.value["Region"] for r in error.remedies if r.option == "where"} == {"13", "59", "75"}
    assert "name groups" in refusal(path).remedies[1].effect
    assert list(read_groups(path, "Region", cumulative=True)) == ["13", "59", "75"]


@pytest.mark.parametrize(
    ("conditions", "query"),
    [
        (["sex=f"], "sex == 'f'"),
        (["ward!=Elm"], "ward != 'Elm'"),
        (["contacts>=5", "contacts<12", "sex=m"], "5 <= contacts < 12 and sex == 'm'"),
    ],
)
def test_a_line_list_is_filtered(conditions, query, capsys):
    path = INPUTS / "line-list-with-infector.csv"
    result = fit(capsys, path, "--layout", "line-list", *(f"--where={c}" for c in conditions))
    assert sum(result["curves"]["count"]) == len(pd.read_csv(path).query(query))


def test_a_group_may_be_named_like_a_comparison():
    data = stacked(**{"<5": NOISY, ">65": NOISY[::-1]})
    assert read_counts(data, where={"at": "<5"}).tolist() == NOISY


@pytest.mark.parametrize("how", ["sum", "last"])
def test_releases_that_are_added_or_taken_in_the_wrong_order_are_a_doubt(how):
    path = INPUTS / "releases.csv"
    assert "releases" in doubts(read_counts(path, date="onset_date", repeated=how))
    assert not doubts(read_counts(path, date="onset_date", repeated="first"))


@pytest.mark.parametrize("column", ["case_id", "infected_by"])
def test_ids_are_a_warning_whatever_the_options(column):
    options = {"column": column, "layout": "line-list", "missing": "zero", "cumulative": False}
    counts = read_counts(INPUTS / "line-list-with-infector.csv", **options)
    assert "may not be counts" in analyse(counts).warnings[0]


def test_a_doubt_stays_with_its_group():
    table = read_groups(stacked(A=NOISY, B=[4021] * 12), "at")
    result = analyse_groups(table)
    assert ["never change" in " ".join(each.warnings) for each in result.values()] == [False, True]


@pytest.mark.slow
def test_the_new_options_apply_to_every_group(tmp_path, capsys):
    counts = [*NOISY, -99, 5, np.nan, *NOISY, -99]
    (path := tmp_path / "a.csv").write_bytes(stacked(A=counts, B=NOISY * 2))
    options = "--by", "at", "--withheld=-99", "--missing", "next", "--start", "2023-03-10"
    result = fit(capsys, path, *options, "--serial", "flu")
    assert f"{4 * sum(NOISY) - 2 * sum(NOISY[:4]) + 9} in all" in result["source"].replace(
        ",", "", 1
    )
    groups = analyse_groups(read_groups(path, "at", withheld=-99, missing="next"))
    assert groups["A"].reports["per_step"].iloc[14:16].tolist() == [NOISY[0] / 2] * 2


def test_the_page_begins_with_what_was_read():
    counts = read_counts(stacked(A=NOISY, B=NOISY), where={"at": "A"})
    result = analyse(counts, start="2023-03-08", serial=serial_interval(3, 1))
    assert result.source == (
        f"Read 'n' where at is 'A' from upload: {sum(NOISY[2:])} in all, in 10 days from "
        "2023-03-08 to 2023-03-17."
    )
    assert str(result).startswith("Answer\n- Read 'n'")
    assert analyse(NOISY).source == ""


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"withheld": "midle"}, "no count is 'midle'"),
        ({"withheld": ["low", "high"]}, "cannot be all"),
        ({"withheld": 1.5}, "whole number"),
        ({"rolling": 1}, "rolling"),
        ({"rolling": 20}, "too few"),
        ({"rolling": 7, "cumulative": True}, "cannot go with"),
        ({"column": ["n", "N"]}, "none twice"),
        ({"column": []}, "at least one"),
        ({"where": {"at": "!=C"}}, "No row has 'C'"),
        ({"where": {"at": ">3"}}, "only numbers"),
        ({"where": {"n": ">300"}, "column": "n"}, "No row meets"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        read_counts(stacked(A=NOISY), **options)


def test_a_level_next_to_one_gives_json_or_a_message(capsys):
    arguments = str(INPUTS / "correction.csv"), "--negative", "zero", "--confidence-level"
    growth = fit(capsys, *arguments, "0.999999999999999")["growth"]
    assert growth["low"] < growth["value"] < growth["high"]
    assert main(["fit", *arguments, "0.9999999999999999", "--json"]) == 2
    assert "too near 1" in capsys.readouterr().err


def test_an_interrupted_figure_leaves_the_old_one(tmp_path, monkeypatch):
    def interrupted(self, target, **options):
        with open(target, "wb") if isinstance(target, str | Path) else target as half:
            half.write(b"half")
        raise KeyboardInterrupt

    (counts := tmp_path / "a.csv").write_bytes(file(n=NOISY))
    (figure := tmp_path / "a.png").write_bytes(b"old")
    monkeypatch.setattr(matplotlib.figure.Figure, "savefig", interrupted)
    assert main(["fit", str(counts), "--plot", str(figure), "--force"]) == 130
    assert figure.read_bytes() == b"old"
    assert set(tmp_path.iterdir()) == {counts, figure}


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("denmark-daily.csv", "NewPositive"),
        ("italy-national.csv", "nuovi_positivi"),
        ("germany-nowcast.csv", "PS_COVID_Faelle"),
        ("ebola-onsets.csv", "cases"),
    ],
)
def test_published_counts_raise_no_doubt_but_their_rolling_sums_do(name, column):
    counts = read_counts(outside("BPLAB_REAL_FILES") / name, column=column)
    assert not doubts(counts)
    assert not doubts(read_counts(file(x=counts.to_numpy())))
    sums = np.convolve(counts, np.ones(7, int), "valid")
    assert refusal(file(x=sums)).remedies[0][:2] == ("rolling", 7)


def table_of(**columns):
    return pd.DataFrame(columns).to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("counts", "kept", "proposed"),
    [
        (NOISY * 3, [*range(20), *range(22, 36)], True),  # too few to shape the series
        (NOISY * 3, [*range(12), *range(24, 36)], False),  # no reports for a while
        ([1, 3, 2, 1, 4, 2] * 6, [*range(12), *range(24, 36)], True),  # no row is written for 0
        ([1, 3, 0, 1, 4, 2] * 6, [*range(12), *range(24, 36)], False),  # but here one is
    ],
)
def test_zeros_are_proposed_only_if_they_are_few_or_plausible(counts, kept, proposed):
    error = refusal(table_of(year=1980 + np.array(kept), n=np.array(counts)[kept]))
    assert error.remedies[0][:2] == ("missing", "zero")
    assert error.suggestion == ({"missing": "zero"} if proposed else {})


@pytest.mark.parametrize(
    ("other", "proposed"), [("attacks", None), ("tests", "deaths"), ("case count", "case count")]
)
def test_deaths_do_not_lead_over_a_column_that_may_be_the_cases(other, proposed):
    error = refusal(file(deaths=NOISY, **{other: NOISY[::-1]}))
    assert error.suggestion.get("column") == proposed


def test_deaths_do_not_lead_over_an_indicator_that_may_be_the_cases():
    assert not refusal(stacked(deaths=NOISY, attacks=NOISY[::-1], tests=NOISY)).suggestion


def test_numbered_persons_are_not_proposed_as_steps():
    data = table_of(no=range(1, 13), sex=list("FMMFFMFMMMFF"), n=NOISY, age=NOISY[::-1])
    error = refusal(data)
    assert not error.suggestion
    assert "if 'no' only numbers them" in str(error)


def test_steps_of_one_sex_are_not_taken_for_persons():
    data = table_of(day=range(1, 13), sex="F", n=NOISY, age=NOISY[::-1])
    assert refusal(data).suggestion == {"column": "n"}


@pytest.mark.parametrize(("in_a_year", "every"), [(12, "MS"), (4, "QS")])
@pytest.mark.parametrize("decimals", [3, 10])
def test_fractions_of_years_are_months(in_a_year, every, decimals):
    times = (1974 + np.arange(1, 13) / in_a_year).round(decimals)
    counts = read_counts(table_of(time=times, value=NOISY))
    assert counts.tolist() == NOISY
    assert list(counts.index) == list(pd.date_range("1974-01-01", periods=13, freq=every)[1:])


@pytest.mark.parametrize("step", [1 / 52, 0.01])
def test_other_fractions_of_years_are_not_months(step):
    assert not refusal(table_of(time=(1974 + step * np.arange(12)).round(3), n=NOISY)).suggestion


def test_a_year_and_its_periods_may_be_taken_in_order(rng):
    counts, (years, periods) = rng.poisson(20, 39), np.divmod(np.arange(39), 13)
    error = refusal(table_of(year=1990 + years, period=1 + periods, n=counts))
    assert outcomes(error)["date", "False"].total == counts.sum()
    assert not error.suggestion
    twice = table_of(year=1990 + years.repeat(2), period=1 + periods.repeat(2), n=counts.repeat(2))
    assert ("date", "False") not in outcomes(refusal(twice))


def test_an_impossible_time_is_quoted_from_all_its_columns():
    data = table_of(year=2021, month=2, day=range(18, 30), n=NOISY)
    assert refusal(data, date=["year", "month", "day"]).cause == (
        "Row 13 has '2021' in column 'year', '2' in column 'month' and '29' in column 'day', "
        "which is not a possible time."
    )
    blank = refusal(data.replace(b"2021,2,20", b"2021,,20"), date=["year", "month", "day"])
    assert "Row 4 has '2021' in column 'year', a blank in column 'month'" in blank.cause


def test_a_long_file_is_tidied_as_a_short_one_is(rng):
    """Its columns that repeat themselves are read by another way, which the top rows choose."""
    counts = rng.poisson(20, (120, 100))
    days = pd.date_range("2023-03-06", periods=120).strftime("%Y-%m-%d")
    rows = [f"{days[d]},{r:03},{n},row {d} {r}" for (d, r), n in np.ndenumerate(counts)]
    rows[11_007] = f'" {days[110]} ",007, {counts[110, 7]} '  # padded, and short of a cell
    rows[11_107] += ",a remark beyond the header"
    rows[11_500:11_500] = ["", "---,---,---,---"]
    data = "\r\n".join(["date,area,n,id", *rows, "", ""]).encode()
    assert read_counts(data, column="n", where={"area": "007"}).tolist() == counts[:, 7].tolist()
    faulty = data + b"2023-07-04,007,many"
    assert "Row 12005 " in refusal(faulty, column="n", where={"area": "007"}).cause


def test_a_table_dated_by_its_releases_is_not_proposed_as_a_line_list(rng):
    days, counts = pd.date_range("2023-03-06", periods=40), rng.poisson(9000, 40)
    sizes = range(34, 40)
    data = table_of(
        issued=days[34:].repeat(sizes),
        date=np.concatenate([days[:n] for n in sizes]),
        north=np.concatenate([counts[:n] for n in sizes]),
    )
    assert not refusal(data, date="issued").suggestion


@pytest.mark.parametrize("name", ["biweek", "Bi-week"])
@pytest.mark.parametrize("years", [1, 3])
def test_biweeks_are_not_dated_as_weeks(name, years, rng):
    counts, (year, period) = 1 + rng.poisson(4, 26 * years), np.divmod(np.arange(26 * years), 26)
    data = table_of(year=1950 + year, **{name: 1 + period}, cases=counts)
    try:
        found = read_counts(data)
    except ReadError as error:
        found = read_counts(data, **(error.suggestion or {"date": False, "column": "cases"}))
    assert found.tolist() == counts.tolist()
    assert found.index.name == "step"


def test_biweeks_alone_are_steps():
    data = table_of(biweek=[*range(1, 7)] * 2, site=np.repeat(["A", "B"], 6), cases=NOISY)
    found = read_counts(data, where={"site": "B"})
    assert (found.index.name, found.tolist()) == ("step", NOISY[6:])
