"""Plant surveys with missing counts."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import assert_mean, assert_standard

from bplab import plots
from bplab.errors import InputError, NoEstimateError
from bplab.estimators import seed_bank_complete, seed_bank_hidden
from bplab.estimators._seed_bank import histories
from bplab.offspring import Poisson
from bplab.papers.laredo_david_garnier import PERSISTENT

NAN = np.nan
SMALL = replace(
    PERSISTENT, c=0.8, d=0.5, offspring=Poisson(2), immigration=Poisson(2), sigma=3, tau=2
)
PAIR = tuple(PERSISTENT.phi[:2])


def counts(rng, years=5, populations=100, plant=PERSISTENT, repetitions=None):
    survey = plant.survey(years, populations=populations, repetitions=repetitions or 1, rng=rng)
    r, f = survey.rosettes.astype(float), survey.flowering.astype(float)
    return (r, f) if repetitions else (r[0], f[0])


def frames(r, f, years):
    return pd.DataFrame(r, columns=years), pd.DataFrame(f, columns=years)


def through_the_seeds(plant, r, f, most=32):
    """The chance of one history, by carrying the joint law of the seeds (S, T): no use of Λ."""
    n = np.arange(most)

    def fates(stay, sprout):  # [seeds, staying, germinating]
        seeds, staying, germinating = np.ix_(n, n, n)
        rest = np.maximum(seeds - germinating, 0)
        return stats.binom.pmf(germinating, seeds, sprout) * stats.binom.pmf(
            staying, rest, stay / (1 - sprout)
        )

    old, new = fates(plant.a, plant.b), fates(plant.a_new, plant.b_new)
    adds = (n[:, None, None] + n[:, None] == n).astype(float)
    flowers = stats.binom.pmf(n, n[:, None], plant.c * plant.d)
    seeds = stats.poisson.pmf(n, plant.offspring.mean * n[:, None] + plant.immigration.mean)
    law = np.outer(stats.poisson.pmf(n, plant.sigma), stats.poisson.pmf(n, plant.tau))
    for rosettes, flowering in zip(r, f, strict=True):
        law = np.tensordot(np.tensordot(law, old, (0, 0)), new, (0, 0))
        law = np.tensordot(np.tensordot(law, adds, ((0, 2), (0, 1))), adds, ((0, 1), (0, 1)))
        law = (law * (np.isnan(rosettes) | (n == rosettes))) @ flowers
        law = (law * (np.isnan(flowering) | (n == flowering))) @ seeds
    return law.sum()


def test_the_likelihood_with_latent_counts_is_that_of_the_hidden_chain(rng):
    r, f = counts(rng, 4, 8, SMALL)
    f[0, 1] = r[1, 1] = f[1, 1] = r[2, 2] = f[3, 0] = f[3, 2] = f[4, 1] = r[4, 2] = NAN
    r[5, 1:3] = f[5, 1:3] = r[6, 0] = f[6, 0] = r[7, 3] = f[7, 2] = f[:, 3] = NAN
    known = dict(zip(("a", "kappa", "b'm", "b'u", "bσ"), SMALL.phi, strict=False))
    fit = seed_bank_hidden(r, f, known, common_start=True)
    p = fit._fit.surveys._maximise_p(0, fit._fit.points[0])[1][-1]
    plant = replace(SMALL, c=1, d=p, tau=fit.value[0] / SMALL.b_new)
    chances = [through_the_seeds(plant, *history) for history in zip(r, f, strict=True)]
    assert fit.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-4)


def poisson(count, mean):
    return np.exp(count * np.log(mean) - mean - special.gammaln(count + 1))


def enumerated(phi, p, r, f):
    """Each population's log-likelihood, with a loop over the values of its missing F."""
    a, ratio, m, u, *first = phi
    totals = []
    for rosettes, flowering in zip(r, f, strict=True):
        ways = np.array(list(product(*(range(60) if np.isnan(x) else [x] for x in flowering[:-1]))))
        (old, new), chance = first, 1.0
        for count, plants in zip(rosettes, ways.T, strict=False):
            if np.isnan(count):
                chance = chance * poisson(plants, p * (old + new))
            else:
                chance = chance * poisson(count, old + new)
                chance = (
                    chance * special.comb(count, plants) * p**plants * (1 - p) ** (count - plants)
                )
            old, new = a * old + ratio * new, m * plants + u
        totals.append(np.log((chance * poisson(rosettes[-1], old + new)).sum()))
    return np.array(totals)


def test_the_estimate_its_errors_and_its_profile_match_enumeration(rng):
    r, f = counts(rng, 4, 30)
    r[:15, 1] = f[:20, 1] = NAN
    known = {"a": 0.4, "kappa": 0.2, "bσ": 25}
    fit = seed_bank_hidden(r, f, known)
    units = np.array([0.5, 2, 2, 0.003])

    def each(z):
        m, u, new, p = z * units
        return enumerated([0.4, 0.2, m, u, 25, new], p, r, f)

    def loss(z):
        return -each(z).sum()

    start = np.array([6.5, 40, 25, 0.063]) / units
    best = optimize.minimize(loss, start, tol=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert fit.value == pytest.approx((best.x * units)[:3], rel=1e-3)
    hessian = optimize.approx_fprime(best.x, lambda z: optimize.approx_fprime(z, loss, 1e-3), 1e-3)
    inverse = np.linalg.inv(hessian)
    influence = optimize.approx_fprime(best.x, each, 1e-5) @ inverse
    for errors, expected in (("fisher", inverse), ("sandwich", influence.T @ influence)):
        spread = (np.sqrt(expected.diagonal()) * units)[:3]
        assert fit.with_errors(errors).standard_error == pytest.approx(spread, rel=0.01)
    end = fit.profile_interval(name="b'm").high
    held = optimize.minimize(lambda z: loss(np.r_[end / units[0], z]), start[1:], tol=1e-4)
    assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)
    plots.profiles(fit, {"b'm": (6, 7)})


def test_without_latent_counts_the_likelihood_is_the_sum_over_the_counted_rosettes(rng):
    r, f = counts(rng)
    r[rng.random(r.shape) < 0.2] = NAN
    r[:30, 3:] = f[:30, 3:] = r[99] = f[99] = NAN
    fit = seed_bank_hidden(r, f, PAIR)

    def means(value):
        m, u, old, new = 2 * value
        plant = replace(
            PERSISTENT, offspring=Poisson(m), immigration=Poisson(u), sigma=old, tau=new
        )
        return np.where(np.isnan(r), NAN, plant.filter(np.nan_to_num(f)).rosettes)

    best = optimize.minimize(
        lambda value: -np.nansum(stats.poisson.logpmf(r, means(value))),
        PERSISTENT.phi[2:],
        bounds=[(0.01, None)] * 4,
        tol=1e-13,
    )
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert fit.fitted == pytest.approx(means(fit.value), nan_ok=True)
    check = fit.goodness_of_fit()
    assert check.pearson == pytest.approx(np.nansum((r - fit.fitted) ** 2 / fit.fitted))
    assert check.degrees_of_freedom == np.isfinite(r).sum() - 4
    assert "have no count of rosettes: " in repr(fit)


def test_a_late_population_starts_at_its_own_year_zero(rng):
    r, f = counts(rng)
    late = [np.array([np.roll([*row, NAN, NAN], k % 3) for k, row in enumerate(x)]) for x in (r, f)]
    fit, plain = seed_bank_hidden(*late, PAIR), seed_bank_hidden(r, f, PAIR)
    assert fit.value == pytest.approx(plain.value)
    assert fit.standard_error == pytest.approx(plain.standard_error)
    assert fit.fitted[2] == pytest.approx([NAN, NAN, *plain.fitted[2]], nan_ok=True)
    assert "Populations that start late: 66." in repr(fit)


@pytest.mark.slow
@pytest.mark.parametrize("missing", ["rosettes", "flowering", "a year", "first years"])
def test_estimates_are_unbiased_and_their_errors_honest(missing, rng):
    r, f = counts(rng, repetitions=100)
    if missing == "a year":
        r[..., 2] = f[..., 2] = NAN
    elif missing == "first years":
        r[:, :50, 0] = f[:, :50, 0] = NAN
    else:
        (r if missing == "rosettes" else f)[rng.random(r.shape) < 0.08] = NAN
    fit = seed_bank_hidden(r, f, {"a": 0.4, "bσ": 25}, common_start=True)
    truth = PERSISTENT.phi[[1, 2, 3, 5]]
    assert_mean(fit.value, truth)
    for version in (fit, fit.with_errors("sandwich")):
        assert_standard((fit.value - truth) / version.standard_error)
    assert_mean(fit.goodness_of_fit().dispersion, 1)


@pytest.mark.parametrize(
    "label", [int, float, str, "R{}".format, "{}/09".format, lambda year: pd.Timestamp(year, 5, 1)]
)
def test_columns_that_skip_a_year_do_not_run_on(label, rng):
    r, f = counts(rng, populations=30)
    r[:, 2] = f[:, 2] = NAN
    tables = [x.dropna(axis=1) for x in frames(r, f, [label(2001 + k) for k in range(5)])]
    expected = seed_bank_hidden(r, f, PAIR).value
    for given in (
        tables,
        (tables[0], tables[1].iloc[:, :-1]),
        (tables[0], tables[1].to_numpy()),
        (tables[0].to_numpy(), tables[1]),
        (tables[0].iloc[:, ::-1], tables[1]),
    ):
        assert seed_bank_hidden(*given, PAIR).value == pytest.approx(expected)


def test_default_labels_that_skip_a_year_and_populations_in_another_order(rng):
    r, f = counts(rng, populations=30)
    tables = [pd.DataFrame(x).drop(columns=2).rename(index="plot {}".format) for x in (r, f)]
    r[:, 2] = f[:, 2] = NAN
    fit = seed_bank_hidden(tables[0], tables[1].iloc[::-1], PAIR)
    assert fit.value == pytest.approx(seed_bank_hidden(r, f, PAIR).value)


def test_all_stages_with_a_skipped_year(rng):
    survey = PERSISTENT.survey(5, populations=200, rng=rng)
    fit = seed_bank_complete(*(pd.DataFrame(stage[0]).drop(columns=2) for stage in survey))
    pieces = [np.vstack([stage[0, :, :2], stage[0, :, 3:]]) for stage in survey]
    assert fit.value == pytest.approx(seed_bank_complete(*pieces).value)
    assert "Missing counts: 1,000." in repr(fit)


def test_latent_counts_too_many_to_sum_over_end_a_history(rng, monkeypatch):
    r, f = counts(rng, populations=30)
    f[:5, [1, 3]] = NAN
    monkeypatch.setattr(histories, "_MOST_TERMS", 2000)
    fit = seed_bank_hidden(r, f, PAIR)
    assert "to sum over: 5." in repr(fit)
    r[:5, 4] = NAN
    assert fit.value == pytest.approx(seed_bank_hidden(r, f, PAIR).value)


def test_one_longer_history_does_not_spoil_a_short_survey(rng):
    r, f = counts(rng, 3)
    r[1:, 2] = f[1:, 2] = NAN
    fit = seed_bank_hidden(r, f)
    assert fit.value == pytest.approx(seed_bank_hidden(r[:, :2], f[:, :2]).value)
    assert "first 2 years are too few to identify more: 1." in repr(fit)


def test_what_cannot_be_fitted_is_named(rng):
    r, f = counts(rng, populations=30)
    gap = np.where(np.arange(5) == 1, NAN, f)
    for arguments, options, error, message in (
        ((np.where(np.arange(5) == 0, NAN, r), f), {}, NoEstimateError, "identify bσ, b'τ"),
        ((r * NAN, f * NAN), {}, NoEstimateError, "counts are missing"),
        ((r, gap), {"non_negative": False}, InputError, "non_negative=False"),
        ((r, gap, {"bσ": 0, "b'τ": 0}), {}, NoEstimateError, "rule out"),
        ((r, gap - 0.5), {}, InputError, "fractional|negative"),
        (frames(r, f, [2001, 2002, 2002, 2003, 2004]), {}, InputError, "two columns"),
        (frames(r, f, [201, 2002, 2003, 2004, 2005]), {}, InputError, "from 201 to 2005"),
    ):
        with pytest.raises(error, match=message):
            seed_bank_hidden(*arguments, **options)
