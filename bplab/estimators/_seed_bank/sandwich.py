"""The sandwich over few populations: Bell and McCaffrey's correction and degrees of freedom.

Fitted residuals are smaller than the true errors, so those of population k are multiplied by
(I - Hₖₖ)^(-1/2), where H is the hat matrix. A few populations may carry most of the information, so
the variance is itself uncertain, and gets Satterthwaite's degrees of freedom. Both are worked out
as if the weighted errors were independent with one variance.
"""

from __future__ import annotations

import numpy as np

from bplab._core.estimate import ratio
from bplab._core.notes import Note, Remark
from bplab._core.types import Floats

# A rule of thumb: the asymptotic interval covers about 0.90 with 10 populations and 0.95 with 300.
_FEW_POPULATIONS = 30
# Each of these separates an exact 0 from a small number, with room for rounding error.
_COLLINEAR = 1e-6  # a singular value, when the columns have length 1
_FULL_LEVERAGE = 1 - 1e-9  # one population alone determines a combination of the coefficients
_NO_RESIDUAL = 1e-6  # the share of a coefficient's variance that the residuals reflect


class FewPopulations(Remark):
    """The uncorrected sandwich is biased downwards."""

    text = (
        f"With fewer than {_FEW_POPULATIONS} populations, asymptotic sandwich intervals are too "
        "short."
    )


def sandwich_notes(populations: int) -> tuple[Note, ...]:
    """The remark for a survey that is too small for the uncorrected sandwich."""
    return (FewPopulations(),) if populations < _FEW_POPULATIONS else ()


def standard_errors(covariance: Floats) -> Floats:
    """The roots of the diagonal."""
    return np.sqrt(np.einsum("...ii->...i", covariance))


def orthonormal(x: Floats) -> tuple[Floats, Floats]:
    """Q, with columns that are orthonormal or 0, and the T with Q = xT. Both span what x does."""
    scale = np.linalg.norm(x, axis=-2, keepdims=True) + 1e-150  # a column may be all zeros
    q, singular, rotation = np.linalg.svd(x / scale, full_matrices=False)
    kept = singular[..., None, :] > _COLLINEAR
    transform = rotation.swapaxes(-1, -2) * kept / np.where(kept, singular[..., None, :], 1)
    return q * kept, transform / scale.swapaxes(-1, -2)


def corrected_sandwich(x: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """For each coefficient of a regression: its variance, degrees of freedom, and entry of (x'x)⁻¹.

    `x` is (..., populations, years, coefficients) and is weighted, as are the residuals. There are
    no degrees of freedom (NaN) for a coefficient that rests on one population alone.
    """
    q, transform = orthonormal(x.reshape(*x.shape[:-3], -1, x.shape[-1]))
    q = q.reshape(*x.shape[:-1], -1)
    unscaled = (transform**2).sum(axis=-1)

    # Hₖₖ = QₖQₖ' has the positive eigenvalues of Qₖ'Qₖ, population k's share of the information.
    shares = q.swapaxes(-1, -2) @ q
    leverages, vectors = np.linalg.eigh(shares)
    shrinkage = np.sqrt(np.where(leverages > _FULL_LEVERAGE, np.inf, 1 - leverages))
    rotated = vectors.swapaxes(-1, -2) @ transform.swapaxes(-1, -2)[..., None, :, :]
    adjusted = vectors @ (rotated / shrinkage[..., None])  # (I - Qₖ'Qₖ)^(-1/2) T'
    influence = np.einsum("...kij,...ki->...kj", q @ adjusted, residuals)

    # Satterthwaite's (tr M)²/tr M², for the covariance M = diag(d) - GG' of the influences.
    g = shares @ adjusted
    d, g_squared = (adjusted * g).sum(axis=-2), (g**2).sum(axis=-2)
    cross_terms = (np.einsum("...kaj,...kbj->...abj", g, g) ** 2).sum(axis=(-3, -2))
    trace = (d - g_squared).sum(axis=-2)
    freedom = ratio(trace**2, (d**2 - 2 * d * g_squared).sum(axis=-2) + cross_terms)

    # The trace falls short of `unscaled` by the part of the variance that no residual reflects.
    estimable = trace > _NO_RESIDUAL * unscaled
    variance = (influence**2).sum(axis=-2) * unscaled / np.where(estimable, trace, np.nan)
    return variance, np.where(estimable, freedom, np.nan), unscaled
