"""Chapter 2 follows its settings, and its prompts show what they promise."""

import experimenting
import numpy as np
import pytest
from scipy import optimize


def roots(mean_1, mean_2):
    """ρ and β."""
    return sorted(np.roots([1, -mean_1, -mean_2]).real, reverse=True)


def survival(mean_1, mean_2):
    """1 - π for a geometric first brood and a binomial second one."""

    def gap(s):
        return (1 - mean_2 * (1 - s) / 3) ** 3 / (1 + mean_1 * (1 - s)) - s

    return 1 - optimize.brentq(gap, 0, 0.999)


def w_variance(mean_1, mean_2):
    """The sum of the variances of the martingale's differences."""
    rho, _ = roots(mean_1, mean_2)
    older, newer, total = 0, 1, 0
    for t in range(1, 2000):
        total += (mean_1 * (1 + mean_1) * newer + mean_2 * (1 - mean_2 / 3) * older) / rho ** (
            2 * t
        )
        older, newer = newer, mean_1 * newer + mean_2 * older
    return total


class TestChapter2(experimenting.Experiments):
    chapter = "02_second_order"

    def test_prompt_1_rarer_survival_makes_w_more_variable(self, session):
        result = session.follow(1)
        chance, variance = result.value("[1 - pi, w_variance]")
        assert [chance, variance] == pytest.approx([survival(0.65, 0.4), w_variance(0.65, 0.4)])
        assert chance / survival(0.7, 0.4) == pytest.approx(0.5, rel=0.1)
        assert variance / w_variance(0.7, 0.4) == pytest.approx(2, rel=0.1)
        assert f"Var W = {variance:.3f}" in result.text

    def test_prompt_2_faster_growth_raises_the_plateau(self, session):
        result = session.follow(2)
        (rho, beta), (slow_rho, slow_beta) = roots(0.85, 0.4), roots(0.7, 0.4)
        assert round((rho + 1) / (rho - 1)) == round(result.value("effective_days")) == 12
        assert "it is 0.17 for least squares" in session.original.text
        assert result.value("rmse['least squares'][-1].value") / 0.17 == pytest.approx(1.5, rel=0.1)
        days, errors = np.array(result.value("[days, [e.value for e in rmse['likelihood']]]"))
        assert errors[-2:] == pytest.approx(np.sqrt((rho - beta**2) / days[-2:]), rel=0.07)
        assert errors[-2:] == pytest.approx(
            np.sqrt((slow_rho - slow_beta**2) / days[-2:]), rel=0.15
        )
        assert not result.folds("other regime")

    def test_prompt_3_later_infection_lowers_only_the_papers_share(self, session):
        result = session.follow(3)
        rho, _ = roots(0.2, 0.9)
        assert f"{1 - 1 / rho:.1%} {1.1 / rho:.3f}" == "5.1% 1.044"
        assert "1 − 1/ρ = 5.1% leaves R = 1.044" in result.text
        assert "1 − 1/R = 9.1% leaves R = 1.000" in result.text

    def test_prompt_4_a_few_missed_cases_make_a_second_lag(self, session):
        result = session.follow(4)
        second_mean = result.value("false_fit.value[:, 1].mean()")
        # -ρβ, where β is the regression of a day's departure from steady growth on the last one.
        # The bound μ₂ ≥ 0 and a series of only 40 days add a few hundredths.
        assert second_mean == pytest.approx(1.1**2 * 0.2 / (1 + 1.1 * 0.2), abs=0.05)
        assert "Average μ̂₁ and μ̂₂: [0.74 0.39]" in session.original.text
        assert 0.39 / 2 < second_mean < 0.39
        assert "Average ρ̂: 1.10" in result.text

    def test_a_zigzag_that_outgrows_the_noise_is_another_regime(self, session):
        result = session.change(MEAN_1=0.05, MEAN_2=1.3)
        assert "This theory needs β² < ρ, and here β² = 1.24 and ρ = 1.17." in result.text

    def test_a_short_horizon_says_how_many_days_are_needed(self, session):
        result = session.change(MEAN_1=1, MEAN_2=1)
        assert "a series of over 131 days, and here the horizon is day 50." in result.text
