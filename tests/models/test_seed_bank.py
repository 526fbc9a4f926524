from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import assert_mean, assert_same_law, assert_standard, one_by_one

from bplab.errors import InputError, NoEstimateError
from bplab.estimators import seed_bank_complete, seed_bank_hidden, seed_bank_identifiable
from bplab.models import SeedBank
from bplab.offspring import Geometric, Poisson
from bplab.papers import laredo_david_garnier as paper

RAPE, PERSISTENT = paper.OILSEED_RAPE, paper.PERSISTENT
UNEVEN = SeedBank(
    a=0.5,
    b=0.3,
    a_new=0.25,
    b_new=0.6,
    c=0.7,
    d=0.4,
    offspring=Poisson(3),
    immigration=Poisson(12),
    sigma=60,
    tau=10,
)


def mean_rosettes(phi, flowering):
    """(4.7) to (4.10), as printed."""
    a, ratio, m, u, old, new = phi
    means = [old + new + 0 * flowering[:, 0]]
    for i in range(1, flowering.shape[1]):
        constant = (
            a**i * old
            + a ** (i - 1) * ratio * new
            + ratio * u * sum(a**j for j in range(i - 1))
            + u
        )
        bank = sum(a**j * flowering[:, i - 2 - j] for j in range(i - 1))
        means.append(m * flowering[:, i - 1] + ratio * m * bank + constant)
    return np.stack(means, axis=-1)


def test_populations_match_a_draw_for_each_seed(rng):
    plant, slow = replace(UNEVEN, offspring=Geometric(1), immigration=Geometric(0.3)), []
    for _ in range(10_000):
        old, new, path = 1, 1, []
        for _ in range(2):
            fates = rng.random(old + new)
            stay, sprout = (np.repeat(pair, [old, new]) for pair in ([0.5, 0.25], [0.3, 0.6]))
            rosettes = int((fates > 1 - sprout).sum())
            vernalised = int((rng.random(rosettes) < 0.7).sum())
            flowering = int((rng.random(vernalised) < 0.4).sum())
            path.append([old, new, rosettes, vernalised, flowering])
            old = int((fates < stay).sum())
            new = one_by_one(plant.offspring, flowering, rng) + one_by_one(
                plant.immigration, 1, rng
            )
        slow.append(path)
    assert_same_law(plant.simulate(1, paths=50_000, initial=[1, 1], rng=rng), slow)


def test_means_and_the_filter(rng):
    survey = UNEVEN.survey(6, populations=200, repetitions=100, rng=rng)
    assert survey.rosettes.shape == (100, 200, 6)
    assert_mean(np.stack(survey, axis=-1).reshape(-1, 6, 5), UNEVEN.mean(np.arange(6)))
    assert UNEVEN.mean(500) == pytest.approx(UNEVEN.long_run_mean)
    means = UNEVEN.filter(survey.flowering)
    assert means.rosettes[0] == pytest.approx(mean_rosettes(UNEVEN.phi, survey.flowering[0]))
    for counts, mean in zip(survey, means, strict=False):
        assert_mean(((counts - mean) ** 2 / mean)[..., -1].ravel(), 1)


def test_the_rank_of_the_information():
    def rank(plant, years):
        return np.linalg.matrix_rank(plant.information(years), rtol=1e-12)

    assert [rank(RAPE, years) for years in range(1, 6)] == [1, 3, 5, 6, 6]
    assert [len(seed_bank_identifiable(years)) for years in range(1, 6)] == [1, 3, 5, 6, 6]
    assert [rank(replace(RAPE, a_new=0.15), years) for years in (4, 5)] == [5, 5]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "expected", "rounding"),
    [
        (RAPE, [0.14, 0.11, 0.66, 5.0, 29, 29], [0.005, 0.005, 0.005, 0.05, 0.5, 0.5]),
        (PERSISTENT, [0.12, 0.026, 0.13, 2.2, 8.8, 8.9], [0.005, 0.0005, 0.005, 0.05, 0.05, 0.05]),
    ],
)
def test_the_planner_gives_the_reference_errors(plant, expected, rounding):
    plans = np.array([list(plant.plan(5, populations=300, rng=seed).values()) for seed in range(8)])
    # The reference is itself one such simulated figure, rounded.
    assert (np.abs(plans.mean(axis=0) - expected) < 4 * plans.std(axis=0, ddof=1) + rounding).all()


def test_the_planner_predicts_the_spread_under_overdispersion(rng):
    plant = paper.overdispersed(replace(RAPE, a=0.16), "immigration", 10)
    spread = paper.study(plant, 400, rng=rng)["estimate"].sd()
    planned = list(plant.plan(5, populations=300, known=["a", "a'b/b'"]).values())
    assert (np.abs(spread.value - planned) < 4 * spread.standard_error).all()


@pytest.mark.parametrize(
    ("law", "ratio", "expected"),
    [
        ("offspring", 2, [0.70, 0.24, 2.9, 3.0]),
        ("offspring", 100, [1.9, 0.25, 3.7, 3.7]),
        ("immigration", 10, [1.5, 0.51, 6.9, 6.9]),
    ],
)
def test_reference_standard_deviations(law, ratio, expected, rng):
    plant = paper.overdispersed(replace(RAPE, a=0.16), law, ratio)
    spread = paper.study(plant, 400, rng=rng)["estimate"].sd()
    assert (np.abs(spread.value - expected) < 4 * np.sqrt(2) * spread.standard_error).all()


@pytest.mark.slow
def test_the_eight_estimators_cover_whatever_the_laws(rng):
    plant = replace(UNEVEN, offspring=Geometric(3), immigration=Geometric(12))
    survey = plant.survey(3, populations=1000, repetitions=1000, rng=rng)
    fit = seed_bank_complete(*survey)
    assert_mean(fit.confidence_interval().covers([0.7, 0.4, 0.5, 0.3, 0.25, 0.6, 3, 12]), 0.95)
    one = seed_bank_complete(*(stage[0] for stage in survey))
    assert one.covariance == pytest.approx(fit.covariance[0])
    assert one["b'"].value == pytest.approx(fit.value[0, 5])


def general_optimiser(rosettes, flowering, starts, rng, held=None):
    """The highest log-likelihood that SciPy finds, with like histories merged for speed."""
    histories, where = np.unique(flowering[:, :-1], axis=0, return_inverse=True)
    histories, copies = np.pad(histories, ((0, 0), (0, 1))), np.bincount(where.ravel())[:, None]
    totals = np.array([np.bincount(where.ravel(), column) for column in rosettes.T]).T
    scale, constant = np.array([1, 1, 10, 50, 50, 50]), special.gammaln(rosettes + 1).sum()
    reference = (totals * np.log(rosettes.mean()) - copies * rosettes.mean()).sum()

    def loss(point):
        """With its gradient, from a complex step in each of the parameters."""
        stepped = mean_rosettes(((point + 1e-20j * np.eye(6)) * scale).T[..., None], histories)
        means, slopes = np.maximum(stepped[0].real, 1e-9), stepped.imag / 1e-20
        gradient = (slopes * (copies - totals / means)).sum(axis=(1, 2))
        return reference - (totals * np.log(means) - copies * means).sum(), gradient

    bounds = [(0, 1)] + [(0, 5)] * 5
    if held:
        bounds[held[0]] = (held[1] / scale[held[0]],) * 2
    fits = [
        optimize.minimize(loss, start, jac=True, bounds=bounds, method="SLSQP", tol=1e-8)
        for start in rng.uniform(0.02, 1, (starts, 6)) ** [1, 4, 1, 1, 1, 1]
    ]
    return reference - min(fit.fun for fit in fits) - constant


@pytest.mark.slow
@pytest.mark.parametrize("plant", [RAPE, PERSISTENT], ids=["rape", "persistent"])
def test_the_joint_fit_reaches_the_maximum_on_a_hundred_surveys(plant, rng):
    survey = plant.survey(5, populations=300, repetitions=100, rng=rng)
    fit = seed_bank_hidden(survey.rosettes, survey.flowering)
    rivals = np.array(
        [
            general_optimiser(r, f, 6, rng)
            for r, f in zip(survey.rosettes, survey.flowering, strict=True)
        ]
    )
    assert (fit.log_likelihood > rivals - 1e-6).all()
    assert np.mean(rivals > fit.log_likelihood - 1e-3) > 0.9, "the rival must be a real one"
    means = mean_rosettes(fit.value[0], survey.flowering[0])
    assert fit.log_likelihood[0] == pytest.approx(
        stats.poisson.logpmf(survey.rosettes[0], means).sum()
    )
    assert (fit.on_boundary[:, 1] == (fit.value[:, 1] == 0)).all()
    assert fit.on_boundary.any()


@pytest.mark.slow
def test_profile_intervals_end_where_the_likelihood_has_fallen_enough(rng):
    survey = RAPE.survey(5, populations=300, rng=rng)
    data = survey.rosettes[0], survey.flowering[0]
    fit = seed_bank_hidden(*data)
    for k, ends in enumerate(zip(*fit.profile_interval(0.9), strict=True)):
        assert ends[0] <= fit.value[k] <= ends[1]
        for end in ends:
            fall = 2 * (fit.log_likelihood - general_optimiser(*data, 12, rng, (k, end)))
            if end == 0 or (k, end) == (0, 1):
                assert fall < stats.chi2.ppf(0.9, 1)
            else:
                assert fall == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("years", [1, 2, 3, 5])
def test_what_the_years_identify_is_estimated_with_honest_errors(years, rng):
    survey = UNEVEN.survey(years, populations=1000, repetitions=120, rng=rng)
    fit = seed_bank_hidden(survey.rosettes, survey.flowering[..., : years - 1])
    names = (*seed_bank_identifiable(4), "c₀", "c₁", "c₂")
    truth = dict(
        zip(names, [*UNEVEN.phi, *mean_rosettes(UNEVEN.phi, np.zeros((1, 3)))[0]], strict=True)
    )
    assert fit.names == seed_bank_identifiable(years)
    for version in (fit, fit.with_errors("sandwich")):
        assert_standard((fit.value - [truth[name] for name in fit.names]) / version.standard_error)
    if years < 4:
        with pytest.raises(NoEstimateError, match=f"a is not among .*: {fit.names[0]}"):
            fit["a"]


def test_three_years_with_only_the_ratio_known(rng):
    survey = PERSISTENT.survey(3, populations=300, repetitions=200, rng=rng)
    fit = seed_bank_hidden(survey.rosettes, survey.flowering, known={"kappa": PERSISTENT.phi[1]})
    assert fit.names == ("b'm", "c₀", "c₁", "c₂")
    constants = PERSISTENT.filter([0, 0, 0]).rosettes
    assert_standard((fit.value - [6.5, *constants]) / fit.standard_error)


@pytest.mark.slow
def test_the_degenerate_case(rng):
    plant = replace(PERSISTENT, a_new=0.4, sigma=150)
    survey = plant.survey(5, populations=500, repetitions=100, rng=rng)
    data = survey.rosettes, survey.flowering
    with pytest.raises(NoEstimateError, match="only the sum c₀"):
        seed_bank_hidden(*data, known=(0.4, 0.4))
    fit = seed_bank_hidden(*data, tied=True)
    assert fit.names == ("a", "b'm", "b'u", "c₀")
    assert_standard((fit.value - [0.4, 6.5, 40, 100]) / fit.standard_error)
    assert np.isnan(plant.plan(5, populations=500)["bσ"])


def test_a_survey_without_flowers_is_nan_in_a_batch(rng):
    survey = PERSISTENT.survey(3, populations=30, repetitions=2, rng=rng)
    flowering = survey.flowering * np.array([0, 1])[:, None, None]
    fit = seed_bank_hidden(survey.rosettes, flowering, known={"a": 0.4, "b sigma": 25})
    assert np.isnan(fit.value).all(axis=1).tolist() == [True, False]
    assert np.isnan(fit.profile_interval(name="b'm").low).tolist() == [True, False]
    with pytest.raises(NoEstimateError, match="never differ"):
        seed_bank_hidden(survey.rosettes[0], flowering[0])


R, F = np.array([[5, 7], [6, 9]]), np.array([[1, 0], [2, 1]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: replace(RAPE, a=0.6), InputError, r"a \+ b is 1.1"),
        (lambda: replace(RAPE, d=1).long_run_mean, InputError, "no limit"),
        (lambda: seed_bank_hidden(R, F, (0.1, 0.2)), NoEstimateError, "can estimate b'm, c₀, c₁"),
        (lambda: seed_bank_hidden(F, R), InputError, "right way round"),
        (lambda: seed_bank_hidden(R[0], F[0]), InputError, "populations, years"),
        (lambda: seed_bank_hidden(R, F, {"m": 1}), InputError, "a name in known"),
        (lambda: seed_bank_hidden(R, F, {"a": 2}), InputError, "at most 1"),
        (lambda: seed_bank_hidden(R, F, errors="robust"), InputError, "'sandwich'"),
        (lambda: seed_bank_complete(R, R, F, R, F), InputError, "more vernalised plants than"),
        (lambda: seed_bank_complete(0 * R, R, R, F, F), NoEstimateError, "a, b, a', b'"),
        (lambda: paper.twin(PERSISTENT, 0.2), InputError, "No plant"),
    ],
)
def test_bad_requests_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.slow
def test_the_papers_tables():
    tables = paper.reproduce(rng=0)
    assert [(len(table.entries), table.unexplained) for table in tables.values()] == [(56, 0)] * 2


def test_small_and_impossible_surveys():
    with pytest.raises(ValueError, match="more populations than parameters"):
        seed_bank_hidden([[41]], [[0]], errors="sandwich").confidence_interval()
    survey = PERSISTENT.survey(5, populations=10, rng=0)
    counts = survey.rosettes[0], survey.flowering[0]
    fit = seed_bank_hidden(*counts, PERSISTENT.phi[:2], errors="sandwich")
    assert "too short" in repr(fit)
    assert "b'm" in fit
    assert seed_bank_hidden(*counts, {"a": 0.4})["kappa"].names == ("a'b/b'",)
    with pytest.raises(ValueError, match="rule out"):
        seed_bank_hidden(*counts, {"bσ": 0, "b'τ": 0})


def test_the_filter_does_not_run_on_over_a_skipped_year():
    table = pd.DataFrame([[3, 1, 4]], columns=[2001, 2002, 2004])
    with pytest.raises(InputError, match="2002 is followed by 2004"):
        PERSISTENT.filter(table)
