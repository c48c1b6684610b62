"""Starts a runner's process, and talks to it.

`multiprocessing` would run the user's script again in each, and cannot serve a notebook.
"""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import weakref

_GRACE_SECONDS = 1

# Signals to a whole SLURM job or terminal are for the parent, which then ends this process.
# What a decoder prints goes to standard error, apart from the replies.
_START = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
from {__package__}.serving import serve
serve(sys.stdin.buffer, replies, scratch=sys.argv[1], has_log=sys.argv[2] == "True")
"""


class RunnerProcess:
    """It ends with this object, or with this process. Its scratch folder goes with it."""

    def __init__(self, *, folder: str | None = None, has_log: bool = False) -> None:
        """With `has_log`, standard error is a worker's log, where tracebacks belong."""
        scratch = tempfile.mkdtemp(dir=folder)
        # The process inherits this, so that Ctrl-C during its start prints no traceback.
        if sys.platform != "win32":
            held = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, scratch, str(has_log)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
        finally:
            if sys.platform != "win32":
                signal.pthread_sigmask(signal.SIG_SETMASK, held)
        self.end = weakref.finalize(self, _end, self._process, scratch)

    def exchange(self, request: object) -> bytes | int:
        """The reply, or the exit code after a crash."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            reply: bytes = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            # If the whole job is being killed, we die too before we can report a crash.
            time.sleep(_GRACE_SECONDS)
            process.kill()
            return process.wait()
        return reply

    def kill(self) -> None:
        self._process.kill()


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exit code {code}"
    return f"signal {-code}" + (", often a sign of too little memory" if code == -9 else "")


def _end(process: subprocess.Popen[bytes], scratch: str) -> None:
    with contextlib.suppress(OSError), process:
        process.kill()
    shutil.rmtree(scratch, ignore_errors=True)
