"""The smooth estimators: their conventions, and their errors on simulations.

`python -m tools.audit.curves` measures the same things with many more epidemics. The model's
mathematics is tested in tests/latent.
"""

from functools import cache
from itertools import count, tee

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import FALSE_ALARM

from bplab import datasets, estimators, models, offspring, serial_interval
from bplab.errors import InputError, NoEstimateError
from bplab.estimators import growth_curve, growth_trend, reproduction_curve
from bplab.papers.gressani import SCENARIOS
from tools.audit import curves
from tools.audit.epidemics import FLU, epidemic, growth_of, reported, steady

# A claim passes only if the simulation shows it: a bound two standard errors from the mean must lie
# on the right side. So fewer runs, or more noise, make a test harder to pass.
ERRORS = 2
# More epidemics where the error or the coverage has a long tail.
EPIDEMICS = {1: 400, 2: 400, 3: 400, 4: 100, 5: 100, 6: 100, 7: 100, 8: 100, 9: 400}


def lower_bound(values):
    return np.mean(values) - ERRORS * stats.sem(values)


def upper_bound(values):
    return np.mean(values) + ERRORS * stats.sem(values)


def least_chance(hits):
    """Clopper and Pearson's lower bound for the chance of a hit, at the level of `lower_bound`."""
    return stats.beta.ppf(stats.norm.cdf(-ERRORS), hits.sum(), hits.size - hits.sum() + 1)


def chance_exceeds(least, rounds):
    """Wald's sequential test, at the level of `lower_bound`, on an endless supply of trials.

    If the trials of a round hit with a mean chance of `least` or less, the likelihood ratio is a
    supermartingale. By Ville's inequality it then ever reaches 1/α with a chance of α at most.
    """
    other, log_ratio = least + 0.6 * (1 - least), 0
    for hits in rounds:
        log_ratio += np.log(np.where(hits, other / least, (1 - other) / (1 - least))).sum()
        if not -8 < log_ratio < -stats.norm.logcdf(-ERRORS):
            return log_ratio > 0


def test_the_sequential_test_keeps_its_level(rng):
    def shown(chances):
        return [chance_exceeds(0.9, rng.random((2000, 4)) < chances) for _ in range(100)]

    assert stats.binom.sf(sum(shown([0.85, 0.85, 0.95, 0.95])) - 1, 100, 0.023) > FALSE_ALARM
    assert sum(shown(0.96)) > 95


@cache
def published_scenario(number):
    """For each epidemic, its squared error over EpiLPS's published mean, and its coverage."""
    rng = np.random.default_rng(0)
    runs = [curves.scenario(number - 1, rng) for _ in range(EPIDEMICS[number])]
    errors, covered = np.transpose(runs)
    return errors / SCENARIOS[number - 1].published, covered


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 9))
def test_the_error_is_below_epilps_in_the_first_eight_scenarios(number):
    ratios, _ = published_scenario(number)
    assert upper_bound(ratios) < 1


@pytest.mark.slow
def test_the_error_is_below_one_and_a_third_times_epilps_in_the_ninth_scenario():
    ratios, _ = published_scenario(9)  # its mean is about 1.1, so EpiLPS is not beaten here
    assert upper_bound(ratios) < 4 / 3


@pytest.mark.slow
@pytest.mark.parametrize("number", EPIDEMICS)
def test_the_95_percent_band_covers_over_90_percent_in_the_published_scenarios(number, request):
    if number == 6:
        why = "With three cases a day, the step in R is spread over a week. The coverage is 0.89."
        request.applymarker(pytest.mark.xfail(reason=why, strict=True))
    _, covered = published_scenario(number)
    assert lower_bound(covered) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "coverage"), [("sudden changes", 0.87), ("waves", 0.9)])
def test_other_curves_have_this_coverage_and_under_70_percent_of_the_windows_error(
    kind, coverage, rng
):
    error, covered, of_windows, _ = np.transpose([curves.unseen(kind, rng) for _ in range(100)])
    assert upper_bound(error - 0.7 * of_windows) < 0
    assert lower_bound(covered) > coverage


@pytest.mark.slow
@pytest.mark.parametrize("fault", curves.FAULTS)
def test_the_trend_covers_and_finds_growth_over_90_percent_of_the_time(fault, rng, request):
    designs = [(number, level) for number in (1, 1.3) for level in (15, 300)]
    rounds = tee(np.array([curves.one_trend(*d, fault, rng) for d in designs]) for _ in count())
    assert chance_exceeds(0.9, (found[2:, 1] for found in rounds[0]))
    if fault == "five-fold variance":
        why = "Part of the variance is put down to reporting. The coverage is 0.90."
        request.applymarker(pytest.mark.xfail(reason=why, strict=True))
    assert chance_exceeds(0.9, (found[:, 0] for found in rounds[1]))


@pytest.mark.slow
def test_the_trend_of_a_galton_watson_process_covers_over_85_percent(rng):
    # The 95 % interval covers about 0.90 here. Where a step is a generation, `harris` is better.
    z = models.GaltonWatson(offspring.Geometric(1.1)).simulate(25, paths=600, initial=300, rng=rng)
    assert least_chance(growth_trend(z).confidence_interval().covers(1.1)) > 0.85


@pytest.mark.parametrize(("mean", "sd", "number"), [(2.6, 1.5, 1.2), (2.6, 1.5, 0.9), (12, 5, 1.8)])
@pytest.mark.parametrize("method", [reproduction_curve, estimators.reproduction_windows])
def test_weekly_counts_with_an_interval_in_days(mean, sd, number, method, rng):
    serial = serial_interval(mean, sd)
    past = 20_000 * growth_of(number, serial.to_numpy()) ** np.arange(-len(serial), 0.0)
    days = epidemic(np.full(112, number), serial.to_numpy(), past, rng)
    weeks = pd.Series(days.reshape(-1, 7).sum(axis=1)).rename_axis("week")
    curve = method(weeks, serial)
    assert curve.value[-4:-1] == pytest.approx(number, rel=0.02)
    # No later week steadies the last one, whose standard error alone may be 2 %.
    assert abs(curve.value[-1] - number) < max(4 * curve.standard_error[-1], 0.02 * number)


def test_the_weekly_pattern_is_taken_out(rng):
    y = reported(steady(1.2, 2000, 56, rng), rng, weekend=0.3)
    assert reproduction_curve(y, FLU).value[1:] == pytest.approx(1.2, abs=0.04)
    assert growth_curve(y).value == pytest.approx(growth_of(1.2, FLU), abs=0.015)
    closed = y.where(y.index.day_of_week < 5, 0)
    assert growth_trend(closed).value == pytest.approx(growth_of(1.2, FLU), abs=0.005)
    assert reproduction_curve(closed, FLU).value[7:] == pytest.approx(1.2, abs=0.05)


def test_a_long_series_has_no_seams(rng):
    truth = np.exp(0.15 * np.sin(np.arange(400) / 12))
    y = epidemic(truth, FLU, [3000] * 11, rng)
    curve = reproduction_curve(y, FLU)
    assert curve.value[12:] == pytest.approx(truth[12:], abs=0.02)
    steady_growth = rng.poisson(50 * 1.004 ** np.arange(1000))
    assert growth_trend(steady_growth).value == pytest.approx(1.004, abs=2e-4)


@pytest.mark.parametrize("method", [growth_curve, lambda y: reproduction_curve(y, FLU)])
def test_the_conventions(method):
    y = datasets.load("flu2009")
    curve = method(y)
    frame = curve.to_frame()
    assert frame.index.equals(y.index)
    assert (frame.dropna().eval("low < value < high")).all()
    assert "2009-05-28" in repr(curve) + curve._repr_html_()
    assert curve.weekly.value[-1] == pytest.approx(stats.gmean(curve.value[-7:]))
    batch = method(np.array([[y, 0 * y, y]] * 2))
    assert batch.value.shape == (2, 3, len(y))
    assert np.isnan(batch.value[:, 1]).all()
    np.testing.assert_array_equal(batch.value[1, 2], method(y.to_numpy()).value)
    assert "batch of 6" in repr(batch)


@pytest.mark.parametrize("method", [growth_curve, growth_trend])
def test_one_count_has_no_growth(method):
    with pytest.raises(NoEstimateError, match="two nearby steps"):
        method([0, 5, 0, 0])


@pytest.mark.parametrize("window", [1, 3])
def test_a_window_needs_just_one_count_before_it(window):
    counts = np.full(window + 1, 10)
    last = estimators.reproduction_windows(counts, [1], window=window).value[-1]
    assert last == pytest.approx((1 + 10 * window) / (0.2 + 10 * window))
    with pytest.raises(InputError, match=f"at least {window + 1} counts"):
        estimators.reproduction_windows(counts[1:], [1], window=window)
