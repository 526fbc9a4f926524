"""Checks of what callers pass in. Each returns the value in the form that the library uses."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import memory
from bplab._core.steps import label as steps_label
from bplab._core.types import Counts, Floats, Mask, Seed, Values
from bplab.errors import InputError, TooLargeError

# The largest count. Up to here floating point, in which the samplers work, holds every integer.
MAX_COUNT = 2**53
_LARGEST = 1e100  # of any other number, so that its square and cube are still finite
_MOST_STEPS = 10**7  # of a loop in Python, which then takes minutes
_ALWAYS_FITS = 2**26  # bytes. For less, asking the system would cost more than the array.


def plain(values: Any) -> Any:
    """Real numbers of a complex type as real ones, and anything else as it is.

    From NumPy 2.5 on, even real eigenvalues have a complex type.
    """
    array = np.asanyarray(values)
    if array.dtype.kind == "c" and not array.imag[np.isfinite(array.real)].any():
        return array.real[()]
    return values


def real(
    value: Any,
    name: str,
    low: float = 0.0,
    high: float = math.inf,
    *,
    above: bool = False,
    below: bool = False,
) -> float:
    """A finite number from `low` to `high`; `above` and `below` exclude those ends."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, complex | np.complexfloating):
        value = plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not -_LARGEST <= cast(float, value) <= _LARGEST:
        raise InputError(f"{name} must be a finite number, at most 1e100 in size, not {value}.")
    number = float(value)
    if number < low or (above and number == low):
        raise InputError(f"{name} must be {'above' if above else 'at least'} {low:g}, not {value}.")
    if number > high or (below and number == high):
        raise InputError(f"{name} must be {'below' if below else 'at most'} {high:g}, not {value}.")
    return number


def integer(value: Any, name: str, low: int = 0) -> int:
    """A whole number of at least `low`. A float such as 1e6 will do."""
    if isinstance(value, complex | np.complexfloating):
        value = plain(value)
    if not real(value, name, low).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    if value > MAX_COUNT:
        raise TooLargeError(f"{name} is {value:.3g}, beyond the largest count, 2**53.")
    return int(value)


def level(value: Any, name: str = "confidence_level") -> float:
    """A share strictly between 0 and 1."""
    return real(value, name, high=1, above=True, below=True)


def steps(value: Any, name: str, low: int = 0) -> int:
    """A whole number that is the length of a loop, and so must not be astronomical."""
    if (count := integer(value, name, low)) > _MOST_STEPS:
        raise TooLargeError(f"{name} is {count:,}, and the limit is {_MOST_STEPS:,}.")
    return count


def instance(value: Any, name: str, kind: type) -> None:
    """Refuse an object of the wrong class."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of class {kind.__name__}, not {type(value).__name__}.")


def named(values: Any, name: str) -> None:
    """Refuse anything but a mapping with at least one entry."""
    if not isinstance(values, Mapping) or not values:
        raise InputError(f"{name} must be a dict with at least one entry.")


def choice(value: Any, name: str, options: Collection[Any]) -> None:
    """Refuse a value that is not among the options."""
    if not any(isinstance(value, type(option)) and value == option for option in options):
        listed = ", ".join(repr(option) for option in options)
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")


def generator(rng: Seed) -> np.random.Generator:
    """The generator for a seed; a generator is passed through."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"rng must be None, a whole number of at least 0 or a NumPy Generator, not {rng!r}."
        ) from error


def floats(values: ArrayLike, name: str) -> Floats:
    """An array of real numbers, in which missing ones are NaN."""
    try:
        array = np.asanyarray(plain(np.asanyarray(values)))
        if array.dtype.kind not in "biufO":
            raise TypeError(array.dtype)
        if array.dtype.kind == "O":
            import pandas as pd  # for its missing values; slow to import, and seldom needed

            array = np.where(pd.isna(array), np.nan, array)
        return np.ma.filled(array.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers only, in rows of equal length.") from error


def floats_or_nan(values: Any, name: str) -> Floats:
    """As `floats`, where NaN has a meaning, so that None must not be taken for it."""
    if isinstance(values, float) or (type(values) is np.ndarray and values.dtype == np.float64):
        return np.asarray(values)  # nearly every estimate comes this way, so it must be fast
    if values is None:
        raise InputError(f"{name} must be a number or an array, not None.")
    return np.asarray(floats(values, name))


def broadcastable(values: Floats, name: str, shape: tuple[int, ...]) -> None:
    """Refuse an array that cannot be paired, entry by entry, with one of this shape."""
    sizes = zip(reversed(values.shape), reversed(shape), strict=False)
    if not values.size and 0 not in shape:
        raise InputError(f"{name} is empty.")
    if any(own != other and 1 not in (own, other) for own, other in sizes):
        raise InputError(f"{name} has the shape {values.shape}, which does not match {shape}.")


def numbers(
    values: ArrayLike, name: str, low: float = 0.0, high: float = math.inf, *, whole: bool = False
) -> Floats:
    """An array of finite numbers from `low` to `high`. An error names the first that is not."""
    array = floats(values, name)

    def refuse(bad: Mask, fault: str) -> None:
        if bad.any():
            where = np.argwhere(bad)[0].tolist()
            label = f"{name}{where}" if where else name
            index = getattr(values, "index", None) if hasattr(values, "iloc") else None
            if array.ndim == 1 and index is not None and (index.name or index.dtype.kind == "M"):
                label = f"{name} at {steps_label(index, where[0])}"
            raise InputError(f"{label} is {fault} ({array[tuple(where)]:g}).")

    if array.size and not max(low, -_LARGEST) <= array.min() <= array.max() <= min(high, _LARGEST):
        refuse(np.isnan(array), "missing")
        refuse(np.isinf(array), "infinite")
        refuse(array < low, "negative" if low == 0 else f"below {low:g}")
        refuse(array > high, f"above {high:g}")
        refuse(np.abs(array) > _LARGEST, "too large to compute with")
    if whole and np.asarray(values).dtype.kind not in "iu":
        refuse(array != np.floor(array), "fractional, not a whole number")
    return array


def counts(values: ArrayLike, name: str) -> Counts:
    """An array of counts, as int64."""
    array = numbers(values, name, whole=True)
    within_range(array.max(initial=0))
    return array.astype(np.int64)


def vector(values: ArrayLike, name: str, *, above: bool = False) -> Floats:
    """A flat list of one or more numbers, none negative; with `above`, none 0 either."""
    array = numbers(values, name)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a flat list of at least one number.")
    if above and not array.all():
        raise InputError(f"{name}[{array.argmin()}] is 0, and must be positive.")
    return array


def probabilities(values: ArrayLike, name: str) -> tuple[float, ...]:
    """A list of probabilities that sum to 1."""
    array = numbers(values, name, high=1)
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers.")
    if abs(array.sum() - 1) > 1e-8:
        raise InputError(f"{name} must sum to 1, not {array.sum():.10g}.")
    return tuple((array / math.fsum(array)).tolist())


def within_range(largest: float | np.number[Any]) -> None:
    """Refuse a population that is too large to be counted exactly."""
    if not largest <= MAX_COUNT:
        raise TooLargeError(
            f"The population would reach about {largest:.2g}, beyond the largest count, "
            "2**53 (about 9e15). Take fewer generations, fewer ancestors or a smaller mean."
        )


def within_memory(entries: int, remedy: str) -> None:
    """Refuse, before allocating it, an array of 8-byte entries that would not fit."""
    size = 8 * entries
    if size > _ALWAYS_FITS and size > (free := memory.free()):
        places = 1 if size > 1e9 else 2
        raise TooLargeError(
            f"This needs about {size / 1e9:,.{places}f} GB of memory, and "
            f"{free / 1e9:.{places}f} GB is free. {remedy}"
        )


def store(instance: object, **fields: Any) -> None:
    """Put checked values into a frozen dataclass, from its __post_init__."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def unit_disc(s: ArrayLike) -> Values:
    """Real or complex arguments of a generating function."""
    points = np.asarray(s) if np.iscomplexobj(s) else numbers(s, "s", low=-np.inf)
    if not (np.abs(points) <= 1 + 1e-12).all():
        raise InputError("s must have |s| ≤ 1, where every generating function converges.")
    return points
