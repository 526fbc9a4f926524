"""The search for the ends of profile intervals, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import optimize, special

from bplab._numerics.profile import End, find_end


def search(deviance, origin, limit, step=1.0, z=2.0):
    """The ends for a deviance(rows, values) with no other parameter, and how many calls it took."""
    origin, limit, step, z = np.broadcast_arrays(*np.atleast_1d(origin, limit, step, z, 0.0))[:4]
    calls = []

    def counted(rows, values, starts):
        calls.append(rows)
        return deviance(rows, values), values[:, None]

    found = find_end(
        counted,
        origin=End(origin, origin[:, None].astype(float)),
        origin_deviance=deviance(np.arange(len(origin)), origin),
        step=step,
        limit=limit,
        z=z,
    )
    return found.values, len(calls)


def test_a_normal_likelihood_takes_two_steps_to_either_side():
    errors, z = np.array([0.1, 0.1, 3, 3]), np.array([1, 2, 1.5, 2.5])
    side = np.array([-1, 1, -1, 1])
    ends, calls = search(lambda i, x: ((x - 5) / errors[i]) ** 2, 5, side * np.inf, errors * 3, z)
    assert ends == pytest.approx(5 + side * z * errors, rel=1e-12)
    assert calls == 2


@pytest.mark.parametrize("step", [1e-3, 1, 1e3])
def test_a_poisson_mean_against_lamberts_function(step):
    counts = np.array([1.0, 4, 1000] * 2)

    def deviance(rows, mean):  # which is ∞ at the lower limit
        return 2 * special.kl_div(counts[rows], mean)

    ends, _ = search(deviance, counts, np.repeat([0, np.inf], 3), step)
    exact = -counts * special.lambertw(-np.exp(-1 - 2 / counts), np.repeat([0, -1], 3)).real
    assert ends == pytest.approx(exact, rel=1e-5)


def test_an_interval_that_reaches_its_limit_ends_exactly_there():
    limits = np.array([-0.7, 1e6 + 0.1, 0.1])
    ends, _ = search(lambda _, x: np.tanh(x - 0.1) ** 2, 0.1, limits)
    assert ends.tolist() == limits.tolist()


def test_a_jump_in_the_deviance_is_an_end():
    ends, _ = search(lambda _, x: np.where(x < 1.234, x**2 / 10, 50), 0.0, 100)
    assert ends == pytest.approx(1.234, rel=1e-6)


def test_a_search_from_a_lower_peak_finds_the_end_beyond_it():
    ends, _ = search(lambda _, x: np.minimum(x**2, 3 + (x - 10) ** 2), [0.0, 10], 100)
    assert ends == pytest.approx([2, 11], abs=1e-5)


def test_each_maximisation_starts_from_the_last_and_the_end_agrees_with_scipy():
    def loss(x, y):  # twice the fall in log-likelihood, in a curved valley
        return x**2 + 5 * (y - x**2) ** 2 + y**2 / 3

    def best(x):
        return optimize.minimize_scalar(lambda y: loss(x, y))

    starts, reached = [], [[0, 0]]

    def deviance(rows, values, points):
        starts.append(points[0].tolist())
        reached.append([values[0], best(values[0]).x])
        return np.array([best(values[0]).fun]), np.array(reached[-1:])

    zero, one = np.zeros(1), np.ones(1)
    origin = End(zero, np.zeros((1, 2)))
    end = find_end(
        deviance, origin=origin, origin_deviance=zero, step=one, limit=9 * one, z=2 * one
    )
    assert end.values[0] == pytest.approx(optimize.brentq(lambda x: best(x).fun - 4, 0, 9), 1e-6)
    assert starts == reached[:-1]
    assert end.points.tolist() == reached[-1:]
