"""What the tests of a survey's populations and years found, and the notes that follow from it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bplab._core import printing
from bplab._core.notes import Doubt, Note, Remark, applying, sentences
from bplab._core.types import Mask, Values
from bplab.estimators._seed_bank.likelihood import Surveys

LEVEL = 0.01  # of each test. There are three, so about 3 % of sound surveys get a false warning.
_SURVEYS_SHOWN = 5  # of a batch, as many as a printed estimate shows


@dataclass(frozen=True)
class Rejection(Doubt):
    """A test rejects the model. `p_value` has the shape of the batch."""

    p_value: Values = field(compare=False)

    def __str__(self) -> str:
        return self.text.format(evidence=evidence(self.p_value))


class UnequalPopulations(Rejection):
    """There is a random effect of the population."""

    text = (
        "The populations differ in their seed input{evidence}. One that is rich in seeds has more "
        "flowering plants and then more rosettes, so b'm and the seed bank come out too large, and "
        "no interval holds, not even the sandwich. Fit groups of like populations apart, chosen by "
        "their sites and not by these counts."
    )


class UnequalYears(Rejection):
    """There is an effect of the year."""

    text = (
        "The years differ by more than the model allows{evidence}, as when immigration varies. The "
        "fit bends a, b'u, bσ and b'τ to follow them, and no interval holds, not even the "
        "sandwich. Pass year_effects=True."
    )


class OverdispersedRosettes(Rejection):
    """Pearson's test rejects, and neither of those effects accounts for it."""

    text = (
        "The counts vary more than Poisson counts{evidence}. The calibrated interval allows for "
        'their spread, best with errors="sandwich", but not for the bias that it can cause: b\'m '
        "tends to come out too large."
    )


class YearEffectsUntestable(Remark):
    """The model has a parameter for each year's mean, so the test of years has little power."""

    text = (
        "The parameters can follow any means of so few years, so a change in immigration would "
        "pass unseen and spoil the fit. Unless you can rule that out, pass year_effects=True."
    )


@dataclass(frozen=True)
class HomogeneityNotRejected(Remark):
    """The p-values of the tests that do not reject; None for one that does, or has no power."""

    populations: float | None
    years: float | None

    def __str__(self) -> str:
        tests = {"populations": self.populations, "years": self.years}
        passed = [f"{name} (p {_stated(p)})" for name, p in tests.items() if p is not None]
        sentence = (
            f"No clear difference between {' or '.join(passed)}. One that is small, or that the "
            "parameters can imitate, may pass these tests and still spoil the intervals."
        )
        if self.years is not None:
            sentence += " Against years, year_effects=True is safer."
        return sentence


@dataclass(frozen=True, eq=False, repr=False)
class Heterogeneity:
    """Three p-values, each with the shape of the batch, and NaN where there can be no test.

    Attributes
    ----------
    populations : float or ndarray
        Small if some populations have more rosettes than predicted year after year.
    years : float or ndarray
        Small if in some years all populations have more rosettes than predicted, or fewer.
    dispersion : float or ndarray
        Small if the counts vary more than Poisson counts, for these reasons or any other.
    """

    populations: Values
    years: Values
    dispersion: Values

    @property
    def rejected(self) -> Mask:
        """Whether any of the three is below 0.01, at which a printed fit warns."""
        return np.fmin.reduce([self.populations, self.years, self.dispersion]) < LEVEL

    @property
    def warning(self) -> str:
        """What is wrong and what to do, or ""."""
        return "\n".join(sentences(doubts(self)))

    def _rows(self) -> list[list[str]]:
        table = np.stack([self.populations, self.years, self.dispersion], axis=-1).reshape(-1, 3)
        rows = [["", "populations", "years", "dispersion"]]
        for index, row in enumerate(table[:_SURVEYS_SHOWN]):
            label = f"survey {index} of {len(table):,}" if len(table) > 1 else "p-value"
            rows.append([label, *(_stated(p).removeprefix("= ") for p in row)])
        return rows

    def __repr__(self) -> str:
        table = printing.text_table(self._rows())
        return f"Tests of heterogeneity\n{table}\n{self.warning}".rstrip()

    def _repr_html_(self) -> str:
        return printing.html_table(
            "Tests of heterogeneity", self._rows(), self.warning.splitlines()
        )


def doubts(tests: Heterogeneity) -> list[Note]:
    """The tests that reject. Unequal populations or years would cause overdispersion too."""
    populations, years, dispersion = (
        np.less(p, LEVEL) for p in (tests.populations, tests.years, tests.dispersion)
    )
    rejections = [
        UnequalPopulations(tests.populations, where=populations),
        UnequalYears(tests.years, where=years),
        OverdispersedRosettes(tests.dispersion, where=dispersion & ~populations & ~years),
    ]
    return list(applying(rejections))


def limits_of_tests(tests: Heterogeneity, surveys: Surveys) -> list[Note]:
    """For one survey, how much it means that a test does not reject."""
    notes: list[Note] = []
    populations = float(tests.populations) if tests.populations >= LEVEL else None
    years = float(tests.years) if tests.years >= LEVEL else None
    if _saturated_in_years(surveys) and not tests.years < LEVEL:  # NaN if there is no test
        years = None
        if not surveys.model.year_effects:
            notes.append(YearEffectsUntestable())
    if populations is not None or years is not None:
        notes.append(HomogeneityNotRejected(populations, years))
    return notes


def evidence(p: Values) -> str:
    """The p-value of one survey, or how many of a batch are rejected, to follow a claim."""
    if np.ndim(p):
        return f" in {np.sum(p < LEVEL):,} of {np.size(p):,} surveys (p below {LEVEL})"
    return f" (p {_stated(p)})"


def _saturated_in_years(surveys: Surveys) -> bool:
    """Whether the free parameters can give the constants c_i any values in the years counted."""
    model = surveys.model
    counted = np.ones(surveys.rosettes.shape, dtype=bool) if surveys.seen is None else surveys.seen
    rank = model.rank(np.flatnonzero(counted.any(axis=(0, 1))))
    return rank >= len(np.unique(surveys.calendar[counted]))


def _stated(p: float) -> str:
    """A p-value, to follow the letter p."""
    if np.isnan(p):
        return "no test"
    return "below 0.001" if p < 0.001 else f"= {p:.3f}"
