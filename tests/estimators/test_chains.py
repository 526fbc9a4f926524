"""R and k from offspring counts and chain sizes."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import outside

from bplab.errors import InputError, NoEstimateError, TooLargeError
from bplab.estimators import chain_mle, offspring_mle
from bplab.models import GaltonWatson
from bplab.offspring import Mixture, NegativeBinomial, Poisson

SIZES, TIMES = np.array([2, 3, 4, 6, 9, 25]), np.array([30, 12, 7, 4, 2, 2])
WAYS = [
    {},
    {"primaries": [1, 2, 1, 3, 1, 2]},
    {"censored": [0, 0, 1, 0, 0, 1]},
    {"min_size": 2},
    {"detection": 0.4},
    {"detection": 0.4, "traced": True},
    {"detection": 0.7, "min_size": 2, "primaries": [3, 1, 1, 2, 1, 1], "censored": SIZES == 25},
    {"min_size": 2, "condition": "extinction"},
]


def plain(R, k, primaries=1, censored=0, min_size=1, detection=1, traced=False, condition=None):
    """The log-likelihood of SIZES, chain by chain, from SciPy's laws."""
    total = 0
    for size, times, first, running in np.broadcast(SIZES, TIMES, primaries, censored):
        n = np.arange(first, 300)
        law = stats.poisson(n * R) if k == math.inf else stats.nbinom(n * k, k / (k + R))
        pmf = first / n * law.pmf(n - first)
        if condition:
            pmf /= GaltonWatson(NegativeBinomial(R, k)).extinction_probability ** first
        j = np.arange(size + 1)[:, None]
        if traced:
            missed = (1 - detection) ** n
            seen = np.where(j == 0, missed, (j == n) * (1 - missed)) @ pmf
        else:
            seen = stats.binom.pmf(j, n, detection) @ pmf
        chance = 1 - seen[:size].sum() if running else seen[size]
        total += times * np.log(max(chance, 1e-300) / (1 - seen[:min_size].sum()))
    return total


def test_the_reference_fits():
    folder = outside("BPLAB_REFERENCE") / "chains"
    fits = pd.read_csv(folder / "estimates.csv")
    assert len(fits)
    for _, row in fits.iterrows():
        name = "chain_sizes" if row.kind == "size" else "offspring_counts"
        data = pd.read_csv(folder / f"{name}.csv").query("dataset == @row.dataset")
        if row.kind == "size":
            fit = chain_mle(data["size"], primaries=data.primaries, frequencies=data.frequency)
        else:
            fit = offspring_mle(data.offspring, parents=data.parents, frequencies=data.frequency)
        ends = [np.transpose(fit.confidence_interval(level)) for level in (0.9, 0.95)]
        found = [*fit.value, fit.log_likelihood, *np.ravel(ends)]
        assert found == pytest.approx(row["R":"k_hi95"].tolist(), rel=1e-5), row.dataset


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS, ids=lambda way: ",".join(way))
def test_each_way_of_observing_against_a_plain_likelihood(way):
    first = chain_mle(SIZES, frequencies=TIMES, **way)
    for fit in filter(None, (first, first.dual)):
        R, k = fit.value
        assert fit.log_likelihood == pytest.approx(plain(R, k, **way), abs=1e-6)
        near = [(R * 1.01, k), (R / 1.01, k), (R, min(k / 1.05, 100))]
        if k < math.inf:
            near.append((R, k * 1.05))
        assert max(plain(*point, **way) for point in near) < fit.log_likelihood
        end = fit.confidence_interval(0.8).low[0]
        profile = optimize.minimize_scalar(
            lambda x, end=end: -plain(end, math.exp(x), **way), bounds=(-9.2, 13)
        )
        fall = fit.log_likelihood + profile.fun
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.8, 1), abs=1e-3) or end == 0 < fall < 0.8


def test_the_two_maxima():
    fit = chain_mle([1, 2, 3, 5, 14], frequencies=[40, 6, 3, 2, 1], condition="extinction")
    (below, k), (above, same) = fit.value, fit.dual.value
    q = GaltonWatson(fit.dual.law).extinction_probability
    assert (below, k) == pytest.approx((above * q ** (1 + 1 / k), same), rel=1e-5)
    assert fit.dual.log_likelihood == pytest.approx(fit.log_likelihood)
    assert f"R = {below:.4g}, and R = {above:.4g}" in str(fit)
    near = chain_mle([1, 2, 200], frequencies=[9, 2, 1], condition="extinction")
    assert near.confidence_interval().high[0] == near.dual.confidence_interval().low[0] == 1


def test_the_poisson_boundary():
    counts = [0, 1, 1, 2, 1, 0, 2, 1] * 20
    fit = offspring_mle(counts)
    assert fit.value.tolist() == [1, math.inf]
    assert fit.law == Poisson(1)
    assert fit.log_likelihood == pytest.approx(stats.poisson.logpmf(counts, 1).sum())
    assert fit.standard_error[0] == pytest.approx(160**-0.5, rel=1e-3)
    (_, k), (_, high) = fit.confidence_interval()
    fall = fit.log_likelihood - stats.nbinom.logpmf(counts, k, k / (k + 1)).sum()
    assert (2 * fall, high) == pytest.approx((stats.chi2.ppf(0.95, 1), math.inf), rel=1e-5)
    for text in (str(fit), fit._repr_html_()):
        assert "to inf" in text
        assert "Poisson law" in text
        assert "nan" not in text


def test_without_the_small_chains_the_higher_of_two_peaks_is_found():
    sizes, times = np.array([3, 4, 5, 7, 9, 10, 15, 19, 34]), [3, 2, 1, 1, 1, 2, 1, 1, 1]

    def best(k):
        def loss(x):
            model = GaltonWatson(NegativeBinomial(math.exp(x), k))
            return -np.log(model.size_pmf(sizes) / model.outbreak_probability(3)) @ times

        return -optimize.minimize_scalar(loss, bounds=(-9, 1)).fun

    assert best(1e-4) > best(1e6) > best(2)
    fit = chain_mle(sizes, frequencies=times, min_size=3)
    assert fit.log_likelihood == pytest.approx(best(1e-4), abs=1e-5)
    low, high = fit.confidence_interval()
    assert [*low, high[1]] == [0, 0, math.inf]
    assert "no peak" in str(fit)


def test_sizes_in_the_thousands():
    sizes = [1] * 300 + [2] * 20 + [7, 4000, 9000]
    fit = chain_mle(sizes)
    assert fit.value[0] == pytest.approx(1 - len(sizes) / sum(sizes))
    assert fit.log_likelihood == pytest.approx(GaltonWatson(fit.law).size_logpmf(sizes).sum())
    summed = chain_mle(sizes, detection=1 - 1e-9)
    assert summed.value == pytest.approx(fit.value, rel=1e-4)
    assert np.allclose(summed.confidence_interval(), fit.confidence_interval(), rtol=1e-4)


@pytest.mark.parametrize("way", [{}, {"detection": 0.5}, {"condition": "extinction"}], ids=str)
def test_a_batch_is_its_samples_one_by_one(way):
    sizes = GaltonWatson(NegativeBinomial(0.8, 0.5)).simulate_sizes(120, rng=0).reshape(2, 3, 20)
    sizes[0, 1] = 1
    batch = pickle.loads(pickle.dumps(chain_mle(sizes, **way)))
    ends = np.array(batch.confidence_interval(method="calibrated"))
    assert np.isnan(ends[:, 0, 1]).all()
    assert "1 have no estimate" in str(batch)
    for i, j in (0, 0), (0, 2), (1, 2):
        distinct, times = np.unique(sizes[i, j], return_counts=True)
        one = chain_mle([*distinct, 0], frequencies=[*times, 0], **way)
        assert batch.value[i, j] == pytest.approx(one.value, rel=1e-4)
        assert np.allclose(ends[:, i, j], one.confidence_interval(method="calibrated"), rtol=1e-4)


@pytest.mark.parametrize("way", [{}, {"detection": 0.5, "condition": "extinction"}], ids=str)
def test_a_batch_with_no_estimates(way):
    fit = chain_mle(np.ones((3, 4)), **way)
    assert np.isnan([fit.value, *fit.confidence_interval(method="calibrated")]).all()


def test_generations_as_groups():
    z = np.array([2, 9, 3, 11, 1, 0, 0])
    fit = offspring_mle(z[1:], parents=z[:-1])
    R, k = fit.value
    assert fit.value[0] == pytest.approx(24 / 26)
    expected = stats.nbinom.logpmf(z[1:6], z[:5] * k, k / (k + R)).sum()
    assert fit.log_likelihood == pytest.approx(expected)


def test_rare_superspreaders_widen_the_interval_to_that_of_a_mean():
    law = Mixture([Poisson(1), Poisson(30)], [0.98, 0.02])
    counts = law.sample_sum(np.ones(20_000), rng=0)
    fit = offspring_mle(counts)
    low, high = fit.confidence_interval(method="calibrated")
    assert high[0] - low[0] == pytest.approx(2 * 1.96 * stats.sem(counts), rel=0.01)
    assert "vary much more" in fit.doubt


def test_doubts_are_raised_where_they_are_due():
    model = GaltonWatson(NegativeBinomial(1.5, 0.5))
    sizes = model.simulate_sizes(1000, limit=20, rng=0)
    assert not chain_mle(sizes, censored=sizes == 20).doubt
    z = model.simulate(2, paths=1000, rng=0)
    assert "up to a date" in chain_mle(z.sum(axis=1), censored=z[:, -1] > 0).doubt
    assert not offspring_mle(z[:, 1]).doubt
    assert "Fewer than 100" in str(offspring_mle(z[:30, 1]))
    assert "missed more often than detection=1 allows" in str(chain_mle(SIZES))


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: offspring_mle([0, 0]), NoEstimateError, "nobody has a child"),
        (lambda: offspring_mle([1, 2], parents=[1, 0]), InputError, r"parents\[1\] is 0"),
        (lambda: offspring_mle([1, 2], frequencies=[1, 2, 3]), InputError, "frequencies has shape"),
        (lambda: offspring_mle(3), InputError, "must be a list"),
        (lambda: chain_mle([1, 1]), NoEstimateError, "no chain is larger"),
        (lambda: chain_mle([4, 5], censored=True), NoEstimateError, "no chain has ended"),
        (lambda: chain_mle([4, 5], censored=[0, 5]), InputError, "True or False"),
        (lambda: chain_mle([4, 1], primaries=2), InputError, r"sizes\[1\] is less than"),
        (lambda: chain_mle([4, 1], primaries=0), InputError, "needs a primary"),
        (lambda: chain_mle([4, 1], min_size=2), InputError, "below min_size"),
        (lambda: chain_mle([4, 1], detection=0), InputError, "detection must be above 0"),
        (lambda: chain_mle([4, 1], detection=1e-9), TooLargeError, "check detection"),
        (lambda: chain_mle([4, 1], condition="survival"), InputError, "extinction"),
        (lambda: chain_mle([[4, 1], [1, 2]]).law, InputError, "batch"),
    ],
)
def test_refusals(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_the_notes_name_each_caveat_and_the_samples_that_it_applies_to():
    fit = chain_mle([1, 2, 3, 5, 14], frequencies=[40, 6, 3, 2, 1], condition="extinction")
    assert [note.code for note in fit.notes] == ["Underascertainment", "TwoMaxima", "FewCases"]
    assert fit.notes[1].dual == fit.dual.value[0]
    times = [[30, 8, 4, 2, 1], [90, 24, 12, 6, 3], [9, 0, 0, 0, 0]]
    batch = offspring_mle([0, 1, 2, 5, 12], frequencies=times)
    (few,) = (note for note in batch.notes if note.code == "FewCases")
    assert few.where.tolist() == [True, False, False]
