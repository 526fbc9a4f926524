"""The result of a fit to a survey with hidden seeds: its errors, intervals and checks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bplab._core import inputs
from bplab._core.estimate import Interval, ratio
from bplab._core.legacy import Calibration
from bplab._core.types import Counts, Floats, Mask, Values
from bplab.estimators._goodness_of_fit import GoodnessOfFit, goodness_of_fit
from bplab.estimators._seed_bank.fit import SurveyFit, sandwich_remark
from bplab.estimators._seed_bank.heterogeneity import Heterogeneity, reassurance
from bplab.estimators._seed_bank.likelihood import Surveys
from bplab.estimators._seed_bank.marginal_likelihood import GappedSurveys
from bplab.estimators._seed_bank.profile import Profile
from bplab.estimators._seed_bank.sandwich import corrected_sandwich
from bplab.estimators._seed_bank.score_tests import hidden_score_tests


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
        Λ at the estimate, or after such a gap its mean given the earlier counts. There is a column
        for every year, skipped ones too, and NaN where no count was fitted.
    """

    on_boundary: Mask
    log_likelihood: Values
    fitted: Floats
    _surveys: Surveys
    _points: Floats  # all the parameters, known ones too, of each survey
    _heights: Floats  # the maxima, on the scale of the optimiser
    _observed: Floats | None = None  # a survey with holes: its rosettes, laid out as `fitted` is
    _spread: Values = 1.0  # their variances over their means, which exceed 1 after a gap
    _account: tuple[str, ...] = ()  # what was made of the holes
    _sandwich: bool = False

    def with_errors(self, errors: str) -> Self:
        """The same estimate with "fisher" or "sandwich" standard errors."""
        inputs.choice(errors, "errors", ("fisher", "sandwich"))
        surveys, size, sandwich = self._surveys, len(self.names), errors == "sandwich"
        covariance = self._blockwise(partial(surveys.covariance, sandwich=sandwich), size, size)
        populations = surveys.populations if sandwich else 10**9
        if few := populations <= size:
            covariance[:] = np.nan
        return replace(
            self,
            no_interval="the sandwich needs more populations than parameters." * few,
            remark="" if few else sandwich_remark(populations),
            standard_error=np.sqrt(np.einsum("...ii->...i", covariance)),
            covariance=covariance,
            _sandwich=sandwich,
            _calibration=None,
            method=f"Seed bank with hidden seeds, {errors.replace('fisher', 'Fisher')} errors",
        )

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test over all the fitted counts. One after a gap is allowed more variance."""
        shape, size = (*self.fitted.shape[:-2], -1), len(self.names)
        if self._observed is None:
            observed = self._surveys.rosettes.reshape(shape)
            return goodness_of_fit(observed, self.fitted.reshape(shape), parameters=size)
        observed, means, spread = (
            np.where(np.isnan(self._observed), blank, x).reshape(shape)
            for x, blank in ((self._observed, 0), (self.fitted, 0), (self._spread, 1))
        )
        check = goodness_of_fit(observed, means, parameters=size)
        excess = np.nansum(check.residuals**2 * (1 - 1 / spread), axis=-1)
        return replace(
            check, residuals=check.residuals / np.sqrt(spread), pearson=check.pearson - excess
        )

    def heterogeneity(self) -> Heterogeneity:
        """Test whether populations differ in their seed input, and years in their immigration.

        Both are score tests that allow for the estimated parameters and for laws other than
        Poisson. The first is of a random effect of the population, the second of a constant for
        each year. Pearson's test comes with them. A printed fit warns of any p-value below 0.01.

        The parameters can follow any means of three years, or of four if a is estimated. In so
        short a survey the test of years has no power, or little, and the printed fit says so.
        """
        found = self._blockwise(partial(hidden_score_tests, self._surveys), 2)
        populations, years = np.moveaxis(found, -1, 0)
        return Heterogeneity(populations, years, self.goodness_of_fit().p_value)

    def profile(self, name: str, values: ArrayLike) -> Floats:
        """Twice the fall in log-likelihood when one parameter is held at each of these values.

        The result has the shape of the batch, followed by that of `values`.
        """
        k = np.flatnonzero(self._surveys.model.free)[self._column(name)]
        held = inputs.numbers(values, name, self._surveys.lower[k], self._surveys.model.upper[k])
        which, grid = self._defined.repeat(held.size), np.tile(held.ravel(), len(self._defined))
        found = self._profile.fall(which, np.full(grid.size, k), grid, self._points[which])[0]
        fall = np.full((len(self._points), held.size), np.nan)
        fall[self._defined] = found.reshape(len(self._defined), held.size)
        return fall.reshape(self.value.shape[:-1] + held.shape)

    def profile_interval(
        self, confidence_level: float = 0.95, *, name: str | None = None
    ) -> Interval:
        """The outermost values that the likelihood ratio test accepts, for all parameters or one.

        Prefer this to `confidence_interval` when a or a'b/b' is estimated. It assumes Poisson laws.
        An end at a limit of the parameter's range means that the data do not exclude that limit.
        """
        root = special.ndtri((1 + inputs.level(confidence_level)) / 2)
        return Interval(
            *self._profile_ends(root, slice(None) if name is None else self._column(name))
        )

    @property
    def _defined(self) -> Counts:
        return np.flatnonzero(np.isfinite(self._heights))

    @property
    def _profile(self) -> Profile:
        return Profile(self._surveys, self._points, self._heights)

    def _blockwise(self, function: Callable[[Counts, Floats], Any], *shape: int) -> Floats:
        """A function of surveys and their estimates, over the batch. `shape` is that for each."""
        found = np.full((len(self._points), *shape), np.nan)
        for block in self._surveys.blocks(len(which := self._defined)):
            found[which[block]] = function(which[block], self._points[which[block]])
        return found.reshape(*self.value.shape[:-1], *shape)

    def _profile_ends(self, roots: Values, columns: int | slice) -> Floats:
        """Where the profiles of these parameters have fallen by the squares of `roots`."""
        wanted = np.zeros(self.value.shape, dtype=bool)
        wanted[..., columns] = np.isfinite(self.value + roots)[..., columns]
        which, column = np.nonzero(wanted.reshape(len(self._points), -1))
        ends = np.full((2, *wanted.shape), np.nan)
        ends[:, wanted] = self._profile.ends(
            which,
            np.flatnonzero(self._surveys.model.free)[column],
            self.standard_error[wanted],
            np.broadcast_to(roots, wanted.shape)[wanted],
        )
        return ends[..., columns]

    def _calibrate(self) -> Calibration:
        name = "Student's t" if isinstance(self._surveys, GappedSurveys) else "profile likelihood"
        name += ", with a corrected sandwich" if self._sandwich else ", with the dispersion"
        tests = self.heterogeneity()
        return Calibration(name, partial(self._ends_of, slice(None)), tests.warning, tests.rejected)

    def _ends_of(self, k: int | slice, level: float) -> Floats:
        # How many of Fisher's standard errors the interval would span, were the profile a parabola.
        check, chance = self.goodness_of_fit(), (1 + level) / 2
        scaled = special.stdtrit(check.degrees_of_freedom, chance) * np.sqrt(check.dispersion)
        roots = np.fmax(special.ndtri(chance), scaled)[..., None]
        if self._sandwich:
            robust = self._blockwise(partial(self._robust_roots, chance), len(self.names))
            roots = np.where(np.isnan(robust), roots, robust)
        if not isinstance(self._surveys, GappedSurveys):
            return self._profile_ends(roots, k)
        margin = roots * (self.with_errors("fisher") if self._sandwich else self).standard_error
        return np.array([self.value - margin, self.value + margin])[..., k]

    def _robust_roots(self, chance: float, which: Counts, points: Floats) -> Floats:
        residuals, slopes, _ = self._surveys.linearised(which, points)
        variance, freedom, fisher = corrected_sandwich(slopes, residuals)
        return special.stdtrit(freedom, chance) * np.sqrt(ratio(variance, fisher))

    def _why(self) -> str:
        return (
            "Unless it is misspelt, it is known, or cannot be identified from these years with the "
            "seeds hidden (Theorem 4.2). With year effects, b'u, bσ and b'τ never can."
        )

    def _diagnose(self) -> list[Any]:
        notes: list[Any] = [*super()._diagnose(), *self._boundary_notes(self.on_boundary)]
        profiled = self.value.ndim == 1 and not isinstance(self._surveys, GappedSurveys)
        if (self._surveys.model.curved & self._surveys.model.free).any() and not profiled:
            notes.append("The likelihood is far from quadratic here: prefer profile_interval().")
        if self.value.ndim == 1:
            notes += reassurance(self.heterogeneity(), self._surveys)
        return [*notes, *self._account]
