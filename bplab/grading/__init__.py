"""Checks of the exercises, with hints, and the marking of whole sheets."""

from bplab.grading._checking.checks import check, hint
from bplab.grading._checking.feedback import Feedback, Hint, Status
from bplab.grading._marking.marks import Mark, mark
from bplab.grading._sheets.register import exercise_ids, judges_by_id

__all__ = [
    "Feedback",
    "Hint",
    "Mark",
    "Status",
    "check",
    "exercise_ids",
    "hint",
    "judges_by_id",
    "mark",
]
