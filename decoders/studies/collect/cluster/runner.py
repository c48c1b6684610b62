"""The part of a runner that lives in a Dask worker, and passes requests to the runner's process.

Decoding in the worker itself would let a decoder that holds the GIL stall the worker's network and
its other threads, and would take the worker down with any crash.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from distributed import Worker, get_worker

from ..pool.process import RunnerProcess

_POLL_SECONDS = 0.2


class Runner:
    """Dask holds this as a task's result, so the process ends with the client's need for it."""

    def __init__(self) -> None:
        self._process: RunnerProcess | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts its own process, as when Dask moves results off a retiring worker."""
        return Runner, ()

    def __call__(self, *request: object) -> bytes | int | None:
        """The reply; or the exit code after a crash; or `None` if the task was called off."""
        worker = get_worker()
        self._process = self._process or RunnerProcess(folder=worker.local_directory, has_log=True)
        with ThreadPoolExecutor(1) as helper:
            exchange = helper.submit(self._process.exchange, request)
            while not wait([exchange], _POLL_SECONDS).done:
                if _is_called_off(worker):
                    self._process.kill()
                    return None
        return exchange.result()


def _is_called_off(worker: Worker) -> bool:
    task = worker.state.tasks.get(worker.get_current_task())
    is_closing = worker.status.name in ("closing", "closed")
    return is_closing or task is None or task.state == "cancelled"
