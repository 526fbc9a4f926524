"""R through time, beside the R package EpiEstim where that is installed."""

import shutil
import subprocess
import sys
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from timing import Result, faster, seconds, within

from bplab import serial_interval
from bplab.estimators import reproduction_curve, reproduction_windows

SERIAL = serial_interval(4.7, 2.9)
_EPIESTIM = """
suppressMessages(library(EpiEstim))
cases <- scan("stdin", quiet = TRUE)
settings <- make_config(list(mean_si = 4.7, std_si = 2.9))
run <- function() suppressMessages(estimate_R(cases, method = "parametric_si", config = settings))
times <- numeric(3)
for (k in 1:3) times[k] <- system.time(found <- run())[["elapsed"]]
cat(min(times), format(found$R[["Mean(R)"]], digits = 12))
"""


def waves(days: int) -> Any:
    """Simulated daily reports: waves between about 100 and 5,000 cases, with weak weekends."""
    rng, time = np.random.default_rng(0), np.arange(days)
    mean = 700 * np.exp(1.5 * np.sin(time / 23) + 0.5 * np.sin(time / 7))
    mean *= np.where(time % 7 < 5, 1, 0.6) * rng.gamma(200, 1 / 200, days)
    return pd.Series(rng.poisson(mean), pd.date_range("2000-01-03", periods=days))


def epiestim(cases: Any) -> float | None:
    """EpiEstim's time, without R's start. It must find the same windows. None if it is absent."""
    if not shutil.which("Rscript"):
        return None
    text = " ".join(map(str, cases))
    run = subprocess.run(["Rscript", "-e", _EPIESTIM], input=text, capture_output=True, text=True)
    if "no package called" in run.stderr:
        return None
    run.check_returncode()
    time, *means = map(float, run.stdout.split())
    np.testing.assert_allclose(reproduction_windows(cases, SERIAL).value[7:], means, atol=1e-6)
    return time


def peak(cases: Any) -> int:
    """The most bytes that the smooth curve holds at once."""
    tracemalloc.start()
    try:
        reproduction_curve(cases, SERIAL)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def curves() -> Iterator[Result]:
    """The windows and the smooth curve, on 1,000 and 10,000 days."""
    short, long = waves(1000), waves(10_000)
    windows, smooth, longer = seconds(
        lambda: reproduction_windows(long, SERIAL).to_frame(),
        lambda: reproduction_curve(short, SERIAL).to_frame(),
        lambda: reproduction_curve(long, SERIAL).to_frame(),
        rounds=3,
    )
    if (of_short := epiestim(short)) and (of_long := epiestim(long)):
        yield faster("`reproduction_windows`, 10,000 days", "EpiEstim", windows, of_long, 100)
        yield within("`reproduction_curve`, 1,000 days", "EpiEstim's windows", smooth, of_short, 3)
    else:
        print("EpiEstim is not installed (r-cran-epiestim), so is left out.", file=sys.stderr)
    yield within("`reproduction_curve`, 10,000 days", "1,000 days", longer, smooth, 15)
    more, less = peak(long), peak(short)
    sizes = f"{more / 1e6:.0f} MB", f"{less / 1e6:.0f} MB", f"{more / less:.2f} × as much"
    yield Result("its peak memory", "the same", *sizes, "≤ 15", more <= 15 * less)
