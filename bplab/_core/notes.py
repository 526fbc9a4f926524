"""Caveats about a result, held as data until somebody reads them.

Each caveat is a class, and its values are the fields. Code asks whether one applies with `found`.
Its sentence is written only by `str`.

>>> @dataclass(frozen=True)
... class FewSteps(Doubt):
...     steps: int
...     text = "With {steps} steps the interval may be too short."
>>> notes = [FewSteps(4)]
>>> found(notes, FewSteps).steps, str(notes[0])
(4, 'With 4 steps the interval may be too short.')
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

import numpy as np

from bplab._core.types import Values


@dataclass(frozen=True)
class Note:
    """One caveat. `str` gives its sentence.

    A subclass sets `text`, in which braces stand for its fields, or else defines `__str__`.

    Attributes
    ----------
    where : bool or ndarray
        The series of a batch to which it applies.
    """

    text: ClassVar[str]
    where: Values = field(default=True, kw_only=True, compare=False, repr=False)

    @property
    def code(self) -> str:
        """Its name, which stays the same if the sentence is reworded."""
        return type(self).__name__

    def __str__(self) -> str:
        return self.text.format_map(vars(self))


class Remark(Note):
    """How the data were read, or what the estimate means."""


class Doubt(Note):
    """Evidence that even the calibrated interval may cover too rarely."""


class Premise(Note):
    """An assumption that the counts cannot check. It is printed if there is no doubt."""


@dataclass(frozen=True)
class Given(Remark):
    """A remark in a caller's own words."""

    words: str
    text = "{words}"


@dataclass(frozen=True)
class OnBoundary(Remark):
    """These parameters are estimated at an end of their range."""

    names: tuple[str, ...]

    def __str__(self) -> str:
        if np.size(self.where) > 1:
            return f"{np.count_nonzero(self.where):,} have an estimate on the boundary."
        return f"On the boundary: {', '.join(self.names)}. The intervals are only a rough guide."


class LeadingZeros(Remark):
    """The first cases have no parents in the series."""

    text = (
        "The series begins with zeros, and the first cases have no parents in it. Start it at its "
        "first case."
    )


class NotConverged(Doubt):
    """The iterations ran out before the estimates had settled."""

    text = "The fit did not settle, so its figures are rough. The counts may not suit the model."


Kind = TypeVar("Kind", bound=Note)


def applying(notes: Iterable[Note]) -> tuple[Note, ...]:
    """The notes that apply to at least one series."""
    return tuple(note for note in notes if np.any(note.where))


def found(notes: Iterable[Note], kind: type[Kind]) -> Kind | None:
    """The first note of this class, if there is one."""
    return next((note for note in notes if isinstance(note, kind)), None)


def flagged(notes: Iterable[Note], kind: type[Note] = Doubt) -> Values:
    """For each series, whether a note of this class applies to it."""
    flags = [note.where for note in notes if isinstance(note, kind)]
    return np.any(np.broadcast_arrays(False, *flags), axis=0)


def in_own_words(notes: Iterable[Note], remark: str) -> tuple[Note, ...]:
    """The notes, with a caller's remark in place of the library's. It may be empty."""
    others = (note for note in notes if not isinstance(note, Remark))
    return (Given(remark), *others) if remark else tuple(others)


def sentences(notes: Iterable[Note], kind: type[Note] = Note) -> list[str]:
    """The notes of this class, in words."""
    return [str(note) for note in notes if isinstance(note, kind)]
