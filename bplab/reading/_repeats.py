"""From several rows for a time, as stacked groups have, to one count."""

from typing import Any

import numpy as np
import pandas as pd

from bplab._core.types import Floats
from bplab.errors import ReadError, Remedy
from bplab.reading._layouts import Entries
from bplab.reading._options import Options
from bplab.reading._table import Table
from bplab.reading._words import is_total, key, many

_EVERYONE = {"all", "all ages", "both sexes", "world", "global", "overall"}


def one_for_each_time(entries: Entries, options: Options) -> tuple[Floats, Floats, Any]:
    """The times in order, with their counts and the number of a row in the file."""
    numbers = entries.table.rows.numbers[entries.origin]
    frame = pd.DataFrame({"time": entries.times, "count": entries.counts, "row": numbers})
    how = "sum" if options.layout == "line-list" else options.repeated
    if options.layout != "line-list" and (again := frame["time"].duplicated(keep=False)).any():
        clash = np.flatnonzero(entries.times == entries.times[again.argmax()])
        if how is None:
            remedies = [
                *_groups(entries, clash, options),
                Remedy("repeated", "sum", "to add them"),
                Remedy("repeated", "last", "to keep the later row"),
            ]
            if options.column is None and options.layout is None:
                remedies.append(Remedy("layout", "line-list", "if each row is one case"))
            raise ReadError(
                f"Rows {numbers[clash[0]]} and {numbers[clash[1]]} both have a count for "
                f"{entries.clock.label(entries.times[clash[0]])}.",
                *remedies,
            )
        if (
            how == "sum"
            and not any(isinstance(v, list | tuple | set) for v in options.where.values())
            and (_names_a_total(entries.table) or _has_a_total(frame))
        ):
            raise ReadError(
                "One group seems to be the total of the others, so adding them would count "
                "each case twice. "
                "Choose that row, or give where a list of the groups to add.",
                *_groups(entries, clash, options),
            )
        entries.table.notes.append(f"Where a time has several rows, took the {how}.")
    if how == "sum":
        blank = frame["count"].isna()
        # In a sum of running totals, one missing term spoils the whole.
        spoilt = (
            frame[blank & bool(options.cumulative or not options.missing)]
            .groupby("time")["row"]
            .first()
        )
        frame = frame.groupby("time").agg(
            count=("count", "sum"), row=("row", "first"), size=("row", "size")
        )
        if options.cumulative and (short := frame["size"] < frame["size"].cummax()).any():
            if not options.missing:
                raise ReadError(
                    f"A group has no row for {entries.clock.label(short.idxmax())}, so the running "
                    "totals cannot be added.",
                    Remedy("missing", "zero", "to put that time's cases into the next"),
                )
            frame.loc[short, "count"] = np.nan
        frame.loc[spoilt.index, "count"], frame.loc[spoilt.index, "row"] = np.nan, spoilt
        if blank.any() and spoilt.empty:
            entries.table.notes.append(f"Put 0 for {many(blank.sum(), 'blank cell')}.")
    else:
        frame = frame.drop_duplicates("time", keep=how or "first").set_index("time").sort_index()
    return frame.index.to_numpy(), frame["count"].to_numpy(dtype=float), frame["row"].to_numpy()


def _groups(entries: Entries, clash: Any, options: Options) -> list[Remedy]:
    """A choice of `where` for each value of the column of words that best tells some rows apart."""
    table = entries.table
    words = [k for k, kind in enumerate(table.kinds) if kind == "text"][:20]
    distinct = {k: len(set(table.cells(k)[entries.origin[clash]]) - {""}) for k in words}
    best = max(distinct, key=distinct.__getitem__, default=None)
    if best is None or distinct[best] < 2:
        return []
    sizes = pd.Series(entries.counts).groupby(table.cells(best)[entries.origin]).sum()
    sizes = sizes.drop("", errors="ignore")
    values = dict.fromkeys([*sizes.nlargest(6).index, *sizes.index[:500]])  # the largest first
    return [Remedy("where", options.where | {table.names[best]: value}) for value in values]


def _names_a_total(table: Table) -> bool:
    groups = (set(table.cells(k)) for k, kind in enumerate(table.kinds) if kind == "text")
    return any(
        len(names) > 1 and any(is_total(n) or key(n) in _EVERYONE for n in names)
        for names in groups
    )


def _has_a_total(frame: Any) -> bool:
    each = frame.groupby("time")["count"].agg(["size", "sum", "max"]).query("size > 2 and sum > 20")
    rest = each["sum"] - each["max"]
    # A total may exceed its parts a little, by the cases whose group is unknown.
    return len(each) > 2 and each["max"].between(rest, 1.05 * rest).mean() > 0.9
