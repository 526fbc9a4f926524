"""The judges end in time, take any object, and evaluate sums, products, integrals and limits."""

import _thread
import itertools
import os
import signal
import threading
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from sympy import Derivative, Integral, Limit, Product, Sum, exp, factorial, log, oo

from bplab import check
from bplab.errors import InputError
from bplab.grading import Status, exercise_ids
from bplab.grading._judges import base
from bplab.grading._marking import running
from bplab.grading._sheets.register import register
from bplab.grading.judges import Formula, Function, Simulator, Value, Wrong

p, m, sigma, lam, a, b, a_new, b_new, x = sp.symbols("p m sigma lam a b a_new b_new x")
j, k, n = sp.symbols("j k n", integer=True)


def test_a_question_needs_only_its_answer():
    for judge in Value(answer=2), Value(answer=lambda: 2), Value(answer=np.array([2])):
        judge.judge(2)
        with pytest.raises(Wrong):
            judge.judge(7)
    with pytest.raises(Wrong, match="Count the ancestor"):
        Value(answer=2, mistakes={"Count the ancestor.": 1}).judge(1)


@pytest.mark.parametrize(
    ("judge", "answer"),
    [
        (Value(answer="two"), 2),
        (Value(answer=None), 2),
        (Function(cases=[(0,)], answer=lambda x: 1 / x), abs),
        (Formula(ranges={"m": (0, 1)}, answer=lambda m: m * p), m),
        (Simulator(cases=[()], law=lambda: [np.nan]), lambda size, rng: np.zeros(size)),
    ],
)
def test_a_faulty_question_is_not_blamed_on_the_student(judge, answer):
    with pytest.raises(InputError, match="question's own"):
        judge.judge(answer)


def spins(means):
    while True:
        pass


def retries(means):
    while True:
        try:
            while True:
                sum(range(100))
        except:  # noqa: E722
            pass


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(base, "_SECONDS", 1.0)


def no_more_threads_than(before):
    for thread in set(threading.enumerate()) - set(before):
        thread.join(5)
    return set(threading.enumerate()) <= set(before)


def test_the_limit_leaves_room_within_30_seconds():
    assert base._SECONDS <= 25


@pytest.mark.parametrize("function", [spins, retries])
def test_an_endless_loop_is_stopped(hurried, function):
    before = threading.enumerate()
    feedback = check("2.4", function)
    assert feedback.status is Status.FAILED
    assert "stopped after 1 seconds" in feedback.message
    assert "The input was ([0.7, 0.4])." in feedback.message
    assert no_more_threads_than(before)


def test_an_endless_wait_is_given_up(hurried):
    never = threading.Event()
    try:
        assert "stopped after" in check("4.4", lambda *_: never.wait()).message
    finally:
        never.set()


def test_a_loop_met_only_while_looking_for_advice_leaves_the_verdict(hurried):
    calls = itertools.count()
    judge = Function(cases=[(1, 2), (3, 5)], answer=lambda x, y: x + y)
    with pytest.raises(Wrong, match=r"which is not right\.$"):
        judge.judge(lambda x, y: 17 if next(calls) < 2 else spins(x))


def test_an_interrupt_stops_the_answer_too(request):
    # A shell starts a background job with interrupts ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))

    def interrupted(means):
        time.sleep(0.2)
        _thread.interrupt_main()
        spins(means)

    before = threading.enumerate()
    with pytest.raises(KeyboardInterrupt):
        check("2.4", interrupted)
    assert no_more_threads_than(before)


@pytest.mark.slow
def test_a_kernel_goes_on_after_an_endless_loop(tmp_path):
    cells = [
        "from bplab import check\nfrom bplab.grading._judges import base\nbase._SECONDS = 1",
        "def f(means):\n    print('begun')\n    while True: pass\ncheck('2.4', f)",
        "check('0.2', 21)",
    ]
    run = running.run(cells, tmp_path, os.environ, 400, 200)
    assert (run.failed, run.interrupted, run.ending) == ({}, set(), "")
    for text in "begun", "stopped after", "The line was: while True":
        assert text in str(run.outputs[2])
    assert "passed" in str(run.outputs[3])


def forced(k):
    return lam**k / factorial(k) / (exp(lam) - 1)


def mean(term, k=k):
    return Sum(term * forced(k), (k, 1, oo))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("4.2", mean(sp.diff(log(forced(k)), lam) ** 2)),
        ("4.2", mean(-Derivative(log(forced(k)), lam, 2))),
        ("4.2", mean((k - mean(j, j)) ** 2) / lam**2),
        ("4.2", (mean(k**2) - mean(k) ** 2) / lam**2),
        ("4.2", Derivative(mean(k), lam) / lam),
        ("4.2", Limit(Sum(sp.diff(log(forced(k)), lam) ** 2 * forced(k), (k, 1, n)), n, oo)),
        ("4.2", Integral(x * exp(-lam * x), (x, 0, 1)) * lam / (1 - exp(-lam)) ** 2),
        ("0.1", Sum(sp.binomial(2 * k, k) / (k + 1) * p**k * (1 - p) ** (k + 1), (k, 0, oo))),
        ("0.1", Integral(1 / x**2, (x, p, 1))),
        ("0.1", Limit((1 - p) * sp.sin(x) / (p * x), x, 0)),
        ("0.1", (1 - p) / p * Sum(1 / (k * (k + 1)), (k, 1, oo))),
        ("0.3", sigma**2 * Sum(m ** (j + k), (j, 0, oo), (k, 0, oo)) / (1 - m)),
        ("0.3", sigma**2 * Product(1 + m ** (2**k), (k, 0, oo)) ** 3),
        ("0.3", sigma**2 * Integral(x**2 * exp((m - 1) * x) / 2, (x, 0, oo))),
        ("5.1", b_new + a_new * b * Sum(a**k, (k, 0, oo))),
        ("5.1", b_new + a_new * b * Limit((1 - a**n) / (1 - a), n, oo)),
    ],
)
def test_a_right_answer_need_not_be_in_closed_form(name, answer):
    assert check(name, answer).message == ""
    assert not check(name, answer * 1.000001)


@pytest.mark.slow
def test_a_divergent_series_is_not_given_the_value_of_its_formula():
    assert not check("5.1", b_new - a_new * b * Sum(a**-k, (k, 1, oo)))


def test_a_sum_that_is_too_long_to_add_up_is_left_to_sympy(monkeypatch):
    monkeypatch.setattr("bplab.grading._judges.symbolic._SECONDS", 0.5)
    assert check("0.3", sigma**2 * Sum(m ** (j + k + n), (j, 0, oo), (k, 0, oo), (n, 0, oo)))


class Awkward:
    def __repr__(self):
        raise RuntimeError

    def __array__(self, *_, **__):
        raise RuntimeError


ODD = [
    *(True, False, np.True_, b"1", "", "1/2", Decimal("NaN"), Fraction(-22, 7), 10**5000, -1e308),
    *((), {1, 2}, {"a": 1}, range(3), itertools.count(), slice(1), [None], [...], [p], np, int),
    *(np.empty((0, 2)), np.ma.masked, np.array(["a"]), np.datetime64("2020"), Awkward()),
    *(np.zeros((2, 2)), np.full((2, 2), 1e308), np.full(6, 1e308), np.full(2, np.inf)),
    *(pd.NA, pd.NaT, pd.Series(), pd.DataFrame({"a": ["b"]})),
    *(sp.true, sp.nan, oo, sp.I, sp.Eq(p, 1), p > 1, sp.FiniteSet(p), sp.Poly(p), sp.Tuple(p)),
    *(sp.ImmutableMatrix([p, m]), sp.MatrixSymbol("p", 2, 2), sp.Lambda(x, x), sp.exp, sp.O(p)),
    *(sp.Function("f")(p), sp.AccumBounds(0, 1), sp.IndexedBase("p")[0], Integral(p, p)),
    *(p**10**10, sp.Piecewise((1, p > 2)), Limit(sp.sin(x), x, oo), Sum(1 / k, (k, 0, 3))),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sympy.utilities.exceptions.SymPyDeprecationWarning")
@pytest.mark.parametrize("name", exercise_ids())
def test_an_odd_answer_fails_without_raising(name):
    def throws(*_):
        raise GeneratorExit

    answers = [*ODD, throws, lambda: 1, lambda *_: (yield)]
    if isinstance(register()[name], Function | Simulator):
        answers += [lambda *_, thing=thing: thing for thing in ODD]
    for number, answer in enumerate(answers):
        assert check(name, answer).status is Status.FAILED, number


def test_a_truth_value_is_not_a_formula():
    assert "should be one SymPy expression, not True" in check("0.1", True).message
