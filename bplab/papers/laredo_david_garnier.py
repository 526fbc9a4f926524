"""Tables 1 and 2 of Larédo, David and Garnier, and the study that recomputes them.

Larédo, C., David, O. and Garnier, A. Inference for partially observed multitype branching processes
and ecological applications. Preprint.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from bplab._core import inputs
from bplab._core.types import Floats, Seed
from bplab._maths.seed_bank import rosette_means
from bplab.errors import InputError
from bplab.estimators import seed_bank_hidden
from bplab.models import SeedBank
from bplab.offspring import NegativeBinomial, Poisson
from bplab.papers._comparison import Comparison, PrintedTable
from bplab.study import Sample, Study, Summary, monte_carlo

__all__ = [
    "OILSEED_RAPE",
    "PERSISTENT",
    "RATIOS",
    "TABLES",
    "overdispersed",
    "reproduce",
    "study",
    "twin",
]

OILSEED_RAPE = SeedBank(
    a=0.15,
    b=0.5,
    a_new=0.006,
    b_new=0.5,
    c=0.21,
    d=0.01,
    offspring=Poisson(13),
    immigration=Poisson(80),
    sigma=50,
    tau=50,
)
"""The values of (5.1) to (5.3). The captions of the tables have a = 0.16."""

PERSISTENT = replace(OILSEED_RAPE, a=0.4, a_new=0.2, d=0.3)
"""An invented plant with a more important seed bank, and more flowering."""

RATIOS = (2, 5, 10, 50, 100, 500, 1000)
"""The variance-to-mean ratios of the tables."""

_NAMES, _SURVEYS = rosette_means.PHI[2:], 200
_LAWS = {1: "offspring", 2: "immigration"}
_COINCIDENT = 1e-9  # if a is this close to a'b/b', the equations for a twin are singular
_SURVEYS_AT_ONCE = 50  # each has 300 populations. It bounds the memory, and fixes the streams.


def _table(title: str, *rows: str) -> PrintedTable:
    columns = [f"{name} {figure}" for name in _NAMES for figure in ("mean", "SD")]
    return PrintedTable(title, columns, dict(zip(map(str, RATIOS), rows, strict=True)), 100)


TABLES = {
    1: _table(
        "Table 1: overdispersed offspring, by variance ÷ mean",
        "6.44 0.77 40.02 0.21 25.19 3.28 24.88 3.27",
        "6.46 0.61 40.05 0.24 24.46 3.34 25.52 3.36",
        "6.65 0.84 39.96 0.23 25.18 2.93 24.84 2.95",
        "6.78 1.40 39.97 0.27 25.10 3.73 24.88 3.75",
        "6.56 1.89 39.99 0.25 25.24 3.63 24.73 3.64",
        "6.26 3.30 40.01 0.32 24.45 6.66 25.50 6.69",
        "6.41 5.41 40.003 0.38 25.54 7.75 24.37 7.78",
    ),
    2: _table(
        "Table 2: overdispersed immigration, by variance ÷ mean",
        "6.51 0.77 40.01 0.24 24.61 3.81 25.36 3.76",
        "6.45 0.98 40.01 0.37 24.33 5.19 25.67 5.28",
        "6.61 1.47 40.03 0.52 24.78 7.25 25.17 7.25",
        "6.59 2.63 39.93 0.87 25.60 14.89 24.46 14.93",
        "7.42 3.43 39.95 1.38 28.60 22.42 21.39 22.40",
        "7.61 7.26 40.05 3.13 21.96 39.31 28.06 39.31",
        "6.48 7.63 39.62 4.23 21.77 64.75 28.23 64.76",
    ),
}


def overdispersed(plant: SeedBank, law: str, ratio: float) -> SeedBank:
    """The plant with its "offspring" or "immigration" law given this variance-to-mean ratio.

    >>> round(overdispersed(OILSEED_RAPE, "offspring", 10).offspring.var, 6)
    130.0
    """
    inputs.instance(plant, "plant", SeedBank)
    inputs.choice(law, "law", _LAWS.values())
    mean, ratio = getattr(plant, law).mean, inputs.real(ratio, "ratio", 1)
    changed = Poisson(mean) if ratio == 1 else NegativeBinomial(mean, mean / (ratio - 1))
    return (
        replace(plant, offspring=changed)
        if law == "offspring"
        else replace(plant, immigration=changed)
    )


def twin(plant: SeedBank, a: float) -> SeedBank:
    """A Poisson plant with this a, whose first three years of plants have the same law.

    Its immigration and first seeds are solved for so that c₀, c₁ and c₂ stay as they are. Its b is
    lowered if a + b would pass 1, and a' raised to match.

    >>> round(twin(PERSISTENT, 0.4).sigma, 6)
    50.0
    """
    inputs.instance(plant, "plant", SeedBank)
    a, phi = inputs.real(a, "a", high=1, below=True), plant.phi
    units = np.column_stack([np.tile([a, phi[1], 0], (3, 1)), np.eye(3)])
    constants = rosette_means.coefficients(phi, 3)[:3]
    inflow, old, new = solved = np.linalg.lstsq(
        rosette_means.coefficients(units, 3)[:, :3].T, constants
    )[0]
    if (solved < 0).any() or abs(a - phi[1]) < _COINCIDENT:
        raise InputError(f"No plant with a = {a:g} gives the same first three years.")
    b = min(plant.b, 1 - a)
    changes = {
        "immigration": Poisson(inflow / plant.b_new),
        "sigma": old / b,
        "tau": new / plant.b_new,
    }
    return replace(plant, a=a, b=b, a_new=phi[1] * plant.b_new / b, **changes)


def study(
    plant: SeedBank,
    surveys: int,
    *,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Study:
    """Repeat the paper's fit: 300 populations, five years, a and a'b/b' known, no limits at 0.

    The result has "estimate", and whether the 95 % "fisher" and "sandwich" intervals cover, each
    with a column for (b'm, b'u, bσ, b'τ).
    """
    inputs.instance(plant, "plant", SeedBank)
    experiment = partial(_experiment, plant)
    return monte_carlo(
        experiment,
        inputs.integer(surveys, "surveys", 1),
        rng=rng,
        executor=executor,
        chunk_size=_SURVEYS_AT_ONCE,
        progress=progress,
    )


def reproduce(
    *, scale: float = 1, rng: Seed = None, executor: Executor | None = None, progress: bool = True
) -> dict[int, Comparison]:
    """Recompute Tables 1 and 2, with the captions' a = 0.16.

    Parameters
    ----------
    scale : float
        The number of surveys for each row, as a multiple of 200. The paper has 100.
    rng, executor, progress
        As for `bplab.monte_carlo`.
    """
    surveys = max(2, round(inputs.real(scale, "scale", above=True) * _SURVEYS))
    plant, rng, results = replace(OILSEED_RAPE, a=0.16), inputs.generator(rng), {}
    for number, law in _LAWS.items():
        ours: dict[str, dict[str, float | Summary]] = {}
        for ratio in RATIOS:
            variant = overdispersed(plant, law, ratio)
            run = study(variant, surveys, rng=rng, executor=executor, progress=progress)
            row = ours[str(ratio)] = {}
            for name, sample in zip(_NAMES, map(Sample, run["estimate"].values.T), strict=True):
                row[f"{name} mean"], row[f"{name} SD"] = sample.mean(), sample.sd()
        results[number] = TABLES[number].compare(ours)
    return results


def _experiment(plant: SeedBank, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    survey, phi = plant.survey(5, populations=300, repetitions=size, rng=rng), plant.phi
    fit = seed_bank_hidden(survey.rosettes, survey.flowering, tuple(phi[:2]), non_negative=False)
    return {
        "estimate": fit.value,
        "fisher": fit.confidence_interval().covers(phi[2:]),
        "sandwich": fit.with_errors("sandwich").confidence_interval().covers(phi[2:]),
    }
