"""Which way the years run in the tables of a survey."""

import warnings

import numpy as np
import pandas as pd
import pytest

from bplab.estimators import seed_bank_complete, seed_bank_hidden
from bplab.papers.laredo_david_garnier import PERSISTENT

PAIR = tuple(PERSISTENT.phi[:2])
# As many populations as years, so that the shape cannot show which is which.
STAGES = [stage[0] for stage in PERSISTENT.survey(5, populations=5, rng=0)]
CALENDAR = list(range(2001, 2006))
YEARS = pd.Index(CALENDAR, name="year")
DATES = pd.to_datetime([f"{year}-05-01" for year in CALENDAR])
PLACES = ["north", "south", "east", "west", "centre"]
ORDINALS = ["first", "second", "third", "fourth", "fifth"]
PLOTS = [f"plot {k}" for k in range(5)]


def fits(stages):
    return seed_bank_complete(*stages), seed_bank_hidden(stages[2], stages[4], PAIR)


def remarked(fit):
    return "RowsTakenAsPopulations" in [note.code for note in fit.notes]


def assert_read_as_the_arrays(tables, *, remark):
    for fit, expected in zip(fits(tables), fits(STAGES), strict=True):
        assert fit.value == pytest.approx(expected.value)
        assert remarked(fit) == remarked(fit[fit.names[0]]) == remark
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        means = PERSISTENT.filter(tables[4]).rosettes
    assert means == pytest.approx(PERSISTENT.filter(STAGES[4]).rosettes)
    assert len(caught) == remark


@pytest.mark.parametrize(
    ("rows", "columns", "remark"),
    [
        (None, None, False),
        (None, CALENDAR, False),
        (PLACES, ORDINALS, False),
        (PLOTS, ORDINALS, False),
        (CALENDAR, DATES, False),
        (pd.Index(CALENDAR, name="plot"), ORDINALS, False),
        (None, ORDINALS, True),
        (CALENDAR, ORDINALS, True),
        (DATES, None, True),
        (pd.Index([1999, 1999, 2000, 2000, 2000], name="year_sown"), ORDINALS, True),
    ],
)
def test_rows_of_populations_are_never_turned(rows, columns, remark):
    assert_read_as_the_arrays([pd.DataFrame(x, rows, columns) for x in STAGES], remark=remark)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (YEARS, PLACES),
        (DATES, PLACES),
        (CALENDAR, PLOTS),
        (YEARS, pd.Index([7, 8, 12, 15, 16], name="site")),
    ],
)
def test_years_down_the_rows_are_read_by_their_labels(rows, columns):
    assert_read_as_the_arrays([pd.DataFrame(x.T, rows, columns) for x in STAGES], remark=False)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [(None, PLACES), (None, PLOTS), (CALENDAR, None), (YEARS, None), (YEARS, range(1901, 1906))],
)
def test_years_that_may_run_down_the_rows_are_remarked_on(rows, columns):
    r, f = (pd.DataFrame(STAGES[k].T, rows, columns) for k in (2, 4))
    fit = seed_bank_hidden(r, f, PAIR)
    assert "pass the table's .T" in repr(fit)
    assert remarked(fit.with_errors("sandwich"))


def test_naming_the_axes_settles_it():
    tables = [pd.DataFrame(x, DATES, ORDINALS) for x in STAGES]
    named = [x.rename_axis(index="population", columns="year") for x in tables]
    for fit, expected in zip(fits(named), fits(STAGES), strict=True):
        assert fit.value == pytest.approx(expected.value)
        assert not remarked(fit)


def test_a_skipped_row_of_years_is_a_missing_year():
    r, f = (pd.DataFrame(STAGES[k].T, YEARS, PLACES).drop(index=2003) for k in (2, 4))
    arrays = (np.where(np.arange(5) == 2, np.nan, STAGES[k]) for k in (2, 4))
    fit = seed_bank_hidden(r, f[PLACES[::-1]], PAIR)
    assert fit.value == pytest.approx(seed_bank_hidden(*arrays, PAIR).value)
    assert "Years with no count of rosettes: 2003." in repr(fit)
