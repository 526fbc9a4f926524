"""Estimators for a partially observed process: Section 2.3 of Kvitkovičová and Panaretos (2011).

The data are the detected counts Y_0, ..., Y_n. A *step* is a pair (Y_{k-1}, Y_k), odd or even as k
is. The limits hold for m > 1, conditionally on survival, as n grows.
"""

import numpy as np
from numpy.typing import ArrayLike

from bplab import _inputs
from bplab._types import Floats, Values
from bplab.estimators._estimate import (
    Estimate,
    cause_if_missing,
    ratio,
    require,
    variance_estimate,
)

_STEPS = {"odd": slice(0, None, 2), "even": slice(1, None, 2), "pooled": slice(None)}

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
    "average" the mean of "odd" and "even"                none in the paper
    "pooled"  (Y_1 + ... + Y_n) / (Y_0 + ... + Y_{n-1})   none in the paper
    ========= =========================================== ==========================================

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
    _inputs.choice(scheme, "scheme", ("last", "odd", "even", "average", "pooled", "ratio"))
    _inputs.choice(variance, "variance", _VARIANCES)
    y = _inputs.series(y, "y", 3 if scheme in ("even", "average") else 2)
    if scheme == "last":
        scheme = "odd" if (y.shape[-1] - 1) % 2 else "even"
    method = f"Partial observation, {scheme} estimator"
    value = _mean(y, scheme)
    require(value, _why_undefined(y))
    if scheme in ("average", "pooled"):
        cause = (
            "it uses neighbouring steps, which are correlated, and the paper gives no limit law "
            "for it. Use scheme='last'."
        )
        return Estimate(value, names=("m",), method=method, no_interval=cause)
    if y.shape[-1] < _VARIANCE_LENGTH:
        cause = f"estimating γ² takes at least {_VARIANCE_LENGTH} counts."
        return Estimate(value, names=("m",), method=method, no_interval=cause)
    weight = y[..., -2] + 1 if scheme == "ratio" else _steps(y, scheme)[0].sum(axis=-1)
    error = np.sqrt(ratio(_gamma2(y, variance), weight))
    cause = cause_if_missing(error, f"γ² has no estimate, since {_why_undefined(y)}")
    return Estimate(value, error, names=("m",), method=method, no_interval=cause)


def partial_variance(y: ArrayLike, scheme: str = "average") -> Estimate:
    """Estimate γ², the variance of Y_k - mY_{k-1} for each detected case.

    Each scheme sums (Y_{k-1} + 1)(Y_k/(Y_{k-1} + 1) - m̂)² over some steps, and divides by
    ñ = ⌊(n - 1)/2⌋ for the odd steps, ⌊n/2⌋ for the even ones and n for all.

    - "odd", "even": those steps, about their own m̂. Then √ñ (γ̂² - γ²) → N(0, 2γ⁴) (Theorem 4.2),
      and the interval is taken on the log scale. It covers too rarely when n is small.
    - "pooled": all steps, about the pooled m̂.
    - "crossed", the paper's a: the mean of the odd steps about the even m̂, and the reverse.
    - "average", the paper's aa: the mean of the odd and the even steps, about the average m̂.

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
    _inputs.choice(scheme, "scheme", _VARIANCES)
    y = _inputs.series(y, "y", _VARIANCE_LENGTH)
    method = f"Partial observation, {scheme} variance estimator"
    value = _gamma2(y, scheme)
    require(value, _why_undefined(y))
    if scheme in ("odd", "even"):
        return variance_estimate(value, _divisor(y, scheme), "γ²", method)
    cause = (
        "it uses neighbouring steps, which are correlated, and the paper gives no limit law "
        "for it. Use scheme='odd' or 'even'."
    )
    return Estimate(value, names=("γ²",), method=method, no_interval=cause)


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
    return _residuals(*_steps(_inputs.series(y, "y", 2), "pooled"), _inputs.floats(m, "m"))


def _steps(y: Floats, which: str) -> tuple[Floats, Floats]:
    """The counts before and after each of the odd, the even or all steps."""
    return y[..., :-1][..., _STEPS[which]], y[..., 1:][..., _STEPS[which]]


def _mean(y: Floats, scheme: str) -> Values:
    if scheme == "ratio":
        return np.where(y.any(axis=-1), y[..., -1] / (y[..., -2] + 1), np.nan)
    if scheme == "average":
        return (_mean(y, "odd") + _mean(y, "even")) / 2
    before, after = _steps(y, scheme)
    return ratio(after.sum(axis=-1), before.sum(axis=-1))


def _residuals(before: Floats, after: Floats, m: Values) -> Floats:
    return (after - m[..., None] * (before + 1)) / np.sqrt(before + 1)


def _divisor(y: Floats, which: str) -> int:
    n = y.shape[-1] - 1
    return {"odd": (n - 1) // 2, "even": n // 2, "pooled": n}[which]


def _gamma2(y: Floats, scheme: str) -> Values:
    mean_squares = [
        (_residuals(*_steps(y, which), _mean(y, centre)) ** 2).sum(axis=-1) / _divisor(y, which)
        for which, centre in _VARIANCES[scheme]
    ]
    return np.mean(mean_squares, axis=0)


def _why_undefined(y: Floats) -> str:
    if not y[..., :-1].any():
        return "no case was detected before the last time: every earlier count is 0."
    times = "1, 3, 5" if _steps(y, "odd")[0].any() else "0, 2, 4"
    return f"the counts at times {times}, ... before the last are all 0, and they are a divisor."
