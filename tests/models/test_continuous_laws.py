"""The birth–death and Luria–Delbrück laws, against computations that share nothing with them."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, linalg, stats

from bplab._maths.continuous.birth_death import _stirling_rest
from bplab.errors import InputError, TooLargeError
from bplab.models import BirthDeath, LuriaDelbruck

RATES = [(0.2, 0.15), (0.3, 0.3), (0.1, 0.6), (0.3, 0), (0, 0.4), (0, 0)]


def assert_frequencies(draws, cuts, chances):
    seen = (np.ravel(draws)[:, None] <= cuts).mean(axis=0)
    error = np.sqrt(np.abs(chances * (1 - chances)) / np.size(draws))
    assert (abs(seen - chances) <= 4 * error + 1e-12).all()


@pytest.mark.parametrize(("birth", "death"), RATES)
@pytest.mark.parametrize("t", [0, 0.01, 2])
def test_the_law_and_moments_are_those_of_the_matrix_exponential(birth, death, t):
    n, model = np.arange(150), BirthDeath(birth, death)
    generator = np.diag(birth * n[:-1], 1) + np.diag(death * n[1:], -1)
    exact = linalg.expm(t * (generator - np.diag((birth + death) * n)))[:9]
    assert model.pmf(n[:60], t, initial=n[:9, None]) == pytest.approx(exact[:, :60], abs=1e-13)
    assert model.mean(t, initial=n[:9]) == pytest.approx(exact @ n)
    assert model.variance(t, initial=n[:9]) == pytest.approx(
        exact @ n**2 - (exact @ n) ** 2, abs=1e-9
    )


@pytest.mark.parametrize(
    ("i", "j", "t"), [(61, 86, 12), (900, 1000, 1), (400, 3, 1), (2, 900, 0.5), (700, 900, 60)]
)
def test_the_alternating_sum_agrees_when_it_has_digits_enough(i, j, t):
    with mp.workdps(900):
        birth, death = mp.mpf(0.28), mp.mpf(0.235)
        c = mp.expm1((birth - death) * t) / (birth - death)
        a, b = death * c / (1 + birth * c), birth * c / (1 + birth * c)
        total = mp.fsum(
            mp.binomial(i, k)
            * mp.binomial(i + j - k - 1, i - 1)
            * a ** (i - k)
            * b ** (j - k)
            * (1 - a - b) ** k
            for k in range(min(i, j) + 1)
        )
        exact = float(mp.log(total))
    assert BirthDeath(0.28, 0.235).logpmf(j, t, initial=i) == pytest.approx(exact, rel=1e-12)


def test_stirlings_series_is_exact_to_rounding_where_it_takes_over():
    sizes = [101, 150, 10**6]
    with mp.workdps(40):
        exact = [float(mp.loggamma(x + 1) - x * mp.log(x) + x) for x in sizes]
    assert _stirling_rest(np.array(sizes, float)) == pytest.approx(exact, rel=0, abs=1e-14)


@pytest.mark.parametrize("z", [10**5, 10**9, 10**12])
def test_a_vast_population_has_a_law_with_the_right_total_and_variance(z):
    model = BirthDeath(0.2, 0.15)
    mean, variance = model.mean(1, initial=z), model.variance(1, initial=z)
    stride = int(variance**0.5 / 3)
    j = int(mean) + stride * np.arange(-30, 31)
    chances = stride * model.pmf(j, 1, initial=z)
    assert [chances.sum(), chances @ (j - mean) ** 2 / variance] == pytest.approx([1, 1], rel=1e-8)


def test_what_cannot_happen_has_no_chance():
    assert BirthDeath(0.3).logpmf(4, 1, initial=5) == -np.inf
    assert BirthDeath(0, 0.3).logpmf(6, 1, initial=5) == -np.inf
    assert BirthDeath(0.3, 0.2).pmf([0, 1], 1, initial=0).tolist() == [1, 0]
    assert [BirthDeath(*rates).extinction_probability for rates in RATES] == pytest.approx(
        [0.75, 1, 1, 0, 1, 0]
    )


@pytest.mark.parametrize(("birth", "death"), RATES)
def test_both_simulators_have_the_law(birth, death, rng):
    model, cuts = BirthDeath(birth, death), np.array([10, 25, 40, 60])
    chances = model.pmf(np.arange(61), 4, initial=40).cumsum()[cuts]
    assert_frequencies(
        model.simulate([0, 1.5, 4], paths=20_000, initial=40, rng=rng)[:, -1], cuts, chances
    )
    record = model.simulate_events(4, paths=4_000, initial=40, rng=rng)
    assert_frequencies(record.sizes[:, -1], cuts, chances)
    assert (record.times[:, [0, -1]] == [0, 4]).all()
    assert (np.diff(record.times) >= 0).all()
    lived = integrate.quad(lambda t: model.mean(t, initial=40), 0, 4)[0]
    for values, mean in (record.exposure, lived), (record.births, birth * lived):
        assert abs(values.mean() - mean) <= 4 * stats.sem(values) + 1e-9


def test_a_line_that_dies_out_stays_at_zero(rng):
    record = BirthDeath(0.5, 1).simulate_events(200, paths=500, initial=2, rng=rng)
    assert record.sizes.min() == record.sizes[:, -1].max() == 0
    assert (record.deaths - record.births == 2).all()


def test_too_much_is_refused():
    with pytest.raises(TooLargeError, match="largest count"):
        BirthDeath(1).simulate([50], initial=10)
    with pytest.raises(TooLargeError, match="use `simulate`"):
        BirthDeath(1).simulate_events(40)
    with pytest.raises(InputError, match="increasing"):
        BirthDeath(1).simulate([2, 1])


@pytest.mark.parametrize(
    ("m", "w", "plated"),
    [(2, 1, 1), (9, 0.6, 1), (3, 1, 0.4), (40, 2.5, 0.01), (4, 0.02, 0.5), (1, 60, 0.9)],
)
def test_the_mutants_have_the_generating_function_of_the_model(m, w, plated):
    for s in 0, 0.5, 0.97:
        kept = 1 - plated + plated * s

        def shortfall(age, kept=kept):
            y = np.exp(-w * age)
            return np.exp(-age) * (1 - y * kept / (1 - (1 - y) * kept))

        exact = np.exp(-m * integrate.quad(shortfall, 0, 45, points=[0.1, 1], epsabs=1e-13)[0])
        k = np.arange(1500)
        assert LuriaDelbruck(m, w, plated).pmf(k) @ s**k == pytest.approx(exact, rel=1e-8)


def test_two_cultures_are_one_even_when_the_chance_of_no_mutant_underflows():
    k = np.arange(12_001)
    half, whole = LuriaDelbruck(600).pmf(k), LuriaDelbruck(1200).pmf(k)
    assert whole[0] == 0
    assert whole[[7000, 12_000]] == pytest.approx(np.convolve(half, half)[[7000, 12_000]], rel=1e-9)


@pytest.mark.parametrize(
    "model", [LuriaDelbruck(3), LuriaDelbruck(8, 1.6, 0.2), LuriaDelbruck(1, 100), LuriaDelbruck(0)]
)
def test_simulated_cultures_have_the_law(model, rng):
    cuts = np.array([0, 3, 20, 500])
    assert_frequencies(
        model.simulate(100, paths=300, rng=rng), cuts, model.pmf(np.arange(501)).cumsum()[cuts]
    )
