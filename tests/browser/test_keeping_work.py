"""A student changes a number, makes a mistake, comes back, and upgrades, in a real browser."""

import re
import sys

import clones
import lab
import pytest
from playwright.sync_api import expect

from bplab._lab import course_folder
from bplab.course import CHAPTERS

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(lab.CHROMIUM is None, reason="there is no chromium on PATH"),
]
PRIMER, CHAPTER = (chapter.files["chapter"] for chapter in CHAPTERS[:2])
SHEET = CHAPTERS[1].files["exercises"]
BLANK, ANSWER = "enough = ...", "enough = (xi - 1) / (xi - zeta)"
GAMMA2, FORECAST = "gamma2 = m + theta * m**2", "    return (1 - theta) * ((z - y) * xi + y * zeta)"
FRONT = "jupyterapp.shell.currentWidget"
# start.py, in this environment and not in one that it installs.
START = "import start as s, sys; s.PYTHON = s.Path(sys.executable); s.open_course(sys.argv[1:])"
WATCH_THE_RESTART = """() => {
    const session = jupyterapp.shell.currentWidget.sessionContext;
    const restart = session.restartKernel.bind(session);
    session.restartKernel = () => restart().then(() => { window.restarted = true; });
}"""
WATCH_FOR_A_GAP = """cell => {
    window.pictured = [];
    setInterval(() => pictured.push(cell.querySelector("img")?.height > 99), 20);
}"""


@pytest.fixture(scope="module")
def chromium():
    with lab.browser() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("course")


@pytest.fixture(scope="module")
def window(chromium, folder, tmp_path_factory):
    course_folder.supply(folder)
    with lab.server(folder, tmp_path_factory.mktemp("jupyter")) as site:
        page = lab.open_lab(chromium, site)
        lab.shown(page.locator(".jp-LauncherCard").first)
        yield page


@pytest.fixture
def page(window, folder):
    yield window
    lab.clear(window)
    for path in folder.rglob("*.ipynb"):
        path.unlink()
    course_folder.supply(folder)


def places(page, start):
    return [place for place, text in enumerate(lab.sources(page)) if text.startswith(start)]


def outputs(page):
    return [cell.get("outputs", []) for cell in page.evaluate(f"{FRONT}.model.toJSON().cells")]


def setting(page, name):
    return re.search(rf"(?m)^{name} = [\d.]+", "\n".join(lab.sources(page)))[0]


def test_an_edit_and_run_all(page):
    lab.open_notebook(page, CHAPTER)
    lab.edit(page, setting(page, "DETECTION"), "DETECTION = 0.4")
    lab.run_all(page)
    shown = outputs(page)
    assert not [each for cell in shown for each in cell if each["output_type"] == "error"]
    for place in places(page, "widgets."):
        assert "application/vnd.jupyter.widget-view+json" in shown[place][0]["data"]
    lines = {k: shown[k][-1]["data"]["text/plain"] for k in places(page, "with verify.folded(")}
    assert {line[0] for line in lines.values()} == {"✓", "≠"}
    fold = lab.go_to(page, next(k for k, line in lines.items() if line[0] == "≠"))
    expect(fold.locator(".cm-content")).to_be_hidden()
    assert "The claim to be checked" not in fold.inner_text()
    fold.get_by_text("The text quotes figures for the original settings").click()
    assert "The claim to be checked" in fold.inner_text()
    expect(lab.bar(page)).to_be_hidden()


def test_a_run_that_stops(page):
    lab.open_notebook(page, PRIMER)
    place = lab.edit(page, line := setting(page, "MEAN"), "MEAN = mistyped")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').catch(() => 0)")
    bar = lab.bar(page)
    lab.shown(bar).to_contain_text("The run stopped with NameError")
    lab.finish(page)
    bar.get_by_role("button", name="Go to the cell").click()
    lab.shown(lab.cell(page, place).get_by_text("MEAN = mistyped").first).to_be_in_viewport()
    page.keyboard.press("Shift")
    shown = outputs(page)
    assert all("image/png" in shown[k][0]["data"] for k in places(page, "widgets."))
    explorer = lab.go_to(page, last := places(page, "widgets.")[-1])
    lab.shown(explorer.get_by_role("button", name="Bring it to life"))

    needy = next(k for k, text in enumerate(lab.sources(page)) if k > place and "plots." in text)
    lab.run(page, needy)
    lab.shown(bar).to_contain_text("needs an earlier one, which gives an error")
    lab.edit(page, "MEAN = mistyped", line)
    lab.run(page, needy)
    expect(bar).to_be_hidden()
    assert "error" not in [each["output_type"] for each in outputs(page)[needy]]
    lab.run(page, last)
    assert len(outputs(page)[last]) == len(shown[last])


def test_a_kernel_that_dies_is_a_stop_too(page):
    lab.open_notebook(page, PRIMER)
    lab.edit(page, setting(page, "MEAN"), "import os; os._exit(1)")
    lab.button(page, "Start this chapter").click()
    page.get_by_role("dialog").get_by_role("button", name="Ok").click()
    lab.shown(lab.bar(page)).to_contain_text("the kernel died")


def test_a_chip_after_a_restart(page):
    passed = page.get_by_label("Exercise 1.1: passed")
    page.get_by_label("Exercise 1.1: not passed yet").click()
    lab.shown(lab.heading(page, "Exercise 1.1:")).to_be_in_viewport()
    answer = lab.edit(lab.ready(page), BLANK, ANSWER)
    lab.run(page, answer)
    lab.run(page, answer + 1)
    lab.shown(passed)

    lab.restart(page)
    passed.click()
    lab.run(page, answer + 1)  # the check alone
    assert page.evaluate(f"{FRONT}.model.cells.get({answer + 1}).executionCount") == 1
    assert [each["metadata"]["bplab"]["passed"] for each in outputs(page)[answer + 1]] == [True]

    lab.edit(page, "import numpy as np", "1 / 0")  # a run that never gets there takes no tick
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').catch(() => 0)")
    lab.shown(lab.bar(page)).to_contain_text("ZeroDivisionError")
    lab.finish(page)
    assert [each["metadata"]["bplab"]["passed"] for each in outputs(page)[answer + 1]] == [True]

    lab.edit(page, ANSWER, "enough = xi")
    lab.run(page, answer)
    lab.run(page, answer + 1)
    lab.shown(page.get_by_label("Exercise 1.1: not passed yet"))


def test_the_restore(page, folder):
    supplied = lab.sources(lab.open_notebook(page, PRIMER))
    page.wait_for_function(f"{FRONT}.model.getMetadata('language_info').version")
    assert not page.evaluate(f"{FRONT}.model.dirty")
    lab.run(page, lab.edit(page, setting(page, "MEAN"), "MEAN = 1.23"))
    assert page.evaluate(f"{FRONT}.model.dirty")
    page.evaluate(WATCH_THE_RESTART)
    page.get_by_role("button", name="Restore").click()
    lab.shown(page.get_by_text("Your version is kept beside it").first)
    lab.shown(lab.button(page, "Start this chapter"))
    assert lab.sources(page) == supplied
    (mine,) = folder.glob("notebooks/*.mine-*.ipynb")
    assert "MEAN = 1.23" in mine.read_text(encoding="utf-8")
    assert "MEAN = 1.23" not in (folder / PRIMER).read_text(encoding="utf-8")
    page.wait_for_function("window.restarted")  # the old kernel still had the student's setting
    lab.ready(page)
    assert not page.evaluate(f"{FRONT}.model.dirty")


def test_an_explorer_comes_to_life_with_no_gap_and_its_menu_keeps_the_keys(page):
    lab.open_notebook(page, PRIMER)
    place = places(page, "widgets.")[0]
    cell = lab.go_to(page, place)
    lab.shown(cell.locator("img"))
    cell.evaluate(WATCH_FOR_A_GAP)
    cell.get_by_role("button", name="Bring it to life").click()
    lab.shown(cell.locator("img.bplab-picture"))
    assert page.evaluate("pictured.indexOf(false)") == -1
    assert page.evaluate("pictured.length") > 10

    menu, before = cell.locator("select").first, lab.sources(page)
    menu.focus()
    for key in ("ArrowDown", "x"):
        page.keyboard.press(key)
    expect(menu).to_be_focused()
    assert menu.evaluate("menu => menu.selectedIndex") == 1
    assert page.evaluate(f"{FRONT}.content.activeCellIndex") == place
    assert lab.sources(page) == before


def test_in_notebook_7_a_chip_opens_its_exercise(chromium, tmp_path):
    pytest.importorskip("notebook")
    course_folder.supply(tmp_path / "course")
    with lab.server(tmp_path / "course", tmp_path, (sys.executable, "-m", "notebook")) as site:
        context = chromium.new_context(viewport=lab.LAPTOP)
        context.set_default_timeout(lab.PATIENCE)
        (page := context.new_page()).goto(f"{site[0]}tree?token={site[1]}")
        page.wait_for_function("window.jupyterapp?.commands.hasCommand('bplab:outline')")
        # The chapters arrive while the outline is hidden, and the chips only when it is shown.
        page.wait_for_function("document.querySelector('#bplab-outline button')")
        lab.command(page, "bplab:outline")
        with context.expect_page() as opened:
            page.get_by_role("button", name="Exercise 1.5").click()
        heading = lab.heading(opened.value, "Exercise 1.5:")
        lab.shown(heading).to_be_in_viewport()
        context.close()


@clones.needs_git
def test_work_in_a_clone_and_its_ticks_outlast_a_pull(chromium, tmp_path):
    origin, clone = clones.cloned(tmp_path)
    copy = SHEET.replace(".ipynb", "-Copy1.ipynb")

    def visit(day, *command):
        (tmp_path / day).mkdir()
        return lab.server(clone, tmp_path / day, (sys.executable, "-c", START, *command))

    with visit("first", "--in-place") as site:  # as an earlier release did
        page = lab.open_lab(chromium, site, f"/tree/{SHEET}")
        (clone / copy).write_bytes((clone / SHEET).read_bytes())
        lab.run(page, lab.edit(lab.ready(page), BLANK, ANSWER) + 1)
        lab.command(page, "docmanager:save")
        lab.open_notebook(page, copy)
        lab.run(page, lab.edit(page, "gamma2 = ...", GAMMA2) + 1)
        lab.command(page, "docmanager:save")
        lab.close(page)
    clones.revise(origin, SHEET)
    clones.git(clone, "stash")
    clones.git(clone, "pull")
    with visit("second") as site:
        page = lab.open_lab(chromium, site, f"/tree/{SHEET}")
        expect(page.get_by_label(re.compile(": passed"))).to_have_count(2)
        lab.run(page, lab.edit(lab.ready(page), "    ...  # your code", FORECAST) + 1)
        lab.command(page, "docmanager:save")
        lab.close(page)
    clones.revise(origin, SHEET, "Another correction.")
    clones.git(clone, "pull")
    with visit("third") as site:
        page = lab.open_lab(chromium, site)
        ticks = page.get_by_label(re.compile(": passed"))
        expect(ticks).to_have_text(["✓ 1.1", "✓ 1.2", "✓ 1.3"])
        ticks.nth(1).click()
        page.wait_for_function(f"{FRONT}?.context?.path == {copy!r}")
        lab.close(lab.ready(page))
    work = clones.files(clone / course_folder.DEFAULT)
    assert ANSWER.encode() in work[SHEET]
    assert (origin / SHEET).read_bytes() in work.values()
