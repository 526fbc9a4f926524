"""The page is short, and the papers' estimators run only for those who ask."""

import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from bplab import Analysis, analyse, cli, serial_interval
from bplab.analysis import Phase, _papers

INPUTS = Path(__file__).parent / "inputs"
COUNTS = [3, 5, 4, 9, 8, 14, 13, 22]


@pytest.mark.parametrize(
    ("number", "pointer"), [(4, None), (5, "1 earlier phase"), (11, "7 earlier phases")]
)
def test_only_the_last_phases_are_shown(number, pointer):
    phases = tuple(Phase(k, k + 1, "growing", 1.1, 700 + k) for k in range(number))
    analysis = replace(analyse(COUNTS), phases=phases, answer=("Up.",))
    text, (shown, _, hidden) = repr(analysis), analysis._repr_html_().partition("<details>")
    last = [str(phase.cases) for phase in phases[-4:]]
    assert re.findall(r"\b7\d\d\b", text) == re.findall(r"\b7\d\d\b", shown) == last
    assert len(analysis.to_dict()["phases"]) == number
    if pointer:
        assert f"{pointer}: see .phases" in text
        assert pointer in hidden
        assert ">700<" in hidden
    else:
        assert "earlier" not in text
    assert "Harris" in hidden
    assert "Harris" not in text + shown


@pytest.mark.slow
def test_the_flag_adds_the_papers_to_the_text_alone(capsys):
    def printed(*flags):
        assert cli.main(["fit", str(INPUTS / "clean.csv"), *flags]) == 0
        return capsys.readouterr().out

    assert "Harris" not in (short := printed())
    assert "--papers" in short
    assert "Harris" in (long := printed("--papers"))
    assert long.startswith(short.partition("The papers'")[0])
    assert (plain := printed("--json")) == printed("--json", "--papers")
    assert json.loads(plain)["estimates"][0]["method"] == "Harris"


def test_the_papers_run_once_and_only_when_read(monkeypatch):
    calls, fit_papers = [], _papers.fit_papers
    monkeypatch.setattr(_papers, "fit_papers", lambda each: calls.append(1) or fit_papers(each))
    analysis = analyse(COUNTS, serial=[0.6, 0.4])
    repr(analysis), analysis.to_frame()
    copy = pickle.loads(pickle.dumps(analysis))
    assert not calls
    assert analysis.findings[0].value == pytest.approx(sum(COUNTS[1:]) / sum(COUNTS[:-1]))
    analysis.to_dict(), analysis.papers
    assert len(calls) == 1
    assert copy.to_dict() == analysis.to_dict()


def test_later_changes_to_the_arguments_do_not_reach_the_papers():
    counts, serial = pd.Series(COUNTS), np.array([0.6, 0.4])
    expected, analysis = analyse(counts, serial=serial).findings, analyse(counts, serial=serial)
    counts.iloc[-1], serial[:] = 500, (0.1, 0.9)
    assert analysis.findings == expected


def test_an_analysis_is_still_a_frozen_record():
    analysis = analyse(COUNTS)
    changed = replace(analysis, reading=("Mine.",))
    assert (changed.reading, changed.findings) == (("Mine.",), analysis.findings)
    own = Analysis(analysis.counts, analysis.findings[:1], None, ("Mine.",), 0.9)
    assert "90 % interval" in repr(own.papers)
    assert own.to_dict()["chance_of_growth"] is None
    assert replace(own, chance_of_growth=0.25).to_dict()["chance_of_growth"] == 0.25
    with pytest.raises(AttributeError):
        analysis.fit = None


@pytest.mark.parametrize(("name", "mean"), [("ended-outbreak", "11.7"), ("one-day", "5")])
@pytest.mark.parametrize("flag", ["--papers", "--json"])
def test_a_finished_outbreak_gets_a_page(name, mean, flag, capsys):
    command = ["fit", str(INPUTS / f"{name}.csv"), "--serial-mean", mean, "--serial-sd", "2", flag]
    assert cli.main(command) == 0
    assert "Serial interval" in capsys.readouterr().out


def test_a_growth_of_zero_has_no_halving_time():
    analysis = analyse([4, 9, 3] + [0] * 9, serial=[0.2, 0.3, 0.5], as_reported=True)
    assert analysis.fit.growth_rate.value == 0
    assert "halve every" not in " ".join(analysis.reading)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 12, 1000]), min_size=2, max_size=8),
    st.sampled_from([0, 1, 25]),
    st.sampled_from([None, [1.0], [0, 0, 1.0], serial_interval(5, 2), serial_interval(11.7, 2)]),
    st.sampled_from([1, 2, 7]),
)
@example([4, 19, 33, 12, 3, 1], 25, serial_interval(11.7, 2), 2)
def test_short_and_sparse_series_get_the_papers_page(counts, zeros, serial, order):
    assume(any((counts := counts + [0] * zeros)[:-1]))
    analysis = analyse(counts, serial=serial, order=order)
    json.dumps(analysis.to_dict(), allow_nan=False)
    assert not re.search(r"\b(nan|inf)\b", f"{analysis.papers} {analysis.papers._repr_html_()}")
