"""What the tests of a survey's populations and years found, and the words that say so."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bplab._core import printing
from bplab._core.types import Mask, Values
from bplab.estimators._seed_bank.likelihood import Surveys

LEVEL = 0.01  # of each test. A sound survey faces three, so some 3 % are warned of in vain.
_WARNINGS = {
    "populations": (
        "The populations differ in their seed input{}. One that is rich in seeds has more "
        "flowering plants and then more rosettes, so b'm and the seed bank come out too large, and "
        "no interval holds, not even the sandwich. Fit groups of like populations apart, chosen by "
        "their sites and not by these counts."
    ),
    "years": (
        "The years differ by more than the model allows{}, as when immigration varies. The fit "
        "bends a, b'u, bσ and b'τ to follow them, and no interval holds, not even the sandwich. "
        "Pass year_effects=True."
    ),
    "dispersion": (
        "The counts vary more than Poisson counts{}. The calibrated interval allows for their "
        'spread, best with errors="sandwich", but not for the bias that it can cause: b\'m tends '
        "to come out too large."
    ),
}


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
        found = {name: np.asarray(getattr(self, name)) < LEVEL for name in _WARNINGS}
        found["dispersion"] &= ~(found["populations"] | found["years"])  # they would explain it
        return "\n".join(
            _WARNINGS[name].format(evidence(getattr(self, name)))
            for name, flags in found.items()
            if flags.any()
        )

    def _rows(self) -> list[list[str]]:
        table = np.stack([self.populations, self.years, self.dispersion], axis=-1).reshape(-1, 3)
        rows = [["", *_WARNINGS]]
        for index, row in enumerate(table[:5]):
            label = f"survey {index} of {len(table):,}" if len(table) > 1 else "p-value"
            rows.append([label, *(stated(p).removeprefix("= ") for p in row)])
        return rows

    def __repr__(self) -> str:
        table = printing.text_table(self._rows())
        return f"Tests of heterogeneity\n{table}\n{self.warning}".rstrip()

    def _repr_html_(self) -> str:
        return printing.html_table(
            "Tests of heterogeneity", self._rows(), self.warning.splitlines()
        )


def stated(p: float) -> str:
    """A p-value, to follow the letter p."""
    return "no test" if np.isnan(p) else "below 0.001" if p < 0.001 else f"= {p:.3f}"


def evidence(p: Values) -> str:
    """The p-value of one survey, or how many of a batch are rejected, to follow a claim."""
    if np.ndim(p):
        return f" in {np.sum(p < LEVEL):,} of {np.size(p):,} surveys (p below {LEVEL})"
    return f" (p {stated(p)})"


def reassurance(tests: Heterogeneity, surveys: Surveys) -> list[str]:
    """For one survey, how much it means that a test finds nothing."""
    model, notes = surveys.model, []
    passed = {"populations": tests.populations, "years": tests.years}
    counted = np.ones(surveys.rosettes.shape, dtype=bool) if surveys.seen is None else surveys.seen
    slopes = model.jacobian(model.typical)[: model.years, model.free][counted.any(axis=(0, 1))]
    absorbed = np.linalg.matrix_rank(slopes, tol=1e-9) >= len(np.unique(surveys.calendar[counted]))
    if absorbed and not tests.years < LEVEL:
        del passed["years"]
        notes += [
            "The parameters can follow any means of so few years, so a change in immigration would "
            "pass unseen and spoil the fit. Unless you can rule that out, pass year_effects=True."
        ] * (not model.year_effects)
    if words := [f"{name} (p {stated(p)})" for name, p in passed.items() if p >= LEVEL]:
        notes.append(
            f"No clear difference between {' or '.join(words)}. One that is small, or that the "
            "parameters can imitate, may pass these tests and still spoil the intervals."
            + " Against years, year_effects=True is safer."
            * bool(passed.get("years", 0) >= LEVEL)
        )
    return notes
