"""For the tests: make each costly call of the library only once in a process.

A cell is run again by tools/rerun.py, and whenever an experiment changes any of its inputs, though
many of its calls are then as they were. These functions depend on nothing but their arguments and
the state of their generator. A call with no seed is never shared, and each result is a new copy.
"""

import inspect
import pickle
from collections.abc import Callable
from functools import wraps
from hashlib import sha256
from pkgutil import resolve_name
from typing import Any

import numpy as np

COSTLY = {
    "bplab._latent.posterior:Posterior": ["of"],
    "bplab.analysis": ["backtest"],
    "bplab.estimators": ["partial_mle", "seed_bank_hidden"],
    "bplab.models:SeedBank": ["information", "plan", "survey"],
    "bplab.nowcasting._nowcast": ["TriangleFit"],
    "bplab.papers.gressani": ["against_epilps"],
    "bplab.papers.laredo_david_garnier": ["study"],
}
_ROOM = 400_000_000  # bytes
_results: dict[bytes, bytes] = {}  # the one used last is last
_running: list[bytes] = []


def shared(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, with a memory of its results and of where it left its generator."""
    signature = inspect.signature(function)

    @wraps(function, updated=())
    def once(*arguments: Any, **options: Any) -> Any:
        (call := signature.bind(*arguments, **options)).apply_defaults()
        rng = call.arguments.get("rng", 0)
        bits: Any = rng.bit_generator if isinstance(rng, np.random.Generator) else None
        if rng is None or (bits and _running):  # the draws within a study would only take up room
            return function(*arguments, **options)
        key = sha256(pickle.dumps((function.__qualname__, call.arguments))).digest()
        if key in _results:
            _results[key] = _results.pop(key)
            result, state = pickle.loads(_results[key])
            if bits:
                bits.__setstate__(state)
            return result
        _running.append(key)
        try:
            result = function(*arguments, **options)
        finally:
            _running.pop()
        _results[key] = pickle.dumps((result, bits and bits.__getstate__()))
        while sum(map(len, _results.values())) > _ROOM:
            del _results[next(iter(_results))]
        return result

    return once


def install(put: Callable[[Any, str, Any], None] = setattr) -> None:
    """Put the shared functions in the place of the library's."""
    for place, names in COSTLY.items():
        for name in names:
            put(owner := resolve_name(place), name, shared(getattr(owner, name)))


# For a kernel, which need not have this folder on its path.
INSTALL = f"__import__('runpy').run_path({__file__!r})['install']()"
