"""The result of every estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from bplab._core import inputs, printing
from bplab._core.types import Values
from bplab.errors import NoEstimateError, NoIntervalError

_ROWS_SHOWN = 5
_DIFFERENT = 0.05  # of the width. An end that is so far out costs about 3 % of the coverage.
LEADING_ZEROS = (
    "The series begins with zeros, and the first cases have no parents in it. Start it at its "
    "first case."
)


class Interval(NamedTuple):
    """The ends of a confidence interval, each with the shape of the estimate."""

    low: Values
    high: Values

    def covers(self, truth: Values) -> Values:
        """1.0 where the interval contains `truth`, 0.0 where not, NaN where there is none.

        >>> print(Interval(np.array([0, 2, np.nan]), np.array([2, 3, np.nan])).covers(1))
        [ 1.  0. nan]
        """
        inside = (self.low <= truth) & (truth <= self.high)
        return np.where(np.isnan(self.low), np.nan, inside)[()]


class Calibration(NamedTuple):
    """How an estimator finds an interval that covers in small samples too."""

    name: str  # of the method, as it is printed
    ends: Callable[[float], Values]  # from the level to (low, high); a partial, so that it pickles
    doubt: str = ""  # why even this interval may cover too rarely
    doubtful: Values = True  # the series of a batch for which that is so
    premise: str = ""  # what it rests on that the counts cannot show; printed if there is no doubt


@dataclass(eq=False)
class _Deferred:
    make: Callable[[], Calibration]

    @cached_property
    def made(self) -> Calibration:
        return self.make()

    def __getattr__(self, name: str) -> Any:
        if name not in (*Calibration._fields, "_replace"):
            raise AttributeError(name)
        return getattr(self.made, name)


def deferred(make: Callable[..., Calibration], *arguments: Any) -> Calibration:
    """A calibration that is made at its first use, since its doubts can cost more than the fit."""
    return cast(Calibration, _Deferred(partial(make, *arguments)))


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
        A warning or explanation that is printed with the estimate.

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
    _calibration: Calibration | None = None  # None if the usual interval needs no correction

    def __post_init__(self) -> None:
        value = np.asarray(inputs.plain(self.value), dtype=float)
        error = np.where(np.isnan(value), np.nan, inputs.plain(self.standard_error))
        if value.ndim == 0:
            inputs.store(self, value=float(value), standard_error=float(error))
        else:
            inputs.store(self, value=value, standard_error=error)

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
            found = np.where(np.isnan(self.value), np.nan, self._calibration.ends(level))
        elif self.no_interval:
            raise NoIntervalError(f"{self.method} has no confidence interval: {self.no_interval}")
        else:
            found = np.array(self._interval(level))
        ends = np.clip(found, *self.limits)
        return Interval(*(ends.tolist() if ends.ndim == 1 else ends))

    @property
    def doubt(self) -> str:
        """Why even the calibrated interval may cover too rarely, or "". It is printed too."""
        known = self._calibration
        return known.doubt if known and np.any(known.doubtful) else ""

    def _interval(self, level: float) -> Interval:
        margin = float(special.ndtri((1 + level) / 2)) * self.standard_error
        if self.log_scale:
            factor = np.exp(margin / np.where(self.value > 0, self.value, 1))
            return Interval(self.value / factor, self.value * factor)
        return Interval(self.value - margin, self.value + margin)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        columns = [self.value]
        header = ["", "estimate"]
        notes = [f"No interval: {self.no_interval}"] if self.no_interval else []
        is_batch = np.size(self.value) != len(self.names)
        if not self.no_interval:
            columns += [self.standard_error, *self.confidence_interval()]
            header += ["standard error", "95 % interval"]
        # For a batch the second interval could take long, and only a few rows are shown.
        if self._calibration and not is_batch and (ends := self._other_ends(columns[2:])):
            columns += ends
            header += ["calibrated"]
            name = self._calibration.name
            notes = [f"No asymptotic interval: {self.no_interval}"] * bool(self.no_interval)
            notes += [f'On these counts prefer the interval with method="calibrated": {name}.']
        series = np.stack(columns, axis=-1).reshape(-1, len(self.names), len(columns))
        rows = [header]
        for index, parameters in enumerate(series[:_ROWS_SHOWN]):
            for name, numbers in zip(self.names, parameters, strict=True):
                rows.append(
                    [f"{name}, series {index}" if is_batch else name, *table_cells(*numbers)]
                )
        if is_batch:
            undefined = np.isnan(series[..., 0]).any(axis=-1).sum()
            notes.append(f"A batch of {len(series):,} series; {undefined:,} have no estimate.")
        caution = self.doubt or (self._calibration.premise if self._calibration else "")
        return rows, notes + self._notes() + [caution] * bool(caution)

    def _other_ends(self, usual: list[Values]) -> list[Values]:
        """The ends of the calibrated interval, if they differ much from the usual ones."""
        ends = np.array(self.confidence_interval(method="calibrated"))
        with np.errstate(invalid="ignore"):
            near = bool(usual) and np.abs(ends - usual) <= _DIFFERENT * (usual[1] - usual[0])
        same = near | np.isnan(ends) | (bool(usual) and ends == usual)
        return [] if same.all() else list(ends)

    def _notes(self) -> list[str]:
        return [self.remark] if self.remark else []

    def _boundary_notes(self, on_boundary: Values) -> list[str]:
        flags = np.broadcast_to(on_boundary, np.shape(self.value)).reshape(-1, len(self.names))
        if not flags.any():
            return []
        if len(flags) > 1:
            return [f"{flags.any(axis=1).sum():,} have an estimate on the boundary."]
        names = ", ".join(np.array(self.names)[flags[0]])
        return [f"On the boundary: {names}. The intervals are only a rough guide."]

    def __repr__(self) -> str:
        rows, notes = self._table()
        return "\n".join([self.method, printing.text_table(rows), *notes])

    def _repr_html_(self) -> str:
        return printing.html_table(self.method, *self._table())


def table_cells(value: float, *rest: float) -> list[str]:
    """A row of the printed table: the value, its error if it has one, and the ends of intervals."""
    errors, ends = rest[: len(rest) % 2], rest[len(rest) % 2 :]
    places = printing.decimals(value, 5)
    if errors:  # digits enough for both the value and its error
        places = printing.decimals(errors[0], 3) if errors[0] > 1e-12 else 4

    def shown(number: float) -> str:
        return printing.fixed(number, min(places, 12))

    pairs = zip(ends[::2], ends[1::2], strict=True)
    intervals = [
        "none" if math.isnan(low) else f"{shown(low)} to {shown(high)}" for low, high in pairs
    ]
    return [*map(shown, (value, *errors)), *intervals]


def student(value: Values, error: Values, freedom: Values, level: float) -> Values:
    """The ends of value ± t · error, for Student's t with these degrees of freedom."""
    margin = special.stdtrit(np.where(freedom > 0, freedom, np.nan), (1 + level) / 2) * error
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
