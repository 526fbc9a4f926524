"""Statistical assertions, written apart from the library's own."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

ROOT = Path(__file__).resolve().parent.parent
# Whatever is in a student's working folder is not the project's.
NOTEBOOKS = sorted(set(ROOT.glob("[!.]*/*.ipynb")) - set(ROOT.glob("bplab-course/*")))
FALSE_ALARM = 2 * stats.norm.sf(4)


def assert_mean(values, expected):
    """The sample mean is within four standard errors of `expected`."""
    values = np.asarray(values, dtype=float)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    gap = np.abs(values.mean(axis=0) - expected)
    assert np.all(gap <= 4 * error + 1e-12), (values.mean(axis=0), expected, error)


def assert_standard(z):
    """Standardised errors have mean square 1, within four of its standard errors √(2/n)."""
    assert np.all(np.abs(np.mean(np.square(z), axis=0) - 1) <= 4 * np.sqrt(2 / len(z)))


def assert_law(draws, probabilities):
    """A chi-squared test that draws follow a law on 0, 1, ...; rare values are pooled."""
    expected = np.asarray(probabilities) * len(draws)
    observed = np.bincount(draws, minlength=len(expected))[: len(expected)]
    common = expected >= 10
    observed, expected = observed[common], expected[common]
    rest = len(draws) - expected.sum()
    statistic = ((observed - expected) ** 2 / expected).sum()
    statistic += (len(draws) - observed.sum() - rest) ** 2 / max(rest, 5)
    assert stats.chi2.sf(statistic, len(expected)) > FALSE_ALARM


def assert_same_law(first, second):
    """A chi-squared test that two samples of numbers or vectors share a law."""
    both = np.concatenate([first, second]).reshape(len(first) + len(second), -1)
    _, labels, totals = np.unique(both, axis=0, return_inverse=True, return_counts=True)
    labels = np.where(totals[labels.ravel()] >= 20, labels.ravel(), -1)
    table = stats.contingency.crosstab(np.arange(len(both)) < len(first), labels).count
    assert table.shape[1] > 3, "too few common values for the test to have power"
    assert stats.chi2_contingency(table).pvalue > FALSE_ALARM


def one_by_one(law, parents, rng):
    """The children of so many parents, with a draw from the pmf for each."""
    return int(np.searchsorted(_cdf(law), rng.random(parents)).sum())


_CDFS = {}


def _cdf(law):
    if law not in _CDFS:
        _CDFS[law] = np.cumsum(law.pmf(np.arange(500)))
    return _CDFS[law]


def outside(variable):
    """A folder of test material that is not the project's to ship. Skips the test without it."""
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable])
