"""The reproduction number through time, given a serial interval.

Given the past, the local cases of step t have the mean R_t Λ_t, where Λ_t = Σ_k w_k X_{t-k}, w is
the serial interval, and X counts both local and imported cases.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import signal, special

from bplab import _inputs
from bplab._core.reports import Reports, same_times
from bplab._core.serial import Serial
from bplab._core.steps import Step
from bplab._maths import renewal
from bplab.errors import NoEstimateError
from bplab.estimators._curve import Curve, log_normal, with_weekly
from bplab.estimators._estimate import Interval

_PRIOR_SHAPE, _PRIOR_SCALE = 1, 5
_NOBODY = "no earlier case is there to infect anybody."


def _read(serial: ArrayLike) -> Serial:
    interval = Serial.of(serial)
    if interval.doubt:
        warnings.warn(interval.doubt, stacklevel=3)
    return interval


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _GammaCurve(Curve):
    def _interval(self, level: float) -> Interval:
        shape, scale = (self.value / self.standard_error) ** 2, self.standard_error**2 / self.value
        return Interval(*(scale * special.gammaincinv(shape, (1 + s * level) / 2) for s in (-1, 1)))


def reproduction_windows(
    y: ArrayLike, serial: ArrayLike, *, window: int = 7, imported: ArrayLike | None = None
) -> Curve:
    """R over a sliding window, by the method of Cori et al. (2013), as EpiEstim computes it.

    The counts are Poisson, and R is constant within a window, with a gamma prior of shape 1 and
    scale 5. The posterior is gamma with shape 1 + Σ y_t and rate 1/5 + Σ Λ_t. Its mean is filed
    under the window's last step, and the intervals are its quantiles. There is none for a window
    that holds the first step, ends within the mean serial interval, or has no infectivity.

    The estimate lags by half a window. It allows neither for weekdays nor for overdispersion, and
    takes nothing to precede the series. `reproduction_curve` has none of these limits.

    Parameters
    ----------
    y : array_like, shape (..., steps)
        New local cases.
    serial : array_like
        The chances of the lags 1, 2, ..., or a Series indexed by lag. One in days, as from
        `bplab.serial_interval`, is converted if `y` is a Series indexed by weeks.
    window : int
        In steps.
    imported : array_like, optional
        New cases that were infected elsewhere, for the same steps. They infect, but need no cause.

    References
    ----------
    Cori, A., Ferguson, N. M., Fraser, C. and Cauchemez, S. (2013). A new framework and software to
    estimate time-varying reproduction numbers during epidemics. American Journal of Epidemiology
    178, 1505-1512.

    Examples
    --------
    >>> reproduction_windows([10, 20, 40, 80], [1], window=2).value.round(2)
    array([ nan,  nan, 2.02, 2.01])
    """
    window = _inputs.steps(window, "window", 1)
    local, interval = _inputs.series(y, "y", window + 1), _read(serial)
    index = y.index if isinstance(y, pd.Series) else pd.RangeIndex(local.shape[-1])
    cases = local if imported is None else local + same_times(imported, y)
    lags = interval.lags_in(Step.of(index))
    force = renewal.infectivity(cases, interval.chances, lags)
    seen, exposure = signal.lfilter(np.ones(window), [1, 0], [local, force])
    end = np.arange(1, len(index) + 1)
    defined = (end > window) & (end * lags > interval.mean) & (exposure > 0)
    if local.ndim == 1 and not defined.any():
        short = f"the series ends within the mean serial interval, {interval.mean:.3g} lags."
        raise NoEstimateError(f"No estimate: {short if exposure.any() else _NOBODY}")
    shape, rate = np.where(defined, _PRIOR_SHAPE + seen, np.nan), 1 / _PRIOR_SCALE + exposure
    return _GammaCurve(
        shape / rate,
        np.sqrt(shape) / rate,
        names=("R",),
        method=f"R over windows of {Step.of(index).many(window)}",
        remark=interval.doubt,
        index=index,
        fitted=shape / rate * force,
    )


def reproduction_curve(
    y: ArrayLike, serial: ArrayLike, *, imported: ArrayLike | None = None
) -> Curve:
    """A smooth R for each step, which chooses its own smoothness and dispersion.

    The counts are negative binomial with mean R_t Λ_t. log R wanders as a Gaussian process and may
    jump. Its size, speed and jumps, and the counts' noise, are averaged over by their posterior
    weights, separately for each twelve weeks or so. The intervals are posterior ones. In a Series
    that is indexed by days, the weekly pattern is taken out of both the counts and Λ.

    Each estimate uses the counts on both sides of it, so later counts will revise the last ones. If
    the first counts show that the epidemic was already under way, its earlier cases are
    extrapolated, and the estimate says so. The arguments are those of `reproduction_windows`.

    Examples
    --------
    >>> curve = reproduction_curve([100, 148, 226, 340, 505, 760, 1141], [1])
    >>> curve.value.round(1)
    array([nan, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5])
    """
    (series, shape), interval = Reports.each(y), _read(serial)
    others: list[Reports] | list[None] = [None] * len(series)
    if imported is not None:
        rows = same_times(imported, y).reshape(len(series), -1)
        others = [Reports.of(row, series[0].index) for row in rows]
    lags = interval.lags_in(series[0].step)
    fits = [
        renewal.fit_curve(*pair, interval.chances, lags)
        for pair in zip(series, others, strict=True)
    ]
    *arrays, assumed = zip(*fits, strict=True)
    mean, variance, *weekly, fitted = (np.reshape(rows, shape) for rows in arrays)
    past = "The epidemic seems to be older than the series, so its earlier cases were extrapolated."
    curve = Curve(
        **log_normal(mean, variance, _NOBODY),
        names=("R",),
        method="A smooth reproduction number",
        remark=f"{interval.doubt} {past * any(assumed)}".strip(),
        index=series[0].index,
        fitted=fitted,
    )
    return with_weekly(curve, *weekly) if series[0].daily else curve
