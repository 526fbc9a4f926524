"""The linear algebra of mean matrices: Perron's eigenvalue, and how the others act on a vector."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from bplab._core.types import Floats, Values

# Relative size below which two moduli are equal, or a component of a vector is absent.
# It is the square root of the machine precision: the error of a computed double eigenvalue.
TOLERANCE = 1e-8
_TRIPLE_ROOT_ERROR = 1e-5  # the same for a triple one: the cube root of the machine precision
# Relative sizes that count as 0. Each leaves room for rounding errors of 1e-16 to accumulate.
_ROUNDING = 1e-12
_POLYNOMIAL_ROUNDING = 1e-13


def companion(means: Floats) -> Floats:
    """The mean matrices of lagged processes whose types are ages; `means` is (..., order)."""
    order = means.shape[-1]
    matrix = np.zeros((*means.shape, order)) + np.eye(order, k=1)
    matrix[..., 0] = means
    return matrix


def perron_root(matrix: Floats) -> Values:
    """The largest real eigenvalue of each matrix; NaN if it has none, or has a NaN."""
    known: Values = np.isfinite(matrix).all(axis=(-2, -1))
    values = np.linalg.eigvals(np.where(known[..., None, None], matrix, 0))
    # Rounding can split a repeated real root into a complex pair.
    real = np.abs(values.imag) <= _TRIPLE_ROOT_ERROR * np.abs(values)
    root = np.where(real, values.real, -np.inf).max(axis=-1)
    return np.where(known & real.any(axis=-1), root, np.nan)[()]


def perron_vectors(matrix: Floats, root: Values) -> tuple[Floats, Floats]:
    """The right and left eigenvectors u and v, with Σv = v·u = 1. NaN if the root is repeated."""
    shifted = np.nan_to_num(matrix - np.multiply.outer(root, np.eye(matrix.shape[-1])))
    left, singular, right = np.linalg.svd(shifted)
    u, v = np.abs(right[..., -1, :]), np.abs(left[..., :, -1])
    overlap = (u * v).sum(axis=-1)
    nullity = (singular <= _ROUNDING * singular[..., :1]).sum(axis=-1)
    simple = np.where((nullity <= 1) & (overlap > _ROUNDING) & np.isfinite(root), 1.0, np.nan)
    total = v.sum(axis=-1) * simple
    return u * (total / (overlap * simple))[..., None], v / total[..., None]


def reachable(matrix: Floats) -> Values:
    """Entry (i, j) says whether type i can have a descendant of type j, itself included."""
    return np.isfinite(csgraph.shortest_path(matrix > 0, unweighted=True))


def irregularity(matrix: Floats) -> str:
    """Why no power of the matrix is positive throughout, or "" if it is positively regular."""
    if (unreachable := np.argwhere(~reachable(matrix))).size:
        return f"type {unreachable[0, 0]} never has a descendant of type {unreachable[0, 1]}"
    if not matrix.any():
        return "nobody has children"
    depth = csgraph.shortest_path(matrix > 0, unweighted=True, indices=0).astype(int)
    parent, child = np.nonzero(matrix)
    period = np.gcd.reduce(depth[parent] + 1 - depth[child])
    return f"the types recur in a cycle of period {period}" if period > 1 else ""


class Mode(NamedTuple):
    """The fastest term that one eigenvalue contributes to Mⁿa.

    It is C(n, length - 1) · eigenvalue^(n - length + 1) · vector, where `length` is that of the
    Jordan chain through a's component.
    """

    eigenvalue: complex
    length: int
    vector: Values


def leading_modes(matrix: Floats, a: Floats, size: float) -> list[Mode]:
    """The modes that dominate Mⁿa: of the largest modulus, and of these the longest.

    The Jordan form cannot be computed stably, so this projects on invariant subspaces from Schur
    forms. A component counts as absent if it is below TOLERANCE times `size`.
    """
    modes: list[Mode] = []
    scale = float(np.linalg.norm(matrix, 2)) or 1.0
    for eigenvalue, belongs in _distinct_eigenvalues(matrix, scale):
        if modes and abs(eigenvalue) < abs(modes[0].eigenvalue) * (1 - TOLERANCE):
            break
        right, left = _subspace(matrix, belongs), _subspace(matrix.T, belongs).T
        if np.linalg.norm(left @ a) <= TOLERANCE * size:
            continue
        chain = [right @ np.linalg.solve(left @ right, left @ a)]
        while len(chain) < len(left):
            following = matrix @ chain[-1] - eigenvalue * chain[-1]
            if np.linalg.norm(following) <= _TRIPLE_ROOT_ERROR * scale * np.linalg.norm(chain[-1]):
                break
            chain.append(following)
        modes.append(Mode(eigenvalue, len(chain), chain[-1]))
    longest = max((mode.length for mode in modes), default=0)
    return [mode for mode in modes if mode.length == longest]


def _distinct_eigenvalues(
    matrix: Floats, scale: float
) -> Iterator[tuple[complex, Callable[[complex], bool]]]:
    """Each distinct eigenvalue, largest first, with a test of whether a computed one is it.

    Rounding scatters a k-fold eigenvalue by as much as 1e-16^(1/k), but hardly moves the cluster's
    mean or its polynomial. So a cluster is one eigenvalue if that polynomial is close to x^k.
    """
    values = np.linalg.eigvals(matrix).astype(complex)
    rest, clusters = np.arange(len(values)), []
    while rest.size:
        rest = rest[np.argsort(np.abs(values[rest] - values[rest[0]]))]
        for count in range(rest.size, 0, -1):
            offsets = (values[rest[:count]] - values[rest[:count]].mean()) / scale
            if _are_one_root(offsets):
                break
        centre = complex(values[rest[:count]].mean())
        clusters.append((centre if abs(centre) > _ROUNDING * scale else 0j, rest[:count]))
        rest = rest[count:]

    def test(members: Values) -> Callable[[complex], bool]:
        return lambda x: bool(np.abs(values - x).argmin() in members)

    for centre, members in sorted(clusters, key=lambda cluster: -abs(cluster[0])):
        yield centre, test(members)


def _are_one_root(offsets: Values) -> bool:
    """Whether the polynomial with these roots is close to x^k. The first test is the cheaper."""
    if abs(offsets @ offsets) >= _ROUNDING:
        return False
    return bool(np.abs(np.poly(offsets)[1:]).max() < _POLYNOMIAL_ROUNDING)


def _subspace(matrix: Floats, wanted: Callable[[complex], bool]) -> Values:
    """An orthonormal basis, in columns, of the invariant subspace of the wanted eigenvalues."""
    _, basis, count = linalg.schur(matrix, output="complex", sort=wanted)
    return basis[:, :count]


def discounted_squares(matrix: Floats, x: Floats, form: Floats, rate: float) -> float:
    """The sum over n ≥ 1 of rate⁻ⁿ y_n' form y_n, where y_n = Mⁿ⁻¹x grows slower than rate^(n/2).

    Summed term by term, rounding would give x components along the larger eigenvalues, which would
    then dominate. On the subspace of the small ones the sum solves a Lyapunov equation.
    """
    basis = _subspace(matrix, lambda value: abs(value) ** 2 < rate * (1 - TOLERANCE))
    if not basis.size:
        return 0.0
    inward = basis.conj().T
    step, start = inward @ matrix @ basis / np.sqrt(rate), inward @ x
    total = linalg.solve_discrete_lyapunov(step.conj().T, inward @ form @ basis)
    return float((start.conj() @ total @ start).real) / rate
