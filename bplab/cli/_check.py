"""Run exercise sheets and score them.

This runs the code in the notebooks, with your rights. The exit status is 1 if some of a sheet could
not be run, or if it is flagged: as one under another's name is, or a copy of the solutions.
"""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bplab._lab import course_folder
from bplab.cli import _exercises, _marksheets
from bplab.cli._files import new_file, printable
from bplab.course import CHAPTERS
from bplab.errors import InputError

if TYPE_CHECKING:
    from bplab.grading import Mark


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "notebooks", nargs="+", type=Path, metavar="NOTEBOOK", help="a sheet, or a folder to search"
    )
    parser.add_argument(
        "--timeout", type=float, default=300, metavar="SECONDS", help="for each sheet (default 300)"
    )
    add = parser.add_argument
    add("--cell-timeout", type=float, metavar="SECONDS", help="for each cell (default a fifth)")
    add("--exercises", metavar="IDS", help='score only these, as in "3.1-3.4,3.7"')
    add("--questions", type=Path, metavar="FILE", help="your private judges")
    add("--data", type=Path, action="append", default=[], metavar="FILE", help="that sheets read")
    add("--jobs", type=int, metavar="N", help="sheets at once (default: the cores, at most 4)")
    add("--csv", type=Path, metavar="FILE", help="write a row for each notebook")
    add("--gradebook", type=Path, metavar="FILE", help="write a row of points for each student")
    add("--feedback", type=Path, metavar="DIR", help="write what the checks said to each student")
    add("--force", action="store_true", help="replace those files if they exist")


def run(options: argparse.Namespace) -> int:
    """Mark the sheets, and write the files that were asked for."""
    paths = [path for given in options.notebooks for path in _sheets(given)]
    _vet(options)
    chosen = _checked(options.exercises, options.questions) if options.exercises else None
    marks = _mark_all(paths, chosen, options)
    if options.csv:
        _marksheets.by_notebook(marks, options.csv)
    if options.gradebook:
        students = _marksheets.students(marks, options.notebooks)
        _marksheets.by_student(students, chosen or [], options.gradebook)
    if options.feedback:
        _marksheets.feedback(_marksheets.students(marks, options.notebooks), options.feedback)
    return int(any(result.remarks for result in marks))


def _vet(options: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after the marking."""
    tables = [*filter(None, [options.csv, options.gradebook])]
    for table in tables:
        new_file(table, options.force and table.suffix not in (".ipynb", ".py"))
    if len({table.resolve() for table in tables}) < len(tables):
        raise InputError("--csv and --gradebook need a file each.")
    if options.feedback and not (options.force and options.feedback.is_dir()):
        new_file(options.feedback, force=False)
    if missing := [file for file in options.data if not file.exists()]:
        raise InputError(f"There is no {missing[0]}.")
    if options.jobs is not None and options.jobs < 1:
        raise InputError("--jobs must be at least 1.")


def _checked(text: str, questions: Path | None) -> list[str]:
    """The exercises in a list that have a check. A course plan names written ones too."""
    from bplab._lab import assigning
    from bplab.grading import judges_by_id

    judges = judges_by_id(questions)
    sheets = (course_folder.originals() / c.files["solutions"] for c in CHAPTERS if c.has_sheet)
    known = [name for s in sheets for name in assigning.ids(assigning.read_worked(s, judges))]
    chosen = _exercises.listed(text, [*known, *(name for name in judges if name not in known)])
    if written := [name for name in chosen if name not in judges]:
        if written == chosen:
            raise InputError(f"None of {', '.join(chosen)} has an automatic check.")
        print(f"For you to mark by hand: {', '.join(written)}")
    return [name for name in chosen if name not in written]


def _mark_all(
    paths: list[Path], chosen: list[str] | None, options: argparse.Namespace
) -> list["Mark"]:
    """Mark several sheets at once, and print a line for each, in order."""
    from tqdm import tqdm

    from bplab.grading import mark

    one = partial(
        mark,
        timeout=options.timeout,
        cell_timeout=options.cell_timeout,
        exercises=chosen,
        questions=options.questions,
        files=options.data,
    )
    marks, pool = [], ThreadPoolExecutor(options.jobs or min(os.cpu_count() or 1, 4))
    try:
        bar = tqdm(pool.map(one, paths), total=len(paths), unit="sheet", leave=False, disable=None)
        for result in bar:
            result.outputs.clear()  # a class's worth could fill the memory
            marks.append(result)
            bar.write(printable(f"{result.path}: {_describe(result)}".replace("\n", " ")))
    finally:
        pool.shutdown(cancel_futures=True)
    return marks


def _sheets(given: Path) -> list[Path]:
    if not given.is_dir():
        return [given]
    found = sorted(
        p
        for p in given.rglob("*.ipynb")
        if not any(part.startswith(".") for part in p.relative_to(given).parts)
    )
    if not found:
        raise InputError(f"There is no notebook in {given}.")
    return found


def _describe(result: "Mark") -> str:
    from bplab.grading import Status

    parts = [f"{result.score}/{len(result.results)}"] if result.results else []
    for status in dict.fromkeys(result.results.values()):
        if status is not Status.PASSED:
            names = (name for name, found in result.results.items() if found is status)
            parts.append(f"{status}: {', '.join(names)}")
    if result.errors:
        parts.append(f"cells with errors: {result.errors}")
    return "; ".join([*parts, *filter(None, [result.remarks])])
