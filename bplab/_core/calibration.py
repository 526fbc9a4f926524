"""What an estimator attaches to its estimate, so that it has an interval for small samples too."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

from bplab._core.notes import Note, applying
from bplab._core.types import Values


class Calibration(ABC):
    """A calibrated interval, and the checks of its assumptions.

    A subclass is a dataclass that only holds its data. Nothing is computed until it is asked for,
    since a Monte Carlo study seldom asks; what is used twice is a `cached_property`.
    """

    name: str  # of the method, as it is printed

    @abstractmethod
    def interval(self, level: float) -> Values:
        """The lower and the upper ends, each with the shape of the estimate."""

    def diagnose(self) -> Iterable[Note]:
        """The doubts about this interval and its premises, each with `where` it applies."""
        return ()

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """Those that apply."""
        return applying(self.diagnose())
