"""The caveats about a smooth R, which both its estimator and `analyse` give."""

from bplab._core.notes import Remark


class HistoryExtrapolated(Remark):
    """The first counts are too large to have been caused by those before them in the series."""

    text = "The epidemic seems to be older than the series, so its earlier cases were extrapolated."


class SmoothingBias(Remark):
    """A smooth curve rounds off quick changes, which the counts often do not show."""

    text = "Where R changes quickly, its 95 % interval covers only 85 to 90 %."
