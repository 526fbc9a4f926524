"""Marks that the static figures and the explorers share. Each is a few artists, for speed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy import stats

from bplab._core.estimate import Estimate
from bplab._core.types import Floats
from bplab._drawing.style import HIDDEN, THEORY, WRONG


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, ...: an axis limit that seldom moves while a slider does."""
    power = 10.0 ** math.floor(math.log10(max(value, 1e-12)))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)


def lines(ax: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Many lines, one for each row, as a single artist."""
    rows = np.broadcast_arrays(np.atleast_2d(x), np.atleast_2d(y))
    gaps = np.full((len(rows[0]), 1), np.nan)
    ax.plot(*(np.hstack([part, gaps]).ravel() for part in rows), **style)


def bars(ax: Axes, x: ArrayLike, heights: ArrayLike, *, width: float = 0.8, **style: Any) -> None:
    """Bars that stand on zero, as a single artist."""
    sides = np.asarray(x, dtype=float)[:, None] + np.array([-1, -1, 1, 1]) * width / 2
    levels = np.asarray(heights, dtype=float)[:, None] * np.array([0, 1, 1, 0])
    (polygon,) = ax.fill(sides.ravel(), levels.ravel(), linewidth=0, **style)
    polygon.sticky_edges.y.append(0)


def histogram(ax: Axes, values: Floats, edges: Floats, **style: Any) -> float:
    """A density histogram, and its height. Values off the scale still count in the total."""
    values = values[~np.isnan(values)]
    density = np.histogram(values, edges)[0] / max(values.size, 1) / np.diff(edges)
    centres = (edges[1:] + edges[:-1]) / 2
    bars(ax, centres, density, width=edges[1] - edges[0], **({"alpha": 0.6} | style))
    return float(density.max())


def against_normal(ax: Axes, values: Floats, **style: Any) -> None:
    """A histogram of standardised errors under the standard normal density."""
    histogram(ax, values, np.linspace(-4.5, 4.5, 46), **style)
    grid = np.linspace(-4.5, 4.5, 121)
    ax.plot(grid, stats.norm.pdf(grid), color=THEORY, label="standard normal")
    ax.set(xlim=(-4.5, 4.5), ylim=(0, 0.7), ylabel="density")


def level(ax: Axes, y: float, label: str | None = None, **style: Any) -> None:
    """A dashed horizontal line at a true or exact value."""
    dashed: dict[str, Any] = {"color": THEORY, "linestyle": "--", "linewidth": 1.1}
    ax.axhline(y, label=label, **dashed | style)


def whiskers(
    ax: Axes, x: ArrayLike, value: ArrayLike, low: ArrayLike, high: ArrayLike, **style: Any
) -> None:
    """Points with vertical intervals."""
    label = style.pop("label", None)
    lines(ax, np.column_stack([x, x]), np.column_stack([low, high]), **style)
    ax.plot(x, value, "o", label=label, **style)


def band(ax: Axes, x: Any, value: Any, low: Any, high: Any, colour: str, **style: Any) -> None:
    """A line within its interval."""
    ax.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
    ax.plot(x, value, color=colour, **style)


def intervals(
    ax: Axes, fit: Estimate, confidence: float, truth: float, colour: str, label: str
) -> int:
    """The first fifty intervals of a batch, with the misses marked. Returns how many cover.

    Those that cover are thin and grey, with a dot of `colour`. A miss is thick and has a cross, so
    it stands out whatever `colour` is.
    """
    interval = fit.confidence_interval(confidence)
    shown = np.flatnonzero(~np.isnan(interval.low))[:50]
    hit = interval.covers(truth)[shown] == 1
    for keep, bar, width, point in (
        (hit, HIDDEN, 1, {"marker": "o", "color": colour, "label": label}),
        (~hit, WRONG, 2.2, {"marker": "X", "color": WRONG, "markersize": 7, "label": "misses"}),
    ):
        rows, x = shown[keep], np.flatnonzero(keep) + 1
        reach = np.column_stack([interval.low[rows], interval.high[rows]])
        lines(ax, x[:, None], reach, color=bar, linewidth=width)
        ax.plot(x, fit.value[rows], linestyle="none", **point)
    level(ax, truth, "true value")
    ax.set_xlim(0, len(shown) + 1)
    return int(hit.sum())


def categories(ax: Axes, names: Sequence[str]) -> None:
    """Name the positions 0, 1, ... of the horizontal axis."""
    ax.set_xticks(range(len(names)), names)
    ax.set_xlim(-0.6, len(names) - 0.4)


def whole_ticks(ax: Axes) -> None:
    """Keep the horizontal axis's ticks to whole numbers."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def time_axis(ax: Axes, index: pd.Index) -> Floats:
    """Label the horizontal axis for these times, and return their positions on it."""
    ax.set_xlabel(str(index.name or "time"), parse_math=False)
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=6)
        formats = ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%S"]
        starts = ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
        formatter = ConciseDateFormatter(locator, None, formats, None, starts, show_offset=False)
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
        return date2num(index)
    whole_ticks(ax)
    numeric = pd.api.types.is_numeric_dtype(index)
    return index.to_numpy(dtype=float) if numeric else np.arange(len(index), dtype=float)


def count_scale(ax: Axes, largest: float) -> None:
    """A vertical axis for counts that is logarithmic above 1 and still shows 0."""
    top = max(1, math.ceil(math.log10(max(largest, 1) * 1.05)))
    powers = range(0, top + 1, math.ceil(top / 7))
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    # Plain digits and superscripts: typesetting each label as mathematics is slow.
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    labels = [str(10**k) if k < 4 else "10" + str(k).translate(raised) for k in powers]
    ax.set_yticks([0, *(10.0**k for k in powers)], ["0", *labels])
    ax.set_ylim(-0.2, 10.0**top)


def ratio_scale(ax: Axes, low: float, high: float) -> None:
    """A logarithmic vertical axis for R, with a line at 1."""
    ticks = [tick for tick in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50) if low <= tick <= high]
    ax.set_yscale("log")
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yticks([], minor=True)
    ax.set(ylim=(low, high), ylabel="reproduction number R")
    level(ax, 1)
