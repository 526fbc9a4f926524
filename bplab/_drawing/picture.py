"""A figure that shows itself in a notebook, with a caption, and that pyplot does not keep alive."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from io import BytesIO
from typing import Any, TypeAlias

import numpy as np
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from bplab._drawing.axes import DRAWING, LEGEND, CourseAxes
from bplab.errors import InputError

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
        file = BytesIO()
        # A palette makes the stored notebook a third of the size, and looks the same.
        self._pixels().quantize(256, Image.Quantize.MAXCOVERAGE).save(file, "png")
        return file.getvalue()

    def _pixels(self) -> Image.Image:
        """Drawn once, where `savefig` would lay the figure out in a pass of its own."""
        with DRAWING:
            canvas, dpi = self.canvas, self.dpi
            agg = FigureCanvasAgg(self)
            try:
                self.set_dpi(2 * PIXELS_PER_INCH)
                agg.draw()
                return Image.fromarray(np.asarray(agg.buffer_rgba())).convert("RGB")
            finally:
                self.set_dpi(dpi)
                # A notebook keeps each cell's result, and so would keep the renderer's 5 MB.
                self.set_canvas(canvas)
                for text in self.findobj(Text):
                    vars(text)["_renderer"] = None  # as matplotlib does when it pickles a text

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return self._bundle(self.png(), self.get_figwidth())


GivenAxes: TypeAlias = Axes | Sequence[Axes] | np.ndarray[Any, Any] | None
Drawn: TypeAlias = Picture | Any  # a `Picture`, or the figure of the axes that a caller gave


@contextmanager
def panels(
    count: int,
    caption: str,
    *,
    width: float | None = None,
    height: float = 3.6,
    ax: GivenAxes = None,
) -> Iterator[tuple[Drawn, list[Axes]]]:
    """A picture and its row of axes, in the course's style. Legends are added on leaving.

    If a caller gives `ax`, they are those axes and their figure.
    """
    with DRAWING:
        if ax is not None:
            yield from _borrowed(_checked(ax, count))
            return
        picture = _picture(width or (7 if count == 1 else 9), height, caption)
        axes = list(picture.subplots(1, count, squeeze=False, subplot_kw=STYLED)[0])
        yield picture, axes
        for each in axes:
            add_legend(each, columns=4 if count == 1 else 2)


@contextmanager
def stack(count: int, caption: str, *, ax: GivenAxes = None) -> Iterator[tuple[Drawn, list[Axes]]]:
    """As `panels`, with axes one above the other, which share their times and one legend."""
    with DRAWING:
        if ax is not None:
            share(axes := _checked(ax, count), "x")
            yield from _borrowed(axes)
            return
        picture = _picture(9, 1.0 + 1.5 * count, caption)
        axes = list(picture.subplots(count, 1, sharex=True, squeeze=False, subplot_kw=STYLED)[:, 0])
        yield picture, axes
        marks = {
            label: mark
            for each in axes
            for mark, label in zip(*each.get_legend_handles_labels(), strict=True)
        }
        columns = 5 if len(marks) <= 15 else 4  # among more, every column has a long label
        picture.legend(marks.values(), marks, loc="outside lower center", ncols=columns, **LEGEND)
        picture.align_ylabels()


def share(axes: Sequence[Axes], which: str) -> None:
    """Give the axes one scale for "x" or for "y". A caller's may have one already."""
    for ax in axes[1:]:
        if not getattr(ax, f"get_shared_{which}_axes")().joined(ax, axes[0]):
            try:
                getattr(ax, f"share{which}")(axes[0])
            except ValueError:
                raise InputError(
                    f"ax must hold axes that can share their {which} axis, but one shares it with "
                    "other axes already."
                ) from None


def _picture(width: float, height: float, caption: str) -> Picture:
    picture = Picture((width, height), layout="constrained", facecolor="white")
    picture.caption = caption
    FigureCanvasAgg(picture)
    return picture


def _checked(ax: GivenAxes, count: int) -> list[Axes]:
    """A caller's axes, one for each panel. A grid is read by rows."""
    axes = list(np.asarray(ax, dtype=object).flat)
    wanted = "one Axes" if count == 1 else f"a sequence of {count} Axes, one for each panel"
    for each in axes:
        if not isinstance(each, Axes):
            raise InputError(f"ax must be {wanted}, not of class {type(each).__name__}.")
    if len(axes) != count:
        raise InputError(f"ax must be {wanted}, but it holds {len(axes)}.")
    if len(set(axes)) < count:
        raise InputError(f"ax must be {wanted}, but it holds the same one twice.")
    return axes


def _borrowed(axes: list[Axes]) -> Iterator[tuple[Drawn, list[Axes]]]:
    """The rest of the figure is the caller's, so each legend stays within its axes."""
    yield axes[0].figure.figure, axes  # the whole figure, if the axes are in a subfigure
    for ax in axes:
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize=LEGEND["fontsize"])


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
