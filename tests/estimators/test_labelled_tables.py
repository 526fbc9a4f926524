"""Every estimator of a series fits each region of a dated table, and labels the results."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

from bplab import estimators as e
from bplab import serial_interval

SERIAL = serial_interval(9, 4)
A, B = [0.5, 0.3], [0.1, 0.0]
OF_SERIES = {
    "harris": e.harris,
    "lotka_nagaev": e.lotka_nagaev,
    "offspring_variance": e.offspring_variance,
    "partial_mean": e.partial_mean,
    "partial_mle": e.partial_mle,
    "partial_variance": e.partial_variance,
    "lagged_cls": e.lagged_cls,
    "lagged_mle": e.lagged_mle,
    "lagged_mle, R": lambda z: e.lagged_mle(z, overdispersion=True).reproduction_number,
    "lagged_quasi": e.lagged_quasi,
    "lagged_quasi, ρ": lambda z: e.lagged_quasi(z).growth_rate,
    "lagged_ridge": lambda z: e.lagged_ridge(z, ridge=0.1),
    "lagged_growth": e.lagged_growth,
    "vaccination_share": lambda z: e.vaccination_share(e.lagged_mle(z)),
    "infection_cls": lambda z: e.infection_cls(z, A, B),
    "infection_mle": lambda z: e.infection_mle(z, A, B),
    "infection_conditioned": lambda z: e.infection_conditioned(z, A, B),
    "infection_from_growth": lambda z: e.infection_from_growth(z, A, B),
    "immigration_cls": e.immigration_cls,
    "immigration_mle": e.immigration_mle,
    "multistep_regression": lambda z: e.multistep_regression(z, 3),
    "growth_trend": e.growth_trend,
    "growth_curve": e.growth_curve,
    "reproduction_curve": lambda z: e.reproduction_curve(z, SERIAL),
    "reproduction_windows": lambda z: e.reproduction_windows(z, SERIAL, window=2),
}
OTHERS = {
    "a table's columns are types": {"last_ratio", "total_size", "weighted_growth"},
    "of parents and children": {"mean_matrix", "multitype_mle", "offspring_covariances"}
    | {"offspring_laws", "chain_mle", "offspring_mle"},
    "of populations by year": {"seed_bank_complete", "seed_bank_hidden", "seed_bank_identifiable"},
    "of rates: see test_continuous_time.py": {"birth_death_census", "birth_death_complete"}
    | {"mutation_mle"},
    "of dates by delay": {"chain_ladder"},
    "of more than counts": {"goodness_of_fit", "occurrence_exposure", "partial_residuals"},
}


@pytest.fixture(scope="module")
def regions():
    """Simulated: three regions that grow by 5 % a week, each 2.4 times as large as the last."""
    means = 200 * 1.05 ** np.arange(16)[:, None] * 2.4 ** np.arange(3)
    weeks = pd.date_range("2024-01-01", periods=16, freq="7D")
    return pd.DataFrame(np.random.default_rng(0).poisson(means), weeks, ["east", "north", "west"])


def test_every_estimator_is_accounted_for():
    functions = {name for name in e.__all__ if inspect.isfunction(getattr(e, name))}
    assert functions == {name.split(",")[0] for name in OF_SERIES}.union(*OTHERS.values())


def test_growth_is_through_time_and_not_across_the_regions(regions):
    fit = e.harris(regions)
    assert (abs(fit.value - 1.05) < 4 * fit.standard_error).all()
    assert fit.value == pytest.approx(regions[1:].sum() / regions[:-1].sum())


@pytest.mark.slow
@pytest.mark.parametrize("estimator", OF_SERIES.values(), ids=OF_SERIES)
@pytest.mark.parametrize("dates", ["down", "across"])
def test_a_table_gives_what_each_of_its_series_gives(estimator, dates, regions):
    fit = pickle.loads(pickle.dumps(estimator(regions if dates == "down" else regions.T)))
    table = fit.to_frame(method="calibrated")
    for name, series in regions.items():
        alone = estimator(series).to_frame(method="calibrated")
        pd.testing.assert_frame_equal(table.loc[name], alone, check_freq=False)
    assert "east" in repr(fit)
    assert "east" in fit._repr_html_()
