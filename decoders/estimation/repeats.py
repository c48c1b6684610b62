"""Copies a logical operator to the other rounds, if the model's detectors repeat in a period."""

import numpy as np
import numpy.typing as npt

from ..arrays import Integers, Selection
from .faults import FaultModel

_COLUMNS_TRIED = 64
_LEAST_SHARE = 0.4  # of them, that must have a twin a period later
_MOST_PERIOD = 4096
_MOST_MEMBERS = 1 << 22  # of the copies in each direction, which bounds the memory


class Repeats:
    """A column's *twin* flips the same observables, and the detectors that are a period away."""

    def __init__(self, model: FaultModel) -> None:
        self._model = model
        random = np.random.default_rng(0)
        checks, observables = model.check_matrix, model.observable_matrix
        self._columns = Selection(checks.indptr.astype(np.int64), checks.indices)
        # With room on both sides, so that a column which leaves the model matches nothing.
        self._keys = random.integers(1 << 64, size=checks.shape[0] + 2 * _MOST_PERIOD, dtype="u8")
        flips = Selection(observables.indptr.astype(np.int64), observables.indices)
        self._flips = flips.hashes(random.integers(1 << 64, size=observables.shape[0], dtype="u8"))
        every = np.arange(model.num_columns)
        self._hashes, self._column_of_hash = np.unique(self._hashed(every, 0), return_index=True)
        tried = random.choice(every, _COLUMNS_TRIED)
        periods = range(1, min(checks.shape[0] // 2, _MOST_PERIOD) + 1)
        shares = [float(np.mean(self._twins(tried, period) >= 0)) for period in periods]
        best = int(np.argmax([_LEAST_SHARE, *shares]))
        self._ways = [self._twins(every, best), self._twins(every, -best)] if best else []

    def with_copies(self, operators: Selection) -> Selection:
        # An operator without detectors is its own twin, and would be copied without end.
        fires = operators.sum_of(np.diff(self._columns.starts).astype(np.float64)) > 0
        parts = [operators]
        for twins in self._ways:
            copies, room = operators.take(np.flatnonzero(fires)), _MOST_MEMBERS
            while 0 < len(copies.members) <= room:
                room -= len(copies.members)
                is_whole = copies.sum_of((twins < 0).astype(np.float64)) == 0
                copies = copies.take(np.flatnonzero(is_whole))
                copies = Selection(copies.starts, twins[copies.members].astype(np.int32))
                parts.append(copies)
        return Selection.stacked(parts)

    def _hashed(self, columns: Integers, shift: int) -> npt.NDArray[np.uint64]:
        shifted = self._columns.take(columns).hashes(self._keys[_MOST_PERIOD + shift :])
        hashes: npt.NDArray[np.uint64] = shifted + self._flips[columns]
        return hashes

    def _twins(self, columns: Integers, shift: int) -> Integers:
        """-1 where there is none."""
        hashes = self._hashed(columns, shift)
        places = np.searchsorted(self._hashes[:-1], hashes)
        return np.where(self._hashes[places] == hashes, self._column_of_hash[places], -1)
