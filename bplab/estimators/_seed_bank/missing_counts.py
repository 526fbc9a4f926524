"""Which counts of a survey with holes can be fitted, and the words that say so."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from bplab._core.types import Counts, Floats, Mask, Values

_MOST_TERMS = 4_000_000  # in one likelihood, before a population's later gaps are given up


@dataclass(frozen=True, eq=False)
class Histories:
    """Counts of shape (surveys, populations, years), from each population's own year 0.

    NaN is for what is missing or not used. A *gap* is a missing count of flowering plants on which
    a later count of rosettes depends.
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
        """What can be fitted of so many years: with as many gaps as can be summed over, or one."""
        unknown = np.isnan(self.flowering)
        earlier = unknown.cumsum(axis=2) - unknown
        usable = ~np.isnan(self.rosettes) & (np.arange(unknown.shape[2]) < years)
        for gaps in range(earlier[usable].max(initial=1), 0, -1):
            used = usable & (earlier <= gaps)
            width = np.nonzero(used)[2].max(initial=0) + 1
            kept = type(self)(
                np.where(used, self.rosettes, np.nan)[..., :width],
                np.where(_followed(used), self.flowering, np.nan)[..., :width],
                self.first,
            )
            if kept.terms <= _MOST_TERMS:
                break
        return kept

    @property
    def needed(self) -> Mask:
        """The counts of flowering plants, missing or not, that a count of rosettes follows."""
        return _followed(~np.isnan(self.rosettes))

    @property
    def gaps(self) -> Mask:
        """Those of them that are missing."""
        return self.needed & np.isnan(self.flowering)

    @property
    def share(self) -> Floats:
        """Roughly the share of rosettes that flower, for each survey."""
        both = ~np.isnan(self.rosettes + self.flowering)
        r, f = (x.sum(axis=(1, 2), where=both) for x in (self.rosettes, self.flowering))
        return (f + 0.5) / (r + 1)

    @property
    def choices(self) -> Floats:
        """How many values, from 0 up, each gap can take with more than a negligible chance."""
        sizes = np.fmax(self.flowering, self.share[:, None, None] * self.rosettes)
        usual = np.nansum(sizes, axis=1) / np.maximum((sizes >= 0).sum(axis=1), 1)
        size = np.fmax(np.fmax.reduce(sizes, axis=2, keepdims=True), usual[:, None])
        largest = np.fmin(np.ceil(size + 6 * np.sqrt(size) + 6), self.rosettes)
        return np.where(self.gaps, largest + 1, 1)

    @property
    def terms(self) -> float:
        """The size of the largest survey's likelihood, with its gaps filled in every way."""
        ways = np.exp(np.minimum(np.log(self.choices).sum(axis=2), 100))
        return float(ways.sum(axis=1).max()) * self.rosettes.shape[2]

    def restored(self, values: Floats, years: int) -> Floats:
        """Values for the fitted counts of rosettes, back in the columns of the original table."""
        values = _padded(np.where(np.isnan(self.rosettes), np.nan, values), 2 * years)
        return np.take_along_axis(values, np.arange(years) - self.first[..., None], axis=2)


def account(whole: Histories, kept: Histories, years: int, origin: int) -> list[str]:
    """What a fit made of the holes. It took `years` years at most; column 0 is year `origin`."""
    seen, used = ~np.isnan(whole.rosettes), ~np.isnan(kept.rosettes)
    present, too_late = seen.any(axis=2), seen[..., years:].sum()
    start = whole.first.min(axis=1, where=present, initial=seen.shape[2], keepdims=True)
    counted = (whole.restored(whole.rosettes, seen.shape[2]) >= 0).any(axis=(0, 1))
    skipped = np.flatnonzero(~counted & _followed(counted) & (counted.cumsum() > 0)) + origin
    missing = ~seen & (whole.needed | ~np.isnan(whole.flowering))
    facts = {
        "Populations left out, as they have no count of rosettes: {}.": (~present).sum(),
        "Missing counts of rosettes, each of which costs only its own term: {}.": missing.sum(),
        "Missing counts of flowering plants, summed over: {}. This assumes that a rosette has the "
        "same chance to flower in all populations and years.": kept.gaps.sum(),
        "Counts of rosettes left out, as they follow too many missing counts of flowering plants "
        "to sum over: {}.": seen.sum() - used.sum() - too_late,
        f"Counts of rosettes left out, as those after a population's first {years} year"
        f"{'s' * (years > 1)} are too few to identify more: {{}}.": too_late,
        "Populations that start late: {}. Each is taken to have, in its own first year, the seeds "
        "(σ, τ) of year 0. If they were there before, uncounted, pass common_start=True.": (
            present & (whole.first > start)
        ).sum(),
    }
    return [
        f"Fitted {used.sum():,} counts of rosettes, from {used.any(axis=2).sum():,} populations.",
        *[f"Years with no count of rosettes: {', '.join(map(str, skipped))}."] * bool(skipped.size),
        *(words.format(f"{count:,}") for words, count in facts.items() if count),
    ]


def _followed(seen: Values) -> Mask:
    """Whether a later year is seen."""
    return seen.cumsum(axis=-1) < seen.sum(axis=-1, keepdims=True)


def _padded(x: Floats, years: int) -> Floats:
    return np.pad(x, ((0, 0), (0, 0), (0, years - x.shape[2])), constant_values=np.nan)
