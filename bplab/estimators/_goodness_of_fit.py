"""Whether counts scatter about a fitted model as Poisson counts would."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bplab._core import inputs, printing
from bplab._core.dated import DatedCounts, axes, group_names
from bplab._core.estimate import ratio
from bplab._core.notes import sentences
from bplab._core.orientation import orientation
from bplab._core.signatures import public_signature
from bplab._core.steps import is_time
from bplab._core.types import Floats, Values
from bplab.errors import InputError

_ROWS_SHOWN = 5  # of a batch, as for an Estimate
# The χ² of an exact fit is not quite 0, for two reasons.
_SOLVER_ERROR = 1e-10  # the solver stops about 1e-6 standard errors from the maximum, or nearer
_ROUNDING = 1e-13  # the relative error of a fitted mean: some hundreds of units in its last place


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """Pearson's test, and what its residuals show. Each figure has the shape of the batch.

    Attributes
    ----------
    residuals : ndarray
        (observed - expected)/√expected along the last axis; NaN where nothing was expected.
    pearson : float or ndarray
        χ², the sum of their squares.
    degrees_of_freedom : int or ndarray
        The number of residuals, less the number of fitted parameters.
    """

    residuals: Floats
    pearson: Values
    degrees_of_freedom: Values
    _counts: DatedCounts | None = field(default=None, kw_only=True)  # for their labels

    @property
    def dispersion(self) -> Values:
        """χ² for each degree of freedom: the variance over the mean, which is 1 for Poisson."""
        return ratio(self.pearson, self.degrees_of_freedom)[()]

    @property
    def p_value(self) -> Values:
        """The chance of so large a χ² under the model. It is rough if most means are below 5."""
        return special.chdtrc(
            np.where(self.degrees_of_freedom > 0, self.degrees_of_freedom, np.nan), self.pearson
        )

    @property
    def autocorrelation(self) -> Values:
        """The correlation of neighbouring residuals about 0: near 0 if the means are right.

        It is NaN for an exact fit.
        """
        r = np.nan_to_num(self.residuals)
        return ratio((r[..., 1:] * r[..., :-1]).sum(axis=-1), (r**2).sum(axis=-1))[()]

    def _rows(self) -> list[list[str]]:
        figures = self.pearson, self.degrees_of_freedom, self.dispersion, self.p_value
        rows = [["", "χ²", "degrees of freedom", "dispersion", "p-value", "autocorrelation"]]
        table = np.stack([*figures, self.autocorrelation], axis=-1).reshape(-1, 5)
        shown = table[:_ROWS_SHOWN]
        names = group_names(self._counts, len(shown))
        if self._counts is None or self._counts.groups is None:
            names = [f"{name} of {len(table):,}" for name in names] if len(table) > 1 else ["fit"]
        for name, row in zip(names, shown, strict=False):
            cells = list(map(printing.fixed, row, (1, 0, 2, 3, 2)))
            if row[3] < 0.001:
                cells[3] = "below 0.001"
            rows.append([name, *cells])
        return rows

    def _footnotes(self) -> list[str]:
        if self._counts is None or self._counts.groups is None:
            return []
        lines = sentences(self._counts.notes)
        if len(self._counts.groups) > _ROWS_SHOWN:
            lines.insert(0, f"The first {_ROWS_SHOWN} of {len(self._counts.groups):,} series.")
        return lines

    def __repr__(self) -> str:
        return "\n".join(["Goodness of fit", printing.text_table(self._rows()), *self._footnotes()])

    def _repr_html_(self) -> str:
        return printing.html_table("Goodness of fit", self._rows(), self._footnotes())


def goodness_of_fit(observed: ArrayLike, expected: ArrayLike, *, parameters: int) -> GoodnessOfFit:
    """Compare counts with their fitted Poisson means, given the past.

    Parameters
    ----------
    observed, expected : array_like, shape (..., steps)
        The counts and their means. A case where the mean is 0 or less makes χ² infinite.
        In a DataFrame the labels say which way time runs. Series are paired by name if both tables
        have the same names, and steps are always paired in order.
    parameters : int
        How many parameters were fitted.

    Examples
    --------
    >>> check = goodness_of_fit([6, 6, 0], [4, 9, 0], parameters=1)
    >>> float(check.pearson), int(check.degrees_of_freedom)
    (2.0, 1)
    """
    counts = DatedCounts.of(observed, "observed", 1)
    means = inputs.floats(expected, "expected")
    shape = means.shape
    if counts.groups is not None and means.ndim == 2 and means.size:
        means = _arranged_like(counts, observed, expected)
    if counts.values.shape != means.shape:
        raise InputError(f"observed has shape {np.shape(observed)}, but expected has {shape}.")
    if np.isinf(means).any():
        raise InputError("expected has an infinite entry.")
    return pearson_test(counts, means, inputs.integer(parameters, "parameters"))


def pearson_test(counts: DatedCounts, expected: Floats, parameters: int) -> GoodnessOfFit:
    """χ² = Σ (observed - expected)²/expected, for arguments that have been checked.

    A fit that is exact but for numerical error gets residuals of 0, which show no pattern.
    """
    observed = counts.values
    residuals = (observed - expected) / np.sqrt(np.where(expected > 0, expected, np.nan))
    squares = np.where(expected <= 0, np.where(observed > 0, np.inf, 0), residuals**2)
    freedom = np.count_nonzero(squares + expected > 0, axis=-1) - parameters
    pearson = squares.sum(axis=-1)
    exact = pearson <= _SOLVER_ERROR + _ROUNDING**2 * observed.sum(axis=-1)
    if exact.any():
        residuals = np.where(exact[..., None] & ~np.isnan(residuals), 0.0, residuals)
        pearson = np.where(exact, 0.0, pearson)[()]
    return GoodnessOfFit(residuals, pearson, np.maximum(freedom, 0), _counts=counts)


def _arranged_like(counts: DatedCounts, observed: ArrayLike, expected: ArrayLike) -> Floats:
    """The means for a table of counts, with a row for each of its series."""
    means = inputs.floats(expected, "expected")
    names, others = axes(expected) or ((), ())
    if _time_runs_down(counts, observed, expected):
        means, names = means.T, others
    rows = {name: row for row, name in enumerate(names)}
    if len(rows) == len(means) and rows.keys() == set(counts.groups):
        return means[[rows[name] for name in counts.groups]]
    return means


def _time_runs_down(counts: DatedCounts, observed: ArrayLike, expected: ArrayLike) -> bool:
    """Whether time runs down the rows of `expected`: by its labels, or else by its shape."""
    if labels := axes(expected):
        rows, columns = labels
        if is_time(rows) != is_time(columns):
            return is_time(rows)
        if (set(columns) == set(counts.groups)) != (set(rows) == set(counts.groups)):
            return set(columns) == set(counts.groups)
    table = axes(observed)
    if table is None or not orientation(*table).down:
        return False
    if np.shape(expected) == np.shape(observed) == counts.values.shape != (1, 1):
        raise InputError(
            "expected is square, and does not show which way time runs. Pass it as a DataFrame "
            "with the labels of observed."
        )
    return np.shape(expected) == np.shape(observed)
