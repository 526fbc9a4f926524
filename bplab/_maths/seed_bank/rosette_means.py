"""The mean number of rosettes given the past, and the information about its parameters.

By (4.9) of Larédo, David and Garnier, Λ_i is linear in the earlier counts of flowering plants:
Λ_i = c_i + w_1 F_{i-1} + w_2 F_{i-2} + ... So the likelihood depends on the parameters only through
the *coefficients* (c_0, ..., c_n, w_1, ..., w_n), and each model here is a map into those.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values

PHI = ("a", "a'b/b'", "b'm", "b'u", "bσ", "b'τ")
TIED = ("a", "b'm", "b'u", "c₀")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SPELLINGS = {"bsigma": "bσ", "b'tau": "b'τ"}
_SPELLINGS |= dict.fromkeys(("κ", "kappa"), "a'b/b'")
# a is a probability. The ratio has no natural limit: this one only stops a search from diverging.
UPPER = {"a": 1.0, "a'b/b'": 100.0}

COMPLEX_STEP = 1e-30  # f'(x) = Im f(x + ih)/h has no cancellation, so h can be as small as this
_LEAST_MEAN = 1e-6  # keeps the weights 1/Λ finite where an estimate on the boundary makes Λ = 0
# Each of these separates an exact 0 from a small number, with room for rounding error.
_RANK_TOLERANCE = 1e-9  # a singular value of the Jacobian at the typical point
_NULL_EIGENVALUE = 1e-12  # of the information, when it is scaled to have a diagonal of ones
_NULL_SHARE = 1e-6  # a parameter's squared component in the null space of the information


def spelt(name: str) -> str:
    """A parameter's name, from its spelling in plain letters too."""
    bare = str(name).replace(" ", "").replace("′", "'")
    return (
        bare.translate(_SUBSCRIPTS) if re.fullmatch(r"c\d+", bare) else _SPELLINGS.get(bare, bare)
    )


def constants(years: int) -> tuple[str, ...]:
    """The names c₀, c₁, ..."""
    return tuple(spelt(f"c{i}") for i in range(years))


def regressors(flowering: Floats, years: int) -> Floats:
    """Shape (..., populations, years, 2 years - 1): the year's indicator, then F at each lag."""
    x = np.zeros((*flowering.shape[:-1], years, 2 * years - 1))
    x[..., :years] = np.eye(years)
    for lag in range(1, years):
        x[..., lag:, years + lag - 1] = flowering[..., : years - lag]
    return x


def coefficients(phi: Values, years: int) -> Values:
    """The coefficients for φ, by the filter (4.2) to (4.4) with bΓ for `old` and b'Γ' for `new`."""
    a, kappa, fecundity, immigration, old, new = np.moveaxis(phi, -1, 0)
    constants, weights = [], [fecundity, fecundity * kappa]
    for _ in range(years):
        constants.append(old + new)
        old, new = a * old + kappa * new, immigration
        weights.append(a * weights[-1])
    return np.stack([*constants, *weights[: years - 1]], axis=-1)


def tied_coefficients(p: Values, years: int) -> Values:
    """For (a, b'm, b'u, c_0), when a = a'b/b'."""
    a, fecundity, immigration, c0 = np.moveaxis(p, -1, 0)
    return coefficients(np.stack([a, a, fecundity, immigration, c0, 0 * c0], axis=-1), years)


def yearly_coefficients(p: Values, years: int) -> Values:
    """For (a, a'b/b', b'm, c_0, ..., c_n). If there is no a, then a'b/b' stands in for it."""
    weights = [p[..., -years - 1]] if years > 1 else []
    for lag in range(2, years):
        weights.append(weights[-1] * p[..., -years - 2 if lag == 2 else 0])
    return np.concatenate([p[..., -years:], *(w[..., None] for w in weights)], axis=-1)


@dataclass(frozen=True)
class Model:
    """Named parameters, some of them known, and their map into the coefficients."""

    names: tuple[str, ...]
    years: int
    known: Mapping[str, float]
    _map: Callable[[Values, int], Values]

    @property
    def free(self) -> Mask:
        """Which parameters are to be estimated."""
        return np.array([name not in self.known for name in self.names])

    @property
    def free_names(self) -> tuple[str, ...]:
        """Their names."""
        return tuple(name for name in self.names if name not in self.known)

    @property
    def curved(self) -> Mask:
        """The parameters that make the map non-linear: a and a'b/b'."""
        return np.array([name in UPPER for name in self.names])

    @property
    def upper(self) -> Floats:
        """The upper limits."""
        return np.array([UPPER.get(name, np.inf) for name in self.names])

    @property
    def typical(self) -> Floats:
        """A point with no coincidence among its values, at which to judge identifiability."""
        squares = np.r_[0.2, 0.05, 3, 5, 7, 11 + np.arange(self.years)]
        return self.fill(np.sqrt(squares[: len(self.names)]))

    @property
    def year_effects(self) -> bool:
        """Whether each year has a constant of its own, so that immigration is free to vary."""
        return self._map is yearly_coefficients

    def fill(self, values: Values) -> Floats:
        """These values, with the known ones put in."""
        return np.where(self.free, values, [self.known.get(name, 0) for name in self.names])

    def coefficients(self, p: Values) -> Floats:
        """The coefficients, for parameters along the last axis."""
        return self._map(p, self.years)

    def jacobian(self, p: Floats) -> Floats:
        """Their derivatives, (..., coefficients, parameters), by a step in the imaginary part."""
        perturbed = p[..., None, :] + 1j * COMPLEX_STEP * np.eye(len(self.names))
        return self._map(perturbed, self.years).imag.swapaxes(-1, -2) / COMPLEX_STEP

    def rank(self, rows: Counts | slice = slice(None)) -> int:
        """How many independent functions of the free parameters these coefficients identify."""
        slopes = self.jacobian(self.typical)[rows][:, self.free]
        return int(np.linalg.matrix_rank(slopes, tol=_RANK_TOLERANCE))


def covariance(x: Floats, y: Floats, model: Model, p: Floats, *, sandwich: bool) -> Floats:
    """The covariance of the free parameters: Fisher's, or the sandwich over populations.

    `x` is (surveys, populations, years, coefficients). A parameter that the information leaves
    undetermined has NaN, as have all in a sandwich with no more populations than parameters.
    """
    means, slopes = _means_and_slopes(x, model, p)
    scores = ((y / means - 1)[..., None] * slopes).sum(axis=2) if sandwich else None
    return inverted(_information(means, slopes), scores)


def inverted(information: Floats, scores: Floats | None) -> Floats:
    """The inverse of each survey's information or, given its populations' scores, the sandwich."""
    scale = np.sqrt(np.abs(np.einsum("sii->si", information)) + 1e-300)
    scales = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(information / scales)
    null = values < _NULL_EIGENVALUE
    inverse = vectors / np.where(null, np.inf, values)[:, None, :] @ vectors.swapaxes(1, 2) / scales
    unidentified = (vectors**2 * null[:, None, :]).sum(axis=2) > _NULL_SHARE
    inverse[unidentified[:, :, None] | unidentified[:, None, :]] = 0
    if scores is not None:
        influence = scores @ inverse
        inverse = influence.swapaxes(1, 2) @ influence
        # The scores sum to 0, so with no more populations than parameters the sandwich is singular.
        unidentified |= scores.shape[1] <= scores.shape[2]
    return np.where(unidentified[:, :, None] | unidentified[:, None, :], np.nan, inverse)


def information(x: Floats, model: Model, p: Floats) -> Floats:
    """Σ ∂Λ ∂Λ'/Λ over populations and years, for each survey (Remark 4.2)."""
    return _information(*_means_and_slopes(x, model, p))


def _means_and_slopes(x: Floats, model: Model, p: Floats) -> tuple[Floats, Floats]:
    rows = x.reshape(len(x), -1, x.shape[-1])
    means = np.maximum(rows @ model.coefficients(p)[..., None], _LEAST_MEAN).reshape(x.shape[:-1])
    return means, (rows @ model.jacobian(p)[..., model.free]).reshape(*means.shape, -1)


def _information(means: Floats, slopes: Floats) -> Floats:
    root = (slopes / np.sqrt(means)[..., None]).reshape(len(slopes), -1, slopes.shape[-1])
    return root.swapaxes(1, 2) @ root
