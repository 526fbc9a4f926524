"""A release's solutions score full marks with today's marker, and its blank sheets none."""

import re

import nbformat
import pytest
from releases import notebooks

from bplab.grading import Status, mark


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "status"), [("solutions", Status.PASSED), ("exercises", Status.NOT_ATTEMPTED)]
)
def test_its_sheets_run_and_score(released, folder, status):
    for path in notebooks(released, folder):
        cells = nbformat.read(path, as_version=4).cells
        graded = [cell for cell in cells if cell.metadata.get("nbgrader", {}).get("points")]
        ids = [re.match(r'check\("(.*?)"', cell.source)[1] for cell in graded]
        assert ids, path.name
        result = mark(path)
        assert (result.problem, result.errors) == ("", 0), path.name
        assert result.results == dict.fromkeys(ids, status), path.name
