"""A notebook as a tree of HTML for paper, in which each block says by its class what it is."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from bplab.course import CHAPTERS
from tools import lesson
from tools.book import media
from tools.printed import PrintError

ROOT = Path(__file__).resolve().parents[2]
HEADINGS = ["h1", "h2", "h3", "h4"]
_STUB = re.compile(r"(?m)^def (.*):\n(?: +\"\"\"(?s:(.*?))\"\"\"\n)? +\.\.\.  # your code$\n?")
_SYMBOLS = re.compile(r"(?m)^[\w, ]+ = sp\.[sS]ymbols?\(.*$\n?")
_GUIDE = "reference/guide"
_MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, double_inline=True)
for _rule in "math_inline", "math_inline_double", "math_block":
    _MARKDOWN.add_render_rule(
        _rule,
        lambda _, tokens, at, *__: '<math class="{}">{}</math>'.format(
            "inline" if tokens[at].type == "math_inline" else "display",
            escape(tokens[at].content.strip()),
        ),
    )


@dataclass
class Page:
    """A notebook, or a page of Markdown. Its name is its path without the ending."""

    name: str
    tree: BeautifulSoup

    @property
    def chapter(self) -> int | None:
        """The number of the chapter that it is or belongs to."""
        return next((c.number for c in CHAPTERS if f"{self.name}.ipynb" in c.files.values()), None)


def tag(name: str, *children: Any, **attributes: str) -> Tag:
    """A new element. Its class is given as `kind`."""
    attributes = {"class" if key == "kind" else key: value for key, value in attributes.items()}
    made = Tag(name=name, attrs=attributes)
    made.extend(children)
    return made


def kind(element: Any) -> str:
    """The class of an element, or "" for text and for nothing."""
    return " ".join(element.get_attribute_list("class")) if isinstance(element, Tag) else ""


def from_markdown(name: str, text: str) -> Page:
    """A page that has only text."""
    return _arranged(name, _MARKDOWN.render(text))


def read(name: str) -> Page:
    """The stored notebook of this name, or else the page of Markdown."""
    if not (ROOT / f"{name}.ipynb").is_file():
        path = ROOT / ("README.md" if name == "index" else f"{name}.md")
        if not path.is_file():
            raise PrintError(f"The course has no page {name}.")
        return from_markdown(name, path.read_text(encoding="utf-8"))
    try:
        cells = media.read(f"{name}.ipynb", "print").cells
    except ValueError as error:
        raise PrintError(error) from None
    return _arranged(name, "".join(html for cell in cells for html in _cell(cell, name)))


def _code(source: str) -> Iterator[str]:
    if source := source.strip("\n"):
        yield f'<pre class="python">{escape(source)}</pre>'


def _task(source: str) -> Iterator[str]:
    """Of a cell for an answer, paper needs the data and the name of the function."""
    yield from _code(_SYMBOLS.sub("", _STUB.sub("", source)))
    for signature, about in _STUB.findall(source):
        words = f"Write it as the function <code>{escape(signature)}</code>. {escape(about)}"
        yield f'<p class="signature">{words}</p>'


def _cell(cell: Any, name: str) -> Iterator[str]:
    if cell.cell_type == "markdown":
        yield _MARKDOWN.render(lesson.CONTENTS_LINE.sub("", cell.source))
        return
    hidden = cell.metadata.get("jupyter", {}).get("source_hidden")
    if name.startswith("exercises/") and cell.metadata.get("nbgrader", {}).get("solution"):
        yield from _task(cell.source)
    elif not hidden and name != _GUIDE:  # whose code only draws the map
        yield from _code(cell.source)
    caption = None
    for output in cell.outputs:
        data = output.get("data") or {"text/plain": output.text}
        if "image/png" in data:
            about = output.metadata["image/png"]
            caption = escape(about["alt"])
            yield (
                f'<img class="{"explorer" if hidden else "still"}" alt="{caption}" '
                f'width="{about["width"]}" src="data:image/png;base64,{data["image/png"]}">'
            )
        elif "text/html" in data:
            if not caption or f"<i>{caption}</i>" not in data["text/html"]:
                yield f'<div class="output">{data["text/html"]}</div>'
        elif "text/latex" in data:
            yield f'<math class="display">{escape(data["text/latex"].strip("$"))}</math>'
        else:
            yield f'<pre class="printed">{escape(data["text/plain"].rstrip())}</pre>'


def _arranged(name: str, html: str) -> Page:
    tree = BeautifulSoup(html, "html.parser")
    for style in tree.find_all("style"):
        style.decompose()
    for heading in tree.find_all(HEADINGS):
        words = (f"${each.text}$" if kind(each) == "inline" else each.text for each in heading)
        heading["id"] = "".join(words).replace(" ", "-")  # as JupyterLab names it
    for quotation in tree.find_all("blockquote"):
        quotation["class"] = _quoted(quotation)
    if name.startswith(("exercises/", "solutions/")):
        _arrange_sheet(tree)
    for fold in tree.find_all("details"):
        _unfold(fold)
    for title in tree.select(".output div > b"):  # of a table or a list
        if title.text and title.find_next_sibling(["table", "ul", "div"]):
            title.name = "strong"
            title.wrap(tag("p"))
    _end_proofs(tree)
    if name == _GUIDE:
        _gather_answers(tree)
    if name == "reference/glossary":
        _arrange_glossary(tree)
    if name == "reference/bibliography":
        for item in tree.select("ul > li"):
            item.name, item["class"] = "p", "work"
        tree.select("ul")[0].unwrap()
    return Page(name, tree)


def _quoted(quotation: Tag) -> str:
    """What a quotation is, by the bold words that begin it."""
    first = quotation.select("p")[0].contents[0]
    if not isinstance(first, Tag) or first.name != "strong":
        return "citation"
    if first.text.startswith("Try this"):
        return "experiment"
    return "definition" if first.text.startswith("Definition") else "theorem"


def _unfold(fold: Tag) -> None:
    summary = fold.select("summary")[0].extract()
    fold.name = "div"
    if summary.text.startswith("✓"):
        fold.clear()
        fold.append(summary.text.removeprefix("✓").strip())
        fold["class"] = "checked"
    elif summary.text == lesson.SUMMARIES["proof"]:
        fold["class"] = "proof"
    elif summary.text == lesson.SUMMARIES["answer"]:
        fold["class"] = "answer"
        _run_in(fold, "Answer.")
    else:
        fold.insert(0, tag("b", summary.text))


def _end_proofs(tree: BeautifulSoup) -> None:
    """A proof ends with its steps if they were folded, or with its only paragraph, or at a ∎."""
    ends = [proof.find_all(True, recursive=False)[-1] for proof in tree.select("div.proof")]
    for paragraph in tree.find_all("p", recursive=False):
        after = paragraph.find_next_sibling()
        alone = kind(after) not in ("proof", "display") and paragraph.text.endswith(".")
        if paragraph.text.startswith("Proof") and alone:
            ends.append(paragraph)
    for text in tree.find_all(string=re.compile("∎")):
        ends.append(text.find_parent("p") or text.find_parents()[0])
        text.replace_with(re.sub(" ?∎", "", text))
    for end in ends:
        if end.name == "p" and not end.find("qed"):
            end.append(tag("qed"))
        elif end.name != "p":
            end.insert_after(tag("qed", kind="below"))


def _gather_answers(tree: BeautifulSoup) -> None:
    """Those of the self-test go after its last question."""
    answers = tree.select("div.answer")
    answers[-1].insert_after(heading := tag("h3", "Answers", id="Answers"))
    for number, answer in enumerate(answers, 1):
        answer.select("strong")[0].string = f"{number}."
        del answer["class"]
    heading.insert_after(*answers)


def _run_in(block: Tag, label: str) -> None:
    """Begin the block's first paragraph with a label."""
    first = block.find(True)
    if not isinstance(first, Tag) or first.name != "p":
        block.insert(0, first := tag("p"))
    first.insert(0, " ")
    first.insert(0, tag("strong", label))


def _arrange_sheet(tree: BeautifulSoup) -> None:
    """Gather the hints at the end, where the eye does not fall on them too soon."""
    hints = []
    for heading in tree.find_all("h2"):
        if not (named := re.match(r"Exercise (\d+\.\d+)", heading.text)):
            continue
        heading["class"] = "exercise"
        rating = heading.find_next_sibling()
        if rating and rating.text.startswith("★"):
            rating["class"] = "rating"
        for block in heading.find_next_siblings():
            if block.name == "h2":
                break
            folds = [block, *block.find_all("details")] if block.name == "details" else []
            for fold in folds:
                label = fold.select("summary")[0].extract().text
                _run_in(fold, f"{named[1]}, {label.lower()}.")
                fold.name, fold["class"] = "div", "hint"
            hints += [fold.extract() for fold in folds]
    for signature in tree.select("p + p.signature"):
        signature.find_previous_siblings("p")[0].extend([" ", *signature.contents])
        signature.decompose()
    if hints:
        tree.extend([tag("h2", "Hints", id="Hints", kind="exercise"), *hints])


def _arrange_glossary(tree: BeautifulSoup) -> None:
    """Make one paragraph of each term, its meaning and its place, and set them in columns."""
    for heading in tree.find_all("h3"):
        entry = tag("p", tag("strong", f"{heading.text}."), id=str(heading["id"]), kind="term")
        while (block := heading.find_next_sibling()) and block.name not in HEADINGS:
            entry.extend([" ", *block.contents] if block.name == "p" else [block.__copy__()])
            block.extract()
        heading.replace_with(entry)
    letters = tree.find_all("h2")
    for letter in letters:
        letter["class"] = "letter"
    tree.append(tag("div", letters[0], *letters[0].find_next_siblings(), kind="in-columns"))
