"""The seed bank with every stage counted: Section 3 of Larédo, David and Garnier."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bplab._core.notes import Remark
from bplab._core.surveys import SurveyCounts
from bplab._core.types import Floats
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._seed_bank.complete_intervals import SandwichInterval
from bplab.estimators._seed_bank.fit import SurveyFit
from bplab.estimators._seed_bank.regression import (
    Regression,
    in_order,
    least_squares,
    ratio_of_sums,
)
from bplab.estimators._seed_bank.sandwich import sandwich_notes, standard_errors

_NAMES = ("c", "d", "a", "b", "a'", "b'", "m", "u")
_MOST_COEFFICIENTS = 2  # of one regression; its sandwich is singular with no more populations


@dataclass(frozen=True)
class MissingCounts(Remark):
    """How many counts are NaN, over all five stages."""

    count: int
    text = "Missing counts: {count:,}. The terms that need them were left out."


def seed_bank_complete(
    old_seeds: ArrayLike,
    new_seeds: ArrayLike,
    rosettes: ArrayLike,
    vernalised: ArrayLike,
    flowering: ArrayLike,
) -> SurveyFit:
    """(c, d, a, b, a', b', m, u) from counts of all five stages (Proposition 3.1).

    ĉ = ΣV/ΣR and d̂ = ΣF/ΣV. The others are least squares: next year's S on (S, T) gives (a, a'),
    R on (S, T) gives (b, b'), and next year's T on (F, 1) gives (m, u). They hold for any offspring
    and immigration laws, as the number of populations grows, and are not kept within their ranges.
    Their normal limit needs laws with finite third moments.

    The covariance is the sandwich of Appendix A.2, with each population's own residuals in place of
    the variances there, so that the two laws' variances need not be known.

    With ten or so populations the asymptotic intervals cover too rarely. The calibrated ones use
    Bell and McCaffrey's corrected sandwich and Student's t, in Wilson's form for c and d. Those of
    m and u assume that all populations and years have the same immigration, and the printed fit
    warns if score tests reject that.

    Parameters
    ----------
    old_seeds, new_seeds, rosettes, vernalised, flowering : array_like, (..., populations, years)
        The stages S, T, R, V and F, for at least two years. A `Survey` unpacks into them.
        NaN is a missing count, as are those of a year that the columns of DataFrames skip. Each sum
        leaves out the terms that need one. DataFrames are read as in `seed_bank_hidden`.
    """
    given = old_seeds, new_seeds, rosettes, vernalised, flowering
    labels = "old_seeds", "new_seeds", "rosettes", "vernalised", "flowering"
    counts = SurveyCounts.of(dict(zip(labels, given, strict=True)), lengths=[2] * 5)
    s, t, r, v, f = counts.stages
    _require_possible(s, t, r, v, f)

    regressions = [
        ratio_of_sums(v, r),  # ĉ = ΣV / ΣR
        ratio_of_sums(f, v),  # d̂ = ΣF / ΣV
        least_squares(s[..., 1:], s[..., :-1], t[..., :-1]),  # E S_{i+1} = a S_i + a' T_i
        least_squares(r, s, t),  # E R_i = b S_i + b' T_i
        least_squares(t[..., 1:], f[..., :-1], np.ones_like(f[..., :-1])),  # E T_{i+1} = m F_i + u
    ]
    value = in_order(each.beta for each in regressions)
    influence = in_order(each.influence for each in regressions)
    covariance = influence.swapaxes(-1, -2) @ influence  # the sandwich

    if value.ndim == 1 and np.isnan(value).any():
        raise NoEstimateError(
            f"No estimate of {', '.join(np.array(_NAMES)[np.isnan(value)])}: the stage that they "
            "act on is empty or missing, or does not vary."
        )
    fit = SurveyFit(value, names=_NAMES, method="Seed bank, all stages seen", covariance=covariance)
    return _with_intervals(fit, counts, regressions)


def _require_possible(s: Floats, t: Floats, r: Floats, v: Floats, f: Floats) -> None:
    """Refuse stages of different shapes, or one with more plants than the stage that it is from."""
    if s.ndim < 2 or any(stage.shape != s.shape for stage in (t, r, v, f)):
        raise InputError("The five stages must share one shape, (..., populations, years).")
    for part, whole, fault in (
        (r, s + t, "rosettes than seeds"),
        (s[..., 1:], (s + t - r)[..., :-1], "old seeds next year than failed to germinate"),
        (v, r, "vernalised plants than rosettes"),
        (f, v, "flowering plants than vernalised ones"),
    ):
        if (where := np.argwhere(part > whole)).size:
            raise InputError(f"At {where[0].tolist()} there are more {fault}.")


def _with_intervals(
    fit: SurveyFit, counts: SurveyCounts, regressions: list[Regression]
) -> SurveyFit:
    """Attach the standard errors, the calibrated interval and the remarks."""
    populations = counts.stages[0].shape[-2]
    if populations > _MOST_COEFFICIENTS:
        fit = fit._attach(
            *sandwich_notes(populations),
            standard_error=standard_errors(fit.covariance),
            _calibration=SandwichInterval(regressions),
        )
    else:
        fit = fit._attach(no_interval="the sandwich needs more than two populations.")
    missing = sum(int(np.count_nonzero(np.isnan(stage))) for stage in counts.stages)
    return fit._attach(MissingCounts(missing, where=missing > 0), *counts.notes)
