"""Typeset the formulas of built pages with KaTeX, so that a reader's browser need not.

Each becomes HTML for the eye and MathML for a screen reader. Neither takes the keyboard's focus.
"""

import json
import re
import shutil
from collections.abc import Iterable
from html import unescape
from pathlib import Path

from tools.book import node

_FORMULA = re.compile(r'<(?P<tag>span|div) class="math(?: inline| block)?">(?P<tex>[^<]*)</\1>')


def _source(formula: re.Match[str]) -> tuple[str, bool]:
    """Its TeX, without any dollars, and whether it is displayed."""
    tex = unescape(formula["tex"]).strip()
    return tex.strip("$"), formula["tag"] == "div" or tex.startswith("$$")


def typeset(files: Iterable[Path]) -> list[str]:
    """Rewrite these pages, and return the formulas that failed."""
    pages = {path: path.read_text(encoding="utf-8") for path in files}
    found = {path: list(map(_source, _FORMULA.finditer(page))) for path, page in pages.items()}
    distinct = list({source for sources in found.values() for source in sources})
    script = Path(__file__).with_suffix(".js")
    printed = node.run("node", script, node.package("katex"), given=json.dumps(distinct))
    results = dict(zip(distinct, json.loads(printed), strict=True))

    def replacement(formula: re.Match[str]) -> str:
        return results[_source(formula)].get("html", formula[0])

    for path, page in pages.items():
        path.write_text(_FORMULA.sub(replacement, page), encoding="utf-8")
    return [
        f"{path.parent.name}/{path.name} has a formula that fails, ${source[0]}$. {error}"
        for path, sources in found.items()
        for source in dict.fromkeys(sources)
        if (error := results[source].get("error"))
    ]


def furnish(site: Path) -> None:
    """Copy in KaTeX's styles, fonts and licence, and the script that sets a search's excerpts."""
    katex, folder = node.package("katex"), site / "_static/katex"
    (folder / "fonts").mkdir(parents=True, exist_ok=True)
    for name in ("LICENSE", "dist/katex.min.css", "dist/katex.min.js"):
        shutil.copy(katex / name, folder)
    for font in katex.glob("dist/fonts/*.woff2"):
        shutil.copy(font, folder / "fonts")
