"""The checks: every usual mistake fails, and other people's right answers pass."""

import subprocess
import sys
from dataclasses import astuple
from html import unescape

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from bplab import check, hint
from bplab._core.printing import folded_hints
from bplab.errors import InputError
from bplab.grading import Feedback, Status, exercise_ids, judges
from bplab.grading._sheets.register import register

# Students' notebooks hold these. The list may only grow.
PUBLISHED = [f"{chapter}.{n}" for chapter in (*range(6), *range(7, 13)) for n in range(1, 7)]
every_exercise = pytest.mark.parametrize("name", exercise_ids())
p, m, sigma, lam = sp.symbols("p m sigma lam", positive=True)


def test_ids_are_stable():
    assert exercise_ids() == PUBLISHED


@pytest.mark.slow
@every_exercise
def test_each_usual_mistake_is_rejected_and_named(name):
    mistakes = list(register()[name].wrong_answers())
    assert len(mistakes) >= 2
    for advice, answer in mistakes:
        feedback = check(name, answer)
        assert feedback.status is Status.FAILED
        assert advice in feedback.message


@every_exercise
def test_nonsense_fails_without_raising(name):
    things = "text", [], [[1], [2, 3]], {}, object(), np.nan, np.inf, 1j, 10**400, sp.zoo, sp.eye(2)
    for thing in things:
        assert check(name, thing).status is Status.FAILED
    for thing in things[:7]:
        assert check(name, lambda *_, thing=thing: thing).status is Status.FAILED
    assert check(name, ...).status is check(name, None).status is Status.NOT_ATTEMPTED


@every_exercise
def test_hints_come_in_steps(name):
    first, second = hint(name), hint(name, 2)
    assert first.text != second.text
    assert f'hint("{name}", 2)' in repr(first)
    assert hint(name, 99).step == first.steps


def html(feedback):
    return feedback._repr_mimebundle_()[0]["text/html"]


@every_exercise
@pytest.mark.parametrize("answer", [..., "text"])
def test_a_check_that_has_not_passed_offers_the_hints(name, answer):
    feedback = check(name, answer)
    assert folded_hints([hint(name).text, hint(name, 2).text]) in html(feedback)
    assert f"Exercise {name}: {feedback.status}." in html(feedback)
    assert "For a hint" not in html(feedback)
    assert repr(feedback).endswith(f'\nFor a hint, run hint("{name}").')
    assert astuple(feedback) == (name, feedback.status, feedback.message)


def test_the_hints_come_after_what_is_wrong():
    feedback = check("0.2", 3)
    assert feedback.message.splitlines()[0] in unescape(html(feedback)).partition("<details>")[0]


def test_other_feedback_offers_no_hints():
    assert "<details>" not in html(check("0.2", 21))
    assert "hint(" in html(Feedback("9.9", Status.FAILED, 'For a hint, run hint("9.9").'))


def by_rejection(lam, size, rng):
    draws = stats.poisson.rvs(lam, size=100 * size, random_state=rng)
    return list(draws[draws > 0][:size].astype(float))


def one_seed_at_a_time(seeds, rosettes, a, b, size, rng):
    return (rng.uniform(0, 1 - b, (size, seeds - rosettes)) < a).sum(axis=1)


def by_bisection(means):
    low, high = 0.0, 100.0
    for _ in range(50):
        middle = (low + high) / 2
        above = sum(mu / middle**k for k, mu in enumerate(means, 1)) > 1
        low, high = (middle, high) if above else (low, middle)
    means[:] = 0  # must not spoil the next check
    return low


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("0.1", (1 - sp.sqrt(1 - 4 * p * (1 - p))) / (2 * p)),
        ("0.1", 1.0 / p - 1.0),
        ("0.2", sp.Integer(21)),
        ("0.2", np.array([21.0])),
        ("0.3", -(sigma**2) / (m**3 - 3 * m**2 + 3 * m - 1)),
        ("2.4", by_bisection),
        ("3.1", sp.Matrix([sp.Rational(3, 2), sp.Rational(3, 4)])),
        ("3.1", (1.5, 0.75)),
        ("3.4", [[1.9, 0.01], [1.0, 1.9]]),
        ("3.6", 1.98),
        ("4.2", 1 / (lam * (1 - sp.exp(-lam))) - 1 / (4 * sp.sinh(lam / 2) ** 2)),
        ("4.4", by_rejection),
        ("5.3", one_seed_at_a_time),
        ("5.5", [0.4, 0.1, 6.5, 42.5, 25, 25]),
    ],
)
def test_other_right_answers_pass(name, answer):
    for _ in range(2):
        assert check(name, answer).message == ""


def test_an_edge_case_is_shown():
    def careless(y):
        ends = np.arange(len(y) - 1, 0, -3)
        return y[ends].sum() / y[ends - 1].sum()

    assert "[3, 0, 2, 1, 0, 5]" in check("1.5", careless).message


def test_an_exception_is_reported_as_text():
    def broken(means):
        raise ValueError("<img src=x onerror=alert(1)> $x$")

    data, _ = check("2.4", broken)._repr_mimebundle_()
    assert "ValueError: <img" in data["text/plain"]
    assert "The line was: raise ValueError" in data["text/plain"]
    assert "<img" not in data["text/html"]
    assert "SystemExit" in check("2.4", lambda means: sys.exit()).message


@pytest.mark.slow
def test_a_simulator_keeps_to_its_false_alarm_rate(monkeypatch, rng):
    # A rate of 1 in 20,000 cannot be measured here, so the same bound is tried at 1 in 5.
    assert judges.FALSE_ALARM < 1e-4
    monkeypatch.setattr("bplab.grading._judges.simulator.FALSE_ALARM", 0.2)

    def right(seeds, rosettes, a, b, size, _):
        return rng.binomial(seeds - rosettes, a / (1 - b), size)

    alarms = sum(not check("5.3", right) for _ in range(200))
    assert 0 < alarms <= 0.2 * 200


def test_a_slightly_wrong_simulator_fails():
    assert not check("4.4", lambda lam, size, rng: by_rejection(1.1 * lam, size, rng))


@pytest.mark.parametrize(("name", "cause"), [(1.3, "in quotes"), ("1.7", "no automatic check")])
def test_a_bad_id(name, cause):
    with pytest.raises(InputError, match=cause):
        check(name, 1)


def test_a_sheet_does_not_wait_for_the_markers_imports():
    code = "import sys; from bplab import check; print('nbformat' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
