"""The offspring mean m and the immigration mean λ, from a series in which all are counted.

Both estimators rest on E[X_t | past] = m X_{t-1} + λ, and are conditional on the first count.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.dated import DatedCounts
from bplab._core.estimate import Estimate, require
from bplab._core.notes import NotConverged
from bplab._core.signatures import public_signature
from bplab._core.types import Floats, Values
from bplab.estimators._goodness_of_fit import GoodnessOfFit
from bplab.estimators._immigration import diagnostics
from bplab.estimators._immigration.intervals import SandwichInterval
from bplab.estimators._immigration.likelihoods import FAMILIES
from bplab.estimators._immigration.maximum import LogLikelihood, inverse
from bplab.estimators._immigration.regression import Regression, line

_SHORTEST = 5  # counts: four steps, which is one more than the most parameters
_CONSTANT = "every count before the last is the same, so children cannot be told from immigrants."


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImmigrationFit(Estimate):
    """An `Estimate` of (m, λ), or of (m, λ, ψ), by maximum likelihood.

    Attributes
    ----------
    log_likelihood : float or ndarray
        At the maximum, given the first count, with all its constants.
    """

    log_likelihood: Values
    _residuals: Floats

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test, with each residual divided by the standard deviation of this family.

        >>> immigration_mle([3, 5, 4, 9, 8, 4, 2, 3]).goodness_of_fit().residuals.shape
        (7,)
        """
        pearson = (self._residuals**2).sum(axis=-1)
        freedom = np.full(np.shape(pearson), self._residuals.shape[-1] - len(self.names))[()]
        return GoodnessOfFit(self._residuals, pearson, freedom, _counts=self._counts)


def immigration_cls(x: ArrayLike, *, weighted: bool = False) -> Estimate:
    """Conditional least squares: the m and λ that minimise Σ w_t (X_t - m X_{t-1} - λ)².

    No law is assumed. If m < 1 and the broods and immigrants have finite fourth moments, the
    estimates are consistent and asymptotically normal, and the standard errors are the
    sandwich's. At m = 1 the limit is not normal, and for m ≥ 1 the series says little about λ.
    The estimates may be negative. The calibrated interval corrects the sandwich for leverage, uses
    Student's t, and allows for the downward bias of m̂.

    Parameters
    ----------
    x : array_like, shape (..., n + 1)
        The counts X_0, ..., X_n, with n ≥ 4.
    weighted : bool
        Whether w_t is 1/(1 + X_{t-1}), and not 1. That is more precise if the counts vary widely.

    Returns
    -------
    Estimate
        Of (m, λ), with the shape (..., 2).

    Examples
    --------
    >>> print(immigration_cls([0, 2, 4, 4, 2, 2, 0, 0]).value.round(3))
    [0.5 1. ]
    """
    counts = DatedCounts.of(x, "x", _SHORTEST)
    before, after = counts.values[..., :-1], counts.values[..., 1:]

    regression = Regression(before, 1 / (1 + before) if weighted else np.ones_like(before))
    value = regression.coefficients(after)
    influences = regression.loadings * regression.residuals(after)[..., None, :]
    standard_error = np.sqrt((influences**2).sum(axis=-1))

    require(value[..., 0], _CONSTANT)
    return Estimate(
        value,
        standard_error,
        names=("m", "λ"),
        method=f"{'Weighted conditional' if weighted else 'Conditional'} least squares",
        limits=(0, np.inf),
        _counts=counts,
        _calibration=SandwichInterval(value, 0, influences, regression, after),
    )


def immigration_mle(x: ArrayLike, *, family: str = "poisson") -> ImmigrationFit:
    """Maximum likelihood for m and λ, given the first count.

    Given the past, X_t has the mean M_t = m X_{t-1} + λ, and one of three laws.

    - "poisson": Poisson offspring and immigrants, or INARCH(1). The variance is M_t.
    - "binomial": each individual stays with the chance m, and the immigrants are Poisson, or
      INAR(1). The variance is m(1 - m) X_{t-1} + λ.
    - "negative binomial": the variance is M_t + ψ M_t², as when transmission varies from step to
      step. This is for reported cases of a disease, which are seldom Poisson.

    The standard errors come from the information, and hold if the family is right and there is a
    steady state. The first and last families are consistent for m and λ whenever the mean is right,
    and the calibrated interval, a sandwich as for `immigration_cls`, then holds too. The binomial
    fit is not consistent under another law.

    Parameters
    ----------
    x : array_like, shape (..., n + 1)
        The counts X_0, ..., X_n, with n ≥ 4.
    family : "poisson", "binomial" or "negative binomial"
        The law of a step.

    Returns
    -------
    ImmigrationFit
        Of (m, λ), with the shape (..., 2), or for the last family of (m, λ, ψ).

    Examples
    --------
    >>> from bplab import datasets
    >>> print(immigration_mle(datasets.load("gold_particles"), family="binomial").value.round(2))
    [0.53 0.73]
    """
    counts = DatedCounts.of(x, "x", _SHORTEST)
    inputs.choice(family, "family", FAMILIES)
    law, batch = FAMILIES[family], counts.values.shape[:-1]
    varies = np.ptp(counts.values[..., :-1], axis=-1) > 0
    require(np.where(varies, 0, np.nan), _CONSTANT)
    before, after = counts.values[varies][:, :-1], counts.values[varies][:, 1:]

    points, heights, converged = LogLikelihood(law, before, after).maximum()
    scores, information = law.derivatives(before, after, points)
    covariance, variances = inverse(information), law.variance(before, points)

    def in_batch(rows: Values) -> Floats:
        found = np.full((*batch, *rows.shape[1:]), np.nan)
        found[varies] = rows
        return found[()]

    on_bound = (points == law.low) | (points == law.high)
    value = in_batch(np.where(on_bound, points.round(), points))  # the bounds stand for 0 and 1
    error = in_batch(np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)))
    residuals = in_batch((after - line(points, before)) / np.sqrt(variances))
    regression = Regression(in_batch(before), in_batch(1 / variances))
    fit = ImmigrationFit(
        value,
        error,
        names=law.names,
        method=f"Maximum likelihood, with {law.title}",
        limits=(0, np.round(law.high)),
        log_likelihood=in_batch(heights),
        _residuals=residuals,
        _counts=counts,
        _calibration=SandwichInterval(
            value, error, in_batch(covariance @ scores), regression, in_batch(after)
        ),
    )
    # The square of a Poisson residual has the variance 2 + 1/mean, and that of a binomial one less.
    spread = np.sqrt((2 + regression.weights).sum(axis=-1))
    other_variance = np.abs((residuals**2 - 1).sum(axis=-1)) > diagnostics.CRITICAL_Z * spread
    return fit._attach(
        *fit._boundary_notes(in_batch(on_bound) == 1),
        NotConverged(where=in_batch(converged) == 0),
        diagnostics.WrongVariance(where=other_variance & (not law.robust)),
    )
