from functools import partial

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, special, stats
from support import assert_law, assert_mean

from bplab import Forecast, Sample, datasets, forecast, plots
from bplab.errors import InputError, NoEstimateError, NoIntervalError
from bplab.estimators import (
    goodness_of_fit,
    lagged_cls,
    lagged_growth,
    lagged_mle,
    lagged_quasi,
    lagged_ridge,
    vaccination_share,
)
from bplab.models import Lagged
from bplab.offspring import Geometric, NegativeBinomial
from bplab.papers import Verdict, kashikar_deshmukh

EXAMPLE = Lagged.poisson([0.7, 0.4])
BALTIMORE = datasets.load("flu1918").loc[1:30]
FITS = {
    "cls": lagged_cls,
    "mle": lagged_mle,
    "dispersed": partial(lagged_mle, overdispersion=True),
    "quasi": lagged_quasi,
    "ridge": partial(lagged_ridge, ridge=0.5),
    "ridge-mle": partial(lagged_ridge, ridge=0.5, method="mle"),
}
every_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


def design(z, order):
    z = np.asarray(z)
    return np.array([z[t - order : t][::-1] for t in range(order, len(z))]), z[order:]


@pytest.fixture(scope="module")
def long_paths():
    return EXAMPLE.simulate(400, paths=2100, condition="survival", rng=0)


def test_baltimore():
    assert lagged_cls(BALTIMORE).value == pytest.approx([0.45361, 0.64402], abs=5e-6)
    assert lagged_mle(BALTIMORE).value == pytest.approx([0.49879, 0.68747], abs=5e-6)
    check = lagged_mle(BALTIMORE).goodness_of_fit()
    assert (round(check.pearson), check.degrees_of_freedom) == (297, 26)


@pytest.mark.parametrize("means", [[0.7, 0.4], [0.5, 0.3, 0.4, 0.2]])
def test_huge_collinear_counts_against_exact_arithmetic(means):
    model, order = Lagged.poisson(means), len(means)
    z = model.simulate(
        int(29 / np.log(model.growth_rate)), initial=10, condition="survival", rng=0
    )[0]
    assert z[-1] > 10**12
    x, y = (sp.Matrix(part.tolist()) for part in design(z, order))
    exact = np.array((x.T * x).solve(x.T * y), dtype=float).ravel()
    assert lagged_cls(z, order).value == pytest.approx(exact, abs=1e-8)

    fit = lagged_mle(z, order)
    with mpmath.workdps(60):
        x, y = mpmath.matrix(x.tolist()), mpmath.matrix(y.tolist())
        fitted = x * mpmath.matrix(fit.value.tolist())
        weighted = x.T * mpmath.diag([1 / mean for mean in fitted])
        covariance = (weighted * x) ** -1
        step = covariance * (weighted * (y - fitted))
    assert float(mpmath.norm(step)) < 1e-8
    assert fit.covariance == pytest.approx(np.array(covariance.tolist(), dtype=float), rel=1e-6)


@given(st.integers(1, 5), st.integers(0, 10**6), st.sampled_from([1, 5, 1000]))
def test_no_general_optimiser_beats_the_likelihood_fit(order, seed, size):
    rng = np.random.default_rng(seed)
    z = rng.poisson(size * rng.exponential(size=20))
    z[::order] += 1
    (x, y), fit = design(z, order), lagged_mle(z, order)

    def loss(means):
        return np.sum(x @ means - special.xlogy(y, x @ means))

    rival = optimize.minimize(loss, np.full(order, 1 / order), bounds=[(1e-10, None)] * order)
    assert loss(fit.value) <= rival.fun + 1e-7
    assert (fit.value >= 0).all()
    assert (fit.on_boundary == (fit.value == 0)).all()


def test_a_boundary_solution_is_reported():
    fit = lagged_mle([4, 4, 8, 16, 40, 90])
    assert fit.value == pytest.approx([154 / 68, 0])
    assert "On the boundary: μ₂" in repr(fit)
    assert "On the boundary" in repr(fit.growth_rate)
    assert fit.confidence_interval().low[1] == 0


def test_a_high_order_on_real_counts_is_a_maximum():
    z = datasets.load("sars2003")
    (x, y), fit = design(z, 24), lagged_mle(z, 24)
    score = x.T @ (y / fit.fitted - 1)
    assert score[~fit.on_boundary] == pytest.approx(0, abs=1e-6)
    assert (score[fit.on_boundary] < 0).all()


def test_quasi_likelihood_and_ridges_solve_their_equations():
    x, y = design(BALTIMORE, 2)
    quasi = lagged_quasi(BALTIMORE, variances=[3, 1]).value
    assert x.T @ ((y - x @ quasi) / (x @ [3, 1])) == pytest.approx(0, abs=1e-9)
    for method in ("cls", "mle"):
        means = lagged_ridge(BALTIMORE, ridge=0.3, method=method).value
        weighted = x.T / (x @ means) if method == "mle" else x.T
        assert (weighted @ x * (1 + 0.3 * np.eye(2))) @ means == pytest.approx(weighted @ y)


def test_least_squares_stalls_and_the_likelihood_does_not(long_paths):
    # From an independent computation with as many paths, whose means were not kept non-negative:
    # so its likelihood figures are comparable only once the boundary is out of reach.
    expected = {
        lagged_cls: {25: 0.218, 50: 0.176, 100: 0.158, 200: 0.165, 400: 0.165},
        lagged_mle: {50: 0.131, 100: 0.094, 200: 0.065, 400: 0.047},
    }
    for fit, errors in expected.items():
        for n, error in errors.items():
            ours = Sample(fit(long_paths[:, : n + 1]).value[:, 0]).rmse(0.7)
            assert abs(ours.value - error) < 4 * np.sqrt(2) * ours.standard_error + 5e-4


def test_intervals_cover(long_paths):
    fit = lagged_mle(long_paths)
    for estimate, truth in (
        (fit, EXAMPLE.means),
        (fit.growth_rate, EXAMPLE.growth_rate),
        (fit.reproduction_number, 1.1),
        (vaccination_share(fit), 1 - 1 / 1.1),
    ):
        assert_mean(estimate.confidence_interval().covers(truth), 0.95)


def test_overdispersed_counts_need_and_get_wider_intervals(rng):
    model = Lagged([Geometric(0.6), NegativeBinomial(0.4, 2 / 3)])  # variance 1.6 times the mean
    z = model.simulate(150, paths=2000, initial=[2000, 2000], rng=rng)
    plain = lagged_mle(z)
    assert_mean(plain.goodness_of_fit().dispersion, 1.6)
    assert_mean(
        plain.confidence_interval().covers(model.means), 2 * stats.norm.cdf(1.96 / 1.6**0.5) - 1
    )
    for fit in (lagged_mle(z, overdispersion=True), lagged_quasi(z, variances=model.means)):
        assert_mean(fit.confidence_interval().covers(model.means), 0.95)


def test_the_test_of_fit_holds_its_level(rng):
    z = EXAMPLE.simulate(30, paths=4000, initial=[200, 200], rng=rng)
    assert_mean(lagged_mle(z).goodness_of_fit().p_value < 0.05, 0.05)
    assert goodness_of_fit([1, 3, 2], [0, 3, 2], parameters=0).p_value == 0
    assert goodness_of_fit([6, 2, 6], [4, 4, 4], parameters=0).autocorrelation == -2 / 3


@pytest.mark.slow
@every_fit
@given(batch=arrays(np.int64, (2, 2, 7), elements=st.integers(0, 4)))
def test_a_batch_is_its_rows_with_nan_for_the_undefined(fit, batch):
    whole = fit(batch)
    assert repr(whole.growth_rate)
    for index in np.ndindex(2, 2):
        try:
            one = fit(batch[index])
        except NoEstimateError:
            assert np.isnan(whole.value[index]).all()
        else:
            assert whole.value[index] == pytest.approx(one.value, abs=1e-7)
            assert whole.standard_error[index] == pytest.approx(one.standard_error, nan_ok=True)


@every_fit
def test_impossible_and_uninformative_series_are_named(fit):
    with pytest.raises(NoEstimateError, match=r"date 2009-05-25 has a case .* allow more lags"):
        fit(datasets.load("flu2009"))
    with pytest.raises(NoEstimateError, match=r"z\[3\] has a case after 2 empty"):
        fit([1, 0, 0, 4, 5])
    with pytest.raises(NoEstimateError, match="too few cases"):
        fit([0] * 9)
    with pytest.raises(InputError, match="at least 6 counts"):
        fit([1, 2, 3, 4, 6], 3)


def test_exactly_geometric_counts_determine_only_the_growth_rate():
    with pytest.raises(NoEstimateError, match="fixed multiple"):
        lagged_mle([1, 2, 4, 8, 16])
    assert lagged_growth([1, 2, 4, 8, 16], "regression").value == 2
    with pytest.raises(NoIntervalError, match="not consistent"):
        lagged_cls(BALTIMORE).confidence_interval()


def test_a_forecast_with_known_means_has_the_models_law(rng):
    fit = lagged_mle([3, 5, 4, 6, 7, 5, 9, 8])
    ahead = forecast(fit, 3, paths=30_000, uncertainty=False, rng=rng)
    law = Lagged.poisson(fit.value).pmf(np.arange(100), 3, initial=[9, 8])
    assert_law(ahead.paths[:, -1], law)
    assert Forecast(np.arange(1, 101)[:, None]).band(0.5) == ([25], [75])


def test_a_forecast_adds_the_dispersion_and_the_error_of_the_means(rng):
    z = Lagged([Geometric(0.6), Geometric(0.4)]).simulate(150, initial=[3000, 3000], rng=rng)[0]
    fit, x = lagged_mle(z, overdispersion=True), z[:-3:-1]
    errors = forecast(fit, 1, paths=400_000, rng=rng).paths[:, 0] - x @ fit.value
    assert_mean(errors**2, fit.dispersion * (x @ fit.value) + x @ fit.covariance @ x)


def test_a_quasi_likelihood_fit_forecasts_with_its_dispersion():
    fit = lagged_quasi(BALTIMORE)
    assert fit.dispersion == fit.goodness_of_fit().dispersion > 10


def test_later_counts_must_continue_the_series():
    with pytest.raises(InputError, match="30 is followed by 40"):
        plots.fit(lagged_mle(BALTIMORE), later=datasets.load("flu1918").loc[40:45])


def test_forecasts_refuse_what_they_cannot_use():
    with pytest.raises(NoIntervalError, match="uncertainty=False"):
        forecast(lagged_cls(BALTIMORE), 3)
    with pytest.raises(InputError, match="one series"):
        forecast(lagged_mle([BALTIMORE] * 2), 3)
    with pytest.raises(InputError, match="negative"):
        forecast(lagged_quasi([4, 4, 8, 16, 40, 90]), 3)


@pytest.mark.slow
def test_the_papers_tables():
    tables = kashikar_deshmukh.reproduce(rng=0)
    assert [len(table.entries) for table in tables.values()] == [48, 36, 6]
    assert list(tables[3].counts.values()) == [4, 2, 0]
    first, second = tables[1].to_frame(), tables[2].to_frame()
    assert first.loc["Poisson–Poisson, least squares", "μ₁ mean"]["verdict"] == Verdict.AGREES
    assert tables[1].unexplained > 0
    everything = kashikar_deshmukh.reproduce(rule="all", rng=0)[2].to_frame()
    # Figures of an independent computation.
    for entry, value in (
        (first.loc["Poisson–Poisson, least squares", "μ₁ mean"], 0.616),
        (first.loc["Poisson–Poisson, least squares", "μ₂ mean"], 0.442),
        (second.loc["Poisson–Poisson", "ρ̂₁ mean"], 1.116),
        (second.loc["Poisson–Poisson", "ρ̂₂ mean"], 0.930),
        (second.loc["Poisson–Poisson", "ρ̂₃ mean"], 0.936),
        (everything.loc["Poisson–Poisson", "ρ̂₁ mean"], 0.588),
    ):
        assert abs(entry["ours"] - value) < 4 * np.sqrt(2) * entry["our_error"]


@pytest.mark.parametrize("estimator", [lagged_mle, lagged_cls])
@pytest.mark.parametrize("length", [6, 10, 30, 50])
def test_an_exact_fit_has_no_autocorrelation(estimator, length):
    fibonacci = [int(sp.fibonacci(n + 1)) for n in range(length)]
    check = estimator(fibonacci, 2).goodness_of_fit()
    assert check.pearson == 0
    assert np.isnan(check.autocorrelation)


def test_only_numerical_error_is_taken_for_an_exact_fit():
    counts = np.tile([0, 9, 9, 9, 9], (2, 1))
    check = goodness_of_fit(counts, counts + [[1e-7], [1e-3]] * np.sqrt(counts), parameters=1)
    np.testing.assert_allclose(check.autocorrelation, [np.nan, 3 / 4])
    np.testing.assert_array_equal(check.residuals[0], [np.nan, 0, 0, 0, 0])
