"""R and k, from who infected whom, or from the sizes of chains of transmission."""

from __future__ import annotations

from numpy.typing import ArrayLike

from bplab._core import inputs
from bplab._maths.offspring.chains import log_children, log_size
from bplab.estimators._chains import maximum, samples
from bplab.estimators._chains.diagnostics import SubcriticalDual, Underascertainment
from bplab.estimators._chains.fit import OffspringFit, fit_at
from bplab.estimators._chains.likelihoods import (
    FullyObserved,
    GivenExtinction,
    Likelihood,
    PartlyObserved,
)


def offspring_mle(
    counts: ArrayLike, *, parents: ArrayLike = 1, frequencies: ArrayLike = 1
) -> OffspringFit:
    """The maximum likelihood estimate of (R, k) from the number that each case infected.

    The offspring law is negative binomial, with mean R and variance R + R²/k. For N cases with
    x_1, ..., x_N children, B in all, the log-likelihood is (8.2) of chapter 8:

        ℓ(R, k) = Σ log[Γ(k + x_i) / (Γ(k) x_i!)] + Nk log[k/(k + R)] + B log[R/(k + R)].

    So R̂ = B/N, all children over all parents. k̂ is ∞ if the counts vary no more than Poisson counts
    do. If each child is found with chance d, this estimates dR and the same k.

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
    broods = samples.of_broods(counts, parents, frequencies)

    likelihood = FullyObserved(broods, log_children)  # ℓ(R, k) = Σ log_children(x_i, 1, R, k)
    N, B = broods.total(broods.ancestors), broods.total(broods.counts)
    R_hat = B / N  # whatever k is
    peak = maximum.over_k(likelihood, R_hat, maximum.ANY_MEAN)

    return fit_at(peak, N, "Negative binomial offspring, from counts", Underascertainment())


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

    With negative binomial offspring, a chain from z primary cases has the size n with the chance
    (8.1) of chapter 8, which is `models.GaltonWatson.size_pmf`:

        P(T = n) = (z/n) Γ(nk + n - z) / (Γ(nk) (n - z)!) · [k/(k + R)]^(nk) [R/(k + R)]^(n - z).

    If all chains have ended and are fully seen, then ℓ(R, k) = Σ log P(T = n_i), and R̂ = 1 - C/N
    for C primary cases among N in all, which is below 1. The intervals are those of
    `offspring_mle`.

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
        stops at a set size. If it stops at a date, the running chains have more active cases than
        others of their size, and R̂ is too high. The fit warns if there are enough to matter.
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
    min_size = inputs.integer(min_size, "min_size", 1)
    detection = inputs.real(detection, "detection", high=1, above=True)
    inputs.choice(traced, "traced", (False, True))
    inputs.choice(condition, "condition", (None, "extinction"))
    chains = samples.of_chains(
        sizes, primaries, frequencies, censored, min_size=min_size, whole=traced or detection == 1
    )
    cut_off = bool(chains.censored.any()) or min_size > 1
    box = maximum.BELOW_ONE if condition else maximum.ANY_MEAN

    likelihood: Likelihood
    N, C = chains.total(chains.counts), chains.total(chains.ancestors)
    if detection == 1 and not cut_off:
        likelihood = FullyObserved(chains, log_size)  # ℓ(R, k) = Σ log_size(n_i, z_i, R, k)
        R_hat = 1 - C / N  # whatever k is, by Theorem 8.7
        peak = maximum.over_k(likelihood, R_hat, box)
    else:
        likelihood = PartlyObserved(chains, min_size, detection, traced)
        # At R = 1 no size is so rare that its chance underflows.
        peak = maximum.over_both(likelihood, 1.0, box, several_peaks=cut_off)

    method, note = "Negative binomial offspring, from chain sizes", Underascertainment(detection)
    if not condition:
        return fit_at(peak, N, method, note)
    likelihood = GivenExtinction(chains, likelihood)
    dual_peak = maximum.over_both(likelihood, 2.0, maximum.ABOVE_ONE, several_peaks=True)
    dual = fit_at(dual_peak, N, f"{method}, if R ≥ 1", SubcriticalDual())
    return fit_at(peak, N, f"{method}, if R ≤ 1", note, dual)
