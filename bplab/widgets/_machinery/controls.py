"""The controls that an explorer declares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import ipywidgets

from bplab._core import inputs

# Two controls to a row if there is room, and otherwise one.
FLEXIBLE = {"width": "auto", "flex": "1 1 380px", "max_width": "min(445px, calc(100% - 4px))"}


def _frame() -> dict[str, Any]:
    return {"style": {"description_width": "185px"}, "layout": FLEXIBLE}


class Try:
    """A button that goes to one setting: the starting one, but for the controls that it names."""

    def __init__(self, label: str, /, **values: Any) -> None:
        self.label, self.values = label, values


@dataclass(frozen=True)
class Slider:
    """A number from `low` to `high` that starts at `value`; a whole number if `step` is an int."""

    label: str
    low: float
    high: float
    step: float
    value: float

    def _check(self, name: str, value: Any) -> float:
        number = inputs.real(value, name, self.low, self.high)
        whole = isinstance(self.step, int)
        return inputs.integer(number, name, int(self.low)) if whole else number

    def _widget(self, value: Any) -> ipywidgets.ValueWidget:
        kind = ipywidgets.IntSlider if isinstance(self.step, int) else ipywidgets.FloatSlider
        places = max(0, -int(Decimal(str(self.step)).as_tuple().exponent))
        return kind(
            value,
            min=self.low,
            max=self.high,
            step=self.step,
            description=self.label,
            readout_format=f".{places}f",
            **_frame(),
        )


@dataclass(frozen=True)
class Choice:
    """One of a few named options. It starts at the first."""

    label: str
    options: Sequence[str]

    @property
    def value(self) -> str:
        """The starting option."""
        return self.options[0]

    def _check(self, name: str, value: Any) -> str:
        inputs.choice(value, name, self.options)
        return str(value)

    def _widget(self, value: Any) -> ipywidgets.ValueWidget:
        return ipywidgets.Dropdown(
            options=self.options, value=value, description=self.label, **_frame()
        )
