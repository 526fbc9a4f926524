import pickle

import numpy as np
import pytest
from scipy import stats
from support import assert_mean

from bplab import estimators
from bplab.errors import InputError, NoIntervalError
from bplab.estimators import last_ratio, occurrence_exposure, total_size
from bplab.estimators._multitype.moments import sample_moments
from bplab.models import Births, Families, Multitype, PhaseBirth, SplitBrood
from bplab.offspring import Geometric, NegativeBinomial
from bplab.papers.asmussen_keiding import two_types

MODEL = two_types(0.8)


def calibrated(fit, level=0.95):
    return fit.confidence_interval(level, method="calibrated")


def assert_holds(fit, truth):
    """The coverage is from 0.92 to 0.99, up to two standard errors."""
    covered = calibrated(fit).covers(truth)
    assert np.isfinite(covered).mean() > 0.99
    share, error = np.nanmean(covered, axis=0), len(covered) ** -0.5
    assert np.all(share > 0.92 - 2 * 0.27 * error), share
    assert np.all(share < 0.99 + 2 * 0.1 * error), share


def flat(z):
    return z.sum(axis=-1, keepdims=True)


@pytest.mark.parametrize("estimator", [total_size, last_ratio])
@pytest.mark.parametrize("lam", [0.8, 1.5, 1.9])
def test_ancestors_of_one_type_in_every_regime(estimator, lam, rng):
    z = (model := two_types(lam)).simulate(5, paths=2000, initial=[1000, 0], rng=rng)
    assert_holds(estimator(z, model=model), 2.25)
    assert_holds(estimator(flat(z), model=model), 2.25)
    assert_holds(estimator(flat(z), model=model, ancestors=[1, 0]), 2.25)


def test_the_default_warns_of_the_ancestors_and_the_correction_costs_no_width(rng):
    z = MODEL.simulate(5, paths=2000, initial=[1000, 0], rng=rng)
    for counts in (z, flat(z)):
        fit = total_size(counts, model=MODEL)
        assert fit.confidence_interval().covers(2.25).mean() < 0.02
        assert np.median(np.diff(calibrated(fit), axis=0) / fit.standard_error) < 1.1 * 2 * 1.96
    one = total_size(z[0], model=MODEL)
    expected = MODEL.mean(np.arange(6), initial=[1000, 0]).sum(axis=1)
    errors = (expected[1:].sum() / expected[:-1].sum() - 2.25) / one.standard_error
    assert float(one.remark.split("about ")[1].split()[0]) == pytest.approx(errors, abs=0.15)
    assert "may bias" in repr(total_size(z[0].sum(axis=1), model=MODEL))
    stable = MODEL.simulate(12, initial=[500, 500], rng=rng)[0]
    assert total_size(stable, model=MODEL).remark == ""


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_models_own_rate_is_not_used(factor, rng):
    z = MODEL.simulate(5, paths=20, initial=[1000, 0], rng=rng)
    for counts in (z, flat(z)):
        wrong = total_size(counts, model=Multitype.poisson(factor * MODEL.mean_matrix))
        np.testing.assert_allclose(calibrated(wrong), calibrated(total_size(counts, model=MODEL)))
    right, wrong = (
        calibrated(occurrence_exposure([100, 900], [0, 2e4], model=PhaseBirth(20, rate)))
        for rate in (1, factor)
    )
    assert wrong == pytest.approx(right)


@pytest.mark.parametrize(("lam", "generations"), [(1.5, 4), (1.9, 10)])
def test_a_few_unknown_ancestors_of_the_weak_type(lam, generations, rng):
    z = (model := two_types(lam)).simulate(generations, paths=2000, initial=[0, 10], rng=rng)
    assert_holds(total_size(flat(z), model=model), 2.25)


def test_ancestors_drawn_from_the_stable_mix(rng):
    first = rng.multinomial(200, MODEL.v, 4000)
    totals = np.stack([first, rng.poisson(first @ MODEL.mean_matrix)], axis=1)
    fit = total_size(flat(totals), model=MODEL, ancestors="stable")
    assert_mean(calibrated(fit).covers(2.25), 0.95)


def test_wrong_and_fragile_models_are_named(rng):
    uneven = Multitype([[NegativeBinomial(m, m / 4) for m in row] for row in MODEL.mean_matrix])
    fit = total_size(uneven.simulate(25, paths=2000, initial=[20, 20], rng=rng), model=MODEL)
    assert_holds(fit, 2.25)
    assert "stray further" in fit.doubt
    slow = two_types(1.9)
    totals = slow.mean(np.arange(9), initial=[1000, 0]).sum(axis=1).round()
    assert "10 % in λ/ρ" in total_size(totals, model=slow, ancestors=[1, 0]).doubt
    assert "Pass ancestors=" in total_size([1000, 2975], model=MODEL).doubt
    ample = MODEL.mean(np.arange(13), initial=[500, 500]).round()
    assert total_size(ample, model=MODEL).doubt == total_size(flat(ample), model=MODEL).doubt == ""


def test_one_poisson_type_gives_the_score_interval_of_a_count():
    def score(count, exposure):
        return np.sort(np.roots([1, -2 * count - stats.chi2.ppf(0.95, 1), count**2])) / exposure

    one = total_size([10, 20, 40], model=Multitype.poisson([[1.5]]))
    assert calibrated(one) == pytest.approx(score(60, 30))
    twins = Multitype.poisson([[1, 0.5], [0.5, 1]])
    assert calibrated(last_ratio([10, 20, 40], model=twins)) == pytest.approx(score(40, 20))
    assert calibrated(total_size([10, 0], model=twins)) == pytest.approx(score(0, 10))
    yule = occurrence_exposure([10, 70], [0, 30], model=PhaseBirth(1))
    assert calibrated(yule) == pytest.approx(score(60, 30), rel=1e-4)


def test_a_thousand_newborn_cells(rng):
    alpha = (model := PhaseBirth(20)).malthusian
    paths = model.simulate([0, 5 * np.log(2) / alpha], paths=400, initial=1000, rng=rng)
    fit = occurrence_exposure(*paths, model=model, ancestors="newborn")
    assert fit.confidence_interval().covers(alpha).mean() < 0.02
    assert "bias the estimate" in fit.remark
    assert_mean(calibrated(fit).covers(alpha), 0.95)
    assert_holds(occurrence_exposure(*paths, model=model), alpha)


def test_cells_in_step_and_cells_first_seen_later(rng):
    alpha = (model := PhaseBirth(80)).malthusian
    times = np.array([0, 0.6, 3.3]) * np.log(2) / alpha
    sizes, exposure = model.simulate(times, paths=1500, initial=100, rng=rng)
    fit = occurrence_exposure(sizes, exposure, model=model, ancestors="newborn")
    assert_mean(calibrated(fit).covers(alpha), 0.95)
    assert "keep in step" in fit.doubt
    later = occurrence_exposure(sizes[:, 1:], exposure[:, 1:], model=model)
    assert calibrated(later).covers(alpha).mean() > 0.95


@pytest.mark.parametrize("ancestors", ["newborn", "stable", [0, 1, 0, 0, 3]])
def test_a_long_run_of_cells_has_the_limit_variance(ancestors):
    fit = occurrence_exposure([10, 10**8], [0, 10**8], model=PhaseBirth(5), ancestors=ancestors)
    low, high = calibrated(fit)
    # The asymptotic variance is for the model's own α, and these counts have α = 1.
    error = fit.standard_error / np.sqrt(PhaseBirth(5).malthusian)
    assert high - low == pytest.approx(2 * 1.96 * error, rel=0.005)


def test_three_generations_of_births(rng):
    data = MODEL.simulate_births(3, paths=3000, initial=[5, 5], rng=rng)
    assert_holds(estimators.multitype_mle(data), 2.25)
    assert_holds(estimators.mean_matrix(data), MODEL.mean_matrix)
    assert_holds(estimators.offspring_covariances(data), MODEL.covariances)


def test_large_generations_give_the_normal_theory(rng):
    data = MODEL.simulate_births(4, paths=4000, initial=[10**5, 10**5], rng=rng)
    fit = estimators.offspring_covariances(data)
    assert_mean(calibrated(fit, 0.8).covers(MODEL.covariances), 0.8)
    exact = 3 * fit.value[0, 0, 0, 0] / stats.chi2.ppf([0.975, 0.025], 3)
    assert np.array(calibrated(fit))[:, 0, 0, 0, 0] == pytest.approx(exact, rel=1e-3)
    assert_mean(calibrated(estimators.mean_matrix(data), 0.8).covers(MODEL.mean_matrix), 0.8)


@pytest.mark.slow
def test_correlated_and_skewed_broods(rng):
    model = Multitype([SplitBrood(Geometric(m), [0.6, 0.4]) for m in (1.5, 2.5)])
    data = model.simulate_families(1, paths=1500, initial=[150, 150], rng=rng)
    assert_holds(estimators.offspring_covariances(data), model.covariances)
    assert_holds(estimators.multitype_mle(data), model.growth_rate)


def test_the_kurtosis_is_that_of_the_fitted_law():
    # Type 0's broods have the means 3 and 2, and the variances 9 and 1.
    moments = sample_moments(Families([0, 0, 1], [[0, 1], [6, 3], [1, 1]], [5, 5, 10]))
    laws = stats.nbinom(3 / 2, 1 / 3), stats.poisson(2)
    assert (laws[0].mean(), laws[0].var()) == pytest.approx((3, 9))
    assert moments.kurtosis[0] == pytest.approx([law.stats("k") for law in laws])


@pytest.mark.parametrize("n", [10, 50, 400])
def test_the_exact_coverage_of_a_broods_chance(n):
    seen = np.arange(n + 1)
    fit = estimators.offspring_laws(Families([0, 0], [[0], [1]], np.c_[seen, n - seen]))
    low, high = np.array(calibrated(fit))[..., :1]
    p = np.linspace(0.0005, 0.9995, 2000)
    coverage = (stats.binom.pmf(seen[:, None], n, p) * ((low <= p) & (p <= high))).sum(axis=0)
    assert coverage.min() > 0.92


def test_a_common_brood_has_wilsons_interval():
    fit = estimators.offspring_laws(Families([0, 0], [[0], [1]], [40, 60]))
    wilson = stats.binomtest(40, 100).proportion_ci(method="wilson")
    assert np.array(calibrated(fit))[:, 0] == pytest.approx(tuple(wilson))


def test_doubts_about_broods(rng):
    few, many = (MODEL.simulate_families(1, initial=[n, n], rng=rng) for n in (10, 2000))
    for estimator in (
        estimators.mean_matrix,
        estimators.multitype_mle,
        estimators.offspring_covariances,
    ):
        assert "few parents" in repr(estimator(few))
        assert estimator(many).doubt == ""
    two = MODEL.simulate_births(2, initial=[500, 500], rng=rng)
    fit = estimators.offspring_covariances(Births(two.counts[0], two.births[0]))
    assert "are missing" in repr(fit)
    assert np.isnan(calibrated(fit).low[0]).tolist() == [[False, True], [True, False]]
    tied = Families([0, 0, 1, 1], [[1, 0], [3, 0], [0, 1], [0, 3]], [50, 50, 50, 51])
    assert "told apart" in estimators.multitype_mle(tied).doubt


def test_a_kind_of_child_that_was_never_seen_remains_possible():
    data = Families([0, 0, 1], [[1, 0], [3, 0], [1, 1]], [50, 50, 100])
    bound = stats.binomtest(0, 100).proportion_ci().high
    assert calibrated(estimators.mean_matrix(data)).high[0, 1] == pytest.approx(bound, rel=0.1)
    high = calibrated(estimators.offspring_covariances(data)).high
    assert high[0, 1, 1] == pytest.approx(bound, rel=0.1)


def test_one_series_agrees_with_its_batch_and_pickles(rng):
    z = MODEL.simulate(4, paths=30, initial=[0, 2], rng=rng)
    for counts in (z, flat(z)):
        ends = np.array(calibrated(total_size(counts, model=MODEL)))
        assert np.isfinite(ends).all()
        for series, expected in zip(counts, ends.T, strict=True):
            fit = pickle.loads(pickle.dumps(total_size(series, model=MODEL)))
            assert calibrated(fit) == pytest.approx(expected)
    batch = occurrence_exposure([[2, 9], [5, 400]], [[0, 50], [0, 900]], model=PhaseBirth(5))
    one = pickle.loads(pickle.dumps(occurrence_exposure([2, 9], [0, 50], model=PhaseBirth(5))))
    assert calibrated(one) == pytest.approx(np.array(calibrated(batch))[:, 0])


def test_impossible_counts_have_no_interval():
    with pytest.raises(NoIntervalError, match="Pass model="):
        calibrated(total_size([5, 8, 10]))
    for model in (MODEL, two_types(1.9)):
        with pytest.raises(NoIntervalError, match="follows an empty generation"):
            calibrated(total_size([5, 0, 10], model=model))
    for phases, ancestors in ((5, None), (80, "newborn")):
        for sizes in ([9, 5], [0, 5]):
            fit = occurrence_exposure(sizes, [0, 9], model=PhaseBirth(phases), ancestors=ancestors)
            assert np.isnan(calibrated(fit)).all()
            assert "shrinks" in repr(fit)
    assert "stray further" in repr(last_ratio([1, 1, 1, 10**18], model=MODEL))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: total_size([1, 2], ancestors="stable"), "needs model="),
        (lambda: total_size([1, 2], model=MODEL, ancestors="newborn"), "'stable'"),
        (lambda: total_size([1, 2], model=MODEL, ancestors=[1, 0, 0]), "each of 2 types"),
        (lambda: last_ratio([1, 2], model=MODEL, ancestors=[0, 0]), "not all 0"),
        (lambda: total_size([[1, 2], [3, 4]], model=MODEL, ancestors=[1, 2]), "only for totals"),
        (
            lambda: occurrence_exposure([1, 2], [0, 3], model=PhaseBirth(3), ancestors=[1]),
            "each of 3 phases",
        ),
    ],
)
def test_bad_ancestors_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(("parents", "warned"), [(280, True), (300, False)])
def test_skewed_broods_are_doubted_below_cochrans_number(parents, warned):
    # One in 20 has 5 children: mean 0.25, dispersion 4.75, and 25 × 3.75² / (4.75 × 0.25) = 296.
    families = Families([0, 0], [[0], [5]], [parents * 19 // 20, parents // 20])
    assert ("rare large broods" in repr(estimators.mean_matrix(families))) == warned
