"""The sums behind chapter 8's explorers, figures and checks, each against another route."""

import re

import numpy as np
import pytest
from scipy import optimize, stats

from bplab import Sample, check, estimators, models, offspring, plots, verify, widgets
from bplab.errors import InputError
from bplab.widgets._chapters import superspreading as explorers


@pytest.mark.parametrize(("R", "k", "effort"), [(3, 0.16, 0.03), (3, 5, 0.4), (2, 1, 0)])
def test_targeted_isolation_by_quadrature(R, k, effort):
    nu = stats.gamma(k, scale=1 / k)

    def gain(t):
        return nu.expect(lambda v: -np.expm1(-R * v * t), ub=nu.isf(effort)) - t

    found = explorers._survival(R, k, k * nu.isf(effort))
    assert found == pytest.approx(optimize.brentq(gain, 1e-3, 1), abs=1e-6)


@pytest.mark.parametrize("primaries", [1, 2, 4])
def test_as_many_rotations_are_chains_as_there_are_primary_cases(primaries):
    readout = widgets.rotated_walks(seed=primaries, size=9, primaries=primaries).readout
    assert readout.endswith(f": {primaries} of 9.")


def test_traced_chains_have_the_law_of_total_progeny(rng):
    broods, sizes = explorers._trace(0.6, 0.3, 20_000, rng)
    assert (len(broods), broods.sum()) == (sizes.sum(), sizes.sum() - 20_000)
    law = models.GaltonWatson(offspring.NegativeBinomial(0.6, 0.3)).size_pmf([1, 2, 6])
    verify.simulated("sizes", Sample(sizes[:, None] == [1, 2, 6]).mean(), law)


def test_the_drawn_profiles_cross_the_cut_off_at_the_ends_of_the_intervals():
    sizes, tally = np.array([1, 2, 3, 5, 14]), np.array([40, 6, 3, 2, 1])
    grids = np.linspace(0.1, 1.5, 1401), np.geomspace(0.01, 100, 2001)
    profiles = explorers._profiles(sizes - 1, sizes, tally, *grids)
    ends = [grid[curve > -1.9207][[0, -1]] for grid, curve in zip(grids, profiles, strict=True)]
    interval = estimators.chain_mle(sizes, frequencies=tally).confidence_interval()
    np.testing.assert_allclose(ends, np.transpose(list(interval)), rtol=0.01)


def test_the_limits_with_missed_cases_by_simulation(rng):
    readout = widgets.missed_cases(R=0.8, k=1.0, detection=0.3).readout
    limits = map(float, re.search(r"to ([\d.]+) without .* to ([\d.]+) with", readout).groups())
    sizes = models.GaltonWatson(offspring.Geometric(0.8)).simulate_sizes(200_000, rng=rng)
    seen = rng.binomial(sizes, 0.3)
    for limit, records in zip(limits, (seen[seen > 0], sizes[seen > 0]), strict=True):
        mean = Sample(records).mean()
        error = mean.standard_error / mean.value**2
        assert abs(1 - 1 / mean.value - limit) < 0.005 + 4 * error  # the readout is rounded


@pytest.mark.parametrize("broods", [[], [1], [0, 1], [2, 0], [[1, 0]], [2, -1, 1], [0.5]])
def test_a_list_that_is_no_chain_is_refused(broods):
    with pytest.raises(InputError):
        plots.chain_walk(broods)


def test_the_smallest_data_can_be_drawn():
    assert isinstance(plots.chain_walk([0]), plots.Picture)
    assert isinstance(plots.brood_counts([0], {"Poisson": offspring.Poisson(1)}), plots.Picture)


@pytest.mark.parametrize("laws", [{"a": 2}, dict.fromkeys("abcd", offspring.Poisson(1))])
def test_laws_that_cannot_be_drawn_are_refused(laws):
    with pytest.raises(InputError):
        plots.brood_counts([0, 1, 4], laws)


def size_by_recursion(probabilities, n, z):
    if z == 0 or n == 0:
        return float(n == z)
    after = (size_by_recursion(probabilities, n - 1, z - 1 + j) for j in range(len(probabilities)))
    return np.dot(probabilities, list(after))


def first_brood_by_rejection(n, k, size, rng):
    kept = []
    while len(kept) < size:
        broods = rng.negative_binomial(k, k / (k + 1), (100_000, n))
        waiting = 1 + np.cumsum(broods - 1, axis=1)
        kept += broods[(waiting[:, :-1] > 0).all(axis=1) & (waiting[:, -1] == 0), 0].tolist()
    return kept[:size]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answer"), [("8.3", size_by_recursion), ("8.4", first_brood_by_rejection)]
)
def test_an_answer_without_the_cycle_lemma_passes(name, answer):
    assert check(name, answer).passed
