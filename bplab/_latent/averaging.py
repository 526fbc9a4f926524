"""A latent Gaussian model of counts, with Bayesian averaging over its hyperparameters.

The log of each count's mean is a known offset, plus a linear function of the curve, plus nuisance
terms. A model fixes the counts' overdispersion, the amplitude and length scale of the curve's
Gaussian process, and its jumps. Each model is weighted by its prior probability times its marginal
likelihood (the evidence), from Laplace's approximation.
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

_NEGLIGIBLE = 6.0  # a model this far below the best, in log weight, has under 1/400 of its weight
_MOST_JUMPS = 4  # in one model. More would fit a stepped curve better, and multiply the search.
_LARGEST_SIZE = 1e6  # no count is taken to be more precise than 0.1 %
# The grid of overdispersions is geometric. A finer one would spend more of the budget on it.
_LEAST_EXCESS, _EXCESS_RATIO = 0.4, 1.7
_MEDIAN_CHI_SQUARED = 0.45  # on 1 degree of freedom
# Fewer counts than this rule out few models and are cheap to fit, so the budget is raised for them.
_FEW_COUNTS, _MOST_BUDGETS = 30, 4
# The closed form for one more jump is too rough for a jump with this posterior probability. Its
# likeliest places then get models of their own, which cost a fit each.
_CLEAR_JUMP = 0.4
_PLACES_TRIED, _LEAST_PLACE_CHANCE = 3, 0.01


@dataclass(frozen=True)
class Prior:
    """The prior of the hyperparameters, and the settings of the search among them."""

    level: float  # the SD of the curve's constant part
    amplitude: Weights  # the SD of its Gaussian process
    length: Weights  # that process's length scale, in steps
    rough: Weights  # whether it has no derivative
    start: tuple[tuple[float, float], ...]  # amplitudes and lengths at which the search begins
    jump_rate: float = 0.0  # the chance of a jump at each step
    jump_size: float = 1.0  # a jump's SD
    jump_margin: int = 1  # the fewest steps between a jump and an end
    weekday: Weights = field(default_factory=lambda: {0.0: 1})  # the SD of the weekdays' effects
    memory: Weights = field(default_factory=lambda: {0.0: 1})  # the share of noise that persists
    martingale: bool = False  # whether shocks preserve the mean count, or else the mean of its log
    budget: int = 100  # about how many models are fitted


class Effect(NamedTuple):
    """How a latent vector enters the log means of the counts, and the quantities to estimate."""

    on_counts: Floats
    on_targets: Floats

    def covariances(self, covariance: Floats) -> "Covariances":
        """What it contributes, if it is normal with this covariance."""
        left, right = self.on_counts @ covariance, self.on_targets @ covariance
        return Covariances(
            left @ self.on_counts.T, left @ self.on_targets.T, (right * self.on_targets).sum(axis=1)
        )

    def of(self, basis: Floats) -> "Effect":
        """The effect of the coefficients, if the vector is basis · coefficients."""
        return Effect(self.on_counts @ basis, self.on_targets @ basis)


class Covariances(NamedTuple):
    """Prior covariances of the log means, of those with the targets, and of each target."""

    counts: Floats
    across: Floats
    targets: Floats


class Design(NamedTuple):
    """Counts, and how they depend on the curve. `pilot` is a first estimate of their means."""

    y: Floats
    pilot: Floats
    offset: Floats
    curve: Effect
    intercept: Effect | None = None
    weekdays: Effect | None = None
    shocks: Effect | None = None  # of the noise of each count, so far as it persists
    known: Covariances | None = None  # noise whose size is given, and not estimated


class Posterior(NamedTuple):
    """The targets' means and variances, the counts' noise, and the log marginal likelihood."""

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
    """The curve's correlation matrix: an exponential kernel, or a cosine with Gaussian damping."""
    time = np.arange(steps)
    apart = np.abs(time[:, None] - time) / length
    return np.exp(-apart / 3) if rough else np.exp(-(apart**2) / 12.5) * np.cos(apart)


class _Search:
    """A best-first search of the grid of models, from each to its neighbours."""

    def __init__(self, design: Design, prior: Prior) -> None:
        self.design, self.prior = design, prior
        self.typical = float(np.exp(np.log(design.pilot).mean()))
        powers = np.arange(math.log(10 * self.typical, _EXCESS_RATIO))
        grid = _LEAST_EXCESS * _EXCESS_RATIO**powers
        settings: dict[str, Weights] = {
            "excess": {0.0: 3, 0.1: 1} | dict.fromkeys(grid.tolist(), 1),
            "proportional": {False: 1, True: 1},
            **{name: getattr(prior, name) for name in _Model._fields[2:-1]},
        }
        if design.weekdays is None:
            settings["weekday"] = {0.0: 1}
        self.log_prior = {
            name: {value: math.log(w / sum(weights.values())) for value, w in weights.items()}
            for name, weights in settings.items()
        }
        self.steps = design.curve.on_counts.shape[1]
        last = self.steps - prior.jump_margin if prior.jump_rate else 0
        places = np.arange(prior.jump_margin, last + 1)
        sides = (np.arange(self.steps)[:, None] >= places) - 0.5  # a jump moves both of its sides
        self.jumps = design.curve.of(prior.jump_size * sides)
        self.parts: dict[Any, Covariances] = {}
        self.fits: dict[_Model, _Fit] = {}
        self.waiting: list[tuple[float, _Model]] = []

    def run(self) -> list[_Fit]:
        """The fits whose weight is not negligible."""
        y, pilot = self.design.y, self.design.pilot
        modal = {name: max(law, key=law.__getitem__) for name, law in self.log_prior.items()}
        starts = [_Model(**modal)._replace(amplitude=a, length=k) for a, k in self.prior.start]
        excess = self.climb(starts[0], np.log((y + pilot) / 2))
        for model in starts[1:]:
            # A curve of greater amplitude may need far less overdispersion.
            if model.amplitude > starts[0].amplitude:
                self.climb(model, np.log((y + pilot) / 2))
            else:
                self.visit(model._replace(excess=excess), np.log((y + pilot) / 2))
        best = -math.inf
        budget = self.prior.budget * np.clip(_FEW_COUNTS / len(y), 1, _MOST_BUDGETS)
        while self.waiting and len(self.fits) < budget:
            fit = self.fits[heapq.heappop(self.waiting)[1]]
            if fit.weight < (best := max(best, fit.weight)) - _NEGLIGIBLE:
                break
            for model in self.neighbours(fit.model):
                self.visit(model, fit.laplace.mode)
        best = max(fit.weight for fit in self.fits.values())
        return [fit for fit in self.fits.values() if fit.weight > best - _NEGLIGIBLE]

    def climb(self, model: _Model, start: Floats) -> float:
        """The best excess for one model. It has the longest grid, so it is found first."""
        y, pilot, grid = self.design.y, self.design.pilot, list(self.log_prior["excess"])
        dispersion = np.median((y - pilot) ** 2 / pilot) / _MEDIAN_CHI_SQUARED
        place = min(int(np.searchsorted(grid, dispersion - 1)), len(grid) - 1)
        best = self.visit(model._replace(excess=grid[place]), start)
        for step in (-1, 1):
            while 0 <= place + step < len(grid):
                fit = self.visit(model._replace(excess=grid[place + step]), best.laplace.mode)
                if fit.laplace.evidence <= best.laplace.evidence:
                    break
                best, place = fit, place + step
        return grid[place]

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
        idle = []  # the settings that have no effect on this model
        if model.excess == 0:
            idle += ["proportional"]
        if model.amplitude == 0:
            idle += ["length", "rough"]
        model = model._replace(
            **{name: max(law := self.log_prior[name], key=law.__getitem__) for name in idle}
        )
        if model in self.fits:
            return self.fits[model]
        mean, covariance = self.mean(model), self.total(model, "counts")
        fit = laplace(self.design.y, self.size(model), mean, covariance, start)
        weight = fit.evidence + sum(
            law[getattr(model, name)] for name, law in self.log_prior.items() if name not in idle
        )
        weight -= 2 * self.noise(model)[1] ** 2  # else noise as large as the mean explains any wave
        # One more term of rank one changes the marginal likelihood by a factor in closed form.
        effect = fit.whiten(self.jumps.on_counts)
        variance = 1 / (1 + (effect**2).sum(axis=0))
        size = variance * (fit.weights @ self.jumps.on_counts)
        rate = math.log(self.prior.jump_rate or 1)
        odds = (size**2 / variance + np.log(variance)) / 2 + rate - math.log(len(model.jumps) + 1)
        odds[list(model.jumps)] = -np.inf
        more = np.logaddexp.reduce(odds, initial=0)
        chance = np.exp(odds - more)
        clear = []
        if chance.max(initial=0) > _CLEAR_JUMP:
            likeliest = np.argsort(-chance)[:_PLACES_TRIED]
            clear = [int(place) for place in likeliest if chance[place] > _LEAST_PLACE_CHANCE]
            chance, more = np.zeros_like(chance), 0
        weight += rate * len(model.jumps) + more
        self.fits[model] = _Fit(model, weight, fit, chance, size, variance, effect)
        heapq.heappush(self.waiting, (-weight, model))
        if len(model.jumps) >= _MOST_JUMPS:
            clear = []
        elif model.jumps:
            clear = clear[:1]
        for place in clear:
            self.visit(model._replace(jumps=tuple(sorted((*model.jumps, place)))), fit.mode)
        return self.fits[model]

    def noise(self, model: _Model) -> tuple[float, float]:
        """(a, b), where a count has the variance μ + aμ + bμ²."""
        return (model.excess, 0) if model.proportional else (0, model.excess / self.typical)

    def size(self, model: _Model) -> Floats:
        """The negative binomial's size parameter for each count."""
        a, b = self.noise(model)
        return 1 / (a / self.design.pilot + b + 1 / _LARGEST_SIZE)

    def mean(self, model: _Model) -> Floats:
        """The prior mean of the log means. A factor with mean 1 has a log with mean -σ²/2."""
        if not (self.prior.martingale and self.design.shocks):
            return self.design.offset
        # Among very few cases, conditioning on survival offsets that drift; hence the + 2.
        variances = model.memory * (1 + self.noise(model)[0]) / (self.design.pilot + 2)
        return self.design.offset - self.design.shocks.on_counts**2 @ variances / 2

    def total(self, model: _Model, which: str) -> Floats:
        """One field of `Covariances`, summed over all the terms of a model."""
        a, b = self.noise(model)
        terms = (
            (model.amplitude**2, ("process", model.length, model.rough)),
            (model.weekday**2, ("weekdays",)),
            (model.memory * (1 + a), ("shocks", 1)),
            (model.memory * b, ("shocks", 0)),
            (0 if self.design.known is None else 1, ("known",)),
            *((1, ("jump", place)) for place in model.jumps),
        )
        found = getattr(self.part("constant"), which).copy()
        for scale, key in terms:
            if scale:
                found += scale * getattr(self.part(*key), which)
        return found

    def part(self, *key: Any) -> Covariances:
        """One term's covariances, at a scale of 1. They are shared by many models."""
        if key not in self.parts:
            self.parts[key] = self._new_part(*key)
        return self.parts[key]

    def _new_part(self, kind: str, *settings: Any) -> Covariances:
        curve, intercept, weekdays, shocks, known = self.design[3:]
        if kind == "known" and known:
            return known
        if kind == "process":
            return curve.covariances(_correlation(self.steps, *settings))
        if kind == "jump":
            return Effect(*(side[:, list(settings)] for side in self.jumps)).covariances(np.eye(1))
        if kind == "weekdays" and weekdays:
            return weekdays.covariances(np.eye(7) - 1 / 7)
        if kind == "shocks" and shocks:
            return shocks.covariances(np.diag(self.design.pilot ** -float(settings[0])))
        level = curve.of(np.full((self.steps, 1), self.prior.level))
        if intercept:
            level = Effect(*map(np.hstack, zip(level, intercept, strict=True)))
        return level.covariances(np.eye(level.on_counts.shape[1]))

    def moments(self, fit: _Fit) -> tuple[Floats, Floats]:
        """The posterior means and variances of the targets, under one model."""
        across = self.total(fit.model, "across")
        whitened = fit.laplace.whiten(across)
        mean = fit.laplace.weights @ across
        variance = self.total(fit.model, "targets") - (whitened**2).sum(axis=0)
        # What a further jump adds, beyond the part of it that the other terms absorb.
        extra = self.jumps.on_targets - whitened.T @ fit.effect
        shift = extra @ (fit.chance * fit.size)
        square = extra**2 @ (fit.chance * (fit.variance + fit.size**2))
        return mean + shift, np.maximum(variance + square - shift**2, 0)


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def average(design: Design, prior: Prior) -> Posterior:
    """The posterior of the targets, over all the models."""
    with _threads().limit(limits=1, user_api="blas"):  # threads slow such small matrices tenfold
        search = _Search(design, prior)
        fits = search.run()
        means, variances = np.array([search.moments(fit) for fit in fits]).swapaxes(0, 1)
    logs = np.array([fit.weight for fit in fits])
    evidence = float(np.logaddexp.reduce(logs))
    weights = np.exp(logs - evidence)
    a, b = weights @ np.array([search.noise(fit.model) for fit in fits])
    mean = weights @ means
    return Posterior(mean, weights @ (variances + (means - mean) ** 2), (a, b), evidence)
