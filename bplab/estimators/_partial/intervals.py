"""The errors of estimates from detected counts, whose neighbouring residuals are correlated.

The calibrated intervals start at the first detected case, and estimate γ² from the steps that have
cases.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.calibration import Calibration
from bplab._core.estimate import ratio
from bplab._core.notes import Note
from bplab._core.types import Floats, Values
from bplab.estimators._one_type import diagnostics, intervals
from bplab.estimators._one_type.intervals import mean_square, score_interval, t_squared
from bplab.estimators._one_type.steps import Steps, neighbour_correlation
from bplab.estimators._partial.zeros import since_first_case, with_cases

_SHARES = np.linspace(0, 1, 21)  # of γ², that the noise of detection may make up


def pooled_variance(steps: Steps, gamma2: Values, share: Values, scheme: str) -> Values:
    """The variance of the "pooled" or "average" mean, if this share of γ² comes from detection.

    The covariance of neighbouring residuals is -θEξ for each case in the count that they share,
    and θEξ = share γ²/(1 + m), which cannot exceed m. A share of 1 is Poisson noise about a curve.
    """
    m, total = steps.mean, steps.total
    theta_xi = np.minimum(share * gamma2 / (1 + m), m)
    of_sum = np.maximum(gamma2 * total - 2 * theta_xi * steps.shared, gamma2 / (1 + m))
    odd = steps.only("odd").total
    return ratio(of_sum, total**2 if scheme == "pooled" else 4 * odd * (total - odd))


def detection_share(steps: Steps) -> Values:
    """θEξ(1 + m)/γ², from the correlation -θEξ√m/γ² of neighbouring residuals.

    It is at most 1 if detection lowers infection. The pooled mean's variance is nearly in
    proportion to what is left of 1, so that is kept above 1/√n, the order of its error.
    """
    share = ratio(-neighbour_correlation(steps.residuals) * (1 + steps.mean), np.sqrt(steps.mean))
    return np.clip(share, 0, 1 - 1 / np.sqrt(np.maximum(steps.number, 1)))


@dataclass(eq=False)
class _FromDetected(Calibration):
    y: Floats
    scheme: str

    def diagnose(self) -> list[Note]:
        return diagnostics.diagnose(with_cases(self.y))


class SkippingInterval(_FromDetected):
    """A score interval for the "odd", "even" or "ratio" mean, which use no neighbouring steps.

    The odd and the even residuals are each taken about their own mean, so that the error of the
    estimate is not counted as noise. Both counts of a step are noisy: as in Wilson's interval for
    two Poisson counts, the variance of after - m before is proportional to m (before + after).
    """

    name = intervals.ScoreInterval.name

    def interval(self, level: float) -> Values:
        """The two ends."""
        steps = with_cases(self.y)
        halves = steps.only("odd"), steps.only("even")
        squares = np.nan_to_num(np.concatenate([half.residuals**2 for half in halves], axis=-1))
        freedom = sum(np.where(np.isfinite(half.mean), half.number - 1, 0) for half in halves)
        dispersion = ratio(mean_square(squares, freedom, steps), steps.mean * (1 + steps.mean))
        critical = t_squared(freedom / _design_effect(steps), level)

        used = {"odd": np.s_[..., ::2], "even": np.s_[..., 1::2], "ratio": np.s_[..., -1:]}
        whole, at = since_first_case(self.y), used[self.scheme]
        before, after = whole.before[at].sum(axis=-1), whole.after[at].sum(axis=-1)
        return score_interval(after, before, critical * dispersion * np.maximum(before + after, 1))


class PooledInterval(_FromDetected):
    """For the "pooled" or "average" mean, profiled over detection's share of γ².

    Each share gives a t interval, which is shortened by the deviance of that share less 1, the
    mean deviance of the true share. The longest of them is taken.
    """

    name = "a profile interval with Student's t"

    def interval(self, level: float) -> Values:
        """The two ends."""
        steps = with_cases(self.y)
        freedom = np.where(steps.number > 1, steps.number - 1, np.nan)
        shares = _SHARES.reshape(-1, *[1] * freedom.ndim)
        correlations = -shares * np.sqrt(steps.mean) / (1 + steps.mean)
        with np.errstate(divide="ignore", invalid="ignore"):  # for a series with no cases
            squares, log_determinant = _restricted_likelihood(steps, correlations)
        gamma2 = mean_square(squares[..., None], freedom, steps)
        deviance = freedom * np.log(gamma2) + log_determinant
        deviance = np.maximum(deviance - deviance.min(axis=0) - 1, 0)
        critical = (freedom + t_squared(freedom, level)) * np.exp(-deviance / freedom) - freedom
        variances = pooled_variance(steps, gamma2, shares, self.scheme)
        margin_squared = (critical * variances).max(axis=0)
        m = since_first_case(self.y).mean_by(self.scheme)
        return score_interval(m, 1.0, ratio(margin_squared, m))


class VarianceInterval(_FromDetected):
    """A χ² interval for γ², from the "odd", the "even" or all ("pooled") steps."""

    name = intervals.VarianceInterval.name

    def interval(self, level: float) -> Values:
        """The two ends."""
        steps = with_cases(self.y)
        design_effect = _design_effect(steps) if self.scheme == "pooled" else 1
        return intervals.chi_squared_interval(steps.only(self.scheme), level, design_effect)

    def diagnose(self) -> list[Note]:
        """The checks of the residuals."""
        steps = with_cases(self.y)
        return diagnostics.diagnose(steps, variance_from=steps.only(self.scheme))


def _design_effect(steps: Steps) -> Values:
    """The factor by which the correlation of neighbours raises the variance of a sum of squares.

    With no correlation beyond neighbours, theirs cannot be below -1/2.
    """
    return 1 + 2 * np.clip(neighbour_correlation(steps.residuals), -0.5, 0) ** 2


def _restricted_likelihood(steps: Steps, correlation: Floats) -> tuple[Floats, Floats]:
    """The sum of squares and the log determinant in the restricted normal likelihood (REML).

    Only neighbours are correlated, so the innovations algorithm whitens each residual e, and the
    regressor x, by the one before. This is done for all the trial correlations at once.
    """
    residuals, regressor = steps.residuals, np.sqrt(steps.sizes) * steps.counted
    linked = steps.counted.copy()
    linked[..., 1:] &= steps.counted[..., :-1]
    linked[..., 0] = False
    e = x = ee = ex = xx = log_determinant = np.zeros_like(correlation)
    variance = np.ones_like(correlation)
    for k in range(residuals.shape[-1]):
        slope = correlation * linked[..., k] / variance
        e, x = residuals[..., k] - slope * e, regressor[..., k] - slope * x
        variance = 1 - slope * correlation
        ee, ex, xx = ee + e * e / variance, ex + e * x / variance, xx + x * x / variance
        log_determinant = log_determinant + np.log(variance)
    return ee - ex**2 / xx, log_determinant + np.log(xx)
