"""From mended reports to the growth, the phases and R."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from bplab import estimators
from bplab._core.notes import found
from bplab._core.serial import Serial, SerialBeginsWithZero
from bplab._core.types import Floats
from bplab._latent.notes import HistoryExtrapolated
from bplab._latent.reports import Reports
from bplab.analysis._phases import Phase, phases
from bplab.analysis._request import Request
from bplab.errors import NoEstimateError
from bplab.estimators import Curve, Estimate

_FEWEST_CASES = 10  # a smaller total has a Poisson error of about a third or more
# With extrapolated history, R is given only for a series of so many mean serial intervals, and of
# a week if it is daily. A shorter one would give an R that rests mostly on the extrapolation.
_FEWEST_INTERVALS = 1.5


class GrowthStatus(Enum):
    """Whether there is a latest growth, and if not, why."""

    ESTIMATED = auto()
    TOO_FEW_CASES = auto()
    OUTBREAK_OVER = auto()
    ONE_REPORT_AFTER_GAP = auto()


class ReproductionStatus(Enum):
    """Whether there is a latest R, and if not, why."""

    ESTIMATED = auto()
    NO_INFECTIVITY = auto()
    MOSTLY_EXTRAPOLATED = auto()
    NO_CURRENT_OUTBREAK = auto()


@dataclass(frozen=True, eq=False)
class GrowthFit:
    """The growth of the mended reports. `trend` is None if they both rise and fall."""

    status: GrowthStatus
    reports: Reports
    curve: Curve | None = None
    trend: Estimate | None = None
    phases: tuple[Phase, ...] = ()


@dataclass(frozen=True, eq=False)
class ReproductionFit:
    """R for the times of the analysis."""

    status: ReproductionStatus
    serial: Serial
    curve: Curve | None = None
    rests_on_history: bool = False  # whether the latest R depends on extrapolated cases
    from_lag_zero: float | None = None  # the latest R, if the interval may start at lag 0


def usable(reports: Reports) -> slice:
    """From the first report that is used to the last."""
    known = np.flatnonzero(reports.report_of >= 0)
    return slice(int(known[0]), int(known[-1]) + 1) if len(known) else slice(0, 1)


def usable_cases(reports: Reports) -> Floats:
    """The counts, with 0 for those that are set aside."""
    return np.where(reports.used, reports.counts, 0)


def last_case(reports: Reports) -> int:
    """The place of the last report that is used and has a case."""
    return int(np.flatnonzero(usable_cases(reports))[-1])


def last_estimate(curve: Curve) -> tuple[int, float, float]:
    """The place, value and standard error of a curve's last estimate; by day, over a week."""
    last, source = int(np.flatnonzero(np.isfinite(curve.value))[-1]), curve.weekly or curve
    return last, source.value[last], source.standard_error[last]


def direction(estimate: Estimate, level: float) -> int:
    """1 if the interval lies above 1, -1 if below, and otherwise 0."""
    low, high = estimate.confidence_interval(level, "calibrated")
    if low > 1:
        return 1
    return -1 if high < 1 else 0


def fit_growth(reports: Reports, request: Request) -> GrowthFit:
    """The growth curve, its phases, and one steady rate if that makes sense."""
    if usable_cases(reports).sum() < _FEWEST_CASES:
        return GrowthFit(GrowthStatus.TOO_FEW_CASES, reports)
    part = usable(reports)
    y: Any = reports[part]
    law: dict[str, Any] = {}
    if request.superspreading is not None:
        law = {"superspreading": request.superspreading, "serial": request.serial}
    try:
        curve = _reindexed(estimators.growth_curve(y, **law), reports.index)
    except NoEstimateError:
        return GrowthFit(GrowthStatus.TOO_FEW_CASES, reports)

    fit = GrowthFit(GrowthStatus.ESTIMATED, reports, curve, phases=phases(curve, reports))
    last = last_case(reports)
    if part.stop - 1 - last >= reports.zeros_to_end:
        return replace(fit, status=GrowthStatus.OUTBREAK_OVER)
    if not np.isfinite(curve.value[last]):
        return replace(fit, status=GrowthStatus.ONE_REPORT_AFTER_GAP)
    if {"growing", "falling"} <= {phase.course for phase in fit.phases}:
        return fit
    trend = estimators.growth_trend(y, **law)
    return replace(fit, trend=trend, phases=phases(curve, reports, direction(trend, request.level)))


def fit_reproduction(
    local: Reports, request: Request, serial: Serial, growth: GrowthFit
) -> ReproductionFit:
    """R. `local` may begin with history, before the times of the analysis."""
    part, index = usable(local), request.times
    y: Any = replace(local[part], history=max(len(local) - len(index) - part.start, 0))
    imported = None if request.imported is None else request.imported[-len(local) :][part]

    def curve_for(interval: Any) -> Curve | None:
        try:
            curve = estimators.reproduction_curve(
                y, interval, imported=imported, superspreading=request.superspreading
            )
        except NoEstimateError:
            return None
        curve = _reindexed(curve, index)
        return curve if np.isfinite(curve.value).any() else None

    if len(y) < 2 or (curve := curve_for(serial)) is None:
        return ReproductionFit(ReproductionStatus.NO_INFECTIVITY, serial)
    lags = len(y) * serial.lags_in(local.step)
    extrapolated = found(curve.notes, HistoryExtrapolated) is not None
    if extrapolated and (lags < _FEWEST_INTERVALS * serial.mean or (local.daily and lags < 7)):
        return ReproductionFit(ReproductionStatus.MOSTLY_EXTRAPOLATED, serial)

    from_lag_zero = None
    begins_with_zero = found(serial.notes, SerialBeginsWithZero) is not None
    if begins_with_zero and (other := curve_for(Serial(serial.weights[1:], serial.unit))):
        _, from_lag_zero, _ = last_estimate(other)
    status = ReproductionStatus.ESTIMATED
    if growth.status in (GrowthStatus.OUTBREAK_OVER, GrowthStatus.ONE_REPORT_AFTER_GAP):
        status = ReproductionStatus.NO_CURRENT_OUTBREAK
    # Later than this, cases before the series infect nobody in its last week.
    rests_on_history = extrapolated and lags <= serial.reach + 7
    return ReproductionFit(status, serial, curve, rests_on_history, from_lag_zero)


def _reindexed(curve: Curve, index: Any) -> Curve:
    """A curve for other times, with NaN where it has none."""
    at = pd.Index(curve.index).get_indexer(index)
    fields = {name: getattr(curve, name) for name in ("value", "standard_error", "fitted")}
    fields = {name: np.where(at >= 0, values[at], np.nan) for name, values in fields.items()}
    weekly = curve.weekly and _reindexed(curve.weekly, index)
    return replace(curve, **fields, index=index, weekly=weekly, _counts=None)
