"""Measure how often each of the library's 95 % intervals covers, and print the table.

python -m tools.audit.calibration [STUDY ...]
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from bplab import bootstrap, forecast, models
from bplab import estimators as e
from bplab.offspring import Geometric, NegativeBinomial, Poisson
from bplab.papers import asmussen_keiding, kvitkovicova_panaretos, laredo_david_garnier, penisson

Shares = Iterator[tuple[str, Any]]  # an interval's name, and whether each replication's covers
RUNS = 4000
RNG = np.random.default_rng()  # main seeds it afresh for each study
ALIVE: dict[str, Any] = {"paths": RUNS, "condition": "survival", "rng": RNG}


def starting(initial: Any, condition: str | None = "survival") -> dict[str, Any]:
    """The arguments of a simulation."""
    return ALIVE | {"initial": initial, "condition": condition}


def covers(estimate: Any, truth: Any) -> Any:
    """1, 0 or NaN, with a row for each replication."""
    return estimate.confidence_interval().covers(truth)


def galton_watson(n: int) -> Shares:
    """Geometric offspring, m = 1.5, one ancestor, on survival; 5 and 40 generations"""
    law = Geometric(1.5)
    z = models.GaltonWatson(law).simulate(n, **ALIVE)
    yield "`harris`", covers(e.harris(z), law.mean)
    yield "`lotka_nagaev`", covers(e.lotka_nagaev(z), law.mean)
    yield "`offspring_variance`", covers(e.offspring_variance(z), law.var)


def partial_observation(n: int) -> Shares:
    """Chapter 1's setting 2, on survival; 10 and 120 steps"""
    model = kvitkovicova_panaretos.SETTINGS[2].model
    y = model.simulate(n, **ALIVE).observed
    for scheme in ("last", "odd", "even", "ratio"):
        yield f"`partial_mean`, {scheme}", covers(e.partial_mean(y, scheme), model.growth_rate)
    for scheme in ("odd", "even"):
        yield f"`partial_variance`, {scheme}", covers(e.partial_variance(y, scheme), model.gamma2)


def lagged(n: int) -> Shares:
    """Poisson means 0.7 and 0.4, ten ancestors, on survival; 10 and 150 days"""
    model = models.Lagged.poisson([0.7, 0.4])
    whole = model.simulate(n + 5, initial=10, **ALIVE)
    fit = e.lagged_mle(z := whole[:, : n + 1])
    yield "`lagged_mle`", covers(fit, model.means)
    yield "its `growth_rate`", covers(fit.growth_rate, model.growth_rate)
    yield "its `reproduction_number`", covers(fit.reproduction_number, model.reproduction_number)
    yield "`vaccination_share`", covers(e.vaccination_share(fit), model.vaccination_share)
    yield "`lagged_quasi`", covers(e.lagged_quasi(z), model.means)
    some = whole[np.isfinite(fit.standard_error).all(axis=1)][:600]
    again = (bootstrap(e.lagged_mle, path[:-5], replicates=200, rng=RNG) for path in some)
    yield "`bootstrap`, for ρ", [covers(run, model.growth_rate) for run in again]
    bands = (forecast(e.lagged_mle(path[:-5]), 5, paths=1000, rng=RNG).band() for path in some)
    yield "`forecast`, 5 days on", [b.covers(p[-5:])[-1] for b, p in zip(bands, some, strict=True)]


def overdispersed(n: int) -> Shares:
    """The same means with five times the variance, 100 ancestors; 10 and 150 days"""
    model = models.Lagged([NegativeBinomial(mean, mean / 4) for mean in (0.7, 0.4)])
    z = model.simulate(n, initial=100, **ALIVE)
    for widen in (False, True):
        fit = e.lagged_mle(z, overdispersion=widen)
        yield (
            f"`lagged_mle`, ρ, `overdispersion={widen}`",
            covers(fit.growth_rate, model.growth_rate),
        )


def multitype(n: int) -> Shares:
    """Two types, ρ = 2.25, λ = 0.8 unless stated, five of each; 3 and 25 generations"""
    model, start = asmussen_keiding.two_types(0.8), starting([5, 5])
    data = model.simulate_births(n, **start)
    yield "`multitype_mle`", covers(e.multitype_mle(data), 2.25)
    yield "`mean_matrix`", covers(e.mean_matrix(data), model.mean_matrix)
    yield (
        "`offspring_covariances`, from births",
        covers(e.offspring_covariances(data), model.covariances),
    )
    yield "`weighted_growth`", covers(e.weighted_growth(data.counts, model.u), 2.25)
    for lam in (0.8, 1.5):
        z = (model := asmussen_keiding.two_types(lam)).simulate(n, **start)
        yield f"`total_size`, λ = {lam}", covers(e.total_size(z, model=model), 2.25)
        yield f"`last_ratio`, λ = {lam}", covers(e.last_ratio(z, model=model), 2.25)


def families(parents: int) -> Shares:
    """Poisson broods of two types, seen one by one; 10 and 500 parents of each type"""
    model = models.Multitype.poisson([[1.0, 0.7], [0.5, 1.2]])
    data = model.simulate_families(1, paths=RUNS, initial=[parents] * 2, rng=RNG)
    yield (
        "`offspring_covariances`, from families",
        covers(e.offspring_covariances(data), model.covariances),
    )
    laws = np.prod(
        [
            [Poisson(m).pmf(k) for m, k in zip(model.mean_matrix[i], brood, strict=True)]
            for i, brood in zip(data.parent_types, data.children, strict=True)
        ],
        axis=1,
    )
    yield "`offspring_laws`, chances above 0.1", covers(e.offspring_laws(data), laws)[:, laws > 0.1]


def phases(time: float) -> Shares:
    """Five phases, five cells; 2 and 8 doublings"""
    model = models.PhaseBirth(5)
    paths = model.simulate([0, time * np.log(2) / model.malthusian], paths=RUNS, initial=5, rng=RNG)
    yield (
        "`occurrence_exposure`",
        covers(e.occurrence_exposure(*paths, model=model), model.malthusian),
    )


def infection(size: int) -> Shares:
    """The BSE model; 10 cases and 10 years, and 1,000 cases and 200 years"""
    family, years = penisson.bse(), 10 if size == 10 else 200
    known, start = (family.a, family.b), penisson.history(size)
    x = family.at(15).simulate(years, **starting(start, None))
    yield "`infection_cls`, θ = 15", covers(e.infection_cls(x, *known), 15)
    yield "`infection_mle`, θ = 15", covers(e.infection_mle(x, *known), 15)
    x = family.at(15).simulate(years, **starting(start, "stepwise"))
    yield "`infection_conditioned`, θ = 15", covers(e.infection_conditioned(x, *known), 15)
    x = (model := family.at(35)).simulate(years, **starting(start))
    yield (
        "`infection_from_growth`, θ = 35",
        covers(e.infection_from_growth(x, *known, model=model), 35),
    )


def seed_bank(populations: int) -> Shares:
    """The persistent plant, five years; 10 and 300 populations"""
    plant = laredo_david_garnier.PERSISTENT
    survey = plant.survey(5, populations=populations, repetitions=1000, rng=RNG)
    truth = [
        plant.c,
        plant.d,
        plant.a,
        plant.b,
        plant.a_new,
        plant.b_new,
        plant.offspring.mean,
        plant.immigration.mean,
    ]
    yield "`seed_bank_complete`", covers(e.seed_bank_complete(*survey), truth)
    hidden = partial(e.seed_bank_hidden, survey.rosettes, survey.flowering)
    for name, fit, phi in (
        ("four", hidden(plant.phi[:2]), plant.phi[2:]),
        ("six", hidden(), plant.phi),
    ):
        for errors in ("fisher", "sandwich"):
            yield f"`seed_bank_hidden`, {name}, {errors}", covers(fit.with_errors(errors), phi)
    some = e.seed_bank_hidden(survey.rosettes[:200], survey.flowering[:200])
    yield "its `profile_interval`, six", some.profile_interval().covers(plant.phi)


STUDIES: dict[Callable[[Any], Shares], tuple[int, int]] = {
    galton_watson: (5, 40),
    partial_observation: (10, 120),
    lagged: (10, 150),
    overdispersed: (10, 150),
    multitype: (3, 25),
    families: (10, 500),
    phases: (2, 8),
    infection: (10, 1000),
    seed_bank: (10, 300),
}


def cell(covered: Any) -> str:
    """The coverage of the worst entry, in bold if it is clearly below 0.92."""
    table = np.reshape(covered, (len(covered), -1))
    shares = np.nanmean(table, axis=0)
    share, runs = shares.min(), np.isfinite(table[:, shares.argmin()]).sum()
    error = np.sqrt(share * (1 - share) / runs)
    figure = f"**{share:.2f}**" if share + 2 * error < 0.92 else f"{share:.2f}"
    return f"{figure} ± {error:.3f}" + f" ({1 - runs / len(table):.0%} have none)" * bool(
        runs < 0.98 * len(table)
    )


def main() -> None:
    """Print the table in Markdown."""
    print("| Interval | Small | Large |\n|---|---|---|")
    for study, sizes in STUDIES.items():
        if sys.argv[1:] and study.__name__ not in sys.argv:
            continue
        RNG.bit_generator.state = np.random.default_rng(0).bit_generator.state
        print(f"| *{study.__doc__}* | | |")
        for (name, small), (_, large) in zip(*map(study, sizes), strict=True):
            print(f"| {name} | {cell(small)} | {cell(large)} |", flush=True)


if __name__ == "__main__":
    main()
