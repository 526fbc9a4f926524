"""A series of counts as a regression of each count Z_t on the d counts before it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import ndimage

from bplab._core import inputs, printing
from bplab._core.dated import DatedCounts
from bplab._core.notes import LeadingZeros
from bplab._core.types import Floats, Mask
from bplab._numerics import regression
from bplab.errors import NoEstimateError

# From the x_t and the Z_t of a batch to the means, and a square root of their covariance or None.
Solver = Callable[[Floats, Floats], tuple[Floats, Floats | None]]

_BLOCK = 2**18  # entries of the designs solved together: enough to be fast, few enough for a cache


@dataclass(frozen=True, eq=False)
class Autoregression:
    """Counts after a history of `order` of them, each beside the `order` counts before it."""

    series: DatedCounts  # (..., order + steps)
    order: int

    @classmethod
    def of(cls, z: ArrayLike, order: int) -> Autoregression:
        """Check a caller's counts, of which there must be one to fit for each of the means."""
        order = inputs.integer(order, "order", 1)
        data = cls(DatedCounts.of(z, "z", 2 * order), order)
        data.require_parents("z")
        return data

    @property
    def counts(self) -> Floats:
        """All the counts, with the history."""
        return self.series.values

    @property
    def observed(self) -> Floats:
        """The responses Z_t, of shape (..., steps)."""
        return self.counts[..., self.order :]

    @property
    def past(self) -> Floats:
        """The predictors x_t = (Z_{t-1}, ..., Z_{t-d}), of shape (..., steps, order)."""
        return sliding_window_view(self.counts[..., :-1], self.order, axis=-1)[..., ::-1]

    @property
    def orphans(self) -> Mask:
        """Where there is a case with no possible parent."""
        return (self.observed > 0) & (self.weighted(np.ones(self.order)) == 0)

    def weighted(self, weights: Floats) -> Floats:
        """Σ_k weights_k Z_{t-k}, for each step t."""
        if weights.ndim == 1 and weights.size == self.order:  # the same sum, several times faster
            sums = ndimage.convolve1d(self.counts[..., :-1], weights, origin=-(self.order // 2))
            return sums[..., self.order - 1 :]
        return np.einsum("...tk,...k->...t", self.past, weights)

    def first_time(self, steps: Mask, argument: str) -> str:
        """How a message refers to the first of these steps of a single series."""
        position, times = self.order + int(steps.argmax()), self.series.labels
        if times is None:
            return f"{argument}[{position}]"
        return f"{times.name or 'time'} {printing.time(times[position])}"

    def require_parents(self, argument: str) -> None:
        """Refuse a single series that has a case with no possible parent."""
        if self.counts.ndim > 1 or not self.orphans.any():
            return
        first = self.first_time(self.orphans, argument)
        if not self.counts[: self.order].any():
            raise NoEstimateError(f"No estimate: {LeadingZeros()} That is {first}.")
        raise NoEstimateError(
            f"No estimate: {first} has a case after {self.order} empty "
            f"{'step' if self.order == 1 else 'steps'}, which a process of order {self.order} "
            "cannot produce. Fit a window without the gap, allow more lags, or add the counts up "
            "over longer steps."
        )

    def solve_each(
        self, solve: Solver, identifiable: Callable[[Floats], Mask] = regression.full_rank
    ) -> tuple[Floats, Floats]:
        """The means of each series, and a square root of their covariance matrix.

        `solve` is given the series whose predictors are `identifiable`, a block at a time. The
        other series of a batch get NaN.
        """
        batch, order = self.counts.shape[:-1], self.order
        flat = Autoregression(DatedCounts(self.counts.reshape(-1, len(self.series))), order)
        possible = np.flatnonzero(~flat.orphans.any(axis=1))
        means = np.full((len(flat.counts), order), np.nan)
        root = np.full((*means.shape, order), np.nan)
        size = max(1, _BLOCK // (order * flat.observed.shape[1]))
        for start in range(0, possible.size, size):
            rows = possible[start : start + size]
            rows = rows[identifiable(flat.past[rows])]
            if rows.size:
                means[rows], found = solve(flat.past[rows], flat.observed[rows])
                root[rows] = np.nan if found is None else found
        if not batch and np.isnan(means).any():
            raise NoEstimateError(
                f"No estimate: these counts do not determine {order} means. There are too few "
                "cases, or each count is a fixed multiple of the last. Take more data or a lower "
                "order."
            )
        return means.reshape(*batch, order), root.reshape(*batch, order, order)
