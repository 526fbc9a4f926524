"""The figures of chapter 3."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._drawing import marks
from bplab._drawing.picture import Drawn, GivenAxes, panels
from bplab.errors import InputError
from bplab.plots._diagrams import arrow, blank, box
from bplab.plots.style import ESTIMATE, OBSERVED, THEORY, TYPES


def counts_by_type(table: pd.DataFrame, *, caption: str, ax: GivenAxes = None) -> Drawn:
    """Bars side by side, for a table with a row for each time and a column for each type."""
    inputs.counts(table, "table")
    if not isinstance(table, pd.DataFrame) or not 1 <= table.shape[1] <= len(TYPES):
        raise InputError(f"table must be a DataFrame with one to {len(TYPES)} columns.")
    with panels(1, caption, height=3.3, ax=ax) as (picture, (ax,)):
        x, width = marks.time_axis(ax, table.index), 0.8 / table.shape[1]
        colours = TYPES[::2] if table.shape[1] == 2 else TYPES  # as far apart as they can be
        for k, (name, column) in enumerate(table.items()):
            centres = x - 0.4 + (k + 0.5) * width
            marks.bars(ax, centres, column, width=0.92 * width, color=colours[k], label=str(name))
        ax.set_ylabel("cases")
    return picture


def type_diagram(mean_matrix: ArrayLike, *, ax: GivenAxes = None) -> Drawn:
    """One generation of a process with two types."""
    matrix = inputs.numbers(mean_matrix, "mean_matrix")
    if matrix.shape != (2, 2):
        raise InputError(f"mean_matrix must be for two types, not of shape {matrix.shape}.")
    caption = (
        "One generation with two types. Each arrow is an entry of the mean matrix: its row is the "
        "parent's type, and its column the child's."
    )
    with panels(1, caption, height=2.3, ax=ax) as (picture, (ax,)):
        blank(ax, 10, 3)
        parents = [box(ax, 1.5, 2.5 - 2 * i, f"parent of type {i}", OBSERVED) for i in range(2)]
        children = [box(ax, 8.5, 2.5 - 2 * j, f"children of type {j}", OBSERVED) for j in range(2)]
        shifts = {(0, 0): (0, 0.2), (0, 1): (-2.1, 0.25), (1, 0): (-2.1, -0.25), (1, 1): (0, -0.22)}
        for (i, j), shift in shifts.items():
            arrow(ax, parents[i], children[j], f"$m_{{{i}{j}}}$ = {matrix[i, j]:g}", shift=shift)
    return picture


def envelope(errors: ArrayLike, *, ax: GivenAxes = None) -> Drawn:
    """Standardised errors for N = 1, 2, ..., a row for each path, inside ±√(2 log N)."""
    paths = np.atleast_2d(inputs.floats(errors, "errors"))
    if paths.ndim != 2 or paths.shape[1] < 2:
        raise InputError("errors must have a row for each path, of at least two generations.")
    n = np.arange(1, paths.shape[1] + 1)
    caption = (
        f"The standardised errors of {len(paths)} simulated paths. Each keeps leaving the fixed "
        "band of ±1.96, but ever more rarely crosses the slowly widening envelope."
    )
    with panels(1, caption, width=9, ax=ax) as (picture, (ax,)):
        marks.lines(ax, n, paths, color=ESTIMATE, linewidth=0.8, alpha=0.6, label="paths")
        bound = np.sqrt(2 * np.log(n))
        marks.lines(ax, n, [bound, -bound], color=THEORY, label="±√(2 log N)")
        marks.level(ax, 1.96, "±1.96")
        marks.level(ax, -1.96)
        ax.set(xlabel="generations, N", ylabel="standardised error", xlim=(1, n[-1]), ylim=(-4, 4))
    return picture
