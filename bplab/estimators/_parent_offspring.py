"""Estimators from parent-offspring data: Section 5 of Asmussen and Keiding (1977).

The data are `Families`, with every parent's own offspring vector, or `Births`, with the totals by
generation and parent's type. The limits hold for a positively regular, supercritical process,
conditionally on survival. Below, n_i is the number of parents of type i.
"""

from typing import NamedTuple

import numpy as np

from bplab import _spectral
from bplab._pedigree import Births, Families
from bplab._types import Floats
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._estimate import Estimate, cause_if_missing, ratio


class _Moments(NamedTuple):
    parents: Floats  # n_i, (..., types)
    means: Floats  # M̂, (..., types, types)
    covariances: Floats  # Σ̂ⁱ, (..., types, types, types); NaN where they cannot be estimated
    variances: Floats  # of the entries of the Σ̂ⁱ


def offspring_laws(data: Families) -> Estimate:
    """p̂_i(z): for each row of the table, its share of the parents of its type.

    The standard error is the binomial one, √(p̂(1 - p̂)/n_i).

    The intervals cover far too rarely for a brood that is expected only a few times.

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
    )


def mean_matrix(data: Families | Births) -> Estimate:
    """M̂, of shape (..., types, types): children of type j with a parent of type i, over n_i.

    Its rows are asymptotically independent, and row i has covariance Σⁱ/n_i (Theorem 5.1).

    From `Births` of only a few generations, the intervals cover too rarely.

    >>> mean_matrix(Families([0, 0, 1], [[0, 0], [2, 1], [1, 0]], [3, 1, 2])).value.tolist()
    [[0.5, 0.25], [1.0, 0.0]]
    """
    parents, means, covariances, _ = _moments(data)
    error = np.sqrt(ratio(np.einsum("...ijj->...ij", covariances), parents[..., None]))
    return Estimate(
        means, error, names=_names("m", means, 2), method="Mean matrix", limits=(0, np.inf)
    )


def offspring_covariances(data: Families | Births) -> Estimate:
    """Σ̂ⁱ, of shape (..., types, types, types), with the parent's type first.

    From `Families` it is the covariance matrix of p̂_i, with standard errors from its fourth
    moments. From `Births` each generation gives one residual, as for `offspring_variance`, so it is
    far less precise, and its standard errors assume that the generations are large.

    The intervals cover far too rarely with few generations of `Births`, or few parents in
    `Families`.
    """
    _, means, covariances, variances = _moments(data)
    names = _names("Σ", means, 3)
    return Estimate(covariances, np.sqrt(variances), names=names, method="Offspring covariances")


def multitype_mle(data: Families | Births) -> Estimate:
    """ρ̂, the largest eigenvalue of M̂ (Corollary 5.1).

    Since ∂ρ/∂m_kl = v_k u_l, its variance is Σ_i v_i² u'Σⁱu/n_i, which we estimate by plugging in.

    From `Births` of only a few generations, the interval covers too rarely.

    >>> round(multitype_mle(Families([0, 1], [[0, 4], [1, 0]])).value, 9)
    2.0
    """
    parents, means, covariances, _ = _moments(data)
    rho = _spectral.perron_root(means)
    u, v = _spectral.perron_vectors(means, rho)
    spread = np.einsum("...ijk,...j,...k->...i", covariances, u, u)
    error = np.sqrt(np.maximum(ratio(v**2 * spread, parents).sum(axis=-1), 0))
    reason = _spectral.irregularity(means) if means.ndim == 2 else ""
    few = "some type has too few parents or generations for its covariance to be estimated."
    cause = "the largest eigenvalue of M̂ is repeated." if np.isnan(u).any() else few
    return Estimate(
        rho,
        error,
        names=("ρ",),
        method="Growth rate from parent-offspring data",
        no_interval=cause_if_missing(error, cause),
        limits=(0, np.inf),
        remark=reason and f"M̂ is not positively regular ({reason}). The theory assumes that M is.",
    )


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
    return _Moments(parents, means, second, ratio(np.maximum(fourth - second**2, 0), divisor))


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
    return _Moments(parents, means, second, ratio(wishart, freedom))
