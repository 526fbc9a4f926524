"""Faults in reports: counts that say more about the reporting office than about the disease.

This is what the checks share. `_mending` runs them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bplab._core.steps import period
from bplab._core.types import Mask
from bplab._latent.reports import Reports, runs

_LISTED = 6  # dates in a sentence


class Fault(NamedTuple):
    """One kind of fault, wherever it occurs in a series."""

    kind: str
    times: tuple[Any, ...]
    seen: str
    remedy: str  # what was done about it, or ""


Found = Iterator[tuple[Reports, Fault]]


def fault_at(reports: Reports, kind: str, where: Any, seen: str, remedy: str) -> Fault:
    """The fault at these places of the reports."""
    return Fault(kind, tuple(reports.index[where]), seen, remedy)


def listed(words: list[str], most: int = _LISTED) -> str:
    """The words with commas between them. Of a long list only the last few are named."""
    if len(words) > most:
        return f"{', '.join(words[-_LISTED + 1 :])} and {len(words) - _LISTED + 1} earlier times"
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def periods(reports: Reports, where: Mask) -> str:
    """The runs of marked steps, in words."""
    return listed([period(reports.index, start, stop - 1) for start, stop in runs(where)])


def zero_runs(reports: Reports) -> list[tuple[int, int]]:
    """The runs of zeros that come after the first case, and are not yet explained."""
    begun = np.maximum.accumulate(reports.used & (reports.counts > 0))
    return runs((reports.rates == 0) & begun)


def aside(one: bool) -> str:
    """The remedy for one count that is left out, or for several."""
    return f"{'It is' if one else 'They are'} set aside."
