"""An estimate of several named parameters from a survey of populations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bplab._core.estimate import Estimate, cause_if_missing
from bplab._core.legacy import Calibration
from bplab._core.types import Floats
from bplab._maths.seed_bank import rosette_means
from bplab.errors import NoEstimateError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurveyFit(Estimate):
    """An `Estimate` of several parameters from a survey. `fit["b'm"]` is one of them alone.

    Attributes
    ----------
    covariance : ndarray, shape (..., parameters, parameters)
    """

    covariance: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        del vars(self)["_calibration"]  # which uncovers the property of that name

    @cached_property  # type: ignore[misc]
    def _calibration(self) -> Calibration | None:
        """Made when it is first asked for, so that fitting does not wait for tests of the model."""
        return self._calibrate()

    def _calibrate(self) -> Calibration | None:
        return None

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def _column(self, name: str) -> int:
        if (name := rosette_means.spelt(name)) not in self.names:
            raise NoEstimateError(
                f"{name} is not among what this fit estimates: {', '.join(self.names)}. "
                + self._why()
            )
        return self.names.index(name)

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
            _calibration=whole and whole._replace(ends=partial(self._ends_of, k)),
        )

    def _ends_of(self, k: int, level: float) -> Floats:
        return np.array(self.confidence_interval(level, "calibrated"))[..., k]

    def _why(self) -> str:
        return "Check the spelling."


def sandwich_remark(populations: int) -> str:
    """A warning for the surveys that are too small for the sandwich."""
    words = "With fewer than 30 populations, asymptotic sandwich intervals are too short."
    return words * (populations < 30)
