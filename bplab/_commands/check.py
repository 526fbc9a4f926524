"""Run exercise sheets and score them.

This runs the code in the notebooks, with your rights. The exit status is 1 if a sheet could not be
run to its end.
"""

import argparse
import csv
from pathlib import Path
from typing import TYPE_CHECKING

from bplab._commands import new_file, printable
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
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the marks to a file")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def run(options: argparse.Namespace) -> int:
    """Mark the sheets one after another."""
    from bplab.grading import mark

    paths = [path for given in options.notebooks for path in _sheets(given)]
    if options.csv:
        new_file(options.csv, options.force and options.csv.suffix != ".ipynb")
    marks = []
    for path in paths:
        marks.append(result := mark(path, timeout=options.timeout))
        print(printable(f"{path}: {_describe(result)}".replace("\n", " ")), flush=True)
    if options.csv:
        _write(marks, options.csv)
    return int(any(result.problem for result in marks))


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
    parts = [f"{result.score}/{len(result.results)}"] if result.results else []
    for status in dict.fromkeys(result.results.values()):
        if status != "passed":
            names = (name for name, found in result.results.items() if found is status)
            parts.append(f"{status}: {', '.join(names)}")
    if result.errors:
        parts.append(f"cells with errors: {result.errors}")
    return "; ".join([*parts, *filter(None, [result.problem])])


def _write(marks: list["Mark"], path: Path) -> None:
    ids = sorted({name for result in marks for name in result.results})
    # The byte-order mark tells a spreadsheet that the names are in UTF-8.
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(
            [
                "notebook",
                "score",
                "out of",
                "problem",
                "cells with errors",
                *(f"exercise {i}" for i in ids),
            ]
        )
        for result in marks:
            row = [_inert(str(result.path)), result.score, len(result.results), result.problem]
            writer.writerow(
                [*row, result.errors] + [str(result.results.get(name, "")) for name in ids]
            )


def _inert(name: str) -> str:
    """A name that no spreadsheet will take for a formula, even if it splits at semicolons."""
    pieces = printable(name).replace("\n", "\\n").split(";")
    risky = tuple("=+-@＝＋－＠")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(risky) else p for p in pieces)
