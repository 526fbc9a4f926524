"""The names that a notebook's cells define and use, and so which cells depend on which."""

import symtable
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from IPython.core.getipython import get_ipython
from IPython.core.inputtransformer2 import TransformerManager


class Names(NamedTuple):
    """The global names that a cell binds, and those that it or its functions read."""

    defined: frozenset[str]
    used: frozenset[str]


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


def needed(above: Sequence[str], source: str, known: Collection[str]) -> list[str]:
    """The cells above that must run, in order, before this one can in a kernel with these names."""
    own = names(source)
    missing, cells = own.used - own.defined - set(known), []
    for cell in reversed(above):
        defined, used = names(cell)
        if defined & missing:
            cells.append(cell)
            missing = (missing | used) - defined - set(known)
    return cells[::-1]


def catch_up(above: Sequence[str], source: str) -> None:
    """Run what a cell needs and the kernel lacks. The extension calls this ahead of the cell."""
    shell = get_ipython()
    for cell in needed(above, source, shell.user_ns):
        shell.run_cell(cell, silent=True)
