# Draws again the faults around a logical operator, and leaves those on it.
#
# Far faults seldom change a decoder's verdict, so all of them can be drawn again in one move. The
# choice of columns depends on the operator alone, so the move is reversible for a given operator.
# Needs columns.pxi, common/column_set.pxi and noise.pxi.

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t


@cython.final
cdef class Surroundings:
    cdef Columns columns
    # A detector holds `mark` if the operator fires it, and `mark - 1` if it is one column away.
    cdef int64_t[::1] marks
    cdef int64_t mark
    cdef ColumnSet fresh

    def __init__(self, Columns columns):
        self.columns = columns
        self.marks = np.zeros(columns.detector_starts.shape[0] - 1, dtype=np.int64)
        self.fresh = ColumnSet(columns.weights.shape[0])

    cdef void redraw(
        self, ColumnSet faults, ColumnSet logical, Noise noise, double share, uint64_t* counter
    ) noexcept nogil:
        """That share of the columns that touch the operator, more one further, and all the rest."""
        cdef double[3] shares = [share, sqrt(share), 1]
        cdef Py_ssize_t place, num_columns = self.columns.weights.shape[0]
        cdef int32_t column
        cdef uint64_t choices = reserve(counter, num_columns)
        self.mark_around(logical)
        self.fresh.clear()
        noise.draw(self.fresh, 0, num_columns, 1, counter)
        for place in range(faults.size - 1, -1, -1):
            column = faults.members[place]
            if not logical.has(column) and is_chosen(choices, column, shares[self.ring(column)]):
                faults.remove(column)
        for place in range(self.fresh.size):
            column = self.fresh.members[place]
            if not logical.has(column) and is_chosen(choices, column, shares[self.ring(column)]):
                faults.add(column)

    cdef void mark_around(self, ColumnSet logical) noexcept nogil:
        cdef Py_ssize_t place, entry, other
        cdef int32_t column, detector
        self.mark += 3
        for place in range(logical.size):
            column = logical.members[place]
            for entry in range(
                self.columns.column_starts[column], self.columns.column_starts[column + 1]
            ):
                detector = self.columns.column_detectors[entry]
                if self.marks[detector] < self.mark:
                    self.marks[detector] = self.mark
                    for other in range(
                        self.columns.detector_starts[detector],
                        self.columns.detector_starts[detector + 1],
                    ):
                        self.mark_as_near(self.columns.detector_columns[other])

    cdef inline void mark_as_near(self, int32_t column) noexcept nogil:
        cdef Py_ssize_t entry
        cdef int32_t detector
        for entry in range(
            self.columns.column_starts[column], self.columns.column_starts[column + 1]
        ):
            detector = self.columns.column_detectors[entry]
            self.marks[detector] = max(self.marks[detector], self.mark - 1)

    cdef inline Py_ssize_t ring(self, int32_t column) noexcept nogil:
        cdef Py_ssize_t entry, nearest = 2
        for entry in range(
            self.columns.column_starts[column], self.columns.column_starts[column + 1]
        ):
            nearest = min(nearest, self.mark - self.marks[self.columns.column_detectors[entry]])
        return nearest
