"""Write the decks as pages, with all that they need to open from a disk.

They go in the folder `slides`, beside `_static`, so that in the book they share its frames.
"""

import shutil
from base64 import b64encode
from pathlib import Path

import matplotlib
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tools.book import explorers, maths, pages
from tools.slides import checks, deck
from tools.slides.chapter import Chapter

FOLDER = "slides"
_HERE = Path(__file__).resolve().parent
# The figures' own typeface travels with the decks, so that lines break alike on every machine.
_FACES = {
    "DejaVuSans": "",
    "DejaVuSans-Bold": "font-weight:bold;",
    "DejaVuSans-Oblique": "font-style:italic;",
}


def _fonts() -> str:
    rules = []
    for face, style in _FACES.items():
        data = b64encode(Path(matplotlib.get_data_path(), f"fonts/ttf/{face}.ttf").read_bytes())
        source = f"url(data:font/ttf;base64,{data.decode()})"
        rules.append(f"@font-face{{font-family:Slides;{style}src:{source}}}\n")
    return "".join(rules)


def is_ours(site: Path) -> bool:
    """Whether decks have been built in a folder, or begun."""
    return (site / "_static/slides.js").is_file()


def furnish(site: Path) -> None:
    """Copy in the scripts, styles and fonts that all the decks share."""
    static = site / "_static"
    maths.furnish(site)
    shared = explorers.ROOT / "docs/book/_static"
    for path in [*_HERE.glob("static/*"), *shared.glob("explorer.*"), *shared.glob("scroller.*")]:
        shutil.copy(path, static)
    (static / "slides-fonts.css").write_text(_fonts(), encoding="ascii")
    licence = Path(matplotlib.get_data_path(), "fonts/ttf/LICENSE_DEJAVU")
    shutil.copy(licence, static / "slides-fonts-licence.txt")


def write(site: Path, chapters: list[Chapter], controls: deck.Controls) -> list[str]:
    """Write a page for each chapter, and return the decks' faults."""
    decks = [deck.make(chapter, controls) for chapter in chapters]
    (site / FOLDER).mkdir(exist_ok=True)
    templates = Environment(loader=FileSystemLoader(_HERE), undefined=StrictUndefined)
    templates.filters["inline"] = deck.inline
    faults: list[str] = []
    for chapter, slides in zip(chapters, decks, strict=True):
        page = templates.get_template("deck.html").render(slides=slides)
        address(site, chapter.name).write_text(pages.mend_tables(page), encoding="utf-8")
        faults += checks.faults(chapter, slides)
    return faults + maths.typeset(address(site, chapter.name) for chapter in chapters)


def address(site: Path, name: str) -> Path:
    """Where a chapter's deck is."""
    return site / FOLDER / f"{name}.html"
