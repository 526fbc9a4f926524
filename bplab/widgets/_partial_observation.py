"""The explorers of chapter 1."""

import numpy as np
from matplotlib.axes import Axes
from numpy.random import Generator

from bplab import datasets, estimators
from bplab.errors import InputError
from bplab.models import PartiallyObserved
from bplab.offspring import Poisson
from bplab.papers.kvitkovicova_panaretos import SETTINGS
from bplab.plots import _marks
from bplab.plots._general import draw_counts
from bplab.plots.style import ESTIMATE, HIDDEN, OBSERVED, RIVAL, THIRD
from bplab.study import Sample
from bplab.widgets._controls import Choice, Slider
from bplab.widgets._explorer import explorer

_DETECTION = Slider("detection probability 1 − θ", 0.05, 1.0, 0.05, 0.5)


@explorer(
    "Left: the true and detected counts of a simulated epidemic, chosen to survive if m > 1. "
    "Right: the ratios of successive counts, which settle at the same m for both.",
    detection=_DETECTION,
    undetected=Slider("mean if missed, Eξ", 0.8, 2.0, 0.05, 1.5),
    detected=Slider("mean if detected, Eζ", 0.0, 1.5, 0.05, 0.8),
    ancestors=Slider("cases at time 0", 1, 50, 1, 5),
)
def hidden_epidemic(
    axes: list[Axes],
    rng: Generator,
    detection: float,
    undetected: float,
    detected: float,
    ancestors: int,
) -> str:
    """The true and the detected counts of one epidemic."""
    model = PartiallyObserved(Poisson(undetected), Poisson(detected), detection)
    m, times = model.growth_rate, np.arange(31)
    lasts = m > 1
    paths = model.simulate(30, initial=ancestors, condition="survival" if lasts else None, rng=rng)
    left, right = axes
    for (path,), colour, label in zip(
        paths, (HIDDEN, OBSERVED), ("true, Z", "detected, Y"), strict=True
    ):
        left.plot(times, path, "o-", color=colour, markersize=3, label=label)
        ratios = path[1:] / np.where(path[:-1] > 0, path[:-1], np.nan)
        right.plot(times[1:], ratios, "o-", color=colour, markersize=3, label=label)
    _marks.count_scale(left, max(paths.hidden.max(), 5000))
    left.set(xlim=(-0.5, 30.5), xlabel="time k", ylabel="cases", title="Counts")
    _marks.level(right, m, "m")
    right.set(xlim=(-0.5, 30.5), ylim=(-0.05, 3), xlabel="time k", ylabel="count ÷ previous count")
    right.set_title("Ratios")
    remark = " The path shown is one that is still alive at time 30." if lasts else ""
    return (
        f"m = {m:.3f}, σ² = {model.sigma2:.3f}, γ² = {model.gamma2:.3f}. It dies out with "
        f"probability {model.extinction_probability**ancestors:.3f}.{remark}"
    )


@explorer(
    "Standardised residuals of 1,000 simulated epidemics, each started from 500 cases. Neighbours "
    "(left) form a cloud that slopes down; residuals two steps apart (right) form a round one.",
    detection=_DETECTION,
    undetected=Slider("mean if missed, Eξ", 0.8, 2.0, 0.05, 1.5),
    detected=Slider("mean if detected, Eζ", 0.5, 1.5, 0.05, 0.8),
)
def residual_pairs(
    axes: list[Axes], rng: Generator, detection: float, undetected: float, detected: float
) -> str:
    """Why one index is skipped."""
    model = PartiallyObserved(Poisson(undetected), Poisson(detected), detection)
    z, y = model.simulate(3, paths=1000, initial=500, rng=rng)
    x = (y[:, 1:] - model.growth_rate * y[:, :-1]) / np.sqrt(detection * model.gamma2 * z[:, :-1])
    for ax, lag, title in zip(axes, (1, 2), ("Neighbours", "One index skipped"), strict=True):
        ax.plot(x[:, 0], x[:, lag], ".", color=OBSERVED, alpha=0.4)
        slope = model.residual_correlation if lag == 1 else 0
        ax.plot([-4, 4], [-4 * slope, 4 * slope], "k--", linewidth=1.1, label="slope in theory")
        ax.set(xlim=(-4, 4), ylim=(-4, 4), title=title, xlabel="residual of step 1")
        ax.set_ylabel(f"residual of step {lag + 1}")
    near, far = np.corrcoef(x.T)[0, 1:]
    return (
        f"Correlation of neighbours: {near:.2f} (theory: {model.residual_correlation:z.2f}). "
        f"Two steps apart: {far:.2f} (theory: 0). Sampling error is about ±0.03."
    )


@explorer(
    "Left: the intervals for m from fifty simulated surviving epidemics, with the misses marked. "
    "Right: the coverage over 1,000 epidemics with each estimator of γ², ± 2 standard errors.",
    setting=Choice("the paper's setting", ("2: Poisson, m = 1.15", "1: geometric, m = 1.083")),
    generations=Slider("last time n", 4, 61, 1, 30),
    variance=Choice("γ² scheme on the left", ("average", "pooled", "crossed")),
    level=Slider("confidence level", 0.5, 0.99, 0.01, 0.95),
)
def interval_coverage(
    axes: list[Axes], rng: Generator, setting: str, generations: int, variance: str, level: float
) -> str:
    """How often the intervals of Theorem 3.3 contain m."""
    model = SETTINGS[int(setting[0])].model
    m = model.growth_rate
    y = model.simulate(generations, paths=1000, condition="survival", rng=rng).observed
    left, right = axes
    colours = {"average": ESTIMATE, "pooled": RIVAL, "crossed": THIRD}
    fits = {scheme: estimators.partial_mean(y, variance=scheme) for scheme in colours}
    intervals = {scheme: fit.confidence_interval(level) for scheme, fit in fits.items()}
    coverage = {scheme: Sample(ends.covers(m)).mean() for scheme, ends in intervals.items()}
    for position, (scheme, share) in enumerate(coverage.items()):
        ends = share.confidence_interval(0.9545)
        _marks.whiskers(right, [position], share.value, *ends, color=colours[scheme])
    _marks.level(right, level, "claimed")
    _marks.categories(right, list(colours))
    lowest = min(level, *(share.value for share in coverage.values()))
    right.set(ylim=(0.85 if lowest > 0.88 else 0.3, 1.005), xlabel="estimator of γ²")
    right.set(ylabel="share that contain m", title="Coverage")
    low, high = intervals[variance]
    _marks.intervals(left, fits[variance], level, m, colours[variance], f"contains m ({variance})")
    reach = 0.6 if generations > 20 else 3
    left.set(ylim=(1.1 - reach, 1.1 + reach), xlabel="epidemic", ylabel="m")
    left.set_title("Fifty intervals")
    chosen = coverage[variance]
    return (
        f"With the {variance} scheme, {chosen.value:.1%} ± {chosen.standard_error:.1%} of the "
        f"intervals contain m. Their median length is {np.nanmedian(high - low):.3f}, and "
        f"{np.mean(low > 1):.0%} of the epidemics are shown to have m > 1. "
        f"{chosen.undefined} of the 1,000 have too few detected cases for an interval."
    )


@explorer(
    "Left: the Baltimore counts, with the chosen days in blue. Right: the estimates of m from "
    "those days, with 95 % intervals where the paper gives one.",
    random=False,
    first=Slider("first day", 1, 60, 1, 1),
    last=Slider("last day", 5, 92, 1, 30),
)
def baltimore_window(axes: list[Axes], first: int, last: int) -> str:
    """The estimators of chapter 1 on a window of the 1918 influenza counts."""
    if last - first < 3:
        raise InputError("The last day must come at least three days after the first.")
    cases = datasets.load("flu1918")
    y = cases.loc[first:last]
    left, right = axes
    draw_counts(left, cases, (first, last))
    left.set(xlim=(0, 93), ylim=(0, 600), title="Baltimore, 1918")
    colours = {"odd": ESTIMATE, "even": RIVAL, "ratio": HIDDEN, "pooled": THIRD}
    fits = {scheme: estimators.partial_mean(y, scheme) for scheme in colours}
    for position, (scheme, fit) in enumerate(fits.items()):
        ends = (fit.value, fit.value) if fit.no_interval else fit.confidence_interval()
        _marks.whiskers(right, [position], fit.value, *ends, color=colours[scheme], markersize=7)
    _marks.level(right, 1, "m = 1: no growth")
    _marks.categories(right, list(colours))
    top = max(3.5, np.ceil(max(fit.value for fit in fits.values()) + 0.3))
    right.set(ylim=(-0.5, top), xlabel="scheme", ylabel="estimate of m", title="Estimates")
    listed = ", ".join(f"{scheme} {fit.value:.3f}" for scheme, fit in fits.items())
    gamma2 = estimators.partial_variance(y).value
    return f"Days {first} to {last}: {listed}. The estimate of γ² is {gamma2:.1f}."
