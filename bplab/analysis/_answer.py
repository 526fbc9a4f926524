"""The growth and R as sentences, in the unit of the series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bplab._core import printing
from bplab._core.notes import NotConverged, Note, found, sentences
from bplab._core.serial import SerialUnitUnknown, StepUnknown
from bplab._core.steps import Step, label, period
from bplab._latent.notes import HistoryExtrapolated
from bplab.analysis._curves import (
    GrowthFit,
    GrowthStatus,
    ReproductionFit,
    ReproductionStatus,
    chance_above_one,
    direction,
    last_case,
    last_estimate,
    usable,
    usable_cases,
)
from bplab.analysis._faults import Fault
from bplab.analysis._other_reading import OtherReading
from bplab.analysis._phases import Phase
from bplab.analysis._request import HOW_TO_GIVE_SERIAL, Request
from bplab.analysis._verdict import percent, why_they_differ
from bplab.estimators import Curve, Estimate
from bplab.nowcasting import Nowcast

_TWO_WEEKS = 14  # days: the fewest that show each weekday twice
_COMPLETE = "This assumes that the counts are complete: late reports would look like a fall."
_REST_COMPLETE = "This assumes that the counts are complete, but for those that are set aside."
_DELAY_STATED = "This assumes that the stated delay is right: a longer one would look like a fall."
_DELAY_ESTIMATED = (
    "The intervals allow for the reports that are still to come, if reporting changes no more "
    "than it recently has."
)
_BY_COUNTS_DATE = (
    "That R is by the counts' own dates, and the infections were earlier. To date it by infection, "
    "give that delay (--infection-delay-mean and --infection-delay-sd, or infection_delay=)."
)
_NARROW = 0.02  # an interval for R that is narrower needs a third decimal to show its ends apart


def answer(
    growth: GrowthFit,
    reproduction: ReproductionFit | None,
    other: OtherReading | None,
    now: Nowcast | None,
    request: Request,
) -> tuple[str, ...]:
    """The sentences on growth, any other reading, those on R, and what all of them assume."""
    lines = _of_growth(growth, request) + _of_reproduction(reproduction, request)
    rate = growth.curve if growth.status is GrowthStatus.ESTIMATED else None
    number = None
    if reproduction is not None and reproduction.status is ReproductionStatus.ESTIMATED:
        number = reproduction.curve
    if rate and number and (why := why_they_differ(rate, number, request)):
        lines.append(why)
    if other is not None and growth.curve is not None:
        lines.insert(1, _of_other_reading(other, number is not None, request))
    if now is not None:
        lines.insert(0, _of_nowcast(now, request))
    if rate or number:
        complete = _REST_COMPLETE if other is not None and other.complete else _COMPLETE
        if now is not None:
            complete = _DELAY_STATED if now.triangle is None else _DELAY_ESTIMATED
        lines.append(f"{complete} {_superspreading(request.superspreading)}")
    return tuple(lines)


def warnings(
    notes: Sequence[Note],
    faults: Sequence[Fault],
    growth: GrowthFit,
    reproduction: ReproductionFit | None,
) -> tuple[str, ...]:
    """The notes on the counts, the faults in the reports, and the doubts about the interval."""
    lines = sentences(notes) + [f"{fault.seen} {fault.remedy}".strip() for fault in faults]
    if growth.curve is not None:
        lines += sentences(growth.curve.notes, NotConverged)
    if reproduction is None:
        return tuple(lines)
    for sentence in sentences(reproduction.serial.notes):
        if reproduction.from_lag_zero is not None:
            sentence += f" Read from lag 0, it gives R = {reproduction.from_lag_zero:.2f}."
        lines.append(sentence)
    if reproduction.curve is not None:
        lines += sentences(reproduction.serial.notes_for(growth.reports.step), SerialUnitUnknown)
    return tuple(lines)


def latest(curve: Curve, request: Request) -> Estimate:
    """The last estimate of a curve, with its time in its title."""
    _, estimate = last_estimate(curve)
    return replace(estimate, method=f"{curve.method}, {_when(curve, request).lower()}")


def _when(curve: Curve, request: Request) -> str:
    """The time of a curve's last estimate, as the opening of a sentence."""
    (last, *_), step = last_estimate(curve), Step.of(curve.index)
    time = label(request.window.index[-len(curve.index) :], last)
    if curve.weekly is None:
        numbered = curve.index.dtype.kind in "iuf"
        return f"In {time}" if numbered else f"In the {step.name} dated {time}"
    days = np.isfinite(curve.value[max(last - 6, 0) : last + 1]).sum()
    if days == 1:
        return f"On {time}"
    return f"In the {'week' if days == 7 else step.many(days)} to {time}"


def _of_nowcast(now: Nowcast, request: Request) -> str:
    """How much of the last week, or of the last step, is in."""
    weekly = now.weekly
    last = (weekly or now).to_frame(request.level).iloc[-1]
    when = f"{'the week to ' if weekly else ''}{label(now.times, -1)}"
    return (
        f"For {when}, {last.reported:,.0f} cases are in, which is about {100 * last.share:.0f} % "
        f"of all. The eventual count should be about {last['median']:,.0f} "
        f"({100 * request.level:g} % interval {last.low:,.0f} to {last.high:,.0f})."
    )


def _of_growth(fit: GrowthFit, request: Request) -> list[str]:
    reports, level = fit.reports, request.level
    index, step, part = reports.index, reports.step, usable(reports)
    if fit.status is GrowthStatus.ALL_AT_ONCE:
        last = last_case(reports)
        every = (
            "The only case"
            if reports.counts[last] == 1
            else f"All {reports.counts[last]:,.0f} cases"
        )
        unit = "on one day" if reports.daily else f"in one {step.name}"
        apart = "" if reports.counts.sum() == reports.counts[last] else " The rest are set aside."
        return [
            f"{every} fell {unit}, {label(index, last)}, so there is no growth to estimate.{apart}"
        ]
    if fit.curve is None:
        cases = usable_cases(reports)
        return [
            f"There is too little to estimate growth from: {cases.sum():,.0f} usable cases, in "
            f"{np.count_nonzero(cases):,} of the {step.many(len(reports))}."
        ]
    last = last_case(reports)
    if fit.status is GrowthStatus.OUTBREAK_OVER:
        return [
            f"There has been no case in the {step.many(part.stop - 1 - last)} since "
            f"{label(index, last)}, so there is no growth to estimate now."
        ]
    if fit.status is GrowthStatus.ONE_REPORT_AFTER_GAP:
        return [
            f"After a long silence there are {reports.counts[last]:,.0f} cases at "
            f"{label(index, last)}. One report is too little to estimate growth from."
        ]
    what = "counts" if request.imported is None else "local cases"
    estimate = latest(fit.curve, request)
    now = _growth(_when(fit.curve, request), what, estimate, step, level)
    now += f" The chance that they grew is {percent(chance_above_one(estimate))}."
    if reports.counts[part.stop :].any():
        left_out = period(index, part.stop, len(reports) - 1)
        now += f" That leaves out {left_out}, which may be real: see the warnings."
    if reports.daily and part.stop - part.start < _TWO_WEEKS:
        now += " Under two weeks of counts can hardly tell a trend from the days of the week."
    if fit.trend is None:
        return [now, _since(fit.phases[-1], index, step, direction(estimate, level))]
    whole = period(index, int((reports.rates > 0).argmax()), part.stop - 1)
    return [now, _steady(whole, fit.trend, step, level)]


def _of_reproduction(fit: ReproductionFit | None, request: Request) -> list[str]:
    if fit is None:
        needs = "R needs a serial interval, since counts alone show only growth."
        return [f"{needs} {HOW_TO_GIVE_SERIAL}"]
    if fit.status is ReproductionStatus.MOSTLY_EXTRAPOLATED:
        return [
            "There is no R: the series is so short that most of its cases were infected before it "
            "began. Give the earlier counts too."
        ]
    if fit.status is ReproductionStatus.INFECTED_EARLIER:
        return ["There is no R: by that delay, the cases were infected before the series began."]
    if fit.curve is None:
        return ["There is no R: no earlier case is there to infect anybody."]
    if fit.status is ReproductionStatus.NO_CURRENT_OUTBREAK:
        return []
    serial, number = fit.serial, latest(fit.curve, request)
    unit = Step.of(request.counts.index).name if serial.days is None else serial.unit
    uncertain = ", allowing for its error" if serial.variants else ""
    sentence = (
        f"{_when(fit.curve, request)}, R was {_number(number, request.level)}, for a serial "
        f"interval with a mean of {serial.mean:.1f} {unit}s{uncertain}."
    )
    if found(fit.curve.notes, StepUnknown):
        sentence += f" That takes a step of the counts to be a {unit}."
    if request.imported is None:
        sentence += " Every case is taken to be local: imported ones would make R seem too high."
    if fit.rests_on_history:
        sentence += f" {HistoryExtrapolated()}"
    return [sentence, *_of_dating(request)]


def _of_dating(request: Request) -> list[str]:
    """Which date R belongs to, if any delay was given, and how little the last ones can show."""
    delay, shares, step = request.infection_delay, request.shares, Step.of(request.counts.index)
    if delay is None:
        return [] if shares is None else [_BY_COUNTS_DATE]
    lag = min(delay.lag, len(request.counts))
    sentence = (
        "That R is by the date of infection, which is on average "
        f"{step.many(round(delay.mean, 1))} before the counts' own."
    )
    if lag:
        # The infections of k steps ago show in the counts of each step since, as far as it is in.
        shown = np.convolve(request.reports.complete[::-1][:lag], delay.chances)[:lag].mean()
        sentence += (
            f" It has no estimate for the last {step.many(lag)}, since only about "
            f"{100 * shown:.0f} % of the infections of that time can be in the counts yet."
        )
    return [sentence]


def _of_other_reading(other: OtherReading, with_number: bool, request: Request) -> str:
    """What the growth and R are if the last counts are read the other way."""
    when, level = period(other.times, 0, len(other.times) - 1), request.level
    counts = f"count for {when} is" if len(other.times) == 1 else f"counts for {when} are"
    if other.complete:
        opening = f"If instead the {counts} complete, the fall is real."
    else:
        opening = f"Late reports could also explain why the {counts} low."
    if other.growth is None:
        return f"{opening} There is then no growth to estimate."
    (_, growth), step = last_estimate(other.growth), Step.of(other.growth.index)
    figures = f"{_percent(growth.value, '+')} a {step.name} ({_interval(growth, level)})"
    if with_number and other.number is not None:
        figures += f", and R was {_number(last_estimate(other.number)[1], level)}"
    time = _when(other.growth, request)
    return f"{opening} Then {time[0].lower()}{time[1:]} the growth was {figures}."


def _number(estimate: Estimate, level: float) -> str:
    """Such as "1.24 (95 % interval 1.12 to 1.38)"."""
    low, high = estimate.confidence_interval(level, "calibrated")
    places = 3 if high - low < _NARROW else 2
    ends = f"{low:.{places}f} to {high:.{places}f}"
    return f"{estimate.value:.{places}f} ({100 * level:g} % interval {ends})"


def _percent(factor: float, sign: str = "") -> str:
    change = 100 * (factor - 1 if sign else abs(factor - 1))
    places = 1 if abs(change) < 99.95 else 0  # three digits are enough
    return f"{change:{sign}z,.{places}f} %".replace("-", "−")


def _halving(factor: float, step: Step) -> str:
    """The time in which the counts double or halve, in days if the step is a number of them."""
    time = (step.days or 1) * math.log(2) / max(abs(math.log(factor)), 1e-9)
    places = 1 if time < 30 else 0  # beyond a month, tenths of a day mean nothing
    return f"{time:,.{places}f}"


def _units(step: Step) -> str:
    return "days" if step.days else f"{step.name}s"


def _interval(estimate: Estimate, level: float) -> str:
    low, high = estimate.confidence_interval(level, "calibrated")
    return f"{100 * level:g} % interval {_percent(low, '+')} to {_percent(high, '+')}"


def _growth(when: str, what: str, estimate: Estimate, step: Step, level: float) -> str:
    """Such as "In the week to 2020-03-08 the counts grew by 6.0 % a day (...)"."""
    low, high = estimate.confidence_interval(level, "calibrated")
    interval = _interval(estimate, level)
    if (sign := direction(estimate, level)) == 0:
        return (
            f"{when} the {what} show no clear rise or fall: {_percent(estimate.value, '+')} "
            f"a {step.name} ({interval})."
        )
    fastest, slowest = (high, low) if sign > 0 else (low, high)
    return (
        f"{when} the {what} {'grew' if sign > 0 else 'fell'} by {_percent(estimate.value)} a "
        f"{step.name} ({interval}). At that rate they {'double' if sign > 0 else 'halve'} every "
        f"{_halving(estimate.value, step)} {_units(step)} ({_halving(fastest, step)} to "
        f"{_halving(slowest, step)})."
    )


def _steady(whole: str, estimate: Estimate, step: Step, level: float) -> str:
    """The sentence for `growth_trend`."""
    return (
        f"One steady rate for all of {whole} would be {_percent(estimate.value, '+')} a "
        f"{step.name} ({_interval(estimate, level)})."
    )


def _since(phase: Phase, index: Any, step: Step, now: int) -> str:
    """The sentence for the last phase. `now` is the direction of the latest growth."""
    course = "shown no clear trend" if phase.course == "no clear trend" else f"been {phase.course}"
    if not now and phase.course != "no clear trend":
        course = f"mostly {course}"
    return (
        f"Since {label(index, list(index).index(phase.start))} they have {course}: "
        f"{_percent(phase.growth, '+')} a {step.name} on average."
    )


def _superspreading(k: float | None) -> str:
    """What is assumed of superspreading."""
    if k is None:
        return (
            "If a few cases do most of the infecting, these intervals are too narrow. With a "
            "serial interval, --superspreading K or superspreading=k allows for that."
        )
    if k == math.inf:
        return "The intervals assume that all cases are equally infectious."
    # The law of the infectiousness, weighted by its size, is gamma with shape k + 1.
    share = special.gammaincc((shape := min(k, 1e9)) + 1, special.gammainccinv(shape, 0.2))
    return (
        f"The intervals assume superspreading: infectiousness has a gamma law of shape k = {k:g}, "
        f"so that the most infectious fifth of the cases do {100 * share:.0f} % of the infecting."
    )


def phase_rows(phases: Sequence[Phase], step: Step) -> list[list[str]]:
    """A table of the phases, with its header."""
    rows = [["course", "from", "to", f"change a {step.name}", "on average", "cases"]]
    for start, end, course, factor, cases in phases:
        verb = {"growing": "doubles", "falling": "halves"}.get(course)
        pace = f"{verb} in {_halving(factor, step)} {_units(step)}" if verb else ""
        times = map(printing.time, (start, end))
        rows.append([course, *times, _percent(factor, "+"), pace, f"{cases:,}"])
    return rows
