"""The judge of a SymPy expression."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from bplab._core.types import Floats
from bplab.grading._judges import diagnosis
from bplab.grading._judges.answers import Wrong, close, show
from bplab.grading._judges.base import Judge
from bplab.grading._judges.diagnosis import Case
from bplab.grading._judges.symbolic import values_at

# A formula is evaluated to 25 digits, so this relative error leaves room only for the numerical
# sums and integrals in it.
_TOLERANCE = 1e-8


@dataclass(frozen=True, kw_only=True)
class Formula(Judge):
    """A SymPy expression, compared with the right one at eight points.

    It may hold sums, products, integrals, limits and derivatives. Symbols are matched by name, so
    their assumptions do not matter.

    Parameters
    ----------
    ranges : mapping
        From each symbol's name to its lowest and highest value. The points have two decimals.
    answer : function
        It takes the symbols in that order and returns the formula, as do the `mistakes`.

    Examples
    --------
    >>> total = Formula(ranges={"m": (0.1, 0.9)}, answer=lambda m: 1 / (1 - m))
    >>> m, n = sympy.symbols("m n")
    >>> total.judge(sympy.Sum(m**n, (n, 0, sympy.oo)))
    >>> total.judge(1 / (1 + m))
    Traceback (most recent call last):
    bplab.grading.judges.Wrong: At m = 0.61 your formula gives 0.621118, which is not right.
    That would be right but for one sign.
    """

    ranges: Mapping[str, tuple[float, float]]
    answer: Callable[..., Any]

    _IF_SLOW = "Does each sum, integral or limit in it converge? Try to find a closed form."

    def wrong_answers(self) -> Iterator[tuple[str, Any]]:
        return ((why, self._build(formula)) for why, formula in self.mistakes.items())

    def _build(self, formula: Callable[..., Any]) -> Any:
        return formula(*map(sympy.Symbol, self.ranges))

    @cached_property
    def _points(self) -> list[Case]:
        low, high = np.transpose(list(self.ranges.values()))
        grid = np.random.default_rng(0).uniform(low, high, (8, len(low)))
        return [tuple(sympy.Rational(f"{x:.2f}") for x in row) for row in grid]

    @cached_property
    def _wanted(self) -> Any:
        return self._ours(self._build(self.answer))

    def _at(self, formula: Any, *points: Case) -> Floats:
        named = [dict(zip(self.ranges, point, strict=True)) for point in points]
        return values_at(sympy.sympify(formula), named).squeeze()

    def _observe(self, answer: Any) -> Floats:
        scalar = isinstance(answer, sympy.Expr | int | float) and not isinstance(answer, bool)
        if not scalar or getattr(answer, "is_Matrix", False):
            raise Wrong(f"The answer should be one SymPy expression, not {show(answer)}.")
        if extra := sorted(set(map(str, sympy.sympify(answer).free_symbols)) - set(self.ranges)):
            raise Wrong(
                f"Use only the symbols {', '.join(self.ranges)}. Yours has {', '.join(extra)}."
            )
        return self._at(answer, *self._points)

    def _fault(self, found: Floats) -> str:
        for point, yours, right in zip(self._points, found, self._wanted, strict=True):
            if not self._same(yours, right):
                values = zip(self.ranges, point, strict=True)
                place = ", ".join(f"{name} = {float(x):g}" for name, x in values)
                return f"At {place} your formula gives {yours:.6g}, which is not right."
        return ""

    def _same(self, found: Floats, other: Floats) -> bool:
        return close(found, other, _TOLERANCE)

    def _diagnose(self, answer: Any, found: Floats) -> str:
        if not np.isfinite(found).all():
            return ""
        if kind := diagnosis.relation(list(found), list(self._wanted), _TOLERANCE):
            return kind
        right = sympy.sympify(self._build(self.answer))
        if kind := diagnosis.ignored(
            self._points,
            [f"`{name}`" for name in self.ranges],
            lambda point: self._at(answer, point),
            lambda point: self._at(right, point),
        ):
            return kind
        for why, near in diagnosis.near_formulas(right, list(map(sympy.Symbol, self.ranges))):
            pairs = zip(found, self._points, strict=True)
            if all(self._same(yours, self._at(near, point)) for yours, point in pairs):
                return why
        return ""
