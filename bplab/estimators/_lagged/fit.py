"""The result of fitting a lagged process, and the estimates that follow from it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bplab._core.calibration import Calibration
from bplab._core.estimate import Estimate, Interval, cause_if_missing, ratio
from bplab._core.notes import Note
from bplab._core.signatures import public_signature
from bplab._core.types import Floats, Values
from bplab._maths.multitype import spectra
from bplab.estimators._goodness_of_fit import GoodnessOfFit, pearson_test
from bplab.estimators._lagged.autoregression import Autoregression

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@dataclass(eq=False)
class LaggedCalibration(Calibration):
    """The calibration of a `LaggedFit`, which serves its R and its ρ too."""

    quantity: str | None = field(default=None, kw_only=True)  # "R", "ρ", or None for the fit's own


@public_signature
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
    _data: Autoregression
    # The covariance of `means` is _root _root'. Kept as a root, it survives near collinearity.
    _root: Floats
    _calibration: LaggedCalibration | None = None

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
        return pearson_test(self._data.series[self._data.order :], self.fitted, len(self.names))

    def _derived(self, name: str, value: Values, gradient: Floats) -> Estimate:
        """A function of the means, with its standard error by the delta method."""
        error = np.linalg.norm(np.einsum("...k,...kj->...j", gradient, self._root), axis=-1)
        return Estimate(
            value,
            error,
            names=(name,),
            method=self.method,
            no_interval=self.no_interval,
            limits=(0, np.inf),
            _counts=self._counts,
            _notes=(*self._notes, *self._diagnose()),
            _calibration=replace(self._calibration, quantity=name) if self._calibration else None,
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
        return self._attach(
            standard_error=(np.transpose(self.standard_error) * np.transpose(factor)).T,
            _root=self._root * factor[..., None, None],
            dispersion=dispersion,
            method=f"{self.method}, allowing for overdispersion",
            no_interval=self.no_interval or unknown,
        )

    def _diagnose(self) -> list[Note]:
        return [*super()._diagnose(), *self._boundary_notes(self.on_boundary)]


def fit_of_means(
    data: Autoregression, means: Floats, root: Floats, *, no_interval: str = "", **fields: Any
) -> LaggedFit:
    """The fit whose parameters are the means themselves, with the covariance root root'."""
    if not no_interval and means.ndim == 1 and np.isnan(root).any():
        no_interval = "too few steps have cases to measure the error by."
    fields.setdefault("on_boundary", np.zeros(means.shape, dtype=bool))
    return LaggedFit(
        means,
        np.linalg.norm(root, axis=-1),
        names=tuple(f"μ{k}".translate(_SUBSCRIPTS) for k in range(1, data.order + 1)),
        no_interval=no_interval,
        means=means,
        _counts=data.series,
        _data=data,
        _root=root,
        **fields,
    )


def share_to_prevent(r: Values) -> Values:
    """1 - 1/R, or 0 if R ≤ 1."""
    return 1 - 1 / np.maximum(r, 1)


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VaccinationShare(Estimate):
    """An `Estimate` of 1 - 1/R, whose interval is that for R, transformed."""

    reproduction_number: Estimate

    def _interval(self, level: float) -> Interval:
        return Interval(*share_to_prevent(self.reproduction_number._interval(level)))
