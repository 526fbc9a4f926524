"""A series of counts and its fit, drawn alike in still figures and in explorers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bplab._drawing import marks
from bplab._drawing.style import ESTIMATE, HIDDEN, OBSERVED

if TYPE_CHECKING:
    from bplab.estimators import LaggedFit
    from bplab.forecasting import Forecast

# Counts that span a larger ratio get a logarithmic axis: on a plain one the least is a pixel high.
_WIDEST_LINEAR = 300


def draw_counts(ax: Axes, data: pd.Series, window: tuple[object, object] | None) -> None:
    """A bar for each count. `window`, a first and a last label, greys out the rest."""
    x = marks.time_axis(ax, data.index)
    width = 0.8 * (np.diff(x).min() if len(x) > 1 else 1)
    if window is None:
        marks.bars(ax, x, data, width=width, color=OBSERVED)
    else:
        used = data.index.isin(data.loc[window[0] : window[1]].index)
        marks.bars(ax, x, data.where(used, 0), width=width, color=OBSERVED, label="used")
        marks.bars(
            ax, x, data.where(~used, 0), width=width, color=HIDDEN, alpha=0.6, label="not used"
        )
    ax.set_ylabel(str(data.name or "count"), parse_math=False)


def draw_fit(
    axes: list[Axes], result: LaggedFit, forecast: Forecast | None, later: pd.Series | None
) -> None:
    """On the left the counts with their fit and forecast, and on the right the residuals."""
    left, right = axes
    data = result._data
    index = data.series.times
    x = marks.time_axis(left, index)
    step = x[-1] - x[-2]
    marks.bars(left, x, data.counts, width=0.8 * step, color=OBSERVED, label="counts")
    left.plot(x[data.order :], result.fitted, "o-", color=ESTIMATE, markersize=3, label="fitted")
    if later is not None:
        ahead = x[-1] + step * np.arange(1, len(later) + 1)
        marks.bars(left, ahead, later, width=0.8 * step, color=HIDDEN, alpha=0.6, label="later")
    if forecast is not None:
        ahead = x[-1] + step * np.arange(1, forecast.paths.shape[1] + 1)
        for level in (0.95, 0.5):
            left.fill_between(ahead, *forecast.band(level), color=ESTIMATE, alpha=0.2, linewidth=0)
        left.plot(ahead, forecast.median, "--", color=ESTIMATE, label="forecast")
        marks.count_scale(left, max(data.counts.max(), forecast.band().high.max()))
    elif data.counts.max() > _WIDEST_LINEAR * (1 + result.observed.min()):
        marks.count_scale(left, data.counts.max())
    left.set(ylabel="count", title="Counts")
    marks.time_axis(right, index)
    right.axhspan(-1.96, 1.96, color=HIDDEN, alpha=0.2, linewidth=0, label="Poisson range")
    right.plot(x[data.order :], result.goodness_of_fit().residuals, "o", color=ESTIMATE)
    marks.level(right, 0)
    right.set(ylabel="(count − fitted) ÷ √fitted", title="Residuals")
