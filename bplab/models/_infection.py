"""Lagged Poisson processes whose means depend on one infection parameter: Pénisson (2010)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Floats
from bplab._maths.lagged import infection_rate
from bplab.errors import InputError
from bplab.models._lagged import Lagged
from bplab.models._multitype_limits import Regime


class GrowthConstants(NamedTuple):
    """The constants of Theorem 3.11. C₁ is NaN unless λ² < ρ, and C₂ unless λ² = ρ."""

    regime: Regime
    c0: float
    c1: float
    c2: float


def weibull_incubation(shape: float, mode: float, lags: int) -> Floats:
    """P(k - 1 < incubation ≤ k) for k = 1, ..., lags, under the Weibull law of this shape and mode.

    >>> print(weibull_incubation(3.84, 7.46, 9).round(2))
    [0.   0.   0.02 0.04 0.08 0.13 0.17 0.18 0.16]
    """
    shape = inputs.real(shape, "shape", 1, 100, above=True)
    years = np.arange(inputs.steps(lags, "lags", 1) + 1) / inputs.real(mode, "mode", above=True)
    return -np.diff(np.exp(-(shape - 1) / shape * years**shape))


@dataclass(frozen=True)
class Infection:
    """The family of lagged Poisson processes with means Ψ_k = a_k θ + b_k (3.1).

    Parameters
    ----------
    a : sequence of float
        For each lag, the cases that one unit of θ causes. With a serial interval for `a` and
        b = 0, θ is the reproduction number. The interval's unit stays with `.a`, so that the
        estimators refuse it for counts in another.
    b : sequence of float, or one number for all lags
        For each lag, the cases that arise whatever θ is.

    References
    ----------
    Pénisson, S. (2010). Estimation of the infection parameter in the different phases of an
    epidemic modeled by a branching process. Preprint 2010/01, Universität Potsdam.

    Examples
    --------
    >>> family = Infection(a=[0.1, 0.1], b=[0, 0.5])
    >>> family.critical, family.at(2).means.tolist()
    (2.5, [0.2, 0.7])
    """

    a: Sequence[float]
    b: Sequence[float] | float = 0.0

    def __post_init__(self) -> None:
        a, b = infection_rate.coefficients(self.a, self.b)
        inputs.store(
            self,
            a=infection_rate.with_unit(a.tolist(), self.a),
            b=infection_rate.with_unit(b.tolist(), self.b),
        )

    @classmethod
    def seir(cls, survival: ArrayLike, incubation: ArrayLike, vertical: float) -> Infection:
        """The family (2.10), in which θ is the number that a case infects horizontally.

        a_k = P(k) (S_{k+1} + S_{k+2} + ...)/ΣS, and b_k = vertical · P(k) S_{k+1}/ΣS.

        Parameters
        ----------
        survival : array_like
            S_1, S_2, ...: the chance of living to each age, up to the largest.
        incubation : array_like
            P(1), P(2), ...: the chance of each incubation time. It needs one entry fewer than
            `survival`; nobody lives through a longer one.
        vertical : float
            The chance that an infectious mother infects her newborn.
        """
        s, p = inputs.vector(survival, "survival"), inputs.vector(incubation, "incubation")
        if len(s) < 2 or not 0 < s[0] <= 1 or (np.diff(s) > 0).any():
            raise InputError("survival must be two or more probabilities that do not increase.")
        if len(p) < len(s) - 1 or p.sum() > 1 + 1e-8:
            raise InputError(
                f"incubation must be {len(s) - 1} or more probabilities with a sum of at most 1."
            )
        share = p[: len(s) - 1] / s.sum()
        b = inputs.real(vertical, "vertical", high=1) * s[1:] * share
        return cls((np.cumsum(s[:0:-1])[::-1] * share).tolist(), b.tolist())

    @property
    def critical(self) -> float:
        """θ_crit = (1 - Σb)/Σa, at which R = 1. It is negative if b alone sustains the epidemic."""
        return float(infection_rate.theta(1.0, np.array(self.a), np.array(self.b)))

    def at(self, theta: float) -> Lagged:
        """The process with this value of θ."""
        return Lagged.poisson(inputs.real(theta, "theta", high=1e9) * np.array(self.a) + self.b)

    def growth_constants(self, theta: float) -> GrowthConstants:
        """The regime and constants of the estimator of θ from the growth rate, at a θ > θ_crit.

        C₀ is the squared slope of θ against ρ (3.69). C₁ and C₂ are the limit variances of the
        total-size estimator of ρ, as in `Multitype.total_size_variance`.
        """
        process = self.at(theta).as_multitype()
        regime = process.regime
        slope = infection_rate.slope(process.growth_rate, np.array(self.a), np.array(self.b))
        c1, c2 = (
            process.total_size_variance if regime is case else math.nan
            for case in (Regime.SMALL, Regime.BOUNDARY)
        )
        return GrowthConstants(regime, float(slope**2), c1, c2)
