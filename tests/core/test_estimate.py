"""An estimate's notes, its table, and when its calibration is computed."""

import pickle
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bplab import Estimate
from bplab._core.calibration import Calibration
from bplab._core.notes import Doubt, Premise, Remark, flagged
from bplab.errors import InputError
from bplab.estimators import harris, lagged_growth


class Read(Remark):
    text = "It was read so."


class Unsure(Doubt):
    text = "It may not cover."


class Assumed(Premise):
    text = "It assumes this."


@dataclass(eq=False)
class Recording(Calibration):
    doubtful: object = False
    calls: list = field(default_factory=list)
    name = "a recording"

    def interval(self, level):
        self.calls.append("interval")
        return 0.0, 9.0

    def diagnose(self):
        self.calls.append("diagnose")
        return [Unsure(where=self.doubtful), Assumed()]


def test_a_calibration_does_nothing_until_it_is_asked_and_diagnoses_once():
    fit = Estimate(1.0, 0.1, _calibration=(calibration := Recording()))
    fit._attach(Read()).confidence_interval()
    assert calibration.calls == []
    assert [fit.doubt, fit.doubt, len(fit.notes)] == ["", "", 1]
    assert calibration.calls == ["diagnose"]


@pytest.mark.parametrize(("doubtful", "last"), [(True, Unsure.text), (False, Assumed.text)])
def test_a_premise_is_printed_only_without_a_doubt(doubtful, last):
    fit = Estimate(1.0, 0.1, _notes=(Read(),), _calibration=Recording(doubtful))
    assert repr(fit).splitlines()[-2:] == [Read.text, last]
    assert (fit.remark, fit.doubt) == (Read.text, Unsure.text if doubtful else "")
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_a_note_says_to_which_series_it_applies():
    fit = Estimate([1.0, 2.0, 3.0], 0.1, _calibration=Recording(np.array([False, True, False])))
    assert [note.code for note in fit.notes] == ["Unsure", "Assumed"]
    assert flagged(fit.notes).tolist() == [False, True, False]


def test_a_callers_remark_is_a_note_and_replaces_the_librarys():
    assert [str(note) for note in Estimate(1.0, remark="Mine {}.").notes] == ["Mine {}."]
    fit = harris([0, 4, 7, 9])
    assert replace(fit, method="Renamed").notes == fit.notes
    assert fit.notes[0].code == "LeadingZeros"
    assert replace(fit, remark="Mine.").remark == "Mine."
    assert replace(fit, remark="").remark == ""
    assert "zeros, and the first cases" not in repr(replace(fit, remark="Mine."))


def test_the_table_of_one_estimate():
    table = Estimate([1.0, 2.0], [0.1, 0.5], names=("a", "b")).to_frame(0.8)
    assert list(table) == ["value", "standard_error", "low", "high"]
    assert list(table.loc["b"]) == pytest.approx([2, 0.5, *stats.norm(2, 0.5).interval(0.8)])


def test_the_table_has_no_ends_where_theory_gives_none():
    row = lagged_growth([1, 2, 4]).to_frame().loc["ρ"]
    assert row["value"] == 2
    assert row[["low", "high"]].isna().all()
    with pytest.raises(InputError, match="confidence_level"):
        lagged_growth([1, 2, 4]).to_frame(95)


def test_the_table_of_a_batch_numbers_its_series():
    table = Estimate([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]], 0.1, names=("a", "b")).to_frame()
    assert table.index.names == ["series", "parameter"]
    assert table.loc[(1, "b"), "value"] == 4


def test_the_table_of_a_dataframe_names_its_series_even_if_there_is_one():
    counts = pd.DataFrame({"north": [2, 3, 5, 7]}, pd.date_range("2024-01-01", periods=4))
    table = harris(counts.rename_axis(columns="region")).to_frame(method="calibrated")
    assert table.index.names == ["region", "parameter"]
    ends = harris(counts["north"]).confidence_interval(method="calibrated")
    assert list(table.loc[("north", "m"), ["value", "low", "high"]]) == pytest.approx([1.5, *ends])
