"""The analysis of one series: in Python, and on the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support import ROOT, assert_mean

from bplab import analyse, bootstrap, cli, datasets, estimators, models
from bplab.errors import BplabError

FLU = str(ROOT / "bplab/data/flu1918.csv")


@pytest.mark.parametrize(
    ("means", "word"), [([0.8, 0.5], "double every"), ([0.5, 0.3], "halve every")]
)
def test_the_reading_follows_the_truth(means, word, rng):
    counts = models.Lagged.poisson(means).simulate(20, initial=[500, 500], rng=rng)[0]
    assert word in analyse(counts).reading[0]


@pytest.mark.slow
def test_the_reading_finds_what_is_wrong():
    weekly = pd.Series(
        np.tile([90, 100, 110, 100, 95, 30, 20], 8), pd.date_range("2020-03-02", periods=56)
    )
    assert "every seven days" in " ".join(analyse(weekly).reading)
    assert "rise and then fall" in " ".join(analyse(datasets.load("flu1918")).reading)
    by_week = analyse(weekly.resample("W").sum(), serial=datasets.load("flu_serial_interval"))
    assert "in days" in by_week.findings[-1].note
    peak = np.round(1000 * np.exp(-(np.linspace(-2, 2, 40) ** 2)))
    assert "drift" in " ".join(analyse(peak, order=1).reading)


@pytest.mark.parametrize(
    "estimator", [estimators.harris, estimators.partial_mean, estimators.lagged_mle, analyse]
)
def test_degenerate_series_get_a_plain_answer(estimator):
    for counts, cause in (([0] * 8, "No estimate"), ([4], "too short")):
        with pytest.raises(BplabError, match=cause):
            estimator(counts)


def test_only_a_caller_is_told_which_argument_is_too_short(tmp_path, capsys):
    with pytest.raises(BplabError, match="needed, and counts has 1"):
        analyse([4])
    notes = [finding.note for finding in analyse([4, 6, 9], serial=[0.2, 0.3, 0.5]).findings]
    assert (
        notes[-2:] == ["The series is too short: at least 4 counts are needed, and it has 3."] * 2
    )
    (file := tmp_path / "one.csv").write_text("day,cases\n1,4\n")
    assert cli.main(["fit", str(file)]) != 0
    assert "needed, and it has 1" in capsys.readouterr().err


def test_undated_counts_have_steps_for_both_growth_and_r():
    analysis = analyse(np.round(50 * 1.1 ** np.arange(20)), serial=[0.5, 0.5])
    assert repr(analysis).count("In step 19") == 2
    assert "time 19" not in repr(analysis) + repr(analysis.reproduction_number)


def test_leading_zeros():
    counts = [3, 5, 6, 9, 14, 19]
    assert analyse([0, 0, 0, *counts]).findings == analyse(counts).findings
    assert "first case" in repr(estimators.harris([0, 0, 0, *counts]))
    with pytest.raises(BplabError, match=r"first case. That is z\[3\]"):
        estimators.lagged_mle([0, 0, 0, *counts])


@pytest.mark.parametrize(
    "counts", [[1, 0], [5, 0, 0, 0, 0], [1, 2, 4, 8, 16], [7] * 12, [1, 0, 0, 0, 2, 1]]
)
def test_awkward_series_are_reported(counts):
    analysis = analyse(counts)
    assert json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["reading"]
    assert "nan" not in repr(analysis) + analysis._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("initial", [10, 50])
def test_the_bootstrap_covers_on_a_short_series(initial, rng):
    paths = models.Lagged.poisson([1.2]).simulate(5, paths=400, initial=initial, rng=rng)
    runs = [bootstrap(estimators.lagged_mle, z, order=1, replicates=400, rng=rng) for z in paths]
    assert_mean([run.confidence_interval(0.8).covers(1.2) for run in runs], 0.8)


@pytest.mark.slow
def test_fit_prints_json_and_a_figure(tmp_path, capsys):
    figure = tmp_path / "fit.png"
    command = ["fit", FLU, "--end", "30", "--serial", "flu", "--plot", str(figure)]
    assert cli.main([*command, "--json"]) == 0
    result, counts = json.loads(capsys.readouterr().out), datasets.load("flu1918").to_numpy()[:30]
    assert result["estimates"][0]["value"] == pytest.approx(counts[1:].sum() / counts[:-1].sum())
    assert result["check_of_fit"]["dispersion"] > 1
    assert Image.open(figure).width == 1800
    assert cli.main(command) == 2
    assert "exists already" in capsys.readouterr().err
    assert cli.main([*command, "--force", "--papers"]) == 0
    assert "Reading\n- The counts grow" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("date,n\n01/02/2020,4\n02/02/2020,5", [], "--no-dayfirst"),
        ("day,at,n\n1,New York,4\n1,B,5", [], "--where 'at=New York'"),
        ("0\n0\n0", [], "Every count is 0"),
        ("3\n1\n2", ["--serial", "a"], "--serial needs"),
        ("3\n1\n2", ["--where", "a"], "COLUMN=VALUE"),
        ("3\n1\n2", ["--serial-mean", "4"], "both --serial-mean and --serial-sd"),
        ("3\n1\n2", ["--order", "1", "--order", "2"], "takes one value"),
        ("day,n\n1,4\n2,3", ["--imported", "n"], "different columns"),
        ("3\n1\n2", ["--order", "0"], "order must"),
    ],
)
def test_fit_explains_bad_input(content, options, cause, tmp_path, capsys):
    (tmp_path / "counts.csv").write_text(content)
    assert cli.main(["fit", str(tmp_path / "counts.csv"), *options]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    message = [line for line in printed.err.splitlines() if " gives " not in line]
    assert printed.out == ""
    assert len(message) == 1 or message[1].startswith(("The evidence", "The file does not show"))
