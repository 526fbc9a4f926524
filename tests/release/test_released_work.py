"""What students stored with a release still runs, scores and upgrades."""

import json

import nbformat
import pytest
from releases import command
from support import ROOT

from bplab import cli
from bplab.course import CHAPTERS
from bplab.grading import Status, mark
from tools import build_notebooks as build


def notebooks(tree, folder):
    found = sorted(tree.glob(f"{folder}/*.ipynb"))
    assert len(found) >= 6
    return found


@pytest.mark.slow
def test_its_chapters_run_on_todays_library(released, tmp_path):
    for path in notebooks(released, "notebooks"):
        notebook = nbformat.read(path, as_version=4)
        where = f"import bplab; assert bplab.__file__ == {str(ROOT / 'bplab/__init__.py')!r}"
        notebook.cells.append(nbformat.v4.new_code_cell(where))
        build.execute(notebook, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "status"), [("solutions", Status.PASSED), ("exercises", Status.NOT_ATTEMPTED)]
)
def test_its_sheets_run_and_score(released, folder, status):
    for path in notebooks(released, folder):
        metadata = (cell.metadata for cell in nbformat.read(path, as_version=4).cells)
        graded = sum(each.get("nbgrader", {}).get("points", 0) > 0 for each in metadata)
        result = mark(path)
        assert (result.problem, result.errors) == ("", 0), path.name
        assert list(result.results.values()) == [status] * graded, path.name


def test_its_course_folder_upgrades_without_loss(released, tmp_path):
    command(released, "init", tmp_path)
    assert json.loads((tmp_path / ".bplab-course.json").read_text())["format"] == 1
    worked = ["notebooks/06_your_data.ipynb", "exercises/01_partial_observation.ipynb"]
    for name in worked:
        notebook = nbformat.read(tmp_path / name, as_version=4)
        notebook.cells.append(nbformat.v4.new_markdown_cell("My notes"))
        nbformat.write(notebook, tmp_path / name)
    (tmp_path / "notebooks/counts.csv").write_text("3\n1\n4\n")
    mine = {name: (tmp_path / name).read_bytes() for name in [*worked, "notebooks/counts.csv"]}

    assert cli.main(["init", str(tmp_path)]) == 0
    assert mine == {name: (tmp_path / name).read_bytes() for name in mine}
    for name in (name for chapter in CHAPTERS for name in chapter.files.values()):
        path, today = tmp_path / name, (ROOT / name).read_bytes()
        if name not in mine:
            assert path.read_bytes() == today
        elif today != (released / name).read_bytes():
            assert [new.read_bytes() for new in path.parent.glob(f"{path.stem}.new-*")] == [today]
