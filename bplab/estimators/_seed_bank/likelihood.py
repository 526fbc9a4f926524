"""The likelihood (4.19) of Larédo, David and Garnier, for a batch of surveys."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.types import Counts, Floats, Mask, Values
from bplab._maths.seed_bank import rosette_means
from bplab.estimators._seed_bank import maximum

# Values of (a, a'b/b') to start from. The likelihood can have a peak on each side of a = a'b/b'.
_STARTS = np.array(
    [[0.4, 0.02], [0.02, 0.3], [0.85, 0.15], [0.3, 1.2], [0.02, 0.01], [0.98, 0.02], [0.7, 5]]
)
_BLOCK = 2**21  # entries of the regressors handled at a time, which is 16 MB
_LEAST_VARIANCE = 1e-9  # below this a count is 0 for certain, but for rounding error


def _blocks(count: int, entries: int) -> list[slice]:
    size = max(1, _BLOCK // entries)
    return [slice(start, start + size) for start in range(0, count, size)]


def _pooled(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Within each survey, add up the counts that have the same regressors, and those too.

    The sum of Poisson counts with one mean is sufficient, so the log-likelihood changes only by a
    constant. Where few plants flower, some dozens of sums stand for thousands of counts.
    Shorter surveys are filled up with zeros.
    """
    surveys, width = len(x), x.shape[-1]
    x = x.reshape(surveys, -1, width)
    # Any key that seldom ties will do: it only brings equal rows together.
    order = (x @ np.sin(np.arange(1, width + 1))).argsort(axis=1, kind="stable")
    x, y = (each[np.arange(surveys)[:, None], order] for each in (x, y.reshape(surveys, -1)))
    new = np.c_[np.ones(surveys, dtype=bool), (x[:, 1:] != x[:, :-1]).any(axis=2)]
    firsts, groups = np.flatnonzero(new), new.sum(axis=1)
    filled = np.arange(groups.max()) < groups[:, None]
    regressors, counts = np.zeros((*filled.shape, width)), np.zeros(filled.shape)
    regressors[filled] = np.add.reduceat(x.reshape(-1, width), firsts)
    counts[filled] = np.add.reduceat(y.ravel(), firsts)
    return regressors, counts


@dataclass(frozen=True, eq=False)
class Surveys:
    """A flat batch of surveys, with the model to fit to them."""

    rosettes: Floats  # (surveys, populations, years)
    flowering: Floats
    model: rosette_means.Model
    lower: Floats
    seen: Mask | None = None  # the counts of rosettes that are fitted, if not all; the rest are 0
    first: Values = 0  # the column of the original table that is each population's year 0

    @property
    def calendar(self) -> Counts:
        """The column of the original table that each count is in."""
        columns = np.expand_dims(self.first, -1) + np.arange(self.model.years)
        return np.broadcast_to(columns, self.rosettes.shape)

    @property
    def populations(self) -> int:
        """How many have a count to fit."""
        if self.seen is None:
            return self.rosettes.shape[1]
        return int(self.seen.any(axis=2).sum(axis=1).max())

    def regressors(self, which: Counts | slice) -> Floats:
        """Those of some surveys, (surveys, populations, years, coefficients)."""
        x = rosette_means.regressors(self.flowering[which], self.model.years)
        return x if self.seen is None else x * self.seen[which][..., None]

    def blocks(self, count: int, copies: int = 1) -> list[slice]:
        """So many problems, cut into pieces that fit in a cache."""
        return _blocks(count, 2 * self.model.years * self.rosettes[0].size * copies)

    def best(
        self, which: Counts, fixed: Floats, hint: Floats | None = None, rivals: int = 3
    ) -> tuple[Floats, Floats]:
        """The highest of each listed survey's `peaks`, and its height."""
        points, heights = self.peaks(which, fixed, hint, rivals)
        winners = np.arange(len(heights)), heights.argmax(axis=1)
        return points[winners], heights[winners]

    def peaks(
        self, which: Counts, fixed: Floats, hint: Floats | None = None, rivals: int = 3
    ) -> tuple[Floats, Floats]:
        """The local maxima from several starts, and their log-likelihoods up to a constant.

        `fixed` is NaN for each parameter that may move. Given a `hint`, the starts are that point
        and the first `rivals` of the usual ones.
        """
        model, level = self.model, self.rosettes.mean(axis=(1, 2))[which, None, None]
        nonlinear = int(model.curved.sum())  # these parameters come first
        concave = not (model.curved & model.free).any()  # and then one start is enough
        pairs = _STARTS[:1] if concave else _STARTS
        starts = np.ones((len(which), len(pairs), len(model.names))) * level / 2
        starts[..., :nonlinear] = pairs[:, :nonlinear]
        if "b'm" in model.names:
            starts[..., model.names.index("b'm")] /= (
                1 + self.flowering.mean(axis=(1, 2))[which, None]
            )
        if hint is not None:
            starts = np.concatenate([hint[:, None], starts[:, :rivals]], axis=1)
        free = np.broadcast_to((model.free & np.isnan(fixed))[:, None], starts.shape)
        starts = np.where(np.isnan(fixed)[:, None], model.fill(starts), fixed[:, None])
        blocks = self.blocks(len(which), 2)  # pooling makes a copy
        found = [self.climb(which[block], starts[block], free[block]) for block in blocks]
        if not found:
            return starts, np.empty(starts.shape[:2])
        points, heights = zip(*found, strict=True)
        return np.concatenate(points), np.concatenate(heights)

    def climb(self, which: Counts, starts: Floats, free: Mask) -> tuple[Floats, Floats]:
        """The peak above each start, (surveys, starts, parameters), and its height."""
        surveys, rows = np.unique(which, return_inverse=True)
        x, y = _pooled(self.regressors(surveys), self.rosettes[surveys])
        rows, free = rows.repeat(starts.shape[1]), np.concatenate(free)
        points, heights = np.concatenate(starts), np.empty(len(rows))
        for k in _blocks(len(rows), x[0].size):
            likelihood = maximum.PoissonLikelihood(x, y, rows[k], self.model)
            points[k], heights[k] = maximum.maximise(likelihood, points[k], free[k], self.lower)
        return points.reshape(starts.shape), heights.reshape(starts.shape[:2])

    def covariance(self, which: Counts, points: Floats, sandwich: bool) -> Floats:
        """That of the free parameters, for some surveys at their estimates."""
        data = self.regressors(which), self.rosettes[which]
        return rosette_means.covariance(*data, self.model, points, sandwich=sandwich)

    def linearised(self, which: Counts, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals and Λ's slopes in the free parameters, both weighted, and the weights.

        A weight is 1 over the count's standard deviation given the past, or 0 if it is not fitted.
        """
        means, variances = self.moments(which, points)
        fitted = variances > _LEAST_VARIANCE
        if self.seen is not None:
            fitted &= self.seen[which]
        weights = fitted / np.sqrt(np.where(fitted, variances, 1))
        slopes = self.regressors(which) @ self.model.jacobian(points)[:, None][..., self.model.free]
        return (self.rosettes[which] - means) * weights, slopes * weights[..., None], weights

    def moments(self, which: Counts, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of each count given the past, for some surveys."""
        means = np.einsum("skic,sc->ski", self.regressors(which), self.model.coefficients(points))
        return means, means

    def undetermined(self) -> Mask:
        """For each survey, the free parameters that are not identifiable from its counts."""
        which, singular = np.arange(len(self.rosettes)), []
        for block in self.blocks(len(which)):
            points = np.tile(self.model.typical, (len(which[block]), 1))
            variances = Surveys.covariance(self, which[block], points, False).diagonal(0, 1, 2)
            singular.append(np.isnan(variances))
        return np.concatenate(singular)

    def predict(self, points: Floats) -> tuple[Floats, Values, Floats]:
        """Given the past, each count's mean and its variance over its mean; the log-likelihoods."""
        means, which = np.empty(self.rosettes.shape), np.arange(len(points))
        for block in self.blocks(len(means)):
            means[block] = self.moments(which[block], points[block])[0]
        terms = special.xlogy(self.rosettes, means) - means - special.gammaln(self.rosettes + 1)
        return means, 1.0, terms.sum(axis=(1, 2))
