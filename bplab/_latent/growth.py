"""The growth of a series, with no model of who infects whom.

log mean count = intercept + Σ growth so far + weekday's effect + Σ shocks so far.

The shocks form a random walk: in a branching process a chance excess of cases has children too, so
it persists. A shock's variance is a share of that of its count, and the share is estimated.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bplab._core.steps import Step
from bplab._core.types import Floats
from bplab._latent.averaging import Design, Effect, Prior, average
from bplab._latent.pieces import PIECE, blend, last_week, shares
from bplab._latent.reports import Reports, runs
from bplab._latent.superspreading import Transmission, propagated_noise

TWO_WEEKS = 14  # days: the fewest that show each weekday twice
_FEW_REPEATS = 9  # with fewer days than this, at most one weekday is seen twice
_INTERCEPT_SD = 10.0  # on the log scale, so nearly flat
# If a step is a generation, all of the noise persists, and the transient noise is below Poisson's.
# Counting each case this many times lets it be that much smaller. Small counts are left alone.
_REPLICATES = 10
JUMP_RATE = 0.004  # a step, so that a piece of twelve weeks has a jump about one time in three

DAILY = Prior(
    level=1.0,
    amplitude={0.0: 1, 0.0125: 1, 0.025: 2, 0.05: 3, 0.1: 2, 0.2: 1, 0.4: 0.5, 0.8: 0.2, 1.6: 0.1},
    length={2.5: 1, 4.0: 2, 6.3: 3, 10.0: 2, 16.0: 2},
    rough={True: 1},
    start=((0.05, 6.3), (0.0, 6.3), (0.2, 4.0), (0.8, 2.5)),
    jump_rate=JUMP_RATE,
    jump_size=0.2,
    jump_margin=5,  # or one odd count at the end would be taken for a turn
    weekday={0.0: 1, 0.1: 1, 0.3: 1.1, 0.9: 0.3},
    # Few diseases have generations of a day, so little of a day's noise can persist.
    memory={0.0: 0.05, 0.03: 0.3, 0.1: 0.8, 0.25: 2.5},
    budget=200,
)
UNDATED = replace(DAILY, memory={0.0: 0.5, 0.03: 1, 0.15: 1.1, 0.75: 1, 4.0: 0.1, 15.0: 0.03})
# Growth is seldom steady for weeks or months on end.
COARSE = replace(
    DAILY,
    amplitude={0.0: 0.3, 0.05: 0.3, 0.1: 1, 0.2: 2, 0.4: 3, 0.8: 2, 1.6: 1, 3.2: 0.3},
    length={1.0: 1, 1.6: 2, 2.5: 3, 4.0: 2, 6.3: 1, 10.0: 1},
    start=((0.2, 2.5), (0.0, 2.5), (0.8, 2.5), (1.6, 1.6)),
    jump_size=0.7,
    memory={0.0: 0.5, 0.15: 1, 0.75: 1.1, 4.0: 0.3},
)
TREND = replace(
    DAILY,
    level=2.0,
    amplitude={0.0: 1},
    start=((0.0, 6.3),),
    jump_rate=0,
    memory={
        0.0: 0.02,
        0.01: 0.05,
        0.03: 0.2,
        0.1: 0.7,
        0.3: 3,
        1.0: 2.5,
        3.0: 1,
        10.0: 0.5,
        30.0: 0.3,
    },
    martingale=True,
)


def default_prior(step: Step) -> Prior:
    """The prior of a growth curve."""
    if step.days == 1:
        return DAILY
    return COARSE if step.known and step.name != "generation" else UNDATED


def pilot_prior(step: Step) -> Prior:
    """A small grid, for the level, the weekly pattern and the noise at a tenth of the cost."""
    few = replace(DAILY, jump_rate=0, memory={0.1: 1}, budget=20)
    if default_prior(step) is COARSE:
        amplitude, start = {0.1: 0.5, 0.3: 1, 0.9: 1, 2.7: 0.3}, ((0.3, 2.5), (0.9, 2.5))
        return replace(few, amplitude=amplitude, length={2.5: 1}, start=start)
    amplitude = {0.03: 1, 0.1: 1, 0.3: 0.3, 0.9: 0.05}
    return replace(few, amplitude=amplitude, length={6.3: 1}, start=((0.1, 6.3),))


def for_length(prior: Prior, days: int) -> Prior:
    """A few days cannot show that the weekly pattern is small, however smooth they look."""
    if days >= TWO_WEEKS:
        return prior
    if days < _FEW_REPEATS:
        return replace(prior, weekday={0.3: 1})
    return replace(prior, weekday={0.0: 0.05, 0.1: 1, 0.3: 1.1})


class Growth(NamedTuple):
    """Means or variances for each step, all on the log scale."""

    growth: Floats  # from the step before
    weekly: Floats  # its mean over the last seven steps
    level: Floats  # the mean count, without the weekday's effect
    weekday: Floats
    overdispersion: Floats  # a count's variance beyond Poisson's, over its mean squared; not a log


class Piece(NamedTuple):
    """The fit to a short series."""

    mean: Growth
    variance: Growth
    evidence: float


def estimable(reports: Reports) -> bool:
    """Whether two reports have cases. One alone says nothing about growth."""
    return bool(np.count_nonzero(reports.counts * reports.used) >= 2)


def fit_piece(
    reports: Reports,
    prior: Prior,
    complete: Floats | None = None,
    transmission: Transmission | None = None,
) -> Piece:
    """Fit a short series as one. `complete` is the share of each count that has come in."""
    steps, used = len(reports), np.flatnonzero(reports.used)
    pilot, span = reports.pilot, reports.span[used]
    pool, order = shares(reports, np.ones(steps)), np.arange(steps)
    so_far = np.tri(steps)
    so_far -= so_far.mean(axis=0)

    def effect(level: Floats) -> Effect:
        targets = np.zeros((4 * steps, level.shape[1]))
        targets[2 * steps : 3 * steps] = level
        return Effect(pool @ level, targets)

    curve = effect(so_far)
    curve.on_targets[: 2 * steps] = np.vstack([np.eye(steps), last_week(steps)])
    days = np.eye(7)[order % 7]
    weekdays = Effect(days[used], np.vstack([np.zeros((3 * steps, 7)), days]))
    centre = np.log(pilot).mean()
    prior = for_length(prior, steps)
    replicated = default_prior(reports.step) is UNDATED and centre > np.log(_REPLICATES)
    replicates = _REPLICATES if replicated else 1
    exposure = replicates * span * (1 if complete is None else complete[used])
    offset, known = centre + np.log(exposure), None
    if transmission:
        infectiousness = effect(propagated_noise(pilot, transmission))
        known = infectiousness.covariances(np.eye(infectiousness.on_counts.shape[1]))
        if prior.martingale:
            offset -= known.counts.diagonal() / 2
    posterior = average(
        Design(
            y=replicates * reports.counts[used],
            pilot=replicates * span * pilot[used],
            offset=offset,
            curve=curve,
            intercept=effect(np.full((steps, 1), _INTERCEPT_SD)),
            weekdays=weekdays if reports.daily else None,
            shocks=effect(np.where(order[:, None] > used, span, 0.0)),
            known=known,
        ),
        prior,
    )
    growth, weekly, level, weekday = posterior.mean.reshape(4, steps)
    typical = np.log(np.average(np.exp(weekday[used]), weights=span))  # so that a week adds up
    a, b = posterior.noise
    overdispersion = max((1 + a) / replicates - 1, 0) / pilot + b
    mean = Growth(growth, weekly, centre + level + typical, weekday - typical, overdispersion)
    variance = Growth(*np.r_[posterior.variance, np.zeros(steps)].reshape(5, steps))
    return Piece(mean, variance, posterior.evidence + len(used) * np.log(replicates))


def outbreaks(reports: Reports) -> list[slice]:
    """The periods that begin with a case, and end in a long run of zeros or with the series."""
    seen, order = reports.rates > 0, np.arange(len(reports))
    zeros = np.cumsum(reports.rates == 0)
    last = np.maximum.accumulate(np.where(seen, order, -1))
    return [slice(*run) for run in runs((last >= 0) & (zeros - zeros[last] < reports.zeros_to_end))]


def fit_curve(
    reports: Reports, prior: Prior | None = None, transmission: Transmission | None = None
) -> tuple[Growth, Growth]:
    """The means and variances for a series of any length; NaN outside its outbreaks."""
    chosen = prior or default_prior(reports.step)
    found = np.full((2, len(Growth._fields), len(reports)), np.nan)
    for outbreak in outbreaks(reports):
        whole = reports[outbreak]

        def fit(part: slice, whole: Reports = whole) -> tuple[Floats, Floats] | None:
            if not estimable(whole[part]):
                return None
            mean, variance, *_ = fit_piece(whole[part], chosen, transmission=transmission)
            return np.array(mean), np.array(variance)

        found[0, :, outbreak], found[1, :, outbreak] = blend(len(whole), fit)
    return Growth(*found[0]), Growth(*found[1])


def fit_trend(reports: Reports, transmission: Transmission | None = None) -> tuple[float, float]:
    """The mean and variance of one log growth for all the steps from the first case."""
    if not estimable(reports):
        return np.nan, np.nan
    reports = reports[int((reports.rates > 0).argmax()) :]
    width = 1
    if len(reports) > 2 * PIECE:  # add the counts up, by whole weeks, so that the cost is linear
        width = 7 * -(-len(reports) // (14 * PIECE))
        rates = reports.rates[len(reports) % width :].reshape(-1, width)
        known = np.isfinite(rates).sum(axis=1)
        totals = np.round(np.nansum(rates, axis=1) * width / np.maximum(known, 1))
        order = np.arange(len(totals))
        reports = Reports(
            totals, np.where(known > width / 2, 1, 0), order, reports.step.of_days(width)
        )
        if not estimable(reports):
            return np.nan, np.nan
    if transmission is not None:
        transmission = transmission._replace(lags=transmission.lags * width)
    mean, variance, *_ = fit_piece(reports, TREND, transmission=transmission)
    return mean.growth[0] / width, variance.growth[0] / width**2
