"""`nowcast`: a triangle in, draws of the eventual counts out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.delays import by_delay
from bplab._core.notes import Doubt, NotConverged, Note, Premise, applying, found
from bplab._core.triangle import DelaysUnseen, Triangle
from bplab._core.types import Seed
from bplab._latent.posterior import one_thread
from bplab._latent.reports import Shares
from bplab.estimators import chain_ladder
from bplab.nowcasting._fit import TriangleFit, first_row
from bplab.nowcasting._result import Nowcast


@dataclass(frozen=True)
class LongestDelay(Premise):
    """A triangle says nothing of the cases beyond its last column."""

    longest: str
    text = (
        "The eventual count is that of the cases reported within {longest}. The bands allow for "
        "changes in reporting like the recent ones, but cannot foresee a holiday or a new rule."
    )


class MostlyToCome(Doubt):
    """Early in an outbreak, a triangle cannot tell shorter delays from more cases."""

    text = (
        "By this nowcast, more cases are still to come than have been reported in all. If reports "
        "have become quicker, as they do once an outbreak is noticed, it is far too high."
    )


def nowcast(triangle: ArrayLike, *, paths: int = 2000, rng: Seed = None) -> Nowcast:
    """Draws of each date's eventual count, given the cases that have been reported so far.

    The cells of the triangle are counts whose log means are a sum of terms: a smooth curve of the
    cases, the law of the delay, and the weekday of the report. With the first two alone, and no
    smoothing, it would be `estimators.chain_ladder`. Reporting changes, and two models allow for
    that: one discounts the older reports, and the other has terms that drift with time. The nowcast
    is their average. A path draws all the terms, a weight for the two models, and then the cells
    that are still to come.

    Pass the result to `bplab.analyse` for the growth and R up to the last date.

    Parameters
    ----------
    triangle : DataFrame or array_like
        A row for each event date, and a column for each delay from 0, as `read_triangle` gives.
        A cell has the new cases that were reported with that delay, or NaN if it is still to come.
    paths : int
        How many draws to make.

    Examples
    --------
    >>> cells = np.tile([50.0, 30, 20], (30, 1))
    >>> cells[-1, 1:] = cells[-2, 2:] = np.nan
    >>> now = nowcast(cells, rng=1)
    >>> now.reported[-3:].tolist(), now.share[-3:].round(1).tolist()
    ([100, 80, 50], [1.0, 0.8, 0.5])
    """
    data, paths = Triangle.of(triangle), inputs.integer(paths, "paths", 1)
    generator, so_far = inputs.generator(rng), data.reported
    data.require_cases()
    inputs.within_memory(paths * (3 * len(so_far) + 30 * data.longest + 2000), "Take fewer paths.")
    notes: tuple[Note, ...] = data.notes
    if (first := first_row(data)) is None:
        ladder, further = chain_ladder(data.cells), np.zeros((paths, len(so_far)))
        delay, shares = ladder.delay.to_numpy(), Shares.exactly(ladder.share)
    else:
        with one_thread():
            fit = TriangleFit(data, first)
            further, delay, shares = fit.still_to_come(paths, generator), fit.delay, fit.shares
            mostly = fit.mostly_to_come
        notes += applying([MostlyToCome(where=mostly), NotConverged(where=not fit.converged)])
    if not found(notes, DelaysUnseen):
        notes += (LongestDelay(so_far.step.many(data.longest)),)
    table = data.to_frame()
    table.attrs = getattr(triangle, "attrs", {})
    return Nowcast(
        paths=np.minimum(so_far.values + further, inputs.MAX_COUNT).astype(np.int64),
        delay=by_delay(delay),
        triangle=table,
        _counts=so_far,
        _shares=shares,
        _notes=notes,
    )
