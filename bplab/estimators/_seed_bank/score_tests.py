"""Score tests of whether populations, or years, differ in the seeds that they receive.

Each adds regressors to the fitted model, projects out the slopes of its own parameters, and tests
by t or F whether the rest explains the residuals. So the scale of the residuals is estimated, and
overdispersion is not mistaken for either.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from bplab._core.estimate import ratio
from bplab._core.types import Counts, Floats, Values
from bplab.estimators._seed_bank.likelihood import Surveys
from bplab.estimators._seed_bank.sandwich import orthonormal

_COLLINEAR = 1e-12  # of the added regressors' sum of squares; what is freedom below it is rounding
_LEAST_FREEDOM = 0.5  # with less than half a residual, the dispersion is not estimated


def score_tests(
    residuals: Floats, slopes: Floats, weights: Floats, calendar: Counts, expected: Values = 0.0
) -> Floats:
    """The p-values for populations and for years, (surveys, 2), of a weighted regression.

    The arrays are (surveys, populations, years), with the parameters after those in `slopes`. A
    weight of 0 marks a missing count. `expected` is what Σ eᵢeⱼ would be with equal populations.
    """
    basis = orthonormal(slopes.reshape(len(slopes), -1, slopes.shape[-1]))[0]
    return np.c_[
        _test_of_populations(residuals, basis, weights, expected),
        _test_of_years(residuals, basis, weights, calendar),
    ]


def hidden_score_tests(surveys: Surveys, which: Counts, points: Floats) -> Floats:
    """Those of some surveys with hidden seeds, at their estimates."""
    model = surveys.model
    residuals, slopes, weights = surveys.linearised(which, points)
    # A parameter that is at its limit is treated as fixed, and is not projected out.
    inside = ((points > surveys.lower) & (points < model.upper))[:, None, None, model.free]
    expected = _expected_products(residuals, weights, model.coefficients(points)[:, model.years :])
    return score_tests(residuals, slopes * inside, weights, surveys.calendar[which], expected)


def _test_of_populations(
    residuals: Floats, basis: Floats, weights: Floats, expected: Values
) -> Floats:
    """One-sided t: a random effect makes a population's earlier residuals predict its next one."""
    earlier = (residuals.cumsum(axis=2) - residuals) * (weights > 0)
    score, information, _, dispersion, freedom = _added_variable(
        earlier[..., None], residuals, basis
    )
    t = ratio(score[:, 0] - expected, np.sqrt(information[:, 0] * dispersion))
    return special.stdtr(freedom, -t)


def _test_of_years(residuals: Floats, basis: Floats, weights: Floats, calendar: Counts) -> Floats:
    """F, for a constant in each calendar year."""
    indicators = (calendar[..., None] == np.arange(calendar.max() + 1)) * weights[..., None]
    score, information, count, dispersion, freedom = _added_variable(indicators, residuals, basis)
    f = ratio(np.nansum(ratio(score**2, information), axis=1), count * dispersion)
    return special.fdtrc(count, freedom, f)


def _added_variable(x: Floats, residuals: Floats, basis: Floats) -> tuple[Floats, ...]:
    """Regress the residuals on what the columns of x add to the orthonormal basis.

    This gives the scores and informations of uncorrelated combinations of the columns, how many
    of those are not 0, and the dispersion that remains, with its degrees of freedom.
    """
    x, y = x.reshape(*basis.shape[:2], -1), residuals.reshape(len(x), -1, 1)
    size = (x**2).sum(axis=(1, 2))[:, None]
    x, rest = (z - basis @ (basis.swapaxes(1, 2) @ z) for z in (x, y))
    information, rotation = np.linalg.eigh(x.swapaxes(1, 2) @ x)
    new = information > _COLLINEAR * size
    x = x @ (rotation * new[:, None])
    score, information = (x * y).sum(axis=1), np.where(new, information, np.inf)
    rest = rest[..., 0] - (x * (score / information)[:, None]).sum(axis=2)
    leverages = (basis**2).sum(axis=2) + (x**2 / information[:, None]).sum(axis=2)
    # Year 0 has no offspring or immigrants in it, so it says nothing about their dispersion.
    later = basis.any(axis=2) | (y[..., 0] != 0)
    later[:, :: residuals.shape[2]] = False
    freedom = (1 - leverages).sum(axis=1, where=later)
    freedom = np.where(freedom > _LEAST_FREEDOM, freedom, np.nan)
    dispersion = (rest**2).sum(axis=1, where=later) / freedom
    return score, np.where(new, information, 0), new.sum(axis=1), dispersion, freedom


def _expected_products(residuals: Floats, weights: Floats, lags: Floats) -> Floats:
    """The part of Σ eᵢeⱼ, over pairs of years, that overdispersed seeds alone would explain.

    A chance surplus of seeds raises the rosettes of its own year, and through the bank those of
    later ones, in the proportions of the coefficients of F. Its variance is estimated from the
    squares of the residuals.
    """
    years = residuals.shape[2]
    response = np.c_[np.zeros(len(lags)), np.nan_to_num(ratio(lags, lags[:, :1]))]
    response[:, 1:2] = 1
    age = np.maximum(np.arange(years)[:, None] - np.arange(years - 1), 0)
    loadings = weights[..., None] * response[:, None, age]  # in year i, of the seeds of year t + 1
    squares = (loadings**2).sum(axis=(1, 2, 3))
    pairs = ((loadings.sum(axis=2) ** 2).sum(axis=(1, 2)) - squares) / 2
    excess = (residuals**2 - (weights > 0))[..., 1:].sum(axis=(1, 2))
    return np.maximum(excess, 0) * ratio(pairs, squares)
