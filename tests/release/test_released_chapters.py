"""The chapters that students saved from a release run on today's library, with all their checks."""

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook
from releases import notebooks
from support import ROOT

from tools import build_notebooks as build
from tools.audit.checks import failures

pytestmark = pytest.mark.slow

# An explorer does not raise bplab's errors: it shows them in place of its picture.
LAST_CELL = f"""
import gc, bplab.widgets
assert bplab.__file__ == {str(ROOT / "bplab/__init__.py")!r}
said = [each.readout for each in gc.get_objects() if type(each) is bplab.widgets.Explorer]
assert not any(sentence.startswith("Nothing to draw") for sentence in said), said
"""
WRONG_FORMULA = """
from bplab import verify
with verify.folded("So."):
    verify.equal("one", 1, 2)
"""
BLANK_EXPLORER = """
from bplab import offspring, widgets
@widgets.explorer("A law.", mean=widgets.Slider("mean", 0, 2, 1, 1))
def law(axes, rng, mean):
    return str(offspring.Poisson(-mean))
law()
"""


def run(notebook, folder):
    notebook.cells.append(new_code_cell(LAST_CELL))
    build.execute(notebook, folder)


def test_its_chapters_run_on_todays_library(released, tmp_path):
    for path in notebooks(released, "notebooks"):
        print(path.name)  # for the report of a failure
        run(nbformat.read(path, as_version=4), tmp_path)


@pytest.mark.parametrize(
    ("code", "said"),
    [(WRONG_FORMULA, "1 ≠ 2"), (BLANK_EXPLORER, "mean must be at least 0")],
    ids=["folded check", "explorer"],
)
def test_a_failure_that_does_not_stop_a_student_is_noticed(code, said, tmp_path, monkeypatch):
    monkeypatch.delenv("BPLAB_STRICT")
    with pytest.raises(CellExecutionError, match=said):
        run(new_notebook(cells=[new_code_cell(code)]), tmp_path)


def test_the_audit_notices_a_folded_check_too(tmp_path, monkeypatch):
    monkeypatch.delenv("BPLAB_STRICT")
    nbformat.write(new_notebook(cells=[new_code_cell(WRONG_FORMULA)]), tmp_path / "wrong.ipynb")
    assert failures(tmp_path / "wrong.ipynb") == ["AssertionError: ✗ one: 1 ≠ 2"]
