"""The calibrated interval of the windows, and superspreading in growth and R through time."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import FALSE_ALARM, assert_mean

from bplab import datasets, serial_interval
from bplab._latent import windows
from bplab._latent.epidemic import Epidemic
from bplab._latent.reports import Reports
from bplab._latent.transmission import Transmission, window_variance
from bplab.errors import InputError
from bplab.estimators import growth_curve, growth_trend, reproduction_curve, reproduction_windows
from bplab.models import ReportModel
from tools.audit.epidemics import FLU, growth_of, reported, steady


def assert_covers(hits):
    assert stats.binom.cdf(np.sum(hits), len(hits), 0.95) > FALSE_ALARM


def assert_falls_short(hits):
    assert stats.binom.cdf(np.sum(hits), len(hits), 0.95) < FALSE_ALARM


@pytest.mark.parametrize("lags", [1, 3])
def test_the_variances_against_a_sum_over_pairs(lags):
    cases, chances, k = np.array([6.0, 0, 30, 12, 9]), np.array([0.1, 0.4, 0.3, 0.2]), 0.4
    shares = np.zeros((5, 5 * lags))
    for start in range(5 * lags):
        for lag, chance in enumerate(chances, 1):
            if start + lag < 5 * lags:
                shares[(start + lag) // lags, start] += chance
    exact = shares * np.repeat(cases / lags / k, lags) @ shares.T
    spread = Transmission(chances, lags, k)
    blocks = [exact[end - 2 : end, end - 2 : end].sum() for end in range(2, 6)]
    np.testing.assert_allclose(window_variance(cases, spread, 2)[1:], blocks)


def test_a_chance_excess_persists_as_the_renewal_theorem_says(rng):
    # At R = 1, each extra child raises the level for good by one case per mean generation.
    cases, k, mean = 1e6, 0.2, FLU @ np.arange(1, len(FLU) + 1) / FLU.sum()
    model = ReportModel(FLU, volatility=0, persistence=0, superspreading=k)
    means = model.simulate(80, paths=10_000, initial=cases, rng=rng).means
    gain = (means[:, 79] - cases) ** 2 - (means[:, 39] - cases) ** 2
    assert_mean(gain, 40 * cases / k / mean**2)


def test_poisson_noise_gives_jeffreys_interval():
    y, ones = np.array([3.0, 0, 4, 9]), np.ones(4)
    reports = Reports.of(y, pd.RangeIndex(4))
    counts = windows.Components(reports, y, 2 * ones, 0 * ones, ones, np.zeros(2))
    level = 1 - 2 * stats.t.cdf(stats.norm.ppf(0.025), 2)  # whose tails are moved out to 2.5 %
    found = windows.jeffreys_interval(counts, Transmission(ones[:1], 1, math.inf), 2, level)
    assert found[:, -1] == pytest.approx(stats.gamma.ppf([0.025, 0.975], 13.5, scale=1 / 4))


def test_the_windows_standard_error_with_superspreading():
    fit = reproduction_windows([100, 200], [1], window=1, superspreading=2)
    number = 201 / 100.2
    assert fit.value[1] == pytest.approx(number)
    assert fit.standard_error[1] == pytest.approx(math.sqrt(201 + number**2 * 100 / 2) / 100.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "weekend", "options"),
    [({"fold": 8}, 1, {}), ({}, 0.5, {"window": 3}), ({"k": 0.16}, 1, {"superspreading": 0.16})],
)
def test_the_calibrated_windows_cover(law, weekend, options, rng):
    hits = []
    for _ in range(60):
        y = reported(steady(1.1, 300, 35, rng, **law), rng, weekend=weekend)
        fit = reproduction_windows(y, FLU, **options)
        plain = reproduction_windows(y, FLU, window=options.get("window", 7))
        ends = fit.confidence_interval(method="calibrated"), plain.confidence_interval()
        hits.append([each.covers(1.1)[-1] for each in ends])
    calibrated, epiestims = np.transpose(hits)
    assert_covers(calibrated)
    assert_falls_short(epiestims)


def test_a_surge_is_noise_to_a_window_whether_or_not_the_counts_have_days():
    sars, serial = datasets.load("sars2003"), serial_interval(8.4, 3.8)
    dated, undated = (
        reproduction_windows(y, serial).to_frame(method="calibrated").loc[47, ["low", "high"]]
        for y in (sars, sars.rename_axis(None))
    )
    assert np.ptp(dated) == pytest.approx(np.ptp(undated), rel=0.1)


def test_windows_that_need_earlier_cases_have_no_calibrated_interval(rng):
    fit = reproduction_windows(steady(1, 2000, 30, rng), FLU)
    frame = fit.to_frame(method="calibrated")
    assert fit.confidence_interval().low[7] > 1.1
    assert np.isnan(frame.low[7])
    assert frame.low[12:].to_numpy() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_the_smooth_estimators_cover_with_superspreading(rng):
    series = np.array([steady(1.1, 300, 35, rng, k=0.05) for _ in range(50)])
    growth, law = growth_of(1.1, FLU), {"superspreading": 0.05, "serial": FLU}
    assert_covers(reproduction_curve(series, **law).confidence_interval().covers(1.1)[:, 20])
    assert_falls_short(reproduction_curve(series, FLU).confidence_interval().covers(1.1)[:, 20])
    assert_covers(growth_trend(series, **law).confidence_interval().covers(growth))
    assert_covers(growth_curve(series[:20], **law).confidence_interval().covers(growth)[:, -1])


@pytest.mark.parametrize("method", [reproduction_curve, reproduction_windows])
def test_an_infinite_shape_is_no_superspreading(method):
    y = datasets.load("flu2009")
    plain, alike, nearly = (method(y, FLU, superspreading=k) for k in (None, math.inf, 1e9))
    for other in (alike, nearly):
        pd.testing.assert_frame_equal(*(c.to_frame(method="calibrated") for c in (plain, other)))
    assert "superspreading=k" in repr(plain)
    assert "superspreading=k" not in repr(alike)


def test_what_the_curves_print():
    y = datasets.load("flu1918")
    page = repr(pickle.loads(pickle.dumps(reproduction_windows(y, FLU))))
    assert 'method="calibrated"' in page
    assert "lags 3 days" in page
    assert "So few" not in page
    assert "So few" in repr(reproduction_windows(y.iloc[:12], FLU))
    curve = reproduction_curve(y, FLU)
    pd.testing.assert_frame_equal(curve.to_frame(), curve.to_frame(method="calibrated"))


def test_only_the_calibrated_interval_fits_the_model_and_only_once(monkeypatch):
    calls, fit = [], Epidemic.fit
    monkeypatch.setattr(Epidemic, "fit", lambda *args, **kw: calls.append(1) or fit(*args, **kw))
    curve = reproduction_windows(datasets.load("flu2009").iloc[:12], FLU)
    for page in (repr(curve), curve._repr_html_()):
        assert "On real counts prefer the interval with method=" in page
    assert "So few" in curve.doubt
    curve.to_frame()
    assert not calls
    curve.to_frame(0.9, "calibrated")
    curve.to_frame(0.5, "calibrated")
    assert len(calls) == 1


def test_batches_imports_and_weeks():
    y = datasets.load("flu1918").to_numpy()[:40]
    options = {"window": 4, "superspreading": 0.5}
    batch = reproduction_windows([[y, 0 * y]], FLU, imported=[[y % 3, 0 * y]], **options)
    low = batch.confidence_interval(method="calibrated").low
    one = reproduction_windows(y, FLU, imported=y % 3, **options)
    np.testing.assert_array_equal(low[0, 0], one.confidence_interval(method="calibrated").low)
    assert np.isnan(low[0, 1]).all()
    weeks = pd.Series(np.full(20, 700)).rename_axis("week")
    frame = reproduction_windows(weeks, serial_interval(4, 2), **options).to_frame(
        0.9, "calibrated"
    )
    assert frame.iloc[5:].eval("low < 1 < high").all()


@pytest.mark.parametrize("k", [0, -1, math.nan, "1", [1, 2], True])
def test_a_bad_shape_is_named(k):
    for method in (growth_curve, growth_trend, reproduction_curve, reproduction_windows):
        with pytest.raises(InputError, match="superspreading must"):
            method(np.arange(1, 12), serial=FLU, superspreading=k)


@pytest.mark.parametrize("method", [growth_curve, growth_trend])
def test_superspreading_needs_a_serial_interval_but_not_the_reverse(method):
    y = np.round(1000 * 1.1 ** np.arange(20))
    assert method(y, serial=FLU).value == pytest.approx(1.1, abs=0.01)
    with pytest.raises(InputError, match="superspreading needs serial"):
        method(y, superspreading=1)


@pytest.mark.parametrize("k", [0.5, 0.16, 0.05])
def test_a_steady_decline_to_few_cases_has_the_growth_of_its_poisson_regression(k, rng):
    """A day with no case has a G that changes nothing, and must not be used to explain R."""
    serial, sars = serial_interval(8.4, 3.8), datasets.load("sars2003").loc[50:].to_numpy()
    for y in [sars, *rng.poisson(12 * 0.94 ** np.arange(55), (4, 55))]:
        t = np.arange(len(y))
        slope = optimize.brentq(
            lambda r, y=y, t=t: np.average(t, weights=np.exp(r * t)) - y @ t / y.sum(), -1, 1
        )
        fit = growth_trend(y, serial=serial, superspreading=k)
        assert abs(fit.value - math.exp(slope)) < fit.standard_error
        assert "NotConverged" not in [note.code for note in fit.notes]
