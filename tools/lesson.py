"""Turn the source of a chapter into the cells of a lesson.

In the source:

- Text between a line `::: theorem` or `::: definition` and a line `:::` is set off.
- Text in `::: try` is set off too. It invites the reader to change a setting.
- Text in `::: proof` or `::: answer` is folded, until the reader asks for it.
- The code of an explorer, and of a cell that is `with verify.folded(...)`, is folded.
- The headings that begin with `## ` make the contents, which go under the title.
- The opening, headings, theorems, proofs, figures, explorers and answers get slide metadata.
- A block `::: slide TITLE` belongs to the chapter's lecture (see tools/slides), and is left out.

The result is plain Markdown and HTML, so it reads the same in any notebook viewer.
"""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from nbformat.v4 import new_markdown_cell

EXPLORER, FOLDED_CHECK, QUESTION = "widgets.", "with verify.folded(", "**Predict.**"
TRY = "**Try this.**"
CONTENTS = "**Contents:** "
CONTENTS_LINE = re.compile(rf"(?m)^{re.escape(CONTENTS)}.*")
SLIDE = re.compile(r"(?m)^::: slide (?P<title>.+)\n(?P<body>(?:(?!:::).*\n)*):::$\n*")
_BLOCK = re.compile(r"^::: (\w+)\n(.*?)\n:::$", re.MULTILINE | re.DOTALL)
SUMMARIES = {"proof": "Show every step", "answer": "Show the answer"}
_BODY = r"\n.*?\n:::$"
_SHOWN = re.compile(
    rf"""^(?:
        (?P<heading> \#\#\ [^\n]* )
      | (?P<statement> :::\ (?:theorem|definition) {_BODY} )
      | (?P<proof> (?:\*\*Proof [^\n]* \n\n)? :::\ proof {_BODY} )
      | (?P<question> {re.escape(QUESTION)} .* )
      | (?P<answer> :::\ answer {_BODY} )
      | (?P<experiment> :::\ try {_BODY} )
    )""",
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)
_SLIDES = dict.fromkeys(_SHOWN.groupindex, "subslide")
_SLIDES |= {"heading": "slide", "answer": "fragment", "experiment": "skip"}


class SlideError(ValueError):
    """A slide cannot be made as it is written."""


def without_slides(source: str) -> str:
    """A source as it would be if it had no lecture."""
    text = SLIDE.sub("", source)
    if stray := re.search(r"(?m)^::: slide\b.*", text):
        raise SlideError(f"A slide needs a title, and a line ':::' to close it: {stray[0]!r}")
    return text.rstrip("\n") + "\n"


def _block(found: re.Match[str]) -> str:
    kind, text = found[1], found[2].strip()
    if kind in SUMMARIES:
        summary = f'<summary style="cursor:pointer"><b>{SUMMARIES[kind]}</b></summary>'
        return f"<details>\n{summary}\n\n{text}\n\n</details>"
    if kind == "try":
        text = f"{TRY} {text}"
    elif kind not in ("theorem", "definition"):
        raise ValueError(f"There is no block '::: {kind}'.")
    # JupyterLab would take the > of a formula's second line for part of the formula.
    text = re.sub(r"\$\$.*?\$\$", lambda maths: " ".join(maths[0].split()), text, flags=re.DOTALL)
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


def _pieces(text: str) -> Iterator[tuple[str, str]]:
    """A text cut into what is shown in a lecture and what is not, each with its type of slide."""
    place = 0
    for found in _SHOWN.finditer(text):
        yield text[place : found.start()], "skip"
        yield found[0], _SLIDES[str(found.lastgroup)]
        place = found.end()
    yield text[place:], "skip"


def _code_slide(source: str) -> str:
    if source.startswith(EXPLORER):
        return "-"  # on the slide of its question
    return "subslide" if re.search(r"(?m)^plots\.", source) else "skip"


def prepare(notebook: Any) -> None:
    """Expand the blocks, cut the text into cells, fold, mark the slides, and add the contents."""
    cells = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            if cell.source.startswith((EXPLORER, FOLDED_CHECK)):
                cell.metadata["jupyter"] = {"source_hidden": True}
            cell.metadata["slideshow"] = {"slide_type": _code_slide(cell.source)}
            cells.append(cell)
            continue
        for piece, slide in _pieces(cell.source):
            text = _BLOCK.sub(_block, piece).strip()
            if stray := re.search(r"(?m)^:::.*", text):
                raise ValueError(f"A block must close before the next code cell: {stray[0]!r}")
            if text:
                cells.append(new_markdown_cell(text, metadata={"slideshow": {"slide_type": slide}}))
    cells[0].metadata.slideshow.slide_type = "slide"
    headings = [cell.source[3:] for cell in cells if cell.source[:3] == "## "]
    if headings:
        links = " · ".join(f"[{text}](#{quote(text.replace(' ', '-'))})" for text in headings)
        title, _, rest = cells[0].source.partition("\n")
        cells[0].source = f"{title}\n\n{CONTENTS}{links}\n{rest}"
    notebook.cells = cells
