"""Open a deck in Chromium, to find what does not fit or to print the handout."""

from pathlib import Path

from playwright.sync_api import Page

SCREEN = 1280, 720
_PATIENCE = 120_000  # milliseconds
_LOADED = """() => [...document.querySelectorAll(".explorer[data-panel]")]
  .every(root => ["ready", "failed"].includes(root.dataset.state))"""
# A slide that is not shown is still laid out, and so is an answer that is still covered.
_MISFITS = """() => [...document.querySelectorAll(".slide")].flatMap(slide => {
  const body = slide.querySelector(".body"), room = body.getBoundingClientRect();
  const parts = [...body.querySelectorAll(":not(svg *, .katex *), .katex-base")];
  const boxes = parts.map(part => part.getBoundingClientRect()).filter(box => box.width);
  const excess = Math.max(
    slide.scrollWidth - slide.clientWidth,
    ...boxes.map(box => Math.max(box.bottom - room.bottom, box.right - room.right)),
    ...[...body.querySelectorAll("figure, .explorer")].map(e => e.scrollHeight - e.clientHeight),
  );
  const words = slide.cloneNode(true);
  words.querySelectorAll(".katex, pre, code").forEach(each => each.remove());
  const faults = [
    excess > 2 && `overflows by ${Math.round(excess)} pixels`,
    words.textContent.includes("$") && "has a formula that was not typeset",
    slide.querySelector("[data-state=failed]") && "has an explorer that did not load",
  ];
  const title = slide.firstElementChild.textContent;
  return faults.filter(Boolean).map(fault => `slide ${slide.id}, '${title}', ${fault}.`);
})"""


def load(page: Page, deck: Path) -> None:
    """Open a deck at its full size, and wait for its fonts and frames."""
    page.set_viewport_size({"width": SCREEN[0], "height": SCREEN[1]})
    page.goto(deck.resolve().as_uri(), timeout=_PATIENCE)
    page.evaluate("document.fonts.ready.then(() => {})")
    page.wait_for_function(_LOADED, timeout=_PATIENCE)


def misfits(page: Page) -> list[str]:
    """The slides of the open deck that overflow, or whose formulas or explorers have failed."""
    return page.evaluate(_MISFITS)


def print_handout(page: Page, file: Path) -> None:
    """Print the open deck, on A4."""
    page.pdf(path=file, format="A4", print_background=True)
