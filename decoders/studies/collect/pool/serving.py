"""A runner's process: it carries out orders, and keeps the last job's decoder compiled."""

import gc
import os
import pickle
import queue
import shutil
import sys
import tempfile
import threading
import time
import traceback
import warnings
from typing import Any, BinaryIO, TypeVar

import sinter

from ..jobs import Refusal, Skip
from .descents import Descended, DescentOrder, JobEstimator
from .messages import AnyOrder, Done, Failed, Order, unpack_job
from .sampling import JobSampler
from .software import differences_from

_Worker = TypeVar("_Worker", JobSampler, JobEstimator)


def serve(requests: BinaryIO, replies: BinaryIO, *, scratch: str, has_log: bool) -> None:
    """Answers each request. One without an order is a greeting, and only compares software."""
    inbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox, scratch), daemon=True).start()
    tempfile.tempdir = scratch
    orders, differences = _Orders(), None
    while True:
        software, *order = inbox.get()
        if differences is None:  # also without a greeting, since Dask may rebuild a runner
            differences = differences_from(software)
        reply = orders.answer(*order) if order and not differences else differences
        if has_log and isinstance(reply, Failed):
            print(reply.traceback, file=sys.stderr, flush=True)
        try:
            pickle.dump(pickle.dumps(reply), replies)
            replies.flush()
        except OSError:  # the parent has gone
            os._exit(0)


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[tuple[Any, ...]], scratch: str) -> None:
    """Ends the process when its parent has gone, even in the middle of a shard."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


class _Orders:
    def __init__(self) -> None:
        self._kept: dict[tuple[type, str], Any] = {}

    def answer(self, packed_job: bytes, packed_order: bytes) -> Done | Skip | Failed:
        order: AnyOrder = pickle.loads(packed_order)
        result: sinter.AnonTaskStats | Descended
        try:
            with warnings.catch_warnings(record=True) as caught:
                if isinstance(order, DescentOrder):
                    result = self._compiled(JobEstimator, order, packed_job).descend(order)
                else:
                    result = _sample(self._compiled(JobSampler, order, packed_job), order)
        except Refusal as reason:
            return Skip(order.strong_id, str(reason))
        except Exception as error:
            return Failed(repr(error), traceback.format_exc())
        return Done(result, list(dict.fromkeys(str(entry.message) for entry in caught)))

    def _compiled(self, kind: type[_Worker], order: AnyOrder, packed_job: bytes) -> _Worker:
        if (kind, order.strong_id) not in self._kept:
            self._kept.clear()
            gc.collect()  # a compiled decoder can take gigabytes
            self._kept[kind, order.strong_id] = kind(unpack_job(packed_job))
        kept: _Worker = self._kept[kind, order.strong_id]
        return kept


def _sample(sampler: JobSampler, order: Order) -> sinter.AnonTaskStats:
    deadline = time.monotonic() + order.seconds
    total = sinter.AnonTaskStats()
    while total.shots < order.shots and total.errors < order.errors:
        total += sampler.sample(order.shots - total.shots)
        if time.monotonic() >= deadline:
            break
    return total
