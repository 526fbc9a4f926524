from dataclasses import dataclass, field

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_law, assert_mean, assert_same_law, one_by_one

from bplab.errors import InputError, RareSurvivalError, TooLargeError
from bplab.models import GaltonWatson
from bplab.offspring import Binomial, Categorical, Geometric, NegativeBinomial, Poisson

finite_laws = st.lists(st.integers(0, 9), min_size=1, max_size=4).filter(any)


@given(finite_laws, st.integers(0, 3), st.integers(0, 3))
def test_law_and_moments_equal_polynomial_composition(weights, n, initial):
    f = np.polynomial.Polynomial(np.array(weights) / sum(weights))
    composed = np.polynomial.Polynomial([0, 1])
    for _ in range(n):
        composed = f(composed)
    p = (composed**initial).coef
    k = np.arange(len(p))
    model = GaltonWatson(Categorical(f.coef))
    assert model.pmf(k, n, initial=initial) == pytest.approx(p, abs=1e-12)
    assert model.extinct_by(n, initial=initial) == pytest.approx(p[0])
    assert model.mean(n, initial=initial) == pytest.approx(k @ p)
    assert model.variance(n, initial=initial) == pytest.approx(k**2 @ p - (k @ p) ** 2, abs=1e-9)


@given(finite_laws)
def test_extinction_is_the_smallest_root(weights):
    model = GaltonWatson(Categorical(np.array(weights) / sum(weights)))
    q = model.extinction_probability
    assert model.law.pgf(q) == pytest.approx(q)
    below = np.linspace(0, q, 20)[:-1]
    assert q == 0 or (model.law.pgf(below) > below).all()
    assert q + model.survival_probability == pytest.approx(1)


def test_a_heavy_tail_does_not_alias_into_the_law():
    m, n, k = 2.0, 20, np.arange(1, 6)
    alive, ratio = m**n * (m - 1) / (m ** (n + 1) - 1), m * (m**n - 1) / (m ** (n + 1) - 1)
    expected = alive * (1 - ratio) * ratio ** (k - 1)
    assert GaltonWatson(Geometric(m)).pmf(k, n) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("m", [1 + 1e-10, 1 + 1e-5, 1.5, 5, 60])
def test_poisson_extinction_equals_lambert_w_in_high_precision(m):
    with mpmath.workdps(60):
        q = -mpmath.lambertw(-m * mpmath.exp(-mpmath.mpf(m))).real / m
        expected = float(q), float(1 - q)
    model = GaltonWatson(Poisson(m))
    assert model.extinction_probability == pytest.approx(expected[0], rel=1e-9, abs=0)
    assert model.survival_probability == pytest.approx(expected[1], rel=1e-15 / min(m - 1, 1e-3))


def test_critical_and_degenerate_fates():
    assert GaltonWatson(Poisson(1)).extinction_probability == 1
    assert GaltonWatson(Categorical([0, 1])).extinction_probability == 0
    assert GaltonWatson(Binomial(2, 2)).alive_at(5) == 1


def test_tiny_survival_chances_keep_their_digits():
    expected = 0.5**200 * 0.5 / (1 - 0.5**201)
    assert GaltonWatson(Geometric(0.5)).alive_at(200) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("m", [1.01, 1.5, 4])
def test_w_is_exponential_for_the_geometric_law(m):
    model, t, q = GaltonWatson(Geometric(m)), np.array([0, 0.1, 1, 1e3]), 1 / m
    assert model.w_laplace(t) == pytest.approx(q + (1 - q) / (1 + t / (1 - q)), abs=1e-13)
    assert model.w_variance == pytest.approx(2 / (1 - q) - 1)


@pytest.mark.parametrize("law", [Poisson(1.1), NegativeBinomial(1.2, 0.5), Binomial(2, 0.9)])
@pytest.mark.parametrize("condition", [None, "survival"])
def test_paths_match_a_draw_for_each_individual(law, condition, rng):
    slow = []
    while len(slow) < 6000:
        path = [2]
        for _ in range(3):
            path.append(one_by_one(law, path[-1], rng))
        if condition is None or path[-1]:
            slow.append(path)
    fast = GaltonWatson(law).simulate(3, paths=20_000, initial=2, condition=condition, rng=rng)
    assert (fast.shape, fast.dtype) == ((20_000, 4), np.int64)
    assert_same_law(fast, slow)


def test_survivors_gathered_over_many_batches_have_the_conditional_law(rng):
    model = GaltonWatson(Poisson(0.7))
    z = model.simulate(12, paths=4000, condition="survival", rng=rng)
    assert (z > 0).all()
    k = np.arange(60)
    assert_law(z[:, -1], model.pmf(k, 12) * (k > 0) / model.alive_at(12))


def test_extinct_paths_are_not_handed_to_the_sampler(rng):
    @dataclass(frozen=True)
    class Watched(Poisson):
        calls: list = field(default_factory=list)

        def _draw(self, parents, rng):
            self.calls.append(parents.size)
            return super()._draw(parents, rng)

    law = Watched(0.8)
    z = GaltonWatson(law).simulate(200, paths=1000, rng=rng)
    assert sum(law.calls) == np.count_nonzero(z[:, :-1])


@pytest.mark.parametrize(("mean", "n", "initial"), [(0.5, 100, 1), (0, 1, 1), (2, 5, 0)])
def test_rare_survival_is_refused_before_any_draw(mean, n, initial, rng):
    before = rng.bit_generator.state
    with pytest.raises(RareSurvivalError, match="too rare"):
        GaltonWatson(Poisson(mean)).simulate(n, initial=initial, condition="survival", rng=rng)
    assert rng.bit_generator.state == before


def test_family_trees_have_the_law_of_the_process(rng):
    model = GaltonWatson(Geometric(1.2))
    trees = [model.family_tree(3, initial=2, rng=rng) for _ in range(3000)]
    assert all(len(tree[2]) == tree[1].sum() for tree in trees)
    assert_mean([tree[-1].sum() for tree in trees], 2 * 1.2**3)


def test_a_seed_fixes_the_paths():
    model = GaltonWatson(Poisson(1.2))
    first, again, other = (model.simulate(9, paths=50, rng=seed) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
    assert model.simulate(0, initial=7).tolist() == [[7]]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: m.simulate(-1), InputError, "generations must be at least 0"),
        (lambda m: m.simulate(2.5), InputError, "whole number"),
        (lambda m: m.simulate(2, paths=0), InputError, "paths must be at least 1"),
        (lambda m: m.simulate(2, condition="alive"), InputError, "None, 'survival'"),
        (lambda m: m.simulate(200, initial=100), TooLargeError, "largest count"),
        (lambda m: m.simulate(1000, paths=10**12), TooLargeError, "GB of memory"),
        (lambda m: m.family_tree(100, initial=100), TooLargeError, "Use simulate"),
        (lambda m: GaltonWatson(2.0), InputError, "offspring law"),
        (lambda m: GaltonWatson(Poisson(1)).w_variance, InputError, "not above 1"),
    ],
)
def test_bad_requests_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call(GaltonWatson(Poisson(2)))
