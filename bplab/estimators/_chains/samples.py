"""Samples of broods or of chains: their checks, and their frequency tables.

A sample is a set of independent observations, with no order in time. A batch of samples is held as
one sparse table, so that a likelihood costs one term for each distinct observation.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bplab._core import inputs
from bplab._core.estimate import require
from bplab._core.types import Counts, Floats, Mask, Values
from bplab.errors import InputError, TooLargeError

_LARGEST_COUNT = 10**8  # so that two counts and a flag fit in one 64-bit code


class Entries(NamedTuple):
    """The entries that are not 0 in some rows of a table of frequencies, row after row."""

    row: Counts  # among those rows
    kind: Counts
    frequency: Floats
    starts: Counts  # of each row

    def total(self, values: Values) -> Floats:
        """For each row, Σ frequency · value. The entries are along the last axis."""
        return np.add.reduceat(self.frequency * values, self.starts, axis=-1)


@dataclass(frozen=True, eq=False)
class Samples:
    """The samples of a batch that have an estimate. A *kind* is a distinct observation.

    Attributes
    ----------
    frequencies : sparse array, shape (samples, kinds)
    counts : ndarray, shape (kinds,)
        The children of a brood, or the size of a chain.
    ancestors : ndarray, shape (kinds,)
        The parents of that brood, or the primary cases of that chain.
    censored : ndarray of bool, shape (kinds,)
    defined : ndarray of bool, with the shape of the batch
        Which of its samples these are.
    """

    frequencies: sparse.csr_array
    counts: Counts
    ancestors: Counts
    censored: Mask
    defined: Values

    def __len__(self) -> int:
        return self.frequencies.shape[0]

    def entries(self, rows: Counts | slice = slice(None)) -> Entries:
        """Those of some samples. Indexing the sparse array would cost more than a likelihood."""
        table = self.frequencies
        first, lengths = table.indptr[:-1][rows], np.diff(table.indptr)[rows]
        row, starts = np.repeat(np.arange(len(lengths)), lengths), lengths.cumsum() - lengths
        places = np.arange(len(row)) + (first - starts)[row]
        return Entries(row, table.indices[places], table.data[places], starts)

    def total(self, values: Values) -> Floats:
        """For each sample, the sum over its observations of a value that depends on the kind."""
        return self.frequencies @ np.broadcast_to(values, self.counts.shape)

    def in_batch(self, values: Values, fill: float | bool = np.nan) -> Values:
        """From (samples, ...) to (*batch, ...), with `fill` where there is no estimate."""
        full = np.full(np.shape(self.defined) + np.shape(values)[1:], fill)
        full[self.defined] = values
        return full[()]


def of_broods(counts: ArrayLike, parents: ArrayLike, frequencies: ArrayLike) -> Samples:
    """Check and tabulate the arguments of `offspring_mle`."""
    counts, parents, frequencies = _aligned(counts=counts, parents=parents, frequencies=frequencies)
    has_children = (counts > 0) & (frequencies > 0)
    _refuse(has_children & (parents == 0), "parents", "is 0, but has children")
    defined = has_children.any(axis=-1)
    _require(defined, "nobody has a child, so R̂ is 0 and k could be anything.")
    frequencies = np.where(parents > 0, frequencies, 0)
    return _tabulate(frequencies, counts, parents, np.zeros_like(counts), defined)


def of_chains(
    sizes: ArrayLike,
    primaries: ArrayLike,
    frequencies: ArrayLike,
    censored: ArrayLike,
    *,
    min_size: int,
    whole: bool,
) -> Samples:
    """The same for `chain_mle`. `whole` says whether a recorded chain has all its cases."""
    sizes, primaries, frequencies, censored = _aligned(
        sizes=sizes, primaries=primaries, frequencies=frequencies, censored=censored
    )
    used = frequencies > 0
    _refuse(censored > 1, "censored", "must be True or False")
    _refuse(used & (primaries < 1), "primaries", "is 0, and a chain needs a primary case")
    if whole:
        _refuse(used & (sizes < primaries), "sizes", "is less than the primary cases it includes")
    _refuse(used & (sizes < min_size), "sizes", f"is below min_size, which is {min_size}")
    ended = (used & (censored == 0)).any(axis=-1)
    _require(ended, "no chain has ended, so nothing limits R.")
    grew = (used & (sizes > np.maximum(primaries, min_size))).any(axis=-1)
    _require(grew, "no chain is larger than its primary cases or min_size, so k could be anything.")
    return _tabulate(frequencies, sizes, primaries, censored, ended & grew)


def _tabulate(
    frequencies: Counts, counts: Counts, ancestors: Counts, censored: Counts, defined: Values
) -> Samples:
    features = counts, ancestors, censored
    ranges = [int(feature.max()) + 1 for feature in features]
    if max(ranges) > _LARGEST_COUNT + 1:
        raise TooLargeError(f"A count is {max(ranges) - 1:,}, and the limit is {_LARGEST_COUNT:,}.")
    codes = np.ravel_multi_index(features, ranges).ravel()
    kinds = np.unique(codes)
    starts = np.arange(0, codes.size + 1, frequencies.shape[-1])
    table = sparse.csr_array(
        (frequencies.astype(float).ravel(), np.searchsorted(kinds, codes), starts),
        shape=(len(starts) - 1, len(kinds)),
    )
    table.sum_duplicates()
    table.eliminate_zeros()
    counts, ancestors, censored = np.unravel_index(kinds, ranges)
    return Samples(table[np.flatnonzero(defined)], counts, ancestors, censored > 0, defined)


def _aligned(**arguments: ArrayLike) -> tuple[Counts, ...]:
    """Arrays of counts, broadcast to one shape. The first holds the observations."""
    arrays = {name: inputs.counts(values, name) for name, values in arguments.items()}
    name, observed = next(iter(arrays.items()))
    if not observed.ndim or not observed.size:
        raise InputError(f"{name} must be a list of at least one count.")
    try:
        aligned = np.broadcast_arrays(*arrays.values())
    except ValueError:
        aligned = ()
    if not aligned or not aligned[0].size or aligned[0].shape[-1] != observed.shape[-1]:
        shapes = ", ".join(f"{key} has shape {a.shape}" for key, a in arrays.items() if a.ndim)
        raise InputError(f"Give one value, or one for each of the {name}: {shapes}.")
    return aligned


def _refuse(bad: Values, name: str, fault: str) -> None:
    if bad.any():
        raise InputError(f"{name}{np.argwhere(bad)[0].tolist()} {fault}.")


def _require(defined: Values, cause: str) -> None:
    require(np.where(defined, 0, np.nan), cause)
