"""The unknowns of the model, and the renewal equation that turns them into R.

The unknowns of a step are log μ, and those that the model has of log f, log s, the error of
log p, and log G. Given them, log R = log μ - log Λ, where the infectivity Λ involves only the last
few steps.

Two more unknowns come before the first step. The cases k steps before it are μ_0 u exp(-rk), so
they grew at the rate r, and u is near 1 if the epidemic is older than the series and near 0 if not.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.types import Floats
from bplab._latent.model import BACKGROUND
from bplab._latent.observations import INFECTIOUSNESS, MEAN, WEEKDAY, Observations, lagged

BEFORE = 2  # the places of logit u and of r, before the first step


@dataclass(frozen=True, eq=False)
class Point:
    """Values for all that is unknown under one candidate."""

    x: Floats  # of the shape (BEFORE + steps, unknowns)
    log_variances: Floats  # as in `Candidate.log_variances`
    jump_variance: Floats  # for each step, that of the normal law that stands in for J
    ordinary: Floats  # for each report, the chance that it is not odd

    def dispersion(self, data: Observations) -> Floats:
        """a and b. Their ratio is estimated in place of a, so that it suits counts of any size."""
        ratio, b = np.exp(self.log_variances[1:3])
        return np.array([data.least_excess + ratio * b * data.typical, b])


class Renewal:
    """The cases X, the infectivity Λ and log R at a point, with the derivatives of log R."""

    def __init__(self, data: Observations, persistence: float, point: Point) -> None:
        self.data, (w, _, k) = data, data.transmission
        (logit, self.rate), x = point.x[:BEFORE, MEAN], point.x[BEFORE:]
        steps, self.unknowns = x.shape
        self.mu = mu = np.exp(x[:, MEAN])
        self.weekday = np.exp(x[:, WEEKDAY]) if data.weekdays else np.ones(steps)
        G = np.exp(x[:, INFECTIOUSNESS]) if k < np.inf else np.ones(steps)
        self.expected = np.exp(x[:, data.reporting].sum(axis=1)) * data.complete * mu  # in M
        self.M = data.by_report(self.expected)

        # X is a part that the model predicts, a part that was counted, and the imported cases.
        kappa = np.where(data.given, 1, persistence * point.ordinary)
        kappa = data.by_step(kappa, 0) * data.complete
        self.predicted = (1 - kappa) * mu
        self.counted = kappa * mu * data.by_step(data.y / self.M, 0)
        self.X = self.predicted + self.counted + data.imported

        # The terms of Λ, for each step and lag. Until a step's report is in, its cases are μ.
        self._local = w * lagged(G * (self.predicted + self.counted), len(w))
        self._counted = w * lagged(G * self.counted, len(w))
        self._imported = w * lagged(G * data.imported, len(w))
        if data.pending is not None:
            self._local = np.where(data.pending, w * lagged(G * mu, len(w)), self._local)
            self._counted *= ~data.pending
        self.u, self._lags = special.expit(logit), np.arange(1, len(w) + 1)
        self.earlier = mu[0] * self.u * np.exp(-self.rate * self._lags)
        self._earlier = w * lagged(np.zeros(min(len(w), steps)), len(w), self.earlier)
        self.history = np.zeros(steps)
        self.history[: len(w)] = self._earlier.sum(axis=1)
        self.infectivity = (self._local + self._imported).sum(axis=1) + self.history + BACKGROUND
        self.log_number = x[:, MEAN] - np.log(self.infectivity)

        # The first R is the one that gives the growth r, by the Euler-Lotka equation.
        self._discounted = w * np.exp(-self.rate * self._lags)
        self.log_number[0] = -np.log(self._discounted.sum())

    def slopes(self) -> Floats:
        """The derivatives of log R by the unknowns of 0, 1, ... steps before."""
        data, near = self.data, self.data.near_lags
        D = np.zeros((len(data), near + BEFORE, self.unknowns))

        def shares(terms: Floats) -> Floats:
            """Of Λ, with the terms beyond the near lags added to the last of those."""
            found, kept = np.zeros((len(data), near)), min(near, terms.shape[1])
            found[:, :kept] = np.add.reduceat(terms, np.arange(kept), axis=1)
            return found / self.infectivity[:, None]

        # All local cases are in proportion to their μ, and the counted ones also to 1/M.
        through_report = shares(self._through_report())
        D[:, 0, MEAN], D[:, 1 : near + 1, MEAN] = 1, through_report - shares(self._local)
        for unknown in data.reporting:
            D[:, 1 : near + 1, unknown] = through_report
        if data.transmission.k < np.inf:
            # Each step's G is independent of the next one's, so none can stand for older ones.
            terms = (self._local + self._imported)[:, :near]
            D[:, 1 : near + 1, INFECTIOUSNESS] = -shares(terms)

        # Step t reaches μ_0, r and logit u at the lags t, t + 1 and t + 2.
        t = np.arange(min(near, len(self._earlier)))
        earlier = self._earlier[t] / self.infectivity[t, None]
        D[t, t, MEAN] -= earlier.sum(axis=1)
        D[t, t + 1, MEAN] = (earlier * (self._lags - t[:, None])).sum(axis=1)
        D[t, t + 2, MEAN] = -earlier.sum(axis=1) * (1 - self.u)
        D[0] = 0
        D[0, 1, MEAN] = self._discounted @ self._lags / self._discounted.sum()
        return D

    def _through_report(self) -> Floats:
        """What Λ loses if the log mean of an earlier step's report rises through that step.

        That is the counted part of Λ from all of the report's steps, times the step's share of M.
        """
        data = self.data
        if data.pending is None:
            return self._counted
        longest = int(data.waits.max())
        lags = len(self._lags) + longest
        sums = np.pad(self._counted, ((0, 0), (1, 2 * longest))).cumsum(axis=1)
        wait = np.zeros(len(data))
        wait[data.covered], span = data.waits, data.by_step(data.by_report(np.ones(len(data))), 1)
        newest = np.arange(1, lags + 1) - lagged(wait, lags).astype(int)
        oldest = newest + lagged(span, lags, 1).astype(int) - 1
        whole = np.take_along_axis(sums, np.maximum(oldest, 0), 1)
        whole -= np.take_along_axis(sums, np.maximum(newest - 1, 0), 1)
        return whole * lagged(self.expected / data.by_step(self.M, np.inf), lags)
