"""Run a student's sheet in a kernel of its own, and collect what its checks found."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bplab._core import inputs
from bplab._core.folds import STRICT
from bplab.errors import InputError
from bplab.grading._checking.checks import QUESTIONS_FILE, RESULTS_FILE
from bplab.grading._checking.feedback import Feedback, Status
from bplab.grading._sheets.register import private_questions, register

_Place = str | os.PathLike[str]


@dataclass(frozen=True)
class Mark:
    """The marks of one sheet.

    Attributes
    ----------
    path : Path
        The notebook.
    results : dict of str to Status
        For each checked exercise of the sheet, the last result. A check that never ran counts as
        not attempted.
    problem : str
        Why the sheet could not be read, or not all of it be run; "" if it could.
    errors : int
        How many cells raised an error. The cells after them were still run.
    flags : list of str
        Why the score may mislead: the sheet has another's name, say, or is a copy of the solutions.
    feedback : dict of str to Feedback
        What the last check of each exercise said.
    outputs : dict of int to list
        The outputs of each code cell that ran, by its number from 1. Long ones are cut short.
    """

    path: Path
    results: dict[str, Status] = field(default_factory=dict)
    problem: str = ""
    errors: int = 0
    flags: list[str] = field(default_factory=list)
    feedback: dict[str, Feedback] = field(default_factory=dict, repr=False)
    outputs: dict[int, list[Any]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def score(self) -> int:
        """The number of exercises passed."""
        return sum(status is Status.PASSED for status in self.results.values())

    @property
    def remarks(self) -> str:
        """The problem and the flags, as one line."""
        return "; ".join(filter(None, [self.problem, *self.flags]))


def mark(
    path: _Place,
    *,
    timeout: float = 300,
    cell_timeout: float | None = None,
    exercises: Collection[str] | None = None,
    questions: _Place | None = None,
    files: Iterable[_Place] = (),
) -> Mark:
    """Run a sheet from top to bottom and score it. The file is only read.

    **This runs the sheet's code with your rights.** Stored outputs are ignored. The working folder
    is a temporary one, which keeps accidents away from your files but is no defence against intent.

    Parameters
    ----------
    path : path
        The notebook.
    timeout : float
        The seconds allowed for the whole sheet. What had passed by then still counts.
    cell_timeout : float, optional
        The seconds after which a cell is interrupted, and the next one runs. By default a fifth of
        `timeout`, and at least 10.
    exercises : list of str, optional
        Score only the exercises with these ids.
    questions : path, optional
        A Python file of private questions: see `bplab.grading.judges`.
    files : list of paths
        Files and folders to copy into the working folder, such as data.
    """
    # Only now: they take seconds to import, and every sheet imports this package.
    from bplab.grading._marking import running, submission

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a notebook, not {path!r}.")
    copied = _paths(files)
    path, timeout = Path(path), inputs.real(timeout, "timeout", above=True)
    cell_timeout = max(timeout / 5, 10) if cell_timeout is None else cell_timeout
    cell_timeout = inputs.real(cell_timeout, "cell_timeout", above=True)
    private = private_questions(questions)
    if isinstance(exercises, str):
        raise InputError(f"exercises must be a list of ids, as in [{exercises!r}].")
    if not isinstance(exercises, Iterable | None):
        raise InputError(f"exercises must be a list of ids, not {exercises!r}.")
    if unknown := [name for name in exercises or () if name not in register() | private]:
        raise InputError(f"Exercise {unknown[0]!r} has no automatic check.")
    try:
        sheet = submission.read(path, private)
    except OSError as error:
        return Mark(path, problem=f"cannot be read: {error.strerror}")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return Mark(path, problem="is not a notebook, or is corrupt")
    if not (ids := [name for name in sheet.ids if exercises is None or name in exercises]):
        why = "has none of the exercises set" if sheet.ids else "is not one of the exercise sheets"
        return Mark(path, problem=why, flags=sheet.flags)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log, work = Path(folder, "results.jsonl"), Path(folder, "work")
        work.mkdir()
        for file in copied:
            (shutil.copytree if file.is_dir() else shutil.copy)(file, work / file.resolve().name)
        run = running.run(sheet.cells, work, _environment(log, questions), timeout, cell_timeout)
        feedback = _read_log(log, ids)
    slow = (f"code cell {n} was stopped after {cell_timeout:g} s" for n in sorted(run.interrupted))
    problem = "; ".join(filter(None, [*slow, run.ending]))
    results = {name: found.status for name, found in feedback.items()}
    return Mark(path, results, problem, len(run.failed), sheet.flags, feedback, run.outputs)


def _paths(files: Iterable[_Place]) -> list[Path]:
    if not isinstance(files, str):
        with suppress(TypeError):
            return [Path(file) for file in files]
    raise InputError(f"files must be a list of paths, not {files!r}.")


def _environment(log: Path, questions: _Place | None) -> dict[str, str]:
    """The same for every way of marking. Sheets run side by side, so each has one thread."""
    env = {k: v for k, v in os.environ.items() if k not in ("NBGRADER_EXECUTION", "MPLBACKEND")}
    private = os.path.abspath(questions) if questions else ""
    env |= {RESULTS_FILE: str(log), QUESTIONS_FILE: private, STRICT: "1"}
    return env | {"OPENBLAS_NUM_THREADS": "1"}


def _read_log(log: Path, ids: list[str]) -> dict[str, Feedback]:
    feedback = {name: Feedback(name, Status.NOT_ATTEMPTED) for name in ids}
    for line in log.read_bytes().splitlines() if log.is_file() else []:
        with suppress(ValueError, TypeError):  # the last line may have been cut off
            name, status, *message = json.loads(line)
            if name in feedback:
                feedback[name] = Feedback(name, Status(status), "".join(message))
    return feedback
