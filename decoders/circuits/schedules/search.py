"""Finds the fewest layers that a code's gates fit in, and then an order with harmless hooks.

Effort is counted in the kernels' steps and never in seconds, so the result is always the same.
Any change here changes circuits, and so the ids of stored statistics.
"""

import math
import statistics
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..check_matrices import CheckMatrices
from ..css_code import BASES
from .gates import Gates, Schedule
from .threats import Threats, danger_of

# Steps for each gate, in a code of at most so many.
_SQUEEZING_WORK, _WALKING_WORK, _EXAMINING_WORK = 100_000, 3000, 12_000
_MOST_GATES_PAID_FOR = 20_000
_SQUEEZING_HEAT, _HEAT = 0.5, 0.1  # in units of the first fine for a broken rule
_MEMORY = 0.8  # of fines and of hooks' costs, from one epoch to the next
_COST_OF_CHANGE, _MOST_COST = 0.1, 10
_SPARE_LAYERS = (0, 1, 2, 2, 3)
_FINALISTS, _EXAMINATIONS, _MOST_EXAMINING_WORK = 32, 6, 150_000_000


@lru_cache(maxsize=64)
def searched_schedule(code: CheckMatrices) -> Schedule:
    if not code.x_checks and not code.z_checks:
        return Schedule(np.zeros(0, np.int32), 0)
    search = _Search(code)
    least_depth, gates = search.best.depth, len(search.best.layers)
    # A small code needs few epochs, and a large one can afford few.
    epochs = max(min(gates, 80_000 // gates), 10)
    for spare in _SPARE_LAYERS if search.threats else ():
        search.improve(least_depth + spare, epochs)
        if not search.may_gain(reach=1 if spare else 2):
            break
    return search.best


class _Search:
    def __init__(self, code: CheckMatrices) -> None:
        self._gates = gates = Gates(code)
        self._size = min(gates.count, _MOST_GATES_PAID_FOR)
        self._examining_work = min(_EXAMINING_WORK * gates.count, _MOST_EXAMINING_WORK)
        self.threats = [each for basis in BASES if (each := Threats(code, gates, basis)).has_hooks]
        for each in self.threats:
            each.examine_the_code(self._examining_work)
        self._candidates: list[Schedule] = []
        self._distances: list[list[int]] = []  # by epoch at the latest depth, and basis
        self._survivors: list[Schedule] = []  # once for each examination
        self.best = self._latest = self._squeezed()

    def _squeezed(self) -> Schedule:
        gates = self._gates
        schedule, no_costs = gates.one_basis_after_the_other(), np.zeros(gates.kernel.num_costs)
        while (excess := schedule.depth - gates.least_depth) > 0:
            depth = schedule.depth - max(excess // 4, 1)
            timetable = gates.timetable(schedule, depth)
            if not timetable.walk(no_costs, _SQUEEZING_HEAT, 1, _SQUEEZING_WORK * self._size):
                break
            schedule = Schedule(timetable.layers(), depth)
        return schedule

    def may_gain(self, reach: int) -> bool:
        """Whether so much more distance than is usual at this depth would beat the best."""
        order = self._gates.in_order(self.best.layers)
        for each, distances in zip(self.threats, zip(*self._distances, strict=True), strict=True):
            hope = min(statistics.median_high(distances) + reach, each.lightest)
            if _faults_to_fail(hope) > _faults_to_fail(int(each.faults(order).min())):
                return True
        return False

    def improve(self, depth: int, epochs: int) -> None:
        """An *epoch* prices the hooks of the latest schedule, and walks to a cheaper one."""
        gates, schedule = self._gates, self._latest
        timetable, costs = gates.timetable(schedule, depth), np.zeros(gates.kernel.num_costs)
        is_valid, pressure, self._distances = True, 0.3, []
        for _ in range(epochs):
            if is_valid:
                self._candidates.append(schedule)
                self._latest = schedule
            order = gates.in_order(schedule.layers)
            for each in self.threats:
                each.examine(order, self._examining_work)
            fresh = sum(each.relative_costs(order) for each in self.threats)
            self._distances.append([each.fewest for each in self.threats])
            costs = _MEMORY * costs + (1 - _MEMORY) * np.minimum(pressure * fresh, _MOST_COST)
            # Less is known against the hooks that were not examined, so they only look cheaper.
            wary = costs + _COST_OF_CHANGE * ~timetable.present_hooks()
            is_valid = timetable.walk(wary, _HEAT, _MEMORY, _WALKING_WORK * self._size)
            schedule = Schedule(timetable.layers(), depth)
            # The best schedules come where the rules can only just be kept.
            pressure = min(pressure * (1.05 if is_valid else 0.85), 2)
        self.best = self._winner()

    def _winner(self) -> Schedule:
        """The leader is often just the one least understood, so it must survive examinations."""
        self._candidates = finalists = sorted(self._candidates, key=self._rank)[:_FINALISTS]
        examined: list[Schedule] = []
        while sum(each is finalists[0] for each in self._survivors + examined) < _EXAMINATIONS:
            if len(examined) == 3 * _EXAMINATIONS:
                return min(self._survivors[-1:] + examined, key=self._rank)
            examined.append(finalists[0])
            order = self._gates.in_order(finalists[0].layers)
            work = min(16 * self._examining_work, _MOST_EXAMINING_WORK)
            if sum(each.refute(order, work) for each in self.threats):
                finalists.sort(key=self._rank)
        self._survivors += examined
        return finalists[0]

    def _rank(self, schedule: Schedule) -> tuple[int, int, int, int, Fraction]:
        """A layer's idling costs more than any gain but a higher power of the noise."""
        order = self._gates.in_order(schedule.layers)
        faults = [each.faults(order) for each in self.threats]
        fewest = [int(each.min()) for each in faults]
        powers = list(map(_faults_to_fail, fewest))
        danger = math.prod((danger_of(each, 0) for each in faults), start=Fraction(1))
        return -min(powers), -sum(powers), schedule.depth, -sum(fewest), danger


def _faults_to_fail(distance: int) -> int:
    return (distance + 1) // 2
