"""Calibrated intervals for the chances, means and covariances of offspring vectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.estimate import ratio, student_quantile
from bplab._core.notes import Note
from bplab._core.types import Floats, Values
from bplab._maths.multitype.pedigree import Births, Families
from bplab.estimators._multitype import parent_offspring_diagnostics as diagnostics
from bplab.estimators._multitype import score
from bplab.estimators._multitype.moments import Moments

_TINY = 1e-100  # stands for a χ² quantile that underflows, so that it can be a divisor


@dataclass(eq=False)
class WilsonInterval(Calibration):
    """For the chance of each brood."""

    count: Floats
    total: Floats
    name = "Wilson's interval"

    def interval(self, level: float) -> Values:
        """The two ends."""
        return score.wilson_interval(self.count, self.total, level)


@dataclass(eq=False)
class MeanInterval(Calibration):
    """For each entry of M, whose estimate has this `variance`."""

    moments: Moments
    variance: Floats
    by_generation: bool  # whether there is a residual for each generation, and not for each parent
    name = "score with Student's t"

    def interval(self, level: float) -> Values:
        """The two ends."""
        parents, means, _, _, freedom = self.moments
        return score.student_score_interval(
            means, self.variance, parents[..., None], freedom[..., None], level
        )

    def diagnose(self) -> list[Note]:
        """Whether each type has parents enough."""
        return diagnostics.of_means(self.moments, by_generation=self.by_generation)


@dataclass(eq=False)
class WelchInterval(Calibration):
    """For ρ, whose estimate has a variance with one term for each type of parent."""

    moments: Moments
    rho: Values
    terms: Floats
    by_generation: bool
    name = "score with Student's t"

    def interval(self, level: float) -> Values:
        """The two ends, with the degrees of freedom of Welch and Satterthwaite."""
        variance, freedom = self._variance, self.moments.freedom
        welch = ratio(variance**2, ratio(self.terms**2, freedom).sum(axis=-1))
        welch = np.fmax(welch, freedom.min(axis=-1))
        fewest = self.moments.parents.min(axis=-1)
        ends = score.student_score_interval(self.rho, variance, fewest, welch, level)
        return np.where(np.isnan(variance), np.nan, ends)

    def diagnose(self) -> list[Note]:
        """Whether each type has parents enough, and the largest eigenvalue is distinct."""
        return [
            *diagnostics.of_means(self.moments, by_generation=self.by_generation),
            diagnostics.close_eigenvalues(self.moments.means, np.sqrt(self._variance)),
        ]

    @property
    def _variance(self) -> Values:
        return np.maximum(self.terms.sum(axis=-1), 0)


@dataclass(eq=False)
class CovarianceInterval(Calibration):
    """For each entry of the Σⁱ: see `_covariance_interval`."""

    moments: Moments
    data: Families | Births
    name = "χ² and t, allowing for kurtosis"

    def interval(self, level: float) -> Values:
        """The two ends."""
        r, freedom = _correlations(self.moments), self.moments.freedom
        share = ratio(freedom, freedom + 1)[..., None, None]
        inflation = 1 + share * self._excess_kurtosis(r) / (1 + r**2)
        return _covariance_interval(self.moments, r, inflation, level)

    def diagnose(self) -> list[Note]:
        """Whether each type has parents enough."""
        return diagnostics.of_covariances(self.moments)

    def _excess_kurtosis(self, r: Floats) -> Floats:
        """The joint excess kurtosis of each pair of residuals, whose correlation is r."""
        moments, n = self.moments, self.moments.parents[..., None, None]
        # That of counts grows with the part that they share, here one standard error above |r|.
        shared = np.minimum(np.abs(r) + np.sqrt(ratio(1, n)), 1)
        of_laws = shared * _geometric_means(moments.kurtosis)
        if isinstance(self.data, Births):  # a residual is a sum over the generation's parents
            reciprocals = np.nansum(ratio(1, self.data.counts[..., :-1, :]), axis=-2)
            return of_laws * ratio(reciprocals, moments.freedom + 1)[..., None, None]
        # A sample's kurtosis runs low just when its variance does. So where it is below that of
        # the fitted laws it is shrunk towards theirs, the less the larger the sample.
        scale = _geometric_means(moments.variances)
        of_sample = np.nan_to_num(ratio(n * moments.sampling_variances, scale**2)) - 1 - r**2
        weight = n / (n + diagnostics.FEW_OBSERVATIONS * (2 + of_laws))
        return np.maximum(of_sample, weight * of_sample + (1 - weight) * of_laws)


def _covariance_interval(moments: Moments, r: Floats, inflation: Floats, level: float) -> Values:
    """The χ² interval for variances, and its extension to covariances.

    With f degrees of freedom and a correlation r, normal theory gives σ_jk/(s_j s_k) the pivot
    (r + t √((1 - r²)/(f - 1))) / (χ²/f). The limits of its two parts are combined by adding squared
    distances, which is exact for r = ±1 and for the test of σ_jk = 0. `inflation` is the factor
    by which the entry's variance exceeds that of normal theory, and divides f.
    """
    freedom = moments.freedom[..., None, None]
    diagonal = np.eye(r.shape[-1], dtype=bool)
    error = np.sqrt(ratio((1 - r**2) * inflation, freedom - 1))
    h = np.where(diagonal, 0, student_quantile(freedom - 1, level) * error)
    half = freedom / inflation / 2
    tails = (1 - level) / 2, (1 + level) / 2
    least, most = (ratio(special.gammaincinv(half, tail), half) for tail in tails)

    def low(r: Floats) -> Values:
        """The root L < r of (r - L)² = h² + L² (1 - limit)², for the limit of χ²/f on its side."""
        limit = np.where(r > h, most, np.maximum(least, _TINY))
        a = limit * (2 - limit)
        root = np.sqrt(np.maximum(r**2 * (1 - limit) ** 2 + h**2 * a, 0))
        return np.where(r > h, ratio(r**2 - h**2, r + root), ratio(r - root, a))

    # A count that never varied may still do so in a share t²/parents of the broods. Its variance
    # then lies between 0 and that bound, and its correlations anywhere between -1 and 1.
    t = student_quantile(freedom[..., 0], level)
    bound = ratio(t**2, moments.parents[..., None])
    constant = moments.variances <= score.ZERO_VARIANCE
    either_constant = constant[..., None] | constant[..., None, :]
    scale = _geometric_means(np.where(constant, bound, moments.variances))
    scale = np.where(np.isnan(h), np.nan, scale)
    lower = np.where(either_constant, np.where(diagonal, 0, -1), low(r))
    upper = np.where(either_constant, 1, -low(-r))
    return scale * lower, scale * upper


def _geometric_means(x: Floats) -> Floats:
    """The matrix of √(x_j x_k)."""
    return np.sqrt(x[..., None] * x[..., None, :])


def _correlations(moments: Moments) -> Floats:
    """The correlation matrices, with 0 for a count that does not vary."""
    scale = _geometric_means(moments.variances)
    return np.clip(np.nan_to_num(ratio(moments.covariances, scale)), -1, 1)
