"""Checks of an estimate of θ, and what they give reason to doubt."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.notes import Doubt, Note, Premise, Remark
from bplab._core.types import Values
from bplab.estimators._infection.equations import Conditioned, Equation
from bplab.estimators._lagged.diagnostics import SurvivorshipBias, improbable_survival

_FEWEST_STEPS = 2  # with cases: one is spent on θ, and a variance needs another
_SIGNIFICANCE = 0.01  # it trades power for few false alarms, as the test's χ² law is only rough


class NotGrowing(Remark):
    """The estimator from the growth rate is consistent only if ρ > 1."""

    text = "The totals are not growing, so this estimate is not to be trusted."


class DispersionNotEstimable(Doubt):
    """The residuals have no degree of freedom."""

    text = "Too few steps have cases to measure their scatter, so it is taken to be Poisson."


class SuperspreadingNotEstimable(Doubt):
    """No k was given, and the long-run variance of the residuals cannot be estimated."""

    text = (
        "The series is too short to show superspreading, and the intervals assume that there is "
        "none. If there is, they are too short: pass superspreading=k."
    )


@dataclass(frozen=True)
class SuperspreadingNotChecked(Doubt):
    """The same, where k was given."""

    k: float
    text = (
        "The series is too short to check that k = {k:g}. If k is smaller, even the calibrated "
        "interval is too short."
    )


@dataclass(frozen=True)
class CorrelatedResiduals(Doubt):
    """Their long-run variance is more than single steps and k explain."""

    k_given: bool

    def __str__(self) -> str:
        remedy = "a smaller k" if self.k_given else "superspreading=k"
        return (
            "The residuals rise and fall together, as they do with superspreading or a changing θ. "
            "The calibrated interval allows for that only roughly. For superspreading, pass "
            f"{remedy}."
        )


class NoStrongSuperspreading(Premise):
    """No k was given."""

    text = "Strong superspreading can leave the intervals too short, unless k is given."


def diagnose(equation: Equation) -> list[Note]:
    """The doubts about the interval for θ, and its premise."""
    data, k = equation.epidemic.data, equation.epidemic.k
    notes: list[Note] = []
    if k is None:
        notes.append(SuperspreadingNotEstimable(where=~equation.long_enough))
    elif k == math.inf:
        steps = np.count_nonzero(data.observed, axis=-1)
        notes.append(DispersionNotEstimable(where=steps < _FEWEST_STEPS))
    else:
        notes.append(SuperspreadingNotChecked(k, where=~equation.long_enough))
    notes.append(CorrelatedResiduals(k is not None, where=_correlated(equation)))
    if not isinstance(equation, Conditioned):  # whose chain survives by construction
        notes.append(SurvivorshipBias(where=improbable_survival(data, equation.trial_means)))
    if k is None:
        notes.append(NoStrongSuperspreading())
    return notes


def _correlated(equation: Equation) -> Values:
    """A χ² test of the dispersion at low frequencies against that of single steps."""
    long_run, stepwise = equation.long_run_dispersion, equation.stepwise_dispersion
    statistic = long_run.freedom * long_run.value / np.fmax(stepwise.value, 1)
    return equation.long_enough & (special.chdtrc(long_run.freedom, statistic) < _SIGNIFICANCE)
