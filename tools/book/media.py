"""A stored notebook as it should read where no cell can be run: on the web, or in print.

The passages that tell a reader how to work JupyterLab are listed in media.toml, each with what
stands in its place. A sheet also loses its spaces for answers, and nbgrader's markers.
"""

import re
import tomllib
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, Literal

import nbformat
from nbformat import NotebookNode

from bplab._lab import sheets

Medium = Literal["web", "print"]

_ROOT = Path(__file__).resolve().parents[2]
_PASSAGES = Path(__file__).with_suffix(".toml")
_MARKER = re.compile(r"(?m)^ *### (?:BEGIN|END) SOLUTION$\n?")
_BARE_ANSWER = re.compile(r"(?m)^\w+ = \.\.\.  # your answer$\n?")


def read(name: str, medium: Medium) -> NotebookNode:
    """The notebook of this name, such as "notebooks/00_galton_watson.ipynb", for the medium."""
    notebook = nbformat.read(_ROOT / name, as_version=4)
    for passage in tomllib.loads(_PASSAGES.read_text(encoding="utf-8"))["passages"]:
        if fnmatch(name, passage["in"]):
            _replace(notebook, name, passage, medium)
    if name.startswith("exercises/"):
        notebook.cells = [cell for cell in notebook.cells if not _awaits_an_answer(cell)]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.source = _BARE_ANSWER.sub("", _MARKER.sub("", cell.source)).rstrip()
    notebook.cells = [cell for cell in notebook.cells if cell.source]
    return notebook


def _awaits_an_answer(cell: Any) -> bool:
    return cell.source in (sheets.WORKING, sheets.YOUR_ANSWER) or bool(sheets.is_check(cell.source))


def _replace(notebook: Any, name: str, passage: dict[str, Any], medium: Medium) -> None:
    """Put the medium's words in the place of a passage, in which " … " stands for any text."""
    pattern = re.compile(".*?".join(map(re.escape, passage["text"].split(" … "))), re.DOTALL)
    words = passage.get(medium, passage.get("both"))
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (found := pattern.search(cell.source)):
            if words is not None:
                cell.source = cell.source[: found.start()] + words + cell.source[found.end() :]
            return
    if not passage.get("optional"):
        raise ValueError(f"{name} no longer has this passage of media.toml: {passage['text']!r}")
