"""The process with gamma infectiousness, and the estimators and forecasts that allow for it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_law, assert_mean, assert_same_law, assert_standard

from bplab import bootstrap, forecast
from bplab import estimators as e
from bplab._maths.lagged import continuation
from bplab.errors import InputError
from bplab.models import Lagged, Superspreading

SERIAL = np.array([0.2, 0.5, 0.3])
ESTIMATORS = e.infection_cls, e.infection_mle, e.infection_conditioned


def case_by_case(model, history, steps, rng):
    counts = np.r_[history, np.zeros(steps + model.order, dtype=int)]
    for time in range(len(history) + steps):
        for nu in rng.gamma(model.k, 1 / model.k, counts[time]):
            for later, brood in enumerate(rng.poisson(nu * np.array(model.means)), time + 1):
                counts[later] += brood * (later >= len(history))
    return counts[: len(history) + steps]


def test_paths_have_the_law_of_a_simulation_case_by_case(rng):
    model = Superspreading([0.3, 0.6], 0.4)
    slow = np.array([case_by_case(model, [2, 1], 3, rng) for _ in range(6000)])
    assert_same_law(model.simulate(3, paths=6000, initial=[2, 1], rng=rng), slow)


def test_one_lag_gives_the_negative_binomial(rng):
    model = Superspreading([1.5], 0.16)
    children = model.simulate(1, paths=20_000, rng=rng)[:, 1]
    assert_law(children, stats.nbinom.pmf(np.arange(60), 0.16, 0.16 / 1.66))


def test_survival_matches_simulation_and_tends_to_that_of_the_total_offspring(rng):
    model = Superspreading(1.4 * SERIAL, 0.3)
    z = model.simulate(7, paths=40_000, initial=[2, 0, 1], rng=rng)
    alive = np.transpose([z[:, n : n + 3].any(axis=1) for n in range(8)])
    assert_mean(alive, model.alive_at(np.arange(8), initial=[2, 0, 1]))
    assert model.alive_at(400) == pytest.approx(1 - model.extinction_probability)
    assert Superspreading([1, 3], 1).extinction_probability == pytest.approx(1 / 4)
    kept = model.simulate(7, paths=5000, initial=[2, 0, 1], condition="survival", rng=rng)
    assert_same_law(kept[:, 4], z[alive[:, -1], 4])


def test_a_huge_population_is_simulated(rng):
    z = Superspreading([0.5, 0.5], 0.16).simulate(3, initial=[1e13, 1e13], rng=rng)
    assert z == pytest.approx(1e13, rel=1e-4)


def test_the_standard_error_has_the_term_of_each_step_of_parents():
    # R = 2. The three steps of parents have 1/2, 1 and 1/2 of their lags among the fitted steps.
    fit = e.infection_cls([10, 20, 30, 50], [0.5, 0.5], 0, superspreading=0.16)
    variance = (80 + 2**2 / 0.16 * (10 / 4 + 20 + 30 / 4)) / 40**2
    assert fit.standard_error == pytest.approx(math.sqrt(variance))
    assert fit.reproduction_number.standard_error == pytest.approx(math.sqrt(variance))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_errors_are_standard_when_b_is_not_zero(estimator, rng):
    b = np.array([0.4, 0, 0])
    x = Superspreading(0.7 * SERIAL + b, 0.16).simulate(8, paths=3000, initial=[900] * 3, rng=rng)
    fit = estimator(x, SERIAL, b, superspreading=0.16)
    assert_standard((fit.value - 0.7) / fit.standard_error)


@pytest.mark.parametrize("steps", [25, 90])
def test_errors_from_the_growth_rate_are_standard(steps, rng):
    model = Superspreading(1.5 * SERIAL, 0.16)
    start = np.round(900 * model.growth_rate ** np.arange(3))
    x = model.simulate(steps, paths=3000, initial=start, rng=rng)
    poisson = Lagged.poisson(model.means)
    fit = e.infection_from_growth(x, SERIAL, 0, model=poisson, superspreading=0.16)
    assert_standard((fit.value - 1.5) / fit.standard_error)


def test_overdispersion_does_not_count_superspreading_twice(rng):
    # With one lag the two are the same thing, so the larger variance is the answer.
    x = Superspreading([1.0], 0.2).simulate(30, paths=50, initial=5000, rng=rng)
    both, given, measured = (
        e.infection_cls(x, [1], 0, overdispersion=widen, superspreading=k).standard_error
        for widen, k in ((True, 0.2), (False, 0.2), (True, None))
    )
    assert (given > measured).any()
    assert (given < measured).any()
    assert both == pytest.approx(np.maximum(given, measured))


@pytest.mark.parametrize("estimator", [*ESTIMATORS, e.infection_from_growth])
def test_infinity_means_none_and_other_values_are_checked(estimator):
    x = [10, 20, 30, 50, 70]
    plain, none = (estimator(x, SERIAL, 0, superspreading=k) for k in (None, math.inf))
    assert np.array_equal(none.standard_error, plain.standard_error, equal_nan=True)
    assert "superspreading=k" in repr(plain)
    assert not none.doubt
    for bad in (0, -1, math.nan, "0.16", True, [0.16]):
        with pytest.raises(InputError, match="superspreading"):
            estimator(x, SERIAL, 0, superspreading=bad)


def test_a_count_reveals_the_infectiousness_of_its_only_parents():
    # The 5 cases have one possible source. Its posterior is gamma, and linear in the count.
    fit = e.infection_cls([0, 4, 5], [0.5, 0.5], [0, 0], superspreading=0.5)
    density = stats.gamma(4 * 0.5, scale=1 / 0.5).pdf
    total, first = (
        integrate.quad(lambda t, p=p: t**p * density(t) * stats.poisson.pmf(5, 0.6 * t), 0, 200)[0]
        for p in (0, 1)
    )
    mean, _ = continuation.kalman_filter(replace(fit, means=np.array([0.6, 0.6])))
    assert mean == pytest.approx([first / total, 5])


def test_forecasts_cover_with_k_and_say_what_they_assume_without(rng):
    x = Superspreading(1.2 * SERIAL, 0.16).simulate(12, paths=300, initial=[100] * 3, rng=rng)
    fits = [e.infection_cls(path[:-3], SERIAL, 0, superspreading=0.16) for path in x]
    bands = np.array([forecast(fit, 3, paths=300, rng=rng).band(0.8) for fit in fits])
    assert_mean(e.Interval(bands[:, 0], bands[:, 1]).covers(x[:, -3:]), 0.8)
    assert "k = 0.16" in repr(forecast(fits[0], 2, rng=rng))
    assert "no superspreading" in repr(forecast(e.infection_cls(x[0], SERIAL, 0), 2, rng=rng))


def test_the_bootstrap_simulates_superspreading(rng):
    x = [900, 950, 1000, 1100, 1150, 1250, 1300]
    run = bootstrap(e.infection_cls, x, a=SERIAL, b=0, superspreading=0.16, rng=rng)
    assert_standard(run.errors["reproduction_number"])
