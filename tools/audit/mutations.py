"""Put the slips of mutations.toml into a copy of the library, one at a time.

    python -m tools.audit.mutations [WORD ...]

Each must make a check in its chapter fail. A crash, or merely a changed output, does not count.
"""

import argparse
import shutil
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from bplab.course import CHAPTERS
from tools.audit.checks import ROOT, WORKERS, failures


class Slip(NamedTuple):
    """Text of a module, what it might have been by mistake, and the chapter that must notice."""

    module: str
    chapter: int
    right: str
    wrong: str


def slips() -> list[Slip]:
    """All of them."""
    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return [Slip(module, *row) for module, rows in listed.items() for row in rows]


def outcome(slip: Slip) -> str:
    """The first error of the chapter with this slip in the library, or ""."""
    with tempfile.TemporaryDirectory() as folder:
        module = shutil.copytree(ROOT / "bplab", Path(folder, "bplab")) / f"{slip.module}.py"
        text = module.read_text(encoding="utf-8")
        module.write_text(text.replace(slip.right, slip.wrong), encoding="utf-8")
        chapter = ROOT / CHAPTERS[slip.chapter].files["chapter"]
        return "".join(failures(chapter, library=Path(folder)))


def main() -> int:
    """Try each slip, and say which check caught it."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", default=[""], help="only slips that contain a word")
    words = parser.parse_args().words
    chosen = [slip for slip in slips() if any(word in " ".join(map(str, slip)) for word in words)]
    caught = 0
    with ThreadPoolExecutor(WORKERS) as pool:
        for slip, error in zip(chosen, pool.map(outcome, chosen), strict=True):
            caught += (by_a_check := error.startswith("AssertionError: ✗"))
            verdict = "caught" if by_a_check else "MISSED"
            print(
                f"{verdict} {slip.module}: {slip.wrong} | "
                f"{error.removeprefix('AssertionError: ')[:70]}",
                flush=True,
            )
    print(f"{caught} of {len(chosen)} slips are caught.")
    return int(not chosen or caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
