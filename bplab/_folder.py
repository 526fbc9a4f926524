"""A student's course folder: making it, finding it, and bringing it up to date without loss.

The folder's record lists, for each file, the digest of the version that was last supplied. A file
that still has that digest is untouched, and only such a file is ever replaced.
"""

import hashlib
import json
import os
import secrets
from collections import deque
from pathlib import Path

from bplab.course import CHAPTERS
from bplab.errors import InputError

DEFAULT = "bplab-course"
RECORD = ".bplab-course.json"
_FORMAT = 1
_PACKAGE = Path(__file__).resolve().parent
_DEPTH, _MOST = 3, 2000  # how far down, and in how many folders, a search looks


def originals() -> Path:
    """The folder of the installed course: inside a wheel's package, or else the checkout."""
    return _PACKAGE / "_course" if (_PACKAGE / "_course").is_dir() else _PACKAGE.parent


def is_course(folder: Path) -> bool:
    """Whether a folder holds any chapter."""
    return any(os.path.isfile(folder / chapter.files["chapter"]) for chapter in CHAPTERS)


def find(root: Path, near: Path) -> Path | None:
    """The course folder at or above `near`, or else the nearest below it or below `root`."""
    above = (folder for folder in (near, *near.parents) if folder.is_relative_to(root))
    return next(filter(is_course, above), None) or _below(near) or _below(root)


def _below(top: Path) -> Path | None:
    waiting = deque([(top, 0)])
    for _ in range(_MOST):
        if not waiting:
            break
        folder, depth = waiting.popleft()
        if is_course(folder):
            return folder
        if depth < _DEPTH:
            names = sorted(next(os.walk(folder), ("", [], []))[1])
            waiting.extend((folder / n, depth + 1) for n in names if not n.startswith((".", "_")))
    return None


def supply(folder: Path, source: Path | None = None) -> list[str]:
    """Copy the course into a folder, or update it there. Returns a line for each change."""
    source = source or originals()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, so the course cannot go there.")
    if is_course(folder) and not (folder / RECORD).exists() and (folder / ".git").exists():
        return [f"{folder} is a git clone of the course, so git keeps it up to date."]
    if folder.resolve() == source.resolve():
        return []
    supplied, lines = _read_record(folder), []
    before = dict(supplied)
    for name in (name for chapter in CHAPTERS for name in chapter.files.values()):
        new, path = (source / name).read_bytes(), folder / name
        if not os.path.lexists(path):
            write(path, new)
            lines.append(f"Copied {name}")
        elif (now := _digest_of(path)) != _digest(new) != supplied.get(name):
            if now == supplied.get(name) and not path.is_symlink():
                write(path, new)
                lines.append(f"Updated {name}")
            elif not os.path.lexists(
                beside := path.with_stem(f"{path.stem}.new-{_digest(new)[:6]}")
            ):
                write(beside, new)
                lines.append(f"Kept your {name}. The new version is {beside.name}")
        supplied[name] = _digest(new)
    if supplied != before:
        record = json.dumps({"format": _FORMAT, "files": supplied}, indent=1)
        write(folder / RECORD, record.encode())
    return lines


def _read_record(folder: Path) -> dict[str, str]:
    """With no readable record, every file that differs counts as the student's."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        version, files = int(record["format"]), dict(record.get("files", {}))
    except (OSError, ValueError, LookupError, TypeError):
        return {}
    if version > _FORMAT:
        raise InputError(f"{folder} was made by a newer bplab. Upgrade bplab to update it.")
    return files


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _digest_of(path: Path) -> str:
    return _digest(path.read_bytes()) if path.is_file() else "not a file"


def write(path: Path, data: bytes) -> None:
    """All of the file or none of it, whenever the run is stopped."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
