"""Make the chapters' explorers work without a kernel.

Each gets a script that holds its frames, since a page opened from a file may load scripts but not
fetch data. docs/book/_static/explorer.js builds the controls, and loads that script when needed.
"""

import json
import os
import re
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from hashlib import sha256
from html import escape
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from bplab import widgets
from tools.book.frames import record
from tools.lesson import EXPLORER

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / "build/frames"
FOLDER = "_static/frames"
_LIBRARIES = ("matplotlib", "numpy", "pandas", "pillow", "scipy")
WORKBENCH = f"{EXPLORER}workbench("
_NO_WORKBENCH = (
    "<p><b>The workbench does not work in this book, and this is only a picture of it.</b> "
    "It needs Python to read and fit your file, so open this chapter in JupyterLab.</p>"
)
_STILL = "<p>This is a still picture. Its controls are in the chapter's notebook.</p>"


class Call(NamedTuple):
    """The code of an explorer's cell, and its chapter's SEED."""

    code: str
    seed: int

    @property
    def name(self) -> str:
        """The same from build to build, and different for each call."""
        function = self.code.removeprefix(EXPLORER).partition("(")[0]
        return f"{function}-{sha256(repr(self).encode()).hexdigest()[:6]}"

    def run(self) -> widgets.Explorer:
        """The explorer that the cell shows."""
        return eval(self.code, {"widgets": widgets, "SEED": self.seed})


def calls(notebook: Any) -> list[tuple[Any, Call]]:
    """The cells that show an explorer or the workbench, each with its call."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    seed = re.search(r"(?m)^SEED = (\d+)", "\n".join(cell.source for cell in code))
    return [
        (cell, Call(cell.source, int(seed[1]) if seed else 0))
        for cell in code
        if cell.source.startswith(EXPLORER)
    ]


@cache
def digest(root: Path = ROOT) -> str:
    """Of all that a frame depends on: the library with its data, the camera, and the versions."""
    total = sha256(repr([version(name) for name in _LIBRARIES]).encode())
    camera = (root / "tools/book" / name for name in ("frames.py", "grid.py"))
    for path in sorted([*root.glob("bplab/**/*"), *camera]):
        if path.is_file() and "__pycache__" not in path.parts:
            total.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return total.hexdigest()[:12]


def recorded(call: Call, most: int, code: str, folder: Path = CACHE) -> dict[str, Any]:
    """What `record` makes of a call, drawn only if `folder` lacks it for the digest `code`."""
    path = folder / f"{call.name}-{most}-{code}.json"
    if path.exists():
        return json.loads(path.read_bytes())
    try:
        with threadpool_limits(1):
            text = json.dumps(record(call.run(), most))
    except Exception as error:
        error.add_note(f"While drawing the frames of {call.code}")
        raise
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob(f"{call.name}-{most}-*.json"):
        stale.unlink(missing_ok=True)
    # An interrupted build must leave no half of a file under the real name.
    (draft := path.with_suffix(f".{os.getpid()}")).write_text(text, encoding="ascii")
    draft.replace(path)
    return json.loads(text)


def publish(call: Call, recording: dict[str, Any], site: Path) -> str:
    """Write an explorer's frames under `site`. Returns its HTML."""
    script = f"bplabFrames({json.dumps(recording['frames'], separators=(',', ':'))});\n".encode()
    (site / FOLDER).mkdir(parents=True, exist_ok=True)
    (site / FOLDER / f"{call.name}.js").write_bytes(script)
    address = f"frames/{call.name}.js?v={sha256(script).hexdigest()[:8]}"  # from explorer.js
    return (
        f'<div class="explorer" data-frames="{address}" '
        f'data-panel="{escape(json.dumps(recording["panel"]))}">'
        "<p>This is a still picture. Its controls need JavaScript.</p></div>"
    )


def _annotate(cell: Any, html: str) -> None:
    """Put `html` before the caption."""
    data = next(o.data for o in cell.outputs if "text/html" in o.get("data", {}))
    data["text/html"] = html + data["text/html"]


def controls(found: list[Call], most: int, site: Path) -> dict[Call, str]:
    """The HTML of each explorer, with about `most` frames written under `site`; with 0, none."""
    wanted = list({call for call in found if most and not call.code.startswith(WORKBENCH)})
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn")) as pool:
        recordings = pool.map(partial(recorded, most=most, code=digest()), wanted)
        html = {c: publish(c, each, site) for c, each in zip(wanted, recordings, strict=True)}
    return {c: _NO_WORKBENCH if c.code.startswith(WORKBENCH) else _STILL for c in found} | html


def animate(notebooks: Iterable[Any], most: int, site: Path) -> dict[Call, str]:
    """Put `controls` on the explorers of these notebooks, and return them."""
    found = [each for notebook in notebooks for each in calls(notebook)]
    html = controls([call for _, call in found], most, site)
    for cell, call in found:
        _annotate(cell, html[call])
    return html
