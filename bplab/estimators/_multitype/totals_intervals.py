"""Calibrated intervals for ρ when the mix of types is not the stable one.

The model lends its shape and not its rate. For a growth rate ρ, its means and covariances are
all multiplied by ρ over its own rate, which leaves u and v as they are. Each generation is compared
with its forecast from the earlier ones, so neither the ancestors nor the regime leave a bias.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bplab._core.estimate import ratio
from bplab._core.legacy import Calibration
from bplab._core.types import Floats, Values
from bplab.estimators._multitype.parent_offspring_intervals import NO_SCATTER, score, with_doubts

_MISFIT = (
    "The counts stray further from the model than its variances allow. The calibrated "
    "interval is widened for that, but may still cover too rarely."
)
_FRAGILE = (
    "From totals, the calibrated interval leans on how fast the model's mix of types settles: an "
    "error of 10 % in λ/ρ would spoil it. Counts by type would avoid that."
)
_CONFUSED = (
    "These totals can hardly tell the growth from the ancestors' types, and even the calibrated "
    "interval may cover too rarely. Pass ancestors=, or counts by type."
)
HARMFUL = 0.5  # standard errors: such a bias takes the coverage from 0.95 to 0.92


class Start(NamedTuple):
    """What is known of the ancestors' types."""

    mixes: Floats  # the shares of the types: one row if known, else a row for each extreme
    drawn: bool = False  # whether each ancestor's type is drawn at random with these chances


class _Steps(NamedTuple):
    """For each generation after the first, the error of its forecast at the growth rate `rho`."""

    rho: Values
    errors: Floats
    slopes: Floats  # the forecasts' derivatives by ρ
    variances: Floats

    def solve(self, first: int = 0) -> tuple[Values, Values]:
        """The ρ at which the weighted errors from `first` on sum to 0, and its variance over ρ."""
        errors, slopes, variances = (x[..., first:] for x in self[1:])
        weights = slopes * self.precisions[..., first:]
        weights = np.where(weights.any(axis=-1, keepdims=True), weights, 1)  # a model without noise
        slope, variance = (weights * slopes).sum(axis=-1), (weights**2 * variances).sum(axis=-1)
        root = self.rho + ratio((weights * errors).sum(axis=-1), slope)
        return np.maximum(root, 0), ratio(variance, self.rho * slope**2)

    @property
    def squares(self) -> Values:
        """Pearson's statistic at the best ρ."""
        rho = self.solve()[0]
        residuals = self.errors - (rho - self.rho)[..., None] * self.slopes
        return ratio((residuals**2 * self.precisions).sum(axis=-1) * self.rho, rho)

    @property
    def precisions(self) -> Floats:
        return 1 / np.where(self.variances > NO_SCATTER * abs(self.slopes), self.variances, np.inf)


def from_types(counts: Floats, first: int, model: Any) -> Calibration:
    """For the parents from generation `first` on: Z_{n+1}·u has the mean ρ Z_n·u in any mix."""
    worth = counts @ model.u
    noise = counts[..., :-1, :] @ (model.covariances @ model.u @ model.u) / model.growth_rate
    rho = np.ones(worth.shape[:-1])
    steps = _Steps(rho, np.diff(worth), worth[..., :-1], noise)
    dispersion, misfit = _dispersion(steps, counts.sum(axis=-1))
    ends = partial(_ends, [steps], first, dispersion)
    return with_doubts("score for the counts weighted by u", ends, {_MISFIT: misfit})


def from_totals(totals: Floats, first: int, model: Any, start: Start) -> Calibration:
    """The same from totals, whose forecasts come from Kalman's filter for the unseen types."""
    steps = _fit(totals, model, start)
    dispersion, misfit = _dispersion(steps, totals)
    root, overall = steps.solve()
    unsettled = (root - steps.rho) ** 2 > overall * steps.rho + NO_SCATTER
    doubts = {_MISFIT: misfit | (unsettled & totals[..., 1:].any(axis=-1))}

    value, unit = steps.solve(first)
    quicker = _filter(totals, model, start, steps.rho, damping=0.1).solve(first)[0]
    doubts[_FRAGILE] = np.abs(quicker - value) > HARMFUL * np.sqrt(unit * value) + NO_SCATTER
    ends = partial(_ends, [steps], first, dispersion)
    if len(start.mixes) > 1:  # the types may use up all the totals, or double the variance
        known = _filter(totals, model, Start(start.mixes.mean(axis=0)[None]), steps.rho)
        short = totals.shape[-1] - 1 <= model.types
        doubts[_CONFUSED] = short | (overall > 2 * known.solve()[1])
        ends = partial(_with_single_types, totals, model, steps, first, dispersion)
    return with_doubts("score, allowing for the unseen types", ends, doubts)


def bias(rho: Values, mix: Floats, first: int, generations: int, model: Any) -> Values:
    """The ancestors' term: Σ E|Z_{n+1}| / Σ E|Z_n| - ρ, with sums from `first` on."""
    step, course = model.mean_matrix / model.growth_rate, [mix]
    for _ in range(generations):
        course.append(course[-1] @ step)
    sizes = np.stack(course[first:], axis=-2).sum(axis=-1)  # E|Z_n|/ρⁿ
    logs = np.log(np.maximum(rho, 1e-300))[..., None] * np.arange(generations - first)
    powers = special.softmax(logs, axis=-1)
    return rho * ratio((powers * np.diff(sizes)).sum(-1), (powers * sizes[..., :-1]).sum(-1))


def revived(totals: Floats) -> Values:
    """Whether a case follows an empty generation, which no model allows."""
    return ((totals[..., :-1] == 0) & (totals[..., 1:] > 0)).any(axis=-1)


def _fit(totals: Floats, model: Any, start: Start) -> _Steps:
    """The forecasts at the best ρ, by Fisher's scoring."""
    rho = ratio(totals[..., 1:].sum(axis=-1), totals[..., :-1].sum(axis=-1))
    rho = np.where(rho > 0, rho, 1)
    for _ in range(5):
        steps = _filter(totals, model, start, rho)
        rho = np.fmin(np.fmax(steps.solve()[0], rho / 2), 2 * rho)
    return steps


def _filter(totals: Floats, model: Any, start: Start, rho: Floats, damping: float = 0) -> _Steps:
    """Kalman's filter, with the other eigenvalues reduced by the share `damping`.

    An imaginary step in ρ carries the derivatives along.
    """
    matrix, covariances = (x / model.growth_rate for x in (model.mean_matrix, model.covariances))
    matrix += damping * (np.outer(model.u, model.v) - matrix)
    mix, ancestors = start.mixes.mean(axis=0), totals[..., :1]
    # Unknown ancestors get a spread that puts each single type one standard deviation out.
    spread = (len(start.mixes) - 1) * ancestors**2 + start.drawn * ancestors
    mean, covariance = ancestors * mix, spread[..., None] * (np.diag(mix) - np.outer(mix, mix))
    scale, record = rho[..., None] + 1e-30j, []
    for total in np.moveaxis(totals[..., 1:], -1, 0):
        fresh = np.tensordot(scale * np.where(mean.real > 0, mean, 0), covariances, 1)
        covariance = scale[..., None] ** 2 * (matrix.T @ covariance @ matrix) + fresh
        mean, link = scale * (mean @ matrix), covariance.sum(axis=-1)
        error, variance = total - mean.sum(axis=-1), link.sum(axis=-1)
        record.append((error.real, -1e30 * error.imag, np.maximum(variance.real, 0)))
        noisy, alive = variance.real > NO_SCATTER * total, (total > 0)[..., None]
        gain = link * (noisy / np.where(noisy, variance, 1))[..., None]
        mean = alive * (mean + gain * error[..., None])
        covariance = alive[..., None] * (covariance - gain[..., None] * link[..., None, :])
    return _Steps(rho, *np.stack(record, axis=-1))


def _dispersion(steps: _Steps, totals: Floats) -> tuple[Values, Values]:
    """The factor, at least 1, by which the variances seem too low, and whether so at p < 0.01."""
    squares, freedom = steps.squares, np.count_nonzero(totals[..., :-1], axis=-1) - 1
    misfit = (freedom > 0) & (special.chdtrc(np.maximum(freedom, 1), squares) < 0.01)
    return np.where(revived(totals), np.nan, np.fmax(ratio(squares, freedom), 1)), misfit


def _with_single_types(
    totals: Floats, model: Any, steps: _Steps, first: int, dispersion: Values, level: float
) -> Values:
    """Ancestors all of a weak type can pass for slower growth, a second fit that `steps` misses."""
    rivals = [_fit(totals, model, Start(mix[None])) for mix in np.eye(model.types)]
    return _ends([steps, *rivals], first, dispersion, level)


def _ends(fits: list[_Steps], first: int, dispersion: Values, level: float) -> Values:
    """The span of the fits' score intervals. As in a profile, a worse fit has less of z² left."""
    ends = []
    for steps in fits:
        value, unit = steps.solve(first)
        left = special.chdtri(1, 1 - level) * dispersion - np.fmax(
            steps.squares - fits[0].squares, 0
        )
        ends.append(score(value, unit, np.sqrt(np.where(left > 0, left, np.nan))))
    return np.fmin.reduce(ends)[0], np.fmax.reduce(ends)[1]
