"""Figures that any chapter can use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._drawing import marks
from bplab._drawing.picture import Picture, panels
from bplab._drawing.series import draw_counts
from bplab.errors import InputError
from bplab.estimators import Estimate
from bplab.plots.style import ESTIMATE, RIVAL, THEORY, THIRD

_ESTIMATORS = (ESTIMATE, RIVAL, THIRD)


def counts(
    series: ArrayLike, *, window: tuple[object, object] | None = None, caption: str | None = None
) -> Picture:
    """A bar for each count of a series. `window`, a first and a last label, greys out the rest."""
    if inputs.series(series, "series", 1).ndim != 1:
        raise InputError("counts draws one series, not a batch.")
    data = series if isinstance(series, pd.Series) else pd.Series(series)
    title = data.attrs.get("title", "Counts")
    caption = caption or (
        f"{title}. There are {len(data)} counts, {data.sum():,.0f} in all; "
        f"the largest is {data.max():,.0f}."
    )
    with panels(1, caption, height=3.1) as (picture, (ax,)):
        draw_counts(ax, data, window)
    return picture


def sampling_distributions(
    samples: Mapping[str, ArrayLike],
    *,
    truth: float,
    xlabel: str,
    caption: str,
    mark: str = "true value",
) -> Picture:
    """Histograms of up to three estimators of one quantity, the recommended one first.

    `mark` is the label of the line at `truth`. The legend says so if a sample has no values.
    """
    inputs.named(samples, "samples")
    truth = inputs.real(truth, "truth", -np.inf)
    if not 1 <= len(samples) <= len(_ESTIMATORS):
        raise InputError(f"Give one to three samples, not {len(samples)}.")
    arrays = {name: inputs.floats(values, name) for name, values in samples.items()}
    filled = {name: values for name, values in arrays.items() if not np.isnan(values).all()}
    if not filled:
        raise InputError("There is nothing to draw: every sample is empty, or holds only NaN.")
    ends = np.array([np.nanquantile(values, [0.005, 0.995]) for values in filled.values()])
    edges = np.linspace(min(ends.min(), truth) - 1e-9, max(ends.max(), truth) + 1e-9, 71)
    with panels(1, caption, height=3.4) as (picture, (ax,)):
        for (name, values), colour in zip(arrays.items(), _ESTIMATORS, strict=False):
            label = name if name in filled else f"{name} (none)"
            marks.histogram(ax, values, edges, color=colour, label=label, alpha=0.5)
        ax.axvline(truth, color=THEORY, linestyle="--", linewidth=1.1, label=mark)
        ax.set(xlabel=xlabel, ylabel="density")
    return picture


def convergence(
    sizes: ArrayLike,
    simulated: Mapping[str, Sequence[Estimate]],
    *,
    theory: Mapping[str, ArrayLike] | None = None,
    xlabel: str,
    ylabel: str,
    caption: str,
    log: str = "xy",
) -> Picture:
    """Up to three Monte Carlo curves with 95 % error bars, and up to three exact ones in black.

    `log` names the axes that are logarithmic.
    """
    inputs.named(simulated, "simulated")
    if not 1 <= len(simulated) <= len(_ESTIMATORS):
        raise InputError(f"Give one to three simulated curves, not {len(simulated)}.")
    x = inputs.vector(sizes, "sizes")
    with panels(1, caption, height=3.7) as (picture, (ax,)):
        for (name, points), colour in zip(simulated.items(), _ESTIMATORS, strict=False):
            values = [point.value for point in points]
            low, high = np.transpose([point.confidence_interval() for point in points])
            ax.plot(x, values, color=colour, linewidth=1)
            marks.whiskers(ax, x, values, low, high, color=colour, label=name)
        for (name, curve), dashes in zip((theory or {}).items(), ("--", ":", "-."), strict=False):
            ax.plot(x, np.broadcast_to(curve, x.shape), dashes, color=THEORY, lw=1.1, label=name)
        if "x" in log:
            ax.set_xscale("log")
            ax.set_xticks(x, [f"{size:g}" for size in x])
            ax.set_xticks([], minor=True)
        if "y" in log:
            ax.set_yscale("log")
            ax.yaxis.set_minor_formatter(NullFormatter())
            if ax.get_ylim()[1] < 100 * ax.get_ylim()[0]:
                ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)))
                ax.yaxis.set_major_formatter("{x:g}")
        ax.set(xlabel=xlabel, ylabel=ylabel)
    return picture
