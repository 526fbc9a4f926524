"""The simulators, and Monte Carlo studies."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from timing import Result, faster, seconds, within

from bplab import estimators, monte_carlo
from bplab.papers.kvitkovicova_panaretos import SETTINGS

MODEL, PATHS, STEPS = SETTINGS[1].model, SETTINGS[1].paths, SETTINGS[1].generations
MEANS = MODEL.undetected.mean, MODEL.detected.mean
RNG = np.random.default_rng(0)


def children(parents: Any, mean: float) -> Any:
    """A sum of geometric broods is Poisson with a gamma mean."""
    return RNG.poisson(mean * RNG.standard_gamma(parents))


def all_paths() -> Any:
    """Plain NumPy, which never sets the extinct paths aside."""
    z, y = np.ones((2, STEPS + 1, PATHS), dtype=np.int64)
    y[0] = RNG.binomial(z[0], MODEL.detection)
    for k in range(STEPS):
        z[k + 1] = children(z[k] - y[k], MEANS[0]) + children(y[k], MEANS[1])
        y[k + 1] = RNG.binomial(z[k + 1], MODEL.detection)
    return z, y


def setting_one() -> Iterator[Result]:
    """Chapter 1's simulation against its two baselines."""
    ours = partial(MODEL.simulate, STEPS, paths=PATHS, rng=RNG)
    z, y = ours()
    alive = z.T[:-1] > 0
    cases, seen = z.T[:-1][alive], y.T[:-1][alive]
    shapes = np.array([cases - seen, seen], dtype=float)
    rates = np.outer([MODEL.theta, MODEL.detection], MEANS @ RNG.standard_gamma(shapes))

    def bare() -> None:
        RNG.binomial(1, MODEL.detection, PATHS)
        RNG.standard_gamma(shapes)
        RNG.poisson(rates)

    time, plain, floor = seconds(ours, all_paths, bare)
    work = f"{PATHS:,} paths of {STEPS} generations"
    yield faster(work, "NumPy over all paths", time, plain, 2.5)
    yield within("the same", "the generator's draws alone", time, floor, 1.4)


def ancestors() -> Iterator[Result]:
    """The cost does not grow with the population."""
    runs = (partial(MODEL.simulate, 30, paths=20_000, initial=n, rng=RNG) for n in (10**9, 10**3))
    many, few = seconds(*runs)
    yield within("10⁹ ancestors", "10³ ancestors", many, few, 1.5)


def experiment(size: int, rng: np.random.Generator) -> Any:
    """One number for each replication."""
    return estimators.partial_mean(MODEL.simulate(STEPS, paths=size, rng=rng).observed, "pooled")


def replications() -> Iterator[Result]:
    """Time is linear in the replications, and memory flat."""
    runs = [partial(monte_carlo, experiment, n, rng=0, progress=False) for n in (10 * PATHS, PATHS)]
    many, few = seconds(*runs, rounds=3)
    yield within(f"{10 * PATHS:,} replications", "a tenth of them", many, few, 11)
    peaks = []
    for run in runs:
        tracemalloc.start()
        results = run()["value"].values.nbytes
        peaks.append((tracemalloc.get_traced_memory()[1] - results) / 1e6)
        tracemalloc.stop()
    shown, ratio = [f"{peak:.0f} MB" for peak in peaks], peaks[0] / peaks[1]
    yield Result(
        "their peak memory, less the results",
        "the same",
        shown[0],
        shown[1],
        f"{ratio:.2f} × as much",
        "flat",
        ratio < 1.1,
    )
