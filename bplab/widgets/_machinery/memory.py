"""What an explorer remembers between frames: the last setting's marks, and a tally of samples."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

GHOST = "ghost"
"""Give a line or polygon `gid=GHOST`, and its outline stays in the picture at the next setting."""
GHOST_LABEL = "last setting"
_LOOK: dict[str, Any] = {"color": "#6B6B6B", "linewidth": 1.2, "alpha": 0.7, "zorder": 1.9}
_LOOK |= {"mfc": "none", "scalex": False, "scaley": False}


class Tally(NamedTuple):
    """What a drawing function returns, in place of a sentence, if its lesson is a frequency.

    The explorer adds up `hits` and `trials` over the samples at one setting, and ends `sentence`
    with "So far at this setting, 3 of 7 `what`."
    """

    sentence: str
    what: str
    hits: int
    trials: int = 1


class Outline(NamedTuple):
    """A mark that was drawn with `gid=GHOST`."""

    panel: int
    points: Any
    joined: bool


def outlines(axes: list[Axes]) -> list[Outline]:
    """Those of the frame that has just been drawn."""
    found = []
    for panel, ax in enumerate(axes):
        for mark in (*ax.lines, *ax.patches):
            if mark.get_gid() == GHOST and isinstance(mark, Line2D):
                found.append(Outline(panel, mark.get_xydata(), mark.get_linestyle() != "None"))
            elif mark.get_gid() == GHOST and isinstance(mark, Polygon):
                tops = mark.get_xy()[:-1].reshape(-1, 4, 2)[:, 1:3]  # of bars, as `bars` draws them
                found.append(Outline(panel, tops.reshape(-1, 2), True))
    return found


def draw_ghosts(axes: list[Axes], ghosts: list[Outline], now: list[Outline]) -> None:
    """Draw the ghosts. The legend names them from the start, so that the axes need no redraw."""
    for panel, joined in {outline.panel: outline.joined for outline in now}.items():
        axes[panel].plot([], [], ":" if joined else "o", label=GHOST_LABEL, **_LOOK)
    for panel, points, joined in ghosts:
        form = ":" if joined else "o"
        axes[panel].plot(*np.transpose(points), form, **_LOOK)
