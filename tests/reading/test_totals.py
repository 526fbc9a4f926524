"""Running totals, told from new cases and mended, on simulated series and published ones."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, outside

from bplab import read_counts
from bplab.errors import ReadError
from bplab.reading._totals import looks_cumulative, strays

INPUTS = ROOT / "tests" / "reading" / "inputs"


def noisy(mean, rng):
    """Poisson counts, or as often negative binomial ones."""
    shape = rng.choice([3, 10, 50])
    return rng.poisson(mean * (rng.gamma(shape, 1 / shape, len(mean)) if rng.random() < 0.5 else 1))


def size(rng):
    return 10 ** rng.uniform(0, 3)


def exponential(n, rng):
    return size(rng) * np.exp(rng.uniform(0, min(0.25, 8 / n)) * np.arange(n))


def wave(n, rng):
    peak, width = rng.uniform(0.3, 1.1), rng.uniform(0.1, 0.4)
    return 5 * size(rng) * np.exp(-(((np.arange(n) / n - peak) / width) ** 2) / 2)


def branching(n, rng):
    counts, mean = [rng.integers(1, 30)], rng.uniform(0.9, 1 + min(1, 10 / n))
    while len(counts) < n:
        counts.append(rng.poisson(mean * counts[-1]))
    return np.array(counts)


def weekdays(n, rng):
    weekend = rng.choice([0, 0.3, 0.7])
    return noisy(exponential(n, rng) * np.resize(np.roll([1] * 5 + [weekend] * 2, n), n), rng)


def smoothed(n, rng):
    mean = (wave if rng.random() < 0.5 else exponential)(n + 6, rng)
    return np.convolve(noisy(mean, rng), np.ones(7) / 7, "valid").round()


def incomplete(n, rng):
    return noisy(exponential(n, rng) * np.r_[np.ones(n - 1), rng.choice([0, 0.3, 0.6])], rng)


def missed(n, rng):
    return noisy(exponential(n, rng) * (np.arange(n) != rng.integers(n)), rng)


NEW_CASES = {
    "exponential": lambda n, rng: noisy(exponential(n, rng), rng),
    "linear": lambda n, rng: noisy(size(rng) * np.linspace(1, rng.uniform(1, 20), n), rng),
    "wave": lambda n, rng: noisy(wave(n, rng), rng),
    "branching": branching,
    "short": lambda n, rng: noisy(exponential(rng.integers(3, 10), rng), rng),
    "sparse": lambda n, rng: rng.poisson(rng.uniform(0.02, 1), n),
    "zeros and ones": lambda n, rng: rng.binomial(1, rng.uniform(0.05, 0.95), n),
    "level": lambda n, rng: noisy(np.full(n, size(rng)), rng),
    "constant": lambda n, rng: np.full(n, round(size(rng))),
    "weekdays": weekdays,
    "smoothed": smoothed,
    "one day missed": missed,
    "last day incomplete": incomplete,
}


def new_cases(kind, rng):
    return NEW_CASES[kind](rng.integers(10, 120), rng).astype(float)


def totals(rng):
    kind = rng.choice(["exponential", "linear", "wave", "level", "weekdays"])
    values = new_cases(kind, rng).cumsum()
    return values[rng.choice([0, len(values) // 3]) :]  # a file may begin after the outbreak


def cell(values, rng):
    """Any cell but the first that has two digits, or else the last."""
    return rng.choice(np.flatnonzero(values[1:] >= min(10, values[-1])) + 1)


def mistype(change, width=1, last=False):
    def damaged(rng):
        values = totals(rng)
        k = len(values) - width if last else cell(values, rng)
        values[k : k + width] = [change(value) for value in values[k : k + width]]
        return values

    return damaged


def revised(rng, values=None):
    values = totals(rng) if values is None else values
    for _ in range(rng.integers(1, 4)):
        k = cell(values, rng)
        values[k:] -= values[k] - np.floor(values[k - 1] * rng.uniform(0.9, 1))
    return np.maximum(values, 0)


def with_blanks(rng):
    values = mistype(lambda value: 0)(rng)
    return np.where(rng.random(len(values)) < 0.3, np.nan, values)


def few_rises(rng):
    n = rng.integers(20, 120)
    return np.bincount(rng.choice(n // 2, rng.integers(3, 6), replace=False), minlength=n).cumsum()


def doubled(value):
    return float(f"{value:.0f}"[0] + f"{value:.0f}")


DAMAGED = {
    "revised": revised,
    "false zero": mistype(lambda value: 0),
    "two false zeros": mistype(lambda value: 0, width=2),
    "dropped digit": mistype(lambda value: value // 10),
    "doubled digit": mistype(doubled),
    "last is zero": mistype(lambda value: 0, last=True),
    "last drops a digit": mistype(lambda value: value // 10, last=True),
    "last doubles a digit": mistype(doubled, last=True),
    "revised, and a typo": lambda rng: revised(rng, mistype(doubled)(rng)),
    "blanks, and a zero": with_blanks,
    "zeros at weekends": lambda rng: (values := totals(rng)) * (np.arange(len(values)) % 7 < 5),
    "few rises": lambda rng: few_rises(rng).astype(float),
}


def plainly_climbs(values):
    """The rule of the first release, for a column whose name says nothing."""
    steps = np.diff(np.trim_zeros(values[np.isfinite(values)]))
    rises, falls = steps[steps > 0], -steps[steps < 0]
    return len(rises) >= 5 and len(falls) <= len(steps) / 10 and falls.sum() <= rises.sum() / 10


def at_most(share, outcomes):
    """Whether the outcomes are true no more often than this, give or take four standard errors."""
    return np.mean(outcomes) <= share + 4 * np.sqrt(share * (1 - share) / len(outcomes))


@pytest.mark.slow
@pytest.mark.parametrize("kind", NEW_CASES)
def test_new_cases_are_asked_about_little_more_than_if_they_plainly_climb(kind, rng):
    allowed = {"smoothed": 0.03, "one day missed": 0.09, "last day incomplete": 0.04}
    allowed |= {"weekdays": 0.025, "constant": 0, "level": 0}
    drawn = [new_cases(kind, rng) for _ in range(400)]
    asked = [looks_cumulative("n", each) and not plainly_climbs(each) for each in drawn]
    assert at_most(allowed.get(kind, 0.007), asked)


@pytest.mark.slow
@pytest.mark.parametrize("kind", DAMAGED)
def test_damaged_totals_are_asked_about(kind, rng):
    allowed = {"revised": 0.13, "revised, and a typo": 0.17, "blanks, and a zero": 0.03}
    allowed["zeros at weekends"] = 0.03
    silent = [not looks_cumulative("n", DAMAGED[kind](rng)) for _ in range(400)]
    assert at_most(allowed.get(kind, 0.01), silent)


def test_a_name_that_says_new_settles_a_weak_doubt_and_a_climb_is_remarked_on():
    values = pd.read_csv(INPUTS / "totals-revised.csv")["cases"].tolist()
    assert read_counts(daily(values).replace(b",n", b",new cases")).tolist() == values
    with pytest.raises(ReadError, match="running totals"):
        read_counts(daily(values).replace(b",n", b",New York"))
    rising = read_counts(daily([30, 90, 50, 140, 200, 310, 180, 400, 550, 700]))
    assert "seldom fall" in rising.attrs["doubts"][0][0]


def test_sound_totals_have_no_stray_and_a_small_revision_is_none(rng):
    found = []
    for _ in range(400):
        values = totals(rng)
        found.append(strays(values).any())
        k = cell(values, rng)
        values[k:] -= values[k] - np.ceil(values[k - 1] * rng.uniform(0.98, 1))
        found.append(strays(values).any())
    assert at_most(0.002, found)


def daily(values):
    days = pd.date_range("2023-03-06", periods=len(values))  # from a Monday
    return pd.DataFrame({"date": days, "n": values}).to_csv(index=False).encode()


def steady(**cells):
    """Four weeks of totals from 100 cases a day, with the cells named as in at3=0 replaced."""
    return daily([cells.get(f"at{k}", 100 * (k + 1)) for k in range(28)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "length"),
    [
        ({"at20": 0}, 28),
        ({"at1": 0}, 28),
        ({"at20": 210}, 28),
        ({"at20": 1200}, 28),
        ({"at20": 22100}, 28),
        ({"at26": 22700}, 28),
        ({"at10": 0, "at11": 0}, 28),
        ({"at10": 0, "at12": 0}, 28),
        ({"at10": 11100, "at11": 120}, 28),
        ({"at10": 0, "at11": 0, "at12": 0}, 28),
        ({"at27": 0}, 27),
        ({"at27": 1800}, 27),
        ({"at27": 28000}, 27),
        ({"at26": 0, "at27": 0}, 26),
    ],
)
def test_a_typo_is_pointed_at_and_mended_alone(cells, length):
    name, value = next(iter(cells.items()))
    place = rf" {value:,} for \S+ \(row {int(name[2:]) + 2}\)"
    with pytest.raises(ReadError, match="running totals"):
        read_counts(steady(**cells))
    for negative in (None, "zero", "redistribute"):
        with pytest.raises(ReadError, match=place) as caught:
            read_counts(steady(**cells), cumulative=True, negative=negative)
        assert caught.value.remedies[0][:2] == ("typos", "mend")
    mended = read_counts(steady(**cells), cumulative=True, typos="mend")
    assert mended.tolist() == [100] * length
    assert f"(row {int(name[2:]) + 2})" in " ".join(mended.attrs["steps"])


def test_a_first_typo_is_left_out_and_blanks_stay_blank():
    first = read_counts(steady(at0=1100), cumulative=True, typos="mend")
    assert first.tolist() == [200] + [100] * 26
    found = read_counts(steady(at3="", at4=0), cumulative=True, typos="mend", missing="zero")
    assert found.tolist() == [100] * 3 + [0, 200] + [100] * 23


def test_a_stray_may_be_kept():
    kept = read_counts(steady(at20=0), cumulative=True, negative="keep")
    assert kept.tolist() == [100] * 20 + [-2000, 2200] + [100] * 6
    assert "Kept 1 total far out of line" in " ".join(kept.attrs["steps"])
    assert read_counts(steady(at27=28000), cumulative=True, typos="keep").sum() == 28000


def test_a_typo_is_asked_about_only_if_it_touches_the_result():
    data = steady(at10=0)  # a Thursday, 16 March
    assert read_counts(data, cumulative=True, aggregate="week").tolist() == [700] * 4
    assert read_counts(data, cumulative=True, end="2023-03-15").tolist() == [100] * 10
    assert read_counts(data, cumulative=True, start="2023-03-18").tolist() == [100] * 16
    for content, options in (
        (data, {"start": "2023-03-17"}),
        (steady(at13=0), {"aggregate": "week"}),
    ):
        with pytest.raises(ReadError, match="typo"):
            read_counts(content, cumulative=True, **options)


def test_revised_totals():
    path = INPUTS / "totals-revised.csv"
    with pytest.raises(ReadError, match=r"running totals\. Use cumulative=True"):
        read_counts(path)
    assert read_counts(path, cumulative=True, negative="redistribute").sum() == 190


def test_totals_with_a_false_zero():
    path = INPUTS / "totals-with-false-zero.csv"
    with pytest.raises(ReadError, match=r"running totals.* 0 for 2023-03-26 \(row 22\)"):
        read_counts(path)
    mended = read_counts(path, cumulative=True, typos="mend").to_numpy()
    assert mended.sum() == 17612
    as_written = np.diff(pd.read_csv(path)["cases"], prepend=0)
    assert np.flatnonzero(mended != as_written).tolist() == [20, 21]


@pytest.mark.slow
def test_published_totals_are_asked_about():
    folder = outside("BPLAB_REAL_FILES")

    def passed(table):
        return {name for name in table if not looks_cumulative("n", table[name].to_numpy(float))}

    ebola = pd.read_csv(folder / "ebola-totals.csv").iloc[::-1, 2:]
    # These stay at 0 or 1, but for one cell, as sparse new cases might.
    assert passed(ebola) == {name for name in ebola if (ebola[name] > 1).sum() <= 1}
    italy = pd.read_csv(folder / "italy-national.csv")
    assert not passed(italy.filter(regex="^(dimessi|deceduti|casi_|tamponi|totale_casi)|i_test_"))
    places = pd.read_csv(folder / "jhu-wide-cumulative.csv").iloc[:, 4:].T
    assert passed(places) == {name for name in places if (places[name] > 0).sum() < 5}
    for column in ebola.columns[(ebola > 0).any()]:  # their neighbours give the flat ones away
        with pytest.raises(ReadError, match="running totals"):
            read_counts(folder / "ebola-totals.csv", column=column, missing="zero")
    for column, total in ("Deaths_SierraLeone", 2977), ("Cases_Nigeria", 20):
        options = {"column": column, "missing": "zero", "negative": "redistribute"}
        with pytest.raises(ReadError, match="running totals"):
            read_counts(folder / "ebola-totals.csv", **options)
        assert read_counts(folder / "ebola-totals.csv", cumulative=True, **options).sum() == total
