"""Which column holds the counts, and the counts that its cells give."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bplab._core import inputs
from bplab._core.types import Floats
from bplab.errors import ReadError, Remedy
from bplab.reading import _numbers
from bplab.reading._table import Table
from bplab.reading._totals import looks_cumulative
from bplab.reading._words import each, key, listed, many, quoted

# What the words in a column's name say for, or against, its holding counts.
_WEIGHTS = {
    r"cases|casos|casi|cas|fall|\w*(fälle|faelle|fallzahl)|gevallen|positi[vf]\w*|confirm\w+"
    r"|infect\w+|\w*(感染|陽性|确诊|확진)\w*|случа\w+": 3,
    r"deaths?|admissions": 2,
    r"new|daily|nuovi|neue?|nouveaux|nuevos|counts?|n|number|aa?ntal|anzahl|nombre|value": 1,
    r"import\w+": -0.2,
    r"(age|alter|edad|età|âge|leeftijd)(?! ?[<>]? ?\d)|test(s|ed|ati|ungen)?|tamponi|samples"
    r"|rate|ratio|percent\w*|pct|per (\d+k?|cent|million)|inzidenz|mean|average|weight|temperature"
    r"|(lat|long)itude|^(lat|long?|year|month|week|day|hour)$": -2,
    r"ids?|\w*code|codigo|código|codice|nis|fips|zip|plz|ags|index|row": -6,
}
_PERSON = re.compile(r"\b(age|sex|gender|sexe|sexo|geschlecht|patient|case id|outcome)\b(?! \w)")


def choose(table: Table, time: Sequence[int], groups: Sequence[int]) -> int:
    """The column of counts, if there is no doubt of it. Otherwise offer the likeliest first."""
    sample = table.rows.cells[:: len(table.rows) // 2000 + 1]
    others = [k for k in range(len(table.names)) if k not in (*time, *groups)]
    texts = [sample[:, k] for k in others if table.kinds[k] == "text"]
    of_people = any(_PERSON.search(key(table.names[k])) for k in others)
    weights = {}
    for k in (k for k in others if table.kinds[k] in ("number", "text")):
        weight, values = _weight(table.names[k]), _numbers.parse(sample[:, k], ".")
        withheld = each(lambda cell: bool(_numbers.bounds(cell)), sample[:, k])
        if table.kinds[k] == "text" and weight < (0 if withheld.mean() > 0.5 else 2):
            continue
        if table.kinds[k] == "number" or withheld.any() or np.isfinite(values).any():
            if weight == 0 and time and (of_people or _is_a_code(values, texts)):
                weight = -1
            unusable = np.mean(~(values >= 0) & ~withheld)  # this and the totals only break ties
            weights[k] = weight - 0.6 * unusable - (0.1 if holds_totals(table, k) else 0)
    if time and len(weights) > 1 and table.names[0] == "1" != table.names[list(weights)[1]] != "2":
        weights.pop(0, None)  # row numbers, as pandas and R write them
    found = sorted(weights, key=lambda k: -weights[k])
    likely = bool(found) and weights[found[0]] > -1
    if likely and len(found) == 1:
        return found[0]
    table.require_values([] if likely else [k for k in others if not table.kinds[k]])
    cause = "Several columns could hold the counts." if likely else "No column holds counts."
    if found and not likely:
        names = listed(table.names[k] for k in found)
        cause = f"No column seems to hold counts. The numbers are in {names}."
    columns = [
        Remedy("column", table.names[k], "" if weights[k] > -1 else "(unlikely)") for k in found
    ]
    rows = [Remedy("layout", "line-list", "if each row is one case")] if time else []
    if time and not likely and (of_people or len(set(sample[:, time[0]])) < len(sample)):
        raise ReadError(cause, *rows, *columns)
    raise ReadError(cause, *columns, *rows)


def holds_totals(table: Table, column: int) -> bool:
    """Whether the top of a column looks like running totals, read down or up."""
    values = _numbers.parse(table.cells(column)[:2000], ".")
    return any(looks_cumulative(table.names[column], values[::step]) for step in (1, -1))


def _weight(name: str) -> float:
    words = key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))  # NewPositive
    return sum(w for stem, w in _WEIGHTS.items() if re.search(rf"\b({stem})\d*\b", words))


def _is_a_code(values: Floats, texts: Sequence[Any]) -> bool:
    """Whether large values never change, or change only with a column of words."""
    labels = (np.zeros(len(values)), *texts)
    return bool((values >= 100).all()) and any(
        len(set(zip(label, values, strict=True))) == len(set(label)) <= len(values) / 4
        for label in labels
    )


def counts(
    table: Table,
    columns: Sequence[int],
    point: str,
    wanted: Any = True,
    *,
    fractions: str | None = None,
    flags: str | None = None,
    withheld: str | None = None,
) -> Floats:
    """Whole numbers, a column after another. NaN is for missing ones, and unwanted faulty ones."""
    cells = table.rows.cells[:, columns].ravel("F")

    def cell(bad: Any) -> str:
        column, row = divmod(int(bad.argmax()), len(table.rows))
        return f"{table.place(row, columns[column])} has {quoted(cells[bad.argmax()])}"

    for k, needed in enumerate(np.split(np.full(len(cells), wanted), len(columns))):
        table.require_values([columns[k]], needed)
    values = _numbers.parse(cells, point)
    values[np.isinf(values) & np.logical_not(wanted)] = np.nan
    hidden = np.isinf(values)
    hidden[hidden] = each(lambda text: bool(_numbers.bounds(text)), cells[hidden])
    if hidden.any():
        codes, distinct = pd.factorize(cells[hidden])
        low, high = np.array(list(map(_numbers.bounds, distinct)))[codes].T
        low = np.minimum(np.maximum(low, (values == 0).any()), high)  # zeros are not withheld
        guesses = {"middle": (low + high) // 2, "low": low, "high": high}
        if withheld is None:
            raise ReadError(
                f"{cell(hidden)}, which is not a number but a bound, as when small counts are "
                f"withheld; {hidden.sum():,} in all.",
                *(Remedy("withheld", how, f"to take it as {v[0]}") for how, v in guesses.items()),
            )
        values[hidden] = guesses[withheld]
        table.notes.append(
            f"Took {many(hidden.sum(), 'withheld count')} at the {withheld} of their range, so "
            f"{quoted(cells[hidden][0])} as {values[hidden][0]:.0f}. That gives them "
            f"{many(values[hidden].sum(), 'case')}, where the truth is {low.sum():,} to "
            f"{high.sum():,}."
        )
    if (odd := np.isinf(values)).any():
        bare = _numbers.parse(each(_numbers.unflagged, cells[odd], object), point)
        if flags:
            values[odd] = bare
            table.notes.append(f"Ignored the flags on {listed(cells[odd], 3)}.")
        elif not np.isinf(bare[0]):
            raise ReadError(
                f"{cell(odd)}, which is not a number as it stands: it ends in a flag or a footnote "
                "mark.",
                Remedy("flags", "ignore", "to leave such marks out, once you know what they mean"),
            )
    if (bad := np.abs(values) > inputs.MAX_COUNT).any():
        fault = "too large" if np.isfinite(values[bad][0]) else "not a number"
        raise ReadError(
            f"{cell(bad)}, which is {'a percentage' if '%' in cells[bad][0] else fault}. Correct "
            "the cell, or choose another column or window."
        )
    if (bad := np.abs(values - values.round()) > 1e-6).any():
        if fractions is None:
            raise ReadError(
                f"{cell(bad)}, a fraction. The models need counts: for a rate or an average, "
                "choose the column that it came from.",
                Remedy("fractions", "round", "if these are estimated counts"),
            )
        table.notes.append(f"Rounded {many(bad.sum(), 'fraction')}.")
    return values.round()
