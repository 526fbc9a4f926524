"""The one mechanism behind every explorer.

A frame is drawn inside the handler of the change that asks for it. That is what keeps stale frames
from queuing: while the kernel is busy, the browser holds back a slider's moves and then sends only
the latest.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from html import escape
from typing import Any, Protocol, TypeAlias

import ipywidgets
import numpy as np
import traitlets
from matplotlib.axes import Axes

from bplab._core import inputs
from bplab._drawing.axes import DRAWING
from bplab._drawing.picture import PIXELS_PER_INCH, Captioned
from bplab.errors import BplabError
from bplab.widgets._machinery.canvas import WIDTH, Canvas
from bplab.widgets._machinery.controls import Choice, Slider, Try
from bplab.widgets._machinery.memory import Outline, Tally, draw_ghosts, outlines
from bplab.widgets._machinery.versions import embolden, view

Draw: TypeAlias = Callable[..., str | Tally]


@lru_cache(maxsize=8)
def _canvas(draw: Draw, panels: int) -> Canvas:
    # ipywidgets keeps every widget alive, so an explorer that owned its figure would leak one each
    # time that its cell ran. All explorers of a kind share a canvas instead.
    return Canvas(panels)


class Explorer(Captioned):
    """A picture with controls and a line of text. Make one with the decorator `explorer`.

    With a kernel it shows as live widgets, and anywhere else as its picture.

    Attributes
    ----------
    controls : dict of str to ipywidgets.ValueWidget
        The sliders and menus, by argument name.
    buttons : dict of str to ipywidgets.Button
        One for each setting to try, by its label; "reset"; "new sample" if the explorer simulates;
        and "ten more" if it keeps a tally.
    readout : str
        The text under the picture.
    widget : ipywidgets.VBox
        The whole.
    """

    def __init__(
        self,
        draw: Draw,
        controls: Mapping[str, Slider | Choice],
        start: Mapping[str, Any],
        *,
        caption: str,
        panels: int,
        seed: int | None,
        tries: Sequence[Try] = (),
    ) -> None:
        self.caption, self.readout = caption, ""
        self._draw, self._panels, self._declared = draw, panels, controls
        self._start = {name: c.value for name, c in controls.items()} | self._checked(start)
        self._seed, self._sample, self._held = seed, 0, False
        self._moving = ""  # the slider that moved last
        self._outlines: list[Outline] = []
        self._ghosts: list[Outline] = []
        self._tally: dict[int, Tally] = {}  # by sample
        self._drawn: dict[str, Any] = {}  # the values of the picture that is showing
        self.controls = {name: c._widget(self._start[name]) for name, c in controls.items()}
        for name, control in self.controls.items():
            control.observe(lambda _, name=name: self._moved(name), "value")
        self._image = picture(caption)
        self._text = ipywidgets.HTML(layout={"min_height": "3em"})
        self._redraw()
        self.buttons = {}
        for each in tries:
            go = partial(self.set, **self._start | self._checked(each.values))
            self.buttons[each.label] = _button(each.label, "", go, bold=True)
        if seed is not None:
            self.buttons["new sample"] = _button("New sample", "dice", self.new_sample)
        if self._tally:
            self.buttons["ten more"] = _button("Ten more", "", self._ten_more)
        self.buttons["reset"] = _button("Reset", "undo", self.reset)
        lead = (
            [ipywidgets.Label("Try:", layout={"flex": "none", "margin": "2px 6px 2px 0"})]
            if tries
            else []
        )
        rows = [*lead, *self.buttons.values()], list(self.controls.values())
        self.widget = ipywidgets.VBox(
            [
                *(ipywidgets.Box(row, layout={"flex_flow": "row wrap"}) for row in rows),
                self._image,
                self._text,
            ],
            layout={"max_width": f"{WIDTH * PIXELS_PER_INCH:.0f}px"},
        )

    @property
    def png(self) -> bytes:
        """The current picture."""
        return bytes(self._image.value)

    @property
    def values(self) -> dict[str, Any]:
        """The current value of each control."""
        # A browser's slider adds up its steps, and sends back 0.9 as 0.9000000000000001.
        values = {name: control.value for name, control in self.controls.items()}
        return {name: round(v, 12) if isinstance(v, float) else v for name, v in values.items()}

    def set(self, **values: Any) -> None:
        """Move several controls, and redraw once."""
        checked = self._checked(values)
        if self.values | checked != self.values:
            self._ghosts, self._moving, self._tally = self._outlines, "", {}
        self._held = True
        try:
            for name, value in checked.items():
                self.controls[name].value = value
        finally:
            self._held = False
        self._redraw()

    def new_sample(self) -> None:
        """Draw with other random numbers. Moving a control keeps the same ones."""
        self._sample += 1
        self._redraw()

    def reset(self) -> None:
        """Return to the starting values and the first sample."""
        self._sample, self._moving, self._tally = 0, "", {}
        self._ghosts = self._outlines = []
        self.set(**self._start)

    def _checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        for name in values:
            inputs.choice(name, "the name of a control", self._declared)
        return {name: self._declared[name]._check(name, value) for name, value in values.items()}

    def _ten_more(self) -> None:
        for _ in range(10):
            self.new_sample()

    def _moved(self, name: str) -> None:
        if self._held or self.values == self._drawn:
            return
        with DRAWING:
            # The ghost is where a slider was picked up, and not its value a moment ago.
            if name != self._moving or isinstance(self._declared[name], Choice):
                self._ghosts = self._outlines
            self._moving, self._tally = name, {}
            self._redraw()

    def _frame(self, axes: list[Axes]) -> str:
        values = self.values
        if self._seed is not None:
            values["rng"] = np.random.default_rng([self._seed, self._sample])
        said = self._draw(axes, **values)
        self._outlines = outlines(axes)
        draw_ghosts(axes, self._ghosts, self._outlines)
        if not isinstance(said, Tally):
            return said
        self._tally[self._sample] = said
        hits, trials = np.sum([(each.hits, each.trials) for each in self._tally.values()], axis=0)
        share = f" ({100 * hits / trials:.0f} %)" if trials > 1 else ""
        return f"{said.sentence} So far at this setting, {hits:,} of {trials:,} {said.what}{share}."

    def _redraw(self) -> None:
        with DRAWING:
            canvas, self._drawn = _canvas(self._draw, self._panels), self.values
            try:
                png, self.readout = canvas.paint(self._frame)
            except BplabError as error:
                png, self.readout = canvas.blank(), f"Nothing to draw at this setting. {error}"
            self._image.value = png
            self._text.value = (
                f'<div role="status" style="line-height:1.4">{escape(self.readout)}</div>'
            )

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, metadata = self._bundle(self.png, WIDTH)
        return view(self.widget) | data, metadata


class _Image(ipywidgets.Image):  # type: ignore[misc]
    description = traitlets.Unicode("").tag(sync=True)  # the browser needs one to show a tooltip
    tooltip = traitlets.Unicode(None, allow_none=True).tag(sync=True)  # ipywidgets 7 has none


def picture(alternative: str) -> ipywidgets.Image:
    """An image as wide as its place. The extension makes its tooltip the alternative text."""
    layout = {"width": "100%", "height": "auto", "margin": "0"}
    return _Image(format="png", tooltip=alternative, layout=layout).add_class("bplab-picture")


def _button(
    label: str, icon: str, action: Callable[[], None], bold: bool = False
) -> ipywidgets.Button:
    button = ipywidgets.Button(description=label, icon=icon, layout={"width": "auto"})
    if bold:
        embolden(button)
    button.on_click(lambda _: action())
    return button


class Factory(Protocol):
    """What `explorer` makes of a drawing function."""

    def __call__(self, *, seed: int = 0, **start: Any) -> Explorer: ...


def explorer(
    caption: str, *tries: Try, panels: int = 2, random: bool = True, **controls: Slider | Choice
) -> Callable[[Draw], Factory]:
    """Turn a drawing function into an explorer.

    The function gets the list of axes, a keyword for each control and, if `random`, a generator
    `rng`. It draws with ordinary matplotlib calls, labels what belongs in the legend, and returns
    a sentence. A `BplabError` that it raises becomes that sentence. Frames are fastest when the
    axis limits stay put. The result takes a `seed`, and a starting value for any control.

    Each `Try` is a button for a setting. Where the lesson is a comparison, give the marks to
    compare `gid=GHOST`. Where it is a frequency, return a `Tally`.

    Examples
    --------
    >>> @explorer("A random walk.", panels=1, drift=Slider("drift", -1, 1, 0.1, 0))
    ... def walk(axes, rng, drift):
    ...     path = rng.normal(drift, 1, 100).cumsum()
    ...     axes[0].plot(path)
    ...     axes[0].set(xlim=(0, 100), ylim=(-120, 120), xlabel="step", ylabel="position")
    ...     return f"The drift is {drift}."
    >>> walk(drift=0.5).readout
    'The drift is 0.5.'
    """

    def decorate(draw: Draw) -> Factory:
        def make(*, seed: int = 0, **start: Any) -> Explorer:
            kept = inputs.integer(seed, "seed") if random else None
            return Explorer(
                draw, controls, start, caption=caption, panels=panels, seed=kept, tries=tries
            )

        listed = "".join(f"\n- `{name}`: {control.label}" for name, control in controls.items())
        make.__doc__ = f"{draw.__doc__}\n\nKeywords set `seed` and the starting values:\n{listed}"
        make.__name__ = make.__qualname__ = draw.__name__
        make.__module__ = draw.__module__
        return make

    return decorate
