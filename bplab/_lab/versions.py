"""Telling a notebook's supplied text from a student's version of it, in a git clone too."""

import hashlib
import json
import subprocess
from pathlib import Path
from typing import Any


def fingerprint(notebook: Any) -> str:
    """A digest of a notebook's cells, without their outputs. The builder stores it in each."""
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in notebook["cells"]]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]


def built_as(data: bytes) -> str | None:
    """The fingerprint that a notebook was built with. None if it has none, or cannot be read."""
    try:
        return str(json.loads(data)["metadata"]["bplab"]["cells"])
    except (ValueError, LookupError, TypeError):
        return None


def is_edited(data: bytes) -> bool:
    """Whether a notebook's cells have changed since it was built. Running it is no edit."""
    try:
        return built_as(data) != fingerprint(json.loads(data))
    except (ValueError, LookupError, TypeError):
        return True


def git(clone: Path, *arguments: str) -> bytes:
    """What git prints. That is nothing if it fails or is missing, or the folder is no clone."""
    if not (clone / ".git").exists():
        return b""
    try:
        done = subprocess.run(["git", *arguments], cwd=clone, capture_output=True)
    except OSError:
        return b""
    return b"" if done.returncode else done.stdout


def committed(clone: Path, name: str) -> bytes:
    """A notebook as git supplied it, before any edit that the student saved or committed."""
    data = git(clone, "show", f"HEAD:{name}")
    if is_edited(data) and (pulled := git(clone, "merge-base", "HEAD", "@{upstream}").strip()):
        return git(clone, "show", f"{pulled.decode()}:{name}")
    return data


def supplied(folder: Path, name: str) -> bytes:
    """What git supplied, or else the file itself: with no git, or if an author rebuilt it."""
    path, data = folder / name, committed(folder, name)
    if data and not path.exists():
        return data
    saved = path.read_bytes()
    rebuilt = not is_edited(saved) and built_as(saved) != built_as(data)
    return saved if rebuilt or not data else data
