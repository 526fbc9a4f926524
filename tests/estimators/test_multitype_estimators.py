import numpy as np
import pytest
from scipy import stats
from support import assert_mean

from bplab import datasets, estimators
from bplab.errors import InputError, NoEstimateError, NoIntervalError
from bplab.models import Births, Families, Lagged, Multitype, SplitBrood, TabulatedBrood
from bplab.offspring import Geometric
from bplab.papers import Verdict
from bplab.papers import asmussen_keiding as paper

CLASSES = ["preschool", "first class", "second class"]
TABLE = {(0, 0): 0.3, (2, 1): 0.3, (0, 3): 0.4}
MODEL = Multitype([SplitBrood(Geometric(1.2), [0.6, 0.4]), TabulatedBrood(TABLE)])


def test_hagelloch():
    tree = datasets.load("hagelloch_offspring").query("generation <= 2")
    data = Families(tree["class"].map(CLASSES.index), tree[CLASSES], tree["parents"])
    children = estimators.mean_matrix(data).value * np.array([[5], [29], [19]])
    assert children == pytest.approx(np.array([[6, 0, 0], [41, 27, 19], [7, 3, 46]]))
    fit = estimators.multitype_mle(data)
    assert fit.value == pytest.approx(2.487516, abs=5e-7)
    assert "not positively regular" in repr(fit)


@pytest.mark.slow
def test_intervals_from_families_cover(rng):
    data = MODEL.simulate_families(1, paths=600, initial=[1000, 1000], rng=rng)
    for estimator, truth in (
        (estimators.mean_matrix, MODEL.mean_matrix),
        (estimators.multitype_mle, MODEL.growth_rate),
    ):
        assert_mean(estimator(data).confidence_interval().covers(truth), 0.95)
    covered = estimators.offspring_covariances(data).confidence_interval().covers(MODEL.covariances)
    assert_mean(covered[:, 1], 0.95)
    rows = data.parent_types == 1
    laws = estimators.offspring_laws(data)
    truth = [TABLE[tuple(children)] for children in data.children[rows]]
    assert_mean(((laws.value[:, rows] - truth) / laws.standard_error[:, rows]) ** 2, 1)


def test_births_give_students_intervals(rng):
    data = MODEL.simulate_births(20, paths=4000, initial=[10**4, 10**4], rng=rng)
    student = 1 - 2 * stats.t.sf(1.96, 19)
    assert_mean(
        estimators.mean_matrix(data).confidence_interval().covers(MODEL.mean_matrix), student
    )
    fit = estimators.offspring_covariances(data)
    assert_mean(fit.value, MODEL.covariances)
    # The plugged-in Wishart variance of a diagonal entry is too large by the factor 1 + 2/19.
    errors = (fit.value - MODEL.covariances)[:, 0, 0, 0]
    assert_mean(errors**2 * (1 + 2 / 19) - fit.standard_error[:, 0, 0, 0] ** 2, 0)
    parents = data.counts[:, :-1].sum(axis=(1, 2))
    assert_mean(estimators.multitype_mle(data).standard_error ** 2 * parents, MODEL.mle_variance)
    weighted = estimators.weighted_growth(data.counts, MODEL.u).confidence_interval()
    assert_mean(weighted.covers(MODEL.growth_rate), 1 - 2 * stats.t.sf(1.96 * 0.95**0.5, 19))


def test_covariances_from_births_have_wisharts_standard_errors(rng):
    fit = estimators.offspring_covariances(MODEL.simulate_births(6, initial=[50, 50], rng=rng))
    for covariance, error in zip(fit.value[0], fit.standard_error[0], strict=True):
        assert error**2 == pytest.approx(stats.wishart(5, covariance / 5).var())


@pytest.mark.parametrize("estimator", [estimators.total_size, estimators.last_ratio])
def test_intervals_from_totals_by_regime(estimator, rng):
    z = MODEL.simulate(35, paths=8000, condition="survival", rng=rng)
    assert_mean(estimator(z, model=MODEL).confidence_interval().covers(MODEL.growth_rate), 0.95)
    assert estimator(z[0].sum(axis=1)).value == estimator(z).value[0]

    # On the boundary the mean square is VN plus a constant, so compare its growth with the claim's.
    boundary, excess = paper.two_types(1.5), 0
    z = boundary.simulate(30, paths=20_000, initial=[500, 500], rng=rng)
    for n, sign in ((30, 1), (15, -1)):
        fit = estimator(z[:, : n + 1], model=boundary)
        excess += sign * 2.25**n * ((fit.value - 2.25) ** 2 - fit.standard_error**2)
    assert_mean(excess, 0)

    for model, reason in ((None, "Pass model="), (paper.two_types(1.9), "no normal limit")):
        with pytest.raises(NoIntervalError, match=reason):
            estimator(z, model=model).confidence_interval()


def test_the_last_ratio_covers_on_a_short_boundary_path(rng):
    model = paper.two_types(1.5)
    z = model.simulate(6, paths=10_000, initial=[500, 500], rng=rng)
    assert_mean(estimators.last_ratio(z, model=model).confidence_interval().covers(2.25), 0.95)
    with pytest.raises(NoIntervalError, match="follows an empty generation"):
        estimators.total_size([5, 0, 10], model=model).confidence_interval()


def test_a_missing_type_is_an_error_alone_and_nan_in_a_batch():
    data = Multitype.poisson([[1, 0.3], [1, 1]]).simulate_births(3, paths=40, rng=0)
    whole = estimators.multitype_mle(data)
    assert 0 < np.isnan(whole.value).sum() < 40
    for i, value in enumerate(whole.value):
        one = Births(data.counts[i], data.births[i])
        if np.isnan(value):
            with pytest.raises(NoEstimateError, match="no parent of type 1"):
                estimators.multitype_mle(one)
        else:
            fit = estimators.multitype_mle(one)
            expected = pytest.approx((value, whole.standard_error[i]), nan_ok=True)
            assert (fit.value, fit.standard_error) == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: estimators.mean_matrix([[1, 2]]), "Families or Births"),
        (lambda: estimators.offspring_laws(MODEL.simulate_births(1)), "need Families"),
        (lambda: estimators.total_size([[1, 2]]), "too short"),
        (lambda: estimators.total_size([[1, 2], [-1, 0]]), r"z\[1, 0\] is negative"),
        (lambda: estimators.total_size([1, 2], model=Lagged.poisson([2])), "must be a Multitype"),
        (lambda: estimators.total_size([[1, 2, 4]] * 2, model=MODEL), "3 types"),
        (lambda: estimators.occurrence_exposure([1, 2, 3], [0, 9, 5]), "must not decrease"),
        (lambda: estimators.weighted_growth([[1, 2], [3, 4]], [1, 0]), "must be positive"),
        (lambda: estimators.weighted_growth([[1, 2], [3, 4]], [1]), "2 types"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_simulation_chooses_the_corrected_formulas():
    tables = paper.reproduce(rng=0)
    printed = [float(entry.printed) for entry in tables[1].entries]
    assert printed[3:] == pytest.approx([0.3125, 0.620, 0.207], abs=5e-4)
    agreeing = [entry.row for entry in tables[1].entries if entry.verdict is Verdict.AGREES]
    assert agreeing == ["V of (6.3), matrix C"]
    assert tables[2].counts[Verdict.AGREES] == 6
    assert tables[3].counts[Verdict.AGREES] == 2
