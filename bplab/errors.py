"""The errors that bplab raises on purpose. Each message names the cause."""

__all__ = [
    "BplabError",
    "InputError",
    "NoEstimateError",
    "NoIntervalError",
    "RareSurvivalError",
    "TooLargeError",
]


class BplabError(ValueError):
    """The base of all the errors here."""


class InputError(BplabError):
    """A parameter or a count is impossible, or a theorem's assumption does not hold."""


class NoEstimateError(BplabError):
    """The estimator is not defined on this series."""


class NoIntervalError(BplabError):
    """The estimate exists, but theory gives it no confidence interval."""


class RareSurvivalError(BplabError):
    """Too few paths survive for the survivors to be sampled."""


class TooLargeError(BplabError, OverflowError):
    """A population outgrows the range of exact counts, or a result the machine's memory."""
