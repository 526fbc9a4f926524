"""The formulas and thresholds of Asmussen and Keiding (1977), against simulation.

The paper has no tables. Ours set the values of its formulas, as printed and as corrected, beside
one simulation study.

Asmussen, S. and Keiding, N. (1977). Martingale central limit theorems and asymptotic estimation
theory for multitype branching processes. Preprint 1, Institute of Mathematical Statistics,
University of Copenhagen. Published in Advances in Applied Probability 10 (1978), 109-129.
"""

from concurrent.futures import Executor
from functools import partial
from itertools import count

import numpy as np

from bplab import _inputs
from bplab._types import Counts, Floats, Seed, Values
from bplab.estimators import total_size
from bplab.models import Multitype, PhaseBirth, Regime
from bplab.offspring import NegativeBinomial
from bplab.papers._comparison import Comparison, PrintedTable
from bplab.study import Summary, monte_carlo

__all__ = ["MATRICES", "example_6_3", "reproduce", "two_types"]

MATRICES = {
    "A": [[1.5, 1.0], [0.2, 0.5]],
    "B": [[0.2, 3.0], [0.6, 0.3]],
    "C": [[1.2, 1.2], [0.4, 0.4]],
}
"""Our mean matrices with λ² < ρ. C has the form of Example 6.3."""

_PATHS, _COLUMN = 30_000, "variance"
_THRESHOLDS = PrintedTable(
    "Section 7: the last number of phases before each change",
    ("Re a₁ > 0", "2 Re a₁ > a₀"),
    {"p": "28 57"},
)


def two_types(second: float) -> Multitype:
    """Poisson offspring with ρ = 2.25, u = (3/2, 1/2), v = (1/2, 1/2) and this second eigenvalue.

    >>> str(two_types(1.5).regime)
    'λ² = ρ'
    """
    second = _inputs.real(second, "second", -0.75, 2.25, below=True)
    projection = np.outer([1.5, 0.5], [0.5, 0.5])
    return Multitype.poisson(2.25 * projection + second * (np.eye(2) - projection))


def example_6_3(mu: float, beta: float, variance: float) -> Multitype:
    """Example 6.3, with means μ in row 0 and β in row 1, and negative binomial offspring.

    All four numbers of children are independent and have this variance, which must exceed both.
    """
    means = _inputs.real(mu, "mu", above=True), _inputs.real(beta, "beta", above=True)
    variance = _inputs.real(variance, "variance", max(means), above=True)
    return Multitype([[NegativeBinomial(m, m**2 / (variance - m))] * 2 for m in means])


def reproduce(
    *, scale: float = 1, rng: Seed = None, executor: Executor | None = None, progress: bool = True
) -> dict[int, Comparison]:
    """Compare with simulation: 1, the variances as printed; 2, as corrected; 3, the thresholds.

    Parameters
    ----------
    scale : float
        The number of paths for each figure, as a multiple of 30,000.
    rng, executor, progress
        As for `bplab.monte_carlo`.
    """
    paths = max(2, round(_inputs.real(scale, "scale", above=True) * _PATHS))
    run = partial(
        monte_carlo,
        replications=paths,
        rng=_inputs.generator(rng),
        executor=executor,
        progress=progress,
    )
    # For each row: the simulated figure, the corrected formula, the printed one, and the reason.
    rows: dict[str, tuple[Summary, float, float, str]] = {}
    for name, matrix in MATRICES.items():
        model = Multitype.poisson(matrix)
        rows[f"V of (6.3), matrix {name}"] = (
            run(partial(_normed_squares, model))["value"].mean(),
            model.total_size_variance,
            _printed_variance(model),
            "The printed sum for aₙ has one term too many.",
        )
    model = two_types(1.5)
    rows["V of Example 6.1, λ² = ρ"] = (
        run(partial(_growth_of_squares, model))["value"].mean(),
        model.total_size_variance,
        model.total_size_variance / 1.5**2,
        "The printed formula has a further factor ρ₁⁻², from the same index.",
    )
    model = two_types(1.9)
    a = 1 - model.u
    for kind in range(2):
        rows[f"Var W* of Example 6.1, type {kind}"] = (
            run(partial(_martingale, model, kind))["value"].var(),
            model.martingale_variance(a)[kind],
            model.u[kind] * model.v @ (model.covariances @ a @ a) / (1.9**2 - model.growth_rate),
            "The printed formula is right only on average over v.",
        )
    simulated = {row: {_COLUMN: figures[0]} for row, figures in rows.items()}
    readings: dict[str, dict[str, dict[str, float]]] = {}
    for row, (*_, printed, why) in rows.items():
        readings.setdefault(why, {})[row] = {_COLUMN: printed}

    def table(title: str, which: int) -> PrintedTable:
        figures = {row: f"{rows[row][which]:.4f}" for row in rows}
        return PrintedTable(title, (_COLUMN,), figures, source="the formula's value")

    grows = next(p for p in count(2) if PhaseBirth(p).eigenvalues[1].real > 0)
    dominates = next(p for p in count(2) if PhaseBirth(p).regime is Regime.LARGE)
    last = dict(zip(_THRESHOLDS.columns, (grows - 1, dominates - 1), strict=True))
    return {
        1: table("The formulas as printed, against simulation", 2).compare(simulated, readings),
        2: table("The formulas as corrected, against simulation", 1).compare(simulated),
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


def _squares(model: Multitype, z: Counts) -> Values:
    return (total_size(z).value - model.growth_rate) ** 2 * z[:, :-1].sum(axis=(1, 2))


def _normed_squares(model: Multitype, size: int, rng: np.random.Generator) -> Floats:
    return _squares(model, model.simulate(45, paths=size, condition="survival", rng=rng))


def _growth_of_squares(model: Multitype, size: int, rng: np.random.Generator) -> Floats:
    # On the boundary the mean square is VN plus a constant, which a difference removes.
    z = model.simulate(30, paths=size, initial=[1000, 1000], rng=rng)
    return (_squares(model, z) - _squares(model, z[:, :16])) / 15


def _martingale(model: Multitype, kind: int, size: int, rng: np.random.Generator) -> Floats:
    z = model.simulate(25, paths=size, initial=np.eye(2)[kind], rng=rng)
    return z[:, -1] @ (1 - model.u) / model.functional().lam ** 25
