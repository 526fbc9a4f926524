"""The workbench with report dates, a stated delay, and a delay from infection. All is made up."""

import io
import re
from html import unescape

import pandas as pd
import pytest
from test_workbench import FLU_SERIAL, INPUTS, question, saved, shown, visible
from triangles import known, whole

from bplab import analyse, delay_law, nowcast, read_triangle, widgets
from bplab._core.tables import as_csv
from bplab.widgets._workbench import words

pytestmark = pytest.mark.usefixtures("shared_calls", "coarse_pictures")

CASES = INPUTS / "line-list-with-report-dates.csv"
YES, NO = (words.answer("triangle", used) for used in (True, False))
CELLS = whole(46)


def long_form(triangle):
    return triangle.stack().dropna().astype(int).rename("cases").reset_index()


@pytest.fixture
def file(tmp_path):
    long_form(known(CELLS)).to_csv(tmp_path / "cells.csv", index=False)
    return tmp_path / "cells.csv"


def repeated(bench):
    """The names that its code defines, and all that the code displays."""
    displayed = []
    code = bench.code.replace("from IPython.display import display", "")
    exec(code, names := {"display": lambda *things: displayed.extend(things)})
    return names, displayed


def assert_the_code_gives_the_page(bench):
    names, displayed = repeated(bench)
    page = shown(bench)
    on_page = [each.tooltip for each in bench._page.pictures if each.layout.display != "none"]
    captions = [each.caption for each in displayed if hasattr(each, "caption")]
    assert all(caption.startswith(tuple(captions)) for caption in on_page)
    for each in displayed:
        if type(each).__name__ in ("Nowcast", "Forecast", "Backtest", "GroupAnalysis"):
            assert words.for_page(each._repr_html_()) in page
    return names


def assert_names_only_controls(bench):
    prose = re.sub(r"(?s)<pre.*?</pre>|<[^>]*>", " ", shown(bench))
    prose = re.sub(r"'\w+'", "", unescape(prose))  # the file's own columns
    assert not re.findall(r".{,30}(?:\w=|--\w|\w\[\w| \.[a-z]|[a-z]_[a-z]|bplab\.).{,30}", prose)


@pytest.mark.slow
def test_the_report_dates_are_offered_first_and_can_be_declined_or_overruled():
    bench = widgets.workbench(CASES)
    text, menu = question(bench)
    assert menu.options[1:] == (YES, NO)
    assert "it follows &#x27;onset_date&#x27;" in text.value
    menu.value = NO
    assert "reported" not in question(bench)[0].value
    question(bench)[1].value = "onset_date"
    question(bench)[1].index = 1
    assert bench.analysis.nowcast is None
    assert "That was not used" in shown(bench)
    assert visible(bench, "delay")
    assert not visible(bench, "read_longest_delay")

    bench.controls["read_report_date"].value = "report_date"
    assert not bench._questions.widget.children
    assert bench.analysis.answer == analyse(nowcast(read_triangle(CASES), rng=0)).answer
    assert not visible(bench, "delay")
    assert visible(bench, "read_longest_delay")
    bench.controls["read_as_of"].value = "2023-01-01"
    assert "reported by “as known on”" in bench.message
    bench.controls["read_triangle"].value = NO
    assert "What gives the time" in question(bench)[0].value


@pytest.mark.slow
def test_counts_that_were_read_without_their_report_dates_still_get_the_offer():
    bench = widgets.workbench(CASES, date="onset_date", layout="line-list")
    assert bench.analysis.nowcast is None
    question(bench)[1].value = YES
    assert bench.analysis.nowcast.reported.sum() == 1052


@pytest.mark.slow
def test_the_nowcast_its_csv_the_backtest_and_the_code(file):
    bench = widgets.workbench(file, seed=3)
    for name, value in {"model": FLU_SERIAL, "sliding": 7}.items():
        bench.controls[name].value = value
    question(bench)[1].value = YES
    assert_names_only_controls(bench)
    bench.controls["infection_delay"].value = bench.controls["backtest"].value = True
    table = pd.read_csv(io.BytesIO(saved(bench))).dropna(subset="count")
    assert table["eventual"].tolist() == nowcast(known(CELLS), rng=3).median.tolist()
    assert table["R"].tail(6).isna().tolist() == [False] + 5 * [True]
    assert len(bench.backtest.nowcasts) == 4
    assert "past-nowcasts.csv" in shown(bench)
    assert_names_only_controls(bench)
    names = assert_the_code_gives_the_page(bench)
    assert as_csv(names["curves"]) == saved(bench)
    assert names["analysis"].answer == bench.analysis.answer


@pytest.mark.slow
def test_a_window_that_ends_early_sees_no_later_report(file):
    bench = widgets.workbench(file, delay="delay")
    bench.controls["window"].value = (3, 19)
    then = known(CELLS.iloc[:20])
    assert bench.analysis.nowcast.median.tolist() == nowcast(then, rng=0).median.tolist()
    assert "Black dots are the eventual counts" in bench._page.pictures[1].tooltip
    names = assert_the_code_gives_the_page(bench)
    assert names["complete"].tolist() == CELLS.sum(axis=1).iloc[:-4].tolist()
    bench.controls["backtest"].value = True
    assert "choose a smaller “longest delay”" in shown(bench)
    assert_names_only_controls(bench)


@pytest.mark.slow
def test_a_stated_delay(tmp_path):
    counts = known(CELLS).sum(axis=1).astype(int).rename("cases")
    counts.to_csv(tmp_path / "counts.csv")
    bench = widgets.workbench(tmp_path / "counts.csv")
    assert not visible(bench, "delay_mean")
    assert not visible(bench, "infection_delay")
    for name, value in {"delay_mean": 1.65, "delay_sd": 1.2, "delay": True}.items():
        bench.controls[name].value = value
    assert bench.analysis.answer == analyse(counts, delay=delay_law(1.65, 1.2)).answer
    bench.controls["backtest"].value = True
    assert "does not test the stated delay" in shown(bench)
    assert_the_code_gives_the_page(bench)
    assert_names_only_controls(bench)
    bench.controls["delay_sd"].value = -1
    assert bench.message.startswith("The delay's SD must")
    bench.controls["window"].value = (0, 30)
    assert "A stated delay is for the newest counts" in bench.message

    bench.controls["data"].value = "bse"
    assert not bench.controls["delay"].value
    bench.controls["window"].value = (4, len(bench.counts) - 1)
    bench.controls["delay_sd"].value, bench.controls["delay"].value = 1, True
    assert bench.message.startswith("The “reporting delay” is in days")
    assert "list" not in bench.message


@pytest.mark.slow
def test_the_groups_of_a_file_with_report_dates(tmp_path):
    cells = {"North": CELLS, "South": whole(46, 0.97, seed=1).iloc[5:]}
    rows = pd.concat({name: long_form(known(each)) for name, each in cells.items()}, names=["at"])
    rows.droplevel(1).to_csv(tmp_path / "groups.csv")
    bench = widgets.workbench(tmp_path / "groups.csv", delay="delay")
    question(bench)[1].value = "All: compare the groups in at"
    assert bench.groups.to_frame()["course"].tolist() == ["growing", "falling"]
    assert "eventual_low" in saved(bench).decode().splitlines()[0]
    bench.controls["window"].value = (0, 29)
    bench.controls["model"].value = FLU_SERIAL
    then = [known(each.loc[:"2024-01-30"]).tail(7).sum().sum() for each in cells.values()]
    assert bench.groups.to_frame()["cases"].tolist() == then
    assert_the_code_gives_the_page(bench)
    assert_names_only_controls(bench)
