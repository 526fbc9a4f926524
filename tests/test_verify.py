"""The course's checks can fail."""

import numpy as np
import pytest
import sympy as sp
from sympy.abc import x

from bplab import Estimate, verify
from bplab.errors import InputError


@pytest.mark.parametrize(
    ("check", "arguments"),
    [
        (verify.equal, (1, 1 + 1e-7)),
        (verify.equal, ([0] * 99 + [1], 0)),
        (verify.equal, (np.nan, np.nan)),
        (verify.rounds_to, (1.356, "1.35")),
        (verify.rounds_to, (np.nan, "1")),
        (verify.simulated, (Estimate(1.41, 0.1), 1)),
        (verify.simulated, (Estimate(1.0), 1)),
        (verify.simulated, (Estimate(1.0, 0.0), 1.001)),
        (verify.simulated, (Estimate(0, 3), Estimate(21, 4))),
        (verify.differs, (Estimate(1.39, 0.1), 1)),
        (verify.differs, (Estimate(0, 3), Estimate(19, 4))),
        (verify.differs, (Estimate(np.nan, 1), 1)),
        (verify.increasing, (1, 2, 2)),
        (verify.increasing, (1, np.nan)),
        (verify.identity, ((x + 1) ** 2, x**2 + 1)),
        (verify.identity, (sp.Matrix([x, 1]), sp.Matrix([x, 2]))),
    ],
)
def test_a_false_claim_raises(check, arguments, capsys):
    with pytest.raises(AssertionError, match="✗ the claim: "):
        check("the claim", *arguments)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("value", "expected"), [([], 1), ([1, 2], [[1], [2]]), (1, [1, 1])])
def test_an_empty_or_mismatched_comparison_is_refused(value, expected):
    with pytest.raises(InputError, match="shape"):
        verify.equal("the claim", value, expected)


def test_rounding_noise_is_not_printed(capsys):
    verify.equal("zero", -3e-16, 0)
    assert capsys.readouterr().out == "✓ zero: 0 = 0\n"


def test_an_optimisers_last_digits_are_not_printed(capsys):
    for noise in (-1e-6, 1e-6):
        verify.rounds_to("a", [0.8904055 + noise, 0.9123], "0.9")
        verify.equal("b", 3.841375 + noise, 3.841459, tolerance=0.002)
        assert capsys.readouterr().out == "✓ a: 0.89, 0.912, quoted as 0.9\n✓ b: 3.8414 = 3.8415\n"
