"""Which way time runs in the counts of this chapter.

Counts by type have the shape (..., times, types). So the columns of a table are the types of one
population, where for the other estimators they would be separate series.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import dated, inputs
from bplab._core.dated import DatedCounts
from bplab._core.notes import Note, Remark
from bplab._core.steps import Step, first_unequal_step, is_time
from bplab._core.types import Floats
from bplab.errors import InputError


class RowsAsGenerations(Remark):
    """The labels of a table by type leave it in doubt that time runs down the rows."""

    text = (
        "Each row of the table was taken as a generation, and each column as a type. If time runs "
        "across the columns, pass the table's .T."
    )


class UnequalSteps(Remark):
    """The times of a table by type are out of order, or have gaps."""

    text = (
        "The table's times do not increase in equal steps. Its rows were taken as successive "
        "generations, in the order given."
    )


class RowsAsPopulations(Remark):
    """The labels of a table of sizes leave it in doubt that time runs across the columns."""

    text = (
        "Each row of the tables was taken as a population, with time running across the columns. "
        "If time runs down the rows, pass each table's .T."
    )


@dataclass(frozen=True, eq=False)
class CountsByType:
    """The vectors Z_0, ..., Z_N, with shape (..., N + 1, types). Totals count as one type."""

    values: Floats
    times: Any = None
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, z: ArrayLike) -> CountsByType:
        """Check a caller's counts by type, or one flat series of totals."""
        given = inputs.floats(z, "z")
        if given.ndim < 2:
            totals = DatedCounts.of(z, "z")
            return cls(totals.values[:, None], totals.labels)
        axes = dated.axes(z)
        values = DatedCounts.of(given if axes else z, "z", length=0).values
        if values.shape[-2] < 2 or not values.shape[-1]:
            raise InputError(
                f"z is too short: it has shape {values.shape}, and needs (..., times, types) with "
                "at least 2 times."
            )
        return cls._of_table(values, *axes) if axes else cls(values)

    @classmethod
    def _of_table(cls, values: Floats, times: Any, types: Any) -> CountsByType:
        """The rows are always the generations. The labels can only refuse that, or cast doubt."""
        if is_time(times):
            if first_unequal_step(times) is None:
                return cls(values, times)
            return cls(values, notes=(UnequalSteps(),))  # they may be counted on irregular dates
        # Numbers named "day" or "year" may be ages, and so types, if the rows are numbered too.
        if Step.of(types).known and not (_are_numbers(types) and _are_numbers(times)):
            raise InputError(
                "The columns of z are times, but z needs a row for each time and a column for each "
                "type. If its rows are types, pass z.T. If they are separate series of totals, "
                "pass z.to_numpy()[..., None]."
            )
        if is_time(types) or not _are_numbers(times):
            return cls(values, notes=(RowsAsGenerations(),))
        return cls(values, times)

    def dated(self, series: Floats) -> DatedCounts:
        """A sum of these counts over the types, with their times and notes."""
        return DatedCounts(series, self.times, notes=self.notes)


def sizes_and_exposure(sizes: ArrayLike, exposure: ArrayLike) -> tuple[DatedCounts, Floats]:
    """Check a population and its running integral, and give both with time as the last axis."""
    axes = dated.axes(sizes)
    if axes:
        counts = DatedCounts.of(inputs.floats(sizes, "sizes"), "sizes", length=0)
    else:
        counts = DatedCounts.of(sizes, "sizes")
    integral = inputs.numbers(exposure, "exposure")
    if counts.values.shape != integral.shape:
        raise InputError(
            f"sizes has shape {counts.values.shape}, but exposure has {integral.shape}."
        )
    if axes:
        counts, integral = _with_time_last(counts.values, integral, *axes)
    if _decreases(integral):
        message = "exposure is a running integral, and must not decrease."
        if axes:
            message += " If time runs down the rows, pass each table's .T."
        raise InputError(message)
    return DatedCounts.of(counts, "sizes"), integral


def _with_time_last(
    sizes: Floats, exposure: Floats, rows: Any, columns: Any
) -> tuple[DatedCounts, Floats]:
    """Time runs across, as in an array, unless only the rows are labelled as times.

    Even those may be the dates of separate experiments. The exposure cannot decrease in time, so
    it shows whether time can run down the rows at all.
    """
    if is_time(columns):
        return DatedCounts(sizes, columns, rows), exposure
    rows_are_times = is_time(rows)
    can_run_down = len(sizes) > 1 and not _decreases(exposure.T)
    if rows_are_times and can_run_down:
        return DatedCounts(sizes.T, rows, columns), exposure.T
    notes = (RowsAsPopulations(),) if rows_are_times or can_run_down else ()
    return DatedCounts(sizes, columns, rows, notes=notes), exposure


def _are_numbers(labels: Any) -> bool:
    return labels.dtype.kind in "iuf"


def _decreases(exposure: Floats) -> bool:
    return bool((np.diff(exposure) < 0).any())
