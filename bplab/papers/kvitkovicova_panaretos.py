"""Tables 1 to 3 of Kvitkovičová and Panaretos (2011), and the study that recomputes them.

Kvitkovičová, A. and Panaretos, V. M. (2011). Asymptotic inference for partially observed branching
processes. Advances in Applied Probability 43.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from bplab._core import inputs
from bplab._core.dated import DatedCounts
from bplab._core.types import Floats, Seed
from bplab.estimators import partial_mean, partial_residuals, partial_variance
from bplab.models import PartiallyObserved
from bplab.offspring import Geometric, Poisson
from bplab.papers._comparison import Comparison, PrintedTable
from bplab.study import Sample, Study, Summary, monte_carlo

__all__ = ["SETTINGS", "TABLES", "Setting", "gamma2_with_half_divisor", "reproduce"]


@dataclass(frozen=True)
class Setting:
    """A row of Table 1: the model, the last time n, the paths simulated and those alive at n."""

    model: PartiallyObserved
    generations: int
    paths: int
    survivors: int


SETTINGS = {
    1: Setting(PartiallyObserved(Geometric(3 / 2), Geometric(1 / 4), 1 / 3), 61, 170_000, 10_253),
    2: Setting(PartiallyObserved(Poisson(3 / 2), Poisson(4 / 5), 1 / 2), 30, 44_000, 10_205),
}

_ERRORS = {
    "1: m, last": "-0.0221 -0.0002 -0.0029 0.0187 0.0436 0.0019 0.0204",
    "1: m, pooled": "-0.0111 -0.0007 -0.0039 0.0070 0.0186 0.0004 0.0086",
    "1: m, average": "-0.0103 -0.0002 -0.0031 0.0074 0.0182 0.0003 0.0086",
    "2: m, last": "-0.0546 -0.0012 -0.0033 0.0506 0.1032 0.0107 0.0524",
    "2: m, pooled": "-0.0262 -0.0013 -0.0071 0.0184 0.0413 0.0018 0.0216",
    "2: m, average": "-0.0234 0.0007 -0.0040 0.0206 0.0410 0.0017 0.0218",
    "1: γ², pooled": "-0.5759 -0.1596 -0.0777 0.3261 0.7159 0.5185 0.4813",
    "1: γ², crossed": "-0.3708 0.1131 0.2300 0.7063 0.8691 0.8081 0.5159",
    "1: γ², average": "-0.5316 -0.1095 -0.0255 0.3850 0.7281 0.5308 0.4761",
    "2: γ², pooled": "-0.7008 -0.3210 -0.2013 0.1733 0.7172 0.5548 0.5302",
    "2: γ², crossed": "-0.4823 0.0167 0.2434 0.7010 1.0758 1.2165 0.5683",
    "2: γ², average": "-0.6820 -0.2858 -0.1606 0.2249 0.7436 0.5786 0.5273",
}
_INTERVALS = {
    "1: pooled": "0.9486 0.0860 0.1195 0.1452 0.1786 0.0860",
    "1: crossed": "0.9799 0.0896 0.1250 0.1524 0.1876 0.0911",
    "1: average": "0.9509 0.0868 0.1205 0.1465 0.1804 0.0869",
    "2: pooled": "0.9461 0.2125 0.2909 0.3365 0.4166 0.1713",
    "2: crossed": "0.9940 0.2300 0.3162 0.3699 0.4560 0.2001",
    "2: average": "0.9495 0.2140 0.2935 0.3399 0.4208 0.1744",
}
_STATISTICS = ("first quartile", "median", "mean", "third quartile", "SD")

TABLES = {
    1: PrintedTable(
        "Table 1: the two settings",
        ("m", "γ²", "survivors"),
        {"setting 1": "1.0833 3.0903 10253", "setting 2": "1.1500 2.2750 10205"},
        {f"setting {number}": setting.paths for number, setting in SETTINGS.items()},
    ),
    2: PrintedTable(
        "Table 2: the errors of the estimators, by setting, parameter and scheme",
        (*_STATISTICS, "MSE", "MAD"),
        _ERRORS,
        {row: SETTINGS[int(row[0])].survivors for row in _ERRORS},
    ),
    3: PrintedTable(
        "Table 3: coverage and length of the 95 % intervals for m, by setting and γ² scheme",
        ("coverage", *_STATISTICS),
        _INTERVALS,
        {row: SETTINGS[int(row[0])].survivors for row in _INTERVALS},
    ),
}

_HALF_DIVISOR = (
    "Consistent with dividing the odd steps by (n - 1)/2 = 14.5, not ⌊(n - 1)/2⌋ = 14. That "
    "reading was fitted to the gap, and a paired comparison of two rows rejects it too."
)


def gamma2_with_half_divisor(y: Floats, scheme: str) -> Floats:
    """The "crossed" or "average" γ̂² with (n - 1)/2 in place of the printed ⌊(n - 1)/2⌋.

    It is not an estimator to use: it is the reading that comes closest to setting 2 of Table 2.
    """
    inputs.choice(scheme, "scheme", ("crossed", "average"))
    y = DatedCounts.of(y, "y", 4).values
    n = y.shape[-1] - 1
    centre = partial_mean(y, "even" if scheme == "crossed" else "average").value
    odd_squares = (partial_residuals(y, centre)[..., ::2] ** 2).sum(axis=-1)
    change = odd_squares * (1 / ((n - 1) / 2) - 1 / ((n - 1) // 2)) / 2
    return partial_variance(y, scheme).value + change


def reproduce(
    *, scale: float = 1, rng: Seed = None, executor: Executor | None = None, progress: bool = True
) -> dict[int, Comparison]:
    """Run the paper's simulation study, and compare Tables 1 to 3 with it.

    Parameters
    ----------
    scale : float
        Our number of paths as a multiple of the paper's.
    rng, executor, progress
        As for `bplab.monte_carlo`.
    """
    scale, rng = inputs.real(scale, "scale", above=True), inputs.generator(rng)
    ours: dict[str, dict[str, float | Summary]] = {}
    half: dict[str, dict[str, float | Summary]] = {}
    for number, setting in SETTINGS.items():
        study = monte_carlo(
            partial(_experiment, setting),
            max(1, round(scale * setting.paths)),
            rng=rng,
            executor=executor,
            progress=progress,
        )
        ours[f"setting {number}"] = {
            "m": setting.model.growth_rate,
            "γ²": setting.model.gamma2,
            "survivors": Sample(study["alive"].values * setting.paths).mean(),
        }
        for scheme in ("last", "pooled", "average"):
            ours[f"{number}: m, {scheme}"] = _error_row(study[f"m {scheme}"])
        for scheme in ("pooled", "crossed", "average"):
            ours |= _variance_rows(study, number, scheme, scheme)
        for scheme in ("crossed", "average"):
            half |= _variance_rows(study, number, scheme, f"half {scheme}")
    fitted = {_HALF_DIVISOR: half}
    return {number: table.compare(ours, fitted=fitted) for number, table in TABLES.items()}


def _experiment(setting: Setting, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    model = setting.model
    z, y = model.simulate(setting.generations, paths=size, rng=rng)
    alive = z[:, -1] > 0
    seen = y[alive].astype(float)
    results = {"alive": alive.astype(float)}
    for scheme in ("last", "pooled", "average"):
        results[f"m {scheme}"] = partial_mean(seen, scheme).value - model.growth_rate

    def record(name: str, gamma2: Floats, length: Floats) -> None:
        results[f"γ² {name}"] = gamma2 - model.gamma2
        results[f"length {name}"] = length
        results[f"covers {name}"] = np.heaviside(length / 2 - np.abs(results["m last"]), 1)

    for scheme in ("pooled", "crossed", "average"):
        gamma2 = partial_variance(seen, scheme).value
        low, high = partial_mean(seen, variance=scheme).confidence_interval()
        record(scheme, gamma2, high - low)
        if scheme != "pooled":
            other = gamma2_with_half_divisor(seen, scheme)
            record(f"half {scheme}", other, (high - low) * np.sqrt(other / gamma2))
    return results


def _statistics(sample: Sample) -> dict[str, float | Summary]:
    figures = sample.quantile(0.25), sample.median(), sample.mean(), sample.quantile(0.75)
    return dict(zip(_STATISTICS, (*figures, sample.sd()), strict=True))


def _error_row(errors: Sample) -> dict[str, float | Summary]:
    return _statistics(errors) | {
        "MSE": errors.mse(),
        "MAD": Sample(np.abs(errors.values)).median(),
    }


def _variance_rows(
    study: Study, number: int, scheme: str, name: str
) -> dict[str, dict[str, float | Summary]]:
    """The rows of Tables 2 and 3 that belong to one estimator of γ²."""
    coverage = study[f"covers {name}"].mean()
    return {
        f"{number}: γ², {scheme}": _error_row(study[f"γ² {name}"]),
        f"{number}: {scheme}": _statistics(study[f"length {name}"]) | {"coverage": coverage},
    }
