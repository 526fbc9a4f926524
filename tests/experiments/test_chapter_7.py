"""Chapter 7 follows its settings, and its prompts show what they say."""

import experimenting
import numpy as np
import pytest
from scipy import stats

from bplab import datasets

SARS = datasets.load("sars2003")
SERIAL = datasets.load("sars_serial_interval")


def infectivity(day):
    return sum(chance * SARS.get(day - lag, 0) for lag, chance in SERIAL.items())


def posterior(last, window, shape=1, rate=0.2):
    days = range(last - window + 1, last + 1)
    exposure = sum(map(infectivity, days))
    return stats.gamma(shape + SARS.loc[days].sum(), scale=1 / (rate + exposure))


def first_day_surely_below_one(result, row):
    chances = result.value(f"chance_below.loc[41:47, {row!r}]")
    return next(day for day, chance in enumerate(chances, 41) if chance > 0.9)


class TestChapter7(experimenting.Experiments):
    chapter = "07_r_through_time"

    def test_prompt_1_a_confident_prior_overrules_few_cases(self, session):
        result = session.follow(1)
        low, high = posterior(17, 7, shape=25, rate=50).interval(0.95)
        assert high < 1
        assert f"from {low:.2f} to {high:.2f}" in result.text
        error = np.sqrt(0.95 * 0.05 / result.value("len(held)"))
        assert result.value("held.mean()") == pytest.approx(0.95, abs=4 * error)

    def test_prompt_3_a_stiff_walk_delays_the_filter_more_than_the_smoother(self, session):
        rows = "on the day", "with hindsight"
        before = session.change(SIGMA=experimenting.settings(self.chapter)["SIGMA"])
        assert [first_day_surely_below_one(before, row) for row in rows] == [44, 44]
        result = session.follow(3)
        assert [first_day_surely_below_one(result, row) for row in rows] == [47, 45]

    def test_a_walk_finer_than_the_grid_is_another_regime(self, session):
        (said,) = session.change(SIGMA=0.01).folds("other regime")
        assert "here σ = 0.01" in said

    @pytest.mark.parametrize("sigma", [0.05, 1.0])
    def test_laplace_finds_the_mode_of_a_stiff_walk_and_of_a_loose_one(self, session, sigma):
        mode = np.array(session.change(SIGMA=sigma).value("mode"))
        expected = np.array([infectivity(day) for day in SARS.index[1:]]) * np.exp(mode)
        steps = np.diff(mode, prepend=mode[0], append=mode[-1])
        assert SARS.to_numpy()[1:] - expected == pytest.approx(-np.diff(steps) / sigma**2, abs=1e-8)

    def test_prompt_2_more_cases_make_the_poisson_interval_miss_more(self, session):
        result = session.follow(2)
        predicted = 2 * stats.norm.cdf(1.96 / np.sqrt(1 + 0.1 * 1000)) - 1
        assert round(predicted, 2) == 0.15
        (poisson, error), (by_hand, _), (calibrated, _) = result.value(
            "[(each.value, each.standard_error) for each in coverage.values()]"
        )
        assert poisson == pytest.approx(predicted, abs=4 * error)
        assert min(by_hand, calibrated) > 0.9

    def test_prompt_4_a_short_window_turns_sooner_and_is_less_precise(self, session):
        result = session.follow(4)
        short = [posterior(day, 3).mean() for day in range(41, 57)]
        assert result.value("windows.to_frame().loc[41:56, 'value']") == pytest.approx(short)
        assert [mean < 1 for mean in short] == [day >= 44 for day in range(41, 57)]
        assert result.value("list(crossings.values())[:2]") == [44, 43]
        low, high = result.value("windows.to_frame().loc[55, ['low', 'high']]")
        (with_a_week,) = np.diff(posterior(55, 7).interval(0.95))
        assert (high - low) / with_a_week == pytest.approx(1.5, abs=0.05)

    def test_a_window_that_holds_the_first_case_is_another_regime(self, session):
        said = session.change(WINDOW=21).folds("other regime")
        assert said
        assert all("here τ = 21" in line for line in said)

    def test_the_longest_window_runs_to_the_end(self, session):
        assert "to 49: outside on" in session.change(WINDOW=40).text

    def test_a_prior_so_vague_that_its_draws_underflow_is_another_regime(self, session):
        (said,) = session.change(PRIOR_SD=100.0).folds("other regime")
        assert "its shape is 0.0025" in said

    @pytest.mark.parametrize("name", ["WINDOW", "PRIOR_MEAN", "PRIOR_SD", "DAILY_CASES", "SIGMA"])
    def test_the_first_error_names_a_setting_of_zero(self, session, name):
        assert name in session.refusal(name, 0)
