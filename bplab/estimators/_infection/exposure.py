"""A series of counts as the estimators of θ use it: X_t, with its exposures A_t and B_t."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from bplab._core import inputs
from bplab._core.dated import DatedCounts
from bplab._core.estimate import ratio, require
from bplab._core.notes import Note
from bplab._core.types import Floats, Mask, Values
from bplab._maths.lagged import infection_rate
from bplab.errors import NoEstimateError
from bplab.estimators._lagged.autoregression import Autoregression

# The left side of an estimating equation, from a θ for each of some rows of the flattened batch.
Score = Callable[[Floats, Values], Floats]

_SMALLEST_K = 1e-6  # far below any that has been measured; the variances divide by k
_NEGLIGIBLE_CASES = 1e-12  # a θ that explains fewer cases than this is taken as 0
_RESCALE_ABOVE = 1e100  # far enough from overflow that one more step is safe


@dataclass(frozen=True, eq=False)
class Epidemic:
    """Checked counts, with what is known of their model.

    Attributes
    ----------
    data : Autoregression
    a, b : ndarray, shape (d,)
    k : float or None
        The shape of the infectiousness: None if it is not known, and ∞ for no superspreading.
    notes : tuple of Note
        What was assumed in matching the lags to the steps of the counts.
    """

    data: Autoregression
    a: Floats
    b: Floats
    k: float | None
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, x: ArrayLike, a: ArrayLike, b: ArrayLike, superspreading: Any) -> Epidemic:
        """Check a caller's arguments."""
        k = superspreading
        if k is not None and not (isinstance(k, float) and k == math.inf):
            k = inputs.real(k, "superspreading", _SMALLEST_K)
        slopes, offsets = infection_rate.coefficients(a, b)
        counts = DatedCounts.of_any_length(x, "x")
        # The unit comes first: lags in the wrong one make the series seem too short.
        notes = infection_rate.match_lags(a, b, counts.step)
        counts.require_length(len(slopes) + 1, "x")
        data = Autoregression(counts, len(slopes))
        data.require_parents("x")
        return cls(data, slopes, offsets, k, notes)

    @property
    def superspreading(self) -> bool:
        """Whether a finite k was given."""
        return self.k not in (None, math.inf)

    def exposures(self) -> tuple[Floats, Floats, Floats]:
        """X_t, A_t = Σ a_k X_{t-k} and B_t = Σ b_k X_{t-k}, each of shape (..., steps)."""
        return self.data.observed, self.data.weighted(self.a), self.data.weighted(self.b)

    def means(self, theta: Values) -> Floats:
        """Ψ_k = a_k θ + b_k, along a last axis."""
        return theta[..., None] * self.a + self.b

    def estimable(self, A: Floats, B: Floats) -> Mask:
        """Which series have some exposure, and are possible. A single one must be."""
        exposed = np.asarray(A.any(axis=-1))
        require(np.where(exposed, 0, np.nan), "no earlier case is there to infect anybody.")
        impossible = (self.data.observed > 0) & (A + B == 0)
        return exposed & self.without(impossible, "has a case, but a and b give it mean 0.")

    def without(self, steps: Mask, fault: str) -> Mask:
        """Which series have none of these steps. A single one that has is refused."""
        if steps.ndim == 1 and steps.any():
            raise NoEstimateError(f"No estimate: {self.data.first_time(steps, 'x')} {fault}")
        return np.asarray(~steps.any(axis=-1))

    def expected_exposures(self, theta: Values) -> tuple[Values, Values]:
        """Σ E A_t and Σ E B_t given the history, up to a common factor that prevents overflow."""
        # The lags are on the first axis, where sums over them are faster.
        history = self.data.counts[..., self.data.order - 1 :: -1]
        means = np.ascontiguousarray(np.moveaxis(self.means(theta), -1, 0))
        state = np.ascontiguousarray(np.moveaxis(history, -1, 0))
        total = np.zeros_like(state)
        for _ in range(self.data.observed.shape[-1]):
            total += state
            state = np.concatenate([np.einsum("k...,k...->...", means, state)[None], state[:-1]])
            if (state[0] > _RESCALE_ABOVE).any():
                size = np.maximum(state[0], 1)
                state, total = state / size, total / size
        total = np.moveaxis(total, 0, -1)
        return total @ self.a, total @ self.b


def solve(score: Score, X: Floats, A: Floats, estimable: Mask) -> Values:
    """For each estimable series, the θ ≥ 0 at which `score` turns negative, or else 0."""
    theta = np.where(estimable, 0.0, np.nan).ravel()
    rows = np.flatnonzero(estimable)
    # The likelihood's score is at most ΣX/θ - ΣA, and the conditioned one ΣX - θΣA/2.
    one_case = ratio(1, A.sum(axis=-1)).ravel()
    low, high = _NEGLIGIBLE_CASES * one_case, 2 * (X.sum(axis=-1).ravel() + 1) * one_case
    rows = rows[score(low[rows], rows) > 0]
    if rows.size:
        theta[rows] = elementwise.find_root(score, (low[rows], high[rows]), args=(rows,)).x
    return theta.reshape(np.shape(estimable))
