"""The two numberings of weeks. Week 1 holds 4 January in both, but only ISO's start on Monday."""

import datetime
from collections.abc import Callable

from bplab.errors import ReadError, Remedy
from bplab.reading._words import quoted


def mmwr(year: int, week: int, day: int) -> datetime.date:
    """A day of a week that starts on Sunday, as the United States' MMWR weeks do."""
    if not 1 < year < 9999:
        raise ValueError(f"The year {year} is out of range.")
    fourth = datetime.date(year, 1, 4)
    sunday = fourth + datetime.timedelta(7 * (week - 1) - fourth.isoweekday() % 7)
    if (sunday + datetime.timedelta(3)).year != year:
        raise ValueError(f"{year} has no week {week}.")
    return sunday + datetime.timedelta(day - 1)


def _has_53(day_of: Callable[[int, int, int], datetime.date], year: int) -> bool:
    try:
        day_of(year, 53, 1)
    except ValueError:
        return False
    return True


def require_a_system(weeks: set[tuple[int, ...]], name: str) -> None:
    """Refuse to take (year, week) pairs as ISO weeks if a year's length is that of MMWR's."""
    for year in sorted({year for year, week in weeks if week >= 52}):
        long = (year, 53) in weeks
        if (long or (year + 1, 1) in weeks) and (
            long == _has_53(mmwr, year) != _has_53(datetime.date.fromisocalendar, year)
        ):
            raise ReadError(
                f"In {quoted(name)}, {year} has {52 + long} weeks. It has {53 - long} ISO weeks, "
                f"but {52 + long} of the weeks that the United States uses.",
                Remedy("weeks", "mmwr", "if the weeks start on Sunday"),
                Remedy("weeks", "iso", "if on Monday"),
            )
