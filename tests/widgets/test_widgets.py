import gc
import inspect
import threading
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from bplab import datasets, plots, widgets
from bplab.errors import InputError
from bplab.widgets._machinery.explorer import _canvas

EXPLORERS = [
    name
    for name in widgets.__all__
    if inspect.isfunction(getattr(widgets, name)) and name not in ("explorer", "workbench")
]
SLIDER = widgets.Slider("a", 0, 9, 1, 1)
# The scope puts the tests of an explorer together, so that they share its canvas.
every_explorer = pytest.mark.parametrize("name", EXPLORERS, scope="module")


def frame(explorer):
    return explorer.png, explorer.readout


def move(explorer, control, value):
    """Move a control, and leave no ghost."""
    explorer._ghosts = explorer._outlines = []
    control.value = value


def ends(control):
    return control.options if hasattr(control, "options") else (control.min, control.max)


def assert_nothing_is_cut_off(png):
    pixels = np.asarray(Image.open(BytesIO(png)))
    border = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
    assert (border == 255).all()


@pytest.mark.slow
@every_explorer
def test_every_control_changes_the_frame_at_both_ends(name):
    explorer = getattr(widgets, name)()
    first = frame(explorer)
    assert not explorer.readout.startswith("Nothing to draw")
    for label, control in explorer.controls.items():
        start = control.value
        for value in ends(control):
            move(explorer, control, value)
            assert (frame(explorer) != first) == (value != start), (label, value)
            assert_nothing_is_cut_off(explorer.png)
            assert "nan" not in explorer.readout.split()
        move(explorer, control, start)
        assert frame(explorer) == first, "a frame must depend on the controls alone"


@pytest.mark.slow
@every_explorer
def test_corners_give_a_picture_or_a_sentence(name, rng):
    explorer = getattr(widgets, name)()
    choices = {label: ends(control) for label, control in explorer.controls.items()}
    corners = [{label: values[end] for label, values in choices.items()} for end in (0, -1)]
    corners += [{k: v[rng.integers(len(v))] for k, v in choices.items()} for _ in range(5)]
    for corner in corners:
        explorer.set(**corner)
        assert explorer.readout.endswith("."), corner
        assert_nothing_is_cut_off(explorer.png)


@pytest.mark.slow
@every_explorer
def test_buttons_and_labels(name):
    explorer = getattr(widgets, name)()
    first = frame(explorer)
    if "new sample" in explorer.buttons:
        explorer.buttons["new sample"].click()
        assert frame(explorer) != first
    explorer.set(**{label: ends(control)[-1] for label, control in explorer.controls.items()})
    explorer.buttons["reset"].click()
    assert frame(explorer) == first
    for ax in _canvas(explorer._draw, explorer._panels).axes:
        assert not ax.axison or (ax.get_xlabel() and ax.get_ylabel())


@pytest.mark.slow
@every_explorer
def test_each_setting_to_try_shows_something_new(name):
    explorer = getattr(widgets, name)()
    tries = set(explorer.buttons) - {"new sample", "ten more", "reset"}
    assert 1 <= len(tries) <= 4
    seen = [explorer.values]
    for label in tries:
        explorer.buttons[label].click()
        assert explorer.values not in seen, label
        assert not explorer.readout.startswith("Nothing to draw"), label
        assert_nothing_is_cut_off(explorer.png)
        seen.append(explorer.values)


def test_a_ghost_stays_where_the_slider_was_picked_up():
    @widgets.explorer(
        "A level.", widgets.Try("High", a=9), panels=1, random=False, a=SLIDER, b=SLIDER
    )
    def level(axes, a, b):
        axes[0].plot([0, 1], [a, b], gid=widgets.GHOST)
        return "."

    def drawn():
        lines = _canvas(explorer._draw, 1).axes[0].lines
        return [list(line.get_ydata()) for line in lines if len(line.get_ydata())]

    explorer = level()
    for a in (2, 3, 4):
        explorer.controls["a"].value = a
    assert drawn() == [[4, 1], [1, 1]]
    explorer.controls["b"].value = 5
    assert drawn() == [[4, 5], [4, 1]]
    explorer.buttons["High"].click()
    assert drawn() == [[9, 1], [4, 5]]
    explorer.reset()
    assert drawn() == [[1, 1]]


def test_a_ghost_survives_the_browser_s_rounding():
    slider = widgets.Slider("a", 0, 1, 0.1, 0.2)

    @widgets.explorer("A level.", widgets.Try("High", a=0.9), panels=1, random=False, a=slider)
    def level(axes, a):
        axes[0].plot([0, 1], [a, a], gid=widgets.GHOST)
        return f"At {a}."

    explorer = level()
    explorer.buttons["High"].click()
    with_ghost = explorer.png
    explorer.controls["a"].value = 0.9000000000000001
    assert (explorer.png, explorer.readout) == (with_ghost, "At 0.9.")
    assert with_ghost != level(a=0.9).png


def test_a_tally_counts_each_sample_once_at_one_setting():
    @widgets.explorer("A coin.", panels=1, a=SLIDER)
    def coin(axes, rng, a):
        return widgets.Tally("Tossed.", "were heads", int(rng.random() < 0.5))

    explorer = coin(seed=4)
    explorer.buttons["ten more"].click()
    explorer.set(a=1)
    heads = sum(np.random.default_rng([4, k]).random() < 0.5 for k in range(11))
    assert f"{heads} of 11 were heads" in explorer.readout
    explorer.set(a=2)
    assert " of 1 were heads." in explorer.readout


@pytest.mark.slow
def test_drawing_on_two_threads_changes_no_figure_and_no_setting():
    explorer, settings = widgets.cobweb(), dict(mpl.rcParams.copy())
    alone, stop = plots.lag_diagram().png(), threading.Event()

    def drag():
        while not stop.is_set():
            explorer.new_sample()

    with ThreadPoolExecutor(1) as pool:
        dragging = pool.submit(drag)
        try:
            for _ in range(4):
                assert plots.lag_diagram().png() == alone
                assert all(dict(mpl.rcParams.copy()) == settings for _ in range(20))
        finally:
            stop.set()
        dragging.result()


@pytest.fixture
def probe():
    calls = []

    @widgets.explorer(
        "A line.", panels=1, a=widgets.Slider("a", 0, 9, 1, 1), b=widgets.Slider("b", 0, 9, 1, 1)
    )
    def line(axes, rng, a, b):
        calls.append(rng.random())
        if a == 0:
            raise InputError("a is <zero>.")
        axes[0].bar([0, 1], [a, b], label="bars")
        axes[0].set(xlim=(-1, 2), ylim=(0, 10 if b < 9 else 20))
        return f"{a}, {b}."

    return line(), calls


def test_the_random_numbers_stay_fixed_until_a_new_sample(probe):
    explorer, calls = probe
    explorer.controls["a"].value = 5
    explorer.set(a=2, b=3)
    explorer.new_sample()
    explorer.reset()
    assert [number == calls[0] for number in calls] == [True, True, True, False, True]


def test_a_frame_reuses_the_axes_and_equals_a_full_redraw(probe):
    explorer, _ = probe
    canvas, full = _canvas(explorer._draw, 1), []
    canvas.figure.canvas.mpl_connect("draw_event", full.append)
    explorer.set(a=4)
    quick = explorer.png
    assert len(full) == 0
    explorer.set(b=9)
    explorer.set(b=1)
    assert len(full) == 2
    assert explorer.png == quick
    Image.open(BytesIO(quick)).verify()
    painted = np.asarray(canvas.figure.canvas.buffer_rgba())[..., :3]
    assert np.array_equal(Image.open(BytesIO(quick)), painted)
    assert (len(canvas.axes[0].patches), len(canvas.axes[0].containers)) == (2, 1)


def test_a_degenerate_setting_gives_a_sentence_as_text(probe):
    explorer, _ = probe
    explorer.controls["a"].value = 0
    assert explorer.readout == "Nothing to draw at this setting. a is <zero>."
    assert "&lt;zero&gt;" in explorer.widget.children[-1].value
    with pytest.raises(InputError, match="at most 9"):
        explorer.set(a=10)
    with pytest.raises(InputError, match="'a', 'b'"):
        explorer.set(c=1)


@pytest.mark.slow
def test_running_a_cell_again_leaks_no_figure_and_no_setting():
    def figures():
        gc.collect()
        return sum(type(thing) in (Figure, plots.Picture) for thing in gc.get_objects())

    first = widgets.cobweb()
    picture, before, settings = first.png, figures(), dict(mpl.rcParams.copy())
    for mean in (0.8, 1.2, 2.0):
        widgets.cobweb(mean=mean)
        plots.counts([1, 2, 3])._repr_mimebundle_()
    assert figures() <= before
    assert dict(mpl.rcParams.copy()) == settings
    first.reset()
    assert first.png == picture


def test_the_bundle_has_the_widget_a_picture_and_fixed_text():
    data, metadata = widgets.cobweb()._repr_mimebundle_()
    assert set(data) == {"application/vnd.jupyter.widget-view+json", "image/png", "text/plain"}
    assert data["text/plain"] == metadata["image/png"]["alt"] == widgets.cobweb(mean=2).caption


def test_counts_are_drawn_against_dates_too():
    picture = plots.counts(datasets.load("flu2009"), window=("2009-05-01", "2009-05-09"))
    used = picture.axes[0].patches[0].get_xy()[:, 1].sum() / 2
    assert used == 5 + 3 + 3 + 3 + 6 + 2 + 5 + 9 + 13
    assert "129 in all" in picture.caption
