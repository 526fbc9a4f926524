"""Gather the site's pages for Sphinx, laid out as in the repository so that links hold."""

import json
import re
import shutil
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from jinja2 import StrictUndefined, Template
from myst_parser.mdit_to_docutils.base import default_slugify
from nbformat.v4 import new_markdown_cell, new_notebook

from bplab._lab.course_folder import FILES
from bplab.course import CHAPTERS, REFERENCE, Chapter
from tools import lesson
from tools.book import explorers, launch, media

ROOT = Path(__file__).resolve().parents[2]
MODULES = "offspring models estimators analysis reading resampling forecasting study datasets"
MODULES += " papers plots widgets grading grading.judges"
MODULES += " grading.nbgrader" if find_spec("nbgrader") else ""
MODULES += " verify course errors"
# From getting started, through teaching and analysis, to the evidence and the code. A page that
# is not named comes before the last.
MANUAL = (
    "installing teaching marking your-data growth delays superspreading intervals library data "
    "audit performance development"
)
_NOT_PAGES = shutil.ignore_patterns("book", "examination")
_SECTION_LINK = re.compile(r"\]\(((?:[^()#:\s]+\.ipynb)?)#([^)\s]+)")
_LINK = re.compile(r'\[([^\][]+)\]\([^\s()]*(?: "[^"]*")?\)')
_QUESTION = re.compile(r"(?m)^\*\*([^*\n]*\?)\*\*$")
_FRONT_EXPLORER = "widgets.family_tree("  # the primer's, so that no more frames are drawn


def _section_link(link: re.Match[str]) -> str:
    """The book names its headings otherwise than JupyterLab does."""
    return f"]({link[1]}#{default_slugify(unquote(link[2]))}"


def _companions(name: str) -> list[str]:
    """A line of links from a chapter, sheet or solutions to the others, and to the slides."""
    for chapter in CHAPTERS:
        if name in chapter.files.values():
            pages = {kind: file for kind, file in chapter.files.items() if file != name}
            pages["slides"] = f"slides/{chapter.name}"
            links = (
                f'<a href="../{file.removesuffix(".ipynb")}.html">{kind.capitalize()}</a>'
                for kind, file in pages.items()
            )
            return [f'<p class="companions">{" ".join(links)}</p>']
    return []


def _notebook(name: str, home: launch.Home | None) -> Any:
    notebook = media.read(name, "web")
    for cell in notebook.cells:
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            cell.metadata["tags"] = ["hide-input"]
        if cell.cell_type == "markdown":
            cell.source = _SECTION_LINK.sub(_section_link, cell.source)
            if name not in REFERENCE.values():  # the theme lists a chapter's sections
                cell.source = lesson.CONTENTS_LINE.sub("", cell.source)
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                cell.metadata["mystnb"] = {"image": {"alt": output.metadata["image/png"]["alt"]}}
    first = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
    title, _, rest = first.source.partition("\n")
    lines = _companions(name) + ([launch.line(home, name)] if home else [])
    first.source = "\n\n".join([title, *lines, rest])
    return notebook


def _api(source: Path) -> list[str]:
    """Write a page for each public module, and return their names."""
    names = [f"bplab.{name}" for name in MODULES.split()]
    names += [f"bplab.papers.{chapter.paper}" for chapter in CHAPTERS if chapter.paper]
    names += ["bplab.papers.gressani"]
    (source / "api").mkdir()
    for name in names:
        page = f"{name}\n{'=' * len(name)}\n\n.. automodule:: {name}\n"
        (source / f"api/{name}.rst").write_text(page, encoding="utf-8")
    return [f"api/{name}" for name in names]


def manual(root: Path) -> dict[str, list[str]]:
    """The manual in the order of a reader's needs, and the appendix as the manual links to it."""
    order = MANUAL.split()
    pages = sorted(root.glob("docs/*.md"))
    pages.sort(key=lambda page: order.index(page.stem) if page.stem in order else len(order) - 1.5)
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    appendix = sorted(root.glob("docs/appendix/*.md"))
    appendix.sort(key=lambda page: len(text.partition(f"(appendix/{page.name}")[0]))
    return {
        "Manual": [f"docs/{page.name}" for page in pages],
        "Appendix": [f"docs/appendix/{page.name}" for page in appendix],
    }


def _contents(api: list[str]) -> str:
    sheets = [chapter for chapter in CHAPTERS if chapter.has_sheet]
    parts = {
        "Chapters": [c.files["chapter"] for c in CHAPTERS if not c.beyond],
        "Beyond the five papers": [c.files["chapter"] for c in CHAPTERS if c.beyond],
        "Reference": list(REFERENCE.values()),
        "Exercises": [f"{c.title} <{c.files['exercises']}>" for c in sheets],
        "Solutions": [f"{c.title} <{c.files['solutions']}>" for c in sheets],
        **manual(ROOT),
        "The library": api,
    }
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(pages) + "\n```\n"
        for title, pages in parts.items()
        if pages
    )


def _front(notebooks: dict[str, Any], home: launch.Home | None, pdf: str | None, end: str) -> Any:
    """docs/book/index.md as a notebook, with an explorer's cell in its place."""

    def question(chapter: Chapter) -> str:
        """The one in bold with which a chapter opens."""
        opening = "\n".join(cell.source for cell in notebooks[chapter.files["chapter"]].cells[:3])
        return _LINK.sub(r"\1", "".join(_QUESTION.findall(opening)[:1]))

    first = CHAPTERS[0].files["chapter"]
    template = (ROOT / "docs/book/index.md").read_text(encoding="utf-8")
    text = Template(template, undefined=StrictUndefined, trim_blocks=True).render(
        chapters=CHAPTERS,
        question=question,
        repository=home and home.repository,
        launch=home and launch.links(home, first),
        pdf=pdf,
    )
    before, after = text.split("<!-- explorer -->")
    found = explorers.calls(notebooks[first])
    cell = deepcopy(next(cell for cell, call in found if call.code.startswith(_FRONT_EXPLORER)))
    cell.metadata["tags"] = ["remove-input"]
    cells = [new_markdown_cell(before), cell, new_markdown_cell(f"{after}\n{end}")]
    return new_notebook(cells=cells, metadata=notebooks[first].metadata)


def gather(
    source: Path, frames: int, home: launch.Home | None, pdf: str | None
) -> dict[explorers.Call, str]:
    """Write all the pages and the explorers' frames. Returns the HTML of each explorer."""
    shutil.copytree(ROOT / "docs", source / "docs", ignore=_NOT_PAGES)
    template = shutil.ignore_patterns("index.md")
    shutil.copytree(ROOT / "docs/book", source, ignore=template, dirs_exist_ok=True)
    for name in ("LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, source)
    notebooks = {name: _notebook(name, home) for name in FILES}
    controls = explorers.animate(notebooks.values(), frames, source)
    notebooks["index.ipynb"] = _front(notebooks, home, pdf, _contents(_api(source)))
    for name, notebook in notebooks.items():
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).write_text(json.dumps(notebook), encoding="utf-8")
    return controls
