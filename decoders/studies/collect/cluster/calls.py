"""Sends tasks to Dask and hands back their outcomes, without ever blocking on one of them."""

import asyncio
import operator
import pkgutil
import queue
import time
import warnings
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from dask.task_spec import Task
from distributed import Client, Future

from ....exceptions import SinterkitError
from ..pool.collection import RESUME_ADVICE
from .runner import Runner

_POLL_SECONDS = 0.1
_LISTING_SECONDS = 0.5
_SILENCE_SECONDS = 120


class WorkerList(NamedTuple):
    threads: dict[str, int]
    """By the address of each worker that takes tasks: not one that is paused or retiring."""


class Answer(NamedTuple):
    call: Future
    outcome: object
    """What the task returned or raised."""


class Calls:
    """Tasks name only functions of Python's own, since the scheduler unpickles them.

    Every key is new, so Dask never takes one shard's result for another's, and retries nothing.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._address = client.scheduler.address
        self._events: queue.SimpleQueue[tuple[Future | None, Any]] = queue.SimpleQueue()
        self._awaited: set[Future] = set()
        self._last_listing = time.monotonic() - _LISTING_SECONDS
        self._listing_is_asked = False

    def new_runner(self, worker: str) -> Future:
        runner_class = Task(None, pkgutil.resolve_name, f"{Runner.__module__}:{Runner.__name__}")
        return self._submit(operator.call, runner_class, workers=[worker])

    def upload(self, content: bytes) -> Future:
        """Workers copy it from each other, and the scheduler can restore it if they all die."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # On any worker: even a mere preference would strand it once all workers have left.
            return self._submit(bytes, content, priority=1)

    def call(self, worker: str, runner: Future, *request: object) -> Future:
        call = self._submit(operator.call, runner, *request, workers=[worker])
        self._awaited.add(call)
        self._await(call, lambda: call)
        return call

    def forget(self, call: Future) -> None:
        """Stops the task if it runs. Its answer is never handed back."""
        self._awaited.discard(call)
        call.release()

    def next_event(self) -> WorkerList | Answer | None:
        """Waits a moment at most. A call is answered once, however often Dask computes it."""
        self._ask_for_workers()
        try:
            call, outcome = self._events.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if self._client.status != "running":
                raise self._lost("The connection closed") from None
            if self._listing_is_asked and time.monotonic() > self._last_listing + _SILENCE_SECONDS:
                raise self._lost(f"No answer for {_SILENCE_SECONDS} s") from None
            return None
        if call is None:
            self._listing_is_asked = False
            if isinstance(outcome, BaseException):
                raise self._lost(repr(outcome))
            return WorkerList(outcome)
        if call not in self._awaited:
            return None
        self.forget(call)
        if isinstance(outcome, CancelledError | asyncio.CancelledError):
            raise self._lost("It closed, restarted or cancelled our tasks")
        return Answer(call, outcome)

    def _ask_for_workers(self) -> None:
        if not self._listing_is_asked and time.monotonic() >= self._last_listing + _LISTING_SECONDS:
            self._listing_is_asked = True
            self._last_listing = time.monotonic()
            self._await(None, lambda: self._client.scheduler.ncores_running())

    def _submit(
        self, function: Callable[..., Any], *arguments: object, **options: object
    ) -> Future:
        try:
            return self._client.submit(function, *arguments, pure=False, **options)
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise self._lost("The connection closed") from None

    def _await(self, call: Future | None, begin: Callable[[], Awaitable[object]]) -> None:
        async def report() -> None:
            try:
                self._events.put((call, await begin()))
            except (Exception, asyncio.CancelledError) as error:
                self._events.put((call, error))

        self._client.loop.add_callback(report)

    def _lost(self, cause: str) -> SinterkitError:
        return SinterkitError(f"Lost the scheduler at {self._address}. {cause}. {RESUME_ADVICE}")
