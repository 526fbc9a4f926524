"""Which counts can be fitted when some are missing, and the remarks that say so."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bplab._core.notes import Note, Remark
from bplab._core.types import Floats
from bplab._maths.seed_bank import rosette_means
from bplab._maths.seed_bank.rosette_means import Model
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._seed_bank.histories import Histories, followed
from bplab.estimators._seed_bank.likelihood import Surveys
from bplab.estimators._seed_bank.marginal_likelihood import MarginalSurveys


@dataclass(frozen=True)
class CountsFitted(Remark):
    """The size of the survey, less what is missing or left out."""

    counts: int
    populations: int
    text = "Fitted {counts:,} counts of rosettes, from {populations:,} populations."


@dataclass(frozen=True)
class SkippedYears(Remark):
    """No population was counted in these years, between the first and the last."""

    years: tuple[int, ...]

    def __str__(self) -> str:
        return f"Years with no count of rosettes: {', '.join(map(str, self.years))}."


@dataclass(frozen=True)
class _Tally(Remark):
    count: int


class UncountedPopulations(_Tally):
    """Their rows are empty."""

    text = "Populations left out, as they have no count of rosettes: {count:,}."


class MissingRosettes(_Tally):
    """No later Λ depends on them."""

    text = "Missing counts of rosettes, each of which costs only its own term: {count:,}."


class MissingFlowering(_Tally):
    """They are latent variables of the likelihood."""

    text = (
        "Missing counts of flowering plants, summed over: {count:,}. This assumes that a rosette "
        "has the same chance to flower in all populations and years."
    )


class TruncatedHistories(_Tally):
    """The marginal likelihood would have too many terms."""

    text = (
        "Counts of rosettes left out, as they follow too many missing counts of flowering plants "
        "to sum over: {count:,}."
    )


@dataclass(frozen=True)
class UnidentifiedYears(_Tally):
    """The later years would bring in parameters that their few counts do not identify."""

    years: int

    def __str__(self) -> str:
        span = "1 year" if self.years == 1 else f"{self.years} years"
        return (
            f"Counts of rosettes left out, as those after a population's first {span} are too few "
            f"to identify more: {self.count:,}."
        )


class LateEntry(_Tally):
    """These populations have a year 0 of their own."""

    text = (
        "Populations that start late: {count:,}. Each is taken to have, in its own first year, the "
        "seeds (σ, τ) of year 0. If they were there before, uncounted, pass common_start=True."
    )


def require_shared_years(whole: Histories, known: Any, first_year: int) -> None:
    """A year effect must mean the same year in all populations, and have counts to estimate it."""
    if whole.late.any():
        raise InputError(
            "Year effects need populations that share their year 0, but some start late. Leave "
            "those out or, if they were there before, uncounted, pass common_start=True."
        )
    given = set(map(rosette_means.spelt, known)) if isinstance(known, Mapping) else set()
    names = rosette_means.constants(whole.years)
    for i in np.flatnonzero(~whole.seen.any(axis=(0, 1)) & whole.needed.any(axis=(0, 1))):
        if names[i] not in given:
            raise NoEstimateError(
                f"No estimate: year {first_year + whole.start.min() + i} has no count of rosettes, "
                f"so its effect cannot be identified. Give {names[i]} in known, or fit earlier "
                "years."
            )


def identifiable_part(
    whole: Histories, model_for: Callable[[int], tuple[Model, Floats]], first_year: int
) -> tuple[Surveys, Histories, list[Note]]:
    """The likelihood of the most years that identify their own model; its counts; and remarks.

    `model_for` gives the model for so many years, and the lower limits of its parameters. A further
    year can add a parameter, which one or two longer histories may not identify.
    """
    unidentified: list[str] = []
    for span in range(whole.years, 0, -1):
        kept = whole.within(span)
        try:
            model, lower = model_for(kept.years)
        except (InputError, NoEstimateError):
            if not unidentified:
                raise
            break
        r, f = np.nan_to_num(kept.rosettes), np.nan_to_num(kept.flowering)
        surveys = Surveys(r, f, model, lower, kept.seen, kept.first)
        if kept.latent.any():
            surveys = MarginalSurveys.of(surveys, kept)
        undetermined = surveys.undetermined()
        if not undetermined.any(axis=1).all():
            return surveys, kept, _remarks(whole, kept, span, first_year)
        unidentified = unidentified or list(np.array(model.free_names)[undetermined.any(axis=0)])
    raise NoEstimateError(
        f"No estimate: too many counts are missing, or too few plants flower, to identify "
        f"{', '.join(unidentified)}. Give values for some of them in known."
    )


def _remarks(whole: Histories, kept: Histories, span: int, first_year: int) -> list[Note]:
    """What was done about the missing counts, in a fit of at most `span` years."""
    fitted, beyond_span = int(kept.seen.sum()), int(whole.seen[..., span:].sum())
    notes: list[Note] = [CountsFitted(fitted, int(kept.seen.any(axis=2).sum()))]

    counted = (whole.restored(whole.rosettes, whole.years) >= 0).any(axis=(0, 1))
    skipped = np.flatnonzero(~counted & followed(counted) & (counted.cumsum() > 0))
    if skipped.size:
        notes.append(SkippedYears(tuple((first_year + skipped).tolist())))

    missing_rosettes = ~whole.seen & (whole.needed | ~np.isnan(whole.flowering))
    tallies = [
        UncountedPopulations(int((~whole.seen.any(axis=2)).sum())),
        MissingRosettes(int(missing_rosettes.sum())),
        MissingFlowering(int(kept.latent.sum())),
        TruncatedHistories(int(whole.seen.sum()) - fitted - beyond_span),
        UnidentifiedYears(beyond_span, span),
        LateEntry(int(whole.late.sum())),
    ]
    return notes + [tally for tally in tallies if tally.count]
