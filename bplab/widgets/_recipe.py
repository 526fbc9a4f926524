"""The choices of a workbench as Python, so that the analysis can be repeated without it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bplab import datasets, estimators
from bplab.analysis import Analysis, analyse
from bplab.estimators import LaggedFit
from bplab.forecasting import Forecast, forecast
from bplab.resampling import Bootstrap, bootstrap

MODELS: dict[str, int | str] = {
    "one step (Galton–Watson)": 1,
    "two lags": 2,
    "three lags": 3,
    "four lags": 4,
    "influenza's serial interval, in days": "flu_serial_interval",
    "the serial interval of SARS, in days": "sars_serial_interval",
}
_REPLICATES = 500


@dataclass(frozen=True)
class Recipe:
    """All that an analysis depends on. `options` is None for a shipped data set."""

    name: str
    options: Mapping[str, Any] | None
    window: tuple[int, int]
    model: str
    steps: int
    seed: int

    def analysis(self, counts: Any) -> Analysis:
        """The estimates from the window of these counts."""
        lags, cases = MODELS[self.model], counts.iloc[self.window[0] : self.window[1] + 1]
        if isinstance(lags, int):
            return analyse(cases, order=lags)
        return analyse(cases, serial=datasets.load(lags))

    def resampled(self, analysis: Analysis) -> Bootstrap:
        """The bootstrap of its fit."""
        lags, cases = MODELS[self.model], analysis.counts
        common: dict[str, Any] = {
            "overdispersion": True,
            "replicates": _REPLICATES,
            "rng": self.seed,
        }
        if isinstance(lags, int):
            return bootstrap(estimators.lagged_mle, cases, order=lags, **common)
        return bootstrap(estimators.infection_cls, cases, a=datasets.load(lags), b=0, **common)

    def ahead(self, fit: LaggedFit) -> Forecast:
        """The forecast from that fit."""
        return forecast(fit, self.steps, rng=self.seed)

    @property
    def code(self) -> str:
        """The same steps as a program. Text from a file enters it only through `repr`."""
        if self.options is None:
            load = f"bplab.datasets.load({self.name!r})"
        else:
            arguments = "".join(f", {name}={value!r}" for name, value in self.options.items())
            load = f"bplab.read_counts({self.name!r}{arguments})"
        lines = ["import bplab", "", f"counts = {load}"]
        lines.append(f"cases = counts.iloc[{self.window[0]}:{self.window[1] + 1}]")
        if isinstance(lags := MODELS[self.model], int):
            model, estimator, options = f"order={lags}", "lagged_mle", f"order={lags}"
        else:
            lines.append(f"serial = bplab.datasets.load({lags!r})")
            model, estimator, options = "serial=serial", "infection_cls", "a=serial, b=0"
        return "\n".join(
            [
                *lines,
                f"analysis = bplab.analyse(cases, {model})",
                "interval = bplab.bootstrap(",
                f"    bplab.estimators.{estimator}, analysis.counts, {options},",
                f"    overdispersion=True, replicates={_REPLICATES}, rng={self.seed},",
                ")",
                f"ahead = bplab.forecast(analysis.fit, {self.steps}, rng={self.seed})",
                'print(analysis, interval, ahead, sep="\\n\\n")',
                "bplab.plots.fit(analysis.fit, forecast=ahead)",
            ]
        )
