"""Plant surveys."""

import numpy as np
import pandas as pd
import pytest

from bplab import read_survey
from bplab.errors import ReadError
from bplab.estimators import seed_bank_hidden
from bplab.papers.laredo_david_garnier import PERSISTENT

SURVEY = (
    "Plot;Year;Rosettes;Flowering\nB;2002;7;1\nA;2001;9;2\nA;2002;14;0\nb;2001;3;3\nTotal;;33;6\n"
)


def test_a_survey():
    plants = read_survey(SURVEY.encode("utf-16"), population="plot")
    assert plants.rosettes.to_numpy().tolist() == [[9, 14], [3, 7]]
    assert plants.flowering.to_numpy().tolist() == [[2, 0], [3, 1]]
    once = b"population,year,rosettes,flowering\nA,2001,9,2\n,2002,14,0\nB,2001,3,3\n,2002,7,1"
    with pytest.raises(ReadError, match="fill_down=True"):
        read_survey(once)
    assert read_survey(once, fill_down=True).rosettes.to_numpy().tolist() == [[9, 14], [3, 7]]
    short = SURVEY.replace("b;2001;3;3\n", "").encode()
    assert read_survey(short, population="plot", incomplete="drop").rosettes.index.tolist() == ["A"]
    for row, cause in (
        ("A;2001;1;1", "repeats"),
        ("C;2001;1;2", "more flowering"),
        ("C;2001;-1;0", "negative"),
        ("C;201;1;0", "year far from the others"),
    ):
        with pytest.raises(ReadError, match=f"Row 7 .*{cause}"):
            read_survey((SURVEY + row).encode(), population="plot")


@pytest.fixture
def rows(rng):
    """A simulated survey of 300 plots in 2001 to 2005."""
    survey = PERSISTENT.survey(5, populations=300, rng=rng)
    index = pd.MultiIndex.from_product(
        [range(300), range(2001, 2006)], names=["population", "year"]
    )
    counts = {"rosettes": survey.rosettes.ravel(), "flowering": survey.flowering.ravel()}
    return pd.DataFrame(counts, index, dtype="Int64")


def read(rows, **options):
    return read_survey(rows.to_csv().encode(), **options)


@pytest.mark.parametrize("incomplete", [None, "drop"])
def test_a_complete_file_gives_integers_and_no_remark(rows, incomplete):
    for name, table in read(rows, incomplete=incomplete)._asdict().items():
        expected = rows[name].unstack().rename(index=str).astype(np.int64)
        pd.testing.assert_frame_equal(table, expected)
        assert table.attrs["steps"] == read(rows).rosettes.attrs["steps"]
        assert "NaN" not in str(table.attrs)


@pytest.mark.parametrize("incomplete", [None, "drop"])
def test_a_blank_last_year_of_flowering_changes_nothing(rows, incomplete):
    full = seed_bank_hidden(*read(rows))
    rows.loc[pd.IndexSlice[:, 2005], "flowering"] = pd.NA
    assert repr(seed_bank_hidden(*read(rows, incomplete=incomplete))) == repr(full)


@pytest.mark.slow
def test_one_plot_with_an_extra_year_costs_no_plot(rows):
    rows.loc[(7, 2006), :] = 90, 5
    assert "Fitted 1,501 counts of rosettes, from 300" in repr(seed_bank_hidden(*read(rows)))
    plants = read(rows.drop((3, 2002)), incomplete="drop")
    assert plants.rosettes.shape == (299, 5)
    assert (plants.flowering.dtypes == np.int64).all()
    for words in ("Left out rare years (1): '2006'.", "Left out incomplete populations (1): '3'."):
        assert words in plants.rosettes.attrs["steps"]
        assert words in repr(seed_bank_hidden(*plants))


def test_holes_are_nan_and_are_named(rows):
    rows.loc[(4, 2002), "rosettes"] = pd.NA
    plants = read(rows.drop([(9, 2001)]))
    assert np.argwhere(plants.rosettes.isna()).tolist() == [[4, 1], [9, 0]]
    assert plants.rosettes.attrs["steps"][-2:] == [
        "No count of rosettes, so NaN, for '4 in 2002', '9 in 2001'.",
        "No count of flowering, so NaN, for '9 in 2001'.",
    ]
    printed = repr(seed_bank_hidden(*plants))
    assert "Fitted 1,498 counts of rosettes, from 300" in printed
    assert "Populations that start late: 1." in printed


@pytest.mark.parametrize("incomplete", [None, "drop"])
def test_a_skipped_year_keeps_its_column(rows, incomplete):
    plants = read(rows.drop(2003, level="year"), incomplete=incomplete)
    for table in plants:
        assert table.columns.tolist() == [2001, 2002, 2003, 2004, 2005]
        assert table.count().tolist() == [300, 300, 0, 300, 300]
    assert "Years with no count of rosettes: 2003." in repr(seed_bank_hidden(*plants))


def test_dropping_everything_is_refused():
    text = b"population,year,rosettes,flowering\nA,2001,9,2\nB,2002,14,0"
    with pytest.raises(ReadError, match="Do without incomplete"):
        read_survey(text, incomplete="drop")
