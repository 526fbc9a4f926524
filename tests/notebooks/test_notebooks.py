"""The stored notebooks: in step with their sources, strict, and able to catch a mistake.

nbval, which runs them and compares their outputs, collects the .ipynb files itself.
"""

import ast
import os
import re
import shutil
import statistics
import subprocess
import sys

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError
from support import NOTEBOOKS, ROOT

from bplab._lab.course_folder import FILES
from bplab._lab.versions import fingerprint
from bplab.course import CHAPTERS
from tools import build_notebooks as build
from tools import lesson
from tools.audit.mutations import TAUGHT, Slip, mistakes, slips

every_source = pytest.mark.parametrize(
    "source", build.sources(), ids=lambda path: f"{path.parts[-3]}/{path.stem}"
)


def stored(source):
    return nbformat.read(build.target(source), as_version=4)


def code_cells(source):
    return [cell for cell in stored(source).cells if cell.cell_type == "code"]


def test_every_notebook_has_a_source():
    built = {*map(build.target, build.sources()), *map(build.sheet_of, build.sources())} - {None}
    assert set(NOTEBOOKS) == built
    assert {ROOT / path for path in FILES} == built
    for chapter in CHAPTERS:
        heading = stored(ROOT / f"notebooks/source/{chapter.name}.md").cells[0].source
        assert chapter.title.removeprefix(f"{chapter.number}. ") in heading.splitlines()[0]


@every_source
def test_in_step_with_its_source(source):
    assert fingerprint(stored(source)) == fingerprint(build.read_source(source)), (
        "run python -m tools.build_notebooks"
    )


@every_source
def test_every_cell_was_run_and_none_escapes_nbval(source):
    cells = code_cells(source)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        assert not cell.metadata.get("tags")
        assert not re.search("NBVAL_|PYTEST_VALIDATE", cell.source)


@every_source
def test_outputs_are_clean_and_pictures_are_described(source):
    assert "widgets" not in stored(source).metadata
    for cell in code_cells(source):
        for output in cell.outputs:
            assert output.output_type != "error"
            assert output.get("name") != "stderr"
            assert build.WIDGET_VIEW not in output.get("data", {})
            if "image/png" in output.get("data", {}):
                assert output.metadata["image/png"]["alt"]
        if cell.source.startswith("widgets."):
            assert "image/png" in cell.outputs[0].data


@every_source
def test_the_house_style(source):
    cells = [cell.source for cell in code_cells(source)]
    if cells:
        assert statistics.median(len(cell.splitlines()) for cell in cells) <= 8
        assert len(re.findall(r"^SEED = \d+$", "\n".join(cells), re.MULTILINE)) == 1
    if source.parts[-3] == "notebooks":
        assert sum(cell.startswith("widgets.") for cell in cells) >= 3
    for link in re.findall(r"\]\(([^)#:]+\.(?:ipynb|md))", source.read_text(encoding="utf-8")):
        assert (build.target(source).parent / link).is_file(), link


@pytest.mark.slow
def test_a_broken_estimator_fails_its_notebook(tmp_path):
    shutil.copytree(ROOT / "bplab", tmp_path / "bplab")
    shutil.copy(ROOT / "notebooks/00_galton_watson.ipynb", tmp_path)
    module = tmp_path / "bplab/estimators/_one_type/estimators.py"
    right, wrong = "parents = z[..., :-1].sum(axis=-1)", "parents = z.sum(axis=-1)"
    text = module.read_text(encoding="utf-8")
    assert right in text
    module.write_text(text.replace(right, wrong), encoding="utf-8")
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-x"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path), "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == 1
    assert "✗ Harris" in result.stdout


def test_a_rebuild_loses_no_work(tmp_path):
    source = tmp_path / "source/chapter.md"
    source.parent.mkdir()
    source.write_text("# Title\n\n```python\n1 + 1\n```\n")
    build.build(source)
    path = build.target(source)
    assert code_cells(source)[0].outputs[0].data["text/plain"] == "2"

    notebook = stored(source)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My notes"))
    nbformat.write(notebook, path)
    with pytest.raises(FileExistsError, match="was edited"):
        build.build(source)
    source.write_text("```python\n1 / 0\n```\n")
    with pytest.raises(CellExecutionError):
        build.build(source, force=True)
    assert "My notes" in path.read_text()


def test_the_audit_plants_each_slip_where_it_says():
    source = "def f(é, x):\n    return é * np.sqrt(x[1:] - 1)\n"
    found = [Slip("m", (), *mistake).planted(source) for mistake in mistakes(ast.parse(source))]
    assert [text.split("return ")[1].strip() for text in found] == [
        "(é / np.sqrt(x[1:] - 1))",
        "é * (x[1:] - 1)",
        "é * np.sqrt((x[1:] + 1))",
        "é * np.sqrt(x[1:] - (2))",
        "é * np.sqrt(x[:-1] - 1)",
    ]
    assert {slip.chapters for slip in slips()} == set(TAUGHT)


def test_the_page_of_discrepancies_has_the_chapters_words():
    page = (ROOT / "docs/appendix/papers.md").read_text(encoding="utf-8")
    for source in ROOT.glob("notebooks/source/*.md"):
        text = lesson.without_slides(source.read_text(encoding="utf-8"))
        section = text.partition("the paper critically\n")[2]
        for item in re.findall(r"(?m)^\*\*\d+\. .*", section.split("\n## ")[0]):
            assert item in page, "run bplab reproduce --markdown > docs/appendix/papers.md"
        if section:
            results = section.partition("\n## A map of the paper\n")[2].split("\n## ")[0]
            rows = re.findall(r"(?m)^\|.*", results)[2:]
            assert rows, source
            for row in rows:
                assert row in page, "run bplab reproduce --markdown > docs/appendix/papers.md"
                assert re.search(r"\| (proved|sketched|stated)\b[^|]*\|$", row), row
