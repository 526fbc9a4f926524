"""Chapter 9 follows its settings, and its prompts show what they say."""

import experimenting
import numpy as np
import pytest

DELAYS = np.arange(16)
LAW = 0.85**DELAYS / np.sum(0.85**DELAYS)


class TestChapter9(experimenting.Experiments):
    chapter = "09_nowcasts"
    coincidences = {"INFECTION_DELAY": ["day   "]}  # noqa: RUF012

    def test_prompt_1_fast_growth_shortens_the_delays_that_are_seen(self, session):
        result = session.follow(1)
        seen = sum(1.2**-age * LAW * (age >= DELAYS) for age in range(40))
        mean, error = result.value("[seen_mean.value, seen_mean.standard_error]")
        assert mean == pytest.approx(np.average(DELAYS, weights=seen), abs=4 * error)
        assert (round(LAW @ DELAYS, 1), round(mean, 1)) == (4.4, 2.4)
        assert result.value("simulated_F") == pytest.approx(LAW.cumsum(), abs=0.005)

    def test_prompt_2_more_cases_do_not_mend_the_poisson_interval(self, session):
        poisson, _, full = session.follow(2).value("covered['simulated']")
        # The variance of the error of the week's nowcast, with known shares, over the Poisson one.
        to_come = 1.04 ** -np.arange(7) * (1 - LAW.cumsum()[:7])
        assert np.sum(to_come / LAW.cumsum()[:7]) / to_come.sum() > 3
        assert poisson < 0.75 + 4 * np.sqrt(0.75 * 0.25 / 300)
        assert full == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 300))

    def test_prompt_3_more_dates_score_better_on_this_winter(self, session):
        score = "ours.at['ladder, learnt errors', 'WIS']"
        before = session.change(ROWS=experimenting.settings(self.chapter)["ROWS"]).value(score)
        assert round(session.follow(3).value(score) / before, 1) == 0.9

    def test_prompt_4_a_short_delay_shows_a_change_sooner(self, session):
        result = session.follow(4)
        assert result.value("both_R.at[4, 'of the counts']") < 1
        assert result.value("by_infection.to_frame()['R'].last_valid_index().day") == 21

    @pytest.mark.parametrize("name", ["GROWTH", "LAST_MEAN", "ROWS", "INFECTION_DELAY"])
    def test_the_first_error_names_a_negative_setting(self, session, name):
        assert name in session.refusal(name, -1)
