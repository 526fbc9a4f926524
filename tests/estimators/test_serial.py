"""Serial intervals and sliding windows, against EpiEstim 2.2-4 and against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import outside

from bplab import analyse, datasets, estimators, serial_interval
from bplab.errors import InputError, NoEstimateError
from bplab.estimators import reproduction_curve, reproduction_windows

DOUBLING = np.round(1000 * 1.4 ** np.arange(20))


def epiestim(name):
    return pd.read_csv(outside("BPLAB_REFERENCE") / "epiestim" / f"{name}.csv")


@pytest.mark.parametrize(("mean", "sd"), [(2.6, 1.5), (8.4, 3.8), (1.5, 2), (3, 0.2)])
def test_the_law_by_quadrature(mean, sd):
    serial, law = (
        serial_interval(mean, sd),
        stats.gamma(((mean - 1) / sd) ** 2, 1, sd**2 / (mean - 1)),
    )
    assert (serial.sum(), serial @ serial.index) == pytest.approx((1, mean), abs=1e-6)
    for lag in (3, 4, 5):
        tent, _ = integrate.quad(
            lambda x, k=lag: (1 - abs(x - k)) * law.pdf(x), lag - 1, lag + 1, points=[lag]
        )
        assert serial.get(lag, 0) == pytest.approx(tent, abs=1e-8)


def test_the_law_against_epiestim():
    for (mean, sd), table in epiestim("discr_si").groupby(["mean", "sd"]):
        ours = serial_interval(mean, sd).reindex(table["lag"], fill_value=0)
        np.testing.assert_allclose(ours, table["probability"], atol=1e-8)


@pytest.mark.parametrize(
    ("name", "kind", "moments", "window"),
    [
        ("flu2009", "nonparametric", None, 7),
        ("flu2009", "parametric", (2.6, 1.5), 7),
        ("sars2003", "nonparametric", None, 7),
        ("sars2003", "parametric", (8.4, 3.8), 7),
        ("mers", "imported", (6.8, 4.1), 57),
    ],
)
def test_windows_against_epiestim(name, kind, moments, window):
    counts, theirs = epiestim(f"{name}_input"), epiestim(f"{name}_R_{kind}")
    serial = (
        serial_interval(*moments) if moments else epiestim(f"{name}_si").set_index("lag").squeeze()
    )
    local, imported = counts.get("cases", counts.get("local")), counts.get("imported")
    ours = reproduction_windows(local, serial, window=window, imported=imported).to_frame()
    assert ours.iloc[:window].isna().all(axis=None)
    np.testing.assert_allclose(
        ours.iloc[window:], theirs[["mean", "sd", "q025", "q975"]], atol=1e-6, rtol=0
    )


def test_a_window_by_quadrature():
    local, imported, serial = np.array([2, 1, 4, 3, 6]), np.array([1, 0, 2, 0, 1]), [0.3, 0.7]
    force = np.array([0.3 * 6 + 0.7 * 1, 0.3 * 3 + 0.7 * 6])
    grid = np.linspace(0, 15, 30_001)
    density = stats.expon.pdf(grid, scale=5) * stats.poisson.pmf(
        [3, 6], grid[:, None] * force
    ).prod(1)
    density /= density.sum()
    found = reproduction_windows(local, serial, window=2, imported=imported).to_frame(0.9).iloc[-1]
    assert found["value"] == pytest.approx(grid @ density)
    ends = grid[np.searchsorted(density.cumsum(), [0.05, 0.95])]
    assert found[["low", "high"]].tolist() == pytest.approx(ends, abs=1e-3)


@pytest.mark.parametrize("method", [reproduction_windows, reproduction_curve])
@pytest.mark.filterwarnings("error")
def test_a_series_is_read_by_its_lags(method):
    right = 1 / (0.25 / 1.4 + 0.75 / 1.4**3)
    for serial in (pd.Series([0, 0.25, 0, 0.75]), pd.Series({3: 0.75, 1: 0.25}), [0.25, 0, 0.75]):
        assert method(DOUBLING, serial).value[-1] == pytest.approx(right, rel=1e-3)
    for serial, value, code in (
        ([0, 1], 1.4**2, "SerialBeginsWithZero"),
        (pd.Series([0.25, 0, 0.75]), right, "SerialIndexFromZero"),
    ):
        curve = method(DOUBLING, serial)  # a warning would be an error here
        assert curve.value[-1] == pytest.approx(value, rel=1e-3)
        assert curve.notes[0].code == code
        assert str(curve.notes[0]) in repr(curve)


def test_the_papers_estimators_read_lags_too():
    serial = pd.Series([0, 1.0]).rename_axis("lag")
    assert estimators.infection_cls(DOUBLING, serial, 0).value == pytest.approx(1.4, rel=1e-3)
    analysis = analyse(DOUBLING, serial=serial.rename_axis(None))
    assert analysis.findings[-1].value == pytest.approx(1.4, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: serial_interval(1, 1), "above 1"),
        (lambda: serial_interval(1.01, 50), "same unit"),
        (lambda: reproduction_curve(DOUBLING, pd.Series({0: 0.5, 2: 0.5})), "lag 0"),
        (lambda: reproduction_curve(DOUBLING, pd.Series([0.5, 0.5], [1, 1])), "twice"),
        (lambda: reproduction_curve(DOUBLING, [0.5, 0.2]), "sum to 1"),
        (lambda: reproduction_curve(DOUBLING, [1], imported=[1, 2]), "shape"),
        (
            lambda: reproduction_curve(pd.Series([1, 2]), [1], imported=pd.Series([1, 2], [1, 2])),
            "same times",
        ),
        (lambda: reproduction_curve(datasets.load("bse"), serial_interval(3, 1)), "in days"),
        (
            lambda: reproduction_curve(
                datasets.load("flu1918"), serial_interval(3, 1, unit="week")
            ),
            "in weeks",
        ),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_weeks_are_refused_where_they_cannot_be_converted():
    weekly = pd.Series(DOUBLING, pd.date_range("2020-01-06", periods=20, freq="7D"))
    with pytest.raises(InputError, match="in days"):
        estimators.infection_cls(weekly, datasets.load("flu_serial_interval"), 0)


@pytest.mark.parametrize("method", [reproduction_windows, reproduction_curve])
def test_nobody_to_infect(method):
    with pytest.raises(NoEstimateError, match="no earlier case"):
        method([0] * 9 + [4], [1])
    batch = method([[0] * 9 + [4], [5] * 10], [1]).value
    assert np.isnan(batch[:, -1]).tolist() == [True, False]
