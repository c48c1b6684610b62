# Chooses patches, so that each column of a model lies whole in one of them.
#
# A patch starts from a column that none holds yet. It grows by the detector that brings the most
# such columns nearest to being whole. A column with too many detectors is cut into several patches.

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free

from common.runtime cimport IndexList, list_append, list_to_array, poll_signals

cdef double COVERED_WORTH = 1e-3  # of a column that has a patch already: it only breaks ties


@cython.final
cdef class Covering:
    cdef const int32_t[::1] column_starts, detectors, row_starts, columns
    cdef uint8_t[::1] is_covered
    cdef int32_t[::1] inside  # by column: how many of its detectors the patch has
    cdef double[::1] scores  # by detector
    cdef uint8_t[::1] is_member
    cdef IndexList members  # of all patches
    cdef IndexList scored
    cdef Py_ssize_t size  # of the last patch
    cdef int64_t steps

    def __init__(self, by_column, by_row):
        """Takes one matrix of detectors by columns, as CSC and as CSR."""
        self.column_starts, self.detectors = by_column.indptr, by_column.indices
        self.row_starts, self.columns = by_row.indptr, by_row.indices
        num_detectors, num_columns = by_column.shape
        self.is_covered = np.zeros(num_columns, np.uint8)
        self.inside = np.zeros(num_columns, np.int32)
        self.scores, self.is_member = np.zeros(num_detectors), np.zeros(num_detectors, np.uint8)

    def __dealloc__(self):
        free(self.members.items)
        free(self.scored.items)

    def patches(self, const int32_t[::1] order):
        """A row of detectors for each. The columns start patches in that order."""
        cdef Py_ssize_t place
        with nogil:
            for place in range(order.shape[0]):
                if not self.is_covered[order[place]]:
                    self.cover(order[place])
            self.close()
        return list_to_array(&self.members).reshape(-1, PATCH_SIZE)

    def surroundings(self, const double[::1] strengths):
        """A patch for each detector: it, and then those that share the most strength with it."""
        cdef int32_t detector, column, entry, best
        self.members.size = 0
        with nogil:
            for detector in range(self.scores.shape[0]):
                for entry in range(self.row_starts[detector], self.row_starts[detector + 1]):
                    column = self.columns[entry]
                    if self.degree_of(column) <= PATCH_SIZE and strengths[column] > 0:
                        self.score(column, strengths[column])
                best = detector
                while best != NO_DETECTOR and self.size < PATCH_SIZE:
                    self.enlist(best)
                    best = self.best_neighbour()
                poll_signals(&self.steps, PATCH_SIZE * self.scored.size)
                self.close()
        return list_to_array(&self.members).reshape(-1, PATCH_SIZE)

    cdef inline int enlist(self, int32_t detector) except -1 nogil:
        self.is_member[detector] = True
        self.size += 1
        return list_append(&self.members, detector)

    cdef int cover(self, int32_t column) except -1 nogil:
        """A patch that has run out of neighbours stays open for the next column."""
        cdef int32_t entry, best
        if self.size + self.degree_of(column) > PATCH_SIZE:
            self.close()
        for entry in range(self.column_starts[column], self.column_starts[column + 1]):
            if not self.is_member[self.detectors[entry]]:
                self.add(self.detectors[entry])
        self.is_covered[column] = True
        while (best := self.best_neighbour()) != NO_DETECTOR:
            self.add(best)
        return 0

    cdef inline int32_t degree_of(self, int32_t column) noexcept nogil:
        return self.column_starts[column + 1] - self.column_starts[column]

    cdef int add(self, int32_t detector) except -1 nogil:
        cdef int32_t entry, column, missing
        self.enlist(detector)
        for entry in range(self.row_starts[detector], self.row_starts[detector + 1]):
            column = self.columns[entry]
            self.inside[column] += 1
            missing = self.degree_of(column) - self.inside[column]
            if not missing:
                self.is_covered[column] = True
            elif self.is_covered[column] and self.degree_of(column) <= PATCH_SIZE:
                self.score(column, COVERED_WORTH)
            elif missing <= PATCH_SIZE - self.size:
                self.score(column, 8.0 / (1 << 3 * missing))
            poll_signals(&self.steps, PATCH_SIZE)
        return self.close() if self.size == PATCH_SIZE else 0

    cdef inline int score(self, int32_t column, double worth) except -1 nogil:
        cdef int32_t entry, detector
        for entry in range(self.column_starts[column], self.column_starts[column + 1]):
            detector = self.detectors[entry]
            if not self.scores[detector]:
                list_append(&self.scored, detector)
            self.scores[detector] += worth
        return 0

    cdef int32_t best_neighbour(self) noexcept nogil:
        cdef int32_t detector, best = NO_DETECTOR
        cdef double most = 0
        for detector in self.scored.items[:self.scored.size]:
            if not self.is_member[detector] and self.scores[detector] > most:
                best, most = detector, self.scores[detector]
        return best

    cdef int close(self) except -1 nogil:
        cdef int32_t detector, entry
        for detector in self.members.items[self.members.size - self.size:self.members.size]:
            self.is_member[detector] = False
            for entry in range(self.row_starts[detector], self.row_starts[detector + 1]):
                self.inside[self.columns[entry]] = 0
        for detector in self.scored.items[:self.scored.size]:
            self.scores[detector] = 0
        while self.members.size % PATCH_SIZE:
            list_append(&self.members, NO_DETECTOR)
        self.size = self.scored.size = 0
        return 0
