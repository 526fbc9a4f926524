"""The form and content of the sheets."""

import ast
import re

import nbformat
import pytest
from bs4 import BeautifulSoup
from experimenting import Result, start_afresh
from markdown_it import MarkdownIt
from support import ROOT

from bplab import hint
from bplab._core.folds import Outcome
from bplab._core.printing import folded_hints
from bplab._lab import sheets
from bplab.course import CHAPTERS
from bplab.grading import exercise_ids
from tools import build_notebooks as build

every_sheet = pytest.mark.parametrize(
    "chapter", [chapter for chapter in CHAPTERS if chapter.has_sheet], ids=lambda c: c.name
)


def read(chapter, kind):
    return nbformat.read(ROOT / chapter.files[kind], as_version=4)


@every_sheet
def test_the_sheet_is_made_from_the_solutions(chapter):
    assert read(chapter, "exercises") == build.read_sheet(
        ROOT / f"solutions/source/{chapter.name}.md"
    )


@every_sheet
def test_no_answer_leaks(chapter):
    source = (ROOT / f"solutions/source/{chapter.name}.md").read_text(encoding="utf-8")
    answers = re.findall(r"BEGIN SOLUTION\n(.*?)### END", source, re.DOTALL)
    reasons = re.findall(r"\*\*Solution\.\*\*(.*?)(?=\n## |\Z)", source, re.DOTALL)
    assert len(answers) >= 5
    assert len(reasons) == len(re.findall(r"\n★+ · \*.+ · .*(?:minutes|hours?)\*\n", source)) >= 7
    cells = read(chapter, "exercises").cells
    shown = "\n".join(cell.source for cell in cells)
    for line in "\n".join(answers + reasons).splitlines():
        assert len(line.strip()) < 18 or line.strip() not in shown
    assert not any(cell.get("outputs") for cell in cells)


@every_sheet
def test_every_solution_passes(chapter):
    # nbval holds these stored outputs to what the cells print when they are run.
    cells = [cell for cell in read(chapter, "solutions").cells if sheets.CHECK.match(cell.source)]
    printed = [cell.outputs[0].data["text/plain"] for cell in cells]
    assert printed == [f"✓ Exercise {name}: passed." for name in exercise_ids(chapter.number)]


@pytest.mark.slow
@every_sheet
def test_an_untouched_sheet_runs(chapter, kernel):
    code = [cell.source for cell in read(chapter, "exercises").cells if cell.cell_type == "code"]
    start_afresh(kernel, ROOT)
    result = Result(dict(enumerate(map(kernel, code))), kernel)
    assert result.faults + result.folds(Outcome.QUOTED, Outcome.OTHER_REGIME) == []
    checks = [result.outputs[k] for k, source in enumerate(code) if sheets.CHECK.match(source)]
    assert len(checks) == len(exercise_ids(chapter.number))
    assert all("not attempted" in outputs[0].data["text/plain"] for outputs in checks)


def hints_in(markdown):
    """The label and text of each fold, from the outermost in. All must be closed."""
    found, fold = [], BeautifulSoup(MarkdownIt().render(markdown), "html.parser")
    while fold := fold.details:
        assert not fold.has_attr("open")
        found.append((fold.summary.text, fold.p.get_text("\n")))
    return found


@every_sheet
@pytest.mark.parametrize("kind", ["exercises", "solutions"])
def test_the_hints_are_folded_under_each_checked_exercise(chapter, kind):
    cells = [cell.source for cell in read(chapter, kind).cells]
    found = {at[1]: hints_in(cell) for cell in cells if (at := sheets.EXERCISE.match(cell))}
    for name in exercise_ids(chapter.number):
        assert found[name] == [(f"Hint {step}", hint(name, step).text) for step in (1, 2)]


def test_a_hint_is_not_read_as_markup():
    text = r"If a<b & *c* > `d`, see [e](f), $g$, \(h\) or </details>."
    markdown = folded_hints(["One.\n\n# Two.", text])
    assert hints_in(markdown) == [("Hint 1", "One.\n# Two."), ("Hint 2", text)]
    assert not set("$`\\") & set(markdown)


def bound(node):
    """The names that a statement binds in the notebook's own scope."""
    if isinstance(node, ast.FunctionDef | ast.alias):
        return {getattr(node, "asname", None) or node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    if isinstance(node, ast.comprehension):
        return set()
    return set().union(*map(bound, ast.iter_child_nodes(node)))


@every_sheet
@pytest.mark.parametrize("kind", ["exercises", "solutions"])
def test_a_name_means_one_thing(chapter, kind):
    cells = [cell.source for cell in read(chapter, kind).cells if cell.cell_type == "code"]
    assert "rng" not in cells[0]
    meanings = {}
    for cell in cells:
        for statement in ast.parse(cell).body:
            # A symbol is the same in every cell that declares it.
            symbol = re.search(r"= sp\.(symbols|Symbol)\([^=]*\)$", ast.unparse(statement))
            for name in bound(statement) - {"rng", "_"}:
                meaning = "a symbol" if symbol else cell
                assert meanings.setdefault(name, meaning) == meaning, name


@every_sheet
def test_all_that_is_not_checked_has_a_cell_and_a_scheme(chapter):
    cells = [cell.source for cell in read(chapter, "exercises").cells]
    written = 0
    for name, given, worked in list(sheets.exercises(read(chapter, "solutions").cells))[1:]:
        if name in exercise_ids(chapter.number):
            points = 2 * any(cell.source.startswith(sheets.FOLLOW_UP) for cell in given)
        else:
            points = 20 if "*project ·" in given[0].source else 10
        assert sheets.worth(given, worked) == (name in exercise_ids(), points), name
        written += bool(points)
    assert cells.count("*Your answer here.*") == written
    proofs = [cell for cell in cells if "*proof ·" in cell]
    assert len(proofs) >= 2
    assert all(len(hints_in(proof)) == 2 for proof in proofs)
