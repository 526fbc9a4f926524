"""The caveats of a fit in the steady state."""

from __future__ import annotations

from bplab._core.notes import Doubt, Premise

CRITICAL_Z = 2.8  # which the size of a standard normal statistic exceeds one time in 200
# A series of n steps forgets its past about n(1 - m) times. With fewer, the error of m̂ is nearer
# to its skewed law at m = 1 than to the normal one.
FEW_RENEWALS = 10


class NearCritical(Doubt):
    """The series is short beside its own memory, or has no steady state."""

    text = (
        f"The estimate has n(1 − m) below {FEW_RENEWALS}, so these counts do not show a steady "
        "state. The estimate of m tends to be too low, and its interval may cover too rarely."
    )


class FewBursts(Doubt):
    """Most of the variance of the counts comes from a few episodes."""

    text = (
        "The slopes rest on a few large bursts. The estimate of m tends to be too low, and its "
        "interval may cover too rarely."
    )


class SecondLag(Doubt):
    """The count before the last helps to predict the next."""

    text = (
        "The counts depend on more than the last one, as with missed cases, seasons or a longer "
        "generation. So m may be biased. Compare multistep_regression."
    )


class NegativeSlope(Doubt):
    """High counts are followed by low ones, which no offspring mean can give."""

    text = (
        "Successive counts are negatively correlated, as when reports come in batches. No process "
        "with immigration does that, so the intervals do not hold."
    )


class WrongVariance(Doubt):
    """The binomial likelihood reads m partly from a variance that the counts do not have."""

    text = (
        "The counts do not scatter as binomial survival and Poisson immigration would, so this "
        "fit is biased. Use another family, or immigration_cls."
    )


class AllCounted(Premise):
    """Thinning can bias the slope far more than the test of the second lag shows."""

    text = "This fit assumes that every individual is counted. If many are missed, m is too low."


class NotGeometric(Doubt):
    """Other lags give another m."""

    text = (
        "The slopes do not fall geometrically, as with seasons or a trend, so m depends on the "
        "lags. Look at .slopes; for seasons, give their period."
    )


class ConstantRates(Premise):
    """A slow change can be mistaken for a long memory."""

    text = (
        "This fit assumes that immigration, offspring and detection do not drift. A slow change "
        "in any of them can look like an m near 1."
    )
