"""Intervals from a parametric bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs, printing
from bplab._core.dated import DatedCounts
from bplab._core.notes import sentences
from bplab._core.types import Floats, Seed
from bplab._maths.lagged import continuation
from bplab.errors import InputError, NoIntervalError
from bplab.estimators import Interval, LaggedFit

__all__ = ["Bootstrap", "bootstrap"]

_QUANTITIES = {"growth_rate": "ρ", "reproduction_number": "R"}
_FEWEST_REPLICATES = 40  # so that each tail of a 95 % interval holds at least one


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The result of `bootstrap`.

    Attributes
    ----------
    fit : LaggedFit
        The fit of the data.
    errors : dict of str to ndarray
        For "growth_rate" and "reproduction_number", each replicate's error over its standard error.
    """

    fit: LaggedFit
    errors: dict[str, Floats]

    def confidence_interval(
        self, confidence_level: float = 0.95, *, name: str = "growth_rate"
    ) -> Interval:
        """The studentised interval, in which the quantiles of `errors` replace the normal's."""
        inputs.choice(name, "name", _QUANTITIES)
        level = inputs.level(confidence_level)
        estimate = getattr(self.fit, name)
        quantiles = np.quantile(self.errors[name], [(1 + level) / 2, (1 - level) / 2])
        return Interval(
            *np.maximum(estimate.value - quantiles * estimate.standard_error, 0).tolist()
        )

    def _table(self) -> tuple[str, list[list[str]]]:
        rows = [["", "estimate", "95 % by bootstrap", "95 % by the normal limit"]]
        for name, symbol in _QUANTITIES.items():
            estimate = getattr(self.fit, name)
            places = min(printing.decimals(estimate.standard_error, 2), 12)
            ends = self.confidence_interval(name=name), estimate.confidence_interval()
            ranges = (" to ".join(printing.fixed(end, places) for end in pair) for pair in ends)
            rows.append([symbol, printing.fixed(estimate.value, places), *ranges])
        return f"Parametric bootstrap, {len(self.errors[name]):,} replicates", rows

    def _footnotes(self) -> list[str]:
        return sentences(continuation.assumptions(self.fit))

    def __repr__(self) -> str:
        title, rows = self._table()
        return "\n".join([title, printing.text_table(rows), *self._footnotes()])

    def _repr_html_(self) -> str:
        return printing.html_table(*self._table(), self._footnotes())


def bootstrap(
    estimator: Callable[..., LaggedFit],
    counts: ArrayLike,
    *,
    replicates: int = 1000,
    rng: Seed = None,
    **options: Any,
) -> Bootstrap:
    """Simulate the fitted process from the same first counts, and fit each replicate again.

    The counts are drawn as in `forecast`. Replicates that die out are kept, if they can be fitted:
    keeping only the survivors would make the interval too low. With few cases it can be very
    skewed. It checks the normal limit, and cannot correct for a model that does not fit.

    Parameters
    ----------
    estimator : function
        One that returns a `LaggedFit` with standard errors, such as `estimators.lagged_mle`.
    counts : array_like
        One series. Its labels are kept in the result's `fit`.
    replicates : int
        How many series to simulate; at least 40.
    **options
        Passed on to the estimator. The replicates have its `overdispersion` and `superspreading`.

    Examples
    --------
    >>> from bplab.estimators import lagged_mle
    >>> again = bootstrap(lagged_mle, [30, 41, 48, 66, 79], order=1, rng=1)
    >>> low, high = again.confidence_interval()
    >>> low < 234 / 185 < high
    True
    """
    groups = DatedCounts.of(counts, "counts", 1).groups
    if groups is not None:
        raise InputError(
            f"counts is a table of {len(groups):,} series, and the bootstrap takes one series. "
            "Pass a Series."
        )
    fit = estimator(counts, **options) if callable(estimator) else None
    if not isinstance(fit, LaggedFit) or fit.means.ndim != 1:
        raise InputError(
            "The estimator must fit a lagged process to one series, as lagged_mle does."
        )
    if fit.no_interval or (fit.means < 0).any() or not fit.growth_rate.standard_error > 0:
        raise NoIntervalError(
            "The bootstrap needs a fit with standard errors and no negative mean."
        )
    replicates, rng = (
        inputs.integer(replicates, "replicates", _FEWEST_REPLICATES),
        inputs.generator(rng),
    )
    data, order = fit._data.counts, len(fit.means)
    inputs.within_memory(10 * replicates * len(data) * order, "Take fewer replicates.")
    history = np.tile(data[:order], (replicates, 1))
    start = continuation.infectiousness(fit, history, rng)
    paths = np.hstack(
        [history, continuation.new_counts(fit, start, fit.means, len(data) - order, rng)]
    )
    found = _studentised_errors(estimator(paths, **options), fit)
    if len(found) < replicates / 2:  # the rest would be a sample selected for survival
        raise NoIntervalError(
            "Most series simulated from this fit die out too soon to be fitted. Start the window "
            "where there are more cases."
        )
    return Bootstrap(fit, dict(zip(_QUANTITIES, found.T, strict=True)))


def _studentised_errors(again: LaggedFit, fit: LaggedFit) -> Floats:
    """(estimate - truth)/standard error, for those replicates that have one."""
    pairs = ((getattr(again, name), getattr(fit, name)) for name in _QUANTITIES)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.column_stack(
            [(new.value - old.value) / new.standard_error for new, old in pairs]
        )
    return errors[np.isfinite(errors).all(axis=1)]
