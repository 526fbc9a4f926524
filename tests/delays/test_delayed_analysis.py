import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bplab
from bplab._core.delays import Delay
from bplab._core.steps import Step
from bplab._core.triangle import as_of
from bplab._latent.observations import Observations
from bplab._latent.reports import Reports, Shares
from bplab.errors import InputError
from tools.audit import nowcasts

SERIAL, LAW = nowcasts.SERIAL, bplab.delay_law(5, 3)
DAYS = pd.date_range("2024-01-01", periods=60)
MEANS = 200 * 1.03 ** np.arange(60)


def so_far(law=LAW, means=MEANS):
    shares = np.append(np.cumsum(law), np.ones(60))[:60][::-1].clip(max=1)
    return pd.Series(np.random.default_rng(0).poisson(means * shares), DAYS)


@pytest.fixture(scope="module")
def false_fall():
    triangle = as_of(bplab.datasets.load("germany_covid_triangle"), "2021-08-24")
    return bplab.nowcast(triangle, rng=0)


def test_a_delay_law_keeps_its_mean():
    assert LAW.index @ LAW.to_numpy() == pytest.approx(5)
    assert LAW.sum() == pytest.approx(1)


def test_a_delay_in_days_is_converted_for_weeks():
    three_days = pd.Series([1.0], pd.to_timedelta([3], unit="D"))
    np.testing.assert_allclose(
        Delay.of(three_days, Step.of_days(7), "delay").chances, [4 / 7, 3 / 7]
    )


def test_the_errors_of_the_shares_keep_their_covariances():
    root = 0.1 * np.random.default_rng(0).standard_normal((8, 8))
    reports = Reports(
        np.full(8, 9.0),
        np.ones(8, int),
        DAYS[:8],
        Step.of_days(1),
        0,
        Shares(np.full(8, 0.5), root),
    )
    rows, variances = Observations.of(reports).share_equations
    innovations = sum(np.diag(rows[lag:, lag], -lag) for lag in range(8))
    inverse = np.linalg.inv(innovations)
    np.testing.assert_allclose(inverse * variances @ inverse.T, root @ root.T, atol=1e-6)


@pytest.mark.slow
def test_the_false_fall_is_a_rise(false_fall):
    result = bplab.analyse(false_fall, serial=SERIAL)
    assert result.chance_of_growth > 0.9
    assert result.reproduction_number.confidence_interval().covers(1.24)
    assert result.to_dict()["growth"]["time"] == "2021-08-24"
    assert result.nowcast is false_fall
    assert result.reading[0].startswith("Do not rely on these estimators")


def test_the_nowcasts_error_widens_the_interval(false_fall):
    exact = Shares.exactly(false_fall.share)
    as_if_known = type(false_fall)(**vars(false_fall) | {"_shares": exact})
    errors = [bplab.analyse(now).growth.standard_error for now in (as_if_known, false_fall)]
    assert errors[0] < errors[1]


@pytest.mark.parametrize("law", [LAW, [0, 0, 0, 0.5, 0.5]], ids=["gamma", "none for three days"])
def test_a_stated_delay_gives_the_growth_to_the_last_date(law):
    result = bplab.analyse(so_far(law), delay=law)
    assert result.growth.confidence_interval().covers(1.03)
    assert np.isfinite(result.growth_curve.value[-1])
    assert not result.faults
    assert bplab.forecast(result, 1, rng=0).band().covers(MEANS[-1] * 1.03)


def test_the_cases_to_come_are_at_least_as_spread_as_poissons():
    now = bplab.analyse(so_far(), delay=LAW).nowcast
    to_come, mean = (now.paths - now.reported)[:, -3], MEANS[-3] * (1 - LAW[:3].sum())
    low, high = np.quantile(to_come, [0.025, 0.975])
    assert low < stats.poisson.ppf(0.1, mean) < stats.poisson.ppf(0.9, mean) < high < 1.3 * mean


def test_a_delay_of_zero_changes_nothing():
    counts = so_far([1])
    plain, stated = bplab.analyse(counts).growth, bplab.analyse(counts, delay=[1]).growth
    assert (stated.value, stated.standard_error) == (plain.value, plain.standard_error)


def test_start_cuts_the_tables_and_not_the_shares():
    frame = bplab.analyse(so_far(), delay=LAW, serial=SERIAL, start="2024-02-01").to_frame()
    assert frame.index[0] == pd.Timestamp("2024-02-01")
    np.testing.assert_allclose(frame["share"][::-1], LAW.cumsum()[: len(frame)])


@pytest.mark.slow
@pytest.mark.parametrize(("course", "level"), [("1.2", 15), ("waves", 100)])
def test_the_last_weeks_r_is_unbiased_and_covered(course, level):
    runs = 16
    rngs = map(np.random.default_rng, range(runs))
    trials = [nowcasts.number_trial(course, level, rng, ways=2) for rng in rngs]
    errors, covered = np.reshape(trials, (runs, 2, 2)).transpose(2, 0, 1)
    assert (np.abs(errors.mean(axis=0)) < 4 * stats.sem(errors)).all()
    assert (covered.mean(axis=0) >= 0.95 - 4 * np.sqrt(0.95 * 0.05 / runs)).all()


def test_a_fixed_delay_from_infection_only_moves_r():
    counts = so_far([1], 300 * np.exp(np.sin(np.arange(60) / 9)))
    by_count = bplab.analyse(counts, serial=SERIAL).to_frame()
    result = bplab.analyse(counts, serial=SERIAL, infection_delay=[0, 0, 0, 0, 1])
    columns = ["R", "R_low", "R_high"]
    pd.testing.assert_frame_equal(result.to_frame()[columns], by_count[columns].shift(-4))
    assert "In the week to 2024-02-25, R was" in " ".join(result.answer)
    assert "no estimate for the last 4 days, since only about 0 %" in " ".join(result.answer)
    draws = pickle.loads(pickle.dumps(result)).reproduction_curve.sample(3, rng=0)
    assert (np.isnan(draws) == np.isnan(result.reproduction_curve.value)).all()


def test_r_by_the_date_of_infection_is_nearer_to_the_truth():
    error, _, undated, _ = nowcasts.infection_trial("waves", np.random.default_rng(0))
    assert error < undated


def test_infections_before_the_series_have_no_r():
    result = bplab.analyse(so_far([1])[:20], serial=SERIAL, infection_delay=bplab.delay_law(30, 3))
    assert result.reproduction_number is None
    assert any("infected before the series began" in line for line in result.answer)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delay": [0.4, 0.7, 1]}, "take their differences"),
        ({"delay": [0, 1]}, "no case of 2024-02-29 can be in yet"),
        ({"infection_delay": LAW}, "needs a serial interval"),
    ],
)
def test_a_delay_that_cannot_be_meant_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        bplab.analyse(so_far([1]), **options)


def test_a_nowcast_has_its_own_delay_and_its_own_days(false_fall):
    with pytest.raises(InputError, match="its own delay"):
        bplab.analyse(false_fall, delay=LAW)
    with pytest.raises(InputError, match="overlap"):
        bplab.analyse(false_fall.weekly)
