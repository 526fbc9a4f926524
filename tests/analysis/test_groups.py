"""All the groups in one go: in Python, and on the command line."""

import json
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support import outside

from bplab import analyse, analyse_groups, cli, plots
from bplab._core import jobs
from bplab.analysis import _groups
from bplab.errors import InputError, NoEstimateError

SERIAL = [0.2, 0.5, 0.3]
DAYS = pd.date_range("2024-01-01", periods=35, name="date")
RATES = {"up": 1.06, "down": 0.94, "flat": 1.0}
TABLE = pd.DataFrame({k: 800 * rate ** np.arange(35) for k, rate in RATES.items()}, DAYS).round()


def stopped(days):
    """The table, with one group that lacks its last counts."""
    return TABLE.assign(flat=TABLE["flat"].iloc[:-days])


@pytest.fixture(scope="module")
def groups():
    return analyse_groups(TABLE, serial=SERIAL)


def test_each_row_is_the_groups_own_answer(groups):
    frame = groups.to_frame()
    assert groups.date == DAYS[-1]
    assert frame["course"].tolist() == ["growing", "falling", "no clear trend"]
    assert frame["cases"].tolist() == TABLE.tail(7).sum().tolist()
    for name, row in frame.iterrows():
        alone = analyse(TABLE[name], serial=SERIAL)
        assert groups[name].answer == alone.answer
        assert row["growth_low"] < RATES[name] < row["growth_high"]
        for column, estimate in (("growth", alone.growth), ("R", alone.reproduction_number)):
            expected = estimate.value, *estimate.confidence_interval(0.95, "calibrated")
            assert [row[column + end] for end in ("", "_low", "_high")] == pytest.approx(expected)
    up, down, flat = frame["chance_of_growth"]
    assert down < 0.025 < flat < 0.975 < up


def test_the_options_reach_each_group():
    imported = (TABLE[["flat", "up", "down"]] // 10).assign(down=0)
    options = {"serial": SERIAL, "start": DAYS[5], "confidence_level": 0.8, "superspreading": 2}
    options |= {"order": 1, "as_reported": True}
    found = analyse_groups(TABLE[["up"]], imported=imported[["up"]], **options)["up"]
    assert found.to_dict() == analyse(TABLE["up"], imported=imported["up"], **options).to_dict()
    assert analyse_groups(TABLE, imported=imported)["down"].reports["imported"].sum() == 0


def test_a_late_group_moves_the_date_back():
    turning = np.round(3000 * 1.08 ** -np.abs(np.arange(35) - 26))
    result = analyse_groups(stopped(7).assign(turning=turning), as_reported=True)
    frame = result.to_frame()
    assert result.date == DAYS[-8] == frame.loc["flat", "last_usable"]
    assert frame["growth"].notna().all()
    # The table is for the common date, and the group's own page for its last.
    assert frame.loc["turning", "growth"] > 1 > result["turning"].growth.value


def test_a_group_that_stopped_is_not_waited_for():
    result = analyse_groups(stopped(8))
    assert result.date == DAYS[-1]
    assert result.to_frame()["growth"].isna().tolist() == [False, False, True]
    assert "flat: Its usable counts run from 2024-01-01 to 2024-01-27." in repr(result)
    assert result["flat"].reports.index[-1] == DAYS[-9]


@pytest.mark.slow
@pytest.mark.parametrize(("punctual", "back"), [(8, 2), (9, 0)])
def test_one_late_group_in_ten_is_not_waited_for(punctual, back):
    table = pd.DataFrame(dict.fromkeys(range(punctual), TABLE["up"]) | {"late": stopped(2)["flat"]})
    result = analyse_groups(table.tail(12))
    assert result.date == DAYS[-1 - back]
    assert ("The date is not the last" in repr(result)) == bool(back)


@pytest.mark.slow
def test_a_count_that_is_set_aside_is_not_usable():
    result = analyse_groups(TABLE.assign(flat=[800] * 34 + [0]))
    assert result.date == DAYS[-2]


def test_a_group_may_start_late():
    result = analyse_groups(TABLE.assign(up=TABLE["up"].iloc[14:]).astype("Int64"))
    assert result["up"].answer == analyse(TABLE["up"].iloc[14:]).answer
    assert result.to_frame().loc["up", "course"] == "growing"


def test_failures_are_listed_and_the_rest_go_on():
    bad = {"gap": TABLE["up"].drop(DAYS[9]), "minus": -1, "none": np.nan, "zero": 0, "text": "x"}
    result = analyse_groups(TABLE[["up"]].assign(**bad, few=[1, 1] + [0] * 33))
    assert (list(result), list(result.failures)) == (["up", "few"], list(bad))
    assert "2024-01-10" in result.failures["gap"]
    assert "Every count is 0" in result.failures["zero"]
    assert result.to_frame().loc["zero", "note"] == result.failures["zero"]
    assert result.date == DAYS[-1]
    for page in (repr(result), result._repr_html_()):
        assert "none: It has no counts." in page
    assert len(json.loads(json.dumps(result.to_dict(), allow_nan=False))["failures"]) == 5
    with pytest.raises(KeyError, match=r"failed.*Every count is 0"):
        result["zero"]


def test_a_fault_of_the_library_costs_one_group(monkeypatch):
    def fragile(counts, **options):
        return 1 / 0 if counts.name == "down" else analyse(counts, **options)

    monkeypatch.setattr(_groups, "analyse", fragile)
    result = analyse_groups(TABLE)
    assert list(result) == ["up", "flat"]
    assert "ZeroDivisionError" in result.failures["down"]


def test_with_no_figures_there_is_a_page_but_no_picture():
    result = analyse_groups(0 * TABLE)
    assert "None has figures" in repr(result)
    assert result.to_frame()["growth"].isna().all()
    with pytest.raises(NoEstimateError, match="nothing to draw"):
        plots.groups(result)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TABLE.T, {}, r"\.T"),
        (TABLE.reset_index(), {}, "set_index"),
        (TABLE[["up", "up"]], {}, "group up twice"),
        (TABLE.drop(DAYS[3]), {}, "equal steps"),
        (TABLE, {"imported": TABLE[["up"]]}, "same times and groups"),
        (TABLE, {"superspreading": 1}, "needs a serial interval"),
    ],
)
def test_a_callers_mistake_is_raised(table, options, cause):
    with pytest.raises(InputError, match=cause):
        analyse_groups(table, **options)


def test_names_are_never_markup():
    name = r"<b>$\oops$</b>"
    result = analyse_groups(pd.DataFrame({name: TABLE["up"], "<i>": 0, ("a", 1): TABLE["up"]}))
    assert "<b>$" not in result._repr_html_()
    assert "<i>" not in result._repr_html_()
    assert plots.groups(result).png()


def test_the_figure_has_the_tables_figures(groups):
    frame = groups.to_frame().loc[["down", "flat", "up"]]
    axes = plots.groups(groups).axes
    assert [label.get_text() for label in axes[0].get_yticklabels()] == ["up", "flat", "down"]
    for ax, column in zip(axes, ("growth", "R"), strict=True):
        dots = np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == "o"])
        assert dots[dots[:, 1].argsort(), 0].tolist() == frame[column].tolist()


@pytest.mark.slow
def test_processes_give_the_same_result(groups):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        result = analyse_groups(TABLE, serial=SERIAL, executor=executor)
    assert result.to_dict() == groups.to_dict()
    assert result["up"].findings == groups["up"].findings


def test_an_interrupt_cancels_the_groups_that_wait(monkeypatch):
    started, stop = [], threading.Event()

    def interrupted(counts, **options):
        started.append(counts.name)
        if counts.name == 0:
            raise KeyboardInterrupt
        stop.wait(10)

    monkeypatch.setattr(_groups, "analyse", interrupted)
    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(KeyboardInterrupt):
            analyse_groups(pd.DataFrame(np.ones((9, 20))), executor=executor)
        stop.set()
    assert started in ([0], [0, 1])


def test_progress_is_shown_unless_refused(monkeypatch, capsys):
    tqdm = jobs.tqdm
    monkeypatch.setattr(jobs, "_PROGRESS_DELAY", 0)
    monkeypatch.setattr(jobs, "tqdm", lambda **k: tqdm(**{"disable": False, "mininterval": 0} | k))
    analyse_groups(0 * TABLE)
    assert "3/3" in capsys.readouterr().err
    analyse_groups(0 * TABLE, progress=False)
    assert capsys.readouterr().err == ""


@pytest.fixture
def file(tmp_path):
    rows = TABLE.astype(int).reset_index().melt("date", var_name="region", value_name="cases")
    rows["imported"] = rows["cases"] // 20
    rows.loc[(rows["region"] == "flat") & (rows["date"] == DAYS[20]), "cases"] = -4
    rows.to_csv(path := tmp_path / "regions.csv", index=False)
    return ["fit", str(path), "--column", "cases", "--no-cumulative"]


def test_the_command_gives_one_table_and_one_figure(file, tmp_path, capsys):
    figure, table = tmp_path / "groups.png", tmp_path / "groups.csv"
    command = [*file, "--by", "region", "--plot", str(figure), "--csv", str(table)]
    assert cli.main(command) == 0
    page = " ".join(capsys.readouterr().out.split())
    assert "in the week to 2024-02-04" in page
    assert "flat: The count for 2024-01-21 (row 92) is -4" in page
    assert "--negative redistribute" in page
    saved = pd.read_csv(table, index_col="group")["course"].fillna("")
    assert saved.to_dict() == {"up": "growing", "down": "falling", "flat": ""}
    assert Image.open(figure).width == 1800
    assert cli.main(command) == 2
    assert "exists already" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("more", ["", "--missing zero"])
def test_by_agrees_with_where(file, more, capsys):
    options = f"--json --serial 0.2,0.5,0.3 --imported imported --start 2024-01-29 {more}".split()
    assert cli.main([*file, *options, "--by", "region"]) == 0
    rows = json.loads(capsys.readouterr().out)["groups"]
    # The negative count is before the window, so it costs its group only the history.
    assert [row["group"] for row in rows] == list(RATES)
    for row in rows:
        assert cli.main([*file, *options, "--where", f"region={row['group']}"]) == 0
        assert row["answer"] == json.loads(capsys.readouterr().out)["answer"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--by regoin", "Use --by region"),
        ("--by cases", "not groups"),
        ("--by region --papers", "--papers is for one series"),
        ("--by region --where region=flat --negative keep", "No group could be analysed"),
    ],
)
def test_the_command_explains_bad_input(file, options, cause, capsys):
    assert cli.main([*file, *options.split()]) == 2
    assert cause in capsys.readouterr().err


def test_an_interrupted_command_writes_nothing(file, tmp_path, monkeypatch, capsys):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(_groups, "analyse", interrupt)
    assert cli.main([*file, "--by", "region", "--csv", str(tmp_path / "out.csv")]) == 130
    assert tuple(capsys.readouterr()) == ("", "bplab fit: interrupted.\n")
    assert not (tmp_path / "out.csv").exists()


def test_a_published_file_of_countries(capsys):
    path = outside("BPLAB_REAL_FILES") / "ecdc-stacked.csv"
    options = "--by countriesAndTerritories --column cases --missing zero --negative redistribute"
    assert cli.main(["fit", str(path), "--json", "--end", "2020-03-15", *options.split()]) == 0
    rows = {row["group"]: row for row in json.loads(capsys.readouterr().out)["groups"]}
    assert rows["Italy"]["course"] == rows["Spain"]["course"] == "growing"
