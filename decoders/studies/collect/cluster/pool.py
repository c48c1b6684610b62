"""Keeps a runner open on each thread of each usable worker, as workers come and go."""

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass

from distributed import Client, Future, KilledWorker

from ....exceptions import SinterkitError
from ..jobs import Job
from ..pool.collection import Pool, Returned, Runner
from ..pool.messages import AnyOrder, pack_job
from ..pool.process import describe_exit
from .calls import Answer, Calls, WorkerList

_CHECK_SECONDS = 20
_REMEDY = "Install on the workers the same sinterkit and packages as here, and restart them."


@dataclass(eq=False)
class RemoteRunner(Runner):
    worker: str
    handle: Future
    call: Future | None = None
    order: AnyOrder | None = None


class ClusterPool(Pool[RemoteRunner]):
    most_crashes = 3
    remedy = "see the worker's log, give the workers more memory, or leave that decoder out"

    def __init__(
        self,
        client: Client,
        software: dict[str, str],
        *,
        note: Callable[[str], None],
        progress: Callable[[str], None],
    ) -> None:
        self.idle = []
        self.num_runners = 0
        self._calls = Calls(client)
        self._uploads: dict[str, Future] = {}
        self._software = software
        self._note = note
        self._progress = progress
        self._runners: dict[str, list[RemoteRunner]] = {}
        self._busy: dict[Future, RemoteRunner] = {}
        self._unfit: set[str] = set()
        self._has_seen_a_fit_worker = False
        self._is_waiting = False

    def check_workers(self) -> None:
        """Finds a wrong installation early, before a large study derives its error models."""
        deadline = time.monotonic() + _CHECK_SECONDS
        while not (self.idle or self._is_waiting) and time.monotonic() < deadline:
            self.poll()

    def send(self, runner: RemoteRunner, order: AnyOrder, job: Job) -> None:
        if order.strong_id not in self._uploads:
            self._uploads[order.strong_id] = self._calls.upload(pack_job(job))
        runner.order = order
        self._call(runner, self._uploads[order.strong_id], pickle.dumps(order))

    def poll(self) -> list[Returned]:
        event = self._calls.next_event()
        if isinstance(event, WorkerList):
            return self._take_worker_list(event.threads)
        return self._take_answer(event) if event else []

    def forget(self, strong_id: str) -> None:
        self._uploads.pop(strong_id).release()

    def close(self) -> None:
        for strong_id in list(self._uploads):
            self.forget(strong_id)
        for worker in list(self._runners):
            self._drop_worker(worker)

    def _take_worker_list(self, threads: dict[str, int]) -> list[Returned]:
        gone = [worker for worker in self._runners if worker not in threads]
        returned = [shard for worker in gone for shard in self._drop_worker(worker)]
        self._unfit &= threads.keys()
        for worker in threads.keys() - self._unfit:
            runners = self._runners.setdefault(worker, [])
            while len(runners) < threads[worker]:
                runners.append(RemoteRunner(worker, self._calls.new_runner(worker)))
                self.num_runners += 1
                self._call(runners[-1])
        if not self._runners:
            self._progress("Waiting for workers")
            if not self._is_waiting:
                self._note("The cluster has no workers to use. Waiting for some; Ctrl-C stops.")
        self._is_waiting = not self._runners
        return returned

    def _take_answer(self, answer: Answer) -> list[Returned]:
        runner = self._busy.pop(answer.call)
        reply = None if isinstance(answer.outcome, KilledWorker) else answer.outcome
        if isinstance(reply, bytes):
            reply = pickle.loads(reply)
        if fault := _fault(reply, is_greeting=runner.order is None):
            return self._reject(runner.worker, fault)
        returned = [Returned(runner.order, runner.worker, reply)] if runner.order else []
        runner.call = runner.order = None
        if isinstance(answer.outcome, bytes):
            self._has_seen_a_fit_worker = True
            self.idle.append(runner)
        else:
            self._drop_runner(runner)  # the next list of workers opens another
        return returned

    def _reject(self, worker: str, fault: str) -> list[Returned]:
        self._unfit.add(worker)
        returned = self._drop_worker(worker)
        if not self._runners and not self._has_seen_a_fit_worker:
            raise SinterkitError(f"No worker can be used. {worker} {fault}. {_REMEDY}")
        self._note(f"Leaving out the worker {worker}: it {fault}. {_REMEDY}")
        return returned

    def _call(self, runner: RemoteRunner, *shard: object) -> None:
        runner.call = self._calls.call(runner.worker, runner.handle, self._software, *shard)
        self._busy[runner.call] = runner

    def _drop_worker(self, worker: str) -> list[Returned]:
        runners = list(self._runners[worker])
        for runner in runners:
            self._drop_runner(runner)
        del self._runners[worker]
        return [Returned(runner.order, worker, None) for runner in runners if runner.order]

    def _drop_runner(self, runner: RemoteRunner) -> None:
        self._runners[runner.worker].remove(runner)
        self.num_runners -= 1
        if runner in self.idle:
            self.idle.remove(runner)
        if runner.call is not None:
            self._busy.pop(runner.call, None)
            self._calls.forget(runner.call)
        runner.handle.release()


def _fault(reply: object, *, is_greeting: bool) -> str | None:
    """What the reply shows to be wrong with the worker's installation."""
    if isinstance(reply, list) and reply:
        return f"has {', and '.join(reply)}"
    if not is_greeting:
        return None
    if isinstance(reply, ModuleNotFoundError) and reply.name == "sinterkit":
        return "has no sinterkit"
    if isinstance(reply, Exception):
        return f"has another version of sinterkit, or cannot run it ({reply!r})"
    if isinstance(reply, int):
        return f"cannot start a process for sinterkit ({describe_exit(reply)}; see its log)"
    return None
