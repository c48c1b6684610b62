"""Keeps Ctrl-C from getting lost, or from ending a command with a traceback.

Python ignores an exception in a finalizer, and an extension that is interrupted while it loads may
swallow the exception or report it as another.
"""

import _thread
import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType

INTERRUPTED = 130
MESSAGE = "sinterkit: interrupted."
_RETRY_SECONDS = 0.02
_MOST_RETRIES = 100


def guard_the_commands_start() -> None:
    """The package's first act, since Python imports all of it before the command can do anything.

    Another program that imports the package keeps its own handling of Ctrl-C.
    """
    arguments = getattr(sys, "argv", None) or [""]
    program = os.path.basename(arguments[0])
    if program == "-m" and len(sys.orig_argv) > len(arguments):
        program = sys.orig_argv[-len(arguments)].removeprefix("-m")
    if program.removesuffix(".exe") == "sinterkit" and _can_handle():
        signal.signal(signal.SIGINT, _exit_at_once)


@contextlib.contextmanager
def reliable_interrupts() -> Iterator[None]:
    """Ctrl-C is raised after any import under way, and again if a finalizer drops it."""
    if not _can_handle():
        yield
        return
    usual_hook = sys.unraisablehook

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            _interrupt_soon()
        else:
            usual_hook(dropped)

    sys.unraisablehook = hook
    signal.signal(signal.SIGINT, _Patient())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = usual_hook


@contextlib.contextmanager
def deferred_interrupts() -> Iterator[threading.Event]:
    """Ctrl-C sets the event, and is raised on leaving. Each of Dask's futures has a finalizer."""
    pressed = threading.Event()
    if not _can_handle():
        yield pressed
        return
    before = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed.is_set():  # even over an error: the same Ctrl-C may have ended the cluster
            raise KeyboardInterrupt


def _can_handle() -> bool:
    """Only the main thread may change the handler, and another program's own must stay."""
    handler = signal.getsignal(signal.SIGINT)
    is_ours = handler is _exit_at_once or isinstance(handler, _Patient)
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and (is_ours or handler is signal.default_int_handler)


def _exit_at_once(number: int, frame: FrameType | None) -> None:
    with contextlib.suppress(OSError):
        os.write(2, f"{MESSAGE}\n".encode())
    os._exit(INTERRUPTED)


class _Patient:
    """A handler that waits for an import to end, unless that hangs."""

    def __init__(self) -> None:
        self._retries = 0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        while frame is not None and self._retries < _MOST_RETRIES:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                self._retries += 1
                return _interrupt_soon()
            frame = frame.f_back
        raise KeyboardInterrupt


def _interrupt_soon() -> None:
    threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
