"""The course folder inside a clone, where a student works so that `git pull` meets no changes.

    python -m bplab._lab.working_folder CLONE

makes it or brings it up to date, as `bplab init` would. It also copies in any work that was done in
the clone's own notebooks, or set aside there by `git stash`. Nothing outside the folder is changed.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bplab._lab import course_folder, versions
from bplab._lab.course_folder import FILES, digest, write
from bplab.errors import BplabError

CARRIED = ".bplab-carried"  # a line for each file that was copied in, so that none comes twice
_PLACES = sorted({name.partition("/")[0] for name in FILES})


def prepare(clone: Path) -> list[str]:
    """Make or update the working folder. Returns what the student should be told."""
    folder = clone / course_folder.DEFAULT
    supplied = {name: versions.supplied(clone, name) for name in FILES}
    lines = [] if folder.exists() else [f"Your work will be kept in {folder}, which git ignores."]
    with tempfile.TemporaryDirectory() as source:
        for name, data in supplied.items():
            write(Path(source, name), data)
        lines += course_folder.supply(folder, Path(source), list_copies=False)
    lines += _carry(clone, folder, supplied)
    if versions.git(clone, "diff", "--name-only", "HEAD", "--", *FILES):
        lines.append(
            'Notebooks in the clone itself have changed, so run "git stash" before "git pull". '
            f"Your work on them is safe in {folder.name}."
        )
    return lines


def _carry(clone: Path, folder: Path, supplied: dict[str, bytes]) -> Iterator[str]:
    log = folder / CARRIED
    done = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
    for name, data in [*_saved(clone), *_stashed(clone)]:
        if (entry := f"{digest(data)} {name}") not in done:
            yield from _place(folder, name, data, supplied.get(name))
            done.append(entry)
            write(log, "\n".join(done).encode())


def _saved(clone: Path) -> Iterator[tuple[str, bytes]]:
    """The student's files among the clone's notebooks, and those at its top that git lacks."""
    found = (path for place in _PLACES for path in (clone / place).rglob("*"))
    names = [path.relative_to(clone).as_posix() for path in sorted(found)]
    names += _listed(clone, "ls-files", "-z", "--others", "--exclude-standard", ":(glob)*")
    for name in filter(_may_be_work, names):
        if (clone / name).is_file() and _is_work(clone, name, data := (clone / name).read_bytes()):
            yield name, data


def _stashed(clone: Path) -> Iterator[tuple[str, bytes]]:
    """The same in each stash, the latest first. Its third parent has any untracked files."""
    for stash in versions.git(clone, "stash", "list", "--format=%H").decode().split():
        changed = ("diff", "-z", "--name-only", "--diff-filter=d", f"{stash}^", stash, *_PLACES)
        untracked = ("ls-tree", "-z", "--name-only", "-r", f"{stash}^3")
        for commit, listing in ((stash, changed), (f"{stash}^3", untracked)):
            for name in filter(_may_be_work, _listed(clone, *listing)):
                if _is_work(clone, name, data := versions.git(clone, "show", f"{commit}:{name}")):
                    yield name, data


def _listed(clone: Path, *arguments: str) -> list[str]:
    return [os.fsdecode(name) for name in versions.git(clone, *arguments).split(b"\0") if name]


def _may_be_work(name: str) -> bool:
    *folders, _ = parts = name.split("/")
    hidden = any(part.startswith((".", "__pycache__")) for part in parts)
    return not hidden and (not folders or (folders[0] in _PLACES and "source" not in folders))


def _is_work(clone: Path, name: str, data: bytes) -> bool:
    if name not in FILES:
        return True
    return versions.is_edited(data) and data != versions.committed(clone, name)


def _place(folder: Path, name: str, data: bytes, supplied: bytes | None) -> Iterator[str]:
    """Work keeps its name, unless that would replace other work or hide the only sound copy."""
    path = folder / name
    there = path.read_bytes() if path.is_file() else None
    if supplied is None:
        free = not os.path.lexists(path)
    else:
        free = there == supplied != data and versions.built_as(data) is not None
    if not free:
        if there != data or there == supplied:  # an upgrade may replace what was supplied
            yield f"Carried over your {name}, as {course_folder.keep(path, data).name}"
        return
    yield f"Carried over your {name}"
    if supplied is not None and versions.built_as(supplied) != versions.built_as(data):
        yield from course_folder.offer(folder, name, supplied)
    write(path, data)


if __name__ == "__main__":
    try:
        for line in prepare(Path(sys.argv[1])):
            print(line)
    except (OSError, BplabError) as error:
        sys.exit(f"The working folder could not be prepared: {error}")
