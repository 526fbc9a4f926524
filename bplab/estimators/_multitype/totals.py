"""Growth rates without a pedigree: Sections 5 to 7 of Asmussen and Keiding (1977).

These estimators' errors depend on the second eigenvalue and the covariances, which they do not
estimate. So an interval needs a `model`, assumed or fitted elsewhere, and is only as good as that.
Ancestors away from the stable mix add a bias, which the limit theory ignores. The calibrated
intervals allow for it, and do not use the model's own growth rate.
"""

from __future__ import annotations

from typing import Any, cast

from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._core.estimate import Estimate, ratio, require
from bplab.errors import InputError
from bplab.estimators._multitype import totals_fit
from bplab.estimators._multitype.counts import CountsByType, sizes_and_exposure
from bplab.estimators._one_type.estimators import harris


def total_size(z: ArrayLike, *, model: Any = None, ancestors: ArrayLike | None = None) -> Estimate:
    """ρ̃ = (|Z_1| + ... + |Z_N|) / (|Z_0| + ... + |Z_{N-1}|), where |Z| sums over the types.

    It is consistent on survival. Its error is normal only if λ² ≤ ρ (Theorems 6.1 to 6.3).

    The calibrated interval is a score interval, in every regime. It removes the bias of the mix of
    types: through the model's u if z has the types, and else through a Kalman filter for them. So
    it need not contain the estimate. It widens if the counts vary more than the model says.

    Parameters
    ----------
    z : array_like, shape (..., N + 1, types)
        The counts by type, or one flat series of totals. For a batch of totals, add a last axis.
        A DataFrame is one population, with a row for each generation and a column for each type.
    model : Multitype, optional
        Supplies the regime and the variance. Without it there is no interval.
    ancestors : array_like or "stable", optional
        For totals: the counts or shares of the types in Z_0, or "stable" if they are drawn from the
        stable mix. Without it the calibrated interval infers their types from the first totals.

    Examples
    --------
    >>> total_size([[1, 0], [1, 1], [3, 1]]).value
    2.0
    """
    counts = CountsByType.of(z)
    totals_fit.require_multitype(model, ancestors, counts)

    totals = counts.values.sum(axis=-1)  # |Z_0|, ..., |Z_N|
    parents = totals[..., :-1].sum(axis=-1)  # T_N
    children = totals[..., 1:].sum(axis=-1)
    rho_tilde = ratio(children, parents)

    require(rho_tilde, "there are no parents, since every generation before the last is empty.")
    fit = Estimate(rho_tilde, names=("ρ",), method="Total-size estimator")
    variance = totals_fit.total_size_variance
    return totals_fit.for_growth(fit, counts, totals, model, ancestors, variance, first=0)


def last_ratio(z: ArrayLike, *, model: Any = None, ancestors: ArrayLike | None = None) -> Estimate:
    """|Z_N|/|Z_{N-1}|: the Lotka-Nagaev estimator for several types. See `total_size`.

    >>> last_ratio([[1, 0], [1, 1], [3, 2]]).value
    2.5
    """
    counts = CountsByType.of(z)
    totals_fit.require_multitype(model, ancestors, counts)

    totals = counts.values.sum(axis=-1)  # |Z_0|, ..., |Z_N|
    N = totals.shape[-1] - 1
    rho_bar = ratio(totals[..., N], totals[..., N - 1])

    require(rho_bar, "the last generation but one is empty.")
    fit = Estimate(rho_bar, names=("ρ",), method="Lotka-Nagaev estimator of totals")
    variance = totals_fit.last_ratio_variance
    return totals_fit.for_growth(fit, counts, totals, model, ancestors, variance, first=N - 1)


def weighted_growth(z: ArrayLike, u: ArrayLike) -> Estimate:
    """(Z_1·u + ... + Z_N·u) / (Z_0·u + ... + Z_{N-1}·u), for known reproductive values u.

    In every regime it has the limit law of `multitype_mle` (the remark that ends Section 5). The
    standard error comes from one residual for each generation, as for `harris`, and runs low when
    there are few. The calibrated interval is that of `harris`, for the weighted counts.
    `z` is as for `total_size`.

    >>> weighted_growth([[1, 0], [1, 1], [3, 1]], u=[3, 1]).value
    2.0
    """
    counts, u = CountsByType.of(z), inputs.vector(u, "u", above=True)
    z = counts.values
    if len(u) != z.shape[-1]:
        raise InputError(f"u has {len(u)} entries, but z has {z.shape[-1]} types.")
    u = u / u.min()  # the scale cancels, and with this one each individual counts for at least 1

    weighted = z @ u  # Z_0·u, ..., Z_N·u
    parents = weighted[..., :-1].sum(axis=-1)
    children = weighted[..., 1:].sum(axis=-1)
    rho_hat = ratio(children, parents)

    one_type = harris(cast(Any, counts.dated(weighted)))  # for its standard error and intervals
    return one_type._attach(value=rho_hat, names=("ρ",), method="Weighted estimator")


def occurrence_exposure(
    sizes: ArrayLike, exposure: ArrayLike, *, model: Any = None, ancestors: ArrayLike | None = None
) -> Estimate:
    """α̃ = (X_T - X_0) / ∫X dt, the rate of increase in continuous time (Section 7).

    The calibrated interval is a score interval, for any number of phases, from the mean and the
    variance of X_T at this exposure. It removes the bias of the phases in which the cells start,
    so it need not contain the estimate.

    Parameters
    ----------
    sizes, exposure : array_like, shape (..., steps)
        The population and its running integral. Only the first and last times are used.
        Two DataFrames must be laid out alike. Time runs down their rows if only the index is
        labelled as time: by dates, or by numbers with a name such as "time".
    model : PhaseBirth, optional
        Supplies the variance, if it has at most 57 phases. Without it there is no interval.
    ancestors : "newborn", "stable" or array_like, optional
        The cells at the first time: all newborn, as in `PhaseBirth.simulate`; drawn from a culture
        in steady growth; or their counts or shares by phase. Without it the calibrated interval
        allows for any phases, and is wider.

    Examples
    --------
    >>> occurrence_exposure([2, 8], [0, 12]).value
    0.5
    """
    counts, integral = sizes_and_exposure(sizes, exposure)
    totals_fit.require_phase_birth(model, ancestors)
    x = counts.values

    occurrences = x[..., -1] - x[..., 0]  # X_T - X_0
    time_lived = integral[..., -1] - integral[..., 0]  # ∫X dt
    alpha_tilde = ratio(occurrences, time_lived)

    require(alpha_tilde, "the exposure does not increase between the first time and the last.")
    fit = Estimate(alpha_tilde, names=("α",), method="Occurrence/exposure rate")
    return totals_fit.for_rate(fit, counts, time_lived, model, ancestors)
