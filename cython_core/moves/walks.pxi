# Walks contests, with no decoder, until they come back *home*: to an operator of known total.
#
# Home is a list of operators, or else all the paths of edges from the boundary to the boundary.
# Needs columns.pxi, common/column_set.pxi, noise.pxi and contest.pxi.

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport zobrist_key
from common.draws cimport uniform
from common.hash_table cimport HashTable, table_clear, table_get, table_set
from common.runtime cimport poll_signals


@cython.final
cdef class Walker:
    cdef Contest contest
    cdef ColumnSet faults
    cdef bint is_listed
    cdef HashTable listed
    cdef Py_ssize_t usual
    cdef uint64_t counter
    cdef int64_t work

    def __init__(self, Columns columns not None, operators, Py_ssize_t usual, uint64_t seed):
        """`operators` is the list, or None. `usual` is the size of a typical one."""
        self.contest = Contest(Noise(columns, np.asarray(columns.weights)))
        self.faults = ColumnSet(columns.weights.shape[0])
        self.usual, self.counter, self.is_listed = usual, zobrist_key(seed), operators is not None
        table_clear(&self.listed)
        if not self.is_listed:
            return
        cdef const int64_t[::1] starts = operators.starts
        cdef const int32_t[::1] members = operators.members
        for index in range(starts.shape[0] - 1):
            self.contest.logical.load(starts, members, index)
            table_set(&self.listed, self.identity(), 0)

    def __dealloc__(self):
        free(self.listed.slots)

    def walk(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] items,
        Py_ssize_t most_columns,
        Py_ssize_t most_steps,
        double share_kept,
    ):
        """Returns the steps of each walk, and for that share of the steps their contests and walks.

        No contest grows past `most_columns`. A step has enough tries to change a column or two.
        """
        cdef int64_t[::1] steps = np.zeros(starts.shape[0] - 1, np.int64)
        cdef Batch kept = Batch(), walks = Batch()
        cdef Py_ssize_t index, before, tries = 8 + self.usual * self.usual
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.clear()
                self.contest.load(self.faults, starts, items, index)
                while steps[index] < most_steps and not (steps[index] and self.is_home()):
                    steps[index] += 1
                    if uniform(&self.counter) < share_kept:
                        self.contest.store(self.faults, kept)
                        walks.add(index)
                    self.contest.propose(self.faults, tries, &self.counter)
                    before = self.contest.first_logical.size
                    if self.contest.logical.size > max(most_columns, before):
                        self.contest.take_back(self.faults)
                    poll_signals(&self.work, 32 * tries)
        return np.asarray(steps), kept.arrays(), walks.arrays()[1]

    cdef bint is_home(self) noexcept nogil:
        """Edges with two loose ends could also be a path and a loop, but those are far heavier."""
        cdef Py_ssize_t place, degree, ends = 0
        if self.is_listed:
            return table_get(&self.listed, self.identity()) >= 0
        for place in range(self.contest.logical.size):
            degree = self.contest.columns.degree(self.contest.logical.members[place])
            ends += 1 if degree == 1 else 0 if degree == 2 else 3
        return ends == 2

    cdef uint64_t identity(self) noexcept nogil:
        cdef Py_ssize_t place
        cdef uint64_t key = 0
        for place in range(self.contest.logical.size):
            key ^= zobrist_key(self.contest.logical.members[place])
        return key
