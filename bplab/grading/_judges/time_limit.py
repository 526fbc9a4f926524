"""A time limit on code that may never end, which needs no signals and so works on Windows too.

The code runs on a thread of its own, so the caller can give up on it whatever it is waiting for.
The exception is one operation that never lets go of the interpreter, such as `10**10**10`. Only
another process can end that, as the marker does.
"""

import contextvars
import ctypes
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

_GRACE = 0.5  # the seconds that a thread has to heed each request to stop


class OutOfTime(Exception):
    """The time is up. The arguments are any notes that were added to `Stop` on its way out."""


class Stop(BaseException):
    """Raised inside the code that is to stop. `except Exception` lets it through."""


class _Insist(Stop):
    """For a loop with a bare `except`: once caught, it is raised again in the handler."""

    def __init__(self) -> None:
        def again(frame: FrameType, event: str, _: Any) -> Any:
            if event == "line":
                raise Stop
            return again

        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_globals is not globals():
            frame.f_trace, frame = again, frame.f_back
        sys.settrace(lambda *_: None)


def within(seconds: float, work: Callable[[], T]) -> T:
    """Return what `work` returns, or raise what it raises, or raise `OutOfTime`."""
    results: list[T] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        done.set()

    thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    deadline = time.monotonic() + seconds
    try:
        thread.start()
        while not done.wait(0.05) and time.monotonic() < deadline:
            pass  # short waits, since Windows cannot interrupt a long one
    finally:
        if late := not done.is_set():
            _stop(thread, done)
    if results:
        return results[0]
    if late:
        raise OutOfTime(*(note for error in errors for note in getattr(error, "__notes__", ())))
    raise errors[0]


def _stop(thread: threading.Thread, done: threading.Event) -> None:
    """A thread that is asleep, or in compiled code, stops when it next runs a line of Python."""
    for request in (Stop, _Insist, _Insist):
        if thread.ident is None or done.is_set():
            return
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread.ident), ctypes.py_object(request)
        )
        done.wait(_GRACE)
