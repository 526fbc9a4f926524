"""The log-likelihoods of R and k, for each way in which broods and chains are observed.

R and k have the samples along their last axis, and broadcast along the others.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from bplab._core import inputs
from bplab._core.types import Counts, Floats
from bplab._maths.offspring.chains import dual, log_size
from bplab.errors import TooLargeError
from bplab.estimators._chains.samples import Samples

_LONGEST_SUM = 2**20  # true sizes. It is summed at each step, so a longer one makes a fit too slow
_BLOCK = 2**15  # true sizes times samples that are worked on at once, to stay in the cache
_MARGIN = 25  # cases seen, on average, beyond twice a record: to see no more than it is then rare
_ROUNDING = 1e-14  # 1 - Σ P(T = n) is rounding error if it is less than this


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """ℓ(R, k) = Σ log P(observation), over the independent observations of each sample."""

    samples: Samples

    @abstractmethod
    def log_probabilities(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        """For each i, log P(kind[i]) under R[..., row[i]] and k[..., row[i]]."""

    def __call__(self, rows: Counts, R: Floats, k: Floats) -> Floats:
        """ℓ for these samples."""
        entries = self.samples.entries(rows)
        return entries.total(self.log_probabilities(entries.row, entries.kind, R, k))


@dataclass(frozen=True, eq=False)
class FullyObserved(Likelihood):
    """Counts that are known exactly, and have the law `log_pmf(count, ancestors, R, k)`."""

    log_pmf: Callable[[Counts, Counts, Floats, Floats], Floats]

    def log_probabilities(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        """That law itself."""
        R, k = R.take(row, axis=-1), k.take(row, axis=-1)
        return self.log_pmf(self.samples.counts[kind], self.samples.ancestors[kind], R, k)


@dataclass(frozen=True, eq=False)
class PartlyObserved(Likelihood):
    """Chains that are censored, left out if small, or have cases missed: Section 5 of chapter 8.

    P(record) = Σ P(T = n) P(record | n) / π, where π is the same sum for any record at all.
    """

    min_size: int
    detection: float
    traced: bool

    def log_probabilities(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        """The log of that ratio."""
        result = np.empty((*np.broadcast_shapes(R.shape, k.shape)[:-1], len(row)))
        for block, z, last in self._blocks(row, kind):
            samples, i = np.unique(row[block], return_inverse=True)
            kinds, j = np.unique(kind[block], return_inverse=True)
            n = np.arange(z, last + 1)
            pmf = np.exp(log_size(n, z, R[..., samples, None], k[..., samples, None]))
            beyond = 1 - pmf.sum(axis=-1)  # with the chains that never end
            pmf[..., -1] += np.where(beyond > _ROUNDING, beyond, 0)
            sums = pmf @ self._record_given_size[z : last + 1, np.r_[kinds, -1]]
            result[..., block] = np.log(sums[..., i, j] / sums[..., i, -1])
        return result

    @cached_property
    def _record_given_size(self) -> Floats:
        """P(record | n), with a row for each n from 0. The last column is for any record at all."""
        last, d = int(self._last_size.max()), self.detection
        inputs.within_memory(4 * last * len(self.samples.counts), "Fit fewer at once.")
        n = np.arange(last + 1)[:, None]
        j, at_least = np.r_[self.samples.counts, self.min_size], np.r_[self.samples.censored, True]
        if self.traced or d == 1:
            return np.where(np.where(at_least, n >= j, n == j), 1 - (1 - d) ** n, 0)
        seen = stats.binom(n, d)
        return np.where(at_least, seen.sf(j - 1), seen.pmf(j))

    @cached_property
    def _last_size(self) -> Counts:
        """For each kind, a power of 2 beyond which P(record | n) is as good as constant."""
        recorded = np.maximum(self.samples.counts, self.min_size)
        enough = (2 * recorded + _MARGIN) / self.detection + self.samples.ancestors
        if enough.max() > _LONGEST_SUM:
            raise TooLargeError(
                f"The likelihood would be a sum over {enough.max():.2g} true sizes. Enter the "
                "largest chains as censored at a smaller size, or check detection."
            )
        return 2 ** np.ceil(np.log2(enough)).astype(np.int64)

    def _blocks(self, row: Counts, kind: Counts) -> list[tuple[Counts, int, int]]:
        """Groups of entries whose sums are over the same true sizes, with the first and last."""
        if not row.size:
            return []
        starts = np.flatnonzero(np.diff(row, prepend=-1))
        last = np.maximum.reduceat(self._last_size[kind], starts)[row]
        first = self.samples.ancestors[kind]
        keys = np.array([last, first, row * last // _BLOCK])
        order = np.lexsort(keys)
        blocks = np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1)
        return [(block, first[block[0]], last[block[0]]) for block in blocks]


@dataclass(frozen=True, eq=False)
class GivenExtinction(Likelihood):
    """Chains with R > 1 that end have the law of those with the dual mean (Proposition 8.9)."""

    subcritical: Likelihood

    def log_probabilities(self, row: Counts, kind: Counts, R: Floats, k: Floats) -> Floats:
        """Those at the dual mean."""
        return self.subcritical.log_probabilities(row, kind, dual(R, k), k)
