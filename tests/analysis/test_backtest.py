"""The weighted interval score, the flat baseline, and the back-test that compares by them."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_mean

import bplab
from bplab import analyse, backtest, forecast, plots
from bplab._core import jobs
from bplab._maths.scores import LEVELS, weighted_interval_score
from bplab.analysis import _backtest
from bplab.analysis._backtest_result import Backtest, Trial
from bplab.analysis._baseline import flat_quantiles
from bplab.errors import InputError, NoEstimateError

WEEKS = pd.date_range("2024-01-01", periods=16, freq="7D", name="date")
RISING = pd.Series(np.random.default_rng(0).poisson(200 * 1.25 ** np.arange(16)), WEEKS)
SERIAL = bplab.serial_interval(4.7, 2.9)


def test_the_levels_are_the_hubs():
    assert LEVELS.tolist() == [0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99]


def test_the_score_by_hand():
    # Half the median's error, 3, and a quarter of the interval's 6 + 4 × 2, over 1.5.
    quartiles = [0.25, 0.5, 0.75]
    assert weighted_interval_score([8, 10, 14], 16, quartiles) == pytest.approx(6.5 / 1.5)
    assert weighted_interval_score([8, 10, 14], 10, quartiles) == pytest.approx(1)
    assert weighted_interval_score(np.full((2, 23), 7), [3, 12]) == pytest.approx([4, 5])


def test_the_score_is_the_weighted_sum_of_interval_scores(rng):
    quantiles, y = (
        np.sort(rng.poisson(20, (500, 23))),
        rng.poisson(20, 500) + rng.integers(-9, 9, 500),
    )
    total = np.abs(y - quantiles[:, 11]) / 2
    for k, alpha in enumerate([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]):
        low, high = quantiles[:, k], quantiles[:, -1 - k]
        outside = np.maximum(low - y, 0) + np.maximum(y - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * outside)
    assert weighted_interval_score(quantiles, y) == pytest.approx(total / 11.5)


def test_the_mean_score_of_a_true_normal_forecast(rng):
    z = stats.norm.ppf(LEVELS)
    assert_mean(weighted_interval_score(z, rng.normal(size=50_000)), 2 * stats.norm.pdf(z).mean())


def test_the_baseline_repeats_the_last_week(rng):
    counts = rng.poisson(500, 40).astype(float)
    assert flat_quantiles(counts, 10, 7)[:, 11].tolist() == [*counts[-7:], *counts[-7:-4]]
    assert flat_quantiles(counts, 3, 1)[:, 11].tolist() == [counts[-1]] * 3


def test_the_baseline_rounds_an_exact_half_to_even_on_any_processor():
    """One more than the count has only ever doubled or halved, so the lowest quantile halves it."""
    for last in range(2, 200, 2):
        counts = np.array([2.0 * last + 1, last] * 5)
        assert flat_quantiles(counts, 1, 1)[0, 0] == round((last + 1) / 2 - 1)


def test_the_baselines_spread_is_that_of_a_random_walk(rng):
    walks = 1e9 * np.exp(rng.normal(0, 0.02, (200, 2000)).cumsum(axis=1))
    spreads = [np.log(flat_quantiles(walk, 4, 1)[:, 16] / walk[-1]) for walk in walks]
    assert_mean(spreads, 0.02 * np.sqrt([1, 2, 3, 4]) * stats.norm.ppf(0.75))


def test_closed_days_do_not_narrow_the_baseline():
    weekly = np.array([100.0, 150, 90, 200, 170, 120])
    daily = np.kron(weekly, [0, 0, 0, 0, 0, 0, 1])
    found = flat_quantiles(daily, 7, 7)
    assert not found[:6].any()
    assert found[6].tolist() == flat_quantiles(weekly, 1, 1)[0].tolist()


def test_the_means_and_the_coverage_by_hand():
    spread = np.arange(23.0)[None]  # the 50 % interval is 6 to 16, and the 90 % one 2 to 20
    trials = [Trial(place, spread, np.full((1, 23), 9.0)) for place in range(4)]
    result = Backtest(pd.Series([0, 16, 2, 21, 9]), trials, {})
    assert result.summary["covered_50"].tolist() == [0.5, 0.25]
    assert result.summary["covered_90"].tolist() == [0.75, 0.25]
    assert result.summary.at["baseline", "natural_score"] == pytest.approx((7 + 7 + 12) / 4)
    baseline = np.abs(np.log(np.array([17, 3, 22, 10]) / 10)).mean()
    own = weighted_interval_score(np.log(spread + 1), np.log([17, 3, 22, 10])).mean()
    assert result.relative_score == pytest.approx(own / baseline)


@pytest.fixture(scope="module")
def result():
    return backtest(RISING, 2, origins=3, rng=1)


def test_a_steady_rise_beats_the_baseline(result):
    assert result.origins.tolist() == WEEKS[11:14].tolist()
    frame = result.to_frame()
    assert frame["observed"].tolist() == RISING.iloc[[12, 13, 13, 14, 14, 15]].tolist()
    assert frame["time"].tolist() == WEEKS[[12, 13, 13, 14, 14, 15]].tolist()
    assert frame["baseline_median"].tolist() == RISING.iloc[11:14].repeat(2).tolist()
    assert "better than the baseline" in repr(result)
    assert len(repr(result).splitlines()) <= 8
    assert "3 of the 3 origins" in result._repr_html_()
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    ratio = found["forecast"]["score"] / found["baseline"]["score"]
    assert found["relative_score"] == pytest.approx(ratio)
    assert found["origins"][0]["origin"] == "2024-03-18"


def test_no_later_count_leaks_into_a_forecast():
    def run(counts, imported):
        options = {"serial": SERIAL, "superspreading": 2, "start": WEEKS[1], "imported": imported}
        return backtest(counts, 2, origins=[WEEKS[11]], rng=1, **options).to_frame()

    later = WEEKS[11] < WEEKS
    plain = run(RISING, RISING // 9)
    changed = run(RISING.mask(later, 3), (RISING // 9).mask(later, 9999))
    forecasts = plain.filter(regex="median|low|high").columns
    assert len(forecasts) == 10
    assert plain[forecasts].equals(changed[forecasts])
    assert (changed["score"] > plain["score"]).all()
    # The count at the origin is seen.
    assert not plain["median"].equals(
        run(RISING.mask(WEEKS[11] == WEEKS, 2600), RISING // 9)["median"]
    )


def test_each_forecast_is_that_of_the_analysis_so_far(monkeypatch):
    seen = []

    def recording(analysis, steps, rng):
        seen.append((analysis, ahead := forecast(analysis, steps, rng=rng)))
        return ahead

    monkeypatch.setattr(_backtest, "forecast", recording)
    options = {"serial": SERIAL, "superspreading": 2, "start": WEEKS[2], "as_reported": True}
    frame = backtest(RISING, 2, origins=1, imported=RISING // 9, **options).to_frame()
    ((analysis, ahead),) = seen
    assert analysis.answer == analyse(RISING[:14], imported=RISING[:14] // 9, **options).answer
    assert frame["median"].tolist() == ahead.median.tolist()
    assert frame["high_90"].tolist() == ahead.band(0.9).high.tolist()


def test_an_origin_has_one_forecast_however_it_is_run(result):
    alone = backtest(RISING, 2, origins=["2024-03-25"], rng=1).to_frame()
    assert alone.equals(result.to_frame().loc[[WEEKS[12]]])
    assert not alone.equals(backtest(RISING, 2, origins=["2024-03-25"], rng=2).to_frame())


@pytest.mark.slow
def test_other_processes_give_the_same(result):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert backtest(RISING, 2, origins=3, rng=1, executor=pool).to_dict() == result.to_dict()


def test_the_usual_origins_and_the_progress(monkeypatch, capsys):
    monkeypatch.setattr(_backtest, "analyse", lambda counts, **_: counts)
    monkeypatch.setattr(_backtest, "forecast", lambda _, steps, rng: bplab.Forecast([[1] * steps]))
    tqdm = jobs.tqdm
    monkeypatch.setattr(jobs, "_PROGRESS_DELAY", 0)
    monkeypatch.setattr(jobs, "tqdm", lambda **k: tqdm(**{"disable": False, "mininterval": 0} | k))
    days = pd.Series(5, pd.date_range("2024-01-01", periods=300))
    found = backtest(days, 14)
    assert found.origins.tolist() == days.index[-15::-7][:20][::-1].tolist()
    assert "20/20" in capsys.readouterr().err
    assert "it made no error at all" in found.to_dict()["answer"]
    assert found.to_dict()["relative_score"] is None
    assert backtest(days[:42], 14, progress=False).origins.tolist() == days.index[[20, 27]].tolist()
    assert not capsys.readouterr().err


def test_an_origin_that_fails_does_not_stop_the_rest():
    counts = [0] * 9 + [20, 26, 31, 44, 50]
    found = backtest(counts, 1, origins=[8, 12], rng=0)
    assert found.origins.tolist() == [12]
    assert "Every count is 0" in found.failures[8]
    assert "The origin 8 is left out" in repr(found)
    assert found.to_dict()["failures"] == [{"origin": "8", "cause": found.failures[8]}]
    with pytest.raises(NoEstimateError, match=r"no origin has a forecast.*Every count is 0"):
        backtest(counts, 1, origins=[7, 8])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"steps": 5}, "too short for a back-test"),
        ({"start": WEEKS[8]}, "it has 8 counts"),
        ({"origins": 0}, "origins must be at least 1"),
        ({"origins": "2024-03-25"}, "a list of times"),
        ({"origins": ["2024-03-26"]}, "times of the counts"),
        ({"origins": [12]}, "times of the counts"),
        ({"origins": [WEEKS[14]]}, "from 2024-02-26 to 2024-04-01, and 2024-04-08 does not"),
        ({"superspreading": 1}, "needs a serial interval"),
    ],
)
def test_bad_input_is_the_callers_and_not_each_origins(options, cause):
    with pytest.raises(InputError, match=cause):
        backtest(RISING, **{"steps": 2} | options)


def test_the_figures_show_the_scores(result):
    analysis = analyse(RISING)
    for figure in (plots.backtest(result), plots.analysis(analysis, backtest=result)):
        drawn = [line.get_ydata().tolist() for line in figure.axes[-1].lines]
        assert drawn == result.scores[["score", "baseline_score"]].T.to_numpy().tolist()
    with pytest.raises(InputError, match="same times"):
        plots.analysis(analyse(RISING[1:]), backtest=result)
