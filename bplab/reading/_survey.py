"""Chapter 5's table: a row for each population and year."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bplab import _inputs
from bplab.errors import ReadError, Remedy
from bplab.reading._labels import filled_down
from bplab.reading._table import Table, as_list, conditions
from bplab.reading._words import is_total, key, quoted


class PlantCounts(NamedTuple):
    """Two tables of population by year. They unpack into `estimators.seed_bank_hidden`."""

    rosettes: pd.DataFrame
    flowering: pd.DataFrame


def read_survey(
    path: Any,
    *,
    population: str | int = "population",
    year: str | int = "year",
    rosettes: str | int = "rosettes",
    flowering: str | int = "flowering",
    where: Mapping[str, Any] | None = None,
    incomplete: str | None = None,
    fill_down: bool | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> PlantCounts:
    """Counts of plants, from a file with a row for each population and year.

    Parameters
    ----------
    path, where, fill_down, decimal, sheet, header, separator, encoding
        As for `read_counts`. The record of what was done is in each table's `.attrs["steps"]`.
    population, year, rosettes, flowering : str or int
        The four columns.
    incomplete : "drop"
        Leave out the populations that lack a year or a count.

    Examples
    --------
    >>> text = b"population,year,rosettes,flowering\\nA,2001,9,2\\nA,2002,14,0"
    >>> read_survey(text).rosettes.loc["A"].tolist()
    [9, 14]
    """
    _inputs.choice(incomplete, "incomplete", (None, "drop"))
    _inputs.choice(decimal, "decimal", (None, ".", ","))
    _inputs.choice(fill_down, "fill_down", (None, True, False))
    where = conditions(where)
    names = {"population": population, "year": year, "rosettes": rosettes, "flowering": flowering}
    wanted = [*names.values(), *where, *(v for values in where.values() for v in as_list(values))]
    table = Table.read(path, wanted, header, sheet=sheet, encoding=encoding, separator=separator)
    site, *numeric = (table.find(name, option) for option, name in names.items())
    table = filled_down(table, where, [site, numeric[0]], fill_down)
    keep = table.matches(where)
    notes = keep & [
        len(row.cells) == 1
        or key(name) == "total"
        or (is_total(row.cells) and not when.isdecimal())
        for row, name, when in zip(
            table.rows, table.cells(site), table.cells(numeric[0]), strict=True
        )
    ]
    if notes.any():
        table.notes.append(f"Left out {notes.sum()} totals or notes.")
    table = table.subset(keep & ~notes)
    if not table.rows:
        raise ReadError("The file has no row for any population.")
    point = decimal or table.point(numeric)
    frame = pd.DataFrame(
        {name: _column(table, k, point) for name, k in zip(list(names)[1:], numeric, strict=True)}
    )
    spelling: dict[str, str] = {}
    frame["population"] = [spelling.setdefault(key(cell), cell) for cell in table.cells(site)]
    for bad, fault in (
        (frame["year"].isna() | (frame["population"] == ""), "has no population or no year"),
        (frame.duplicated(["population", "year"]), "repeats a population and year"),
        (frame["flowering"] > frame["rosettes"], "has more flowering plants than rosettes"),
    ):
        if bad.any():
            raise ReadError(f"Row {table.rows[bad.argmax()].number} {fault}.")
    frame = _complete(frame.astype({"year": np.int64}), incomplete, table.notes)
    order = sorted(set(frame["population"]), key=lambda name: (len(name), key(name)))
    tables = [
        frame.pivot(index="population", columns="year", values=name).loc[order].astype(np.int64)
        for name in PlantCounts._fields
    ]
    for counts in tables:
        counts.attrs = {"file": table.source, "steps": table.notes}
    return PlantCounts(*tables)


def _column(table: Table, column: int, point: str) -> Any:
    try:
        values = table.numbers(column, point)
    except ReadError as error:
        raise ReadError(error.cause) from None  # its remedies are those of read_counts
    if (values < 0).any():
        raise ReadError(f"{table.place(int((values < 0).argmax()), column)} is negative.")
    return values


def _complete(frame: Any, incomplete: str | None, notes: list[str]) -> Any:
    first, last = frame["year"].min(), frame["year"].max()
    full = frame.dropna().groupby("population")["year"].size() == last - first + 1
    keep = frame["population"].isin(full.index[full])
    if keep.all():
        return frame
    name = frame["population"][~keep].iloc[0]
    if not (incomplete and keep.any()):
        seen = set(frame[frame["population"] == name].dropna()["year"])
        year = next(year for year in range(first, last + 1) if year not in seen)
        remedies = [Remedy("incomplete", "drop", "to leave out such populations")] * bool(
            keep.any()
        )
        raise ReadError(f"Population {quoted(name)} lacks a count for year {year}.", *remedies)
    notes.append(f"Left out {frame['population'][~keep].nunique():,} incomplete populations.")
    return frame[keep]
