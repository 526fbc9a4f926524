"""The reproduction number through time, given a serial interval.

Given the past, the local cases of step t have the mean R_t Λ_t, where Λ_t = Σ_k w_k X_{t-k}, w is
the serial interval, and X counts both local and imported cases.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from bplab._core import inputs
from bplab._core.estimate import Interval
from bplab._core.legacy import Calibration
from bplab._core.serial import Serial
from bplab._core.steps import Step
from bplab._core.types import Floats
from bplab._latent import renewal, windows
from bplab._latent.reports import Reports, same_times
from bplab._latent.superspreading import Spread, spread_of, window_variance
from bplab.errors import NoEstimateError
from bplab.estimators._curves.curve import ALIKE, Curve, log_normal, with_weekly

_PRIOR_SHAPE, _PRIOR_SCALE = 1, 5
_SHORT = 14  # steps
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


def _fits(
    series: list[Reports], imported: Floats | None, spread: Spread
) -> list[renewal.Reproduction]:
    others: list[Reports] | list[None] = [None] * len(series)
    if imported is not None:
        others = [Reports.of(row, series[0].index) for row in imported.reshape(len(series), -1)]
    return [renewal.fit_curve(*pair, spread) for pair in zip(series, others, strict=True)]


def _window_ends(
    local: Floats,
    index: pd.Index,
    imported: Floats | None,
    spread: Spread,
    window: int,
    level: float,
) -> Floats:
    series = [Reports.of(row, index) for row in local.reshape(-1, len(index))]
    fits = _fits(series, imported, spread) if series else []
    found = np.reshape(
        [windows.ends(fit.counts, spread, window, level) for fit in fits], (-1, 2, len(index))
    )
    return found.swapaxes(0, 1).reshape(2, *local.shape)


def reproduction_windows(
    y: ArrayLike,
    serial: ArrayLike,
    *,
    window: int = 7,
    imported: ArrayLike | None = None,
    superspreading: float | None = None,
) -> Curve:
    """R over a sliding window, by the method of Cori et al. (2013), as EpiEstim computes it.

    The counts are Poisson, and R is constant within a window, with a gamma prior of shape 1 and
    scale 5. The posterior is gamma with shape 1 + Σ y_t and rate 1/5 + Σ Λ_t. Its mean is filed
    under the window's last step, and the intervals are its quantiles. There is none for a window
    that holds the first step, ends within the mean serial interval, or has no infectivity.

    That interval allows neither for weekdays nor for overdispersion, and takes nothing to precede
    the series. The calibrated one is Jeffreys' for a negative binomial total, with the weekly
    pattern, the noise and any earlier cases as `reproduction_curve` finds them. There is none
    while over a tenth of the infectivity may be from such cases. Both are for the window's own
    mean, Σ R_t Λ_t / Σ Λ_t, which lags behind R by half a window. `reproduction_curve` has no lag.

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
    superspreading : float, optional
        The shape k of the gamma law of a case's infectiousness, or `math.inf` if all are alike.
        The variance of a window's cases gains (R²/k) Σ X_s W_s², where W_s is the share of the
        serial interval of step s that falls in the window. That widens both intervals. Counts
        alone cannot tell it from a changing R.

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
    window = inputs.steps(window, "window", 1)
    local, interval = inputs.series(y, "y", window + 1), _read(serial)
    index = y.index if isinstance(y, pd.Series) else pd.RangeIndex(local.shape[-1])
    arrivals, step = None if imported is None else same_times(imported, y), Step.of(index)
    cases = local if arrivals is None else local + arrivals
    spread = spread_of(interval, step, superspreading)
    force = renewal.infectivity(cases, spread.chances, spread.lags)
    seen, exposure = windows.sums(np.array([local, force]), window)
    end = np.arange(1, len(index) + 1)
    defined = (end > window) & (end * spread.lags > interval.mean) & (exposure > 0)
    if local.ndim == 1 and not defined.any():
        short = f"the series ends within the mean serial interval, {interval.mean:.3g} lags."
        raise NoEstimateError(f"No estimate: {short if exposure.any() else _NOBODY}")
    shape, rate = np.where(defined, _PRIOR_SHAPE + seen, np.nan), 1 / _PRIOR_SCALE + exposure
    variance = shape + (shape / rate) ** 2 * window_variance(cases, spread, window)
    lag = (
        f"Each value is for its whole window, and so lags {step.many((window - 1) / 2)} behind R. "
        "No interval mends that."
    )
    remarks = interval.doubt, lag * (window > 1), ALIKE * (superspreading is None)
    return _GammaCurve(
        shape / rate,
        np.sqrt(variance) / rate,
        names=("R",),
        method=f"R over windows of {step.many(window)}",
        remark="\n".join(filter(None, remarks)),
        index=index,
        fitted=shape / rate * force,
        _calibration=Calibration(
            "it allows for overdispersion, weekdays and earlier cases",
            partial(_window_ends, local, index, arrivals, spread, window),
            "So few counts hardly show their noise: even the calibrated interval may be too short.",
            len(index) <= _SHORT,
        ),
    )


def reproduction_curve(
    y: ArrayLike,
    serial: ArrayLike,
    *,
    imported: ArrayLike | None = None,
    superspreading: float | None = None,
) -> Curve:
    """A smooth R for each step, which chooses its own smoothness and dispersion.

    The counts are negative binomial with mean R_t Λ_t. log R wanders as a Gaussian process and may
    jump. Its size, speed and jumps, and the counts' noise, are averaged over by their posterior
    weights, separately for each twelve weeks or so. The intervals are posterior ones. In a Series
    that is indexed by days, the weekly pattern is taken out of both the counts and Λ.

    Each estimate uses the counts on both sides of it, so later counts will revise the last ones. If
    the first counts show that the epidemic was already under way, its earlier cases are
    extrapolated, and the estimate says so. The arguments are those of `reproduction_windows`.
    With `superspreading`, the luck of each step's cases is a further term in the log means of all
    the steps that they infect. The calibrated interval is the same as the default one.

    Examples
    --------
    >>> curve = reproduction_curve([100, 148, 226, 340, 505, 760, 1141], [1])
    >>> curve.value.round(1)
    array([nan, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5])
    """
    (series, shape), interval = Reports.each(y), _read(serial)
    arrivals = None if imported is None else same_times(imported, y)
    fits = _fits(series, arrivals, spread_of(interval, series[0].step, superspreading))
    *arrays, counts = zip(*fits, strict=True)
    mean, variance, *weekly, fitted = (np.reshape(rows, shape) for rows in arrays)
    older = any(each.assumed_a_past for each in counts)
    remarks = interval.doubt, renewal.OLDER * older, renewal.QUICK, ALIKE * (superspreading is None)
    curve = Curve(
        **log_normal(mean, variance, _NOBODY),
        names=("R",),
        method="A smooth reproduction number",
        remark="\n".join(filter(None, remarks)),
        index=series[0].index,
        fitted=fitted,
    )
    return with_weekly(curve, *weekly) if series[0].daily else curve
