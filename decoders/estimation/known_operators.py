"""Gathers light logical operators, and judges how many of those that matter are still unknown.

Moves seldom carry a failure from one operator of a bicycle code to another, so they cannot show
that some are missing. Instead two searches run independently. If each finds what the other did,
little is left.
"""

from functools import cached_property

import numpy as np

from ..arrays import Selection
from .covering import Covering
from .faults import FaultModel
from .logical_search import LogicalSearch, costs_of
from .repeats import Repeats

MOST_OPERATORS = 1 << 16
"""That a search keeps with their variants."""

_FIRST_RANGES = 2
_LITTLE = 0.05  # of the sum of the operators' chances
# The operators that found no room are taken to matter this much more than the last half that did.
_CAUTION = 3


class KnownOperators:
    def __init__(self, model: FaultModel) -> None:
        self.covering = Covering(model, Selection.of_lists([]))
        self._model = model
        self._searches = (LogicalSearch(model), LogicalSearch(model))
        self._ranges = self._capacity = 0
        self._is_searched = False
        self._total = 0.0
        self._found_once = 1.0
        self._crowded_out = 0.0

    @property
    def openness(self) -> float:
        """A cautious guess at the share of failures that lie around operators not yet known."""
        return min(self._found_once + self._crowded_out, 1.0)

    def extend(
        self, random: np.random.Generator, *, most_ranges: int, capacity: int, until: float
    ) -> None:
        """Doubles the number of ranges that each search has seen, for as long as that helps."""
        self._model.moves.seed(int(random.integers(1 << 63)))
        if capacity > self._capacity:
            self._capacity = capacity
            for search in self._searches:
                search.make_room(capacity, until)
            self._merge()
        while self._ranges < most_ranges and not self._is_searched:
            ranges, before = max(self._ranges, _FIRST_RANGES), self._total
            finished = [search.search(ranges, random, until) for search in self._searches]
            self._ranges += ranges
            self._merge()
            lacks_only_room = self._crowded_out > 0.5 and before > (1 - _LITTLE) * self._total
            self._is_searched = self._found_once < _LITTLE or lacks_only_room
            if not all(finished):
                break

    def gather(self, ranges: int, random: np.random.Generator, until: float) -> list[Selection]:
        """All that each search knows, after that many more ranges."""
        self._capacity = MOST_OPERATORS
        gathered = []
        for search in self._searches:
            search.make_room(MOST_OPERATORS, until)
            gathered.append(search.gather(ranges, self._repeats, random, until))
        self._ranges += ranges
        self._merge()
        return gathered

    @cached_property
    def _repeats(self) -> Repeats:
        return Repeats(self._model)

    def _merge(self) -> None:
        both = Selection.stacked([search.found for search in self._searches])
        _, rows, counts = np.unique(
            self._model.identities(both), return_index=True, return_counts=True
        )
        order = np.argsort(costs_of(self._model, both)[rows], kind="stable")
        self.covering = Covering(self._model, both.take(rows[order]))
        chances = self.covering.chances(self._model.weights)
        self._total = float(chances.sum())
        if self._total:
            shares = chances / self._total
            self._found_once = float(shares[counts[order] == 1].sum())
            is_full = any(search.is_full for search in self._searches)
            self._crowded_out = _CAUTION * float(shares[len(shares) // 2 :].sum()) * is_full
