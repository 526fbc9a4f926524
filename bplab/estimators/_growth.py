"""The growth of a series of new cases, with no serial interval."""

import numpy as np
from numpy.typing import ArrayLike

from bplab._core.reports import Reports
from bplab._maths import growth
from bplab.estimators._curve import Curve, log_normal, with_weekly
from bplab.estimators._estimate import Estimate

_TOO_FEW = "growth needs cases at two nearby steps at least."


def growth_trend(y: ArrayLike) -> Estimate:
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

    Examples
    --------
    >>> round(growth_trend([100, 121, 142, 175, 205, 251, 297]).value, 2)
    1.2
    """
    series, shape = Reports.each(y)
    found = np.reshape([growth.fit_trend(reports) for reports in series], (*shape[:-1], 2))
    fields = log_normal(found[..., 0], found[..., 1], _TOO_FEW * (len(shape) == 1))
    return Estimate(**fields, names=("growth",), method="Steady growth per step")


def growth_curve(y: ArrayLike) -> Curve:
    """The growth factor at each step, from the step before.

    The model is that of `growth_trend`, with a slope that wanders smoothly and may jump. How far,
    how fast and where are averaged over, separately for each twelve weeks or so. Each estimate uses
    the counts on both sides of it, so the last ones are the least sure, and later counts will
    revise them. There is none before the first case, or after 14 steps without one.

    Examples
    --------
    >>> curve = growth_curve([2, 9, 31, 88, 240, 410, 380, 260, 150, 70, 33, 12])
    >>> bool(curve.value[2] > 2), bool(curve.value[-2] < 0.6)
    (True, True)
    """
    series, shape = Reports.each(y)
    fits = np.stack([growth.fit_curve(reports) for reports in series], axis=2)
    mean, variance = (growth.Growth(*part.reshape(-1, *shape)) for part in fits)
    curve = Curve(
        **log_normal(mean.growth, variance.growth, _TOO_FEW),
        names=("growth",),
        method="Growth per step",
        index=series[0].index,
        fitted=np.exp(mean.level),
    )
    return with_weekly(curve, mean.weekly, variance.weekly) if series[0].daily else curve
