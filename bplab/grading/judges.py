"""The ways of judging an answer. Each goes by what the answer does, never by how it is written.

===========  ==========================================================
`Value`      a number or an array
`Formula`    a SymPy expression
`Function`   a function, tried on given arguments
`Simulator`  a function that draws counts, tested against their law
`Example`    any array that has a stated property
===========  ==========================================================

A file of private questions is a Python file that defines `CHECKS`:

>>> CHECKS = {
...     "exam.1": Value(answer=0.4, mistakes={"That is for the first generation only.": 0.2}),
...     "exam.2": Formula(ranges={"m": (0.1, 0.9)}, answer=lambda m: 1 / (1 - m)),
... }
>>> CHECKS["exam.1"].judge(2 / 5)

A wrong answer gets the advice of the first of the `mistakes` that it matches. Failing that, the
judges look for the general kinds: a sign, a constant factor, a reciprocal, a complement, a
transpose, an index off by one, arguments that are swapped or ignored, and the like.

An answer that runs for 25 seconds is stopped and fails, so that a check ends within 30.
"""

from bplab.grading._judges.answers import Unattempted, Wrong
from bplab.grading._judges.base import Judge
from bplab.grading._judges.example import Example
from bplab.grading._judges.formula import Formula
from bplab.grading._judges.function import Function
from bplab.grading._judges.simulator import FALSE_ALARM, Simulator
from bplab.grading._judges.value import Value

__all__ = [
    "FALSE_ALARM",
    "Example",
    "Formula",
    "Function",
    "Judge",
    "Simulator",
    "Unattempted",
    "Value",
    "Wrong",
]
