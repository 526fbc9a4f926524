"""The estimators of chapter 10: against brute force, on hard series, and their coverage."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special, stats
from support import assert_standard

from bplab import datasets, plots
from bplab import estimators as e
from bplab._core.notes import flagged
from bplab.errors import InputError, NoEstimateError, TooLargeError
from bplab.estimators._immigration import diagnostics
from bplab.estimators._immigration.fieller import instrument_weights
from bplab.estimators._immigration.likelihoods import FAMILIES
from bplab.models import Immigration
from bplab.offspring import Binomial, NegativeBinomial, Poisson

every_family = pytest.mark.parametrize("family", FAMILIES)
HARD = [
    [10, 11, 10, 11, 10, 11, 10, 10, 11],  # two peaks for binomial survival
    [0, 0, 0, 7, 0, 0, 0, 0],
    [9, 0, 0, 0, 0, 0],
    [40, 31, 22, 16, 9, 5, 2, 0],
    [1, 2, 4, 8, 16, 32, 64],
    [0, 1, 2, 3, 4, 5],
    [0, 1, 0, 1, 0, 1],
    [3, 0, 250, 1, 0, 90, 2],
]


def log_likelihood(family, counts, m, lam, psi=0):
    x, y = np.array(counts[:-1]), np.array(counts[1:])
    if family == "binomial":
        j = np.arange(x.max() + 1)[:, None]
        terms = stats.binom.logpmf(j, x, m) + stats.poisson.logpmf(y - j, lam)
        return special.logsumexp(terms, axis=0).sum()
    if psi == 0:
        return stats.poisson.logpmf(y, m * x + lam).sum()
    return stats.nbinom.logpmf(y, 1 / psi, 1 / (1 + psi * (m * x + lam))).sum()


def steady(offspring, n, paths, rng, lam=2):
    return Immigration(offspring, Poisson(lam)).simulate(n, paths=paths, rng=rng)


def assert_covers(fit, truth):
    """The calibrated interval covers 95 % of the time or more, within four standard errors."""
    shares = np.nanmean(fit.confidence_interval(method="calibrated").covers(truth), axis=0)
    assert np.all(shares > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(fit.value))), shares


@pytest.mark.parametrize("weighted", [False, True])
def test_least_squares_against_numpy(weighted):
    x = datasets.load("campylobacter_quebec").to_numpy()
    line = np.polyfit(x[:-1], x[1:], 1, w=(1 + x[:-1]) ** -0.5 if weighted else None)
    assert e.immigration_cls(x, weighted=weighted).value == pytest.approx(line)


@pytest.mark.parametrize("m", [1e-8, 0.02, 0.6, 1 - 1e-8])
def test_the_sum_over_survivors_against_all_its_terms(m):
    counts = [0, 0, 3, 2000, 1900, 40, 0, 700, 701]
    x, y = np.array([counts[:-1]], dtype=float), np.array([counts[1:]], dtype=float)
    found = FAMILIES["binomial"].log_chances(x, y, np.array([[m, 30]])).sum()
    assert found == pytest.approx(log_likelihood("binomial", counts, m, 30), rel=1e-11)


@every_family
@pytest.mark.parametrize("counts", HARD, ids=str)
def test_no_point_of_a_grid_beats_the_maximum(family, counts):
    fit = e.immigration_mle(counts, family=family)
    assert "NotConverged" not in [note.code for note in fit.notes]
    assert fit.log_likelihood == pytest.approx(log_likelihood(family, counts, *fit.value), abs=1e-5)
    axes = [0.02, 0.2, 0.5, 0.7, 0.9, 0.98], [0.01, 0.5, 1, 4, 10, 50], [0, 0.5, 8]
    grid = itertools.product(*axes[: len(fit.names)])
    assert fit.log_likelihood >= max(log_likelihood(family, counts, *point) for point in grid)
    low, high = fit.confidence_interval(method="calibrated")
    assert np.all((low <= fit.value) & (fit.value <= high))
    assert "nan" not in repr(fit)


@every_family
def test_a_batch_has_any_shape_and_nan_where_there_is_no_estimate(family, rng):
    x = steady(Poisson(0.6), 40, 6, rng)
    x[4] = 3
    fit = e.immigration_mle(x.reshape(2, 3, -1), family=family)
    assert np.isnan(fit.value).all(axis=-1).tolist() == [[False] * 3, [False, True, False]]
    alone = e.immigration_mle(x[5], family=family)
    assert fit.value[1, 2] == pytest.approx(alone.value)
    assert fit.goodness_of_fit().dispersion[1, 2] == pytest.approx(
        alone.goodness_of_fit().dispersion
    )
    assert "1 have no estimate" in repr(fit)
    assert np.isnan(e.immigration_mle(np.ones((2, 9)), family=family).value).all()


@pytest.mark.parametrize("estimator", [e.immigration_cls, e.immigration_mle])
def test_a_series_with_no_estimate_says_why(estimator):
    with pytest.raises(NoEstimateError, match="children cannot be told from immigrants"):
        estimator([7, 7, 7, 7, 7, 7, 7, 2])
    with pytest.raises(InputError, match="at least 5 counts"):
        estimator([1, 2, 3, 4])


def test_huge_counts(rng):
    x = steady(Poisson(0.5), 300, 1, rng, lam=1e9)[0]
    line = e.immigration_cls(x)
    for family in ("poisson", "negative binomial"):
        fit = e.immigration_mle(x, family=family)
        assert np.all(np.abs(fit.value[:2] - line.value) < 0.01 * line.standard_error)
    with pytest.raises(TooLargeError, match="Use immigration_cls"):
        e.immigration_mle(x, family="binomial")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("offspring", "estimator"),
    [
        (NegativeBinomial(0.5, 1), e.immigration_cls),
        (Poisson(0.5), e.immigration_mle),
        (Binomial(1, 0.5), lambda x: e.immigration_mle(x, family="binomial")),
    ],
    ids=["least squares", "INARCH", "INAR"],
)
def test_the_errors_are_standard_in_a_long_series(offspring, estimator, rng):
    fit = estimator(steady(offspring, 800, 400, rng))
    assert_standard((fit.value - [0.5, 2]) / fit.standard_error)
    assert flagged(fit.notes).mean() < 0.005 + 4 * np.sqrt(0.005 / 400)


def test_calibration_mends_a_short_series_and_a_wrong_law(rng):
    x = steady(NegativeBinomial(0.8, 0.3), 100, 1000, rng)
    for fit in (e.immigration_cls(x), e.immigration_mle(x)):
        assert_covers(fit, [0.8, 2])
        with pytest.raises(AssertionError):
            assert_covers(e.Estimate(fit.value, fit.standard_error), [0.8, 2])


def test_an_outbreak_and_then_silence_does_not_rule_out_immigration(rng):
    fit = e.immigration_mle([3, 8, 14, 9, 6, 2, 1] + [0] * 101)
    exact = -np.log(0.025) / 100  # the mean at which 100 Poisson counts are all 0 one time in 40
    assert fit.value[1] == 0
    assert exact < fit.confidence_interval(method="calibrated").high[1] < 1.1 * exact
    x = Immigration(Poisson(0.8), Poisson(0.02)).simulate(100, paths=600, initial=10, rng=rng)
    assert_covers(e.immigration_mle(x), [0.8, 0.02])


@pytest.mark.parametrize("estimator", [e.immigration_cls, e.immigration_mle])
def test_one_childless_case_says_little_about_m(estimator):
    high = estimator([0] * 30 + [1] + [0] * 30).confidence_interval(method="calibrated").high
    assert high[0] == pytest.approx(-np.log(0.025), rel=0.15)


def test_each_wrong_model_gets_its_warning(rng):
    x = steady(Poisson(0.9), 600, 40, rng)
    weeks = np.arange(1040)
    cases = {
        diagnostics.SecondLag: e.immigration_cls(rng.binomial(x, 0.3)),
        diagnostics.NegativeSlope: e.immigration_mle(rng.poisson([2, 8] * 30, (40, 60))),
        diagnostics.WrongVariance: e.immigration_mle(x, family="binomial"),
        diagnostics.NearCritical: e.immigration_cls(np.cumsum(x, axis=1)),
        diagnostics.NotGeometric: e.multistep_regression(
            rng.poisson(20 + 10 * np.cos(2 * np.pi * weeks / 52), (40, len(weeks)))
        ),
        diagnostics.FewBursts: e.multistep_regression(datasets.load("nrw_weekly")["measles"]),
    }
    for kind, fit in cases.items():
        assert flagged(fit.notes, kind).mean() > 0.5, kind


@pytest.mark.parametrize("lags", [2, 3, 12])
def test_multistep_against_a_general_fit_of_the_curve(lags):
    y = datasets.load("nrw_weekly")["ecoli"].to_numpy()
    k, fit = np.arange(1, lags + 1), e.multistep_regression(y, lags)
    slopes = [stats.linregress(y[:-j], y[j:]).slope for j in k]
    best = optimize.least_squares(lambda p: p[0] * p[1] ** k - slopes, [1, 0.5], ftol=1e-14).x
    assert fit.slopes == pytest.approx(slopes)
    assert [fit.attenuation, fit.value] == pytest.approx(best, abs=1e-6)
    steps = fit.slopes[1:] - fit.value * fit.slopes[:-1]
    assert instrument_weights(np.array(fit.value), lags) @ steps == pytest.approx(0, abs=1e-12)


def test_the_multistep_error_against_the_spread_of_the_estimates(rng):
    fit = e.multistep_regression(steady(Poisson(0.7), 3000, 400, rng), 5)
    assert_standard((fit.value - 0.7) / fit.standard_error)


@pytest.mark.parametrize(("m", "p"), [(0.5, 1), (0.9, 1), (0.9, 0.2), (0.6, 0.1)])
def test_the_multistep_interval_covers(m, p, rng):
    assert_covers(e.multistep_regression(rng.binomial(steady(Poisson(m), 400, 1000, rng), p)), m)


def test_a_fixed_cycle_is_removed_exactly(rng):
    y = steady(Poisson(0.8), 99, 1, rng)[0]
    plain, seasonal = (
        e.multistep_regression(y + s * (np.arange(100) % 7), period=7) for s in (0, 9)
    )
    pd.testing.assert_frame_equal(*(fit.to_frame(method="calibrated") for fit in (plain, seasonal)))


def test_multistep_at_the_ends_of_its_range():
    growing = e.multistep_regression(2 ** np.arange(20), 3)
    assert growing.value == growing.confidence_interval(method="calibrated").high == 1
    assert {"OnBoundary", "NearCritical"} <= {note.code for note in growing.notes}
    brief = e.multistep_regression([0, 0, 0, 5, 5, 5] * 9, 2)  # r₂ < 0 < r₁
    assert brief.value == 0
    assert np.isnan(brief.attenuation)
    assert isinstance(plots.slopes({"brief": brief}), plots.Picture)


@pytest.mark.parametrize(
    ("y", "options", "error", "cause"),
    [
        ([4] * 30, {}, NoEstimateError, "do not vary"),
        ([1, 2, 3] * 10, {"period": 3}, NoEstimateError, "do not vary"),
        ([0, 0, 5] * 10, {"lags": 2}, NoEstimateError, "not positively correlated"),
        (range(13), {}, InputError, "at least 14 counts"),
        (range(30), {"lags": 1}, InputError, "lags must be at least 2"),
        (range(30), {"period": 16}, InputError, "two whole cycles"),
    ],
)
def test_multistep_says_why_it_has_no_estimate(y, options, error, cause):
    with pytest.raises(error, match=cause):
        e.multistep_regression(y, **options)


def test_slopes_are_drawn_beyond_those_that_were_fitted():
    y = datasets.load("rotavirus_berlin")
    short, long = (e.multistep_regression(y, lags, period=52) for lags in (5, 30))
    ax = Figure().subplots()
    plots.slopes({"rotavirus": short}, lags=30, ax=ax)
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert drawn["slopes"] == pytest.approx(long.slopes)
    assert drawn["fitted curve"] == pytest.approx(short.attenuation * short.value ** np.r_[1:6])
    with pytest.raises(InputError, match="at most 880"):
        plots.slopes({"rotavirus": short}, lags=881)


def test_only_a_few_single_fits_can_be_drawn():
    table = datasets.load("nrw_weekly")
    with pytest.raises(InputError, match="is a batch"):
        plots.slopes({"both": e.multistep_regression(table)})
    with pytest.raises(InputError, match="at most three"):
        plots.slopes(dict.fromkeys("abcd", e.multistep_regression(table["ecoli"])))
