"""The caveats about a fit of the model, which both the estimators and `analyse` give."""

from bplab._core.notes import Remark


class HistoryExtrapolated(Remark):
    """The first counts are too large to have been caused by those before them in the series."""

    text = "The epidemic seems to be older than the series, so its earlier cases were extrapolated."


class ImportsContinue(Remark):
    """A forecast has no model of the imported cases."""

    text = "These are the local cases, if imported ones go on arriving at their recent rate."
