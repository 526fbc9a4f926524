"""The workbench's choices for a series: as an analysis, and as Python that repeats it."""

from dataclasses import dataclass
from typing import Any

from bplab import datasets, estimators, serial_interval
from bplab._core import printing
from bplab._core.serial import Serial
from bplab.analysis import Analysis, analyse
from bplab.estimators import Curve, LaggedFit
from bplab.forecasting import Forecast, forecast
from bplab.resampling import Bootstrap, bootstrap
from bplab.widgets._workbench.source import Loaded

OWN_SERIAL = "a serial interval of your own, in days"
MODELS: dict[str, int | str] = {
    "one step (Galton–Watson)": 1,
    "two lags": 2,
    "three lags": 3,
    "four lags": 4,
    "influenza's serial interval, in days": "flu_serial_interval",
    "the serial interval of SARS, in days": "sars_serial_interval",
    OWN_SERIAL: "",
}
_REPLICATES = 500  # half the default, since each change of a control waits for the bootstrap


@dataclass(frozen=True)
class Recipe:
    """All that an analysis depends on."""

    data: Loaded
    window: tuple[int, int]
    model: str
    moments: tuple[float, float]  # of the user's own serial interval
    as_reported: bool
    steps: int
    seed: int
    superspreading: float | None = None  # only with a serial interval
    sliding: int | None = None  # the width of Cori's windows; likewise

    @property
    def by_serial(self) -> bool:
        """Whether the model is a serial interval, and not a number of lags."""
        return isinstance(MODELS[self.model], str)

    def _serial(self) -> tuple[Any, int]:
        """The serial interval, and how many of its lags chapter 4's estimator uses."""
        if name := MODELS[self.model]:
            return (serial := datasets.load(str(name))), len(serial)
        return (serial := serial_interval(*self.moments)), Serial.of(serial).reach

    def _start(self) -> Any:
        start = self.data.counts.index[self.window[0] :].tolist()[0]
        return start if isinstance(start, int) else printing.time(start)

    def _so_far(self) -> tuple[Any, Any]:
        """The counts and any imported cases, up to the end of the window."""
        stop, imported = self.window[1] + 1, self.data.beside.get("imported")
        return self.data.counts.iloc[:stop], None if imported is None else imported.iloc[:stop]

    def analysis(self) -> Analysis:
        """The estimates from the window. Earlier counts are history."""
        lags, (cases, imported) = MODELS[self.model], self._so_far()
        model: dict[str, Any] = {"order": lags}
        if not isinstance(lags, int):
            model = {"serial": self._serial()[0], "superspreading": self.superspreading}
        return analyse(
            cases, imported=imported, start=self._start(), as_reported=self.as_reported, **model
        )

    def windows(self) -> Curve:
        """R over a sliding window, from the counts as they were reported."""
        cases, imported = self._so_far()
        return estimators.reproduction_windows(
            cases,
            self._serial()[0],
            window=self.sliding or 0,
            imported=imported,
            superspreading=self.superspreading,
        )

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
        serial, reach = self._serial()
        common["superspreading"] = self.superspreading
        return bootstrap(estimators.infection_cls, cases, a=serial.head(reach), b=0, **common)

    def ahead(self, fit: LaggedFit) -> Forecast:
        """The forecast from that fit."""
        return forecast(fit, self.steps, rng=self.seed)

    def code(self, *, fitted: bool) -> str:
        """The same steps as a program, with the bootstrap and the forecast if `fitted`."""
        until = f".iloc[:{self.window[1] + 1}]"
        lines = ["import bplab", "", *self.data.code, f"cases = counts{until}"]
        spread = "" if self.superspreading is None else f", superspreading={self.superspreading}"
        if isinstance(lags := MODELS[self.model], int):
            model = f"order={lags}"
        else:
            source = f"datasets.load({lags!r})" if lags else f"serial_interval{self.moments}"
            lines.append(f"serial = bplab.{source}")
            model = f"serial=serial{spread}"
        imports = f", imported=imported{until}" if "imported" in self.data.beside else ""
        more = f"{imports}, as_reported=True" if self.as_reported else imports
        lines += [
            f"analysis = bplab.analyse(cases, start={self._start()!r}, {model}{more})",
            "print(analysis)",
        ]
        if self.sliding:
            lines += [
                "sliding = bplab.estimators.reproduction_windows(",
                f"    cases, window={self.sliding}, {model}{imports}",
                ")",
                "print(sliding)",
            ]
        if fitted:
            estimator, options = "lagged_mle", model
            if not isinstance(lags, int):
                estimator, options = (
                    "infection_cls",
                    f"a=serial.head({self._serial()[1]}), b=0{spread}",
                )
            lines += [
                "interval = bplab.bootstrap(",
                f"    bplab.estimators.{estimator}, analysis.counts, {options},",
                f"    overdispersion=True, replicates={_REPLICATES}, rng={self.seed},",
                ")",
                f"ahead = bplab.forecast(analysis.fit, {self.steps}, rng={self.seed})",
                'print(interval, ahead, sep="\\n\\n")',
            ]
        return "\n".join([*lines, "bplab.plots.analysis(analysis)"])
