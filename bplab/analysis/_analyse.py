"""`analyse`: the steps from a series to an answer, in order."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.serial import Serial
from bplab._core.steps import Step
from bplab._latent.reports import Reports, same_times
from bplab._latent.superspreading import spread_of
from bplab.analysis import _answer, _mending, _papers, _withheld
from bplab.analysis._result import Analysis
from bplab.errors import InputError, NoEstimateError

_GIVE = (
    "Give its mean and SD (--serial-mean and --serial-sd, or "
    "serial=bplab.serial_interval(mean, sd))."
)


def analyse(
    counts: ArrayLike,
    *,
    order: int = 2,
    serial: ArrayLike | None = None,
    confidence_level: float = 0.95,
    imported: ArrayLike | None = None,
    start: Any = None,
    as_reported: bool = False,
    superspreading: float | None = None,
) -> Analysis:
    """The growth of one series of new cases, its phases, and R if there is a serial interval.

    Faults in the reports are found and set aside first: see `Analysis.warnings`. The answer comes
    from `growth_curve`, `growth_trend` and `reproduction_curve`. After it come the estimators of
    the primer and of chapters 1, 2 and 4, which take the counts as they were reported. All the
    intervals are the calibrated ones.

    Parameters
    ----------
    counts : array_like
        One count for each of a run of equal steps. Give a Series with its dates, if it has any.
    order : int
        The number of lags of chapter 2's model.
    serial : array_like, optional
        The chances that the time from a case to one that it causes is 1, 2, ... steps, or a Series
        indexed by lag, such as `bplab.serial_interval` gives.
    confidence_level : float
        That of the intervals.
    imported : array_like, optional
        Cases that were infected elsewhere, for the same steps. `counts` are then the local ones.
    start : date or label, optional
        The first time to analyse. Earlier cases still infect, and so count towards R.
    as_reported : bool
        Whether to use every count as it stands. Faults are then named, but not set aside.
    superspreading : float, optional
        The shape k of the gamma law of a case's infectiousness: the smaller, the more a few cases
        do all the infecting. It widens the intervals for growth and R, and needs `serial`.

    Examples
    --------
    >>> round(analyse([0, 0, 100, 121, 142, 175, 205, 251, 297]).growth.value, 1)
    1.2
    """
    if isinstance(counts, pd.Series) and counts.attrs.get("withheld"):
        settings = {name: value for name, value in locals().items() if name != "counts"}
        return _withheld.analysed(counts, partial(analyse, **settings))
    values, order = inputs.series(counts, "The series", 2), inputs.integer(order, "order", 1)
    level = inputs.level(confidence_level)
    inputs.choice(as_reported, "as_reported", (False, True))
    if values.ndim != 1:
        raise InputError("analyse takes one series, not a batch or a table.")
    inputs.within_range(values.max())
    whole = (counts if isinstance(counts, pd.Series) else pd.Series(values)).astype(np.int64)
    arrivals = None if imported is None else same_times(imported, counts)
    interval = None if serial is None else Serial.of(serial)
    if whole.index.has_duplicates or whole.index.nlevels > 1:
        whole = whole.reset_index(drop=True)
    everything = Reports(values, np.ones(len(values), np.int64), whole.index, Step.of(whole.index))
    if interval:
        spread = spread_of(interval, everything.step, superspreading)
        k = None if superspreading is None else spread.k
    elif (k := superspreading) is not None:
        raise InputError(
            f"Superspreading needs a serial interval, which says when a case infects. {_GIVE}"
        )
    first = _first(whole, start)
    if not values[first:-1].any() and not (interval and arrivals is not None and arrivals.any()):
        what = "Only the last count is above 0" if values[-1] else "Every count is 0"
        raise NoEstimateError(f"No estimate: {what}, so nobody was seen to infect anybody.")

    reports, faults = _mending.mend(everything[first:], imports=arrivals is not None)
    if as_reported:
        reports, kept = everything[first:], "Nothing is set aside, as was asked."
        faults = tuple(fault._replace(remedy=fault.remedy and kept) for fault in faults)
    table = {"count": whole.iloc[first:], "used": reports.owner >= 0, "per_step": reports.rates}
    if arrivals is not None:
        table["imported"] = arrivals[first:].astype(np.int64)
    analysis = Analysis(
        *_papers.apply(
            whole.iloc[first:],
            order,
            serial,
            level,
            k,
            faulty=bool(faults),
            imports=arrivals is not None,
        ),
        level,
        superspreading=k,
        warnings=tuple(f"{fault.seen} {fault.remedy}".strip() for fault in faults),
        faults=faults,
        reports=pd.DataFrame(table).rename_axis(whole.index.name or "time"),
    )
    analysis.reports.attrs["name"] = whole.name
    analysis = _answer.with_growth(
        analysis, reports, "counts" if arrivals is None else "local cases", interval
    )
    if interval is None:
        needs = f"R needs a serial interval, since counts alone show only growth. {_GIVE}"
        return _answer.with_assumption(replace(analysis, answer=(*analysis.answer, needs)))
    # A fault among the earlier counts would spoil the infectivity too.
    reach = max(first - 28 - len(interval.weights), 0)
    earlier = everything[reach : first + 28]
    span = (earlier if as_reported or not first else _mending.mend(earlier, imports=True)[0]).span[
        : first - reach
    ]
    local = replace(everything[reach:], span=np.r_[span, reports.span])
    arrivals = None if arrivals is None else arrivals[reach:]
    return _answer.with_assumption(_answer.with_reproduction(analysis, local, arrivals, interval))


def _first(whole: pd.Series, start: Any) -> int:
    """The place of the first time that is not before `start`."""
    if start is None:
        return 0
    try:
        first = int(np.count_nonzero(whole.index < start))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"start must be a time such as {whole.index[0]}, not {start!r}.") from None
    if first > len(whole) - 2:
        raise InputError(f"At least 2 counts are needed, and start={start!r} leaves fewer.")
    return first
