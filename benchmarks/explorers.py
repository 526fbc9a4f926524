"""Each explorer, from a slider's event to a PNG, against a figure that is drawn anew.

As a script it lists them one by one.
"""

import inspect
from collections.abc import Iterator
from io import BytesIO
from itertools import cycle
from statistics import median
from typing import Any

import numpy as np
from timing import Result, faster, seconds

from bplab import widgets
from bplab._drawing.picture import panels
from bplab.widgets._machinery.canvas import HEIGHT, WIDTH

_LIMIT = 0.11  # seconds: "about 100 ms"


def measure(name: str) -> list[float]:
    """Drag the first slider to and fro, a step at a time, around its starting value."""
    explorer = getattr(widgets, name)()
    slider = next(control for control in explorer.controls.values() if hasattr(control, "step"))
    step = slider.step * (1 if slider.value + 2 * slider.step <= slider.max else -1)
    moves = cycle(slider.value + k * step for k in (1, 2, 1, 0))

    def move() -> None:
        slider.value = next(moves)

    def anew() -> None:
        # What a notebook's inline backend does with a figure made inside `interact`.
        values: dict[str, Any] = explorer.values
        if "new sample" in explorer.buttons:
            values["rng"] = np.random.default_rng(0)
        with panels(explorer._panels, "", width=WIDTH, height=HEIGHT) as (figure, axes):
            explorer._draw(axes, **values)
        figure.savefig(BytesIO(), format="png", dpi=120, bbox_inches="tight")

    return seconds(move, anew, rounds=9, summary=median)


def _times() -> dict[str, list[float]]:
    names = [name for name in widgets.__all__ if inspect.isfunction(getattr(widgets, name))]
    return {name: measure(name) for name in names if name not in ("explorer", "workbench")}


def _row(work: str, ours: float, theirs: float) -> Result:
    result = faster(work, "a new figure", ours, theirs, 5)
    return result._replace(goal="≥ 5; about 100 ms", met=result.met and ours <= _LIMIT)


def explorers() -> Iterator[Result]:
    """The range of their times."""
    times = _times()
    names = sorted(times, key=lambda name: times[name][0])
    met = sum(_row(name, *times[name]).met for name in names)
    yield _row(f"The fastest of {len(names)} explorers", *times[names[0]])
    yield _row(f"the median ({met} meet the goal)", *times[names[len(names) // 2]])
    yield _row(f"the slowest, `{names[-1]}`", *times[names[-1]])


if __name__ == "__main__":
    for name, pair in _times().items():
        print(*_row(name, *pair), sep=" | ")
