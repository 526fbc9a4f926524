"""The explorers of chapter 4."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from bplab import datasets, estimators
from bplab._core.types import Floats
from bplab._drawing import marks
from bplab._drawing.series import draw_counts
from bplab.papers import penisson
from bplab.plots.style import ESTIMATE, HIDDEN, OBSERVED, RIVAL, THEORY, THIRD, TYPES
from bplab.widgets._machinery.controls import Choice, Slider, Try
from bplab.widgets._machinery.explorer import explorer
from bplab.widgets._machinery.memory import GHOST

_COLOURS = dict(zip(penisson.ESTIMATORS, (ESTIMATE, RIVAL, THIRD), strict=True))
_bse = cache(penisson.bse)
_load = cache(datasets.load)


def _spread(ax: Axes, x: Floats, values: Floats, colour: str, label: str | None) -> Floats:
    """For each row of estimates, a box for the middle 90 % and a dot at the mean, as one artist.

    Returns the means.
    """
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile  # the second is faster
    low, high = quantile(values, [0.05, 0.95], axis=1)
    means, gap = np.nanmean(values, axis=1), np.full(len(x), np.nan)
    across = x[:, None] + 0.11 * np.array([-1, 1, 1, -1, -1, np.nan, 0])
    up = np.column_stack([low, low, high, high, low, gap, means])
    style = {"color": colour, "marker": "o", "markersize": 5, "markevery": slice(6, None, 8)}
    marks.lines(ax, across, up, label=label, gid=GHOST, **style)
    return np.asarray(means)


@explorer(
    "Left: ten simulated BSE epidemics that are alive at the end. Right: for each estimator, the "
    "mean (dot) and the middle 90 % (box) of its values on 300 such epidemics.",
    Try("100,000 cases", cases="100000"),
    Try("Long growth", theta=35, years=60),
    Try("A lucky survivor", theta=10, years=100, cases="10"),
    theta=Slider("infection parameter θ", 5, 45, 1, 15),
    years=Slider("years observed, n", 5, 100, 5, 10),
    cases=Choice("cases at the start, |X₀|", ("100", "10", "1000", "100000")),
)
def three_estimators(axes: list[Axes], rng: Generator, theta: int, years: int, cases: str) -> str:
    """Which estimator suits which phase."""
    family, (left, right) = _bse(), axes
    model, start = family.at(theta), penisson.history(int(cases))
    x = model.simulate(years, paths=300, initial=start, condition="survival", rng=rng)
    marks.lines(left, np.arange(years + 1), x[:10, 8:], color=OBSERVED, linewidth=0.7)
    marks.count_scale(left, max(x.max(), 900_000))
    left.set(xlim=(0, years), xlabel="year", ylabel="cases", title="Epidemics")
    summaries = []
    for position, (name, estimator) in enumerate(penisson.ESTIMATORS.items()):
        values = estimator(x, family.a, family.b).value
        (mean,) = _spread(right, np.array([position]), values[None], _COLOURS[name], None)
        summaries.append(f"{name} {mean:.2f} ({np.nanstd(values):.2f})")
    marks.level(right, theta, "true θ")
    marks.level(right, family.critical, "critical θ", color=HIDDEN, linestyle="-.")
    marks.categories(right, list(_COLOURS))
    right.set(ylim=(0, 60), xlabel="estimator", ylabel="estimate of θ", title="Estimates")
    return f"R = {model.reproduction_number:.2f}. Mean (SD): {'; '.join(summaries)}."


@explorer(
    "Left: the mean yearly cases of 200 simulated subcritical epidemics, kept alive in each of two "
    "ways. Right: the mean (dot) and the middle 90 % (box) of both least squares estimators.",
    Try("θ = 8", theta=8),
    Try("200 cases, 50 years", cases=200, years=50),
    theta=Slider("infection parameter θ", 2, 22, 1, 15),
    years=Slider("years observed, n", 10, 150, 10, 100),
    cases=Slider("cases at the start", 1, 200, 1, 10),
)
def survival_bias(axes: list[Axes], rng: Generator, theta: int, years: int, cases: int) -> str:
    """The two ways of keeping an epidemic alive, and the bias that each causes."""
    family, (left, right) = _bse(), axes
    model, start, times = family.at(theta), penisson.history(cases), np.arange(1, years + 1)
    ways = {"stepwise": "one step at a time", "survival": "alive at year n"}
    x = np.stack(
        [model.simulate(years, paths=200, initial=start, condition=way, rng=rng) for way in ways]
    )
    means = np.vstack([x[..., 9:].mean(axis=1), model.mean(times, initial=start)])
    # Logarithms on a plain axis draw faster than a logarithmic one. A mean of 0 falls below it.
    curves = np.log10(np.maximum(means, 1e-4))
    left.plot(times, curves[0], color=TYPES[1], linewidth=1, label=ways["stepwise"])
    left.plot(times, curves[1], color=OBSERVED, linewidth=2.4, label=ways["survival"])
    left.plot(times, curves[2], "--", color=THEORY, linewidth=1.1, label="not conditioned")
    left.set_yticks(range(-2, 3), ["0.01", "0.1", "1", "10", "100"])
    left.set(xlim=(0, years), ylim=(-2, 2), xlabel="year", ylabel="mean cases", title="Epidemics")
    for shift, name in ((-0.15, "least squares"), (0.15, "conditioned")):
        values = penisson.ESTIMATORS[name](x, family.a, family.b).value  # both ways in one batch
        _spread(right, np.array([shift, 1 + shift]), values, _COLOURS[name], name)
    marks.level(right, theta, "true θ")
    marks.categories(right, list(ways.values()))
    right.set(ylim=(0, 35), xlabel="how the epidemic is kept alive", ylabel="estimate of θ")
    right.set_title("Estimates")
    return (
        f"Left to itself, this epidemic is alive at year {years} with probability "
        f"{model.alive_at(years, initial=start):.2g}."
    )


@cache
def _as_published() -> Floats:
    """θ̂, R and the median years from 2008 to the last case, at the paper's parameters."""
    family, counts = _bse(), _load("bse")
    fit = estimators.infection_cls(counts, family.a, family.b)
    over_by = family.at(fit.value).last_case_by(np.arange(31), initial=counts)
    return np.array([fit.value, fit.reproduction_number.value, np.searchsorted(over_by, 0.5)])


@explorer(
    "Left: the estimates of θ and R for BSE, and the median years to the last case, as multiples "
    "of their values at the paper's parameters. Right: the forecast of the year of the last case, "
    "at the estimate of θ and at the ends of its widened interval.",
    Try("Short incubation", mode=4.0),
    Try("Long incubation", mode=10.0),
    Try("Every calf infected", maternal=1.0),
    random=False,
    mode=Slider("incubation mode, years", 4.0, 10.0, 0.02, 7.46),
    shape=Slider("incubation shape", 2.0, 6.0, 0.02, 3.84),
    maternal=Slider("maternal infection", 0.0, 1.0, 0.05, 0.1),
)
def bse_sensitivity(axes: list[Axes], mode: float, shape: float, maternal: float) -> str:
    """How the BSE analysis depends on the parameters that it takes as known."""
    family, counts = penisson.bse(shape=shape, mode=mode, maternal=maternal), _load("bse")
    fit = estimators.infection_cls(counts, family.a, family.b, overdispersion=True)
    left, right = axes
    ahead, (low, high) = np.arange(31), fit.confidence_interval()
    below, middle, above = (
        family.at(theta).last_case_by(ahead, initial=counts) for theta in (low, fit.value, high)
    )
    right.plot(2008 + ahead, middle, color=ESTIMATE, label="at the estimate", gid=GHOST)
    outline = 2008 + np.r_[ahead, ahead[::-1]], np.r_[below, above[::-1]]
    right.fill(*outline, color=ESTIMATE, alpha=0.25, linewidth=0, label="over its interval")
    right.set(xlim=(2008, 2038), ylim=(0, 1.02), xlabel="year", ylabel="chance of no later case")
    right.set_title("The last case")
    first, median, last = 2008 + np.searchsorted(middle, [0.025, 0.5, 0.975])
    reproduction = fit.reproduction_number.value
    ratios = np.array([fit.value, reproduction, median - 2008]) / _as_published()
    left.plot(range(3), np.log2(ratios), "o", color=ESTIMATE, markersize=7, gid=GHOST)
    marks.level(left, 0, "the paper's setting")
    marks.categories(left, ["θ", "R", "years to the last case"])
    left.set_yticks(range(-3, 3), ["1/8", "1/4", "1/2", "1", "2", "4"])
    left.set(ylim=(-3, 2.5), xlabel="conclusion", ylabel="multiple", title="What changes")
    return (
        f"θ̂ = {fit.value:.2f} ({low:.2f} to {high:.2f}) against a critical {family.critical:.1f}, "
        f"so R = {reproduction:.3f}. χ² = {fit.goodness_of_fit().pearson:.0f} "
        f"on 10 degrees of freedom. Last case: median {median}, 95 % range {first} to {last}."
    )


@explorer(
    "Left: SARS in Hong Kong, with the chosen window in blue. Right: the reproduction number "
    "from every window of that width, against its last day, with a 95 % Poisson band. The chosen "
    "window's interval, in black, is widened for dispersion.",
    Try("Day 50", last=50),
    Try("Day 70", last=70),
    Try("A five-day window", last=70, width=5),
    random=False,
    last=Slider("last day of the window", 40, 107, 1, 40),
    width=Slider("days in the window", 2, 15, 1, 15),
)
def sars_window(axes: list[Axes], last: int, width: int) -> str:
    """The estimator of chapter 4 as a running reproduction number."""
    cases, serial = _load("sars2003"), _load("sars_serial_interval")
    windows = sliding_window_view(cases.to_numpy(), len(serial) + width)
    days = pd.RangeIndex(len(serial) + width, len(cases) + 1)
    fits, chosen = estimators.infection_cls(windows, serial, 0), days.get_loc(last)
    left, right = axes
    draw_counts(left, cases, (last - width + 1, last))
    left.set(xlim=(0, 108), ylim=(0, 110), title="Hong Kong, 2003")
    right.fill_between(days, *fits.confidence_interval(), color=ESTIMATE, alpha=0.25, linewidth=0)
    right.plot(days, fits.value, color=ESTIMATE, label="estimate", gid=GHOST)
    value, error = fits.value[chosen], fits.standard_error[chosen]
    dispersion = fits.goodness_of_fit().dispersion[chosen]
    widened = value + 1.96 * error * np.sqrt(max(dispersion, 1)) * np.array([-1, 0, 1])
    right.plot([last] * 3, widened, "o-", color=THEORY, markevery=[1], label="chosen, widened")
    marks.level(right, 1, "R = 1")
    right.set(xlim=(24, 108), ylim=(0, 5.5), xlabel="last day", ylabel="reproduction number")
    right.set_title("Estimates")
    return (
        f"Days {last - width + 1} to {last}: R = {value:.2f}, with Poisson standard error "
        f"{error:.2f}. The dispersion is {dispersion:.1f}."
    )
