"""Every figure can be drawn on a caller's axes."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from sound_calls import CALLS, COUNTS, FIT, SERIAL, sound_arguments

from bplab import analyse, plots
from bplab.errors import InputError

PLOTS = [label for label in CALLS if label.startswith("plots.")]


def marks(ax):
    """What is drawn on some axes."""
    lines = [np.asarray(line.get_xydata()).tobytes() for line in ax.lines]
    return lines, len(ax.patches), len(ax.collections), [text.get_text() for text in ax.texts]


def test_no_plot_is_left_out():
    assert {label.removeprefix("plots.") for label in PLOTS} == {*plots.__all__} - {
        "Picture",
        "style",
    }


@pytest.mark.slow
@pytest.mark.parametrize("label", PLOTS)
def test_the_same_marks_go_on_given_axes(label):
    draw, arguments = CALLS[label], sound_arguments(label)
    own = draw(**arguments).axes
    figure = Figure()
    *given, other = figure.subplots(1, len(own) + 1)
    with pytest.raises(InputError, match=f"ax must be .* but it holds {len(own) + 1}"):
        draw(**arguments | {"ax": [*given, other]})
    assert draw(**arguments | {"ax": given if given[1:] else given[0]}) is figure
    assert list(map(marks, given)) == list(map(marks, own))
    assert not other.has_data()
    assert not figure.legends
    figure.savefig(io.BytesIO(), dpi=20)


def test_panels_share_their_times_in_any_grid():
    result = analyse(COUNTS * 3, serial=SERIAL)
    for sharex in (False, True, "col"):
        grid = Figure().subplots(3, 2, sharex=sharex)
        plots.analysis(result, ax=grid[:, 1])
        assert len({ax.get_xlim() for ax in grid[:, 1]}) == 1
    with pytest.raises(InputError, match="shares it with other axes"):
        plots.analysis(result, ax=Figure().subplots(3, 2, sharex="row")[:, 1])


def test_the_whole_figure_is_returned_for_a_subfigure():
    figure = Figure()
    assert plots.counts(COUNTS, ax=figure.subfigures(1, 2)[0].subplots()) is figure


def test_too_few_axes_are_refused():
    ax = Figure().subplots()
    with pytest.raises(InputError, match="2 Axes, one for each panel, but it holds 1"):
        plots.fit(FIT, ax=ax)
    with pytest.raises(InputError, match="the same one twice"):
        plots.fit(FIT, ax=[ax, ax])
    assert not ax.has_data()
