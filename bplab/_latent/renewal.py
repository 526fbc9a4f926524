"""The renewal equation: the mean count is R times the infectivity Λ_t = Σ_k w_k · cases_{t-k}."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, signal

from bplab._core.types import Floats
from bplab._latent import growth, superspreading
from bplab._latent.averaging import Effect, Part, Posterior, Prior, Stretch, average
from bplab._latent.pieces import blend, last_week, shares
from bplab._latent.reports import Reports
from bplab._latent.superspreading import Spread

# What the estimator and the analysis both say of this fit.
QUICK = "Where R changes quickly, its 95 % interval covers only 85 to 90 %."
OLDER = "The epidemic seems to be older than the series, so its earlier cases were extrapolated."

# Few counts cannot show that R is steady, so most of the weight is on an R that moves: by a factor
# of about 1.7, within about a week. Many counts overrule that.
CURVE = Prior(
    level=0.7,
    amplitude={0.0: 0.04, 0.06: 0.03, 0.12: 0.05, 0.25: 0.1, 0.55: 1, 1.1: 0.3, 2.2: 0.01},
    length={1.6: 0.02, 2.5: 0.1, 4.0: 1, 6.3: 0.2, 10.0: 0.15, 16.0: 0.15},
    rough={False: 0.97, True: 0.03},
    start=((0.55, 4.0), (0.55, 10.0), (0.12, 6.3), (0.0, 4.0)),
    jump_rate=0.004,
    jump_size=0.7,
    budget=70,
)
_OPENING = Prior(0.7, {0.25: 1}, {6.3: 1}, {False: 1}, start=((0.25, 6.3),), budget=10)
_AGAINST_A_PAST = 3.0  # the log odds, beforehand, that a series starts with its epidemic
_LEAST_INFECTIVITY = 1e-3


class Reproduction(NamedTuple):
    """log R for each step, and the mean counts that it gives."""

    mean: Floats
    variance: Floats
    weekly_mean: Floats  # of its average over the last week, if the steps are days
    weekly_variance: Floats
    fitted: Floats
    counts: "Explained"


class Explained(NamedTuple):
    """What the fit found out about the counts, for each step."""

    reports: Reports  # without those that have no cause in the series
    cases: Floats  # local and imported, evened out, after the steps of any extrapolated past
    force: Floats  # the infectivity
    guessed: Floats  # what a past adds to it, or would add, unless the counts rule one out
    factor: Floats  # the weekday's
    noise: Floats  # the rows a and b, for the variance μ + aμ + bμ²
    assumed_a_past: bool


def infectivity(cases: Floats, chances: Floats, lags: int = 1) -> Floats:
    """Λ for each step, along the last axis, where a step is `lags` lags long.

    If it is longer than one, many cases are caused within their own step. Each step's cases are
    then shared among its lags along a smooth curve, which is exact for steady growth.

    >>> infectivity(np.array([10, 20, 40]), np.array([0.5, 0.5]))
    array([ 0.,  5., 15.])
    """
    if lags == 1:
        return signal.lfilter(np.r_[0, chances], [1, 0], cases)
    steps = cases.shape[-1]
    logs = np.log(np.maximum(cases, 0.5))
    curve = interpolate.CubicSpline(np.arange(steps), logs, axis=-1, bc_type="natural")
    shape = np.exp(curve((np.arange(steps * lags) + 0.5) / lags - 0.5)).reshape(*cases.shape, lags)
    shared = shape * (cases / shape.sum(axis=-1))[..., None]
    fine = infectivity(shared.reshape(*cases.shape[:-1], -1), chances)
    return fine.reshape(shape.shape).sum(axis=-1)


def _evened(reports: Reports) -> tuple[Floats, Floats]:
    """The cases of each step as if all were reported alike and on time, and each step's factor."""
    if not reports.daily and reports.used.all():
        return reports.counts, np.ones(len(reports))
    fit, _ = growth.fit_curve(reports, growth.quick(reports.step))
    level = np.where(np.isnan(fit.level), np.nan_to_num(reports.rates), np.exp(fit.level))
    factor, owner = np.exp(np.nan_to_num(fit.weekday)), reports.owner
    expected = by_report(reports, level)
    # Dividing by a small factor would magnify the noise, so there the missing part is added.
    whole = np.where(factor < 1, reports.counts + (1 - factor) * expected, reports.counts / factor)
    share = level / np.maximum(expected[owner], 1e-300)
    return np.where(owner >= 0, whole[owner] * np.minimum(share, 1), level), factor


def _past(reports: Reports, cases: Floats, steps: int) -> Floats:
    """Cases before the first step, if the level and growth of the opening held then too."""
    opening = Reports(cases.round(), np.ones(len(cases), int), reports.index, reports.step)[:21]
    if not (opening.counts[:3].any() and growth.enough(opening)):
        return np.zeros(steps)
    fit = growth.fit_piece(opening, growth.quick(opening.step)).mean
    return np.exp(fit.level[0] + np.minimum(fit.growth[:7].mean() * np.arange(-steps, 0), 1.5))


def by_report(reports: Reports, values: Floats) -> Floats:
    """The sum of the values over the steps that each report holds; 0 if it is not used."""
    return np.bincount(reports.owner + 1, values, len(reports) + 1)[1:].astype(float)


def _fit_piece(
    reports: Reports, force: Floats, factor: Floats, prior: Prior, luck: Floats | None = None
) -> Posterior:
    """Fit log R. `luck` has the covariances of the infectivities, if it is itself random."""
    used, exposure = np.flatnonzero(reports.used), by_report(reports, force) * factor
    wanted = [np.eye(len(reports)), *[last_week(len(reports))] * reports.daily]
    curve = Effect(shares(reports, force), np.vstack(wanted))
    near = (reports.near * reports.span * factor)[used]
    stretch = Stretch(reports.counts[used], near, np.log(exposure[used]), curve)
    if luck is not None:
        pool = (reports.owner == used[:, None]) / by_report(reports, force)[used, None]
        logs, targets = superspreading.of_logs(pool @ luck @ pool.T), len(curve.on_targets)
        known = Part(logs, np.zeros((len(used), targets)), np.zeros(targets))
        stretch = stretch._replace(offset=stretch.offset - logs.diagonal() / 2, known=known)
    if reports.daily and len(reports) < 14:  # so few days leave the weekly pattern in doubt
        days = Effect(np.eye(7)[used % 7], np.zeros((len(curve.on_targets), 7)))
        stretch, prior = (
            stretch._replace(weekdays=days),
            growth.for_length(prior, len(reports)),
        )
    return average(stretch, prior)


def fit_curve(local: Reports, imported: Reports | None, spread: Spread) -> Reproduction:
    """A smooth R for each step. It is NaN at the first, and where nobody is infectious."""
    chances, lags, k = spread
    cases, factor = _evened(local)
    if imported is not None:
        cases = cases + _evened(imported)[0]
    force = infectivity(cases, chances, lags)
    force[0] = 0
    # A case that nobody can have caused came from elsewhere, and says nothing about R.
    local = local.without(force < _LEAST_INFECTIVITY).without(local.owner[0] == local.owner)

    # A series that begins in mid-epidemic would otherwise open with a huge R.
    reach = -(-len(chances) // lags)
    past = _past(local, cases, reach)
    with_past = infectivity(np.r_[past, cases], chances, lags)[reach:]
    opening, odds = slice(int(np.searchsorted(chances.cumsum(), 0.9)) // lags + 8), -np.inf
    if past.any() and local[opening].used.any():
        without, given = (
            _fit_piece(local[opening], each[opening], factor[opening], _OPENING).evidence
            for each in (force, with_past)
        )
        odds = np.inf if lags > 1 else given - without
    assumed = odds > _AGAINST_A_PAST
    guessed = np.r_[0, with_past[1:] - force[1:]] * (odds > -_AGAINST_A_PAST)
    cases, force = np.r_[past * assumed, cases], np.r_[0, with_past[1:]] if assumed else force
    local = local.without(slice(local.history))

    def fit(part: slice) -> tuple[Floats, Floats] | None:
        if not local[part].used.any():
            return None
        steps, luck = len(local[part]), None
        if k < np.inf:
            luck = superspreading.covariance(cases[: reach + part.stop], spread, steps)
        mean, variance, noise, _ = _fit_piece(local[part], force[part], factor[part], CURVE, luck)
        mean, variance = np.r_[np.repeat(noise, steps), mean], np.r_[np.zeros(2 * steps), variance]
        return mean.reshape(-1, steps), variance.reshape(-1, steps)

    found = np.reshape(blend(len(local), fit), (2, -1, len(local)))
    found = np.broadcast_to(
        found, (2, 3 + local.daily, len(local))
    )  # all NaN, if nothing was fitted
    mean, variance = np.where(force >= _LEAST_INFECTIVITY, found[:, 2:], np.nan)
    counts = Explained(local, cases, force, guessed, factor, found[0, :2], assumed)
    return Reproduction(
        mean[0], variance[0], mean[-1], variance[-1], np.exp(mean[0]) * force, counts
    )
