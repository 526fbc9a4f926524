"""Surveys with hidden seeds at the maximum of their likelihood: what intervals and tests use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bplab._core.types import Counts, Floats, Values
from bplab.estimators._goodness_of_fit import GoodnessOfFit, goodness_of_fit
from bplab.estimators._seed_bank.heterogeneity import Heterogeneity
from bplab.estimators._seed_bank.likelihood import Surveys
from bplab.estimators._seed_bank.marginal_likelihood import MarginalSurveys
from bplab.estimators._seed_bank.profile import Profile
from bplab.estimators._seed_bank.score_tests import hidden_score_tests


@dataclass(frozen=True, eq=False)
class FittedSurveys:
    """A flat batch of surveys with their estimates.

    Attributes
    ----------
    surveys : Surveys
    points : ndarray, shape (surveys, parameters)
        All the parameters, known ones too; NaN for a survey with no estimate.
    maxima : ndarray, shape (surveys,)
        The log-likelihoods there, up to the constant that the optimiser leaves out.
    log_likelihood : float or ndarray
        The same with that constant, in the shape of the caller's batch.
    means : ndarray, shape (..., populations, years)
        Each count's mean given the past, laid out as the caller's table is.
    observed : ndarray or None
        If any counts are missing: those that were fitted, laid out in the same way.
    variance_ratios : float or ndarray
        Each count's variance over its mean, which exceeds 1 after a latent count.
    """

    surveys: Surveys
    points: Floats
    maxima: Floats
    log_likelihood: Values
    means: Floats
    observed: Floats | None = None
    variance_ratios: Values = 1.0

    @property
    def batch(self) -> tuple[int, ...]:
        """The shape of the caller's batch."""
        return self.means.shape[:-2]

    @property
    def free(self) -> Counts:
        """The columns of `points` that were estimated."""
        return np.flatnonzero(self.surveys.model.free)

    @property
    def value(self) -> Floats:
        """The estimates, (..., free parameters)."""
        return self.points[:, self.free].reshape(*self.batch, -1)

    @property
    def defined(self) -> Counts:
        """The surveys that have an estimate."""
        return np.flatnonzero(np.isfinite(self.maxima))

    @property
    def marginal(self) -> bool:
        """Whether the likelihood is summed over missing counts of flowering plants."""
        return isinstance(self.surveys, MarginalSurveys)

    @property
    def profile(self) -> Profile:
        """The profile likelihood."""
        return Profile(self.surveys, self.points, self.maxima)

    def covariance(self, *, sandwich: bool) -> Floats:
        """That of the estimates: the inverse information, or the sandwich."""
        size = len(self.free)
        return self.blockwise(partial(self.surveys.covariance, sandwich=sandwich), size, size)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test, with each squared residual divided by its count's variance."""
        shape, size = (*self.batch, -1), len(self.free)
        if self.observed is None:
            observed = self.surveys.rosettes.reshape(shape)
            return goodness_of_fit(observed, self.means.reshape(shape), parameters=size)
        missing = np.isnan(self.observed)
        observed = np.where(missing, 0, self.observed).reshape(shape)
        means = np.where(missing, 0, self.means).reshape(shape)
        ratios = np.where(missing, 1, self.variance_ratios).reshape(shape)
        poisson = goodness_of_fit(observed, means, parameters=size)
        excess = np.nansum(poisson.residuals**2 * (1 - 1 / ratios), axis=-1)
        return replace(
            poisson, residuals=poisson.residuals / np.sqrt(ratios), pearson=poisson.pearson - excess
        )

    @cached_property
    def heterogeneity(self) -> Heterogeneity:
        """The two score tests, and Pearson's."""
        p_values = self.blockwise(partial(hidden_score_tests, self.surveys), 2)
        populations, years = np.moveaxis(p_values, -1, 0)
        return Heterogeneity(populations, years, self.goodness_of_fit().p_value)

    def blockwise(self, function: Callable[[Counts, Floats], Floats], *shape: int) -> Floats:
        """A function of surveys and their estimates, over the batch. `shape` is that for each."""
        results, which = np.full((len(self.points), *shape), np.nan), self.defined
        for block in self.surveys.blocks(len(which)):
            results[which[block]] = function(which[block], self.points[which[block]])
        return results.reshape(*self.batch, *shape)
