"""Chapter 12 follows its settings, and its prompts show what they say."""

import experimenting
import pytest


class TestChapter12(experimenting.Experiments):
    chapter = "12_computed_likelihoods"

    def test_prompt_1_an_unbiased_estimate_is_mostly_too_low(self, session):
        result = session.follow(1)
        assert result.value("log_errors['N = 10'].var()") > 2
        assert result.value("ratios['N = 10'].median()") < 0.5
        mean, error = result.value("ratios['N = 10'].agg(['mean', 'sem'])")
        assert mean == pytest.approx(1, abs=4 * error)

    def test_the_filter_draws_the_same_particles_whatever_the_last_bit(self, session):
        """NumPy's powers differ in that bit between processors, and the stored chains must not."""
        runs = "estimate(np.full(100, 1.1), np.full(100, {}), 5, np.random.default_rng(0))"
        first, second = (session.original.value(runs.format(p)) for p in (0.6, 0.6 + 1e-15))
        assert max(first) > 0
        assert second == pytest.approx(first, rel=1e-9, abs=0)

    def test_prompt_2_short_steps_are_accepted_and_do_not_mix(self, session):
        accepted, r_hat, size = session.follow(2).value(
            "checked.loc['p', ['accepted', 'R-hat', 'ESS']]"
        )
        assert accepted > 0.8
        assert r_hat > 1.3
        assert size < 20

    def test_prompt_3_a_wide_tolerance_gives_back_the_prior(self, session):
        *of_summaries, exact = session.follow(3).value("abc['SD of m']")
        assert 2 * exact < min(of_summaries) <= max(of_summaries) < 0.6 / 12**0.5

    def test_prompt_4_many_cases_in_few_steps_say_little_of_p(self, session):
        result = session.follow(4)
        assert min(result.value("p_hats.std()")) > 0.2
        assert result.value("min(x.observed.sum(axis=1).min() for x in long_series)") > 20_000

    @pytest.mark.parametrize("name", ["PARTICLES", "STEP", "KEPT", "STEPS"])
    def test_the_first_error_names_a_negative_setting(self, session, name):
        assert name in session.refusal(name, -1)
