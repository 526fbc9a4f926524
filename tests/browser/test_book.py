"""The site, built once, in a browser with no kernel and no network.

All that needs it is in this file, which one worker runs. Each page is opened once for its checks.
"""

import math
import re
import sys
import threading
from base64 import b64decode
from functools import partial
from html import escape, unescape
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from subprocess import run

import book_pages
import lab
import nbformat
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from support import ROOT

from bplab._lab.course_folder import FILES
from bplab.course import CHAPTERS
from tools.book import explorers

pytestmark = pytest.mark.slow

PHONE = {"viewport": book_pages.SIZES["phone"], "has_touch": True, "is_mobile": True}
PDF = "https://example.org/course.pdf"
NO_CHROMIUM = pytest.mark.skipif(lab.CHROMIUM is None, reason="there is no chromium on PATH")
# axe-core is slow, so it is given one page of each kind. This chapter has every kind of block.
AUDITED_CHAPTER = CHAPTERS[7]
AUDITED = {
    "index.html",
    f"exercises/{AUDITED_CHAPTER.name}.html",
    f"solutions/{AUDITED_CHAPTER.name}.html",
    "reference/guide.html",
    "docs/your-data.html",
    "api/bplab.offspring.html",
}
NOT_FOR_THE_WEB = re.compile(
    r"Start this chapter|Run All|Restart Kernel|(BEGIN|END) (SOLUTION|HIDDEN)|[Yy]our answer here"
    r"|# your answer|Your working|Shift ?\+ ?Enter"
)


def in_browser(test):
    return pytest.mark.browser(NO_CHROMIUM(test))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("myst_nb")
    site = tmp_path_factory.mktemp("book")
    options = ["--frames", "1", "--repository", "https://github.com/ada/course", "--ref", "main"]
    options += ["--pdf", PDF]
    run([sys.executable, "-m", "tools.build_book", site, *options], cwd=ROOT, check=True)
    return site


def test_the_pages(site):
    front = (site / "index.html").read_text(encoding="utf-8")
    assert front.count(f'href="{PDF}"') == 2  # a button, and an entry of the contents
    assert "git clone https://github.com/ada/course" in re.sub("<[^>]*>", "", front)
    assert "%pip install --no-deps" in front
    cards = re.findall(r'(?s)<div class="chapters">.*?</div>', front)
    assert len(re.findall(r"</a> [^<]+\?</p>", "".join(cards))) == len(CHAPTERS)
    for chapter in CHAPTERS:
        page = (site / "notebooks" / f"{chapter.name}.html").read_text(encoding="utf-8")
        stored = (ROOT / chapter.files["chapter"]).read_text(encoding="utf-8")
        assert page.count('src="../_images/') == stored.count('"alt":')
        assert 'class="katex"' in page
        assert f'href="../slides/{chapter.name}.html"' in page
        assert ("workbench does not work in this book" in page) == ("workbench(seed" in stored)
        for file in chapter.files.values():
            page = (site / file).with_suffix(".html").read_text(encoding="utf-8")
            assert f'/github/ada/course/blob/main/{file}">Colab' in page
    assert max(path.stat().st_size for path in (site / explorers.FOLDER).iterdir()) < 3.3e6


def test_no_page_has_instructions_for_jupyterlab_or_markers_for_nbgrader(site):
    for path in [*((site / name).with_suffix(".html") for name in FILES), *site.glob("slides/*")]:
        words = unescape(re.sub("<[^>]*>", "", path.read_text(encoding="utf-8")))
        assert not NOT_FOR_THE_WEB.search(words), path


def test_a_docstring_is_not_taken_for_markup(site):
    page = (site / "api/bplab.models.html").read_text(encoding="utf-8")
    assert "<em>ndarray, shape" in page
    assert "*ndarray" not in page
    assert "Z_{" not in page
    assert "The expected children of each type: a row" in page


@pytest.fixture(scope="module")
def chromium():
    with lab.browser() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def served(site):
    """The book's address on a server, under a prefix as on GitHub Pages."""
    handler = partial(SimpleHTTPRequestHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.name}"
        server.shutdown()


@pytest.fixture
def new_page(chromium):
    def opened(**options):
        page = chromium.new_page(**{"viewport": lab.LAPTOP} | options)
        page.set_default_timeout(lab.PATIENCE)
        page.on("pageerror", lambda error: errors.append(error))
        return page

    errors = []
    yield opened
    for context in chromium.contexts:
        context.close()
    assert errors == []


def address(book, chapter=CHAPTERS[0]):
    return f"{book}/notebooks/{chapter.name}.html"


def calls(chapter=CHAPTERS[0]):
    notebook = nbformat.read(ROOT / chapter.files["chapter"], as_version=4)
    return [call for _, call in explorers.calls(notebook) if "workbench" not in call.code]


def ready(page, place=0):
    """An explorer whose frames have come. A CSS locator would search the whole page at each use."""
    near = "(root, id) => { root.id = id; root.scrollIntoView(); }"
    page.locator(".explorer").nth(place).evaluate(near, f"explorer-{place}")
    root = page.locator(f"xpath=id('explorer-{place}')")
    expect(root).to_have_attribute("data-state", "ready")
    return root


def displayed(root):
    """The setting as a reader sees it."""
    return root.locator(".explorer-value, option:checked").all_text_contents()


def painted(root):
    url = root.locator("canvas").evaluate("canvas => canvas.toDataURL()")
    return Image.open(BytesIO(b64decode(url.partition(",")[2])))


def assert_shows(root, live, picture=False):
    """The page has the setting and sentence of a live explorer, and perhaps its picture."""
    for text, value in zip(displayed(root), live.values.values(), strict=True):
        assert text == value if isinstance(value, str) else math.isclose(float(text), value)
    assert root.get_by_role("status").text_content() == live.readout
    if picture:
        # Above the legend, which names the ghost differently. The palette moves colours a little.
        ours, theirs = (
            np.asarray(image.convert("L"), dtype=int)[: round(0.72 * image.height)]
            for image in (painted(root), Image.open(BytesIO(live.png)))
        )
        assert np.mean(np.abs(ours - theirs) > 48) < 1e-4


def follow(root, live):
    """Take a live explorer from its start to the setting on the page."""
    live.reset()
    pairs = zip(live.values.items(), displayed(root), strict=True)
    if (wanted := {name: type(old)(text) for (name, old), text in pairs}) != live.values:
        live.set(**wanted)


def assert_at_the_top(page, target):
    """It is just under the header, once the sections around it have taken their sizes."""
    book_pages.settle(page, frames=12)
    header = page.locator("header").bounding_box()["height"]
    assert header <= target.bounding_box()["y"] < header + 100


@in_browser
@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_a_chapter_from_a_file(site, new_page, chapter):
    """A deep link lands, each explorer follows its controls, and all fits at both sizes."""
    html = (site / "notebooks" / f"{chapter.name}.html").read_text(encoding="utf-8")
    deep = re.findall(r'<section[^>]* id="([^"]+)"', html)[-5]
    page = new_page(offline=True)
    page.goto(f"{address(site.as_uri(), chapter)}#{deep}")
    assert_at_the_top(page, page.locator(":target > :is(h2, h3, h4)"))
    assert_explorers_follow_their_controls(page, chapter)
    assert book_pages.faults(page, audited=chapter == AUDITED_CHAPTER) == []


@in_browser
def test_every_other_page_fits_at_both_sizes(site, new_page):
    names = {path.relative_to(site).as_posix() for path in site.rglob("*.html")}
    assert names >= AUDITED
    page, found = new_page(offline=True), []
    for name in sorted(name for name in names if not name.startswith(("notebooks/", "slides/"))):
        page.goto((site / name).as_uri())
        found += book_pages.faults(page, audited=name in AUDITED)
    assert found == []


@in_browser
def test_the_checks_of_a_page_notice_its_faults(site, new_page):
    page = new_page()
    page.goto((site / "index.html").as_uri())
    page.locator("h1").evaluate(
        """h1 => h1.insertAdjacentHTML("afterend", `
          <p style="width: 900px; color: #bbb">Wide and pale</p>
          <span class="math" tabindex="0">x</span>
          <div class="scroller"><div><pre>${"unwatched ".repeat(9)}</pre></div></div>
          <img alt="Small" width="900" height="400">`)"""
    )
    found = " ".join(book_pages.misfits(page, "phone") + book_pages.barriers(page, ["light"]))
    for fault in ("sideways", "tab stop", "not typeset", "wrong sign", "small labels", "contrast"):
        assert fault in found


def assert_explorers_follow_their_controls(page, chapter):
    assert page.locator(".explorer").count() == len(calls(chapter)) > 0
    for place, call in enumerate(calls(chapter)):
        root, live = ready(page, place), call.run()
        assert root.get_by_role("img").get_attribute("aria-label") == live.caption
        assert_shows(root, live, picture=True)
        for k, control in enumerate(root.locator("input, select").all()):
            before = displayed(root)[k]
            control.press("End" if control.input_value() == "0" else "Home")
            assert displayed(root)[k] != before
            follow(root, live)
            assert_shows(root, live, picture=True)
        live.reset()
        root.locator("button").last.press("Space")
        for button, twin in zip(root.locator("button").all(), live.buttons.values(), strict=True):
            assert button.text_content() == twin.description
            button.press("Enter")
            # The book's tally ends at eleven samples, and New sample has taken the second.
            for press in [live.new_sample] * 9 if twin.description == "Ten more" else [twin.click]:
                press()
            assert_shows(root, live)
        assert_shows(root, live, picture=True)


@in_browser
def test_a_deep_link_lands_on_a_phone_without_the_browsers_scroll_anchoring(site, new_page):
    """It fails on some visits, and the section above the target then grows by several screens."""
    page = new_page(**PHONE)
    page.goto(address(site.as_uri(), CHAPTERS[1]))
    page.add_style_tag(content="* { overflow-anchor: none }")
    page.evaluate("location.hash = 'the-paper-s-tables'")
    assert_at_the_top(page, page.locator(":target > :is(h2, h3, h4)"))


@in_browser
def test_a_phone_loads_only_what_it_nears(served, new_page):
    page, asked = new_page(**PHONE), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(address(served))
    root, live = ready(page), calls()[0].run()
    assert sum(explorers.FOLDER in url for url in asked) == 1
    assert not any("passages" in url for url in asked)
    assert all(url.startswith((served, "data:")) for url in asked)
    assert root.locator(".more-right").count() == 0
    assert painted(root).height == 2 * Image.open(BytesIO(live.png)).height  # the panels, stacked
    root.locator("button").first.tap()
    next(iter(live.buttons.values())).click()
    assert_shows(root, live)
    slider, before = root.get_by_role("slider").first, displayed(root)
    box = slider.bounding_box()
    slider.tap(position={"x": 3 if slider.input_value() != "0" else box["width"] - 3, "y": 20})
    assert displayed(root) != before
    follow(root, live)
    assert_shows(root, live)
    expect(root.get_by_role("button", name="New sample")).to_be_disabled()


@in_browser
def test_the_front_page_has_a_live_explorer_and_keeps_a_theme(served, new_page):
    page = new_page(color_scheme="light")
    page.goto(f"{served}/index.html")
    expect(page.locator("canvas")).to_be_in_viewport(ratio=0.5)
    root, live = ready(page), calls()[0].run()
    root.get_by_role("button", name="Superspreading").click()
    live.buttons["Superspreading"].click()
    assert_shows(root, live, picture=True)
    page.get_by_role("button", name="Dark theme").click()
    page.keyboard.press("Control+k")
    page.keyboard.type("Toeplitz\n")
    expect(page.locator("#results a").first).to_contain_text("Toeplitz")
    expect(page.get_by_role("button", name="Dark theme", pressed=True)).to_be_visible()
    expect(page.locator("body")).not_to_have_css("background-color", "rgb(255, 255, 255)")


@in_browser
def test_on_a_phone_the_drawer_closes_and_a_wide_formula_shows_that_it_scrolls(served, new_page):
    page = new_page(**PHONE)
    page.goto(f"{served}/exercises/{CHAPTERS[1].name}.html")
    drawer = page.get_by_role("dialog")
    page.get_by_role("button", name="Sections").tap()
    assert book_pages.barriers(page) == []
    drawer.get_by_role("link", name="Exercise 1.7").tap()
    expect(drawer).to_be_hidden()
    for close in (
        drawer.get_by_role("button", name="Close").tap,
        partial(page.touchscreen.tap, 370, 400),
        partial(page.keyboard.press, "Escape"),
    ):
        page.get_by_role("button", name="Contents").tap()
        expect(drawer.locator("[aria-current=page]")).to_be_in_viewport()
        close()
        expect(drawer).to_be_hidden()
    assert_at_the_top(page, page.get_by_role("heading", name="Exercise 1.7"))

    book_pages.unfold(page)
    book_pages.settle(page)
    page.locator(".more-right:has(.katex-display)").first.evaluate("e => e.id = 'wide'")
    page.locator("#wide > div").evaluate("pane => pane.scrollLeft = pane.scrollWidth")
    expect(page.locator("#wide")).to_have_class("scroller more-left")
    roles = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    spoken = sum(each["role"]["value"] in ("math", "MathMLMath") for each in roles)
    assert spoken == page.locator(".katex").count() > 50


def search(page, words):
    """The results for these words."""
    page.get_by_role("searchbox").fill(words)
    return page.locator("#results li")


@in_browser
def test_what_the_search_finds(site, new_page):
    page = new_page(offline=True)
    page.goto((site / "search.html").as_uri())
    for words, first in {
        "Exercise 7.4": "exercises/07_r_through_time.html.*#exercise-7-4-",
        "Theorem 3.3": "notebooks/01_partial_observation.html.*#theorem-3-3$",
        "theorem 10.1": "#theorem-10-1$",  # and not 10.10
        "Toeplitz's lemma": "glossary.html.*#toeplitz",
        "lagged_mle": "#bplab.estimators.lagged_mle$",
        "R through time": "notebooks/07_r_through_time.html",
        "primer galton-watson": "notebooks/00_galton_watson.html",
        "kvitkovicova": "",
        "(martingales*": "",
    }.items():
        assert re.search(first, search(page, words).first.locator("a").get_attribute("href")), words
    assert page.locator("#results .katex").count() > 0
    for words in ("Toeplitz", "Exercise 7.4", "Theorem 3.3", "Summary", "step", "variance"):
        text = " ".join(search(page, words).all_text_contents())
        assert not re.search(r"\\[a-z(]|[⟦⟧$]|[_^]\{|Contents:|Show the|Show every|Binder", text)
    page.get_by_role("button", name="Show more").click()
    assert page.locator("#results li").count() == 40
    assert search(page, "frac").filter(has_not_text=re.compile("frac", re.I)).count() == 0
    for words in ("Theorem 99.1", "<img src=x onerror=zzz>", "?"):
        assert search(page, words).count() == 0
        expect(page.get_by_role("status")).to_contain_text(f"Nothing has “{words}”")
    search(page, "Exercise 7.4")
    assert book_pages.faults(page, audited=True) == []


@in_browser
@pytest.mark.parametrize(
    ("words", "from_a_file"), [("Theorem 3.3", True), ("Exercise 7.4", False), ("Toeplitz", False)]
)
def test_a_result_lands_on_its_match(site, served, new_page, words, from_a_file):
    page = new_page(**{"offline": True} if from_a_file else PHONE)
    page.goto(f"{site.as_uri() if from_a_file else served}/search.html")
    link = search(page, words).locator("a").first
    if words == "Toeplitz":  # which the first chapter uses in the steps of a proof
        link = search(page, words).filter(has_text=CHAPTERS[1].title).locator("a").first
    link.click()
    mark = page.locator("article mark").first
    expect(mark).to_have_text(words)
    book_pages.settle(page, frames=12)
    expect(mark).to_be_in_viewport(ratio=1)
    assert page.locator("details[open]:has(mark)").count() == (words == "Toeplitz")
    page.go_back()
    expect(page.get_by_role("status")).to_contain_text(words)


@in_browser
@pytest.mark.parametrize("arrives", [True, False])
def test_no_wrong_picture_is_shown_while_the_frames_are_awaited(served, new_page, arrives):
    page, held = new_page(), []
    page.route(f"**/{explorers.FOLDER}/{calls()[0].name}*", lambda route: held.append(route))
    page.goto(address(served), wait_until="domcontentloaded")
    root, live = page.locator(".explorer").first, calls()[0].run()
    still = page.locator(".cell_output:has(.explorer) img").first
    root.locator("button").first.click()
    assert painted(root).getbbox() is None
    expect(still).to_be_hidden()
    while not held:
        page.wait_for_timeout(50)
    if arrives:
        held[0].continue_()
        next(iter(live.buttons.values())).click()
        assert_shows(ready(page), live, picture=True)
    else:
        held[0].abort()
        expect(root).to_contain_text("did not load")
        expect(still).to_be_visible()
        assert root.locator("button, input, select").count() == 0


@in_browser
def test_without_javascript_the_contents_and_the_stored_pictures_stay(site, new_page):
    page = new_page(java_script_enabled=False, **PHONE)
    page.goto(address(site.as_uri()))
    expect(page.locator("#contents")).to_be_visible()
    outputs = page.locator(".cell_output:has(.explorer)").all()
    for output, call in zip(outputs, calls(), strict=True):
        output.evaluate("output => output.scrollIntoView()")
        expect(output.get_by_alt_text(call.run().caption)).to_be_visible()
        expect(output).to_contain_text("need JavaScript")


@in_browser
@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_every_slide_fits_and_its_explorer_uses_known_symbols(site, chromium, chapter):
    from tools.slides import browser, checks, deck
    from tools.slides.chapter import Chapter

    source = Chapter.read(ROOT, chapter.name)
    slides = deck.make(source, {})
    with chromium.new_page(offline=True) as page:
        browser.load(page, site / "slides" / f"{chapter.name}.html")
        assert browser.misfits(page) == []
        roots = page.locator(".explore .explorer[data-state=ready]")
        assert roots.count() == len(calls(chapter))
        # Each button gives another sentence, which may be longer.
        for button in range(max(root.locator("button").count() for root in roots.all())):
            roots.evaluate_all(
                "(all, k) => all.forEach(root => root.querySelectorAll('button')[k]?.click())",
                button,
            )
            assert browser.misfits(page) == []
            live = (slide for slide in slides if slide.kind == "explore")
            for slide, text in zip(live, roots.all_text_contents(), strict=True):
                slide.body += escape(text)
        # On a phone a slide is a page, so all can be laid out at once, one under another.
        page.locator(".slide").evaluate_all("all => all.forEach(e => e.classList.add('current'))")
        page.locator(".answer").evaluate_all("all => all.forEach(e => e.classList.add('told'))")
        assert book_pages.misfits(page, "phone") == []
        if chapter == AUDITED_CHAPTER:
            assert book_pages.barriers(page) == []
    assert list(checks.faults(source, slides)) == []
