"""The analysis shows calibrated intervals with their doubts, and can allow for superspreading."""

import json
import math

import pytest
from scipy import stats
from support import ROOT

from bplab import analyse, cli, datasets, estimators
from bplab.errors import InputError

CASES, SERIAL = datasets.load("flu1918").loc[:30], datasets.load("flu_serial_interval")
FIT = ["fit", str(ROOT / "bplab/data/flu1918.csv"), "--end", "30"]


def test_the_findings_are_calibrated_and_carry_their_doubts():
    analysis = analyse(CASES, confidence_level=0.9)
    lagged = estimators.lagged_mle(CASES, 2, overdispersion=True)
    fits = estimators.harris(CASES), estimators.partial_mean(CASES), lagged.growth_rate
    assert any(fit.doubt for fit in fits)
    for finding, fit in zip(analysis.findings, fits, strict=False):
        assert (finding.low, finding.high) == fit.confidence_interval(0.9, "calibrated")
        assert (finding.low, finding.high) != fit.confidence_interval(0.9)
        assert fit.doubt in finding.note
    assert repr(analysis.papers).count("Lagged, order 2: assumes") == 1


def test_superspreading_widens_the_answer_and_is_stated():
    plain, spread = (analyse(CASES, serial=SERIAL, superspreading=k) for k in (None, 0.16))
    for name in ("growth", "trend", "reproduction_number"):
        assert getattr(spread, name).standard_error > 1.2 * getattr(plain, name).standard_error
    direct = estimators.infection_cls(CASES, SERIAL, 0, overdispersion=True, superspreading=0.16)
    assert (
        spread.findings[-1].high
        == direct.reproduction_number.confidence_interval(0.95, "calibrated").high
    )
    share = stats.gamma(0.16).expect(lb=stats.gamma.ppf(0.8, 0.16)) / 0.16
    assert "k = 0.16" in spread.answer[-1]
    assert f"do {100 * share:.0f} %" in spread.answer[-1]
    assert "too narrow" in plain.answer[-1]


@pytest.mark.slow
@pytest.mark.parametrize("k", [1e-6, 1e100, math.inf])
def test_extreme_shapes(k):
    analysis = analyse(CASES, serial=SERIAL, superspreading=k)
    json.dumps(analysis.to_dict(), allow_nan=False)
    assert "nan" not in repr(analysis)


def test_superspreading_needs_a_serial_interval():
    with pytest.raises(InputError, match="needs a serial interval"):
        analyse(CASES, superspreading=1)


def test_the_flag(capsys):
    assert cli.main([*FIT, "--serial", "flu", "--superspreading", "0.16", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["superspreading"] == 0.16
    assert result["answer"] == list(analyse(CASES, serial=SERIAL, superspreading=0.16).answer)
    for flags, cause in (([], "--serial-mean"), (["--serial", "flu"], "superspreading must")):
        assert cli.main([*FIT, *flags, "--superspreading", "0"]) == 2
        assert cause in capsys.readouterr().err
