"""Means of the form aθ + b, and the link between θ and the growth rate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.notes import Note, Remark
from bplab._core.serial import by_lag, days_in_a_lag, lags_in
from bplab._core.steps import Step
from bplab._core.types import Floats, Values
from bplab.errors import InputError


@dataclass(frozen=True)
class LagUnitAssumed(Remark):
    """A serial interval has no unit, and the counts are not by day, which is the usual one."""

    step: str
    text = (
        "The serial interval in a has no unit, so its lags were taken as {step}s, like the counts. "
        "If they are days this estimate is wrong: use reproduction_curve, with serial_interval."
    )


class TimedCoefficients(tuple[float, ...]):
    """The a or b of a model, with the unit of the serial interval that they were made from."""

    days: int  # in one lag


def with_unit(values: Iterable[float], given: ArrayLike) -> tuple[float, ...]:
    """Checked coefficients as a tuple, which keeps the unit of those that were `given`."""
    days = _days_in_a_lag(given)
    if days is None:
        return tuple(values)
    timed = TimedCoefficients(values)
    timed.days = days
    return timed


def match_lags(a: ArrayLike, b: ArrayLike, step: Step) -> tuple[Note, ...]:
    """Refuse coefficients whose lags are not steps of the counts, and note where it is in doubt."""
    for days in map(_days_in_a_lag, (a, b)):
        if days is not None and lags_in(step, days) > 1:
            raise InputError(
                f"That serial interval is in {Step.of_days(days).name}s, and these counts are by "
                f"{step.name}. reproduction_curve can convert it, and this estimator cannot."
            )
    if _indexed_by_lag(a) and _days_in_a_lag(a) is None and step.known and step.days != 1:
        return (LagUnitAssumed(step.name),)
    return ()


def _days_in_a_lag(given: ArrayLike) -> int | None:
    return given.days if isinstance(given, TimedCoefficients) else days_in_a_lag(given)


def _indexed_by_lag(a: ArrayLike) -> bool:
    return getattr(getattr(a, "index", None), "name", None) == "lag"


def coefficients(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    """a and b as vectors of one length."""
    slopes, offsets = inputs.vector(a, "a"), inputs.numbers(b, "b")
    if _indexed_by_lag(a) and not offsets.ndim:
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
