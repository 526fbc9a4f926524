"""Monte Carlo studies on a real Dask cluster, on this machine's loopback address."""

import os
import re
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel
from scipy.special import lambertw
from support import ROOT

from bplab import cli, monte_carlo
from bplab.papers import kvitkovicova_panaretos as paper


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    options |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


def study(experiment, executor=None):
    return monte_carlo(experiment, 20_000, rng=7, chunk_size=1000, executor=executor)


@pytest.mark.slow
def test_the_executor_makes_no_difference(client):
    experiment = partial(paper._experiment, paper.SETTINGS[2])
    alone = study(experiment)
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1, get_context("spawn")) as one:
        for executor in (threads, one, client.get_executor()):
            for name, sample in study(experiment, executor).items():
                np.testing.assert_array_equal(sample.values, alone[name].values)


@pytest.mark.slow
def test_a_worker_is_lost_on_the_way(client, tmp_path):
    def fragile(size, rng):
        draws = rng.random(size)
        if draws[0] < 0.3 and not (tmp_path / "lost").exists():
            (tmp_path / "lost").touch()
            os._exit(1)
        return draws

    shared = study(fragile, client.get_executor())["value"].values
    assert (tmp_path / "lost").exists()
    np.testing.assert_array_equal(shared, study(lambda size, rng: rng.random(size))["value"].values)


def test_reproduce_on_the_cluster_and_off_it(client, capsys):
    command = ["reproduce", "1", "--scale", "0.1", "--markdown"]
    assert cli.main(command) == 0
    alone = capsys.readouterr().out
    assert cli.main([*command, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == alone
    assert cli.main(command[:-1]) == 0
    assert "agrees: 6; differs (explained): 0; differs (unexplained): 0" in capsys.readouterr().out
    assert cli.main(["reproduce", "--scale", "-1"]) == 2


@pytest.mark.slow
def test_the_documented_example_runs_as_a_script(tmp_path):
    pytest.importorskip("distributed")
    page = (ROOT / "docs/performance.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"(?s)```python\n(from distributed .*?)```", page)
    local = 'Client(host="127.0.0.1", dashboard_address="127.0.0.1:0", '
    (script := tmp_path / "example.py").write_text(code.replace("Client(", local))
    said = subprocess.check_output([sys.executable, script], text=True, timeout=600)
    dies = -lambertw(-1.5 * np.exp(-1.5)).real / 1.5  # solves q = exp(1.5 (q - 1))
    error = np.sqrt(dies * (1 - dies) / 10**6)
    assert float(said.split()[0]) == pytest.approx(dies, abs=4 * error + 0.0005)  # with rounding


def test_an_error_cancels_what_has_not_started():
    calls = []

    def experiment(size, rng):
        calls.append(size)
        time.sleep(0.01)
        return {f"name {len(calls)}": np.zeros(size)}

    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="same names") as kept:
        monte_carlo(experiment, 1000, chunk_size=1, executor=pool)
    assert kept.traceback  # as in a notebook, which holds on to the last error
    assert len(calls) < 200


@pytest.mark.slow
@pytest.mark.parametrize("executor", ["None", "ThreadPoolExecutor(2)"])
def test_an_interrupt_leaves_the_kernel_usable(executor):
    manager, kernel = start_new_kernel()
    try:
        request = kernel.execute(f"""
import time, bplab
from concurrent.futures import ThreadPoolExecutor
pool = {executor}
def slow(size, rng):
    print("running", flush=True)
    time.sleep(0.5)
    return rng.random(size)
bplab.monte_carlo(slow, 10**7, executor=pool)""")
        while "running" not in kernel.get_iopub_msg(timeout=120)["content"].get("text", ""):
            pass
        manager.interrupt_kernel()
        # A kernel that starts slowly is greeted several times, and answers each greeting.
        while (reply := kernel.get_shell_msg(timeout=60))["parent_header"]["msg_id"] != request:
            pass
        assert reply["content"]["ename"] == "KeyboardInterrupt"
        again = "assert len(bplab.monte_carlo(slow, 10, executor=pool)['value']) == 10"
        for _ in range(50):  # a kernel drops what it is sent in the moment after an error
            status = kernel.execute(again, reply=True, timeout=60)["content"]["status"]
            if status != "aborted":
                break
        assert status == "ok"
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
