"""The explorers of chapter 4."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from bplab import datasets, estimators
from bplab._types import Floats
from bplab.papers import penisson
from bplab.plots import _marks
from bplab.plots._general import draw_counts
from bplab.plots.style import ESTIMATE, HIDDEN, OBSERVED, RIVAL, THEORY, THIRD
from bplab.widgets._controls import Choice, Slider
from bplab.widgets._explorer import explorer

_COLOURS = dict(zip(penisson.ESTIMATORS, (ESTIMATE, RIVAL, THIRD), strict=True))
_bse = cache(penisson.bse)
_load = cache(datasets.load)


def _spread(ax: Axes, position: float, values: Floats, colour: str, label: str | None) -> None:
    """The mean of some estimates, with the range of the middle 90 %."""
    low, high = np.nanquantile(values, [0.05, 0.95])
    style = {"color": colour, "markersize": 7, "linewidth": 2, "label": label}
    _marks.whiskers(ax, [position], np.nanmean(values), low, high, **style)


@explorer(
    "Left: ten simulated BSE epidemics that are alive at the end. Right: for each estimator, the "
    "mean and the middle 90 % of its values on 300 such epidemics.",
    theta=Slider("infection parameter θ", 5, 45, 1, 15),
    years=Slider("years observed, n", 5, 100, 5, 10),
    cases=Choice("cases at the start, |X₀|", ("100", "10", "1000", "100000")),
)
def three_estimators(axes: list[Axes], rng: Generator, theta: int, years: int, cases: str) -> str:
    """Which estimator suits which phase."""
    family, (left, right) = _bse(), axes
    model, start = family.at(theta), penisson.history(int(cases))
    x = model.simulate(years, paths=300, initial=start, condition="survival", rng=rng)
    _marks.lines(left, np.arange(years + 1), x[:10, 8:], color=OBSERVED, linewidth=0.7)
    _marks.count_scale(left, max(x.max(), 9000))
    left.set(xlim=(0, years), xlabel="year", ylabel="cases", title="Epidemics")
    summaries = []
    for position, (name, estimator) in enumerate(penisson.ESTIMATORS.items()):
        values = estimator(x, family.a, family.b).value
        _spread(right, position, values, _COLOURS[name], None)
        summaries.append(f"{name} {np.nanmean(values):.2f} ({np.nanstd(values):.2f})")
    _marks.level(right, theta, "true θ")
    _marks.level(right, family.critical, "critical θ", color=HIDDEN, linestyle=":")
    _marks.categories(right, list(_COLOURS))
    right.set(ylim=(0, 60), xlabel="estimator", ylabel="estimate of θ", title="Estimates")
    return f"R = {model.reproduction_number:.2f}. Mean (SD): {'; '.join(summaries)}."


@explorer(
    "Left: the mean yearly cases of 300 simulated subcritical epidemics, kept alive in each of two "
    "ways. Right: the mean and the middle 90 % of both least squares estimators on them.",
    theta=Slider("infection parameter θ", 2, 22, 1, 15),
    years=Slider("years observed, n", 10, 150, 10, 100),
    cases=Slider("cases at the start", 1, 200, 1, 10),
)
def survival_bias(axes: list[Axes], rng: Generator, theta: int, years: int, cases: int) -> str:
    """The two ways of keeping an epidemic alive, and the bias that each causes."""
    family, (left, right) = _bse(), axes
    model, start, times = family.at(theta), penisson.history(cases), np.arange(1, years + 1)
    ways = {"stepwise": ("one step at a time", ":"), "survival": ("alive at year n", "-")}
    for position, (condition, (label, dashes)) in enumerate(ways.items()):
        x = model.simulate(years, paths=300, initial=start, condition=condition, rng=rng)
        left.plot(times, x[:, 9:].mean(axis=0), dashes, color=OBSERVED, label=label)
        for shift, name in ((-0.13, "least squares"), (0.13, "conditioned")):
            values = penisson.ESTIMATORS[name](x, family.a, family.b).value
            _spread(right, position + shift, values, _COLOURS[name], None if position else name)
    left.plot(times, model.mean(times, initial=start), color=THEORY, lw=1, label="not conditioned")
    left.set(xlim=(0, years), ylim=(0, _marks.round_up(max(cases / 4, 4))), xlabel="year")
    left.set(ylabel="mean cases", title="Epidemics")
    _marks.level(right, theta, "true θ")
    _marks.categories(right, [label for label, _ in ways.values()])
    right.set(ylim=(0, 35), xlabel="how the epidemic is kept alive", ylabel="estimate of θ")
    right.set_title("Estimates")
    return (
        f"Left to itself, this epidemic is alive at year {years} with probability "
        f"{model.alive_at(years, initial=start):.2g}."
    )


@explorer(
    "Left: the BSE counts from 1998 and the means that the fit gives them. Right: the forecast of "
    "the year of the last case, at the estimate of θ and at the ends of its widened interval.",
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
    years = counts.index[9:]
    _marks.bars(left, years, fit.observed, color=OBSERVED, label="reported")
    left.plot(years, fit.fitted, "o-", color=ESTIMATE, label="fitted")
    left.set(xlim=(1997.3, 2008.7), ylim=(0, 5000), xlabel="year", ylabel="cases", title="The fit")
    ahead, (low, high) = np.arange(31), fit.confidence_interval()
    below, middle, above = (
        family.at(theta).last_case_by(ahead, initial=counts) for theta in (low, fit.value, high)
    )
    right.plot(2008 + ahead, middle, "o-", color=ESTIMATE, markersize=3, label="at the estimate")
    right.fill_between(
        2008 + ahead, below, above, color=ESTIMATE, alpha=0.25, label="over its interval"
    )
    right.set(xlim=(2008, 2038), ylim=(0, 1.02), xlabel="year", ylabel="chance of no later case")
    right.set_title("The last case")
    first, median, last = 2008 + np.searchsorted(middle, [0.025, 0.5, 0.975])
    return (
        f"θ̂ = {fit.value:.2f} ({low:.2f} to {high:.2f}) against a critical {family.critical:.1f}, "
        f"so R = {fit.reproduction_number.value:.3f}. χ² = {fit.goodness_of_fit().pearson:.0f} "
        f"on 10 degrees of freedom. Last case: median {median}, 95 % range {first} to {last}."
    )


@explorer(
    "Left: SARS in Hong Kong, with the chosen window in blue. Right: the reproduction number "
    "from every window of that width, against its last day, with 95 % Poisson intervals.",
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
    right.plot(days, fits.value, color=ESTIMATE, label="estimate")
    right.plot(last, fits.value[chosen], "o", color=THEORY, markersize=7, label="chosen")
    _marks.level(right, 1, "R = 1")
    right.set(xlim=(24, 108), ylim=(0, 5.5), xlabel="last day", ylabel="reproduction number")
    right.set_title("Estimates")
    return (
        f"Days {last - width + 1} to {last}: R = {fits.value[chosen]:.2f}, with Poisson standard "
        f"error {fits.standard_error[chosen]:.2f}. The dispersion is "
        f"{fits.goodness_of_fit().dispersion[chosen]:.1f}."
    )
