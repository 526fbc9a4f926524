"""The growth of a series of new cases, which needs no serial interval."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bplab._core.estimate import Estimate
from bplab._core.serial import Serial
from bplab._latent import growth
from bplab._latent.reports import Reports
from bplab._latent.superspreading import Spread, spread_of
from bplab.errors import InputError
from bplab.estimators._curves.curve import ALIKE, Curve, log_normal, with_weekly

_TOO_FEW = "growth needs cases at two nearby steps at least."


def _spread(reports: Reports, serial: ArrayLike | None, k: float | None) -> Spread | None:
    if (serial is None) != (k is None):
        raise InputError(
            "Give both superspreading and serial, or neither. The serial interval says how long "
            "the luck of one case lasts, and growth has no other use for it."
        )
    return None if k is None else spread_of(Serial.of(serial), reports.step, k)


def growth_trend(
    y: ArrayLike, *, superspreading: float | None = None, serial: ArrayLike | None = None
) -> Estimate:
    """One growth factor per step for the whole series: 1.06 is a rise of 6 % a step.

    The counts are negative binomial, and the log of their mean is a line, plus an effect of the
    weekday, plus a random walk. The walk is a branching process's memory of its own noise, and a
    plain log-linear fit, which lacks it, has intervals that are far too narrow. The estimate is the
    slope's posterior mean, averaged over the sizes of the noise, the walk and the weekly pattern.

    It holds if growth was steady and a constant share of cases was seen. If the series rises and
    falls, use `growth_curve`. It takes the counts as they are: `bplab.analyse` looks for faults.

    Parameters
    ----------
    y : array_like, shape (..., steps)
        New cases. Zeros before the first are left out. Weekdays are allowed for in a Series that is
        indexed by days, and a weekday that never has a report is counted with the next.
    superspreading, serial : optional
        As for `reproduction_windows`; both or neither. They add the lasting noise of a few cases
        that do most of the infecting, which the counts alone hardly show.

    Examples
    --------
    >>> round(growth_trend([100, 121, 142, 175, 205, 251, 297]).value, 2)
    1.2
    """
    series, shape = Reports.each(y)
    spread = _spread(series[0], serial, superspreading)
    found = np.reshape([growth.fit_trend(reports, spread) for reports in series], (*shape[:-1], 2))
    fields = log_normal(found[..., 0], found[..., 1], _TOO_FEW * (len(shape) == 1))
    remark = ALIKE * (spread is None)
    return Estimate(**fields, names=("growth",), method="Steady growth per step", remark=remark)


def growth_curve(
    y: ArrayLike, *, superspreading: float | None = None, serial: ArrayLike | None = None
) -> Curve:
    """The growth factor at each step, from the step before.

    The model is that of `growth_trend`, with a slope that wanders smoothly and may jump. How far,
    how fast and where are averaged over, separately for each twelve weeks or so. Each estimate uses
    the counts on both sides of it, so the last ones are the least sure, and later counts will
    revise them. There is none before the first case, or after 14 steps without one. The
    arguments are those of `growth_trend`. The intervals are posterior ones, by either `method`.

    Examples
    --------
    >>> curve = growth_curve([2, 9, 31, 88, 240, 410, 380, 260, 150, 70, 33, 12])
    >>> bool(curve.value[2] > 2), bool(curve.value[-2] < 0.6)
    (True, True)
    """
    series, shape = Reports.each(y)
    spread = _spread(series[0], serial, superspreading)
    fits = np.stack([growth.fit_curve(reports, spread=spread) for reports in series], axis=2)
    mean, variance = (growth.Growth(*part.reshape(-1, *shape)) for part in fits)
    curve = Curve(
        **log_normal(mean.growth, variance.growth, _TOO_FEW),
        names=("growth",),
        method="Growth per step",
        remark=ALIKE * (spread is None),
        index=series[0].index,
        fitted=np.exp(mean.level),
    )
    return with_weekly(curve, mean.weekly, variance.weekly) if series[0].daily else curve
