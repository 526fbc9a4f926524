"""An annual plant with a seed bank and immigration: Larédo, David and Garnier."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs, surveys
from bplab._core.types import Counts, Floats, Seed
from bplab._maths.multitype import spectra
from bplab._maths.offspring.law import require_law
from bplab._maths.seed_bank import identifiability, rosette_means
from bplab._numerics import sampling
from bplab.errors import InputError
from bplab.offspring import Law, Poisson

_PLANNING_SAMPLE = 40_000  # populations; their average information is good to about 1 %


class Survey(NamedTuple):
    """Counts of each stage, each of shape (repetitions, populations, years)."""

    old_seeds: Counts
    new_seeds: Counts
    rosettes: Counts
    vernalised: Counts
    flowering: Counts


class Filtered(NamedTuple):
    """Γ, Γ' and Λ: the Poisson means of each year's S, T and R, given the years before it."""

    old_seeds: Floats
    new_seeds: Floats
    rosettes: Floats


@dataclass(frozen=True, kw_only=True)
class SeedBank:
    """Five stages a year: old seeds S, new seeds T, rosettes R, vernalised V and flowering F.

    Parameters
    ----------
    a, b : float
        The chances that an old seed stays in the bank, and that it germinates.
    a_new, b_new : float
        The same for a new seed: the paper's a' and b'.
    c, d : float
        The chances that a rosette survives the winter, and that it then flowers.
    offspring : Law
        The seeds of one flowering plant, with mean m. They are next year's new seeds.
    immigration : Law
        The new seeds that arrive from outside each year, with mean u.
    sigma, tau : float
        The means of the independent Poisson numbers S_0 and T_0.

    References
    ----------
    Larédo, C., David, O. and Garnier, A. Inference for partially observed multitype branching
    processes and ecological applications. Preprint.

    Examples
    --------
    >>> plant = SeedBank(a=0.2, b=0.5, a_new=0.1, b_new=0.5, c=0.5, d=0.1,
    ...                  offspring=Poisson(10), immigration=Poisson(20), sigma=8, tau=4)
    >>> plant.phi.tolist()
    [0.2, 0.1, 5.0, 10.0, 4.0, 2.0]
    """

    a: float
    b: float
    a_new: float
    b_new: float
    c: float
    d: float
    offspring: Law
    immigration: Law
    sigma: float
    tau: float

    def __post_init__(self) -> None:
        for name in ("a", "b", "a_new", "b_new", "c", "d", "sigma", "tau"):
            high = np.inf if name in ("sigma", "tau") else 1
            inputs.store(self, **{name: inputs.real(getattr(self, name), name, high=high)})
        for pair, total in (("a + b", self.a + self.b), ("a_new + b_new", self.a_new + self.b_new)):
            if total > 1 + 1e-12:  # a sum that is meant to be 1 may round to just above it
                raise InputError(f"A seed cannot both stay and germinate, but {pair} is {total:g}.")
        require_law(self.offspring, "offspring")
        require_law(self.immigration, "immigration")

    @property
    def phi(self) -> Floats:
        """(a, a'b/b', b'm, b'u, bσ, b'τ): all that counts of plants can reveal about the seeds."""
        if not self.b_new:
            raise InputError("φ is not defined when b_new is 0.")
        means = np.array([self.offspring.mean, self.immigration.mean]) * self.b_new
        start = self.b * self.sigma, self.b_new * self.tau
        return np.array([self.a, self.a_new * self.b / self.b_new, *means, *start])

    @property
    def mean_matrix(self) -> Floats:
        """The seeds next year, old and new (columns), from one old or one new seed (rows).

        From year to year the seeds alone are a two-type branching process with immigration.
        """
        flowers = self._stages[:, 4]
        return np.column_stack([[self.a, self.a_new], flowers * self.offspring.mean])

    @property
    def growth_rate(self) -> float:
        """The largest eigenvalue of `mean_matrix`. Below 1, the plant lives on immigration."""
        return float(spectra.perron_root(self.mean_matrix))

    @property
    def long_run_mean(self) -> Floats:
        """The limits of the means of (S, T, R, V, F). They need a growth rate below 1."""
        if self.growth_rate >= 1:
            raise InputError(
                f"The growth rate is {self.growth_rate:.4g}, so the means have no limit."
            )
        inflow = np.array([0, self.immigration.mean])
        return inflow @ np.linalg.inv(np.eye(2) - self.mean_matrix) @ self._stages

    def mean(self, generations: ArrayLike) -> Floats:
        """The means of (S, T, R, V, F) in one year or an array of years, with the stages last."""
        n = inputs.counts(generations, "generations")
        inputs.within_memory(30 * int(n.max(initial=0)), "Take fewer generations.")
        seeds, matrix = [np.array([self.sigma, self.tau])], self.mean_matrix
        for _ in range(n.max(initial=0)):
            seeds.append(seeds[-1] @ matrix + [0, self.immigration.mean])
        return np.array(seeds)[n] @ self._stages

    def filter(self, flowering: ArrayLike) -> Filtered:
        """Γ_i = aΓ_{i-1} + a'Γ'_{i-1}, Γ'_i = mF_{i-1} + u and Λ_i = bΓ_i + b'Γ'_i: (4.2) to (4.4).

        With Poisson offspring and immigration, S_i, T_i and R_i are Poisson with these means, given
        all the plants counted before year i (Theorem 4.1). With other laws this is not exact.

        Parameters
        ----------
        flowering : array_like, shape (..., years)
            F_0, F_1, ... The results have the same shape, and do not use the last year. A
            DataFrame whose labels show that its years run down the rows is transposed first.
        """
        plants = surveys.one_stage(flowering, "flowering", 1, consecutive=True)
        old, new = np.full(plants.shape, self.sigma), np.full(plants.shape, self.tau)
        new[..., 1:] = self.offspring.mean * plants[..., :-1] + self.immigration.mean
        for i in range(1, plants.shape[-1]):
            old[..., i] = self.a * old[..., i - 1] + self.a_new * new[..., i - 1]
        return Filtered(old, new, self.b * old + self.b_new * new)

    def simulate(
        self,
        generations: int,
        *,
        paths: int = 1,
        initial: ArrayLike | None = None,
        rng: Seed = None,
    ) -> Counts:
        """Years 0 to n of independent populations, as int64 of shape (paths, n + 1, 5).

        The stages are (S, T, R, V, F). `initial` fixes (S_0, T_0), which are otherwise Poisson.
        """
        years, rng = inputs.integer(generations, "generations") + 1, inputs.generator(rng)
        paths = inputs.integer(paths, "paths", 1)
        inputs.within_memory(5 * years * paths, "Take fewer populations or years.")
        if initial is None:
            old, new = sampling.poisson(np.repeat([[self.sigma], [self.tau]], paths, axis=1), rng)
        elif (seeds := inputs.counts(initial, "initial")).shape == (2,):
            old, new = np.repeat(seeds[:, None], paths, axis=1)
        else:
            raise InputError("initial must be the two counts of old and new seeds.")
        out = np.empty((years, 5, paths), dtype=np.int64)
        for i in range(years):
            inputs.within_range((old + new).max())
            from_old, from_new = rng.binomial(old, self.b), rng.binomial(new, self.b_new)
            vernalised = rng.binomial(from_old + from_new, self.c)
            flowering = rng.binomial(vernalised, self.d)
            np.stack([old, new, from_old + from_new, vernalised, flowering], out=out[i])
            if i + 1 < years:
                old = rng.binomial(old - from_old, _given_not(self.a, self.b))
                old += rng.binomial(new - from_new, _given_not(self.a_new, self.b_new))
                new = self.offspring._draw(flowering, rng)
                new += self.immigration._draw(np.ones(paths, dtype=np.int64), rng)
        return out.transpose(2, 0, 1)

    def survey(
        self, years: int, *, populations: int, repetitions: int = 1, rng: Seed = None
    ) -> Survey:
        """Many surveys at once, stage by stage. `years` is the paper's n + 1."""
        size = (
            inputs.integer(repetitions, "repetitions", 1),
            inputs.integer(populations, "populations", 1),
        )
        counts = self.simulate(
            inputs.integer(years, "years", 1) - 1, paths=size[0] * size[1], rng=rng
        )
        return Survey(*(counts[..., stage].reshape(*size, -1) for stage in range(5)))

    def information(self, years: int, *, rng: Seed = 0) -> Floats:
        """I(φ), the 6 × 6 Fisher information of one population in the Poisson model.

        The expectation is an average over 40,000 simulated populations, good to about 1 %. The rank
        is exact.
        """
        x, _ = self._sample(years, rng)
        model = rosette_means.Model(rosette_means.PHI, x.shape[2], {}, rosette_means.coefficients)
        return rosette_means.information(x, model, self.phi[None])[0] / _PLANNING_SAMPLE

    def plan(
        self,
        years: int,
        *,
        populations: int,
        known: Any = (),
        year_effects: bool = False,
        rng: Seed = 0,
    ) -> dict[str, float]:
        """The standard errors to expect from `seed_bank_hidden`, for a survey of this size.

        They are asymptotic: where one is not small beside its parameter, read it as "too large".
        For laws other than Poisson they are of the sandwich kind, and leave out any bias. A
        parameter that these values leave undetermined has NaN.

        Parameters
        ----------
        years, populations : int
            The size of the survey.
        known : collection of str
            The parameters that will be taken as known, at their true values.
        year_effects : bool
            Whether the fit will give each year its own immigration.
        """
        size = inputs.integer(populations, "populations", 1)
        if not np.iterable(known):
            raise InputError(f"known must be a collection of parameters' names, not {known!r}.")
        x, y = self._sample(years, rng)
        years = x.shape[2]
        constants = rosette_means.coefficients(self.phi, years)[:years]
        truth = dict(zip(rosette_means.PHI, self.phi, strict=True))
        truth.update(zip(rosette_means.constants(years), constants, strict=True))
        names = [known] if isinstance(known, str) else known
        fixed = {name: truth.get(rosette_means.spelt(name), 0) for name in names}
        model = identifiability.select(years, fixed, tied=False, year_effects=year_effects)
        poisson = isinstance(self.offspring, Poisson) and isinstance(self.immigration, Poisson)
        point = np.array([[truth[name] for name in model.names]])
        variances = rosette_means.covariance(x, y, model, point, sandwich=not poisson)[0].diagonal()
        errors = np.sqrt(variances * _PLANNING_SAMPLE / size)
        return dict(zip(model.free_names, errors.tolist(), strict=True))

    def _sample(self, years: int, rng: Seed) -> tuple[Floats, Floats]:
        """The regressors of Λ and the rosettes, in one large simulated survey."""
        years = inputs.integer(years, "years", 1)
        inputs.within_memory(_PLANNING_SAMPLE * years * (2 * years + 30), "Take fewer years.")
        survey = self.survey(years, populations=_PLANNING_SAMPLE, rng=rng)
        x = rosette_means.regressors(survey.flowering.astype(float), years)
        return x, survey.rosettes.astype(float)

    @property
    def _stages(self) -> Floats:
        """The expected (S, T, R, V, F) in the same year, from one old or one new seed."""
        return np.hstack([np.eye(2), np.outer([self.b, self.b_new], [1, self.c, self.c * self.d])])


def _given_not(stays: float, germinates: float) -> float:
    """The chance that a seed stays, given that it did not germinate."""
    return min(1.0, stays / (1 - germinates)) if germinates < 1 else 0.0
