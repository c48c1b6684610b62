# Walks contests, with no decoder, until they come back *home*: to an operator of known total.
#
# A contest's *level* is the number of its columns that the nearest known operator lacks. Or, where
# home is the paths of edges between boundaries, the number of its other columns. Home may be so small a
# share that a fair walk would never come back. These are *tilted*: each level is made rarer by a
# factor, which the caller multiplies in again.
# Needs columns.pxi, common/column_set.pxi, noise.pxi and contest.pxi.

import numpy as np

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint64_t

from common.bits cimport zobrist_key
from common.draws cimport uniform
from common.runtime cimport poll_signals


@cython.final
cdef class Walker:
    cdef Contest contest
    cdef ColumnSet faults
    cdef const int32_t[::1] holder_starts, holders  # by column: the known operators that have it
    cdef const int64_t[::1] sizes
    cdef int32_t[::1] shared  # by known operator; zero between calls
    cdef bint has_known
    cdef Py_ssize_t tries
    cdef uint64_t counter
    cdef int64_t work

    def __init__(self, Columns columns not None, known, Py_ssize_t tries, uint64_t seed):
        """`known` is a CSC matrix of operators by columns, or None. A step has so many tries."""
        self.contest = Contest(Noise(columns, np.asarray(columns.weights)))
        self.faults = ColumnSet(columns.weights.shape[0])
        self.tries, self.counter, self.has_known = tries, zobrist_key(seed), known is not None
        if self.has_known:
            self.holder_starts, self.holders = known.indptr, known.indices
            self.sizes = np.bincount(known.indices, minlength=known.shape[0]).astype(np.int64)
            self.shared = np.zeros(known.shape[0], dtype=np.int32)

    def walk(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] items,
        const double[::1] tilts,
        Py_ssize_t most_steps,
        double share_kept,
    ):
        """`tilts` has ln of each level's factor. No contest grows to as many columns as levels.

        Returns the steps of each walk; how often a step from each level would have gone one down
        and one up; and for that share of the steps their contests, walks and levels.
        """
        cdef int64_t[::1] steps = np.zeros(starts.shape[0] - 1, np.int64)
        cdef int64_t[:, ::1] tried = np.zeros((tilts.shape[0], 3), np.int64)
        cdef Batch kept = Batch(), notes = Batch()
        cdef Py_ssize_t index, level, other, top = tilts.shape[0] - 1
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.clear()
                self.contest.load(self.faults, starts, items, index)
                level = min(self.level(), top)
                while steps[index] < most_steps and (level or not steps[index]):
                    steps[index] += 1
                    if uniform(&self.counter) < share_kept:
                        self.contest.store(self.faults, kept)
                        notes.add(index)
                        notes.add(level)
                    self.contest.propose(self.faults, self.tries, &self.counter)
                    other = min(self.level(), top)
                    if self.contest.logical.size > max(top, self.contest.first_logical.size):
                        other = -2
                    tried[level, other - level + 1 if -1 <= other - level <= 1 else 1] += 1
                    if other >= 0 and log(uniform(&self.counter)) < tilts[level] - tilts[other]:
                        level = other
                    else:
                        self.contest.take_back(self.faults)
                    poll_signals(&self.work, 32 * self.tries)
        walks, levels = notes.arrays()[1].reshape(-1, 2).T
        return np.asarray(steps), np.asarray(tried), kept.arrays(), walks, levels

    cdef Py_ssize_t level(self) noexcept nogil:
        cdef Py_ssize_t place, entry, size = self.contest.logical.size, least = size
        cdef Py_ssize_t degree, ends = 0
        cdef int32_t column, known, gain
        if not self.has_known:
            for place in range(size):
                degree = self.contest.columns.degree(self.contest.logical.members[place])
                least, ends = least - (1 <= degree <= 2), ends + (degree == 1)
            return least if least or ends == 2 else 1
        for gain in range(1, -1, -1):  # the second pass reads the counts, and clears them
            for place in range(size):
                column = self.contest.logical.members[place]
                for entry in range(self.holder_starts[column], self.holder_starts[column + 1]):
                    known = self.holders[entry]
                    if gain:
                        self.shared[known] += 1
                    elif self.shared[known]:
                        least = min(least, max(size, self.sizes[known]) - self.shared[known])
                        self.shared[known] = 0
        return least
