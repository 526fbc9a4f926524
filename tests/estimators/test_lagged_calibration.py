"""The calibrated intervals of the lagged and infection estimators."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

from bplab import estimators as e
from bplab._core.notes import flagged
from bplab.estimators._lagged.dispersion import spectral_dispersion
from bplab.estimators._lagged.intervals import jeffreys_interval
from bplab.models import Lagged, Superspreading
from bplab.offspring import NegativeBinomial

SERIAL = np.array([0.1, 0.3, 0.3, 0.2, 0.1])
COUNTS = [12, 15, 11, 19, 24, 18, 31, 29, 44, 38, 57]


def calibrated(estimate, level=0.95):
    return estimate.confidence_interval(level, method="calibrated")


def assert_covers(estimate, truth):
    covered = calibrated(estimate).covers(truth)
    share, runs = np.nanmean(covered), np.isfinite(covered).sum()
    margin = 3 * math.sqrt(share * (1 - share) / runs)
    assert 0.92 - margin <= share <= 0.99 + margin


def test_one_poisson_count_has_the_interval_of_jeffreys():
    expected = stats.gamma(7.5, scale=1 / 10).interval(0.9)
    assert calibrated(e.infection_cls([10, 7], [1], 0), 0.9) == pytest.approx(expected)
    assert np.ravel(calibrated(e.lagged_mle([10, 7], 1), 0.9)) == pytest.approx(expected)


def test_one_negative_binomial_count_has_a_beta_prime_interval():
    expected = stats.betaprime(7.5, 10 * 0.3, scale=0.3).interval(0.95)
    assert calibrated(e.infection_mle([10, 7], [1], 0, superspreading=0.3)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("count", [9e4, 2e5, 1e15])
def test_large_counts_have_the_normal_width(count):
    low, high = jeffreys_interval(np.array(count), 0.0, 0.95)
    assert (high - low) / math.sqrt(count) == pytest.approx(2 * 1.959964, rel=1e-3)


def test_no_new_case_still_bounds_theta():
    low, high = calibrated(e.infection_mle([4, 4, 0], [0.5, 0.5], 0))
    assert (low, high) == pytest.approx((0, stats.gamma(0.5).ppf(0.975) / 4))


def test_all_the_frequencies_of_large_counts_give_the_dispersion_of_pearson(rng):
    variances = rng.uniform(1e7, 1e8, 12)
    residuals = rng.normal(0, np.sqrt(3 * variances))
    expected = (residuals**2 / variances).sum() / 10, 10
    assert spectral_dispersion(residuals, variances, 2) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("days", [10, 60])
@pytest.mark.parametrize("estimator", [e.lagged_mle, e.lagged_quasi])
def test_five_times_the_variance_is_covered_unasked(estimator, days, rng):
    model = Lagged([NegativeBinomial(mean, mean / 4) for mean in (0.7, 0.4)])
    fit = estimator(model.simulate(days, paths=1500, initial=100, rng=rng))
    assert_covers(fit.growth_rate, model.growth_rate)
    assert_covers(e.vaccination_share(fit), model.vaccination_share)


def test_a_long_series_covers_superspreading_unasked_and_names_it(rng):
    x = Superspreading(1.1 * SERIAL, 0.16).simulate(120, paths=1500, initial=[200] * 5, rng=rng)
    fit = e.infection_mle(x, SERIAL, 0, overdispersion=True)
    assert fit.confidence_interval().covers(1.1).mean() < 0.8
    assert_covers(fit, 1.1)
    assert flagged(fit.notes).mean() > 0.5
    assert "rise and fall together" in fit.doubt


@pytest.mark.parametrize("days", [12, 120])
def test_the_interval_follows_a_change_of_the_unit_of_theta(days, rng):
    x = Superspreading(1.1 * SERIAL, 0.16).simulate(days, paths=5, initial=[200] * 5, rng=rng)
    whole, tenths = (np.array(calibrated(e.infection_mle(x, SERIAL / c, 0))) for c in (1, 10))
    assert tenths == pytest.approx(10 * whole)


def test_ample_poisson_counts_seldom_raise_a_doubt(rng):
    x = Lagged.poisson(1.1 * SERIAL).simulate(120, paths=1000, initial=[50] * 5, rng=rng)
    for fit, size in ((e.infection_cls(x, SERIAL, 0), 0.01), (e.lagged_mle(x, 5), 0.05)):
        assert flagged(fit.notes).mean() < size + 4 * math.sqrt(size / len(x))


def test_free_means_are_doubted_under_superspreading_and_their_growth_rate_is_not(rng):
    fit = e.lagged_mle(Superspreading([0.7, 0.4], 0.16).simulate(150, initial=2000, rng=rng)[0])
    assert "biased" in repr(fit)
    assert "biased" in repr(e.vaccination_share(fit))
    assert not fit.growth_rate.doubt


def test_a_small_outbreak_that_lasted_against_the_odds_is_doubted():
    lingering = [1, 2, 1, 1, 3, 1, 2, 1, 1, 2, 1, 1]
    assert "because it lasted" in e.infection_mle(lingering, [1], 0).doubt
    assert "because it lasted" in e.lagged_mle(lingering, 1).growth_rate.doubt
    assert not e.infection_conditioned(lingering, [1], 0).doubt
    assert not e.infection_mle([*lingering, 0], [1], 0).doubt
    assert not e.infection_mle([1, 1, 1, 2, 5, 9, 20, 41], [1], 0).doubt


def test_the_intervals_for_r_and_rho_are_that_for_theta_transformed():
    fit = e.infection_mle(COUNTS, SERIAL, 0.02, superspreading=0.5)
    models = [Lagged.poisson(theta * SERIAL + 0.02) for theta in calibrated(fit)]
    for name in ("reproduction_number", "growth_rate"):
        assert calibrated(getattr(fit, name)) == pytest.approx([getattr(m, name) for m in models])


@pytest.mark.parametrize(
    "estimator",
    [
        e.lagged_mle,
        e.lagged_quasi,
        lambda z: e.vaccination_share(e.lagged_mle(z, overdispersion=True)),
        lambda z: e.infection_cls(z, SERIAL, 0.1, superspreading=1).growth_rate,
        lambda z: e.infection_conditioned(z, SERIAL, 0),
        lambda z: e.infection_from_growth(z, SERIAL, 0),
    ],
)
def test_a_batch_agrees_with_its_series_and_pickles(estimator):
    batch = np.array([[COUNTS, COUNTS[::-1], [0] * len(COUNTS)]] * 2)
    ends = np.array(calibrated(pickle.loads(pickle.dumps(estimator(batch)))))
    assert np.isnan(ends[:, :, 2]).all()
    for row in (0, 1):
        one = estimator(batch[1, row])
        low, high = calibrated(one)
        assert ends[:, 1, row] == pytest.approx(np.array([low, high]))
        assert np.all((low <= one.value) & (one.value <= high))
