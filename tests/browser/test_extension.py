"""The extension in a real browser, on a server that starts with no course."""

import json
import re
import shutil
import sys
import urllib.error
import urllib.request

import lab
import pytest
from playwright.sync_api import expect
from support import ROOT

import bplab
from bplab import cli, hint
from bplab._lab import course_folder
from bplab.course import CHAPTERS
from tools import build_extension

in_browser = pytest.mark.skipif(lab.CHROMIUM is None, reason="there is no chromium on PATH")
BROKEN_WORDS = """all => all.flatMap(({ firstChild: text }) =>
    [...text.data.matchAll(/\\w+/g)].filter(word => {
        const range = new Range();
        range.setStart(text, word.index);
        range.setEnd(text, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map(String))"""


def test_the_bundle_is_not_stale(tmp_path):
    stamp = build_extension.STAMP.read_text().strip()
    assert stamp == build_extension.digest(), "run npm run build in extension/"
    copy = shutil.copytree(
        ROOT / "extension", tmp_path / "copy", ignore=shutil.ignore_patterns("node_modules")
    )
    assert build_extension.digest(copy) == stamp
    (copy / "src/outline.ts").write_text("changed")
    assert build_extension.digest(copy) != stamp


def test_the_versions_agree():
    assert json.loads((ROOT / "extension/package.json").read_text())["version"] == bplab.__version__
    assert f"\nversion: {bplab.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.slow
def test_bplab_lab_makes_the_course_and_asks_for_the_token(tmp_path):
    (state := tmp_path / "state").mkdir()
    with lab.server(tmp_path, state, (sys.executable, "-m", "bplab", "lab")) as (address, token):
        course_folder.write(outside := tmp_path / CHAPTERS[0].files["chapter"], b"mine")
        fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
        for data in (None, b""):
            with pytest.raises(urllib.error.HTTPError, match="403"):
                fetch(f"{address}bplab/course", data)
        with pytest.raises(urllib.error.HTTPError, match="403"):
            fetch(f"{address}bplab/restore?path={CHAPTERS[0].files['chapter']}", b"")
        for path in (f"../{CHAPTERS[0].files['chapter']}", "notebooks", "missing.ipynb"):
            with pytest.raises(urllib.error.HTTPError, match="409"):
                fetch(f"{address}bplab/restore?path={path}&token={token}", b"")
        assert outside.read_text() == "mine"
        course = json.load(fetch(f"{address}bplab/course?near=../..&token={token}"))
    assert course["folder"] == ""
    assert [chapter["title"] for chapter in course["chapters"]] == [c.title for c in CHAPTERS]
    assert (tmp_path / "bplab-course" / CHAPTERS[1].files["exercises"]).is_file()


@pytest.mark.browser
@in_browser
def test_from_an_empty_folder_to_a_passed_exercise(tmp_path):
    for name in ("home", "state"):
        (tmp_path / name).mkdir()
    with lab.server(tmp_path / "home", tmp_path / "state") as site, lab.browser() as chromium:
        page = lab.open_lab(chromium, site)
        cards = page.locator(".jp-LauncherCard[data-category^=bplab]")
        expect(cards).to_have_count(len(CHAPTERS))
        expect(page.locator(".jp-Launcher-sectionTitle").first).to_have_text("bplab")
        beyond = page.locator(".jp-LauncherCard[data-category$='beyond the five papers']")
        expect(beyond).to_contain_text(["Your own data", "R through time", "Superspreading"])
        assert cards.locator("p").evaluate_all(BROKEN_WORDS) == []

        (obstacle := tmp_path / "home/bplab-course").write_text("")
        page.get_by_role("button", name="Get the course").click()
        expect(page.get_by_role("dialog")).to_contain_text("bplab-course is a file")
        page.get_by_role("dialog").get_by_role("button").last.click()
        obstacle.unlink()

        cards.nth(1).click()
        page.get_by_role("dialog").get_by_role("button", name="Get the course").click()
        lab.shown(lab.heading(page, "When most cases go unseen"))
        assert (tmp_path / "home/bplab-course/notebooks").is_dir()

        # From here on, only the keyboard.
        lab.ready(page).keyboard.press("Control+Shift+c")
        expect(page.locator(".lm-CommandPalette-input")).to_be_focused()
        page.keyboard.type("Show the Course Outline")
        expect(page.locator(".lm-CommandPalette-item.lm-mod-active")).to_contain_text("Outline")
        page.keyboard.press("Enter")
        outline = page.get_by_role("navigation", name="bplab course")
        expect(outline.get_by_role("button").first).to_be_focused()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        lab.shown(lab.heading(page, "Exercises for the primer"))
        lab.shown(outline.get_by_label("Exercise 0.1: not passed yet"))

        lab.edit(lab.ready(page), "q = ...", "q = 1 / p - 1")
        lab.run_all(page)
        lab.shown(outline.get_by_label("Exercise 0.1: passed"))
        expect(outline.get_by_label(re.compile(": passed"))).to_have_count(1)

        page.evaluate("jupyterapp.commands.execute('docmanager:save').then(() => 0)")
        lab.close(page)
        page = lab.open_lab(chromium, site)
        lab.shown(page.get_by_label("Exercise 0.1: passed"))


@pytest.mark.browser
@in_browser
def test_finding_the_way(tmp_path):
    assert cli.main(["init", str(tmp_path / "home")]) == 0
    (tmp_path / "state").mkdir()
    with lab.server(tmp_path / "home", tmp_path / "state") as site, lab.browser() as chromium:
        page = lab.open_lab(chromium, site)
        outline = page.get_by_role("navigation", name="bplab course")
        later = outline.locator("h2:text('Beyond the five papers') + ol .bplab-title")
        expect(later).to_have_text([c.title for c in CHAPTERS[6:]])
        outline.get_by_role("button", name="Exercise 1.5").click()
        lab.shown(lab.heading(page, "Exercise 1.5:")).to_be_in_viewport()
        statement = page.locator(".jp-Cell", has=lab.heading(page, "Exercise 1.5:"))
        first_hint = statement.locator("details").get_by_text(hint("1.5").text[:25])
        expect(first_hint).to_be_hidden()
        statement.locator("summary", has_text="Hint 1").click()
        expect(first_hint).to_be_visible()

        outline.get_by_role("button", name=f"Solutions for {CHAPTERS[1].title}").click()
        outline.get_by_role("button", name=CHAPTERS[1].title, exact=True).click()
        tabs = page.locator(".lm-TabBar-tab[data-bplab] .lm-TabBar-tabLabel")
        expect(tabs).to_have_count(3)
        words = tabs.evaluate_all("all => all.map(e => getComputedStyle(e, '::before').content)")
        assert sorted(words) == ['"Exercises · "', '"Solutions · "', "none"]

        page.wait_for_timeout(3000)  # JupyterLab saves its layout after a pause
        page.reload()
        lab.shown(tabs.first)
        lab.shown(outline)
