"""Chapter 3 with other settings, in all three regimes."""

import re

import experimenting
import numpy as np
import pytest
from scipy import stats

from bplab._core.folds import Outcome


def regimes_left(result):
    return "\n".join(result.folds(Outcome.OTHER_REGIME))


def four_errors(chance, paths):
    return 4 * np.sqrt(chance * (1 - chance) / paths)


class TestChapter3(experimenting.Experiments):
    chapter = "03_multitype_growth"

    def unexplained(self, setting, lines):
        # M01 is 1.0, and a plain 1 is an index, an axis or the 1 of a formula.
        if setting == "M01":
            lines = [line for line in lines if re.search(r"(?<![\d.])1\.0+(?!\d)", line)]
        return super().unexplained(setting, lines)

    def test_prompt_1_near_the_boundary_the_variance_levels_off_slowly(self, session):
        result = session.follow(1)
        ratio = 1.45**2 / 2.25
        limit = 1 / (1 - ratio)
        early, late = result.value("[spread(small, b, n) for n in (4, 16)]")
        assert [early, late] == pytest.approx([limit * (1 - ratio**n) for n in (4, 16)])
        assert round(limit, 1) == 15.3
        assert 0.9 < early / result.value("spread(boundary, b, 4)") < 1
        assert late / limit == pytest.approx(2 / 3, abs=0.01)
        assert "λ = 1.45: λ² < ρ" in result.text
        assert not regimes_left(result)

    def test_prompt_2_types_that_seldom_mix_cross_the_boundary(self, session):
        result = session.follow(2)
        rho, second = 1.5 + np.sqrt(0.1 * 0.2), 1.5 - np.sqrt(0.1 * 0.2)
        assert result.value("[rho, rho_1]") == pytest.approx([rho, second])
        assert np.round([rho, (1 - np.sqrt(0.45)) ** 2, second**2], 2).tolist() == [
            1.64,
            0.11,
            1.85,
        ]
        said = regimes_left(result)
        assert "λ² = 1.85 and ρ = 1.64" in said
        assert "for a finite V" in said
        assert "for a finite price" in said
        assert "No asymptotic interval: λ² > ρ" in result.text
        assert re.search(r"Total-size estimator\n +estimate +calibrated\n", result.text)
        assert "price = inf, V = inf" in result.text
        asymptotic, calibrated = result.value("few_covered[['asymptotic', 'calibrated']]")
        assert [asymptotic, calibrated] == pytest.approx([0.83, 0.945], abs=0.05)
        assert asymptotic < calibrated
        assert calibrated > 0.9

    def test_prompt_3_few_ancestors_hide_the_bias(self, session):
        result = session.follow(3)
        # E|Zₙ| for each ancestor of type 0, and the variance (6.3) with Σ = diag(vM).
        n = np.arange(200)
        sizes = 1.5 * 2.25 ** n[:6] - 0.5 * 0.8 ** n[:6]
        bias = sizes[1:].sum() / sizes[:-1].sum() - 2.25
        weights = 1 + np.outer(0.8**n - 1, [-0.5, 0.5]) * (0.8 - 2.25) / (0.8 - 1)
        variance = 1.25 * 2.25 ** -(n + 1.0) @ (1.125 * weights**2).sum(axis=1)
        error = np.sqrt(variance / (10 * sizes[:-1].sum()))
        assert result.value("bias") == pytest.approx(bias)
        assert round(bias, 3) == 0.037
        assert result.value("np.median(biased.standard_error)") == pytest.approx(error, rel=0.03)
        assert error / 0.0077 == pytest.approx(10, rel=0.05)
        expected = np.diff(stats.norm.cdf([-1.96, 1.96], loc=bias / error))[0]
        for coverage in result.value("lopsided_covered.loc['asymptotic']"):
            assert coverage > 0.9
            assert coverage == pytest.approx(expected, abs=four_errors(expected, 4_000))

    def test_prompt_4_one_phase_leaves_no_bias(self, session):
        result = session.follow(4)
        assert result.value("young_covered") == pytest.approx(
            [0.95] * 2, abs=four_errors(0.95, 500)
        )
        # The Yule process has rate 1, and 1,000 cells live 3,000 units of time as they quadruple.
        assert result.value("young.value.mean()") == pytest.approx(1, abs=4 / np.sqrt(3_000 * 500))
        assert not regimes_left(result)

    @pytest.mark.parametrize(
        ("changes", "words"),
        [
            ({"LAMBDA": 1.5}, "λ²/ρ = 1.00"),
            ({"LAMBDA": 1.7}, "for an asymptotic interval"),
            ({"PHASES": 58}, "at most 57 phases"),
            ({"M00": 2.0, "M01": 0.5, "M10": 0.5, "M11": 1.25}, "ρ₁ ≠ 1"),
            ({"M00": 2.0625, "M01": 0.5625, "M10": 0.1875, "M11": 1.6875}, "2.25 and ρ = 2.25"),
            ({"M01": 0.1, "M11": 1.3}, "enough generations for the variance to reach V"),
            ({"M01": 0.01, "M10": 0.02, "M11": 1.45}, "enough generations for the types to mix"),
        ],
        ids=[
            "small on the boundary",
            "small beyond it",
            "58 phases",
            "ρ₁ = 1",
            "M on the boundary",
            "M just inside it",
            "types that hardly mix",
        ],
    )
    def test_another_regime_is_announced(self, session, changes, words):
        said = regimes_left(session.change(**changes))
        assert words in said
        assert "could not be computed" not in said

    def test_small_keeps_its_row_when_it_equals_another_process(self, session):
        result = session.change(LAMBDA=1.9)
        assert result.value("[len(processes), len(mean_squares)]") == [3, 3]

    def test_equal_broods_have_no_price_however_slowly_the_types_mix(self, session):
        result = session.change(M01=0.1, M10=0.2, M11=1.4)
        assert "uᵀΣu = 1.600, price = 0.000, V = 1.600" in result.text
        assert not regimes_left(result)
