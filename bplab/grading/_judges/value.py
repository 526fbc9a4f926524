"""The judge of a number or an array."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bplab._core.types import Floats
from bplab.grading._judges import answers, diagnosis
from bplab.grading._judges.answers import close, show, size
from bplab.grading._judges.base import Judge


def _worked_out(value: Any) -> Any:
    return value() if callable(value) else value


@dataclass(frozen=True, kw_only=True)
class Value(Judge):
    """A number or an array.

    Parameters
    ----------
    answer : array_like, or a function of no arguments that returns one
        Use a function if it takes time to work out. The `mistakes` take either form too.
    tolerance : float
        The relative error allowed. The default suits three significant digits, and 0 a count.

    Examples
    --------
    >>> Value(answer=1 / 3).judge(0.333)
    >>> Value(answer=1 / 3).judge(3)
    Traceback (most recent call last):
    bplab.grading.judges.Wrong: 3.0 is not the answer.
    Is a ratio upside down, or the sign of an exponent wrong?
    """

    answer: Any
    tolerance: float = 5e-3

    def wrong_answers(self) -> Iterator[tuple[str, Any]]:
        return ((why, _worked_out(wrong)) for why, wrong in self.mistakes.items())

    @cached_property
    def _wanted(self) -> Any:
        return self._ours(_worked_out(self.answer))

    def _observe(self, answer: Any) -> Floats:
        return answers.numbers(answer, "The answer")

    def _fault(self, found: Floats) -> str:
        if found.shape != self._wanted.shape:
            return f"The answer should be {size(self._wanted)}, and yours is {size(found)}."
        return "" if self._same(found, self._wanted) else f"{show(found)} is not the answer."

    def _same(self, found: Floats, other: Floats) -> bool:
        return close(found, other, self.tolerance)

    def _diagnose(self, answer: Any, found: Floats) -> str:
        return diagnosis.relation([found], [self._wanted], self.tolerance)
