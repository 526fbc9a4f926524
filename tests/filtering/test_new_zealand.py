"""The two models of Steyn and others (2025), arXiv:2503.18875, on New Zealand's counts.

The published figures are from the repository nicsteyn2/SMCforRt, commit 3738abdb7901.
"""

import numpy as np
import pytest
from scipy import special, stats

from bplab import Estimate, Sample, datasets, estimators, particle_filter, verify

CASES = datasets.load("new_zealand_covid")
BORDER, LOCAL = CASES.to_numpy().T
SERIAL = stats.gamma.pdf(np.arange(100), 2.36, scale=2.74)  # from the lag 0, and not scaled
LEAST_SIZE = 100  # the effective sample size at which the authors' chains stop


def infectivity(cases, serial):
    return np.convolve(cases, serial)[1:100]  # from the second day


def on_grid(sigma, serial):
    log_r = np.log(10) + 0.02 * (np.arange(-400, 100) + 0.5)
    walk = 0.02 * stats.norm.pdf(log_r, log_r[:, None], sigma)
    law, total = 0.02 * np.exp(log_r) / 10 * (log_r < np.log(10)), 0
    for count, force in zip((BORDER + LOCAL)[1:], infectivity(BORDER + LOCAL, serial), strict=True):
        law = law @ walk * stats.poisson.pmf(count, force * np.exp(log_r))
        total, law = total + np.log(law.sum()), law / law.sum()
    return total


class HiddenR:
    force = infectivity(BORDER + LOCAL, SERIAL / SERIAL.sum())

    def start(self, size, rng):
        return self.step(rng.uniform(0, 10, size), [], rng)

    def step(self, states, counts, rng):
        return states * np.exp(rng.normal(0, 0.1, len(states)))

    def score(self, states, counts):
        mean = states * self.force[len(counts) - 1]
        return counts[-1] * np.log(mean) - mean - special.gammaln(counts[-1] + 1)


class HiddenInfections:
    """A state is R, and the local infections of the last 40 days."""

    imported = infectivity(BORDER, SERIAL[:41])

    def __init__(self, sigma, phi):
        self.sigma, self.phi = sigma, phi

    def start(self, size, rng):
        first = np.c_[rng.uniform(0, 10, size), np.ones(size), np.zeros((size, 39))]
        return self.step(first, [], rng)

    def step(self, states, counts, rng):
        r = states[:, 0] * np.exp(rng.normal(0, self.sigma, len(states)))
        new = rng.poisson(r * (states[:, 1:] @ SERIAL[1:41] + self.imported[len(counts)]))
        return np.column_stack([r, new, states[:, 1:-1]])

    def score(self, states, counts):
        y, k, ratio = counts[-1], 1 / self.phi, self.phi * states[:, 1]
        ways = -special.betaln(k, y + 1) - np.log(y + k)
        return ways + special.xlogy(y, ratio) - (y + k) * np.log1p(ratio)


def second_model(sigma, phi, particles, rng):
    model, options = HiddenInfections(sigma, phi), {"record": lambda x: x[:, 0], "rng": rng}
    return particle_filter(model, LOCAL[1:], particles=particles, **options).log_likelihood


def test_the_counts():
    assert len(CASES) == 100
    assert (np.diff(CASES.index) == np.timedelta64(1, "D")).all()
    assert CASES.sum().to_dict() == {"border": 575, "local": 930}


@pytest.mark.slow
def test_the_first_models_likelihood(rng):
    exact = on_grid(0.1, SERIAL / SERIAL.sum())
    assert exact == pytest.approx(-220.44, abs=0.01)  # by another grid
    verify.simulated("one published run", Estimate(-220.70, 0.45), exact)
    y = (BORDER + LOCAL)[1:]
    runs = [particle_filter(HiddenR(), y, particles=10_000, rng=rng) for _ in range(30)]
    verify.simulated("ours", Sample(np.exp([x.log_likelihood - exact for x in runs])).mean(), 1)


def test_the_first_models_posterior():
    sigmas = np.arange(0.1, 0.55, 0.03)
    posterior = special.softmax([on_grid(sigma, SERIAL) for sigma in sigmas])
    mean = posterior @ sigmas
    assert mean == pytest.approx(0.242, abs=0.0005)  # by another grid
    error = np.sqrt(posterior @ (sigmas - mean) ** 2 / LEAST_SIZE)
    verify.simulated("published", Estimate(0.240, error), mean)


@pytest.mark.slow
def test_the_second_models_likelihood(rng):
    ratios = np.exp([second_model(0.15, 0.013, 2000, rng) + 178.45 for _ in range(30)])
    verify.simulated("against another filter", Sample(ratios).mean(), Estimate(1, 0.03))


@pytest.mark.slow
def test_the_second_models_posterior(rng):
    """By importance sampling, for which an unbiased estimate of the likelihood is enough."""
    laws = stats.lognorm(0.3, scale=0.16), stats.expon(scale=0.025)
    points = np.transpose([law.rvs(250, random_state=rng) for law in laws])
    logs = np.array([second_model(*point, 700, rng) for point in points])
    weights = special.softmax(logs - laws[0].logpdf(points[:, 0]) - laws[1].logpdf(points[:, 1]))
    squares = (points - (mean := weights @ points)) ** 2
    published = Estimate([0.156, 0.0179], np.sqrt(weights @ squares / LEAST_SIZE))
    verify.simulated("σ and φ", Estimate(mean, np.sqrt(weights**2 @ squares)), published)


def test_a_constant_mean_is_doubted_for_the_local_cases():
    codes = {note.code for note in estimators.partial_mle(CASES["local"]).notes}
    assert {"PersistentErrors", "UnexplainedCount"} <= codes


@pytest.mark.parametrize("columns", [["border"], ["border", "local"]])
def test_and_for_the_imported_cases_and_the_total(columns):
    fit = estimators.partial_mle(CASES[columns].sum(axis=1))
    assert "PersistentErrors" in {note.code for note in fit.notes}
