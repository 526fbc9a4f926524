"""Calibrations that are given as functions and sentences."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bplab._core import calibration
from bplab._core.notes import Doubt, LeadingZeros, Note, Premise
from bplab._core.types import Values

LEADING_ZEROS = str(LeadingZeros())


@dataclass(frozen=True)
class _Doubt(Doubt):
    words: str
    text = "{words}"


@dataclass(frozen=True)
class _Premise(Premise):
    words: str
    text = "{words}"


@dataclass(eq=False)
class Calibration(calibration.Calibration):
    """An interval as a function, with its doubt and its premise."""

    name: str
    ends: Callable[[float], Values]
    doubt: str = ""
    doubtful: Values = True
    premise: str = ""

    def interval(self, level: float) -> Values:
        """The ends."""
        return self.ends(level)

    def diagnose(self) -> Iterable[Note]:
        """The sentences."""
        yield _Doubt(self.doubt, where=np.asarray(self.doubtful) & bool(self.doubt))
        yield _Premise(self.premise, where=bool(self.premise))

    def _replace(self, **fields: Any) -> "Calibration":
        return replace(self, **fields)


@dataclass(eq=False)
class _Deferred:
    make: Callable[[], Calibration]

    @cached_property
    def made(self) -> Calibration:
        return self.make()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in ("make", "made"):
            raise AttributeError(name)
        return getattr(self.made, name)


def deferred(make: Callable[..., Calibration], *arguments: Any) -> Any:
    """A calibration that is made at its first use."""
    return _Deferred(partial(make, *arguments))
