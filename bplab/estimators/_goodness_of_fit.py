"""Whether counts scatter about a fitted model as Poisson counts would."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bplab._core import inputs, printing
from bplab._core.estimate import ratio
from bplab._core.types import Floats, Values
from bplab.errors import InputError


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
        """The correlation of neighbouring residuals about 0: near 0 if the means are right."""
        r = np.nan_to_num(self.residuals)
        return ratio((r[..., 1:] * r[..., :-1]).sum(axis=-1), (r**2).sum(axis=-1))[()]

    def _rows(self) -> list[list[str]]:
        figures = self.pearson, self.degrees_of_freedom, self.dispersion, self.p_value
        rows = [["", "χ²", "degrees of freedom", "dispersion", "p-value", "autocorrelation"]]
        table = np.stack([*figures, self.autocorrelation], axis=-1).reshape(-1, 5)
        for index, row in enumerate(table[:5]):
            cells = list(map(printing.fixed, row, (1, 0, 2, 3, 2)))
            cells[3] = "below 0.001" if row[3] < 0.001 else cells[3]
            rows.append([f"series {index} of {len(table):,}" if len(table) > 1 else "fit", *cells])
        return rows

    def __repr__(self) -> str:
        return "Goodness of fit\n" + printing.text_table(self._rows())

    def _repr_html_(self) -> str:
        return printing.html_table("Goodness of fit", self._rows())


def goodness_of_fit(observed: ArrayLike, expected: ArrayLike, *, parameters: int) -> GoodnessOfFit:
    """Compare counts with their fitted Poisson means, given the past.

    Parameters
    ----------
    observed, expected : array_like, shape (..., times)
        The counts and their means. A case where the mean is 0 or less makes χ² infinite.
    parameters : int
        How many parameters were fitted.

    Examples
    --------
    >>> check = goodness_of_fit([6, 6, 0], [4, 9, 0], parameters=1)
    >>> float(check.pearson), int(check.degrees_of_freedom)
    (2.0, 1)
    """
    observed, expected = (
        inputs.series(observed, "observed", 1),
        inputs.floats(expected, "expected"),
    )
    if observed.shape != expected.shape:
        raise InputError(f"observed has shape {observed.shape}, but expected has {expected.shape}.")
    if np.isinf(expected).any():
        raise InputError("expected has an infinite entry.")
    residuals = (observed - expected) / np.sqrt(np.where(expected > 0, expected, np.nan))
    squares = np.where(expected <= 0, np.where(observed > 0, np.inf, 0), residuals**2)
    freedom = np.count_nonzero(squares + expected > 0, axis=-1)
    freedom = freedom - inputs.integer(parameters, "parameters")
    return GoodnessOfFit(residuals, squares.sum(axis=-1), np.maximum(freedom, 0))
