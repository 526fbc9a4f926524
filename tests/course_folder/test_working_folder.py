"""The working folder of a clone: `git pull` and a student's work must not collide."""

import os
import shutil

import nbformat
import pytest
from clones import annotate, cloned, files, git, needs_git, revise

from bplab._lab.course_folder import DEFAULT, FILES
from bplab._lab.working_folder import prepare
from bplab.course import CHAPTERS

pytestmark = [needs_git, pytest.mark.slow]
CHAPTER, SHEET = CHAPTERS[1].files["chapter"], CHAPTERS[1].files["exercises"]


@pytest.fixture
def repositories(tmp_path):
    return cloned(tmp_path)


def beside(clone, kind):
    return [path.read_bytes() for path in (clone / DEFAULT).rglob(f"*.{kind}-*")]


def test_work_in_the_folder_survives_a_pull_of_the_same_notebook(repositories):
    origin, clone = repositories
    prepare(clone)
    mine = annotate(clone / DEFAULT / SHEET, "My answer.")
    assert git(clone, "status", "--porcelain").stdout == b""
    sheet, chapter = revise(origin, SHEET), revise(origin, CHAPTER)
    git(clone, "pull")
    prepare(clone)
    assert (clone / DEFAULT / SHEET).read_bytes() == mine
    assert beside(clone, "new") == [sheet]
    assert (clone / DEFAULT / CHAPTER).read_bytes() == chapter
    assert prepare(clone) == []


@pytest.mark.parametrize("options", [[], ["--include-untracked"]], ids=str)
def test_work_in_the_tracked_notebooks_comes_through_the_documented_update(repositories, options):
    origin, clone = repositories
    mine = annotate(clone / SHEET, "My answer.")
    others = {"exercises/A copy é.ipynb": mine, "notebooks/data/a.csv": b"1,2", "b.csv": b"3,4"}
    for name, data in others.items():
        (clone / name).parent.mkdir(exist_ok=True)
        (clone / name).write_bytes(data)
    new = revise(origin, SHEET)
    assert git(clone, "pull", check=False).returncode, "this is the collision"
    git(clone, "stash", *options)
    git(clone, "pull")
    before = files(clone)
    assert f"Carried over your {SHEET}" in prepare(clone)
    assert (others | {SHEET: mine}).items() <= files(clone / DEFAULT).items()
    assert beside(clone, "new") == [new]
    assert before.items() <= files(clone).items()
    assert prepare(clone) == []


def test_work_that_was_committed_is_not_taken_for_supplied_text(repositories):
    origin, clone = repositories
    mine = annotate(clone / SHEET, "My answer.")
    git(clone, "commit", "-am", "Mine")
    revise(origin, CHAPTER)
    git(clone, "pull")
    assert f"Carried over your {SHEET}" in prepare(clone)
    git(clone, "reset", "--hard", "@{upstream}")
    prepare(clone)
    assert (clone / DEFAULT / SHEET).read_bytes() == mine


def test_tracked_work_is_carried_once_and_the_student_is_told_how_to_pull(repositories):
    origin, clone = repositories
    annotate(clone / SHEET, "My answer.")
    assert '"git stash"' in prepare(clone)[-1]
    later = annotate(clone / DEFAULT / SHEET, "My second answer.")
    git(clone, "stash")
    revise(origin, CHAPTER)
    git(clone, "pull")
    assert prepare(clone) == [f"Updated {CHAPTER}"]
    assert (clone / DEFAULT / SHEET).read_bytes() == later
    assert beside(clone, "mine") == beside(clone, "new") == []


def test_work_in_both_places_is_all_kept(repositories):
    _, clone = repositories
    prepare(clone)
    inside, outside = annotate(clone / DEFAULT / SHEET, "Here."), annotate(clone / SHEET, "There.")
    for place, data in ((clone / DEFAULT, b"1"), (clone, b"2")):
        (place / "notebooks/cases.csv").write_bytes(data)
    prepare(clone)
    assert (clone / DEFAULT / SHEET).read_bytes() == inside
    assert (clone / DEFAULT / "notebooks/cases.csv").read_bytes() == b"1"
    assert set(beside(clone, "mine")) == {outside, b"2"}


def test_a_chapter_that_was_only_run_gives_way_to_the_new_one(repositories):
    origin, clone = repositories
    notebook = nbformat.read(clone / CHAPTER, as_version=4)
    notebook.metadata.language_info.version = "3.12.0"  # as autosave does
    nbformat.write(notebook, clone / CHAPTER)
    new = revise(origin, CHAPTER)
    git(clone, "stash")
    git(clone, "pull")
    prepare(clone)
    assert (clone / DEFAULT / CHAPTER).read_bytes() == new
    assert beside(clone, "mine") == []


def test_a_notebook_with_a_merge_conflict_does_not_hide_the_sound_one(repositories):
    origin, clone = repositories
    mine = annotate(clone / SHEET, "My answer.")
    revise(origin, SHEET)
    git(clone, "stash")
    git(clone, "pull")
    assert git(clone, "stash", "pop", check=False).returncode
    prepare(clone)
    assert (clone / DEFAULT / SHEET).read_bytes() == mine


def test_a_lecturer_s_own_edit_is_supplied_text_and_not_work(repositories):
    origin, clone = repositories
    for words in ("For my class.", "And for week two."):
        theirs = annotate(origin / CHAPTER, words)
        git(origin, "commit", "-am", words)
        git(clone, "pull")
        prepare(clone)
        assert (clone / DEFAULT / CHAPTER).read_bytes() == theirs
    assert beside(clone, "mine") == []


def test_without_git_an_upgrade_still_loses_no_work(repositories):
    origin, clone = repositories
    shutil.rmtree(clone / ".git")
    mine = annotate(clone / SHEET, "My answer.")
    prepare(clone)
    (clone / SHEET).write_bytes(new := revise(origin, SHEET))
    prepare(clone)
    assert (clone / DEFAULT / SHEET).read_bytes() == new
    assert beside(clone, "mine") == [mine]


@pytest.mark.parametrize("stop", range(5))
def test_an_interrupted_start_loses_nothing(repositories, monkeypatch, stop):
    origin, clone = repositories
    prepare(clone)
    mine, new = annotate(clone / SHEET, "My answer."), revise(origin, SHEET)
    git(clone, "stash")
    git(clone, "pull")
    calls = iter(range(-len(FILES), 100))  # first come the files of the temporary source

    def interrupt(_):
        if next(calls) == stop:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(os, "fsync", interrupt)
        prepare(clone)
    prepare(clone)
    assert (clone / DEFAULT / SHEET).read_bytes() == mine
    assert (beside(clone, "new"), beside(clone, "mine")) == ([new], [])
