"""Two models of a triangle. For date t and delay d, the report is on day s = t + d.

In the *steady* model reporting goes on as it has of late::

    log E n[t, d] = curve_t + date_t + weekday_t        how many cases there were
                  + law_d + delay_d                     the delay
                  + weekday_s + weekday_{s, d}          the week's rhythm of reports
                  + holiday 1{s = today}                a shortfall of today's reports

It is fitted with each cell discounted by the days since it came in. The *drifting* model gives all
the cells their full weight, and adds terms that change with time::

                  + drift_{t, d} + tilt_t (√(d/D) - 1/3)    passing and lasting changes of the delay
                  + weekday_{s, week}                       changes of the rhythm
                  + backlog_s (d/D)² + day_s                busy and quiet days of report

Each term has a normal prior, with a variance that is estimated from the triangle. The manual's
page docs/appendix/nowcasts.md says on which data the priors were chosen.
"""

import numpy as np
from scipy import sparse

from bplab._core.steps import Step
from bplab._core.types import Counts, Floats
from bplab._numerics.mixed import Term

_HALF_LIFE = 14  # days, of a cell's weight in the steady model
_LAW_KNOTS, _DRIFT_KNOTS = 10, 6  # of a broken line in log(1 + d)
_DRIFT_MEMORY, _TILT_MEMORY, _RHYTHM_MEMORY, _BACKLOG_MEMORY = 50, 200, 60, 7  # days
_DRIFT_GAP, _RHYTHM_GAP, _BACKLOG_GAP = 4, 14, 2  # days between their knots in time
_COARSE_STEP = 4  # the days that a week or a longer step counts for, as in the model of the reports
_DRIFT_ALIKE, _RHYTHM_ALIKE = 0.8, 0.6  # the correlations of neighbouring knots in the delay
_LEVEL_SD = 10.0  # of a curve's average, which only keeps the prior proper
_LAST_DELAY = 10.0  # times the SD of the others, since the last column often holds all longer ones


def _each(values: Counts) -> sparse.csr_array:
    """A coefficient for each value."""
    return sparse.csr_array((np.ones(len(values)), (np.arange(len(values)), values)))


def _broken_line(x: Floats, knots: int) -> sparse.csr_array:
    """A coefficient at each of 0, 1, ..., with straight lines between them."""
    return sparse.csr_array(np.maximum(1 - np.abs(x[:, None] - np.arange(knots)), 0))


def _in_time(steps: Counts, gap: int, memory: float) -> tuple[sparse.csr_array, Floats]:
    """A broken line whose knots are an autoregression, which forgets in `memory` steps."""
    x = (steps.max() - steps) / gap
    knots = int(np.ceil(x.max())) + 1
    return _broken_line(x, knots), _autoregression(knots, np.exp(-gap / memory))


def _crossed(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    """A column for the product of each pair of columns."""
    repeat = sparse.kron(sparse.eye_array(first.shape[1]), np.ones((1, second.shape[1])))
    tile = sparse.kron(np.ones((1, first.shape[1])), sparse.eye_array(second.shape[1]))
    return (first @ repeat) * (second @ tile)


def _autoregression(size: int, correlation: float) -> Floats:
    """The precision matrix of one of order 1, with the variance 1."""
    innovations = np.eye(size) - correlation * np.eye(size, k=-1)
    innovations[1:] /= np.sqrt(1 - correlation**2)
    return innovations.T @ innovations


def _paired(first: Floats, second: Floats) -> Floats:
    """The precision matrix for the columns of `_crossed`."""
    return np.kron(first, second).astype(float)


def _smooth(design: sparse.csr_array, sd: float, slope: float) -> Term:
    """A curve whose second differences have about this SD, and whose first ones have `slope`."""
    same = np.eye(design.shape[1])
    rises, bends = np.diff(same, axis=0), np.diff(same, 2, axis=0)
    fixed = rises.T @ rises / slope**2 + same / (len(same) * _LEVEL_SD**2)
    return Term(design, bends.T @ bends, sd, fixed=fixed)


def _independent(values: Counts, sd: float) -> Term:
    return Term(_each(values), np.eye(values.max() + 1), sd)


def _days(step: Step) -> int:
    """The days that a step counts for."""
    return 1 if step.days == 1 or not step.known else _COARSE_STEP


def _cells(dates: int, longest: int) -> tuple[Counts, Counts, Counts, Floats]:
    """For all the cells, known or not, row by row: t, d, s, and log(1 + d) scaled to end at 1."""
    t, d = np.divmod(np.arange(dates * (longest + 1)), longest + 1)
    return t, d, t + d, np.log1p(d) / np.log1p(longest)


def discounts(dates: int, longest: int, step: Step) -> Floats:
    """Each cell's weight in the steady model: 1 if it came in today, and less the older it is."""
    t, _, s, _ = _cells(dates, longest)
    return 0.5 ** (np.maximum(t[-1] - s, 0) * _days(step) / _HALF_LIFE)


def steady_terms(dates: int, longest: int, step: Step) -> dict[str, Term]:
    """The terms that both models have."""
    t, d, s, x = _cells(dates, longest)
    days, knots = _days(step), min(_LAW_KNOTS, longest + 1)
    by_delay = _broken_line(x * (knots - 1), knots)
    found = {
        "curve": _smooth(_each(t), 0.01 * days**1.5, slope=0.3 * days),
        "date": _independent(t, 0.05),
        "law": _smooth(by_delay, 0.3, slope=1.0),
        "delay": Term(_each(d), np.diag([1.0] * longest + [_LAST_DELAY**-2]), 0.1),
        # An earlier holiday's reports have come since. Today's have not, and are no sign of a fall.
        "holiday": Term(
            sparse.csr_array(1.0 * (s == t[-1])[:, None]), np.eye(1), 0.1, downward=True
        ),
    }
    if days == 1:
        weekday = _each(s % 7)
        rhythm = _paired(np.eye(weekday.shape[1]), _autoregression(knots, _RHYTHM_ALIKE))
        found["weekday of the event"] = _independent(t % 7, 0.2)
        found["weekday of the report"] = _independent(s % 7, 0.3)
        found["weekday of the report, by delay"] = Term(_crossed(weekday, by_delay), rhythm, 0.2)
    return found


def changing_terms(dates: int, longest: int, step: Step) -> dict[str, Term]:
    """Those that the drifting model adds."""
    t, d, s, x = _cells(dates, longest)
    days = _days(step)
    by_date, date_penalty = _in_time(t, _DRIFT_GAP // days, _DRIFT_MEMORY / days)
    _, tilt_penalty = _in_time(t, _DRIFT_GAP // days, _TILT_MEMORY / days)
    by_day, day_penalty = _in_time(s, max(_BACKLOG_GAP // days, 1), _BACKLOG_MEMORY / days)
    found = {
        "drift": Term(
            _crossed(by_date, _broken_line(x * (_DRIFT_KNOTS - 1), _DRIFT_KNOTS)),
            _paired(date_penalty, _autoregression(_DRIFT_KNOTS, _DRIFT_ALIKE)),
            0.3,
        ),
        "tilt": Term(by_date * (np.sqrt(d / longest) - 1 / 3)[:, None], tilt_penalty, 0.3),
        # Since s = t + d, a trend in these two could stand in for trends in the curve and the law,
        # and would then stop today. So their size is limited.
        "backlog": Term(by_day * ((d / longest) ** 2)[:, None], day_penalty, 0.4, largest=0.5),
        "day": _independent(s, 0.1)._replace(largest=0.15),
    }
    if days == 1:
        weekday = _each(s % 7)
        by_week, week_penalty = _in_time(s, _RHYTHM_GAP, _RHYTHM_MEMORY)
        found["weekday of the report, by week"] = Term(
            _crossed(by_week, weekday),
            _paired(week_penalty, np.eye(weekday.shape[1])),
            0.05,
            largest=0.5,
        )
    return found
