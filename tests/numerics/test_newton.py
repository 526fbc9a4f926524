"""The bounded Newton solver, against SciPy and closed forms."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize

from bplab._numerics import newton
from bplab.estimators._lagged.likelihood import PoissonLikelihood
from bplab.models import Lagged


@dataclass
class LeastSquares:
    """-|Ap - b|²/2."""

    a: np.ndarray
    b: np.ndarray

    def residuals(self, rows, points):
        return self.b[rows] - np.einsum("rij,rj->ri", self.a[rows], points)

    def value(self, rows, points):
        return -(self.residuals(rows, points) ** 2).sum(axis=1) / 2

    def derivatives(self, rows, points):
        return np.einsum("rij,ri->rj", self.a[rows], self.residuals(rows, points)), self.a[rows]


class Valley:
    """Minus Rosenbrock's function, whose residuals are linear in the second parameter."""

    def __init__(self):
        self.tried = []

    def residuals(self, points):
        x, y = points.T
        return np.c_[1 - x, 100 * (y - x**2)]

    def value(self, rows, points):
        self.tried.append(points.copy())
        return -(self.residuals(points) ** 2).sum(axis=1) / 2

    def derivatives(self, rows, points):
        slopes = np.array([[[-1, 0], [-200 * x, 100]] for x in points[:, 0]])
        return -np.einsum("rij,ri->rj", slopes, self.residuals(points)), slopes


class Gamma:
    """3 log p - p, which peaks at 3. A Newton step from beyond 6 lands where it is -∞."""

    def value(self, rows, points):
        with np.errstate(divide="ignore"):
            return 3 * np.log(np.maximum(points[:, 0], 0)) - points[:, 0]

    def derivatives(self, rows, points):
        return 3 / points - 1, np.sqrt(3) / points[..., None]


class Slope:
    """p itself, which has no maximum."""

    def value(self, rows, points):
        return points[:, 0].copy()

    def derivatives(self, rows, points):
        return np.ones(points.shape), np.ones((*points.shape, 1))


def test_bounded_least_squares_agrees_with_scipy_and_meets_the_bounds_exactly():
    rng = np.random.default_rng(0)
    a = (rng.normal(size=(60, 9, 5)) + 2 * rng.normal(size=(60, 9, 1))) * 10.0 ** np.arange(-2, 3)
    b, high = 3 * rng.normal(size=(60, 9)), 0.7 / 10.0 ** np.arange(-2, 3)
    found = newton.maximise(LeastSquares(a, b), np.zeros((60, 5)), -high, high, tolerance=1e-12)
    theirs = [optimize.lsq_linear(*pair, (-high, high), "bvls") for pair in zip(a, b, strict=True)]
    sides = np.array([fit.active_mask for fit in theirs])
    assert set(sides.ravel()) == {-1, 0, 1}
    assert found.converged.all()
    assert found.points == pytest.approx(np.array([fit.x for fit in theirs]), rel=1e-8)
    assert found.values == pytest.approx([-fit.cost for fit in theirs], rel=1e-10)
    assert np.array_equal(found.points == high, sides == 1)
    assert np.array_equal(found.points == -high, sides == -1)


def test_equal_bounds_hold_a_parameter_in_each_problem_separately():
    low = np.array([[0.5, -9], [-9, -9], [0.3, 0.2]])
    high = np.array([[0.5, 9], [9, 9], [0.3, 0.2]])
    found = newton.maximise(Valley(), np.zeros((3, 2)), low, high, tolerance=1e-12)
    assert found.points == pytest.approx(np.array([[0.5, 0.25], [1, 1], [0.3, 0.2]]))


def test_solving_again_for_linear_parameters_shortens_a_curved_valley():
    steps = []
    for linear in (None, np.array([False, True])):
        valley, start = Valley(), np.array([[-1.2, 1]])
        found = newton.maximise(valley, start, -9, 9, tolerance=1e-12, linear=linear)
        assert found.points[0] == pytest.approx([1, 1])
        steps.append(len(valley.tried))
    assert steps[1] < steps[0] / 4


def test_a_step_to_a_point_that_is_not_allowed_is_shortened():
    start = np.array([[1e-6], [2], [7], [1e6]])
    found = newton.maximise(Gamma(), start, -np.inf, np.inf, tolerance=1e-12)
    assert found.points == pytest.approx(3, rel=1e-10)


def test_no_step_is_longer_than_the_longest():
    valley = Valley()
    newton.maximise(valley, np.array([[1.0, 5]]), -9, 9, tolerance=1e-12, longest_step=0.5)
    assert np.abs(np.diff(valley.tried, axis=0)).max() == pytest.approx(0.5)
    assert valley.tried[-1][0] == pytest.approx([1, 1])


def test_a_search_that_does_not_end_says_so():
    found = newton.maximise(Slope(), np.zeros((2, 1)), 0, [[5], [np.inf]], tolerance=1e-9)
    assert found.converged.tolist() == [True, False]
    assert found.points[0, 0] == 5


def test_an_empty_batch():
    assert newton.maximise(Gamma(), np.ones((0, 1)), 0, 9, tolerance=1e-9).points.shape == (0, 1)


def lagged(z, order):
    z = np.asarray(z, dtype=float)
    return sliding_window_view(z[:, :-1], order, axis=1)[..., ::-1], z[:, order:]


@pytest.mark.slow
def test_poisson_regression_on_nearly_collinear_counts_against_sixty_digits():
    x, y = lagged(Lagged.poisson([1.2, 1.0]).simulate(52, paths=3, initial=20, rng=0), 2)
    assert np.linalg.cond(x).min() > 1e7  # so that X'X has hardly a correct digit
    beta = sympy.symbols("b1 b2")
    for design, counts, found in zip(x, y, PoissonLikelihood(x, y).maximise(), strict=True):
        likelihood = 0
        for (first, second), count in zip(design, counts, strict=True):
            mean = int(first) * beta[0] + int(second) * beta[1]
            likelihood += int(count) * sympy.log(mean) - mean
        exact = sympy.nsolve([likelihood.diff(b) for b in beta], beta, tuple(found), prec=60)
        assert found == pytest.approx(np.array(exact, dtype=float).ravel(), abs=1e-7)


def test_poisson_regression_meets_the_conditions_for_a_maximum_on_the_boundary():
    x, y = lagged(Lagged.poisson([0.6, 0, 0.5]).simulate(25, paths=200, initial=30, rng=0), 3)
    beta = PoissonLikelihood(x, y).maximise()
    score = np.einsum("btk,bt->bk", x, y / np.einsum("btk,bk->bt", x, beta) - 1)
    assert 50 < np.count_nonzero(beta == 0) < 200
    assert (score[beta == 0] < 0).all()
    assert score[beta > 0] == pytest.approx(0, abs=1e-8)


def test_a_coefficient_is_exactly_zero_even_if_its_score_is_zero_too():
    x = np.random.default_rng(0).integers(1, 9, (100, 6, 2)).astype(float)
    beta = PoissonLikelihood(x, 3 * x[..., 0]).maximise()
    assert beta[:, 0] == pytest.approx(3)
    assert (beta[:, 1] == 0).all()
