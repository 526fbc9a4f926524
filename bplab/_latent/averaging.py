"""A smooth curve under a stretch of counts, averaged over the models that explain them.

The log of each count's mean is a known offset, plus a linear function of the curve, plus nuisance
terms. A model says how noisy the counts are, how far and how fast the curve wanders, and where it
jumps. Each model is weighted by its prior chance times the chance that it gives the counts.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from bplab._core.types import Floats
from bplab._numerics.laplace import Laplace, laplace

Weights = Mapping[Any, float]  # the values of a setting, in order, with their prior weights

_NEGLIGIBLE = 6.0  # a model this far below the best, in log weight, is not followed or counted
_MOST_JUMPS = 4
_LARGEST_SIZE = 1e6  # no count is taken to be more precise than 0.1 %


@dataclass(frozen=True)
class Prior:
    """What is believed before the counts are seen."""

    level: float  # the SD of the curve's constant part
    amplitude: Weights  # the SD of its wandering part
    length: Weights  # the steps over which that part changes
    rough: Weights  # whether it has no derivative
    start: tuple[tuple[float, float], ...]  # amplitudes and lengths at which the search begins
    jump_rate: float = 0.0  # the chance of a jump at each step
    jump_size: float = 1.0  # a jump's SD
    jump_margin: int = 1  # the fewest steps between a jump and an end
    weekday: Weights = field(default_factory=lambda: {0.0: 1})  # the SD of the weekdays' effects
    memory: Weights = field(default_factory=lambda: {0.0: 1})  # the share of noise that lasts
    martingale: bool = False  # whether shocks leave the mean count alone, or the mean of its log
    budget: int = 100  # about how many models are fitted


class Effect(NamedTuple):
    """How a hidden vector enters the log means of the counts, and the quantities to estimate."""

    on_counts: Floats
    on_targets: Floats

    def part(self, covariance: Floats) -> "Part":
        """What it contributes, if it is normal with this covariance."""
        left, right = self.on_counts @ covariance, self.on_targets @ covariance
        return Part(
            left @ self.on_counts.T, left @ self.on_targets.T, (right * self.on_targets).sum(axis=1)
        )

    def of(self, basis: Floats) -> "Effect":
        """The effect of the coefficients, if the vector is basis · coefficients."""
        return Effect(self.on_counts @ basis, self.on_targets @ basis)


class Part(NamedTuple):
    """Prior covariances of the log means, of those with the targets, and of each target."""

    counts: Floats
    across: Floats
    targets: Floats


class Stretch(NamedTuple):
    """Counts, and how they depend on the curve. `near` is a rough guess at their means."""

    y: Floats
    near: Floats
    offset: Floats
    curve: Effect
    intercept: Effect | None = None
    weekdays: Effect | None = None
    shocks: Effect | None = None  # of the noise of each count, so far as it lasts
    known: Part | None = None  # noise whose size is given, and not estimated


class Posterior(NamedTuple):
    """The targets' means and variances, the counts' noise, and the log of their chance."""

    mean: Floats
    variance: Floats
    noise: tuple[float, float]  # (a, b) for the variance μ + aμ + bμ²
    evidence: float


class _Model(NamedTuple):
    excess: float  # a typical count has 1 + excess times Poisson's variance
    proportional: bool  # whether that holds at all levels, or the excess grows with the mean
    amplitude: float
    length: float
    rough: bool
    weekday: float
    memory: float
    jumps: tuple[int, ...] = ()


class _Fit(NamedTuple):
    model: _Model
    weight: float  # on the log scale
    laplace: Laplace
    # For one more jump at each step: its chance, posterior mean and variance, and whitened effect.
    chance: Floats
    size: Floats
    variance: Floats
    effect: Floats


@cache
def _correlation(steps: int, length: float, rough: bool) -> Floats:
    """Of the curve at any two steps: an autoregression's, or that of waves which soon fade."""
    time = np.arange(steps)
    apart = np.abs(time[:, None] - time) / length
    return np.exp(-apart / 3) if rough else np.exp(-(apart**2) / 12.5) * np.cos(apart)


class _Search:
    """The models near the best one, found by always trying the neighbours of the best so far."""

    def __init__(self, stretch: Stretch, prior: Prior) -> None:
        self.stretch, self.prior = stretch, prior
        self.typical = float(np.exp(np.log(stretch.near).mean()))
        ladder = 0.4 * 1.7 ** np.arange(math.log(10 * self.typical, 1.7))
        settings: dict[str, Weights] = {
            "excess": {0.0: 3, 0.1: 1} | dict.fromkeys(ladder.tolist(), 1),
            "proportional": {False: 1, True: 1},
            **{name: getattr(prior, name) for name in _Model._fields[2:-1]},
        }
        if stretch.weekdays is None:
            settings["weekday"] = {0.0: 1}
        self.log_prior = {
            name: {value: math.log(w / sum(weights.values())) for value, w in weights.items()}
            for name, weights in settings.items()
        }
        self.steps = stretch.curve.on_counts.shape[1]
        last = self.steps - prior.jump_margin if prior.jump_rate else 0
        places = np.arange(prior.jump_margin, last + 1)
        sides = (np.arange(self.steps)[:, None] >= places) - 0.5  # a jump moves both of its sides
        self.jumps = stretch.curve.of(prior.jump_size * sides)
        self.parts: dict[Any, Part] = {}
        self.fits: dict[_Model, _Fit] = {}
        self.waiting: list[tuple[float, _Model]] = []

    def run(self) -> list[_Fit]:
        """The fits whose weight is not negligible."""
        y, near = self.stretch.y, self.stretch.near
        usual = {name: max(law, key=law.__getitem__) for name, law in self.log_prior.items()}
        starts = [_Model(**usual)._replace(amplitude=a, length=k) for a, k in self.prior.start]
        excess = self.climb(starts[0], np.log((y + near) / 2))
        for model in starts[1:]:
            # A livelier curve may need far less noise, and would look poor with this much.
            if model.amplitude > starts[0].amplitude:
                self.climb(model, np.log((y + near) / 2))
            else:
                self.visit(model._replace(excess=excess), np.log((y + near) / 2))
        best = -math.inf
        budget = self.prior.budget * np.clip(30 / len(y), 1, 4)  # few counts rule out few models
        while self.waiting and len(self.fits) < budget:
            fit = self.fits[heapq.heappop(self.waiting)[1]]
            if fit.weight < (best := max(best, fit.weight)) - _NEGLIGIBLE:
                break
            for model in self.neighbours(fit.model):
                self.visit(model, fit.laplace.mode)
        best = max(fit.weight for fit in self.fits.values())
        return [fit for fit in self.fits.values() if fit.weight > best - _NEGLIGIBLE]

    def climb(self, model: _Model, start: Floats) -> float:
        """The best excess for one model. It has the longest ladder, so it is found first."""
        y, near, ladder = self.stretch.y, self.stretch.near, list(self.log_prior["excess"])
        scatter = np.median((y - near) ** 2 / near) / 0.45  # the median of χ² on 1 d.f.
        place = min(int(np.searchsorted(ladder, scatter - 1)), len(ladder) - 1)
        best = self.visit(model._replace(excess=ladder[place]), start)
        for step in (-1, 1):
            while 0 <= place + step < len(ladder):
                fit = self.visit(model._replace(excess=ladder[place + step]), best.laplace.mode)
                if fit.laplace.evidence <= best.laplace.evidence:
                    break
                best, place = fit, place + step
        return ladder[place]

    def neighbours(self, model: _Model) -> Iterator[_Model]:
        """The models with one setting moved by one place, or with one jump fewer."""
        for name, law in self.log_prior.items():
            values = list(law)
            place = values.index(getattr(model, name))
            for value in values[max(place - 1, 0) : place + 2]:
                yield model._replace(**{name: value})
        for jump in model.jumps:
            yield model._replace(jumps=tuple(other for other in model.jumps if other != jump))

    def visit(self, model: _Model, start: Floats) -> _Fit:
        """Fit a model, together with all those that have one more jump."""
        idle = ("proportional",) * (not model.excess) + ("length", "rough") * (not model.amplitude)
        model = model._replace(
            **{name: max(law := self.log_prior[name], key=law.__getitem__) for name in idle}
        )
        if model in self.fits:
            return self.fits[model]
        mean, covariance = self.mean(model), self.total(model, "counts")
        fit = laplace(self.stretch.y, self.size(model), mean, covariance, start)
        weight = fit.evidence + sum(
            law[getattr(model, name)] for name, law in self.log_prior.items() if name not in idle
        )
        weight -= 2 * self.noise(model)[1] ** 2  # else noise as large as the mean explains any wave
        # One more term of rank one changes the chance of the counts by a factor in closed form.
        effect = fit.whiten(self.jumps.on_counts)
        variance = 1 / (1 + (effect**2).sum(axis=0))
        size = variance * (fit.weights @ self.jumps.on_counts)
        rate = math.log(self.prior.jump_rate or 1)
        odds = (size**2 / variance + np.log(variance)) / 2 + rate - math.log(len(model.jumps) + 1)
        odds[list(model.jumps)] = -np.inf
        more = np.logaddexp.reduce(odds, initial=0)
        chance = np.exp(odds - more)
        # That factor is too rough for a clear jump, which gets models of its own.
        likeliest = np.argsort(-chance)[: 3 if chance.max(initial=0) > 0.4 else 0]
        clear = [int(place) for place in likeliest if chance[place] > 0.01]
        if clear:
            chance, more = 0 * chance, 0
        weight += rate * len(model.jumps) + more
        self.fits[model] = _Fit(model, weight, fit, chance, size, variance, effect)
        heapq.heappush(self.waiting, (-weight, model))
        for place in clear[: 3 if not model.jumps else len(model.jumps) < _MOST_JUMPS]:
            self.visit(model._replace(jumps=tuple(sorted((*model.jumps, place)))), fit.mode)
        return self.fits[model]

    def noise(self, model: _Model) -> tuple[float, float]:
        """(a, b), where a count has the variance μ + aμ + bμ²."""
        return (model.excess, 0) if model.proportional else (0, model.excess / self.typical)

    def size(self, model: _Model) -> Floats:
        """The negative binomial's size parameter for each count."""
        a, b = self.noise(model)
        return 1 / (a / self.stretch.near + b + 1 / _LARGEST_SIZE)

    def mean(self, model: _Model) -> Floats:
        """The prior mean of the log means. A factor with mean 1 has a log with mean -σ²/2."""
        if not (self.prior.martingale and self.stretch.shocks):
            return self.stretch.offset
        # Among very few cases, a series that is still there has been spared that drift.
        variances = model.memory * (1 + self.noise(model)[0]) / (self.stretch.near + 2)
        return self.stretch.offset - self.stretch.shocks.on_counts**2 @ variances / 2

    def total(self, model: _Model, which: str) -> Floats:
        """One of the three covariances of `Part`, summed over all the terms of a model."""
        a, b = self.noise(model)
        terms = (
            (model.amplitude**2, ("wandering", model.length, model.rough)),
            (model.weekday**2, ("weekdays",)),
            (model.memory * (1 + a), ("shocks", 1)),
            (model.memory * b, ("shocks", 0)),
            (self.stretch.known is not None, ("known",)),
            *((1, ("jump", place)) for place in model.jumps),
        )
        found = getattr(self.part("constant"), which).copy()
        for scale, key in terms:
            if scale:
                found += scale * getattr(self.part(*key), which)
        return found

    def part(self, *key: Any) -> Part:
        """One term's covariances, at a scale of 1. They are shared by many models."""
        if key not in self.parts:
            self.parts[key] = self._new_part(*key)
        return self.parts[key]

    def _new_part(self, kind: str, *settings: Any) -> Part:
        curve, intercept, weekdays, shocks, known = self.stretch[3:]
        if kind == "known" and known:
            return known
        if kind == "wandering":
            return curve.part(_correlation(self.steps, *settings))
        if kind == "jump":
            return Effect(*(side[:, list(settings)] for side in self.jumps)).part(np.eye(1))
        if kind == "weekdays" and weekdays:
            return weekdays.part(np.eye(7) - 1 / 7)
        if kind == "shocks" and shocks:
            return shocks.part(np.diag(self.stretch.near ** -float(settings[0])))
        level = curve.of(np.full((self.steps, 1), self.prior.level))
        if intercept:
            level = Effect(*map(np.hstack, zip(level, intercept, strict=True)))
        return level.part(np.eye(level.on_counts.shape[1]))

    def moments(self, fit: _Fit) -> tuple[Floats, Floats]:
        """The posterior means and variances of the targets, under one model."""
        across = self.total(fit.model, "across")
        whitened = fit.laplace.whiten(across)
        mean = fit.laplace.weights @ across
        variance = self.total(fit.model, "targets") - (whitened**2).sum(axis=0)
        # What a further jump adds, beyond what the rest of the model has already made of it.
        extra = self.jumps.on_targets - whitened.T @ fit.effect
        shift = extra @ (fit.chance * fit.size)
        square = extra**2 @ (fit.chance * (fit.variance + fit.size**2))
        return mean + shift, np.maximum(variance + square - shift**2, 0)


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def average(stretch: Stretch, prior: Prior) -> Posterior:
    """The posterior of the targets, over all the models."""
    with _threads().limit(limits=1, user_api="blas"):  # threads slow such small matrices tenfold
        search = _Search(stretch, prior)
        fits = search.run()
        means, variances = np.array([search.moments(fit) for fit in fits]).swapaxes(0, 1)
    logs = np.array([fit.weight for fit in fits])
    evidence = float(np.logaddexp.reduce(logs))
    weights = np.exp(logs - evidence)
    a, b = weights @ np.array([search.noise(fit.model) for fit in fits])
    mean = weights @ means
    return Posterior(mean, weights @ (variances + (means - mean) ** 2), (a, b), evidence)
