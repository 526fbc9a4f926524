"""Every public function, with each numeric argument empty, negative, fractional, missing and huge.

Each call must either work or raise one of bplab's own errors. Arguments are found by their names,
so a new function is tried as soon as it is exported.
"""

import enum
import inspect
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import bplab
from bplab import estimators, models, offspring, plots, verify
from bplab.errors import BplabError, TooLargeError
from bplab.papers import (
    asmussen_keiding,
    kashikar_deshmukh,
    kvitkovicova_panaretos,
    laredo_david_garnier,
    penisson,
)

LAW, MATRIX = offspring.Poisson(1.2), [[1.2, 0.5], [0.4, 0.9]]
COUNTS = [3, 5, 4, 9, 8, 14, 13, 22]
PLANT, TYPES = laredo_david_garnier.PERSISTENT, models.Multitype.poisson(MATRIX)
SURVEY = PLANT.survey(4, populations=12, rng=0)
FIT = estimators.lagged_mle(COUNTS)
HIDDEN = estimators.seed_bank_hidden(SURVEY.rosettes[0], SURVEY.flowering[0], (0.4, 0.2))
FAMILIES = TYPES.simulate_families(3, initial=[5, 5], rng=0)
SAMPLE = bplab.Sample(np.arange(50.0))
PAPERS = asmussen_keiding, kashikar_deshmukh, kvitkovicova_panaretos, laredo_david_garnier, penisson


def each(names, value):
    return dict.fromkeys(names.split(), value)


# A sound value for each argument, by its name, or by "function.name" where it differs.
SOUND = {
    **each("z y x counts series observed expected values", COUNTS),
    **each("generations steps paths trials phases lags k time step cases parents", 3),
    **each("order initial repetitions parameters chapter rng", 1),
    **each("mean dispersion rate shape m t theta ratio gamma2", 1.5),
    **each(
        "s kept share detection vertical ridge level confidence_level probability truth second mu "
        "beta maternal tolerance",
        0.5,
    ),
    **each("probabilities weights means u a variances serial incubation", (0.6, 0.4)),
    **each("replications replicates populations chunk_size", 50),
    **each("law undetected detected total offspring immigration", LAW),
    **each("caption xlabel ylabel claim name", "words"),
    **{stage: values[0] for stage, values in SURVEY._asdict().items()},
    **{f"SeedBank.{name}": 0.3 for name in ("a", "b", "a_new", "b_new", "c", "d", "sigma", "tau")},
    "b": 0.1,
    "sd": 1.0,
    "reproduction_windows.window": 3,
    "imported": COUNTS,
    "analysis.result": bplab.analyse(COUNTS),
    "years": 4,
    "mode": 3.0,
    "variance": 2.0,
    "times": [1.0, 2.0],
    "id": "0.1",
    "laws": [LAW, LAW],
    "Multitype.laws": TYPES.laws,
    "mean_matrix": MATRIX,
    "matrix": MATRIX,
    "fit": FIT,
    "result": FIT,
    "data": FAMILIES,
    "plant": PLANT,
    "survival": [0.9, 0.5, 0.2],
    "sizes": [2, 8],
    "exposure": [0, 12],
    "value": 1.5,
    "estimate": SAMPLE.mean(),
    "rival": 1,
    **{
        f"{name}.z": np.c_[COUNTS, COUNTS]
        for name in ("total_size", "last_ratio", "weighted_growth")
    },
    "estimator": estimators.lagged_mle,
    "experiment": lambda size, rng: rng.random(size),
    "Multitype.pgf.s": [0.5, 0.5],
    "Forecast.paths": [[1, 2]],
    "twin.a": 0.5,
    "answer": 1,
    "overdispersed.law": "offspring",
    "gamma2_with_half_divisor.scheme": "average",
    "Multitype.martingale_variance.a": None,
    "Multitype.functional_variance.a": 1 - TYPES.u,
    "HiddenSeedsFit.profile.name": "b'm",
    "load.name": "bse",
    "partial_mean.variance": "average",
    "equal.expected": 1.5,
    "simulated.expected": 24.5,
    "rounds_to.printed": "1.5",
    "Families.parent_types": [0, 1],
    "Families.children": [[1, 0], [2, 1]],
    "Families.parents": [1, 2],
    "Births.counts": [[1, 1], [2, 1]],
    "Births.births": [[[1, 0], [1, 1]]],
    "study.surveys": 2,
    "errors": "fisher",
    "envelope.errors": np.ones((2, 4)),
    "residuals": [0.5, -1, 2],
    "Bootstrap.confidence_interval.name": "growth_rate",
    "HiddenSeedsFit.profile_interval.name": "b'm",
    "lagged_quasi.order": 2,
    "SeedBank.simulate.initial": [3, 4],
    "normality.errors": {"a": COUNTS},
    "Infection.growth_constants.theta": 5,
    "Multitype.poisson.M": MATRIX,
    "table": pd.DataFrame(MATRIX),
    "family": penisson.bse(),
    "TabulatedBrood.table": {(0, 1): 1.0},
    "small_count_bias.model": models.PartiallyObserved(LAW, LAW, 0.5),
    "convergence.sizes": [1, 2],
    "simulated": {"a": [SAMPLE.mean()] * 2},
    "samples": {"a": COUNTS},
    "groups": {"a": {"b": COUNTS, "c": COUNTS}},
    "profiles.fit": HIDDEN,
    "ranges": {"b'm": (4, 9)},
    "path": b"day,n\n1,4\n2,3\n3,9",
    "header": 1,
    "footer": 0,
    "start": 1,
    "end": 3,
    "counts_by_type.table": pd.DataFrame([[1, 2], [3, 4]]),
    "read_survey.path": b"population,year,rosettes,flowering\nA,1,9,2",
    "read_survey.rosettes": 3,
    "read_survey.flowering": 4,
}
OBJECTS = [
    LAW,
    offspring.Geometric(1.2),
    offspring.NegativeBinomial(1.2, 0.5),
    offspring.Binomial(3, 1.2),
    offspring.Categorical([0.2, 0.3, 0.5]),
    offspring.Mixture([LAW, LAW], [0.5, 0.5]),
    models.GaltonWatson(LAW),
    models.PartiallyObserved(LAW, LAW, 0.5),
    models.Lagged.poisson([0.5, 0.3]),
    models.Lagged.poisson([0.9, 0.6]),
    models.PhaseBirth(3),
    models.Infection([0.2, 0.3], 0.1),
    *(TYPES, PLANT, FIT, HIDDEN, SAMPLE, bplab.forecast(FIT, 2, rng=0)),
    bplab.bootstrap(estimators.lagged_mle, COUNTS, rng=0),
]


def public():
    modules = bplab, bplab.datasets, bplab.grading, estimators, models, offspring, plots, verify
    found = {name: getattr(module, name) for module in modules + PAPERS for name in module.__all__}
    for thing in OBJECTS:
        for name, _ in inspect.getmembers(type(thing), inspect.isroutine):
            if not name.startswith("_"):
                label = f"{type(thing).__name__}.{name}"
                found[label + ".again" * (label in found)] = getattr(thing, name)
    return {
        name: thing
        for name, thing in found.items()
        if callable(thing) and not isinstance(thing, enum.EnumType)
    }


def arguments(name, function):
    """Sound arguments, or None if one that is needed has no entry."""
    found = {}
    for key, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            return None
        if entry := next(
            (k for k in (f"{name.removesuffix('.again')}.{key}", key) if k in SOUND), None
        ):
            found[key] = SOUND[entry]
        elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
            return None
    return found


def spoilt(value):
    """The five kinds of bad value, in the shape of a sound one."""
    if isinstance(value, str) or np.asarray(value, dtype=object).size == 0:
        return
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        yield from ([], -1, None)
        return
    yield from ([], None)
    for bad in (-1, 2.5, np.nan, np.inf, 1e15, 1e300):
        copy = array.copy()
        copy.flat[-1] = bad
        yield copy.tolist()


CALLS = {
    name: (f, given)
    for name, f in public().items()
    if (given := arguments(name, f)) and name not in ("reproduce", "mark")
}


@pytest.mark.parametrize("name", CALLS)
def test_bad_input_is_refused_by_name(name, capsys):
    function, sound = CALLS[name]
    faults = []
    for key, value in sound.items():
        for bad in spoilt(value):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("error", RuntimeWarning)
                    function(**sound | {key: bad})
            except BplabError:
                continue
            except Exception as error:
                if not (
                    isinstance(error, AssertionError) and function.__module__ == "bplab.verify"
                ):
                    faults.append(f"{key}={str(bad)[-30:]}: {error!r}"[:150])
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.parametrize("scale", [[], -1, np.nan, 1e15])
def test_a_bad_scale(paper, scale):
    with pytest.raises(BplabError):
        paper.reproduce(scale=scale)


@pytest.mark.parametrize(
    "call",
    [
        lambda: models.GaltonWatson(LAW).simulate(1000, paths=10**10),
        lambda: models.Lagged.poisson([0.5, 0.3]).pmf(10**12, 3),
        lambda: TYPES.simulate_births(1000, paths=10**10),
        lambda: PLANT.survey(5, populations=10**7, repetitions=10**5),
        lambda: bplab.forecast(FIT, 1000, paths=10**10),
        lambda: bplab.bootstrap(estimators.lagged_mle, COUNTS, replicates=10**12),
        lambda: bplab.monte_carlo(lambda size, rng: rng.random(size), 10**13),
    ],
)
def test_a_request_too_large_is_refused_before_it_allocates(call):
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match="GB of memory"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()
