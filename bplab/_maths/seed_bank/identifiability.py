"""Which parameters so many years of counts identify, and so which model is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bplab._core import inputs
from bplab._maths.seed_bank.rosette_means import (
    PHI,
    TIED,
    UPPER,
    Model,
    coefficients,
    constants,
    spelt,
    tied_coefficients,
    yearly_coefficients,
)
from bplab.errors import InputError, NoEstimateError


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
        are absorbed in them. a, a'b/b' and b'm remain, as they set the coefficients of F.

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
        return TIED[:2] + constants(years) if year_effects else TIED
    if years > 3 and not year_effects:
        return PHI
    inputs.within_memory(10 * years, "Take fewer years.")
    return PHI[max(4 - years, 0) : 3] + constants(years)


def select(years: int, known: Any, tied: bool, year_effects: bool = False) -> Model:
    """The model to fit. If the unknown parameters are not identifiable, say which ones are."""
    known = _by_name(known)
    model = _parametrisation(years, set(map(spelt, known)), tied, year_effects)
    values = {}
    for name, value in known.items():
        inputs.choice(name := spelt(name), "a name in known", model.names)
        values[name] = inputs.real(value, f"{name} in known", high=UPPER.get(name, np.inf))
    model = replace(model, known=values)
    _require_identifiable(model, tied)
    return model


def _by_name(known: Any) -> Mapping[str, Any]:
    """The known values, from a mapping, the pair (a, a'b/b') or None."""
    if isinstance(known, np.ndarray):
        known = known.tolist()
    if isinstance(known, Sequence) and not isinstance(known, str) and len(known) == 2:
        return dict(zip(PHI[:2], known, strict=True))
    if not isinstance(known, Mapping | None):
        raise InputError("known must map names to values, or be the pair (a, a'b/b').")
    return known or {}


def _parametrisation(years: int, given: set[str], tied: bool, year_effects: bool) -> Model:
    """The model whose parameters include those given, with none of them known yet."""
    names = seed_bank_identifiable(years, tied=tied, year_effects=year_effects)
    if year_effects:
        if absorbed := given & set(PHI[3:]):
            raise InputError(
                f"With year effects there is no parameter {', '.join(sorted(absorbed))}: "
                "immigration and the first seeds show only in the yearly constants c₀, c₁, ... "
                "Leave it out of known."
            )
        # A known parameter is accepted even if the years are too few for Λ to depend on it.
        of_weights = TIED[:2] if tied else PHI[:3]
        unused = tuple(name for name in of_weights if name in given and name not in names)
        return Model(unused + names, years, {}, yearly_coefficients)
    if names not in (PHI, TIED) and given <= set(names):  # so few years that the c_i are free
        return Model(names, years, {}, yearly_coefficients)
    if tied:
        return Model(TIED, years, {}, tied_coefficients)
    return Model(PHI, years, {}, coefficients)


def _require_identifiable(model: Model, tied: bool) -> None:
    if not model.free.any():
        raise InputError("Every parameter is known, so there is nothing to estimate.")
    if model.rank() == model.free.sum():
        return
    known, years = model.known, model.years
    if years > 2 and not tied and "a" in known and known["a"] == known.get("a'b/b'"):
        advice = "As a = a'b/b', only the sum c₀ of bσ and b'τ shows: pass tied=True and only a."
    else:
        advice = f"With nothing known you can estimate {', '.join(seed_bank_identifiable(years))}."
    span = "1 year" if years == 1 else f"{years} years"
    raise NoEstimateError(
        f"{', '.join(model.free_names)} are not all identifiable from {span} of counts. {advice}"
    )
