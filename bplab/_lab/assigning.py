"""Make what a lecturer hands out from a worked sheet: a blank one, or a source for nbgrader."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import nbformat
from nbformat.v4 import new_code_cell

from bplab._lab import course_folder, sheets
from bplab.errors import InputError

if TYPE_CHECKING:
    from bplab.grading.judges import Judge

_COURSE_LINK = re.compile(r"\[([^]]*)\]\(\.\./(?:notebooks|exercises)/[^)]*\)")
# nbgrader hides this from students and puts it back for marking, so that `check` is ours.
_OUR_CHECK = "### BEGIN HIDDEN TESTS\nfrom bplab import check\n### END HIDDEN TESTS\n"


def read_worked(path: Path, judges: Mapping[str, "Judge"]) -> Any:
    """A worked sheet, of the course or of a lecturer's own."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise InputError(f"{path} is not a notebook, or is corrupt.") from None
    if "sheet" not in notebook.metadata.get("bplab", {}):
        sheets.prepare(notebook, judges)
    if len(names := ids(notebook)) != len(set(names)) or not names:
        raise InputError(f'{path} needs a heading such as "## Exercise exam.1" for each id, once.')
    for name, given, _ in sheets.exercises(notebook.cells):
        for cell in given:
            _vet(cell, name, judges, path)
        checked = any(sheets.CHECK.fullmatch(cell.source) for cell in given)
        if checked and not any(sheets.REGION.search(cell.source) for cell in given):
            raise InputError(f"In {path}, {name} has no answer marked by ### BEGIN SOLUTION.")
    return notebook


def _vet(cell: Any, name: str, judges: Mapping[str, "Judge"], path: Path) -> None:
    """Refuse a cell that would hand out an answer, or could not be marked."""
    rest = sheets.REGION.sub("", cell.source)
    if re.search(r"(?i)(BEGIN|END) SOLUTION|\*\*(Solution|Marking scheme)\W*\*\*", rest):
        raise InputError(
            f"In {path}, {name or 'the opening'} has a solution that would not be cut out. Put "
            "code between the lines ### BEGIN SOLUTION and ### END SOLUTION, and start a "
            f"paragraph with {sheets.SOLUTION} before any scheme."
        )
    if cell.cell_type != "code":
        return
    for asked in re.findall(r"""(?m)^check\(["'](.*?)["']""", rest):
        if asked != name or not sheets.CHECK.fullmatch(cell.source):
            raise InputError(
                f'In {path}, check("{asked}", name) must have a cell of its own, under the '
                f'heading "## Exercise {asked}".'
            )
        if asked not in judges:
            raise InputError(f"{asked} has no judge. Name the file that has it with --questions.")


def ids(notebook: Any) -> list[str]:
    """The ids of all of a sheet's exercises, the written ones too."""
    return [name for name, _, _ in sheets.exercises(notebook.cells) if name]


def choose(notebook: Any, chosen: Collection[str]) -> None:
    """Keep only these exercises, and the earlier ones whose cells they build on."""
    kept: list[Any] = []
    needed: set[str] = set()
    for name, given, worked in reversed(list(sheets.exercises(notebook.cells))):
        code = "\n".join(cell.source for cell in given if cell.cell_type == "code")
        if name in chosen or not name:
            kept = [*given, *worked, *kept]
        elif _defined(code) & needed:
            given[0].source += "\n\n*This exercise is not marked. A later one builds on it.*"
            for cell in given:
                if sheets.CHECK.fullmatch(cell.source):
                    del cell.metadata["nbgrader"]
            kept = [*given, *kept]
        else:
            continue
        needed = (needed | set(re.findall(r"(?<![\w.])\w+", code))) - _defined(code)
    notebook.cells = kept
    notebook.metadata.setdefault("bplab", {})["exercises"] = list(chosen)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":  # the folder that it lands in has no course around it
            cell.source = _COURSE_LINK.sub(r"\1", course_folder.unlinked(cell.source))


def _defined(code: str) -> set[str]:
    """The names that a cell's unindented lines define."""
    heads = re.findall(r"(?m)^def (\w+)|^([\w, ]+?) = ", code)
    return {name for head in heads for name in re.findall(r"\w+", " ".join(head))}


def for_nbgrader(notebook: Any) -> Any:
    """The source from which nbgrader generates the students' copy, with the schemes' points."""
    cells = []
    for name, given, worked in sheets.exercises(notebook.cells):
        answer = sheets.answer_name(given)
        for cell in given:
            if cell.cell_type == "markdown":
                cell.source = cell.source.replace("the `...`", "`raise NotImplementedError()`")
            elif cell.metadata.get("nbgrader", {}).get("grade"):
                cell.source = _OUR_CHECK + cell.source
            else:
                cell.source = re.sub(r"(?m)^(?=### BEGIN)", f"# Call it {answer}.\n", cell.source)
        cells += given
        if worked and "nbgrader" in worked[0].metadata:
            # nbgrader replaces all of this one cell, and would hand out any other.
            points = sheets.marks(worked)
            worked[0].source = "\n\n".join(map(_as_markdown, worked))
            worked[0].pop("attachments", None)
            sheets.label(worked[0], f"written-{name}", solution=True, grade=True, points=points)
            cells += [new_code_cell("# Your working, if you need any"), worked[0]]
    cells[0].source = cells[0].source.replace("# Solutions", "# Exercises", 1)
    notebook.cells = cells
    return notebook


def _as_markdown(cell: Any) -> str:
    text = re.sub(r"(?m)^.*(BEGIN|END) SOLUTION.*$", "", cell.source)
    return f"```python\n{text}\n```" if cell.cell_type == "code" else text
