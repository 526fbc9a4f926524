"""The course as a student meets it: in JupyterLab, in a real browser."""

import shutil

import lab
import nbformat
import pytest
from playwright.sync_api import expect
from support import ROOT

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(lab.CHROMIUM is None, reason="there is no chromium on PATH"),
]
CHAPTERS = sorted(path.name for path in ROOT.glob("notebooks/*.ipynb"))
WORKBENCH = "from bplab import widgets\nwidgets.workbench()"
SLOW_EXPLORER = """
import time
from bplab import widgets

@widgets.explorer("Slow.", panels=1, random=False, x=widgets.Slider("x", 0, 100, 1, 0))
def slow(axes, x, frames=[]):
    time.sleep(0.5)
    frames.append(x)
    return f"At {x} after {len(frames)} frames."

slow()
"""


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    shutil.copytree(ROOT / "notebooks", folder / "notebooks")
    small = nbformat.read(folder / "notebooks" / CHAPTERS[0], as_version=4)
    for name, code in {"slow": SLOW_EXPLORER, "workbench": WORKBENCH}.items():
        small.cells = [nbformat.v4.new_code_cell(code)]
        nbformat.write(small, folder / f"{name}.ipynb")
    with lab.server(folder, tmp_path_factory.mktemp("jupyter")) as site, lab.browser() as chromium:
        yield lambda path: lab.open_notebook(chromium, site, path)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_shows_runs_and_redraws(visit, chapter):
    cells = nbformat.read(ROOT / "notebooks" / chapter, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    pictures = sum("image/png" in output.get("data", {}) for output in outputs)
    page = visit(f"notebooks/{chapter}")
    expect(page.locator(".jp-RenderedImage img")).to_have_count(pictures, timeout=lab.PATIENCE)

    lab.run_all(page)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    prose = page.locator(".jp-RenderedMarkdown")
    expect(prose.filter(has_text="$")).to_have_count(0, timeout=lab.PATIENCE)
    expect(page.locator("mjx-merror")).to_have_count(0)
    assert page.locator("mjx-container").count() > 20

    explorers = page.locator(".jp-OutputArea-output > .widget-vbox")
    expected = sum(cell.source.startswith("widgets.") for cell in cells)
    expect(explorers).to_have_count(expected, timeout=lab.PATIENCE)
    cut_off = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.textContent)"
    assert page.locator(".widget-label").evaluate_all(cut_off) == []
    for explorer in explorers.all():
        picture = explorer.locator("img")
        expect(picture).to_be_attached()
        before = picture.get_attribute("src")
        slider = explorer.get_by_role("slider").first
        at_the_end = slider.get_attribute("aria-valuenow") == slider.get_attribute("aria-valuemax")
        slider.press("ArrowLeft" if at_the_end else "ArrowRight")
        expect(picture).not_to_have_attribute("src", before, timeout=30_000)
        expect(picture).to_have_js_property("naturalWidth", 1080)
    lab.close(page)


def test_a_quick_hand_does_not_queue_stale_frames(visit):
    page = visit("slow.ipynb")
    lab.run_all(page)
    page.get_by_role("slider").focus()
    for _ in range(60):
        page.keyboard.press("ArrowRight")
    readout = page.locator(".widget-html [role=status]")
    expect(readout).to_contain_text("At 60 after", timeout=lab.PATIENCE)
    assert int(readout.inner_text().split()[3]) < 30
    lab.close(page)


def test_an_upload_reaches_the_workbench(visit, tmp_path):
    rows = (
        f"{day}.03.2021;{n};1" for day, n in enumerate([12, 15, 14, 22, 25, 24, 37, 41, 39], 13)
    )
    (tmp_path / "bulletin.csv").write_text("\n".join(["Datum;<b>Fälle</b>;Tote", *rows]), "utf-16")
    page = visit("workbench.ipynb")
    lab.run_all(page)
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a file").click()
    chooser.value.set_files(tmp_path / "bulletin.csv")
    page.get_by_label("column", exact=True).select_option(label="<b>Fälle</b>")
    status = page.locator(".widget-html [role=status]")
    expect(status).to_contain_text("2021-03-13 to 2021-03-21: 9 counts", timeout=30_000)
    expect(page.locator(".widget-html pre")).to_contain_text("column='<b>Fälle</b>'")
    lab.close(page)
