"""The whole PDF is set once and proofread. Faulty pages show that each check can fail."""

import re
import shutil
import subprocess
import sys
from collections import Counter, defaultdict

import pytest

pytest.importorskip("typst")
pytest.importorskip("pypdfium2")

import proofreading
import pypdf
import typst
from proofreading import listed, misdirected, type_size

from bplab.course import CHAPTERS
from tools import build_pdf
from tools.book import media
from tools.printed import PrintError, pages, volume
from tools.printed.markup import Writer
from tools.printed.pages import ROOT
from tools.reference import entries

pytestmark = pytest.mark.slow

SITE = "https://example.org/course"
TABLES = ["Notation", "Glossary", "List of results", "Index of authors", "Index"]
CHECKS = [
    proofreading.specks,
    proofreading.long_rules,
    proofreading.beyond_the_margins,
    proofreading.stranded_heads,
    proofreading.undescribed,
]


class Book:
    def __init__(self, file):
        self.file, self.pdf = file, proofreading.open_pdf(file)
        self.leaves = proofreading.read(self.pdf)
        self.parts = proofreading.parts(self.pdf, self.leaves)
        self.text = " ".join(" ".join(leaf.body for leaf in self.leaves).split())


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    file = tmp_path_factory.mktemp("printed") / "bplab.pdf"
    command = [sys.executable, "-m", "tools.build_pdf", file, "--site", SITE]
    subprocess.run(command, cwd=ROOT, check=True)
    return Book(file)


def printed_cells():
    names = [name for name in volume.PAGES if name != "reference/results"]
    return [cell for name in names for cell in media.read(f"{name}.ipynb", "print").cells]


def test_the_parts_come_in_order(book):
    course = []
    for chapter in CHAPTERS:
        sheet = f"chapter {chapter.number}" if chapter.number else "the primer"
        course += [chapter.title, f"Exercises for {sheet}"][: 1 + chapter.has_sheet]
    back = [*TABLES[:2], "Bibliography", *TABLES[2:]]
    assert list(book.parts) == ["Preface", "Contents", "Before you begin", *course, *back]
    assert book.parts["Before you begin"][0].label == "1"
    assert SITE in "".join(leaf.body for leaf in book.parts["Preface"]).replace("\n", "")


def test_each_part_has_the_same_type_size(book):
    sizes = {title: type_size(leaves) for title, leaves in book.parts.items()}
    assert sizes == {title: 9.5 if title in TABLES else 10.5 for title in book.parts}


@pytest.mark.parametrize("check", CHECKS)
def test_no_page_has_a_fault(book, check):
    assert check(book.leaves) == []


def test_the_running_heads_give_the_page_and_the_chapter(book):
    for chapter in CHAPTERS:
        first, *rest = book.parts[chapter.title]
        assert (first.number % 2, first.head) == (1, "")
        for leaf in (leaf for leaf in rest if leaf.runs):
            if leaf.number % 2:
                assert leaf.head.endswith(f" {leaf.label}")
            else:
                assert re.fullmatch(rf"{leaf.label} .*{re.escape(chapter.title)}", leaf.head)


def test_it_is_tagged_and_has_a_language_and_a_title(book):
    reader = pypdf.PdfReader(book.file)
    assert reader.root_object["/MarkInfo"]["/Marked"].value is True
    assert reader.root_object["/Lang"] == "en-GB"
    assert reader.metadata.title == "Statistical inference for branching processes"
    kinds = {kind for leaf in book.leaves for kind, _ in leaf.tags}
    assert kinds >= {"H1", "H2", "H3", "P", "L", "Table", "TH", "Code", "Link", "TOC"}


def test_every_picture_and_formula_of_the_notebooks_is_there(book):
    def described(wanted):
        return Counter(alt for leaf in book.leaves for kind, alt in leaf.tags if kind == wanted)

    cells = printed_cells()
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    about = (output.get("metadata", {}).get("image/png") for output in outputs)
    assert described("Figure") == Counter(each["alt"] for each in about if each)
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    prose = re.sub(r"(?m)^ *> ?|^\*\*Contents:.*|`.*?`", "", prose)
    found = re.findall(r"(?s)\$\$(.+?)\$\$|\$(.+?)\$", prose)
    formulas = Counter(" ".join("".join(pair).split()) for pair in found)
    assert formulas.total() > 10_000
    assert not formulas - described("Formula")


def test_folds_are_open_and_nothing_waits_for_an_answer(book):
    prose = "".join(cell.source for cell in printed_cells())
    assert book.text.count("□") > prose.count("Show every step") > 100
    assert len(re.findall(r"\d, hint [12]\.", book.text)) == len(re.findall("<b>Hint", prose))
    left = r"(?i)your answer here|# your (?:answer|code|working)|BEGIN SOLUTION|Show every step"
    assert not re.findall(rf"{left}|Show the answer|\\(?:frac|sum|hat)|\$", book.text)


def test_the_index_leads_to_each_term(book):
    words = {term.name: [*term.forms, term.taught[1]] for term in entries.terms()}
    index = listed(book.parts["Index"])
    assert set(index) == set(words)
    assert misdirected(index, book.leaves, words.get) == []
    for term in entries.terms():
        taught = {leaf.label for leaf in book.parts[CHAPTERS[term.taught[0]].title]}
        assert taught & set(index[term.name]), term.name
    late = {name: [str(int(page) + 1) for page in numbers] for name, numbers in index.items()}
    assert len(misdirected(late, book.leaves, words.get)) > len(index)


def test_the_index_of_authors_leads_to_their_names(book):
    index = listed(book.parts["Index of authors"])
    assert {"Harris, T. E.", "Pénisson, S.", "Lloyd-Smith, J. O.", "Larédo, C."} <= set(index)
    assert misdirected(index, book.leaves, lambda name: [name.partition(",")[0]]) == []


def test_each_bookmark_leads_to_its_heading(book):
    marks = list(book.pdf.get_toc())
    places = defaultdict(list)
    for mark in marks:
        title = re.sub(r"^\d+\. ", "", mark.get_title())
        places[title].append(book.leaves[mark.get_dest().get_index()].label)
    assert len(marks) > 500
    assert misdirected(places, book.leaves, lambda title: [title]) == []


def test_the_glossary_links_to_the_pages_that_it_names(book):
    for leaf in (leaf for leaf in book.parts["Glossary"] if leaf.runs):
        reached = set(proofreading.destinations(book.pdf, leaf))
        assert set() < set(re.findall(r"\bp\. (\d+)", leaf.body)) <= reached


def proof(tmp_path, body, tagged=True):
    """The pages of a few lines of Typst, in the book's style."""
    for file in "style.typ", "code.tmTheme":
        shutil.copy(ROOT / "tools/printed" / file, tmp_path)
    start = '#import "style.typ": *\n#show: book.with(version: "0")\n#begin(none)\n= Title\n'
    (main := tmp_path / "proof.typ").write_text(start + body, encoding="utf-8")
    pdf = typst.compile(main, ignore_system_fonts=True, pdf_tags=tagged)
    return proofreading.read(proofreading.open_pdf(pdf))[2:]


AT_THE_FOOT = "#v(1fr)\n{}\n#pagebreak()\n#lorem(9)"
FAULTS = [
    (proofreading.specks, "#text(size: 3pt)[$x + y$]"),
    (proofreading.specks, "#scale(80%)[$x + y$]"),
    (proofreading.specks, "#text(size: 6pt, raw(lorem(9)))"),
    (proofreading.long_rules, "#place(dx: 5cm, line(angle: 90deg, length: 15cm))"),
    (proofreading.beyond_the_margins, "#box(width: 170mm, lorem(40))"),
    (proofreading.beyond_the_margins, "#block(breakable: false, lorem(900))"),
    (proofreading.stranded_heads, AT_THE_FOOT.format("*Theorem 1.* Suppose that")),
    (proofreading.stranded_heads, AT_THE_FOOT.format("*Theorem 1.*")),
    (proofreading.stranded_heads, AT_THE_FOOT.format("== A section")),
    (proofreading.undescribed, "$x + y$"),
]


@pytest.mark.parametrize(("check", "body"), FAULTS)
def test_each_check_finds_its_fault(tmp_path, check, body):
    assert check(proof(tmp_path, f"#lorem(30)\n\n{body}"))


def test_small_type_and_missing_tags_are_noticed(tmp_path):
    leaves = proof(tmp_path, "#text(size: 8pt, lorem(200))", tagged=False)
    assert type_size(leaves) == 8
    assert proofreading.undescribed(leaves)


def markup(tmp_path, text):
    page = pages.from_markdown("notebooks/trial", f"# Trial\n\n{text}")
    return Writer([page], tmp_path).write(page)


@pytest.mark.parametrize("joint", ["+", r", \qquad"])
def test_a_wide_formula_is_broken_and_not_shrunk(tmp_path, joint):
    terms = f" {joint} ".join(rf"\frac{{a_{{{k}}}}}{{b}}" for k in range(40))
    leaves = proof(tmp_path, markup(tmp_path, f"$$ x = {terms} \\tag{{1}} $$"))
    assert [check(leaves) for check in CHECKS] == [[]] * len(CHECKS)


def test_typsts_own_syntax_is_printed_as_text(tmp_path):
    text = r"*So*(a) #b @c // d /\* e <1> [f] ~g -- h\_i_ \$5 `\"`.j"
    body = proof(tmp_path, markup(tmp_path, text))[0].body
    assert body.endswith(r"So(a) #b @c // d /* e <1> [f] ~g -- h_i_ $5 \".j")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"$\nonesuch$", r"In notebooks/trial: \\nonesuch is not known"),
        ("[there](#Nowhere)", "The link to #Nowhere leads nowhere"),
        ("<video></video>", "<video> cannot be printed"),
    ],
)
def test_what_cannot_be_printed_stops_the_build(tmp_path, text, cause):
    with pytest.raises(PrintError, match=cause):
        markup(tmp_path, text)


def test_a_character_that_no_font_has_stops_the_build(tmp_path):
    (main := tmp_path / "book.typ").write_text("#set document(title: [T])\n漢", encoding="utf-8")
    with pytest.raises(PrintError, match="漢"):
        volume.typeset(main)


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["build_pdf", *map(str, arguments)])
    return build_pdf.main()


def test_the_released_flags_choose_the_pages(tmp_path, monkeypatch):
    file, name = tmp_path / "new/sheet.pdf", f"solutions/{CHAPTERS[0].name}"
    assert run(monkeypatch, file, "--book", tmp_path, "--only", f"{name}.ipynb", "docs/data") == 0
    some = Book(file)
    assert len(some.parts) == 3  # with the contents
    assert "Exercise 0.10" in some.text
    assert [check(some.leaves) for check in CHECKS] == [[]] * len(CHECKS)


def test_a_failure_names_its_cause_and_keeps_the_old_file(tmp_path, monkeypatch):
    (file := tmp_path / "old.pdf").write_bytes(b"old")
    with pytest.raises(SystemExit, match="The course has no page notebooks/none"):
        run(monkeypatch, file, "--only", "notebooks/none")
    assert file.read_bytes() == b"old"
