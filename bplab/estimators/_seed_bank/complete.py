"""The seed bank with every stage counted: Section 3 of Larédo, David and Garnier."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bplab._core.estimate import ratio, student
from bplab._core.legacy import Calibration
from bplab._core.types import Floats
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._seed_bank.fit import SurveyFit, sandwich_remark
from bplab.estimators._seed_bank.heterogeneity import LEVEL, evidence
from bplab.estimators._seed_bank.sandwich import corrected_sandwich
from bplab.estimators._seed_bank.score_tests import score_tests
from bplab.estimators._seed_bank.tables import by_year

_NAMES = ("c", "d", "a", "b", "a'", "b'", "m", "u")
_ORDER = [0, 1, 2, 4, 3, 5, 6, 7]  # of those among the coefficients of the five regressions
_Regression = tuple[Floats, Floats, Floats]  # instruments, regressors and response


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _CompleteFit(SurveyFit):
    _regressions: list[_Regression]

    def _calibrate(self) -> Calibration | None:
        if self.no_interval:
            return None
        # The new seeds on the flowering plants. Year 0 has no such term, and gets zeros.
        _, x, y = (z.reshape(-1, *z.shape[self.value.ndim - 1 :]) for z in self._regressions[-1])
        x, y = np.insert(x, 0, 0, axis=2), np.insert(y, 0, 0, axis=2)
        residuals = y - np.einsum(
            "skij,sj->ski", x, np.nan_to_num(self.value.reshape(-1, 8)[:, 6:])
        )
        p = score_tests(residuals, x, x[..., 1], np.arange(y.shape[2]))
        flags = (p < LEVEL).any(axis=1).reshape(self.value.shape[:-1])
        which = " and ".join(np.array(["populations", "years"])[(p < LEVEL).any(axis=0)])
        least = np.fmin(*p.T).reshape(flags.shape)
        doubt = (
            f"The {which} differ in their immigration{evidence(least)}. "
            "The intervals of m and u do not hold; the others do. Fit like ones apart."
        )
        ends = partial(_ends, self._regressions, self.value)
        return Calibration("corrected sandwich with Student's t", ends, doubt, flags)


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
        leaves out the terms that need one.
    """
    given = old_seeds, new_seeds, rosettes, vernalised, flowering
    labels = "old_seeds", "new_seeds", "rosettes", "vernalised", "flowering"
    s, t, r, v, f = stages = by_year(dict(zip(labels, given, strict=True)), [2] * 5)[0]
    if s.ndim < 2 or any(stage.shape != s.shape for stage in stages):
        raise InputError("The five stages must share one shape, (..., populations, years).")
    for part, whole, fault in (
        (r, s + t, "rosettes than seeds"),
        (s[..., 1:], (s + t - r)[..., :-1], "old seeds next year than failed to germinate"),
        (v, r, "vernalised plants than rosettes"),
        (f, v, "flowering plants than vernalised ones"),
    ):
        if (where := np.argwhere(part > whole)).size:
            raise InputError(f"At {where[0].tolist()} there are more {fault}.")
    seeds, plants = np.stack([s, t], axis=-1), np.stack([f, np.ones_like(f)], axis=-1)
    one = np.ones((*f.shape, 1))
    regressions = [
        _counted(one, r[..., None], v),
        _counted(one, v[..., None], f),
        _counted(seeds[..., :-1, :], seeds[..., :-1, :], s[..., 1:]),
        _counted(seeds, seeds, r),
        _counted(plants[..., :-1, :], plants[..., :-1, :], t[..., 1:]),
    ]
    value, influence = _joined([_solve(*regression) for regression in regressions])
    if value.ndim == 1 and np.isnan(value).any():
        raise NoEstimateError(
            f"No estimate of {', '.join(np.array(_NAMES)[np.isnan(value)])}: the stage that they "
            "act on is empty or missing, or does not vary."
        )
    covariance = influence.swapaxes(-1, -2) @ influence
    alone = s.shape[-2] <= 2
    remarks = ["" if alone else sandwich_remark(s.shape[-2])]
    if missing := sum(np.count_nonzero(np.isnan(stage)) for stage in stages):
        remarks.append(f"Missing counts: {missing:,}. The terms that need them were left out.")
    return _CompleteFit(
        value,
        np.nan if alone else np.sqrt(np.einsum("...ii->...i", covariance)),
        names=_NAMES,
        method="Seed bank, all stages seen",
        no_interval="the sandwich needs more than two populations." if alone else "",
        remark=" ".join(remarks).strip(),
        covariance=covariance,
        _regressions=regressions,
    )


def _ends(regressions: list[_Regression], value: Floats, level: float) -> Floats:
    parts = []
    for instruments, x, y in regressions:
        beta = np.nan_to_num(_solve(instruments, x, y)[0])
        # A ratio of sums is least squares with weights 1/x.
        weights = np.sqrt(ratio(instruments.sum(axis=-1), x.sum(axis=-1)))
        weights = np.nan_to_num(weights)
        residuals = y - np.einsum("...kij,...j->...ki", x, beta)
        parts.append(corrected_sandwich(x * weights[..., None], residuals * weights))
    variance, freedom, inverse = _joined(parts)
    ends = np.array(student(value, np.sqrt(variance), freedom, level))
    # Wilson's interval, for the number of trials that would give the sandwich's variance.
    p = value[..., :2]
    inverse = np.where(
        variance[..., :2] > 1e-20, ratio(variance[..., :2], p * (1 - p)), inverse[..., :2]
    )
    k = special.stdtrit(freedom[..., :2], (1 + level) / 2) ** 2 * inverse
    margin = np.sqrt(k * p * (1 - p) + k**2 / 4)
    ends[..., :2] = (p + k / 2 + np.array([-margin, margin])) / (1 + k)
    return ends


def _joined(parts: Sequence[tuple[Floats, ...]]) -> list[Floats]:
    """Each of the results of the five regressions, with the eight parameters on its last axis."""
    return [np.concatenate(part, axis=-1)[..., _ORDER] for part in zip(*parts, strict=True)]


def _counted(instruments: Floats, x: Floats, y: Floats) -> _Regression:
    """With 0 for every term that needs a missing count."""
    if np.isnan(x.sum() + y.sum()):
        known = ~np.isnan(x.sum(axis=-1) + y)
        instruments, x = (np.where(known[..., None], z, 0) for z in (instruments, x))
        y = np.where(known, y, 0)
    return instruments, x, y


def _solve(instruments: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The β with Σ instruments (y - xβ) = 0, and each population's share of its error."""
    bread = np.einsum("...kij,...kil->...jl", instruments, x)
    singular = np.linalg.svd(bread, compute_uv=False)
    solvable = (singular[..., -1] > 1e-13 * singular[..., 0])[..., None, None]
    inverse = np.where(
        solvable, np.linalg.inv(np.where(solvable, bread, np.eye(x.shape[-1]))), np.nan
    )
    beta = np.einsum("...jl,...l->...j", inverse, np.einsum("...kij,...ki->...j", instruments, y))
    residuals = y - np.einsum("...kij,...j->...ki", x, beta)
    return beta, np.einsum("...kij,...ki->...kj", instruments, residuals) @ inverse.swapaxes(-1, -2)
