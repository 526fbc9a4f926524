"""The course as a student meets it: in JupyterLab, in a real browser."""

import re
import shutil
from functools import partial

import lab
import nbformat
import pytest
from playwright.sync_api import expect
from support import ROOT

from bplab.reading import SIZE_LIMIT

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(lab.CHROMIUM is None, reason="there is no chromium on PATH"),
]
CHAPTERS = sorted(path.name for path in ROOT.glob("notebooks/*.ipynb"))
# This is run whole, as the primer is on its second day. Of the others, which nbval runs, only what
# the explorers need is run here.
STARTED = "06_your_data.ipynb"
LINKED = "01_partial_observation.ipynb"  # whose links are followed while it is open
START = "Start this chapter"
TOO_WIDE = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
TYPESET = """jupyterapp.shell.currentWidget.content.widgets.map(({ model, node }) => ({
    prose: model.type == 'markdown',
    waiting: node.querySelector('.jp-RenderedMarkdown')?.textContent.includes('$') ?? true,
    formulas: node.querySelectorAll('mjx-container').length,
    errors: node.querySelectorAll('mjx-merror').length,
}))"""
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
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("course")


@pytest.fixture(scope="module")
def new_page(folder, tmp_path_factory):
    """Load JupyterLab afresh, at a place such as /tree/name.ipynb."""
    shutil.copytree(ROOT / "notebooks", folder / "notebooks")
    shutil.copytree(ROOT / "reference", folder / "reference")
    shutil.copy(folder / "notebooks" / CHAPTERS[0], folder / "second-day.ipynb")
    small = nbformat.read(folder / "notebooks" / CHAPTERS[0], as_version=4)
    for name, code in {"slow": SLOW_EXPLORER, "workbench": WORKBENCH}.items():
        small.cells = [nbformat.v4.new_code_cell(code)]
        nbformat.write(small, folder / f"{name}.ipynb")
    with lab.server(folder, tmp_path_factory.mktemp("jupyter")) as site, lab.browser() as chromium:
        yield partial(lab.open_lab, chromium, site)


@pytest.fixture(scope="module")
def window(new_page):
    page = new_page()
    lab.shown(page.locator(".jp-LauncherCard").first)
    return page


@pytest.fixture
def visit(window):
    """Open a notebook in a page that the tests share, since JupyterLab is slow to load."""
    yield partial(lab.open_notebook, window)
    lab.clear(window)


def explorer_places(page):
    return [k for k, source in enumerate(lab.sources(page)) if source.startswith("widgets.")]


def assert_moves(cell):
    picture, slider = cell.locator("img.bplab-picture").first, cell.get_by_role("slider").first
    lab.shown(picture).to_have_attribute("alt", re.compile(".{20}"))
    before = picture.get_attribute("src")
    at_the_end = slider.get_attribute("aria-valuenow") == slider.get_attribute("aria-valuemax")
    slider.press("ArrowLeft" if at_the_end else "ArrowRight")
    expect(picture).not_to_have_attribute("src", before)


def assert_is_still(page, place):
    cell = lab.go_to(page, place)
    lab.shown(cell.get_by_role("button", name="Bring it to life"))
    lab.shown(cell.locator(".jp-RenderedImage img")).to_have_attribute("alt", re.compile(".{20}"))
    expect(cell.get_by_role("slider")).to_have_count(0)
    assert not page.evaluate("document.body.textContent.includes('Error displaying widget')")
    expect(lab.bar(page).get_by_role("button", name=START)).to_be_visible()
    return cell


def assert_formulas_are_typeset(page):
    formulas, found = 0, page.evaluate(TYPESET)
    for place, source in enumerate(lab.sources(page)):
        if found[place]["prose"] and "$" in source:
            if found[place]["waiting"]:  # JupyterLab may draw a cell only when it is near
                prose = lab.go_to(page, place).locator(".jp-RenderedMarkdown")
                expect(prose.filter(has_not_text="$")).to_have_count(1)
                found = page.evaluate(TYPESET)
            assert not found[place]["errors"], source
            formulas += found[place]["formulas"]
    assert formulas > 20


def assert_no_error_or_warning(page):
    outputs = page.evaluate("JSON.stringify(jupyterapp.shell.currentWidget.model.toJSON())")
    assert '"output_type":"error"' not in outputs
    assert '"name":"stderr"' not in outputs


def start(page):
    lab.button(page, START).click()
    page.wait_for_function(
        "[...jupyterapp.shell.currentWidget.model.cells].some(c => c.executionState == 'running')"
    )
    lab.finish(page)
    expect(lab.button(page, START)).to_be_hidden()


def assert_a_link_to_a_tool_opens_the_primer_at_its_heading(page):
    anchor = "#The-martingale-central-limit-theorem"
    unfolded = [re.sub("(?s)<details.*?</details>", "", text) for text in lab.sources(page)]
    place = next(k for k, text in enumerate(unfolded) if anchor in text)
    lab.go_to(page, place).locator(f"a[href$='{anchor}']:visible").first.click()
    lab.shown(lab.heading(page, anchor[1:].replace("-", " "))).to_be_in_viewport()


def assert_a_term_leads_to_the_glossary_and_that_to_where_it_is_taught(page):
    anchor = "#Score-interval"
    place = next(k for k, text in enumerate(lab.sources(page)) if f"ipynb{anchor}" in text)
    link = lab.go_to(page, place).locator(f"a[href$='{anchor}']")
    lab.shown(link).to_have_attribute("title", re.compile(r"\w{3}.*\."))
    link.click()
    entry = lab.visible(page, f".jp-Cell:has(h3[data-jupyter-id='{anchor[1:]}'], h3{anchor})")
    lab.shown(entry).to_be_in_viewport()
    expect(lab.button(page, START)).to_have_count(0)
    entry.locator("a[href$='#The-score-interval']").click()
    lab.shown(lab.heading(page, "The score interval")).to_be_in_viewport()
    lab.visible(page, "#bplab-outline button", "Bibliography").click()
    lab.shown(lab.heading(page, "Bibliography"))


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_is_typeset_and_each_explorer_moves_and_fits_the_screen(visit, chapter):
    page = visit(f"notebooks/{chapter}")
    lab.shown(lab.button(page, START))
    if chapter == STARTED:
        start(page)
    else:
        for place in explorer_places(page):
            lab.run(page, place)

    lab.go_to(page, 0).get_by_role("link", name="Summary").click()
    lab.shown(lab.heading(page, "Summary")).to_be_in_viewport()
    page.keyboard.press("Shift")  # the place is held until the reader moves

    assert_formulas_are_typeset(page)
    assert_no_error_or_warning(page)

    screen = lab.visible(page, ".jp-Notebook .jp-WindowedPanel-outer")
    for place in explorer_places(page):
        question, cell = lab.go_to(page, place - 1), lab.cell(page, place)
        assert_moves(cell)
        assert cell.locator(".widget-label, button").evaluate_all(TOO_WIDE) == []
        assert cell.locator(".jp-OutputArea-output, .widget-box").evaluate_all(TOO_WIDE) == []
        top, picture = question.bounding_box()["y"], cell.locator("img").first.bounding_box()
        assert picture["y"] + picture["height"] - top <= screen.bounding_box()["height"], place
    if chapter == LINKED:
        assert_a_link_to_a_tool_opens_the_primer_at_its_heading(page)
        visit(f"notebooks/{chapter}")
        assert_a_term_leads_to_the_glossary_and_that_to_where_it_is_taught(page)
        visit(f"notebooks/{chapter}")
    page.set_viewport_size({"width": 800, "height": 768})
    lab.command(page, "application:toggle-left-area")
    for place in explorer_places(page):
        cell = lab.go_to(page, place)
        lab.shown(cell.locator("img").first)
        assert cell.locator(".jp-OutputArea-output, .widget-box").evaluate_all(TOO_WIDE) == []
        assert cell.locator("img").first.bounding_box()["width"] > 620


def test_the_second_day_and_a_restart(new_page):
    page = lab.ready(new_page("/tree/second-day.ipynb"))
    place = explorer_places(page)[0]
    cell = assert_is_still(page, place)
    cell.get_by_role("button", name="Bring it to life").click()
    assert_moves(cell)

    answer = lab.go_to(page, place + 1).locator("details").first
    expect(answer.locator("p").first).to_be_hidden()
    answer.get_by_text("Show the answer").click()
    expect(answer.locator("p").first).to_be_visible()

    lab.run_all(page)
    assert_no_error_or_warning(page)
    lab.command(page, "docmanager:save")
    page.reload()  # the kernel lives on, and so must its explorers
    assert_moves(lab.go_to(lab.ready(page), place))
    expect(lab.button(page, START)).to_be_hidden()
    lab.command(page, "docmanager:save")
    lab.close(page)

    page = lab.ready(new_page("/tree/second-day.ipynb"))
    cell = assert_is_still(page, place)
    assert not page.evaluate("jupyterapp.shell.currentWidget.model.dirty")
    lab.run(page, place)
    assert_moves(cell)

    assert_is_still(lab.restart(page), place).get_by_role("button", name="Bring it to life").click()
    assert_moves(cell)
    lab.close(page)


def test_a_released_chapter_that_was_saved_with_its_widgets(visit, released, folder):
    notebook = nbformat.read(released / "notebooks" / CHAPTERS[0], as_version=4)
    for cell in notebook.cells:
        if cell.source.startswith("widgets."):
            view = {"model_id": "0" * 32, "version_major": 2, "version_minor": 0}
            cell.outputs[0].data["application/vnd.jupyter.widget-view+json"] = view
    nbformat.write(notebook, folder / "released.ipynb")
    page = visit("released.ipynb")
    page.evaluate(
        "for (const cell of jupyterapp.shell.currentWidget.model.cells) cell.trusted = true"
    )
    cell = assert_is_still(page, explorer_places(page)[0])
    cell.get_by_role("button", name="Bring it to life").click()
    assert_moves(cell)


def test_a_quick_hand_does_not_queue_stale_frames(visit):
    page = visit("slow.ipynb")
    lab.run_all(page)
    page.get_by_role("slider").focus()
    for _ in range(60):
        page.keyboard.press("ArrowRight")
    readout = page.locator(".widget-html [role=status]")
    expect(readout).to_contain_text("At 60 after")
    assert int(readout.inner_text().split()[3]) < 30


def upload(page, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a file").click()
    chooser.value.set_files(path)


def test_an_upload_reaches_the_workbench(visit, tmp_path):
    rows = (
        f"{day}.03.2021;{n};1" for day, n in enumerate([12, 15, 14, 22, 25, 24, 37, 41, 39], 13)
    )
    (tmp_path / "bulletin.csv").write_text("\n".join(["Datum;<b>Fälle</b>;Tote", *rows]), "utf-16")
    page = visit("workbench.ipynb")
    lab.run_all(page)
    upload(page, tmp_path / "bulletin.csv")
    page.get_by_role("combobox", name="column", exact=True).select_option(label="<b>Fälle</b>")
    status = page.locator(".widget-html [role=status]")
    expect(status).to_contain_text("2021-03-13 to 2021-03-21: 9 counts")
    expect(page.locator(".widget-html pre")).to_contain_text("column='<b>Fälle</b>'")
    with page.expect_download() as download:
        page.get_by_role("link", name="Save the curves").click()
    assert download.value.path().read_text().splitlines()[1].startswith("2021-03-13,12,")

    page.get_by_label("the file holds").select_option(label="the sizes of chains")
    page.get_by_label("each row is").select_option(label="One chain: its time does not matter")
    page.get_by_role("combobox", name="column", exact=True).select_option(label="<b>Fälle</b>")
    expect(status).to_contain_text("9 chains, with 229 cases")
    expect(page.locator(".widget-html pre")).to_contain_text("chain_mle(counts)")


def test_report_dates_give_a_nowcast_on_the_workbench(visit):
    page = visit("workbench.ipynb")
    lab.run_all(page)
    bench = page.locator(".jp-OutputArea")
    upload(page, ROOT / "tests/reading/inputs/line-list-with-report-dates.csv")
    page.get_by_role("combobox", name="report dates").select_option(index=1)
    expect(bench).to_contain_text("For the week to 2024-02-29, 94 cases are in")
    expect(bench.get_by_role("img", name="Grey bars are those still to come")).to_be_visible()
    expect(page.get_by_role("combobox", name="reporting delay")).to_have_count(0)
    page.get_by_role("combobox", name="model").select_option(index=4)
    page.get_by_role("combobox", name="R by the date of").select_option(index=1)
    expect(bench).to_contain_text("It has no estimate for the last 5 days")
    with page.expect_download() as download:
        page.get_by_role("link", name="Save the curves with the nowcast").click()
    assert "eventual_low" in download.value.path().read_text().splitlines()[0]

    page.get_by_text("Change how the file is read", exact=True).click()
    page.get_by_role("combobox", name="report dates").last.select_option(index=2)
    expect(bench).to_contain_text("What gives the time of each count?")


def test_oversized_files_and_then_a_good_one(visit, tmp_path):
    counts = [31, 22, 40, 29, 45, 38, 61, 47, 70]  # made up
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(SIZE_LIMIT + 1)
    cases = [f"2024-03-0{k + 1},{'x' * 100}\n" * 300 * n for k, n in enumerate(counts)]
    (tmp_path / "large.csv").write_text("".join(["onset,note\n", *cases]))
    assert (tmp_path / "large.csv").stat().st_size > 10 * 2**20  # the server's limit on a message
    rows = (f"2024-04-0{k + 1},{n}" for k, n in enumerate(counts))
    (tmp_path / "good.csv").write_text("\n".join(["date,cases", *rows]))
    page = visit("workbench.ipynb")
    lab.run_all(page)
    status, bench = page.locator(".widget-html [role=status]"), page.locator(".jp-OutputArea")
    expect(status).to_contain_text("flu1918")

    upload(page, tmp_path / "huge.csv")
    expect(status).to_contain_text("huge.csv has 100,000,001 bytes, and the limit is")
    expect(bench.get_by_text("The same in Python")).to_have_count(0)

    upload(page, tmp_path / "large.csv")
    page.get_by_role("combobox", name="layout").select_option(index=1)
    expect(bench).to_contain_text(f"from large.csv: {300 * sum(counts):,} in all")

    upload(page, tmp_path / "good.csv")
    expect(bench).to_contain_text(f"from good.csv: {sum(counts)} in all")
    expect(bench).not_to_contain_text("large.csv")
    bench.get_by_text("Change how the file is read", exact=True).click()
    page.get_by_label("last rows").select_option(label="Leave out the last row")
    expect(bench).to_contain_text(f"from good.csv: {sum(counts[:-1])} in all")
    assert bench.locator(".widget-label, button, .widget-box").evaluate_all(TOO_WIDE) == []
