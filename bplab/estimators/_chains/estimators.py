"""R and k, from who infected whom, or from the sizes of chains of transmission."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.estimate import require
from bplab._core.types import Counts, Values
from bplab.errors import InputError
from bplab.estimators._chains import likelihoods
from bplab.estimators._chains.fit import ANY_MEAN, OffspringFit, find_maximum, summarise

_BELOW_ONE = np.minimum(ANY_MEAN, [0, np.inf])
_ABOVE_ONE = np.maximum(ANY_MEAN, 0)
_FEW_CASES = 100  # which miss, one time in twenty, a kind of case that makes up 3 % of all
_FEW = (
    f"Fewer than {_FEW_CASES} cases may well include none of a rare kind of superspreader. The "
    "intervals hold if the law is negative binomial, which so few cannot confirm."
)
_STOPPED = (
    "Censoring is exact only if chains were followed up to a size that was fixed beforehand. If "
    "they were followed up to a date, R comes out too high and k too low: use offspring_mle, on "
    "the cases that can infect no more."
)
_ASSUMED = "R is too low if the sample lacks a rare kind of superspreader, or if cases were missed"


def offspring_mle(
    counts: ArrayLike, *, parents: ArrayLike = 1, frequencies: ArrayLike = 1
) -> OffspringFit:
    """The maximum likelihood estimate of (R, k) from the number that each case infected.

    The offspring law is negative binomial, with mean R and variance R + R²/k. R̂ is all children
    over all parents. k̂ is ∞ if the counts vary no more than Poisson counts do. If each child is
    found with chance d, this estimates dR and the same k.

    The interval is the profile likelihood's. The calibrated one takes its cut-off from Student's
    t, and widens that of R by the sandwich variance, in case the law is not negative binomial.

    Parameters
    ----------
    counts : array_like, shape (..., n)
        The children of each case, those with none included.
    parents : int or array_like
        How many cases share each count, where it is not known which of them infected whom. For
        the sizes z of successive generations, use `offspring_mle(z[1:], parents=z[:-1])`.
    frequencies : int or array_like
        How often each count occurred. Zeros can pad the shorter samples of a batch.

    Examples
    --------
    >>> fit = offspring_mle([0, 1, 2, 5, 12], frequencies=[30, 8, 4, 2, 1])
    >>> print(fit.value.round(3))
    [0.844 0.284]
    """
    counts, parents, frequencies = _aligned(counts=counts, parents=parents, frequencies=frequencies)
    _refuse((parents == 0) & (counts * (frequencies > 0) > 0), "parents", "is 0, but has children")
    frequencies = frequencies * (parents > 0)
    defined = ((counts > 0) & (frequencies > 0)).any(axis=-1)
    require(np.where(defined, 0, np.nan), "nobody has a child, so R̂ is 0 and k could be anything.")
    tally, kinds = likelihoods.tabulate(frequencies, counts, parents)
    likelihood = likelihoods.Broods(tally, *kinds)
    children, cases = (tally @ np.transpose(kinds))[defined.ravel()].T
    maximum = find_maximum(likelihood, defined, children / cases, ANY_MEAN, "k")
    doubts = {_FEW: cases < _FEW_CASES}
    return summarise(maximum, "Negative binomial offspring, from counts", doubts, f"{_ASSUMED}.")


def chain_mle(
    sizes: ArrayLike,
    *,
    primaries: ArrayLike = 1,
    frequencies: ArrayLike = 1,
    censored: ArrayLike = False,
    min_size: int = 1,
    detection: float = 1.0,
    traced: bool = False,
    condition: str | None = None,
) -> OffspringFit:
    """The maximum likelihood estimate of (R, k) from the sizes of chains of transmission.

    The likelihood is built on `models.GaltonWatson.size_pmf`, for negative binomial offspring.
    If all chains have ended and are fully seen, R̂ = 1 - primaries/cases, which is below 1. The
    intervals are those of `offspring_mle`.

    Parameters
    ----------
    sizes : array_like, shape (..., n)
        The cases recorded in each chain, with its primary cases.
    primaries : int or array_like
        How many introductions began each chain, whether they were seen or not.
    frequencies : int or array_like
        How often each size occurred. Zeros can pad the shorter samples of a batch.
    censored : bool or array_like
        Which chains are still running, or were not followed further. Each counts as "at least
        this size, and perhaps without end", so that R̂ can be above 1. That is exact if following
        stops at a set size. If it stops at a date, the running chains are livelier than others of
        their size, and R̂ is too high. The fit warns if there are enough of them to matter.
    min_size : int
        Chains with fewer recorded cases than this never enter the data.
    detection : float
        The known chance that a case is seen, independently of the others. A chain with no case
        seen is not in the data.
    traced : bool
        Whether one case seen leads to all the others of its chain, so that sizes are complete.
    condition : None or "extinction"
        Use "extinction" if chains that took off would have been left out. Given that they end,
        chains with R > 1 have exactly the law of those with the same k and the dual mean
        f'(q) < 1, where q is the chance of extinction. The sizes then identify k and that pair of
        means, but not which of the two is true. The result is the maximum with R ≤ 1, and its
        `.dual` the other. Each interval holds if R is on its side of 1.

    Examples
    --------
    >>> sizes, frequencies = [1, 2, 3, 5, 14], [40, 6, 3, 2, 1]
    >>> fit = chain_mle(sizes, frequencies=frequencies, condition="extinction")
    >>> print(fit.value.round(3), fit.dual.value.round(3))
    [0.388 0.351] [3.041 0.351]
    """
    sizes, primaries, frequencies, censored = _aligned(
        sizes=sizes, primaries=primaries, frequencies=frequencies, censored=censored
    )
    min_size = inputs.integer(min_size, "min_size", 1)
    detection = inputs.real(detection, "detection", high=1, above=True)
    inputs.choice(traced, "traced", (False, True))
    inputs.choice(condition, "condition", (None, "extinction"))
    used = frequencies > 0
    _refuse(censored > 1, "censored", "must be True or False")
    _refuse(used & (primaries < 1), "primaries", "is 0, and a chain needs a primary case")
    if traced or detection == 1:
        _refuse(used & (sizes < primaries), "sizes", "is less than the primary cases it includes")
    _refuse(used & (sizes < min_size), "sizes", f"is below min_size, which is {min_size}")
    ended = (used & (censored == 0)).any(axis=-1)
    require(np.where(ended, 0, np.nan), "no chain has ended, so nothing limits R.")
    defined = ended & (used & (sizes > np.maximum(primaries, min_size))).any(axis=-1)
    require(
        np.where(defined, 0, np.nan),
        "no chain is larger than its primary cases or min_size, so k could be anything.",
    )

    tally, (n, first, running) = likelihoods.tabulate(frequencies, sizes, primaries, censored)
    cases, introductions = (tally @ np.c_[n, first])[defined.ravel()].T
    likelihood: likelihoods.Likelihood
    if not running.any() and min_size == detection == 1:
        likelihood = likelihoods.Chains(tally, n, first)
        means, search = 1 - introductions / cases, "k"
    else:
        likelihood = likelihoods.PartlySeenChains(
            tally, n, first, running > 0, min_size, detection, traced
        )
        means = np.ones(len(cases))  # at R = 1 no size is so rare that its chance underflows
        search = "ridge" if running.any() or min_size > 1 else "both"
    box = _BELOW_ONE if condition else ANY_MEAN
    maximum = find_maximum(likelihood, defined, means, box, search)
    method = "Negative binomial offspring, from chain sizes"
    remark = f"{_ASSUMED} more often than detection={detection:g} allows."
    doubts = {_FEW: cases < _FEW_CASES}
    if running.any():
        doubts[_STOPPED] = _stopped_in_time(sizes, frequencies, censored)[defined]
    if not condition:
        return summarise(maximum, method, doubts, remark)
    likelihood = likelihoods.Supercritical(tally, likelihood)
    above = find_maximum(likelihood, defined, np.full(len(cases), 2.0), _ABOVE_ONE, "ridge")
    dual = summarise(above, f"{method}, if R ≥ 1", doubts, "A mean below 1 fits just as well.")
    return summarise(maximum, f"{method}, if R ≤ 1", doubts, remark, dual)


def _stopped_in_time(sizes: Counts, frequencies: Counts, censored: Counts) -> Values:
    """Whether chains were cut off below the largest size, and enough of them to bias the fit.

    The bias grows as their share, and the standard error falls as the root of the number of chains.
    """
    largest = (sizes * (frequencies > 0)).max(axis=-1, keepdims=True)
    early = (frequencies * censored * (sizes < largest)).sum(axis=-1)
    return early > np.sqrt(frequencies.sum(axis=-1, dtype=float)) / 4


def _aligned(**arguments: ArrayLike) -> tuple[Counts, ...]:
    """Arrays of counts, broadcast to one shape. The first holds the observations."""
    arrays = {name: inputs.counts(values, name) for name, values in arguments.items()}
    name, observed = next(iter(arrays.items()))
    if not observed.ndim or not observed.size:
        raise InputError(f"{name} must be a list of at least one count.")
    try:
        aligned = np.broadcast_arrays(*arrays.values())
    except ValueError:
        aligned = ()
    if not aligned or not aligned[0].size or aligned[0].shape[-1] != observed.shape[-1]:
        shapes = ", ".join(f"{key} has shape {a.shape}" for key, a in arrays.items() if a.ndim)
        raise InputError(f"Give one value, or one for each of the {name}: {shapes}.")
    return aligned


def _refuse(bad: Values, name: str, fault: str) -> None:
    if bad.any():
        raise InputError(f"{name}{np.argwhere(bad)[0].tolist()} {fault}.")
