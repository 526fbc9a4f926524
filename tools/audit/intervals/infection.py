"""Chapter 4."""

import numpy as np

from bplab import bootstrap, forecast, models
from bplab import estimators as e
from bplab.offspring import NegativeBinomial
from bplab.papers import penisson
from tools.audit.intervals import RNG, Rows, Studies, starting

SERIAL = np.array([0.05, 0.15, 0.25, 0.25, 0.15, 0.1, 0.05])
R, START = 1.2, [20] * len(SERIAL)
GIVEN = (0.16, 0.16), (0.16, 0.5), (0.16, None), (1, 1), (1, None)  # the true k, and the one given


def infection(size: int) -> Rows:
    """The BSE model; 10 cases and 10 years, and 1,000 cases and 200 years"""
    family, years = penisson.bse(), 10 if size == 10 else 200
    known, start = (family.a, family.b), penisson.history(size)
    x = family.at(15).simulate(years, **starting(start, None))
    yield "`infection_cls`, θ = 15", e.infection_cls(x, *known), 15
    yield "`infection_mle`, θ = 15", e.infection_mle(x, *known), 15
    x = family.at(15).simulate(years, **starting(start, "stepwise"))
    yield "`infection_conditioned`, θ = 15", e.infection_conditioned(x, *known), 15
    x = (model := family.at(35)).simulate(years, **starting(start))
    yield (
        "`infection_from_growth`, θ = 35",
        e.infection_from_growth(x, *known, model=model),
        35,
    )


def superspreading(days: int) -> Rows:
    """R = 1.2, a serial interval of 7 lags, 20 cases a day at first; 7 and 100 days"""
    for k, given in GIVEN:
        x = models.Superspreading(R * SERIAL, k).simulate(days, **starting(START, None))
        fit = e.infection_mle(x, SERIAL, 0, overdispersion=given is None, superspreading=given)
        yield f"`infection_mle`, {_told(k, given)}", fit, R
    model = models.Superspreading(R * SERIAL, 0.16)
    x = model.simulate(days, **starting(START, None))
    fit = e.infection_cls(x, SERIAL, 0, overdispersion=True, superspreading=0.16)
    yield "`infection_cls`, k = 0.16, given, and `overdispersion=True`", fit, R
    yield "its `growth_rate`", fit.growth_rate, model.growth_rate
    poisson = models.Lagged.poisson(model.means)
    found = e.infection_from_growth(x, SERIAL, 0, model=poisson, superspreading=0.16)
    yield "`infection_from_growth`, k = 0.16, given", found, R
    options = {"a": SERIAL, "b": 0, "superspreading": 0.16}
    runs = (
        bootstrap(e.infection_cls, path, replicates=200, rng=RNG, **options) for path in x[:400]
    )
    ends = np.transpose([run.confidence_interval(name="reproduction_number") for run in runs])
    yield "`bootstrap`, k = 0.16, given", e.Interval(*ends), R


def superspreading_forecasts(days: int) -> Rows:
    """The same, and `forecast` 5 days on, whose print names the k it assumes; 7 and 40 days"""
    for k, given in GIVEN:
        x = models.Superspreading(R * SERIAL, k).simulate(
            days + 5, paths=600, initial=START, rng=RNG
        )
        fits = (
            e.infection_cls(
                path[:-5], SERIAL, 0, overdispersion=given is None, superspreading=given
            )
            for path in x
        )
        bands = np.array([forecast(fit, 5, paths=400, rng=RNG).band() for fit in fits])
        yield _told(k, given), e.Interval(*bands[..., -1].T), x[:, -1]


def wrong_infection(days: int) -> Rows:
    """The same means without superspreading, for `infection_mle` with no options; 7 and 100 days"""
    x = models.Lagged.poisson(R * SERIAL).simulate(days, **starting(START, None))
    yield "Poisson counts", e.infection_mle(x, SERIAL, 0), R
    yield "30 % of cases seen", e.infection_mle(RNG.binomial(x, 0.3), SERIAL, 0), R
    model = models.Lagged([NegativeBinomial(mean, mean / 4) for mean in R * SERIAL])
    x = model.simulate(days, **starting(START, None))
    yield "five times the variance", e.infection_mle(x, SERIAL, 0), R


def _told(k: float, given: float | None) -> str:
    if given is None:
        return f"k = {k}, not given, `overdispersion=True`"
    return f"k = {k}, given" + (f" as {given}" if given != k else "")


STUDIES: Studies = {
    infection: (10, 1000),
    superspreading: (7, 100),
    superspreading_forecasts: (7, 40),
    wrong_infection: (7, 100),
}
