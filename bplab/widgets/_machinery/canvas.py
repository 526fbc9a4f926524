"""One persistent figure that turns a drawing function into PNG frames, quickly.

Nearly all the time of a matplotlib figure goes on ticks, text and layout. So the layout is fixed,
the empty axes are rendered once and kept, and a frame paints only its own marks over them. The
axes are rendered again only when a limit, a label or the legend changes.
"""

import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from bplab._drawing.axes import DRAWING
from bplab._drawing.picture import STYLED, add_legend

WIDTH, HEIGHT = 9.0, 3.5  # inches: with its question and controls, it must fit a laptop's screen
_DPI = 120


class Canvas:
    """A row of panels that can be painted again and again."""

    def __init__(self, panels: int) -> None:
        with DRAWING:
            self.figure = Figure((WIDTH, HEIGHT), dpi=_DPI, facecolor="white")
            self.figure.set_layout_engine("none")
            margins = {"left": 0.085, "right": 0.98, "bottom": 0.28, "top": 0.92}
            grid = margins | {"wspace": 0.12 * panels}
            rows = self.figure.subplots(
                1, panels, squeeze=False, gridspec_kw=grid, subplot_kw=STYLED
            )
            self.axes = list(rows[0])
        self._agg = FigureCanvasAgg(self.figure)
        self._background: Any = None
        self._rendered_state: list[Any] = []

    def paint(self, draw: Callable[[list[Axes]], str]) -> tuple[bytes, str]:
        """Remove the last frame's marks and call `draw`. Returns the PNG and what `draw` said."""
        with DRAWING:
            for ax in self.axes:
                _wipe(ax)
            readout = draw(self.axes)
            marks = [(ax, mark) for ax in self.axes for mark in _marks(ax)]
            state = [_axes_state(ax) for ax in self.axes]
            if state == self._rendered_state:
                self._agg.restore_region(self._background)
            else:
                self._render_axes([mark for _, mark in marks])
                self._rendered_state = state
            for ax, mark in marks:
                ax.draw_artist(mark)
            return _encode(Image.fromarray(np.asarray(self._agg.buffer_rgba()))), readout

    def blank(self) -> bytes:
        """An empty frame of the usual size, so that the page does not jump."""
        return _encode(Image.new("RGB", self._agg.get_width_height(), "white"))

    def _render_axes(self, marks: list[Artist]) -> None:
        for ax in self.axes:
            if (legend := ax.get_legend()) is not None:
                legend.remove()
            add_legend(ax, columns={1: 4, 2: 2}.get(len(self.axes), 1))
        for mark in marks:
            mark.set_visible(False)
        self._agg.draw()
        self._background = self._agg.copy_from_bbox(self.figure.bbox)
        for mark in marks:
            mark.set_visible(True)


def _marks(ax: Axes) -> list[Artist]:
    found: list[Artist] = [*ax.images, *ax.collections, *ax.patches, *ax.lines, *ax.texts]
    return sorted(found, key=lambda mark: mark.get_zorder())


def _wipe(ax: Axes) -> None:
    for mark in _marks(ax):
        mark.remove()
    ax.containers.clear()
    ax.relim()
    ax.set_autoscale_on(True)
    ax.set_prop_cycle(None)


def _axes_state(ax: Axes) -> list[Any]:
    """All that the empty axes and their legend depend on."""
    found: list[Any] = [ax.get_title("left"), ax.get_legend_handles_labels()[1], ax.axison]
    for axis, limits in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        ticks = list(axis.get_majorticklocs())
        labels = axis.get_major_formatter().format_ticks(ticks)
        found += [limits, axis.get_scale(), axis.get_label_text(), ticks, labels]
    return found


def _encode(image: Image.Image) -> bytes:
    """A PNG with no row filters.

    Pillow cannot be told to skip them. On the chapters' frames its fastest setting takes a median
    of 11 ms against 5 ms here, for a file of the same size, and a slider pays that at every move.
    """
    pixels = np.asarray(image.convert("RGB")).reshape(image.height, -1)
    rows = np.pad(pixels, ((0, 0), (1, 0)))  # a row's first byte names its filter
    chunks = (
        b"IHDR" + struct.pack(">2I5B", *image.size, 8, 2, 0, 0, 0),  # 8 bits each of R, G and B
        b"IDAT" + zlib.compress(rows.tobytes(), 1),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
