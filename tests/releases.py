"""The released versions, unpacked from git, for the tests of compatibility."""

import io
import os
import shutil
import subprocess
import sys
import tarfile

import pytest
from support import ROOT

RELEASES = ["7c5f01e"]


def unpack(commit, folder):
    """The files of a commit. Skips the test where the history does not have it."""
    if not shutil.which("git"):
        pytest.skip(f"git is needed to unpack release {commit}")
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"release {commit} is not in this clone: run git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder


def command(tree, *arguments):
    """What `bplab` prints, when it is the one in this tree of files."""
    return subprocess.run(
        [sys.executable, "-m", "bplab", *map(str, arguments)],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree), "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
        check=True,
    ).stdout
