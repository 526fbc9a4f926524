"""What the counts and the residuals hold against a lagged fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bplab._core.notes import Doubt
from bplab._core.types import Floats
from bplab.estimators import LaggedFit

_CRITICAL = 2.58  # the normal's two-sided 1 % point, so that four tests seldom give a false alarm
_FEWEST_RESIDUALS = 8  # with fewer, the limit 2.58/√n of a correlation is about 1 or more
# A moving average that peaks at so many times both of its ends is a wave. A smaller factor would
# find smaller waves, and take the noise of small counts for one. So would fewer averages.
_PEAK_RATIO, _FEWEST_AVERAGES = 5, 9


class RiseAndFall(Doubt):
    text = (
        "The counts rise and then fall, and no one rate describes both. Fit each side of the peak."
    )


class FewResiduals(Doubt):
    text = "There are too few residuals to check the model."


class ResidualTrend(Doubt):
    text = "The residuals drift, so growth was not constant. Choose a shorter window."


class PositiveAutocorrelation(Doubt):
    text = "The residuals come in runs, so the trend is wrong, and the intervals too narrow."


class NegativeAutocorrelation(Doubt):
    text = "The residuals alternate, as when cases are missed or reported late."


class WeeklyAutocorrelation(Doubt):
    text = "The residuals repeat every seven days. This model has no weekdays."


def diagnose(fit: LaggedFit, index: Any) -> Iterator[Doubt]:
    """The doubts about a fit to counts at these times."""
    if _rises_and_falls(fit.observed):
        yield RiseAndFall()
    residuals = np.nan_to_num(fit.goodness_of_fit().residuals)
    if (steps := len(residuals)) < _FEWEST_RESIDUALS or not residuals.any():
        yield FewResiduals()
        return
    unit, time = residuals / np.linalg.norm(residuals), np.arange(steps) - (steps - 1) / 2
    limit = _CRITICAL / math.sqrt(steps)
    if abs(unit @ time) / np.linalg.norm(time) > limit:
        yield ResidualTrend()
    if (autocorrelation := unit[1:] @ unit[:-1]) > limit:
        yield PositiveAutocorrelation()
    elif autocorrelation < -limit:
        yield NegativeAutocorrelation()
    daily_dates = isinstance(index, pd.DatetimeIndex) and (index[1] - index[0]).days == 1
    if daily_dates and unit[7:] @ unit[:-7] > limit:
        yield WeeklyAutocorrelation()


def _rises_and_falls(counts: Floats) -> bool:
    """Whether the moving average over a tenth of the series has a high peak inside it."""
    means = pd.Series(counts).rolling(max(3, len(counts) // 10)).mean().dropna().to_numpy()
    if len(means) < _FEWEST_AVERAGES:
        return False
    return bool(means.max() > _PEAK_RATIO * (1 + max(means[0], means[-1])))
