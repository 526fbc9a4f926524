"""An estimate for each step of a series."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bplab._core.estimate import Estimate, table_cells
from bplab._core.steps import label
from bplab._core.types import Floats
from bplab.errors import InputError, NoEstimateError

_ROWS_SHOWN = 8
ALIKE = "If a few cases do most of the infecting, the intervals need superspreading=k."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve(Estimate):
    """An `Estimate` whose last axis is time. It is NaN at a step that has none.

    Its intervals hold for each step alone, and not for the whole curve at once.

    Attributes
    ----------
    index : pandas.Index
        The times.
    fitted : ndarray
        The mean count that the fit gives each step, with no effect of the weekday.
    weekly : Curve or None
        For a smooth curve by day, its geometric mean over the week that ends with each day. At the
        end of a series that is much surer than the last day's value.
    """

    index: Any
    fitted: Floats
    weekly: Curve | None = None

    def to_frame(self, confidence_level: float = 0.95, method: str = "asymptotic") -> pd.DataFrame:
        """A row for each step, with the columns value, standard_error, low and high.

        The arguments are those of `confidence_interval`.
        """
        if self.value.ndim != 1:
            raise InputError("to_frame needs the curve of one series, not of a batch.")
        low, high = self.confidence_interval(confidence_level, method)
        columns = {"value": self.value, "standard_error": self.standard_error}
        return pd.DataFrame(columns | {"low": low, "high": high}, self.index)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        columns = [self.value, self.standard_error, *self.confidence_interval()]
        rows, advice = [["", self.names[0], "standard error", "95 % interval"]], []
        if (
            self._calibration
            and self.value.ndim == 1
            and (ends := self._calibrated_ends(columns[2:]))
        ):
            columns, name = columns + ends, self._calibration.name
            rows[0].append("calibrated")
            advice = [f'On these counts prefer the interval with method="calibrated": {name}.']
        series = np.stack(columns, axis=-1).reshape(-1, len(self.index), len(columns))
        first = series[0] if len(series) else np.empty((0, len(columns)))
        known = np.flatnonzero(np.isfinite(first[:, 0]))
        shown = np.linspace(0, len(known) - 1, min(len(known), _ROWS_SHOWN)).round().astype(int)
        rows += [[label(self.index, step), *table_cells(*first[step])] for step in known[shown]]
        notes = [f"{len(shown)} of {len(known):,} estimates. All are in .value and .to_frame()."]
        if len(series) != 1:
            notes = [f"The first of a batch of {len(series):,} series."]
        return rows, notes + advice + self._caveats()


def log_normal(mean: Any, variance: Any, cause: str) -> dict[str, Any]:
    """The fields of an estimate whose log has this mean and variance, if one series has any."""
    if np.ndim(mean) <= 1 and np.size(mean) and cause and np.isnan(mean).all():
        raise NoEstimateError(f"No estimate: {cause}")
    value = np.exp(mean)
    return {"value": value, "standard_error": value * np.sqrt(variance), "log_scale": True}


def with_weekly(curve: Curve, mean: Floats, variance: Floats) -> Curve:
    """A curve by day with its `weekly`, from the mean and variance of that average's log."""
    method = f"{curve.method}, over the last seven days"
    return replace(curve, weekly=replace(curve, **log_normal(mean, variance, ""), method=method))
