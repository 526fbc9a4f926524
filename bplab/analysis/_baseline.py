"""The flat forecast that any other has to beat: the counts will be as they last were."""

from __future__ import annotations

import math

import numpy as np

from bplab._core.types import Floats
from bplab._maths.scores import LEVELS

_FEWEST_ERRORS = 7  # past errors: one for each weekday. Fewer would hardly show a spread.
_POINTS = (np.arange(50) + 0.5) / 50  # the quantiles that stand for the draws of a nowcast


def lag(ahead: int, period: int) -> int:
    """How far before a future step the count lies that forecasts it: a whole number of periods."""
    return period * math.ceil(ahead / period)


def history_needed(steps: int, period: int) -> int:
    """The fewest counts from which the baseline can forecast so many steps."""
    return lag(steps, period) + _FEWEST_ERRORS


def flat_quantiles(counts: Floats, steps: int, period: int) -> Floats:
    """A row for each step ahead, and a column for each of `LEVELS`.

    The median is the last count, or with a period of 7 the last on the same weekday. The spread is
    that of this rule's own past errors in log(1 + count), each taken with both signs.

    `counts` may be the paths of a nowcast. The rule then goes by their medians, and adds the
    nowcast's error in the count that it repeats.

    >>> flat_quantiles(np.array([9.0, 19] * 5), 1, 1)[0, [0, 11, 22]]
    array([ 9., 19., 39.])
    """
    draws = np.log1p(counts if counts.ndim == 2 else counts[None])
    logs, rows = np.median(draws, axis=0), []
    for ahead in range(1, steps + 1):
        back = lag(ahead, period)
        last, earlier, errors = logs[ahead - back - 1], logs[:-back], logs[back:] - logs[:-back]
        # The zeros of closed days are forecast without error, which says nothing of the other days.
        alike = (earlier == 0) == (last == 0)
        errors = errors[alike] if alike.any() else errors
        repeated = draws[:, ahead - back - 1]
        starts = np.quantile(repeated, _POINTS) if np.ptp(repeated) else last
        rows.append(np.quantile(np.add.outer(starts, np.r_[errors, -errors]), LEVELS))
    # Some are exact halves, which the last bit of a logarithm would send up or down.
    return np.expm1(np.maximum(rows, 0)).round(6).round()
