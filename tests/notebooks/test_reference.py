"""The reference pages agree with the chapters, and all that the chapters mention exists."""

import re

import nbformat
import pytest
from support import NOTEBOOKS, ROOT

from bplab.course import CHAPTERS
from tools.reference import entries, links, references

every_chapter = pytest.mark.parametrize("chapter", range(len(CHAPTERS)))


@every_chapter
def test_each_section_result_and_exercise_that_is_mentioned_exists(chapter):
    folders = ["notebooks", "solutions"] if CHAPTERS[chapter].has_sheet else ["notebooks"]
    for folder in folders:
        assert list(references.broken(entries.prose(chapter, folder), chapter)) == []


@pytest.mark.parametrize(
    ("sound", "broken"),
    [
        ("section 3", "section 33"),
        ("sections 1, 2 and 4", "sections 1, 2 and 40"),
        ("Theorem 4.2", "Theorem 4.9"),
        ("Lemmas 3.1 to 3.3(b)", "Lemmas 3.1 to 3.9(b)"),
        ("exercise 1.7", "exercise 1.70"),
        ("Exercise 8.1", "Exercise 6.1"),
        ("chapter 3's Theorem 6.1", "Theorem 6.1"),
        ("section 10 of [chapter 2](02_second_order.ipynb)", "section 10 of the primer"),
        ("[Theorem 6.1](03_multitype_growth.ipynb#A)", "[Theorem 4.2](02_second_order.ipynb#A)"),
        ("Theorem 8.2", "Theorem 8.20"),
    ],
)
def test_a_broken_mention_is_noticed(sound, broken):
    assert list(references.broken(f"See {sound}.", 1)) == []
    assert list(references.broken(f"See {broken}.", 1))


@every_chapter
def test_each_citation_is_in_the_bibliography(chapter):
    missing = [
        f"{names[-50:]}{year}"
        for names, year in entries.citations(chapter)
        if not any(work.is_cited(chapter, names, year) for work in entries.works())
    ]
    assert missing == []


@every_chapter
def test_each_symbol_is_one_that_its_chapter_uses(chapter):
    maths = " ".join(re.findall(r"(?s)\$\$.*?\$\$|\$.*?\$", entries.prose(chapter)))
    symbols = [row[chapter] for row in entries.notation().values() if chapter in row]
    assert symbols
    assert [symbol for symbol in symbols if symbol not in maths] == []


@every_chapter
def test_the_map_has_the_chapters_that_a_chapter_says_it_needs(chapter):
    (sentence,) = re.findall(r"(?m)^\*\*You need\*\* .*?\.(?= [A-Z]|$)", entries.prose(chapter))
    named = {int(number) for number in re.findall(r"\]\((\d\d)_", sentence)}
    assert set(CHAPTERS[chapter].needs) == (named - {0} or named)


@pytest.mark.slow
def test_each_term_is_taught_where_its_entry_says_and_fits_a_tooltip():
    for term in entries.terms():
        chapter, heading = term.taught
        assert heading in entries.headings(chapter), term.name
        text = entries.prose(chapter).casefold()
        assert any(form.casefold() in text for form in term.forms), term.name
        assert not re.search(r'["$*`|\\\n]', term.means), term.name


def test_a_term_is_linked_once_and_only_in_running_text():
    texts = [
        "## Scores\n\n$score$, `score`, [a score](#Scores) and an underscore.",
        "<details>A score.</details>",
        "A **score interval** inverts **Scores**. The score is a brood.",
    ]
    terms = [
        entries.Term("Score", "A slope.", (0, "")),
        entries.Term("Score interval", "A set.", (0, "")),
        entries.Term("Brood", "Children.", (0, ""), only=[8]),
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_markdown_cell, texts)))
    links.link_first_uses(notebook, 1, terms)
    assert [cell.source for cell in notebook.cells] == [
        *texts[:2],
        'A **[score interval](../reference/glossary.ipynb#Score-interval "A set.")** inverts '
        '**[Scores](../reference/glossary.ipynb#Score "A slope.")**. The score is a brood.',
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(ROOT)))
def test_the_maths_keeps_to_vs_codes_rules(path):
    """There, a formula that touches a letter or a digit, or begins with a space, stays raw text."""
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown":
            text = re.sub(r"(?s)```.*?```|`.*?`|\$\$.*?\$\$", " ", cell.source)
            assert text.count("$") % 2 == 0, cell.source
            for found in re.finditer(r"(?s)\$(.*?)\$", text):
                outside = text[found.start() - 1 : found.start()] + text[found.end() :][:1]
                assert not re.search(r"[A-Za-z0-9_]", outside), found[0]
                assert found[1] == found[1].strip(), found[0]
