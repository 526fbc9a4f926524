"""How a lagged process ends: its law given survival, and the cases yet to come."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from bplab._core import inputs
from bplab._core.types import Counts, Values
from bplab.errors import InputError, TooLargeError
from bplab.models._conditioning import chances_by_age
from bplab.offspring import Law

_MAX_STEPS = 20_000  # enough for an error that shrinks by 0.2 % a step; more would mean a long wait
# An iteration has converged when a step changes it by little more than rounding error:
_RATIO_CONVERGED = 1e-14  # relative, for ratios of chances
_PGF_CONVERGED = 1e-15  # absolute, for a generating function, which is at most 1


def yaglom_pgf(laws: Sequence[Law], s: Values, of: str) -> Values:
    """The limit of E[s^X | alive at n], which is that of 1 - (1 - E s^X)/P(alive at n)."""
    inputs.choice(of, "of", ("total", "newest"))
    means = [law.mean for law in laws]
    if not sum(means) < 1 or np.gcd.reduce(np.flatnonzero(means) + 1, initial=0) != 1:
        raise InputError(
            "The Yaglom law needs 0 < R < 1, and births that do not recur in a cycle. "
            f"Here the means are {means}."
        )
    marked = np.zeros((len(laws), np.size(s) + 1), dtype=complex)
    marked[: len(laws) if of == "total" else 1, 1:] = 1 - np.ravel(s)
    marked[:, 0] = 1
    previous = np.inf
    for chances in islice(chances_by_age(laws, marked), len(laws), _MAX_STEPS):
        # Compared across all the ages, so that a passing coincidence cannot stop the iteration.
        scaled = chances / chances[:, 0].real.max()
        if (np.abs(scaled - previous) <= _RATIO_CONVERGED * np.abs(scaled).max(axis=0)).all():
            return 1 - (chances[0, 1:] / chances[0, 0]).reshape(np.shape(s))
        previous = scaled
    raise TooLargeError("The process is too close to criticality for its Yaglom law to be found.")


def remaining_pgf(laws: Sequence[Law], state: Counts, s: Values) -> Values:
    """E s^(future births) for |s| < 1, from H = s P_1(H) ⋯ P_d(H) for the family of one newborn."""
    family = np.zeros_like(s)
    for _ in range(_MAX_STEPS):
        broods = np.array([law._pgf(family) for law in laws])
        previous, family = family, s * broods.prod(axis=0)
        if np.abs(family - previous).max() < _PGF_CONVERGED:
            # The brood at lag k is still to come for everybody younger than k.
            return (broods.T ** np.cumsum(state)).prod(axis=-1)
    raise TooLargeError("The process is too close to criticality for so long a range of sizes.")
