"""Means of the form aθ + b, and the link between θ and the growth rate."""

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.serial import by_lag
from bplab._core.types import Floats, Values
from bplab.errors import InputError


def coefficients(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    """a and b as vectors of one length."""
    slopes, offsets = inputs.vector(a, "a"), inputs.numbers(b, "b")
    if getattr(getattr(a, "index", None), "name", None) == "lag" and not offsets.ndim:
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
