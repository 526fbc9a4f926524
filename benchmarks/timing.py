"""How the benchmarks time things, and what each reports."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Result(NamedTuple):
    """One row of the table. The figures are text, with their units."""

    work: str
    baseline: str
    ours: str
    theirs: str
    ratio: str
    goal: str
    met: bool


def seconds(
    *tasks: Callable[[], object], rounds: int = 7, summary: Callable[[list[float]], float] = min
) -> list[float]:
    """The best time of each task. They take turns, so that a busy spell slows all alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for task, record in zip(tasks, times, strict=True):
            start = time.perf_counter()
            task()
            record.append(time.perf_counter() - start)
    return [summary(record) for record in times]


def faster(work: str, baseline: str, ours: float, theirs: float, goal: float) -> Result:
    """A row whose goal is to be at least so many times faster."""
    ratio = f"{theirs / ours:.1f} × faster"
    return Result(
        work, baseline, _shown(ours), _shown(theirs), ratio, f"≥ {goal:g}", theirs >= goal * ours
    )


def within(work: str, baseline: str, ours: float, theirs: float, goal: float) -> Result:
    """A row whose goal is to take at most so many times as long."""
    ratio = f"{ours / theirs:.2f} × as long"
    return Result(
        work, baseline, _shown(ours), _shown(theirs), ratio, f"≤ {goal:g}", ours <= goal * theirs
    )


def _shown(time: float) -> str:
    return f"{time:.1f} s" if time >= 1 else f"{1000 * time:.{int(time < 0.01)}f} ms"
