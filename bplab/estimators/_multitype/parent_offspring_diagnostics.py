"""The caveats about estimates from parent-offspring data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.estimate import ratio
from bplab._core.notes import Doubt, Note, Remark
from bplab._core.types import Floats, Values
from bplab.estimators._multitype.moments import Moments

FEW_OBSERVATIONS = 30  # normal ones: with less information than theirs, a long tail can go unseen
_COCHRAN = 25  # Cochran's rule: a normal interval for a mean needs n > 25 skewness²
_DISTINCT = 2  # standard errors between two eigenvalues, roughly a test at the level of 5 %


@dataclass(frozen=True)
class NotPositivelyRegular(Remark):
    """No power of M̂ is positive throughout."""

    reason: str
    text = "M̂ is not positively regular ({reason}). The theory assumes that M is."


class FewParentsOfType(Doubt):
    """The tail of some type's offspring law may not have been sampled."""

    text = (
        "Some type has so few parents that rare large broods may have gone unseen. If there are "
        "such broods, even the calibrated interval covers too rarely."
    )


@dataclass(frozen=True)
class TooFewResiduals(Doubt):
    """Some type's residuals have too few degrees of freedom."""

    needed: int
    text = (
        "Some calibrated intervals are missing: they need {needed} parents of the type, or "
        "{needed} generations of Births with such parents."
    )


class CloseEigenvalues(Doubt):
    """The largest eigenvalue is not a smooth function of M near a tie."""

    text = (
        "The two largest eigenvalues of M̂ can hardly be told apart. The larger then runs high, and "
        "even the calibrated interval may cover too rarely."
    )


def of_means(moments: Moments, *, by_generation: bool) -> list[Note]:
    """The doubts about an interval for M, or for a function of it."""
    needed: Values = FEW_OBSERVATIONS
    # A residual for each generation gives too rough a dispersion for Cochran's rule, and Student's
    # t on so few residuals is conservative anyway.
    if not by_generation:
        dispersion = moments.dispersion
        skewness = ratio(dispersion - 1, np.sqrt(dispersion * moments.means))  # beyond Poisson's
        needed = np.fmax(_COCHRAN * skewness**2, FEW_OBSERVATIONS)
    return _small_sample(moments, parents=needed, residuals=2)


def of_covariances(moments: Moments) -> list[Note]:
    """The doubts about intervals for the Σⁱ. A kurtosis κ divides the information by 1 + κ/2."""
    return _small_sample(moments, FEW_OBSERVATIONS * (1 + moments.kurtosis / 2), residuals=3)


def close_eigenvalues(means: Floats, standard_error: Values) -> Note:
    """The doubt where the second eigenvalue is not significantly below the first."""
    values = np.sort(np.linalg.eigvals(np.nan_to_num(means)).real)
    gaps = values[..., -1:] - values[..., :-1]
    return CloseEigenvalues(where=(gaps < _DISTINCT * standard_error[..., None]).any(axis=-1))


def _small_sample(moments: Moments, parents: Values, residuals: int) -> list[Note]:
    """The doubts where some type has fewer than these numbers of parents or of residuals."""
    return [
        FewParentsOfType(where=(moments.parents[..., None] < parents).any(axis=(-2, -1))),
        TooFewResiduals(residuals, where=(moments.freedom < residuals - 1).any(axis=-1)),
    ]
