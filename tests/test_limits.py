"""Every public callable, with each argument empty, negative, fractional, missing and huge.

`sound_calls.py` says which of these an argument must refuse, with an error that names it. On the
others a call must either work or raise one of bplab's own errors.
"""

import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from sound_calls import (
    ARGUMENTS,
    BAD_NUMBERS,
    BAD_OBJECTS,
    CALLS,
    COUNTS,
    EXEMPT_NAMES,
    FIT,
    LAW,
    PLANT,
    PUBLIC,
    TYPES,
    entry_name,
    parameters,
    short,
    sound_arguments,
)

import bplab
from bplab import estimators, models
from bplab._core import inputs
from bplab.errors import BplabError, InputError, TooLargeError


def with_last(value, number):
    """A copy of a value in which this is the last number. TypeError if it holds no numbers."""
    if isinstance(value, dict):
        last = list(value)[-1]
        return value | {last: with_last(value[last], number)}
    array = np.array(value)
    if array.dtype.kind not in "iuf" or not array.size:
        raise TypeError
    array = array.astype(np.result_type(array, number))
    array.flat[-1] = number
    return type(value)(array) if isinstance(value, pd.Series | pd.DataFrame) else array.tolist()


def spoilt(value):
    """The bad values that can take the place of a sound one, by kind."""
    try:
        numbers = {kind: with_last(value, number) for kind, number in BAD_NUMBERS.items()}
    except (TypeError, ValueError):
        return BAD_OBJECTS
    return {kind: bad for kind, bad in BAD_OBJECTS.items() if kind != "number"} | numbers


def names(message, argument):
    """Whether a message speaks of an argument. "Give a limit" does not name `a`."""
    name = argument if len(argument) == 1 else f"(?i:{argument})"
    forms = (
        rf"^((?i:the|an?) )?{name}\b",  # the opening words
        rf"(?<![\w.]){name}(\[|=|`| (must|is|has|holds|needs|at|called)\b)",  # a subject, or code
        rf", {name} and \w+ must | and {name} \(",  # one of several whose shapes must agree
        rf" for {name}\.",  # the option that a value was given for
    )
    return any(re.search(form, message) for form in forms)


def fault(function, arguments, name, must_refuse):
    """What is wrong with the response to a bad value of one argument, or ""."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            function(**arguments)
    except BplabError as error:
        refused = isinstance(error, InputError | TooLargeError) and names(str(error), name)
        return f"not named in {error!r}" if must_refuse and not refused else ""
    except Exception as error:
        failed_check = isinstance(error, AssertionError) and function.__module__ == "bplab.verify"
        return "" if failed_check and not must_refuse else f"raised {error!r}"
    return "accepted" if must_refuse else ""


def faults(label):
    """What is wrong, for each argument and kind of bad value. The sound call must succeed."""
    function, found = CALLS[label], {}
    entries = {name: ARGUMENTS[entry_name(label, name)] for name in parameters(function)}
    sound = sound_arguments(label)
    function(**sound)
    for name, entry in entries.items():
        if not entry.refuses:
            continue
        optional = parameters(function)[name].default is None
        for kind, bad in spoilt(entry.sound).items():
            must_refuse = kind in entry.refuses and not (kind == "none" and optional)
            if wrong := fault(function, sound | {name: bad}, name, must_refuse):
                found[name, kind] = wrong
    return found


@pytest.mark.parametrize("label", CALLS)
def test_bad_input_is_refused_by_name(label):
    found = [f"{name} {kind}: {wrong[:150]}" for (name, kind), wrong in faults(label).items()]
    if found:
        pytest.fail("\n".join(found), pytrace=False)


def test_every_public_callable_has_entries_or_is_exempt():
    assert [label for label, function in CALLS.items() if function is None] == []
    wanted = [(label, name) for label, function in CALLS.items() for name in parameters(function)]
    assert [pair for pair in wanted if entry_name(*pair) is None] == []


def test_no_entry_or_exemption_is_unused():
    used = {entry_name(label, name) for label, f in CALLS.items() for name in parameters(f)}
    assert ARGUMENTS.keys() - used == set()
    assert EXEMPT_NAMES - set(map(short, PUBLIC)) == set()


@pytest.mark.parametrize(
    ("label", "name"),
    [("estimators.harris", "z"), ("estimators.partial_mean", "y"), ("plots.counts", "series")],
)
def test_validation_that_accepts_negative_counts_is_noticed(label, name, monkeypatch):
    assert (name, "negative") not in faults(label)
    numbers = inputs.numbers

    def lax(values, name, low=0.0, *others, **options):
        return numbers(values, name, -np.inf, *others, **options)

    monkeypatch.setattr(inputs, "numbers", lax)
    assert faults(label)[name, "negative"] == "accepted"


def test_a_refusal_that_names_nothing_is_noticed(monkeypatch):
    numbers = inputs.numbers

    def vague(values, name, *others, **options):
        return numbers(values, "The input", *others, **options)

    monkeypatch.setattr(inputs, "numbers", vague)
    assert faults("estimators.harris")["z", "negative"].startswith("not named")


@pytest.mark.parametrize(
    ("message", "named"),
    [
        ("a[1] is negative.", True),
        ("Use a=0.5.", True),
        ("Give a limit.", False),
        ("data is empty.", False),
    ],
)
def test_what_counts_as_naming_an_argument(message, named):
    assert names(message, "a") is named


@pytest.mark.parametrize("size", [[], -1, np.nan, 1e15])
@pytest.mark.parametrize(
    "label", [label for label in PUBLIC if short(label) in ("reproduce", "against_epilps")]
)
def test_a_bad_size_of_study(label, size):
    name = "scale" if "scale" in parameters(PUBLIC[label]) else "paths"
    # A size that is only too large for the machine may be refused by the memory that it needs.
    with pytest.raises(BplabError, match=None if size == 1e15 else name):
        PUBLIC[label](**{name: size})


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
