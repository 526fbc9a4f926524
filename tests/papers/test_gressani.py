"""The scenarios and printed figures of Gressani et al. (2022)."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bplab import Sample, verify
from bplab.errors import InputError
from bplab.papers import gressani
from bplab.study import Summary


def reference(name):
    if not (folder := os.environ.get("BPLAB_REFERENCE")):
        pytest.skip("BPLAB_REFERENCE is not set")
    return pd.read_csv(Path(folder) / name)


def test_the_tables_are_the_published_ones():
    for row in reference("epilps_published.csv").itertuples():
        windows = row.method.startswith("EpiEstim")
        table = gressani.TABLES["windows" if windows else "EpiLPS"]
        method = f"{row.method[-2]}-day" if windows else row.method
        name = gressani.SCENARIOS[row.scenario - 1].name
        assert table.value(name, f"{method}, MSE") == row.mse
        assert table.value(name, f"{method}, cover %") == row.cover95


def test_the_serial_intervals_are_the_published_ones():
    for number, rows in reference("epilps_si.csv").groupby("scenario"):
        assert gressani.SCENARIOS[number - 1].serial == pytest.approx(rows.probability, abs=1e-3)


@pytest.mark.slow
def test_the_windows_figures_are_reproduced():
    comparison = gressani.reproduce(rng=1)
    assert (len(comparison.entries), comparison.unexplained) == (54, 0)


@pytest.mark.parametrize("scenario", gressani.SCENARIOS[1::4], ids=lambda each: each.name)
def test_a_count_has_the_stated_mean_and_variance(scenario):
    cases = scenario.simulate(20_000, rng=2)
    assert (cases[:, 0] == 10).all()
    for day in (19, 20):  # on each side of the step
        past = cases[:, day - 2 :: -1][:, : len(scenario.serial)]
        mean = scenario.truth[day - 1] * past @ scenario.serial[: past.shape[1]]
        errors = cases[:, day - 1] - mean
        verify.simulated("mean", Sample(errors).mean(), 0)
        verify.simulated("variance", Sample(errors**2 - mean - mean**2 / scenario.size).mean(), 0)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(0.1, "ours is smaller"), (0.19, "not told apart"), (0.3, "ours is larger")],
)
def test_a_verdict_needs_four_standard_errors(ours, verdict):
    assert gressani._verdict(Summary(ours, 0.005, replications=100), 0.2) == verdict


def test_the_smoothers_table_has_the_better_epilps():
    table = gressani.against_epilps(2, rng=3)
    assert list(table.loc["2: step", ["EpiLPS, MSE", "EpiLPS, cover %"]]) == [0.010, 93.9]
    assert np.isfinite(table["ratio"]).all()
    with pytest.raises(InputError):
        gressani.against_epilps(1)
