"""The estimators of the primer and chapter 1, and the Estimate that they return."""

import re
import subprocess
import sys
from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import assert_mean

from bplab import Estimate, datasets
from bplab.errors import InputError, NoEstimateError, NoIntervalError
from bplab.estimators import (
    harris,
    lotka_nagaev,
    offspring_variance,
    partial_mean,
    partial_variance,
)
from bplab.papers.kvitkovicova_panaretos import SETTINGS

MEANS = ["odd", "even", "last", "average", "pooled", "ratio"]
VARIANCES = ["odd", "even", "pooled", "crossed", "average"]
ALL = {
    "harris": harris,
    "lotka_nagaev": lotka_nagaev,
    "offspring_variance": offspring_variance,
    **{f"mean-{s}": partial(partial_mean, scheme=s) for s in MEANS},
    **{f"variance-{s}": partial(partial_variance, scheme=s) for s in VARIANCES},
}
every_estimator = pytest.mark.parametrize("estimator", ALL.values(), ids=ALL)
series = st.lists(st.integers(1, 10**6), min_size=4, max_size=12)


@given(series)
def test_section_2_2_in_exact_arithmetic(z):
    n = len(z) - 1
    m = Fraction(sum(z[1:]), sum(z[:-1]))
    sigma2 = sum(z[k - 1] * (Fraction(z[k], z[k - 1]) - m) ** 2 for k in range(1, n + 1)) / n
    assert harris(z).value == pytest.approx(float(m))
    assert offspring_variance(z).value == pytest.approx(float(sigma2))
    assert harris(z).standard_error ** 2 == pytest.approx(float(sigma2 / sum(z[:-1])))
    assert lotka_nagaev(z).standard_error ** 2 == pytest.approx(float(sigma2 / z[-2]))


@given(series)
def test_section_2_3_in_exact_arithmetic(y):
    n = len(y) - 1
    n_o, n_e = (n - 1) // 2, n // 2
    odd, even = [2 * k + 1 for k in range(n_o + 1)], [2 * k for k in range(1, n_e + 1)]
    steps = {"odd": odd, "even": even, "pooled": odd + even, "last": odd if n % 2 else even}
    below = {name: sum(y[k - 1] for k in ks) for name, ks in steps.items()}
    m = {name: Fraction(sum(y[k] for k in ks), below[name]) for name, ks in steps.items()}
    m |= {"average": (m["odd"] + m["even"]) / 2, "ratio": Fraction(y[n], y[n - 1] + 1)}

    def squares(ks, centre):
        return sum((y[k - 1] + 1) * (Fraction(y[k], y[k - 1] + 1) - m[centre]) ** 2 for k in ks)

    gamma2 = {
        "odd": squares(odd, "odd") / n_o,
        "even": squares(even, "even") / n_e,
        "pooled": squares(odd + even, "pooled") / n,
        "crossed": (squares(odd, "even") / n_o + squares(even, "odd") / n_e) / 2,
        "average": (squares(odd, "average") / n_o + squares(even, "average") / n_e) / 2,
    }
    for scheme in MEANS:
        assert partial_mean(y, scheme).value == pytest.approx(float(m[scheme]))
    for scheme, value in gamma2.items():
        assert partial_variance(y, scheme).value == pytest.approx(float(value))
        for mean, weight in (("last", below["last"]), ("ratio", y[n - 1] + 1)):
            error = partial_mean(y, mean, variance=scheme).standard_error
            assert error**2 == pytest.approx(float(value / weight))


def test_baltimore():
    y = datasets.load("flu1918").loc[1:30]
    means = [partial_mean(y, scheme).value for scheme in ("odd", "even", "pooled")]
    assert means == pytest.approx([1.35495, 0.90852, 1.12295], abs=5e-6)
    variances = [partial_variance(y, scheme).value for scheme in ("pooled", "average")]
    assert variances == pytest.approx([14.7177, 15.2656], abs=5e-5)


@pytest.mark.slow
@every_estimator
@given(batch=arrays(np.int64, (2, 2, 5), elements=st.integers(0, 3)))
def test_a_batch_is_its_rows_with_nan_for_the_undefined(estimator, batch):
    whole = estimator(batch)
    for index in np.ndindex(2, 2):
        try:
            one = estimator(batch[index])
        except NoEstimateError:
            one = Estimate(np.nan)
        found = whole.value[index], whole.standard_error[index]
        assert found == pytest.approx((one.value, one.standard_error), nan_ok=True)


@every_estimator
@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([], "too short"),
        ([4], "too short"),
        (4, "single number"),
        ([1, 2, -3, 4], r"\[2\] is negative"),
        ([1, 2.5, 3, 4], r"\[1\] is fractional"),
        ([1, np.nan, 3, 4], r"\[1\] is missing"),
        ([1, None, 3, 4], r"\[1\] is missing"),
        (pd.Series([1, pd.NA, 3, 4], dtype="Int64"), r"\[1\] is missing"),
        (np.ma.masked_equal([1, 2, 3, 4], 2), r"\[1\] is missing"),
        ([1, np.inf, 3, 4], "infinite"),
        (["1", "2", "3", "4"], "real numbers"),
        ([[1, 2, 3, 4], [1]], "equal length"),
    ],
)
def test_bad_counts_are_named(estimator, counts, message):
    with pytest.raises(InputError, match=message):
        estimator(counts)


@every_estimator
def test_nothing_but_zeros_has_no_estimate(estimator):
    with pytest.raises(NoEstimateError, match="No estimate: "):
        estimator([0] * 6)


def test_sums_of_huge_counts_do_not_wrap():
    z = np.full(5000, 2**53, dtype=np.int64)
    assert harris(z).value == partial_mean(z).value == 1


def test_generations_after_extinction_change_nothing():
    assert offspring_variance([2, 5, 1, 0]).value == offspring_variance([2, 5, 1, 0, 0, 0]).value


@pytest.mark.parametrize(
    ("fit", "reason"),
    [
        (harris([1, 3]), "two generations"),
        (harris([1, 0, 3, 4]), r"z\[2\] is positive after a count of 0"),
        (partial_mean([1, 2, 3]), "at least 4 counts"),
        (partial_mean([1, 0, 3, 0, 2, 5]), "times 1, 3, 5"),
        (partial_mean([1, 2, 3], "pooled"), "at least 4 counts"),
        (partial_mean([5, 3, 0, 0, 0]), "fewer than 4 counts"),
        (partial_variance([1, 2, 3, 4]), "no limit law"),
    ],
)
def test_a_missing_interval_says_why(fit, reason):
    with pytest.raises(NoIntervalError, match=reason):
        fit.confidence_interval()
    assert np.isnan(fit.standard_error)
    assert re.search("No (asymptotic )?interval", repr(fit))


def test_times_with_gaps_or_out_of_order_are_refused():
    days, dates = datasets.load("flu1918"), datasets.load("flu2009")
    for counts, message in ((days.drop(5), "4 is followed by 6"), (dates[::-1], "equal steps")):
        with pytest.raises(InputError, match=message):
            partial_mean(counts)
    monthly = pd.Series([1, 2, 4, 8], pd.date_range("2020-01", periods=4, freq="MS"))
    assert partial_mean(monthly).value == 2
    assert "Do not trust" in repr(harris(monthly))


def test_hidden_counts_cannot_slip_into_a_fit():
    with pytest.raises(InputError, match=r"Pass its \.observed"):
        partial_mean(SETTINGS[1].model.simulate(5))


def test_unknown_schemes_list_the_known():
    with pytest.raises(InputError, match="'crossed', 'average'"):
        partial_variance([1, 2, 3, 4], "aa")


@pytest.mark.parametrize("scheme", ["odd", "even", "ratio"])
def test_intervals_for_m_cover_on_long_paths(scheme, rng):
    model = SETTINGS[2].model
    y = model.simulate(180, paths=4000, condition="survival", rng=rng).observed
    assert_mean(partial_mean(y, scheme).confidence_interval(0.9).covers(model.growth_rate), 0.9)


def test_intervals_at_other_levels():
    assert Estimate(1, 2).confidence_interval(0.6826894921) == pytest.approx((-1, 3))
    low, high = Estimate(2, 2, log_scale=True).confidence_interval(0.6826894921)
    assert (low, high) == pytest.approx((2 / np.e, 2 * np.e))
    for level in (0, 1, 95):
        with pytest.raises(InputError, match="confidence_level"):
            Estimate(1, 2).confidence_interval(level)


def test_printing_a_batch_is_short_and_counts_the_undefined():
    text = repr(harris([[0, 0, 0]] + [[1, 2, 5]] * 999))
    assert len(text.splitlines()) < 10
    assert "1,000 series; 1 have no estimate" in text
    html = Estimate(1, 0.1, names=("<m>",), method="<b>")._repr_html_()
    assert "&lt;m&gt;" in html
    assert "0.804 to 1.196" in html


@pytest.mark.slow
def test_estimators_load_no_graphics():
    code = "import sys, bplab.estimators; print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
