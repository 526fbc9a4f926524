"""The result of a fit to a survey with hidden seeds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bplab._core import inputs
from bplab._core.estimate import Interval
from bplab._core.notes import Note, Remark
from bplab._core.signatures import public_signature
from bplab._core.types import Floats, Mask, Values
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._goodness_of_fit import GoodnessOfFit
from bplab.estimators._seed_bank.fit import SurveyFit
from bplab.estimators._seed_bank.fitted_surveys import FittedSurveys
from bplab.estimators._seed_bank.heterogeneity import Heterogeneity, limits_of_tests
from bplab.estimators._seed_bank.hidden_intervals import ScaledInterval, profile_interval
from bplab.estimators._seed_bank.sandwich import sandwich_notes, standard_errors


class NonQuadraticLikelihood(Remark):
    """a or a'b/b' is estimated, and the printed table has no profile interval."""

    text = "The likelihood is far from quadratic here: prefer profile_interval()."


class _NotEstimatedError(NoEstimateError, InputError):
    """An argument names a parameter that is misspelt, or that the fit did not estimate."""


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HiddenSeedsFit(SurveyFit):
    """The result of `seed_bank_hidden`.

    Attributes
    ----------
    on_boundary : ndarray of bool
        Which estimates are at a limit of their range.
    log_likelihood : float or ndarray
        The log-likelihood of the rosettes, (4.19), at the estimate. Where missing counts of
        flowering plants are summed over, it is that of the rosettes and flowering plants together.
    fitted : ndarray, shape (..., populations, years)
        Λ at the estimate or, after such a missing count, its mean given the earlier counts. There
        is a column for every year, skipped ones too, and NaN where no count was fitted.
    """

    on_boundary: Mask
    log_likelihood: Values
    fitted: Floats
    _fit: FittedSurveys
    _layout_notes: tuple[Note, ...] = ()  # how the tables were read
    _missing_notes: tuple[Note, ...] = ()  # which counts were missing or left out

    def with_errors(self, errors: str) -> HiddenSeedsFit:
        """The same estimate with "fisher" or "sandwich" standard errors."""
        return with_intervals(self._fit, errors, self._layout_notes, self._missing_notes)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test over all the fitted counts. One after a missing F has more variance."""
        return self._fit.goodness_of_fit()

    def heterogeneity(self) -> Heterogeneity:
        """Test whether populations differ in their seed input, and years in their immigration.

        Both are score tests that allow for the estimated parameters and for laws other than
        Poisson. The first is of a random effect of the population, the second of a constant for
        each year. Pearson's test comes with them. A printed fit warns of any p-value below 0.01.

        The parameters can follow any means of three years, or of four if a is estimated. In so
        short a survey the test of years has no power, or little, and the printed fit says so.
        """
        return self._fit.heterogeneity

    def profile(self, name: str, values: ArrayLike) -> Floats:
        """Twice the fall in log-likelihood when one parameter is held at each of these values.

        The result has the shape of the batch, followed by that of `values`.
        """
        fit, k = self._fit, self._fit.free[self._profiled(name)]
        held = inputs.numbers(values, "values", fit.surveys.lower[k], fit.surveys.model.upper[k])
        which, grid = fit.defined.repeat(held.size), np.tile(held.ravel(), len(fit.defined))
        found = fit.profile.fall(which, np.full(grid.size, k), grid, fit.points[which])[0]
        fall = np.full((len(fit.points), held.size), np.nan)
        fall[fit.defined] = found.reshape(len(fit.defined), held.size)
        return fall.reshape(fit.batch + held.shape)

    def profile_interval(
        self, confidence_level: float = 0.95, *, name: str | None = None
    ) -> Interval:
        """The outermost values that the likelihood ratio test accepts, for all parameters or one.

        Prefer this to `confidence_interval` when a or a'b/b' is estimated. It assumes Poisson laws.
        An end at a limit of the parameter's range means that the data do not exclude that limit.
        """
        critical = special.ndtri((1 + inputs.level(confidence_level)) / 2)
        columns = slice(None) if name is None else self._profiled(name)
        return Interval(*profile_interval(self._fit, self.standard_error, critical, columns))

    def _profiled(self, name: str) -> int:
        """The place of the parameter that the argument `name` asks for."""
        try:
            return self._column(name)
        except NoEstimateError as error:
            raise _NotEstimatedError(f"The name {error}") from None

    def _why_not_estimated(self) -> str:
        return (
            "Unless it is misspelt, it is known, or cannot be identified from these years with the "
            "seeds hidden (Theorem 4.2). With year effects, b'u, bσ and b'τ never can."
        )

    def _diagnose(self) -> Iterator[Note]:
        fit, model = self._fit, self._fit.surveys.model
        yield from self._boundary_notes(self.on_boundary)
        if (model.curved & model.free).any() and (fit.batch or fit.marginal):
            yield NonQuadraticLikelihood()
        if not fit.batch:
            yield from limits_of_tests(fit.heterogeneity, fit.surveys)
        yield from self._missing_notes


def with_intervals(
    fit: FittedSurveys, errors: str, layout_notes: tuple[Note, ...], missing_notes: tuple[Note, ...]
) -> HiddenSeedsFit:
    """The estimates with "fisher" or "sandwich" standard errors, and the calibrated interval."""
    inputs.choice(errors, "errors", ("fisher", "sandwich"))
    surveys, value, sandwich = fit.surveys, fit.value, errors == "sandwich"
    covariance = fit.covariance(sandwich=sandwich)
    no_interval, notes = "", layout_notes
    if sandwich and surveys.populations <= len(fit.free):
        covariance[:] = np.nan
        no_interval = "the sandwich needs more populations than parameters."
    elif sandwich:
        notes += sandwich_notes(surveys.populations)
    standard_error = standard_errors(covariance)
    low, high = surveys.lower[fit.free], surveys.model.upper[fit.free]
    return HiddenSeedsFit(
        value,
        standard_error,
        names=surveys.model.free_names,
        method=f"Seed bank with hidden seeds, {'sandwich' if sandwich else 'Fisher'} errors",
        no_interval=no_interval,
        limits=(low, high),
        covariance=covariance,
        on_boundary=(value == low) | (value == high),
        log_likelihood=fit.log_likelihood,
        fitted=fit.means,
        _notes=notes,
        _calibration=ScaledInterval(fit, standard_error, sandwich),
        _fit=fit,
        _layout_notes=layout_notes,
        _missing_notes=missing_notes,
    )
