"""A course folder that a release made, with a student's work in it, upgrades without loss."""

import json

import nbformat
import pytest
from releases import V0_2, command, since
from support import ROOT

from bplab import cli
from bplab.course import CHAPTERS

RECORD = ".bplab-course.json"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def work_in(folder):
    """Write in every other notebook, add a file and lose one. Returns what is the student's."""
    worked = sorted(name for name in contents(folder) if name.endswith(".ipynb"))[::2]
    worked.remove(lost := "exercises/02_second_order.ipynb")
    for name in worked:
        notebook = nbformat.read(folder / name, as_version=4)
        notebook.cells.append(nbformat.v4.new_markdown_cell("My notes"))
        nbformat.write(notebook, folder / name)
    (folder / "notebooks/counts.csv").write_text("3\n1\n4\n")
    (folder / lost).unlink()
    return {name: (folder / name).read_bytes() for name in [*worked, "notebooks/counts.csv"]}


def assert_upgrades(folder, today):
    """With work in it, it gets today's files, and a changed one goes beside the student's."""
    supplied = contents(folder)
    mine = work_in(folder)
    assert cli.main(["init", str(folder)]) == 0
    found = contents(folder)
    for name in mine.keys() & today.keys():
        beside = [new for new in found if new.startswith(name.replace(".ipynb", ".new-"))]
        assert list(map(found.pop, beside)) == [today[name]] * (today[name] != supplied[name])
    due = today | mine
    assert [name for name in found | due if found.get(name) != due.get(name)] == []
    return mine


def test_its_course_folder_upgrades_without_loss(released, tmp_path):
    command(released, "init", folder := tmp_path / "old")
    assert json.loads((folder / RECORD).read_text())["format"] == 1
    assert cli.main(["init", str(tmp_path / "new")]) == 0
    assert_upgrades(folder, today := contents(tmp_path / "new"))
    for name in (name for chapter in CHAPTERS for name in chapter.files.values()):
        assert today[name] == (ROOT / name).read_bytes()


@pytest.mark.parametrize("released", since(V0_2), indirect=True)
def test_its_folder_without_solutions_stays_so_until_they_are_asked_for(released, tmp_path):
    command(released, "init", folder := tmp_path / "old", "--no-solutions")
    assert json.loads((folder / RECORD).read_text())["format"] == 2
    # With a folder of this name, only the record can tell that the solutions are not wanted.
    (folder / "solutions").mkdir()
    assert cli.main(["init", str(tmp_path / "new"), "--no-solutions"]) == 0
    mine = assert_upgrades(folder, contents(tmp_path / "new"))

    assert cli.main(["init", str(folder)]) == 0
    assert list((folder / "solutions").iterdir()) == []
    assert [name for name, data in contents(folder).items() if b"../solutions/" in data] == []

    assert cli.main(["init", str(folder), "--solutions"]) == 0
    found = contents(folder)
    assert mine.items() <= found.items()
    for name in (chapter.files["solutions"] for chapter in CHAPTERS if chapter.has_sheet):
        assert found[name] == (ROOT / name).read_bytes()
