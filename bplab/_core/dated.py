"""Counts with their times and groups: where the estimators take pandas in, and give it back.

The estimators work on arrays whose last axis is time. `DatedCounts.of` strips the labels from a
Series or a DataFrame and keeps them, so that the results can be labelled again.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bplab._core import inputs, printing
from bplab._core.notes import Note, Remark
from bplab._core.orientation import orientation
from bplab._core.steps import Step, first_unequal_step, is_time, label, runs_backwards
from bplab._core.types import Floats, Values
from bplab.errors import InputError


@dataclass(frozen=True)
class UnevenTimes(Remark):
    """The labels of the steps have a gap, or start again."""

    before: str
    after: str
    text = (
        "The times do not increase in equal steps: {before} is followed by {after}. The counts "
        "were taken as successive steps, in the order given. If some are missing, fill the gaps."
    )


@dataclass(frozen=True, eq=False)
class DatedCounts:
    """One series of counts, or a batch of them.

    Attributes
    ----------
    values : ndarray, shape (..., steps)
    labels : pandas.Index or None
        The times, if the counts came with any.
    groups : pandas.Index or None
        The name of each series, if they came in a table.
    name : object
        That of a single series, or None.
    notes : tuple of Note
        What was assumed in reading them.
    anonymous : bool
        Whether "too short" leaves out the argument's name, for a reader who passed no argument.

    Examples
    --------
    >>> weeks = pd.date_range("2024-01-01", periods=3, freq="7D")
    >>> counts = DatedCounts.of(pd.DataFrame({"north": [1, 2, 4], "south": [9, 8, 7]}, weeks), "z")
    >>> counts.values.shape, counts.step.name, list(counts.groups)
    ((2, 3), 'week', ['north', 'south'])
    """

    values: Floats
    labels: Any = None
    groups: Any = None
    name: Any = None
    notes: tuple[Note, ...] = ()
    anonymous: bool = False

    @classmethod
    def of(cls, data: Any, argument: str, length: int = 2) -> DatedCounts:
        """Check a caller's counts, of which each series must have at least `length`.

        `argument` is what an error calls them. In an array time is the last axis. In a DataFrame
        the labels say which way it runs: see `orientation`.
        """
        counts = cls.of_any_length(data, argument)
        counts.require_length(length, argument)
        return counts

    @classmethod
    def of_any_length(cls, data: Any, argument: str) -> DatedCounts:
        """As `of`, but `require_length` is left to the caller."""
        if hasattr(data, "hidden") and not isinstance(data, pd.Series | pd.DataFrame):
            raise InputError(
                f"{argument} holds both hidden and observed counts. Pass its .observed."
            )
        if isinstance(data, cls):
            counts = data
        elif isinstance(data, pd.DataFrame):
            counts = cls._of_table(data, argument)
        elif isinstance(data, pd.Series):
            counts = cls(_whole_numbers(data, argument), data.index, name=data.name)
            if data.index.dtype.kind in "Miu":
                require_equal_steps(data.index, argument)
            counts = replace(counts, notes=_about_the_steps(data.index, argument))
        else:
            counts = cls(_whole_numbers(data, argument))
        return counts

    @classmethod
    def of_report(cls, series: pd.Series) -> DatedCounts:
        """Counts of any length, whose refusal is printed in a report or on the command line."""
        return replace(cls.of_any_length(series, "The series"), anonymous=True)

    @classmethod
    def _of_table(cls, table: pd.DataFrame, argument: str) -> DatedCounts:
        for column in table.select_dtypes(["datetime", "datetimetz"]):
            raise InputError(
                f"The column {column!r} of {argument} holds dates, and not counts. Make it the "
                f"index, with .set_index({column!r})."
            )
        down, notes = orientation(table.index, table.columns)
        if down:
            table = table.T
            require_equal_steps(table.columns, argument)
        try:
            values = _whole_numbers(table, argument)
        except InputError:  # the same fault, named by its series and its time
            for group, series in table.iterrows():
                _whole_numbers(series, f"{argument}, series {printing.time(group)},")
            raise
        if uneven := _about_the_steps(table.columns, argument):
            return cls(values, groups=table.index, notes=(*notes, *uneven))
        return cls(values, table.columns, table.index, notes=notes)

    def require_length(self, length: int, argument: str) -> None:
        """Refuse series of fewer than `length` counts."""
        shape = self.values.shape
        if shape and shape[-1] >= length:
            return
        needed = "at least 1 count is" if length == 1 else f"at least {length} counts are"
        if len(shape) == 1:
            subject = "it" if self.anonymous else argument
            raise InputError(
                f"The series is too short: {needed} needed, and {subject} has {shape[0]}."
            )
        found = f"has {shape[-1]}" if shape else "is a single number"
        raise InputError(
            f"{argument} is too short: {needed} needed along its last axis, which "
            f"is time, and it {found}."
        )

    def __len__(self) -> int:
        return self.values.shape[-1]

    def __getitem__(self, steps: slice) -> DatedCounts:
        """Some of the steps."""
        labels = None if self.labels is None else self.labels[steps]
        return replace(self, values=self.values[..., steps], labels=labels)

    @property
    def times(self) -> Any:
        """The labels of the steps, or else their numbers from 0."""
        return pd.RangeIndex(len(self)) if self.labels is None else self.labels

    @property
    def step(self) -> Step:
        """The length of a step, as far as the times show it."""
        return Step.of(self.labels)

    def time_name(self, position: int) -> str:
        """One step as a sentence has it: "2020-03-01", or "day 12"."""
        return label(self.times, position)

    def next_times(self, steps: int) -> Any:
        """The labels of so many steps after the last, or None if the counts have no times."""
        if self.labels is None or len(self) < 2 or not is_time(self.labels):
            return None
        if first_unequal_step(self.labels) is not None:
            return None
        return _continued(self.labels, steps)


def group_names(counts: DatedCounts | None, size: int) -> list[str]:
    """What to call the first `size` series of a batch in print."""
    if counts is None or counts.groups is None:
        return [f"series {k}" for k in range(size)]
    return [label(counts.groups, k, unnamed="series") for k in range(size)]


def table(columns: Mapping[str, Values], rows: Any, counts: DatedCounts | None = None) -> Any:
    """A DataFrame of results, with these rows for each series of a batch.

    Each column has the shape (..., rows), or one that flattens to it. For a batch, the outer level
    of the index is the name of the series in `counts`, or else its number.
    """
    flat = {name: np.ravel(values) for name, values in columns.items()}
    series = math.prod(np.shape(next(iter(columns.values())))) // len(rows)
    groups = None if counts is None else counts.groups
    if groups is None and series == 1:
        return pd.DataFrame(flat, rows)
    outer = pd.RangeIndex(series) if groups is None else groups.to_flat_index()
    names = ["series" if outer.name is None else outer.name, rows.name]
    return pd.DataFrame(flat, pd.MultiIndex.from_product([outer, rows], names=names))


def index(labels: Sequence[Any], name: str) -> Any:
    """Named labels for the rows of a `table`."""
    return pd.Index(labels, name=name)


def axes(data: Any) -> tuple[Any, Any] | None:
    """The labels of a DataFrame's rows and of its columns, or None for anything else."""
    return (data.index, data.columns) if isinstance(data, pd.DataFrame) else None


def require_equal_steps(times: Any, argument: str) -> None:
    """Refuse gaps or disorder in an index of times."""
    if (k := first_unequal_step(times)) is not None:
        raise InputError(
            f"The times of {argument} must increase in equal steps, but {times[k]} is followed by "
            f"{times[k + 1]}. Sort them and fill the gaps, or pass .to_numpy() to ignore them."
        )


def _about_the_steps(times: Any, argument: str) -> tuple[Note, ...]:
    """A note of a gap, which may be meant, as for working days. Newest first is refused."""
    if runs_backwards(times):
        require_equal_steps(times, argument)
    if not is_time(times) or (k := first_unequal_step(times)) is None:
        return ()
    return (UnevenTimes(printing.time(times[k]), printing.time(times[k + 1])),)


def _whole_numbers(data: Any, argument: str) -> Floats:
    return inputs.numbers(data, argument, high=2.0**64, whole=True)


def _continued(times: Any, steps: int) -> Any:
    ahead = np.arange(1, steps + 1)
    if isinstance(times, pd.PeriodIndex):
        stride = (times[-1] - times[-2]).n
        return pd.PeriodIndex([times[-1] + int(k) * stride for k in ahead], name=times.name)
    if times.dtype.kind in "iufm":
        return pd.Index(times[-1] + ahead * (times[-1] - times[-2]), name=times.name)
    dates = pd.DatetimeIndex(times)
    before, last = dates[-2:].tz_localize(None)  # on the clock, whatever the season
    if months := {"month": 1, "quarter": 3, "year": 12}.get(Step.of(dates).name):
        found = pd.DatetimeIndex([last + pd.DateOffset(months=months * int(k)) for k in ahead])
        if last.is_month_end and before.is_month_end:
            found += pd.offsets.MonthEnd(0)
    elif (dates == dates.normalize()).all():
        found = pd.DatetimeIndex(last + ahead * (last - before))
    else:  # steps of hours are equal in elapsed time
        return pd.DatetimeIndex(dates[-1] + ahead * (dates[-1] - dates[-2]), name=times.name)
    return found.tz_localize(dates.tz, nonexistent="shift_forward").rename(times.name)
