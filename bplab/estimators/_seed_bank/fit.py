"""An estimate of several named parameters from a survey of populations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bplab._core.calibration import Calibration
from bplab._core.estimate import Estimate, cause_if_missing
from bplab._core.notes import Note
from bplab._core.signatures import public_signature
from bplab._core.surveys import RowsTakenAsPopulations
from bplab._core.types import Floats
from bplab._maths.seed_bank import rosette_means
from bplab.errors import NoEstimateError


class SurveyCalibration(Calibration):
    """The calibrated intervals of several parameters, which are along the last axis."""

    def interval_of(self, column: int, level: float) -> Floats:
        """That of one parameter. A subclass overrides this if one costs less than all."""
        return self.interval(level)[..., column]


@dataclass(eq=False)
class OneParameter(Calibration):
    """One of those intervals, with the doubts about the whole fit."""

    name: str
    whole: SurveyCalibration
    column: int

    def interval(self, level: float) -> Floats:
        """The two ends."""
        return self.whole.interval_of(self.column, level)

    def diagnose(self) -> Iterable[Note]:
        """Those of the whole fit."""
        return self.whole.notes


@public_signature
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurveyFit(Estimate):
    """An `Estimate` of several parameters from a survey. `fit["b'm"]` is one of them alone.

    Attributes
    ----------
    covariance : ndarray, shape (..., parameters, parameters)
    """

    covariance: Floats
    _calibration: SurveyCalibration | None = None

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Estimate:
        k = self._column(name)
        error, whole = self.standard_error[..., k], self._calibration
        return Estimate(
            self.value[..., k],
            error,
            names=(self.names[k],),
            method=self.method,
            no_interval=cause_if_missing(
                error, self.no_interval or "at this estimate the data say nothing about it."
            ),
            limits=tuple(np.broadcast_to(end, len(self.names))[k] for end in self.limits),
            _notes=tuple(note for note in self._notes if isinstance(note, RowsTakenAsPopulations)),
            _calibration=None if whole is None else OneParameter(whole.name, whole, k),
        )

    def _column(self, name: str) -> int:
        if (name := rosette_means.spelt(name)) not in self.names:
            raise NoEstimateError(
                f"{name} is not among what this fit estimates: {', '.join(self.names)}. "
                + self._why_not_estimated()
            )
        return self.names.index(name)

    def _why_not_estimated(self) -> str:
        return "Check the spelling."
