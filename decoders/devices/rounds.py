"""Finds which detectors and signatures repeat from round to round.

A *site* is a place that has a detector in each round. Coordinates tell the sites where a model has
them, and otherwise the numbering may repeat. A wrong guess costs only shots, since a fit learns how
much the members of a group have in common.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from ..arrays import Floats, Integers, column_of_each_entry
from .signatures import Signatures

Keys: TypeAlias = npt.NDArray[np.uint64]
"""Hashes, which are equal for equal things in any two models."""

_USUAL_TIME_AXIS = 2  # as in Stim's circuits
_IN_ORDER = 0.95  # of a coordinate's changes along the numbering, this many go up if it is time
_MOST_PERIODS_TRIED = 256


@dataclass(frozen=True)
class Repetition:
    """How a model's detectors repeat: along a coordinate, or else every `period` numbers."""

    time_axis: int | None = None
    period: int = 1


def repetition_of(signatures: Signatures) -> Repetition:
    coordinates = signatures.listed.coordinates
    if not coordinates.size or len(np.unique(coordinates, axis=0)) < len(coordinates):
        return Repetition(period=_period(signatures))
    steps = np.diff(coordinates, axis=0)
    rising = (steps > 0).sum(axis=0) / np.maximum((steps != 0).sum(axis=0), 1)
    usual = min(_USUAL_TIME_AXIS, len(rising) - 1)
    if rising.max() < _IN_ORDER or rising[usual] == rising.max():
        return Repetition(time_axis=usual)
    return Repetition(time_axis=int(rising.argmax()))


class Rounds:
    """Where and when each detector and signature of a model is."""

    def __init__(self, signatures: Signatures, repetition: Repetition) -> None:
        self._detectors, self._starts = signatures.matrix.indices, signatures.matrix.indptr[:-1]
        self._signature_of_entry = column_of_each_entry(signatures.matrix)
        if repetition.time_axis is None:
            self._rounds, places = np.divmod(np.arange(signatures.num_detectors), repetition.period)
            self._places = places[:, None].astype(np.float64)
        else:
            coordinates = signatures.listed.coordinates
            self._rounds = np.unique(coordinates[:, repetition.time_axis], return_inverse=True)[1]
            self._places = np.delete(coordinates, repetition.time_axis, axis=1)
        self.count = int(self._rounds.max(initial=0)) + 1
        self.sites = _row_keys(self._places)
        """Of each detector."""
        self.first: Integers = np.minimum.reduceat(self._rounds[self._detectors], self._starts)
        """The first round of each signature."""
        self._last = np.maximum.reduceat(self._rounds[self._detectors], self._starts)

    def repeats(self) -> Keys:
        """Equal for signatures that differ only by their round."""
        return self._keys(self.sites[self._detectors])

    def shapes(self) -> Keys:
        """Equal for those that differ only by their round and their place."""
        places = self._places[self._detectors]
        corners = np.minimum.reduceat(places, self._starts)
        return self._keys(_row_keys(places - corners[self._signature_of_entry]))

    def by_ends(self, keys: Keys, depth: int) -> Keys:
        """Keeps apart what lies within that many rounds of the start or of the end."""
        before, after = (
            np.minimum(self.first, depth),
            np.minimum(self.count - 1 - self._last, depth),
        )
        return _mixed(keys + (before * (depth + 1) + after).astype(np.uint64))

    def _keys(self, of_entry: Keys) -> Keys:
        delays = self._rounds[self._detectors] - self.first[self._signature_of_entry]
        return np.add.reduceat(_mixed(of_entry + delays.astype(np.uint64)), self._starts)


def _period(signatures: Signatures) -> int:
    """The shift of the numbering under which the longest run of detectors has the same errors.

    A run must hold a whole period. Without one, nothing repeats.
    """
    matrix, size = signatures.matrix, signatures.num_detectors
    firsts = matrix.indices[matrix.indptr[:-1]]
    offsets = (matrix.indices - firsts[column_of_each_entry(matrix)]).astype(np.uint64)
    keys = np.zeros(size, dtype=np.uint64)
    np.add.at(keys, firsts, _mixed(np.add.reduceat(_mixed(offsets), matrix.indptr[:-1])))
    middle = keys[size // 3 : size // 2 + 1]
    if not len(middle):
        return 1
    # The rarest detector near the middle has few twins, besides those of other rounds.
    kinds, counts = np.unique(keys, return_counts=True)
    twins = counts[np.searchsorted(kinds, middle)]
    rarest = size // 3 + int(np.where(twins > 1, twins, size + 1).argmin())
    periods = np.unique(np.abs(np.flatnonzero(keys == keys[rarest]) - rarest))[1:]
    best, longest = size, 0
    for period in periods[:_MOST_PERIODS_TRIED].tolist():
        breaks = np.flatnonzero(np.r_[True, keys[period:] != keys[:-period], True])
        if (run := int(np.diff(breaks).max()) - 1) >= period and run > longest:
            best, longest = period, run
    return best


def _row_keys(rows: Floats) -> Keys:
    keys = np.zeros(len(rows), dtype=np.uint64)
    for values in rows.T:
        keys = _mixed(keys + (values.round(6) + 0.0).view(np.uint64))  # the sum clears a minus zero
    return keys


def _mixed(keys: Keys) -> Keys:
    """The finaliser of Steele, Lea and Flood's SplitMix."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ keys >> np.uint64(31)
