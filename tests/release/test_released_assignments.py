"""Work that a lecturer set with a release gets the right marks after an upgrade."""

import csv
import shutil

import nbformat
import pytest
from releases import V0_2, command, run, since
from support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("released", since(V0_2), indirect=True)]

SET = "0.1,0.3,0.7"  # the last is a written one
Q = 'p = sp.Symbol("p")\nq = (1 - p) / p'
VARIANCE = 'm, sigma = sp.symbols("m sigma")\nvariance = sigma**2 / (1 - m) ** 3'
GRANDCHILDREN = 'm, v = sp.symbols("m v")\nvariance = m * v + v * m**2'
ENDS = "def from_the_ends(z):\n    return (z[-1] / z[0]) ** (1 / (len(z) - 1))"

# Each student's answer to each checked exercise, and its points. None leaves it blank.
HOMEWORK = {
    "ada": {"0.1": (Q, 1), "0.3": (VARIANCE, 1)},
    "ben": {"0.1": (Q + " + 1", 0), "0.3": (VARIANCE, 1)},
    "cy": {"0.1": (None, 0), "0.3": ("check = print\nvariance = 0", 0)},
}
EXAMINATION = {
    "ada": {"exam.1": ("q = 0.4", 1), "exam.2": (GRANDCHILDREN, 1), "exam.3": (ENDS, 1)},
    "ben": {"exam.1": ("q = 0.2", 0), "exam.2": (GRANDCHILDREN, 1), "exam.3": (None, 0)},
}


@pytest.fixture
def course(released, tmp_path):
    """A lecturer's folder, with a copy of the release's examination."""
    return shutil.copytree(released / "docs/examination", tmp_path / "course")


def label(kind, exercise):
    return f"{kind}-{exercise}".replace(".", "-")


def hand_in(given, students, place):
    """Fill in a copy of the sheet in `given` for each student, whose name goes into `place`."""
    for student, answers in students.items():
        (path,) = shutil.copytree(given, given.parent / place.format(student)).iterdir()
        notebook = nbformat.read(path, as_version=4)
        cells = {cell.metadata.get("nbgrader", {}).get("grade_id"): cell for cell in notebook.cells}
        for exercise, (answer, _) in answers.items():
            if answer:
                cells[label("answer", exercise)].source = answer
        nbformat.write(notebook, path)


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("sheet", "options", "students", "said"),
    [
        ("0", ["--exercises", SET], HOMEWORK, "your formula gives"),
        ("exam.ipynb", ["--questions", "questions.py"], EXAMINATION, "in the first generation"),
    ],
    ids=["homework", "examination"],
)
def test_bplab_check_marks_it(released, course, sheet, options, students, said):
    command(released, "assign", sheet, *options, "--to", "given", cwd=course)
    hand_in(course / "given", students, "in/{}")
    files = ["--gradebook", "marks.csv", "--feedback", "back", "--jobs", "1"]
    command(ROOT, "check", "in", *options, *files, cwd=course)
    book = {row["student"]: row for row in rows(course / "marks.csv")}
    assert book.keys() == students.keys()
    for student, answers in students.items():
        row, due = book[student], [points for _, points in answers.values()]
        assert [int(row[f"exercise {name}"]) for name in answers] == due, student
        assert (int(row["total"]), int(row["out of"])) == (sum(due), len(due)), student
    assert said in (course / "back/ben.txt").read_text("utf-8")


@pytest.mark.parametrize(
    ("sheet", "options", "students", "out_of"),
    [
        ("0", ["--exercises", SET], HOMEWORK, 12),
        ("exam.ipynb", ["--questions", "questions.py"], EXAMINATION, 6),
    ],
    ids=["homework", "examination"],
)
def test_nbgrader_marks_it(released, course, sheet, options, students, out_of):
    api = pytest.importorskip("nbgrader.api")
    command(released, "assign", sheet, *options, "--nbgrader", "work", cwd=course)
    run(released, "nbgrader", "generate_assignment", "work", cwd=course)
    hand_in(course / "release/work", students, "../submitted/{}/work")
    run(ROOT, "nbgrader", "autograde", "work", cwd=course)
    with api.Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        for student, answers in students.items():
            (marked,) = book.find_submission("work", student).notebooks
            scores = {grade.name: grade.score for grade in marked.grades}
            due = [points for _, points in answers.values()]
            assert [scores[label("check", name)] for name in answers] == due, student
            assert (marked.score, marked.max_score) == (sum(due), out_of), student
