"""All that a fit keeps of its shots: counts whose size depends on the model alone."""

import numpy as np

from .._core import patches
from ..arrays import Bools, Integers, Packed, Selection, group_starts
from ..exceptions import SinterkitError
from .signatures import Signatures

_MOST_PAIRS = 1 << 22
_VOTES = 4  # of each detector given its neighbours, which tells more than a patch that covers
_MOST_SHOTS = 2**32 - 1
_BITS_PER_BATCH = 1 << 23


class Tally:
    def __init__(self, signatures: Signatures) -> None:
        self._presumed, size = signatures.presumed_detectors, signatures.num_detectors
        self.shots = 0
        band = max(min(size, _MOST_PAIRS // max(size, 1)), 1)
        self.pairs = np.zeros((size, band), dtype=np.uint32)
        """`pairs[d, k]` shots fired d and d + k. A large model has only the nearer pairs."""

        degrees = np.diff(signatures.matrix.indptr)
        widest_first = np.argsort(-degrees, kind="stable").astype(np.int32)
        covering = patches.Covering(signatures.matrix, signatures.matrix.tocsr())
        covers, around = covering.patches(widest_first), covering.surroundings(signatures.strengths)
        # A detector's surroundings, less the same without it, give its chance given its neighbours.
        hollow = np.where(np.arange(patches.PATCH_SIZE) == 0, patches.NO_DETECTOR, around)
        self.patches = np.concatenate([covers, around, hollow], dtype=np.int32)
        self.votes = np.repeat([1.0, _VOTES, -_VOTES], [len(covers), size, size])
        self._seats = np.argsort(self.patches, axis=None, kind="stable").astype(np.int32)
        self._seat_starts = group_starts(self.patches.reshape(-1)[self._seats], size)
        self.patterns = np.zeros((len(self.patches), patches.NUM_PATTERNS), dtype=np.uint32)
        """By patch and pattern."""
        self.odd_patterns = np.zeros_like(self.patterns)
        """The same for every second shot. How far the halves disagree shows the noise of a fit."""

    @property
    def firings(self) -> Integers:
        return self.pairs[:, 0].astype(np.int64)

    def add(self, shots: Packed) -> None:
        """The counts do not depend on how the batches fall."""
        if self.shots + len(shots) > _MOST_SHOTS:
            raise SinterkitError(f"A fit takes at most {_MOST_SHOTS:,} shots. Give it fewer.")
        size = 1 + _BITS_PER_BATCH // max(len(self.pairs), 1)
        for first in range(0, len(shots), size):
            batch = shots[first : first + size] ^ self._presumed
            fired, odd = Selection.of_bits(batch), Selection.of_bits(batch[1 - self.shots % 2 :: 2])
            patches.count_pairs(*fired, self.pairs)
            patches.count_patterns(*fired, self._seat_starts, self._seats, self.patterns)
            patches.count_patterns(*odd, self._seat_starts, self._seats, self.odd_patterns)
            self.shots += len(batch)

    def close(self, is_ignored: Bools) -> None:
        """Takes those detectors out of the patches, and counts the empty patterns."""
        for counts, shots in [(self.patterns, self.shots), (self.odd_patterns, self.shots // 2)]:
            counts[:, 0] = shots - counts[:, 1:].sum(axis=1)
        is_seat_ignored = np.append(is_ignored, False)[self.patches]
        for patch, seat in np.argwhere(is_seat_ignored).tolist():
            for counts in (self.patterns, self.odd_patterns):
                by_bit = counts[patch].reshape(-1, 2, 1 << seat)
                by_bit[:, 0] += by_bit[:, 1]
                by_bit[:, 1] = 0
        self.patches[is_seat_ignored] = patches.NO_DETECTOR
