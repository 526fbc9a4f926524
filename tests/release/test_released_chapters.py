"""The chapters that students saved from a release run to their end on today's library.

They run as in a student's kernel, where a fold notes each check that a strict run would stop at,
and goes on. So one run shows that no cell stops, and that only the checks in CORRECTED fail.
"""

import nbformat
import pytest
from experimenting import start_afresh
from nbformat.v4 import new_code_cell, new_notebook
from releases import RELEASES, V0_2, chapter_numbers, notebooks
from support import ROOT

from tools.audit.checks import failures

pytestmark = pytest.mark.slow

# The checks of figures that came from release 0.2's smoother, and that today's model corrects.
# Each must fail, and no other may. They are listed by chapter, and by their fold's claim.
CORRECTED = {
    (V0_2, 6): {
        # The smoother took a lockdown for late reports, and gave the R from before it.
        "The real fall is set aside, and the answer is the R from before it.": [
            "the last four days are used",
            "R",
        ],
        # It read each burst of SARS as a peak of R. The model puts most of a burst down to noise,
        # so its R has one low peak, and falls through 1 later.
        "The curve and the fit to all 80 days are as described.": [
            "the peaks of R",
            "the largest R from day 45 < 1",
            "R in the last week",
        ],
    },
    (V0_2, 7): {
        # The same holds for the bursts of MERS. The windows' figures, and EpiEstim's, remain.
        "EpiEstim's figures agree, and so do the proposition and the text.": [
            "the peaks",
            "their days in August",
            "its highest peak",
        ],
        # The days on which the curve for SARS, and its band, are below 1.
        "Those are the days and the figures of the text.": [
            "the estimates",
            "with hindsight",
            "on the day",
            "close calls",
            "later",
            "the highest peak",
            "the crossing, with superspreading",
        ],
    },
}

# An explorer does not raise bplab's errors: it shows them in place of its picture.
FIRST_CELL = """
def _explorers():
    import gc, bplab.widgets
    return {each for each in gc.get_objects() if type(each) is bplab.widgets.Explorer}
_earlier = _explorers()
"""
LAST_CELL = f"""
assert __import__("bplab").__file__ == {str(ROOT / "bplab/__init__.py")!r}
said = [each.readout for each in _explorers() - _earlier]
assert not any(sentence.startswith("Nothing to draw") for sentence in said), said
"""
WRONG_FORMULA = """
from bplab import verify
with verify.folded("So."):
    verify.equal("one", 1, 2)
"""
BLANK_EXPLORER = """
from bplab import offspring, widgets
@widgets.explorer("A law.", mean=widgets.Slider("mean", 0, 2, 1, 1))
def law(axes, rng, mean):
    return str(offspring.Poisson(-mean))
law()
"""


def run(kernel, sources, folder):
    """The errors that would stop a student, and for each fold the checks that fail in it."""
    start_afresh(kernel, folder)
    outputs = [output for source in [FIRST_CELL, *sources, LAST_CELL] for output in kernel(source)]
    errors = [f"{each.ename}: {each.evalue}" for each in outputs if each.output_type == "error"]
    unmet = {}
    for each in outputs:
        if fold := each.get("metadata", {}).get("bplab"):
            print(each.data["text/html"].replace("<br>", "\n"))  # for the report of a failure
            unmet.setdefault(fold["claim"], []).extend(fold["unmet"])
    return errors, unmet


@pytest.mark.parametrize(
    ("released", "number"),
    [(release, number) for release in RELEASES for number in chapter_numbers(release)],
    indirect=["released"],
)
def test_a_chapter_runs_and_only_its_corrected_figures_differ(released, number, kernel, tmp_path):
    cells = nbformat.read(notebooks(released, "notebooks")[number], as_version=4).cells
    sources = [cell.source for cell in cells if cell.cell_type == "code"]
    errors, unmet = run(kernel, sources, tmp_path)
    assert errors == []
    assert unmet == CORRECTED.get((released.name, number), {})


def test_each_kind_of_failure_is_noticed_and_none_hides_another(kernel, tmp_path):
    more = """\
    verify.equal("two", 2, 2)
    verify.rounds_to("three", 3, "4")
    verify.equal("four", [1, 2], [1, 2, 3])
    [][0]
"""
    errors, unmet = run(
        kernel, [WRONG_FORMULA + more, 'verify.equal("five", 5, 6)', BLANK_EXPLORER], tmp_path
    )
    assert unmet == {"So.": ["one", "three", "four", "their code raised an error"]}
    unfolded, blank = errors
    assert "5 ≠ 6" in unfolded
    assert "mean must be at least 0" in blank


def test_the_audit_notices_a_folded_check_too(tmp_path, monkeypatch):
    monkeypatch.delenv("BPLAB_STRICT")
    nbformat.write(new_notebook(cells=[new_code_cell(WRONG_FORMULA)]), tmp_path / "wrong.ipynb")
    assert failures(tmp_path / "wrong.ipynb") == ["AssertionError: ✗ one: 1 ≠ 2"]
