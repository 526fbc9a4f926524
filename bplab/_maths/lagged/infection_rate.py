"""Means of the form aθ + b, and the link between θ and the growth rate."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.notes import Note
from bplab._core.serial import Serial, by_lag, is_indexed_by_lag, unit_notes, unit_of
from bplab._core.steps import Step
from bplab._core.types import Floats, Values
from bplab.errors import InputError

# Coefficients whose sum is so near to 1 are taken for a serial interval, rounded for print.
_ROUNDING = 0.02


class CoefficientsWithUnit(tuple[float, ...]):
    """The a or b of a model, with the unit of the serial interval that they were made from."""

    unit: str


def with_unit(values: Iterable[float], given: ArrayLike) -> tuple[float, ...]:
    """Checked coefficients as a tuple, which keeps the unit of those that were `given`."""
    unit = _unit(given)
    if unit is None:
        return tuple(values)
    kept = CoefficientsWithUnit(values)
    kept.unit = unit
    return kept


def match_lags(a: ArrayLike, b: ArrayLike, step: Step) -> tuple[Note, ...]:
    """Refuse coefficients whose lags are not steps of the counts, and note an unknown unit."""
    slopes, offsets = coefficients(a, b)
    units = [unit for unit in (_unit(a), _unit(b)) if unit is not None]
    for unit in units:
        if Serial(slopes, unit).lags_in(step) > 1:
            raise InputError(
                f"That serial interval is in {unit}s, and these counts are by {step.name}. "
                "reproduction_curve can convert it, and this estimator cannot."
            )
    if units:
        return unit_notes(units[0], step)
    # Other coefficients come from a model of these very steps, and are not published by day.
    is_serial = len(slopes) > 1 and abs(slopes.sum() - 1) <= _ROUNDING and not offsets.any()
    return unit_notes(None, step) if is_serial else ()


def _unit(given: ArrayLike) -> str | None:
    return given.unit if isinstance(given, CoefficientsWithUnit) else unit_of(given)


def coefficients(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    """a and b as vectors of one length."""
    slopes, offsets = inputs.vector(a, "a"), inputs.numbers(b, "b")
    if is_indexed_by_lag(a) and not offsets.ndim:
        slopes = by_lag(a, "a")
    if not slopes.any():
        raise InputError("a is 0 at every lag, so θ has no effect.")
    if offsets.shape not in ((), slopes.shape):
        raise InputError(f"b must be one number, or one for each of the {len(slopes)} lags of a.")
    return slopes, offsets + np.zeros_like(slopes)


def theta(rho: Values, a: Floats, b: Floats) -> Values:
    """The θ that gives the growth rate ρ: (1 - Σ b_k ρ⁻ᵏ)/Σ a_k ρ⁻ᵏ, Pénisson's (3.5)."""
    discount = _discount(rho, len(a))
    return (1 - (discount * b).sum(axis=-1)) / (discount @ a)


def slope(rho: Values, a: Floats, b: Floats) -> Values:
    """dθ/dρ, from differentiating Σ (a_k θ + b_k) ρ⁻ᵏ = 1."""
    discount, lags = _discount(rho, len(a)), np.arange(1, len(a) + 1)
    means = np.multiply.outer(theta(rho, a, b), a) + b
    return (lags * means * discount).sum(axis=-1) / (rho * (discount @ a))


def _discount(rho: Values, order: int) -> Values:
    return np.power.outer(rho, -np.arange(1.0, order + 1))
