"""The one mechanism behind every explorer.

A frame is drawn inside the handler of the change that asks for it. That is what keeps stale frames
from queuing: while the kernel is busy, the browser holds back a slider's moves and then sends only
the latest.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from html import escape
from typing import Any, Protocol, TypeAlias

import ipywidgets
import numpy as np

from bplab import _inputs
from bplab.errors import BplabError
from bplab.plots._picture import PIXELS_PER_INCH, Captioned
from bplab.widgets._canvas import HEIGHT, WIDTH, Canvas
from bplab.widgets._controls import Choice, Slider

Draw: TypeAlias = Callable[..., str]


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
        "reset", and "new sample" if the explorer simulates.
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
    ) -> None:
        self.caption, self.readout = caption, ""
        self._draw, self._panels, self._declared = draw, panels, controls
        self._start = {name: c.value for name, c in controls.items()} | self._checked(start)
        self._seed, self._sample, self._held = seed, 0, False
        self.controls = {name: c._widget(self._start[name]) for name, c in controls.items()}
        for control in self.controls.values():
            control.observe(lambda _: self._redraw(), "value")
        self.buttons = {"reset": _button("Reset", "undo", self.reset)}
        if seed is not None:
            self.buttons = {
                "new sample": _button("New sample", "dice", self.new_sample)
            } | self.buttons
        width = f"{WIDTH * PIXELS_PER_INCH:.0f}px"
        self._image = ipywidgets.Image(
            format="png",
            width=WIDTH * PIXELS_PER_INCH,
            height=HEIGHT * PIXELS_PER_INCH,
        )
        self._text = ipywidgets.HTML(layout={"min_height": "3.2em"})
        self.widget = ipywidgets.VBox(
            [
                ipywidgets.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"}),
                ipywidgets.HBox(list(self.buttons.values())),
                self._image,
                self._text,
            ],
            layout={"max_width": width},
        )
        self._redraw()

    @property
    def png(self) -> bytes:
        """The current picture."""
        return bytes(self._image.value)

    @property
    def values(self) -> dict[str, Any]:
        """The current value of each control."""
        return {name: control.value for name, control in self.controls.items()}

    def set(self, **values: Any) -> None:
        """Move several controls, and redraw once."""
        checked = self._checked(values)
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
        self._sample = 0
        self.set(**self._start)

    def _checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        for name in values:
            _inputs.choice(name, "the name of a control", self._declared)
        return {name: self._declared[name]._check(name, value) for name, value in values.items()}

    def _redraw(self) -> None:
        if self._held:
            return
        values = self.values
        if self._seed is not None:
            values["rng"] = np.random.default_rng([self._seed, self._sample])
        canvas = _canvas(self._draw, self._panels)
        try:
            png, self.readout = canvas.paint(lambda axes: self._draw(axes, **values))
        except BplabError as error:
            png, self.readout = canvas.blank(), f"Nothing to draw at this setting. {error}"
        self._image.value = png
        self._text.value = (
            f'<div role="status" style="line-height:1.4">{escape(self.readout)}</div>'
        )

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, metadata = self._bundle(self.png, WIDTH)
        return self.widget._repr_mimebundle_() | data, metadata


def _button(label: str, icon: str, action: Callable[[], None]) -> ipywidgets.Button:
    button = ipywidgets.Button(description=label, icon=icon)
    button.on_click(lambda _: action())
    return button


class Factory(Protocol):
    """What `explorer` makes of a drawing function."""

    def __call__(self, *, seed: int = 0, **start: Any) -> Explorer: ...


def explorer(
    caption: str, *, panels: int = 2, random: bool = True, **controls: Slider | Choice
) -> Callable[[Draw], Factory]:
    """Turn a drawing function into an explorer.

    The function gets the list of axes, a keyword for each control and, if `random`, a generator
    `rng`. It draws with ordinary matplotlib calls, labels what belongs in the legend, and returns
    a sentence. A `BplabError` that it raises becomes that sentence. Frames are fastest when the
    axis limits stay put. The result takes a `seed`, and a starting value for any control.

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
            kept = _inputs.integer(seed, "seed") if random else None
            return Explorer(draw, controls, start, caption=caption, panels=panels, seed=kept)

        listed = "".join(f"\n- `{name}`: {control.label}" for name, control in controls.items())
        make.__doc__ = f"{draw.__doc__}\n\nKeywords set `seed` and the starting values:\n{listed}"
        make.__name__ = make.__qualname__ = draw.__name__
        make.__module__ = draw.__module__
        return make

    return decorate
