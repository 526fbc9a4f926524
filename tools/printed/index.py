"""Mark the places that the indexes list. Typst finds their pages when it has set the book.

A term of the glossary is listed where it is taught, in bold; where a heading, a statement or bold
type names it; and where each chapter or sheet first uses it. An author is listed at each citation.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import groupby

from bs4.element import NavigableString, Tag

from tools.printed.formulas import quoted
from tools.printed.pages import HEADINGS, Page, kind, tag
from tools.reference import entries

_NOT_PROSE = {"math", "code", "pre", "thead", "output", "checked", "hint", "rating"}
_YEAR = re.compile(r"\b(?:1[89]|20)\d\d\b")
_INITIALS = re.compile(r", ((?:[A-ZÀ-Ý]\.[ -]?)+)")


def mark(page: Page) -> None:
    """Put a <mark> after each word of a chapter or a sheet that an index leads to."""
    if page.chapter is not None:
        _mark_terms(page, page.chapter)  # first, since a term may have a surname in it
        _mark_authors(page, page.chapter)


def _prose(within: Tag) -> Iterator[NavigableString]:
    for child in within.children:
        if isinstance(child, NavigableString):
            yield child
        elif isinstance(child, Tag) and not {child.name, kind(child)} & _NOT_PROSE:
            yield from _prose(child)


def _insert(text: NavigableString, marks: list[tuple[int, Tag]]) -> None:
    """Put each mark at its position in a text."""
    parts: list[str | Tag] = []
    start = 0
    for position, each in sorted(marks, key=lambda pair: pair[0]):
        parts += [text[start:position], each]
        start = position
    if marks:
        text.replace_with(*parts, text[start:])


def _mark_terms(page: Page, chapter: int) -> None:
    terms = [term for term in entries.terms() if term.only is None or chapter in term.only]
    named = {form.casefold(): term for term in terms for form in term.forms}
    # The longest form comes first, so that "score interval" is not taken for "score".
    forms = "|".join(map(re.escape, sorted(named, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w–-])({forms})s?(?![\w–-])", re.IGNORECASE)
    headings = {str(heading["id"]): heading for heading in page.tree.find_all(HEADINGS)}
    taught = {
        term.name: headings[term.taught[1].replace(" ", "-")]
        for term in entries.terms()
        if term.taught[0] == chapter and page.name.startswith("notebooks/")
    }
    used: set[str] = set()
    lessons: dict[str, list[tuple[bool, Tag]]] = {name: [] for name in taught}
    section = None
    for text in list(_prose(page.tree)):
        around = {parent.name: parent for parent in text.parents}
        heading = next((around[name] for name in HEADINGS if name in around), None)
        if heading and heading.name != "h4":
            section = heading
        bold = "strong" in around
        stressed = bold or heading or kind(around.get("blockquote")) == "definition"
        marks = []
        for found in pattern.finditer(text):
            name = named[found[1].casefold()].name
            first_in_lesson = taught.get(name) is section and not lessons.get(name)
            if stressed or first_in_lesson or name not in used:
                marks.append((found.end(), made := tag("mark", index="subjects", entry=name)))
                used.add(name)
                if taught.get(name) is section:
                    lessons[name].append((bold, made))
        _insert(text, marks)
    for name, found_in_lesson in lessons.items():
        if not found_in_lesson:  # the lesson uses other words, so its heading stands for it
            taught[name].append(made := tag("mark", index="subjects", entry=name))
            found_in_lesson.append((False, made))
        max(found_in_lesson, key=lambda pair: pair[0])[1]["class"] = "main"


def _people(work: entries.Work) -> dict[str, str]:
    """The surname of each author of a work, and the initials if the bibliography gives them."""
    names = _INITIALS.sub(lambda found: f"|{found[1]}", work.entry.partition(" (")[0])
    people = [name.strip().partition("|") for name in re.split(", | and ", names)]
    return {surname: initials for surname, _, initials in people if surname != "others"}


@cache
def _entry(surname: str, initials: str) -> str:
    """An author who is cited without initials takes those of the only one of that name."""
    known = {_people(work).get(surname) for work in entries.works()} - {None, ""}
    initials = initials or (str(known.pop()) if len(known) == 1 else "")
    return f"{surname}, {initials}" if initials else surname


def _cites(words: str, work: entries.Work, chapter: int) -> bool:
    """Whether these words have a work's first author and its year, or all its several authors."""
    if len(people := _people(work)) > 1 and all(surname in words for surname in people):
        return True
    if not (year := _YEAR.search(work.entry)):
        return False
    ends = (found.start() for found in re.finditer(year[0], words))
    return any(work.is_cited(chapter, words[max(end - 300, 0) : end], year[0]) for end in ends)


def _mark_authors(page: Page, chapter: int) -> None:
    text_of_page = page.tree.text
    works = [
        work
        for work in entries.works()
        if " of " not in work.entry.partition(" (")[0]  # as in the name of an organisation
        and next(iter(_people(work))) in text_of_page
    ]
    for block in page.tree.find_all(["p", "li", "td"]):
        words = block.text
        cited = {
            surname: _entry(surname, initials)
            for work in works
            if _cites(words, work, chapter)
            for surname, initials in _people(work).items()
        }
        for text in list(_prose(block)) if cited else []:
            marks = [
                (found.end(), tag("mark", index="authors", entry=cited.pop(surname)))
                for surname in list(cited)
                if (found := re.search(rf"(?<![\w–-]){re.escape(surname)}(?:'s)?(?![\w–-])", text))
            ]
            _insert(text, marks)


def _alphabetical(text: str) -> str:
    letters = unicodedata.normalize("NFKD", re.sub("[–/-]", " ", text.casefold()))
    return re.sub(r"[^a-z ]", "", letters)


def listing(pages: list[Page], index: str) -> str:
    """The entries of "subjects" or "authors" that these pages have, as Typst's markup."""
    marks = (each for page in pages for each in page.tree.find_all("mark", index=index))
    lines = {str(each["entry"]): "" for each in marks}
    for term in entries.terms() if index == "subjects" else []:
        for form in term.also if term.name in lines else []:
            # Another name is worth a line only if it would be looked for elsewhere.
            if _alphabetical(form)[:4] != _alphabetical(term.name)[:4]:
                lines.setdefault(form[0].upper() + form[1:], term.name)
    groups = groupby(sorted(lines, key=_alphabetical), lambda name: _alphabetical(name)[0])
    letters = (
        "(" + "".join(f"({quoted(name)}, {quoted(lines[name])})," for name in names) + "),"
        for _, names in groups
    )
    columns = 2 if index == "subjects" else 3
    return f"#index({quoted(index)}, {columns}, ({''.join(letters)}))\n" if lines else ""
