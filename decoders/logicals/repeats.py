"""Copies sets of columns to the other rounds, if the model's detectors repeat in a period."""

import numpy as np
import numpy.typing as npt

from ..arrays import Integers, Selection
from .columns import WeightedColumns

_COLUMNS_TRIED = 64
_LEAST_SHARE = 0.4  # of them, that must have a twin a period later
_MOST_PERIOD = 4096
_MOST_MEMBERS = 1 << 22  # of the copies in each direction, which bounds the memory


class Repeats:
    """A column's *twin* flips the same observables, and the detectors that are a period away."""

    def __init__(self, columns: WeightedColumns) -> None:
        random, checks = np.random.default_rng(0), columns.check_matrix
        observables, every = columns.observable_matrix, np.arange(columns.num_columns)
        self._columns = Selection.of_columns(checks)
        # With room on both sides, so that a column which leaves the model matches nothing.
        self._keys = random.integers(1 << 64, size=checks.shape[0] + 2 * _MOST_PERIOD, dtype="u8")
        flip_keys = random.integers(1 << 64, size=observables.shape[0], dtype="u8")
        self._flips = Selection.of_columns(observables).hashes(flip_keys)
        self._hashes, self._column_of_hash = np.unique(self._hashed(every, 0), return_index=True)
        tried = random.choice(every, _COLUMNS_TRIED)
        periods = range(1, min(checks.shape[0] // 2, _MOST_PERIOD) + 1)
        shares = [float(np.mean(self._twins(tried, period) >= 0)) for period in periods]
        best = int(np.argmax([_LEAST_SHARE, *shares]))
        self._ways = [self._twins(every, best), self._twins(every, -best)] if best else []

    def with_copies(self, sets: Selection) -> Selection:
        parts = [sets]
        for twins in self._ways:
            copies, room = sets, _MOST_MEMBERS
            while 0 < len(copies.members) <= room:
                room -= len(copies.members)
                copies = copies.where(copies.sum_of(np.where(twins < 0, 1.0, 0)) == 0)
                parts.append(
                    copies := Selection(copies.starts, twins[copies.members].astype(np.int32))
                )
        return Selection.stacked(parts)

    def _hashed(self, columns: Integers, shift: int) -> npt.NDArray[np.uint64]:
        shifted = self._columns.take(columns).hashes(self._keys[_MOST_PERIOD + shift :])
        return np.asarray(shifted + self._flips[columns])

    def _twins(self, columns: Integers, shift: int) -> Integers:
        """-1 where there is none, as for a column without detectors."""
        hashes = self._hashed(columns, shift)
        places = np.searchsorted(self._hashes[:-1], hashes)
        twins = self._column_of_hash[places]
        return np.where((self._hashes[places] == hashes) & (twins != columns), twins, -1)
