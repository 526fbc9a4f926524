"""Profile and calibrated intervals for a survey with hidden seeds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from bplab._core.estimate import ratio
from bplab._core.notes import Note
from bplab._core.types import Counts, Floats, Values
from bplab.estimators._seed_bank import heterogeneity
from bplab.estimators._seed_bank.fit import SurveyCalibration
from bplab.estimators._seed_bank.fitted_surveys import FittedSurveys
from bplab.estimators._seed_bank.sandwich import corrected_sandwich, standard_errors


def profile_interval(
    fit: FittedSurveys, errors: Floats, critical: Values, columns: int | slice
) -> Floats:
    """The outermost values of these parameters with a likelihood ratio of at most `critical`².

    The statistic is twice the fall in log-likelihood. The standard errors scale the search's steps.
    """
    value = fit.value
    wanted = np.zeros(value.shape, dtype=bool)
    wanted[..., columns] = np.isfinite(value + critical)[..., columns]
    which, column = np.nonzero(wanted.reshape(len(fit.points), -1))
    ends = np.full((2, *wanted.shape), np.nan)
    ends[:, wanted] = fit.profile.ends(
        which, fit.free[column], errors[wanted], np.broadcast_to(critical, wanted.shape)[wanted]
    )
    return ends[..., columns]


@dataclass(eq=False)
class ScaledInterval(SurveyCalibration):
    """A profile interval whose critical value allows for overdispersion and few populations.

    The profile of a marginal likelihood is slow, so there it is the estimate ± that critical value
    times Fisher's standard error.
    """

    fit: FittedSurveys
    errors: Floats  # the standard errors, of either kind
    sandwich: bool
    name: str = field(init=False)

    def __post_init__(self) -> None:
        method = "Student's t" if self.fit.marginal else "profile likelihood"
        scale = "a corrected sandwich" if self.sandwich else "the dispersion"
        self.name = f"{method}, with {scale}"

    def interval(self, level: float) -> Floats:
        """The two ends, for all the parameters."""
        return self.interval_of(slice(None), level)

    def interval_of(self, column: int | slice, level: float) -> Floats:
        """The two ends, for some of them."""
        fit, critical = self.fit, self._critical_values((1 + level) / 2)
        if not fit.marginal:
            return profile_interval(fit, self.errors, critical, column)
        fisher = standard_errors(fit.covariance(sandwich=False)) if self.sandwich else self.errors
        margin = critical * fisher
        return np.array([fit.value - margin, fit.value + margin])[..., column]

    def diagnose(self) -> list[Note]:
        """The tests of heterogeneity that reject."""
        return heterogeneity.doubts(self.fit.heterogeneity)

    def _critical_values(self, quantile: float) -> Floats:
        """t √dispersion, but at least the normal quantile; or the sandwich's, where it has one."""
        pearson = self.fit.goodness_of_fit()
        scaled = special.stdtrit(pearson.degrees_of_freedom, quantile) * np.sqrt(pearson.dispersion)
        critical = np.fmax(special.ndtri(quantile), scaled)[..., None]
        if not self.sandwich:
            return critical
        robust = self.fit.blockwise(partial(self._from_sandwich, quantile), len(self.fit.free))
        return np.where(np.isnan(robust), critical, robust)

    def _from_sandwich(self, quantile: float, which: Counts, points: Floats) -> Floats:
        """t times the corrected sandwich's standard error over Fisher's, for some surveys."""
        residuals, slopes, _ = self.fit.surveys.linearised(which, points)
        variance, freedom, fisher = corrected_sandwich(slopes, residuals)
        return special.stdtrit(freedom, quantile) * np.sqrt(ratio(variance, fisher))
