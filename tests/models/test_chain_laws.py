"""The laws of a chain's size and length, the share that causes most infections, and control."""

import math
import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import outside

from bplab._maths.offspring import chains
from bplab.errors import InputError
from bplab.models import GaltonWatson
from bplab.offspring import Binomial, Categorical, Geometric, Mixture, NegativeBinomial, Poisson

LAWS = [
    Poisson(0.7),
    NegativeBinomial(1.8, 0.16),
    NegativeBinomial(0.9, 5000),
    Binomial(3, 1.2),
    Categorical([0.5, 0, 0.3, 0.2]),
    Mixture([Poisson(0), Geometric(2)], [0.3, 0.7]),
]


def model(R, k=math.inf):
    return GaltonWatson(Poisson(R) if k == math.inf else NegativeBinomial(R, k))


def trees(law, initial, most):
    """P(size, length), by listing every family tree of at most so many cases."""
    pmf, found = law.pmf(np.arange(most)), defaultdict(float)

    def grow(waiting, born, size, length, chance):
        if waiting:
            for brood in range(most - size + 1):
                grow(waiting - 1, born + brood, size + brood, length, chance * pmf[brood])
        elif born:
            grow(born, 0, size, length + 1, chance)
        else:
            found[size, length] += chance

    grow(initial, 0, initial, 1, 1.0)
    return pd.Series(found)


@pytest.mark.parametrize("initial", [1, 3])
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_sizes_by_listing_the_trees(law, initial):
    expected = trees(law, initial, 9).groupby(level=0).sum().reindex(range(10), fill_value=0)
    process = GaltonWatson(law)
    assert process.size_pmf(range(10), initial=initial) == pytest.approx(expected.values, abs=1e-12)
    assert process.outbreak_probability(10, initial=initial) == pytest.approx(1 - expected.sum())


@pytest.mark.parametrize(("initial", "longest"), [(1, 3), (3, 2)])
def test_lengths_by_listing_the_trees(initial, longest):
    law = Categorical([0.5, 0.2, 0.3])  # so that a short chain has at most 9 cases
    expected = trees(law, initial, 9).groupby(level=1).sum().loc[:longest]
    found = GaltonWatson(law).length_pmf(range(longest + 1), initial=initial)
    assert found == pytest.approx([0, *expected])


def test_large_sizes_against_whole_number_arithmetic():
    n = 5000  # for the geometric law of mean 1/2, a Catalan number times 2^n/3^(2n - 1)
    exact = math.log(math.comb(2 * n - 2, n - 1) // n * 2**n) - (2 * n - 1) * math.log(3)
    assert model(0.5, 1).size_logpmf(n) == pytest.approx(exact, rel=1e-12)
    borel = (n - 1) * math.log(n) - math.log(math.factorial(n)) - n
    assert model(1).size_logpmf(n) == pytest.approx(borel, abs=1e-9)
    assert model(1, 1e13).size_logpmf(n) == pytest.approx(borel, abs=1e-9)
    ballot = stats.binom.pmf(1999, 4000, 0.5) / 2000
    assert GaltonWatson(Binomial(2, 1)).size_pmf(2000) == pytest.approx(ballot, abs=1e-12)


@pytest.mark.parametrize("k", [0.01, 0.16, 1, math.inf])
@pytest.mark.parametrize("R", [1.0001, 1.5, 12])
def test_given_extinction_the_law_is_that_of_the_dual(R, k):
    above, mean, n = model(R, k), float(chains.dual(R, k)), np.arange(2, 40)
    given = above.size_pmf(n, initial=2) / above.extinction_probability**2
    assert mean < 1
    assert model(mean, k).size_pmf(n, initial=2) == pytest.approx(given, rel=1e-7)
    assert chains.dual(mean, k) == pytest.approx(R)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_simulated_sizes_follow_the_law(law):
    process = GaltonWatson(law)
    sizes = process.simulate_sizes(20_000, initial=2, limit=12, rng=0)
    chances = process.size_pmf(range(12), initial=2)
    chances = np.r_[chances, 1 - chances.sum()]
    error = np.sqrt(chances * (1 - chances) / sizes.size)
    assert (np.abs(np.bincount(sizes) / sizes.size - chances) <= 4 * error + 1e-12).all()


def test_chains_without_a_limit_have_the_right_mean():
    sizes = model(0.8, 0.5).simulate_sizes(20_000, rng=0)
    assert abs(sizes.mean() - 5) < 4 * stats.sem(sizes)


@pytest.mark.parametrize(("share", "cases"), [(0.25, 0.05), (0.7, 0.2), (0.8, 0.3), (1, 0.5)])
def test_the_share_of_ten_cases_counted_by_hand(share, cases):
    children = [5, 2, 1, 1, 1, 0, 0, 0, 0, 0]
    process = GaltonWatson(Categorical(np.bincount(children) / 10))
    assert process.share_causing(share) == pytest.approx(cases)


def test_with_large_broods_the_share_is_that_of_the_gamma_law():
    expected = special.gammaincc(0.3, special.gammainccinv(1.3, 0.8))
    assert model(5000, 0.3).share_causing() == pytest.approx(expected, rel=1e-3)


def test_control_of_the_geometric_law():
    # With mean m and a share c isolated, the chance of survival is 1 - c - 1/m.
    process = model(4, 1)
    assert process.controlled(population=0.5).outbreak_probability() == pytest.approx(0.5)
    assert process.controlled(individual=0.5).outbreak_probability() == pytest.approx(0.25)
    both = process.controlled(population=0.5, individual=0.2)
    assert both.outbreak_probability(initial=3) == pytest.approx(1 - 0.7**3)
    assert process.controlled(individual=1).outbreak_probability() == 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: model(1).simulate_sizes(5), "Give a limit"),
        (lambda: model(0).share_causing(), "no infections"),
        (lambda: model(2).controlled(individual=20), "individual must be at most 1"),
        (lambda: model(2).controlled(population=-1), "population must be at least 0"),
        (lambda: GaltonWatson(Binomial(2, 1)).size_logpmf(3), "Use size_pmf"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def computed(quantity):
    """The library's value for a quantity that is described in words."""
    given = {key: float(x) for key, x in re.findall(r"(\w+)=([\d.]+|inf)", quantity)}
    if poisson := re.search(r"Poisson\((.*)\)", quantity):
        process = model(float(poisson[1]))
    elif "geometric" in quantity:
        process = model(2, 1)
    elif "exp(-1)" in quantity:
        process = model(math.exp(-1), math.log(3))
    else:
        process = model(given["R"], given["k"])
    if quantity.startswith("log P"):
        return process.size_logpmf(given["size"])
    if quantity.startswith("loglik"):
        pmf = process.size_pmf if "sizes" in quantity else process.length_pmf
        return np.log(pmf([int(word) for word in quantity.split()[2:6]])).sum()
    if quantity.startswith("share"):
        return process.share_causing(0.8)
    process = process.controlled(
        population=given["population_control"], individual=given["individual_control"]
    )
    return 1 - process.outbreak_probability(initial=given["initial"])


def test_what_other_packages_expect():
    path = outside("BPLAB_REFERENCE") / "chains" / "test_expectations.csv"
    table = pd.read_csv(path, dtype={"expected": str})
    assert len(table)
    for row in table.itertuples():
        value, expected = computed(row.quantity), float(row.expected)
        last_digit = 10.0 ** -len(row.expected.split(".")[1])
        assert value == pytest.approx(row.scipy, abs=1e-9), row.quantity
        if "R=1.5 k=inf" in row.quantity:
            # This expected value is wrong in its sixth decimal: Lambert's W gives q exactly.
            assert value == pytest.approx(-special.lambertw(-1.5 * math.exp(-1.5)).real / 1.5)
            assert 1e-6 < abs(value - expected) < 1e-5
        else:
            assert value == pytest.approx(expected, abs=last_digit), row.quantity
