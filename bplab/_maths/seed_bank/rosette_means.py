"""The mean number of rosettes given the past, and which parameters it reveals.

By (4.9) of Larédo, David and Garnier, Λ_i is linear in the earlier counts of flowering plants:
Λ_i = c_i + w_1 F_{i-1} + w_2 F_{i-2} + ... So the data see the parameters only through the
*coefficients* (c_0, ..., c_n, w_1, ..., w_n), and each model here is a map into those.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bplab._core import inputs
from bplab._core.types import Floats, Mask, Values
from bplab.errors import InputError, NoEstimateError

PHI = ("a", "a'b/b'", "b'm", "b'u", "bσ", "b'τ")
_TIED = ("a", "b'm", "b'u", "c₀")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SPELLINGS = {"bsigma": "bσ", "b'tau": "b'τ"}
_SPELLINGS |= dict.fromkeys(("κ", "kappa"), "a'b/b'")
# a is a probability. The ratio has no natural limit, and is stopped where it has lost its meaning.
_UPPER = {"a": 1.0, "a'b/b'": 100.0}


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
    a, ratio, fecundity, immigration, old, new = np.moveaxis(phi, -1, 0)
    constants, weights = [], [fecundity, fecundity * ratio]
    for _ in range(years):
        constants.append(old + new)
        old, new = a * old + ratio * new, immigration
        weights.append(a * weights[-1])
    return np.stack([*constants, *weights[: years - 1]], axis=-1)


def _tied(p: Values, years: int) -> Values:
    a, fecundity, immigration, c0 = np.moveaxis(p, -1, 0)
    return coefficients(np.stack([a, a, fecundity, immigration, c0, 0 * c0], axis=-1), years)


def _yearly(p: Values, years: int) -> Values:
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
        """The parameters that make the map non-linear."""
        return np.array([name in _UPPER for name in self.names])

    @property
    def upper(self) -> Floats:
        """The upper limits."""
        return np.array([_UPPER.get(name, np.inf) for name in self.names])

    @property
    def typical(self) -> Floats:
        """A point with no coincidence among its values, at which to judge identifiability."""
        squares = np.r_[0.2, 0.05, 3, 5, 7, 11 + np.arange(self.years)]
        return self.fill(np.sqrt(squares[: len(self.names)]))

    @property
    def year_effects(self) -> bool:
        """Whether each year has a constant of its own, so that immigration is free to vary."""
        return self._map is _yearly

    def fill(self, values: Values) -> Floats:
        """These values, with the known ones put in."""
        return np.where(self.free, values, [self.known.get(name, 0) for name in self.names])

    def coefficients(self, p: Values) -> Floats:
        """The coefficients, for parameters along the last axis."""
        return self._map(p, self.years)

    def jacobian(self, p: Floats) -> Floats:
        """Their derivatives, (..., coefficients, parameters), by a step in the imaginary part."""
        nudged = p[..., None, :] + 1e-30j * np.eye(len(self.names))
        return self._map(nudged, self.years).imag.swapaxes(-1, -2) / 1e-30


def seed_bank_identifiable(
    years: int, *, tied: bool = False, year_effects: bool = False
) -> tuple[str, ...]:
    """What so many years of counts can determine with the seeds hidden (Theorem 4.2).

    The paper's n is `years` - 1, and c_i is the mean of R_i when no plant has flowered.

    Parameters
    ----------
    years : int
        The number of years observed.
    tied : bool
        Whether a = a'b/b'. Then only the sum c₀ = bσ + b'τ of the first seeds can be found.
    year_effects : bool
        Whether immigration differs from year to year. Then the c_i are free, and b'u, bσ and b'τ
        are lost in them. a, a'b/b' and b'm remain, as they set the coefficients of F.

    Examples
    --------
    >>> seed_bank_identifiable(2)
    ("b'm", 'c₀', 'c₁')
    >>> seed_bank_identifiable(4, year_effects=True)
    ('a', "a'b/b'", "b'm", 'c₀', 'c₁', 'c₂', 'c₃')
    """
    years = inputs.integer(years, "years", 1)
    inputs.choice(year_effects, "year_effects", (False, True))
    if tied and years > 2:
        return _TIED[:2] + constants(years) if year_effects else _TIED
    if years > 3 and not year_effects:
        return PHI
    inputs.within_memory(10 * years, "Take fewer years.")
    return PHI[max(4 - years, 0) : 3] + constants(years)


def select(years: int, known: Any, tied: bool, year_effects: bool = False) -> Model:
    """The model to fit. If the unknown parameters are not identifiable, say which ones are."""
    known = known.tolist() if isinstance(known, np.ndarray) else known
    if isinstance(known, Sequence) and not isinstance(known, str) and len(known) == 2:
        known = dict(zip(PHI, known, strict=False))
    if not isinstance(known, Mapping | None):
        raise InputError("known must map names to values, or be the pair (a, a'b/b').")
    names = seed_bank_identifiable(years, tied=tied, year_effects=year_effects)
    given = set(map(spelt, known or {}))
    if year_effects and (lost := given & set(PHI[3:])):
        raise InputError(
            f"With year effects there is no parameter {', '.join(sorted(lost))}: immigration and "
            "the first seeds show only in the yearly constants c₀, c₁, ... Leave it out of known."
        )
    if year_effects:  # a known parameter is accepted even if the years are too few to show it
        idle = tuple(x for x in (_TIED[:2] if tied else PHI[:3]) if x in given - set(names))
        model = Model(idle + names, years, {}, _yearly)
    elif names not in (PHI, _TIED) and given <= set(names):
        model = Model(names, years, {}, _yearly)
    else:
        model = Model(_TIED, years, {}, _tied) if tied else Model(PHI, years, {}, coefficients)
    values = {}
    for name, value in (known or {}).items():
        inputs.choice(name := spelt(name), "a name in known", model.names)
        values[name] = inputs.real(value, name, high=_UPPER.get(name, np.inf))
    model = replace(model, known=values)
    if not model.free.any():
        raise InputError("Every parameter is known, so there is nothing to estimate.")
    slopes = model.jacobian(model.typical)[:, model.free]
    if np.linalg.matrix_rank(slopes, tol=1e-9) < model.free.sum():
        if years > 2 and not tied and values.get("a", -1) == values.get("a'b/b'"):
            advice = (
                "As a = a'b/b', only the sum c₀ of bσ and b'τ shows: pass tied=True and only a."
            )
        else:
            advice = (
                f"With nothing known you can estimate {', '.join(seed_bank_identifiable(years))}."
            )
        raise NoEstimateError(
            f"{', '.join(model.free_names)} are not all identifiable from {years} "
            f"year{'s' * (years > 1)} of counts. {advice}"
        )
    return model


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
    flat = values < 1e-12
    inverse = vectors / np.where(flat, np.inf, values)[:, None, :] @ vectors.swapaxes(1, 2) / scales
    lost = (vectors**2 * flat[:, None, :]).sum(axis=2) > 1e-6
    inverse[lost[:, :, None] | lost[:, None, :]] = 0
    if scores is not None:
        influence = scores @ inverse
        inverse = influence.swapaxes(1, 2) @ influence
        lost |= scores.shape[1] <= scores.shape[2]  # the scores sum to 0, so too few say nothing
    return np.where(lost[:, :, None] | lost[:, None, :], np.nan, inverse)


def information(x: Floats, model: Model, p: Floats) -> Floats:
    """Σ ∂Λ ∂Λ'/Λ over populations and years, for each survey (Remark 4.2)."""
    return _information(*_means_and_slopes(x, model, p))


def _means_and_slopes(x: Floats, model: Model, p: Floats) -> tuple[Floats, Floats]:
    rows = x.reshape(len(x), -1, x.shape[-1])
    means = np.maximum(rows @ model.coefficients(p)[..., None], 1e-6).reshape(x.shape[:-1])
    return means, (rows @ model.jacobian(p)[..., model.free]).reshape(*means.shape, -1)


def _information(means: Floats, slopes: Floats) -> Floats:
    root = (slopes / np.sqrt(means)[..., None]).reshape(len(slopes), -1, slopes.shape[-1])
    return root.swapaxes(1, 2) @ root
