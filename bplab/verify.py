"""The checks that end each derivation in the course.

Each prints what it compared, and raises `AssertionError` if the comparison fails. Routine checks
go into a `folded` block, which shows one line for them all. A check prints about two digits more
than it tests, since an optimiser's later digits differ between processors.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs, printing
from bplab._core.types import Values
from bplab.errors import InputError
from bplab.estimators import Estimate
from bplab.study import TOLERANCE

__all__ = ["differs", "equal", "folded", "identity", "increasing", "rounds_to", "simulated"]

_SHOWN = 4  # entries of an array that a message lists
_FOLD: ContextVar[list[str] | None] = ContextVar("fold", default=None)


@contextmanager
def folded(claim: str) -> Iterator[None]:
    """Show the checks in a block as one line, which opens with a click. A failure still raises.

    >>> with folded("Halves add up."):
    ...     equal("two of them", 0.5 + 0.5, 1)
    ✓ Halves add up.
    """
    from IPython.core.getipython import get_ipython
    from IPython.display import display

    lines: list[str] = []
    token = _FOLD.set(lines)
    try:
        yield
    finally:
        _FOLD.reset(token)
    if not lines:
        raise AssertionError(f"✗ {claim}: nothing was checked")
    if get_ipython() is None:
        print(f"✓ {claim}")
        return
    html = (
        '<details class="tex2jax_ignore mathjax_ignore" style="font-size:90%">'
        f'<summary style="cursor:pointer">✓ {escape(claim)}</summary>'
        f"{'<br>'.join(map(escape, lines))}</details>"
    )
    display({"text/plain": f"✓ {claim}", "text/html": html}, raw=True)


def equal(claim: str, value: ArrayLike, expected: ArrayLike, *, tolerance: float = 1e-9) -> None:
    """Two exact computations agree, to within `tolerance` times the larger of 1 and |expected|.

    >>> equal("a geometric sum", 1 + 0.5 + 0.25, (1 - 0.5**3) / (1 - 0.5))
    ✓ a geometric sum: 1.75 = 1.75
    """
    got, wanted = _pair(value, expected)
    gap = np.abs(got - wanted) / np.clip(np.abs(wanted), 1, 1e308)
    tolerance = inputs.real(tolerance, "tolerance")
    if (gap <= tolerance).all():
        digits = 2 - int(np.floor(np.log10(np.clip(tolerance, 1e-4, 0.1))))
        _report(True, claim, f"{_list(got, digits)} = {_list(wanted, digits)}")
    else:
        worst = np.argmax(np.nan_to_num(gap, nan=np.inf))
        _report(False, claim, f"{got[worst]:.12g} ≠ {wanted[worst]:.12g}")


def rounds_to(claim: str, value: ArrayLike, printed: str) -> None:
    """Numbers round to the figures quoted in a text, which `printed` lists between spaces.

    >>> rounds_to("π and e", [np.pi, np.e], "3.14 2.7")
    ✓ π and e: 3.1416, 2.718, quoted as 3.14, 2.7
    """
    figures = [Decimal(figure) for figure in printed.split()]
    got, quoted = _pair(value, [float(figure) for figure in figures])
    places = np.array([-int(figure.as_tuple().exponent) for figure in figures])
    passed = bool((np.abs(got - quoted) <= 10.0**-places / 2 * (1 + 1e-9)).all())
    # The inner rounding keeps rounding error from deciding a tie in the outer.
    shown = (round(round(float(x), 11), int(n) + 2) for x, n in np.broadcast(got, places))
    listed = ", ".join(map(_number, shown))
    _report(passed, claim, f"{listed}, quoted as {', '.join(printed.split())}")


def simulated(claim: str, estimate: Estimate, expected: ArrayLike | Estimate) -> None:
    """A Monte Carlo figure is within four standard errors of theory, or of an independent run.

    >>> simulated("a fair coin", Estimate(0.503, 0.005), 0.5)
    ✓ a fair coin: simulated 0.5030 ± 0.0050, expected 0.5
    """
    distance, detail = _distance(estimate, expected, "expected")
    _report(bool((distance <= TOLERANCE).all()), claim, detail)


def differs(claim: str, estimate: Estimate, rival: ArrayLike | Estimate) -> None:
    """A Monte Carlo figure is more than four standard errors from a rival value, in every entry.

    >>> differs("a loaded coin", Estimate(0.55, 0.005), 0.5)
    ✓ a loaded coin: simulated 0.5500 ± 0.0050, which rules out 0.5
    """
    distance, detail = _distance(estimate, rival, "which rules out")
    passed = bool((distance > TOLERANCE).all())
    _report(passed, claim, detail if passed else detail.replace("rules out", "does not rule out"))


def increasing(claim: str, *values: float) -> None:
    """Two or more numbers are in strictly increasing order.

    >>> increasing("1 lies in the interval", 0.9, 1, 1.8)
    ✓ 1 lies in the interval: 0.9 < 1 < 1.8
    """
    if len(values) < 2:
        raise InputError("increasing needs at least two numbers to compare.")
    passed = bool((np.diff(values) > 0).all())
    _report(passed, claim, " < ".join(_number(value, 4) for value in values))


def identity(claim: str, left: Any, right: Any) -> None:
    """Two SymPy expressions or matrices are equal for all values of their symbols.

    >>> from sympy.abc import x
    >>> identity("a square", (x + 1) ** 2, x**2 + 2 * x + 1)
    ✓ a square: the two sides differ by 0, symbolically
    """
    import sympy  # slow to import, and only derivations need it

    difference = sympy.simplify(sympy.expand(left - right))
    passed = all(entry == 0 for entry in sympy.flatten([difference]))
    _report(passed, claim, f"the two sides differ by {0 if passed else difference}, symbolically")


def _pair(value: ArrayLike, expected: ArrayLike) -> tuple[Values, Values]:
    """Two flat arrays of one length. A single expected value stands for all."""
    got, wanted = np.atleast_1d(inputs.floats(value, "value"), inputs.floats(expected, "expected"))
    if got.size == 0 or (wanted.size != 1 and got.shape != wanted.shape):
        raise InputError(f"Values of shape {got.shape} cannot be compared with {wanted.shape}.")
    return got.ravel() * 1.0, np.broadcast_to(wanted, got.shape).ravel() * 1.0


def _distance(estimate: Estimate, other: ArrayLike | Estimate, verb: str) -> tuple[Values, str]:
    """How many standard errors apart the entries are, and a sentence that shows them."""
    inputs.instance(estimate, "estimate", Estimate)
    variance = np.square(estimate.standard_error)
    if isinstance(other, Estimate):
        variance, shown, other = variance + other.standard_error**2, _noisy(other), other.value
    else:
        shown = _list(inputs.floats(other, "expected").ravel(), 5)
    got, wanted = _pair(estimate.value, other)
    distance = np.abs(got - wanted) / np.maximum(np.sqrt(variance).ravel(), 1e-13)
    return distance, f"simulated {_noisy(estimate)}, {verb} {shown}"


def _number(value: float | Values, digits: int = 6) -> str:
    # Rounding error in a figure that should be 0 must not reach the page.
    return f"{np.round(value, 11) if abs(value) < 1 else value:z.{digits}g}"


def _list(values: Values, digits: int = 6) -> str:
    return _join([_number(value, digits) for value in values[:_SHOWN]], len(values))


def _noisy(estimate: Estimate) -> str:
    values, errors = np.ravel(estimate.value), np.ravel(estimate.standard_error)
    return _join(list(map(printing.with_error, values[:_SHOWN], errors)), len(values))


def _join(shown: list[str], total: int) -> str:
    rest = f", and {total - len(shown):,} more" if total > len(shown) else ""
    return shown[0] if total == 1 else f"[{', '.join(shown)}{rest}]"


def _report(passed: bool, claim: str, detail: str) -> None:
    if not passed:
        raise AssertionError(f"✗ {claim}: {detail}")
    if (lines := _FOLD.get()) is None:
        print(f"✓ {claim}: {detail}")
    else:
        lines.append(f"{claim}: {detail}")
