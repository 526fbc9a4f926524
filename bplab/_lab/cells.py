"""The names that a notebook's cells define and use, and so which cells depend on which."""

import symtable
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from IPython.core.getipython import get_ipython
from IPython.core.inputtransformer2 import TransformerManager


class Names(NamedTuple):
    """The global names that a cell binds, and those that it or its functions read."""

    defined: frozenset[str]
    used: frozenset[str]


@lru_cache(maxsize=1024)
def names(source: str) -> Names:
    """A cell's names. One that is not valid Python has none."""
    try:
        code = TransformerManager().transform_cell(source)  # magics become calls
        cell = symtable.symtable(code, "<cell>", "exec")
    except (SyntaxError, ValueError):
        return Names(frozenset(), frozenset())
    bound = (each for each in cell.get_symbols() if each.is_assigned() or each.is_imported())
    return Names(frozenset(each.get_name() for each in bound), frozenset(_globals_read(cell)))


def _globals_read(scope: symtable.SymbolTable) -> Iterator[str]:
    yield from (s.get_name() for s in scope.get_symbols() if s.is_referenced() and s.is_global())
    for inner in scope.get_children():
        yield from _globals_read(inner)


def needed(above: Sequence[str], source: str, known: Collection[str]) -> list[int]:
    """Which of the cells above must run before this one can, in a kernel with these names."""
    own = names(source)
    missing, places = own.used - own.defined - set(known), []
    for place in reversed(range(len(above))):
        defined, used = names(above[place])
        if defined & missing:
            places.append(place)
            missing = (missing | used) - defined - set(known)
    return places[::-1]


def catch_up(above: Sequence[str], source: str) -> int | None:
    """Run what a cell needs and the kernel lacks. Returns the place of a cell that failed.

    The extension calls this ahead of the cell, and shows none of its output.
    """
    if shell := get_ipython():
        for place in needed(above, source, shell.user_ns):
            if not shell.run_cell(above[place], silent=True).success:
                return place
    return None
