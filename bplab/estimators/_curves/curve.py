"""An estimate for each step of a series."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bplab._core.dated import DatedCounts, group_names
from bplab._core.estimate import Estimate, table_cells
from bplab._core.signatures import public_signature
from bplab._core.steps import label
from bplab._core.types import Floats, Values
from bplab.errors import NoEstimateError

# A print is a glance at the curve: so many rows, which the first series of a table share.
_ROWS_SHOWN, _SERIES_SHOWN = 8, 4


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve(Estimate):
    """An `Estimate` whose last axis is time. It is NaN at a step that has none.

    Its intervals hold for each step alone, and not for the whole curve at once. `to_frame` has
    a row for each step, under the name of each series if there are several.

    Attributes
    ----------
    index : pandas.Index
        The times.
    fitted : ndarray
        The mean count that the fit gives each step, with no effect of the weekday.
    weekly : Curve or None
        For a smooth curve by day, its geometric mean over the week that ends with each day. At the
        end of a series that has a much smaller error than the last day's value.
    """

    index: Any
    fitted: Floats
    weekly: Curve | None = None

    def _rows(self) -> Any:
        return self.index

    def _advice(self) -> list[str]:
        """What to print about the choice of interval."""
        return []

    def _table(self) -> tuple[list[list[str]], list[str]]:
        columns = [self.value, self.standard_error, *self.confidence_interval()]
        series = np.stack(columns, axis=-1).reshape(-1, len(self.index), len(columns))
        rows = [["", self.names[0], "standard error", "95 % interval"]]
        if self._counts is not None and self._counts.groups is not None:
            shown = series[:_SERIES_SHOWN]
            for group, each in zip(group_names(self._counts, len(shown)), shown, strict=True):
                own = self._some_rows(each, _ROWS_SHOWN // len(shown))
                rows += [[f"{group}, {time}", *cells] for time, *cells in own]
                if not own:
                    rows.append([group, *table_cells(*each[-1])])
            extent = (
                f"Some steps of {len(shown)} of a batch of {len(series):,} series. "
                "All are in .value and .to_frame()."
            )
        elif len(series) == 1:
            rows += self._some_rows(series[0], _ROWS_SHOWN)
            known = np.isfinite(self.value).sum()
            extent = f"{len(rows) - 1} of {known:,} estimates. All are in .value and .to_frame()."
        else:
            for first in series[:1]:
                rows += self._some_rows(first, _ROWS_SHOWN)
            extent = f"The first of a batch of {len(series):,} series."
        return rows, [extent, *self._advice(), *self._caveats()]

    def _some_rows(self, numbers: Floats, most: int) -> list[list[str]]:
        """Evenly spaced rows of one series, from its first estimate to its last."""
        known = np.flatnonzero(np.isfinite(numbers[:, 0]))
        shown = np.linspace(0, len(known) - 1, min(len(known), most)).round().astype(int)
        return [[label(self.index, step), *table_cells(*numbers[step])] for step in known[shown]]


def log_normal(mean: Values, variance: Values) -> dict[str, Any]:
    """The fields of an estimate whose log has this mean and variance."""
    value = np.exp(mean)
    return {"value": value, "standard_error": value * np.sqrt(variance), "log_scale": True}


def require_any(values: Values, counts: DatedCounts, cause: str) -> None:
    """Raise if a single series has no estimate at all. In a batch, NaN is the answer."""
    if counts.values.ndim == 1 and np.isnan(values).all():
        raise NoEstimateError(f"No estimate: {cause}")


def with_weekly(curve: Curve, mean: Floats, variance: Floats) -> Curve:
    """A curve by day with its `weekly`, from the mean and variance of that average's log."""
    method = f"{curve.method}, over the last seven days"
    return replace(curve, weekly=replace(curve, **log_normal(mean, variance), method=method))
