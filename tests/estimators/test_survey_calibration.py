"""The calibrated intervals of the seed bank fits."""

import pickle
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import linalg, stats
from support import assert_mean

from bplab.estimators import seed_bank_complete, seed_bank_hidden
from bplab.estimators._seed_bank import complete_intervals, fitted_surveys
from bplab.estimators._seed_bank.sandwich import corrected_sandwich
from bplab.papers.laredo_david_garnier import OILSEED_RAPE, PERSISTENT, overdispersed

PHI = PERSISTENT.phi


def calibrated(fit, level=0.95):
    return fit.confidence_interval(level, "calibrated")


def test_the_corrected_sandwich_is_that_of_the_full_hat_matrix(rng):
    x, y = rng.exponential(size=(6, 3, 2)), rng.normal(size=18)
    flat = x.reshape(18, 2)
    maker = np.eye(18) - flat @ np.linalg.pinv(flat)
    blocks = [slice(k, k + 3) for k in range(0, 18, 3)]
    variance, freedom, plain = corrected_sandwich(x, (maker @ y).reshape(6, 3))
    for j, row in enumerate(np.linalg.pinv(flat)):
        g = np.array([maker[:, k] @ linalg.inv(linalg.sqrtm(maker[k, k])) @ row[k] for k in blocks])
        roots = np.linalg.eigvalsh(g @ g.T)
        expected = ((g @ y) ** 2).sum(), roots.sum() ** 2 / (roots**2).sum(), row @ row
        assert (variance[j], freedom[j], plain[j]) == pytest.approx(expected)


def test_ten_populations_with_all_stages_seen(rng):
    fit = seed_bank_complete(*PERSISTENT.survey(5, populations=10, repetitions=1000, rng=rng))
    truth = [0.21, 0.3, 0.4, 0.5, 0.2, 0.5, 13, 80]
    assert fit.confidence_interval().covers(truth).mean() < 0.92
    assert_mean(calibrated(fit).covers(truth), 0.95)


def test_a_chance_that_is_estimated_as_one_still_has_an_interval(rng):
    s, t, r, _, f = (stage[0] for stage in PERSISTENT.survey(3, populations=8, rng=rng))
    fit = seed_bank_complete(s, t, r, r, f)["c"]
    assert fit.confidence_interval() == pytest.approx((1, 1))
    wilson = stats.binomtest(r.sum(), r.sum()).proportion_ci(method="wilson")
    assert 0.99 < calibrated(fit).low < wilson.low
    assert calibrated(fit).high == pytest.approx(1)


@pytest.mark.parametrize(
    ("plant", "errors"),
    [
        (PERSISTENT, "fisher"),
        (PERSISTENT, "sandwich"),
        (overdispersed(OILSEED_RAPE, "immigration", 10), "sandwich"),
    ],
)
def test_ten_populations_with_the_seeds_hidden(plant, errors, rng):
    survey = plant.survey(5, populations=10, repetitions=600, rng=rng)
    fit = seed_bank_hidden(survey.rosettes, survey.flowering, plant.phi[:2], errors=errors)
    flowered = survey.flowering[..., :-1].any(axis=(1, 2))  # else there is no estimate
    assert_mean(calibrated(fit["b'u"]).covers(plant.phi[3])[flowered], 0.95)


def test_the_profile_is_widened_by_the_dispersion(rng):
    survey = overdispersed(PERSISTENT, "immigration", 10).survey(5, populations=20, rng=rng)
    fit = seed_bank_hidden(survey.rosettes[0], survey.flowering[0], PHI[:2])
    dispersion = ((survey.rosettes[0] - fit.fitted) ** 2 / fit.fitted).sum() / 96
    falls = fit.profile("b'm", calibrated(fit["b'm"], 0.9))
    assert falls == pytest.approx(dispersion * stats.f.ppf(0.9, 1, 96), rel=1e-3)


def test_an_interval_spans_a_second_ridge():
    survey = PERSISTENT.survey(5, populations=10, repetitions=25, rng=1)
    fit = seed_bank_hidden(survey.rosettes[10], survey.flowering[10])
    grid = np.arange(0, 70, 2.0)
    accepted = grid[fit.profile("b'u", grid) < stats.chi2.ppf(0.95, 1)]
    assert np.diff(accepted).max() > 2, "the accepted values must have a hole"
    assert fit.profile_interval(name="b'u") == pytest.approx(accepted[[0, -1]], abs=2)


@pytest.mark.parametrize("missing", [0, 0.05])
def test_one_survey_agrees_with_its_batch_and_pickles(missing, rng):
    survey = PERSISTENT.survey(5, populations=15, repetitions=3, rng=rng)
    stages = [np.where(rng.random(x.shape) < missing, np.nan, x) for x in survey]
    for estimator in (
        seed_bank_complete,
        lambda *x: seed_bank_hidden(x[2], x[4], PHI[:2], errors="sandwich"),
    ):
        ends = np.array(calibrated(estimator(*stages)))[:, 1]
        one = estimator(*(x[1] for x in stages))
        assert "calibrated" in repr(one)
        assert np.array(calibrated(pickle.loads(pickle.dumps(one)))) == pytest.approx(ends, 1e-3)
        assert calibrated(one[one.names[1]]) == pytest.approx(ends[:, 1], 1e-3)


def test_other_errors_bring_their_own_calibration(rng):
    survey = PERSISTENT.survey(5, populations=10, rng=rng)
    data = survey.rosettes[0], survey.flowering[0], PHI[:2]
    fit = seed_bank_hidden(*data)
    before, after = np.array(calibrated(fit)), np.array(calibrated(fit.with_errors("sandwich")))
    assert after == pytest.approx(np.array(calibrated(seed_bank_hidden(*data, errors="sandwich"))))
    assert after != pytest.approx(before)


@pytest.mark.parametrize(
    ("module", "function", "estimator"),
    [
        (complete_intervals, "score_tests", seed_bank_complete),
        (fitted_surveys, "hidden_score_tests", lambda *x: seed_bank_hidden(x[2], x[4], PHI[:2])),
    ],
)
def test_the_score_tests_run_once_and_only_for_the_notes(
    module, function, estimator, rng, monkeypatch
):
    spy = Mock(wraps=getattr(module, function))
    monkeypatch.setattr(module, function, spy)
    fit = estimator(*(stage[0] for stage in PERSISTENT.survey(5, populations=10, rng=rng)))
    one = fit[fit.names[0]]
    calibrated(one)
    assert spy.call_count == 0
    for each in (one, fit, fit):
        repr(each)
    assert spy.call_count == 1


def test_other_errors_bring_their_own_remark(rng):
    survey = PERSISTENT.survey(5, populations=10, rng=rng)
    fit = seed_bank_hidden(survey.rosettes[0], survey.flowering[0], PHI[:2], errors="sandwich")
    assert fit.with_errors("sandwich").remark.count("fewer than 30 populations") == 1
    assert not fit.with_errors("fisher").remark
