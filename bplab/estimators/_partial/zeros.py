"""Which zeros of the detected counts belong to the epidemic, and so count towards a variance.

Steps from 0 to 0 would dilute γ̂². The paper counts them, since a live epidemic can go unseen for a
while. So do we, except after the last case and in a long run.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core.notes import Note, Remark
from bplab._core.types import Floats, Mask
from bplab.estimators._one_type.steps import Steps

_LONGEST_UNSEEN = 5  # zeros in a row. In the paper's settings few live epidemics have more.


@dataclass(frozen=True)
class ZerosLeftOut(Remark):
    """So many of the steps do not count towards the variance."""

    left_out: int
    steps: int
    longest_kept: int = _LONGEST_UNSEEN
    text = (
        "Left out of the variance, as time without an epidemic: {left_out} of the {steps} steps, "
        "from zeros at the end or in a run of more than {longest_kept}."
    )


class ZerosAtStart(Remark):
    """The series begins before its first detected case."""

    text = (
        "The zeros at the start count as times at which every case was missed. If the epidemic "
        "had not begun, start the series at its first case, as the calibrated interval does."
    )


def during_epidemic(y: Floats) -> Steps:
    """All steps but those from the zeros at the end, or from a long run of zeros."""
    empty = y == 0
    counted = np.ones(y[..., 1:].shape, dtype=bool)
    # Most series have too few zeros to need the search.
    some = empty[..., -1] | (np.count_nonzero(empty, axis=-1) > _LONGEST_UNSEEN)
    counted[some] = ~_in_long_or_last_run(empty[some])[:, :-1]
    return Steps(y[..., :-1], y[..., 1:] * counted, counted)


def since_first_case(y: Floats) -> Steps:
    """All steps from the first detected case on."""
    begun = np.logical_or.accumulate(y[..., :-1] > 0, axis=-1)
    return Steps(y[..., :-1], y[..., 1:] * begun, begun)


def with_cases(y: Floats) -> Steps:
    """The steps of the epidemic from its first case on, without those from 0 to 0."""
    steps = during_epidemic(y)
    return steps.where(since_first_case(y).counted & (steps.before + steps.after > 0))


def remarks(steps: Steps) -> tuple[Note, ...]:
    """What to say of the zeros of one series. Nothing is said of a batch."""
    if steps.counted.ndim > 1:
        return ()
    left_out = int(np.count_nonzero(~steps.counted))
    return (
        ZerosLeftOut(left_out, steps.counted.size, where=left_out > 0),
        ZerosAtStart(where=steps.before[0] == 0),
    )


def _in_long_or_last_run(empty: Mask) -> Mask:
    times = np.arange(empty.shape[1])
    last_case = np.maximum.accumulate(np.where(empty, -1, times), axis=1)
    next_case = np.minimum.accumulate(np.where(empty, np.inf, times)[:, ::-1], axis=1)[:, ::-1]
    return next_case - last_case - 1 > _LONGEST_UNSEEN
