"""The mathematics and the figures behind chapter 7."""

import itertools

import numpy as np
import pytest

from bplab import Sample, datasets, estimators, models, plots, verify
from bplab._maths.renewal import grid_filter
from bplab._maths.renewal.paths import renewal_paths
from bplab.errors import InputError


def test_the_filter_and_the_smoother_are_sums_over_paths(rng):
    likelihood, step = rng.random((5, 3)), rng.dirichlet(np.ones(3), 3)

    def enumerated(days):
        laws = np.zeros((days, 3))
        for path in itertools.product(range(3), repeat=days):
            chance = np.prod([step[move] for move in itertools.pairwise(path)])
            laws[range(days), path] += chance * likelihood[range(days), path].prod()
        return laws / laws.sum(axis=1, keepdims=True)

    filtered, smoothed = grid_filter.filter_and_smooth(likelihood, step)
    assert smoothed == pytest.approx(enumerated(5))
    assert filtered == pytest.approx(np.array([enumerated(days)[-1] for days in range(1, 6)]))


def test_a_step_of_the_walk_is_normal_in_the_log():
    middle = len(grid_filter.GRID) // 2
    law = grid_filter.moves(0.3)[[middle]]
    spacing = np.log(grid_filter.GRID[1] / grid_filter.GRID[0])
    for chance, z in [(0.025, -1.96), (0.5, 0), (0.975, 1.96)]:
        found = np.log(grid_filter.quantile(law, chance) / grid_filter.GRID[middle])
        assert found == pytest.approx(0.3 * z, abs=spacing)


def test_a_constant_number_gives_the_lagged_process(rng):
    chances, history = np.array([0.2, 0.5, 0.3]), np.array([5, 0, 9])
    cases = renewal_paths(np.full(6, 1.4), chances, history, 20_000, rng)
    exact = models.Lagged.poisson(1.4 * chances).mean(np.arange(1, 7), initial=history)
    verify.simulated("the means", Sample(cases[:, 3:]).mean(), exact)


def test_the_diagram_adds_up_a_series_shorter_than_the_interval():
    assert "infectivity, 9.0" in plots.infectivity_diagram([10, 20], [0.2, 0.5, 0.3]).caption


def test_curves_must_be_few_and_match_the_cases():
    cases = datasets.load("sars2003")
    curve = estimators.reproduction_windows(cases, datasets.load("sars_serial_interval"))
    assert len(plots.reproduction_curves(cases, {"a": curve}, caption="R.").axes) == 2
    with pytest.raises(InputError, match="same times"):
        plots.reproduction_curves(cases.iloc[1:], {"a": curve}, caption="R.")
    with pytest.raises(InputError, match="one to three"):
        plots.reproduction_curves(cases, dict.fromkeys("abcd", curve), caption="R.")
