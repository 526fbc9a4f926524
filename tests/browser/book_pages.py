"""What must hold on any page of the built site, at a laptop's size and at a phone's."""

import lab

from tools.book import node

SIZES = {"laptop": lab.LAPTOP, "phone": {"width": 375, "height": 740}}
LEAST_LABEL = 9  # pixels
# A figure's smallest type has 9 points. A stored picture is 100 pixels an inch, and a frame 120.
_FAULTS = """([phone, least]) => {
  const all = selector => [...document.querySelectorAll(selector)].filter(e => e.checkVisibility());
  const scrolls = e => e.scrollWidth > e.clientWidth + 1;
  const label = e => e.clientWidth * 9 / 72
    * (e.matches("canvas") ? 120 / e.width : 100 / (e.getAttribute("width") ?? 900));
  const panes = all(".scroller > div");
  const arrow = pane => getComputedStyle(pane.parentElement, "::after").content != "none";
  const found = {
    "scrolls sideways": [document.documentElement].filter(scrolls),
    "scrolls on a laptop": phone ? [] : panes.filter(e => scrolls(e) && !e.querySelector("table")),
    "is an output that scrolls": phone ? [] : all(".cell_output .scroller > div").filter(scrolls),
    "has the wrong sign of scrolling": panes.filter(e => scrolls(e) != arrow(e)),
    "is a needless tab stop": all("main [tabindex='0']").filter(e => !scrolls(e)),
    "has small labels": all("main :is(img, canvas)").filter(e => label(e) < least),
    "is not typeset": all(".math"),
    "has no MathML": all(".katex").filter(e => !e.querySelector(":not([aria-hidden]) > math")),
  };
  return Object.entries(found).flatMap(([fault, elements]) =>
    elements.map(e => `${fault}: ${e.localName} ${(e.alt ?? e.textContent).trim().slice(0, 60)}`));
}"""
# KaTeX's drawing of a formula takes its colour from the text, and would take most of the time.
_AXE = """async only => {
  const runOnly = only ?? undefined;
  const rules = { "target-size": { enabled: !runOnly } };
  const options = { rules, runOnly, resultTypes: ["violations"], elementRef: true, preload: false };
  const { violations } = await axe.run({ exclude: [".katex-html"] }, options);
  // axe-core does not read MathML, and so takes a heading that is only a formula for an empty one.
  const isReal = (id, e) => id != "empty-table-header" || !e.querySelector("math");
  return violations.flatMap(({ id, nodes }) =>
    nodes.filter(e => isReal(id, e.element)).map(e => `${id}: ${e.html.slice(0, 150)}`));
}"""
_RULES_OF_COLOUR = ["color-contrast", "link-in-text-block"]


def settle(page, frames=2):
    """Wait for the fonts, and for what observers do after a layout."""
    page.evaluate(
        """async frames => {
          const frame = () => new Promise(requestAnimationFrame);
          await frame();
          await document.fonts.ready;
          while (frames--) await frame();
        }""",
        frames,
    )


def unfold(page):
    """Lay out all of a page: its folds, and the sections that are far from the screen."""
    page.evaluate(
        """() => {
          document.querySelectorAll("section").forEach(e => e.style.contentVisibility = "visible");
          document.querySelectorAll("details").forEach(e => e.open = true);
        }"""
    )


def misfits(page, size):
    """What a reader could not read or reach at this size."""
    page.set_viewport_size(SIZES[size])
    settle(page)
    return page.evaluate(_FAULTS, [size == "phone", LEAST_LABEL])


def barriers(page, themes=("light", "dark")):
    """What axe-core finds: its rules for WCAG 2.2 at level AA, and its best practices."""
    if not page.evaluate("'axe' in window"):
        page.add_script_tag(path=node.package("axe-core") / "axe.min.js")
    found = []
    for theme in themes:
        page.emulate_media(color_scheme=theme)
        rules = None if theme == themes[0] else _RULES_OF_COLOUR  # a theme changes nothing else
        found += [f"{theme}: {violation}" for violation in page.evaluate(_AXE, rules)]
    return found


def faults(page, audited):
    """Those of the open page at both sizes, with axe-core's if it is `audited`."""
    unfold(page)
    found = []
    for size in SIZES:
        here = misfits(page, size) + (barriers(page) if audited else [])
        found += [f"{'/'.join(page.url.split('/')[-2:])}, {size}, {fault}" for fault in here]
    return found
