"""The fits of birth, death and mutation rates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from bplab import datasets
from bplab.errors import InputError, NoEstimateError
from bplab.estimators import birth_death_census, birth_death_complete, harris, mutation_mle
from bplab.models import BirthDeath, LuriaDelbruck

FLOCK, CUT = BirthDeath(0.2, 0.15), stats.chi2.isf(0.05, 1)
ROBINS = datasets.load("black_robin_1989_2015")
# The rates, from the value that is held and a free number u ≥ 0.
HELD = (
    lambda v, u: (v, u),
    lambda v, u: (u, v),
    lambda v, u: (max(v, 0) + u, max(-v, 0) + u),
    lambda v, u: (v * min(u, 1), v * (1 - min(u, 1))),
)


def codes(fit):
    return {note.code for note in fit.notes}


def assert_profile_ends(fit, log_likelihood):
    for rates, ends in zip(HELD, np.transpose(fit.confidence_interval()), strict=True):
        for end in ends[ends != 0]:
            best = optimize.minimize_scalar(
                lambda u, rates=rates, end=end: -log_likelihood(*rates(end, u)),
                bounds=(0, 1),
                options={"xatol": 1e-9},
            )
            assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(CUT, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "rates", "errors", "likelihood"),
    [
        ("whooping_cranes", (0.1902, 0.1506), (0.0295, 0.0293), 1.29697e-81),
        ("black_robin_1989_2015", (0.2845, 0.2350), (0.0957, 0.0956), 5.58725e-22),
    ],
)
def test_the_published_fits_of_birdepy(name, rates, errors, likelihood):
    fit = birth_death_census(datasets.load(name))
    assert fit.value[:2] == pytest.approx(rates, abs=5e-5)
    assert fit.standard_error[:2] == pytest.approx(errors, abs=5e-5)
    assert np.exp(fit.log_likelihood) / likelihood == pytest.approx(1, abs=4e-6)


@pytest.mark.parametrize(
    "counts",
    [
        ROBINS,
        pd.Series([10, 12, 15, 18, 22, 26]),
        pd.Series([40, 33, 27, 22, 18, 15]),
        pd.Series([9, 12, 5, 6, 1, 0]),
    ],
    ids=["a gap", "no deaths", "no births", "extinct"],
)
def test_a_census_has_the_maximum_and_profiles_that_a_plain_search_finds(counts):
    z, gaps, fit = counts.to_numpy(), np.diff(counts.index), birth_death_census(counts)

    def log_likelihood(birth, death):
        return max(BirthDeath(birth, death).logpmf(z[1:], gaps, initial=z[:-1]).sum(), -1e9)

    best = optimize.minimize(lambda u: -log_likelihood(*u**2), [0.5, 0.5], method="Nelder-Mead")
    assert fit.value[:2] == pytest.approx(best.x**2, abs=1e-3)
    assert fit.log_likelihood >= -best.fun - 1e-9
    assert ("OnBoundary" in codes(fit)) == (best.x**2 < 1e-6).any()
    if fit.value[3] < 0.6:  # so that the free rate stays within the plain search's bounds
        assert_profile_ends(fit, log_likelihood)


@pytest.mark.parametrize("initial", [10**6, 10**9, 10**11])
def test_a_vast_census_gives_the_intervals_of_a_normal_variance(initial, rng):
    z = FLOCK.simulate(range(20), initial=initial, rng=rng)[0]
    fit, rho, n = birth_death_census(z), harris(z).value, len(z) - 1
    nu = np.mean((z[1:] - rho * z[:-1]) ** 2 / z[:-1]) * np.log(rho) / (rho * (rho - 1))
    assert abs(fit.value[2] - np.log(rho)) < 1e-3 * fit.standard_error[2]
    assert [fit.value[3], fit.standard_error[3]] == pytest.approx(
        [nu, nu * (2 / n) ** 0.5], rel=0.01
    )
    ends = np.array(fit.confidence_interval())[:, 3]
    assert n * (np.log(ends / nu) + nu / ends - 1) == pytest.approx([CUT, CUT], rel=0.02)


def test_times_come_from_labels_or_an_argument_and_nan_is_a_gap():
    value = birth_death_census(ROBINS).value
    filled = ROBINS.reindex(range(1987, 2017))
    assert birth_death_census(filled.to_numpy()).value == pytest.approx(value)
    in_hours = birth_death_census(ROBINS.tolist(), ROBINS.index * 8766.0)
    assert in_hours.value * 8766 == pytest.approx(value, rel=1e-5)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * (ROBINS.index - 1989), "D")
    for fit in (
        birth_death_census(ROBINS.set_axis(dates)),
        birth_death_census(ROBINS, list(dates.date)),
    ):
        assert fit.value * 7 == pytest.approx(value, rel=1e-5)
        assert "RatesPerDay" in codes(fit)
    assert "TimesFromLabels" in codes(birth_death_census(ROBINS.rename_axis(None)))


def test_a_table_of_censuses_gives_what_each_series_gives():
    table = pd.DataFrame({"robins": ROBINS, "cranes": datasets.load("whooping_cranes").loc[1995:]})
    fit = pickle.loads(pickle.dumps(birth_death_census(table.assign(none=0))))
    frame = fit.to_frame(method="calibrated")
    for name, series in table.items():
        alone = birth_death_census(series.dropna()).to_frame(method="calibrated")
        pd.testing.assert_frame_equal(frame.loc[name], alone, rtol=1e-4)
    assert frame.loc["none"].isna().all(axis=None)
    assert "cranes" in repr(fit)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: birth_death_census([4, 0, 3]), InputError, "rises from 0 at step 2"),
        (lambda: birth_death_census(ROBINS[::-1]), InputError, "2015 is followed by 2014"),
        (lambda: birth_death_census([4, 5], [1, 1]), InputError, "must increase"),
        (lambda: birth_death_census([4, 5], [1, 2, 3]), InputError, "each of 2 counts"),
        (lambda: birth_death_census(pd.Series([4, 5], ["a", "b"])), InputError, "Pass times="),
        (lambda: birth_death_census([4, 0]), NoEstimateError, "no upper limit"),
        (lambda: birth_death_census([4, np.nan]), NoEstimateError, "two censuses"),
        (lambda: birth_death_complete(1, 0, 0), InputError, "exposure is 0"),
        (lambda: birth_death_complete(0, 0, 0), NoEstimateError, "exposure is 0"),
        (lambda: mutation_mle([400, 900], limit=300), NoEstimateError, "below limit=300"),
        (lambda: mutation_mle([0, 0], fitness=None), NoEstimateError, "needs some mutants"),
    ],
)
def test_an_error_names_its_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_batch_in_which_nothing_has_an_estimate_is_all_nan():
    for fit in (
        birth_death_census([[3, 0], [0, 0]]),
        birth_death_complete([0, 0], 0, 0),
        mutation_mle([[0, 0], [0, 0]], fitness=None),
        mutation_mle([[np.nan], [np.nan]]),
    ):
        assert fit.to_frame(method="calibrated").isna().all(axis=None)
        assert "2 have no estimate" in repr(fit)


def test_wrong_models_of_a_census_are_named(rng):
    z = FLOCK.simulate(range(121), initial=2000, rng=rng)[0]
    assert not birth_death_census(z).doubt
    assert "CorrelatedSteps" in codes(birth_death_census(rng.binomial(z, 0.3)))
    weather = np.rint(50 * np.exp(rng.normal(0.08, 0.1, 120).cumsum()))
    assert "ScatterChangesWithSize" in codes(birth_death_census(weather))
    assert "FewCensuses" in codes(birth_death_census([10, 15]))


def test_the_calibrated_interval_has_the_stated_cut_off():
    z, gaps, fit = ROBINS.to_numpy(), np.diff(ROBINS.index), birth_death_census(ROBINS)

    def slopes(function, at):
        return np.transpose([function(at + h) - function(at - h) for h in 1e-4 * np.eye(2)]) / 2e-4

    def scores(at):
        return slopes(lambda rates: BirthDeath(*rates).logpmf(z[1:], gaps, initial=z[:-1]), at)

    inverse = np.linalg.inv(-slopes(lambda at: scores(at).sum(axis=0), fit.value[:2]))
    for k, weights in ((2, np.array([1, -1])), (3, np.array([1, 1]))):
        V = np.sum((scores(fit.value[:2]) @ inverse @ weights) ** 2) / (weights @ inverse @ weights)
        level = 1 - 2 * stats.norm.sf(stats.t.isf(0.025, len(gaps) - 1) * max(V, 1) ** 0.5)
        calibrated = fit.confidence_interval(method="calibrated").high[k]
        assert calibrated == pytest.approx(fit.confidence_interval(level).high[k], rel=1e-3)


def test_a_complete_record():
    fit = birth_death_complete(60, 40, 400)
    assert_profile_ends(fit, lambda b, d: 60 * np.log(b) + 40 * np.log(d) - 400 * (b + d))
    assert fit.standard_error == pytest.approx(np.sqrt([60, 40, 100, 100]) / 400)
    sites = pd.DataFrame({"B": [60, 6], "D": [40, 0], "L": [400, 40]}, ["north", "south"])
    batch = birth_death_complete(sites["B"], sites["D"], sites["L"])
    south = batch.to_frame().loc["south", "death"]
    assert south[["value", "low", "high"]].tolist() == pytest.approx([0, 0, CUT / 2 / 40], rel=1e-4)
    assert next(n for n in batch.notes if n.code == "FewEvents").where.tolist() == [False, True]
    with pytest.raises(InputError, match="same labels"):
        birth_death_complete(sites["B"], sites["D"][::-1], 40)


def cultures(column, name):
    table = datasets.load("luria_delbruck_1943")
    return table.loc[table[column] == name, "mutants"]


@pytest.mark.parametrize(
    ("counts", "plated", "figures"),
    [
        (datasets.load("demerec_1945"), 1, (10.84383, 8.650538, 13.194765)),
        (cultures("experiment", "16"), 0.4, (1.18636, 0.5803079, 2.0908012)),
        (cultures("sample", "LD1"), 1, (6.6264, 5.3791, 7.9755)),
        (cultures("sample", "LD2"), 1, (0.7893, 0.4691, 1.2226)),
        (cultures("sample", "LD3"), 1, (0.5306, 0.2291, 1.0184)),
    ],
)
def test_the_figures_of_rsalvador_and_pysalvador(counts, plated, figures):
    fit = mutation_mle(counts, plated=plated)
    assert [fit.value, *fit.confidence_interval()] == pytest.approx(figures, abs=5e-5)


def test_the_published_fit_with_a_free_fitness():
    m, w = mutation_mle(datasets.load("demerec_1945"), fitness=None).to_frame().to_numpy()
    assert np.trunc(1000 * m[0]) == 9852  # the guide has 9.852, and the maximum is at 9.8526
    assert [*m[2:].round(2), w[0].round(2), *w[2:].round(3)] == [6.98, 13.01, 1.12, 0.887, 1.447]


@pytest.mark.parametrize("plated", [1, 0.3])
def test_censored_counts_have_the_maximum_that_a_plain_search_finds(plated, rng):
    x = LuriaDelbruck(5, 1.3, plated).simulate(40, rng=rng)[0]
    fit = mutation_mle(x, plated=plated, fitness=None, limit=25)

    def loss(logs):
        p = LuriaDelbruck(*np.exp(logs), plated).pmf(np.arange(25))
        return -np.log(np.r_[p, 1 - p.sum()][np.minimum(x, 25)]).sum()

    best = optimize.minimize(loss, [1, 0], method="Nelder-Mead")
    assert "CensoredJackpots" in codes(fit)
    assert fit.value == pytest.approx(np.exp(best.x), rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun)


@pytest.mark.slow
@pytest.mark.parametrize("fitness", [1, 0.25])
def test_censoring_a_jackpot_hardly_moves_the_estimate(fitness):
    counts = [0, 3, 0, 1, 0, 0, 7, 2, 0]
    exact = mutation_mle([*counts, 25_000], fitness=fitness, limit=30_000)
    for jackpot in 25_000, 10**12:
        fit = mutation_mle([*counts, jackpot], fitness=fitness)
        assert abs(fit.value - exact.value) < 0.01 * exact.standard_error


def test_thousands_of_mutations_with_a_little_plated(rng):
    fit = mutation_mle(LuriaDelbruck(20_000, plated=1e-3).simulate(12, rng=rng)[0], plated=1e-3)
    assert abs(fit.value - 20_000) < 4 * fit.standard_error
    assert np.ptp(fit.confidence_interval()) / 3.92 == pytest.approx(fit.standard_error, rel=0.05)


def test_no_mutants_give_an_upper_limit_and_poisson_counts_no_lower_limit_of_fitness():
    fit = mutation_mle([0] * 10, plated=0.5)
    assert [fit.value, *fit.confidence_interval()] == pytest.approx(
        [0, 0, CUT / 20 / np.log(2)], rel=1e-4
    )
    assert mutation_mle([3, 4, 5, 4, 3], fitness=None).confidence_interval().low[1] == 0
    assert "OtherFitness" in codes(mutation_mle([31, 42, 35, 40, 33, 38, 29, 36]))


def test_a_table_of_experiments_has_a_column_for_each():
    table = pd.DataFrame(
        {name: cultures("sample", name).reset_index(drop=True) for name in ("LD1", "LD3")}
    )
    frame = mutation_mle(table).to_frame()
    assert frame["value"].xs("m", level=1).to_dict() == pytest.approx(
        {"LD1": 6.6264, "LD3": 0.5306}, abs=5e-5
    )


@pytest.mark.parametrize("counts", [[1, 10**9], [10**6, 1, 1, 1], [3, 10**4, 10**8]])
def test_the_search_settles_when_the_size_changes_by_a_vast_factor(counts):
    fit = birth_death_census(counts)
    low, high = fit.confidence_interval()
    assert fit._batch.peak.converged.all()
    assert np.isfinite([low, high]).all()
    assert fit.value[2] == pytest.approx(np.log(harris(counts).value), abs=1e-3)


def test_a_vast_rise_has_the_intervals_of_the_same_fall_with_the_rates_exchanged():
    # P(i → j) is i/j times P(j → i) with the rates exchanged, so the deviances are the same.
    rise, fall = (
        np.array(birth_death_census(counts).confidence_interval(method="calibrated"))
        for counts in ([1, 10**9], [10**9, 1])
    )
    assert rise[:, [0, 1, 3]] == pytest.approx(fall[:, [1, 0, 3]], rel=1e-4)
    assert rise[:, 2] == pytest.approx(-fall[::-1, 2], rel=1e-4)


def test_a_profile_is_found_from_a_start_at_which_the_counts_are_impossible():
    z = np.array([20, 16, 12, 13])  # the search for the least turnover passes a birth rate of 0
    fit = birth_death_census(z)
    least = fit.confidence_interval(method="calibrated").low[3]
    best = optimize.minimize_scalar(
        lambda birth: -BirthDeath(birth, least - birth).logpmf(z[1:], 1, initial=z[:-1]).sum(),
        bounds=(0, least),
    )
    cut = stats.t.isf(0.025, 2) ** 2
    assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(cut, rel=1e-3)


def test_the_times_show_which_way_a_table_runs():
    table = pd.DataFrame({"a": [4, 6, 7], "b": [9, 9, 12]})
    expected = birth_death_census(table.to_numpy().T, [0, 1, 3]).value
    assert birth_death_census(table, [0, 1, 3]).value == pytest.approx(expected)
