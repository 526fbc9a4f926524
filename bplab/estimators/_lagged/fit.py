"""What the estimators of lagged processes share: the regression on the past, and its result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import ndimage

from bplab._core import inputs, printing
from bplab._core.estimate import Estimate, cause_if_missing, ratio
from bplab._core.legacy import LEADING_ZEROS, Calibration, deferred
from bplab._core.types import Floats, Mask, Values
from bplab._maths.multitype import spectra
from bplab.errors import NoEstimateError
from bplab.estimators._goodness_of_fit import GoodnessOfFit, goodness_of_fit

LUCKY = (
    "So small an outbreak would more likely have ended by now. If it was picked because it lasted, "
    "the estimates are too high, which no interval allows for."
)


@dataclass(frozen=True, eq=False)
class Regression:
    """Counts after a history of `order` of them, each beside the `order` counts before it."""

    counts: Floats  # (..., order + steps)
    order: int
    index: Any  # the pandas labels of a single series, or None

    @classmethod
    def of(cls, values: ArrayLike, name: str, order: int, steps: int) -> Regression:
        """Check that there are `steps` counts to explain, and that the model can produce them."""
        counts = inputs.series(values, name, order + steps)
        labelled = counts.ndim == 1 and hasattr(values, "iloc")
        self = cls(counts, order, getattr(values, "index", None) if labelled else None)
        if counts.ndim == 1 and self.orphans.any() and not counts[:order].any():
            first = self.name_of(int(self.orphans.argmax()), name)
            raise NoEstimateError(f"No estimate: {LEADING_ZEROS} That is {first}.")
        if counts.ndim == 1 and self.orphans.any():
            raise NoEstimateError(
                f"No estimate: {self.name_of(int(self.orphans.argmax()), name)} has a case after "
                f"{order} empty {'step' if order == 1 else 'steps'}, which a process of order "
                f"{order} cannot produce. Fit a window without the gap, allow more lags, or add "
                "the counts up over longer steps."
            )
        return self

    @property
    def observed(self) -> Floats:
        """The counts to explain, (..., steps)."""
        return self.counts[..., self.order :]

    @property
    def past(self) -> Floats:
        """For each of them the counts at lags 1, ..., order: (..., steps, order)."""
        return sliding_window_view(self.counts[..., :-1], self.order, axis=-1)[..., ::-1]

    @property
    def orphans(self) -> Mask:
        """Where there is a case with no possible parent."""
        return (self.observed > 0) & (self.weighted(np.ones(self.order)) == 0)

    def weighted(self, weights: Floats) -> Floats:
        """Σ_k weights_k · count at lag k, for each step."""
        if weights.ndim == 1 and weights.size == self.order:  # the same sum, several times faster
            sums = ndimage.convolve1d(self.counts[..., :-1], weights, origin=-(self.order // 2))
            return sums[..., self.order - 1 :]
        return np.einsum("...tk,...k->...t", self.past, weights)

    def lasted_by_luck(self, means: Floats) -> Values:
        """Whether an outbreak that is not clearly growing goes on, against the odds of this fit."""
        means = np.maximum(means, 0)
        to_come = self.weighted(np.cumsum(means[..., ::-1], axis=-1)[..., ::-1])
        # After each step with cases, the chance that they were not the last.
        goes_on = np.where(self.past[..., 0] > 0, -np.expm1(-to_come), 1).prod(axis=-1)
        growing = (means.sum(axis=-1) - 1) * np.sqrt(self.observed.sum(axis=-1)) > 2
        return self.counts[..., -self.order :].any(axis=-1) & (goes_on < 0.5) & ~growing

    def name_of(self, step: int, name: str) -> str:
        """How a message refers to the time of one step."""
        if self.index is None:
            return f"{name}[{self.order + step}]"
        label = printing.time(self.index[self.order + step])
        return f"{self.index.name or 'time'} {label}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LaggedFit(Estimate):
    """An `Estimate` of a lagged process, with what follows from it.

    Attributes
    ----------
    means : ndarray, shape (..., order)
        The fitted mean brood at each lag.
    on_boundary : bool or ndarray
        Where the estimate is at the limit 0 of its range. An interval there is only a rough guide.
    dispersion : float or ndarray
        The variance-to-mean ratio that forecasts assume: 1, or Pearson's estimate if above 1.
        With `superspreading`, it is what remains of that estimate when k has explained its part.
    superspreading : float or None
        The shape k of the gamma infectiousness that the fit was given, if any.
    """

    means: Floats
    on_boundary: Values = False
    dispersion: Values = 1.0
    superspreading: float | None = None
    _data: Regression
    # The covariance of `means` is _root _root'. Kept as a root, it survives near collinearity.
    _root: Floats
    _calibrate: Callable[[str], Calibration] | None = None  # from "R" or "ρ" to its interval

    @property
    def observed(self) -> Floats:
        """The counts that were fitted: all but the first `order`."""
        return self._data.observed

    @property
    def fitted(self) -> Floats:
        """Their expected values, each given the counts before it."""
        return self._data.weighted(self.means)

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of `means`; NaN where there is no standard error."""
        return self._root @ self._root.swapaxes(-1, -2)

    @property
    def reproduction_number(self) -> Estimate:
        """R, the sum of the means."""
        return self._derived("R", self.means.sum(axis=-1), np.ones_like(self.means))

    @property
    def growth_rate(self) -> Estimate:
        """ρ, the root of Σ μ_k ρ⁻ᵏ = 1, with a standard error by the delta method."""
        rho = spectra.perron_root(spectra.companion(self.means))
        lags = np.arange(1, self._data.order + 1)
        discount = ratio(1, np.asarray(rho))[..., None] ** lags
        slope = ratio(rho, (lags * self.means * discount).sum(axis=-1))
        return self._derived("ρ", rho, slope[..., None] * discount)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test of the fitted means against Poisson variation."""
        return goodness_of_fit(self.observed, self.fitted, parameters=len(self.names))

    def _derived(self, name: str, value: Values, gradient: Floats) -> Estimate:
        error = np.linalg.norm(np.einsum("...k,...kj->...j", gradient, self._root), axis=-1)
        return Estimate(
            value,
            error,
            names=(name,),
            method=self.method,
            no_interval=self.no_interval,
            limits=(0, np.inf),
            _notes=(*self._notes, *self._diagnose()),
            _calibration=deferred(self._calibrate, name) if self._calibrate else None,
        )

    def _pearson_dispersion(self, explained: Values = 0.0) -> Values:
        check = self.goodness_of_fit()
        dispersion = np.maximum(ratio(check.pearson - explained, check.degrees_of_freedom), 1)
        return np.where(np.isfinite(dispersion), dispersion, np.nan)[()]

    def _overdispersed(self, explained: Values = 0.0) -> Self:
        """The same fit, its variances multiplied by Pearson's dispersion if that is above 1.

        `explained` is the part of χ² that is allowed for in another way.
        """
        dispersion = self._pearson_dispersion(explained)
        factor = np.sqrt(dispersion)
        unknown = cause_if_missing(factor, "there are too few steps to estimate the dispersion.")
        return replace(
            self,
            standard_error=(np.transpose(self.standard_error) * np.transpose(factor)).T,
            _root=self._root * factor[..., None, None],
            dispersion=dispersion,
            method=f"{self.method}, allowing for overdispersion",
            no_interval=self.no_interval or unknown,
        )

    def _diagnose(self) -> list[Any]:
        return [*super()._diagnose(), *self._boundary_notes(self.on_boundary)]
