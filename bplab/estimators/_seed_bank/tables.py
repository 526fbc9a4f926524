"""Tables of population by year, as arrays with a column for every year and NaN for no count."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bplab._core import inputs
from bplab._core.types import Floats
from bplab.errors import InputError


def by_year(tables: Mapping[str, Any], lengths: list[int]) -> tuple[list[Floats], int]:
    """The counts of each named table, with at least so many years, and the first column's year.

    DataFrames are matched by their labels. A table without labels follows the first that has some.
    """
    arrays = [_counts(*entry) for entry in zip(tables.values(), tables, lengths, strict=True)]
    frames = [table if hasattr(table, "columns") else None for table in tables.values()]
    for k, frame in enumerate(frames):
        if k and _same_populations(frames[0], frame):
            rows = frame.index.get_indexer(frames[0].index)  # type: ignore[union-attr]
            arrays[k] = np.where(rows[:, None] < 0, np.nan, arrays[k][rows])
    labels = [_years(frame, name) for frame, name in zip(frames, tables, strict=True)]
    if not (lead := next(filter(None, labels), None)):
        return arrays, 0
    if any(x.shape[-1] - len(lead) not in (-1, 0, 1) for x in arrays) and not all(labels):
        raise InputError("The tables must have the same years.")
    labels = [
        own or [*lead, max(lead) + 1][: x.shape[-1]] for own, x in zip(labels, arrays, strict=True)
    ]
    years = sorted({year for own in labels for year in own})
    if years[-1] - years[0] > 10 * len(years):
        raise InputError(
            f"The columns must be years, but {len(years)} of them run from {years[0]} to "
            f"{years[-1]}. Correct the labels, or pass .to_numpy() to ignore them."
        )
    for k, own in enumerate(labels):
        full = np.full((*arrays[k].shape[:-1], years[-1] - years[0] + 1), np.nan)
        full[..., [year - years[0] for year in own]] = arrays[k]
        arrays[k] = full
    return arrays, years[0]


def _counts(values: Any, name: str, length: int) -> Floats:
    try:
        return inputs.series(values, name, length)
    except InputError:
        if hasattr(values, "hidden") or not np.isnan(array := inputs.floats(values, name)).any():
            raise
    inputs.series(np.where(np.isnan(array), 0, array), name, length)
    return array


def _labelled(index: Any) -> bool:
    """Whether these are more than the numbers 0, 1, 2, ... that pandas gives by default."""
    return bool(index.name) or list(index) != list(range(len(index)))


def _same_populations(first: Any, other: Any) -> bool:
    return (
        all(x is not None and x.index.is_unique and _labelled(x.index) for x in (first, other))
        and len(other) > 0
        and other.index.isin(first.index).all()
    )


def _years(frame: Any, name: str) -> list[int]:
    """The year in each column's label, as in 2001, "2001/02", "year 3" or a date, if all have."""
    if frame is None or not _labelled(frame.columns):
        return []
    years = []
    for label in frame.columns:
        text = str(label).removesuffix(".0")
        numbers = re.findall(r"(?<!\d)\d{4}(?!\d)", text) or re.findall(r"^-\d+|\d+", text)[::-1]
        if not numbers:
            return []
        if (year := int(numbers[0])) in years:
            raise InputError(
                f"{name} has two columns for year {year}. Keep one, or pass .to_numpy() if the "
                "labels are not years."
            )
        years.append(year)
    return years
