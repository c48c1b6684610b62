"""Decides which job a free runner takes up, and how much of it."""

import math
from collections.abc import Sequence

import sinter

from ...stats_file import Totals
from ..jobs import Job
from .messages import Order

_SHORTEST_SECONDS = 0.5
_USUAL_SECONDS = 5  # for so long a runner keeps results to itself, which a crash would lose
_LONGEST_SECONDS = 60
# On a large cluster shards grow longer, to spare the scheduler and `stats.csv`.
_SHARDS_PER_SECOND = 20


class ShardPlanner:
    """An order reserves its shots until its shard is back or lost, so no budget is overspent."""

    def __init__(self, jobs: Sequence[Job], totals: Totals) -> None:
        self.jobs = {job.task.strong_id(): job for job in jobs}
        self._totals = totals
        self._open_orders: dict[str, list[Order]] = {strong_id: [] for strong_id in self.jobs}
        self._skipped: set[str] = set()

    def is_finished(self) -> bool:
        return not self._open_orders

    def next_order(self, last_job: str | None, num_runners: int) -> Order | None:
        """More of the job that the runner has compiled, or else the job with fewest runners."""
        strong_id = last_job
        if strong_id is None or not self._free_shots(strong_id):
            wanting = (key for key in self._open_orders if self._free_shots(key))
            strong_id = min(wanting, key=lambda key: len(self._open_orders[key]), default=None)
        if strong_id is None:
            return None
        order = self._sized(strong_id, num_runners)
        self._open_orders[strong_id].append(order)
        return order

    def skip(self, strong_id: str) -> None:
        self._skipped.add(strong_id)

    def settle(self, order: Order) -> bool:
        """For a shard that is in the totals, or lost. Returns whether its job is now over.

        A job that has its errors still waits for its open shards. Shots that fail are often slow,
        so keeping only the first shards to return would lower the rate.
        """
        orders = self._open_orders[order.strong_id]
        orders.remove(order)
        if orders or self._free_shots(order.strong_id):
            return False
        del self._open_orders[order.strong_id]
        return True

    def _so_far(self, strong_id: str) -> sinter.TaskStats | sinter.AnonTaskStats:
        return self._totals.get(strong_id) or sinter.AnonTaskStats()

    def _free_shots(self, strong_id: str) -> int:
        job = self.jobs[strong_id]
        if strong_id in self._skipped or job.fraction_done(self._totals) >= 1:
            return 0
        held = sum(order.shots for order in self._open_orders[strong_id])
        return max(0, job.budget.max_shots - int(self._so_far(strong_id).shots) - held)

    def _sized(self, strong_id: str, num_runners: int) -> Order:
        budget, so_far = self.jobs[strong_id].budget, self._so_far(strong_id)
        others = self._open_orders[strong_id]
        sharers = max(len(others) + 1, math.ceil(num_runners / len(self._open_orders)))

        seconds = min(_LONGEST_SECONDS, max(_USUAL_SECONDS, num_runners / _SHARDS_PER_SECOND))
        # A new job starts with short shards, which measure its speed.
        seconds = min(seconds, max(_SHORTEST_SECONDS, so_far.seconds / sharers))
        shots = (budget.max_shots - so_far.shots) / sharers
        if so_far.shots and so_far.seconds:
            speed = so_far.shots / so_far.seconds
            # Twice what the time should allow, since this runner may be faster than the others.
            shots = min(max(shots, speed * _SHORTEST_SECONDS), 2 * speed * seconds)
        shots = min(math.ceil(shots), self._free_shots(strong_id))

        # Errors may never come, so a runner is allowed one even when others hold all that are left.
        errors_left = budget.max_errors - so_far.errors
        free_errors = errors_left - sum(order.errors for order in others)
        errors = max(1, min(math.ceil(errors_left / sharers), free_errors, shots))
        return Order(strong_id, shots, errors, seconds)
