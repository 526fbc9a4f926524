"""Whether the last counts of a series are low because their reports are not all in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bplab._core.steps import period
from bplab._latent import growth
from bplab._latent.reports import Reports
from bplab.analysis._expected import Expected
from bplab.analysis._faults import Found, aside, fault_at

_AGAINST_INCOMPLETE = 4.0  # the log odds, beforehand, of complete counts against one kind of delay
# Weibull laws of the delay in days: scale, shape, and the days that the last count has had.
_DELAYS = [
    *((scale, shape, 0) for scale in (1.2, 1.8, 2.7, 4, 6) for shape in (1, 2)),
    *((scale, 1, 1) for scale in (1.8, 2.7, 4)),
]


def _delays(recent: Reports) -> Iterator[tuple[float, Any]]:
    """Ways for the last counts to be incomplete: the log chance of the series, and those counts."""
    places = np.flatnonzero(recent.used)
    for count in range(1, min(4 if recent.daily else 1, len(places) // 4) + 1):
        if growth.enough(rest := recent.without(places[-count:])):
            fit = growth.fit_piece(rest, growth.quick(recent.step))
            forecast = Expected.of(fit.mean, fit.variance, recent.span)
            # If an unknown share, uniform on (0, 1), is in, then y has the chance P(Y > y)/E Y.
            chances = (forecast.above(recent.counts) / forecast.mean)[places[-count:]]
            yield fit.evidence + np.log(np.maximum(chances, 1e-300)).sum(), places[-count:]
    age = np.arange(len(recent), 0, -1)
    for scale, shape, head_start in _DELAYS if recent.daily else ():
        complete = -np.expm1(-(((age + head_start) / scale) ** shape))
        late = places[complete[places] < 0.95]
        if len(late) <= len(places) / 2 and growth.enough(recent.without(late)):
            yield growth.fit_piece(recent, growth.quick(recent.step), complete).evidence, late


def incomplete_end(reports: Reports) -> Found:
    """Weigh "the counts are complete, and the growth may have turned" against each delay."""
    places = np.flatnonzero(reports.used)
    begun = places[reports.counts[places].cumsum() > 0]
    if len(begun) < 9 or reports.counts[begun[-21:]].mean() < 3:
        return
    first = max(begun[0], begun[-1] - 55)
    if not growth.enough(recent := reports[first : begun[-1] + 1]):
        return
    delays = sorted(_delays(recent), key=lambda delay: len(delay[1]))
    logs = np.logaddexp.accumulate([-np.inf, *(weight for weight, _ in delays)])[1:]
    turning = replace(growth.quick(recent.step), jump_rate=0.004)
    if not delays or logs[-1] < growth.fit_piece(recent, turning).evidence + _AGAINST_INCOMPLETE:
        return
    late = delays[int(np.searchsorted(logs, logs[-1] + np.log(0.6)))][1]  # likely to be enough
    fit = growth.fit_piece(recent.without(late), growth.quick(recent.step))
    forecast = Expected.of(fit.mean, fit.variance, recent.span)
    shares = (recent.counts / forecast.mean)[late]
    if shares[-1] > 0.75:
        return
    if len(late) <= 4:
        usual = (shares > 0.85) & (forecast.at_most(recent.counts)[late] > 0.05)
        late, shares = late[usual.argmin() :], shares[usual.argmin() :]
    one, when = len(late) == 1, period(recent.index, late[0], late[-1])
    seen = (
        f"The last {'count' if one else f'{len(late)} counts'}, for {when}, "
        f"{'is' if one else 'fall to'} {100 * shares[-1]:.0f} % of what the earlier ones suggest. "
        "Reports are probably still incomplete, unless cases fell abruptly."
    )
    fault = fault_at(reports, "incomplete end", first + late, seen, aside(one))
    yield reports.without(first + late), fault
