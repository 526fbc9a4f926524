"""The steps of a series of counts, as a regression of each count on the one before."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bplab._core.estimate import ratio
from bplab._core.types import Floats, Mask, Values


@dataclass(frozen=True, eq=False)
class Steps:
    """The counts before and after each step. Both are 0 for a step that is not counted."""

    before: Floats
    after: Floats
    counted: Mask
    partly_observed: bool = True

    def only(self, which: str) -> Steps:
        """The "odd", the "even" or all ("pooled") steps."""
        return self if which == "pooled" else self._halves[which]

    @cached_property
    def _halves(self) -> dict[str, Steps]:
        return {
            which: Steps(self.before[at], self.after[at], self.counted[at], self.partly_observed)
            for which, at in (("odd", np.s_[..., ::2]), ("even", np.s_[..., 1::2]))
        }

    def where(self, kept: Mask) -> Steps:
        """The same with only these steps counted."""
        return Steps(
            self.before * kept, self.after * kept, self.counted & kept, self.partly_observed
        )

    @cached_property
    def number(self) -> Values:
        """How many steps are counted."""
        return np.count_nonzero(self.counted, axis=-1)

    @cached_property
    def total(self) -> Values:
        """The sum of the counts before the steps."""
        return self.before.sum(axis=-1)

    @cached_property
    def mean(self) -> Values:
        """The counts after the steps, over those before."""
        return ratio(self.after.sum(axis=-1), self.total)

    def mean_by(self, scheme: str) -> Values:
        """The mean of the "odd", "even" or all ("pooled") steps, or the "average" of the halves."""
        if scheme == "average":
            return (self.only("odd").mean + self.only("even").mean) / 2
        return self.only(scheme).mean

    @cached_property
    def shared(self) -> Values:
        """The sum of the counts that end one step and begin the next."""
        return np.vecdot(self.after[..., :-1], self.counted[..., 1:])

    @cached_property
    def sizes(self) -> Floats:
        """What the variance of each step is proportional to.

        If cases are missed, both counts measure the hidden one. For two Poisson counts this size
        makes the squared residual unbiased, however small they are.
        """
        if self.partly_observed:
            return np.maximum(self.before + self.after, 1) / (1 + self.mean[..., None])
        return np.maximum(self.before, 1)

    @cached_property
    def residuals(self) -> Floats:
        """(after - mean · before)/√size."""
        return (self.after - self.mean[..., None] * self.before) / np.sqrt(self.sizes)


def neighbour_correlation(residuals: Floats) -> Values:
    """The autocorrelation at lag one, and 0 if all the residuals are."""
    products = np.vecdot(residuals[..., 1:], residuals[..., :-1])
    return np.nan_to_num(ratio(products, np.vecdot(residuals, residuals)))


def generations(z: Floats) -> Steps:
    """The steps that have parents. There are none in a series with children but no parents."""
    before, after = z[..., :-1], z[..., 1:]
    orphans = ((before == 0) & (after > 0)).any(axis=-1, keepdims=True)
    return Steps(before, after, before > 0, partly_observed=False).where(~orphans)
