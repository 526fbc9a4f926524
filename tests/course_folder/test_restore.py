"""Putting back a notebook's supplied text."""

import shutil

import pytest
from clones import annotate, cloned, files, git, needs_git, revise

from bplab._lab import course_folder
from bplab.course import CHAPTERS
from bplab.errors import InputError

pytestmark = needs_git
CHAPTER = CHAPTERS[1].files["chapter"]


@pytest.fixture
def repositories(tmp_path, monkeypatch):
    origin, clone = cloned(tmp_path)
    monkeypatch.setattr(course_folder, "originals", lambda: clone)
    return origin, clone


@pytest.mark.parametrize("solutions", [True, False])
def test_each_version_of_the_student_s_is_kept(repositories, tmp_path, solutions):
    course_folder.supply(folder := tmp_path / "course", solutions=solutions)
    supplied, kept = files(folder), {}
    assert course_folder.restore(folder / CHAPTER) is None
    for words in ("One note.", "Another."):
        mine = annotate(folder / CHAPTER, words)
        kept[f"notebooks/{course_folder.restore(folder / CHAPTER).name}"] = mine
    assert len(kept) == 2
    assert files(folder) == supplied | kept


def test_a_copy_that_was_worked_on_is_not_replaced(repositories, tmp_path):
    course_folder.supply(folder := tmp_path / "course")
    annotate(folder / CHAPTER, "A note.")
    further = annotate(first := course_folder.restore(folder / CHAPTER), "More.")
    again = annotate(folder / CHAPTER, "A note.")
    assert course_folder.restore(folder / CHAPTER).read_bytes() == again
    assert first.read_bytes() == further


def test_a_restored_chapter_is_the_newest_and_is_upgraded_again(repositories, tmp_path):
    origin, clone = repositories
    course_folder.supply(folder := tmp_path / "course")
    annotate(folder / CHAPTER, "A note.")
    for act in (
        lambda: course_folder.restore(folder / CHAPTER),
        lambda: course_folder.supply(folder),
    ):
        new = revise(origin, CHAPTER)
        git(clone, "pull")
        act()
        assert (folder / CHAPTER).read_bytes() == new


@pytest.mark.parametrize("committed", [False, True], ids=["Binder", "nbgitpuller"])
def test_in_place_the_text_comes_from_git(repositories, committed):
    origin, clone = repositories
    mine = annotate(clone / CHAPTER, "A note.")
    if committed:
        git(clone, "commit", "-am", "Saved before a pull")
    assert course_folder.restore(clone / CHAPTER).read_bytes() == mine
    assert (clone / CHAPTER).read_bytes() == (origin / CHAPTER).read_bytes()
    assert not (clone / course_folder.RECORD).exists()


def test_what_has_no_supplied_text_is_left_alone(repositories, tmp_path):
    _, clone = repositories
    course_folder.supply(folder := tmp_path / "course", solutions=False)
    for name in ("notebooks/99_mine.ipynb", CHAPTERS[1].files["solutions"]):
        course_folder.write(folder / name, b"{}")
        with pytest.raises(InputError, match="no supplied text"):
            course_folder.restore(folder / name)
        assert (folder / name).read_bytes() == b"{}"
    shutil.rmtree(clone / ".git")
    mine = annotate(clone / CHAPTER, "A note.")
    with pytest.raises(InputError, match="the only copy"):
        course_folder.restore(clone / CHAPTER)
    assert (clone / CHAPTER).read_bytes() == mine
