"""Runners on this machine. Each starts with its first order, and is pinned to no CPU."""

import contextlib
import pickle
import queue
import threading
from dataclasses import dataclass

from ....exceptions import SinterkitError
from ..jobs import Job
from .collection import Pool, Returned, Runner
from .messages import AnyOrder, pack_job
from .process import RunnerProcess

_POLL_SECONDS = 0.1


@dataclass(eq=False, kw_only=True)
class _LocalRunner(Runner):
    process: RunnerProcess | None = None


class LocalPool(Pool[_LocalRunner]):
    most_crashes = 1
    remedy = "use fewer workers or leave that decoder out"

    def __init__(self, workers: int) -> None:
        self.idle, self.num_runners = [_LocalRunner() for _ in range(workers)], workers
        self._runners = list(self.idle)
        self._packed: dict[str, bytes] = {}
        self._replies: queue.SimpleQueue[tuple[_LocalRunner, AnyOrder, bytes | int]]
        self._replies = queue.SimpleQueue()

    def send(self, runner: _LocalRunner, order: AnyOrder, job: Job) -> None:
        if order.strong_id not in self._packed:
            self._packed[order.strong_id] = pack_job(job)
        nothing_to_compare: dict[str, str] = {}  # it runs the same software
        request = nothing_to_compare, self._packed[order.strong_id], pickle.dumps(order)
        try:
            process = runner.process = runner.process or RunnerProcess()
        except OSError as error:
            raise SinterkitError(f"Cannot start a worker: {error}. Use fewer.") from None

        def exchange() -> None:
            self._replies.put((runner, order, process.exchange(request)))

        threading.Thread(target=exchange, daemon=True).start()

    def poll(self) -> list[Returned]:
        with contextlib.suppress(queue.Empty):
            runner, order, reply = self._replies.get(timeout=_POLL_SECONDS)
            self.idle.append(runner)
            return [Returned(order, "", pickle.loads(reply) if isinstance(reply, bytes) else reply)]
        return []

    def forget(self, strong_id: str) -> None:
        self._packed.pop(strong_id, None)

    def close(self) -> None:
        processes = [runner.process for runner in self._runners if runner.process]
        for process in processes:
            process.kill()  # all at once, since each takes a moment to end
        for process in processes:
            process.end()
