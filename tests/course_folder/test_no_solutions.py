"""A course folder without the solutions."""

import os
import re
import shutil

import nbformat
import pytest

from bplab import cli
from bplab._lab import course_folder
from bplab.course import CHAPTERS


@pytest.fixture
def folder(tmp_path):
    assert cli.main(["init", str(tmp_path / "course"), "--no-solutions"]) == 0
    return tmp_path / "course"


def test_it_has_no_solution_and_no_dead_link(folder):
    assert not (folder / "solutions").exists()
    for chapter in CHAPTERS:
        for kind in set(chapter.files) - {"solutions"}:
            path = folder / chapter.files[kind]
            cells = nbformat.read(path, as_version=4).cells
            text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
            links = re.findall(r"\]\(([^()#:]+\.ipynb)", text)
            assert all((path.parent / link).is_file() for link in links), path
            if kind == "chapter" and chapter.has_sheet:
                assert f"../{chapter.files['exercises']}" in links


def test_an_upgrade_remembers_even_if_the_record_is_lost(folder):
    assert course_folder.supply(folder) == []
    (folder / course_folder.RECORD).unlink()
    assert course_folder.supply(folder) == []
    assert not (folder / "solutions").exists()


def test_only_untouched_solutions_are_withdrawn(tmp_path):
    course_folder.supply(tmp_path)
    (mine := tmp_path / CHAPTERS[1].files["solutions"]).write_text("my notes")
    course_folder.supply(tmp_path, solutions=False)
    assert list((tmp_path / "solutions").iterdir()) == [mine]
    assert mine.read_text() == "my notes"


def test_the_solutions_can_be_put_back(folder, tmp_path):
    assert cli.main(["init", str(folder), "--solutions"]) == 0
    course_folder.supply(whole := tmp_path / "whole")
    for path in filter(lambda path: path.is_file(), whole.rglob("*")):
        assert (folder / path.relative_to(whole)).read_bytes() == path.read_bytes()


def test_a_folder_that_lost_only_its_solutions_regains_them(tmp_path):
    course_folder.supply(tmp_path)
    shutil.rmtree(tmp_path / "solutions")
    course_folder.supply(tmp_path)
    assert (tmp_path / CHAPTERS[0].files["solutions"]).is_file()


@pytest.mark.parametrize("stop", [1, 2, 4])
def test_an_interrupted_run_keeps_the_choice(tmp_path, monkeypatch, stop):
    calls = iter(range(100))

    def interrupt(_):
        if next(calls) == stop:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(os, "fsync", interrupt)
        course_folder.supply(tmp_path, solutions=False)
    course_folder.supply(tmp_path)
    assert (tmp_path / CHAPTERS[-1].files["exercises"]).is_file()
    assert not (tmp_path / "solutions").exists()
