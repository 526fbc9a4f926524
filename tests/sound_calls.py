"""A sound call of every public callable, and the bad values that each argument must refuse.

A new callable needs an entry in `ARGUMENTS` for each of its arguments, or a reason in `EXEMPT`. A
class with methods also needs an object in `OBJECTS`.
"""

import enum
import inspect
import pkgutil
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sympy

import bplab
from bplab import estimators, models, offspring, reading, widgets
from bplab.papers import gressani, laredo_david_garnier, penisson

# Each of these takes the place of a number, or of the last number of an array.
BAD_NUMBERS = {
    "negative": -1,
    "fractional": 2.5,
    "nan": np.nan,
    "infinite": np.inf,
    "large": 1e15,
    "huge": 1e300,
}
# Each of these takes the place of the whole argument.
BAD_OBJECTS = {"empty": [], "none": None, "text": "nonsense", "number": -1}
DEFAULT = object()  # as a sound value: leave the argument out


class Argument(NamedTuple):
    """A sound value, and the kinds of bad value that must be refused by the argument's name.

    None need not be refused where it is the default.
    """

    sound: Any
    refuses: frozenset[str]

    def allowing(self, kinds):
        return Argument(self.sound, self.refuses - set(kinds.split()))


def refusing(kinds):
    assert set(kinds.split()) <= BAD_NUMBERS.keys() | BAD_OBJECTS.keys()
    return lambda sound: Argument(sound, frozenset(kinds.split()))


numeric = refusing("none text")  # NaN and infinity have a meaning
real = refusing("empty none text nan infinite")
positive = refusing("empty none text nan infinite negative")
count = refusing("empty none text nan infinite negative fractional huge")
share = refusing("empty none text nan infinite negative fractional large huge")
choice = instance = refusing("empty none text number")
file = refusing("empty none number")
# Labels, switches that are read as true or false, and whatever a student hands in.
anything = refusing("")


def points(argument):
    """The values at which a function is evaluated, of which there may be none."""
    return argument.allowing("empty")


def each(names, argument):
    return dict.fromkeys(names.split(), argument)


LAW, MATRIX = offspring.Poisson(1.2), [[1.2, 0.5], [0.4, 0.9]]
LAWS = [
    LAW,
    offspring.Geometric(1.2),
    offspring.NegativeBinomial(1.2, 0.5),
    offspring.Binomial(3, 1.2),
    offspring.Categorical([0.2, 0.3, 0.5]),
    offspring.Mixture([LAW, LAW], [0.5, 0.5]),
]
COUNTS, SERIAL = [3, 5, 4, 9, 8, 14, 13, 22], (0.6, 0.4)
PLANT, TYPES = laredo_david_garnier.PERSISTENT, models.Multitype.poisson(MATRIX)
SURVEY = PLANT.survey(4, populations=12, rng=0)
FIT = estimators.lagged_mle(COUNTS)
HIDDEN = estimators.seed_bank_hidden(SURVEY.rosettes[0], SURVEY.flowering[0], (0.4, 0.2))
CURVE = estimators.reproduction_windows(pd.Series(COUNTS), SERIAL, window=3)
SAMPLE = bplab.Sample(np.arange(50.0))
FALLING, GROWING = models.Lagged.poisson([0.5, 0.3]), models.Lagged.poisson([0.9, 0.6])
ANALYSIS = bplab.analyse(COUNTS)
GROUPS = bplab.analyse_groups(pd.DataFrame({"north": COUNTS}))
TRIANGLE = [[4, 3], [6, 2], [5, 4]]
FILE = b"day,n\n1,4\n2,3\n3,9"
X = sympy.Symbol("x")

# By the argument's name, or by "callable.argument" where it differs.
ARGUMENTS = {
    # Data
    **each("z y x counts series observed imported", count(COUNTS)),
    "weighted_growth.z": count(np.c_[COUNTS, COUNTS]),
    **{stage: count(values[0]).allowing("nan") for stage, values in SURVEY._asdict().items()},
    "SeedBank.filter.flowering": count(SURVEY.flowering[0]),
    "data": instance(TYPES.simulate_families(3, initial=[5, 5], rng=0)),
    "sizes": count([2, 8]),
    "exposure": positive([0, 12]),
    **each("primaries frequencies min_size parents", count(1)),
    **each("total_size.model last_ratio.model", instance(TYPES)),
    "ancestors": positive([1, 2]),  # counts or shares
    "occurrence_exposure.model": instance(models.PhaseBirth(3)),
    "occurrence_exposure.ancestors": positive([2, 0, 0]),
    "Families.parent_types": count([0, 1]),
    "Families.children": count([[1, 0], [2, 1]]),
    "Families.parents": count([1, 2]),
    "Births.counts": count([[1, 1], [2, 1]]),
    "Births.births": count([[[1, 0], [1, 1]]]),
    # Least squares can fit a negative mean, and a series of a batch that has no fit has NaN.
    "goodness_of_fit.expected": positive(COUNTS).allowing("negative nan"),
    "backtest.counts": count(COUNTS + COUNTS[:2]),
    "backtest.imported": count(COUNTS + COUNTS[:2]),
    "backtest.steps": count(1),
    "origins": count(1),
    "history.cases": count(3),
    # Whole numbers
    **each("steps paths trials phases lags step window most", count(3)),
    "generations": points(count(3)),
    **each(
        "simulate.generations simulate_births.generations simulate_families.generations "
        "family_tree.generations pgf.generations pmf.generations recompute.generations",
        count(3),
    ),
    **each("order initial repetitions parameters", count(1)),
    **each("replications replicates populations chunk_size limit", count(50)),
    **each("lagged_quasi.order surveys", count(2)),
    "years": count(4),
    "k": points(count(3)),
    # A law of offspring gives the chance 0 to a number that is no count.
    **{
        f"{type(law).__name__}.pmf.k": points(count(3)).allowing("negative fractional")
        for law in LAWS
    },
    "sample_sum.parents": points(count(3)),
    "g.z": points(count(COUNTS)),
    **each("size_pmf.sizes size_logpmf.sizes", points(count([2, 8]))),
    "outbreak_probability.size": count(5),
    "SeedBank.simulate.initial": count([3, 4]),
    "rng": count(1).allowing("empty none"),  # NumPy takes a list as a seed, and None for a new one
    # Parameters
    **each("mean rate shape theta ratio gamma2 time", positive(1.5)),
    **each("dispersion Superspreading.k", positive(1.5).allowing("infinite")),  # the Poisson limit
    "superspreading": positive(2.0).allowing("infinite"),
    "m": real(1.5).allowing("nan"),  # any trial value, or an estimate that is undefined
    "t": points(positive(1.5)),
    "times": points(positive([1.0, 2.0])),
    "simulate.times": positive([1.0, 2.0]),
    **each("ridge tolerance maternal", positive(0.5)),
    "sd": positive(1.0),
    "mode": positive(3.0),
    "variance": positive(2.0),
    "growth_constants.theta": positive(5),
    **each("second mu beta truth", real(0.5)),
    **each("kept share detection vertical population individual twin.a", share(0.5)),
    **each("level confidence_level probability", share(0.5)),
    **{f"SeedBank.{name}": share(0.3) for name in ("a", "b", "a_new", "b_new", "c", "d")},
    **each("sigma tau", positive(0.3)),
    "s": points(share(0.5)).allowing("negative"),
    "Multitype.pgf.s": share([0.5, 0.5]).allowing("negative"),
    **each("probabilities weights serial incubation", share(SERIAL)),
    "survival": share([0.9, 0.5, 0.2]),
    "known": positive((0.4, 0.2)),  # the second is a ratio, which may pass 1
    **each("means u a variances", positive((0.6, 0.4))),
    "b": positive(0.1),
    **each("mean_matrix M", positive(MATRIX)),
    **each("functional.a functional_variance.a", real(1 - TYPES.u)),
    "martingale_variance.a": instance(None),
    "TabulatedBrood.table": share({(0, 1): 1.0}),
    **each("mean_error sd_error", positive(0.1)),
    # Continuous time
    **each("birth death mutations", positive(0.5)),
    "fitness": positive(0.8),
    "mutation_mle.fitness": positive(0.8).allowing("none"),  # which estimates it
    "plated": share(0.5),
    **each("births deaths cultures", count(3)),
    "birth_death_complete.exposure": positive(12.0),
    **each(
        "birth_death_census.counts mutation_mle.counts census_fit.counts",
        count(COUNTS).allowing("nan"),
    ),
    "birth_death_census.times": real(list(range(len(COUNTS)))),
    **{f"BirthDeath.{name}.initial": count(2) for name in ("mean", "variance", "pmf", "logpmf")},
    "event_path.times": positive([0.0, 2.0]),
    "census_fit.model": instance(models.BirthDeath(0.2, 0.1)),
    "mutant_counts.laws": instance({"a": models.LuriaDelbruck(2)}),
    # The model of the reports
    "autoregression": real([1.0, -0.1]),
    **each("volatility jump_size weekday_drift spell_sd reproduction_number", positive(0.5)),
    **each("jump_chance persistence odd_chance complete", share(0.5)),
    "ReportModel.dispersion": positive((0.5, 0.1)),
    **each("ReportModel.simulate.initial ReportModel.simulate.imported", positive(3)),
    "weekdays": positive([1.0] * 7),
    "ReportModel.superspreading": positive(2.0).allowing("infinite none"),  # as in `analyse`
    **each("every sample.size", count(1)),
    # The steady state
    "multistep_regression.lags": count(2),
    "period": count(1),
    "autocorrelation.lags": points(count(3)),
    "immigration_mle.family": choice(DEFAULT),
    "weighted": anything(DEFAULT),
    "slopes.fits": instance({"a": estimators.multistep_regression(COUNTS, 2)}),
    "slopes.lags": count(3),
    # Laws, models and fits
    **each("law undetected detected total offspring immigration", instance(LAW)),
    "laws": instance([LAW, LAW]),
    "Multitype.laws": instance(TYPES.laws),
    "model": instance(None),
    "particle_filter.model": instance(models.PartiallyObserved(LAW, LAW, 0.5)),
    "particle_filter.counts": count([1, 0, 1]),
    "particle_filter.initial": real(2),  # the state of a caller's model may be any number
    "partial_mle.initial": count(6),
    **each("particles start.size", count(50)),
    "states": points(count([30, 40])),
    "record": instance(None),
    "plant": instance(PLANT),
    **each("fit result", instance(FIT)),
    "estimator": instance(estimators.lagged_mle),
    "experiment": instance(lambda size, rng: rng.random(size)),
    "executor": instance(None),
    "plan.known": instance(()).allowing("empty"),
    "score.curve": instance(CURVE),
    "score.truth": positive(np.ones(len(COUNTS))),
    # Options
    **each("condition unit scheme of method rule", choice(DEFAULT)),
    "partial_mean.variance": choice("average"),
    "gamma2_with_half_divisor.scheme": choice("average"),
    "overdispersed.law": choice("offspring"),
    "errors": choice("fisher"),
    "load.name": choice("bse"),
    **each("profile.name profile_interval.name", choice("b'm")),
    "Bootstrap.confidence_interval.name": choice("growth_rate"),
    "profile.values": points(positive([4.0, 9.0])),
    **each(
        "overdispersion uncertainty progress as_reported censored traced tied non_negative "
        "by_time "
        "common_start year_effects minimum_chi_squared",
        anything(DEFAULT),
    ),
    **each("analyse.start analyse_groups.start backtest.start", anything(None)),
    # A bad count fails its group, and not the call.
    "analyse_groups.table": refusing("empty none text")(pd.DataFrame({"north": COUNTS})),
    "analyse_groups.imported": instance(None),
    "scale": positive(0.01),
    **each("nowcast.triangle chain_ladder.triangle", count(TRIANGLE).allowing("nan")),
    **each("delay infection_delay", share(None)),
    **each("delay_law.mean delay_law.sd", positive(2.0)),
    # Estimates that a user makes
    "Sample.values": numeric(COUNTS),
    "Forecast.paths": numeric([[1, 2]]),
    **each("Estimate.value Estimate.standard_error", numeric(1.5)),
    **each(
        "Estimate.names Estimate.method no_interval log_scale limits remark",
        anything(DEFAULT),
    ),
    "covers.truth": numeric(1.5),
    # Files
    "path": file(FILE),
    "read_survey.path": file(b"population,year,rosettes,flowering\nA,1,9,2"),
    "read_groups.path": file(b"day,at,n\n1,A,4\n2,A,3\n3,A,9"),
    **each("read_triangle.path read_triangles.path", file(b"at,onset,report\nA,1,1\nA,1,2\nA,2,2")),
    **each("report_date read_triangle.delay", choice(None).allowing("empty")),
    "read_triangle.as_of": real(2),
    "longest_delay": count(1),
    "early": choice(DEFAULT),
    "by": choice("at"),
    **each("column date sheet", choice(None).allowing("empty")),
    **{
        f"read_survey.{name}": choice(name)
        for name in ("population", "year", "rosettes", "flowering")
    },
    "where": instance(None).allowing("empty"),
    "header": count(1),
    "footer": count(0),
    "rolling": count(2),
    "start": real(1),
    "end": real(3),
    "partial": choice("drop").allowing("none"),
    "Preview.column": anything(None),  # only a clue to the header and the encoding
    **each(
        "layout cumulative repeated missing negative typos fractions flags withheld fill_down "
        "undated distant aggregate dayfirst weeks decimal incomplete date_format "
        "separator encoding",
        choice(DEFAULT),
    ),
    # Figures
    **each("caption xlabel ylabel mark", anything("words")),
    "log": choice("xy").allowing("empty"),
    "groups.result": instance(GROUPS),
    "analysis.result": instance(ANALYSIS),
    "forecast.result": instance(bplab.forecast(ANALYSIS, 2, rng=0)),
    "forecast.later": positive(COUNTS),
    "nowcast.now": instance(bplab.nowcast(TRIANGLE, paths=20, rng=0)),
    "nowcast.eventual": positive([7, 8, 9]).allowing("nan"),
    "triangle.triangle": count(TRIANGLE).allowing("nan"),
    "backtest.result": instance(bplab.backtest(COUNTS + COUNTS[:2], 1, origins=2, rng=0)),
    **each("analysis.forecast analysis.backtest to_frame.forecast", instance(None)),
    **each("ax fit.forecast fit.later counts.window", instance(None)),
    "brood_counts.laws": instance({"Poisson": LAW}),
    "broods": count([2, 0, 0]),
    "convergence.sizes": positive([1, 2]),
    "simulated": instance({"a": [SAMPLE.mean()] * 2}),
    "theory": numeric({"a": [1.0, 2.0]}),
    **each("samples normality.errors", numeric({"a": COUNTS})),
    "groups": numeric({"a": {"b": COUNTS, "c": COUNTS}}),
    "counts_by_type.table": count(pd.DataFrame([[1, 2], [3, 4]])),
    "envelope.errors": numeric(np.ones((2, 4))),
    "residuals": real([0.5, -1, 2]),
    "family": instance(penisson.bse()),
    "infectivity_diagram.cases": positive(COUNTS),
    "reproduction_curves.cases": numeric(pd.Series(COUNTS)),  # they may be smoothed, with gaps
    "curves": instance({"a": CURVE}),
    "late_counts.reported": positive(pd.Series(COUNTS)),
    "late_counts.draws": positive([COUNTS, COUNTS]),
    "late_counts.eventual": positive(COUNTS),
    "pit_histograms.values": share({"a": [0.2, 0.7]}),
    "profiles.fit": instance(HIDDEN),
    "ranges": positive({"b'm": (4, 9)}),
    "contours.likelihood": positive(pd.DataFrame([[1.0, 2], [3, 4]])),
    **each("contours.paths traces.chains", real({"a": [[0, 1], [1, 0]]})),
    "bands": positive({"a": [[1, 2, 3], [1, 2, 4]]}),
    "small_count_bias.model": instance(models.PartiallyObserved(LAW, LAW, 0.5)),
    # The chapters' checks, which fail on a wrong or missing number and do not refuse it
    **each("claim hypothesis", anything("words")),
    "holds": instance(True),
    **each("value equal.expected", numeric(1.5).allowing("none")),
    "simulated.expected": numeric(24.5).allowing("none"),
    "rival": numeric(1).allowing("none"),
    "estimate": instance(SAMPLE.mean()),
    "printed": instance("1.5"),
    **each("left right", instance(X).allowing("number")),
    # Exercises
    "id": choice("0.1"),
    "answer": anything(1),
    "chapter": anything(1),  # one with no sheet has no ids
    **each("questions worked student", file(None)),
    "mark.path": file(__file__),  # which is marked as no notebook, and starts no kernel
    **each("timeout cell_timeout", positive(10)),
    "exercises": instance(["0.1"]).allowing("empty"),
    "files": instance(()).allowing("empty"),
}

# Their methods are called.
OBJECTS = [
    *LAWS,
    models.GaltonWatson(LAW),
    models.PartiallyObserved(LAW, LAW, 0.5),
    FALLING,
    GROWING,
    models.PhaseBirth(3),
    models.BirthDeath(0.2, 0.1),
    models.LuriaDelbruck(2),
    estimators.birth_death_complete(6, 4, 40),
    models.Infection([0.2, 0.3], 0.1),
    models.Superspreading([0.5, 0.3], 0.5),
    models.Immigration(offspring.Poisson(0.5), LAW),
    models.ReportModel(SERIAL),
    TYPES,
    PLANT,
    estimators.harris(COUNTS),
    estimators.harris(COUNTS).confidence_interval(),
    estimators.offspring_mle([0, 0, 0, 1, 0, 7, 2]),
    estimators.partial_mle(COUNTS),
    estimators.seed_bank_complete(*(stage[0] for stage in SURVEY)),
    estimators.immigration_mle(COUNTS),
    estimators.multistep_regression(COUNTS, 2),
    FIT,
    HIDDEN,
    CURVE,
    ANALYSIS,
    GROUPS,
    SAMPLE,
    SAMPLE.mean(),
    bplab.forecast(FIT, 2, rng=0),
    bplab.forecast(ANALYSIS, 2, rng=0),
    bplab.bootstrap(estimators.lagged_mle, COUNTS, rng=0),
    bplab.nowcast(TRIANGLE, paths=20, rng=0),
    estimators.chain_ladder(TRIANGLE),
    gressani.SCENARIOS[0],
    reading.Preview(FILE),
]
# The methods that need one regime, and the object that is in the other.
OTHER_REGIME = {"w_laplace": FALLING, "yaglom_mean": GROWING, "yaglom_pmf": GROWING}
# Objects that look at their arguments only when they are used, and a method that uses them.
LAZY = {reading.Preview: "number_columns"}

# By reason. A class stands for its constructor only.
EXEMPT = {
    "A record that the library fills in, from arguments that it has checked.": """
        Analysis Backtest Bootstrap ChainLadder Chapter Comparison Curve Entry Fault Feedback
        EventRecord Filtered FilterRun Finding ImmigrationFit MultistepFit Nowcast PartialFit
        RateFit
        Functional GoodnessOfFit GroupAnalysis GrowthConstants Heterogeneity HiddenSeedsFit Hint
        Interval LaggedFit Mark ObservedPaths OffspringFit Outcome Phase PhasePaths PlantCounts
        Remedy ReportPaths Scenario Setting Study Summary Survey SurveyFit Tally Workbench""",
    "Abstract: its subclasses are tried.": """
        Brood Judge Law Law.pgf Law.pmf Law.sample_sum Law.thinned""",
    "Its arguments are matplotlib's.": "Picture",
    "Its arguments are nbgrader's configuration, and the limits that `mark` checks.": "configure",
    "It returns an exit status and raises nothing; the commands' tests give it bad flags.": "main",
    "Its numbers have no names, and one out of order fails the check.": "increasing",
    "A sound call reruns a paper's study; `test_a_bad_size_of_study` tries its size.": """
        reproduce against_epilps""",
    "It declares a printed table, and tests/papers compares every one.": """
        PrintedTable PrintedTable.compare PrintedTable.value""",
    "It declares a question, or takes any object as an answer; tests/grading tries both.": """
        Example Formula Function Simulator Value Judge.judge Example.judge Formula.judge
        Function.judge Simulator.judge Value.judge""",
    "It declares or opens a widget, whose controls tests/widgets drives.": " ".join(
        ["Choice Explorer Explorer.set Slider Try"]
        + [name for name in widgets.__all__ if name.islower()]
    ),
}
EXEMPT_NAMES = {name for names in EXEMPT.values() for name in names.split()}


def exported():
    """Each callable in the `__all__` of a public module, but for exceptions and enumerations."""
    names = [module.name for module in pkgutil.walk_packages(bplab.__path__, "bplab.")]
    found = {}
    for module in map(import_module, [*(name for name in names if "._" not in name), "bplab"]):
        for name in module.__all__:
            thing = getattr(module, name)
            is_constant = inspect.isclass(thing) and issubclass(thing, Exception | enum.Enum)
            if callable(thing) and not is_constant:
                found.setdefault(thing, f"{module.__name__.rpartition('.')[2]}.{name}")
    return {label: thing for thing, label in found.items()}


def methods(cls):
    """The names of the public methods that bplab gives a class, and that take an argument."""
    return [
        name
        for name, method in inspect.getmembers(cls, inspect.isroutine)
        if not name.startswith("_")
        and callable(method)  # a cached property counts as a routine
        and (getattr(method, "__module__", None) or "").startswith("bplab")
        and set(inspect.signature(method).parameters) - {"self"}
    ]


def used_at_once(cls):
    def call(**arguments):
        return getattr(cls(**arguments), LAZY[cls])()

    call.__signature__ = inspect.signature(cls)
    return call


def public_class(owner, classes):
    """The nearest class of an object that is among the public ones."""
    return next(cls for cls in type(owner).__mro__ if cls in classes)


def public():
    """Each public callable by its label. A method with no object to call it on is None."""
    found, things = {}, exported()
    classes = set(filter(inspect.isclass, things.values()))
    for label, thing in things.items():
        found[label] = used_at_once(thing) if thing in LAZY else thing
        for name in methods(thing) if inspect.isclass(thing) else []:
            owners = [
                owner
                for owner in OBJECTS
                if public_class(owner, classes) is thing and owner is not OTHER_REGIME.get(name)
            ]
            found[f"{label}.{name}"] = getattr(owners[0], name) if owners else None
            for number, owner in enumerate(owners[1:], 2):
                found[f"{label}.{name}#{number}"] = getattr(owner, name)
    return found


def short(label):
    """A label without its module, or the number of its object."""
    return label.partition(".")[2].partition("#")[0]


def entry_name(label, argument):
    """The most specific key of `ARGUMENTS` for an argument, or None."""
    parts = [*short(label).split("."), argument]
    keys = (".".join(parts[start:]) for start in range(len(parts)))
    return next((key for key in keys if key in ARGUMENTS), None)


def parameters(function):
    """The parameters that have names of their own."""
    found = inspect.signature(function).parameters
    return {name: p for name, p in found.items() if p.kind is not p.VAR_KEYWORD}


def sound_arguments(label):
    """The arguments of a sound call."""
    values = {name: ARGUMENTS[entry_name(label, name)].sound for name in parameters(CALLS[label])}
    return {name: value for name, value in values.items() if value is not DEFAULT}


PUBLIC = public()
CALLS = {label: f for label, f in PUBLIC.items() if short(label) not in EXEMPT_NAMES}
