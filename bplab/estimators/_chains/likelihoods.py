"""The likelihoods of R and k, for each way in which broods and chains are observed.

Their arguments are x = log R and u = log(1 + 1/k), so that the Poisson law is the edge u = 0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, stats

from bplab._core import inputs
from bplab._core.types import Counts, Floats, Mask, Values
from bplab._maths.offspring import chains
from bplab.errors import TooLargeError

_LARGEST_COUNT = 10**8
_LONGEST_SUM = 2**20
_BLOCK = 2**15  # true sizes times series that are worked on at once


def natural(x: Values, u: Values) -> tuple[Values, Values]:
    """R and k."""
    with np.errstate(divide="ignore"):
        return np.exp(x), 1 / np.expm1(u)


def tabulate(frequencies: Counts, *features: Values) -> tuple[sparse.csr_array, tuple[Counts, ...]]:
    """How often each series has each kind of observation, and the features of those kinds."""
    ranges = [int(feature.max(initial=0)) + 1 for feature in features]
    if max(ranges) > _LARGEST_COUNT + 1:
        raise TooLargeError(f"A count is {max(ranges) - 1:,}, and the limit is {_LARGEST_COUNT:,}.")
    codes = np.ravel_multi_index(features, ranges).ravel()
    kinds = np.unique(codes)
    column = np.searchsorted(kinds, codes)
    starts = np.arange(0, column.size + 1, frequencies.shape[-1])
    tally = sparse.csr_array(
        (frequencies.astype(float).ravel(), column, starts), shape=(len(starts) - 1, len(kinds))
    )
    tally.sum_duplicates()
    tally.eliminate_zeros()
    return tally, np.unravel_index(kinds, ranges)


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """Independent observations, tallied with a row for each series and a column for each kind."""

    tally: sparse.csr_array

    @abstractmethod
    def _log_chances(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        """For each i, the log of the chance of kind[i] under R[..., row[i]] and k[..., row[i]]."""

    def terms(self, rows: Counts, x: Floats, u: Floats) -> Floats:
        """The log-likelihood of one observation, for each stored entry of tally[rows]."""
        return self._terms(self.tally[rows], x, u)

    def _terms(self, part: sparse.csr_array, x: Floats, u: Floats) -> Floats:
        row = np.repeat(np.arange(part.shape[0]), np.diff(part.indptr))
        return self._log_chances(row, part.indices, *natural(x, u))

    def __call__(self, rows: Counts, x: Floats, u: Floats) -> Floats:
        part = self.tally[rows]
        return np.add.reduceat(part.data * self._terms(part, x, u), part.indptr[:-1], axis=-1)


@dataclass(frozen=True, eq=False)
class Broods(Likelihood):
    """Groups of parents, each with the total of its children."""

    children: Counts
    parents: Counts

    def _log_chances(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        R, k = R.take(row, axis=-1), k.take(row, axis=-1)
        return chains.log_children(self.children[kind], self.parents[kind], R, k)


@dataclass(frozen=True, eq=False)
class Chains(Likelihood):
    """Chains that have ended, and of which every case is known."""

    sizes: Counts
    primaries: Counts

    def _log_chances(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        R, k = R.take(row, axis=-1), k.take(row, axis=-1)
        return chains.log_size(self.sizes[kind], self.primaries[kind], R, k)


@dataclass(frozen=True, eq=False)
class PartlySeenChains(Likelihood):
    """The chance of a record is Σ P(true size n) P(the record | n), over that of any record."""

    sizes: Counts
    primaries: Counts
    censored: Mask
    min_size: int
    detection: float
    traced: bool

    @cached_property
    def _reach(self) -> Counts:
        """For each kind, a true size beyond which the chance of its record no longer changes."""
        enough = (2 * np.maximum(self.sizes, self.min_size) + 25) / self.detection + self.primaries
        if enough.max() > _LONGEST_SUM:
            raise TooLargeError(
                f"The likelihood would be a sum over {enough.max():.2g} true sizes. Enter the "
                "largest chains as censored at a smaller size, or check detection."
            )
        return 2 ** np.ceil(np.log2(enough)).astype(np.int64)

    @cached_property
    def _records(self) -> Floats:
        """P(record | n), with a row for each n from 0. The last column is for any record at all."""
        inputs.within_memory(4 * int(self._reach.max()) * len(self.sizes), "Fit fewer at once.")
        n = np.arange(self._reach.max() + 1)[:, None]
        sizes, open_ended = np.r_[self.sizes, self.min_size], np.r_[self.censored != 0, True]
        if self.traced or self.detection == 1:
            return np.where(open_ended, n >= sizes, n == sizes) * (1 - (1 - self.detection) ** n)
        seen = stats.binom(n, self.detection)
        return np.where(open_ended, seen.sf(sizes - 1), seen.pmf(sizes))

    def _log_chances(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        result = np.empty((*np.broadcast_shapes(R.shape, k.shape)[:-1], len(row)))
        if not row.size:
            return result
        # Series with the same reach and primaries share their true sizes, and go in blocks.
        reach = np.maximum.reduceat(self._reach[kind], np.flatnonzero(np.diff(row, prepend=-1)))
        keys = np.array([reach[row], self.primaries[kind], row * reach[row] // _BLOCK])
        order = np.lexsort(keys)
        for block in np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1):
            last, first, _ = keys[:, block[0]]
            series, i = np.unique(row[block], return_inverse=True)
            kinds, j = np.unique(kind[block], return_inverse=True)
            n = np.arange(first, last + 1)
            pmf = np.exp(chains.log_size(n, first, R[..., series, None], k[..., series, None]))
            beyond = 1 - pmf.sum(axis=-1)  # with the chains that never end
            pmf[..., -1] += np.where(beyond > 1e-14, beyond, 0)
            chances = pmf @ self._records[first : last + 1, np.r_[kinds, -1]]
            result[..., block] = np.log(chances[..., i, j] / chances[..., i, -1])
        return result


@dataclass(frozen=True, eq=False)
class Supercritical(Likelihood):
    """Chains with R > 1, given that they end: they have the law of those of the dual mean."""

    below: Likelihood

    def _log_chances(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        return self.below._log_chances(row, kind, chains.dual(R, k), k)
