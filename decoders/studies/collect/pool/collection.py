"""Keeps a pool's runners busy with orders, and turns what comes back into reports."""

import abc
from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import sinter

from ....exceptions import SinterkitError
from ....interrupts import deferred_interrupts
from ..jobs import Job, Skip
from .descent_planning import DescentPlanner
from .descents import Descended, DescentOrder
from .messages import AnyOrder, Done, Failed
from .process import describe_exit
from .shard_planning import ShardPlanner

RESUME_ADVICE = "The finished batches are saved, and the same command resumes."

_MOST_LOSSES_IN_A_ROW = 4


@dataclass(eq=False, kw_only=True)
class Runner:
    last_job: str | None = None


class Returned(NamedTuple):
    """Every order comes back as exactly one of these."""

    order: AnyOrder
    worker: str
    """Its address. Empty on this machine."""
    reply: object
    """The process's reply; or its exit code; or an exception; or `None` if the worker left."""


_Runner = TypeVar("_Runner", bound=Runner)


class Pool(abc.ABC, Generic[_Runner]):
    idle: list[_Runner]
    """A runner is added when its order is back, and taken out by whoever sends it another."""
    num_runners: int
    most_crashes: int
    """On one job. Fresh shots replace lost ones. Were that allowed for ever, a decoder that crashes
    on hard shots would be measured on the easy ones."""
    remedy: str
    """For a runner that fails again and again."""

    @abc.abstractmethod
    def send(self, runner: _Runner, order: AnyOrder, job: Job) -> None: ...

    @abc.abstractmethod
    def poll(self) -> list[Returned]:
        """Waits a moment at most."""

    @abc.abstractmethod
    def forget(self, strong_id: str) -> None:
        """Frees what it keeps of a job that is over."""

    @abc.abstractmethod
    def close(self) -> None:
        """Stops our orders, and frees our decoders."""


class Collection:
    def __init__(self, pool: Pool[Any], note: Callable[[str], None]) -> None:
        self._pool = pool
        self._note = note
        self._noted: set[str] = set()
        self._crashes: Counter[str] = Counter()
        self._losses_in_a_row: Counter[str] = Counter()
        self._has_sent_since_loss: set[str] = set()

    def reports(self, planner: ShardPlanner | DescentPlanner) -> Generator[Any, None, None]:
        """Each batch, descent or `Skip` once. Its order is settled when the caller has it."""
        with deferred_interrupts() as interrupt:
            while not (planner.is_finished() or interrupt.is_set()):
                self._fill_idle_runners(planner)
                for returned in self._pool.poll():
                    order: Any = returned.order  # of the kind that this planner gave
                    report = self._report(returned, planner.jobs[order.strong_id])
                    if isinstance(report, Skip):
                        planner.skip(order.strong_id)
                    if report is not None:
                        yield report
                    if planner.settle(order):
                        self._pool.forget(order.strong_id)

    def _fill_idle_runners(self, planner: ShardPlanner | DescentPlanner) -> None:
        while self._pool.idle:
            runner = self._pool.idle[-1]  # the last to return, whose job most likely has more
            order = planner.next_order(runner.last_job, self._pool.num_runners)
            if order is None:
                return
            runner.last_job = order.strong_id
            self._pool.send(self._pool.idle.pop(), order, planner.jobs[order.strong_id])
            self._has_sent_since_loss.add(order.strong_id)

    def _report(self, returned: Returned, job: Job) -> sinter.TaskStats | Descended | Skip | None:
        (order, address, reply), strong_id = returned, returned.order.strong_id
        if isinstance(reply, Skip):
            return reply
        if isinstance(reply, Done):
            del self._losses_in_a_row[strong_id]
            for warning in reply.warnings:
                self._note_once(f"Warning: {warning}")
            result = reply.result
            return result if isinstance(result, Descended) else _as_batch(job, result)
        doing = "estimating" if isinstance(order, DescentOrder) else "running"
        what, where = f"while {doing} {job.task.decoder}", f"on {job.circuit_name}"
        worker = f"The worker {address}" if address else "A worker"
        if reply is None:
            self._count_loss(strong_id, f"{worker} left {what} {where}")
        elif isinstance(reply, int):
            process = f"A process of {address}" if address else worker
            self._count_crash(strong_id, f"{process} died {what} ({describe_exit(reply)}) {where}")
        else:
            failed = reply if isinstance(reply, Failed) else Failed(repr(reply), "")
            error = self._stop(f"{worker} failed {what} {where}: {failed.cause}")
            error.add_note(failed.traceback)
            raise error
        return None

    def _count_loss(self, strong_id: str, event: str) -> None:
        # Workers that leave together, as at a SLURM job's time limit, count once.
        if strong_id in self._has_sent_since_loss:
            self._has_sent_since_loss.remove(strong_id)
            self._losses_in_a_row[strong_id] += 1
        if self._losses_in_a_row[strong_id] >= _MOST_LOSSES_IN_A_ROW:
            raise self._stop(f"{event}. That has happened {_MOST_LOSSES_IN_A_ROW} times in a row")
        self._note_once(f"{event}. New shots replace its unreported ones.")

    def _count_crash(self, strong_id: str, event: str) -> None:
        self._crashes[strong_id] += 1
        if (crashes := self._crashes[strong_id]) >= self._pool.most_crashes:
            raise self._stop(event + f". That has happened {crashes} times" * (crashes > 1))
        self._note(
            f"Warning: {event}. If a hard shot was the cause, the rate leaves that shot out."
        )

    def _note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            self._note(text)

    def _stop(self, event: str) -> SinterkitError:
        return SinterkitError(f"{event}. {RESUME_ADVICE} If it happens again, {self._pool.remedy}.")


def _as_batch(job: Job, stats: sinter.AnonTaskStats) -> sinter.TaskStats:
    return sinter.TaskStats(
        strong_id=job.task.strong_id(),
        decoder=job.task.decoder,
        json_metadata=job.task.json_metadata,
        shots=stats.shots,
        errors=stats.errors,
        discards=stats.discards,
        seconds=stats.seconds,
        custom_counts=stats.custom_counts,
    )
