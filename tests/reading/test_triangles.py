"""Every layout of a triangle, against cases that are counted one by one. All are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import outside

from bplab import read_triangle
from bplab.errors import InputError, ReadError, TooLargeError
from bplab.reading import read_triangles

INPUTS = Path(__file__).parent / "inputs"
MONDAY, DAY = pd.Timestamp("2023-01-02"), pd.Timedelta(days=1)


def simulated(rng, days=40, mean=20, delay=3):
    """The cases that were reported within so many days."""
    onset = np.r_[0, np.repeat(np.arange(days), rng.poisson(mean, days)), days - 1]
    report = onset + np.r_[0, rng.geometric(1 / (1 + delay), len(onset) - 2) - 1, 0]
    cases = pd.DataFrame({"onset": MONDAY + onset * DAY, "report": MONDAY + report * DAY})
    return cases[report < days].reset_index(drop=True)


def by_hand(cases, like, step=1, now=None, first=MONDAY):
    """The triangle of some cases, with as many columns as another has."""
    now = cases.report.max() if now is None else now
    rows, last = (now - first).days // step + 1, like.shape[1] - 1
    cells = [[0.0 if t + d < rows else np.nan for d in range(last + 1)] for t in range(rows)]
    for onset, report in zip(cases.onset, cases.report, strict=True):
        if first <= onset and report <= now:
            t, r = (onset - first).days // step, (report - first).days // step
            cells[t][min(max(r - t, 0), last)] += 1
    return pd.DataFrame(cells, [first + step * t * DAY for t in range(rows)])


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    assert list(found.columns) == list(range(expected.shape[1]))
    assert found.columns.name == "delay"
    np.testing.assert_array_equal(found.to_numpy(), expected.to_numpy(), strict=True)


def csv(table, index=False, **form):
    return table.to_csv(index=index, **form).encode()


def counted(cases):
    return cases.groupby(list(cases)).size().rename("n").reset_index()


def released(cases, dates=None):
    """Each release has the total so far of every date up to its own."""
    dates = pd.date_range(MONDAY, cases.report.max()) if dates is None else dates
    parts = {
        day: cases.onset[cases.report <= day]
        .value_counts()
        .reindex(pd.date_range(MONDAY, day), fill_value=0)
        for day in dates
    }
    return pd.concat(parts, names=["report", "onset"]).rename("n").reset_index()


def with_delays(table):
    return table.assign(delay=(table.report - table.onset).dt.days).drop(columns="report")


def differenced(cases):
    table = released(cases)
    return table.assign(n=table.n - table.groupby("onset").n.shift(fill_value=0))


def wide(table, columns, index="onset"):
    return table.pivot(index=index, columns=columns, values="n")


def changes_only(cases):
    table = released(cases)
    return table[table.n != table.groupby("onset").n.shift()]


def refusal(source, **options):
    with pytest.raises(ReadError) as caught:
        read_triangle(source, **options)
    return caught.value


def said(triangle):
    return " ".join([*triangle.attrs["steps"], *(cause for cause, *_ in triangle.attrs["doubts"])])


LAYOUTS = {
    "line list": csv,
    "line list, report first": lambda c: csv(c[["report", "onset"]].set_axis(["a", "b"], axis=1)),
    "line list of people": lambda c: csv(
        c.assign(id=c.index + 1, age=c.index * 37 % 90, sex="F", birth=c.onset - 9000 * DAY)
    ),
    "line list with delays": lambda c: csv(with_delays(c)),
    "line list in German": lambda c: csv(c, sep=";", date_format="%d.%m.%Y"),
    "line list of day numbers": lambda c: csv((c - pd.Timestamp("1899-12-30")) // DAY),
    "DataFrame": lambda c: c,
    "counts": lambda c: csv(counted(c)[::-1]),
    "counts with zeros": lambda c: csv(differenced(c)),
    "counts by delay": lambda c: csv(with_delays(counted(c))),
    "counts by both": lambda c: csv(counted(c).assign(delay=with_delays(counted(c)).delay)),
    "releases": lambda c: csv(released(c)),
    "releases by delay": lambda c: csv(with_delays(released(c))),
    "releases of what changed": lambda c: csv(changes_only(c)),
    "releases without zeros": lambda c: csv(released(c).query("n > 0")),
    "a column for each release": lambda c: csv(wide(released(c), "report"), True),
    "the same, with a prefix": lambda c: csv(wide(released(c), "report").add_prefix("on "), True),
    "a row for each release": lambda c: csv(wide(released(c), "onset", "report"), True),
    "a pivot table": lambda c: csv(wide(counted(c), "report"), True),
    "written out": lambda c: csv(wide(with_delays(differenced(c)), "delay"), True),
    "written out under 0.0": lambda c: csv(
        wide(with_delays(differenced(c)), "delay").rename(columns=float), True
    ),
    "written out as totals": lambda c: csv(wide(with_delays(released(c)), "delay"), True),
    "written out with zeros to come": lambda c: csv(
        wide(with_delays(differenced(c)), "delay").fillna(0), True
    ),
    "written out with names": lambda c: csv(
        wide(with_delays(differenced(c)), "delay").rename(columns="value_{}d".format), True
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("mean", [4, 60])
def test_every_layout_gives_the_same_triangle_with_no_option(layout, mean, rng):
    cases = simulated(rng, mean=mean)
    found = read_triangle(source := LAYOUTS[layout](cases))
    assert_same(found, by_hand(cases, found))
    assert found.shape[1] > (cases.report - cases.onset).max().days
    assert not found.attrs["doubts"]
    assert f"{len(cases):,} in all" in found.attrs["steps"][-1]
    then = MONDAY + 25 * DAY
    earlier = read_triangle(source, as_of=then)
    assert_same(earlier, by_hand(cases, earlier, now=then))


@pytest.mark.parametrize("layout", ["line list", "counts", "releases", "written out"])
def test_a_window_chooses_events_and_keeps_their_later_reports(layout, rng):
    cases = simulated(rng)
    found = read_triangle(LAYOUTS[layout](cases), start="2023-01-09", end="2023-02-05")
    assert_same(found, by_hand(cases, found).loc["2023-01-09":"2023-02-05"])


@pytest.mark.parametrize("layout", ["line list", "counts", "releases", "written out"])
@pytest.mark.parametrize("days", [42, 45])
def test_days_are_added_up_by_week_and_an_incomplete_last_one_is_left_out(layout, days, rng):
    cases = simulated(rng, days)
    found = read_triangle(source := LAYOUTS[layout](cases), aggregate="week")
    assert_same(found, by_hand(cases, found, 7, MONDAY + 41 * DAY))
    assert ("incomplete" in said(found)) == (days == 45)
    kept = read_triangle(source, aggregate="week", partial="keep")
    assert_same(kept, by_hand(cases, kept, 7))


def test_an_incomplete_first_week_is_left_out(rng):
    cases = simulated(rng, 42).query("onset > '2023-01-04'")
    found = read_triangle(cases, aggregate="week")
    assert_same(found, by_hand(cases, found, 7, first=MONDAY + 7 * DAY))


def test_a_week_is_complete_on_friday_if_nothing_is_reported_at_weekends(rng):
    cases = simulated(rng, 40)
    cases.report += (7 - cases.report.dt.day_of_week).where(
        cases.report.dt.day_of_week > 4, 0
    ) * DAY
    found = read_triangle(cases, aggregate="week")
    assert_same(found, by_hand(cases, found, 7))


def by_week(dates):
    return dates - dates.dt.day_of_week * DAY


@pytest.mark.parametrize("form", ["first day", "last day", "number"])
def test_weekly_events_with_daily_reports(form, rng):
    cases = simulated(rng, 59)
    weeks = by_week(cases.onset) + 6 * (form == "last day") * DAY
    found = read_triangle(
        cases.assign(onset=weeks.dt.strftime("%G-W%V") if form == "number" else weeks)
    )
    expected = by_hand(cases, found, 7, MONDAY + 55 * DAY)
    assert_same(found, expected.set_axis(expected.index + 6 * (form == "last day") * DAY))


@pytest.mark.parametrize(("name", "factor"), [("delay", 1), ("delay", 7), ("delay_days", 7)])
def test_the_delays_of_weekly_events_may_be_in_weeks_or_days(name, factor, rng):
    cases = simulated(rng, 70, delay=6)
    table = with_delays(counted(cases.apply(by_week)))
    table[name] = table.pop("delay") // 7 * factor
    found = read_triangle(table)
    assert_same(found, by_hand(cases, found, 7))


def test_weekly_releases_of_daily_events_leave_zeros_between_them_and_nan_before(rng):
    cases, dates = simulated(rng, 45), pd.date_range("2023-01-18", "2023-02-15", freq="7D")
    found = read_triangle(released(cases, dates))
    expected = by_hand(cases.assign(report=dates[dates.searchsorted(cases.report)]), found)
    for t in range(16):
        expected.iloc[t, : 16 - t] = np.nan
    assert_same(found, expected)
    assert_same(read_triangle(found), expected)
    assert_same(read_triangle(csv(found, True)), expected)
    assert read_triangle(released(cases, dates), as_of="2023-02-11").index[-1] == dates[-2]


def test_months_and_numbered_steps():
    expected = [[5, 3, 1], [6, 2, np.nan], [9, np.nan, np.nan]]
    rows = [(1, 1, 5), (1, 2, 3), (1, 3, 1), (2, 2, 6), (2, 3, 2), (3, 3, 9)]
    for form, last in (("2020-0{}", "2020-03-01"), ("2020-0{}-28", "2020-03-01"), ("{}", "3")):
        lines = (f"{form.format(t)},{form.format(r)},{n}\n" for t, r, n in rows)
        found = read_triangle(("onset month,report month,n\n" + "".join(lines)).encode())
        np.testing.assert_array_equal(found, expected)
        assert str(found.index[-1]).startswith(last)


def test_a_few_dates_that_happen_to_be_even_are_still_days():
    data = b"onset,delay,n\n2023-01-02,0,1\n2023-01-04,1,2\n2023-01-08,0,1"
    assert len(read_triangle(data)) == 7


def test_dates_with_no_case_run_up_to_the_last_report(rng):
    cases = simulated(rng, 20, mean=1)
    cases.loc[len(cases)] = MONDAY + 18 * DAY, MONDAY + 30 * DAY
    found = read_triangle(cases)
    assert_same(found, by_hand(cases, found))
    later = read_triangle(cases, as_of="2023-02-10", start="2022-12-30")
    assert_same(later, by_hand(cases, later, now=MONDAY + 39 * DAY, first=MONDAY - 3 * DAY))


def test_events_that_stop_dead_are_not_taken_for_zeros(rng):
    cases = simulated(rng, mean=60).query("onset <= '2023-02-01'")
    found = read_triangle(counted(cases))
    assert_same(found, by_hand(cases, found)[:"2023-02-01"])
    error = refusal(cases)
    assert [remedy[:2] for remedy in error.remedies] == [("end", "2023-02-01"), ("missing", "zero")]
    assert_same(read_triangle(cases, end="2023-02-01"), found)
    assert_same(read_triangle(cases, missing="zero"), by_hand(cases, found))


def test_a_date_with_no_row_among_large_counts_is_asked_about(rng):
    cases = simulated(rng, mean=60)
    cases = cases[cases.onset != "2023-01-20"]
    assert "2023-01-19 is followed by 2023-01-21" in refusal(counted(cases)).cause
    found = read_triangle(counted(cases), missing="zero")
    assert_same(found, by_hand(cases, found))


def test_a_few_reports_before_their_event_have_no_delay(rng):
    cases = simulated(rng)
    cases.loc[[100, 300], "report"] = cases.onset[[100, 300]] - 2 * DAY
    found = read_triangle(cases)
    assert_same(found, by_hand(cases, found))
    assert "2 reports from before the event; row 102" in said(found)
    assert_same(read_triangle(cases, early="drop"), by_hand(cases.drop([100, 300]), found))


def test_many_reports_before_their_event_are_a_question(rng):
    cases = simulated(rng)
    assert "wrong way round" in refusal(cases, date="report", report_date="onset").cause
    assert "wrong way round" in refusal(cases, report_date="onset").cause
    cases.loc[::10, "report"] = cases.onset[::10] - DAY
    error = refusal(cases)
    assert [r.outcome.total for r in error.remedies] == [len(cases), len(cases) - len(cases[::10])]
    assert not error.suggestion


@pytest.mark.parametrize("column", ["onset", "report"])
def test_missing_dates_are_a_question(column, rng):
    cases = simulated(rng)
    cases.loc[5::9, column] = pd.NaT
    error = refusal(cases)
    assert f"Row 7 of column '{column}' is blank" in error.cause
    found = read_triangle(cases, **error.suggestion)
    assert_same(found, by_hand(cases.dropna(), found))


def test_more_missing_onsets_among_the_last_reports_are_a_doubt(rng):
    cases = simulated(rng, mean=50)
    cases.loc[(cases.report > "2023-02-05") & (cases.index % 3 == 0), "onset"] = pd.NaT
    assert "the last counts are too low" in said(read_triangle(cases, undated="drop"))


@pytest.mark.parametrize(("column", "date"), [("report", "2023-03-10"), ("onset", "2013-01-20")])
def test_a_mistyped_date_is_a_question(column, date, rng):
    cases = simulated(rng)
    cases.loc[400, column] = pd.Timestamp(date)
    assert "ow 402" in refusal(cases).cause
    found = read_triangle(cases, distant="drop")
    assert_same(found, by_hand(cases.drop(400), found))


@pytest.mark.parametrize(
    ("negative", "row"),
    [(None, [10, 2, 0, 0, 1]), ("proportional", [8, 2, 2, 0, 1]), ("zero", [10, 4, 2, 0, 1])],
)
@pytest.mark.parametrize(
    ("cumulative", "counts"), [(True, "10 14 16 12 13"), (False, "10 4 2 -4 1")]
)
def test_a_downward_revision_is_taken_from_its_own_date(negative, row, cumulative, counts):
    lines = [f"1,{d},{n}" for d, n in enumerate(counts.split())] + ["2,0,7"]
    data = "\n".join(["day,delay,n", *lines]).encode()
    found = read_triangle(data, cumulative=cumulative, negative=negative)
    assert found.iloc[0].tolist() == row
    assert found.iloc[1].sum() == 7
    assert "1 downward revision, of 4" in said(found)
    assert read_triangle(data, cumulative=cumulative, as_of=3).iloc[0].tolist() == [10, 4, 2]


def test_revised_releases_give_the_least_of_the_later_totals(rng):
    table = released(simulated(rng))
    table["n"] += rng.random(len(table)) < 0.03
    totals = wide(with_delays(table), "delay")
    least = totals.iloc[:, ::-1].cummin(axis=1).iloc[:, ::-1]
    assert_same(read_triangle(table), least - least.shift(axis=1, fill_value=0))


@pytest.mark.parametrize("delay", [3, 30])
def test_very_long_delays_are_counted_in_the_last_column(delay, rng):
    cases = simulated(rng, 300, mean=5, delay=delay)
    cases.loc[3, "report"] = cases.report.max()
    delays = (cases.report - cases.onset).dt.days
    found = read_triangle(cases)
    assert found.columns[-1] == max(60, np.quantile(delays, 0.99, method="inverted_cdf"))
    assert_same(found, by_hand(cases, found))
    short = read_triangle(cases, longest_delay=5)
    assert short.shape[1] == 6
    assert_same(short, by_hand(cases, short))


@pytest.mark.slow
def test_counts_are_never_taken_for_the_other_kind(rng):
    decided = 0
    for _ in range(40):
        size = {"days": rng.integers(4, 30), "mean": 10 ** rng.uniform(-0.5, 2)}
        cases = simulated(rng, **size, delay=rng.uniform(0.5, 8))
        for table in (counted(cases), released(cases), changes_only(cases)):
            try:
                found = read_triangle(table, date="onset", report_date="report", column="n")
            except ReadError as error:
                totals = [r.outcome.total for r in error.remedies if r.option == "cumulative"]
            else:
                totals, decided = [np.nansum(found)], decided + 1
            assert len(cases) in totals
    assert decided > 60  # or a reader that always asked would pass


def test_of_three_dates_the_names_propose_two(rng):
    cases = simulated(rng)
    cases["tested"] = cases.onset + (cases.report - cases.onset).dt.days // 2 * DAY
    error = refusal(cases)
    assert error.suggestion == {"report_date": "report", "date": "onset"}
    assert not refusal(cases.set_axis(list("abc"), axis=1)).suggestion


def in_groups(rng, layout):
    groups = {"North": simulated(rng), "South": simulated(rng, mean=6)}
    return groups, pd.concat(layout(each).assign(at=name) for name, each in groups.items())


@pytest.mark.parametrize("layout", [pd.DataFrame, counted, released, changes_only])
def test_groups_are_chosen_added_or_read_apart(layout, rng):
    groups, table = in_groups(rng, layout)
    apart = read_triangles(data := csv(table), "at")
    assert list(apart) == list(groups)
    for name, cases in groups.items():
        assert_same(apart[name], by_hand(cases, apart[name]))
        assert_same(read_triangle(data, where={"at": name}), apart[name])
    if layout is not pd.DataFrame:
        assert refusal(data).remedies[0][:2] == ("where", {"at": "North"})
    both = read_triangle(data, repeated="sum")
    assert_same(both, by_hand(pd.concat(groups.values()), both))


def test_groups_of_a_wide_table(rng):
    groups, table = in_groups(
        rng, lambda c: wide(with_delays(differenced(c)), "delay").reset_index()
    )
    for name, found in read_triangles(csv(table), "at").items():
        assert_same(found, by_hand(groups[name], found))
    assert refusal(csv(table)).remedies[0][:2] == ("where", {"at": "North"})


def test_a_total_is_not_added_to_its_parts(rng):
    table = in_groups(rng, released)[1].replace("North", "Total")
    assert "twice" in refusal(csv(table), repeated="sum").cause


def test_a_last_class_of_longer_delays(rng):
    cases = simulated(rng)
    table = read_triangle(cases, longest_delay=6)
    assert_same(read_triangle(table.rename(columns={6: ">5"})), table)
    long = table.rename(columns={6: "6+"}).stack().dropna().rename("n")
    assert_same(read_triangle(csv(long, True)), table)


def test_headings_that_begin_before_no_delay_and_end_with_the_rest(rng):
    table = read_triangle(simulated(rng), longest_delay=4)
    written = table.set_axis(["value_-1d", "value_0d", "value_1d", "value_2d", "value_>2d"], axis=1)
    written.iloc[-4, -1] = 1
    assert_same(read_triangle(written), table)


def test_releases_that_have_lost_their_counts_are_not_taken_for_cases(rng):
    error = refusal(released(simulated(rng)).assign(n=""))
    assert "No column holds counts" in error.cause
    assert not error.suggestion


def test_a_header_of_bare_delays_is_proposed(rng):
    table = read_triangle(simulated(rng))
    data = csv(table.rename_axis(None), True)
    assert_same(read_triangle(data, **refusal(data).suggestion), table)


def test_releases_of_running_totals_are_a_doubt(rng):
    table = released(simulated(rng))
    table["n"] = table.groupby("report").n.cumsum()
    assert "running totals over the dates" in said(read_triangle(table))


def test_the_hard_inputs():
    found = read_triangle(INPUTS / "releases.csv")
    assert (np.nansum(found), found.shape) == (1373, (28, 3))
    assert found.iloc[0].tolist() == [24, 14, 9]
    path = INPUTS / "line-list-with-report-dates.csv"
    cases = pd.read_csv(path, parse_dates=[0, 1]).set_axis(["onset", "report"], axis=1)
    found = read_triangle(path)
    assert_same(found, by_hand(cases, found, first=cases.onset.min()))


def test_the_stec_line_list_has_the_counts_that_the_surveillance_package_saw():
    folder = outside("BPLAB_FORECAST_HUB")
    peer = pd.read_csv(folder / "stec_hus_peer_nowcast.csv", parse_dates=["hospital_date"])
    whole = read_triangle(path := folder / "stec_hus_line_list.csv")
    assert (np.nansum(whole), whole[15].sum()) == (630, 71)
    for now, rows in peer.groupby("now"):
        seen = read_triangle(path, as_of=now).sum(axis=1)
        assert seen[rows.hospital_date].tolist() == rows.seen.tolist()


def test_the_german_triangle():
    path = outside("BPLAB_FORECAST_HUB") / "germany_hosp_triangle.csv"
    table = pd.read_csv(path, parse_dates=[0])
    expected = table.pivot(index="reference_date", columns="delay", values="count")
    assert_same(read_triangle(path), expected)


def test_the_hubs_weekly_releases():
    path = outside("BPLAB_FORECAST_HUB") / "eurohub_daily_cases_as_known.csv"
    table = pd.read_csv(path, parse_dates=[0, 1])
    latest = table[table.forecast_date == table.forecast_date.max()].set_index("date").GB
    found = read_triangle(path, column="GB").sum(axis=1)
    assert found[latest.index].tolist() == latest.clip(lower=0).tolist()


SMALL = b"onset,report,n\n2023-01-02,2023-01-02,4\n2023-01-02,2023-01-03,2\n2023-01-03,2023-01-03,5"


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (b"date,n\n2023-01-02,4\n2023-01-03,5", {}, "No column says when"),
        (SMALL, {"report_date": "onset", "date": "onset"}, "a column of their own"),
        (SMALL, {"report_date": "reprot"}, "report_date='report'"),
        (SMALL, {"report_date": "report", "delay": "n"}, "not both"),
        (SMALL, {"report_date": "n", "date": "onset"}, "delay='n'"),
        (
            b"date,a,b\n2023-01-02,4,1\n2023-01-03,5,2",
            {"layout": "wide"},
            "neither dates nor delays",
        ),
        (b"day,O,1,2\n1,5,3,1\n2,6,2,\n3,9,,", {}, "'O' is not a delay"),
        (b"day,0,1,later\n1,5,3,1\n2,6,2,\n3,9,,", {}, "'later' is not a delay"),
        (SMALL, {"rolling": 7}, "rolling does not apply"),
        (SMALL, {"negative": "keep"}, "negative cannot be 'keep'"),
        (SMALL, {"colum": "n"}, "colum"),
        (SMALL, {"as_of": "2022-01-01", "cumulative": False}, "first report is of 2023-01-02"),
        (SMALL, {"as_of": "soon", "cumulative": False}, "as_of must be a date"),
        (SMALL, {"start": "2024-01-01", "cumulative": False}, "between start and end"),
        (SMALL, {"aggregate": "week", "cumulative": False}, "no whole week"),
        (b"day,delay,n\n1,0,4\n1,0.5,2\n2,0,3", {}, "'0.5', and a delay must be a whole"),
        (b"day,delay,n\n1,0,4\n1,1,2", {"aggregate": "week", "cumulative": False}, "no dates"),
    ],
)
def test_bad_input_names_its_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        read_triangle(data, **options)


def test_a_vast_triangle_is_refused():
    with pytest.raises(TooLargeError, match="mistyped"):
        read_triangle(b"onset,report\n1,1\n1,2\n2,999999999")
