"""The posterior under each candidate, by iterating to a fixed point.

One iteration expands the model at a point and takes a Newton step for the unknowns. From the same
normal law it renews the variances, the stand-ins for the jumps, and the weights of the reports.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bplab._core.types import Floats
from bplab._latent.equations import CURVE, REPORT, Expansion
from bplab._latent.jumps import weigh_jumps
from bplab._latent.observations import INFECTIOUSNESS, MEAN, Observations
from bplab._latent.odd_reports import Prediction, weigh_reports
from bplab._latent.priors import Candidate
from bplab._latent.renewal import BEFORE, Point
from bplab._latent.variances import Variances, weigh_variances

TOLERANCE = 0.05  # standard errors: the most that another iteration would move any estimate
_MOST_ITERATIONS = 200
# Far from the mode the expansion is poor, so no step is longer than this, on the log scale.
_LONGEST_STEP = 1.5
_TURNED = 0.3  # a step that undoes more than this share of the last one was too long
_NEGLIGIBLE = 8.0  # a candidate this far behind in log weight has under 1/3,000 of the best one's
_HOPE = 3.0  # a candidate is given up only if so many times its last progress would not save it
_SHARED_ITERATIONS = 3  # of one candidate, which give all of them their start


class Fit(NamedTuple):
    """The state of one candidate."""

    candidate: Candidate
    point: Point
    variances: Variances
    prediction: Prediction
    log_evidence: float
    progress: float  # the change in the log evidence that the next iteration may make
    error: float  # what it would move the estimates by, in standard errors

    @property
    def log_weight(self) -> float:
        """Of the posterior, but for a constant."""
        return math.log(self.candidate.weight) + self.log_evidence


class _Damping:
    """A step length for each entry, which shrinks when the entry turns back, and then recovers."""

    def __init__(self) -> None:
        self.length: Floats | float = 1.0
        self.last: Floats | float = 0.0

    def __call__(self, step: Floats) -> Floats:
        turned = step * self.last < -_TURNED * self.last**2
        self.length = np.minimum(self.length * np.where(turned, 0.5, 1.2), 1)
        self.last = step
        return self.length * step


def iterate(data: Observations, candidate: Candidate, point: Point) -> Iterator[Fit]:
    """Ever better fits. The last one has converged, or is the last that is allowed."""
    for_variances, for_jumps, for_reports = _Damping(), _Damping(), _Damping()
    length, last_change, last_evidence = 1.0, np.zeros(len(data.y)), math.inf
    for _ in range(_MOST_ITERATIONS):
        expansion = Expansion(data, candidate, point)
        step = expansion.law.solve(expansion.scores[..., None])
        change, variance = (expansion.J @ step)[..., 0], expansion.law.variances()
        gain = float((expansion.scores * change).sum()) / 2
        evidence = expansion.log_density + gain - expansion.law.log_determinant / 2

        variances = weigh_variances(expansion, change, variance)
        of_reports = BEFORE + data.ends, REPORT
        prediction = Prediction.of(expansion, change[of_reports], variance[of_reports])
        odd = weigh_reports(expansion, prediction)
        evidence += variances.log_factor + odd.log_factor

        # The stand-ins for the jumps move on the log scale of the innovations' whole variance.
        innovation, v = expansion.curve
        stretch = np.zeros(len(v))
        if candidate.jump_chance:
            jumps = weigh_jumps(expansion, innovation + change[BEFORE:, CURVE])
            stretch[1:] = np.log((expansion.diffusion + jumps.variance)[1:] / v[1:])
            evidence += jumps.log_factor

        standardised = change[of_reports] / np.sqrt(variance[of_reports] + 1e-300)
        errors = [
            standardised,
            variances.change / np.linalg.norm(variances.root, axis=1),
            stretch * (1 - variance[BEFORE:, CURVE] / v),
            odd.ordinary - point.ordinary,
        ]
        if data.transmission.k < np.inf:
            # G can then make up for an error in R, so that the means settle before the curve does.
            of_G = np.zeros_like(step)
            of_G[:, INFECTIOUSNESS] = step[:, INFECTIOUSNESS]
            errors.append((expansion.J @ of_G)[BEFORE:, CURVE, 0] / np.sqrt(v))
        error = max(float(np.abs(each).max()) for each in errors)
        progress = max(variances.gain, abs(evidence - last_evidence))
        if error < TOLERANCE:
            progress = 0
        yield Fit(candidate, point, variances, prediction, evidence, progress, error)
        if error < TOLERANCE:
            return

        turned = standardised @ last_change < -_TURNED * last_change @ last_change
        length = min(length * (0.5 if turned else 1.2), 1)
        last_change, last_evidence = standardised, evidence
        variance_step = for_variances(variances.change)
        step = length * step[..., 0] + variances.moves @ np.tanh(variance_step)
        point = Point(
            point.x + step / max(np.abs(step).max() / _LONGEST_STEP, 1),
            point.log_variances + variance_step,
            np.maximum(point.jump_variance + v * np.expm1(for_jumps(stretch)), 0),
            point.ordinary + for_reports(odd.ordinary - point.ordinary),
        )


def first_guess(data: Observations, candidate: Candidate) -> Point:
    """A running median of the reports, which an odd one does not move."""
    logs = data.rough_logs
    daily = data.weekdays or not data.step.known
    smooth = ndimage.median_filter(logs, 7 if daily else 3, mode="nearest")
    middles = data.by_report(np.arange(len(data))) / data.by_report(np.ones(len(data)))
    unknowns = 1 + len(data.reporting) + (data.transmission.k < np.inf)
    x = np.zeros((BEFORE + len(data), unknowns))
    x[0, MEAN], x[BEFORE:, MEAN] = data.history_logit, np.interp(range(len(data)), middles, smooth)

    # The noise begins wide enough for all but the oddest reports, and then shrinks.
    log_variances, _ = candidate.log_variances
    scatter = np.quantile((logs - smooth) ** 2 - 1 / (data.y + 0.5), 0.75)
    log_variances[2] = np.log(np.exp(log_variances[2]) + np.clip(scatter, 0, 1))
    return Point(x, log_variances, np.zeros(len(data)), np.ones(len(data.y)))


def fit_all(data: Observations, candidates: Sequence[Candidate], pilot: Candidate) -> list[Fit]:
    """The converged fits of all the candidates whose weight is not negligible.

    They start from a rough fit of `pilot`. With a serial interval, κ says little about the kind of
    curve. So only the kinds that survive with their first κ are fitted again with the others.
    """
    *_, rough = islice(iterate(data, pilot, first_guess(data, pilot)), _SHARED_ITERATIONS)
    first = {each.name: each for each in reversed(candidates)}
    starts = {}
    for each in candidates:
        if each == first[each.name] or not data.has_serial:
            log_variances = rough.point.log_variances.copy()
            if each.name != pilot.name:
                log_variances[0] = 2 * math.log(each.volatility)
            # Jumps begin as if at their prior chance everywhere, which leaves the curve free.
            jumps = np.full(len(data), each.jump_chance * each.jump_size**2 / 3)
            starts[each] = replace(rough.point, log_variances=log_variances, jump_variance=jumps)
    fits = _race(data, starts, {})
    others = (each for each in candidates if each not in starts and first[each.name] in fits)
    return list(_race(data, {each: fits[first[each.name]].point for each in others}, fits).values())


def _race(
    data: Observations, starts: dict[Candidate, Point], finished: dict[Candidate, Fit]
) -> dict[Candidate, Fit]:
    """The candidates iterate in turn, and one that falls hopelessly behind is given up."""
    running = {each: iterate(data, each, start) for each, start in starts.items()}
    fits = dict(finished)
    while running:
        for each in list(running):
            if (fit := next(running[each], None)) is None:
                del running[each]
            else:
                fits[each] = fit
        best = max(fit.log_weight - fit.progress for fit in fits.values())
        for each, fit in list(fits.items()):
            if fit.log_weight + _HOPE * fit.progress < best - _NEGLIGIBLE:
                running.pop(each, None)
                del fits[each]
    return fits
