"""The value of a SymPy expression at given points.

SymPy can search for minutes for the closed form of a sum or an integral whose value is quickly
found. So these are tried numerically first, and left to SymPy only if that does not converge.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import mpmath
import numpy as np
import sympy

from bplab._core.types import Floats
from bplab.grading._judges.time_limit import within

_OPERATIONS = (sympy.Sum, sympy.Product, sympy.Integral)
_DIGITS = 25
_SECONDS = 12.0  # for the numerical attempts on one expression
_MOST_TERMS, _SETTLED = 10_000, 20  # a series has settled after so many negligible terms in a row
# The relative error allowed in an integral, and the relative size of a negligible term. Both are
# far below the tolerance with which formulas are compared.
_QUADRATURE_ERROR, _NEGLIGIBLE = 1e-12, 1e-14
_LARGEST_EXACT_POWER = 1e4  # as a fraction, a higher power has too many digits


def values_at(expression: Any, points: Sequence[Mapping[str, Any]]) -> Floats:
    """The values, with symbols matched by name, and NaN for any that is not a real number."""
    expression = expression.replace(
        lambda part: isinstance(part, sympy.Derivative), lambda part: part.doit(deep=False)
    ).replace(lambda part: isinstance(part, sympy.Limit), _as_series)
    if any(
        power.exp.is_Number and abs(power.exp) > _LARGEST_EXACT_POWER
        for power in expression.atoms(sympy.Pow)
    ):
        points = [{name: x.evalf(_DIGITS) for name, x in point.items()} for point in points]
    deadline, values = time.monotonic() + _SECONDS, []
    for point in points:
        exact = expression.subs({s: point[str(s)] for s in expression.free_symbols})
        numbers = {}
        for operation in _outermost(exact):
            if (left := deadline - time.monotonic()) > 0:
                with suppress(Exception), mpmath.workdps(_DIGITS):
                    total = within(left, partial(_operate, operation, ()))
                    numbers[operation] = sympy.sympify(total)
        number = exact.xreplace(numbers).doit().evalf(_DIGITS)
        values.append(float(number) if number.is_Number else np.nan)
    return np.array(values)


def _as_series(limit: Any) -> Any:
    """A limit of partial sums or products, as the infinite one. Other limits stay."""
    body, n, target, _ = limit.args
    if isinstance(body, _OPERATIONS) and target == sympy.oo and body.limits[-1][2:] == (n,):
        whole = body.func(body.function, *body.limits[:-1], (*body.limits[-1][:2], sympy.oo))
        if n not in whole.free_symbols:
            return whole
    return limit


def _outermost(expression: Any) -> Iterator[Any]:
    if isinstance(expression, _OPERATIONS):
        yield expression
    elif not isinstance(expression, sympy.Limit):  # which needs exact numbers
        for part in expression.args:
            yield from _outermost(part)


@lru_cache(maxsize=256)
def _compiled(expression: Any) -> Callable[[Mapping[Any, Any]], Any]:
    """The expression as a function of the values of its symbols."""
    symbols = list(expression.free_symbols)
    inner = {part: sympy.Dummy() for part in _outermost(expression)}
    needs = {part: list(part.free_symbols) for part in inner}
    function = sympy.lambdify([*symbols, *inner.values()], expression.xreplace(inner), "mpmath")
    return lambda values: function(
        *(values[s] for s in symbols),
        *(_operate(part, tuple((s, values[s]) for s in needs[part])) for part in inner),
    )


@lru_cache(maxsize=256)
def _operate(operation: Any, given: tuple[tuple[Any, Any], ...]) -> Any:
    """Work out a sum, product or integral, given the values of the indices outside it."""
    *inside, (index, *bounds) = operation.limits
    body = _compiled(operation.func(operation.function, *inside) if inside else operation.function)
    values = dict(given)
    low, high = (_compiled(bound)(values) for bound in bounds)

    def term(x: Any) -> Any:
        return body({**values, index: x})

    if isinstance(operation, sympy.Integral):
        area, error = mpmath.quad(term, [low, high], error=True)
        if error < _QUADRATURE_ERROR * min(1, abs(area)):
            return area
    elif low == int(low) and low <= high and (high == mpmath.inf or high == int(high)):
        adding = isinstance(operation, sympy.Sum)
        total, quiet = mpmath.mpf(0 if adding else 1), 0
        for k in range(int(low), int(low) + _MOST_TERMS):
            before, total = total, total + term(k) if adding else total * term(k)
            quiet = quiet + 1 if abs(total - before) < _NEGLIGIBLE * abs(total) else 0
            if k == high or (quiet == _SETTLED and high == mpmath.inf):
                return total
    raise ArithmeticError("It does not converge quickly.")
