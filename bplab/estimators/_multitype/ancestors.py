"""What is known of the ancestors' types or phases, from the argument `ancestors`."""

from __future__ import annotations

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Floats
from bplab.errors import InputError

_SINGLE_PHASES = 9  # more would span the mixes better, but the cost grows like their square


class Start(NamedTuple):
    """The mix of types in generation 0."""

    mixes: Floats  # the shares of the types: one row if known, else a row for each extreme
    drawn: bool = False  # whether each ancestor's type is drawn at random with these chances

    @property
    def unknown(self) -> bool:
        """Whether more than one mix is possible."""
        return len(self.mixes) > 1


def of_types(ancestors: Any, model: Any) -> Start:
    """For a `Multitype` model."""
    if ancestors is None:
        return Start(np.eye(model.types))
    if isinstance(ancestors, str):
        inputs.choice(ancestors, "ancestors", ("stable",))
        return Start(model.v[None], drawn=True)
    return _given(ancestors, model.types, "types")


def of_phases(ancestors: Any, model: Any) -> Start:
    """For a `PhaseBirth` model."""
    if ancestors is None:
        return _any_phases(model.phases)
    if not isinstance(ancestors, str):
        return _given(ancestors, model.phases, "phases")
    inputs.choice(ancestors, "ancestors", ("newborn", "stable"))
    if ancestors == "newborn":
        return Start(np.eye(1, model.phases))
    stable = 1 / model.eigenvectors[0].real  # v is inversely proportional to u
    return Start(stable[None] / stable.sum(), drawn=True)


def _given(ancestors: ArrayLike, number: int, kinds: str) -> Start:
    shares = inputs.vector(ancestors, "ancestors")
    if len(shares) != number or not shares.any():
        raise InputError(f"ancestors needs an entry for each of {number} {kinds}, not all 0.")
    return Start(shares[None] / shares.sum())


def _any_phases(phases: int) -> Start:
    """Mixes that span the possible ones: some single phases, their pairs, and the uniform mix."""
    chosen = np.unique(np.linspace(0, phases - 1, _SINGLE_PHASES).round().astype(int))
    single = np.eye(phases)[chosen]
    pairs = [w * a + (1 - w) * b for a, b in combinations(single, 2) for w in (0.25, 0.5, 0.75)]
    return Start(np.array([*single, *pairs, np.full(phases, 1 / phases)]))
