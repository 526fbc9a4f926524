"""How much an answer depends on the values that were put for withheld counts."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bplab._core.notes import Doubt
from bplab.analysis._result import Analysis
from bplab.errors import NoEstimateError

_RECENT = 14  # the last withheld counts, which bear most on the latest estimates


@dataclass(frozen=True)
class WithheldCounts(Doubt):
    """So many counts are known only to lie in a range. Other values give these estimates."""

    number: int
    growths: tuple[float, ...]
    reproduction_numbers: tuple[float, ...]

    def __str__(self) -> str:
        text = f"{self.number:,} of the counts hold withheld values, which the intervals ignore."
        estimates = {"the latest growth": self.growths, "R": self.reproduction_numbers}
        spans = [
            f"{name} runs from {min(values):.3f} to {max(values):.3f}"
            for name, values in estimates.items()
            if values
        ]
        if not spans:
            return text
        return (
            f"{text} With those at the low or the high end of their range, throughout or by "
            f"halves, {', and '.join(spans)}."
        )


def sensitivity(
    counts: pd.Series, withheld: Any, result: Analysis, analyse: Callable[[pd.Series], Analysis]
) -> WithheldCounts | None:
    """The `result` beside those of other values, if any count is in its `withheld` range.

    The others have the withheld counts all low, all high, high and then low, or low and then high.
    """
    ranges = pd.DataFrame(withheld, ["low", "high"]).T.reindex(counts.index)
    censored = counts.between(ranges.min(axis=1), ranges.max(axis=1)).to_numpy()
    if not censored.any():
        return None
    late = np.arange(len(counts)) > np.median(np.flatnonzero(censored)[-_RECENT:])
    results = [result]
    for high in (False, True, late, ~late):
        other = counts.astype(float).mask(censored, np.where(high, ranges["high"], ranges["low"]))
        with suppress(NoEstimateError):
            results.append(analyse(other))
    return WithheldCounts(
        int(censored.sum()),
        tuple(each.growth.value for each in results if np.isfinite(each.growth.value)),
        tuple(each.reproduction_number.value for each in results if each.reproduction_number),
    )
