from functools import reduce

import numpy as np
import pytest
from support import assert_law, assert_mean

from bplab.errors import InputError, TooLargeError
from bplab.offspring import Binomial, Categorical, Geometric, Mixture, NegativeBinomial, Poisson

LAWS = [
    Poisson(1.3),
    Geometric(1.5),
    Binomial(3, 1.2),
    NegativeBinomial(2, 0.4),
    Categorical([0.2, 0, 0.5, 0.3, 0]),
    Mixture([Poisson(0.5), Geometric(2)], [0.3, 0.7]),
]
K = np.arange(400)
every_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)


@every_law
def test_moments_and_pgf_follow_from_the_pmf(law):
    p = law.pmf(K)
    assert p.sum() == pytest.approx(1)
    assert law.mean == pytest.approx(K @ p)
    assert law.var == pytest.approx((K - law.mean) ** 2 @ p)
    for s in (0, 0.3, -0.8, 1, 0.5 + 0.5j):
        assert law.pgf(s) == pytest.approx(s**K @ p)
    assert law.pmf([-1, 0.5]).tolist() == [0, 0]


def test_geometric_is_the_papers_ge():
    assert Geometric(1.5).pmf(K[:5]) == pytest.approx(0.4 * 0.6 ** K[:5])


@every_law
def test_a_sum_has_the_convolved_law(law, rng):
    draws = law.sample_sum(np.full(50_000, 4), rng)
    assert draws.dtype == np.int64
    assert_law(draws, reduce(np.convolve, [law.pmf(K)] * 4))


@every_law
@pytest.mark.parametrize("parents", [10**9, 10**15])
def test_huge_sums_keep_their_mean_and_variance(law, parents, rng):
    draws = law.sample_sum(np.full(200_000, parents), rng)
    z = (draws - parents * law.mean) / np.sqrt(parents * law.var)
    assert_mean(z, 0)
    assert_mean(z**2, 1)


@every_law
def test_no_parents_use_no_random_numbers(law, rng):
    before = rng.bit_generator.state
    assert law.sample_sum(np.zeros((2, 3), dtype=int), rng).tolist() == [[0] * 3] * 2
    assert rng.bit_generator.state == before
    assert law.sample_sum(0, rng) == 0


@every_law
def test_a_sum_beyond_the_range_is_refused(law, rng):
    for parents in (2**53, 2**63 - 1, 10**30):
        with pytest.raises(TooLargeError, match="largest count"):
            law.sample_sum(parents, rng)


@pytest.mark.parametrize("law", [Poisson(0), Geometric(0), Binomial(2, 0), Categorical([1])])
def test_a_barren_law(law, rng):
    assert (law.pmf(0), law.var, law.pgf(0), law.sample_sum(9, rng)) == (1, 0, 1, 0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Poisson(-1), "mean must be at least 0"),
        (lambda: Poisson(float("nan")), "finite"),
        (lambda: Poisson("2"), "must be a number"),
        (lambda: Binomial(2, 3), "at most 2"),
        (lambda: Binomial(2.5, 1), "trials must be a whole number"),
        (lambda: NegativeBinomial(1, 0), "dispersion must be above 0"),
        (lambda: Categorical([0.5, 0.4]), "sum to 1"),
        (lambda: Categorical([]), "sum to 1"),
        (lambda: Categorical([-0.5, 1, 0.5]), r"probabilities\[0\] is negative"),
        (lambda: Mixture([Poisson(1)], [0.5, 0.5]), "one for each weight"),
        (lambda: Poisson(1).sample_sum([1, -1]), r"parents\[1\] is negative"),
        (lambda: Poisson(1).sample_sum(1.5), "fractional"),
        (lambda: Poisson(1).sample_sum(1, rng="x"), "rng must be"),
        (lambda: Geometric(1).pgf(3), "≤ 1"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
