"""Turn the source of a worked sheet into its two notebooks: the solutions, and the blank sheet.

In the source:

- `## Exercise 1.3: title` opens an exercise.
- Code between `### BEGIN SOLUTION` and `### END SOLUTION` is the answer.
- A cell that is just `check("1.3", name)` checks it. The hints of that check go under
  the exercise's statement, folded.
- From `**Solution.**` to the next exercise, all cells are the worked solution.
"""

import copy
import re
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell

from bplab.grading._checks import register
from bplab.grading._feedback import folded_hints

REGION = re.compile(r"^( *)### BEGIN SOLUTION\n(.*?)^ *### END SOLUTION$", re.MULTILINE | re.DOTALL)
CHECK = re.compile(r'check\("(\d+\.\d+)", (\w+)\)')
EXERCISE = re.compile(r"## Exercise (\d+\.\d+): ")
SOLUTION = "**Solution.**"


def prepare(notebook: Any) -> None:
    """Give exercises and solutions cells of their own, and add hints and nbgrader's metadata."""
    cells = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cells.append(cell)
        else:
            parts = re.split(rf"\n\n(?=## |{re.escape(SOLUTION)})", cell.source)
            cells += [new_markdown_cell(part.strip()) for part in parts]
    name, checked = "", False
    for cell in cells:
        if opening := EXERCISE.match(cell.source):
            name, checked = opening[1].replace(".", "-"), False
            if judge := register().get(opening[1]):
                cell.source += f"\n\n{folded_hints(judge.hints)}"
        elif REGION.search(cell.source):
            _nbgrader(cell, f"answer-{name}", solution=True)
        elif CHECK.fullmatch(cell.source):
            _nbgrader(cell, f"check-{name}", grade=True, locked=True, points=1)
            checked = True
        elif cell.source.startswith(SOLUTION) and not checked:
            _nbgrader(cell, f"written-{name}", solution=True, grade=True, points=0)
    notebook.cells = cells


def blank(solutions: Any) -> Any:
    """The student's sheet, from the prepared solutions."""
    sheet, cells, hidden = copy.deepcopy(solutions), [], False
    names = dict(CHECK.findall("\n".join(cell.source for cell in sheet.cells)))
    for cell in sheet.cells:
        if opening := EXERCISE.match(cell.source):
            name, hidden = names.get(opening[1], ""), False
        if cell.source.startswith(SOLUTION):
            hidden = True
            if "nbgrader" in cell.metadata:
                written = new_markdown_cell("*Your answer here.*", metadata=cell.metadata)
                cells += [new_code_cell("# Your working, if you need any"), written]
        elif not hidden:
            while region := REGION.search(cell.source):
                stub = (
                    f"{region[1]}...  # your code" if region[1] else f"{name} = ...  # your answer"
                )
                cell.source = cell.source[: region.start()] + stub + cell.source[region.end() :]
            cells.append(cell)
    cells[0].source = cells[0].source.replace("# Solutions", "# Exercises", 1)
    sheet.cells = cells
    return sheet


def _nbgrader(cell: Any, name: str, **flags: Any) -> None:
    plain = {"grade": False, "locked": False, "solution": False, "task": False}
    cell.metadata["nbgrader"] = {"schema_version": 3, "grade_id": name} | plain | flags
