"""`check` and `hint`, and the register of exercises behind them."""

import json
import os
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from bplab import _inputs
from bplab.course import CHAPTERS
from bplab.errors import InputError
from bplab.grading._feedback import Feedback, Hint, Status, hint_advice

if TYPE_CHECKING:
    from bplab.grading._judges import Judge

# When a sheet is marked, this variable names a file to which each check adds its result.
RESULTS_FILE = "BPLAB_RESULTS"


@cache
def register() -> dict[str, "Judge"]:
    """Every checked exercise, by id. An id is never reused or given another question."""
    sheets = (import_module(f"bplab.grading._sheet_{c.number}") for c in CHAPTERS if c.has_sheet)
    return {name: judge for sheet in sheets for name, judge in sheet.CHECKS.items()}


def exercise_ids(chapter: int | None = None) -> list[str]:
    """The ids of the exercises that `check` can judge, in one chapter or in all.

    >>> exercise_ids(1)[:2]
    ['1.1', '1.2']
    """
    return [name for name in register() if chapter is None or name.startswith(f"{chapter}.")]


def check(id: str, answer: Any) -> Feedback:
    """Judge the answer to an exercise, and say what is wrong with it.

    A wrong or missing answer raises no error, except under nbgrader, which marks by errors.
    In a notebook, its feedback offers the exercise's hints, which open with a click.

    Parameters
    ----------
    id : str
        The exercise's number, such as "1.3".
    answer : number, array, SymPy expression or function
        Whatever the exercise asks for. `...` or None counts as not attempted.

    Examples
    --------
    >>> check("0.1", ...)
    ○ Exercise 0.1: not attempted.
    For a hint, run hint("0.1").
    """
    from bplab.grading._judges import Unattempted, Wrong  # loads SymPy, which marking does not need

    judge, advice = _judge(id), hint_advice(id)
    try:
        judge.judge(answer)
    except Unattempted:
        feedback = Feedback(id, Status.NOT_ATTEMPTED, advice)
    except Wrong as wrong:
        feedback = Feedback(id, Status.FAILED, f"{wrong}\n{advice}")
    else:
        feedback = Feedback(id, Status.PASSED)
    if path := os.environ.get(RESULTS_FILE):
        with open(path, "a", encoding="utf-8") as results:
            print(json.dumps([id, feedback.status]), file=results)
    if os.environ.get("NBGRADER_EXECUTION") and not feedback.passed:
        raise AssertionError(repr(feedback))
    return feedback


def hint(id: str, step: int = 1) -> Hint:
    """A hint for an exercise. Later steps say more.

    >>> hint("0.1").steps
    2
    """
    hints, step = _judge(id).hints, _inputs.integer(step, "step", 1)
    step = min(step, len(hints))
    return Hint(id, step, len(hints), hints[step - 1])


def _judge(id: str) -> "Judge":
    if not isinstance(id, str):
        raise InputError(f'The id must be in quotes, as in "1.3", not {id!r}.')
    if id not in register():
        near = [name for name in register() if name[0] == id[:1]] or list(register())
        raise InputError(f"Exercise {id!r} has no automatic check. These do: {', '.join(near)}.")
    return register()[id]
