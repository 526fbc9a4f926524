"""The helpers that hide the differences between ipywidgets 7 and 8. These run under either."""

from types import SimpleNamespace

import ipywidgets
import pytest

from bplab import widgets
from bplab.cli import _doctor
from bplab.widgets._machinery.versions import uploaded, view

VIEW = "application/vnd.jupyter.widget-view+json"


def test_an_explorer_shows_its_widget_and_its_picture():
    explorer = widgets.cobweb()
    data, _ = explorer._repr_mimebundle_()
    assert data[VIEW]["model_id"] == explorer.widget.model_id
    assert "image/png" in data


@pytest.mark.skipif(ipywidgets.__version__ < "8", reason="only version 8 returns its own view")
def test_the_view_is_the_one_that_ipywidgets_makes():
    box = ipywidgets.VBox()
    assert view(box) == {VIEW: box._repr_mimebundle_()[VIEW]}


@pytest.mark.parametrize(
    "value",
    [
        {"a.csv": {"metadata": {"name": "a.csv", "size": 3}, "content": b"1\n2"}},
        ({"name": "a.csv", "size": 3, "content": memoryview(b"1\n2")},),
    ],
    ids=["7", "8"],
)
def test_an_upload(value):
    assert (uploaded(value)["name"], bytes(uploaded(value)["content"])) == ("a.csv", b"1\n2")


@pytest.mark.parametrize(
    ("kernel", "browser", "fault"),
    [("7.7.1", "3.0.17", True), ("7.7.1", "1.1.11", False), ("8.1.9", "3.0.17", False)],
)
def test_the_doctor_finds_halves_that_do_not_match(kernel, browser, fault, monkeypatch):
    versions = {"ipywidgets": kernel, "jupyterlab_widgets": browser}
    monkeypatch.setattr(_doctor, "metadata", SimpleNamespace(version=versions.get))
    assert ("too new" in _doctor._widgets()) == fault
