"""The calibrated intervals of the primer and chapter 1, and what zeros do to an estimate."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import linalg, stats
from support import assert_mean

from bplab import datasets
from bplab._core.notes import flagged
from bplab.errors import NoEstimateError, NoIntervalError
from bplab.estimators import (
    harris,
    lotka_nagaev,
    offspring_variance,
    partial_mean,
    partial_variance,
)
from bplab.estimators._partial.intervals import _restricted_likelihood
from bplab.estimators._partial.zeros import with_cases
from bplab.models import GaltonWatson, PartiallyObserved
from bplab.offspring import Geometric, NegativeBinomial, Poisson
from bplab.papers.kvitkovicova_panaretos import SETTINGS

BALTIMORE = datasets.load("flu1918").loc[1:30].to_numpy()
MEANS = ["last", "odd", "even", "ratio", "pooled", "average"]
VARIANCES = ["odd", "even", "pooled", "crossed", "average"]
PARTIAL = [(partial_mean, s) for s in MEANS] + [(partial_variance, s) for s in VARIANCES]
ALL = [(harris,), (lotka_nagaev,), (offspring_variance,), *PARTIAL]


def calibrated(fit, level=0.95):
    return fit.confidence_interval(level, method="calibrated")


def figures(fit):
    return pytest.approx([fit.value, fit.standard_error, *calibrated(fit)], nan_ok=True)


def assert_coverage(fit, truth):
    """It is within four standard errors of the range 0.92 to 0.99."""
    covers = calibrated(fit).covers(truth)
    covers = covers[~np.isnan(covers)]
    assert_mean(covers, np.clip(covers.mean(), 0.92, 0.99))


@pytest.mark.parametrize("zeros", [6, 7, 30, 31, 500])
def test_many_zeros_before_baltimore_leave_its_interval(zeros):
    fit = partial_mean(np.pad(BALTIMORE, (zeros, 0)))
    assert fit.confidence_interval() == pytest.approx((0.91, 1.80), abs=0.005)
    assert f"{zeros} of the {zeros + 29} steps" in repr(fit)


@pytest.mark.parametrize("zeros", range(1, 6))
def test_a_few_zeros_count_as_in_the_paper_but_not_when_calibrated(zeros):
    y = np.pad(BALTIMORE, (zeros, 0))
    m = y[1:].sum() / y[:-1].sum()
    papers = np.mean((y[1:] - m * (y[:-1] + 1)) ** 2 / (y[:-1] + 1))
    assert partial_variance(y, "pooled").value == pytest.approx(papers)
    assert partial_mean(y).confidence_interval().low < 1
    assert calibrated(partial_mean(y)) == pytest.approx(calibrated(partial_mean(BALTIMORE)))
    assert "first case" in repr(partial_mean(y))


def papers_mean(y, scheme):
    """Section 2.3 of Kvitkovičová and Panaretos, term by term."""
    n = len(y) - 1
    if scheme == "ratio":
        return y[n] / (y[n - 1] + 1)
    if scheme == "average":
        return (papers_mean(y, "odd") + papers_mean(y, "even")) / 2
    last = range(n, 0, -2)
    ks = {"odd": range(1, n + 1, 2), "even": range(2, n + 1, 2), "last": last}
    ks = ks.get(scheme, range(1, n + 1))
    return sum(y[k] for k in ks) / sum(y[k - 1] for k in ks)


@pytest.mark.parametrize("scheme", MEANS)
@pytest.mark.parametrize("zeros", [5, 6, 7, 30])
def test_the_mean_is_the_papers_formula_wherever_the_zeros_are(scheme, zeros):
    early, gap, late = [3, 5, 4, 2], [0] * zeros, [9, 14, 20, 33]
    for y in (early + gap + late, gap + early + late, early + late + gap):
        assert partial_mean(y, scheme).value == pytest.approx(papers_mean(y, scheme))


@pytest.mark.parametrize("scheme", ["odd", "even", "pooled", "average"])
def test_the_interval_counts_the_cases_that_end_a_long_silence(scheme):
    y = [30, 31, 29, 32, 30, 28, 31, 30, *[0] * 6, 3000, 3010, *[0] * 7, 3000, 2990]
    fit = partial_mean(y, scheme)
    assert calibrated(fit).covers(papers_mean(y, scheme))
    assert fit.notes[0].code == "ZerosLeftOut"
    assert "Left out of the variance" in fit.remark


@pytest.mark.parametrize("scheme", VARIANCES)
def test_long_runs_of_zeros_do_not_dilute_the_variance(scheme):
    def fit(*parts, scheme=scheme):
        found = partial_variance(np.concatenate(parts), scheme)
        return [found.value, found.standard_error, *calibrated(found)]

    plain, other = figures(partial_variance(BALTIMORE, scheme)), {"odd": "even", "even": "odd"}
    assert fit([0] * 30, BALTIMORE) == plain
    assert fit([0] * 31, BALTIMORE, scheme=other.get(scheme, scheme)) == plain
    two_waves = figures(partial_variance(np.r_[BALTIMORE, [0] * 6, BALTIMORE], scheme))
    assert fit(BALTIMORE, [0] * 60, BALTIMORE) == two_waves
    for zeros in (2, 3, 40):
        assert fit(BALTIMORE, [0] * zeros) == figures(partial_variance(np.r_[BALTIMORE, 0], scheme))


@pytest.mark.parametrize("scheme", MEANS)
def test_long_runs_of_zeros_do_not_shrink_the_error_of_the_mean(scheme):
    plain, padded = (
        partial_mean(BALTIMORE, scheme),
        partial_mean(np.r_[[0] * 30, BALTIMORE], scheme),
    )
    assert padded.standard_error == pytest.approx(plain.standard_error)
    assert calibrated(padded) == pytest.approx(calibrated(plain))
    two_waves = figures(partial_mean(np.r_[BALTIMORE, [0] * 6, BALTIMORE], scheme))
    longer = partial_mean(np.r_[BALTIMORE, [0] * 60, BALTIMORE], scheme)
    assert [longer.value, longer.standard_error, *calibrated(longer)] == two_waves


def test_a_ratio_of_nothing_to_nothing_rules_out_no_mean():
    assert calibrated(partial_mean([4, 6, 3, 1, 0, 0], "ratio")) == (0, np.inf)


@pytest.mark.parametrize("estimator", [harris, lotka_nagaev, partial_mean])
def test_a_lower_limit_for_a_mean_is_not_negative(estimator):
    fit = estimator([1, 20, 36, 37])
    assert fit.confidence_interval().low == 0
    assert 0 < calibrated(fit).low < fit.value < calibrated(fit).high


def test_the_ends_for_harris_solve_the_score_equation():
    parents, children, m = np.array([1, 20, 36]), np.array([20, 36, 37]), 93 / 57
    dispersion = np.sum((children - m * parents) ** 2 / (m * parents)) / 2
    ends = np.array(calibrated(harris([1, 20, 36, 37]), 0.8))
    scores = (93 - 57 * ends) / np.sqrt(dispersion * 57 * ends)
    assert scores == pytest.approx(stats.t(2).ppf([0.9, 0.1]))


def test_large_counts_give_the_intervals_of_a_weighted_regression(rng):
    z = GaltonWatson(Geometric(1.5)).simulate(5, initial=10**10, rng=rng)[0].astype(float)
    root = np.sqrt(z[:-1])
    (m,), (squares,), *_ = np.linalg.lstsq(root[:, None], z[1:] / root)
    margins = stats.t(4, scale=np.sqrt(squares / 4 / z[:-1].sum())).interval(0.95)
    assert np.array(calibrated(harris(z))) - m == pytest.approx(margins, rel=1e-3)
    exact = squares / stats.chi2(4).ppf([0.975, 0.025])
    assert calibrated(offspring_variance(z)) == pytest.approx(exact, rel=1e-3)


def test_the_recursion_is_the_restricted_likelihood():
    steps = with_cases(np.array([0, 3, 5, 2, 0, 0, 0, 4, 9, 7, 15.0]))
    kept = steps.counted
    covariance = linalg.toeplitz([1, -0.4] + [0] * 8)[kept][:, kept]
    columns = np.stack([np.sqrt(steps.sizes), steps.residuals], axis=1)[kept]
    (xx, xe), (_, ee) = columns.T @ np.linalg.solve(covariance, columns)
    expected = ee - xe**2 / xx, np.log(np.linalg.det(covariance) * xx)
    assert np.ravel(_restricted_likelihood(steps, np.array([-0.4]))) == pytest.approx(expected)


def test_equal_ratios_do_not_give_certainty():
    low, high = calibrated(harris([1, 2, 4, 8]))
    assert low < 1.8 < 2.2 < high
    assert calibrated(offspring_variance([1, 2, 4, 8])).high > 0.2


@pytest.mark.slow
@pytest.mark.parametrize("case", ALL)
@given(batch=arrays(np.int64, (2, 9), elements=st.sampled_from([0, 0, 1, 2, 40])))
def test_a_batch_has_the_intervals_and_doubts_of_its_rows(case, batch):
    estimator, *scheme = case
    whole = pickle.loads(pickle.dumps(estimator(batch, *scheme)))
    ends, flags = np.transpose(calibrated(whole)), np.broadcast_to(flagged(whole.notes), 2)
    assert not (ends < 0).any()
    assert not (ends[:, 0] >= ends[:, 1]).any()
    for row, expected, flag in zip(batch, ends, flags, strict=True):
        try:
            fit = estimator(row, *scheme)
            found = calibrated(fit)
        except (NoEstimateError, NoIntervalError):
            continue
        assert found == pytest.approx(expected, nan_ok=True)
        assert bool(fit.doubt) == flag
        assert fit.doubt in repr(fit)
        assert fit.doubt or not np.isnan(found).any()


@pytest.mark.parametrize(
    ("law", "initial", "condition", "n"),
    [
        (Geometric(1.5), 1, "survival", 5),
        (NegativeBinomial(0.8, 0.16), 100, None, 12),
        (Poisson(1), 30, None, 8),
    ],
)
def test_coverage_when_all_are_seen(law, initial, condition, n, rng):
    z = GaltonWatson(law).simulate(n, paths=4000, initial=initial, condition=condition, rng=rng)
    assert_coverage(harris(z), law.mean)
    assert_coverage(offspring_variance(z), law.var)


@pytest.mark.parametrize(
    ("model", "initial", "n"),
    [(SETTINGS[2].model, 1, 30), (PartiallyObserved(Poisson(1.2), Poisson(1.2), 1), 50, 10)],
)
def test_coverage_when_cases_are_missed(model, initial, n, rng):
    y = model.simulate(n, paths=4000, initial=initial, condition="survival", rng=rng).observed
    for estimator, scheme in PARTIAL:
        truth = model.growth_rate if estimator is partial_mean else model.gamma2
        assert_coverage(estimator(y, scheme), truth)


def test_the_pooled_error_tends_to_the_theory_and_is_half_the_papers(rng):
    model = PartiallyObserved(Poisson(1.3), Poisson(0.74), 0.5)
    y = model.simulate(1000, paths=300, initial=1000, rng=rng).observed
    variances = partial_mean(y, "pooled").standard_error ** 2 * y[:, :-1].sum(axis=1)
    assert_mean(variances, model.pooled_variance)
    y = SETTINGS[2].model.simulate(30, paths=1000, condition="survival", rng=rng).observed
    pooled, last = (np.ptp(calibrated(partial_mean(y, s)), axis=0) for s in ("pooled", "last"))
    assert np.median(pooled / last) < 0.55


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (offspring_variance([100, 160, 230, 350, 510, 790]), "fewer than 6 residuals"),
        (harris([1, 2, 3, 5]), "fewer than 30 parents"),
        (harris([20, 15, 13, 9, 8, 4, 2, 0]), "may lie above"),
        (partial_mean([0, 0, 40, 50, 70]), "Too few steps"),
        (partial_mean(BALTIMORE), "reporting varies"),
        (harris([100, 130] * 10), "cases are missed"),
        (harris(datasets.load("flu1918")), "noise grows"),
        (harris(np.round(1000 * np.exp(-(np.linspace(-1, 1, 40) ** 2)))), "drift"),
    ],
)
def test_a_doubt_is_printed(fit, words):
    assert words in fit.doubt
    assert fit.doubt in repr(fit)


def test_ample_counts_from_the_model_are_seldom_doubted(rng):
    z, y = SETTINGS[2].model.simulate(40, paths=2000, initial=100, rng=rng)
    for fit in (harris(z), offspring_variance(z), partial_mean(y), partial_variance(y)):
        assert np.mean(np.asarray(flagged(fit.notes))) < 3 / 200  # three checks
