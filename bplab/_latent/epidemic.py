"""One fit of the model to a series, on the series' own steps. All of the answers come from here."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from bplab._core.notes import NotConverged, Note
from bplab._core.serial import Serial
from bplab._core.types import Floats, Mask
from bplab._latent import future
from bplab._latent.notes import HistoryExtrapolated
from bplab._latent.observations import Observations
from bplab._latent.posterior import Moments, Posterior, Quantity
from bplab._latent.reports import Reports, runs
from bplab._latent.transmission import Transmission

_MOSTLY = 0.5  # a share of earlier cases above this says that the epidemic is older than the series


@dataclass(frozen=True, eq=False)
class Epidemic:
    """The posterior of a series. There is none if no report comes after its first case."""

    reports: Reports
    serial: Serial | None
    transmission: Transmission | None
    imported: Floats | None
    posterior: Posterior | None

    @classmethod
    def fit(
        cls,
        reports: Reports,
        serial: Serial | None = None,
        superspreading: float | None = None,
        imported: Floats | None = None,
        *,
        steady: bool = False,
        tolerant: bool = True,
        spells: bool = True,
    ) -> Epidemic:
        """With `steady`, R never changes. Unless `tolerant`, no report is taken to be odd."""
        transmission = Transmission.of(serial, reports.step, superspreading) if serial else None
        data = Observations.of(reports, transmission, imported, tolerant=tolerant)
        posterior = Posterior.of(data, steady=steady, spells=spells) if data else None
        return cls(reports, serial, transmission, imported, posterior)

    @classmethod
    def fit_each(
        cls,
        series: list[Reports],
        serial: Serial,
        superspreading: float | None,
        imported: Floats | None,
        **options: bool,
    ) -> list[Epidemic]:
        """A fit for each series of a batch. `imported` has the shape of that batch."""
        arrivals = [None] * len(series) if imported is None else imported.reshape(len(series), -1)
        pairs = zip(series, arrivals, strict=True)
        return [cls.fit(local, serial, superspreading, other, **options) for local, other in pairs]

    def _padded(self, values: Floats) -> Floats:
        """From the steps that were fitted to all of them, along the first axis."""
        assert self.posterior is not None
        whole = np.full((len(self.reports), *values.shape[1:]), np.nan)
        whole[self.posterior.data.extent] = values
        return whole

    @cached_property
    def defined(self) -> dict[Quantity, Mask]:
        """The steps that have an estimate.

        R needs somebody who is infectious. Growth needs an outbreak with two reports of cases.
        """
        reports = self.reports
        number, growth = found = np.zeros((2, len(reports)), bool)
        if self.posterior is not None:
            extent = self.posterior.data.extent
            number[extent] = reports.explicable(self.transmission, self.imported)[extent]
            number[extent.start] = False
            for start, stop in runs(reports.ongoing):
                cases = (reports.counts * reports.used)[start:stop]
                growth[start : min(stop, extent.stop)] = np.count_nonzero(cases) >= 2
            found[:, : reports.history] = False
        return {"number": number, "growth": growth}

    def moments(self, quantity: Quantity, *, weekly: bool = False) -> Moments:
        """Of log R or of the log growth, or of its mean over the last seven steps that have one."""
        if self.posterior is None:
            return Moments(*np.full((2, len(self.reports)), np.nan))
        mean, variance = self._moments[quantity][weekly]
        if quantity == "number":
            shifts = self._serial_shifts
            variance = variance + (
                (self._last_week(shifts, "number") if weekly else shifts) ** 2
            ).sum(1)
        return Moments(
            *(
                np.where(self.defined[quantity], self._padded(each), np.nan)
                for each in (mean, variance)
            )
        )

    @cached_property
    def _moments(self) -> dict[Quantity, tuple[Moments, Moments]]:
        assert self.posterior is not None
        quantities: tuple[Quantity, ...] = "number", "growth"
        found = iter(
            self.posterior.moments(
                lambda logs: [
                    each
                    for name in quantities
                    for each in (getattr(logs, name), self._last_week(getattr(logs, name), name))
                ]
            )
        )
        return {name: (next(found), next(found)) for name in quantities}

    def _last_week(self, values: Floats, quantity: Quantity) -> Floats:
        """The mean over those of the last seven steps that have an estimate."""
        assert self.posterior is not None
        known = self.defined[quantity][self.posterior.data.extent]
        sums, steps = np.cumsum(values.T * known, axis=-1), np.cumsum(known)
        sums[..., 7:], steps[7:] = sums[..., 7:] - sums[..., :-7], steps[7:] - steps[:-7]
        return (sums / np.maximum(steps, 1)).T

    @cached_property
    def _serial_shifts(self) -> Floats:
        """What one standard error of the serial interval's mean, and of its SD, adds to log R.

        The counts say almost nothing of the interval, so its errors stay as they were given. Each
        column costs two more fits.
        """
        assert self.posterior is not None
        data = self.posterior.data

        def log_number(chances: Floats) -> Floats:
            other = data.transmission._replace(chances=chances)
            again = Observations.of(self.reports, other, self.imported, tolerant=data.tolerant)
            assert again is not None
            return Posterior.of(again).moments(lambda logs: [logs.number])[0].mean

        effects = self.serial.effects(log_number) if self.serial else []
        return np.reshape(effects, (-1, data.extent.stop - data.extent.start)).T

    def sample(
        self, quantity: Quantity, size: int, rng: np.random.Generator, *, weekly: bool = False
    ) -> Floats:
        """Joint draws of what `moments` describes, with a row for each."""
        if self.posterior is None:
            return np.full((size, len(self.reports)), np.nan)
        draws = self.posterior.sample(quantity, size, rng)
        if quantity == "number":
            shifts = self._serial_shifts
            draws += shifts @ rng.standard_normal((shifts.shape[1], size))
        draws = self._last_week(draws, quantity) if weekly else draws
        return np.where(self.defined[quantity], self._padded(draws).T, np.nan)

    @property
    def trend(self) -> tuple[float, float]:
        """The mean and variance of the log growth at the last step, or NaN if no step has one."""
        if self.posterior is None or not self.defined["growth"].any():
            return np.nan, np.nan
        mean, variance = self._moments["growth"][0]
        return mean[-1], variance[-1]

    def by_step(self, values: Floats) -> Floats:
        """The sums of values for the model's steps, for each step of the reports."""
        assert self.posterior is not None
        return self._padded(values.reshape(-1, self.posterior.data.transmission.lags).sum(axis=1))

    @cached_property
    def weekday(self) -> tuple[Floats, Floats]:
        """The factor f of each step over its mean in that week, and that mean."""
        if self.posterior is None or not self.reports.daily:
            return np.ones(len(self.reports)), np.ones(len(self.reports))
        f = self.posterior.average(each.weekday for each in self.posterior.renewals)
        weekly = ndimage.uniform_filter1d(np.resize(f, max(len(f), 7)), 7)
        inner = np.clip(np.arange(len(f)), 3, max(len(f), 7) - 4)  # the nearest whole week
        return self._padded(f / weekly[inner]), self._padded(weekly[inner])

    @cached_property
    def fitted(self) -> Floats:
        """The mean count of each step, with no effect of the weekday."""
        if self.posterior is None:
            return np.full(len(self.reports), np.nan)
        data = self.posterior.data
        given = data.by_step(data.given, False)
        means = (np.where(given, each.X, each.mu) for each in self.posterior.renewals)
        return self.by_step(self.posterior.average(means)) * self.weekday[1]

    @property
    def history_extrapolated(self) -> bool:
        """Whether the first counts need cases from before the series."""
        if self.posterior is None or self.serial is None:
            return False
        return bool(self.posterior.average(each.u for each in self.posterior.renewals) > _MOSTLY)

    def future(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draws of the reports of so many steps after the last, with a row for each."""
        assert self.posterior is not None
        data = self.posterior.data
        # The last steps may have been set aside, and are then drawn too.
        open_steps = self.reports.open_steps(steps)[data.extent.stop :]
        reported = np.zeros((len(open_steps), data.transmission.lags), bool)
        reported[:, -1] = open_steps
        found = np.zeros((paths, len(open_steps)))
        found[:, open_steps] = future.reports_to_come(self.posterior, reported.ravel(), paths, rng)
        return found[:, -steps:]

    def late_cases(self, paths: int, rng: np.random.Generator) -> Floats:
        """Draws of each step's cases that are not in yet, with a row for each path."""
        assert self.posterior is not None
        data, found = self.posterior.data, np.zeros((paths, len(self.reports)))
        late = future.late_cases(self.posterior, paths, rng)
        found[:, data.extent] = late.reshape(paths, -1, data.transmission.lags).sum(axis=-1)
        return found


def notes(
    epidemics: list[Epidemic], shape: tuple[int, ...], quantity: Quantity
) -> tuple[Note, ...]:
    """The caveats about a batch of fits, of this shape."""
    older = [quantity == "number" and each.history_extrapolated for each in epidemics]
    unsettled = [each.posterior is not None and not each.posterior.converged for each in epidemics]
    return HistoryExtrapolated(where=np.reshape(older, shape)), NotConverged(
        where=np.reshape(unsettled, shape)
    )
