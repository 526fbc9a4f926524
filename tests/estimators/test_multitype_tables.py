"""Labelled counts in chapter 3's estimators: each is fitted along time, or says what it assumed."""

import numpy as np
import pandas as pd
import pytest

from bplab.errors import InputError
from bplab.estimators import last_ratio, occurrence_exposure, total_size, weighted_growth
from bplab.models import Multitype, ObservedPaths, PhaseBirth

Z = np.array([[4, 1, 0], [5, 4, 1], [9, 6, 9]])  # square, so that the shape cannot show the axis
TYPES = ["young", "adult", "old"]
WEEKS = pd.date_range("2024-01-01", periods=3, freq="7D")
GENERATIONS = pd.RangeIndex(3, name="generation")
BY_TYPE = pytest.mark.parametrize(
    ("estimator", "by_hand"),
    [
        (total_size, (10 + 24) / (5 + 10)),
        (last_ratio, 24 / 10),
        (lambda z: weighted_growth(z, [2, 1, 1]), (15 + 33) / (9 + 15)),
    ],
)


def codes(fit):
    return {note.code for note in fit.notes}


@BY_TYPE
@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (None, None),
        (None, TYPES),
        (WEEKS, TYPES),
        (GENERATIONS, None),
        (None, pd.Index([0, 5, 15], name="age")),
        (GENERATIONS, pd.Index([0, 1, 4], name="day")),
    ],
)
def test_the_columns_of_a_table_are_the_types_of_one_population(estimator, by_hand, rows, columns):
    fit = estimator(pd.DataFrame(Z, rows, columns))
    assert fit.value == pytest.approx(by_hand)
    assert repr(fit) == repr(estimator(Z))
    assert list(fit.to_frame().index) == ["ρ"]


@BY_TYPE
@pytest.mark.parametrize(
    ("rows", "columns", "code"),
    [
        (["parents", "children", "grandchildren"], None, "RowsAsGenerations"),
        (["parents", "children", "grandchildren"], TYPES, "RowsAsGenerations"),
        (None, pd.RangeIndex(3, name="years"), "RowsAsGenerations"),
        (pd.to_datetime(["2020-05-01", "2021-05-20", "2022-04-11"]), TYPES, "UnequalSteps"),
        (WEEKS[::-1], TYPES, "UnequalSteps"),
    ],
)
def test_doubtful_labels_keep_the_rows_as_generations_and_say_so(
    estimator, by_hand, rows, columns, code
):
    fit = estimator(pd.DataFrame(Z, rows, columns))
    assert fit.value == pytest.approx(by_hand)
    assert [note.code for note in fit.notes].count(code) == 1


@BY_TYPE
@pytest.mark.parametrize(("rows", "columns"), [(TYPES, WEEKS), (None, WEEKS), (TYPES, GENERATIONS)])
def test_a_table_with_time_across_is_refused_and_the_remedy_works(
    estimator, by_hand, rows, columns
):
    table = pd.DataFrame(Z.T, rows, columns)
    with pytest.raises(InputError, match=r"columns of z are times.*pass z\.T"):
        estimator(table)
    assert estimator(table.T).value == pytest.approx(by_hand)


def test_hidden_and_observed_paths_are_not_taken_for_counts_by_type():
    with pytest.raises(InputError, match=r"Pass its \.observed"):
        total_size(ObservedPaths(Z, Z))


SIZES = np.array([[10, 30], [20, 80]])  # a row for each culture
EXPOSURE = np.array([[0.0, 40], [0, 50]])  # it decreases along neither axis
RATES = [20 / 40, 60 / 50]


def tables(rows, columns, sizes=SIZES, exposure=EXPOSURE):
    return pd.DataFrame(sizes, rows, columns), pd.DataFrame(exposure, rows, columns)


@pytest.mark.parametrize("times", [WEEKS[:2], pd.Index([0, 2.5], name="time")])
@pytest.mark.parametrize("down", [False, True])
def test_sizes_and_exposure_both_follow_the_labelled_times(times, down):
    pair = [table.T if down else table for table in tables(["warm", "cold"], times)]
    fit = occurrence_exposure(*pair, model=PhaseBirth(1))
    frame = fit.to_frame().droplevel("parameter")
    assert frame["value"].to_dict() == pytest.approx(
        dict(zip(["warm", "cold"], RATES, strict=True))
    )
    assert "RowsAsPopulations" not in codes(fit)


def test_a_symmetric_table_of_sizes_still_follows_its_dates():
    pair = tables(WEEKS[:2], ["warm", "cold"], [[10, 20], [20, 80]], EXPOSURE.T)
    assert occurrence_exposure(*pair).value == pytest.approx([10 / 40, 60 / 50])


def test_without_times_each_row_is_a_population_and_a_remark_says_so():
    fit = occurrence_exposure(*tables(None, ["start", "end"]))
    assert fit.value == pytest.approx(RATES)
    assert "RowsAsPopulations" in codes(fit)


def test_the_exposure_shows_that_dated_rows_are_separate_experiments():
    fit = occurrence_exposure(*tables(WEEKS[:2], ["start", "end"], exposure=[[0, 40], [0, 30]]))
    assert fit.value == pytest.approx([20 / 40, 60 / 30])
    assert "RowsAsPopulations" in codes(fit)


def test_times_across_a_table_of_sizes_need_not_be_evenly_spaced():
    hours = pd.Index([0, 1, 4], name="hour")
    pair = tables(None, hours, [[10, 12, 30], [20, 25, 80]], [[0, 11, 70], [0, 22, 60]])
    assert occurrence_exposure(*pair).value == pytest.approx([20 / 70, 60 / 60])


def test_unlabelled_times_down_the_rows_are_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"must not decrease.*\.T"):
        occurrence_exposure(*tables(None, ["warm", "cold"], SIZES.T, [[0, 0], [50, 40]]))


def test_a_note_marks_the_series_of_a_batch_to_which_it_applies():
    model = Multitype.poisson(
        [[1.5, 0.5], [0.5, 1.5]]
    )  # its rows have one sum, so there is no bias
    steady = [[100, 100], [200, 200], [400, 400], [800, 800]]
    erratic = [[100, 100], [500, 500], [400, 400], [2000, 2000]]
    notes = {note.code: note for note in total_size([steady, erratic], model=model).notes}
    assert notes["LackOfFit"].where.tolist() == [False, True]
    assert "AncestorBias" not in notes


def test_cultures_counted_on_irregular_dates_are_fitted_by_column_and_named():
    dates = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-09"])
    sizes = pd.DataFrame({"warm": [2, 5, 20], "cold": [3, 4, 9]}, dates)
    exposure = pd.DataFrame({"warm": [0, 3, 90], "cold": [0, 3, 40]}, dates)
    rates = occurrence_exposure(sizes, exposure).to_frame()["value"]
    assert rates.to_dict() == pytest.approx({("warm", "α"): 18 / 90, ("cold", "α"): 6 / 40})
