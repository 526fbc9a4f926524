"""The web book and the printed book give no instruction that only JupyterLab can follow."""

import re

import nbformat
import pytest

from bplab._lab.course_folder import FILES
from tools.book import media

LAB = re.compile(
    r"Start this chapter|Bring it to life|Run ▸|\*\*Restore\*\*|<kbd>|Run the next|Go to the cell"
    r"|Your answer here|Your working|cells provided|(BEGIN|END) SOLUTION|# your answer"
)
SCREEN = re.compile(r"\b[Cc]lick\b|\bunfold|\bfold(s|ed)\b(?!\()|[Rr]est the pointer")


def text(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells)


def test_the_notebooks_themselves_have_such_instructions():
    primer = text(nbformat.read(media._ROOT / FILES[0], as_version=4))
    assert LAB.search(primer)
    assert SCREEN.search(primer)


@pytest.mark.parametrize("name", FILES)
def test_no_instruction_is_for_another_medium(name):
    web, paper = (text(media.read(name, medium)) for medium in ("web", "print"))
    assert not LAB.search(web + paper)
    assert not SCREEN.search(paper)


def test_a_sheet_keeps_its_questions_and_the_code_that_they_need():
    sheet = text(media.read("exercises/07_r_through_time.ipynb", "print"))
    assert len(re.findall(r"## Exercise 7\.\d+", sheet)) == 10
    assert 'sp.symbols("alpha beta Lambda"' in sheet
    assert "check(" not in sheet


def test_a_passage_that_is_gone_stops_the_build():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("Rewritten.")])
    with pytest.raises(ValueError, match="no longer has this passage"):
        media._replace(notebook, "a.ipynb", {"text": "Press … now.", "both": ""}, "web")
