"""Surveys whose populations or years differ: the tests for that, and the fit with year effects."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import optimize, stats
from support import assert_mean, assert_same_law, assert_standard

from bplab._core.notes import flagged
from bplab.errors import InputError, NoEstimateError
from bplab.estimators import seed_bank_complete, seed_bank_hidden, seed_bank_identifiable
from bplab.estimators._seed_bank.heterogeneity import Heterogeneity, doubts
from bplab.estimators._seed_bank.score_tests import score_tests
from bplab.offspring import Geometric
from bplab.papers.laredo_david_garnier import PERSISTENT
from tools.audit.uneven_surveys import uneven

PHI = PERSISTENT.phi


def counts(rng, *shape, plant=PERSISTENT, **effects):
    survey = uneven(plant, (1, *shape)[-3:], rng, **effects)[0]
    r, f = survey.rosettes.astype(float), survey.flowering.astype(float)
    return (r, f) if len(shape) == 3 else (r[0], f[0])


def test_without_effects_the_simulation_is_the_model(rng):
    survey, constants = uneven(PERSISTENT, (1, 20_000, 3), rng)
    assert_same_law(survey.flowering[0], PERSISTENT.simulate(2, paths=20_000, rng=rng)[..., 4])
    assert constants[0] == pytest.approx(PERSISTENT.filter([0, 0, 0]).rosettes)


def test_the_test_of_years_is_raos_score_test_over_the_dispersion(rng):
    r, f = counts(rng, 40, 5, years=0.05)
    fit = seed_bank_hidden(r, f, PHI[:2])
    plants = replace(PERSISTENT, sigma=0, tau=0).filter
    lagged = plants(f).rosettes - plants(0 * f).rosettes
    x = np.c_[np.tile(np.eye(5), (40, 1)), lagged.ravel()] / np.sqrt(fit.fitted).reshape(-1, 1)
    e = ((r - fit.fitted) / np.sqrt(fit.fitted)).ravel()
    explained = x @ np.linalg.lstsq(x, e)[0]
    dispersion = ((e - explained).reshape(40, 5)[:, 1:] ** 2).sum() / (160 - 5)
    expected = stats.f.sf(explained @ explained / 2 / dispersion, 2, 155)
    assert fit.heterogeneity().years == pytest.approx(expected, rel=1e-3)


def test_the_test_of_populations_is_an_added_variable_t_test(rng):
    residuals, slopes = rng.normal(size=(6, 4)), rng.normal(size=(6, 4, 2))
    residuals[:, 0] = slopes[:, 0] = 0  # as in the regression for m and u
    x = slopes[:, 1:].reshape(18, 2)
    y = residuals[:, 1:].ravel()
    y -= x @ np.linalg.lstsq(x, y)[0]
    residuals[:, 1:] = y.reshape(6, 3)
    design = np.c_[residuals.cumsum(axis=1)[:, :-1].ravel(), x]
    beta, (squares,), *_ = np.linalg.lstsq(design, y)
    t = beta[0] / np.sqrt(squares / 15 * np.linalg.inv(design.T @ design)[0, 0])
    weights = np.tile([0.0, 1, 1, 1], (1, 6, 1))
    found = score_tests(residuals[None], slopes[None], weights, np.arange(4))
    assert found[0, 0] == pytest.approx(stats.t.sf(t, 15))


def test_each_doubt_marks_its_own_surveys():
    p_values = np.array([[0.001, 0.5, 0.5, 0.5], [0.5, 0.001, 0.5, np.nan], [0, 0, 0, 0.5]])
    assert {note.code: note.where.tolist() for note in doubts(Heterogeneity(*p_values))} == {
        "UnequalPopulations": [True, False, False, False],
        "UnequalYears": [False, True, False, False],
        "OverdispersedRosettes": [False, False, True, False],
    }


@pytest.mark.parametrize(("populations", "sides"), [(10, "greater"), (50, "two-sided")])
def test_both_tests_have_their_size(populations, sides, rng):
    """With ten populations that of the populations rejects too seldom: 2 to 4 % for 5 %."""
    tests = seed_bank_hidden(*counts(rng, 1000, populations, 5), PHI[:2]).heterogeneity()
    for p in (tests.populations, tests.years):
        assert stats.binomtest(int((p < 0.05).sum()), 1000, 0.05, sides).pvalue > 1e-4


def test_overdispersion_is_named_and_is_not_taken_for_either(rng):
    r, f = counts(rng, 200, 300, 5, plant=replace(PERSISTENT, offspring=Geometric(13)))
    tests = seed_bank_hidden(r, f, PHI[:2]).heterogeneity()
    for p in (tests.populations, tests.years):
        assert (p < 0.05).sum() <= stats.binom.isf(1e-4, 200, 0.05)
    assert tests.rejected.all()
    assert "vary more than Poisson" in tests.warning


@pytest.mark.parametrize("missing", [0, 0.03])
def test_unequal_populations_inflate_the_fecundity_and_are_warned_of(missing, rng):
    r, f = counts(rng, 100, 5, populations=0.3)
    f[rng.random(f.shape) < missing] = np.nan
    fit = seed_bank_hidden(r, f, PHI[:2], errors="sandwich")
    assert fit["b'm"].confidence_interval().low > PHI[2]
    for printed in (repr(fit), fit._repr_html_(), repr(fit["b'm"]), repr(fit.heterogeneity())):
        assert "populations differ in their seed input" in printed
    assert "vary more than Poisson" not in repr(fit)


@pytest.mark.slow
def test_unequal_years_are_warned_of_and_year_effects_mend_them(rng):
    survey, constants = uneven(PERSISTENT, (60, 300, 5), rng, years=0.1)
    plain, free = (
        seed_bank_hidden(survey.rosettes, survey.flowering, year_effects=x) for x in (False, True)
    )
    assert plain["a"].confidence_interval().covers(0.4).mean() < 0.6
    assert plain.heterogeneity().rejected.mean() > 0.7
    assert "year_effects=True" in plain.doubt
    assert_standard(
        (free.value - np.c_[np.tile(PHI[:3], (60, 1)), constants]) / free.standard_error
    )
    assert np.isnan(free.heterogeneity().years).all()


def test_late_starters_are_compared_by_the_calendar(rng):
    r, f = (np.c_[x, np.full(200, np.nan)] for x in counts(rng, 200, 5))
    r[100:], f[100:] = np.roll(r[100:], 1, axis=1), np.roll(f[100:], 1, axis=1)
    r[:, 3] += rng.poisson(8, 200)
    assert seed_bank_hidden(r, f, PHI[:2]).heterogeneity().years < 1e-6
    with pytest.raises(InputError, match="some start late"):
        seed_bank_hidden(r, f, year_effects=True)


@pytest.mark.parametrize("effect", ["populations", "years"])
def test_the_complete_fit_warns_too(effect, rng):
    survey = uneven(PERSISTENT, (1, 100, 6), rng, **{effect: 0.3})[0]
    assert effect in seed_bank_complete(*(stage[0] for stage in survey)).doubt


def test_the_complete_fit_seldom_warns_in_vain(rng):
    fit = seed_bank_complete(*PERSISTENT.survey(5, populations=30, repetitions=1000, rng=rng))
    assert flagged(fit.notes).sum() <= stats.binom.isf(1e-4, 1000, 0.02)


@pytest.mark.parametrize(
    ("years", "known", "blind"),
    [
        (3, None, False),
        (3, (0.4, 0.2), True),
        (4, None, True),
        (4, (0.4, 0.2), False),
        (5, None, False),
    ],
)
def test_years_that_the_model_absorbs_are_named(years, known, blind, rng):
    fit = seed_bank_hidden(*counts(rng, 30, years), known)
    assert ("would pass unseen" in repr(fit)) == blind
    assert np.isnan(fit.heterogeneity().years) == (years == 3)


@pytest.mark.parametrize("years", range(2, 7))
def test_what_year_effects_leave_identifiable(years):
    """A function of the parameters is identified if its gradient adds nothing to the rank."""
    a, ratio, m, old, new = symbols = sympy.symbols("a ratio m old new")
    inflows, plants = sympy.symbols(f"u1:{years}"), sympy.symbols(f"F:{years - 1}")
    means, bank, fresh = [old + new], old, new
    for inflow, flowering in zip(inflows, plants, strict=True):
        bank, fresh = a * bank + ratio * fresh, m * flowering + inflow
        means.append(bank + fresh)
    constants = [mean.subs(dict.fromkeys(plants, 0)) for mean in means]
    seen = [*constants, *(means[-1].diff(x) for x in plants)]
    point = {x: sympy.Rational(1, sympy.prime(k + 1)) for k, x in enumerate(symbols + inflows)}

    def rank(*more):
        return sympy.Matrix([*seen, *more]).jacobian(list(point)).subs(point).rank()

    named = {"a": a, "a'b/b'": ratio, "b'm": m, "bσ": old, "b'τ": new}
    named |= {str(x): x for x in inflows}
    found = tuple(name for name, x in named.items() if rank(x) == rank())
    names = seed_bank_identifiable(years, year_effects=True)
    assert found == names[:-years]
    assert rank() == len(names)


def test_the_fit_with_year_effects_is_the_maximum(rng):
    r, f = counts(rng, 60, 5, years=0.2)
    fit = seed_bank_hidden(r, f, year_effects=True)

    def loss(p):
        (a, ratio, m), means = p[:3], np.tile(50 * p[3:], (60, 1))
        for lag, weight in enumerate([m, m * ratio, m * ratio * a, m * ratio * a**2], 1):
            means[:, lag:] += weight * f[:, :-lag]
        return -stats.poisson.logpmf(r, means).sum()

    bounds = [(0, 1)] + [(0.001, None)] * 7
    best = optimize.minimize(loss, [*PHI[:3], 1, 1, 1, 1, 1], bounds=bounds, tol=1e-13)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)


@pytest.mark.slow
def test_year_effects_with_known_or_tied_parameters_and_the_planner(rng):
    r, f = counts(rng, 100, 100, 12, plant=replace(PERSISTENT, a_new=0.4), years=0.1)
    tied = seed_bank_hidden(r[:30], f[:30], tied=True, year_effects=True)
    assert tied.names[:3] == ("a", "b'm", "c₀")
    assert tied["c11"].names == ("c₁₁",)
    assert_standard((tied.value[:, :2] - [0.4, 6.5]) / tied.standard_error[:, :2])
    for years in (2, 3, 4):
        fit = seed_bank_hidden(r[..., :years], f[..., :years], (0.4, 0.4), year_effects=True)
        assert_mean(fit.value[:, 0], 6.5)
    fit = seed_bank_hidden(*counts(rng, 200, 100, 5), PHI[:2], year_effects=True)
    plan = PERSISTENT.plan(5, populations=100, known=["a", "kappa"], year_effects=True)
    assert tuple(plan) == fit.names
    assert_standard((fit.value[:, 0] - 6.5) / plan["b'm"])


def test_what_year_effects_cannot_identify_is_refused(rng):
    r, f = counts(rng, 30, 5)
    with pytest.raises(NoEstimateError, match="b'τ never can"):
        seed_bank_hidden(r, f, year_effects=True)["b'u"]
    with pytest.raises(InputError, match="no parameter bσ"):
        seed_bank_hidden(r, f, {"b sigma": 25}, year_effects=True)
    with pytest.raises(InputError, match="year_effects must be"):
        seed_bank_hidden(r, f, year_effects="yes")
    r[:, 2] = np.nan
    with pytest.raises(NoEstimateError, match=r"year 2 has no count.*c₂ in known"):
        seed_bank_hidden(r, f, year_effects=True)
    assert "c₃" in seed_bank_hidden(r, f, {"c2": 60}, year_effects=True)
