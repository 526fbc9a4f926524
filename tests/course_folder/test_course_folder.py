"""`bplab init`."""

import json
import os

import pytest

from bplab import cli
from bplab._lab import course_folder

FILES = list(course_folder.FILES)
MINE, UNTOUCHED = FILES[1], FILES[0]


@pytest.fixture
def release(tmp_path):
    def make(version):
        for name in FILES:
            (path := tmp_path / version / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{name} {version}")
        return tmp_path / version

    return make


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("*") if p.is_file()
    }


def test_an_upgrade_keeps_changed_files(tmp_path, release):
    course_folder.supply(course := tmp_path / "course", release("one"))
    (course / MINE).write_text("my answers")
    assert course_folder.supply(course, release("one")) == []

    course_folder.supply(course, release("two"))
    assert (course / UNTOUCHED).read_text().endswith("two")
    assert (course / MINE).read_text() == "my answers"
    (beside,) = course.rglob("*.new-*")
    assert beside.read_text() == f"{MINE} two"

    beside.write_text("more answers")
    course_folder.supply(course, release("three"))
    assert {"my answers", "more answers", f"{MINE} three"} <= set(contents(course).values())


@pytest.mark.parametrize("stop", [0, 1, 5, len(FILES)])
def test_an_interrupted_upgrade_loses_nothing(tmp_path, release, monkeypatch, stop):
    for name in ("stopped", "whole"):
        course_folder.supply(tmp_path / name, release("one"))
        (tmp_path / name / MINE).write_text("my answers")
    course_folder.supply(tmp_path / "whole", release("two"))
    calls = iter(range(100))

    def interrupt(_):
        if next(calls) == stop:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(os, "fsync", interrupt)
        course_folder.supply(tmp_path / "stopped", release("two"))
    course_folder.supply(tmp_path / "stopped", release("two"))
    assert contents(tmp_path / "stopped") == contents(tmp_path / "whole")


def test_the_drafts_of_a_killed_run_are_removed(tmp_path, release):
    course_folder.supply(course := tmp_path / "course", release("one"))
    (course / "notebooks/.my download.part").write_text("mine")
    before = contents(course)
    for path in (course / MINE, course / course_folder.RECORD):
        path.with_name(f".{path.name}.0a1b2c3d.part").write_text("half a fi")
    course_folder.supply(course, release("one"))
    assert contents(course) == before


def test_format_1_of_the_record(tmp_path, release):
    (course := tmp_path / "course" / "notebooks").mkdir(parents=True)
    (course := course.parent).joinpath(UNTOUCHED).write_text("abc")
    digest = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    record = {"format": 1, "files": {UNTOUCHED: digest}}
    (course / ".bplab-course.json").write_text(json.dumps(record))
    assert f"Updated {UNTOUCHED}" in course_folder.supply(course, release("one"))

    (course / ".bplab-course.json").write_text("{ damaged")
    course_folder.supply(course, release("two"))
    assert (course / UNTOUCHED).read_text().endswith("one")
    (course / ".bplab-course.json").write_text('{"format": 3}')
    with pytest.raises(ValueError, match="newer bplab"):
        course_folder.supply(course, release("two"))


def test_the_nearest_course_is_found(tmp_path, capsys):
    assert course_folder.find(tmp_path, tmp_path) is None
    for name in ("a/deep/copy", "b"):
        assert cli.main(["init", str(tmp_path / name)]) == 0
    assert course_folder.find(tmp_path, tmp_path) == tmp_path / "b"
    for near in ("a", "a/deep/copy/exercises"):
        assert course_folder.find(tmp_path, tmp_path / near) == tmp_path / "a/deep/copy"
    assert cli.main(["init", str(tmp_path / "b" / MINE)]) == 2
    assert "is a file" in capsys.readouterr().err
