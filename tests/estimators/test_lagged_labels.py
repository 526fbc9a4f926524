"""Dates, names and units in the lagged fits, their checks, their forecasts and the bootstrap."""

import datetime
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bplab import Forecast, bootstrap, forecast, plots, serial_interval
from bplab import estimators as e
from bplab.errors import InputError
from bplab.models import Infection

COUNTS = [30, 41, 48, 66, 79, 101]
INFECTION = [e.infection_cls, e.infection_mle, e.infection_conditioned, e.infection_from_growth]


def codes(fit):
    return [note.code for note in fit.notes]


def ahead(times, steps=2):
    return forecast(e.lagged_mle(pd.Series(COUNTS, times), 1), steps, paths=50, rng=1)


def ending(last, freq, **options):
    return pd.date_range(end=last, periods=len(COUNTS), freq=freq, **options)


@pytest.mark.parametrize(
    ("times", "following"),
    [
        (ending("2024-02-28", "D"), pd.to_datetime(["2024-02-29", "2024-03-01"])),
        (ending("2023-12-25", "7D"), pd.to_datetime(["2024-01-01", "2024-01-08"])),
        (ending("2024-01-01", "MS"), pd.to_datetime(["2024-02-01", "2024-03-01"])),
        (ending("2023-02-28", "ME"), pd.to_datetime(["2023-03-31", "2023-04-30"])),
        (ending("2023-01-01", "YS"), pd.to_datetime(["2024-01-01", "2025-01-01"])),
        (
            ending("2024-03-30", "D", tz="Europe/London"),  # the clocks change on the 31st
            pd.to_datetime(["2024-03-31", "2024-04-01"]).tz_localize("Europe/London"),
        ),
        (ending("2023-12-01", "MS").to_period("M"), pd.PeriodIndex(["2024-01", "2024-02"], "M")),
        (
            [datetime.date(2024, 1, day) for day in range(26, 32)],
            pd.to_datetime(["2024-02-01", "2024-02-02"]),
        ),
        (
            [f"2024-01-{day}" for day in range(26, 32)],
            pd.to_datetime(["2024-02-01", "2024-02-02"]),
        ),
        (pd.RangeIndex(10, 22, 2, name="day"), [22, 24]),
    ],
)
def test_a_forecast_continues_the_times(times, following):
    future = ahead(times)
    assert list(future.times) == list(following)
    assert list(future.to_frame(by_time=True).index) == list(following)
    assert str(following[-1]).split()[0] in repr(future)


def test_a_forecast_prints_its_dates_and_keeps_its_table_by_steps_ahead():
    plain = forecast(e.lagged_mle(COUNTS, 1), 2, paths=50, rng=1)
    assert plain.times is ahead(None).times is ahead(list("abcdef")).times is None
    assert list(plain.to_frame()) == ["low", "median", "high"]
    steps = pd.RangeIndex(1, 3, name="steps ahead")
    pd.testing.assert_index_equal(plain.to_frame().index, steps, exact=True)
    dated = pickle.loads(pickle.dumps(ahead(ending("2024-02-28", "D"))))
    pd.testing.assert_frame_equal(dated.to_frame(), plain.to_frame())
    assert "2024-02-29" in repr(dated)
    with pytest.raises(InputError, match="by_time needs"):
        plain.to_frame(by_time=True)


def test_a_forecast_past_the_end_of_the_calendar_has_no_dates():
    years = ending("2020-01-01", "YS", unit="ns")  # which end in 2262
    future = forecast(e.lagged_mle(pd.Series(COUNTS[::-1], years), 1), 300, paths=2, rng=1)
    assert future.to_frame().shape == (300, 3)


def test_a_forecast_keeps_a_callers_remark():
    assert repr(Forecast([[1, 2]], "By hand.")).endswith("\nBy hand.")
    future = ahead(None)
    assert future.remark.startswith("This assumes Poisson counts and no superspreading.")
    assert replace(future, paths=[[1]]).remark == future.remark
    assert replace(future, remark="Mine.").remark == "Mine."


def test_later_counts_must_follow_the_fitted_ones():
    cases = pd.Series(COUNTS * 2, pd.RangeIndex(12, name="day"))
    with pytest.raises(InputError, match="5 is followed by 7"):
        plots.fit(e.lagged_mle(cases.loc[:5]), later=cases.loc[7:])


def test_the_bootstrap_keeps_the_dates_and_draws_the_same_replicates():
    cases = pd.Series(COUNTS, ending("2024-02-28", "D"))
    dated, plain = (bootstrap(e.lagged_mle, z, order=1, rng=1) for z in (cases, COUNTS))
    assert dated.confidence_interval() == plain.confidence_interval()
    assert forecast(dated.fit, 1).times[0] == pd.Timestamp("2024-02-29")
    with pytest.raises(InputError, match="table of 2 series"):
        bootstrap(e.lagged_mle, pd.DataFrame({"north": cases, "south": cases}), order=1)


def tables(weeks):
    """Counts and their means, with dates down the rows, and each region's χ² by SciPy."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("2024-01-01", periods=weeks, freq="7D")
    means = pd.DataFrame(rng.uniform(5, 50, (weeks, 3)), dates, ["east", "north", "west"])
    counts = pd.DataFrame(rng.poisson(means), dates, means.columns)
    means *= counts.sum() / means.sum()
    return counts, means, stats.chisquare(counts.to_numpy(), means.to_numpy())


@pytest.mark.parametrize("weeks", [3, 8], ids=["square", "long"])
@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    "arrange",
    [lambda m: m, lambda m: m.T, lambda m: m.iloc[:, ::-1], lambda m: m.add_suffix(" fitted")],
    ids=["down", "across", "reordered", "renamed"],
)
def test_goodness_of_fit_tests_each_region_through_time(weeks, across, arrange):
    counts, means, right = tables(weeks)
    check = e.goodness_of_fit(counts.T if across else counts, arrange(means), parameters=1)
    assert check.pearson == pytest.approx(right.statistic)
    assert check.p_value == pytest.approx(right.pvalue)
    assert [line.split()[0] for line in repr(check).splitlines()[2:]] == list(counts)


def test_means_without_labels_are_read_by_their_shape_unless_it_is_square():
    counts, means, right = tables(8)
    for bare in (means.to_numpy(), means.to_numpy().T.tolist(), pd.DataFrame(means.to_numpy())):
        check = e.goodness_of_fit(counts, bare, parameters=1)
        assert check.pearson == pytest.approx(right.statistic)
    with pytest.raises(InputError, match=r"\(8, 3\), but expected has \(7, 3\)"):
        e.goodness_of_fit(counts, means[1:], parameters=1)
    counts, means, _ = tables(3)
    with pytest.raises(InputError, match="which way time runs"):
        e.goodness_of_fit(counts, means.to_numpy(), parameters=1)


def test_a_square_table_of_undated_means_is_paired_by_its_names():
    counts, means, right = tables(3)
    means = means.reset_index(drop=True)
    for expected in (means, means.T, means.iloc[:, ::-1]):
        check = e.goodness_of_fit(counts, expected, parameters=1)
        assert check.pearson == pytest.approx(right.statistic)


def test_a_missing_mean_spoils_only_its_own_region():
    counts, means, right = tables(8)
    means.iloc[2, 0] = np.nan
    check = e.goodness_of_fit(counts, means, parameters=1)
    assert check.pearson == pytest.approx([np.nan, *right.statistic[1:]], nan_ok=True)


@pytest.mark.parametrize("estimator", [e.lagged_mle, lambda x: e.infection_conditioned(x, [1], 0)])
def test_the_check_of_a_fit_names_the_regions(estimator):
    assert "north" in estimator(tables(8)[0]).goodness_of_fit()._repr_html_()


def doubling(freq):
    return pd.Series(2 ** np.arange(20), pd.date_range("2024-01-01", periods=20, freq=freq))


@pytest.mark.parametrize("estimator", INFECTION)
@pytest.mark.parametrize(("unit", "freq"), [("day", "7D"), ("week", "D")])
@pytest.mark.parametrize(
    "form",
    [lambda x: x, lambda x: x.to_frame("north"), lambda x: x.to_frame().T],
    ids=["series", "column", "row"],
)
def test_a_serial_interval_in_another_unit_is_refused(estimator, unit, freq, form):
    serial = serial_interval(2, 0.5, unit=unit)
    family = pickle.loads(pickle.dumps(Infection(serial)))
    rebuilt = pd.Series(serial.to_numpy(), serial.index)
    for a, b in ((serial, 0), (rebuilt, 0), (family.a, family.b), (np.ones(len(serial)), serial)):
        with pytest.raises(InputError, match=f"in {unit}s"):
            estimator(form(doubling(freq)), a, b)


@pytest.mark.parametrize(("unit", "freq"), [("day", "D"), ("week", "7D")])
def test_a_serial_interval_in_the_same_unit_gives_the_euler_lotka_number(unit, freq):
    serial = serial_interval(2, 0.5, unit=unit)
    for a in (serial, Infection(serial).a):
        fit = e.infection_cls(doubling(freq), a, 0)
        assert fit.value == pytest.approx(1 / (serial @ 0.5 ** np.arange(1, len(serial) + 1)))
        assert not fit.remark
    assert Infection(serial) == Infection(serial.tolist())


@pytest.mark.parametrize("estimator", INFECTION)
def test_a_unit_that_is_assumed_is_remarked_on(estimator):
    weekly = doubling("7D")
    for serial in (pd.Series([0.5, 0.5], pd.RangeIndex(1, 3, name="lag")), [0.5, 0.5]):
        assert "taken to be weeks" in repr(estimator(weekly, serial, 0))
        assert not estimator(doubling("D"), serial, 0).remark
    assert "StepUnknown" in codes(estimator(weekly.to_numpy(), serial_interval(2, 0.5), 0))
    assert not estimator(weekly, serial_interval(2, 0.5, unit="step"), 0).remark
    assert not estimator(weekly, [0.5, 0.3], [0.1, 0]).remark  # which is no serial interval


def test_that_remark_reaches_all_that_follows_from_the_fit():
    serial = pd.Series([0.5, 0.5], pd.RangeIndex(1, 3, name="lag"))
    again = bootstrap(e.infection_cls, doubling("7D")[4:12], a=serial, b=0, replicates=40, rng=1)
    fit = again.fit
    for result in (again, fit.growth_rate, e.vaccination_share(fit), forecast(fit, 1)):
        assert repr(result).count("taken to be weeks") == 1


def test_each_doubt_of_a_batch_marks_its_own_series():
    steady, erratic = [100, 110, 121, 133, 146, 161, 177], [100, 300, 90, 400, 150, 600, 100]
    fit = e.lagged_mle([steady, erratic])
    (note,) = (note for note in fit.notes if note.code == "Overdispersed")
    assert note.where.tolist() == [False, True]
    assert "Overdispersed" in codes(e.vaccination_share(fit))
    assert "Overdispersed" not in codes(fit.growth_rate)
