"""The explorers of chapter 5."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from numpy.random import Generator
from scipy import stats

from bplab import _rosettes, estimators
from bplab._types import Floats
from bplab.models import SeedBank
from bplab.offspring import Poisson
from bplab.papers import laredo_david_garnier as paper
from bplab.plots import _marks
from bplab.plots.style import ESTIMATE, HIDDEN, OBSERVED, RIVAL, WRONG
from bplab.widgets._controls import Choice, Slider
from bplab.widgets._explorer import explorer

_PLANTS = {"oilseed rape": paper.OILSEED_RAPE, "persistent": paper.PERSISTENT}
_PLANT = Choice("the plant", tuple(_PLANTS))


@explorer(
    "One simulated population. Left: its hidden seeds, with the means and 95 % ranges that the "
    "filter gives them from earlier flowering alone. Right: the stages that are counted.",
    a=Slider("old seeds stay, a", 0.0, 0.5, 0.01, 0.4),
    a_new=Slider("new seeds stay, a′", 0.0, 0.5, 0.01, 0.2),
    d=Slider("chance of flowering, d", 0.0, 0.5, 0.01, 0.3),
    u=Slider("immigration, u", 0, 100, 1, 20),
)
def seed_filter(axes: list[Axes], rng: Generator, a: float, a_new: float, d: float, u: int) -> str:
    """The life cycle, and what the filter knows of its hidden stages."""
    plant = replace(paper.PERSISTENT, a=a, a_new=a_new, d=d, immigration=Poisson(u))
    old, new, rosettes, _, flowering = plant.simulate(20, rng=rng)[0].T
    years, means, (left, right) = np.arange(21), plant.filter(flowering), axes
    for ax, counts, mean, colour, marker, label in (
        (left, old, means.old_seeds, HIDDEN, "s", "old seeds, S"),
        (left, new, means.new_seeds, HIDDEN, "^", "new seeds, T"),
        (right, rosettes, means.rosettes, OBSERVED, "o", "rosettes, R"),
    ):
        ends = stats.poisson.ppf([[0.025], [0.975]], mean + 1e-12)
        ax.fill_between(years, *ends, color=ESTIMATE, alpha=0.2, linewidth=0)
        ax.plot(years, mean, color=ESTIMATE, lw=1, label=None if marker == "s" else "the filter")
        ax.plot(years, counts, marker, color=colour, markersize=5, label=label)
    _marks.bars(right, years, flowering, color=OBSERVED, alpha=0.5, label="flowering, F")
    top = _marks.round_up(max(1.1 * new.max(), 1.1 * old.max(), 100))
    for ax, title, height in ((left, "Hidden", top), (right, "Counted", 0.7 * top)):
        ax.set(xlim=(-0.5, 20.5), ylim=(0, height), xlabel="year", ylabel="count", title=title)
        ax.set_xticks(range(0, 21, 5))
    if plant.growth_rate >= 1:
        return f"The growth rate is {plant.growth_rate:.2f}: the plant needs no immigration."
    s, t, r, _, f = plant.long_run_mean
    return (
        f"The growth rate is {plant.growth_rate:.2f}. In the long run there are on average {s:.0f} "
        f"old seeds, {t:.0f} new seeds, {r:.0f} rosettes and {f:.1f} flowering plants."
    )


@lru_cache(maxsize=16)
def _information(plant: SeedBank, years: int) -> Floats:
    return plant.information(years)


@explorer(
    "Left: the eigenvalues of the information matrix, scaled to a unit diagonal; each one above "
    "zero is a combination of parameters that can be learnt. Right: how a rival plant with "
    "another a differs from the true one, against the Poisson noise in 300 populations "
    "whose flowering plants were counted.",
    random=False,
    years=Slider("years observed, n + 1", 1, 7, 1, 3),
    rival=Slider("the rival's a", 0.36, 0.6, 0.01, 0.55),
    case=Choice("the information for", ("a = 0.4, a′b/b′ = 0.2", "a = a′b/b′ = 0.4")),
)
def identifiability(axes: list[Axes], years: int, rival: float, case: str) -> str:
    """What each further year reveals."""
    plant, (left, right) = paper.PERSISTENT, axes
    matrix = _information(plant if "0.2" in case else replace(plant, a_new=0.4), years)
    scale = np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    values = np.linalg.eigvalsh(matrix / np.outer(scale, scale))[::-1]
    rank = int((values > 1e-10).sum())
    left.plot(
        np.arange(rank) + 1, np.log10(values[:rank]), "o", color=ESTIMATE, ms=9, label="positive"
    )
    left.plot(
        np.arange(rank, 6) + 1, [-7.5] * (6 - rank), "x", color=WRONG, ms=9, label="exactly 0"
    )
    left.set(
        xlim=(0.5, 6.5), ylim=(-8, 1), xlabel="eigenvalue, in order", ylabel="log₁₀ of its size"
    )
    left.set_title("Information")
    times = np.arange(7)
    means = plant.mean(times)[:, 2]
    gap, seen = paper.twin(plant, rival).mean(times)[:, 2] - means, times < years
    noise = 1.96 * np.sqrt(means / 300)
    right.fill_between(times, -noise, noise, color=HIDDEN, alpha=0.25, linewidth=0, label="noise")
    right.plot(times[seen], gap[seen], "o-", color=OBSERVED, markersize=7, label="observed years")
    right.plot(times[~seen], gap[~seen], "o", color=HIDDEN, markersize=7, label="later years")
    right.set(xlim=(-0.3, 6.3), ylim=(-2, 6), xlabel="year i", ylabel="difference in mean rosettes")
    right.set_title("A rival plant")
    same = "give exactly the same data" if years <= 3 or abs(gap).max() < 1e-9 else "differ"
    return f"The rank is {rank}. Over {years} of these years, the two plants on the right {same}."


@explorer(
    "The 95 % intervals for b′m from forty simulated surveys of 150 populations, with a and a′b/b′ "
    "known. Left: from the Fisher information. Right: from the sandwich.",
    ratio=Slider("variance ÷ mean", 1, 100, 1, 20),
    law=Choice("overdispersed law", ("immigration", "offspring")),
    plant=_PLANT,
)
def overdispersion(axes: list[Axes], rng: Generator, ratio: int, law: str, plant: str) -> str:
    """What happens to the intervals when the seeds are not Poisson."""
    model = paper.overdispersed(_PLANTS[plant], law, ratio)
    survey, truth = model.survey(5, populations=150, repetitions=40, rng=rng), model.phi[2]
    known = tuple(model.phi[:2])
    fit = estimators.seed_bank_hidden(survey.rosettes, survey.flowering, known, non_negative=False)
    hits, reach = [], 12 if plant == "oilseed rape" else 2
    views = ("Fisher", fit, RIVAL), ("Sandwich", fit.with_errors("sandwich"), ESTIMATE)
    for ax, (title, version, colour) in zip(axes, views, strict=True):
        hits.append(_marks.intervals(ax, version["b'm"], 0.95, truth, colour, "contains b′m"))
        ax.set(ylim=(truth - reach, truth + reach), xlabel="survey", ylabel="b′m", title=title)
    estimates = fit["b'm"].value
    return (
        f"Of 40 intervals, {hits[0]} and {hits[1]} contain the true {truth}. The estimates have "
        f"mean {estimates.mean():.2f} and standard deviation {estimates.std():.2f}."
    )


@lru_cache(maxsize=32)
def _plan(plant: str, years: int, known: tuple[str, ...]) -> dict[str, float]:
    return _PLANTS[plant].plan(years, populations=1, known=known)


@explorer(
    "The standard error to expect for each parameter, as a share of its true value, from a survey "
    "of the chosen size. Above the dashed line, a 95 % interval cannot even exclude zero.",
    panels=1,
    random=False,
    populations=Slider("populations, K", 50, 5000, 50, 300),
    years=Slider("years observed, n + 1", 4, 8, 1, 5),
    plant=_PLANT,
)
def survey_design(axes: list[Axes], populations: int, years: int, plant: str) -> str:
    """How large a survey must be."""
    (ax,), names, truth = axes, _rosettes.PHI, _PLANTS[plant].phi
    for known, shift, colour, label in (
        ((), -0.1, ESTIMATE, "all six estimated"),
        (names[:2], 0.1, RIVAL, "a and a′b/b′ known"),
    ):
        errors = np.array([_plan(plant, years, known).get(name, np.nan) for name in names])
        shares = errors / np.sqrt(populations) / truth
        ax.plot(
            np.arange(6) + shift, np.log10(shares), "o", color=colour, markersize=9, label=label
        )
    _marks.level(ax, np.log10(1 / 1.96), "interval reaches 0")
    _marks.categories(ax, names)
    ax.set_yticks(range(-3, 3), ["0.001", "0.01", "0.1", "1", "10", "100"])
    ax.set(ylim=(-3.2, 2.2), xlabel="parameter", ylabel="standard error ÷ value")
    ax.set_title("Expected precision")
    error = _plan(plant, years, ())["a"]
    needed = float(f"{(error / (0.1 * truth[0])) ** 2:.2g}")
    return (
        f"a = {truth[0]} would have a standard error of {error / np.sqrt(populations):.3f}. To "
        f"bring it to a tenth of a would take about {needed:,.0f} populations."
    )
