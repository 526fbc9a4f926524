"""A deck as a lecturer gets it: opened from a disk with no network, shown, and printed.

test_book.py measures every deck, since the book has the frames of all the explorers.
"""

import shutil
import sys
from subprocess import run

import book_pages
import lab
import pytest
from playwright.sync_api import expect
from support import ROOT

from tools.slides import browser

pytestmark = [
    pytest.mark.slow,
    pytest.mark.browser,
    pytest.mark.skipif(lab.CHROMIUM is None, reason="there is no chromium on PATH"),
]


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    """Built in one folder, and then carried to another."""
    built, carried = (tmp_path_factory.mktemp("lectures") / "week" for _ in range(2))
    options = ["7", "--frames", "1", "--pdf", "--to", built]
    run([sys.executable, "-m", "tools.build_slides", *options], cwd=ROOT, check=True)
    shutil.move(built, carried)
    return carried / "slides/07_r_through_time.html"


@pytest.fixture(scope="module")
def opened(deck):
    with lab.browser() as chromium:
        page, asked = chromium.new_page(offline=True), []
        page.on("request", lambda request: asked.append(request.url))
        browser.load(page, deck)
        yield page, asked


@pytest.fixture
def page(opened):
    opened[0].keyboard.press("Escape")
    opened[0].keyboard.press("Home")
    return opened[0]


def press(page, *keys):
    """The number of the one slide that is shown afterwards."""
    for key in keys:
        page.keyboard.press(key)
    return int(page.locator(".slide:visible").get_attribute("id"))


def test_it_asks_for_nothing_outside_its_folder(deck, opened):
    assert any("frames" in url for url in opened[1])
    assert all(url.startswith((deck.parents[1].as_uri(), "data:")) for url in opened[1])
    assert opened[0].locator(".statement .katex math").count() > 20


def test_the_keys_move_through_it(page):
    last = page.locator(".slide").count()
    assert press(page, "ArrowLeft") == 1
    assert press(page, "Space", "ArrowRight", "PageDown") == 4
    assert page.url.endswith("#4")
    assert press(page, "Shift+Space", "PageUp") == 2
    assert press(page, "End", "Space") == last
    press(page, "s", "ArrowLeft")
    expect(page.get_by_role("dialog")).to_contain_text("the infectivity")
    assert press(page, "Escape") == last
    press(page, "c", "Tab", "Enter")
    expect(page.locator('[id="2"]')).to_be_visible()


def test_an_explorer_and_the_dialogs_are_accessible(page):
    """test_book.py has axe-core look at every slide of a deck, as a phone shows them."""
    press(page, *["Space"] * int(page.locator(".explore").first.get_attribute("id")))
    assert book_pages.barriers(page) == []
    for key in "cs?":
        press(page, "Escape", key)
        assert book_pages.barriers(page, ["dark"]) == []
    press(page, "Escape", "ArrowLeft")  # covers the answer again


def test_a_vote_keeps_its_answer_until_it_is_asked_for(page):
    slide = page.locator(".explore").first
    number, answer = int(slide.get_attribute("id")), slide.locator(".answer")
    assert press(page, *["Space"] * (number - 1)) == number
    expect(answer).to_be_hidden()
    sentence = slide.get_by_role("status")
    assert "R = 2.10" in sentence.text_content()
    press(page, "1")  # "Like influenza"
    assert "R = 1.2" in (tried := sentence.text_content())
    assert press(page, *["Tab"] * (slide.locator("button").count() + 1), "ArrowLeft") == number
    assert sentence.text_content() != tried
    assert press(page, "PageDown") == number
    expect(answer).to_be_visible()
    assert press(page, "Escape", "ArrowRight") == number + 1


@pytest.mark.parametrize(
    ("kind", "html", "fault"),
    [
        ("plain", "<p>A line too many.</p>" * 9, "overflows by"),
        ("plain", f"<table><td>{'wide' * 40}</table>", "overflows by"),
        ("explore", "<p>It squeezes the picture.</p>" * 6, "overflows by"),
        ("plain", "<i>$m</i>", "not typeset"),
    ],
)
def test_a_misfit_is_noticed(page, kind, html, fault):
    assert browser.misfits(page) == []
    body = page.locator(f".{kind} .body").first
    plant = "(body, html) => body.insertAdjacentHTML('afterbegin', `<div id=planted>${html}</div>`)"
    body.evaluate(plant, html)
    found = browser.misfits(page)
    page.locator("#planted").evaluate("planted => planted.remove()")
    assert len(found) == 1
    assert fault in found[0]


def test_the_handout(deck, page, tmp_path):
    pypdf = pytest.importorskip("pypdf")

    def texts(file):
        return [" ".join(sheet.extract_text().split()) for sheet in pypdf.PdfReader(file).pages]

    *sheets, symbols = texts(deck.with_suffix(".pdf"))
    count = page.locator(".slide").count()
    assert len(sheets) == -(-count // 3)
    for number in range(1, count + 1):
        assert f"{number} / {count}" in sheets[(number - 1) // 3]
    assert symbols.startswith("Symbols")
    assert "C. It goes down." in "".join(sheets)
    press(page, "?")
    page.get_by_label("Print the answers").uncheck()
    press(page, "Escape")
    browser.print_handout(page, tmp_path / "students.pdf")
    assert "C. It goes down." not in "".join(texts(tmp_path / "students.pdf"))
