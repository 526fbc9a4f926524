"""The exact likelihood of a survey in which some counts of flowering plants are missing.

Given the past, R is Poisson with mean Λ, and each rosette flowers with chance p = cd (Theorem 4.1
of Larédo, David and Garnier). So where R is missing, F is Poisson with mean pΛ. A missing F enters
every later Λ, and a population's likelihood is the sum over all the ways to fill its gaps. That
brings in p, which is estimated along with the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, optimize, special

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Mask, Values
from bplab._maths.seed_bank import rosette_means
from bplab.errors import InputError
from bplab.estimators._seed_bank.likelihood import Surveys
from bplab.estimators._seed_bank.missing_counts import Histories

_TINY = 1e-10  # keeps logarithms finite at the limits of the parameters


class _Fillings:
    """One survey, with a column for each way to fill a population's gaps, and a row a year."""

    def __init__(self, histories: Histories, survey: int) -> None:
        k = slice(survey, survey + 1)
        one = Histories(histories.rosettes[k], histories.flowering[k], histories.first[k])
        choices = one.choices[0].astype(np.int64)
        ways = choices.prod(axis=1)
        self.starts = ways.cumsum() - ways
        self.owner = np.repeat(np.arange(len(ways)), ways)
        r, f, needed, radix, stride = (
            x[self.owner].T.copy()
            for x in (
                one.rosettes[0],
                np.nan_to_num(one.flowering[0]),
                one.needed[0],
                choices,
                choices.cumprod(axis=1) // choices,
            )
        )
        # The digits of a way's number, in mixed radix, are the values of the missing counts.
        self.f = f + (np.arange(len(self.owner)) - self.starts[self.owner]) // stride % radix
        self.seen, self.only_f = ~np.isnan(r), np.isnan(r) & needed
        self.y = np.where(self.seen, r, self.f)
        constant = -special.gammaln(self.f + 1) - special.gammaln(self.y - self.f + 1)
        self.powers = np.stack([self.f, (self.y - self.f) * needed, constant])  # of p, 1 - p and e
        self.totals = self.powers.sum(axis=1)

    def likelihood(self, coefficients: Values, p: Values) -> tuple[Values, Values]:
        """The log-likelihood, and each population's derivatives in the coefficients and p."""
        means, exposure = self._means(coefficients) + _TINY, self.seen + p * self.only_f
        logs = (self.y * np.log(means) - exposure * means).sum(axis=0)
        chances, each = self._given(logs + np.log([p, 1 - p, math.e]) @ self.totals)
        residuals = self.y / means - exposure
        lags = [np.einsum("iw,iw->w", residuals[k:], self.f[:-k]) for k in range(1, len(means))]
        in_p = self.totals[0] / p - self.totals[1] / (1 - p) - (self.only_f * means).sum(axis=0)
        scores = np.vstack([residuals, *lags, in_p]) * chances
        return each.sum(), np.add.reduceat(scores, self.starts, axis=1).T

    def predict(self, coefficients: Floats, p: float) -> tuple[Floats, Floats]:
        """The mean and the variance of each Λ, given the counts of earlier years."""
        means, exposure = self._means(coefficients), self.seen + p * self.only_f
        logs = self.y * np.log(means + _TINY) - exposure * means
        logs += np.tensordot(np.log([p, 1 - p, math.e]), self.powers, 1)
        chances = np.array([self._given(past)[0] for past in logs.cumsum(axis=0) - logs])
        mean = np.add.reduceat(chances * means, self.starts, axis=1)
        squares = chances * (means - mean[:, self.owner]) ** 2
        return mean.T, np.add.reduceat(squares, self.starts, axis=1).T

    def _means(self, coefficients: Values) -> Values:
        years = len(self.f)
        weights = linalg.toeplitz(np.r_[0, coefficients[years:]], np.zeros(years))
        return coefficients[:years, None] + weights @ self.f

    def _given(self, logs: Values) -> tuple[Values, Values]:
        """From log-probabilities: the chance of each way, and the log of each population's sum."""
        top = np.maximum.reduceat(logs.real, self.starts)
        terms = np.exp(logs - top[self.owner])
        sums = np.add.reduceat(terms, self.starts)
        return terms / sums[self.owner], top + np.log(sums)


@dataclass(frozen=True, eq=False, kw_only=True)
class GappedSurveys(Surveys):
    """Surveys with gaps. `flowering` has guesses in them, for starting points and for slopes."""

    histories: Histories

    @classmethod
    def around(cls, plain: Surveys, histories: Histories) -> Self:
        """From the same surveys with 0 in their gaps."""
        if (plain.lower < 0).any():
            raise InputError(
                "non_negative=False cannot be used when counts of flowering plants are missing: "
                "Λ must be a mean whatever they were."
            )
        inputs.within_memory(int(20 * histories.terms), "Leave out the populations with gaps.")
        r, seen = plain.rosettes, ~np.isnan(histories.rosettes)
        usual = r.sum(axis=(1, 2)) / np.maximum(seen.sum(axis=(1, 2)), 1)
        guesses = histories.share[:, None, None] * np.where(seen, r, usual[:, None, None])
        f = np.where(histories.gaps, guesses, plain.flowering)
        return cls(r, f, plain.model, plain.lower, seen, plain.first, histories=histories)

    def climb(self, which: Counts, starts: Floats, free: Mask) -> tuple[Floats, Floats]:
        """Climb on from each distinct peak for the guesses, and from the first start itself."""
        found = super().climb(which, starts, free)[0]
        found, heights = np.hstack([found, starts[:, :1]]), []
        for survey, points, moving in zip(which, found, free[:, 0], strict=True):
            fillings, row = _Fillings(self.histories, survey), np.full(len(points), -np.inf)
            for k in np.unique(points.round(2), axis=0, return_index=True)[1]:
                points[k], _, row[k] = self._summit(fillings, survey, points[k], moving)
            heights.append(row)
        return found, np.array(heights)

    def covariance(self, which: Counts, points: Floats, sandwich: bool) -> Floats:
        """From the observed information about the coefficients and p, so allowing for p's error."""
        information, scores = [], []
        for survey, point in zip(which, points, strict=True):
            fillings, at, _ = self._at(survey, point)
            slopes = linalg.block_diag(self.model.jacobian(point)[:, self.model.free], 1)
            nudged = [fillings.likelihood(z[:-1], z[-1])[1] for z in at + 1e-30j * slopes.T]
            information.append(-np.sum(nudged, axis=1).imag @ slopes / 1e-30)
            scores.append(nudged[0].real @ slopes)
        both = rosette_means.inverted(np.array(information), np.array(scores) if sandwich else None)
        return both[:, :-1, :-1]

    def predict(self, points: Floats) -> tuple[Floats, Values, Floats]:
        """After a gap Λ is uncertain, and its variance adds to the Poisson one."""
        means, variances = np.full((2, *self.rosettes.shape), np.nan)
        heights = np.full(len(points), np.nan)
        for survey in np.flatnonzero(~np.isnan(points).any(axis=1)).tolist():
            fillings, at, heights[survey] = self._at(survey, points[survey])
            means[survey], variances[survey] = fillings.predict(at[:-1], at[-1])
        return means, 1 + variances / (means + _TINY), heights

    def moments(self, which: Counts, points: Floats) -> tuple[Floats, Floats]:
        """Those of the counts, with the gaps before them summed over."""
        everywhere = np.full((len(self.rosettes), points.shape[1]), np.nan)
        everywhere[which] = points
        means, spread, _ = self.predict(everywhere)
        return means[which], (means * spread)[which]

    def _at(self, survey: int, point: Floats) -> tuple[_Fillings, Floats, float]:
        """A survey's fillings, the coefficients with the best p after them, and the height."""
        fillings = _Fillings(self.histories, survey)
        _, p, height = self._summit(fillings, survey, point, np.zeros(len(point), dtype=bool))
        return fillings, np.r_[self.model.coefficients(point), p], height

    def _summit(
        self, fillings: _Fillings, survey: int, start: Floats, free: Mask
    ) -> tuple[Floats, float, float]:
        """The parameters and p at the peak above a start, and its height."""
        model, p, moving = self.model, self.histories.share[survey], np.r_[free, True]
        x = self.regressors(slice(survey, survey + 1))[0]
        # Measure each parameter in units of roughly its standard error, had the others been known.
        precision = (x @ model.jacobian(start)) ** 2 / (1 + self.rosettes[survey][..., None])
        scale = np.sqrt(1 + np.r_[precision.sum(axis=(0, 1)), self.rosettes[survey].sum() / p])
        low, high = np.r_[self.lower, _TINY], np.r_[model.upper, 1 - _TINY]
        point = np.r_[start, p]

        def loss(scaled: Floats) -> tuple[float, Floats]:
            point[moving] = np.clip(scaled / scale[moving], low[moving], high[moving])
            height, scores = fillings.likelihood(model.coefficients(point[:-1]), point[-1])
            total = scores.sum(axis=0)
            gradient = np.r_[total[:-1] @ model.jacobian(point[:-1]), total[-1]]
            return -height, -(gradient / scale)[moving]

        best = optimize.minimize(
            loss,
            (point * scale)[moving],
            jac=True,
            method="SLSQP",
            bounds=np.c_[low * scale, high * scale][moving],
            options={"ftol": 1e-9, "maxiter": 500},
        )
        height = -loss(best.x)[0]
        for limit in (low, high):
            point = np.where(moving & (np.abs(point - limit) * scale < 1e-7), limit, point)
        return point[:-1], point[-1], height
