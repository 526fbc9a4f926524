"""What a student is told. All of it is shown as text, whatever the student's code put into it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from html import escape
from typing import Any

from IPython.display import display

from bplab._core.printing import NO_MATHS, folded_hints
from bplab.grading._sheets.register import register


class Status(StrEnum):
    """The outcome of a check."""

    PASSED = "passed"
    FAILED = "not right yet"
    NOT_ATTEMPTED = "not attempted"
    TO_BE_MARKED = "to be marked when you hand it in"


_LOOKS = {
    Status.PASSED: ("✓", "#009E73"),
    Status.FAILED: ("✗", "#D55E00"),
    Status.NOT_ATTEMPTED: ("○", "#8C8C8C"),
    Status.TO_BE_MARKED: ("●", "#0072B2"),
}


def _box(text: str, colour: str, below: str = "") -> str:
    style = f"border-left:4px solid {colour};padding:0.3em 0.8em;white-space:pre-wrap"
    return f'<div {NO_MATHS} style="{style}">{escape(text)}{below}</div>'


def hint_advice(id: str) -> str:
    """The last line of a check that has not passed, in plain text."""
    return f'For a hint, run hint("{id}").'


@dataclass(frozen=True, repr=False)
class Feedback:
    """The result of `check`. It is true if the answer passed."""

    id: str
    status: Status
    message: str = ""

    @property
    def passed(self) -> bool:
        """Whether the answer is right."""
        return self.status is Status.PASSED

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return (
            f"{_LOOKS[self.status][0]} Exercise {self.id}: {self.status}.\n{self.message}".strip()
        )

    def _ipython_display_(self) -> None:
        # As a display, and not as the cell's result, which nbgrader would read as partial credit.
        data, metadata = self._repr_mimebundle_()
        display(data, metadata=metadata, raw=True)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        # The sidebar reads a student's progress from this metadata.
        data = {"text/plain": repr(self), "text/html": self._html()}
        return data, {"bplab": {"id": self.id, "passed": self.passed}}

    def _html(self) -> str:
        colour = _LOOKS[self.status][1]
        unsolved = self.status in (Status.FAILED, Status.NOT_ATTEMPTED)
        if not unsolved or self.id not in register():
            return _box(repr(self), colour)
        # The hints themselves take the place of the line that says how to get them.
        verdict = replace(self, message=self.message.removesuffix(hint_advice(self.id)))
        return _box(repr(verdict), colour, folded_hints(register()[self.id].hints))


@dataclass(frozen=True, repr=False)
class Hint:
    """One step of the hints for an exercise."""

    id: str
    step: int
    steps: int
    text: str

    def __repr__(self) -> str:
        text = f"Hint {self.step} of {self.steps} for exercise {self.id}: {self.text}"
        if self.step < self.steps:
            text += f'\nFor the next, run hint("{self.id}", {self.step + 1}).'
        return text

    def _repr_html_(self) -> str:
        return _box(repr(self), "#0072B2")
