"""The judge of any array that has a stated property."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bplab._core.types import Floats
from bplab.grading._judges import answers
from bplab.grading._judges.answers import Wrong
from bplab.grading._judges.base import Judge


@dataclass(frozen=True, kw_only=True)
class Example(Judge):
    """Any array of finite numbers, none negative, that has a stated property.

    Parameters
    ----------
    shape : tuple of int
        The shape of the array, without axes of length 1.
    fault : function
        Given the array, it says how that lacks the property, or returns "". An answer matches one
        of the `mistakes` if it has the same fault.

    Examples
    --------
    >>> law = Example(shape=(3,), fault=lambda p: "" if np.isclose(p.sum(), 1) else "Not a law.")
    >>> law.judge([0.25, 0.5, 0.25])
    >>> law.judge([1, 2, 1])
    Traceback (most recent call last):
    bplab.grading.judges.Wrong: Not a law.
    """

    shape: tuple[int, ...]
    fault: Callable[[Floats], str]

    def _observe(self, answer: Any) -> str:
        found = answers.numbers(answer, "The answer")
        if found.shape != self.shape or not (np.isfinite(found) & (found >= 0)).all():
            raise Wrong(
                f"The answer should be an array of shape {self.shape}, finite and not negative."
            )
        return self.fault(found)

    def _fault(self, found: str) -> str:
        return found

    def _same(self, found: str, other: str) -> bool:
        return found == other
