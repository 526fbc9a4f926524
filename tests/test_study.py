import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from bplab import Sample, estimators, monte_carlo
from bplab.errors import InputError, NoEstimateError, TooLargeError

STATISTICS = {
    "mean": (Sample.mean, 1),
    "var": (Sample.var, 1),
    "sd": (Sample.sd, 1),
    "mse": (Sample.mse, 2),
    "rmse": (lambda sample: sample.rmse(1), 1),
    "median": (Sample.median, np.log(2)),
    "quartile": (lambda sample: sample.quantile(0.75), np.log(4)),
}


def assert_calibrated(summaries, truth):
    """Errors over reported standard errors have mean square 1, within four standard errors."""
    z = np.concatenate([np.ravel((s.value - truth) / s.standard_error) for s in summaries])
    assert abs(np.mean(z**2) - 1) < 4 * stats.sem(z**2)


@pytest.mark.parametrize(("statistic", "truth"), STATISTICS.values(), ids=STATISTICS)
def test_standard_errors_are_right_for_a_skewed_law(statistic, truth, rng):
    assert_calibrated([statistic(Sample(rng.exponential(size=(5000, 1000))))], truth)


def test_the_standard_error_of_a_correlation(rng):
    pairs = (rng.exponential(size=(4000, 2)).cumsum(axis=1) for _ in range(600))
    assert_calibrated([Sample(pair).correlation() for pair in pairs], 0.5**0.5)


def uniform(size, rng):
    return rng.random(size)


def test_chunks_are_independent_and_add_up():
    values = monte_carlo(uniform, 2500, rng=1, chunk_size=1000)["value"].values
    assert len(np.unique(values)) == 2500


def test_a_seed_fixes_the_result_with_or_without_workers(rng):
    alone = monte_carlo(uniform, 3000, rng=1, chunk_size=10)["value"].values
    with ThreadPoolExecutor(3) as pool:
        shared = monte_carlo(uniform, 3000, rng=1, chunk_size=10, executor=pool)["value"].values
    assert (alone == shared).all()
    first, second = (monte_carlo(uniform, 5, rng=rng)["value"].values for _ in range(2))
    assert (first != second).all()


def test_memory_is_one_chunk_even_if_the_result_is_a_view():
    tracemalloc.start()
    monte_carlo(lambda size, rng: rng.random((size, 500))[:, -1], 50_000, chunk_size=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * 1000 * 500 * 8


def test_undefined_estimates_are_counted_and_vectors_are_split():
    def experiment(size, rng):
        z = np.tile([[0, 0], [1, 2]], (size // 2, 1))
        return {"m": estimators.harris(z), "z": z, "never": np.full(size, np.nan)}

    study = monte_carlo(experiment, 100)
    assert (study["m"].mean().value, study["m"].mean().undefined) == (2, 50)
    table = study.summary()
    assert table["undefined"].to_dict() == {"m": 50, "z [0]": 0, "z [1]": 0, "never": 100}
    with pytest.raises(NoEstimateError, match="0 of 100"):
        study["never"].mean()
    with pytest.raises(KeyError, match="It has 'm'"):
        study["mean"]


def test_bad_experiments_are_named():
    with pytest.raises(InputError, match="for each replication"):
        monte_carlo(lambda size, rng: rng.random(), 10)
    with pytest.raises(InputError, match="same names"):
        monte_carlo(lambda size, rng: {str(size): np.zeros(size)}, 15, chunk_size=10)
    with pytest.raises(InputError, match="replications"):
        monte_carlo(uniform, 0)
    with pytest.raises(TooLargeError, match="GB"):
        monte_carlo(uniform, 10**14)


@pytest.mark.slow
def test_only_a_long_run_shows_a_bar():
    code = """
import sys, time, bplab.study as study, bplab._core.jobs as jobs
def slow(size, rng):
    time.sleep(0.15)
    return rng.random(size)
for delay, progress in ((60, True), (0.01, False), (0.01, True)):
    jobs._PROGRESS_DELAY = delay
    study.monte_carlo(slow, 2, chunk_size=1, progress=progress)
    print("@", file=sys.stderr)
"""
    env = {name: value for name, value in os.environ.items() if name != "TQDM_DISABLE"}
    shown = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True).stderr
    assert [b"Simulating" in part for part in shown.split(b"@")] == [False, False, True, False]
