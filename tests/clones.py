"""A repository of the course's notebooks, a student's clone of it, and edits to either."""

import shutil
import subprocess

import nbformat
import pytest
from support import ROOT

from bplab._lab.course_folder import FILES
from bplab._lab.versions import fingerprint

needs_git = pytest.mark.skipif(shutil.which("git") is None, reason="there is no git on PATH")


def git(folder, *arguments, check=True):
    who = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "pull.rebase=false"]
    command = ["git", *who, "-c", "core.compression=0", *arguments]
    return subprocess.run(command, cwd=folder, check=check, capture_output=True)


def cloned(folder):
    """Make `origin` and `clone` in a folder, and return them."""
    origin = folder / "origin"
    for name in (*FILES, ".gitignore", "start.py"):
        (origin / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, origin / name)
    git(origin, "init")
    git(origin, "add", ".")
    git(origin, "commit", "-m", "The course")
    git(folder, "clone", "origin", "clone")
    return origin, folder / "clone"


def annotate(path, words, *, rebuilt=False):
    """Add to a notebook's first cell, as a student would or, if it is `rebuilt`, an author."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells[0].source += f"\n\n{words}"
    if rebuilt:
        notebook.metadata.bplab.cells = fingerprint(notebook)
    nbformat.write(notebook, path)
    return path.read_bytes()


def revise(origin, name, words="A correction."):
    """Publish a new version of a notebook, and return it."""
    new = annotate(origin / name, words, rebuilt=True)
    git(origin, "commit", "-am", words)
    return new


def files(folder):
    """All that a folder holds, apart from git's own."""
    paths = (path for path in folder.rglob("*") if path.is_file() and ".git" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
