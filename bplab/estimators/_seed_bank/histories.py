"""The counts of a survey in which some are missing, from each population's own year 0."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values

# In one likelihood. More would fit counts that follow more latent ones, in more time and memory.
_MOST_TERMS = 4_000_000
_TAIL = (
    6  # a latent count is summed to 6 (√mean + 1) above its mean, where a Poisson tail is < 1e-8
)


@dataclass(frozen=True, eq=False)
class Histories:
    """Counts of shape (surveys, populations, years), from each population's own year 0.

    NaN is for what is missing or not used. A missing count of flowering plants is *latent* if a
    later count of rosettes depends on it.
    """

    rosettes: Floats
    flowering: Floats
    first: Counts  # the column of the original table that is each population's year 0

    @classmethod
    def aligned(cls, rosettes: Floats, flowering: Floats, common_start: bool) -> Self:
        """Year 0 is a population's first with any count, or else the survey's."""
        years = rosettes.shape[-1]
        r, f = (_padded(x, 2 * years) for x in (rosettes, flowering))
        counted = ~(np.isnan(r) & np.isnan(f))
        if common_start:
            counted |= counted.any(axis=1, keepdims=True)
        first = counted.argmax(axis=2)
        columns = first[..., None] + np.arange(years)
        return cls(np.take_along_axis(r, columns, 2), np.take_along_axis(f, columns, 2), first)

    def within(self, years: int) -> Self:
        """What can be fitted of so many years, after as many latent counts as can be summed over.

        One for each population is always allowed.
        """
        missing = np.isnan(self.flowering)
        missing_before = missing.cumsum(axis=2) - missing
        usable = self.seen & (np.arange(self.years) < years)
        for most in range(missing_before[usable].max(initial=1), 0, -1):
            used = usable & (missing_before <= most)
            width = np.nonzero(used)[2].max(initial=0) + 1
            kept = type(self)(
                np.where(used, self.rosettes, np.nan)[..., :width],
                np.where(followed(used), self.flowering, np.nan)[..., :width],
                self.first,
            )
            if kept.terms <= _MOST_TERMS:
                break
        return kept

    @property
    def years(self) -> int:
        """The number of columns."""
        return self.rosettes.shape[2]

    @property
    def seen(self) -> Mask:
        """Where there is a count of rosettes."""
        return ~np.isnan(self.rosettes)

    @property
    def start(self) -> Counts:
        """For each survey, the earliest year 0 of a population with a count of rosettes."""
        return self.first.min(axis=1, where=self.seen.any(axis=2), initial=self.years)

    @property
    def late(self) -> Mask:
        """The populations with a count of rosettes whose year 0 is later than that."""
        return self.seen.any(axis=2) & (self.first > self.start[:, None])

    @property
    def needed(self) -> Mask:
        """The counts of flowering plants, missing or not, that a count of rosettes follows."""
        return followed(self.seen)

    @property
    def latent(self) -> Mask:
        """Those of them that are missing."""
        return self.needed & np.isnan(self.flowering)

    @property
    def flowering_chance(self) -> Floats:
        """Roughly the share of rosettes that flower, for each survey."""
        both = ~np.isnan(self.rosettes + self.flowering)
        r, f = (x.sum(axis=(1, 2), where=both) for x in (self.rosettes, self.flowering))
        return (f + 0.5) / (r + 1)

    @property
    def support_sizes(self) -> Floats:
        """How many values, from 0 up, each latent count is summed over; 1 for other counts."""
        sizes = np.fmax(self.flowering, self.flowering_chance[:, None, None] * self.rosettes)
        usual = np.nansum(sizes, axis=1) / np.maximum((sizes >= 0).sum(axis=1), 1)
        size = np.fmax(np.fmax.reduce(sizes, axis=2, keepdims=True), usual[:, None])
        largest = np.fmin(np.ceil(size + _TAIL * np.sqrt(size) + _TAIL), self.rosettes)
        return np.where(self.latent, largest + 1, 1)

    @property
    def terms(self) -> float:
        """The number of terms in the largest survey's marginal likelihood."""
        logs = np.minimum(np.log(self.support_sizes).sum(axis=2), 100)  # so as not to overflow
        return float(np.exp(logs).sum(axis=1).max()) * self.years

    def restored(self, values: Floats, years: int) -> Floats:
        """Values for the fitted counts of rosettes, back in the columns of the original table."""
        values = _padded(np.where(np.isnan(self.rosettes), np.nan, values), 2 * years)
        return np.take_along_axis(values, np.arange(years) - self.first[..., None], axis=2)


def followed(seen: Values) -> Mask:
    """Whether a later year is seen."""
    return seen.cumsum(axis=-1) < seen.sum(axis=-1, keepdims=True)


def _padded(x: Floats, years: int) -> Floats:
    return np.pad(x, ((0, 0), (0, 0), (0, years - x.shape[2])), constant_values=np.nan)
