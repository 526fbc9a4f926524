"""On published series, the growth, R and the forecast agree, or the page says why they do not."""

import numpy as np
import pandas as pd
import pytest
from support import outside

import bplab
from bplab import analyse, serial_interval
from tools.audit import forecasts

COVID = serial_interval(*forecasts.COVID)


def published(name):
    outside("BPLAB_REAL_FILES")
    return forecasts.series(name), serial_interval(*forecasts.SERIES[name][2])


def direction(estimate):
    low, high = estimate.confidence_interval()
    return int(low > 1) - int(high < 1)


def test_germany_as_the_counts_turn():
    counts, serial = published("Germany")
    analysis = analyse(counts[:"2021-12-26"], serial=serial)
    growth, R = analysis.growth, analysis.reproduction_number
    assert growth.value > 1 > R.value
    assert any("have just turned" in line for line in analysis.answer)
    assert analysis.phases[-1].course != "falling" or direction(growth) < 1


@pytest.mark.slow
def test_the_forecast_follows_italys_rise():
    counts, serial = published("Italy")
    known, later = counts[:"2021-07-24"], counts["2021-07-25":"2021-08-07"]
    for interval in (serial, None):
        analysis = analyse(known, serial=interval)
        assert direction(analysis.growth) == 1
        weeks = bplab.forecast(analysis, 14, rng=0).paths.reshape(-1, 2, 7).sum(axis=2)
        assert known.iloc[-7:].sum() < np.median(weeks[:, 0]) < np.median(weeks[:, 1])
        low, high = np.quantile(weeks.sum(axis=1), [0.025, 0.975])
        assert low < later.sum() < high


@pytest.mark.slow
def test_ebolas_rise_is_clear_and_its_r_is_smooth():
    counts, serial = published("Ebola in Sierra Leone")
    curves = analyse(counts, serial=serial).to_frame()
    rise = curves["2014-07-15":"2014-09-30"]
    assert (rise["growth_low"] > 1).sum() >= 28
    assert np.exp(np.log(rise["growth"]).mean()) == pytest.approx(1.031, abs=0.01)  # log-linear
    weeks = curves["R"].dropna().rolling(7)
    assert (weeks.max() / weeks.min()).max() < 2


def test_french_influenza_doubles_each_week():
    """With this serial interval, the Euler-Lotka equation turns that growth into R = 1.33."""
    counts, serial = published("Influenza in France, by week")
    doubling = analyse(counts, serial=serial).to_frame()["1991-12-02":"1991-12-09"]
    assert doubling["R_low"].between(1, 1.33).all()
    assert (doubling["R_high"] > 1.33).all()


@pytest.mark.slow
def test_the_serial_intervals_error_covers_its_rivals():
    counts, _ = published("Italy")
    counts = counts["2020-08-01":"2020-10-20"]
    short, long = (
        analyse(counts, serial=serial_interval(mean, 2.9)).reproduction_number for mean in (3.7, 6)
    )
    assert not short.confidence_interval().covers(long.value)
    unsure = analyse(counts, serial=serial_interval(4.85, 2.9, mean_error=0.75))
    assert unsure.reproduction_number.confidence_interval().covers([short.value, long.value]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Germany", "Italy", "Zika in Girardot"])
def test_opposite_verdicts_are_explained(name):
    counts, serial = published(name)
    for end in np.linspace(40, len(counts), 20).astype(int):
        analysis = analyse(counts.iloc[max(end - 120, 0) : end], serial=serial)
        if analysis.reproduction_number is not None:
            agree = direction(analysis.growth) == direction(analysis.reproduction_number)
            reasons = pd.Series(analysis.answer).str.contains("and R differ|points the same way")
            assert agree != reasons.any()


@pytest.mark.slow
def test_the_european_hubs_forecasts():
    """The coverage has a standard error of about 0.06, from 11 dates whose targets overlap."""
    outside("BPLAB_FORECAST_HUB")
    scores = forecasts.hub_scores(COVID)
    ensemble = forecasts._teams().query("model == 'EuroCOVIDhub-ensemble'")
    assert scores["wis"].mean() < ensemble["wis"].mean()
    by_date = scores.groupby("forecast_date")["coverage_90"].mean()
    assert by_date.mean() == pytest.approx(0.9, abs=4 * by_date.sem())
