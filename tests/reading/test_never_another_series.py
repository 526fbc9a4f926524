"""Made-up files with a known series among misleading columns, under names that say nothing."""

import numpy as np
import pandas as pd
import pytest

from bplab import read_counts
from bplab.errors import ReadError

NAMES = ["x", "v1", "B", "col7", "wert", "liczba", "q", "misc", "value", "n", "number"]
FILES = 60


def series(rng):
    """New counts: a level, a trend or a wave, with Poisson noise or more."""
    n = rng.integers(25, 120)
    t = np.arange(n) / n
    shape = rng.choice([0 * t, rng.uniform(-2, 2) * t, -8 * (t - rng.uniform(0.3, 0.7)) ** 2])
    mean = 10 ** rng.uniform(0.7, 3) * np.exp(shape)
    counts = rng.poisson(mean * (rng.gamma(10, 0.1, n) if rng.random() < 0.5 else 1))
    first = pd.Timestamp("2019-01-07") + pd.Timedelta(weeks=rng.integers(150))
    return pd.Series(counts, pd.date_range(first, periods=n, freq=rng.choice(["D", "7D"])))


def decoys(counts, rng):
    """Columns that are not the counts, with a value for each of them."""
    n, tests = len(counts), counts + rng.poisson(500, len(counts))
    return [
        np.arange(n) + rng.choice([0, 1, 5001]),
        7_000_000 + rng.permutation(3 * n)[:n],
        rng.integers(10**5, 10**6, n),
        np.full(n, rng.choice([7, 36, 4021, 5_800_000])),
        (counts / rng.uniform(3, 70)).round(2),
        (100 * counts / tests).round(1),
        (100 * counts / tests).round().astype(int),
        tests,
        counts.cumsum(),
        np.convolve(counts, np.ones(7, int))[:n],
    ]


def some(columns, rng, least=1):
    return [columns[k] for k in rng.permutation(len(columns))[: rng.integers(least, 5)]]


def written(dates, columns, rng, **labels):
    columns = [columns[k] for k in rng.permutation(len(columns))]
    table = pd.DataFrame(
        {"when": dates, **labels, **dict(zip(rng.permutation(NAMES), columns, strict=False))}
    )
    return table[:: rng.choice([1, -1])].to_csv(index=False).encode()


def beside_decoys(true, rng):
    return written(true.index, [true.to_numpy(), *some(decoys(true.to_numpy(), rng), rng)], rng)


def as_totals(true, rng):
    others = some(decoys(true.to_numpy(), rng)[:8], rng, least=0)
    return written(true.index, [true.to_numpy().cumsum(), *others], rng)


def as_line_list(true, rng):
    dates = true.index.repeat(true.to_numpy())
    n = len(dates)
    columns = [np.arange(n) + 1, 7_000_000 + rng.integers(n, size=n), rng.integers(90, size=n)]
    columns += [np.full(n, 36), rng.normal(38, 1, n).round(1), rng.integers(2, size=n)]
    return written(dates, some(columns, rng, least=0), rng, w=rng.choice(["A", "B"], n))


def as_indicators(true, rng):
    values = [true.to_numpy(), *some(decoys(true.to_numpy(), rng)[4:], rng)]
    labels = np.repeat(rng.permutation(list("PQRST"))[: len(values)], len(true))
    return written(np.tile(true.index, len(values)), [np.concatenate(values)], rng, w=labels)


def answer(data):
    """The series that no options give, or else the proposed ones; or None for a question."""
    try:
        return read_counts(data)
    except ReadError as question:
        return read_counts(data, **question.suggestion) if question.suggestion else None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "least_answered"),
    [(beside_decoys, 5), (as_totals, 5), (as_line_list, 10), (as_indicators, 0)],
)
def test_a_file_gives_its_series_or_a_question(form, least_answered, rng):
    answered = 0
    for _ in range(FILES):
        true = series(rng)
        if form is as_line_list:
            true = pd.Series(
                1 + true.to_numpy() % 9, pd.date_range("2021-03-01", periods=len(true))
            )
        if (found := answer(data := form(true, rng))) is not None:
            assert found.to_dict() == true.to_dict(), data[:300]
            answered += 1
    assert answered >= least_answered  # or a reader that always asked would pass


@pytest.mark.slow
def test_a_plain_file_needs_no_option_and_raises_no_doubt(rng):
    for _ in range(4 * FILES):
        true = series(rng)
        found = read_counts(written(true.index, [true.to_numpy()], rng))
        assert found.to_dict() == true.to_dict()
        assert not found.attrs["doubts"]
