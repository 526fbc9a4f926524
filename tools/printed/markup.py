"""Write a page's tree as Typst's markup, in terms of the functions of style.typ."""

import base64
import math
import posixpath
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bs4 import Tag

from tools.printed import PrintError
from tools.printed.formulas import quoted, translate
from tools.printed.pages import HEADINGS, ROOT, Page, kind

_SPECIAL = re.compile(r"[\\#$*_`<>@\[\]~/+=.;(-]")
_NUMBERED = re.compile(r"(\d+)\. ")
_WRAPPERS = {"strong": "strong", "b": "strong", "em": "emph", "i": "emph", "kbd": "strong"}
_BLOCKS = {"answer", "checked", "hint", "output", "in-columns"}
_PARAGRAPHS = {"rating", "term", "work"}
_SHORT = 260  # characters, or about three lines: a lead-in that is kept with what it introduces
_NARROW = 24  # characters, of a column that is not wrapped
_WIDEST = 900  # pixels, of a picture that fills the line


def _text(text: str) -> str:
    text = re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", re.sub(r"[ \n]+", " ", text))
    return _SPECIAL.sub(r"\\\g<0>", text)


def _is_brief(tex: str) -> bool:
    """Whether a formula has a place where a line could break, but is too short to deserve it."""
    can_break = re.search(r"[=<>+-]|\\(?:[lg]e|to|mid|cdot|approx|pm|times|ne|sim|in\b)", tex)
    return bool(can_break) and len(re.sub(r"\\[a-zA-Z]+", "x", re.sub(r"[{}_^]", "", tex))) <= 16


def _shares(table: Tag) -> str:
    """How the columns of a table of prose divide the line, if they must be wrapped."""
    shares = []
    for cells in zip(*(row(["th", "td"]) for row in table.select("tr")), strict=True):
        lengths = [len(re.sub(r"\\[a-zA-Z]+|[{}_^]", "", cell.text)) for cell in cells]
        longest_word = max(len(word) for cell in cells for word in [*cell.text.split(), ""])
        # The root keeps a column of brief remarks from being squeezed by one of long ones.
        weight = max(math.sqrt(sum(lengths) / len(lengths)), longest_word / 3)
        shares.append("auto," if max(lengths) <= _NARROW else f"{weight:.1f}fr,")
    return f"({''.join(shares)})"


def _label(name: str, anchor: str = "") -> str:
    return f"label({quoted(f'{name}#{anchor}')})"


class Writer:
    """Writes the pages of one book, whose pictures it saves in a folder."""

    def __init__(self, pages: list[Page], folder: Path) -> None:
        self._folder = folder
        self._anchors = {
            page.name: {"", *(str(each["id"]) for each in page.tree.find_all(id=True))}
            for page in pages
        }
        self._pictures = 0

    def write(self, page: Page, depth: int = 0) -> str:
        """The page, with its headings lowered by `depth` levels."""
        self._page, self._depth = page, depth
        self._labelled: set[str] = set()
        try:
            return self._inside(page.tree)
        except PrintError as error:
            raise PrintError(f"In {page.name}: {error}") from None

    def _inside(self, element: Tag) -> str:
        return "".join(map(self._node, element.children))

    def _node(self, node: Any) -> str:
        if not isinstance(node, Tag):
            return _text(node)
        match node.name:
            case name if name in HEADINGS:
                return self._heading(node)
            case name if name in _WRAPPERS:
                return f"#{_WRAPPERS[name]}[{self._inside(node)}]"
            case "p":
                return self._paragraph(node)
            case "qed":
                return "\n\n#qed-below\n\n" if kind(node) == "below" else "#qed;"
            case "div" if kind(node) in _BLOCKS:
                return f"\n\n#{kind(node)}[{self._inside(node)}]\n\n"
            case "div":
                return f"\n\n{self._inside(node)}\n\n"
            case "blockquote":
                return self._quotation(node)
            case "ul" | "ol":
                return self._list(node)
            case "table":
                return self._table(node)
            case "math":
                return self._formula(node)
            case "img":
                return self._picture(node)
            case "a":
                return self._link(node)
            case "pre":
                return self._listing(node)
            case "code":
                # A long call may be broken after a dot or a bracket, or its line would be loose.
                parts = (
                    re.split(r"(?<=[a-z][.(])", node.text) if len(node.text) > 28 else [node.text]
                )
                return "#sym.zws;".join(f"#raw({quoted(part)})" for part in parts)
            case "mark":
                main = str(kind(node) == "main").lower()
                return f"#mark({quoted(str(node['index']))}, {quoted(str(node['entry']))}, {main})"
            case "br":
                return "#linebreak()"
        raise PrintError(f"<{node.name}> cannot be printed: {str(node)[:80]}")

    def _anchor(self, element: Tag) -> str:
        """The label of an element. Of two headings with one name, a link leads to the first."""
        anchor = "" if element.name == "h1" else str(element["id"])
        if anchor in self._labelled:
            return ""
        self._labelled.add(anchor)
        return f"#{_label(self._page.name, anchor)}"

    def _heading(self, heading: Tag) -> str:
        # The marks go after a heading, since the contents and the running heads repeat it.
        marks = "".join(self._node(each.extract()) for each in heading.find_all("mark"))
        options, words = [f"level: {int(heading.name[1]) + self._depth}"], self._inside(heading)
        if numbered := _NUMBERED.match(heading.text):
            options.append(f'numbering: (..) => "{numbered[1]}."')
            words = words.removeprefix(_text(numbered[0]))
        if kind(heading) in ("exercise", "letter"):
            options.append("outlined: false, bookmarked: true")
        marks = f"#block(sticky: true, spacing: 0pt)[{marks}]" if marks else ""
        return f"\n\n#heading({', '.join(options)})[{words}]{self._anchor(heading)}\n{marks}\n\n"

    def _paragraph(self, paragraph: Tag) -> str:
        words = self._inside(paragraph).strip()
        if paragraph.get("id"):
            words = f"#metadata(none){self._anchor(paragraph)}{words}"
        if kind(paragraph) in _PARAGRAPHS:
            return f"\n\n#{kind(paragraph)}[{words}]\n\n"
        after = paragraph.find_next_sibling()
        leads = after is not None and (
            after.name in ("math", "ul", "ol")
            or kind(after) in ("proof", "explorer")
            or (after.name == "table" and len(after.select("tr")) < 6)
            or paragraph.text.endswith(":")
        )
        heads = after is not None and paragraph.text == "".join(
            each.text for each in paragraph.find_all("strong")
        )
        if (leads or heads) and len(paragraph.text) <= _SHORT and not paragraph.img:
            return f"\n\n#lead-in[{words}]\n\n"
        return f"\n\n{words}\n\n"

    def _quotation(self, quotation: Tag) -> str:
        name = "none"
        if kind(quotation) == "theorem":
            label = quotation.select("strong")[0].__copy__()
            for each in label.find_all(["mark", "a"]):
                each.unwrap()
            name = "[" + self._inside(label).removesuffix(r"\.") + "]"
        return f"\n\n#{kind(quotation)}(name: {name})[{self._inside(quotation)}]\n\n"

    def _listing(self, listing: Tag) -> str:
        source = quoted(listing.text.rstrip())
        if kind(listing) == "printed":
            return f"\n\n#printed({source})\n\n"
        is_python = kind(listing) == "python" or listing.select("code.language-python")
        language = '"python"' if is_python else "none"
        gives = kind(listing.find_next_sibling()) in ("printed", "output", "still")
        return f"\n\n#code({source}, {language}, {str(gives).lower()})\n\n"

    def _list(self, element: Tag) -> str:
        items = "".join(f"[{self._inside(li)}]," for li in element.find_all("li", recursive=False))
        call = "list(" if element.name == "ul" else f"enum(start: {element.get('start', '1')}, "
        return f"\n\n#{call}{items})\n\n"

    def _table(self, table: Tag) -> str:
        computed = table.find_parent(class_="output") is not None
        # Where a cell stacks a paper's figure and ours, their digits line up from the left.
        flush_right = computed and not table.find("br")
        columns = sum(
            int(str(cell.get("colspan", "1"))) for cell in table.select("tr")[0](["th", "td"])
        )
        head, body = (
            "".join(
                self._cell(cell, computed, flush_right)
                for cell in table.select(f"{part} :is(th, td)")
            )
            for part in ("thead", "tbody")
        )
        shares = "none" if computed else _shares(table)
        return f"\n\n#ruled({columns}, {shares}, ({head}), ({body}))\n\n"

    def _cell(self, cell: Tag, computed: bool, flush_right: bool) -> str:
        style = str(cell.get("style", ""))
        options = [f"{span}: {cell[span]}" for span in ("colspan", "rowspan") if cell.get(span)]
        names_a_row = cell.name == "th" and (
            cell.find_parent("tbody") or not cell.find_previous_sibling()
        )
        if "right" in style or (flush_right and not names_a_row and "left" not in style):
            options.append("align: right")
        words = self._inside(cell).strip()
        if computed:
            words = re.sub(r"(?<![\w)])\\-(?=\d)", "−", words)
        if computed and cell.name == "td" and len(cell.text) < 30 and re.search(r"\d", cell.text):
            words = words.replace(" ", "\N{NO-BREAK SPACE}")  # as in "1.45 to 1.60"
        return f"table.cell({', '.join(options)})[{words}],"

    def _formula(self, element: Tag) -> str:
        formula = translate(element.text)
        spoken = quoted(" ".join(element.text.split()))
        if kind(element) == "inline":
            inline = f"formula({spoken}, ${' wide '.join(formula.pieces)}$)"
            return f"#box({inline})" if _is_brief(element.text) else f"#{inline}"
        pieces = "".join(f"${piece}$," for piece in formula.pieces)
        return f"\n\n#displayed({spoken}, {quoted(formula.tag)}, {pieces})\n\n"

    def _picture(self, image: Tag) -> str:
        source = str(image["src"])
        if urlsplit(source).netloc:
            return _text(str(image["alt"]))
        if source.startswith("data:"):
            content = base64.b64decode(source.partition(",")[2])
        else:
            content = ((ROOT / self._page.name).parent / source).read_bytes()
        self._pictures += 1
        (self._folder / (file := f"{self._pictures}.png")).write_bytes(content)
        width = min(int(str(image.get("width") or _WIDEST)) / _WIDEST, 1)
        caption = str(image["alt"])
        explorer = str(kind(image) == "explorer").lower()
        return (
            f'\n\n#picture("{file}", {width:.0%}, {quoted(caption)}, {explorer})'
            f"[{_text(caption)}]\n\n"
        )

    def _link(self, link: Tag) -> str:
        """A link within the book also gives its page. One to what is not printed is plain text."""
        address, words = urlsplit(str(link["href"])), self._inside(link)
        if address.scheme:
            call = "link" if link.text == link["href"] else "elsewhere"
            return f"#{call}({quoted(str(link['href']))})[{words}]"
        name, anchor = self._page.name, unquote(address.fragment)
        if address.path:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), address.path))
            name = posixpath.splitext(path)[0]
        if name not in self._anchors:
            return words
        if anchor not in self._anchors[name]:
            if self._page.name.startswith(("docs/", "index")):  # GitHub names headings otherwise
                return words
            raise PrintError(f"The link to {link['href']} leads nowhere.")
        target = _label(name, anchor)
        text = f"#link({target})[{words}]"
        if not anchor or name == "reference/glossary":
            return text
        closes = str(link.next_sibling).startswith(")") or kind(link.parent) == "term"
        return f"{text}, #page-of({target})" if closes else f"{text} \\(#page-of({target}))"
