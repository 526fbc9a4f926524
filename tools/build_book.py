"""Build the course as a static site, from the stored notebooks. Reading it needs no network.

    python -m tools.build_book [FOLDER] [--frames N] [--repository URL] [--ref REF] [--pdf URL]

It needs Node and npm. A warning, a broken link, a faulty formula or a faulty slide fails the build.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from sphinx.cmd.build import build_main

from bplab.course import CHAPTERS
from bplab.errors import InputError
from tools.book import launch, links, maths, pages, search, sources
from tools.book.frames import FRAMES
from tools.book.node import NodeError
from tools.lesson import SlideError
from tools.slides import site as slides
from tools.slides.chapter import Chapter

ROOT = Path(__file__).resolve().parent.parent


def build(
    site: Path, frames: int = FRAMES, home: launch.Home | None = None, pdf: str | None = None
) -> int:
    """Write the site, and return the exit status."""
    with tempfile.TemporaryDirectory() as folder:
        source, trees, draft = (Path(folder, name) for name in ("source", "trees", "site"))
        slides.furnish(draft)  # first, so that a lack of npm is found before the frames are drawn
        controls = sources.gather(source, frames, home, pdf)
        options = ["-W", "--keep-going", "-q", "-E", "-d", str(trees), "-A", f"pdf={pdf or ''}"]
        status = build_main([*options, str(source), str(draft)])
        written = sorted(draft.rglob("*.html"))
        search.write(draft, {path: pages.finish(path) for path in written})
        faults = maths.typeset(written)
        try:
            faults += slides.write(draft, [Chapter.read(ROOT, c.name) for c in CHAPTERS], controls)
        except SlideError as error:
            faults.append(str(error))
        faults += links.faults(draft)
        shutil.rmtree(site / "_static", ignore_errors=True)
        shutil.copytree(draft, site, dirs_exist_ok=True)
    for fault in faults:
        print(fault, file=sys.stderr)
    return status or int(bool(faults))


def main() -> int:
    """Build where the command line says."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "build/book")
    about = "frames for an explorer (%(default)s); 1 gives the least grid, and 0 still pictures"
    parser.add_argument("--frames", type=int, default=FRAMES, metavar="N", help=about)
    about = "for the launch links (what `bplab links --write` put in README.md)"
    parser.add_argument("--repository", metavar="URL", help=about)
    parser.add_argument("--ref", help="its branch or tag (the same, or main)")
    parser.add_argument("--pdf", metavar="URL", help="where the PDF will be, to link to it")
    arguments = parser.parse_args()
    try:
        readme = (ROOT / "README.md").read_text(encoding="utf-8")
        home = launch.choose(readme, arguments.repository, arguments.ref)
    except InputError as error:
        parser.error(str(error).replace("REPO_URL", "--repository"))
    site = arguments.folder
    if arguments.frames < 0:
        parser.error("--frames cannot be negative.")
    if arguments.pdf and not urlsplit(arguments.pdf).scheme:
        parser.error("--pdf must be a whole address, such as https://example.org/bplab.pdf.")
    if (
        site.exists()
        and not (site / ".buildinfo").exists()
        and (site.is_file() or any(site.iterdir()))
    ):
        parser.error(f"{site} holds something other than the book. Name an empty folder.")
    try:
        status = build(site, arguments.frames, home, arguments.pdf)
    except NodeError as error:
        sys.exit(f"The site was not built. {error}")
    print("The build failed." if status else f"Open {site / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
