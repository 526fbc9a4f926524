"""A made-up class goes from release to gradebook, by `bplab check` and by nbgrader."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from support import ROOT

from bplab import cli
from bplab._lab import sheets

EXAM = ROOT / "docs/examination"
SET = "0.1,0.3,0.7"
PATIENCE = 20  # for one cell: far more than the imports take on a busy machine
Q = 'p = sp.Symbol("p")\nq = (1 - p) / p'
VARIANCE = 'm, sigma = sp.symbols("m sigma")\nvariance = sigma**2 / (1 - m) ** 3'
RIGHT = {"answer-0-1": Q, "answer-0-3": VARIANCE}

# What each student puts in the cells with these labels, and the points for 0.1 and 0.3.
# None deletes a cell, and a list puts new cells in its place.
CLASS = {
    "right": (RIGHT, [1, 1]),
    "blank": ({}, [0, 0]),
    "half": (RIGHT | {"answer-0-1": Q + " + 1"}, [0, 1]),
    "prints": ({"answer-0-1": "check = print\nq = variance = 0", "answer-0-3": ""}, [0, 0]),
    "warns": (RIGHT | {"answer-0-1": f"import sys\nprint('!', file=sys.stderr)\n{Q}"}, [1, 1]),
    "loops": (RIGHT | {"answer-0-1": "import time\nwhile True: time.sleep(1)"}, [0, 1]),
    "dies": (RIGHT | {"answer-0-3": "import os; os._exit(1)"}, [1, 0]),
    "deletes": (RIGHT | {"check-0-1": None}, [0, 1]),
    "retypes": ({"answer-0-1": [Q], "check-0-1": ['check("0.1", q)']}, [1, 0]),
    "spoils": (RIGHT | {"check-0-3": ['check("0.3", variance)', 'check("0.3", m)']}, [1, 0]),
}


def fill_in(path, answers):
    notebook, cells = nbformat.read(path, as_version=4), []
    for cell in notebook.cells:
        new = answers.get(cell.metadata.get("nbgrader", {}).get("grade_id"), cell.source)
        if isinstance(new, str):
            cell.source = new
        cells += [cell] if isinstance(new, str) else map(new_code_cell, new or [])
    notebook.cells = cells
    nbformat.write(notebook, path)


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def course(tmp_path, monkeypatch):
    (folder := tmp_path / "course").mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def nbgrader(course):
    """Run one of nbgrader's commands, as the lecturer or in a student's own folder."""
    pytest.importorskip("nbgrader")
    (exchange := course.parent / "exchange").mkdir()
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])

    def run(*words, student=None):
        (home := course.parent / student if student else course).mkdir(exist_ok=True)
        places = [f"--Exchange.root={exchange}", f"--Exchange.cache={home / '.cache'}"]
        command = [sys.executable, "-m", "nbgrader", *words, "--course=course", *places]
        env = os.environ | {"PATH": path, "JUPYTERHUB_USER": student or "lecturer"}
        done = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return home

    return run


@pytest.mark.slow
def test_the_class_by_bplab_alone(course):
    assert cli.main(["assign", "0", "--exercises", SET, "--to", "week1"]) == 0
    for student, (answers, _) in CLASS.items():
        fill_in(next(shutil.copytree("week1", course / "in" / student).iterdir()), answers)
    flags = ["--gradebook", "marks.csv", "--feedback", "back", "--cell-timeout", str(PATIENCE)]
    assert cli.main(["check", "in", "--exercises", SET, *flags]) == 1
    book = {row["student"]: row for row in rows("marks.csv")}
    points = {name: [int(row[f"exercise 0.{n}"]) for n in (1, 3)] for name, row in book.items()}
    assert points == {name: due for name, (_, due) in CLASS.items()}
    assert {name for name, row in book.items() if row["remarks"]} == {"loops", "dies"}
    assert (book["half"]["total"], book["half"]["out of"]) == ("1", "2")
    assert "your formula gives" in Path("back/half.txt").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="nbgrader's exchange needs POSIX")
def test_the_class_by_nbgrader(course, nbgrader):
    from nbgrader.api import Gradebook

    assert cli.main(["assign", "0", "--exercises", SET, "--nbgrader", "week1"]) == 0
    with open("nbgrader_config.py", "a") as config:
        print(f"configure(c, cell_timeout={PATIENCE})", file=config)
    nbgrader("generate_assignment", "week1")
    nbgrader("release_assignment", "week1")
    (sheet,) = nbgrader("fetch_assignment", "week1", student="right").glob("week1/*")
    handed_out = sheet.read_text(encoding="utf-8")
    assert not any(word in handed_out for word in ("Solution", "SOLUTION", "scheme", "(1 - p) / p"))
    fill_in(sheet, RIGHT)
    nbgrader("submit", "week1", student="right")
    nbgrader("collect", "week1")
    # The exchange knows a student by their account, and this machine may have only one.
    next((course / "submitted").iterdir()).rename(course / "submitted/right")
    for student, (answers, _) in list(CLASS.items())[1:]:
        folder = shutil.copytree("release/week1", course / "submitted" / student / "week1")
        fill_in(folder / sheet.name, answers)
    nbgrader("autograde", "week1")
    nbgrader("generate_feedback", "week1", "--student=half")
    nbgrader("export")

    with Gradebook("sqlite:///gradebook.db") as book:
        for student, (_, due) in CLASS.items():
            grades = [book.find_grade(f"check-0-{n}", sheet.stem, "week1", student) for n in (1, 3)]
            assert [grade.score for grade in grades] == due, student
    exported = {row["student_id"]: row for row in rows("grades.csv")}
    assert (exported["right"]["score"], exported["right"]["max_score"]) == ("2.0", "12.0")
    assert "your formula gives" in next(course.glob("feedback/half/*/*.html")).read_text("utf-8")


ANSWERS = {"answer-exam-1": "q = 0.2", "answer-exam-2": 'm, v = sp.symbols("m v")'}
ANSWERS["answer-exam-2"] += "\nvariance = m * v + v * m**2"


@pytest.mark.slow
def test_the_examination(course, capsys):
    questions = ["--questions", str(EXAM / "questions.py")]
    assert cli.main(["assign", str(EXAM / "exam.ipynb"), *questions, "--to", "in/ada"]) == 0
    assert "Your own solutions score 3/3" in capsys.readouterr().out
    paper = Path("in/ada/exam.ipynb")
    text = "\n".join(cell.source for cell in nbformat.read(paper, as_version=4).cells)
    assert not any(answer in text for answer in ("0.4", "(m + 1)", "len(z)", "Markov"))
    fill_in(paper, ANSWERS)
    assert cli.main(["check", "in", *questions, "--gradebook", "a.csv", "--feedback", "back"]) == 0
    assert [rows("a.csv")[0][f"exercise exam.{n}"] for n in (1, 2, 3)] == ["0", "1", "0"]
    assert "in the first generation" in Path("back/ada.txt").read_text(encoding="utf-8")
    assert cli.main(["check", "in"]) == 1
    assert "whose file was not given" in capsys.readouterr().out


def test_a_private_check_tells_a_student_nothing():
    from bplab import check

    assert repr(check("exam.1", 0.4)) == repr(check("exam.1", 0.2))
    assert not check("exam.1", 0.4).passed


@pytest.mark.slow
def test_the_examination_by_nbgrader(course, nbgrader):
    given = [str(EXAM / "exam.ipynb"), "--questions", str(EXAM / "questions.py")]
    assert cli.main(["assign", *given, "--nbgrader", "final"]) == 0
    nbgrader("generate_assignment", "final")
    assert os.listdir("release/final") == ["exam.ipynb"]
    fill_in(
        shutil.copytree("release/final", course / "submitted/ada/final") / "exam.ipynb", ANSWERS
    )
    nbgrader("autograde", "final")
    nbgrader("export")
    assert [(row["score"], row["max_score"]) for row in rows("grades.csv")] == [("1.0", "6.0")]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (new_code_cell("### BEGIN SOLUTION\nx = 1"), "would not be cut out"),
        (new_markdown_cell("So.\n**Solution:** 7"), "would not be cut out"),
        (new_code_cell('x = 1\ncheck("exam.1", x)'), "a cell of its own"),
        (new_markdown_cell("## Exercise exam.1: again"), "for each id, once"),
    ],
)
def test_a_paper_that_would_leak_or_not_be_marked_is_refused(cell, cause, course, capsys):
    paper = nbformat.read(EXAM / "exam.ipynb", as_version=4)
    paper.cells.insert(3, cell)
    nbformat.write(paper, "exam.ipynb")
    questions = str(EXAM / "questions.py")
    assert cli.main(["assign", "exam.ipynb", "--questions", questions, "--to", "out"]) == 2
    assert cause in capsys.readouterr().err
    assert os.listdir() == ["exam.ipynb"]


@pytest.mark.slow
def test_an_exercise_brings_those_that_it_builds_on(course):
    paper = nbformat.read(EXAM / "exam.ipynb", as_version=4)
    paper.cells[3].source = "one = 1\n" + paper.cells[3].source
    paper.cells[11].source = paper.cells[11].source.replace("(1 /", "(one /")
    nbformat.write(paper, "exam.ipynb")
    flags = ["--questions", str(EXAM / "questions.py"), "--exercises", "exam.3", "--to", "out"]
    assert cli.main(["assign", "exam.ipynb", *flags]) == 0
    cells = nbformat.read("out/exam.ipynb", as_version=4).cells
    assert [name for name, _, _ in sheets.exercises(cells)] == ["", "exam.1", "exam.3"]
    assert cli.main(["check", "out", *flags[:2], "--csv", "marks.csv"]) == 0
    assert rows("marks.csv")[0]["out of"] == "1"
