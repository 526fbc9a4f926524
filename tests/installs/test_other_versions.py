"""What the tests of a notebook demand, with the stored outputs' versions and with others."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output
from support import ROOT

from tools.other_versions import PACKAGES, stored_versions

CELLS = {  # the code, and the text that is stored for it
    "same": ("import os, sys", ""),
    "other figure": ("print('✓ mean: 1.02')", "✓ mean: 0.99\n"),
    "failed check": ("assert False", ""),
    "wrong solution": ("print('✗ Exercise 1')", "✓ Exercise 1\n"),
    "warning": ("print('Deprecated', file=sys.stderr)", ""),
    "unrepeatable": ("print(os.urandom(8).hex())", "00\n"),
}


def test_every_package_has_a_stored_version():
    assert stored_versions().keys() == set(PACKAGES)


@pytest.mark.slow
@pytest.mark.parametrize("other", [{}, {"numpy": "9.9"}], ids=["stored", "other"])
def test_only_the_text_is_excused_and_only_with_other_versions(other, tmp_path):
    for name, number in (stored_versions() | other).items():
        (folder := tmp_path / f"{name}-{number}.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: {number}\n")
    cells = [new_code_cell(code, execution_count=1) for code, _ in CELLS.values()]
    for cell, (_, text) in zip(cells, CELLS.values(), strict=True):
        cell.outputs = [new_output("stream", text=text)] if text else []
    nbformat.write(new_notebook(cells=cells), tmp_path / "chapter.ipynb")
    shutil.copy(ROOT / "conftest.py", tmp_path)
    path = os.pathsep.join([str(tmp_path), str(ROOT)])
    said = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "--tb=no"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path, "PYTEST_ADDOPTS": "", "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    ).stdout
    failed = re.findall(r"(?m)^FAILED .*::Cell (\d)( again)?", said)
    expected = {"failed check", "failed check again", "wrong solution", "warning"}
    expected |= {"unrepeatable again"} | (set() if other else {"other figure", "unrepeatable"})
    assert {list(CELLS)[int(number)] + again for number, again in failed} == expected
    assert ("This environment has numpy 9.9, not 2." in said) == bool(other)
    assert ("text is not compared" in said) == bool(other)
