"""The formulas and thresholds of Asmussen and Keiding (1977), against simulation.

The paper has no tables. Ours set the values of its formulas, as printed and as corrected, beside
one simulation study.

Asmussen, S. and Keiding, N. (1977). Martingale central limit theorems and asymptotic estimation
theory for multitype branching processes. Preprint 1, Institute of Mathematical Statistics,
University of Copenhagen. Published in Advances in Applied Probability 10 (1978), 109-129.
"""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Seed, Values
from bplab.estimators import total_size
from bplab.models import Multitype, PhaseBirth, Regime
from bplab.offspring import NegativeBinomial
from bplab.papers._comparison import Comparison, PrintedTable, Verdict
from bplab.study import Summary, monte_carlo

__all__ = ["MATRICES", "example_6_3", "reproduce", "two_types"]

MATRICES = {
    "A": [[1.5, 1.0], [0.2, 0.5]],
    "B": [[0.2, 3.0], [0.6, 0.3]],
    "C": [[1.2, 1.2], [0.4, 0.4]],
}
"""Our mean matrices with λ² < ρ. C has the form of Example 6.3."""

_PATHS, _COLUMN = 30_000, "variance"
_BOUNDARY, _LARGE = 1.5, 1.9  # second eigenvalues for `two_types`, with λ² = ρ and λ² > ρ
_THRESHOLDS = PrintedTable(
    "Section 7: the last number of phases before each change",
    ("Re a₁ > 0", "2 Re a₁ > a₀"),
    {"p": "28 57"},
)


class _Row(NamedTuple):
    """One variance: by the two formulas, and by simulation without and with the paper's slip."""

    printed: float
    corrected: float
    simulated: Summary
    slipped: Summary
    reason: str


def two_types(second: float) -> Multitype:
    """Poisson offspring with ρ = 2.25, u = (3/2, 1/2), v = (1/2, 1/2) and this second eigenvalue.

    >>> str(two_types(1.5).regime)
    'λ² = ρ'
    """
    second = inputs.real(second, "second", -0.75, 2.25, below=True)
    projection = np.outer([1.5, 0.5], [0.5, 0.5])
    return Multitype.poisson(2.25 * projection + second * (np.eye(2) - projection))


def example_6_3(mu: float, beta: float, variance: float) -> Multitype:
    """Example 6.3, with means μ in row 0 and β in row 1, and negative binomial offspring.

    All four numbers of children are independent and have this variance, which must exceed both.
    """
    means = inputs.real(mu, "mu", above=True), inputs.real(beta, "beta", above=True)
    variance = inputs.real(variance, "variance", max(means), above=True)
    return Multitype([[NegativeBinomial(m, m**2 / (variance - m))] * 2 for m in means])


def reproduce(
    *, scale: float = 1, rng: Seed = None, executor: Executor | None = None, progress: bool = True
) -> dict[int, Comparison]:
    """Compare with simulation: 1, the variances as printed; 2, as corrected; 3, the thresholds.

    A printed variance that differs is explained only if the simulation agrees with the corrected
    formula, and the same paths give the printed value once the slip is made on purpose.

    Parameters
    ----------
    scale : float
        The number of paths for each figure, as a multiple of 30,000.
    rng, executor, progress
        As for `bplab.monte_carlo`.
    """
    paths = max(2, round(inputs.real(scale, "scale", above=True) * _PATHS))
    run = partial(
        monte_carlo,
        replications=paths,
        rng=inputs.generator(rng),
        executor=executor,
        progress=progress,
    )
    rows: dict[str, _Row] = {}
    for name, matrix in MATRICES.items():
        model = Multitype.poisson(matrix)
        study = run(partial(_normed_squares, model))
        rows[f"V of (6.3), matrix {name}"] = _Row(
            _printed_variance(model),
            model.total_size_variance,
            study["right"].mean(),
            study["slipped"].mean(),
            "The printed sum for aₙ has one term too many. With it, our paths give the printed V.",
        )
    model = two_types(_BOUNDARY)
    study = run(partial(_growth_of_squares, model))
    rows["V of Example 6.1, λ² = ρ"] = _Row(
        model.total_size_variance / _BOUNDARY**2,
        model.total_size_variance,
        study["right"].mean(),
        study["slipped"].mean(),
        "Our paths give the printed V if the error's numerator stops one generation early.",
    )
    model = two_types(_LARGE)
    a, study = 1 - model.u, run(partial(_martingale_squares, model))
    q = model.covariances @ a @ a
    for kind in range(2):
        rows[f"Var W* of Example 6.1, type {kind}"] = _Row(
            model.u[kind] * model.v @ q / (_LARGE**2 - model.growth_rate),
            model.martingale_variance(a)[kind],
            study[f"right {kind}"].mean(),
            study[f"slipped {kind}"].mean(),
            "The printed value is u(i) times our simulated variances averaged over v.",
        )

    def table(title: str, formula: str) -> PrintedTable:
        figures = {name: f"{getattr(row, formula):.4f}" for name, row in rows.items()}
        return PrintedTable(title, (_COLUMN,), figures, source="the formula's value")

    simulated = {name: {_COLUMN: row.simulated} for name, row in rows.items()}
    corrected = table("The formulas as corrected, against simulation", "corrected").compare(
        simulated
    )
    readings: dict[str, dict[str, dict[str, Summary]]] = {}
    for entry, row in zip(corrected.entries, rows.values(), strict=True):
        if entry.verdict is Verdict.AGREES:
            readings.setdefault(row.reason, {})[entry.row] = {_COLUMN: row.slipped}

    grows = next(p for p in count(2) if PhaseBirth(p).eigenvalues[1].real > 0)
    dominates = next(p for p in count(2) if PhaseBirth(p).regime is Regime.LARGE)
    last = dict(zip(_THRESHOLDS.columns, (grows - 1, dominates - 1), strict=True))
    return {
        1: table("The formulas as printed, against simulation", "printed").compare(
            simulated, readings
        ),
        2: corrected,
        3: _THRESHOLDS.compare({"p": last}),
    }


def _printed_variance(model: Multitype) -> float:
    """(6.3) with the printed a_n, which is our a_{n+1} from n = 2 on."""
    rho, ones = model.growth_rate, np.ones(model.types)
    first, second = (
        model.v @ (model.covariances @ a @ a) for a in (ones, model.mean_matrix @ ones + 1 - rho)
    )
    rest = model.total_size_variance / (rho - 1) - first / rho - second / rho**2
    return float((rho - 1) * (first / rho + rho * rest))


def _parents(z: Counts) -> Values:
    return z[:, :-1].sum(axis=(1, 2))


def _numerator(model: Multitype, z: Counts) -> Values:
    """T_N (ρ̃ - ρ)."""
    return (total_size(z).value - model.growth_rate) * _parents(z)


def _normed_squares(model: Multitype, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    z = model.simulate(45, paths=size, condition="survival", rng=rng)
    matrix, error = model.mean_matrix, _numerator(model, z)
    # By (3.3) the surplus terms of the printed a_n add up to Z_{N-1}·Md, less a negligible mean.
    surplus = z[:, -2] @ matrix @ (matrix.sum(axis=1) - model.growth_rate)
    return {"right": error**2 / _parents(z), "slipped": (error + surplus) ** 2 / _parents(z)}


def _growth_of_squares(model: Multitype, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    # On the boundary the mean square is VN plus a constant, which a difference removes.
    z = model.simulate(30, paths=size, initial=[1000, 1000], rng=rng)

    def square(n: int, early: int) -> Values:
        return _numerator(model, z[:, : n + 1 - early]) ** 2 / _parents(z[:, : n + 1])

    slopes = [(square(30, early) - square(15, early)) / 15 for early in (0, 1)]
    return {"right": slopes[0], "slipped": slopes[1]}


def _martingale_squares(model: Multitype, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    # From an ancestor of type i, W* has the mean a(i).
    a, scale = 1 - model.u, model.functional().lam ** 25
    last = [model.simulate(25, paths=size, initial=start, rng=rng)[:, -1] for start in np.eye(2)]
    squares = (np.array(last) @ a / scale - a[:, None]) ** 2
    right = {f"right {i}": squares[i] for i in range(2)}
    return right | {f"slipped {i}": model.u[i] * model.v @ squares for i in range(2)}
