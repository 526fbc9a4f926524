"""Chapter 5 follows its settings, and its prompts show what they promise."""

from dataclasses import replace

import numpy as np
import pytest
from experimenting import Experiments

from bplab._core.folds import Outcome
from bplab.errors import NoEstimateError
from bplab.papers import laredo_david_garnier as paper


class TestChapter5(Experiments):
    chapter = "05_hidden_stages"

    def test_prompt_1_supercritical_seeds_have_no_limit_but_can_be_estimated(self, session):
        result = session.follow(1)
        shed = 0.5 * 0.21 * 0.6 * 13
        matrix = np.array([[0.4, shed], [0.2, shed]])
        assert np.linalg.eigvals(matrix).real.max() == pytest.approx(1.07, abs=0.005)
        assert "The largest eigenvalue of M is 1.07." in result.text
        (said,) = result.folds(Outcome.OTHER_REGIME)
        assert "a largest eigenvalue below 1" in said
        assert result.value("long_run") == np.inf

        seeds = np.array([50, 50])
        for _ in range(50):
            seeds = seeds @ matrix + [0, 80]
        rosettes = np.array(result.value("year_50[:, 2]"))
        assert rosettes.mean() > 2000
        assert abs(rosettes.mean() - seeds.sum() / 2) < 4 * rosettes.std() / np.sqrt(rosettes.size)

        truth = np.array([0.21, 0.6, 0.4, 0.5, 0.2, 0.5, 13, 80])
        estimates, errors = np.array(result.value("[complete.value, complete.standard_error]"))
        assert (abs(estimates - truth) < 4 * errors).all()
        assert (errors < 0.02 * truth).all()

    def test_prompt_2_the_first_seeds_cannot_be_split_near_the_degenerate_case(self, session):
        result = session.follow(2)
        assert not result.folds(Outcome.OTHER_REGIME)
        phi = np.array([0.4, 0.38, 6.5, 40, 25, 25])
        errors = np.array(result.value("planned_persistent"))
        assert errors == pytest.approx(standard_errors(phi), rel=0.03)
        assert errors[4:] == pytest.approx(60, abs=5)
        assert (errors[:4] < 0.15 * phi[:4]).all()
        assert standard_errors([0.4, 0.2, 6.5, 40, 25, 25])[4:] == pytest.approx(9, abs=0.5)
        degenerate = replace(paper.PERSISTENT, a_new=0.4)
        assert np.isnan(list(degenerate.plan(5, populations=300).values())[4:]).all()
        with pytest.raises(NoEstimateError, match="As a = a'b/b'"):
            paper.study(paper.overdispersed(degenerate, "immigration", 10), 2, rng=0)

    def test_prompt_3_clumps_cause_no_bias_if_no_new_seed_stays(self, session):
        result = session.follow(3)
        assert "strictly between 0 and 1" in result.folds(Outcome.OTHER_REGIME)[0]
        estimates, fisher, sandwich = (
            np.array(result.value(f"runs['the same, persistent plant']['{name}'].values"))
            for name in ("estimate", "fisher", "sandwich")
        )
        fecundity, surveys = estimates[:, 0], len(estimates)
        assert abs(fecundity.mean() - 0.5 * 13) < 4 * fecundity.std() / np.sqrt(surveys)
        margin = 4 * np.sqrt(0.95 * 0.05 / surveys)
        assert sandwich.mean(axis=0) == pytest.approx(0.95, abs=margin)
        assert (fisher.mean(axis=0) < 0.8).all()

    def test_prompt_4_the_bias_from_uneven_sites_goes_with_their_variance(self, session):
        result = session.follow(4)
        mean, _, warned = result.value("list(outcome.values())")
        error = 0.9 / np.sqrt(200)  # one survey's estimate has a standard deviation of about 0.9
        assert mean == pytest.approx(6.5 + 40 * 0.15**2, abs=4 * error)
        assert warned > 0.95


def standard_errors(phi, cd=0.21 * 0.3, populations=300, years=5, size=100_000):
    """From the inverse information, with Λ differentiated by a complex step."""
    rng, information = np.random.default_rng(0), np.zeros((6, 6))
    a, kappa, fecundity, inflow, old, new = (phi + 1e-20j * np.eye(6)).T[..., None]
    for _ in range(years):
        means = np.broadcast_to(old + new, (6, size))
        mean, slopes = means[0].real, means.imag / 1e-20
        information += slopes / mean @ slopes.T / size
        old, new = a * old + kappa * new, fecundity * rng.poisson(cd * mean) + inflow
    return np.sqrt(np.linalg.inv(populations * information).diagonal())
