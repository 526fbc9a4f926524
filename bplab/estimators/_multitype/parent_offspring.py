"""Estimators from parent-offspring data: Section 5 of Asmussen and Keiding (1977).

The data are `Families`, with every parent's own offspring vector, or `Births`, with the totals by
generation and parent's type. The limits hold for a positively regular, supercritical process,
conditionally on survival. Below, n_i is the number of parents of type i.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from bplab._core.estimate import Estimate, cause_if_missing, ratio
from bplab._core.legacy import Calibration
from bplab._core.types import Floats, Values
from bplab._maths.multitype import spectra
from bplab._maths.multitype.pedigree import Births, Families
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._multitype import parent_offspring_intervals as intervals

_FEW = 30  # normal observations: with less information than theirs, a long tail can go unseen
_TIED = (
    "The two largest eigenvalues of M̂ can hardly be told apart. The larger then runs high, and "
    "even the calibrated interval may cover too rarely."
)


class _Moments(NamedTuple):
    parents: Floats  # n_i, (..., types)
    means: Floats  # M̂, (..., types, types)
    covariances: Floats  # Σ̂ⁱ, (..., types, types, types); NaN where they cannot be estimated
    variances: Floats  # of the entries of the Σ̂ⁱ
    freedom: Floats  # of the Σ̂ⁱ: the number of parents or generations, less 1; (..., types)


def offspring_laws(data: Families) -> Estimate:
    """p̂_i(z): for each row of the table, its share of the parents of its type.

    The standard error is the binomial one, √(p̂(1 - p̂)/n_i), which fails for a brood that is
    expected only a few times. The calibrated interval is Wilson's, with exact bounds for the
    smallest counts. A table of the broods that happened to be seen overstates the rarest of them.

    >>> offspring_laws(Families([0, 0, 1], [[0, 0], [2, 1], [1, 0]], [3, 1, 2])).value.tolist()
    [0.75, 0.25, 1.0]
    """
    if not isinstance(data, Families):
        raise InputError("The offspring laws need Families: each parent's own offspring vector.")
    parents = _moments(data).parents[..., data.parent_types]
    share = ratio(data.parents, parents)
    rows = zip(data.parent_types, data.children.tolist(), strict=True)
    return Estimate(
        share,
        np.sqrt(ratio(share * (1 - share), parents)),
        names=tuple(f"type {kind} → {tuple(children)}" for kind, children in rows),
        method="Offspring laws",
        limits=(0, 1),
        _calibration=Calibration(
            "Wilson's interval", partial(intervals.wilson, data.parents, parents)
        ),
    )


def mean_matrix(data: Families | Births) -> Estimate:
    """M̂, of shape (..., types, types): children of type j with a parent of type i, over n_i.

    Its rows are asymptotically independent, and row i has covariance Σⁱ/n_i (Theorem 5.1).

    The calibrated intervals are score intervals with Student's t, whose degrees of freedom count
    the parents of `Families` but only the generations of `Births`.

    >>> mean_matrix(Families([0, 0, 1], [[0, 0], [2, 1], [1, 0]], [3, 1, 2])).value.tolist()
    [[0.5, 0.25], [1.0, 0.0]]
    """
    parents, means, covariances, _, freedom = moments = _moments(data)
    variance = ratio(np.einsum("...ijj->...ij", covariances), parents[..., None])
    ends = partial(intervals.student_score, means, variance, parents[..., None], freedom[..., None])
    return Estimate(
        means,
        np.sqrt(variance),
        names=_names("m", means, 2),
        method="Mean matrix",
        limits=(0, np.inf),
        _calibration=intervals.with_doubts(
            "score with Student's t", ends, _doubts_of_means(data, moments)
        ),
    )


def offspring_covariances(data: Families | Births) -> Estimate:
    """Σ̂ⁱ, of shape (..., types, types, types), with the parent's type first.

    From `Families` it is the covariance matrix of p̂_i, with standard errors from its fourth
    moments. From `Births` each generation gives one residual, as for `offspring_variance`, so it is
    far less precise, and its standard errors assume that the generations are large.

    The calibrated intervals come from χ² and Student's t, with degrees of freedom that allow for
    kurtosis. A covariance needs three generations or parents, and a variance two.
    """
    moments = _moments(data)
    return Estimate(
        moments.covariances,
        np.sqrt(moments.variances),
        names=_names("Σ", moments.means, 3),
        method="Offspring covariances",
        _calibration=intervals.with_doubts(
            "χ² and t, allowing for kurtosis",
            partial(_covariance_ends, data, moments),
            _doubts(moments, _FEW * (1 + _kurtosis(moments) / 2), 3),
        ),
    )


def multitype_mle(data: Families | Births) -> Estimate:
    """ρ̂, the largest eigenvalue of M̂ (Corollary 5.1).

    Since ∂ρ/∂m_kl = v_k u_l, its variance is Σ_i v_i² u'Σⁱu/n_i, which we estimate by plugging in.

    The calibrated interval is a score interval with Student's t, and Welch's degrees of freedom.

    >>> round(multitype_mle(Families([0, 1], [[0, 4], [1, 0]])).value, 9)
    2.0
    """
    parents, means, covariances, _, freedom = moments = _moments(data)
    rho = spectra.perron_root(means)
    u, v = spectra.perron_vectors(means, rho)
    spread = np.einsum("...ijk,...j,...k->...i", covariances, u, u)
    parts = ratio(v**2 * spread, parents)
    error = np.sqrt(np.maximum(parts.sum(axis=-1), 0))
    reason = spectra.irregularity(means) if means.ndim == 2 else ""
    few = "some type has too few parents or generations for its covariance to be estimated."
    cause = "the largest eigenvalue of M̂ is repeated." if np.isnan(u).any() else few
    missing = cause_if_missing(error, cause)
    calibration = intervals.with_doubts(
        "score with Student's t",
        partial(_welch_ends, rho, parts, parents, freedom),
        _doubts_of_means(data, moments) | {_TIED: _tied(means, error)},
    )
    return Estimate(
        rho,
        error,
        names=("ρ",),
        method="Growth rate from parent-offspring data",
        no_interval=missing,
        limits=(0, np.inf),
        remark=reason and f"M̂ is not positively regular ({reason}). The theory assumes that M is.",
        _calibration=None if missing else calibration,
    )


def _welch_ends(
    rho: Values, parts: Floats, parents: Floats, freedom: Floats, level: float
) -> Values:
    variance = np.maximum(parts.sum(axis=-1), 0)
    welch = ratio(variance**2, ratio(parts**2, freedom).sum(axis=-1))
    welch = np.fmax(welch, freedom.min(axis=-1))
    ends = intervals.student_score(rho, variance, parents.min(axis=-1), welch, level)
    return np.where(np.isnan(variance), np.nan, ends)


def _kurtosis(moments: _Moments) -> Floats:
    """Excess kurtoses of the Poisson or negative binomial laws with these moments, or 0."""
    dispersion = _dispersion(moments)
    return np.nan_to_num(ratio(1 + 6 * dispersion * (dispersion - 1), dispersion * moments.means))


def _dispersion(moments: _Moments) -> Floats:
    return np.fmax(ratio(np.einsum("...jj->...j", moments.covariances), moments.means), 1)


def _covariance_ends(data: Families | Births, moments: _Moments, level: float) -> Values:
    parents, _, covariances, variances, freedom = moments
    r, n = intervals.correlations(covariances), parents[..., None, None]
    # The joint kurtosis of counts grows with the part that they share, here one error above r.
    shared = np.minimum(np.abs(r) + np.sqrt(ratio(1, n)), 1)
    excess = shared * intervals.geometric_means(_kurtosis(moments))
    if isinstance(data, Births):  # a residual is a sum over the generation's parents
        sizes = data.counts[..., :-1, :]
        excess *= ratio(np.nansum(ratio(1, sizes), axis=-2), freedom + 1)[..., None, None]
    else:
        # A sample's kurtosis runs low just when its variance does, so it may lower the laws' only
        # as the sample grows.
        scale = intervals.geometric_means(np.einsum("...jj->...j", covariances))
        own = np.nan_to_num(ratio(n * variances, scale**2)) - 1 - r**2
        trust = n / (n + _FEW * (2 + excess))
        excess = np.maximum(own, trust * own + (1 - trust) * excess)
    share = ratio(freedom, freedom + 1)[..., None, None]
    inflation = 1 + share * excess / (1 + r**2)
    return intervals.covariance_ends(covariances, inflation, parents, freedom, level)


def _doubts_of_means(data: Families | Births, moments: _Moments) -> dict[str, Values]:
    """With Cochran's rule, n > 25 skewness², for the skewness that a score interval leaves."""
    dispersion = _dispersion(moments)
    skewness = ratio(dispersion - 1, np.sqrt(dispersion * moments.means))
    # Births give too rough a dispersion for that, and t on so few residuals is cautious anyway.
    return _doubts(moments, np.fmax(25 * skewness**2 * isinstance(data, Families), _FEW), 2)


def _doubts(moments: _Moments, parents: Floats, residuals: int) -> dict[str, Values]:
    """The doubts where some type has fewer than these numbers of parents or of residuals."""
    unseen = (
        "Some type has so few parents that rare large broods may have gone unseen. If there are "
        "such broods, even the calibrated interval covers too rarely."
    )
    short = (
        f"Some calibrated intervals are missing: they need {residuals} parents of the type, or "
        f"{residuals} generations of Births with such parents."
    )
    return {
        unseen: (moments.parents[..., None] < parents).any(axis=(-2, -1)),
        short: (moments.freedom < residuals - 1).any(axis=-1),
    }


def _tied(means: Floats, error: Values) -> Values:
    """Whether the second eigenvalue is within two standard errors of the first."""
    values = np.sort(np.linalg.eigvals(np.nan_to_num(means)).real)
    return (values[..., -1:] - values[..., :-1] < 2 * error[..., None]).any(axis=-1)


def _names(symbol: str, means: Floats, indices: int) -> tuple[str, ...]:
    return tuple(f"{symbol}{list(index)}" for index in np.ndindex((means.shape[-1],) * indices))


def _moments(data: Families | Births) -> _Moments:
    if not isinstance(data, Families | Births):
        raise InputError(f"data must be Families or Births, not {type(data).__name__}.")
    moments = _from_families(data) if isinstance(data, Families) else _from_births(data)
    if moments.parents.ndim == 1 and not moments.parents.all():
        raise NoEstimateError(
            f"No estimate: there is no parent of type {moments.parents.argmin()}."
        )
    return moments


def _from_families(data: Families) -> _Moments:
    of_type = data.parent_types[:, None] == np.arange(data.children.shape[1])
    weights = (data.parents[..., None] * of_type).astype(float)  # (..., rows, types)
    parents = weights.sum(axis=-2)
    means = ratio(weights.swapaxes(-1, -2) @ data.children, parents[..., None])
    deviations = np.nan_to_num(data.children - means[..., data.parent_types, :])
    divisor = (parents * (parents > 1))[..., None, None]
    second, fourth = (
        ratio(np.einsum("...ri,...rj,...rk->...ijk", weights, x, x), divisor)
        for x in (deviations, deviations**2)
    )
    variances = ratio(np.maximum(fourth - second**2, 0), divisor)
    return _Moments(parents, means, second, variances, parents - 1)


def _from_births(data: Births) -> _Moments:
    sizes, births = data.counts[..., :-1, :].astype(float), data.births.astype(float)
    parents = sizes.sum(axis=-2)
    means = ratio(births.sum(axis=-3), parents[..., None])
    expected = sizes[..., None] * means[..., None, :, :]
    residuals = (births - expected) / np.sqrt(np.maximum(sizes, 1))[..., None]
    freedom = np.count_nonzero(sizes, axis=-2)[..., None, None] - 1
    second = ratio(np.einsum("...nij,...nik->...ijk", residuals, residuals), freedom)
    diagonal = np.einsum("...jj->...j", second)
    wishart = diagonal[..., None] * diagonal[..., None, :] + second**2
    return _Moments(parents, means, second, ratio(wishart, freedom), freedom[..., 0, 0])
