"""The seed bank when seeds cannot be counted: Section 4 of Larédo, David and Garnier."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.notes import Note
from bplab._core.surveys import SurveyCounts
from bplab._core.types import Counts, Floats
from bplab._maths.seed_bank import identifiability
from bplab._maths.seed_bank.rosette_means import Model
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._seed_bank import missing_counts
from bplab.estimators._seed_bank.fitted_surveys import FittedSurveys
from bplab.estimators._seed_bank.hidden_fit import HiddenSeedsFit, with_intervals
from bplab.estimators._seed_bank.histories import Histories
from bplab.estimators._seed_bank.likelihood import Surveys


def seed_bank_hidden(
    rosettes: ArrayLike,
    flowering: ArrayLike,
    known: Any = None,
    *,
    errors: str = "fisher",
    tied: bool = False,
    non_negative: bool = True,
    common_start: bool = False,
    year_effects: bool = False,
) -> HiddenSeedsFit:
    """Maximise the likelihood (4.19), in which R_i is Poisson with mean Λ_i given the past.

    The log-likelihood is Σ (R_i log Λ_i - Λ_i - log R_i!) over all populations and years. By (4.9),
    Λ_i = c_i + b'm (F_{i-1} + κ F_{i-2} + κ a F_{i-3} + κ a² F_{i-4} + ...), where κ = a'b/b' and
    c_i is the mean of R_i had no plant flowered.

    With nothing known it estimates what the years allow: see `seed_bank_identifiable`. From four
    years on that is φ = (a, a'b/b', b'm, b'u, bσ, b'τ). The limits hold as populations are added.

    The model gives all populations and years the same immigration, and is badly wrong if they
    differ. The printed fit tests for both: see `HiddenSeedsFit.heterogeneity`.

    The calibrated interval is that of the profile likelihood, widened by the dispersion or, with
    sandwich errors, by Bell and McCaffrey's corrected sandwich. Where missing counts of flowering
    plants are summed over, the profile is slow, and Student's t is used with the same widening.

    Counts may be missing, for reasons that do not depend on their size, and the printed fit says
    how they were treated. Λ does not use earlier rosettes, so a missing R costs only its own term.
    It uses every earlier F, so the likelihood is summed over the values of a missing one, which is
    slower. Where the sum grows too long, populations are fitted only up to a later missing F.

    Parameters
    ----------
    rosettes, flowering : array_like, shape (..., populations, years)
        The counts R and F. The last year of `flowering` is not used, and may be left out.
        NaN is a missing count. DataFrames are matched by their labels, and a year that their
        columns skip is a year of missing counts. Their rows are populations, unless the rows are
        labelled as years and the columns as populations. The fit has a remark if that is unclear.
    known : mapping, optional
        Values of some of φ, by name; "kappa", "b sigma" and "b'tau" will do. The pair (a, a'b/b')
        gives the paper's fit of the other four. The known ones are left out of the result.
        With fewer than four years, they may also be some of those that the years identify.
    errors : "fisher" or "sandwich"
        The inverse information (Remark 4.2), which needs Poisson laws, or the sandwich over
        populations, which allows for overdispersion but not for the bias that it can cause. With
        ten or so populations its asymptotic interval covers too rarely.
    tied : bool
        Fit the case a = a'b/b', in which the parameters are (a, b'm, b'u, c₀).
    non_negative : bool
        If false, b'm, b'u, bσ and b'τ may be negative as long as no Λ is, as in the paper's tables.
    common_start : bool
        What is assumed of a population whose counts start late. If false, its own first year is its
        year 0, with seeds of means σ and τ. If true, it had those in the survey's first year, and
        has grown uncounted since. The wrong choice biases the fit.
    year_effects : bool
        Let immigration differ from year to year, alike in all populations. The parameters are then
        (a, a'b/b', b'm, c₀, ..., cₙ), where c_i is the mean of R_i had no plant flowered; b'u, bσ
        and b'τ cannot be identified. Only the effects of earlier F then tell a, so less precisely.

    Raises
    ------
    NoEstimateError
        If the unknown parameters are not identifiable. It names those that are.

    Examples
    --------
    >>> fit = seed_bank_hidden([[4, 10], [6, 16]], [[0, 1], [2, 0]])
    >>> fit.names, fit.value.round(4).tolist()
    (("b'm", 'c₀', 'c₁'), [3.0, 5.0, 10.0])
    """
    inputs.choice(common_start, "common_start", (False, True))
    inputs.choice(year_effects, "year_effects", (False, True))
    counts = SurveyCounts.of({"rosettes": rosettes, "flowering": flowering}, lengths=[1, 0])
    r, f = _flat_batch(*counts.stages)
    years = r.shape[-1]

    # The model is the map from the parameters to the coefficients of Λ, for so many years.
    model_for = partial(_model, known, tied, non_negative, year_effects)
    notes: list[Note] = []
    if np.isnan(r).any() or np.isnan(f[..., : years - 1]).any():
        whole = Histories.aligned(r, f, common_start)
        if year_effects:
            missing_counts.require_shared_years(whole, known, counts.first_year)
        surveys, kept, notes = missing_counts.identifiable_part(whole, model_for, counts.first_year)
    else:
        earlier_f = f[..., : years - 1] if years > 1 else np.zeros_like(r)
        surveys, kept = Surveys(r, earlier_f, *model_for(years)), None

    fit = _maximum_likelihood(surveys, kept, counts.stages[0].shape)
    return with_intervals(fit, errors, counts.notes, (*counts.dropped, *notes))


def _maximum_likelihood(
    surveys: Surveys, kept: Histories | None, shape: tuple[int, ...]
) -> FittedSurveys:
    """Fit each survey. `kept` has its counts if any are missing; `shape` is the caller's."""
    batch, size = shape[:-2], len(surveys.rosettes)
    which = _informative(surveys, kept)
    if not batch and not which.size:
        raise NoEstimateError(
            "No estimate: there are no rosettes, or the numbers of flowering plants never differ "
            "between populations, so their effect cannot be seen."
        )
    phi_hat, maxima = np.full((size, len(surveys.model.names)), np.nan), np.full(size, np.nan)
    phi_hat[which], maxima[which] = surveys.best(which, phi_hat[which])  # NaN: none is held fixed
    means, variance_ratios, log_likelihood = surveys.predict(phi_hat)
    if not batch and ((means <= 0) & (surveys.rosettes > 0)).any():
        raise NoEstimateError("No estimate: the known values rule out some of the rosettes seen.")

    observed = None
    if kept is not None:
        observed, means, variance_ratios = (
            kept.restored(x, shape[-1]).reshape(shape)
            for x in (kept.rosettes, means, variance_ratios)
        )
    log_likelihood, means = log_likelihood.reshape(batch)[()], means.reshape(shape)
    return FittedSurveys(surveys, phi_hat, maxima, log_likelihood, means, observed, variance_ratios)


def _model(
    known: Any, tied: bool, non_negative: bool, year_effects: bool, years: int
) -> tuple[Model, Floats]:
    """The model for so many years, and the lower limits of its parameters."""
    model = identifiability.select(years, known, tied, year_effects)
    return model, np.where(model.curved | non_negative, 0.0, -np.inf)


def _informative(surveys: Surveys, kept: Histories | None) -> Counts:
    """The surveys that can have an estimate. For b'm, F must differ between populations."""
    informative = surveys.rosettes.any(axis=(1, 2))
    if kept is not None:
        informative &= ~surveys.undetermined().any(axis=1)
    if "b'm" in surveys.model.free_names:
        f = surveys.flowering if kept is None else kept.flowering
        informative &= (np.fmax.reduce(f, axis=1) > np.fmin.reduce(f, axis=1)).any(axis=1)
    return np.flatnonzero(informative)


def _flat_batch(r: Floats, f: Floats) -> tuple[Floats, Floats]:
    """Check that the two stages agree, and give them the shape (surveys, populations, years)."""
    years = r.shape[-1]
    if r.ndim < 2 or not r.size or f.shape not in (r.shape, (*r.shape[:-1], years - 1)):
        raise InputError(
            "rosettes and flowering must share a shape (..., populations, years), not "
            f"{r.shape} and {f.shape}."
        )
    if (where := np.argwhere(f > r[..., : f.shape[-1]])).size:
        raise InputError(
            f"At {where[0].tolist()} there are more flowering plants than rosettes. "
            "Are the two arguments the right way round?"
        )
    inputs.within_memory(40 * years**2 * r.shape[-2], "Take fewer years or populations.")
    r = r.reshape(-1, *r.shape[-2:])
    return r, f.reshape(*r.shape[:2], f.shape[-1])
