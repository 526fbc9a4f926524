"""The sandwich over few populations: Bell and McCaffrey's correction and degrees of freedom.

A fit bends towards each population, so their residuals are too small, and a few populations may
carry most of the information, so the variance is itself uncertain. Both are worked out as if the
weighted residuals were independent with one variance.
"""

from __future__ import annotations

import numpy as np

from bplab._core.estimate import ratio
from bplab._core.types import Floats


def orthonormal(x: Floats) -> tuple[Floats, Floats]:
    """Q, with columns that are orthonormal or 0, and the T with Q = xT. Both span what x does."""
    scale = np.linalg.norm(x, axis=-2, keepdims=True) + 1e-150
    q, singular, turn = np.linalg.svd(x / scale, full_matrices=False)
    kept = singular[..., None, :] > 1e-6
    back = turn.swapaxes(-1, -2) * kept / np.where(kept, singular[..., None, :], 1)
    return q * kept, back / scale.swapaxes(-1, -2)


def corrected_sandwich(x: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """For each coefficient of a regression: its variance, degrees of freedom, and entry of (x'x)⁻¹.

    `x` is (..., populations, years, coefficients) and is weighted, as are the residuals. There are
    no degrees of freedom (NaN) for a coefficient that rests on one population alone.
    """
    q, back = orthonormal(x.reshape(*x.shape[:-3], -1, x.shape[-1]))
    q = q.reshape(*x.shape[:-1], -1)
    shares = q.swapaxes(-1, -2) @ q  # of the information, for each population
    leverages, axes = np.linalg.eigh(shares)
    alone = leverages > 1 - 1e-9
    along = axes.swapaxes(-1, -2) @ back.swapaxes(-1, -2)[..., None, :, :]
    stretched = axes @ (along / np.sqrt(np.where(alone, np.inf, 1 - leverages))[..., None])
    influence = np.einsum("...kij,...ki->...kj", q @ stretched, residuals)
    # Satterthwaite's (tr M)²/tr M², for M = diag(own) - pulled pulled'.
    pulled = shares @ stretched
    own, lengths = (stretched * pulled).sum(axis=-2), (pulled**2).sum(axis=-2)
    crossed = (np.einsum("...kaj,...kbj->...abj", pulled, pulled) ** 2).sum(axis=(-3, -2))
    trace, plain = (own - lengths).sum(axis=-2), (back**2).sum(axis=-1)
    freedom = ratio(trace**2, (own**2 - 2 * own * lengths).sum(axis=-2) + crossed)
    # The trace falls short of `plain` by the part of the variance that no residual shows.
    shown = np.where(trace > 1e-6 * plain, trace, np.nan)
    return (influence**2).sum(axis=-2) * plain / shown, freedom + 0 * shown, plain
