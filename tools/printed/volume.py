"""Put the parts of the book in order, and have Typst set them."""

import shutil
import tempfile
from pathlib import Path

import matplotlib
import typst

from bplab import __version__
from bplab.course import CHAPTERS
from tools.printed import PrintError, index, pages
from tools.printed.formulas import quoted
from tools.printed.markup import Writer
from tools.printed.pages import Page

_HERE = Path(__file__).parent
_GUIDE, _INDEX = "reference/guide", "reference/results"
PAGES = [
    _GUIDE,
    *(
        chapter.files[kind].removesuffix(".ipynb")
        for chapter in CHAPTERS
        for kind in ("chapter", "exercises")
        if kind in chapter.files
    ),
    "reference/notation",
    "reference/glossary",
    "reference/bibliography",
    _INDEX,
]


def _own(name: str, file: str, address: str | None = None) -> Page:
    """A page whose text is the printed book's own."""
    text = (_HERE / file).read_text(encoding="utf-8")
    where = f"is at <{address}>" if address else "is built from the same files"
    return pages.from_markdown(name, text.replace("{{where}}", where))


def _part(writer: Writer, page: Page, before: Page | None, parts: list[Page]) -> str:
    if page.name == _INDEX:
        return _indexes(writer, page, parts)
    is_sheet = page.name.startswith("exercises/")
    if is_sheet and before and before.name == page.name.replace("exercises/", "notebooks/"):
        page.tree.select("h1")[0].string = page.tree.select("h1")[0].text.partition(":")[0]
        return f"#pagebreak(weak: true)\n{writer.write(page, depth=1)}"
    return f"#begin({'none' if page.chapter is None else page.chapter})\n{writer.write(page)}"


def _indexes(writer: Writer, page: Page, parts: list[Page]) -> str:
    """The notebook's index has links, where paper needs the numbers of pages."""
    text = "#begin(none)\n#results()\n"
    if authors := index.listing(parts, "authors"):
        about = "The pages are those on which a work is cited with the author's name."
        text += f"#begin(none)\n= Index of authors\n{about}\n{authors}"
    return f"{text}#begin(none)\n{writer.write(page)}{index.listing(parts, 'subjects')}"


def write_source(names: list[str], folder: Path, address: str | None = None) -> Path:
    """Write all that Typst needs into a folder, and return the main file."""
    parts = [_own(name, "index.md") if name == _INDEX else pages.read(name) for name in names]
    for page in parts:
        index.mark(page)
    preface = _own("reference/preface", "preface.md", address)
    writer = Writer([preface, *parts], folder)
    text = f'#import "style.typ": *\n#show: book.with(version: {quoted(__version__)})\n'
    if names == PAGES:
        text += f"#begin(none)\n{writer.write(preface)}"
    text += "#begin(none)\n#contents()\n#show: main-matter\n"
    for before, page in zip([None, *parts], parts, strict=False):
        text += _part(writer, page, before, parts)
    for file in "style.typ", "code.tmTheme":
        shutil.copy(_HERE / file, folder)
    (main := folder / "book.typ").write_text(text, encoding="utf-8")
    return main


def typeset(main: Path) -> bytes:
    """The PDF. Under PDF/UA, Typst refuses a missing glyph or a picture with no description."""
    # Only Typst's own fonts, and one for ✓ and ★, so that every machine breaks the pages alike.
    shutil.copy(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), main.parent)
    fonts = typst.Fonts(include_system_fonts=False, font_paths=[main.parent])
    try:
        compiler = typst.Compiler(main, font_paths=fonts)
        pdf, warnings = compiler.compile_with_warnings(format="pdf", pdf_standards=["ua-1"])
    except typst.TypstError as error:
        raise PrintError(error.diagnostic[:3000]) from None
    if warnings:
        raise PrintError(warnings[0].diagnostic[:3000])
    assert isinstance(pdf, bytes)
    return pdf


def build(names: list[str], address: str | None = None) -> bytes:
    """The PDF of these pages. Its preface gives the address of the site, if there is one."""
    with tempfile.TemporaryDirectory() as folder:
        return typeset(write_source(names, Path(folder), address))
