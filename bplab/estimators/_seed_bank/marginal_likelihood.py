"""The exact likelihood of a survey in which some counts of flowering plants are missing.

Given the past, R is Poisson with mean Λ, and each rosette flowers with chance p = cd (Theorem 4.1
of Larédo, David and Garnier). So where R is missing, F is Poisson with mean pΛ. A missing F enters
every later Λ, and a population's likelihood is the sum over all values of its missing F. That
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
from bplab._maths.seed_bank.rosette_means import COMPLEX_STEP
from bplab.errors import InputError
from bplab.estimators._seed_bank.histories import Histories
from bplab.estimators._seed_bank.likelihood import Surveys

_TINY = 1e-10  # keeps logarithms finite at the limits of the parameters
_SAME_MAXIMUM = 2  # decimals; starts that agree to so many are refined only once, to save time
_AT_LIMIT = 1e-7  # standard errors; SLSQP can stop a rounding error short of a limit


class _Completions:
    """One survey, with a row for each year and a column for each completion of a population.

    A completion gives a value to each of the population's latent counts.
    """

    def __init__(self, histories: Histories, survey: int) -> None:
        k = slice(survey, survey + 1)
        one = Histories(histories.rosettes[k], histories.flowering[k], histories.first[k])
        sizes = one.support_sizes[0].astype(np.int64)
        how_many = sizes.prod(axis=1)
        self.starts = how_many.cumsum() - how_many
        self.population = np.repeat(np.arange(len(how_many)), how_many)
        r, f, needed, radix, stride = (
            x[self.population].T.copy()
            for x in (
                one.rosettes[0],
                np.nan_to_num(one.flowering[0]),
                one.needed[0],
                sizes,
                sizes.cumprod(axis=1) // sizes,
            )
        )
        # The digits of a completion's number, in mixed radix, are the values of the missing counts.
        number = np.arange(len(self.population)) - self.starts[self.population]
        self.f = f + number // stride % radix
        self.seen, self.only_f = ~np.isnan(r), np.isnan(r) & needed
        self.y = np.where(self.seen, r, self.f)
        constant = -special.gammaln(self.f + 1) - special.gammaln(self.y - self.f + 1)
        self.powers = np.stack([self.f, (self.y - self.f) * needed, constant])  # of p, 1 - p and e
        self.totals = self.powers.sum(axis=1)

    def likelihood(self, coefficients: Values, p: Values) -> tuple[Values, Values]:
        """The log-likelihood, and each population's derivatives in the coefficients and p."""
        means, exposure = self._means(coefficients) + _TINY, self.seen + p * self.only_f
        logs = (self.y * np.log(means) - exposure * means).sum(axis=0)
        chances, each = self._posterior(logs + np.log([p, 1 - p, math.e]) @ self.totals)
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
        chances = np.array([self._posterior(past)[0] for past in logs.cumsum(axis=0) - logs])
        mean = np.add.reduceat(chances * means, self.starts, axis=1)
        squares = chances * (means - mean[:, self.population]) ** 2
        return mean.T, np.add.reduceat(squares, self.starts, axis=1).T

    def _means(self, coefficients: Values) -> Values:
        years = len(self.f)
        weights = linalg.toeplitz(np.r_[0, coefficients[years:]], np.zeros(years))
        return coefficients[:years, None] + weights @ self.f

    def _posterior(self, logs: Values) -> tuple[Values, Values]:
        """From log-probabilities, each completion's posterior, and each population's log total."""
        top = np.maximum.reduceat(logs.real, self.starts)
        terms = np.exp(logs - top[self.population])
        sums = np.add.reduceat(terms, self.starts)
        return terms / sums[self.population], top + np.log(sums)


@dataclass(frozen=True, eq=False, kw_only=True)
class MarginalSurveys(Surveys):
    """Surveys with latent counts. In `flowering` they are imputed, for starts and for slopes."""

    histories: Histories

    @classmethod
    def of(cls, plain: Surveys, histories: Histories) -> Self:
        """From the same surveys with 0 for their latent counts."""
        if (plain.lower < 0).any():
            raise InputError(
                "non_negative=False cannot be used when counts of flowering plants are missing: "
                "Λ must be a mean whatever they were."
            )
        inputs.within_memory(int(20 * histories.terms), "Leave out the populations with gaps.")
        r, seen = plain.rosettes, histories.seen
        mean = r.sum(axis=(1, 2)) / np.maximum(seen.sum(axis=(1, 2)), 1)
        imputed = histories.flowering_chance[:, None, None] * np.where(seen, r, mean[:, None, None])
        f = np.where(histories.latent, imputed, plain.flowering)
        return cls(r, f, plain.model, plain.lower, seen, plain.first, histories=histories)

    def climb(self, which: Counts, starts: Floats, free: Mask) -> tuple[Floats, Floats]:
        """Maximise from each distinct maximum for the imputed counts, and from the first start."""
        found = super().climb(which, starts, free)[0]
        found, maxima = np.hstack([found, starts[:, :1]]), []
        for survey, points, moving in zip(which, found, free[:, 0], strict=True):
            completions, row = _Completions(self.histories, survey), np.full(len(points), -np.inf)
            for k in np.unique(points.round(_SAME_MAXIMUM), axis=0, return_index=True)[1]:
                points[k], _, row[k] = self._local_maximum(completions, survey, points[k], moving)
            maxima.append(row)
        return found, np.array(maxima)

    def covariance(self, which: Counts, points: Floats, sandwich: bool) -> Floats:
        """From the observed information about the coefficients and p, so allowing for p's error."""
        information, scores = [], []
        for survey, point in zip(which, points, strict=True):
            completions, at, _ = self._maximise_p(survey, point)
            slopes = linalg.block_diag(self.model.jacobian(point)[:, self.model.free], 1)
            perturbed = [
                completions.likelihood(z[:-1], z[-1])[1] for z in at + 1j * COMPLEX_STEP * slopes.T
            ]
            information.append(-np.sum(perturbed, axis=1).imag @ slopes / COMPLEX_STEP)
            scores.append(perturbed[0].real @ slopes)
        both = rosette_means.inverted(np.array(information), np.array(scores) if sandwich else None)
        return both[:, :-1, :-1]

    def predict(self, points: Floats) -> tuple[Floats, Values, Floats]:
        """After a latent count Λ is uncertain, and its variance adds to the Poisson one."""
        means, variances = np.full((2, *self.rosettes.shape), np.nan)
        maxima = np.full(len(points), np.nan)
        for survey in np.flatnonzero(~np.isnan(points).any(axis=1)).tolist():
            completions, at, maxima[survey] = self._maximise_p(survey, points[survey])
            means[survey], variances[survey] = completions.predict(at[:-1], at[-1])
        return means, 1 + variances / (means + _TINY), maxima

    def moments(self, which: Counts, points: Floats) -> tuple[Floats, Floats]:
        """Those of the counts, with the latent counts before them summed over."""
        everywhere = np.full((len(self.rosettes), points.shape[1]), np.nan)
        everywhere[which] = points
        means, variance_ratios, _ = self.predict(everywhere)
        return means[which], (means * variance_ratios)[which]

    def _maximise_p(self, survey: int, point: Floats) -> tuple[_Completions, Floats, float]:
        """A survey's completions, its coefficients and then the best p, and the log-likelihood."""
        completions = _Completions(self.histories, survey)
        none_free = np.zeros(len(point), dtype=bool)
        _, p, log_likelihood = self._local_maximum(completions, survey, point, none_free)
        return completions, np.r_[self.model.coefficients(point), p], log_likelihood

    def _local_maximum(
        self, completions: _Completions, survey: int, start: Floats, free: Mask
    ) -> tuple[Floats, float, float]:
        """The parameters and p at the local maximum from a start, and the log-likelihood there."""
        model, p, moving = self.model, self.histories.flowering_chance[survey], np.r_[free, True]
        x = self.regressors(slice(survey, survey + 1))[0]
        # Measure each parameter in units of roughly its standard error, had the others been known.
        precision = (x @ model.jacobian(start)) ** 2 / (1 + self.rosettes[survey][..., None])
        scale = np.sqrt(1 + np.r_[precision.sum(axis=(0, 1)), self.rosettes[survey].sum() / p])
        low, high = np.r_[self.lower, _TINY], np.r_[model.upper, 1 - _TINY]
        point = np.r_[start, p]

        def loss(scaled: Floats) -> tuple[float, Floats]:
            point[moving] = np.clip(scaled / scale[moving], low[moving], high[moving])
            log_likelihood, scores = completions.likelihood(
                model.coefficients(point[:-1]), point[-1]
            )
            total = scores.sum(axis=0)
            gradient = np.r_[total[:-1] @ model.jacobian(point[:-1]), total[-1]]
            return -log_likelihood, -(gradient / scale)[moving]

        best = optimize.minimize(
            loss,
            (point * scale)[moving],
            jac=True,
            method="SLSQP",
            bounds=np.c_[low * scale, high * scale][moving],
            options={"ftol": 1e-9, "maxiter": 500},
        )
        log_likelihood = -loss(best.x)[0]
        for limit in (low, high):
            point = np.where(moving & (np.abs(point - limit) * scale < _AT_LIMIT), limit, point)
        return point[:-1], point[-1], log_likelihood
