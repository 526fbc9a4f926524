"""The caveats about estimates from totals, and the bias that the ancestors cause."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bplab._core.estimate import ratio
from bplab._core.notes import Doubt, Remark
from bplab._core.types import Floats, Values
from bplab.estimators._multitype.ancestors import Start

HARMFUL_BIAS = 0.5  # standard errors: such a bias takes the coverage from 0.95 to 0.92
GENERATIONS_TO_CHECK = 10  # their residuals reveal a threefold variance more often than not
_TINY = 1e-300  # stands for an estimate of 0, so that its logarithm is finite


@dataclass(frozen=True)
class AncestorBias(Remark):
    """The ancestors' term is too large for the asymptotic interval to ignore."""

    standard_errors: float  # the largest, over the series and the possible ancestors
    ancestors_unknown: bool

    def __str__(self) -> str:
        verb = "may bias" if self.ancestors_unknown else "bias"
        bound = "up to" if self.ancestors_unknown or np.ndim(self.where) else "about"
        return (
            f"Ancestors away from the stable mix {verb} the estimate by {bound} "
            f"{self.standard_errors:.1f} standard errors. The asymptotic interval ignores this: "
            'use method="calibrated".'
        )


class FewGenerations(Remark):
    """The test of fit has little power."""

    text = "The intervals rest on the model, which so few generations can hardly check."


class UnknownPhases(Remark):
    """The phases at the first time were not given."""

    text = "The calibrated interval allows for any starting phases. Pass ancestors= to narrow it."


class AssumedPhases(Remark):
    """A size and an exposure leave no residual with which to test the model."""

    text = "The intervals rest on the model's number of phases, which these data cannot check."


class LackOfFit(Doubt):
    """Pearson's statistic rejects the model, or the fit of ρ did not converge."""

    text = (
        "The counts stray further from the model than its variances allow. The calibrated "
        "interval is widened for that, but may still cover too rarely."
    )


class SensitiveToEigenvalue(Doubt):
    """A small error in the second eigenvalue would move the interval."""

    text = (
        "From totals, the calibrated interval leans on how fast the model's mix of types settles: "
        "an error of 10 % in λ/ρ would spoil it. Counts by type would avoid that."
    )


class WeaklyIdentified(Doubt):
    """ρ is confounded with the ancestors' types."""

    text = (
        "These totals can hardly tell the growth from the ancestors' types, and even the "
        "calibrated interval may cover too rarely. Pass ancestors=, or counts by type."
    )


class SynchronousDivision(Doubt):
    """The waves of division outgrow the noise, and the interval depends on their period."""

    text = (
        "With so many phases the cells keep in step, and the calibrated interval holds only if the "
        "model has their number nearly right. Without ancestors= it is wider, and safer."
    )


class ImpossibleGrowth(Doubt):
    """No birth process gives these sizes."""

    text = "A population that shrinks or starts from nothing has no calibrated interval."


def has_orphans(totals: Floats) -> Values:
    """Whether a case follows an empty generation, which no model allows."""
    return ((totals[..., :-1] == 0) & (totals[..., 1:] > 0)).any(axis=-1)


def bias(rho: Values, mix: Floats, first: int, generations: int, model: Any) -> Values:
    """The ancestors' term: Σ E|Z_{n+1}| / Σ E|Z_n| - ρ, with sums from `first` on."""
    step, means = model.mean_matrix / model.growth_rate, [mix]
    for _ in range(generations):
        means.append(means[-1] @ step)
    sizes = np.stack(means[first:], axis=-2).sum(axis=-1)  # E|Z_n|/ρⁿ
    logs = np.log(np.maximum(rho, _TINY))[..., None] * np.arange(generations - first)
    powers = special.softmax(logs, axis=-1)  # in proportion to ρⁿ, which itself may overflow
    return rho * ratio((powers * np.diff(sizes)).sum(-1), (powers * sizes[..., :-1]).sum(-1))


def ancestor_bias(bias: Values, standard_error: Values, start: Start) -> AncestorBias:
    """The remark on this bias, for the series whose asymptotic interval it harms."""
    errors = np.nan_to_num(ratio(np.abs(bias), standard_error))
    return AncestorBias(float(errors.max(initial=0)), start.unknown, where=errors > HARMFUL_BIAS)
