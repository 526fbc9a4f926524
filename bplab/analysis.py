"""One series through every estimator that applies to it, with a check and a plain reading."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bplab import _display, _inputs, estimators
from bplab.errors import InputError, NoEstimateError
from bplab.estimators import Estimate, LaggedFit

__all__ = ["Analysis", "Finding", "analyse"]

_GROWTH, _NUMBER = "growth per step", "reproduction number"


class Finding(NamedTuple):
    """One estimator's answer. What it cannot give is None, and `note` says why."""

    method: str
    quantity: str
    value: float | None
    low: float | None
    high: float | None
    assumes: str
    note: str


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of `analyse`.

    Attributes
    ----------
    counts : pandas.Series
        The counts that were used.
    findings : tuple of Finding
        Each estimator's value and interval.
    fit : LaggedFit or None
        The fit that is checked and read: by the serial interval if one was given, and otherwise the
        lagged one. None if that model cannot be fitted.
    reading : tuple of str
        What it all means, a sentence or two at a time.
    confidence_level : float
    """

    counts: pd.Series
    findings: tuple[Finding, ...]
    fit: LaggedFit | None
    reading: tuple[str, ...]
    confidence_level: float

    def to_dict(self) -> dict[str, Any]:
        """All of it in the types of JSON, with None for what is not defined."""
        check = self.fit.goodness_of_fit() if self.fit else None
        figures = "pearson", "degrees_of_freedom", "dispersion", "p_value", "autocorrelation"
        return {
            "times": list(map(_display.time, self.counts.index)),
            "counts": self.counts.tolist(),
            "confidence_level": self.confidence_level,
            "estimates": [finding._asdict() for finding in self.findings],
            "check_of_fit": check and {name: _finite(getattr(check, name)) for name in figures},
            "reading": list(self.reading),
        }

    def _rows(self) -> list[list[str]]:
        rows = [["method", "quantity", "estimate", f"{100 * self.confidence_level:g} % interval"]]
        for method, quantity, value, low, high, *_ in self.findings:
            interval = "none" if low is None else f"{low:.3f} to {high:.3f}"
            rows.append([method, quantity, "none" if value is None else f"{value:.3f}", interval])
        return rows

    def _assumptions(self) -> list[str]:
        return list(
            dict.fromkeys(
                f"{f.method}: assumes {f.assumes} {f.note}".strip() for f in self.findings
            )
        )

    def __repr__(self) -> str:
        def bullets(lines: Any) -> str:
            return "\n".join(
                textwrap.fill(f"- {line}", 96, subsequent_indent="  ") for line in lines
            )

        check = [repr(self.fit.goodness_of_fit())] if self.fit else []
        parts = [_display.text_table(self._rows()), bullets(self._assumptions()), *check]
        return "\n\n".join([*parts, "Reading\n" + bullets(self.reading)])

    def _repr_html_(self) -> str:
        def bullets(lines: Any) -> str:
            return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"

        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="max-width:900px">'
            + _display.html_table("Estimates", self._rows())
            + "<details><summary>What each "
            f"assumes</summary>{bullets(self._assumptions())}</details>"
            + (self.fit.goodness_of_fit()._repr_html_() if self.fit else "")
            + f"<b>Reading</b>{bullets(self.reading)}</div>"
        )


def analyse(
    counts: ArrayLike,
    *,
    order: int = 2,
    serial: ArrayLike | None = None,
    confidence_level: float = 0.95,
) -> Analysis:
    """Apply the estimators of the primer and of chapters 1, 2 and 4 to one series of new cases.

    Zeros before the first case are left out, unless `serial` is given, when they are history. The
    lagged and serial fits allow for overdispersion.

    Parameters
    ----------
    counts : array_like
        One count for each of a run of equal steps.
    order : int
        The number of lags of the lagged model.
    serial : array_like, optional
        The chances that the time from a case to one that it causes is 1, 2, ... steps.
    confidence_level : float
        That of the intervals.

    Examples
    --------
    >>> round(analyse([0, 0, 10, 21, 39, 80]).findings[0].value, 3)
    2.0
    """
    values, order = _inputs.series(counts, "The series", 2), _inputs.integer(order, "order", 1)
    level = _inputs.level(confidence_level)
    if values.ndim != 1:
        raise InputError("analyse takes one series, not a batch or a table.")
    if not values[:-1].any():
        what = "Only the last count is above 0" if values.any() else "Every count is 0"
        raise NoEstimateError(f"No estimate: {what}, so nobody was seen to infect anybody.")
    whole = (counts if isinstance(counts, pd.Series) else pd.Series(values)).astype(np.int64)
    used = whole.iloc[(zeros := int((values > 0).argmax())) :]
    reading = [
        f"The series is 0 until count {zeros + 1}, and that says nothing about spread."
    ] * bool(zeros)

    findings, fit = [], None
    for method, assumes, estimate in _methods(used, whole, order, serial):
        try:
            result = estimate()
        except (InputError, NoEstimateError) as error:
            findings.append(Finding(method, _GROWTH, None, None, None, assumes, str(error)))
            fit = None
            continue
        fit = result if isinstance(result, LaggedFit) else None
        parts = (
            {_GROWTH: fit.growth_rate, _NUMBER: fit.reproduction_number}
            if fit
            else {_GROWTH: result}
        )
        findings += [_finding(method, name, part, level, assumes) for name, part in parts.items()]
    reading += (
        _read(fit, level, serial is not None)
        if fit
        else [f"There is no fit to check or read. {findings[-1].note}"]
    )
    return Analysis(used if serial is None else whole, tuple(findings), fit, tuple(reading), level)


def _methods(
    used: Any, whole: Any, order: int, serial: Any
) -> list[tuple[str, str, Callable[[], Estimate]]]:
    methods: list[tuple[str, str, Callable[[], Estimate]]] = [
        (
            "Harris",
            "that every case is seen, and that a step is a generation.",
            lambda: estimators.harris(used),
        ),
        (
            "Partial observation",
            "a constant chance of being seen, that a step is a generation, and growth.",
            lambda: estimators.partial_mean(used),
        ),
        (
            f"Lagged, order {order}",
            f"that every case is seen, and infects others within {order} step{'s' * (order > 1)}.",
            lambda: estimators.lagged_mle(used, order, overdispersion=True),
        ),
    ]
    if serial is not None:
        weights = _inputs.vector(serial, "serial")
        if abs(weights.sum() - 1) > 0.02:
            raise InputError(f"serial must sum to 1, not {weights.sum():g}.")
        in_days = "days" in getattr(serial, "attrs", {}).get("title", "")
        dated = isinstance(whole.index, pd.DatetimeIndex) and (whole.index[1] - whole.index[0]).days
        if in_days and (dated > 1 or whole.index.name in ("week", "month", "year", "generation")):
            raise InputError(
                "That serial interval is in days, and the steps of these counts are not."
            )
        methods.append(
            (
                "Serial interval",
                f"that the serial interval is right. The first {len(weights)} counts are history.",
                lambda: estimators.infection_cls(whole, weights, 0, overdispersion=True),
            )
        )
    return methods


def _finite(number: Any) -> float | None:
    return float(number) if math.isfinite(number) else None


def _finding(method: str, quantity: str, estimate: Estimate, level: float, assumes: str) -> Finding:
    if estimate.no_interval or not estimate.standard_error > 0:
        note = (
            f"No interval: {estimate.no_interval or 'these counts give no measure of the noise.'}"
        )
        return Finding(method, quantity, _finite(estimate.value), None, None, assumes, note)
    low, high = estimate.confidence_interval(level)
    return Finding(method, quantity, estimate.value, max(low, 0.0), high, assumes, estimate.remark)


def _read(fit: LaggedFit, level: float, serial: bool) -> list[str]:
    growth, check = _finding("", "", fit.growth_rate, level, ""), fit.goodness_of_fit()
    if growth.value is None or growth.low is None or growth.high is None:
        return ["The series is too short or too sparse to say whether it is growing."]
    rate = f"by about {abs(growth.value - 1):.1%} a step".replace("%", " %")
    if growth.low > 1:
        lines = [
            f"The counts grow {rate}, and so double every {math.log(2, growth.value):.1f} steps."
        ]
    elif growth.high < 1:
        lines = [
            f"The counts fall {rate}, and so halve every {math.log(0.5, growth.value):.1f} steps."
        ]
    else:
        lines = [
            f"The counts {'grow' if growth.value > 1 else 'fall'} {rate}, but the interval "
            "includes 1. In this model, chance alone could give that trend."
        ]
    if check.p_value < 0.05:
        lines.append(
            f"They scatter more than Poisson counts would, with {check.dispersion:.1f} times the "
            "variance. The fit's intervals are widened for that."
        )
    doubts = _doubts(fit)
    tenth = pd.Series(fit.observed).rolling(max(3, len(fit.observed) // 10)).mean().dropna()
    if len(tenth) > 8 and tenth.max() > 5 * (1 + max(tenth.iloc[0], tenth.iloc[-1])):
        doubts.insert(
            0,
            "The counts rise and then fall, and no one rate describes both. Fit each side of the "
            "peak.",
        )
    if not doubts:
        lines.append("The residuals show no trend or runs, though that does not prove the model.")
    if len(fit.observed) < 15 or fit.observed.sum() < 100:
        doubts.append("With so few steps or cases, the intervals are rough.")
    if not serial:
        doubts.append(
            "Trust the growth more than the reproduction number, which depends on the order."
        )
    return lines + doubts


def _doubts(fit: LaggedFit) -> list[str]:
    """What the residuals hold against the model, each at about the 1 % level."""
    residuals, found = np.nan_to_num(fit.goodness_of_fit().residuals), []
    if (steps := len(residuals)) < 8 or not residuals.any():
        return ["There are too few residuals to check the model."]
    unit, time = residuals / np.linalg.norm(residuals), np.arange(steps) - (steps - 1) / 2
    limit = 2.58 / math.sqrt(steps)
    if abs(unit @ time) / np.linalg.norm(time) > limit:
        found.append("The residuals drift, so growth was not constant. Choose a shorter window.")
    if (neighbours := unit[1:] @ unit[:-1]) > limit:
        found.append(
            "The residuals come in runs, so the trend is wrong, and the intervals too narrow."
        )
    elif neighbours < -limit:
        found.append("The residuals alternate, as when cases are missed or reported late.")
    dates = (
        isinstance(index := fit._data.index, pd.DatetimeIndex) and (index[1] - index[0]).days == 1
    )
    if dates and unit[7:] @ unit[:-7] > limit:
        found.append("The residuals repeat every seven days. Add the counts up by week.")
    return found
