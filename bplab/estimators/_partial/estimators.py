"""Estimators for a partially observed process: Section 2.3 of Kvitkovičová and Panaretos (2011).

The data are the detected counts Y_0, ..., Y_n. A *step* is a pair (Y_{k-1}, Y_k), odd or even as k
is. The limits hold for m > 1, conditionally on survival, as n grows.

The estimates of m are the paper's formulas, on all the counts. Zeros after the last case, and runs
of more than five, are left out of γ̂² alone. "Odd" and "even" always refer to places in the series.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.dated import DatedCounts
from bplab._core.estimate import Estimate, cause_if_missing, ratio, require, variance_estimate
from bplab._core.types import Floats, Values
from bplab.estimators._one_type.steps import Steps
from bplab.estimators._partial import intervals, zeros

# A γ² estimator averages one or two mean squares: which steps, and about which estimate of m.
_VARIANCES = {
    "odd": [("odd", "odd")],
    "even": [("even", "even")],
    "pooled": [("pooled", "pooled")],
    "crossed": [("odd", "even"), ("even", "odd")],
    "average": [("odd", "average"), ("even", "average")],
}
_VARIANCE_LENGTH = 4  # with fewer counts the divisor ⌊(n - 1)/2⌋ is 0


def partial_mean(y: ArrayLike, scheme: str = "last", *, variance: str = "average") -> Estimate:
    """Estimate the offspring mean m from detected counts.

    ========= =========================================== ==========================================
    scheme    estimate                                    standard error
    ========= =========================================== ==========================================
    "odd"     (Y_1 + Y_3 + ...) / (Y_0 + Y_2 + ...)       γ̂ / √denominator (Theorem 3.3)
    "even"    (Y_2 + Y_4 + ...) / (Y_1 + Y_3 + ...)       the same
    "last"    whichever of those two uses Y_n             the same
    "ratio"   Y_n / (Y_{n-1} + 1)                         the same (Theorem 3.4)
    "average" the mean of "odd" and "even"                nearly that of "pooled"
    "pooled"  (Y_1 + ... + Y_n) / (Y_0 + ... + Y_{n-1})   about √((γ̂² - 2θEξ) / denominator)
    ========= =========================================== ==========================================

    The paper has no limit law for the last two. Theirs follows from chapter 3, for the two types
    "missed" and "seen", and θEξ is estimated from the correlation of neighbouring residuals. That
    is noisy, so their asymptotic interval covers too rarely on short series.

    The calibrated intervals are score intervals with Student's t. For the last two schemes, which
    are far more precise, they are also profiled over θEξ. They estimate γ² in their own way,
    whatever `variance` is. Zeros after the last case, and runs of more than five, are left out of
    every estimate of γ², but never out of that of m.

    Parameters
    ----------
    y : array_like, shape (..., n + 1)
        The detected counts Y_0, ..., Y_n. An interval needs n ≥ 3.
    scheme : str
        One of the above.
    variance : str
        The scheme of `partial_variance` that gives γ̂². With "crossed" the interval covers more
        often than it claims (Table 3).

    Examples
    --------
    >>> y = [2, 3, 6, 9, 12]
    >>> partial_mean(y, "odd").value, partial_mean(y, "even").value
    (1.5, 1.5)
    """
    inputs.choice(scheme, "scheme", ("last", "odd", "even", "average", "pooled", "ratio"))
    inputs.choice(variance, "variance", _VARIANCES)
    counts = DatedCounts.of(y, "y", 3 if scheme in ("even", "average") else 2)
    y, n = counts.values, len(counts) - 1
    if scheme == "last":
        scheme = "odd" if n % 2 == 1 else "even"

    before, after = y[..., :-1], y[..., 1:]  # Y_{k-1} and Y_k, for k = 1, ..., n
    odd, even = np.s_[..., 0::2], np.s_[..., 1::2]  # k = 1, 3, ... and k = 2, 4, ...
    if scheme == "odd":
        m_hat = _ratio_of_sums(after[odd], before[odd])
    elif scheme == "even":
        m_hat = _ratio_of_sums(after[even], before[even])
    elif scheme == "average":
        m_odd = _ratio_of_sums(after[odd], before[odd])
        m_even = _ratio_of_sums(after[even], before[even])
        m_hat = (m_odd + m_even) / 2
    elif scheme == "pooled":
        m_hat = _ratio_of_sums(after, before)
    else:
        m_hat = np.where(y.any(axis=-1), y[..., n] / (y[..., n - 1] + 1), np.nan)

    fit = Estimate(m_hat, names=("m",), method=f"Partial observation, {scheme} estimator")
    return _with_errors(fit, counts, scheme, variance)


def partial_variance(y: ArrayLike, scheme: str = "average") -> Estimate:
    """Estimate γ², the variance of Y_k - mY_{k-1} for each detected case.

    Each scheme sums (Y_{k-1} + 1)(Y_k/(Y_{k-1} + 1) - m̂)² over some steps, and divides by
    ñ = ⌊(n - 1)/2⌋ for the odd steps, ⌊n/2⌋ for the even ones and n for all.

    - "odd", "even": those steps, about their own m̂. Then √ñ (γ̂² - γ²) → N(0, 2γ⁴) (Theorem 4.2),
      and the interval is taken on the log scale. It covers too rarely when n is small.
    - "pooled": all steps, about the pooled m̂.
    - "crossed", the paper's a: the mean of the odd steps about the even m̂, and the reverse.
    - "average", the paper's aa: the mean of the odd and the even steps, about the average m̂.

    Every scheme has a calibrated interval: a χ² one, in which small counts and correlated
    neighbours are worth less than a degree of freedom each. The last three schemes share theirs.
    Zeros after the last case, and runs of more than five, are left out.

    Parameters
    ----------
    y : array_like, shape (..., n + 1)
        The detected counts Y_0, ..., Y_n, with n ≥ 3.
    scheme : str
        One of the above.

    Examples
    --------
    >>> round(partial_variance([2, 3, 6, 9, 12], "even").value, 4)
    0.45
    """
    inputs.choice(scheme, "scheme", _VARIANCES)
    counts = DatedCounts.of(y, "y", _VARIANCE_LENGTH)
    steps = zeros.during_epidemic(counts.values)

    gamma2_hat = _gamma2_hat(steps, scheme)

    require(gamma2_hat, _why_no_variance(steps))
    method = f"Partial observation, {scheme} variance estimator"
    if scheme in ("odd", "even"):
        fit = variance_estimate(gamma2_hat, _divisor(steps, scheme), "γ²", method)
        interval = intervals.VarianceInterval(counts.values, scheme)
    else:
        cause = "it uses neighbouring steps, and the paper gives no limit law for it."
        fit = Estimate(gamma2_hat, names=("γ²",), method=method, no_interval=cause)
        interval = intervals.VarianceInterval(counts.values, "pooled")
    return fit._attach(*zeros.remarks(steps), _counts=counts, _calibration=interval)


def partial_residuals(y: ArrayLike, m: ArrayLike) -> Floats:
    """(Y_k - m(Y_{k-1} + 1)) / √(Y_{k-1} + 1) for k = 1, ..., n: what the γ² estimators square.

    Under the model, once counts are large, they have mean 0 and variance γ², neighbours are
    negatively correlated, and all other pairs are uncorrelated.

    Parameters
    ----------
    y : array_like, shape (..., n + 1)
        The detected counts.
    m : float or array_like, shape (...)
        The offspring mean, true or estimated. NaN gives a row of NaN.

    Examples
    --------
    >>> print(partial_residuals([3, 8, 9], m=1.5))
    [ 1.  -1.5]
    """
    y = DatedCounts.of(y, "y").values
    m = inputs.floats_or_nan(m, "m")
    inputs.numbers(np.where(np.isnan(m), 0, m), "m", low=-np.inf)  # those that are defined
    inputs.broadcastable(m, "m", y.shape[:-1])
    return _residuals(y[..., :-1], y[..., 1:], m)


def _ratio_of_sums(after: Floats, before: Floats) -> Values:
    return ratio(after.sum(axis=-1), before.sum(axis=-1))


def _residuals(before: Floats, after: Floats, m: Values) -> Floats:
    return (after - m[..., None] * (before + 1)) / np.sqrt(before + 1)


def _divisor(steps: Steps, which: str) -> Values:
    """⌊(n - 1)/2⌋, ⌊n/2⌋ or n: the number of steps, less one for the half that has the first."""
    number = steps.only(which).number
    if which == "pooled":
        return number
    first_is_odd = steps.counted.argmax(axis=-1) % 2 == 0
    return np.where(first_is_odd == (which == "odd"), number - 1, number)


def _gamma2_hat(steps: Steps, scheme: str) -> Values:
    """The mean square of the residuals, or the average of two such."""
    mean_squares = []
    for which, centre in _VARIANCES[scheme]:
        part = steps.only(which)
        residuals = _residuals(part.before, part.after, steps.mean_by(centre)) * part.counted
        mean_squares.append(ratio(np.vecdot(residuals, residuals), _divisor(steps, which)))
    return np.mean(mean_squares, axis=0)


def _with_errors(fit: Estimate, counts: DatedCounts, scheme: str, variance: str) -> Estimate:
    """Attach the standard error, the calibrated interval and the remarks to an estimate of m."""
    y = counts.values
    steps = zeros.during_epidemic(y)
    require(fit.value, _why_undefined(steps))
    gamma2 = _gamma2_hat(steps, variance)
    interval: intervals.PooledInterval | intervals.SkippingInterval
    if scheme in ("average", "pooled"):
        share = intervals.detection_share(steps)
        error = np.sqrt(intervals.pooled_variance(steps, gamma2, share, scheme))
        interval = intervals.PooledInterval(y, scheme)
    else:
        denominator = y[..., -2] + 1 if scheme == "ratio" else steps.only(scheme).total
        error = np.sqrt(ratio(gamma2, denominator))
        interval = intervals.SkippingInterval(y, scheme)
    cause = cause_if_missing(error, f"γ² has no estimate, since {_why_no_variance(steps)}")
    if len(counts) < _VARIANCE_LENGTH:
        error, cause = np.nan, f"estimating γ² takes at least {_VARIANCE_LENGTH} counts."
    return fit._attach(
        *zeros.remarks(steps),
        standard_error=error,
        no_interval=cause,
        limits=(0, np.inf),
        _counts=counts,
        _calibration=None if cause else interval,
    )


def _why_undefined(steps: Steps) -> str:
    if not steps.before.any():
        return "no case was detected before the last time: every earlier count is 0."
    times = "1, 3, 5" if steps.only("odd").before.any() else "0, 2, 4"
    return f"the counts at times {times}, ... before the last are all 0, and they are a divisor."


def _why_no_variance(steps: Steps) -> str:
    if steps.before.any() and np.all(steps.number < _VARIANCE_LENGTH - 1):
        return f"without its idle zeros the series has fewer than {_VARIANCE_LENGTH} counts."
    return _why_undefined(steps)
