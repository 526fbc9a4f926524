"""A shared call must not differ from a real one, or it would hide a cell that does not repeat."""

import numpy as np

from tools.shared_runs import shared

CALLS = []


def draw(size, *, rng=None):
    CALLS.append(size)
    rng = np.random.default_rng(rng)
    return rng.random(size) + rng.spawn(1)[0].random(size)


def test_a_seeded_call_is_made_once_and_its_result_is_a_copy():
    once, expected = shared(draw), draw(3, rng=1)
    CALLS.clear()
    once(3, rng=1)[:] = 0
    once(3, rng=1)[:] = 0
    assert (once(size=3, rng=1) == expected).all()
    assert (once(3, rng=2) != expected).all()
    assert CALLS == [3, 3]


def test_a_call_with_no_seed_is_not_shared():
    assert shared(draw)(1) != shared(draw)(1)


def test_a_generator_moves_on_as_if_it_had_been_used():
    def twice(function):
        rng = np.random.default_rng(5)
        return [function(1, rng=rng), function(1, rng=rng), draw(1, rng=rng)]

    expected, first = twice(draw), twice(shared(draw))
    CALLS.clear()
    assert twice(shared(draw)) == first == expected
    assert CALLS == [1]
