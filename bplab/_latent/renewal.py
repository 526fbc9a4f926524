"""The renewal equation: the mean count is R times the infectivity Λ_t = Σ_k w_k · cases_{t-k}."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, signal

from bplab._core.types import Floats
from bplab._latent import growth, superspreading
from bplab._latent.averaging import Covariances, Design, Effect, Posterior, Prior, average
from bplab._latent.pieces import blend, last_week, shares
from bplab._latent.reports import Reports
from bplab._latent.superspreading import Transmission

# Few counts cannot show that R is steady, so most of the weight is on an R that moves: by a factor
# of about 1.7, within about a week. Many counts overrule that.
CURVE = Prior(
    level=0.7,
    amplitude={0.0: 0.04, 0.06: 0.03, 0.12: 0.05, 0.25: 0.1, 0.55: 1, 1.1: 0.3, 2.2: 0.01},
    length={1.6: 0.02, 2.5: 0.1, 4.0: 1, 6.3: 0.2, 10.0: 0.15, 16.0: 0.15},
    rough={False: 0.97, True: 0.03},
    start=((0.55, 4.0), (0.55, 10.0), (0.12, 6.3), (0.0, 4.0)),
    jump_rate=growth.JUMP_RATE,
    jump_size=0.7,
    budget=70,
)
_OPENING = Prior(0.7, {0.25: 1}, {6.3: 1}, {False: 1}, start=((0.25, 6.3),), budget=10)
# Earlier cases are assumed if their log Bayes factor is above this, and ruled out if it is below
# minus this. It is odds of 20 to 1, the usual mark of strong evidence.
_STRONG_EVIDENCE = 3.0
# That factor is from the steps that hold this share of the serial interval, and a few after them
# that fix R. Later steps hardly depend on earlier cases.
_OPENING_SHARE, _STEPS_AFTER = 0.9, 8
# Earlier cases follow the first week's growth, in a fit of three weeks. If the series opens with a
# fall, they are at most e^1.5 = 4.5 times its first level, since no rise goes back for ever.
_STEPS_FITTED, _STEPS_AVERAGED, _MOST_LOG_RISE = 21, 7, 1.5
_FIRST_STEPS = 3  # if these have no case, then there were no earlier ones
_LEAST_INFECTIVITY = 1e-3  # below this, a single case would put R above 1,000


class Reproduction(NamedTuple):
    """log R for each step, and the mean counts that it gives."""

    mean: Floats
    variance: Floats
    weekly_mean: Floats  # of its average over the last week, if the steps are days
    weekly_variance: Floats
    fitted: Floats
    counts: "Components"


class Components(NamedTuple):
    """The fitted components of the counts, for each step."""

    reports: Reports  # without those that have no cause in the series
    cases: Floats  # local and imported, adjusted for weekdays, after any extrapolated history
    force: Floats  # the infectivity
    extrapolated: (
        Floats  # what earlier cases add to it, or would add, unless the counts rule them out
    )
    factor: Floats  # the weekday's
    noise: Floats  # the rows a and b, for the variance μ + aμ + bμ²
    history_extrapolated: bool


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


def _adjusted(reports: Reports) -> tuple[Floats, Floats]:
    """The cases of each step as if all were reported alike and on time, and each step's factor."""
    if not reports.daily and reports.used.all():
        return reports.counts, np.ones(len(reports))
    fit, _ = growth.fit_curve(reports, growth.pilot_prior(reports.step))
    level = np.where(np.isnan(fit.level), np.nan_to_num(reports.rates), np.exp(fit.level))
    factor, report_of = np.exp(np.nan_to_num(fit.weekday)), reports.report_of
    expected = by_report(reports, level)
    # Dividing by a small factor would magnify the noise, so there the missing part is added.
    whole = np.where(factor < 1, reports.counts + (1 - factor) * expected, reports.counts / factor)
    share = level / np.maximum(expected[report_of], 1e-300)
    return np.where(report_of >= 0, whole[report_of] * np.minimum(share, 1), level), factor


def _earlier_cases(reports: Reports, cases: Floats, steps: int) -> Floats:
    """Cases before the first step, if the level and growth of the opening held then too."""
    opening = Reports(cases.round(), np.ones(len(cases), int), reports.index, reports.step)
    opening = opening[:_STEPS_FITTED]
    if not (opening.counts[:_FIRST_STEPS].any() and growth.estimable(opening)):
        return np.zeros(steps)
    fit = growth.fit_piece(opening, growth.pilot_prior(opening.step)).mean
    change = fit.growth[:_STEPS_AVERAGED].mean() * np.arange(-steps, 0)
    return np.exp(fit.level[0] + np.minimum(change, _MOST_LOG_RISE))


def by_report(reports: Reports, values: Floats) -> Floats:
    """The sum of the values over the steps that each report holds; 0 if it is not used."""
    return np.bincount(reports.report_of + 1, values, len(reports) + 1)[1:].astype(float)


def _fit_piece(
    reports: Reports, force: Floats, factor: Floats, prior: Prior, covariance: Floats | None = None
) -> Posterior:
    """Fit log R. `covariance` is that of the infectivities, if they are random."""
    used, exposure = np.flatnonzero(reports.used), by_report(reports, force) * factor
    wanted = [np.eye(len(reports))]
    if reports.daily:
        wanted.append(last_week(len(reports)))
    curve = Effect(shares(reports, force), np.vstack(wanted))
    pilot = (reports.pilot * reports.span * factor)[used]
    design = Design(reports.counts[used], pilot, np.log(exposure[used]), curve)
    if covariance is not None:
        pool = (reports.report_of == used[:, None]) / by_report(reports, force)[used, None]
        logs, targets = (
            superspreading.log_covariance(pool @ covariance @ pool.T),
            len(curve.on_targets),
        )
        known = Covariances(logs, np.zeros((len(used), targets)), np.zeros(targets))
        design = design._replace(offset=design.offset - logs.diagonal() / 2, known=known)
    if reports.daily and len(reports) < growth.TWO_WEEKS:  # the weekdays' effects are uncertain
        days = Effect(np.eye(7)[used % 7], np.zeros((len(curve.on_targets), 7)))
        design = design._replace(weekdays=days)
        prior = growth.for_length(prior, len(reports))
    return average(design, prior)


def fit_each(
    series: list[Reports], imported: Floats | None, transmission: Transmission
) -> list[Reproduction]:
    """`fit_curve` for each series of a batch. `imported` has the shape of that batch."""
    if imported is None or not series:
        return [fit_curve(local, None, transmission) for local in series]
    pairs = zip(series, Reports.each(imported, series[0].index), strict=True)
    return [fit_curve(local, arrivals, transmission) for local, arrivals in pairs]


def fit_curve(local: Reports, imported: Reports | None, transmission: Transmission) -> Reproduction:
    """A smooth R for each step. It is NaN at the first, and where nobody is infectious."""
    chances, lags, k = transmission
    cases, factor = _adjusted(local)
    if imported is not None:
        cases = cases + _adjusted(imported)[0]
    force = infectivity(cases, chances, lags)
    force[0] = 0
    # A case that nobody can have caused came from elsewhere, and says nothing about R.
    local = local.without(force < _LEAST_INFECTIVITY).without(local.report_of[0] == local.report_of)

    # A series that begins in mid-epidemic would otherwise open with a huge R.
    reach = -(-len(chances) // lags)
    past = _earlier_cases(local, cases, reach)
    with_past = infectivity(np.r_[past, cases], chances, lags)[reach:]
    opening = slice(int(np.searchsorted(chances.cumsum(), _OPENING_SHARE)) // lags + _STEPS_AFTER)
    log_bayes_factor = -np.inf
    if past.any() and local[opening].used.any():
        without, given = (
            _fit_piece(local[opening], each[opening], factor[opening], _OPENING).evidence
            for each in (force, with_past)
        )
        log_bayes_factor = np.inf if lags > 1 else given - without
    assumed = bool(log_bayes_factor > _STRONG_EVIDENCE)
    extrapolated = np.zeros(len(force))
    if log_bayes_factor > -_STRONG_EVIDENCE:
        extrapolated[1:] = with_past[1:] - force[1:]
    if assumed:
        cases, force = np.r_[past, cases], np.r_[0, with_past[1:]]
    else:
        cases = np.r_[np.zeros(reach), cases]
    local = local.without(slice(local.history))

    def fit(part: slice) -> tuple[Floats, Floats] | None:
        if not local[part].used.any():
            return None
        steps, covariance = len(local[part]), None
        if k < np.inf:
            covariance = superspreading.covariance(cases[: reach + part.stop], transmission, steps)
        mean, variance, noise, _ = _fit_piece(
            local[part], force[part], factor[part], CURVE, covariance
        )
        mean, variance = np.r_[np.repeat(noise, steps), mean], np.r_[np.zeros(2 * steps), variance]
        return mean.reshape(-1, steps), variance.reshape(-1, steps)

    found = np.reshape(blend(len(local), fit), (2, -1, len(local)))
    rows = 4 if local.daily else 3  # the noise's a and b, log R, and its weekly mean
    found = np.broadcast_to(found, (2, rows, len(local)))  # all NaN, if nothing was fitted
    mean, variance = np.where(force >= _LEAST_INFECTIVITY, found[:, 2:], np.nan)
    counts = Components(local, cases, force, extrapolated, factor, found[0, :2], assumed)
    return Reproduction(
        mean[0], variance[0], mean[-1], variance[-1], np.exp(mean[0]) * force, counts
    )
