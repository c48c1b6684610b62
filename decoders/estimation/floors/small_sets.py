"""Draws sets of two or three faults by their kind, and not by their probability.

A *kind* is all the columns whose weights are about the same. Each kind is drawn equally often, so
one rare fault, such as a cosmic ray, is tried as often as all the common ones together.
"""

import math

import numpy as np

from ...arrays import Floats, Integers, Selection
from ..faults import FaultModel, log_chance_of_no_fault

_NATS_PER_KIND = 3


class SmallSets:
    def __init__(self, model: FaultModel) -> None:
        self._model, self._rows = model, model.check_matrix.tocsr()
        kinds = np.unique(model.weights // _NATS_PER_KIND, return_inverse=True)[1]
        self._chances = 1 / (np.bincount(kinds)[kinds] * (kinds.max() + 1))
        self._ends = np.append(0, np.cumsum(self._chances[self._rows.indices]))

    def scattered(
        self, count: int, size: int, random: np.random.Generator
    ) -> tuple[Selection, Floats]:
        """With masses that add up, in the mean, to the chance of a shot with so many faults."""
        columns = random.choice(len(self._chances), (count, size), p=self._chances)
        sets = without_repeats(columns)
        logs = -sets.sum_of(self._model.weights + np.log(self._chances))
        logs += log_chance_of_no_fault(self._model.weights)
        return sets, np.exp(logs) / (count * math.factorial(size))

    def connected(self, count: int, size: int, random: np.random.Generator) -> Selection:
        columns: list[Integers] = [random.choice(len(self._chances), count, p=self._chances)]
        while len(columns) < size:
            columns.append(self._neighbours(columns[-1], random))
        return without_repeats(np.stack(columns, axis=1))

    def variants(self, sets: Selection, random: np.random.Generator) -> Selection:
        """In each, one fault has moved to a column that shares a detector."""
        sets = sets.where(sets.sizes > 0)
        members, places = sets.members.copy(), sets.starts[:-1] + random.integers(sets.sizes)
        members[places] = self._neighbours(members[places], random)
        moved = Selection(sets.starts, members)
        return moved.where(moved.keeping(members == members[places].repeat(sets.sizes)).sizes == 1)

    def _neighbours(self, columns: Integers, random: np.random.Generator) -> Integers:
        """A column without detectors stays."""
        checks, found = self._model.check_matrix, columns.copy()
        degrees = np.diff(checks.indptr)[columns]
        columns, degrees = columns[fires := degrees > 0], degrees[fires]
        detectors = checks.indices[checks.indptr[columns] + random.integers(degrees)]
        first, end = self._rows.indptr[detectors], self._rows.indptr[detectors + 1]
        points = random.uniform(self._ends[first], self._ends[end])
        found[fires] = self._rows.indices[
            (self._ends.searchsorted(points) - 1).clip(first, end - 1)
        ]
        return found


def without_repeats(columns: Integers) -> Selection:
    columns = columns[np.diff(np.sort(columns, axis=1), axis=1).all(axis=1)]
    starts = np.arange(len(columns) + 1, dtype=np.int64) * columns.shape[1]
    return Selection(starts, columns.reshape(-1).astype(np.int32))
