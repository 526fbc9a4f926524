"""Estimators from parent-offspring data: Section 5 of Asmussen and Keiding (1977).

The data are `Families`, with every parent's own offspring vector, or `Births`, with the totals by
generation and parent's type. The limits hold for a positively regular, supercritical process,
conditionally on survival. Below, n_i is the number of parents of type i.
"""

from __future__ import annotations

import numpy as np

from bplab._core.estimate import Estimate, cause_if_missing, ratio
from bplab._core.types import Floats
from bplab._maths.multitype import spectra
from bplab._maths.multitype.pedigree import Births, Families
from bplab.errors import InputError
from bplab.estimators._multitype import parent_offspring_intervals as intervals
from bplab.estimators._multitype.moments import sample_moments
from bplab.estimators._multitype.parent_offspring_diagnostics import NotPositivelyRegular


def offspring_laws(data: Families) -> Estimate:
    """p̂_i(z): for each row of the table, its share of the parents of its type.

    The standard error is the binomial one, √(p̂(1 - p̂)/n_i), which fails for a brood that is
    expected only a few times. The calibrated interval is Wilson's, with exact bounds for the
    smallest counts. A table of the broods that happened to be seen overstates the rarest of them.

    >>> offspring_laws(Families([0, 0, 1], [[0, 0], [2, 1], [1, 0]], [3, 1, 2])).value.tolist()
    [0.75, 0.25, 1.0]
    """
    if not isinstance(data, Families):
        raise InputError(
            "data is of the wrong kind. The offspring laws need Families: each parent's own "
            "offspring vector."
        )

    n = sample_moments(data).parents[..., data.parent_types]
    p_hat = ratio(data.parents, n)
    standard_error = np.sqrt(ratio(p_hat * (1 - p_hat), n))

    rows = zip(data.parent_types, data.children.tolist(), strict=True)
    return Estimate(
        p_hat,
        standard_error,
        names=tuple(f"type {kind} → {tuple(children)}" for kind, children in rows),
        method="Offspring laws",
        limits=(0, 1),
        _calibration=intervals.WilsonInterval(data.parents, n),
    )


def mean_matrix(data: Families | Births) -> Estimate:
    """M̂, of shape (..., types, types): children of type j with a parent of type i, over n_i.

    Its rows are asymptotically independent, and row i has covariance Σⁱ/n_i (Theorem 5.1).

    The calibrated intervals are score intervals with Student's t, whose degrees of freedom count
    the parents of `Families` but only the generations of `Births`.

    >>> mean_matrix(Families([0, 0, 1], [[0, 0], [2, 1], [1, 0]], [3, 1, 2])).value.tolist()
    [[0.5, 0.25], [1.0, 0.0]]
    """
    moments = sample_moments(data)
    variance = ratio(moments.variances, moments.parents[..., None])
    return Estimate(
        moments.means,
        np.sqrt(variance),
        names=_names("m", moments.means, 2),
        method="Mean matrix",
        limits=(0, np.inf),
        _calibration=intervals.MeanInterval(moments, variance, isinstance(data, Births)),
    )


def offspring_covariances(data: Families | Births) -> Estimate:
    """Σ̂ⁱ, of shape (..., types, types, types), with the parent's type first.

    From `Families` it is the covariance matrix of p̂_i, with standard errors from its fourth
    moments. From `Births` each generation gives one residual, as for `offspring_variance`, so it is
    far less precise, and its standard errors assume that the generations are large.

    The calibrated intervals come from χ² and Student's t, with degrees of freedom that allow for
    kurtosis. A covariance needs three generations or parents, and a variance two.
    """
    moments = sample_moments(data)
    return Estimate(
        moments.covariances,
        np.sqrt(moments.sampling_variances),
        names=_names("Σ", moments.means, 3),
        method="Offspring covariances",
        _calibration=intervals.CovarianceInterval(moments, data),
    )


def multitype_mle(data: Families | Births) -> Estimate:
    """ρ̂, the largest eigenvalue of M̂ (Corollary 5.1).

    Since ∂ρ/∂m_kl = v_k u_l, its variance is Σ_i v_i² u'Σⁱu/n_i, which we estimate by plugging in.

    The calibrated interval is a score interval with Student's t, and Welch's degrees of freedom.

    >>> round(multitype_mle(Families([0, 1], [[0, 4], [1, 0]])).value, 9)
    2.0
    """
    moments = sample_moments(data)
    m_hat, n = moments.means, moments.parents

    rho_hat = spectra.perron_root(m_hat)
    u, v = spectra.perron_vectors(m_hat, rho_hat)
    u_sigma_u = np.einsum("...ijk,...j,...k->...i", moments.covariances, u, u)
    terms = ratio(v**2 * u_sigma_u, n)
    standard_error = np.sqrt(np.maximum(terms.sum(axis=-1), 0))

    cause = cause_if_missing(standard_error, _why_no_error(u))
    irregularity = spectra.irregularity(m_hat) if m_hat.ndim == 2 else ""
    calibration = intervals.WelchInterval(moments, rho_hat, terms, isinstance(data, Births))
    return Estimate(
        rho_hat,
        standard_error,
        names=("ρ",),
        method="Growth rate from parent-offspring data",
        no_interval=cause,
        limits=(0, np.inf),
        _notes=(NotPositivelyRegular(irregularity),) if irregularity else (),
        _calibration=None if cause else calibration,
    )


def _why_no_error(u: Floats) -> str:
    if np.isnan(u).any():
        return "the largest eigenvalue of M̂ is repeated."
    return "some type has too few parents or generations for its covariance to be estimated."


def _names(symbol: str, means: Floats, indices: int) -> tuple[str, ...]:
    return tuple(f"{symbol}{list(index)}" for index in np.ndindex((means.shape[-1],) * indices))
