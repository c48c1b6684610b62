"""Decides which point a free worker estimates, and how large its descent is."""

import math
import time
from collections.abc import Mapping, Sequence

from ....estimation.descent import Descent
from ....estimation.planning import missing_effort, next_effort
from ..jobs import Job
from .descents import DescentOrder

_SLACK = 3  # on the time of a shared descent, since its worker may be slower or need setting up


class DescentPlanner:
    """An order reserves its seconds until it is back or lost, so no budget is overspent.

    The caller adds each finished descent to `descents` before it settles the order.
    """

    def __init__(
        self,
        jobs: Sequence[Job],
        descents: Mapping[str, Sequence[Descent]],
        deadline: float = math.inf,
    ) -> None:
        """The deadline is a reading of `time.monotonic`."""
        self.jobs = {job.task.strong_id(): job for job in jobs}
        self._descents, self._deadline = descents, deadline
        self._open_orders: dict[str, list[DescentOrder]] = {key: [] for key in self.jobs}
        self._skipped: set[str] = set()
        # Points that want no further order until one of theirs is back.
        self._waiting: set[str] = set()
        for strong_id in self.jobs:
            self._close_if_over(strong_id)

    @property
    def unfinished(self) -> list[Job]:
        return [self.jobs[strong_id] for strong_id in self._open_orders]

    def is_finished(self) -> bool:
        return not self._open_orders

    def next_order(self, last_job: str | None, num_runners: int) -> DescentOrder | None:
        """For the point with fewest runners, and among those the one that is already compiled."""
        for strong_id in sorted(
            (key for key in self._open_orders if key not in self._waiting),
            key=lambda key: (len(self._open_orders[key]), key != last_job),
        ):
            if order := self._sized(strong_id, math.ceil(num_runners / len(self._open_orders))):
                self._open_orders[strong_id].append(order)
                return order
            self._waiting.add(strong_id)
        return None

    def skip(self, strong_id: str) -> None:
        self._skipped.add(strong_id)

    def settle(self, order: DescentOrder) -> bool:
        """Returns whether the point is now over."""
        self._open_orders[order.strong_id].remove(order)
        self._waiting.discard(order.strong_id)
        return self._close_if_over(order.strong_id)

    def _close_if_over(self, strong_id: str) -> bool:
        if self._open_orders[strong_id] or self._sized(strong_id, 1):
            return False
        del self._open_orders[strong_id]
        return True

    def _sized(self, strong_id: str, sharers: int) -> DescentOrder | None:
        budget, others = self.jobs[strong_id].rare_budget, self._open_orders[strong_id]
        assert budget is not None
        descents = self._descents.get(strong_id, [])
        seconds = budget.max_seconds - sum(descent.seconds for descent in descents)
        seconds -= sum(order.seconds for order in others)
        seconds = min(seconds, max(self._deadline - time.monotonic(), 0 if descents else 1e-3))
        if strong_id in self._skipped or seconds <= 0:
            return None
        effort = next_effort(descents, precision=budget.precision, seconds=seconds)
        if effort is None:
            return None
        # Until runs are large enough to converge, more of them do not help, so nothing is shared.
        if sharers > 1 and (missing := missing_effort(descents, precision=budget.precision)):
            largest = max((each for each in descents if each.rates), key=lambda each: each.effort)
            part = min(effort, max(largest.effort, missing // sharers))
            allowed = _SLACK * largest.seconds * max(part / largest.effort, 1)
            if allowed < seconds and sum(order.effort for order in others) < missing:
                return DescentOrder(strong_id, part, allowed)
        return None if others else DescentOrder(strong_id, effort, seconds)
