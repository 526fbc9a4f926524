"""Score the nowcasts, and R at the last date, and print their tables.

python -m tools.audit.nowcasts [STUDY ...] [--runs N]

The German hub's targets are not ours to ship. BPLAB_FORECAST_HUB names the folder that has them.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bplab
from bplab._core.triangle import as_of
from bplab._maths.scores import weighted_interval_score
from tools.audit import epidemics, triangles
from tools.audit.studies import Rows, print_studies, repeat, with_error

HUB_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
SERIAL = bplab.serial_interval(4.7, 2.9)
_CHANCES = SERIAL.to_numpy()[:25] / SERIAL.to_numpy()[:25].sum()
# The delay of `triangles.triangle`: gamma with a mean of a week, rounded.
WEEK_DELAY = np.diff(
    stats.gamma.cdf(np.arange(triangles.LONGEST) + 0.5, 1.5, scale=7 / 1.5), prepend=0, append=1
)


def _file(name: str, *dates: str) -> pd.DataFrame:
    return pd.read_csv(Path(os.environ["BPLAB_FORECAST_HUB"]) / name, parse_dates=list(dates))


@cache
def german() -> pd.DataFrame:
    """The triangle of the German admissions."""
    return bplab.datasets.load("germany_covid_triangle")


def _hub_quantiles(date: pd.Timestamp) -> pd.DataFrame:
    weekly = bplab.nowcast(as_of(german(), date), rng=0).weekly
    assert weekly is not None
    return pd.DataFrame(
        np.quantile(weekly.paths[:, -29:], HUB_LEVELS, axis=0).T, weekly.times[-29:]
    )


def hub_scores(every: int = 1) -> pd.DataFrame:
    """The score and coverage of each of the hub's targets, from every so many of its dates."""
    targets = _file("germany_hosp_targets.csv", "nowcast_date", "target_date").query("scored == 1")
    dates = targets["nowcast_date"].unique()[::every]
    targets = targets[targets["nowcast_date"].isin(dates)]
    with ProcessPoolExecutor() as pool:
        quantiles = pd.concat(dict(zip(dates, pool.map(_hub_quantiles, dates), strict=True)))
    q = quantiles.loc[pd.MultiIndex.from_frame(targets[["nowcast_date", "target_date"]])].to_numpy()
    y = targets["truth"].to_numpy()
    return targets.assign(
        wis=weighted_interval_score(q, y, HUB_LEVELS),
        covered_50=(q[:, 2] <= y) & (y <= q[:, 4]),
        covered_95=(q[:, 0] <= y) & (y <= q[:, 6]),
    )


def hub(_: int) -> Rows:
    """The German hub's national task: the mean score, and the intervals' coverage"""
    yield ["Days back", "Score", "50 %", "95 %"]
    scores = hub_scores()
    back = (scores["nowcast_date"] - scores["target_date"]).dt.days
    for first, last in (0, 28), (0, 6), (7, 13), (14, 28):
        wis, *covered = scores.loc[back.between(first, last), "wis":].mean()
        yield [f"{first} to {last}", f"{wis:.1f}", *(f"{each:.2f}" for each in covered)]


def stec(_: int) -> Rows:
    """Ten recent days of the STEC outbreak: the score on three quantiles, and the days covered"""
    theirs = _file("stec_hus_peer_nowcast.csv", "now", "hospital_date")
    yield ["As known on", "Ours", *theirs["method"].unique()]
    for now, peers in theirs.groupby("now"):
        frame = bplab.nowcast(as_of(bplab.datasets.load("stec_triangle"), now), rng=0).to_frame()
        tables = [each.loc[:, "q025":"q975"] for _, each in peers.groupby("method", sort=False)]
        dates, final = (peers[name].to_numpy()[:10] for name in ("hospital_date", "final"))
        cells = []
        for q in (each.to_numpy() for each in (frame.loc[dates, "low":], *tables)):
            score = weighted_interval_score(q, final, [0.025, 0.5, 0.975]).mean()
            cells.append(f"{score:.1f}; {((q[:, 0] <= final) & (final <= q[:, 2])).sum()}")
        yield [str(now.date()), *cells]


def last_week(full: pd.DataFrame, rng: np.random.Generator) -> list[float]:
    """For the last week's total: the coverage, and the errors of the nowcast and of the ladder."""
    known, truth = as_of(full, full.index[-1]), full.iloc[-7:].to_numpy().sum()
    totals = bplab.nowcast(known, paths=1000, rng=rng).paths[:, -7:].sum(axis=1)
    low, median, high = np.quantile(totals, [0.025, 0.5, 0.975], method="inverted_cdf")
    ladder = np.nansum(bplab.estimators.chain_ladder(known).eventual[-7:])
    return [low <= truth <= high, abs(median - truth), abs(ladder - truth), truth]


def _simulated_trial(kind: str, rng: np.random.Generator) -> list[float]:
    return last_week(triangles.KINDS[kind](rng), rng)


def _thinned_trial(share: float, rng: np.random.Generator) -> list[float]:
    complete = german().dropna().iloc[: rng.integers(120, 450)]
    return last_week(complete.astype(int).apply(rng.binomial, args=(share,)), rng)


def last_weeks(runs: int) -> Rows:
    """The last week's total: the 95 % interval's coverage, and mean errors over the mean total"""
    yield ["Triangle", "Coverage", "Error", "The chain ladder's"]
    trials = {f"Simulated: {kind}": partial(_simulated_trial, kind) for kind in triangles.KINDS}
    for share in 0.05, 0.005:
        trials[f"German, with {100 * share:g} % of the cases"] = partial(_thinned_trial, share)
    for name, trial in trials.items():
        covered, *errors, truth = repeat(trial, runs).T
        yield [name, with_error(covered, 2), *(f"{e.mean() / truth.mean():.2f}" for e in errors)]


def _against(estimate: Any, truth: float) -> list[float]:
    return [estimate.value - truth, estimate.confidence_interval(method="calibrated").covers(truth)]


def _wandering(days: int, rng: np.random.Generator) -> Any:
    """R in waves of a random length and phase, between 0.75 and 1.35."""
    return np.exp(0.3 * np.sin(2 * np.pi * (np.arange(days) / rng.uniform(40, 90) + rng.random())))


def number_trial(course: str, level: float, rng: np.random.Generator, ways: int = 3) -> list[float]:
    """The error of the last week's R and its coverage: by the triangle, the delay, and neither."""
    number = _wandering(80, rng) if course == "waves" else np.full(80, float(course))
    past = level * epidemics.growth_of(number[0], _CHANCES) ** np.arange(-25.0, 0)
    full = triangles.triangle(epidemics.epidemic(number, _CHANCES, past, rng), rng)
    known, truth = as_of(full, full.index[-1]), np.exp(np.log(number[-7:]).mean())
    counts = known.sum(axis=1)
    given = (bplab.nowcast(known, paths=100, rng=rng), None), (counts, WEEK_DELAY), (counts, None)
    analyses = (bplab.analyse(data, serial=SERIAL, delay=delay) for data, delay in given[:ways])
    return [x for each in analyses for x in _against(each.reproduction_number, truth)]


def last_number(runs: int) -> Rows:
    """R of the last week, with a mean delay of a week: its bias, and its 95 % coverage"""
    ways = "triangle", "stated delay", "neither"
    yield [
        "R",
        "First day's cases",
        *(f"{what}, {way}" for way in ways for what in ("Bias", "Coverage")),
    ]
    for course, level in ("1.2", 15), ("1.0", 100), ("0.9", 400), ("waves", 100):
        figures = repeat(partial(number_trial, course, level), runs).T
        yield [
            course,
            str(level),
            *(with_error(each, 2 + (k % 2 == 0)) for k, each in enumerate(figures)),
        ]


def german_trial(date: pd.Timestamp) -> list[float]:
    """The week's R as known on a date, with a nowcast and without, against its later value."""
    known = as_of(german(), date).iloc[-120:]
    later = german().dropna().sum(axis=1).loc[known.index[0] : date + pd.Timedelta(days=28)]
    curve = bplab.analyse(later, serial=SERIAL).reproduction_curve
    assert curve is not None
    truth = np.exp(np.log(curve.value[len(known) - 7 : len(known)]).mean())
    then = bplab.nowcast(known, paths=100, rng=0), known.sum(axis=1)
    numbers = (bplab.analyse(each, serial=SERIAL).reproduction_number for each in then)
    return [x for number in numbers for x in _against(number, truth)]


def german_number(runs: int) -> Rows:
    """R of the last week of the German admissions as then known, against its later value"""
    yield ["From", "Bias", "Mean absolute error", "Coverage"]
    dates = pd.date_range("2021-07-01", "2022-06-01", periods=runs).normalize()
    with ProcessPoolExecutor() as pool:
        figures = np.reshape(list(pool.map(german_trial, dates)), (runs, 2, 2))
    for name, (error, covered) in zip(
        ("A nowcast", "The counts so far"), figures.transpose(1, 2, 0), strict=True
    ):
        yield [name, f"{error.mean():+.3f}", f"{np.abs(error).mean():.3f}", f"{covered.mean():.2f}"]


def infection_trial(course: str, rng: np.random.Generator) -> list[float]:
    """The mean absolute error of R and its coverage, by the date of infection and of the count."""
    number = _wandering(100, rng) if course == "waves" else np.repeat([1.3, 0.8], 50)
    cases = epidemics.epidemic(number, _CHANCES, np.full(25, 50), rng)
    law, dates = bplab.delay_law(4, 2.5), np.repeat(np.arange(100), cases)
    shown = dates + rng.choice(len(law), len(dates), p=law / law.sum())
    counts = pd.Series(np.bincount(shown, minlength=100)[:100]).rename_axis("day")[15:]
    figures = []
    for delay in law, None:
        curve = bplab.analyse(counts, serial=SERIAL, infection_delay=delay).reproduction_curve
        assert curve is not None
        covered = curve.confidence_interval(method="calibrated").covers(number[15:])
        figures += [np.nanmean(np.abs(curve.value - number[15:])[7:]), np.nanmean(covered[7:])]
    return figures


def by_infection(runs: int) -> Rows:
    """R against that of the infections, with a mean delay of four days: its error and coverage"""
    yield ["R", "Error, by infection", "Coverage", "Error, by the counts' dates", "Coverage"]
    for course in "waves", "a sudden fall":
        figures = repeat(partial(infection_trial, course), runs).T
        yield [course, *(f"{each.mean():.{3 - k % 2}f}" for k, each in enumerate(figures))]


if __name__ == "__main__":
    print_studies(
        __doc__,
        {hub: 1, stec: 1, last_weeks: 50, last_number: 50, german_number: 60, by_infection: 40},
    )
