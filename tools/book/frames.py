"""Drive an explorer over a grid of settings, and keep what it shows.

Every combination of the controls' stops has a frame, so the controls move independently. The grid
starts from the settings of the buttons, and grows by one stop at a time while there is room.
"""

import json
from base64 import b64encode
from io import BytesIO
from itertools import product
from typing import Any
from unittest import mock

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from bplab.widgets import Choice, Explorer, Slider
from bplab.widgets._machinery.memory import GHOST_LABEL
from tools.book.grid import next_stop, shown

FRAMES, BYTES = 160, 3_000_000  # of one explorer
SAMPLES, TALLIED = 4, 11  # at the setting of a button; a tally needs "Ten more"
_MOST_STOPS = 21
_ACTIONS = ("new sample", "ten more", "reset")

Setting = tuple[Any, ...]  # a value for each control


class _Camera:
    """Takes an explorer's frames so that none depends on the one before it.

    A stored frame has no last setting, so its ghost is that of the starting one, and says so.
    """

    def __init__(self, explorer: Explorer) -> None:
        self.explorer, self.start = explorer, tuple(explorer.values.values())
        self.frames: dict[Setting, list[tuple[str, str]]] = {}  # picture and sentence, by sample
        self.ink: dict[Setting, Any] = {}  # which columns of pixels are not blank
        self._ghosts, draw = explorer._outlines, explorer._frame

        def relabelled(axes: list[Axes]) -> str:
            said = draw(axes)
            for line in (line for ax in axes for line in ax.lines):
                if line.get_label() == GHOST_LABEL:
                    line.set_label("starting setting")
            return said

        explorer._frame = relabelled  # type: ignore[method-assign]

    def take(self, setting: Setting, samples: int = 1) -> None:
        explorer = self.explorer
        if setting in self.frames:
            return
        if setting == self.start:
            explorer.reset()
        else:
            explorer._sample, explorer._tally = 0, {}
            explorer._ghosts = explorer._outlines = self._ghosts
            explorer.set(**dict(zip(explorer.controls, setting, strict=True)))
        self._keep(setting)
        for _ in range(samples - 1):
            explorer.new_sample()
            self._keep(setting)

    def _keep(self, setting: Setting) -> None:
        image = Image.open(BytesIO(self.explorer.png))
        ink = (np.asarray(image.convert("L")) < 250).any(axis=0)
        self.ink[setting] = self.ink.get(setting, False) | ink
        frame = b64encode(_webp(image)).decode(), self.explorer.readout
        self.frames.setdefault(setting, []).append(frame)

    def cost(self, settings: list[Setting]) -> tuple[int, float]:
        """The number of frames and of bytes, with a guess for the settings not yet taken."""
        sizes = [len(json.dumps(frame)) for s in settings for frame in self.frames.get(s, [])]
        count = len(sizes) + sum(setting not in self.frames for setting in settings)
        return count, count * float(np.mean(sizes)) + len(json.dumps(settings, indent=0))


def _webp(image: Image.Image) -> bytes:
    """With a palette and no other loss: smaller than lossy WebP for line drawings, and sharper."""
    small = image.quantize(64, Image.Quantize.FASTOCTREE)
    palette = np.reshape(small.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 250] = 255  # averaging has greyed the white
    small.putpalette(palette.ravel().tolist())
    small.save(file := BytesIO(), "webp", lossless=True, method=1, quality=20)
    return file.getvalue()


def _tries(explorer: Explorer) -> dict[str, Setting]:
    """The setting of each button. Nothing is drawn, since the camera will take them."""
    found = {}
    with mock.patch.object(explorer, "_redraw"):
        for label, button in explorer.buttons.items():
            if label not in _ACTIONS:
                button.click()
                found[label] = tuple(explorer.values.values())
    explorer.reset()
    return found


def _grow(camera: _Camera, sliders: dict[int, Slider], stops: list[list[Any]], most: int) -> None:
    """Give a stop to the slider that has fewest, and draw, until no more will fit."""

    def fits(grid: list[list[Any]]) -> bool:
        count, size = camera.cost(list(product(*grid)))
        return count <= most and size <= BYTES

    growing = dict(sliders)
    while growing:
        place = min(growing, key=lambda place: len(stops[place]))
        stop = next_stop(sliders[place], stops[place])
        wider: list[list[Any]] = [
            [*each, stop] if k == place else each for k, each in enumerate(stops)
        ]
        if stop is not None and len(stops[place]) < _MOST_STOPS and fits(wider):
            for setting in product(*wider):
                camera.take(setting)
            if fits(wider):
                stops[place] = sorted(wider[place])
                continue
        del growing[place]


def _cuts(ink: Any, panels: int) -> list[int]:
    """The blank columns at which a phone can cut the panels apart: all of them, or none."""
    blank, width = np.flatnonzero(~ink), len(ink) / panels
    cuts = [int(blank[np.abs(blank - k * width).argmin()]) for k in range(1, panels) if blank.size]
    return cuts if all(abs(cut - k * width) < width / 5 for k, cut in enumerate(cuts, 1)) else []


def record(explorer: Explorer, most: int = FRAMES) -> dict[str, Any]:
    """An explorer's "panel" of controls and its "frames", as explorer.js reads them.

    There are at most `most` frames, unless the least grid needs more. That has the setting of each
    button, each option of a menu, and two stops on each slider. Frames are filed under the values
    that the page prints beside the controls.
    """
    declared = list(explorer._declared.values())
    sliders = {k: each for k, each in enumerate(declared) if isinstance(each, Slider)}
    tries, camera = _tries(explorer), _Camera(explorer)
    chosen = [camera.start, *tries.values()]
    stops: list[list[Any]] = [
        list(each.options) if isinstance(each, Choice) else sorted({s[k] for s in chosen})
        for k, each in enumerate(declared)
    ]
    for k, slider in sliders.items():
        if len(stops[k]) == 1 and (stop := next_stop(slider, stops[k])) is not None:
            stops[k] = sorted([*stops[k], stop])
    actions = [name for name in _ACTIONS if name in explorer.buttons]
    samples = TALLIED if "ten more" in actions else SAMPLES if "new sample" in actions else 1
    for setting in chosen:
        camera.take(setting, samples)
    for setting in product(*stops):
        camera.take(setting)
    _grow(camera, sliders, stops, most)

    def text(k: int, value: Any) -> str:
        return shown(sliders[k], value) if k in sliders else value

    def texts(setting: Setting) -> list[str]:
        return [text(k, value) for k, value in enumerate(setting)]

    grid = list(product(*stops))
    panel = {
        "caption": explorer.caption,
        "controls": [
            {"label": each.label, "slider": k in sliders, "stops": [text(k, v) for v in stops[k]]}
            for k, each in enumerate(declared)
        ],
        "start": texts(camera.start),
        "tries": [(label, texts(setting)) for label, setting in tries.items()],
        "actions": actions,
        "size": Image.open(BytesIO(explorer.png)).size,
        "cuts": _cuts(np.any([camera.ink[s] for s in grid], axis=0), explorer._panels),
    }
    return {"panel": panel, "frames": {"|".join(texts(s)): camera.frames[s] for s in grid}}
