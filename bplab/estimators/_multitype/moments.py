"""The sample means and covariances of the offspring vectors, for each type of parent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bplab._core.estimate import ratio
from bplab._core.types import Floats
from bplab._maths.multitype.pedigree import Births, Families
from bplab.errors import InputError, NoEstimateError


class Moments(NamedTuple):
    """What the estimators from parent-offspring data are built from."""

    parents: Floats  # n_i, (..., types)
    means: Floats  # M̂, (..., types, types)
    covariances: Floats  # Σ̂ⁱ, (..., types, types, types); NaN where they cannot be estimated
    sampling_variances: Floats  # of the entries of the Σ̂ⁱ
    freedom: Floats  # of the Σ̂ⁱ: the number of parents or generations, less 1; (..., types)

    @property
    def variances(self) -> Floats:
        """The diagonals of the Σ̂ⁱ, with the shape of M̂."""
        return np.einsum("...jj->...j", self.covariances)

    @property
    def dispersion(self) -> Floats:
        """The variances over the means, and at least 1."""
        return np.fmax(ratio(self.variances, self.means), 1)

    @property
    def kurtosis(self) -> Floats:
        """Excess kurtoses of the Poisson or negative binomial laws with these moments, or 0."""
        d = self.dispersion
        return np.nan_to_num(ratio(1 + 6 * d * (d - 1), d * self.means))


def sample_moments(data: Families | Births) -> Moments:
    """m̂_ij = (children of type j with a parent of type i) / (parents of type i), and the Σ̂ⁱ."""
    if isinstance(data, Families):
        frequencies = _frequencies(data)
        parents = frequencies.sum(axis=-2)
        children = frequencies.swapaxes(-1, -2) @ data.children
    elif isinstance(data, Births):
        parents = data.counts[..., :-1, :].sum(axis=-2, dtype=float)
        children = data.births.sum(axis=-3, dtype=float)
    else:
        raise InputError(f"data must be Families or Births, not {type(data).__name__}.")

    m_hat = ratio(children, parents[..., None])

    if parents.ndim == 1 and not parents.all():
        raise NoEstimateError(f"No estimate: there is no parent of type {parents.argmin()}.")
    if isinstance(data, Families):
        return _of_families(data, frequencies, parents, m_hat)
    return _of_births(data, parents, m_hat)


def _frequencies(data: Families) -> Floats:
    """Entry (r, i) counts the parents of type i that had the brood in row r."""
    of_type = data.parent_types[:, None] == np.arange(data.children.shape[1])
    return np.where(of_type, data.parents[..., None], 0.0)


def _of_families(data: Families, frequencies: Floats, parents: Floats, means: Floats) -> Moments:
    """With a residual for each parent. The fourth moments give the sampling variances."""
    deviations = np.nan_to_num(data.children - means[..., data.parent_types, :])
    divisor = np.where(parents > 1, parents, np.nan)[..., None, None]
    second, fourth = (
        ratio(np.einsum("...ri,...rj,...rk->...ijk", frequencies, x, x), divisor)
        for x in (deviations, deviations**2)
    )
    sampling_variances = ratio(np.maximum(fourth - second**2, 0), divisor)
    return Moments(parents, means, second, sampling_variances, parents - 1)


def _of_births(data: Births, parents: Floats, means: Floats) -> Moments:
    """With a residual for each generation. The sampling variances are those of Wishart's law."""
    sizes = data.counts[..., :-1, :].astype(float)
    expected = sizes[..., None] * means[..., None, :, :]
    residuals = (data.births - expected) / np.sqrt(np.maximum(sizes, 1))[..., None]
    freedom = np.count_nonzero(sizes, axis=-2)[..., None, None] - 1
    second = ratio(np.einsum("...nij,...nik->...ijk", residuals, residuals), freedom)
    diagonal = np.einsum("...jj->...j", second)
    wishart = diagonal[..., None] * diagonal[..., None, :] + second**2
    return Moments(parents, means, second, ratio(wishart, freedom), freedom[..., 0, 0])
