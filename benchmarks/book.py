"""How long a reader of the site waits, in Chromium: for a deep link, a search and an explorer.

It builds the site first, and needs npm and the `chromium` on PATH.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from timing import Result

from bplab.course import CHAPTERS

ROOT = Path(__file__).resolve().parent.parent
_ROUNDS = 3
_SCREENS: dict[str, dict[str, Any]] = {
    "laptop": {"viewport": {"width": 1366, "height": 768}},
    "phone": {"viewport": {"width": 375, "height": 740}, "is_mobile": True},
}
_QUERIES = ("Exercise 7.4", "Theorem 3.3", "Toeplitz", "the variance of the estimator")
# A task that is posted from an animation frame runs once that frame is drawn.
_DRAWN = "const drawn = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));"
# From the request for the page until its heading is drawn at the top, with the formulas' fonts.
_LANDED = f"""async () => {{
    {_DRAWN}
    const top = () => document.querySelector(":target").getBoundingClientRect().top;
    do {{
        await document.fonts.ready;
        await drawn();
        if (performance.now() > 60_000) throw new Error(`${{location}} did not land`);
    }} while (document.fonts.status != "loaded" || top() < 0 || top() > 150);
    return performance.now() / 1000;
}}"""
_FOUND = f"""async () => {{
    {_DRAWN}
    if (!document.querySelector("#results a")) throw new Error(`${{location}} found nothing`);
    await drawn();
    return performance.now() / 1000;
}}"""
# Take each control of an explorer through its stops.
_MOVES = f"""async root => {{
    {_DRAWN}
    root.scrollIntoView();
    while (root.dataset.state != "ready") {{
        if (root.dataset.state == "failed") throw new Error("An explorer did not load");
        await drawn();
    }}
    const times = [];
    for (const control of root.querySelectorAll("input, select")) {{
        for (let place = 0; place < (control.list ?? control).options.length; place++) {{
            await drawn();
            const start = performance.now();
            control.value = place;
            control.dispatchEvent(new Event("input"));
            root.querySelector("canvas").getContext("2d").getImageData(0, 0, 1, 1);  // flush
            await drawn();
            times.push((performance.now() - start) / 1000);
        }}
    }}
    return times;
}}"""


def _row(work: str, time: float, limit: float) -> Result:
    """A wait has no baseline: it is short enough, or it is not."""
    shown, goal = (f"{t:.1f} s" if t >= 1 else f"{1000 * t:.0f} ms" for t in (time, limit))
    return Result(work, "", shown, "", "", f"under {goal}", time < limit)


def _wait(chromium: Any, screen: str, address: str, until: str) -> float:
    """The median of a few first visits, each with nothing cached."""
    times = []
    for _ in range(_ROUNDS):
        with chromium.new_page(**_SCREENS[screen]) as page:
            page.goto(address)
            times.append(page.evaluate(until))
    return median(times)


def _deep_link(path: Path) -> str:
    """To a heading near the end of a page, with enough under it to come to the top."""
    sections = re.findall(r'<section[^>]* id="([^"]+)"', path.read_text(encoding="utf-8"))
    return f"{path.as_uri()}#{sections[-5]}"


def waits(site: Path) -> Iterator[Result]:
    """The rows, for a site that is built."""
    sys.path.append(str(ROOT / "tests"))
    chapters = [site / "notebooks" / f"{chapter.name}.html" for chapter in CHAPTERS]
    with import_module("lab").browser() as chromium:
        for screen in _SCREENS:
            slowest = max(_wait(chromium, screen, _deep_link(path), _LANDED) for path in chapters)
            yield _row(
                f"A deep link lands, in the slowest chapter, at a {screen}'s size", slowest, 2
            )
        searches = (f"{(site / 'search.html').as_uri()}?q={words}" for words in _QUERIES)
        slowest = max(_wait(chromium, "laptop", address, _FOUND) for address in searches)
        yield _row("The search page opens with its results", slowest, 2)
        page, moves = chromium.new_page(**_SCREENS["laptop"]), []
        for path in chapters:
            page.goto(path.as_uri())
            moves += [median(root.evaluate(_MOVES)) for root in page.locator(".explorer").all()]
        work = f"A control of the site redraws, in the slowest of {len(moves)} explorers"
        yield _row(work, max(moves), 0.05)


def book() -> Iterator[Result]:
    """The least grid of frames serves, since a move costs the same however many there are."""
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tools.build_book", folder, "--frames", "1"]
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        yield from waits(Path(folder))
