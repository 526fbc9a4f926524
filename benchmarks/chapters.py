"""Each chapter in a kernel of its own: the memory that it keeps, its peak, and its running time.

As a script it lists the cells of one notebook, to show where the memory goes:

python benchmarks/chapters.py NOTEBOOK
"""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import psutil
from nbclient import NotebookClient
from timing import Result

_NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
_KEPT, _PEAK = 250, 400  # the goals, in MB
_IMPORTS = "import ipywidgets, matplotlib.figure, pandas, scipy.stats, sympy"


class Use(NamedTuple):
    """What a cell cost, in MB of 10⁶ bytes and in seconds."""

    own: float  # what the kernel holds afterwards, and shares with no other
    peak: float  # with the files that it has mapped, which all kernels share
    cpu: float
    wall: float


def measure(notebook: Any) -> Iterator[tuple[Any, Use]]:
    """Run the cells of code in a new kernel, and yield each with its cost. Needs Linux."""
    client = NotebookClient(
        notebook,
        timeout=1800,
        coalesce_streams=True,
        store_widget_state=False,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": str(_NOTEBOOKS)}},
    )
    with client.setup_kernel(env={**os.environ, "TQDM_DISABLE": "1", "BPLAB_STRICT": "1"}):
        kernel = psutil.Process(client.km.provisioner.pid)  # type: ignore[union-attr]
        proc = Path(f"/proc/{kernel.pid}")
        for index, cell in enumerate(notebook.cells):
            if cell.cell_type != "code":
                continue
            # Linux records the peak itself, so a brief one is not missed. This starts it afresh.
            (proc / "clear_refs").write_text("5")
            cpu, wall = sum(kernel.cpu_times()[:2]), time.perf_counter()
            client.execute_cell(cell, index)
            cpu, wall = sum(kernel.cpu_times()[:2]) - cpu, time.perf_counter() - wall
            status = dict(line.split(":", 1) for line in (proc / "status").read_text().splitlines())
            resident, files, peak = (
                int(status[key].split()[0]) * 1024 / 1e6 for key in ("VmRSS", "RssFile", "VmHWM")
            )
            yield cell, Use(resident - files, peak, cpu, wall)


def total(notebook: Any) -> Use:
    """The cost of Run All, with the explorers still alive."""
    own, peak, cpu, wall = zip(*(use for _, use in measure(notebook)), strict=True)
    return Use(own[-1], max(peak), sum(cpu), sum(wall))


def chapters() -> Iterator[Result]:
    """All of them, against a kernel that only imports the libraries that they stand on."""
    if sys.platform != "linux":
        print("The chapters are left out: only Linux gives a peak for each cell.", file=sys.stderr)
        return
    bare = total(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(_IMPORTS)]))
    for path in sorted(_NOTEBOOKS.glob("*.ipynb")):
        use = total(nbformat.read(path, as_version=4))
        chapter = f"Chapter {int(path.name[:2])}, in {use.wall:.0f} s ({use.cpu:.0f} s of CPU)"
        for work, ours, theirs, goal in (
            (f"{chapter}: its own memory", use.own, bare.own, _KEPT),
            ("at its peak", use.peak, bare.peak, _PEAK),
        ):
            figures = f"{ours:.0f} MB", f"{theirs:.0f} MB", f"{ours / theirs:.2f} × as much"
            yield Result(work, "the imports alone", *figures, f"≤ {goal} MB", ours <= goal)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(*(f"{name:>8}" for name in Use._fields), "cell")
    for cell, use in measure(nbformat.read(sys.argv[1], as_version=4)):
        print(*(f"{x:8.1f}" for x in use), cell.source.partition("\n")[0][:50], flush=True)
