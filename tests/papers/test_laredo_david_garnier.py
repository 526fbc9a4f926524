"""The reproduction of Larédo, David and Garnier notices a wrong simulation, or a wrong fit."""

from dataclasses import replace

import pytest

from bplab.errors import NoEstimateError
from bplab.models import SeedBank
from bplab.offspring import Poisson
from bplab.papers import laredo_david_garnier as paper
from bplab.papers._comparison import Verdict


def unexplained(table, column):
    """For the ratios 2, 5 and 10, and then for the four higher ones."""
    verdicts = table.to_frame().xs(column, level="column")["verdict"] == Verdict.UNEXPLAINED
    return verdicts.iloc[:3], verdicts.iloc[3:]


def reproduce():
    return paper.reproduce(scale=0.25, rng=1, progress=False)


@pytest.mark.slow
def test_the_right_simulation_agrees():
    assert sum(table.unexplained for table in reproduce().values()) <= 4  # of 112 entries


@pytest.mark.slow
def test_a_simulation_that_forgets_the_overdispersion_is_unexplained(monkeypatch):
    right = SeedBank.survey

    def poisson(self, *args, **options):
        plain = replace(self, offspring=Poisson(13), immigration=Poisson(80))
        return right(plain, *args, **options)

    monkeypatch.setattr(SeedBank, "survey", poisson)
    for table in reproduce().values():
        assert unexplained(table, "b'm SD")[1].iloc[1:].all()


@pytest.mark.slow
def test_a_fit_with_the_wrong_known_value_is_unexplained(monkeypatch):
    right = paper.seed_bank_hidden

    def wrong(rosettes, flowering, known, **options):
        return right(rosettes, flowering, (2 * known[0], known[1]), **options)

    monkeypatch.setattr(paper, "seed_bank_hidden", wrong)
    for table in reproduce().values():
        assert unexplained(table, "bσ mean")[0].all()


def test_three_years_name_the_theorem_that_hides_a():
    survey = paper.PERSISTENT.survey(3, populations=50, rng=1)
    with pytest.raises(NoEstimateError, match=r"Theorem 4\.2"):
        paper.seed_bank_hidden(survey.rosettes[0], survey.flowering[0])["a"]
