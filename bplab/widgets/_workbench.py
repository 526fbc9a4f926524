"""From a file or a shipped data set to a checked estimate, without typing."""

import os
from contextlib import suppress
from functools import cache
from html import escape
from typing import Any

import ipywidgets
from matplotlib.axes import Axes

from bplab import _display, _inputs, datasets
from bplab.analysis import Analysis
from bplab.errors import BplabError, InputError, ReadError
from bplab.forecasting import Forecast
from bplab.plots._general import draw_counts
from bplab.plots._lagged import draw_fit
from bplab.plots._picture import PIXELS_PER_INCH, Captioned
from bplab.reading import read_counts
from bplab.resampling import Bootstrap
from bplab.widgets._canvas import HEIGHT, WIDTH, Canvas
from bplab.widgets._questions import Questions
from bplab.widgets._recipe import MODELS, Recipe

# Each data set, with the window that it opens on.
_SHIPPED = {"flu1918": (0, 29), "flu2009": (3, 14), "sars2003": (30, 90), "bse": (4, 19)}
_FILE = "your file"
_LONGEST = 2000  # steps in a window, so that the bootstrap keeps up with the slider


@cache
def _canvas(panels: int, dated: bool = False) -> Canvas:
    # Axes that have shown dates keep their ticks, so dated series have a canvas of their own.
    return Canvas(panels)


class Workbench(Captioned):
    """What `workbench` returns.

    Attributes
    ----------
    controls : dict of str to ipywidgets.ValueWidget
        "data", "upload", "window", "model" and "steps".
    counts : pandas.Series or None
        The whole series, once it has been read.
    analysis, bootstrap, forecast : Analysis, Bootstrap, Forecast or None
        The results that are shown.
    message : str
        What stands in the way, or "".
    code : str
        Python that repeats the analysis.
    widget : ipywidgets.VBox
    """

    caption = (
        "The workbench. Left: the counts in the window, the fitted means, and a forecast with "
        "bands "
        "that hold 50 % and 95 % of the simulated futures. Right: the Pearson residuals."
    )

    def __init__(self, path: Any, options: dict[str, Any], seed: int) -> None:
        self.counts: Any = None
        self.analysis: Analysis | None = None
        self.bootstrap: Bootstrap | None = None
        self.forecast: Forecast | None = None
        self.message = self.code = ""
        self._source, self._given, self._seed, self._held = path, options, seed, False
        self._name = "" if path is None else os.fspath(path)
        look = {"style": {"description_width": "110px"}, "layout": {"width": "430px"}}
        self.controls: dict[str, Any] = {
            "data": ipywidgets.Dropdown(
                options=[*_SHIPPED, _FILE],
                value="flu1918" if path is None else _FILE,
                description="data",
                **look,
            ),
            "upload": ipywidgets.FileUpload(description="Upload a file", layout={"width": "180px"}),
            "window": ipywidgets.IntRangeSlider(description="window", readout=False, **look),
            "model": ipywidgets.Dropdown(
                options=list(MODELS), value="two lags", description="model", **look
            ),
            "steps": ipywidgets.IntSlider(7, 1, 28, description="steps to forecast", **look),
        }
        self._questions = Questions(self._load)
        self._status, self._report = ipywidgets.HTML(), ipywidgets.HTML()
        size = {"width": WIDTH * PIXELS_PER_INCH, "height": HEIGHT * PIXELS_PER_INCH}
        self._image = ipywidgets.Image(format="png", **size)
        data, upload, *fitting = self.controls.values()
        self.widget = ipywidgets.VBox(
            [
                ipywidgets.HBox([data, upload]),
                self._questions.widget,
                ipywidgets.Box(fitting, layout={"flex_flow": "row wrap"}),
                self._status,
                self._image,
                self._report,
            ],
            layout={"max_width": f"{size['width']:.0f}px"},
        )
        data.observe(lambda _: self._start(), "value")
        upload.observe(self._uploaded, "value")
        for control in fitting:
            control.observe(lambda _: self._fit(), "value")
        self._load()

    def _uploaded(self, change: Any) -> None:
        if change.new:
            self._source, self._name, self._given = change.new[0], change.new[0]["name"], {}
            if self.controls["data"].value == _FILE:
                self._start()
            self.controls["data"].value = _FILE

    def _start(self) -> None:
        self._questions.keep(0)
        self._load()

    def _load(self) -> None:
        name, self.counts, self.message = self.controls["data"].value, None, ""
        try:
            if name != _FILE:
                self.counts = datasets.load(name)
            elif self._source is None:
                self.message = "Upload a CSV, TSV, text or xlsx file of up to 10 MB."
            else:
                self.counts = read_counts(self._source, **self._given | self._questions.options)
        except BplabError as error:
            self.message = str(error)
            if isinstance(error, ReadError) and self._questions.ask(error):
                self.message = f"{error.cause} Choose in the last menu above."
            elif isinstance(error, ReadError) and error.remedies:
                self.message += " Pass it after the file's path, as in workbench(path, option=...)."
        if self.counts is not None:
            window, last = self.controls["window"], len(self.counts) - 1
            self._held = True
            window.max = last
            window.value = _SHIPPED.get(name, (0, min(last, _LONGEST - 1)))
            self._held = False
        self._fit()

    def _fit(self) -> None:
        if self._held:
            return
        self.analysis = self.bootstrap = self.forecast = None
        self.code, status, png = "", "", b""
        if self.counts is not None:
            first, last = self.controls["window"].value
            ends = list(map(_display.time, self.counts.index[[first, last]]))
            status = (
                f"The window is {self.counts.index.name} {ends[0]} to {ends[1]}: "
                f"{last - first + 1:,} counts."
            )
            self._compute((first, last))
            with suppress(BplabError):
                png = self._paint(first, last)
        self._image.value = png or _canvas(2).blank()
        self._status.value = (
            f'<div role="status" style="line-height:1.5">{escape(status)} '
            f"<b>{escape(self.message)}</b></div>"
        )
        self._report.value = self._html()

    def _compute(self, window: tuple[int, int]) -> None:
        data, model, steps = (self.controls[name].value for name in ("data", "model", "steps"))
        options = self._given | self._questions.options if data == _FILE else None
        name = self._name if data == _FILE else data
        recipe, self.message = Recipe(name, options, window, model, steps, self._seed), ""
        self.code = recipe.code
        if window[1] - window[0] >= _LONGEST:
            self.message = f"Choose a window of at most {_LONGEST:,} steps, or run the code below."
            return
        try:
            self.analysis = recipe.analysis(self.counts)
            if self.analysis.fit:
                self.forecast = recipe.ahead(self.analysis.fit)
                self.bootstrap = recipe.resampled(self.analysis)
        except BplabError as error:
            self.message = str(error)

    def _paint(self, first: int, last: int) -> bytes:
        fit = self.analysis.fit if self.analysis else None

        def draw(axes: list[Axes]) -> str:
            if fit:
                later = self.counts.iloc[last + 1 : last + 1 + self.controls["steps"].value]
                draw_fit(axes, fit, self.forecast, later if len(later) else None)
            else:
                draw_counts(axes[0], self.counts.iloc[first : last + 1], None)
            return ""

        return _canvas(2 if fit else 1, self.counts.index.dtype.kind == "M").paint(draw)[0]

    def _html(self) -> str:
        parts = [result._repr_html_() for result in (self.analysis, self.bootstrap) if result]
        attrs = {} if self.counts is None else self.counts.attrs
        about = attrs.get("steps") or [
            attrs[k] for k in ("title", "source", "caveats") if k in attrs
        ]
        if about:
            items = "".join(f"<li>{escape(line)}</li>" for line in about)
            parts.append(
                f"<details><summary>About these counts</summary><ul>{items}</ul></details>"
            )
        if self.code:
            style = "white-space:pre-wrap;line-height:1.35;font-family:monospace"
            parts.append(f'<b>The same in Python</b><pre style="{style}">{escape(self.code)}</pre>')
        return f'<div class="jp-RenderedHTMLCommon" style="line-height:1.5">{"".join(parts)}</div>'

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, metadata = self._bundle(bytes(self._image.value), WIDTH)
        return self.widget._repr_mimebundle_() | data, metadata


def workbench(
    path: str | os.PathLike[str] | None = None, *, seed: int = 0, **options: Any
) -> Workbench:
    """Upload a file or pick a data set; choose the column, window and model; see the analysis.

    Parameters
    ----------
    path : path, optional
        A file to open with. JupyterLab's connection drops an upload above 10 MB, so copy a larger
        file beside the notebook, and name it here.
    seed : int
        For the bootstrap and the forecast.
    **options
        Those of `bplab.read_counts`, for that file.
    """
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"path must name a file, and cannot be a {type(path).__name__}.")
    return Workbench(path, options, _inputs.integer(seed, "seed"))
