"""Which cells a cell needs, when a student runs it first."""

import pytest
from IPython.core.interactiveshell import InteractiveShell

from bplab._lab import cells

SHEET = [
    "import math\nSEED = 1",
    "unrelated = 1 / 0",
    "base = 3",
    "not python (",
    "def area(r):\n    return math.pi * r**base",
]


@pytest.mark.parametrize(
    ("source", "known", "places"),
    [
        ("area(2)", [], [0, 2, 4]),
        ("area(2)", ["math"], [2, 4]),
        ("area(2)", ["area"], []),
        ("[SEED for r in range(3)]", [], [0]),
        ("def f(area): return area", [], []),
        ("area = 2\narea", [], []),
        ("print(mistyped)", [], []),
    ],
)
def test_only_what_is_missing_is_run(source, known, places):
    assert cells.needed(SHEET, source, known) == places


def test_the_latest_definition_counts_and_may_need_an_earlier_one():
    assert cells.needed(["x = 1", "x = 2"], "x", []) == [1]
    assert cells.needed(["x = 1", "y = x", "x = 2"], "y", []) == [0, 1]


def test_a_cell_with_a_magic_has_its_names():
    assert cells.names("%matplotlib inline\nimport numpy as np").defined == {"np"}


def test_catching_up_names_the_cell_that_failed(monkeypatch):
    shell = InteractiveShell()
    monkeypatch.setattr(cells, "get_ipython", lambda: shell)
    assert cells.catch_up(SHEET, "SEED") is None
    assert shell.user_ns["SEED"] == 1
    assert cells.catch_up(SHEET, "unrelated") == 1
