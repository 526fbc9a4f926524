"""Link the first use of each term in a chapter to the glossary, with its meaning as a tooltip."""

import re
from typing import Any

from tools.reference.entries import Term, anchor

# What a link cannot stand in: maths, code, other links, tags and headings.
_CLOSED = r"\$\$.*?\$\$|\$.*?\$|`.*?`|\[[^]]*\]\([^)]*\)|<[a-z/][^>]*>|^#[^\n]*"
# A link in a fold is not seen, and docs/appendix/papers.md copies the text of these sections.
_FOLD, _COPIED = "<details>", ("Reading the paper critically", "A map of the paper")


def link_first_uses(notebook: Any, chapter: int, terms: list[Term]) -> None:
    """Change the text cells of a prepared lesson."""
    meant = [term for term in terms if term.only is None or chapter in term.only]
    named = {form.casefold(): term for term in meant for form in term.forms}
    # The longest form comes first, so that "score interval" is not taken for "score".
    forms = "|".join(map(re.escape, sorted(named, key=len, reverse=True)))
    pattern = re.compile(
        rf"{_CLOSED}|(?<![\w–-])(?P<form>{forms})s?(?![\w–-])",
        re.IGNORECASE | re.DOTALL | re.MULTILINE,
    )
    linked = set()

    def link(found: re.Match[str]) -> str:
        if not found["form"] or (term := named[found["form"].casefold()]).name in linked:
            return found[0]
        linked.add(term.name)
        return f'[{found[0]}](../reference/glossary.ipynb{anchor(term.name)} "{term.means}")'

    copied = False
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            if cell.source.startswith("## "):
                copied = cell.source.endswith(_COPIED)
            if not copied:
                shown, fold, rest = cell.source.partition(_FOLD)
                cell.source = pattern.sub(link, shown) + fold + rest
