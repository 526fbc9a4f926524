"""The chain that is kept alive one step at a time, in which a forced count cannot be 0."""

from __future__ import annotations

import numpy as np
from scipy import special

from bplab._core.types import Floats, Mask, Values
from bplab.estimators._lagged.autoregression import Autoregression

_SERIES_BELOW = 1e-4  # for a smaller λ, 1 + λ - μ loses more digits than two terms of its series


def forced_steps(data: Autoregression) -> Mask:
    """The steps at which only the oldest cases remain, so that a count of 0 would be the end."""
    return data.weighted(np.r_[np.ones(data.order - 1), 0]) == 0


def truncated_mean(lam: Values) -> tuple[Values, Values]:
    """The mean μ = λ/(1 - exp(-λ)) of a Poisson(λ) count given that it is positive, and dμ/dλ."""
    mu = 1 / special.exprel(-lam)
    small = lam < _SERIES_BELOW
    return mu, np.where(small, 0.5 + lam / 6, mu * (1 + lam - mu) / np.where(small, 1, lam))


def conditional_mean(lam: Floats, forced: Mask) -> tuple[Floats, Floats]:
    """μ_t and its derivative μ'_t in λ_t. At a free step they are λ_t and 1."""
    mu, slope = lam.copy(), np.ones(lam.shape)
    mu[forced], slope[forced] = truncated_mean(lam[forced])
    return mu, slope
