"""The checks of chapter 3's sheet."""

from functools import cache
from typing import Any

import numpy as np
import sympy
from scipy import integrate

from bplab.grading.judges import Example, Formula, Function, Judge, Simulator, Value
from bplab.models import Multitype, PhaseBirth, Regime

_MODEL = Multitype.poisson([[1, 4], [1, 1]])


def _sensitivity(matrix: Any) -> Any:
    model = Multitype.poisson(matrix)
    return np.outer(model.v, model.u)


def _elasticity(matrix: Any, sensitivity: Any) -> Any:
    return matrix * sensitivity / Multitype.poisson(matrix).growth_rate


def _slow_mixing(matrix: Any) -> str:
    model = Multitype.poisson(matrix)
    if not model.positively_regular:
        return "That matrix is not positively regular."
    if abs(model.growth_rate - 2) > 0.01:
        return "Its growth rate is not 2."
    if abs(model.eigenvalues[1]) ** 2 <= model.growth_rate * (1 + 1e-7):
        return "The square of its second eigenvalue is not above ρ."
    return "" if model.regime is Regime.LARGE else "Its totals do not feel the second eigenvalue."


@cache
def _colony_law(phases: int, t: float, most: int = 30) -> Any:
    """The backward equations, for the law of the colony of one cell in each phase."""

    def slope(_: float, flat: Any) -> Any:
        laws = flat.reshape(phases, most)
        return (np.vstack([laws[1:], np.convolve(laws[0], laws[0])[:most]]) - laws).ravel()

    start = np.tile(np.eye(most)[1], phases)
    return integrate.solve_ivp(slope, (0, t), start, rtol=1e-10, atol=1e-12).y[:most, -1]


def _colonies(model: PhaseBirth, t: float, size: int, rng: Any) -> Any:
    return model.simulate([t], paths=size, rng=rng).sizes[:, 0]


def _in_step(phases: int, t: float, size: int, rng: Any) -> Any:
    return 2 ** (rng.gamma(phases, size=(size, 30)).cumsum(axis=1) <= t).sum(axis=1)


def _root(children: Any, parents: Any) -> float:
    return Multitype.poisson(np.divide(children, np.array(parents)[:, None])).growth_rate


CHECKS: dict[str, Judge] = {
    "3.1": Value(
        answer=lambda: _MODEL.u,
        mistakes={
            "That is the stable mix, the left eigenvector.": lambda: _MODEL.v,
            "The direction is right. Scale it so that v·u = 1.": lambda: _MODEL.u / _MODEL.u.sum(),
            "That has length 1. Scale it so that v·u = 1.": lambda: _MODEL.u / np.hypot(*_MODEL.u),
        },
        hints=[
            "The eigenvalues of a 2 × 2 matrix solve x² − trace · x + determinant = 0.",
            "You need v as well, scaled to sum to 1, before you can scale u.",
        ],
    ),
    "3.2": Formula(
        ranges={"m": (1.2, 4)},
        answer=lambda m: (1 - 1 / sympy.sqrt(m)) / 2,
        mistakes={
            "There the second eigenvalue is 1. Compare its square with ρ.": lambda m: (
                (1 - 1 / m) / 2
            ),
            "A child who moves counts twice in the contrast: one fewer here, one more there.": (
                lambda m: 1 - 1 / sympy.sqrt(m)
            ),
        },
        hints=["Write down M. Both (1, 1) and (1, −1) are eigenvectors.", "Solve λ² = ρ for s."],
    ),
    "3.3": Function(
        cases=[
            (np.array(matrix),)
            for matrix in (
                [[1.5, 1.0], [0.2, 0.5]],
                [[0.7, 1.0], [0.4, 0.0]],
                [[0.0, 1.0, 3.0], [0.5, 0.0, 0.0], [0.0, 0.8, 0.1]],
                [[0.6]],
            )
        ],
        answer=lambda matrix: _elasticity(matrix, _sensitivity(matrix)),
        tolerance=0.01,  # so that a cut by a whole per cent will do
        mistakes={
            "Those are the derivatives. Elasticities are relative changes.": _sensitivity,
            "v belongs to the parent, the row, and u to the child, the column.": lambda matrix: (
                _elasticity(matrix, _sensitivity(matrix).T)
            ),
            "The change in ρ should be relative too.": lambda matrix: matrix * _sensitivity(matrix),
        },
        hints=[
            "The chapter has ∂ρ/∂m for each entry, provided that v·u = 1.",
            "np.linalg.eig of M and of its transpose gives u and v, but not their scale.",
        ],
    ),
    "3.4": Example(
        shape=(2, 2),
        fault=_slow_mixing,
        mistakes={
            "If the rows have equal sums then u = 1, as in Example 6.2.": [[1.9, 0.1], [0.1, 1.9]],
            "Make the types keep more to themselves.": [[1.0, 2.0], [0.5, 1.0]],
            "Some power of the matrix must have no zeros.": [[2.0, 0.5], [0.0, 1.8]],
        },
        hints=[
            "The eigenvalues of [[x, y], [z, x]] are x ± √(yz).",
            "Changing y and z while keeping their product changes u, but not the eigenvalues.",
        ],
    ),
    "3.5": Simulator(
        cases=[(3, 6.0), (1, 1.0), (10, 18.0), (2, 0.0)],
        law=_colony_law,
        mistakes={
            "A lifetime is a sum of several exponential phases, not one long one.": (
                lambda phases, t, size, rng: _colonies(PhaseBirth(1, 1 / phases), t, size, rng)
            ),
            "A cell that has split is no longer there.": lambda phases, t, size, rng: (
                2 * _colonies(PhaseBirth(phases), t, size, rng) - 1
            ),
            "Sister cells have independent lifetimes.": _in_step,
        },
        hints=[
            "No clock is needed. Keep an array of birth times, and add a gamma lifetime to each.",
            "Each death before t adds one to its colony and two birth times to the next round. "
            "Keep an array of colony numbers beside the times.",
        ],
    ),
    "3.6": Value(
        answer=lambda: _root([[6, 0], [48, 95]], [5, 48]),
        mistakes={
            "That still has three types.": lambda: _root(
                [[6, 0, 0], [41, 27, 19], [7, 3, 46]], [5, 29, 19]
            ),
            "That merges all three types into one.": lambda: 149 / 53,
            "Pool the parents of the two classes. Do not average the two rows.": lambda: (
                (46 / 29 + 49 / 19) / 2
            ),
        },
        hints=[
            "Merge the classes both as parents (rows) and as children (columns).",
            "Add up the counts of children and of parents first, and divide afterwards.",
        ],
    ),
}
