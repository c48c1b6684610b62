"""Finds light logical operators from the model alone, with no help from the decoder.

Elimination in a narrow range of detectors, which in a circuit is a round or two, finds operators
of many different kinds. Exchanging equivalent groups of columns then makes each one lighter, and
finds its many variants.
"""

import math
import time

import numpy as np

from .._core import logicals
from ..arrays import Floats, Indices, Selection
from .faults import FaultModel
from .repeats import Repeats

# An operator one column longer has twice as many halves, which is worth this much weight.
_CREDIT = 2 * math.log(2)
_MOST_DETECTORS = 2048  # in a range; elimination takes their number cubed
_SEEDS_PER_RANGE = 48
_EXPANDED_AT_ONCE = 256
_WIDENING = 4
_MOST_KINDS = 1 << 18
_TRIES_PER_PAIR = 10
_TYPICAL_WEIGHTS = (4, 6, 12)


class LogicalSearch:
    """`found` holds the lightest operators so far. Each search goes on from there."""

    def __init__(self, model: FaultModel) -> None:
        self._model = model
        checks = model.check_matrix
        self._elimination = logicals.Elimination(
            check_matrix=checks, observable_matrix=model.observable_matrix
        )
        fires = np.diff(checks.indptr) > 0
        self._columns = np.flatnonzero(fires).astype(np.int32)
        self._first_detector = checks.indices[checks.indptr[:-1][fires]]
        self._last_detector = checks.indices[checks.indptr[1:][fires] - 1]
        self._narrowest = 1
        self._capacity = 0
        self._most_columns = checks.shape[0] + 1
        undetected = np.flatnonzero(~fires).astype(np.int32)
        self.found = Selection(np.arange(len(undetected) + 1, dtype=np.int64), undetected)
        self._expanded = np.zeros(len(undetected), dtype=np.bool_)
        self._kinds = Selection.of_lists([])

    @property
    def is_full(self) -> bool:
        return len(self._expanded) >= self._capacity

    def make_room(self, capacity: int, until: float) -> None:
        if capacity > self._capacity:
            self._capacity = capacity
            self._expanded[:] = False  # variants that found no room may do so now
            self._expand(until)

    def search(self, ranges: int, random: np.random.Generator, until: float) -> bool:
        """Returns whether it got through all those ranges."""
        seeds, is_through = self._seeds(ranges, random, until)
        self._add(self._lightened(seeds))
        self._expand(until)
        return is_through

    def gather(
        self, ranges: int, repeats: Repeats, random: np.random.Generator, until: float
    ) -> Selection:
        """As `search`, but for many kinds of operator. Returns `found` and the kinds beyond it."""
        seeds = self._seeds(ranges, random, until)[0]
        seeds = self._model.lightest_distinct(seeds, len(seeds.starts) // 2)
        lightened = self._model.lightest_distinct(self._lightened(seeds), _MOST_KINDS)
        fresh = repeats.with_copies(lightened)
        self._kinds = self._model.lightest_distinct(
            Selection.stacked([self._kinds, fresh]), _MOST_KINDS
        )
        self._add(fresh)
        self._expand(until)
        return Selection.stacked([self.found, self._kinds])

    def _seeds(
        self, ranges: int, random: np.random.Generator, until: float
    ) -> tuple[Selection, bool]:
        seeds = [self._eliminate(random)]
        # A range without an operator was widened to the limit, which is too dear to repeat.
        while len(seeds) < ranges and len(seeds[0].members) and time.monotonic() < until:
            seeds.append(self._eliminate(random))
        return Selection.stacked(seeds), len(seeds) == ranges

    def _expand(self, until: float) -> None:
        capacity = self._capacity
        for _ in range(2 + 2 * capacity // _EXPANDED_AT_ONCE):
            waiting = np.flatnonzero(~self._expanded)
            if not len(waiting) or time.monotonic() > until:
                break
            waiting = waiting[: max(_EXPANDED_AT_ONCE, capacity // 16)]
            self._expanded[waiting] = True
            costs = costs_of(self._model, self.found)
            limit = costs[-1] if len(costs) >= capacity else costs[waiting[-1]] + 8
            variants = self._model.moves.variants(*self.found.take(waiting), _CREDIT, limit)
            self._add(Selection(*variants))

    def _add(self, operators: Selection) -> None:
        both = Selection.stacked([self.found, operators])
        expanded = np.concatenate([self._expanded, np.zeros(len(operators.starts) - 1, np.bool_)])
        kept = np.unique(self._model.identities(both), return_index=True)[1]
        kept = kept[np.argsort(costs_of(self._model, both)[kept], kind="stable")[: self._capacity]]
        self.found, self._expanded = both.take(kept), expanded[kept]

    def _eliminate(self, random: np.random.Generator) -> Selection:
        """In a random range, a few times as wide as the narrowest that held an operator."""
        num_detectors = self._model.check_matrix.shape[0]
        widest = min(num_detectors, _MOST_DETECTORS)
        width = int(self._narrowest * _WIDENING ** random.random())
        while True:
            width = min(width, widest)
            first = int(
                np.clip(random.integers(-width // 2, num_detectors), 0, num_detectors - width)
            )
            order = self._order(random, first, width)
            found = Selection(*self._elimination.logicals(order, first, width, self._most_columns))
            if len(found.members) or width == widest:
                break
            width = int(1.2 * width) + 1
        if not len(found.members):
            return found
        found = self._model.lightest_distinct(found, _SEEDS_PER_RANGE)
        self._narrowest = width if self._narrowest == 1 else min(self._narrowest, width)
        self._most_columns = min(self._most_columns, 2 * int(np.diff(found.starts).max()))
        return found

    def _order(self, random: np.random.Generator, first: int, width: int) -> Indices:
        """The columns within the range, roughly from the likeliest down."""
        inside = (self._first_detector >= first) & (self._last_detector < first + width)
        columns = self._columns[inside]
        jitter = random.normal(size=len(columns))
        return columns[np.argsort(self._model.weights[columns] + jitter)]

    def _lightened(self, operators: Selection) -> Selection:
        """Simulated annealing: columns get dearer, in three steps."""
        moves, weights = self._model.moves, self._model.weights
        if not len(operators.members):
            return operators
        tries = int(_TRIES_PER_PAIR * np.diff(operators.starts).mean() ** 2)
        for typical in _TYPICAL_WEIGHTS:
            moves.set_noise(weights * typical / max(float(np.median(weights)), 1e-9))
            operators = Selection(*moves.regroup(*operators, tries))
        return operators


def costs_of(model: FaultModel, operators: Selection) -> Floats:
    """Lower for the operators that are likelier to make a decoder fail."""
    return operators.sum_of(model.weights) - _CREDIT * np.diff(operators.starts)
