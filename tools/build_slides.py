"""Build the chapters' lectures, as pages that need no network and no kernel.

    python -m tools.build_slides [CHAPTER ...] [--to FOLDER] [--frames N] [--pdf]

Building needs Node and npm. The folder is all that a lecture needs, and can be copied to
another machine.
"""

import argparse
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Error, sync_playwright

from bplab.course import CHAPTERS
from tools.book import explorers
from tools.book.frames import FRAMES
from tools.book.node import NodeError
from tools.lesson import SlideError
from tools.slides import browser, deck, site
from tools.slides.chapter import Chapter

ROOT = Path(__file__).resolve().parent.parent


def print_handouts(decks: list[Path]) -> list[str]:
    """Put a PDF beside each deck, and return the slides that do not fit."""
    faults = []
    with sync_playwright() as playwright:
        found = shutil.which("chromium") or shutil.which("chromium-browser")
        chromium = playwright.chromium.launch(executable_path=found)
        for path in decks:
            with chromium.new_page(offline=True) as page:
                browser.load(page, path)
                faults += [f"{path.stem}, {fault}" for fault in browser.misfits(page)]
                browser.print_handout(page, path.with_suffix(".pdf"))
        chromium.close()
    return faults


def build(folder: Path, chapters: list[Chapter], frames: int) -> list[str]:
    """Write these chapters' decks, and return their faults."""
    for chapter in chapters:
        deck.make(chapter, {})  # a bad reference fails now, and not after the frames are drawn
    site.furnish(folder)
    calls = [call for chapter in chapters for _, call in explorers.calls(chapter.notebook)]
    return site.write(folder, chapters, explorers.controls(calls, frames, folder))


def main() -> int:
    """Build what the command line says."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    about = "a chapter's number, with 0 for the primer (all)"
    parser.add_argument("chapters", nargs="*", type=int, metavar="CHAPTER", help=about)
    about = "where to write them (build/lectures)"
    default = ROOT / "build/lectures"
    parser.add_argument("--to", type=Path, default=default, metavar="FOLDER", help=about)
    about = "frames for an explorer (%(default)s); 1 gives the least grid, and 0 still pictures"
    parser.add_argument("--frames", type=int, default=FRAMES, metavar="N", help=about)
    about = "also print each handout with Chromium, and report the slides that overflow"
    parser.add_argument("--pdf", action="store_true", help=about)
    arguments = parser.parse_args()
    names, folder = {chapter.number: chapter.name for chapter in CHAPTERS}, arguments.to
    if unknown := [number for number in arguments.chapters if number not in names]:
        parser.error(f"There is no chapter {unknown[0]}. They run from 0 to {max(names)}.")
    if arguments.frames < 0:
        parser.error("--frames cannot be negative.")
    if folder.exists() and not site.is_ours(folder) and (folder.is_file() or any(folder.iterdir())):
        parser.error(f"{folder} holds something other than slides. Name an empty folder.")
    chosen = [names[number] for number in dict.fromkeys(arguments.chapters or names)]
    try:
        faults = build(folder, [Chapter.read(ROOT, name) for name in chosen], arguments.frames)
    except (NodeError, SlideError, OSError) as error:
        sys.exit(f"The slides were not made. {error}")
    decks = [site.address(folder, name) for name in chosen]
    for path in decks:
        print(f"Open {path}")
    try:
        faults += print_handouts(decks) if arguments.pdf else []
    except (Error, OSError) as error:
        faults.append(f"The handouts were not printed. {error}")
    for fault in faults:
        print(fault, file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
