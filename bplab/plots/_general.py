"""Figures that any chapter can use."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from numpy.typing import ArrayLike

from bplab import _inputs
from bplab.errors import InputError
from bplab.plots import _marks
from bplab.plots._picture import Picture, panels
from bplab.plots.style import ESTIMATE, HIDDEN, OBSERVED, RIVAL, THEORY, THIRD

_ESTIMATORS = (ESTIMATE, RIVAL, THIRD)


def counts(
    series: ArrayLike, *, window: tuple[object, object] | None = None, caption: str | None = None
) -> Picture:
    """A bar for each count of a series. `window`, a first and a last label, greys out the rest."""
    if _inputs.series(series, "series", 1).ndim != 1:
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


def draw_counts(ax: Axes, data: pd.Series, window: tuple[object, object] | None) -> None:
    """The marks of `counts`, on given axes."""
    if isinstance(data.index, pd.DatetimeIndex):
        x = date2num(data.index)
        locator = AutoDateLocator(maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        x = data.index.to_numpy(dtype=float)
        _marks.whole_ticks(ax)
    width = 0.8 * (np.diff(x).min() if len(x) > 1 else 1)
    if window is None:
        _marks.bars(ax, x, data, width=width, color=OBSERVED)
    else:
        used = data.index.isin(data.loc[window[0] : window[1]].index)
        _marks.bars(ax, x, data * used, width=width, color=OBSERVED, label="used")
        _marks.bars(ax, x, data * ~used, width=width, color=HIDDEN, alpha=0.6, label="not used")
    ax.set_xlabel(str(data.index.name or "time"), parse_math=False)
    ax.set_ylabel(str(data.name or "count"), parse_math=False)


def sampling_distributions(
    samples: Mapping[str, ArrayLike], *, truth: float, xlabel: str, caption: str
) -> Picture:
    """Histograms of up to three estimators of one quantity, the recommended one first."""
    if not 1 <= len(samples) <= len(_ESTIMATORS):
        raise InputError(f"Give one to three samples, not {len(samples)}.")
    arrays = {name: _inputs.floats(values, name) for name, values in samples.items()}
    ends = np.array([np.nanquantile(values, [0.005, 0.995]) for values in arrays.values()])
    edges = np.linspace(min(ends.min(), truth) - 1e-9, max(ends.max(), truth) + 1e-9, 71)
    with panels(1, caption, height=3.4) as (picture, (ax,)):
        for (name, values), colour in zip(arrays.items(), _ESTIMATORS, strict=False):
            _marks.histogram(ax, values, edges, color=colour, label=name, alpha=0.5)
        ax.axvline(truth, color=THEORY, linestyle="--", linewidth=1.1, label="true value")
        ax.set(xlabel=xlabel, ylabel="density")
    return picture
