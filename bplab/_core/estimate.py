"""The result of every estimator."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy import special

from bplab._core import dated, inputs, printing
from bplab._core.calibration import Calibration
from bplab._core.dated import DatedCounts
from bplab._core.notes import (
    Doubt,
    Note,
    OnBoundary,
    Premise,
    Remark,
    applying,
    in_own_words,
    sentences,
)
from bplab._core.signatures import public_signature
from bplab._core.types import Values
from bplab.errors import InputError, NoEstimateError, NoIntervalError

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 5
_DIFFERENT = 0.05  # of the width. An end that is so far out costs about 3 % of the coverage.


class Interval(NamedTuple):
    """The ends of a confidence interval, each with the shape of the estimate."""

    low: Values
    high: Values

    def covers(self, truth: Values) -> Values:
        """1.0 where the interval contains `truth`, 0.0 where not, NaN where there is none.

        >>> print(Interval(np.array([0, 2, np.nan]), np.array([2, 3, np.nan])).covers(1))
        [ 1.  0. nan]
        """
        truth = inputs.floats_or_nan(truth, "truth")
        inputs.broadcastable(truth, "truth", np.shape(self.low))
        inside = (self.low <= truth) & (truth <= self.high)
        return np.where(np.isnan(self.low), np.nan, inside)[()]


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An estimate with its standard error, for one series or a batch.

    Attributes
    ----------
    value : float or ndarray
        For each series one number, or a vector or matrix along the last axes: see `names`.
        It is NaN for a series of a batch on which the estimator is not defined.
    standard_error : float or ndarray
        Of the same shape; NaN where there is none.
    names : tuple of str
        The parameters that are estimated.
    method : str
        The estimator's name.
    no_interval : str
        Why theory gives no interval, or "" if it gives one.
    log_scale : bool
        Whether the interval is symmetric about log(value), so that it stays positive.
    limits : tuple of float
        The range of the parameter, at which an interval is cut off.
    remark : str
        How the data were read, or what the estimate means. It is printed with the estimate.

    Examples
    --------
    >>> Estimate(1.25, 0.05, names=("m",), method="An example")
    An example
       estimate  standard error     95 % interval
    m    1.2500          0.0500  1.1520 to 1.3480
    """

    value: Values
    standard_error: Values = math.nan
    _: KW_ONLY
    names: tuple[str, ...] = ("value",)
    method: str = "Estimate"
    no_interval: str = ""
    log_scale: bool = False
    limits: tuple[Values, ...] = (-math.inf, math.inf)
    remark: str = ""
    _counts: DatedCounts | None = None  # what it was estimated from, for their labels
    _notes: tuple[Note, ...] = ()  # those that were known at once: see `notes`
    _written: str = ""  # the remark as those gave it; another one is the caller's own
    _calibration: Calibration | None = None  # None if the usual interval needs no correction

    def __post_init__(self) -> None:
        value = inputs.floats_or_nan(self.value, "value")
        error = inputs.floats_or_nan(self.standard_error, "standard_error")
        if error.ndim and error.shape != value.shape:
            if not value.ndim:
                raise InputError("standard_error must be one number, as value is.")
            inputs.broadcastable(error, "standard_error", value.shape)
        error = np.where(np.isnan(value), np.nan, error)
        if value.ndim == 0:
            inputs.store(self, value=float(value), standard_error=float(error))
        else:
            inputs.store(self, value=value, standard_error=error)
        reading = self._counts.notes if self._counts else ()
        notes = applying([*(note for note in reading if note not in self._notes), *self._notes])
        if self.remark != self._written:
            notes = in_own_words(notes, self.remark)
        remark = "\n".join(sentences(notes, Remark))
        inputs.store(self, _notes=notes, remark=remark, _written=remark)

    def _attach(self, *notes: Note, **fields: Any) -> Self:
        """The same estimate with further notes, and with other values for these fields."""
        return replace(self, _notes=(*self._notes, *notes), **fields)

    def confidence_interval(
        self, confidence_level: float = 0.95, method: str = "asymptotic"
    ) -> Interval:
        """An interval for each parameter.

        Parameters
        ----------
        confidence_level : float
            The chance with which it should cover the truth.
        method : "asymptotic" or "calibrated"
            The first is the papers': value ± z · standard_error, or the same for log(value). The
            second is made to cover in small samples too, by the method that the estimator's
            docstring names. Use it on real counts.

        Raises
        ------
        NoIntervalError
            With the reason, where theory gives no interval.
        """
        level = inputs.level(confidence_level)
        inputs.choice(method, "method", ("asymptotic", "calibrated"))
        if method == "calibrated" and self._calibration:
            found = np.where(np.isnan(self.value), np.nan, self._calibration.interval(level))
        elif self.no_interval:
            raise NoIntervalError(f"{self.method} has no confidence interval: {self.no_interval}")
        else:
            found = np.array(self._interval(level))
        ends = np.clip(found, *self.limits)
        return Interval(*(ends.tolist() if ends.ndim == 1 else ends))

    @property
    def notes(self) -> tuple[Note, ...]:
        """Every caveat, as data. Each has a `.code`, and `.where` it applies in a batch.

        `str` of a note is its sentence.
        """
        of_interval = self._calibration.notes if self._calibration else ()
        return (*self._notes, *self._diagnose(), *of_interval)

    @property
    def doubt(self) -> str:
        """Why even the calibrated interval may cover too rarely, or "". It is printed too."""
        return " ".join(sentences(self.notes, Doubt))

    def to_frame(self, confidence_level: float = 0.95, method: str = "asymptotic") -> pd.DataFrame:
        """A row for each parameter, with the columns value, standard_error, low and high.

        The arguments are those of `confidence_interval`, and the ends are NaN where there is no
        interval. For a batch, the outer level of the index names the series.

        Examples
        --------
        >>> Estimate(1.25, 0.05, names=("m",)).to_frame().round(2).loc["m"].to_dict()
        {'value': 1.25, 'standard_error': 0.05, 'low': 1.15, 'high': 1.35}
        """
        try:
            low, high = self.confidence_interval(confidence_level, method)
        except NoIntervalError:
            low = high = np.full(np.shape(self.value), np.nan)
        columns = {"value": self.value, "standard_error": self.standard_error}
        return dated.table(columns | {"low": low, "high": high}, self._rows(), self._counts)

    def _rows(self) -> Any:
        """The labels of one series' values."""
        return dated.index(self.names, "parameter")

    def _diagnose(self) -> Iterable[Note]:
        """The notes that a subclass works out only when they are asked for."""
        return ()

    def _interval(self, level: float) -> Interval:
        margin = float(special.ndtri((1 + level) / 2)) * self.standard_error
        if self.log_scale:
            factor = np.exp(margin / np.where(self.value > 0, self.value, 1))
            return Interval(self.value / factor, self.value * factor)
        return Interval(self.value - margin, self.value + margin)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        """The rows of the printed table, and the lines below it."""
        header, columns, lines = ["", "estimate"], [self.value], []
        is_batch = np.size(self.value) != len(self.names)
        if not self.no_interval:
            columns += [self.standard_error, *self.confidence_interval()]
            header += ["standard error", "95 % interval"]
        # For a batch the second interval could take long, and only a few rows are shown.
        if self._calibration and not is_batch and (ends := self._calibrated_ends(columns[2:])):
            columns += ends
            header += ["calibrated"]
            if self.no_interval:
                lines.append(f"No asymptotic interval: {self.no_interval}")
            name = self._calibration.name
            lines.append(f'On these counts prefer the interval with method="calibrated": {name}.')
        elif self.no_interval:
            lines.append(f"No interval: {self.no_interval}")
        series = np.stack(columns, axis=-1).reshape(-1, len(self.names), len(columns))
        shown = series[:_ROWS_SHOWN]
        rows = [header]
        for group, estimates in zip(
            dated.group_names(self._counts, len(shown)), shown, strict=True
        ):
            for name, numbers in zip(self.names, estimates, strict=True):
                rows.append([f"{name}, {group}" if is_batch else name, *table_cells(*numbers)])
        if is_batch:
            undefined = np.isnan(series[..., 0]).any(axis=-1).sum()
            lines.append(f"A batch of {len(series):,} series; {undefined:,} have no estimate.")
        return rows, lines + self._caveats()

    def _calibrated_ends(self, usual: list[Values]) -> list[Values]:
        """The ends of the calibrated interval, unless they are close to the usual ones."""
        ends = np.array(self.confidence_interval(method="calibrated"))
        same = np.isnan(ends)
        if usual:
            with np.errstate(invalid="ignore"):
                same |= (ends == usual) | (abs(ends - usual) <= _DIFFERENT * (usual[1] - usual[0]))
        return [] if same.all() else list(ends)

    def _caveats(self) -> list[str]:
        """The notes as they are printed: the remarks, and then the doubts or else the premises."""
        notes = self.notes
        remarks = [str(note) for note in notes if not isinstance(note, Doubt | Premise)]
        return remarks + (sentences(notes, Doubt) or sentences(notes, Premise))

    def _boundary_notes(self, on_boundary: Values) -> tuple[Note, ...]:
        flags = np.broadcast_to(on_boundary, np.shape(self.value)).reshape(-1, len(self.names))
        names = tuple(np.array(self.names)[flags.any(axis=0)].tolist())
        return applying([OnBoundary(names, where=flags.any(axis=1).squeeze())])

    def __repr__(self) -> str:
        rows, notes = self._table()
        return "\n".join([self.method, printing.text_table(rows), *notes])

    def _repr_html_(self) -> str:
        return printing.html_table(self.method, *self._table())


def table_cells(value: float, *rest: float) -> list[str]:
    """A row of the printed table: the value, its error if it has one, and the ends of intervals."""
    errors, ends = (rest[:1], rest[1:]) if len(rest) % 2 == 1 else ((), rest)
    places = printing.decimals(value, 5)
    if errors:  # digits enough for both the value and its error
        places = printing.decimals(errors[0], 3) if errors[0] > printing.NEGLIGIBLE else 4

    def shown(number: float) -> str:
        return printing.fixed(number, min(places, 12))

    pairs = zip(ends[::2], ends[1::2], strict=True)
    intervals = [
        "none" if math.isnan(low) else f"{shown(low)} to {shown(high)}" for low, high in pairs
    ]
    return [*map(shown, (value, *errors)), *intervals]


def student_quantile(freedom: Values, level: float) -> Values:
    """Student's two-sided critical value; NaN where there is no degree of freedom."""
    return special.stdtrit(np.where(freedom > 0, freedom, np.nan), (1 + level) / 2)


def student(value: Values, error: Values, freedom: Values, level: float) -> Values:
    """The ends of value ± t · error, for Student's t with these degrees of freedom."""
    margin = student_quantile(freedom, level) * error
    return value - margin, value + margin


def ratio(numerator: Values, denominator: Values) -> Values:
    """A quotient that is NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def require(value: Values, cause: str) -> None:
    """Raise if this is the NaN of a single series. In a batch, NaN is the answer."""
    if np.ndim(value) == 0 and np.isnan(value):
        raise NoEstimateError(f"No estimate: {cause}")


def cause_if_missing(error: Values, cause: str) -> str:
    """The reason for `Estimate.no_interval` if a single series has no standard error."""
    return cause if np.ndim(error) == 0 and np.isnan(error) else ""


def variance_estimate(value: Values, terms: Values, name: str, method: str) -> Estimate:
    """A variance estimate v with √terms (v - truth) → N(0, 2 truth²), and a positive interval."""
    error = value * np.sqrt(ratio(2, terms))
    return Estimate(value, error, names=(name,), method=method, log_scale=True)
