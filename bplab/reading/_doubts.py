"""All the doubts about a file at once, found by taking the likeliest remedy for each in turn."""

from collections.abc import Callable
from typing import Any

from bplab.errors import BplabError, ReadError
from bplab.reading._words import quoted

_Chosen = dict[str, Any]


def look_ahead(error: ReadError, read: Callable[[_Chosen], Any], others: int) -> None:
    """Fill in an error's `later` and `suggestion`. So many other columns or groups get a try."""
    met, error.suggestion = _follow(read, {}, error)
    later = [doubt for _, doubt in met[1:]]
    named = {"date", "date_format"}  # a sheet without dates is hardly the one
    named |= {doubt.remedies[0].option for _, doubt in met if doubt.remedies}
    for before, doubt in met:
        for option, value, caveat in doubt.remedies[1 : others + 1]:
            if option in ("sheet", "column", "where") and not caveat:
                name = quoted([*value.values()][-1] if option == "where" else value)
                for _, more in _follow(read, before | {option: value})[0]:
                    needs = more.remedies[0].option if more.remedies else "date"
                    if needs == option:
                        needs += " again"
                    if needs not in named:
                        named.add(needs)
                        later.append(ReadError(f"For {name}: {more.cause}", *more.remedies))
    error.later = tuple(later)


def _follow(
    read: Callable[[_Chosen], Any], chosen: _Chosen, doubt: ReadError | None = None
) -> tuple[list[tuple[_Chosen, ReadError]], _Chosen]:
    """Each doubt, with the options that met it; and those that read the file, if any do."""
    met: list[tuple[_Chosen, ReadError]] = []
    while len(met) < 12:
        if doubt:
            met.append((chosen, doubt))
            first = next((remedy for remedy in doubt.remedies if remedy.value is not None), None)
            if first is None or chosen.get(first.option) == first.value:
                break
            chosen = chosen | {first.option: first.value}
        try:
            read(chosen)
            return met, chosen
        except BplabError as error:
            doubt = error if isinstance(error, ReadError) else ReadError(str(error))
    return met, {}
