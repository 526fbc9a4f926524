"""The workbench for a series in time: its curves, the papers' fit and a forecast."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from html import escape
from typing import Any

import ipywidgets
from matplotlib.axes import Axes

from bplab import plots
from bplab._core.steps import period
from bplab._drawing import marks
from bplab._drawing.axes import DRAWING, LEGEND
from bplab._drawing.picture import Picture
from bplab._drawing.series import draw_fit
from bplab.analysis import Analysis
from bplab.errors import BplabError, InputError
from bplab.estimators import LaggedFit
from bplab.plots.style import RIVAL
from bplab.widgets._machinery.canvas import Canvas
from bplab.widgets._workbench.page import LOOK, Results, display, download, row
from bplab.widgets._workbench.recipe import MODELS, OWN_SERIAL, Recipe
from bplab.widgets._workbench.source import Loaded

_SHAPES = (5, 2, 1, 0.5, 0.3, 0.16, 0.1, 0.05)
_WIDTHS = (2, 4, 7, 14)
_LONGEST = 2000  # steps in a window, so that the bootstrap keeps up with the slider
_FIT_CAPTION = (
    "Left: the counts, the fitted means, and bands that hold 50 % and 95 % of the simulated "
    "futures. Right: the Pearson residuals."
)


@cache
def _canvas(dated: bool) -> Canvas:
    # Axes that have shown dates keep their ticks, so dated series have a canvas of their own.
    return Canvas(2)


class SeriesPanel:
    """The controls of an analysis, and the results that they ask for."""

    def __init__(self, changed: Callable[[], None], seed: int) -> None:
        self._seed = seed
        self.controls: dict[str, Any] = {
            "window": ipywidgets.IntRangeSlider(
                description="window", readout=False, continuous_update=False, **LOOK
            ),
            "model": ipywidgets.Dropdown(
                options=list(MODELS), value="two lags", description="model", **LOOK
            ),
            "serial_mean": ipywidgets.FloatText(5, step=0.1, description="its mean", **LOOK),
            "serial_sd": ipywidgets.FloatText(2.5, step=0.1, description="its SD", **LOOK),
            "superspreading": ipywidgets.Dropdown(
                options={"not given": 0} | {f"k = {k:g}": k for k in _SHAPES},
                description="superspreading",
                **LOOK,
            ),
            "sliding": ipywidgets.Dropdown(
                options={"not shown": 0} | {f"over {n} steps": n for n in _WIDTHS},
                description="sliding R",
                **LOOK,
            ),
            "steps": ipywidgets.IntSlider(
                7, 1, 28, description="steps to forecast", continuous_update=False, **LOOK
            ),
            "as_reported": ipywidgets.Checkbox(description="set no faulty report aside", **LOOK),
        }
        self.widget = row(self.controls.values())
        for control in self.controls.values():
            control.observe(lambda _: changed(), "value")

    def open(self, data: Loaded) -> None:
        """Set the controls for new counts."""
        window, last = self.controls["window"], len(data.counts) - 1
        window.max = last
        window.value = data.window or (0, min(last, _LONGEST - 1))

    def results(self, data: Loaded) -> Results:
        """Analyse the counts as the controls say."""
        recipe = self._recipe(data)
        first, last = recipe.window
        span = period(data.counts.index, first, last)
        results = Results(f"The window is {span}: {last - first + 1:,} counts.")
        if not recipe.by_serial:
            results.status += " For the curve of R, choose a serial interval as the model."
        try:
            if last - first >= _LONGEST:
                raise InputError(
                    f"Choose a window of at most {_LONGEST:,} steps, or run the code below."
                )
            if first == last:
                raise InputError("The window is too short: at least 2 counts are needed.")
            _analyse(recipe, results)
        except BplabError as error:
            results.message = str(error)
        if not results.parts:
            with suppress(BplabError):
                figure = plots.counts(data.counts.iloc[first : last + 1])
                results.parts.append((figure.png(), figure.caption))
        results.code = recipe.code(fitted=results.bootstrap is not None)
        return results

    def _recipe(self, data: Loaded) -> Recipe:
        chosen = {name: control.value for name, control in self.controls.items()}
        by_serial = isinstance(MODELS[chosen["model"]], str)
        for name in ("serial_mean", "serial_sd"):
            display(self.controls[name], chosen["model"] == OWN_SERIAL)
        for name in ("superspreading", "sliding"):
            display(self.controls[name], by_serial)
        return Recipe(
            data,
            window=chosen["window"],
            model=chosen["model"],
            moments=(chosen["serial_mean"], chosen["serial_sd"]),
            as_reported=chosen["as_reported"],
            steps=chosen["steps"],
            seed=self._seed,
            superspreading=(by_serial and chosen["superspreading"]) or None,
            sliding=(by_serial and chosen["sliding"]) or None,
        )


def _analyse(recipe: Recipe, results: Results) -> None:
    """Fill in the results one after another, so that an error leaves the earlier ones."""
    results.analysis = analysis = recipe.analysis()
    figure, table = plots.analysis(analysis), analysis.to_frame()
    if recipe.sliding and analysis.reproduction_curve:
        try:
            sliding = recipe.windows().to_frame().iloc[recipe.window[0] :]
        except BplabError as error:
            results.message = f"There is no sliding R. {error}"
        else:
            table["R_sliding"] = sliding.iloc[:, 0]
            _add_sliding(figure, analysis, table["R_sliding"], recipe.sliding)
    results.parts += [
        (figure.png(), figure.caption),
        analysis._repr_html_(),
        download(table, "curves"),
    ]
    if analysis.fit:
        results.forecast = recipe.ahead(analysis.fit)
        results.parts += [
            f"<p><b>The papers' fit, and its forecast.</b> {_FIT_CAPTION}</p>",
            (_fit_picture(recipe, analysis.fit, results), _FIT_CAPTION),
        ]
        try:
            results.bootstrap = recipe.resampled(analysis)
        except BplabError as error:
            results.parts.append(f"<p><b>There is no bootstrap.</b> {escape(str(error))}</p>")
        else:
            results.parts.append(results.bootstrap._repr_html_())


def _add_sliding(figure: Picture, analysis: Analysis, values: Any, width: int) -> None:
    with DRAWING:
        ax = figure.axes[-1]
        times = marks.time_axis(ax, analysis.reports.index)
        label = f"R over the last {width} steps, from the counts as reported"
        (line,) = ax.plot(times, values, color=RIVAL, label=label)
        figure.legend(handles=[line], loc="outside upper center", **LEGEND)
    figure.caption += f" An orange line shows R over a sliding window of {width} steps."


def _fit_picture(recipe: Recipe, fit: LaggedFit, results: Results) -> bytes:
    counts = recipe.data.counts
    later = counts.iloc[recipe.window[1] + 1 :].head(recipe.steps)

    def draw(axes: list[Axes]) -> str:
        draw_fit(axes, fit, results.forecast, later if len(later) else None)
        return ""

    return _canvas(counts.index.dtype.kind == "M").paint(draw)[0]
