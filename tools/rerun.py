"""Run a notebook, then each of its cells again, and list those that give another result.

python -m tools.rerun NOTEBOOK ...
"""

import os
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from tools.build_notebooks import WIDGET_VIEW


def _result(cell: Any) -> list[Any]:
    return [
        output.get("text")
        or output.get("evalue")
        or {kind: data for kind, data in output.get("data", {}).items() if kind != WIDGET_VIEW}
        for output in cell.outputs
    ]


def changed(path: Path) -> list[str]:
    """The first line of each such cell, with its error if it has one."""
    notebook = nbformat.read(path, as_version=4)
    first = [cell for cell in notebook.cells if cell.cell_type == "code"]
    # Backwards, so that no cell is rescued by running the one before it again.
    again = [nbformat.v4.new_code_cell(cell.source) for cell in reversed(first)]
    notebook.cells = first + again
    client = NotebookClient(
        notebook,
        timeout=600,
        allow_errors=True,
        coalesce_streams=True,
        store_widget_state=False,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": str(path.parent)}},
    )
    client.execute(env={**os.environ, "TQDM_DISABLE": "1"})
    found = []
    for before, after in zip(first, reversed(again), strict=True):
        errors = [f"{o.ename}: {o.evalue}" for o in before.outputs + after.outputs if "ename" in o]
        if errors or _result(before) != _result(after):
            found.append(" → ".join([before.source.partition("\n")[0], *errors[:1]]))
    return found


if __name__ == "__main__":
    lines = [f"{name}: {line}" for name in sys.argv[1:] for line in changed(Path(name))]
    print(*lines or ["Every cell gives its own result again."], sep="\n")
    sys.exit(bool(lines))
