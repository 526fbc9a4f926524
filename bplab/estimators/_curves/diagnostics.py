"""The caveats about growth and R through time."""

from dataclasses import dataclass

from bplab._core.notes import Doubt, Remark
from bplab._core.steps import Step


class NoSuperspreading(Remark):
    """No `superspreading` was given, so all cases were taken to be equally infectious."""

    text = "If a few cases do most of the infecting, the intervals need superspreading=k."


@dataclass(frozen=True)
class WindowLag(Remark):
    """An estimate is filed under its window's last step, and is centred on the middle one."""

    window: int
    step: Step

    def __str__(self) -> str:
        lag = self.step.many((self.window - 1) / 2)
        return (
            f"Each value is for its whole window, and so lags {lag} behind R. "
            "The intervals do not correct for that lag."
        )


class FewCountsForDispersion(Doubt):
    """The series is too short for its overdispersion to be estimated well."""

    text = "So few counts hardly show their noise: even the calibrated interval may be too short."
