"""The simulation study of Gressani et al. (2022), who compare EpiLPS with EpiEstim's windows.

Gressani, O., Wallinga, J., Althaus, C. L., Hens, N. and Faes, C. (2022). EpiLPS: a fast and
flexible Bayesian tool for estimation of the time-varying reproduction number. PLoS Computational
Biology 18, e1010618. The figures are those published with its code, in the repository
oswaldogressani/EpiLPS-ArticleCode.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bplab import datasets
from bplab._core import inputs, printing
from bplab._core.serial import serial_interval
from bplab._core.types import Floats, Seed
from bplab._maths.renewal.paths import renewal_paths
from bplab.estimators import Curve, reproduction_curve, reproduction_windows
from bplab.papers._comparison import Comparison, PrintedTable
from bplab.study import TOLERANCE, Sample, Summary

__all__ = ["SCENARIOS", "TABLES", "Scenario", "against_epilps", "reproduce", "score"]

_FIRST_CASES, _FIRST_SCORED, _PUBLISHED_PATHS = 10, 8, 100
_WINDOWS = (7, 3, 1)
_PRINT_ROUNDING = 0.0005  # the published errors have three decimals
_NAMES = [
    f"{number}: {shape}"
    for number, shape in enumerate([*["constant", "step", "wave", "decline"] * 2, "quick waves"], 1)
]


def _table(title: str, methods: list[str], *rows: str) -> PrintedTable:
    columns = [f"{method}, {figure}" for method in methods for figure in ("MSE", "cover %")]
    return PrintedTable(title, columns, dict(zip(_NAMES, rows, strict=True)), _PUBLISHED_PATHS)


TABLES = {
    "windows": _table(
        "Gressani et al.: EpiEstim's windows of 7, 3 and 1 days",
        [f"{window}-day" for window in _WINDOWS],
        "0.012 94.242 0.025 93.515 0.075 93.970",
        "0.043 73.303 0.021 84.424 0.016 89.242",
        "0.093 29.333 0.033 84.939 0.073 94.394",
        "0.027 11.273 0.007 47.667 0.008 88.455",
        "0.162 89.781 0.395 89.438 1.091 92.281",
        "0.202 79.812 0.330 85.219 0.843 88.219",
        "0.278 82.781 0.410 91.656 1.199 94.031",
        "0.206 77.281 0.311 86.781 0.725 89.281",
        "0.347 49.698 0.184 86.830 0.423 91.358",
    ),
    "EpiLPS": _table(
        "Gressani et al.: the two versions of EpiLPS",
        ["LPSMAP", "LPSMALA"],
        "0.016 95.333 0.017 96.727",
        "0.013 82.424 0.010 93.909",
        "0.015 96.242 0.017 96.152",
        "0.002 94.091 0.003 96.455",
        "0.232 96.667 0.246 96.273",
        "0.201 95.394 0.218 96.242",
        "0.288 98.606 0.384 96.545",
        "0.187 95.303 0.191 96.121",
        "0.078 94.528 0.082 96.925",
    ),
}
"""The mean squared errors, and the coverages of 95 % intervals."""


class Scenario(NamedTuple):
    """An epidemic that has ten cases on day 1, and then counts with the variance μ + μ²/size."""

    name: str
    truth: Floats  # R on each day, from day 1
    size: float
    serial: Floats

    @property
    def published(self) -> float:
        """The smaller of the mean squared errors of the two versions of EpiLPS."""
        return TABLES["EpiLPS"].value(self.name, f"{_better(self)}, MSE")

    def simulate(self, paths: int = 1, *, rng: Seed = None) -> Floats:
        """The daily counts, with a row for each epidemic."""
        paths, start = inputs.integer(paths, "paths", 1), np.array([_FIRST_CASES])
        generator = inputs.generator(rng)
        return renewal_paths(self.truth[1:], self.serial, start, paths, generator, self.size)


def _better(scenario: Scenario) -> str:
    return min(
        "LPSMAP", "LPSMALA", key=lambda m: TABLES["EpiLPS"].value(scenario.name, f"{m}, MSE")
    )


def _scenarios() -> tuple[Scenario, ...]:
    flu, sars = (datasets.load(f"{name}_serial_interval").to_numpy() for name in ("flu", "sars"))
    mers, t = serial_interval(6.8, 4.1).to_numpy()[:20].round(3), np.arange(1.0, 61)
    shapes = [
        np.full(len(t), 1.3),
        np.where(t < 20, 2, 0.9),
        0.25 + np.exp(np.cos(t / 7)),
        np.exp(np.cos(t / 15)),
    ]
    quick = (np.exp(np.sin(np.pi * t / 9)) + 1.5 * np.exp(np.cos(t / 4))) / 2
    designs = [
        (shape[:40], size, serial) for size, serial in ((1000, flu), (5, sars)) for shape in shapes
    ]
    designs.append((quick, 50, mers / mers.sum()))
    return tuple(Scenario(name, *design) for name, design in zip(_NAMES, designs, strict=True))


SCENARIOS = _scenarios()
"""The nine scenarios, in order."""


def score(curve: Curve, truth: ArrayLike) -> tuple[Floats, Floats]:
    """Each epidemic's mean squared error and coverage, over the days from 8 that have an estimate.

    >>> flat = reproduction_windows([1000] * 10, [1], window=1)
    >>> error, covered = score(flat, 2)
    >>> round(float(error), 2), float(covered)
    (1.0, 0.0)
    """
    inputs.instance(curve, "curve", Curve)
    truth = inputs.numbers(truth, "truth")
    inputs.broadcastable(truth, "truth", curve.value.shape)
    squares = (curve.value - truth) ** 2
    covered, days = curve.confidence_interval().covers(truth), slice(_FIRST_SCORED - 1, None)
    return np.nanmean(squares[..., days], axis=-1), np.nanmean(covered[..., days], axis=-1)


def _summaries(curve: Curve, scenario: Scenario) -> tuple[Summary, Summary]:
    errors, covered = score(curve, scenario.truth)
    return Sample(errors).mean(), Sample(100 * covered).mean()


def reproduce(paths: int = 1000, *, rng: Seed = None) -> Comparison:
    """The published figures for EpiEstim, beside those of `reproduction_windows`."""
    paths, generator = inputs.integer(paths, "paths", 2), inputs.generator(rng)
    table, ours = TABLES["windows"], {}
    for each in SCENARIOS:
        cases = each.simulate(paths, rng=generator)
        curves = (reproduction_windows(cases, each.serial, window=days) for days in _WINDOWS)
        figures = [figure for curve in curves for figure in _summaries(curve, each)]
        ours[each.name] = dict(zip(table.columns, figures, strict=True))
    return table.compare(ours)


def _verdict(ours: Summary, printed: float) -> str:
    """Whose error is smaller. The print is taken to have our coefficient of variation."""
    relative = ours.standard_error / ours.value * math.sqrt(ours.replications / _PUBLISHED_PATHS)
    combined_error = math.hypot(ours.standard_error, relative * printed)
    if abs(ours.value - printed) - _PRINT_ROUNDING <= TOLERANCE * combined_error:
        return "not told apart"
    return "ours is smaller" if ours.value < printed else "ours is larger"


def against_epilps(paths: int = 25, *, rng: Seed = None) -> pd.DataFrame:
    """The published figures of the better EpiLPS, beside those of `reproduction_curve`.

    These are different methods, so the verdict says whose mean squared error is the smaller, if
    they are over four standard errors apart. Our figures are text, with their Monte Carlo errors,
    but for the ratio of the two errors.
    """
    paths, generator, rows = inputs.integer(paths, "paths", 2), inputs.generator(rng), {}
    for each in SCENARIOS:
        curve = reproduction_curve(each.simulate(paths, rng=generator), each.serial)
        error, covered = _summaries(curve, each)
        rows[each.name] = {
            "EpiLPS, MSE": each.published,
            "ours, MSE": printing.with_error(error.value, error.standard_error),
            "ratio": round(error.value / each.published, 2),
            "verdict": _verdict(error, each.published),
            "EpiLPS, cover %": round(
                TABLES["EpiLPS"].value(each.name, f"{_better(each)}, cover %"), 1
            ),
            "ours, cover %": f"{covered.value:.1f} ± {covered.standard_error:.1f}",
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")
