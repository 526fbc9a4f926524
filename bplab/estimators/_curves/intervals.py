"""The two intervals for R over a window: the gamma posterior's, and a calibrated one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bplab._core.calibration import Calibration
from bplab._core.dated import DatedCounts
from bplab._core.estimate import Interval
from bplab._core.notes import Note
from bplab._core.signatures import public_signature
from bplab._core.types import Floats
from bplab._latent import renewal, windows
from bplab._latent.reports import Reports
from bplab._latent.superspreading import Transmission
from bplab.estimators._curves.curve import Curve
from bplab.estimators._curves.diagnostics import FewCountsForDispersion

_SHORT = 14  # steps. Up to two weeks, the weekdays and R leave few residuals to measure the noise.


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GammaCurve(Curve):
    """A `Curve` whose default interval has the quantiles of a gamma law with its mean and SD."""

    def _interval(self, level: float) -> Interval:
        shape, scale = (self.value / self.standard_error) ** 2, self.standard_error**2 / self.value
        tails = (1 - level) / 2, (1 + level) / 2
        return Interval(*(scale * special.gammaincinv(shape, tail) for tail in tails))

    def _advice(self) -> list[str]:
        # The calibrated interval takes a fit of the smooth curve, which is too slow for a print.
        if self._calibration is None:
            return []
        name = self._calibration.name
        return [f'On real counts prefer the interval with method="calibrated": {name}.']


@dataclass(eq=False)
class WindowInterval(Calibration):
    """Jeffreys' interval for a negative binomial total: see `windows.jeffreys_interval`."""

    local: DatedCounts
    imported: Floats | None
    transmission: Transmission
    window: int
    name = "it allows for overdispersion, weekdays and earlier cases"

    @cached_property
    def components(self) -> list[renewal.Components]:
        """The noise, the weekly pattern and the earlier cases of each series' smooth curve."""
        series = Reports.each(self.local.values, self.local.times)
        return [fit.counts for fit in renewal.fit_each(series, self.imported, self.transmission)]

    def interval(self, level: float) -> Floats:
        """The two ends."""
        by_series = [
            windows.jeffreys_interval(each, self.transmission, self.window, level)
            for each in self.components
        ]
        ends = np.reshape(by_series, (-1, 2, len(self.local))).swapaxes(0, 1)
        return ends.reshape(2, *self.local.values.shape)

    def diagnose(self) -> list[Note]:
        """The doubt about a short series, which needs no fit."""
        return [FewCountsForDispersion()] if len(self.local) <= _SHORT else []
