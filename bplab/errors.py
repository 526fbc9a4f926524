"""The errors that bplab raises on purpose. Each message names the cause."""

from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple

__all__ = [
    "BplabError",
    "InputError",
    "NoEstimateError",
    "NoIntervalError",
    "RareSurvivalError",
    "ReadError",
    "Remedy",
    "TooLargeError",
]

# So that a message stays readable, a longer list of one option's values is cut to its first few.
_MOST_OFFERS, _FIRST_OFFERS = 8, 6


class BplabError(ValueError):
    """The base of all the errors here."""


class InputError(BplabError):
    """A parameter or a count is impossible, or a theorem's assumption does not hold."""


class Remedy(NamedTuple):
    """An option that would settle a `ReadError`. A value of None is for the user to find."""

    option: str
    value: Any = None
    effect: str = ""


class ReadError(InputError):
    """A file cannot be read, or could be read in more than one way.

    Attributes
    ----------
    cause : str
        What is wrong, and where.
    remedies : tuple of Remedy
        The options that would settle it, the likeliest first.
    later : tuple of ReadError
        The doubts that would come next.
    suggestion : dict
        The first remedy for each doubt, if together they read the file. Otherwise it is empty.
    """

    def __init__(self, cause: str, *remedies: Remedy) -> None:
        super().__init__(cause, *remedies)
        self.cause, self.remedies = cause, remedies
        self.later: tuple[ReadError, ...] = ()
        self.suggestion: dict[str, Any] = {}

    def __str__(self) -> str:
        def spell(option: str, value: Any) -> str:
            return f"{option}={'...' if value is None else repr(value)}"

        text = self.message(spell)
        if len(self.suggestion) > 1:
            options = ", ".join(spell(*choice) for choice in self.suggestion.items())
            text += f"\nIf the first choice is right each time, use {options}."
        return text

    def message(self, spell: Callable[[str, Any], str]) -> str:
        """The doubts and their remedies, with each option and value written by `spell`."""
        offers = []
        for _, group in groupby(self.remedies, lambda remedy: remedy.option):
            same = [f"{spell(option, value)} {effect}".strip() for option, value, effect in group]
            if len(same) > _MOST_OFFERS:
                same = [*same[:_FIRST_OFFERS], f"one of {len(same) - _FIRST_OFFERS} others"]
            offers += same
        text = self.cause
        if offers:
            text += f" Use {', or '.join(offers)}."
        if self.later:
            text += "\nAfter that:" + "".join(f"\n- {doubt.message(spell)}" for doubt in self.later)
        return text


class NoEstimateError(BplabError):
    """The estimator is not defined on this series."""


class NoIntervalError(BplabError):
    """The estimate exists, but theory gives it no confidence interval."""


class RareSurvivalError(BplabError):
    """Too few paths survive for the survivors to be sampled."""


class TooLargeError(BplabError, OverflowError):
    """A population outgrows the range of exact counts, or a result the machine's memory."""
