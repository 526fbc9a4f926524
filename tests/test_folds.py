"""A folded block never stops a student's kernel. Everywhere else a failure raises."""

import os
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from experimenting import live_kernel, words
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook
from support import ROOT

from bplab import verify
from bplab._core.folds import STRICT
from tools import build_notebooks as build
from tools.audit import checks

RIGHT = 'verify.equal("a geometric sum", sum(0.5**k for k in range(60)), 1 / (1 - 0.5))'
WRONG = RIGHT.replace("1 - 0.5", "1 + 0.5")
QUOTED = 'verify.rounds_to("the mean", 1.8, "1.5")'
ASSUMED = 'verify.assumes("m > 1, and here m = 0.9", False)'
DIFFER = "≠ The text quotes figures for the original settings, and yours differ."


def fold(*lines):
    body = "".join(f"\n    {line}" for line in lines)
    return f'from bplab import verify\nwith verify.folded("All is well."):{body}'


@pytest.fixture(scope="module")
def run():
    with live_kernel() as run:
        yield run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "line"),
    [
        ([RIGHT], "✓ All is well."),
        ([WRONG, RIGHT], "✗ A check of theory does not hold here: a geometric sum."),
        ([QUOTED, WRONG], "✗ A check of theory does not hold here: a geometric sum."),
        ([QUOTED], DIFFER),
        (
            [QUOTED, RIGHT],
            f"{DIFFER} The checks of theory hold.",
        ),
        (
            [f"with verify.quoted(): {WRONG}"],
            DIFFER,
        ),
        (
            [ASSUMED, WRONG],
            "○ Your settings are in another regime. This theory needs m > 1, and here m = 0.9.",
        ),
        ([WRONG, ASSUMED], "✗ A check of theory does not hold here: a geometric sum."),
        ([RIGHT, "1 / 0"], "✗ These checks could not be completed: their code raised an error."),
        (
            [RIGHT, "assert False"],
            "✗ These checks could not be completed: their code raised an error.",
        ),
        (
            [QUOTED, "absent"],
            "✗ These checks could not be completed: they need a cell that has not run.",
        ),
        (["pass"], "✗ These checks could not be completed: their code raised an error."),
    ],
)
def test_a_student_sees_one_line_and_no_error(run, lines, line):
    (output,) = run(fold(*lines))
    assert words([output]) == line


@pytest.mark.slow
def test_the_detail_is_a_click_away(run):
    (output,) = run(fold(WRONG, QUOTED, RIGHT))
    summary, _, detail = output.data["text/html"].partition("</summary>")
    assert "0.6666" in detail
    assert "0.6666" not in summary
    assert [line[0] for line in detail.split("<br>")[1:]] == ["✗", "≠", "✓"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [WRONG, QUOTED, ASSUMED, f"with verify.quoted(): {WRONG}", fold("raise KeyboardInterrupt")],
)
def test_a_direct_call_still_raises_and_an_interrupt_still_interrupts(run, code):
    run(fold(WRONG))
    assert run(code)[-1].ename in ("AssertionError", "_OtherRegime", "KeyboardInterrupt")


@pytest.mark.slow
@pytest.mark.parametrize("variable", [STRICT, "NBGRADER_EXECUTION"])
def test_a_strict_kernel_raises(run, variable):
    run(f"import os; os.environ['{variable}'] = '1'")
    outputs = run(fold(WRONG))
    run(f"del os.environ['{variable}']")
    assert [output.output_type for output in outputs] == ["error"]


@pytest.mark.parametrize("line", [WRONG, QUOTED, ASSUMED, "pass"])
def test_outside_a_kernel_it_raises(monkeypatch, line):
    monkeypatch.delenv(STRICT)
    with pytest.raises(AssertionError, match="✗"):
        exec(fold(line))


def test_real_numbers_of_a_complex_type_are_real():
    verify.equal("eigenvalues", np.array([2 + 0j, 1 + 0j]), [2, 1])
    with pytest.raises(ValueError, match="value"):
        verify.equal("eigenvalues", np.array([2 + 1j]), 2)


@pytest.mark.slow
@pytest.mark.parametrize("formula", [RIGHT, WRONG], ids=["right", "wrong"])
def test_ci_fails_on_a_wrong_formula(tmp_path, monkeypatch, run, formula):
    """Even if the notebook was saved from a student's kernel, so that its outputs agree."""
    monkeypatch.delenv(STRICT)  # each of the three must ask for strictness itself
    cell = new_code_cell(fold(formula), execution_count=1, outputs=run(fold(formula)))
    notebook = new_notebook(cells=[cell])
    nbformat.write(notebook, path := tmp_path / "chapter.ipynb")
    for name in ("conftest.py", "pyproject.toml"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    tests = subprocess.run(
        [sys.executable, "-m", "pytest", path.name],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    wrong = formula == WRONG
    assert tests.returncode == int(wrong), tests.stdout
    assert ("✗ a geometric sum" in tests.stdout) == wrong
    assert len(checks.failures(path)) == int(wrong)
    if wrong:
        with pytest.raises(CellExecutionError, match="a geometric sum"):
            build.execute(notebook, tmp_path)
