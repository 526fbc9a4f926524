"""Run cells that may hang, print without end or stop their kernel."""

import os
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from nbformat.v4 import output_from_msg

_GRACE = 5  # the seconds that a cell has to heed an interrupt
_MOST_TEXT, _MOST_OUTPUTS = 10_000, 50  # what is kept of one stream's message, and of one cell
_OUTPUTS = ("stream", "display_data", "execute_result", "error")


@dataclass
class Run:
    """What became of the cells, which are numbered from 1."""

    outputs: dict[int, list[Any]] = field(default_factory=dict)
    failed: set[int] = field(default_factory=set)
    interrupted: set[int] = field(default_factory=set)
    ending: str = ""  # what stopped the cells before the last, if anything did


def run(
    cells: Sequence[str], folder: Path, env: Mapping[str, str], timeout: float, cell_timeout: float
) -> Run:
    """Run the cells in order, going on after each that fails or is too slow.

    A cell that does not heed an interrupt costs the kernel. The others then run again in a new one.
    """
    result, deadline = Run(), None
    while True:
        with _kernel(folder, env) as (manager, client):
            deadline = deadline or time.monotonic() + timeout
            for number, cell in enumerate(cells, 1):
                if number in result.interrupted:
                    continue
                outputs = result.outputs[number] = []
                request = client.execute(cell, allow_stdin=False, stop_on_error=False)
                limit = time.monotonic() + cell_timeout
                done = _wait(manager, client, request, outputs, min(limit, deadline))
                if not done and manager.is_alive() and limit < deadline:
                    result.interrupted.add(number)
                    manager.interrupt_kernel()
                    if not _wait(manager, client, request, outputs, time.monotonic() + _GRACE):
                        break
                elif not done:
                    result.ending = (
                        f"was still in code cell {number} after {timeout:g} s"
                        if manager.is_alive()
                        else f"stopped its kernel in code cell {number}"
                    )
                    return result
                elif _raised(client, request):
                    result.failed.add(number)
            else:
                return result


@contextmanager
def _kernel(folder: Path, env: Mapping[str, str]) -> Iterator[tuple[KernelManager, Any]]:
    # With no kernel folders to search, "python3" is this environment's own Python.
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    # Other kernels start at the same time, and could take the ports that were chosen for this one.
    if os.name == "posix" and len(bytes(folder)) < 90:  # a socket's path must be short
        manager.transport, manager.ip = "ipc", str(folder.parent / "kernel")
    manager.start_kernel(
        cwd=str(folder),
        env=dict(env),
        extra_arguments=["--HistoryManager.enabled=False"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    client = manager.blocking_client()
    try:
        client.start_channels(hb=False)
        client.wait_for_ready(timeout=120)
        yield manager, client
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def _wait(
    manager: KernelManager, client: Any, request: str, outputs: list[Any], until: float
) -> bool:
    """Gather a cell's outputs, and say whether it ended in time."""
    while time.monotonic() < until:
        try:
            message = client.get_iopub_msg(timeout=0.2)
        except Empty:
            if not manager.is_alive():
                return False
            continue
        if message["parent_header"].get("msg_id") != request:
            continue
        if message["content"].get("execution_state") == "idle":
            return True
        if message["msg_type"] in _OUTPUTS and len(outputs) < _MOST_OUTPUTS:
            if message["msg_type"] == "stream":
                message["content"]["text"] = message["content"]["text"][:_MOST_TEXT]
            with suppress(Exception):  # a cell can display what no notebook may hold
                outputs.append(output_from_msg(message))
    return False


def _raised(client: Any, request: str) -> bool:
    with suppress(Empty):
        while True:
            reply = client.get_shell_msg(timeout=_GRACE)
            if reply["parent_header"].get("msg_id") == request:
                return bool(reply["content"]["status"] != "ok")
    return True
