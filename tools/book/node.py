"""The npm packages of package.json, which the first build installs under build/node."""

import shutil
import subprocess
import tempfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

_HERE = Path(__file__).resolve().parent
CACHE = _HERE.parents[1] / "build/node"
_FILES = ("package.json", "package-lock.json", ".npmrc")


class NodeError(RuntimeError):
    """Node or npm is missing, or has failed."""


def run(program: str, *arguments: str | Path, given: str = "", cwd: Path | None = None) -> str:
    """What `node` or `npm` prints."""
    if not (found := shutil.which(program)):
        raise NodeError(f"Typesetting needs Node 20 or later, and there is no {program} on PATH.")
    command = [found, *arguments]
    done = subprocess.run(command, input=given, cwd=cwd, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise NodeError(f"{program} failed:\n{done.stderr.strip()}")
    return done.stdout


def package(name: str) -> Path:
    """The folder of a package. Only the first use of a lock file needs the network."""
    folder = CACHE / sha256((_HERE / "package-lock.json").read_bytes()).hexdigest()[:12]
    if not folder.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        # An interrupted install must leave nothing under the real name.
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            (draft := Path(scratch, "draft")).mkdir()
            for file in _FILES:
                shutil.copy(_HERE / file, draft)
            run("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", cwd=draft)
            with suppress(OSError):  # another build has just done the same
                draft.rename(folder)
    return folder / "node_modules" / name
