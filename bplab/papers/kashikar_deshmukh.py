"""Tables 1 to 3 of Kashikar and Deshmukh (2014), and the study that recomputes them.

Kashikar, A. S. and Deshmukh, S. R. (2014). Probabilistic properties of second order branching
process. Annals of the Institute of Statistical Mathematics.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Mask, Seed
from bplab.estimators import lagged_cls, lagged_growth, lagged_quasi
from bplab.models import Lagged
from bplab.offspring import Binomial, Geometric, Law, Poisson
from bplab.papers._comparison import Comparison, PrintedTable
from bplab.study import Summary, monte_carlo

__all__ = ["MODELS", "RULES", "TABLES", "recompute", "reproduce"]

_STATED, _SEARCHED, _PATHS = 10, 8, 5000  # the last day, as stated and as found by search
# The compass search for minimum χ² starts near the true means, with a step that can reach 0.
_SEARCH_START, _FIRST_STEP = 0.6, 0.25
_SEARCH_ROUNDS = 40  # each moves or halves the step: more would be more exact, and slower
_LEAST_MEAN = 1e-9  # stands for 0, at which a variance would vanish
_LAWS: dict[str, Callable[[float], Law]] = {
    "Poisson": Poisson,
    "geometric": Geometric,
    "binomial": partial(Binomial, 3),
}

# For each pair of laws, the means and mean squared errors of: μ₁ and μ₂ by estimating equations,
# μ₁ and μ₂ by least squares, and the three estimators of ρ.
_PRINTED = {
    "Poisson–Poisson": (
        "0.7530 0.0818 0.6878 0.1922",
        "0.6034 0.1302 0.4725 0.1875",
        "1.1191 0.0200 0.9114 0.0806 0.9094 0.0860",
    ),
    "geometric–Poisson": (
        "1.1082 0.3887 0.5697 0.1722",
        "0.5879 0.1508 0.4757 0.2046",
        "1.1277 0.0265 0.8677 0.1207 0.8658 0.1311",
    ),
    "binomial–binomial": (
        "0.6775 0.0352 0.6671 0.1173",
        "0.5949 0.1252 0.4846 0.1692",
        "1.1116 0.0171 0.9241 0.0710 0.9182 0.0783",
    ),
    "binomial–geometric": (
        "0.3179 0.2000 1.0936 0.5628",
        "0.5938 0.1265 0.4945 0.1909",
        "1.1236 0.0192 0.9249 0.0680 0.9284 0.0736",
    ),
    "geometric–geometric": (
        "0.8111 0.2764 0.9503 0.6867",
        "0.5894 0.1408 0.4835 0.2137",
        "1.1371 0.0279 0.8786 0.1090 0.8802 0.1169",
    ),
    "Poisson–binomial": (
        "0.9075 0.0800 0.3998 0.0309",
        "0.5924 0.1294 0.4840 0.1806",
        "1.1154 0.0202 0.9098 0.0828 0.9057 0.0897",
    ),
}
_CURVATURES = {Poisson: 0, Geometric: 1, Binomial: -1 / 3}  # c, for a variance of μ + cμ²
_METHODS = ("estimating equations", "least squares")
_SCHEMES = {"ρ̂₁": "pooled", "ρ̂₂": "regression", "ρ̂₃": "delayed"}

MODELS = {
    pair: Lagged(
        [_LAWS[name](mean) for name, mean in zip(pair.split("–"), (0.7, 0.4), strict=True)]
    )
    for pair in _PRINTED
}
"""The six processes, named by their laws at lags 1 and 2."""

RULES: dict[str, Callable[[Counts], Mask]] = {
    "alive": lambda z: z[:, -2] + z[:, -1] > 0,
    "last positive": lambda z: z[:, -1] > 0,
    "all": lambda z: np.ones(len(z), dtype=bool),
}
"""Which simulated paths to keep. The paper does not say."""

TABLES = {
    1: PrintedTable(
        "Table 1: estimates of μ₁ = 0.7 and μ₂ = 0.4 from ten generations",
        ("μ₁ mean", "μ₁ MSE", "μ₂ mean", "μ₂ MSE"),
        {f"{pair}, {how}": _PRINTED[pair][i] for i, how in enumerate(_METHODS) for pair in MODELS},
        _PATHS,
    ),
    2: PrintedTable(
        "Table 2: estimates of ρ = 1.0728 from ten generations",
        tuple(f"{name} {figure}" for name in _SCHEMES for figure in ("mean", "MSE")),
        {pair: rows[2] for pair, rows in _PRINTED.items()},
        _PATHS,
    ),
    3: PrintedTable(
        "Table 3: what follows from the printed estimates for swine flu",
        ("ρ̂, least squares", "ρ̂, likelihood", "vaccination, %"),
        {"Pune": "0.9426 1.0562 5", "La Gloria": "0.9018 1.0143 1"},
    ),
}

# The means in Table 3, by least squares and by likelihood. The counts behind them are not public.
_SWINE_FLU = {
    "Pune": ([0.3212, 0.5858], [0.4704, 0.6187]),
    "La Gloria": ([0.4480, 0.4092], [0.4656, 0.5566]),
}


def reproduce(
    *,
    rule: str = "alive",
    scale: float = 1,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> dict[int, Comparison]:
    """Run the paper's simulation study, and compare Tables 1 to 3 with it.

    The paper does not define its "optimal estimating equations". We read them as quasi-likelihood
    with the true variances. Each estimator is summarised over the kept paths on which it exists.

    An entry that differs is tried against a second reading, in which the series ends at Z_8 and
    the estimating equations are those of minimum χ². Both were found by searching for a match,
    so an entry that they match is only *consistent with* them.

    Parameters
    ----------
    rule : "alive", "last positive" or "all"
        Keep the paths with a case in the last two days, those with one on the last day, or all.
    scale : float
        Our number of paths as a multiple of the paper's.
    rng, executor, progress
        As for `bplab.monte_carlo`.
    """
    study = partial(_study, rule, scale, inputs.generator(rng), executor, progress)
    ours, searched = study(_STATED, False), study(_SEARCHED, True)
    from_rho = {}
    for place, fits in _SWINE_FLU.items():
        squares, likelihood = map(Lagged.poisson, fits)
        figures = squares.growth_rate, likelihood.growth_rate, 100 * likelihood.vaccination_share
        ours[place] = dict(zip(TABLES[3].columns, figures, strict=True))
        from_rho[place] = {"vaccination, %": 100 * (1 - 1 / likelihood.growth_rate)}
    readings = {"Agrees with 1 - 1/ρ. The share that ensures extinction is 1 - 1/R.": from_rho}
    found = "Consistent with a series that ends at Z₈{}, which was found by search."
    equations = {row: each for row, each in searched.items() if row.endswith(_METHODS[0])}
    fitted = {found.format(" and is fitted by minimum χ²"): equations, found.format(""): searched}
    return {number: t.compare(ours, readings, fitted=fitted) for number, t in TABLES.items()}


def recompute(
    generations: int = _STATED,
    *,
    minimum_chi_squared: bool = False,
    rule: str = "alive",
    scale: float = 1,
    rng: Seed = None,
) -> pd.DataFrame:
    """The 84 entries of Tables 1 and 2 under one reading of the study, for comparing readings.

    The index is (row, column). The columns are `printed`, `ours`, and their `distance` in standard
    errors, as in `Entry`. There are no verdicts, since a reading may have been chosen to fit.

    Parameters
    ----------
    generations : int
        The series is Z_0, ..., Z_generations. The paper states 10.
    minimum_chi_squared : bool
        Whether the "estimating equations" minimise Σ (Z_t - λ_t)²/V_t, with the variance V_t a
        function of the means. Otherwise they are those of quasi-likelihood.
    rule, scale, rng
        As for `reproduce`.
    """
    generations = inputs.integer(generations, "generations", 3)
    ours = _study(rule, scale, inputs.generator(rng), None, False, generations, minimum_chi_squared)
    entries = pd.concat([TABLES[number].compare(ours).to_frame() for number in (1, 2)])
    return entries[["printed", "ours", "distance"]].astype(float)


def _study(
    rule: str,
    scale: float,
    rng: np.random.Generator,
    executor: Executor | None,
    progress: bool,
    generations: int,
    chi_squared: bool,
) -> dict[str, dict[str, float | Summary]]:
    """Our figures for Tables 1 and 2."""
    inputs.choice(rule, "rule", RULES)
    paths = max(1, round(inputs.real(scale, "scale", above=True) * _PATHS))
    ours: dict[str, dict[str, float | Summary]] = {}
    for pair, model in MODELS.items():
        experiment = partial(_experiment, model, rule, generations, chi_squared)
        study = monte_carlo(experiment, paths, rng=rng, executor=executor, progress=progress)
        truths = {"μ₁": model.means[0], "μ₂": model.means[1]}
        for key, sample in study.items():
            method, _, name = key.rpartition(": ")
            row = ours.setdefault(f"{pair}, {method}" if method else pair, {})
            # Count the paths before any are dropped, as the paper's 5,000 does.
            row[f"{name} mean"] = replace(sample.mean(), replications=paths)
            error = sample.mse(truths.get(name, model.growth_rate))
            row[f"{name} MSE"] = replace(error, replications=paths)
    return ours


def _experiment(
    model: Lagged,
    rule: str,
    generations: int,
    chi_squared: bool,
    size: int,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    z = model.simulate(generations, paths=size, rng=rng)
    z = z[RULES[rule](z)]
    squares = lagged_cls(z).value
    if chi_squared:
        curvatures = np.array([_CURVATURES[type(law)] for law in model.laws])
        equations = np.where(np.isnan(squares), np.nan, _minimum_chi_squared(z, curvatures))
    else:
        equations = lagged_quasi(z, variances=[law.var for law in model.laws]).value
    results = {name: lagged_growth(z, scheme).value for name, scheme in _SCHEMES.items()}
    for method, means in zip(_METHODS, (equations, squares), strict=True):
        results[f"{method}: μ₁"], results[f"{method}: μ₂"] = means.T
    return results


def _minimum_chi_squared(z: Counts, curvatures: Floats) -> Floats:
    """For each path, positive means that minimise Σ (Z_t - λ_t)²/V_t, with σ² = μ + cμ².

    All paths are searched at once. Each tries a step in six directions, and halves it if none
    helps. The sum is convex for Poisson laws; for others the minimum may be a local one.
    """
    days = np.ascontiguousarray(z.T, dtype=float)
    today, newer, older = days[2:], days[1:-1], days[:-2]

    def chi_squared(means: Floats) -> Floats:
        variances = means + curvatures * means**2
        expected, v_t = (newer * each[:, 0] + older * each[:, 1] for each in (means, variances))
        total = ((today - expected) ** 2 / np.where(v_t > 0, v_t, np.inf)).sum(axis=0)
        return np.where(np.minimum(*variances.T) > 0, total, np.inf)

    means, step = np.full((len(z), 2), _SEARCH_START), np.full((len(z), 1), _FIRST_STEP)
    least = chi_squared(means)
    for _ in range(_SEARCH_ROUNDS):
        before = least
        for direction in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)):
            trial = np.maximum(means + step * direction, _LEAST_MEAN)
            found = chi_squared(trial)
            means = np.where((found < least)[:, None], trial, means)
            least = np.minimum(found, least)
        step[least == before] /= 2
    return means
