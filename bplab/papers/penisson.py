"""Tables 1 to 3 and 6 and the BSE analysis of Pénisson (2010), and the study that recomputes them.

Pénisson, S. (2010). Estimation of the infection parameter in the different phases of an epidemic
modeled by a branching process. Preprint 2010/01, Institut für Mathematik, Universität Potsdam.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache, partial

import numpy as np

from bplab import datasets
from bplab._core import inputs
from bplab._core.types import Floats, Seed, Values
from bplab.estimators import Estimate, infection_cls, infection_conditioned, infection_from_growth
from bplab.models import Infection, Lagged, weibull_incubation
from bplab.papers._comparison import Comparison, PrintedTable
from bplab.study import Summary, monte_carlo

__all__ = ["ESTIMATORS", "TABLES", "bse", "history", "reproduce"]

ESTIMATORS: dict[str, Callable[..., Estimate]] = {
    "least squares": infection_cls,
    "conditioned": infection_conditioned,
    "from growth": infection_from_growth,
}
"""The paper's three estimators: its θ̂ˣ, θ̂ᶻ and θ̃."""

_SIZES, _LENGTHS, _PATHS = (10, 100, 1000), (10, 50, 100), 1000
_DESIGNS = {1: (15, "survival"), 2: (15, "stepwise"), 3: (35, "survival")}
_NORMAL_QUANTILE = 1.96  # for a 95 % interval, to the usual two decimals


def _simulation_table(title: str, *rows: str) -> PrintedTable:
    names = [f"n = {n}, {name}" for n in _LENGTHS for name in ESTIMATORS]
    columns = [f"{figure}, {size} cases" for size in _SIZES for figure in ("mean", "SD")]
    return PrintedTable(title, columns, dict(zip(names, rows, strict=True)), 100)


TABLES = {
    1: _simulation_table(
        "Table 1: θ = 15, on paths that are alive at time n",
        "14.7179 4.8811 14.7806 1.5794 14.9930 0.4526",
        "14.7181 4.8805 14.7806 1.5794 14.9930 0.4526",
        "22.2960 3.5440 22.1341 1.1615 22.3036 0.3438",
        "- - 15.1834 0.9552 14.9675 0.3370",
        "- - 15.1834 0.9551 14.9675 0.3371",
        "- - 19.0956 0.4860 18.9621 0.1803",
        *["- - - - - -"] * 3,
    ),
    2: _simulation_table(
        "Table 2: θ = 15, on paths that are kept alive one step at a time",
        "14.4306 5.1569 14.8198 1.5400 14.9138 0.5442",
        "14.4306 5.1568 14.8198 1.5400 14.9138 0.5442",
        "22.0041 3.6403 22.1723 1.1272 22.2378 0.4094",
        "16.0774 2.2719 15.0800 1.0376 15.0420 0.3276",
        "14.6195 3.3079 15.0595 1.0550 15.0428 0.3248",
        "19.7192 1.1291 19.0371 0.5284 18.9985 0.1714",
        "17.7708 1.3873 15.1534 0.9573 15.0346 0.4027",
        "14.7098 2.6979 14.8563 1.0287 15.0208 0.4047",
        "20.4621 0.7545 19.0074 0.4620 18.9211 0.1943",
    ),
    3: _simulation_table(
        "Table 3: θ = 35, on paths that are alive at time n",
        "35.3485 6.2014 35.2777 1.6247 34.9629 0.6258",
        "35.3611 6.1672 35.2777 1.6295 34.9630 0.6271",
        "38.4696 5.3626 38.5015 1.4765 38.2363 0.5670",
        "34.7898 1.2210 34.9792 0.2760 35.0008 0.0860",
        "34.7898 1.2205 34.9792 0.2764 35.0008 0.0953",
        "34.8578 1.2613 35.0580 0.2816 35.0816 0.0877",
        "34.9942 0.1014 35.0056 0.0302 35.0021 0.0107",
        "34.9943 0.1042 35.0056 0.0300 35.0000 0.0000",
        "34.9930 0.1025 35.0053 0.0313 35.0032 0.0116",
    ),
    4: PrintedTable(
        "Section 5: the analysis of the BSE counts in Table 4",
        ("θ critical", "|X₀|", "θ̂", "c₁", "c₂", "lower end", "upper end", "θ̃"),
        {"value": "23 167977 2.4486 40.3938 40.3939 2.4000 2.4971 7.5495"},
    ),
    6: PrintedTable(
        "Table 6: the coefficients for BSE, by lag",
        tuple(str(k) for k in range(1, 10)),
        {
            "a × 10³": "0.2192 1.9315 5.5275 9.2323 10.4353 8.3260 5.1357 1.8642 0.5569",
            "b × 10⁴": "0.0738 0.5432 1.8025 3.7227 5.0766 4.3821 3.4238 1.2428 0.5569",
        },
    ),
}
"""By the paper's numbers. Its Table 4 is the BSE counts, so here 4 holds their analysis."""


def bse(
    *, shape: float | None = None, mode: float | None = None, maternal: float | None = None
) -> Infection:
    """The model for BSE in British cattle. By default the parameters are the paper's.

    >>> round(bse().critical, 2)
    23.08
    """
    given, survival = _published()
    incubation = weibull_incubation(
        given["incubation_shape"] if shape is None else shape,
        given["incubation_mode"] if mode is None else mode,
        len(survival) - 1,
    )
    vertical = given["maternal"] if maternal is None else inputs.real(maternal, "maternal", high=1)
    return Infection.seir(survival, incubation, vertical)


@cache
def _published() -> tuple[Values, Values]:
    # An explorer builds the model anew for each frame.
    return datasets.load("bse_parameters"), datasets.load("cattle_survival")


def history(cases: int) -> list[int]:
    """Nine years of history with all the cases in the last: the start that gives Tables 1 to 3.

    >>> history(10)
    [0, 0, 0, 0, 0, 0, 0, 0, 10]
    """
    return [0] * 8 + [inputs.integer(cases, "cases")]


def reproduce(
    *, scale: float = 1, rng: Seed = None, executor: Executor | None = None, progress: bool = True
) -> dict[int, Comparison]:
    """Recompute the tables, the cells that Table 1 leaves empty included.

    Parameters
    ----------
    scale : float
        The number of paths for each cell, as a multiple of 1,000. The paper has 100.
    rng, executor, progress
        As for `bplab.monte_carlo`.
    """
    paths = max(2, round(inputs.real(scale, "scale", above=True) * _PATHS))
    family, rng, results = bse(), inputs.generator(rng), {}
    for number, (theta, condition) in _DESIGNS.items():
        ours: dict[str, dict[str, float | Summary]] = {}
        for n in _LENGTHS:
            for size in _SIZES:
                experiment = partial(_experiment, family, family.at(theta), condition, n, size)
                study = monte_carlo(
                    experiment, paths, rng=rng, executor=executor, progress=progress
                )
                for name, sample in study.items():
                    row = ours.setdefault(f"n = {n}, {name}", {})
                    row[f"mean, {size} cases"], row[f"SD, {size} cases"] = (
                        sample.mean(),
                        sample.sd(),
                    )
        results[number] = TABLES[number].compare(ours)
    counts = datasets.load("bse")
    one_more = counts.copy()
    one_more.loc[2002] += 1
    reading = "Consistent with one more case in 2002, found by search; 2001 does as well."
    fitted = {reading: _analysis(family, one_more)}
    results[4] = TABLES[4].compare(_analysis(family, counts), fitted=fitted)
    scaled = {"a × 10³": np.multiply(family.a, 1e3), "b × 10⁴": np.multiply(family.b, 1e4)}
    columns = TABLES[6].columns
    results[6] = TABLES[6].compare(
        {row: dict(zip(columns, scaled[row], strict=True)) for row in scaled}
    )
    return results


def _experiment(
    family: Infection, model: Lagged, condition: str, n: int, cases: int, size: int, rng: Seed
) -> dict[str, Floats]:
    x = model.simulate(n, paths=size, initial=history(cases), condition=condition, rng=rng)
    return {name: estimator(x, family.a, family.b).value for name, estimator in ESTIMATORS.items()}


def _analysis(family: Infection, counts: Values) -> dict[str, dict[str, float]]:
    squares, conditioned, growth = (fit(counts, family.a, family.b) for fit in ESTIMATORS.values())
    precisions = 1 / squares.standard_error, 1 / conditioned.standard_error
    start = family.critical, counts.iloc[:9].sum(), squares.value
    ends = squares.value + np.array([-1, 1]) * _NORMAL_QUANTILE * squares.standard_error
    figures = *start, *precisions, *ends, growth.value
    return {"value": dict(zip(TABLES[4].columns, figures, strict=True))}
