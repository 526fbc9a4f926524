"""Sphinx's settings for the book. `python -m tools.build_book` gathers the pages."""

import re
from html import escape
from typing import Any

from docutils import nodes
from sphinx import addnodes

project = "bplab"
author = copyright = "The bplab developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

nb_execution_mode = "off"  # nbval has checked the stored outputs
nb_merge_streams = True
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
autodoc_default_options = {"members": True}
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme, html_theme_path = "theme", ["."]
html_title = "Statistical inference for branching processes"
html_static_path = ["_static"]
html_additional_pages = {"search": "search.html"}
html_math_renderer = "tex"
html_copy_source = html_use_index = html_domain_indices = html_scaled_image_link = False

_MARKUP = re.compile(r"\||(?<= \()\*(?=\w+,)")
_SUBSCRIPTED = re.compile(
    r"((?:[A-ZΓ-Ωα-ω]|(?<![a-z_])[a-z])’?_"  # a letter, and not the end of a name
    r"(?:\{(?:[-+,A-Za-z0-9]|_\{[-+a-z0-9]+\})+\}|[A-Za-z0-9](?![A-Za-z0-9_])))"
)
_BEFORE_NAPOLEON = 400


def _escape(_: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Keep |x| and (*x, y) from being read as markup, and the words before a colon as a type."""
    lines[:] = [line if ">>>" in line else _MARKUP.sub(r"\\\g<0>", line) for line in lines]
    if lines and what in ("attribute", "data", "property"):
        lines[0] = f": {lines[0]}"


def _is_foreign(_: Any, what: str, name: str, thing: Any, skip: bool, options: Any) -> bool:
    return skip or str(getattr(thing, "__module__", "")).startswith("matplotlib")


def _set_subscripts(app: Any, page: nodes.document) -> None:
    """A docstring writes Z_n and Z_{n-1}, which in the prose of its page become formulas."""
    if not app.env.docname.startswith("api/"):
        return
    for text in list(page.findall(nodes.Text)):
        pieces = _SUBSCRIPTED.split(text.astext())
        pieces[1::2] = [tex.replace("’", "'") for tex in pieces[1::2]]  # a prime
        if len(pieces) > 1 and type(text.parent) in (nodes.paragraph, nodes.inline):
            parts = [nodes.math(s, s) if k % 2 else nodes.Text(s) for k, s in enumerate(pieces)]
            text.parent.replace(text, parts)


def _write_tex(writer: Any, formula: nodes.Element) -> None:
    """Leave a formula for tools/book/maths.py to typeset."""
    tag = "div" if isinstance(formula, nodes.math_block) else "span"
    writer.body.append(f'<{tag} class="math">{escape(formula.astext())}</{tag}>')
    raise nodes.SkipNode


def _list_contents(app: Any, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Give the theme the title of each page, by the part of the book."""
    context["parts"] = {
        part["caption"]: {name: title or app.env.titles[name].astext() for title, name in entries}
        for part in app.env.tocs["index"].findall(addnodes.toctree)
        if (entries := part["entries"])
    }


def setup(app: Any) -> None:
    """Connect the functions above. The site has a search of its own, which finds passages."""
    app.connect("autodoc-process-docstring", _escape, priority=_BEFORE_NAPOLEON)
    app.connect("autodoc-skip-member", _is_foreign)
    app.connect("doctree-read", _set_subscripts)
    app.connect("html-page-context", _list_contents)
    app.connect("builder-inited", lambda app: setattr(app.builder, "search", False))
    app.add_html_math_renderer("tex", (_write_tex, None), (_write_tex, None))
