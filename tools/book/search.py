"""The text of the site, passage by passage, for docs/book/_static/search.js to look through.

It is written as a script, since a page opened from a file may load scripts but not fetch data.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from bs4 import BeautifulSoup, Tag
from bs4.element import NavigableString

from tools import lesson

FILE = "_static/passages.js"
_HEADINGS = {"h1", "h2", "h3", "h4", "h5", "h6"}
_BLOCKS = {*_HEADINGS, "p", "li", "dt", "dd", "div", "pre", "tr", "details", "summary", "caption"}
_NOT_TEXT = {"headerlink", "companions", "launch", "explorer", "toctree-wrapper"}
_MENUS = ("Contents:", "Show the code", *lesson.SUMMARIES.values())
_BEFORE, _AFTER = "⟦", "⟧"  # around a formula's TeX, which an excerpt typesets

Kind = Literal["heading", "statement", "name", "text", "code"]


class Passage(NamedTuple):
    """A heading, paragraph, item, row or cell of code. A "name" is a function's or a class's."""

    id: str
    kind: Kind
    text: str


def _pieces(tag: Tag, block: Tag) -> Iterator[tuple[Tag, str]]:
    """Each piece of text under a tag, with the block that it belongs to."""
    for child in tag.children:
        if type(child) is NavigableString:
            yield block, child
        elif isinstance(child, Tag) and child.name not in ("style", "script"):
            classes = child.get_attribute_list("class")
            if "math" in classes:
                yield block, f"{_BEFORE}{child.get_text()}{_AFTER}" if child.name == "span" else ""
            elif _NOT_TEXT.isdisjoint(classes):
                if child.name == "br" or (child.name in ("td", "th") and child.get_text().strip()):
                    yield block, " · "
                is_block = child.name in _BLOCKS and block.name != "tr"
                yield from _pieces(child, child if is_block else block)


def _kind(block: Tag) -> Kind:
    if block.name in _HEADINGS:
        return "heading"
    if block.name == "pre":
        return "code"
    if "sig" in block.get_attribute_list("class"):
        return "name"
    statement = block.find_parent("blockquote", class_="statement")
    return "statement" if statement and statement.p is block else "text"


def passages(article: BeautifulSoup) -> list[Passage]:
    """Those of an article, in order. Each block that has no id is given one."""
    blocks: dict[int, tuple[Tag, list[str]]] = {}
    for block, piece in _pieces(article, article):
        blocks.setdefault(id(block), (block, []))[1].append(piece)
    found: list[Passage] = []
    for block, pieces in blocks.values():
        text = " ".join("".join(pieces).split()).strip("· ")
        if not text or text.startswith(_MENUS) or block is article:
            continue
        kind = _kind(block)
        # A section and a statement have addresses that will outlast this build.
        owner = {"heading": block.parent, "statement": block.find_parent("blockquote")}.get(kind)
        target = owner if owner and owner.get("id") else block
        found.append(Passage(str(target.attrs.setdefault("id", f"p{len(found)}")), kind, text))
    return found


def write(site: Path, pages: dict[Path, list[Passage]]) -> None:
    """Write the passages of these pages."""
    index = {path.relative_to(site).as_posix(): each for path, each in pages.items() if each}
    text = json.dumps(index, ensure_ascii=False, separators=(",", ":"))
    (site / FILE).write_text(f"const PASSAGES = {text};\n", encoding="utf-8")
