"""A figure that shows itself in a notebook, with a caption, and that pyplot does not keep alive."""

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from io import BytesIO
from typing import Any

from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from bplab._drawing.axes import DRAWING, LEGEND, CourseAxes

PIXELS_PER_INCH = 100  # on the page; a static picture is rendered at twice this
STYLED = {"axes_class": CourseAxes}


class Captioned:
    """Display as a picture with alternative text, followed by the same text as a caption.

    JupyterLab passes a PNG's alternative text on to the page only with the course's extension.
    """

    caption: str

    def _bundle(self, png: bytes, inches: float) -> tuple[dict[str, Any], dict[str, Any]]:
        metadata = {"alt": self.caption, "width": round(inches * PIXELS_PER_INCH)}
        return {"image/png": png, "text/plain": self.caption}, {"image/png": metadata}

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        raise NotImplementedError

    def _ipython_display_(self) -> None:
        data, metadata = self._repr_mimebundle_()
        display(data, metadata=metadata, raw=True)
        caption = f'<p style="max-width:900px;font-size:90%"><i>{escape(self.caption)}</i></p>'
        display({"text/html": caption, "text/plain": ""}, raw=True)


class Picture(Captioned, Figure):
    """A matplotlib figure with a `caption`. Use `savefig` and `axes` as with any other."""

    def png(self) -> bytes:
        """The picture as a notebook shows it."""
        full = BytesIO()
        with DRAWING:
            self.savefig(full, format="png", dpi=2 * PIXELS_PER_INCH)
            self._drop_pixels()
        small = BytesIO()
        # A palette makes the stored notebook a third of the size, and looks the same.
        Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(small, "png")
        return small.getvalue()

    def _drop_pixels(self) -> None:
        """A notebook keeps each cell's result, and so would keep the renderer's 5 MB or more."""
        if type(self.canvas) is FigureCanvasAgg:
            FigureCanvasAgg(self)
        for text in self.findobj(Text):
            vars(text)["_renderer"] = None  # as matplotlib does when it pickles a text

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return self._bundle(self.png(), self.get_figwidth())


@contextmanager
def panels(
    count: int, caption: str, *, width: float | None = None, height: float = 3.6
) -> Iterator[tuple[Picture, list[Axes]]]:
    """A picture and its row of axes, in the course's style. Legends are added on leaving."""
    with DRAWING:
        picture = Picture(
            (width or (7 if count == 1 else 9), height), layout="constrained", facecolor="white"
        )
        picture.caption = caption
        FigureCanvasAgg(picture)
        axes = list(picture.subplots(1, count, squeeze=False, subplot_kw=STYLED)[0])
        yield picture, axes
        for ax in axes:
            add_legend(ax, columns=4 if count == 1 else 2)


@contextmanager
def stack(count: int, caption: str) -> Iterator[tuple[Picture, list[Axes]]]:
    """A picture with axes one above the other, which share their times and one legend."""
    with DRAWING:
        picture = Picture((9, 1.0 + 1.5 * count), layout="constrained", facecolor="white")
        picture.caption = caption
        FigureCanvasAgg(picture)
        axes = list(picture.subplots(count, 1, sharex=True, squeeze=False, subplot_kw=STYLED)[:, 0])
        yield picture, axes
        marks = {
            label: mark
            for ax in axes
            for mark, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        picture.legend(marks.values(), marks, loc="outside lower center", ncols=5, **LEGEND)
        picture.align_ylabels()


def add_legend(ax: Axes, columns: int) -> None:
    """List the labelled artists below the axes, where the legend can hide nothing."""
    if ax.get_legend_handles_labels()[0]:
        legend = ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=3.8 if ax.axison else 0.2,
            ncols=columns,
            columnspacing=1.2,
            handlelength=1.6,
            labelspacing=0.3,
            **LEGEND,
        )
        for handle in legend.legend_handles:
            if handle is not None and handle.get_alpha() is not None:
                handle.set_alpha(max(handle.get_alpha() or 0, 0.6))
