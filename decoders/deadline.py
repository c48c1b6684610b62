"""Ends the work at a set time, even within one slow shot."""

import _thread
import contextlib
import signal
import threading
import time
from collections.abc import Iterator


class OutOfTime(BaseException):
    """Like Ctrl-C, it passes through the handlers that a decoder has for its own errors."""


@contextlib.contextmanager
def interrupted_at(deadline: float) -> Iterator[None]:
    """Raises `OutOfTime` wherever Ctrl-C could act. The deadline is of `time.monotonic`.

    Python allows that only in the main thread, and Windows has no signal to spare. So the stages
    also read the clock between batches.
    """
    seconds, number = deadline - time.monotonic(), getattr(signal, "SIGURG", None)
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and number and signal.getsignal(number) is signal.SIG_DFL and seconds < 1e6):
        yield
        return
    timer = threading.Timer(seconds, _thread.interrupt_main, [number])

    def interrupt(*_: object) -> None:
        if is_armed:
            raise OutOfTime

    is_armed = False
    signal.signal(number, interrupt)
    timer.start()
    try:
        is_armed = True
        yield
    finally:
        is_armed = False
        timer.cancel()
        timer.join()
        signal.signal(number, signal.SIG_DFL)
