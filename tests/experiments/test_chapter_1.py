"""Chapter 1 follows its settings, and its prompts show what they promise."""

import numpy as np
import pytest
from experimenting import Experiments, code, dependants, settings
from scipy import stats

from bplab._core.folds import Outcome


def gamma2(missed, detected, p, variance=lambda mean: mean):
    """E(C − mB)²/p, by conditioning on B. `variance` gives a law's variance from its mean."""
    m = (1 - p) * missed + p * detected

    def square(mean, b):
        return p * (1 - p) * mean + p**2 * variance(mean) + (p * mean - m * b) ** 2

    return ((1 - p) * square(missed, 0) + p * square(detected, 1)) / p


def geometric_variance(mean):
    return mean * (1 + mean)


def expected_square(z, missed, detected, p):
    """E[D | Z = z] for geometric laws, summed over the detected count."""
    m, y = (1 - p) * missed + p * detected, np.arange(z + 1)
    mean = (z - y) * missed + y * detected
    variance = (z - y) * geometric_variance(missed) + y * geometric_variance(detected)
    square = (p * mean - m * (y + 1)) ** 2 + p * (1 - p) * mean + p**2 * variance
    return stats.binom.pmf(y, z, p) @ (square / (y + 1))


class TestChapter1(Experiments):
    chapter = "01_partial_observation"
    coincidences = {"STEPS": ["time n"]}  # noqa: RUF012 (a quarter of the long run)
    other_regimes = (("SLOW_MEAN_MISSED", -1),)  # m falls from 13/12 to 59/60

    def test_a_detection_probability_of_0_4_runs_to_the_end(self, session):
        result = session.change(DETECTION=0.4)
        assert not result.folds(Outcome.OTHER_REGIME)
        assert result.value("fast.growth_rate") == pytest.approx(1.22)
        assert result.value("share_detected[horizon].mean()") == pytest.approx(0.4, abs=1e-5)
        (fold,) = [line for line in result.folds(Outcome.QUOTED) if "Y/Z at time" in line]
        (check,) = [line for line in fold.split("<br>") if "Y/Z at time" in line]
        assert check.startswith("✓")
        assert check.endswith("expected 0.4")
        assert "The checks of theory hold." in fold
        assert "where m = 1.220" in result.text
        assert "1.150" not in result.text

    def test_a_slow_epidemic_that_shrinks_keeps_its_exact_results(self, session):
        result = session.change(SLOW_MEAN_MISSED=1.35)
        assert "This theory needs m > 1, and in setting 1 m = 0.983." in result.text
        variance = 5 / 3 * gamma2(1.35, 0.25, 1 / 3, geometric_variance)
        assert f"✓ E[R² | Z = 5]: {variance:.6g} = " in result.text
        assert "✓ neighbours" in result.text
        assert "agree with Theorem 4.2" not in result.text

    def test_two_steps_are_refused_with_the_reason(self, session):
        said = session.refusal("STEPS", 2)
        assert "STEPS must be at least 3" in said
        assert "two odd steps" in said

    @pytest.mark.parametrize("steps", [3, 4])
    def test_the_shortest_series_give_every_estimate(self, session, steps):
        result = session.change(STEPS=steps)
        assert not result.folds(Outcome.OTHER_REGIME)
        assert np.isfinite(result.value("[*means.values(), *variances.values()]")).all()
        assert np.min(result.value("intervals")) >= 0

    def test_a_quick_epidemic_shows_each_time_once(self, session):
        result = session.change(MEAN_MISSED=3.5, STEPS=20)
        assert result.value("share_detected.columns") == [5, 11, 22]

    def test_the_papers_tables_and_the_data_do_not_depend_on_the_settings(self):
        sources = code(self.chapter)
        data, last_of_data, tables = (
            next(place for place, cell in enumerate(sources) if mark in cell)
            for mark in ("baltimore.attrs", "by_day = ", "paper.reproduce(")
        )
        following = dependants(sources, settings(self.chapter))
        assert max(following) < tables
        assert not [place for place in following if data <= place <= last_of_data]

    def test_the_simulator_follows_the_settings(self, session):
        result = session.change(MEAN_MISSED=2.0, DETECTION=0.25, STEPS=8)
        extinct = 0  # by iterating the generating function of the mixture
        for _ in range(8):
            extinct = 0.75 * np.exp(2.0 * (extinct - 1)) + 0.25 * np.exp(0.8 * (extinct - 1))
        alive = result.value("alive")
        assert abs(np.mean(alive) - (1 - extinct)) < 4 * stats.sem(alive)
        assert result.value("y_kept.shape[1]") == 9
        assert result.value("(y_kept <= z_kept).all()")

    def test_prompt_1_survival_no_longer_favours_unseen_epidemics(self, session):
        result = session.follow(1)
        assert result.value("fast.growth_rate") == pytest.approx(1.15)
        shares = result.value("share_detected[5]")
        assert abs(np.mean(shares) - 0.5) < 4 * stats.sem(shares) < 0.012

    def test_prompt_2_survivors_hide_a_decline(self, session):
        result = session.follow(2)
        assert "This theory needs m > 1, and in setting 2 m = 0.940." in result.text
        pooled, last = np.array(result.value("[rivals['pooled'], rivals['last']]"))
        assert min(np.nanmedian(pooled), np.nanmedian(last)) > 0.94 + 0.05
        assert np.mean(pooled >= 1) > 0.9

    def test_prompt_3_the_bias_lasts_until_some_cases_are_detected(self, session):
        z = np.arange(1, 41)  # the range of the figure
        for p, cases in ((1 / 3, 8), (0.1, 30)):
            curve = np.array([expected_square(each, 1.5, 0.25, p) for each in z])
            close = abs(curve / gamma2(1.5, 0.25, p, geometric_variance) - 1) < 0.1
            assert (close == (z >= cases)).all()
        drawn = session.follow(3).value("slow.gamma2 + slow.g(np.arange(1, 41))")
        assert drawn == pytest.approx(curve)

    def test_prompt_4_m_is_learnt_from_cases_and_gamma2_from_steps(self, session):
        def shown(result):
            low, high = result.value("intervals.loc['γ²']")
            return np.array(result.value("in_setting_2['median width']")), high / low

        widths_30, ratio_30 = shown(session.change(STEPS=30))
        widths_60, ratio_60 = shown(session.follow(4))
        assert widths_30 / widths_60 == pytest.approx(1.15**15, rel=0.2)
        assert [round(ratio_30, 1), round(ratio_60, 1)] == [4.4, 2.8]
