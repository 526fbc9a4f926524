"""Parent-offspring data of a multitype process: what models simulate and estimators read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core import inputs
from bplab._core.types import Values
from bplab.errors import InputError


@dataclass(frozen=True, eq=False)
class Births:
    """Generation by generation, how many children of each type the parents of each type had.

    Attributes
    ----------
    counts : ndarray, shape (..., n + 1, types)
        The vectors Z_0, ..., Z_n.
    births : ndarray, shape (..., n, types, types)
        Entry (k, i, j) is the number of type j in generation k + 1 with a parent of type i.
    """

    counts: Values
    births: Values

    def __post_init__(self) -> None:
        counts, births = (
            inputs.counts(self.counts, "counts"),
            inputs.counts(self.births, "births"),
        )
        if counts.ndim < 2 or births.shape != (*counts[..., 1:, :].shape, counts.shape[-1]):
            raise InputError(
                "counts must have shape (..., n + 1, types) and births (..., n, types, types), "
                f"not {counts.shape} and {births.shape}."
            )
        if (wrong := np.argwhere(births.sum(axis=-2) != counts[..., 1:, :])).size:
            *_, time, kind = wrong[0]
            raise InputError(
                f"The births of type {kind} in generation {time + 1} do not add up to its count."
            )
        if (wrong := np.argwhere(births.any(axis=-1) & (counts[..., :-1, :] == 0))).size:
            *_, time, kind = wrong[0]
            raise InputError(f"Generation {time} has no parent of type {kind}, but has its births.")
        inputs.store(self, counts=counts, births=births)


@dataclass(frozen=True, eq=False)
class Families:
    """Every parent's own offspring vector, as a table of frequencies.

    Attributes
    ----------
    parent_types : ndarray, shape (rows,)
        The type, from 0, of the parents in each row.
    children : ndarray, shape (rows, types)
        The offspring vector that each of them had.
    parents : ndarray, shape (..., rows)
        How many such parents there were; 1 in each row if not given. Leading axes are a batch.
        Rows that repeat are merged.

    Examples
    --------
    >>> Families([0, 1, 0], [[1, 2], [0, 0], [1, 2]]).parents.tolist()
    [2, 1]
    """

    parent_types: Values
    children: Values
    parents: Values = None

    def __post_init__(self) -> None:
        kinds = inputs.counts(self.parent_types, "parent_types")
        children = inputs.counts(self.children, "children")
        given = np.ones_like(kinds) if self.parents is None else self.parents
        parents = inputs.counts(given, "parents")
        if children.ndim != 2 or not kinds.shape == children.shape[:1] == parents.shape[-1:]:
            raise InputError(
                "parent_types, children and parents must have shapes (rows,), (rows, types) and "
                f"(..., rows), not {kinds.shape}, {children.shape} and {parents.shape}."
            )
        if not kinds.size or kinds.max() >= children.shape[1]:
            raise InputError(
                f"parent_types must hold at least one type, from 0 to {children.shape[1] - 1}."
            )
        rows, where = np.unique(np.column_stack([kinds, children]), axis=0, return_inverse=True)
        merged = np.zeros((*parents.shape[:-1], len(rows)), dtype=np.int64)
        np.add.at(merged.T, where.ravel(), parents.T)
        inputs.store(self, parent_types=rows[:, 0], children=rows[:, 1:], parents=merged)
