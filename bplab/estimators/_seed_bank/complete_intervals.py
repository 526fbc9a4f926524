"""The calibrated interval when every stage is counted, and the check of its assumption."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.estimate import ratio, student
from bplab._core.notes import Note
from bplab._core.types import Floats
from bplab.estimators._seed_bank.fit import SurveyCalibration
from bplab.estimators._seed_bank.heterogeneity import LEVEL, Rejection, evidence
from bplab.estimators._seed_bank.regression import Regression, in_order, residuals
from bplab.estimators._seed_bank.sandwich import corrected_sandwich
from bplab.estimators._seed_bank.score_tests import score_tests

_NO_VARIANCE = 1e-20  # a sandwich below this is rounding error, as when a chance is estimated as 1


@dataclass(frozen=True)
class UnequalImmigration(Rejection):
    """The regression for m and u does not hold in all "populations", or in all "years"."""

    between: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"The {' and '.join(self.between)} differ in their immigration{evidence(self.p_value)}"
            ". The intervals of m and u do not hold; the others do. Fit like ones apart."
        )


@dataclass(eq=False)
class SandwichInterval(SurveyCalibration):
    """Student's t with the corrected sandwich, in Wilson's form for the chances c and d."""

    regressions: list[Regression]  # for c, d, (a, a'), (b, b') and (m, u)
    name = "corrected sandwich with Student's t"

    def interval(self, level: float) -> Floats:
        """The two ends, for all eight parameters."""
        value = in_order(each.beta for each in self.regressions)
        sandwiches = [_corrected(each) for each in self.regressions]
        variance, freedom, unscaled = map(in_order, zip(*sandwiches, strict=True))
        ends = np.array(student(value, np.sqrt(variance), freedom, level))

        p, variance, freedom, unscaled = (x[..., :2] for x in (value, variance, freedom, unscaled))
        # 1/n, for the n trials that would give this variance, or else for the actual trials.
        per_trial = np.where(variance > _NO_VARIANCE, ratio(variance, p * (1 - p)), unscaled)
        ends[..., :2] = _wilson(p, special.stdtrit(freedom, (1 + level) / 2) ** 2 * per_trial)
        return ends

    def diagnose(self) -> list[Note]:
        """The score tests, on the regression of the new seeds on the flowering plants."""
        new_seeds = self.regressions[-1]
        batch = new_seeds.beta.shape[:-1]
        x, y, beta = (
            each.reshape(-1, *each.shape[len(batch) :])
            for each in (new_seeds.x, new_seeds.y, np.nan_to_num(new_seeds.beta))
        )
        x, y = np.insert(x, 0, 0, axis=2), np.insert(y, 0, 0, axis=2)  # year 0 has no such term
        counted = x[..., 1]  # the predictor of u is 1, or 0 where a count is missing
        p_values = score_tests(residuals(y, x, beta), x, counted, np.arange(y.shape[2]))
        between = np.array(["populations", "years"])[(p_values < LEVEL).any(axis=0)]
        least = np.fmin(*p_values.T).reshape(batch)[()]
        return [UnequalImmigration(least, tuple(between.tolist()), where=least < LEVEL)]


def _corrected(fit: Regression) -> tuple[Floats, Floats, Floats]:
    """The corrected sandwich. A ratio of sums is least squares with the weights z/x = 1/x."""
    roots = np.nan_to_num(np.sqrt(ratio(fit.z.sum(axis=-1), fit.x.sum(axis=-1))))
    errors = residuals(fit.y, fit.x, np.nan_to_num(fit.beta))
    return corrected_sandwich(fit.x * roots[..., None], errors * roots)


def _wilson(p: Floats, k: Floats) -> Floats:
    """The ends of the set of π with (p - π)² ≤ k π (1 - π), where k = t²/n."""
    margin = np.sqrt(k * p * (1 - p) + k**2 / 4)
    return (p + k / 2 + np.array([-margin, margin])) / (1 + k)
