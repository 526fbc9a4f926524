"""Checks of a lagged fit, and what they give reason to doubt."""

from __future__ import annotations

import numpy as np

from bplab._core.notes import Doubt, Note, Premise
from bplab._core.types import Floats, Values
from bplab.estimators._lagged.autoregression import Autoregression
from bplab.estimators._lagged.dispersion import long_enough
from bplab.estimators._lagged.fit import LaggedFit

_SIGNIFICANCE = 0.05  # of Pearson's test: the conventional level
_ROUNDING = 1e-13  # a standard error below this is the rounding error of an exact fit
_EVEN_CHANCE = 0.5  # with a smaller chance of survival, the outbreak would more likely have ended
_CLEAR_GROWTH = 2  # standard errors by which R̂ exceeds 1: about a one-sided test at 2.5 %


class TooShortForSuperspreading(Doubt):
    """The long-run variance of the residuals cannot be estimated."""

    text = (
        "The series is too short to show superspreading. If there is some, even the calibrated "
        "intervals are too short."
    )


class Overdispersed(Doubt):
    """Pearson's test rejects Poisson variation."""

    text = (
        "The counts scatter more than Poisson counts. If superspreading or missed cases are the "
        "cause, the means and R are biased, which no interval allows for. The growth rate is not."
    )


class ExactFit(Doubt):
    """The variance is estimated from residuals that are all 0."""

    text = "The counts fit exactly, so they do not show how large the error may be."


class SurvivorshipBias(Doubt):
    """Under the fitted model, the outbreak was unlikely to last so long."""

    text = (
        "So small an outbreak would more likely have ended by now. If it was picked because it "
        "lasted, the estimates are too high, which no interval allows for."
    )


class CompleteObservation(Premise):
    """The counts cannot show whether cases were missed."""

    text = "The intervals assume that every case is seen. Missed cases bias the means and R."


def diagnose(fit: LaggedFit, quantity: str | None, poisson: bool) -> list[Note]:
    """The doubts about the interval for the means (None), "R" or "ρ", and its premise."""
    notes: list[Note] = [TooShortForSuperspreading(where=~long_enough(fit.observed, fit.means))]
    # With superspreading or missed cases, a count measures its infectiousness with error. That
    # shifts weight between the lags, leaves ρ as it is, and shows as overdispersion.
    depends_on_lags = quantity != "ρ" and fit._data.order > 1
    if depends_on_lags:
        notes.append(Overdispersed(where=fit.goodness_of_fit().p_value < _SIGNIFICANCE))
    if not poisson:
        notes.append(ExactFit(where=(fit.standard_error < _ROUNDING).all(axis=-1)))
    notes.append(SurvivorshipBias(where=improbable_survival(fit._data, fit.means)))
    if depends_on_lags:
        notes.append(CompleteObservation())
    return notes


def improbable_survival(data: Autoregression, means: Floats) -> Values:
    """Whether an outbreak that is not clearly growing is alive, against the odds of these means."""
    means = np.maximum(means, 0)
    # The mean number of children that the cases before each step have yet to cause.
    to_come = data.weighted(np.cumsum(means[..., ::-1], axis=-1)[..., ::-1])
    # After each step with cases, the chance that they were not the last.
    survival = np.where(data.past[..., 0] > 0, -np.expm1(-to_come), 1).prod(axis=-1)
    alive = data.counts[..., -data.order :].any(axis=-1)
    growing = (means.sum(axis=-1) - 1) * np.sqrt(data.observed.sum(axis=-1)) > _CLEAR_GROWTH
    return alive & (survival < _EVEN_CHANCE) & ~growing
