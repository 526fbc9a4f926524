"""The judge of a function, which is tried on given arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bplab._core.types import Floats
from bplab.grading._judges import answers, diagnosis
from bplab.grading._judges.answers import Unattempted, Wrong, close, listed, show, size
from bplab.grading._judges.base import Judge
from bplab.grading._judges.diagnosis import Case


@dataclass(frozen=True, kw_only=True)
class Function(Judge):
    """A function that returns a number or an array, compared with the right one on each case.

    Parameters
    ----------
    cases : sequence of tuples
        The arguments of each call. Vary every argument, and include the edge cases.
    answer : function
        The right function. NaN agrees with NaN. The `mistakes` are functions too.
    tolerance : float
        The relative error allowed.

    Examples
    --------
    >>> mean = Function(cases=[(2.0, 3), (0.5, 1), (1.5, 4)], answer=lambda m, n: m**n)
    >>> mean.judge(lambda m, n: np.prod([m] * n))
    >>> mean.judge(lambda m, n: m**3)
    Traceback (most recent call last):
    bplab.grading.judges.Wrong: For the input (0.5, 1) you return 0.125, which is not right.
    Your result stays the same when `n` changes, and it should not.
    """

    cases: Sequence[tuple[Any, ...]]
    answer: Callable[..., Any]
    tolerance: float = 1e-3

    @cached_property
    def _wanted(self) -> Any:
        return self._ours(self.answer)

    def _observe(self, answer: Any) -> list[Floats]:
        results: list[Floats] = []
        for case in self.cases:
            shown = listed(case)
            try:
                results.append(answers.call(answer, case, shown))
            except Unattempted:
                if not results:
                    raise
                raise Wrong(f"Your function returns nothing for the input ({shown}).") from None
        return results

    def _fault(self, found: list[Floats]) -> str:
        for case, yours, right in zip(self.cases, found, self._wanted, strict=True):
            if not close(yours, right, self.tolerance):
                why = "is not right" if yours.shape == right.shape else f"should be {size(right)}"
                return f"For the input ({listed(case)}) you return {show(yours)}, which {why}."
        return ""

    def _same(self, found: list[Floats], other: list[Floats]) -> bool:
        return all(close(x, y, self.tolerance) for x, y in zip(found, other, strict=True))

    def _diagnose(self, answer: Any, found: list[Floats]) -> str:
        def right(case: Case) -> Floats:
            return answers.call(self.answer, case, "")

        def fits(row: int, case: Case) -> bool:
            return close(found[row], right(case), self.tolerance)

        if kind := diagnosis.relation(found, self._wanted, self.tolerance):
            return kind
        if not any(np.isfinite(x).any() for x in found):
            return ""
        names = answers.argument_names(answer, len(self.cases[0]))
        wrong = [not fits(row, case) for row, case in enumerate(self.cases)]
        if kind := diagnosis.ignored(
            self.cases, names, lambda case: answers.call(answer, case, ""), right
        ):
            return kind
        misread = diagnosis.misreadings(self.cases, names)
        return next((why for why, cases in misread if diagnosis.explains(cases, wrong, fits)), "")
