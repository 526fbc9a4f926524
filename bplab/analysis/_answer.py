"""From mended reports to the answer: the growth, the phases and R, with their sentences."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bplab import estimators
from bplab._core.serial import Serial
from bplab._core.steps import Step, label, period
from bplab._latent.renewal import OLDER, QUICK
from bplab._latent.reports import Reports
from bplab.analysis import _words
from bplab.analysis._phases import phases
from bplab.analysis._result import NO_GROWTH, Analysis
from bplab.errors import NoEstimateError
from bplab.estimators import Curve, Estimate

_FEWEST_CASES = 10


def _trusted(reports: Reports) -> slice:
    """From the first report that is used to the last."""
    known = np.flatnonzero(reports.owner >= 0)
    return slice(int(known[0]), int(known[-1]) + 1) if len(known) else slice(0, 1)


def _placed(curve: Curve, index: Any) -> Curve:
    """A curve for other times, with NaN where it has none."""
    at = pd.Index(curve.index).get_indexer(index)
    fields = {name: getattr(curve, name) for name in ("value", "standard_error", "fitted")}
    fields = {name: np.where(at >= 0, values[at], np.nan) for name, values in fields.items()}
    weekly = curve.weekly and _placed(curve.weekly, index)
    return replace(curve, **fields, index=index, weekly=weekly)


def _latest(curve: Curve) -> tuple[Estimate, str]:
    """The last estimate of a curve, and when that was, as the opening of a sentence."""
    known = np.isfinite(curve.value)
    last, step = int(np.flatnonzero(known)[-1]), Step.of(curve.index)
    source, time = curve.weekly or curve, label(curve.index, last)
    if curve.weekly:
        days = known[max(last - 6, 0) : last + 1].sum()
        when = f"In the {'week' if days == 7 else step.many(days)} to {time}"
        when = when if days > 1 else f"On {time}"
    else:
        when = (
            f"In {time}" if curve.index.dtype.kind in "iuf" else f"In the {step.name} dated {time}"
        )
    value, error = source.value[last], source.standard_error[last]
    method = f"{curve.method}, {when.lower()}"
    return Estimate(value, error, names=curve.names, method=method, log_scale=True), when


def with_growth(analysis: Analysis, reports: Reports, what: str, serial: Serial | None) -> Analysis:
    """Add the growth and the phases. `what` is the word for the counts."""
    trusted: Any = reports[_trusted(reports)]
    level, step, cases = analysis.confidence_level, reports.step, trusted.counts * trusted.used
    k = analysis.superspreading
    law: dict[str, Any] = {} if k is None else {"superspreading": k, "serial": serial}
    try:
        curve = _placed(estimators.growth_curve(trusted, **law), reports.index)
    except NoEstimateError:
        curve = None
    if curve is None or cases.sum() < _FEWEST_CASES:
        few = (
            f"There is too little to estimate growth from: {cases.sum():,.0f} usable cases, in "
            f"{np.count_nonzero(cases):,} of the {step.many(len(reports))}."
        )
        return replace(analysis, answer=(few,))
    growth, when = _latest(curve)
    analysis = replace(analysis, growth=growth, growth_curve=curve, phases=phases(curve, reports))
    last_case = int(np.flatnonzero(cases)[-1])
    if (quiet := len(trusted) - 1 - last_case) >= reports.silence:
        ended = (
            f"There has been no case in the {step.many(quiet)} since "
            f"{label(trusted.index, last_case)}, so there is no growth to estimate now."
        )
        return replace(analysis, answer=(ended,))
    if not np.isfinite(curve.value[_trusted(reports).start + last_case]):
        again = (
            f"After a long silence there are {cases[last_case]:,.0f} cases at "
            f"{label(trusted.index, last_case)}. One report is too little to estimate growth from."
        )
        return replace(analysis, answer=(again,), growth=NO_GROWTH)
    latest = _words.growth(when, what, growth, step, level)
    if reports.counts[(end := _trusted(reports).stop) :].any():
        left = period(reports.index, end, len(reports) - 1)
        latest += f" That leaves out {left}, which may be real: see the warnings."
    if reports.daily and len(trusted) < 14:
        latest += " Under two weeks of counts can hardly tell a trend from the days of the week."
    if {"growing", "falling"} <= {phase.course for phase in analysis.phases}:
        since = _words.since(analysis.phases[-1], reports.index, step)
        return replace(analysis, answer=(latest, since))
    trend = estimators.growth_trend(trusted, **law)
    whole = period(trusted.index, int((trusted.rates > 0).argmax()), len(trusted) - 1)
    return replace(
        analysis,
        answer=(latest, _words.steady(whole, trend, step, level)),
        trend=trend,
        phases=phases(curve, reports, _words.direction(trend, level)),
    )


def with_assumption(analysis: Analysis) -> Analysis:
    """Say when the intervals of the answer hold, if it has any."""
    if not any("% interval" in sentence for sentence in analysis.answer):
        return analysis
    said = _words.spread(analysis.superspreading) + f" {QUICK}" * bool(analysis.reproduction_number)
    return replace(analysis, answer=(*analysis.answer, said))


def with_reproduction(
    analysis: Analysis, local: Reports, arrivals: Any, serial: Serial
) -> Analysis:
    """Add R. `local` and `arrivals` may begin with history, before the times of the analysis."""
    trusted, index = _trusted(local), analysis.reports.index
    history = max(len(local) - len(index) - trusted.start, 0)
    reports: Any = replace(local[trusted], history=history)

    def fit(weights: Any) -> Curve | None:
        interval: Any = Serial(weights, serial.days, "")
        imported = None if arrivals is None else arrivals[trusted]
        try:
            curve = estimators.reproduction_curve(
                reports, interval, imported=imported, superspreading=analysis.superspreading
            )
        except NoEstimateError:
            return None
        return curve if np.isfinite((curve := _placed(curve, index)).value).any() else None

    doubts = [serial.doubt] if serial.doubt else []

    def adding(*sentences: str, **fields: Any) -> Analysis:
        answer, warnings = (*analysis.answer, *sentences), (*analysis.warnings, *doubts)
        return replace(analysis, answer=answer, warnings=warnings, **fields)

    if len(reports) < 2 or (curve := fit(serial.weights)) is None:
        return adding("There is no R: no earlier case is there to infect anybody.")
    lags = len(reports) * serial.lags_in(local.step)
    if OLDER in curve.remark and lags < max(1.5 * serial.mean, 7 * local.daily):
        return adding(
            "There is no R: the series is so short that most of its cases were infected before it "
            "began. Give the earlier counts too."
        )
    if doubts and not serial.weights[0] and (other := fit(serial.weights[1:])):
        doubts[0] += f" Read from lag 0, it gives R = {_latest(other)[0].value:.2f}."
    unit = Step.of_days(serial.days).name if serial.days else local.step.name
    if serial.days is None and local.step.known and not local.daily:
        doubts.append(
            f"The serial interval has no unit, so its lags were taken to be {unit}s, like the "
            "steps of the counts. If they are days, give its mean and SD instead."
        )
    number, when = _latest(curve)
    if analysis.growth_curve and analysis.answer[1:] == ():  # the outbreak is over, or just back
        return adding(reproduction_curve=curve)
    sentence = (
        f"{_words.reproduction(when, number, analysis.confidence_level)}, for a serial interval "
        f"with a mean of {serial.mean:.1f} {unit}s."
    )
    if serial.days and not local.step.known:
        sentence += f" That takes a step of the counts to be a {unit}."
    if arrivals is None:
        sentence += " Every case is taken to be local: imported ones would make R seem too high."
    # Later than this, the start of the series has no bearing on the latest R.
    if OLDER in curve.remark and lags <= serial.reach + 7:
        sentence += f" {OLDER}"
    return adding(sentence, reproduction_number=number, reproduction_curve=curve)
