"""Boxes and arrows for the diagrams of the models."""

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.text import Text


def blank(ax: Axes, width: float, height: float) -> None:
    """Turn axes into a bare drawing area of this size."""
    ax.set(xlim=(0, width), ylim=(0, height))
    ax.set_axis_off()


def box(ax: Axes, x: float, y: float, text: str, colour: str) -> Text:
    """A rounded box around a label, tinted in the colour of what it stands for."""
    frame = {"boxstyle": "round,pad=0.5", "fc": to_rgba(colour, 0.15), "ec": colour, "lw": 1.5}
    return ax.text(x, y, text, ha="center", va="center", bbox=frame)


def arrow(
    ax: Axes,
    start: Text,
    end: Text,
    label: str = "",
    *,
    shift: tuple[float, float] = (0, 0),
    bend: float = 0,
) -> None:
    """An arrow between two boxes, with its label moved by `shift` from the midpoint."""
    (x0, y0), (x1, y1) = start.get_position(), end.get_position()
    style = {
        "arrowstyle": "-|>",
        "color": "#333333",
        "patchA": start.get_bbox_patch(),
        "patchB": end.get_bbox_patch(),
        "connectionstyle": f"arc3,rad={bend}",
    }
    ax.annotate("", (x1, y1), (x0, y0), arrowprops=style, zorder=4)
    ax.text((x0 + x1) / 2 + shift[0], (y0 + y1) / 2 + shift[1], label, ha="center", va="center")
