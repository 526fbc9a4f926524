"""The workbench: its questions, its three kinds of counts, and the code that it writes."""

import ast
import inspect
import io
import json
import re
from base64 import b64decode, b64encode

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from bplab import cli, datasets, estimators, forecast, models, offspring, read_counts, widgets
from bplab._core.tables import as_csv
from bplab.errors import InputError
from bplab.reading._options import CHOICES
from bplab.reading._triangles.options import OWN
from bplab.widgets._workbench import expected as expected_counts
from bplab.widgets._workbench import words

pytestmark = pytest.mark.usefixtures("shared_calls", "coarse_pictures")

FLU_SERIAL = "influenza's serial interval, in days"
INPUTS = ROOT / "tests/reading/inputs"  # made-up files, as are all those below
COUNTS = [31, 22, 40, 29, 45, 38, 61, 47, 70, 55, 83, 66]
DATED = "date,cases\n" + "".join(f"2024-03-{k + 1:02},{n}\n" for k, n in enumerate(COUNTS))


def shown(bench):
    return "".join(part.value for part in (bench._page.status, *bench._page.texts))


def saved(bench):
    """The file that the link gives."""
    return b64decode(re.search('text/csv;base64,([^"]*)', shown(bench))[1])


def upload(bench, path):
    content = memoryview(path.read_bytes())
    about = {"type": "text/csv", "size": len(content), "last_modified": pd.Timestamp(0)}
    bench.controls["upload"].value = ({"name": path.name, "content": content} | about,)


def visible(bench, name):
    return bench.controls[name].layout.display != "none"


def question(bench, position=-1):
    """The words and the menu."""
    return bench._questions.widget.children[position].children


def assert_same_classes(repeated, bench):
    table = pd.read_csv(io.BytesIO(saved(bench)), index_col=0)
    assert repeated["classes"].to_numpy() == pytest.approx(table.to_numpy(), rel=1e-5, abs=1e-9)


def bench_on(data, tmp_path):
    (tmp_path / "counts.csv").write_bytes(data)
    return widgets.workbench(tmp_path / "counts.csv")


@pytest.mark.slow
def test_the_workbench_shows_the_file_and_asks_in_plain_words(tmp_path):
    rows = ["<b>Bulletin", "Date;Region;Cases;Deaths", "02.03.2021;<i>;12;0"]
    rows += [f"0{day}.03.2021;North;{n};1" for day, n in [(2, 76), (3, 93), (5, -4), (6, 110)]]
    bench = bench_on("\n".join(rows).encode(), tmp_path)
    dialogue = {
        "Which column holds the counts?": "Cases",
        "the day or the month?": "Day, month, year",
        "Which rows do you want?": "Those where Region is North",
        "about the gaps?": "Take them as no new cases",
        "with negative counts?": "Take them from the latest earlier counts",
    }
    for answer in dialogue.values():
        assert bench._preview.widget.value.startswith("<details open")
        assert not any("=" in option for option in question(bench)[1].options)
        question(bench)[1].value = answer
    assert bench.counts.tolist() == [76, 89, 0, 0, 110]
    for position, text in enumerate(dialogue):
        assert text in question(bench, position)[0].value
    preview = bench._preview.widget.value
    assert preview.startswith("<details style")
    assert ">&lt;b&gt;Bulletin</td>" in preview
    assert ">Region</td>" in preview
    question(bench, 0)[1].index = 0
    assert len(bench._questions.widget.children) == 1
    assert bench._preview.widget.value.startswith("<details open")
    bench.controls["data"].value = "bse"
    assert bench._preview.widget.value == ""


@pytest.mark.parametrize(
    ("data", "top"),
    [
        (b"1,234\n2,345\n3,456", "1,234\n2,345\n3,456</pre>"),
        (b"<html><img src=x>", "&lt;html&gt;&lt;img src=x&gt;</pre>"),
        (b"\n".join([b"1;" * 30] * 20), "8 of 20 rows, and 12 of 30 columns"),
        (b"%PDF-1.4", ""),
        (b"", ""),
    ],
)
def test_the_workbench_shows_what_it_can_of_an_unread_file(data, top, tmp_path):
    bench = bench_on(data, tmp_path)
    assert bench.message
    assert top in bench._preview.widget.value
    assert bool(top) == bool(bench._preview.widget.value)


def test_the_workbench_has_words_for_every_remedy():
    paths = [p for p in ROOT.glob("bplab/reading/**/*.py") if p.stem != "_survey"]
    calls = [
        node.args
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Remedy"
    ]
    # A near match repeats the option that was misspelt, which is one of these too.
    named = [args for args in calls if isinstance(args[0], ast.Constant)]
    options = set(inspect.signature(read_counts).parameters) - {"path"} | {*OWN, "triangle"}
    assert {args[0].value for args in named} <= options == set(words.QUESTIONS)
    offered = [(args[0].value, args[1]) for args in named if len(args) > 1]
    fixed = {(option, value.value) for option, value in offered if isinstance(value, ast.Constant)}
    fixed |= {(option, value) for option, values in CHOICES.items() for value in values}
    assert fixed - set(words.ANSWERS) == {("negative", "keep")}  # which no estimator takes
    assert words.answer("date_format", "%G-%V") == "Year, ISO week"


@pytest.mark.slow
def test_every_choice_on_the_workbench_gives_a_result_or_a_message():
    bench = widgets.workbench()
    for data in bench.controls["data"].options:
        bench.controls["data"].value = data
        for model in bench.controls["model"].options[::2]:
            bench.controls["model"].value = model
            assert bench.analysis or bench.offspring_fit or bench.message
    bench.controls["data"].value = "flu1918"
    bench.controls["window"].value = (5, 5)
    assert "too short" in bench.message


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    ["two lags", "influenza's serial interval, in days", "a serial interval of your own, in days"],
)
def test_an_upload_and_the_code_that_repeats_it(model, tmp_path, monkeypatch):
    name, column = 'it\'s "mine".csv', "<img src=x> $\\frac$ ') + 1/0 #"
    frame = pd.DataFrame({column: datasets.load("flu1918").loc[:30], "deaths": 0})
    frame.to_csv(tmp_path / name)
    bench = widgets.workbench(seed=3)
    bench.controls["superspreading"].value = 0 if "own" in model else 0.5
    bench.controls["model"].value = model
    upload(bench, tmp_path / name)
    assert "Several columns" in bench.message
    question(bench)[1].value = column
    assert bench.counts.sum() == frame[column].sum()
    assert "<img src=x" not in shown(bench) + bench._preview.widget.value

    assert bench.analysis.superspreading == (0.5 if "influenza" in model else None)

    monkeypatch.chdir(tmp_path)
    exec(bench.code, repeated := {})
    assert repeated["analysis"].answer == bench.analysis.answer
    assert repeated["analysis"].findings == bench.analysis.findings
    assert repeated["interval"].confidence_interval() == bench.bootstrap.confidence_interval()
    assert (repeated["ahead"].paths == bench.forecast.paths).all()
    bench.controls["window"].value = (0, 1)  # no fit, so the column's name labels the axis
    assert bench.analysis.fit is None


@pytest.mark.slow
def test_a_bootstrap_that_fails_leaves_the_curves_standing():
    bench = widgets.workbench()
    bench.controls["window"].value = (0, bench.controls["window"].max)
    assert bench.analysis
    assert (bench.bootstrap, bench.message) == (None, "")
    assert "There is no bootstrap" in shown(bench)


@pytest.mark.slow
def test_the_link_and_the_command_save_the_same_curves(tmp_path):
    flu = ROOT / "bplab/data/flu1918.csv"
    bench = widgets.workbench(flu, end=30)
    bench.controls["model"].value = FLU_SERIAL
    command = ["fit", str(flu), "--end", "30", "--serial", "flu", "--csv", str(tmp_path / "c.csv")]
    assert cli.main([*command, "--forecast", "7"]) == 0
    assert saved(bench) == (tmp_path / "c.csv").read_bytes()
    assert pd.read_csv(tmp_path / "c.csv")["forecast"].dropna().tolist() == [*bench.forecast.median]


@pytest.mark.slow
def test_the_forecast_is_the_analysis_own_and_the_papers_are_folded():
    bench = widgets.workbench(seed=2)
    assert (bench.forecast.paths == forecast(bench.analysis, 7, rng=2).paths).all()
    unfolded = re.sub("(?s)<details>.*?</details>", "", shown(bench))
    assert "The chance that they grew is" in unfolded
    low, high = bench.forecast.weekly.band()
    assert f"{low[0]:,} to {high[0]:,}" in unfolded
    for text in ("Pearson", "ootstrap of", "<img"):
        assert text not in unfolded
    assert "Pearson residuals" in shown(bench)
    assert bench.bootstrap._repr_html_() in shown(bench)
    assert bench.bootstrap._repr_html_() not in unfolded


@pytest.mark.slow
def test_the_serial_intervals_errors_and_the_backtest():
    bench = widgets.workbench(seed=4)
    assert not visible(bench, "serial_mean_error")
    bench.controls["model"].value = "a serial interval of your own, in days"
    exact = bench.analysis.reproduction_number.standard_error
    bench.controls["serial_mean_error"].value = 9
    assert "“mean's std. error” must be at most 4" in bench.message
    bench.controls["serial_mean_error"].value = 1
    bench.controls["serial_sd_error"].value = 0.5
    assert bench.analysis.reproduction_number.standard_error > exact
    assert bench.backtest is None
    bench.controls["backtest"].value = True
    assert "Back-test of 2 forecasts of 7 days" in shown(bench)
    exec(bench.code, repeated := {})
    assert repeated["analysis"].answer == bench.analysis.answer
    assert repeated["past"].to_frame().equals(bench.backtest.to_frame())

    bench.controls["steps"].value = 28
    assert "There is no back-test.</b> The series is too short" in shown(bench)
    assert bench.forecast.paths.shape[1] == 28
    assert "backtest" not in bench.code
    bench.controls["data"].value = "bse"
    assert not bench.controls["backtest"].value


@pytest.mark.slow
def test_all_the_groups_of_a_file(tmp_path, monkeypatch):
    rows = [
        f"2024-01-{day + 1:02},{name},{round(300 * rate**day)},{day % 3}"
        for name, rate in {"<i>up": 1.06, "down": 0.94}.items()
        for day in range(21)
    ]
    rows += ["2024-01-01,bad,5,0", "2024-01-02,bad,-1,0"]
    (tmp_path / "r.csv").write_text("\n".join(["date,region,cases,abroad", *rows]))
    monkeypatch.chdir(tmp_path)
    bench = widgets.workbench("r.csv", column="cases", cumulative=False)
    question(bench)[1].value = "All: compare the groups in region"
    assert bench.groups.to_frame()["course"].tolist() == ["growing", "falling", ""]
    assert (bench.analysis, list(bench.groups.failures)) == (None, ["bad"])
    assert "<i>up" not in shown(bench)
    assert not visible(bench, "backtest")

    bench.controls["model"].value = FLU_SERIAL
    bench.controls["imported"].value = "abroad"
    command = "fit r.csv --column cases --by region --serial flu --imported abroad --forecast 7"
    assert cli.main([*command.split(), "--no-cumulative", "--csv", "groups.csv"]) == 0
    columns = ["group", "growth", "R", "forecast_start", "forecast_median", "forecast_high"]
    mine, theirs = (pd.read_csv(each)[columns] for each in (io.BytesIO(saved(bench)), "groups.csv"))
    assert mine.equals(theirs)
    exec(bench.code, repeated := {})
    assert repeated["groups"].to_dict()["groups"] == bench.groups.to_dict()["groups"]
    assert "“corrections”" in bench.groups.failures["bad"]
    assert repeated["totals"]["median"].tolist() == mine["forecast_median"].dropna().tolist()

    question(bench)[1].value = "Those where region is down"
    assert bench.groups is None
    assert bench.analysis.growth.value < 1
    given = widgets.workbench("r.csv", column="cases", cumulative=False, by="region")
    assert list(given.groups) == ["<i>up", "down"]
    with pytest.raises(InputError, match="by needs"):
        widgets.workbench("r.csv", kind="chains", by="region")


@pytest.mark.slow
def test_the_workbench_writes_no_file(tmp_path, monkeypatch):
    folder = tmp_path / "course"
    folder.mkdir()
    mine = {"curves.csv": b"3\n5\n4\n9\n8\n14\n", "frequencies.csv": b"My notes"}
    for name, content in mine.items():
        (folder / name).write_bytes(content)
    (tmp_path / "curves.csv").write_text("size\n1\n4\n1\n2\n1\n9\n1\n")
    monkeypatch.chdir(folder)
    bench = widgets.workbench("curves.csv", cumulative=False)
    assert saved(bench)
    exec(bench.code, {})
    bench.controls["kind"].value = "chains"
    upload(bench, tmp_path / "curves.csv")  # another file of the same name
    assert bench.counts.sum() == 19
    assert saved(bench)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == mine


@pytest.mark.slow
def test_imported_cases_and_sliding_windows(tmp_path, monkeypatch):
    mers = datasets.load("mers2014").iloc[140:200]
    mers.to_csv(tmp_path / "mers.csv")
    bench = widgets.workbench(kind="offspring")
    bench.controls["kind"].value = "series"
    upload(bench, tmp_path / "mers.csv")
    assert not visible(bench, "imported")
    question(bench)[1].value = "local"
    assert visible(bench, "imported")
    assert not visible(bench, "frequencies")
    bench.controls["window"].value = (20, 49)
    bench.controls["imported"].value = "imported"
    assert bench.controls["window"].value == (20, 49)
    bench.controls["model"].value = FLU_SERIAL
    bench.controls["sliding"].value = 7
    table = pd.read_csv(io.BytesIO(saved(bench)))
    assert table["imported"].dropna().tolist() == mers["imported"].iloc[20:50].tolist()
    everyone = mers.sum(axis=1).to_numpy()
    infectivity = np.convolve(everyone, [0, *datasets.load("flu_serial_interval")])
    last = (1 + mers["local"].iloc[43:50].sum()) / (0.2 + infectivity[43:50].sum())
    assert table["R_sliding"].iloc[29] == pytest.approx(last, rel=1e-5)

    monkeypatch.chdir(tmp_path)
    exec(bench.code, repeated := {})
    assert repeated["analysis"].answer == bench.analysis.answer
    assert repeated["sliding"].value[-1] == pytest.approx(last)
    assert as_csv(repeated["curves"]) == saved(bench)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mers2014", "hagelloch_offspring"])
def test_the_code_repeats_a_shipped_table(name):
    bench = widgets.workbench(kind="chains")
    bench.controls["data"].value = name
    exec(bench.code, repeated := {})
    if bench.analysis:
        assert repeated["analysis"].answer == bench.analysis.answer
        assert "imported" in bench.analysis.reports
    else:
        assert bench.offspring_fit.value[0] == pytest.approx(172 / 173)  # a tree of 173 cases
        assert "one finished outbreak" in shown(bench)
        assert repeated["fit"].value.tolist() == bench.offspring_fit.value.tolist()


@pytest.mark.slow
def test_uploaded_offspring_counts(tmp_path, monkeypatch):
    infected = [0, 0, 0, 0, 0, 0, 1, 1, 2, 3, 9, 21]  # sorted, and so like running totals
    rows = [f"2020-03-0{1 + k % 3},{30 + k},{n}" for k, n in enumerate(infected)]
    (tmp_path / "traced.csv").write_text("\n".join(["onset,age,infected", *rows]))
    bench = widgets.workbench(kind="offspring")
    upload(bench, tmp_path / "traced.csv")
    question(bench)[1].value = "infected"
    assert "12 cases, who infected 37" in shown(bench)
    assert "one finished outbreak" not in shown(bench)
    assert bench.offspring_fit.value[0] == pytest.approx(37 / 12)
    assert bench.analysis is None
    assert pd.read_csv(io.BytesIO(saved(bench)))["observed"].tolist() == [6, 2, 1, 1, 0, 1, 0, 1]
    monkeypatch.chdir(tmp_path)
    exec(bench.code, repeated := {})
    assert repeated["fit"].value.tolist() == bench.offspring_fit.value.tolist()
    assert_same_classes(repeated, bench)
    bench.controls["data"].value = "bse"
    assert bench.offspring_fit is None


@pytest.mark.slow
def test_uploaded_chain_sizes(tmp_path, monkeypatch):
    often = "<img src=x> ') + 1/0 #"
    table = {"size": [2, 3, 5, 14, 20], often: [16, 7, 4, 1, 2], "first": [1, 1, 2, 1, 1]}
    table["open"] = [0, 0, 0, 0, 1]
    pd.DataFrame(table).to_csv(tmp_path / "chains.csv", index=False)
    bench = widgets.workbench(kind="chains")
    upload(bench, tmp_path / "chains.csv")
    question(bench)[1].value = "size"
    assert "table of frequencies" in question(bench)[0].value
    bench.controls["frequencies"].value = often
    assert not bench._questions.waiting
    assert bench.offspring_fit.value[0] == pytest.approx(1 - 30 / 127)
    bench.controls["primaries"].value = often
    assert "two things" in bench.message
    assert visible(bench, "primaries")
    bench.controls["primaries"].value, bench.controls["censored"].value = "first", "open"
    bench.controls["min_size"].value = 3
    assert bench.message.startswith("Row 2 of column 'size' has 2, which is below “smallest rec")
    assert bench.offspring_fit is None
    options = {"min_size": 2, "detection": 0.75, "condition": "extinction"}
    for name, value in options.items():
        bench.controls[name].value = value
    columns = {"frequencies": table[often], "primaries": table["first"], "censored": table["open"]}
    direct = estimators.chain_mle(table["size"], **columns, **options)
    monkeypatch.chdir(tmp_path)
    exec(bench.code, repeated := {})
    assert repr(repeated["fit"]) == repr(bench.offspring_fit) == repr(direct)
    assert_same_classes(repeated, bench)
    assert "<img" not in shown(bench)


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("offspring", "case,n\nA,0\nB,\nC,2", "Row 3 has no value"),
        ("offspring", "n\n1\n-2\n5", "correct the row"),
        ("offspring", "n\n0\n0\n0", "nobody has a child"),
        ("chains", "n\n1\n2.5\n5", "correct the row"),
        ("chains", "n\n1\n0\n5", "less than the primary"),
        ("chains", "n\n1\n1\n1", "no chain is larger"),
    ],
)
def test_no_count_of_a_case_or_chain_is_made_up(kind, text, cause, tmp_path):
    (tmp_path / "rows.csv").write_text(text)
    bench = widgets.workbench(tmp_path / "rows.csv", kind=kind)
    assert cause in bench.message
    assert bench.offspring_fit is None
    assert not bench._questions.widget.children


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match="kind must"):
        widgets.workbench(kind="trees")


def send(bench, name, size, offset, data):
    """One part of an upload, as the page's script posts it."""
    part = {"name": name, "size": size, "offset": offset, "data": b64encode(data).decode()}
    bench._upload._line.value = json.dumps(part)
    assert bench._upload._line.value == ""  # which asks for the next


@pytest.mark.slow
def test_an_upload_in_parts_and_those_that_fail():
    bench, data = widgets.workbench(), DATED.encode()
    send(bench, "a.csv", len(data), 0, data[:50])
    assert bench.message.startswith("Receiving a.csv")
    assert (bench.analysis, bench.code) == (None, "")
    send(bench, "a.csv", len(data), 60, data[60:])
    assert "a.csv did not arrive whole" in bench.message
    send(bench, "b.csv", len(data), 0, data[:50])
    send(bench, "b.csv", len(data), 50, data[50:])
    assert bench.counts.tolist() == COUNTS
    assert "b.csv" in bench._page.status.value
    assert "b.csv" in bench._page.texts[0].value
    send(bench, "<c>.csv", 10**8 + 1, 0, b"")
    assert "&lt;c&gt;.csv has 100,000,001 bytes, and the limit is 100 MB" in shown(bench)
    assert bench.analysis is None
    assert "b.csv" not in shown(bench)
    send(bench, "d.csv", 0, 0, b"")
    assert "empty" in bench.message


@pytest.mark.slow
def test_a_decision_that_was_not_asked_about_is_overruled(tmp_path):
    bench = bench_on(DATED.encode(), tmp_path)
    assert not bench._questions.widget.children
    for name, answer, counts in [
        ("layout", "No column of counts: each row is one case", [1] * 12),
        ("footer", "Leave out the last 2 rows", COUNTS[:-2]),
        ("start", "2024-03-04", COUNTS[3:]),
    ]:
        control = bench.controls[f"read_{name}"]
        before, control.value = control.value, answer
        assert bench.counts.tolist() == counts
        assert f"{name}=" in bench.code
        control.value = before
        assert bench.counts.tolist() == COUNTS
    bench.controls["read_date"].value = "No dates: take the rows as they come"
    assert bench.counts.index.tolist() == list(range(1, 13))
    bench.controls["read_start"].value = "soon"
    assert "soon" in bench.message


@pytest.mark.slow
def test_an_answer_and_an_argument_are_overruled(tmp_path):
    rows = [f"2024-03-{k + 1:02},{n},{n // 3}" for k, n in enumerate(COUNTS)]
    (tmp_path / "two.csv").write_text("\n".join(["date,north,south", *rows]))
    bench = widgets.workbench(tmp_path / "two.csv", end="2024-03-10")
    assert f"<i>north</i> gives 31, 22, 40, 29, 45, ... (10 steps, {sum(COUNTS[:10])} in all)" in (
        question(bench)[0].value
    )
    question(bench)[1].value = "north"
    assert bench.controls["read_column"].value == "north"
    bench.controls["read_end"].value = ""
    assert bench.counts.tolist() == COUNTS
    bench.controls["read_add"].value = "south"
    assert bench.counts.tolist() == [n + n // 3 for n in COUNTS]
    assert not bench._questions.widget.children


@pytest.mark.slow
def test_regions_that_have_a_number_for_a_name():
    path = INPUTS / "regions-by-code.xlsx"
    totals = pd.read_excel(path, header=2).pivot(index="Date", columns="Region")["Confirmed"]
    bench = widgets.workbench(path)
    question(bench)[1].value = "Confirmed"
    assert {f"Those where Region is {code}" for code in totals} < set(question(bench)[1].options)
    question(bench)[1].value = "Those where Region is 59"
    question(bench)[1].value = "Running totals"
    assert bench.counts.tolist()[1:] == totals[59].diff().tolist()[1:]
    assert bench.controls["read_cells"].options == ("13", "59", "75")
    bench.controls["read_cells"].value = ["75"]
    question(bench)[1].value = "Running totals"
    assert bench.counts.tolist()[1:] == totals[75].diff().tolist()[1:]


@pytest.mark.parametrize("first", ["offspring", "count"])
def test_a_table_of_frequencies_is_not_fitted_as_cases(first):
    table = pd.read_csv(path := INPUTS / "offspring-frequencies.csv")
    bench = widgets.workbench(path, kind="offspring")
    assert "Which column holds how many each case infected?" in question(bench)[0].value
    question(bench)[1].value = first
    assert bench.offspring_fit is None
    question(bench)[1].value = "Yes: “count” says how often each value of “offspring” occurs"
    mean = np.average(table["offspring"], weights=table["count"])
    assert bench.offspring_fit.value[0] == pytest.approx(mean)
    assert "Read &#x27;offspring&#x27; from" in shown(bench)
    question(bench)[1].value = "No: each row is one case"
    assert bench.offspring_fit.value[0] == pytest.approx(table[first].mean())


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        DATED,
        re.sub(r"2024-03-(\d\d)", r"\1/03/2024", DATED),
        DATED.replace("2024-03-", "20").replace("date", "year"),
    ],
)
def test_a_dated_series_is_not_fitted_as_chains(text, tmp_path):
    (tmp_path / "daily.csv").write_text(text)
    bench = widgets.workbench(tmp_path / "daily.csv", kind="chains")
    assert bench.offspring_fit is None
    question(bench)[1].value = "One chain: its time does not matter"
    if bench._questions.waiting:  # a year is a number too
        question(bench)[1].value = "cases"
    assert bench.counts.tolist() == COUNTS
    question(bench, 0)[1].value = "A count in time: analyse the series"
    assert (bench.controls["kind"].value, bench.offspring_fit) == ("series", None)


def test_chains_with_dates_are_fitted_and_a_fault_names_its_row(tmp_path):
    rows = [
        f"2024-0{1 + k // 2}-{3 + k * k % 20:02},{40 + k * k % 7},{n}"
        for k, n in enumerate([1, 4, 1, 0, 2, 9])
    ]
    (tmp_path / "c.csv").write_text("\n".join(["Clusters", "", "began,age,size", *rows]))
    bench = widgets.workbench(tmp_path / "c.csv", kind="chains")
    assert "Which column holds the size of each chain?" in question(bench)[0].value
    question(bench)[1].value = "size"
    assert bench.message.startswith("Row 7 of column 'size' has 0, which is less than the primary")


@pytest.mark.slow
def test_a_long_series_opens_on_its_latest_part(tmp_path, rng):
    counts = pd.Series(rng.poisson(30, 2100), pd.date_range("2015-01-01", periods=2100), name="n")
    bench = bench_on(counts.to_csv(index_label="date").encode(), tmp_path)
    assert bench.controls["window"].value == (100, 2099)
    assert bench.analysis.reports.index[-1] == counts.index[-1]


@pytest.mark.slow
def test_a_doubt_is_a_warning_until_a_menu_settles_it(tmp_path):
    smooth = (f"2024-03-{k + 1:02},{round(900 - (k - 14) ** 2)}" for k in range(28))
    bench = bench_on("\n".join(["date,cases", *smooth]).encode(), tmp_path)
    assert "are smoother than" in bench.analysis.warnings[0]
    assert "“values”" in bench.analysis.warnings[0]
    question(bench)[1].value = "New cases"
    assert "are smoother than" not in shown(bench)


def test_json_records(tmp_path):
    records = pd.read_csv(io.StringIO(DATED)).to_json(orient="records")
    (tmp_path / "a.json").write_text(records)
    bench = widgets.workbench(kind="chains")
    bench.controls["kind"].value = "series"
    upload(bench, tmp_path / "a.json")
    assert bench.counts.tolist() == COUNTS
    assert ">cases</td>" in bench._preview.widget.value
    assert "date" in bench.controls["read_date"].options


@pytest.mark.slow
def test_the_page_names_no_argument_or_flag(tmp_path):
    def check(bench):
        prose = re.sub("(?s)<pre.*?</pre>|<[^>]*>", " ", shown(bench))
        assert not re.findall(r".{30}(?:\w=|--\w|\w\[\w| \.[a-z]|[a-z]_[a-z]).{,30}", prose)

    check(bench := widgets.workbench())
    bench.controls["model"].value = "a serial interval of your own, in days"
    check(bench)
    bench.controls["data"].value = "bse"
    check(bench)
    rows = [f"2024-03-{k + 1:02},{at},{n}" for k, n in enumerate(COUNTS) for at in "AB"]
    (tmp_path / "g.csv").write_text("\n".join(["date,at,cases", *rows, "2024-03-01,C,-4"]))
    check(widgets.workbench(tmp_path / "g.csv", by="at"))
    (tmp_path / "c.csv").write_text("size\n1\n1\n1\n2\n5\n1\n9\n1\n3")
    bench = widgets.workbench(tmp_path / "c.csv", kind="chains")
    bench.controls["condition"].value = "extinction"
    check(bench)
    bench.controls["min_size"].value = 2
    check(bench)


def assert_fits(table):
    """Each class is within four binomial standard errors of its expected number."""
    total, expected = table["observed"].sum(), table["true"]
    assert expected.sum() == pytest.approx(total)
    error = np.sqrt(expected * (1 - expected / total))
    assert ((table["observed"] - expected).abs() < 4 * error).all()


def test_expected_offspring_match_draws(rng):
    counts = rng.negative_binomial(0.3, 0.3 / 2.3, 50_000)
    assert_fits(expected_counts.of_offspring({"true": offspring.NegativeBinomial(2, 0.3)}, counts))


@pytest.mark.parametrize(("mean", "detection", "min_size"), [(0.8, 0.25, 2), (1.5, 1.0, 1)])
def test_expected_chains_match_simulated_ones(mean, detection, min_size, rng):
    law, limit = offspring.NegativeBinomial(mean, 0.5), 15 if mean > 1 else None
    model = models.GaltonWatson(law)
    true = [model.simulate_sizes(30_000, initial=i, limit=limit, rng=rng) for i in (1, 3)]
    seen = rng.binomial(np.concatenate(true), detection)
    kept = seen >= min_size
    table = expected_counts.of_chains(
        {"true": law},
        seen[kept],
        primaries=np.repeat([1, 3], 30_000)[kept],
        censored=seen[kept] == limit,
        min_size=min_size,
        detection=detection,
    )
    assert_fits(table)
