"""What the fits of rates assume, and what gives reason to doubt their intervals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from bplab._core.estimate import ratio
from bplab._core.notes import Doubt, Note, Premise, Remark
from bplab._core.types import Floats, Mask
from bplab.estimators._continuous.cultures import Cultures
from bplab.estimators._continuous.likelihoods import Census
from bplab.estimators._continuous.search import Peak

FEW_EVENTS = 5  # below this mean, a profile interval for a Poisson mean can cover as little as 85 %
_FEW_STEPS = 5  # the turnover is a variance, which fewer residuals leave open by a factor of 30
_RARE = float(special.ndtri(0.995))  # each test speaks up on 1 % of samples from the right model


class SingleEvents(Premise):
    """Three totals cannot check the model."""

    text = (
        "The intervals assume constant rates, and births and deaths that come singly and "
        "independently. With litters, or good and bad years, they are too short."
    )


class ExactCounts(Premise):
    """The turnover is estimated from the noise, whatever its cause."""

    text = (
        "Only the difference of the rates comes from the trend. Their sum comes from the scatter, "
        "which errors of counting and good or bad years inflate."
    )


class EqualCultures(Premise):
    """What a fluctuation experiment takes for granted."""

    text = "m is for a whole culture. It assumes equal cultures, no deaths, and the share plated."


class FewEvents(Doubt):
    """A count of births or of deaths is small."""

    text = f"With under {FEW_EVENTS} births or deaths, the intervals may cover too rarely."


class FewCensuses(Doubt):
    """There are too few residuals to estimate a variance."""

    text = f"With under {_FEW_STEPS} steps, the counts say very little about the sum of the rates."


class CorrelatedSteps(Doubt):
    """Successive residuals are correlated."""

    text = (
        "Successive residuals are correlated. Errors of counting make them zigzag, and a changing "
        "growth rate makes them drift. Either inflates the birth and death rates."
    )


class ScatterChangesWithSize(Doubt):
    """The variance of a step is not in proportion to the count."""

    text = (
        "The variance of a step is not in proportion to the count, as it would be for independent "
        "individuals. The birth and death rates may have no meaning."
    )


class OtherFitness(Doubt):
    """A likelihood ratio test rejects the fitness that was assumed."""

    text = (
        "The counts fit another fitness far better, or the cultures differ in size. Compare the "
        "fit with fitness=None."
    )


@dataclass(frozen=True)
class CensoredJackpots(Remark):
    """Some counts reached the limit."""

    limit: int
    text = 'Counts of {limit:,} or more entered the likelihood as "at least {limit:,}".'


def of_census(census: Census, peak: Peak) -> Iterator[tuple[type[Note], Mask]]:
    """Each doubt, and to which of the peak's samples it applies."""
    yield FewCensuses, census.steps[peak.samples] < _FEW_STEPS
    residuals = census.residuals(peak.samples, peak.points[:, 0] - peak.points[:, 1])
    order = np.argsort(np.isnan(residuals), axis=1, kind="stable")  # close up the gaps
    e = np.nan_to_num(np.take_along_axis(residuals, order, axis=1))
    yield CorrelatedSteps, _far_from_zero(e[:, 1:] * e[:, :-1])
    sizes = np.where(
        np.isnan(residuals), np.nan, np.log(np.maximum(census.before[peak.samples], 1))
    )
    centred = [x - np.nanmean(x, axis=1, keepdims=True) for x in (sizes, np.abs(residuals))]
    yield ScatterChangesWithSize, _far_from_zero(np.nan_to_num(centred[0] * centred[1]))


def of_cultures(cultures: Cultures, peak: Peak) -> Iterator[tuple[type[Note], Mask]]:
    """The same for a fluctuation experiment."""
    if cultures.fitness is not None:
        free = Cultures(cultures.counts, None, cultures.plated, cultures.limit)
        start = np.c_[peak.points, np.full(len(peak.points), cultures.fitness)]
        yield (
            OtherFitness,
            2 * (Peak.above(free, peak.samples, start).heights - peak.heights) > _RARE**2,
        )


def _far_from_zero(terms: Floats) -> Mask:
    """Whether a sum of terms that should have mean 0 is too large for their own scatter."""
    return np.abs(ratio(terms.sum(axis=1), np.linalg.norm(terms, axis=1))) > _RARE
