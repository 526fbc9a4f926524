"""What `help` shows of the public functions, classes and methods can be read."""

import inspect
import pkgutil
import re
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pytest

import bplab
from bplab._core.signatures import public_signature

# An alias that was evaluated is spelt out, in terms of private modules or of NumPy's generics.
SPELT_OUT = re.compile(r"numpy\._typing|numpy\.dtype\[|bplab[\w.]*\._|\bUnion\[")
MODULES = ["bplab"] + [
    module.name
    for module in pkgutil.walk_packages(bplab.__path__, "bplab.")
    if "._" not in module.name
]


def callables(module):
    """Each public function and class of a module, and the classes' public methods."""
    own = [name for name in vars(module) if not name.startswith("_")]
    for name in getattr(module, "__all__", own):
        thing = getattr(module, name)
        if callable(thing) and getattr(thing, "__module__", "").startswith("bplab"):
            yield name, thing
            for method, function in inspect.getmembers(thing, inspect.isroutine):
                if inspect.isclass(thing) and callable(function) and not method.startswith("_"):
                    yield f"{name}.{method}", function


def spelt_out(thing):
    try:
        return SPELT_OUT.search(str(inspect.signature(thing)))
    except ValueError:  # inherited from a built-in class
        return None


@pytest.mark.parametrize("name", MODULES)
def test_no_signature_spells_out_an_alias(name):
    if name.endswith("nbgrader"):
        pytest.importorskip("nbgrader")
    found = [label for label, thing in callables(import_module(name)) if spelt_out(thing)]
    assert not found, "Add `from __future__ import annotations` where these are defined."


def test_an_evaluated_alias_would_be_noticed():
    # As ArrayLike is spelt out before NumPy 2.5.
    def total_size(z: np.ndarray[tuple[int], np.dtype[np.int64]]): ...

    assert spelt_out(total_size)
    assert "total_size" in dict(callables(bplab.estimators))


def private_arguments(thing):
    routines = [thing, thing.__init__] if inspect.isclass(thing) else [thing]
    return [name for each in routines for name in parameters(each) if re.match(r"_[a-z]", name)]


def parameters(routine):
    try:
        return inspect.signature(routine).parameters
    except ValueError:  # inherited from a built-in class
        return {}


@pytest.mark.parametrize("name", MODULES)
def test_no_signature_shows_a_private_argument(name):
    if name.endswith("nbgrader"):
        pytest.importorskip("nbgrader")
    found = [label for label, thing in callables(import_module(name)) if private_arguments(thing)]
    assert not found, "Put @public_signature above these dataclasses."


def test_a_private_argument_would_be_noticed():
    @dataclass
    class Fit:
        value: float
        _root: float = 0

    assert private_arguments(Fit)
    assert not private_arguments(public_signature(Fit))
    assert Fit(1, _root=2)._root == 2
