"""What the index of a series says about the length of its steps, and their names in a sentence."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bplab._core import printing

SHORTEST_MONTH = 28  # days
MONTHS_DIFFER = 3  # days, at most. Quarters and years differ by less.
_DAYS = {"day": 1, "week": 7}
_WITHOUT_DAYS = ("month", "quarter", "year", "generation")
_NAMES_OF_TIME = {*_DAYS, *_WITHOUT_DAYS, "date", "hour", "step", "time", "t"}


class Step(NamedTuple):
    """The unit of a series. `days` is None if that is unknown, or is no fixed number."""

    name: str = "step"
    days: int | None = None

    @classmethod
    def of(cls, index: Any) -> "Step":
        """From evenly spaced dates or periods, or from numbers with a name such as "week"."""
        if index is None or len(index) < 2:
            return cls()
        if (times := _as_times(index)).dtype.kind in "Mm":
            days = round((times[1] - times[0]) / np.timedelta64(1, "D"), 1)
            for name, length in (("month", 30), ("quarter", 91), ("year", 365)):
                if abs(days - length) <= 2:
                    return cls(name)
        else:
            name = str(index.name).lower().removesuffix("s")
            if name in _WITHOUT_DAYS and index.dtype.kind in "iu" and index[1] - index[0] == 1:
                return cls(name)
            if name not in _DAYS or index.dtype.kind not in "iu":
                return cls()
            days = _DAYS[name] * int(index[1] - index[0])
        return cls.of_days(0 if days % 1 else int(days))

    @classmethod
    def of_days(cls, days: int) -> "Step":
        """A step of so many days; 0 for one that is known, but is not a whole number of them."""
        return cls({1: "day", 7: "week"}.get(days, "step"), days)

    @property
    def known(self) -> bool:
        """Whether the index says anything about it."""
        return self != Step()

    def many(self, count: float) -> str:
        """Such as "3 days"."""
        return f"{count:,g} {self.name}{'' if count == 1 else 's'}"


def is_time(index: Any) -> bool:
    """Whether these labels are dates, or numbers with a name such as "week" or "onset_day"."""
    if len(index) > 1 and _as_times(index).dtype.kind in "Mm":
        return True
    words = {word.removesuffix("s") for word in re.split(r"[\W_]+", str(index.name).lower())}
    return index.dtype.kind in "Mm" or (index.dtype.kind in "iuf" and bool(words & _NAMES_OF_TIME))


def _as_times(index: Any) -> Any:
    """Periods, Python's dates and evenly spaced ISO dates in text, as pandas' own dates."""
    if hasattr(index, "to_timestamp"):
        return index.to_timestamp()
    if index.dtype.kind == "O" and re.fullmatch(r"\d{4}-\d\d-\d\d", printing.time(index[0])):
        with suppress(ValueError):
            days = np.array([printing.time(each) for each in index], "datetime64[D]")
            gaps = np.diff(days).astype(int)
            allowed = MONTHS_DIFFER if gaps[0] >= SHORTEST_MONTH else 0
            if gaps.min() > 0 and np.ptp(gaps) <= allowed:
                return days
    return index


def label(index: Any, position: int, unnamed: str = "step") -> str:
    """A time as a sentence has it: "2020-03-01", or "day 12"."""
    time = printing.time(index[position])
    return f"{index.name or unnamed} {time}" if index.dtype.kind in "iuf" else time


def period(index: Any, first: int, last: int) -> str:
    """A run of times: "2020-03-01 to 2020-03-09", or "day 12 to 20"."""
    end = f" to {printing.time(index[last])}" if index[first] != index[last] else ""
    return label(index, first) + end
