"""A series of reports, each of which may hold the cases of several steps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from bplab._core import inputs
from bplab._core.steps import Step, label
from bplab._core.types import Counts, Floats, Mask
from bplab.errors import InputError

_WEEKS_CLOSED = 4  # in a row, before a weekday counts as one without reports
_CASES_MISSED = 25  # that those days would have had, in all


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start of each run of True, and the place after its end.

    >>> runs(np.array([True, False, True, True]))
    [(0, 1), (2, 4)]
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def same_times(imported: Any, y: Any) -> Floats:
    """Imported cases, checked to be for the steps of the local ones."""
    counts = inputs.series(imported, "imported", 2)
    shape = np.shape(y.counts if isinstance(y, Reports) else y)
    if counts.shape != shape:
        raise InputError(f"imported has the shape {counts.shape}, and the local cases {shape}.")
    if isinstance(imported, pd.Series) and isinstance(y, pd.Series):
        for k in np.flatnonzero(imported.index.to_numpy() != y.index.to_numpy())[:1]:
            raise InputError(
                f"imported has {label(imported.index, k)} where the local cases have "
                f"{label(y.index, k)}. They must be for the same times."
            )
    return counts


@dataclass(frozen=True, eq=False)
class Reports:
    """One series.

    `span` says how many steps' cases each count holds, ending with its own. So a Monday after a
    silent weekend has 3, and the weekend 0. Any other count with 0 is not used.
    """

    counts: Floats
    span: Counts
    index: Any
    step: Step
    history: int = 0  # the first steps, whose cases infect but are not to be explained

    @classmethod
    def each(cls, y: Any, name: str = "y") -> tuple[list["Reports"], tuple[int, ...]]:
        """The series of a batch, and its shape."""
        if isinstance(y, cls):
            return [y], y.counts.shape
        counts = inputs.series(y, name, 2)
        index = y.index if isinstance(y, pd.Series) else pd.RangeIndex(counts.shape[-1])
        if not counts.size:
            raise InputError(f"{name} is a batch with no series in it.")
        return [cls.of(row, index) for row in counts.reshape(-1, len(index))], counts.shape

    @classmethod
    def of(cls, counts: Floats, index: Any) -> "Reports":
        """From counts that have been checked. Weekdays without reports are found."""
        plain = cls(counts, np.ones(len(index), np.int64), index, Step.of(index))
        return plain.merging(plain.closed)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, part: slice) -> "Reports":
        """Some of the steps. A report that began before them is not used."""
        span = self.span[part]
        span = np.where(span > np.arange(1, len(span) + 1), 0, span)
        return Reports(self.counts[part], span, self.index[part], self.step)

    @property
    def daily(self) -> bool:
        """Whether the steps are days, so that the days of the week matter."""
        return self.step.days == 1

    @property
    def silence(self) -> int:
        """The steps without a case after which an outbreak is over, and has no growth."""
        return 4 if self.step.known and not self.daily else 14

    @property
    def used(self) -> Mask:
        """The counts that are fitted."""
        return self.span > 0

    @property
    def closed(self) -> Mask:
        """The days on which, week after week, nothing is reported although cases are many."""
        found = np.zeros(len(self), bool)
        level = ndimage.uniform_filter1d(self.counts, 7)
        for weekday in range(7 * self.daily):
            days = np.arange(weekday, len(self), 7)
            for start, stop in runs((self.counts[days] == 0) & (level[days] > 0.01)):
                enough = stop - start >= max(2, min(_WEEKS_CLOSED, len(days)))
                missed = np.median(level[days[start:stop]]) * (stop - start)
                found[days[start:stop]] = enough and missed >= _CASES_MISSED
        reported = np.flatnonzero(self.counts) % 7
        if self.daily and len(reported) >= _WEEKS_CLOSED and np.ptp(reported) == 0:
            found |= np.arange(len(self)) % 7 != reported[0]
        return found

    def merging(self, silent: Mask) -> "Reports":
        """The same, with the cases of these steps taken to be in the next report."""
        if not silent.any():
            return self
        silent = silent | (~self.used & (self.owner >= 0))
        span = np.where(silent, 0, self.span)
        for start, stop in runs(silent):
            if stop < len(span) and span[stop]:
                span[stop] = stop - start + 1
        first = int(silent.argmin())
        if first < 6 < len(span) and silent[6]:  # the first report may hold days before the series
            span[first] = 0
        return replace(self, span=span)

    def without(self, aside: Any) -> "Reports":
        """The same, with the counts at these places not used."""
        span = self.span.copy()
        span[aside] = 0
        return replace(self, span=span)

    @property
    def owner(self) -> Counts:
        """For each step, the place of the report that holds its cases, or -1."""
        ends = np.flatnonzero(self.used)
        found, spans = np.full(len(self), -1), self.span[ends]
        back = np.arange(spans.sum()) - np.repeat(spans.cumsum() - spans, spans)
        found[np.repeat(ends, spans) - back] = np.repeat(ends, spans)
        return found

    @property
    def rates(self) -> Floats:
        """The cases of each step, with a report shared equally among its steps; NaN if unknown."""
        owner = self.owner
        return np.where(owner >= 0, self.counts[owner] / np.maximum(self.span[owner], 1), np.nan)

    @property
    def near(self) -> Floats:
        """A rough and positive guess at each step's mean: a moving average."""
        known = np.flatnonzero(np.isfinite(rates := self.rates))
        filled = np.interp(np.arange(len(self)), known, rates[known])
        width = 3 if self.step.known and not self.daily else 7
        return ndimage.convolve1d(filled, np.full(width, 1 / width)) + 0.5
