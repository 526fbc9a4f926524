"""The fit has converged, repeats, and gives draws that agree with its intervals."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_mean

import bplab
from bplab import datasets, serial_interval
from bplab._core.serial import Serial
from bplab._latent import fitting, summaries
from bplab._latent.epidemic import Epidemic
from bplab._latent.model import BACKGROUND
from bplab._latent.reports import Reports
from bplab.estimators import growth_curve, reproduction_curve, reproduction_windows
from tools.audit.epidemics import FLU, epidemic, reported

SERIAL, DRAWS = serial_interval(2.6, 1.5), 20_000


@cache
def series(name):
    """The counts, and the other arguments."""
    rng = np.random.default_rng(0)
    if name == "a jump":
        cases = epidemic(np.where(np.arange(50) < 30, 1.3, 0.7), FLU, [50] * 11, rng)
        return reported(cases, rng, weekend=0.5), {"serial": FLU}
    if name == "weeks":
        cases = epidemic(np.exp(0.2 * np.sin(np.arange(112) / 15)), FLU, [200] * 11, rng, size=50)
        return pd.Series(cases.reshape(-1, 7).sum(axis=1)).rename_axis("week"), {"serial": SERIAL}
    return {
        "flu1918": (datasets.load("flu1918"), {"serial": FLU}),
        "flu1918, no serial interval": (datasets.load("flu1918"), {}),
        "flu2009, k = 0.5": (datasets.load("flu2009"), {"serial": FLU, "superspreading": 0.5}),
        "sars2003": (datasets.load("sars2003"), {"serial": datasets.load("sars_serial_interval")}),
    }[name]


NAMES = "a jump", "weeks", "flu1918", "flu1918, no serial interval", "flu2009, k = 0.5", "sars2003"


def curve_of(name):
    y, options = series(name)
    return (reproduction_curve if options else growth_curve)(y, **options)


usual = cache(curve_of)


def logs(curve):
    """The mean and the SD of the log, at the steps that have them."""
    known = np.isfinite(curve.value)
    return np.log(curve.value[known]), (curve.standard_error / curve.value)[known]


def assert_alike(curve, reference, shift, change):
    """The means differ by under `shift` SDs, and the SDs by under the share `change`."""
    (mean, sd), (true_mean, true_sd) = logs(curve), logs(reference)
    shifts, changes = np.abs(mean - true_mean) / true_sd, np.abs(sd / true_sd - 1)
    print(f"\nshift {shifts.max():.3f} SDs at {shifts.argmax()}, SD {changes.max():.3f}", end=" ")
    assert shifts.max() < shift
    assert changes.max() < change


@pytest.mark.parametrize("name", NAMES)
def test_the_fit_settles(name):
    assert "NotConverged" not in [note.code for note in usual(name).notes]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_tighter_tolerance_moves_nothing(name, monkeypatch):
    """A tenth of an SD, or a twentieth more width, changes the coverage by about 0.01."""
    curve = usual(name)
    monkeypatch.setattr(fitting, "TOLERANCE", fitting.TOLERANCE / 30)
    assert_alike(curve, curve_of(name), 0.1, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_giving_up_no_candidate_moves_nothing(name, monkeypatch):
    curve = usual(name)
    monkeypatch.setattr(fitting, "_NEGLIGIBLE", np.inf)
    assert_alike(curve, curve_of(name), 0.02, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["steady", "waves", "waves by week"])
def test_the_probes_give_a_long_series_its_variances(kind, monkeypatch, rng):
    days = np.arange(700 if kind == "waves by week" else 350)
    number = np.exp((kind != "steady") * 0.1 * np.sin(days / 15))
    cases = epidemic(number, FLU, [2000] * 11, rng, size=1000)
    y = reported(cases, rng, weekend=0.5)
    if kind == "waves by week":
        y = pd.Series(cases.reshape(-1, 7).sum(axis=1)).rename_axis("week")
    assert len(days) > summaries._PROBES
    curves = reproduction_curve(y, SERIAL), growth_curve(y, serial=SERIAL)
    monkeypatch.setattr(summaries, "_PROBES", 10**6)  # one for each unknown, which is exact
    exact = reproduction_curve(y, SERIAL), growth_curve(y, serial=SERIAL)
    for curve, reference in zip(curves, exact, strict=True):
        assert_alike(curve, reference, 1e-9, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("weeks", [[1, 41], [1, 0, 300], [1, 1, 90, 2]])
def test_a_first_week_that_the_background_explains_keeps_its_first_mean_from_zero(weeks):
    y = pd.Series(weeks, pd.date_range("2023-01-02", periods=len(weeks), freq="7D"))
    fit = Epidemic.fit(Reports.of(y.to_numpy(), y.index), Serial.of(serial_interval(4, 2)))
    assert min(each.mu[0] for each in fit.posterior.renewals) > BACKGROUND / 10


def test_a_fit_repeats_exactly_and_survives_pickling():
    y, options = series("flu2009, k = 0.5")
    first, again = (bplab.analyse(y, **options) for _ in range(2))
    for other in (again, pickle.loads(pickle.dumps(first))):
        assert other.to_dict() == first.to_dict()
        for find in (
            lambda each: each.growth_curve.sample(5, rng=1),
            lambda each: each.reproduction_curve.weekly.sample(5, rng=1),
            lambda each: bplab.forecast(each, 7, paths=20, rng=1).paths,
        ):
            np.testing.assert_array_equal(find(other), find(first))
    assert (first.growth_curve.sample(5, rng=1) != first.growth_curve.sample(5, rng=2)).all()


def assert_draws_agree(curve, rng):
    draws, known = curve.sample(DRAWS, rng=rng), np.isfinite(curve.value)
    assert draws.shape == (DRAWS, *curve.value.shape)
    assert (np.isfinite(draws) == known).all()
    mean, sd = logs(curve)
    z = (np.log(draws[:, known]) - mean) / sd
    assert_mean(z, 0)
    assert_mean(z**2, 1)
    # The interval is log-normal, and the draws are a mixture of such laws, with heavier tails.
    inside = np.mean(np.abs(z) < stats.norm.ppf(0.975), axis=0)
    print(f"\ninside {inside.min():.3f} to {inside.max():.3f}", end=" ")
    assert inside.min() > 0.92


@pytest.mark.parametrize("name", ["a jump", "weeks", "flu2009, k = 0.5"])
@pytest.mark.parametrize("method", [reproduction_curve, growth_curve])
def test_the_draws_have_the_curves_mean_and_error(method, name, rng):
    y, options = series(name)
    assert_draws_agree(method(y, **options), rng)


def test_weekly_draws_are_the_geometric_means_of_the_daily_ones(rng):
    curve = usual("a jump")
    assert_draws_agree(curve.weekly, rng)
    daily, weekly = (each.sample(9, rng=1) for each in (curve, curve.weekly))
    means = pd.DataFrame(np.log(daily).T).rolling(7, min_periods=1).mean().T
    np.testing.assert_allclose(np.log(weekly), means, atol=1e-12)


def test_the_series_of_a_batch_are_drawn_independently(rng):
    y = datasets.load("flu2009").to_numpy()
    curve = reproduction_curve([[y, 0 * y, y]], FLU)
    assert_draws_agree(curve, rng)
    draws = np.log(curve.sample(DRAWS, rng=rng) / curve.value)[:, 0, :, 10]
    assert_mean(draws[:, 0] * draws[:, 2], 0)


@pytest.mark.parametrize("k", [None, 0.3])
def test_the_draws_of_the_windows_fall_evenly_in_their_intervals(k, rng):
    curve = reproduction_windows(datasets.load("flu2009"), FLU, superspreading=k)
    draws = curve.sample(DRAWS, rng=rng)
    assert (np.isfinite(draws) == np.isfinite(curve.value)).all()
    for level in (0.5, 0.95):
        low, high = curve.confidence_interval(level)
        for beyond in (draws < low, draws > high):
            assert_mean(beyond[:, 7:], (1 - level) / 2)


def test_windows_are_correlated_by_the_counts_that_they_share(rng):
    y = datasets.load("flu2009").to_numpy()
    curve = reproduction_windows(y, FLU)
    z = (curve.sample(DRAWS, rng=rng) - curve.value) / curve.standard_error
    for gap in (1, 4, 7):
        totals = 1 + y[9:16].sum(), 1 + y[9 + gap : 16 + gap].sum()
        assert_mean(z[:, 15] * z[:, 15 + gap], y[9 + gap : 16].sum() / np.sqrt(np.prod(totals)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "steps"),
    [
        (reproduction_windows, np.r_[7:56]),
        (reproduction_curve, np.r_[7:35]),
        (reproduction_curve, np.r_[35:56]),
    ],
)
def test_an_uncertain_serial_interval_against_refits(method, steps, rng):
    """The refits are at the nodes of Gauss and Hermite's rule for the interval's mean and SD."""
    number = np.where(np.arange(56) < 35, 1.5, 0.75)
    y = epidemic(number, serial_interval(4.7, 2).to_numpy(), [300] * 20, rng)
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
    means, sds = 1 + 3.7 * np.exp(nodes * 0.6 / 3.7), 2 * np.exp(nodes * 0.4 / 2)
    refits = [method(y, serial_interval(m, s)) for m in means for s in sds]
    refits = np.array([np.array(logs(each))[:, steps - 56] for each in refits])
    mean = weights @ refits[:, 0]
    sd = np.sqrt(weights @ (refits[:, 1] ** 2 + (refits[:, 0] - mean) ** 2))

    curve = method(y, serial_interval(4.7, 2, mean_error=0.6, sd_error=0.4))
    found = np.array(logs(curve))[:, steps - 56]
    shift, ratio = (found[0] - mean) / sd, found[1] / sd
    print(f"\nshift {np.abs(shift).max():.2f}, SD {ratio.min():.2f} to {ratio.max():.2f}", end=" ")
    assert np.median(sd / refits[4, 1]) > 2, "the interval's error should matter here"
    assert np.abs(shift).max() < 1 / 3
    assert np.abs(np.log(ratio)).max() < np.log(4 / 3)
    if method is reproduction_curve:
        assert_draws_agree(curve, rng)
