"""Run a student's sheet in a kernel of its own, and collect what its checks found."""

import json
import os
import re
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from bplab import _inputs
from bplab.grading._checks import RESULTS_FILE, exercise_ids
from bplab.grading._feedback import Status


@dataclass(frozen=True)
class Mark:
    """The marks of one sheet.

    Attributes
    ----------
    path : Path
        The notebook.
    results : dict of str to Status
        For each checked exercise of the sheet, the last result. A check that never ran counts as
        not attempted.
    problem : str
        Why the sheet could not be read, or run to its end; "" if it could.
    errors : int
        How many cells raised an error. The cells after them were still run.
    """

    path: Path
    results: dict[str, Status] = field(default_factory=dict)
    problem: str = ""
    errors: int = 0

    @property
    def score(self) -> int:
        """The number of exercises passed."""
        return sum(status is Status.PASSED for status in self.results.values())


def mark(path: str | os.PathLike[str], *, timeout: float = 300) -> Mark:
    """Run a sheet from top to bottom and score it. The file is only read.

    **This runs the sheet's code with your rights.** Stored outputs are ignored. The working folder
    is a temporary one, which keeps accidents away from your files but is no defence against intent.

    Parameters
    ----------
    path : path
        The notebook.
    timeout : float
        The seconds allowed for the whole sheet. What had passed by then still counts.
    """
    path, timeout = Path(path), _inputs.real(timeout, "timeout", above=True)
    try:
        cells, ids = _read(path)
    except OSError as error:
        return Mark(path, problem=f"cannot be read: {error.strerror}")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return Mark(path, problem="is not a notebook, or is corrupt")
    if not ids:
        return Mark(path, problem="is not one of the exercise sheets")
    results = dict.fromkeys(ids, Status.NOT_ATTEMPTED)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "results.jsonl")
        problem, errors = _run(cells, log, timeout)
        for line in log.read_bytes().splitlines() if log.is_file() else []:
            with suppress(ValueError, TypeError):  # the last line may have been cut off
                name, status = json.loads(line)
                if name in results:
                    results[name] = Status(status)
    return Mark(path, results, problem, errors)


def _read(path: Path) -> tuple[list[str], list[str]]:
    """The code cells, and the ids of the sheet that the notebook is a copy of."""
    notebook = json.loads(path.read_bytes())
    cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    # Some editors drop a notebook's metadata. Its checks then tell which sheet it is.
    stated = notebook.get("metadata", {}).get("bplab", {}).get("sheet")
    named = re.findall(r"""check\(\s*["'](\d+)\.\d+["']""", "\n".join(cells))
    chapters = sorted(set(map(int, named))) if stated is None else [stated]
    return cells, [name for chapter in chapters for name in exercise_ids(chapter)]


def _run(cells: list[str], log: Path, timeout: float) -> tuple[str, int]:
    """Run the cells. Returns what stopped them, if anything did, and how many raised."""
    # With no kernel folders to search, "python3" is this environment's own Python.
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    (work := log.parent / "work").mkdir()
    manager.start_kernel(
        cwd=str(work),
        env={**os.environ, RESULTS_FILE: str(log), "MPLBACKEND": "agg"},
        extra_arguments=["--HistoryManager.enabled=False"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    client, errors = manager.blocking_client(), 0
    try:
        client.start_channels(hb=False)
        client.wait_for_ready(timeout=120)
        client.iopub_channel.close()  # outputs are not needed, and there may be no end to them
        deadline = time.monotonic() + timeout
        for number, cell in enumerate(cells, 1):
            request = client.execute(cell, allow_stdin=False, stop_on_error=False)
            while True:
                with suppress(Empty):
                    reply = client.get_shell_msg(timeout=0.2)
                    if reply["parent_header"].get("msg_id") == request:
                        errors += reply["content"]["status"] != "ok"
                        break
                if not manager.is_alive():
                    return f"stopped its kernel in code cell {number}", errors
                if time.monotonic() > deadline:
                    return f"was still in code cell {number} after {timeout:g} s", errors
        return "", errors
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
