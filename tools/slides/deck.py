"""Turn a chapter's slide blocks into slides. docs/appendix/slides.md describes the blocks."""

import re
from base64 import b64decode
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from io import BytesIO
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from PIL import Image

from tools import lesson
from tools.book.explorers import Call
from tools.lesson import SlideError
from tools.slides.chapter import Chapter

_DIRECTIVE = re.compile(r"(?m)^@(\w+) *(.*)\n?")
_OPTION = re.compile(r"(?m)^- \[([ x])\] (.*)\n?")
_LINK = re.compile(r'\[([^\][]+)\]\([^\s()]*(?:\.ipynb|\.md|#)[^\s()]*(?: "[^"]*")?\)')
_STOP = re.compile(r'<span class="math inline">[^<]*</span>[.,;:?)]+')  # kept on one line
_WIDE = 1.75  # a picture of a narrower shape goes beside the text, and not between its lines

Controls = Mapping[Call, str]  # the HTML that goes above an explorer's stored picture


def _maths(tex: str, options: dict[str, Any]) -> str:
    dollars = "$$" if options["display_mode"] else "$"
    return f"{dollars}{escape(tex, quote=False)}{dollars}"


_MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_maths, double_inline=True)


def _tidy(text: str) -> str:
    """Links into the course become words, as a deck may travel alone. "95 %" stays on one line."""
    return _LINK.sub(r"\1", text).replace(" %", "\N{NO-BREAK SPACE}%")


def _html(text: str) -> str:
    return _STOP.sub(r'<span class="whole">\g<0></span>', _MARKDOWN.render(_tidy(text)))


def inline(text: str) -> str:
    """One line of Markdown as HTML."""
    return _MARKDOWN.renderInline(_tidy(text))


@dataclass
class Slide:
    """Its body is HTML, with the formulas still between dollars."""

    title: str
    section: str
    body: str
    written: str = ""  # the Markdown that is its own, and not taken from the chapter
    legend: list[tuple[str, str]] = field(default_factory=list)  # symbols, with their meanings
    kind: str = "plain"  # or cover, vote or explore


def _figure(outputs: list[Any], controls: str = "") -> str:
    """A cell's stored outputs. The text that follows a picture is its caption."""
    parts, picture = [], ""
    for output in outputs:
        data = output.get("data", {})
        if "image/png" in data:
            alt = escape(output.metadata["image/png"]["alt"])
            picture = f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
            width, height = Image.open(BytesIO(b64decode(data["image/png"]))).size
            shape = "tall" if width < _WIDE * height else "wide"
            parts.append(f'<figure class="{shape}">{controls}{picture}</figure>')
        elif "text/html" in data and picture:
            caption = re.sub(r"<[^>]*>", "", data["text/html"])
            parts[-1] = parts[-1].replace(
                "</figure>", f"<figcaption>{caption}</figcaption></figure>"
            )
        elif "text/html" in data:
            parts.append(f'<div class="output">{data["text/html"]}</div>')
        else:
            parts.append(f"<pre>{escape(output.get('text') or data['text/plain']).rstrip()}</pre>")
    return "".join(parts)


def _take(chapter: Chapter, directive: str, argument: str) -> str:
    """The HTML that a line such as `@statement Theorem 2.1` stands for."""
    match directive:
        case "statement":
            label, _, part = argument.partition(" | ")
            first, _, stop = part.partition("...")
            text = chapter.statement(label, first.strip(), stop.strip())
            return f'<div class="statement">{_html(text)}</div>'
        case "idea":
            return _html(chapter.idea(argument))
        case "quote":
            return _html(chapter.paragraph(argument))
        case "output":
            return _figure(chapter.outputs(argument))
    raise SlideError(f"there is no directive @{directive}")


def _body(chapter: Chapter, text: str) -> str:
    first, *rest = _DIRECTIVE.split(text)
    parts = [_html(first)]
    for directive, argument, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        parts += [_take(chapter, directive, argument.strip()), _html(after)]
    return "".join(parts)


def _lift(text: str, directive: str) -> tuple[list[str], str]:
    """The arguments of a directive's lines, and the text without those lines."""
    line = re.compile(rf"(?m)^@{directive} (.*)\n")
    return line.findall(text), line.sub("", text)


def _entry(line: str) -> tuple[str, str]:
    term, colon, meaning = line.partition("$: ")
    if not (colon and term.startswith("$") and meaning.strip()):
        raise SlideError(f"write '@where $x$: its meaning', not '@where {line}'")
    return f"{term}$", meaning


def _vote(chapter: Chapter, name: str, text: str, controls: Controls) -> tuple[str, str]:
    """The bodies of two slides: the question with its options, and the explorer with its answer."""
    question, call, outputs = chapter.explorer(name)
    pieces = _OPTION.split(text)
    options, setting, reason = _OPTION.findall(text), pieces[0], pieces[-1].strip()
    right = [k for k, (mark, _) in enumerate(options) if mark == "x"]
    if len(options) < 2 or len(right) != 1 or not reason:
        raise SlideError("a vote needs options '- [ ]', one right option '- [x]', and the reason")
    items = "".join(f"<li>{inline(option)}</li>" for _, option in options)
    answer = _html(f"**{chr(ord('A') + right[0])}. {options[right[0]][1]}.** {reason}")
    return (
        _html(setting) + _html(question) + f'<ol class="options">{items}</ol>{_figure(outputs)}',
        _figure(outputs, controls.get(call, "")) + f'<div class="answer">{answer}</div>',
    )


def _slides(chapter: Chapter, block: re.Match[str], controls: Controls) -> Iterator[Slide]:
    title, section = block["title"], chapter.section_at(block.start())
    entries, text = _lift(block["body"], "where")
    names, text = _lift(text, "explorer")
    legend = [_entry(line) for line in entries]
    written = "\n".join([title, _DIRECTIVE.sub("", text), *entries])
    if len(names) > 1 or (names and _DIRECTIVE.search(text)):
        raise SlideError("beside its one @explorer, a vote can have only @where")
    if names:
        vote, explore = _vote(chapter, names[0], text, controls)
        yield Slide(title, section, vote, written, legend, "vote")
        yield Slide(title, section, explore, kind="explore")
    else:
        yield Slide(title, section, _body(chapter, text), written, legend)


def make(chapter: Chapter, controls: Controls) -> list[Slide]:
    """The deck: a cover with the chapter's citation and the sections, and then the blocks."""
    slides: list[Slide] = []
    for block in lesson.SLIDE.finditer(chapter.source):
        try:
            slides += _slides(chapter, block, controls)
        except SlideError as error:
            line = chapter.source.count("\n", 0, block.start()) + 1
            raise SlideError(
                f"{chapter.name}.md, line {line}, {block['title']!r}: {error}."
            ) from None
    citation = "".join(re.findall(r"(?m)^> ?(.*\n)", chapter.prose.partition("\n## ")[0]))
    sections = dict.fromkeys(slide.section for slide in slides if slide.section[:1].isdigit())
    outline = "".join(f"<li>{escape(section)}</li>" for section in sections)
    cover = f'<div class="citation">{_html(citation)}</div><ul class="outline">{outline}</ul>'
    return [Slide(chapter.title, "", cover, kind="cover"), *slides]
