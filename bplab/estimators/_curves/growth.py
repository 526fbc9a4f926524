"""The growth of a series of new cases, which needs no serial interval."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bplab._core.estimate import Estimate
from bplab._core.notes import Note
from bplab._core.serial import Serial
from bplab._core.steps import Step
from bplab._latent import growth
from bplab._latent.reports import Reports
from bplab._latent.superspreading import Transmission
from bplab.errors import InputError
from bplab.estimators._curves.curve import Curve, log_normal, require_any, with_weekly
from bplab.estimators._curves.diagnostics import NoSuperspreading

_TOO_FEW = "growth needs cases at two nearby steps at least."


def growth_trend(
    y: ArrayLike, *, superspreading: float | None = None, serial: ArrayLike | None = None
) -> Estimate:
    """One growth factor per step for the whole series: 1.06 is a rise of 6 % a step.

    The counts are negative binomial, and the log of their mean is a line, plus an effect of the
    weekday, plus a random walk. The walk is there because a chance excess of cases has children
    too. A log-linear fit without it has intervals that are far too narrow. The estimate is the
    slope's posterior mean, averaged over the sizes of the noise, the walk and the weekly pattern.

    It holds if growth was steady and a constant share of cases was seen. If the series rises and
    falls, use `growth_curve`. It takes the counts as they are: `bplab.analyse` looks for faults.

    Parameters
    ----------
    y : array_like, shape (..., steps)
        New cases. Zeros before the first are left out. Weekdays are allowed for if the counts are
        indexed by days, and a weekday that never has a report is counted with the next.
    superspreading, serial : optional
        As for `reproduction_windows`; both or neither. They add the persistent noise of a few cases
        that do most of the infecting, which the counts alone hardly show.

    Examples
    --------
    >>> round(growth_trend([100, 121, 142, 175, 205, 251, 297]).value, 2)
    1.2
    """
    counts, series = Reports.read(y)
    transmission, notes = _transmission(serial, superspreading, series[0].step)
    fits = [growth.fit_trend(reports, transmission) for reports in series]
    mean, variance = np.transpose(fits).reshape(2, *counts.values.shape[:-1])

    require_any(mean, counts, _TOO_FEW)
    return Estimate(
        **log_normal(mean, variance),
        names=("growth",),
        method="Steady growth per step",
        _counts=counts,
        _notes=notes,
    )


def growth_curve(
    y: ArrayLike, *, superspreading: float | None = None, serial: ArrayLike | None = None
) -> Curve:
    """The growth factor at each step, from the step before.

    The model is that of `growth_trend`, with a slope that is a Gaussian process with jumps. Its
    hyperparameters are averaged over, separately for each twelve weeks or so. Each estimate uses
    the counts on both sides of it, so the last ones are the least precise, and later counts will
    revise them. There is none before the first case, or after 14 steps without one. The
    arguments are those of `growth_trend`. The intervals are posterior ones, by either `method`.

    Examples
    --------
    >>> curve = growth_curve([2, 9, 31, 88, 240, 410, 380, 260, 150, 70, 33, 12])
    >>> bool(curve.value[2] > 2), bool(curve.value[-2] < 0.6)
    (True, True)
    """
    counts, series = Reports.read(y)
    transmission, notes = _transmission(serial, superspreading, series[0].step)
    fits = np.stack([growth.fit_curve(each, transmission=transmission) for each in series], axis=2)
    mean, variance = (growth.Growth(*part.reshape(-1, *counts.values.shape)) for part in fits)

    require_any(mean.growth, counts, _TOO_FEW)
    curve = Curve(
        **log_normal(mean.growth, variance.growth),
        names=("growth",),
        method="Growth per step",
        index=counts.times,
        fitted=np.exp(mean.level),
        _counts=counts,
        _notes=notes,
    )
    return with_weekly(curve, mean.weekly, variance.weekly) if series[0].daily else curve


def _transmission(
    serial: ArrayLike | None, k: float | None, step: Step
) -> tuple[Transmission | None, tuple[Note, ...]]:
    """The law of superspreading, if one was given, and what was assumed."""
    if serial is None and k is None:
        return None, (NoSuperspreading(),)
    if serial is None or k is None:
        raise InputError(
            "Give both superspreading and serial, or neither. The serial interval says how long "
            "a case stays infectious, and growth has no other use for it."
        )
    interval = Serial.of(serial)
    return Transmission.of(interval, step, k), interval.notes_for(step)
