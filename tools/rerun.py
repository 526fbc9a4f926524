"""A plugin for pytest: after nbval has run a notebook, run each cell again in the same kernel.

A student does that all the time, and a cell must then give its own result. The cells go backwards,
so that none is rescued by running the one before it again.
"""

from collections import defaultdict
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest
from nbformat import NotebookNode
from nbval.plugin import IPyNbCell, IPyNbFile

from tools import shared_runs


def _pictures(cell: IPyNbCell) -> list[Any]:
    return [output.get("data", {}).get("image/png") for output in cell.test_outputs]


class _Again(IPyNbCell):  # type: ignore[misc]
    first: IPyNbCell
    cell: NotebookNode
    options: dict[str, bool]

    def runtest(self) -> None:
        if self.first.test_outputs is not None and self.cell.execution_count:
            # The first run is the standard, since other versions need not give the stored outputs.
            self.cell = NotebookNode(self.cell, outputs=self.first.test_outputs)
            self.options = defaultdict(bool, self.options, check=True)
        super().runtest()
        # nbval leaves out pictures, which differ between machines. On one machine they must not.
        if self.first.test_outputs is not None and _pictures(self) != _pictures(self.first):
            self.raise_cell_error("Its picture differs from that of its first run")


@pytest.hookimpl(trylast=True)
def pytest_runtest_setup(item: Any) -> None:
    """Before a chapter's first cell, let its two runs share their costly calls."""
    is_first = type(item) is IPyNbCell and item.cell_num == 0
    if is_first and item.path.parent == Path(__file__).resolve().parent.parent / "notebooks":
        item.parent.kernel.execute_cell_input(shared_runs.INSTALL)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Generator[None, Any, Any]:
    """Add the second run to a notebook's tests."""
    report = yield
    if isinstance(collector, IPyNbFile) and report.passed:
        for first in report.result[::-1]:
            same = {name: getattr(first, name) for name in ("cell_num", "cell", "options")}
            again = _Again.from_parent(collector, name=f"{first.name} again", **same)
            again.first = first
            report.result.append(again)
    return report
