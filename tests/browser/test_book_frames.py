"""The frames that let the book's explorers work without a kernel."""

import json

import numpy as np
import pytest

from bplab import widgets
from tools.book import explorers, frames, grid

COBWEB = explorers.Call("widgets.cobweb(seed=SEED)", 1)


@widgets.explorer(
    "A level.",
    widgets.Try("Odd", x=0.123),
    panels=1,
    x=widgets.Slider("x", 0, 1, 0.01, 0.5),
    n=widgets.Slider("n", 1, 3, 1, 1),
    sign=widgets.Choice("sign", ("up", "down")),
)
def level(axes, rng, x, n, sign):
    axes[0].plot([0, n], [x, x], gid=widgets.GHOST)
    axes[0].set(xlim=(0, 3), ylim=(0, 1))
    return widgets.Tally(f"{x} {n} {sign} {rng.integers(10**9)}.", "draws", 1)


def test_the_grid_is_complete_and_within_its_budget():
    panel, stored = frames.record(level(), 50).values()
    x, n, sign = (control["stops"] for control in panel["controls"])
    assert {"0.123", "0.50", "1.00"} <= set(x)
    assert (n, sign) == (["1", "2", "3"], ["up", "down"])
    assert len(stored) == len(x) * len(n) * len(sign)
    assert 50 - len(n) * len(sign) < sum(map(len, stored.values())) <= 50
    for key, samples in stored.items():
        x, n, sign = key.split("|")
        for k, (_, sentence) in enumerate(samples):
            draw = np.random.default_rng([0, k]).integers(10**9)
            assert sentence.startswith(f"{float(x)} {n} {sign} {draw}.")
            assert f"{k + 1} of {k + 1} draws" in sentence


def test_the_grid_stops_at_the_limit_of_bytes(monkeypatch):
    least = len(json.dumps(frames.record(level(), 1)["frames"]))
    monkeypatch.setattr(frames, "BYTES", 1.5 * least)
    assert least < len(json.dumps(frames.record(level(), 10_000)["frames"])) <= 1.5 * least


def test_a_slider_runs_out_of_stops():
    slider, stops = widgets.Slider("p", 0.1, 0.7, 0.1, 0.3), [0.3]
    while (stop := grid.next_stop(slider, stops)) is not None:
        stops.append(stop)
    assert stops[1] == 0.7
    assert sorted(stops) == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


def test_frames_are_drawn_again_only_for_other_code(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(explorers, "record", lambda *_: drawn.append(1) or len(drawn))
    found = [explorers.recorded(COBWEB, 1, code, tmp_path) for code in "aab"]
    assert found == [1, 1, 2]
    assert len(list(tmp_path.iterdir())) == 1
    assert explorers.recorded(COBWEB._replace(seed=2), 1, "b", tmp_path) == 3
    assert explorers.recorded(COBWEB, 2, "b", tmp_path) == 4


@pytest.mark.parametrize("name", ["bplab/widgets/a.py", "bplab/data/a.csv", "tools/book/grid.py"])
def test_the_digest_follows_code_and_data(tmp_path, name):
    for text in "12":
        (path := tmp_path / text / name).parent.mkdir(parents=True)
        path.write_text(text)
    assert explorers.digest(tmp_path / "1") != explorers.digest(tmp_path / "2")
