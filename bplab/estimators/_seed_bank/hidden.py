"""The seed bank when seeds cannot be counted: Section 4 of Larédo, David and Garnier."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.types import Floats
from bplab._maths.seed_bank import rosette_means
from bplab.errors import InputError, NoEstimateError
from bplab.estimators._seed_bank.hidden_fit import HiddenSeedsFit
from bplab.estimators._seed_bank.likelihood import Surveys
from bplab.estimators._seed_bank.marginal_likelihood import GappedSurveys
from bplab.estimators._seed_bank.missing_counts import Histories, account
from bplab.estimators._seed_bank.tables import by_year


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

    With nothing known it estimates what the years allow: see `seed_bank_identifiable`. From four
    years on that is φ = (a, a'b/b', b'm, b'u, bσ, b'τ). The limits hold as populations are added.

    The model gives all populations and years the same immigration, and is badly wrong if they
    differ. The printed fit tests for both: see `HiddenSeedsFit.heterogeneity`.

    The calibrated interval is that of the profile likelihood, widened by the dispersion or, with
    sandwich errors, by Bell and McCaffrey's corrected sandwich. Where missing counts of flowering
    plants are summed over, the profile is slow, and Student's t is used with the same widening.

    Counts may be missing, for reasons that do not depend on their size, and the printed fit says
    what it made of that. Λ does not use earlier rosettes, so a missing R costs only its own term.
    It uses every earlier F, so the likelihood is summed over the values of a missing one, which is
    slower. Where the sum grows too long, populations are fitted only up to a later missing F.

    Parameters
    ----------
    rosettes, flowering : array_like, shape (..., populations, years)
        The counts R and F. The last year of `flowering` is not used, and may be left out.
        NaN is a missing count. DataFrames are matched by their labels, and a year that their
        columns skip is a year of missing counts.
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
    (r, f), origin = by_year({"rosettes": rosettes, "flowering": flowering}, [1, 0])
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
    batch, flat = r.shape[:-2], r.reshape(-1, *r.shape[-2:])
    f = f.reshape(*flat.shape[:2], f.shape[-1])
    notes, kept = list(getattr(rosettes, "attrs", {}).get("dropped", ())), None
    if np.isnan(flat).any() or np.isnan(f[..., : years - 1]).any():
        whole = Histories.aligned(flat, f, common_start)
        if year_effects:
            _require_shared_years(whole, known, origin)
        surveys, kept, span = _identifiable_part(whole, known, tied, non_negative, year_effects)
        informative = ~surveys.undetermined().any(axis=1)
        notes += account(whole, kept, span, origin)
        f = kept.flowering
    else:
        model, f = rosette_means.select(years, known, tied, year_effects), f[..., : years - 1]
        surveys = Surveys(flat, f if years > 1 else 0 * flat, model, _lower(model, non_negative))
        informative = np.ones(len(flat), dtype=bool)
    model = surveys.model
    informative &= surveys.rosettes.any(axis=(1, 2))
    if "b'm" in model.free_names:
        informative &= (np.fmax.reduce(f, axis=1) > np.fmin.reduce(f, axis=1)).any(axis=1)
    which = np.flatnonzero(informative)
    points, heights = np.full((len(flat), len(model.names)), np.nan), np.full(len(flat), np.nan)
    points[which], heights[which] = surveys.best(which, points[which])
    if not batch and not which.size:
        raise NoEstimateError(
            "No estimate: there are no rosettes, or the numbers of flowering plants never differ "
            "between populations, so their effect cannot be seen."
        )
    fitted, spread, log_likelihood = surveys.predict(points)
    if not batch and ((fitted <= 0) & (surveys.rosettes > 0)).any():
        raise NoEstimateError("No estimate: the known values rule out some of the rosettes seen.")
    if kept:
        r, fitted, spread = (
            kept.restored(x, years).reshape(r.shape) for x in (kept.rosettes, fitted, spread)
        )
    value = points[:, model.free].reshape(*batch, -1)
    limits = surveys.lower[model.free], model.upper[model.free]
    return HiddenSeedsFit(
        value,
        names=model.free_names,
        limits=limits,
        covariance=np.empty(0),
        on_boundary=(value == limits[0]) | (value == limits[1]),
        log_likelihood=log_likelihood.reshape(batch)[()],
        fitted=fitted.reshape(r.shape),
        _observed=r if kept else None,
        _spread=spread,
        _account=tuple(notes),
        _surveys=surveys,
        _points=points,
        _heights=heights,
    ).with_errors(errors)


def _lower(model: rosette_means.Model, non_negative: bool) -> Floats:
    return np.where(model.curved | non_negative, 0.0, -np.inf)


def _require_shared_years(whole: Histories, known: Any, origin: int) -> None:
    """A year's constant must mean the same year in all populations, and have counts to rest on."""
    seen = ~np.isnan(whole.rosettes)
    present = seen.any(axis=2)
    start = whole.first.min(axis=1, where=present, initial=seen.shape[2], keepdims=True)
    if (present & (whole.first > start)).any():
        raise InputError(
            "Year effects need populations that share their year 0, but some start late. Leave "
            "those out or, if they were there before, uncounted, pass common_start=True."
        )
    given = set(map(rosette_means.spelt, known)) if isinstance(known, Mapping) else set()
    names = rosette_means.constants(seen.shape[2])
    for i in np.flatnonzero(~seen.any(axis=(0, 1)) & whole.needed.any(axis=(0, 1))):
        if names[i] not in given:
            raise NoEstimateError(
                f"No estimate: year {origin + start.min() + i} has no count of rosettes, so its "
                f"effect cannot be identified. Give {names[i]} in known, or fit earlier years."
            )


def _identifiable_part(
    whole: Histories, known: Any, tied: bool, non_negative: bool, year_effects: bool
) -> tuple[Surveys, Histories, int]:
    """The most years that identify their own model: one longer history may be too little to."""
    lost: list[str] = []
    for span in range(whole.rosettes.shape[2], 0, -1):
        kept = whole.within(span)
        try:
            model = rosette_means.select(kept.rosettes.shape[2], known, tied, year_effects)
        except (InputError, NoEstimateError):
            if not lost:
                raise
            break
        r, f = np.nan_to_num(kept.rosettes), np.nan_to_num(kept.flowering)
        seen = ~np.isnan(kept.rosettes)
        surveys = Surveys(r, f, model, _lower(model, non_negative), seen, kept.first)
        if kept.gaps.any():
            surveys = GappedSurveys.around(surveys, kept)
        undetermined = surveys.undetermined()
        if not undetermined.any(axis=1).all():
            return surveys, kept, span
        lost = lost or list(np.array(model.free_names)[undetermined.any(axis=0)])
    raise NoEstimateError(
        f"No estimate: too many counts are missing, or too few plants flower, to identify "
        f"{', '.join(lost)}. Give values for some of them in known."
    )
