"""Make nbgrader mark bplab's sheets just as `bplab check` does.

In the course's nbgrader_config.py::

    from bplab.grading.nbgrader import configure
    configure(get_config())

Notebooks that hold none of bplab's checks are marked as nbgrader always marks them.
"""

from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from nbgrader.api import Gradebook
from nbgrader.converters import Autograde
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import ClearOutput, Execute, NbGraderPreprocessor
from traitlets import Float
from traitlets.config.loader import LazyConfigValue

from bplab._lab import sheets
from bplab.grading._checking.feedback import Feedback, Status
from bplab.grading._marking.marks import Mark, mark
from bplab.grading._sheets.register import PRIVATE_ID, judges_by_id

__all__ = ["configure"]

_MARKED = "marked_by_bplab"


def configure(config: Any, *, timeout: float = 300, cell_timeout: float | None = None) -> None:
    """Put bplab's marker among the steps of `nbgrader autograde`, with the limits of `mark`."""
    steps = config.Autograde
    before, running = (_so_far(steps, f"{s}_preprocessors") for s in ("sanitize", "autograde"))
    # Ours comes first, to see the cells as the student left them, and so must clear the outputs.
    steps.sanitize_preprocessors = [
        BplabMarker,
        *(s for s in before if s not in (ClearOutput, BplabMarker)),
    ]
    steps.autograde_preprocessors = [ExecuteOthers if step is Execute else step for step in running]
    config.BplabMarker.timeout, config.BplabMarker.cell_timeout = timeout, cell_timeout


def _so_far(steps: Any, name: str) -> list[Any]:
    """One of nbgrader's lists of steps, which the lines before ours may have set or added to."""
    found, usual = steps.get(name, LazyConfigValue()), getattr(Autograde, name).default()
    return found.get_value(usual) if isinstance(found, LazyConfigValue) else found


class BplabMarker(NbGraderPreprocessor):  # type: ignore[misc]
    """Run a submission, and give each check's cell the output that earns its mark."""

    timeout = Float(300).tag(config=True)
    cell_timeout = Float(None, allow_none=True).tag(config=True)

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        nb, resources = ClearOutput().preprocess(nb, resources)
        about, course = resources["nbgrader"], CourseDirectory(parent=self)
        with Gradebook(about["db_url"]) as book:
            source = book.find_notebook(about["notebook"], about["assignment"])
            known = {cell.name for cell in source.source_cells}
        questions = Path(course.root, "questions", f"{about['assignment']}.py")
        judges = judges_by_id(questions if questions.is_file() else None)
        checks = {name: f"check-{name}".replace(".", "-") for name in judges}
        checks = {name: label for name, label in checks.items() if label in known}
        nb.metadata[_MARKED] = bool(checks)
        if checks:
            given = Path(course.format_path(course.source_directory, ".", about["assignment"]))
            result = mark(
                Path(resources["metadata"]["path"], f"{about['notebook']}.ipynb"),
                timeout=self.timeout,
                cell_timeout=self.cell_timeout,
                exercises=checks,
                questions=questions if any(map(PRIVATE_ID.fullmatch, checks)) else None,
                files=[file for file in given.glob("[!.]*") if file.suffix != ".ipynb"],
            )
            if result.remarks:
                self.log.warning("%s: %s", result.path, result.remarks)
            _write_in(nb, result, checks, known)
        return nb, resources


def _write_in(nb: Any, result: Mark, checks: dict[str, str], known: set[str]) -> None:
    """Put a marking into the notebook, whose cells the student may have moved, copied or lost."""
    for number, cell in enumerate((cell for cell in nb.cells if cell.cell_type == "code"), 1):
        cell.outputs = result.outputs.get(number, [])
    labelled = {}
    for cell in nb.cells:
        label = cell.metadata.get("nbgrader", {}).get("grade_id")
        misplaced = label in checks.values() and cell.cell_type != "code"
        if label not in known or label in labelled or misplaced:
            cell.metadata.pop("nbgrader", None)
        else:
            labelled[label] = cell
    for name, label in checks.items():
        if (cell := labelled.get(label)) is None:
            nb.cells.append(cell := new_code_cell())
        sheets.label(cell, label, grade=True, locked=True, points=1)
        feedback = result.feedback.get(name, Feedback(name, Status.NOT_ATTEMPTED))
        said = repr(feedback)
        cell.outputs = [
            new_output("stream", name="stdout", text=said)
            if feedback.passed
            else new_output("error", ename="AssertionError", evalue=said, traceback=[said])
        ]
    if result.remarks:
        nb.cells.insert(0, new_markdown_cell(f"**Remarks on this notebook:** {result.remarks}."))


class ExecuteOthers(Execute):  # type: ignore[misc]
    """Run only the notebooks that `BplabMarker` did not."""

    def preprocess(self, nb: Any, resources: Any = None, km: Any = None) -> tuple[Any, Any]:
        if nb.metadata.pop(_MARKED, False):
            return nb, resources
        return super().preprocess(nb, resources, km)
