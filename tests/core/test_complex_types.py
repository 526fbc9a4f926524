"""From NumPy 2.5 on, real eigenvalues have a complex type, and so has all that is made from them.

bplab takes such numbers wherever it takes real ones. These tests make their own, so that they do
not depend on the version of NumPy.
"""

import numpy as np
import pytest
from sound_calls import CALLS, sound_arguments

from bplab import Estimate, estimators, models, offspring, verify
from bplab.errors import BplabError, InputError


def fractional(value):
    numeric = isinstance(value, float | list | tuple | np.ndarray)
    return numeric and np.asarray(value).dtype.kind == "f"


ARGUMENTS = [
    (name, key)
    for name in CALLS
    for key, value in sound_arguments(name).items()
    if fractional(value)
    and not (key == "s" and "pgf" in name)  # a complex argument in its own right
]


def outcome(function, arguments, capsys):
    try:
        result = function(**arguments)
    except (BplabError, AssertionError) as error:
        result = error
    return result.png() if hasattr(result, "png") else repr(result), capsys.readouterr()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "key"), ARGUMENTS)
def test_a_real_argument_may_have_a_complex_type(name, key, capsys):
    function, sound = CALLS[name], sound_arguments(name)
    typed = sound | {key: np.array(sound[key], dtype=complex)[()]}
    assert outcome(function, typed, capsys) == outcome(function, sound, capsys)


def test_so_may_a_whole_number_an_error_and_a_missing_value():
    process = models.GaltonWatson(offspring.Poisson(1.5))
    np.testing.assert_array_equal(process.simulate(4 + 0j, rng=0), process.simulate(4, rng=0))
    assert Estimate(2, 0.5 + 0j).standard_error == 0.5
    values = Estimate([2 + 0j, complex(np.nan, np.nan)]).value
    np.testing.assert_array_equal(values, [2.0, np.nan], strict=True)


def test_the_checks_print_them_as_real(capsys):
    low, high = np.array([-0.7, 1.5], dtype=complex)
    verify.equal("both", [low, high], [-0.7, 1.5])
    verify.rounds_to("both", [low, high], "-0.7 1.5")
    verify.increasing("both", low, 1, high)
    assert capsys.readouterr().out.splitlines() == [
        "✓ both: [-0.7, 1.5] = [-0.7, 1.5]",
        "✓ both: -0.7, 1.5, quoted as -0.7, 1.5",
        "✓ both: -0.7 < 1 < 1.5",
    ]


@pytest.mark.parametrize(
    "call",
    [
        lambda z: offspring.Poisson(z),
        lambda z: models.Lagged.poisson([0.5, z]),
        lambda z: verify.equal("it", z, 1.5),
        lambda z: verify.increasing("it", 1, z),
    ],
)
def test_an_imaginary_part_is_refused(call):
    with pytest.raises(InputError):
        call(np.complex128(1.5 + 1e-12j))


@pytest.mark.parametrize("matrix", [[[1.2, 0.5], [0.4, 0.9]], [[1.9, 0.1], [0.1, 1.9]]])
def test_the_library_gives_the_same_with_either_type_of_eigenvalue(matrix, monkeypatch):
    def results():
        model = models.Multitype.poisson(matrix)
        fit = estimators.multitype_mle(model.simulate_families(4, initial=[9, 9], rng=0))
        return repr([model.growth_rate, model.eigenvalues, model.u, model.v, fit])

    eigvals = np.linalg.eigvals
    monkeypatch.setattr(np.linalg, "eigvals", lambda a: np.real_if_close(eigvals(a)))
    before = results()
    monkeypatch.setattr(np.linalg, "eigvals", lambda a: eigvals(a).astype(complex))
    assert results() == before
