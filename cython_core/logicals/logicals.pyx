"""Finds logical operators: sets of columns that fire no detector and flip an observable.

It is Gauss-Jordan elimination over a range of detectors, which takes the columns in a given order.
It keeps only the row operations, as the *image* of each detector, so a column's image is the XOR of
a few of those. A column whose image lies within the pivots' rows equals the sum of those pivots.
With them it fires no detector, so if they flip an observable they are a logical operator.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from common.bits cimport bit_of, count_bits, lowest_bit
from common.runtime cimport poll_signals

include "common/column_set.pxi"


cdef class Elimination:
    cdef const int32_t[::1] column_starts
    cdef const int32_t[::1] column_detectors
    cdef const uint64_t[::1] class_keys
    cdef uint64_t[:, ::1] images
    cdef uint64_t[::1] image, pivot_rows
    cdef int32_t[::1] pivot_column
    cdef Py_ssize_t most_columns, slack
    cdef int64_t steps, work

    def __init__(self, *, check_matrix, class_keys):
        self.column_starts, self.column_detectors = check_matrix.indptr, check_matrix.indices
        self.class_keys = class_keys

    def logicals(
        self,
        const int32_t[::1] order,
        Py_ssize_t first_detector,
        Py_ssize_t num_detectors,
        Py_ssize_t slack,
    ):
        """Those with at most `slack` columns more than twice an earlier one's, in the range."""
        cdef Py_ssize_t place
        cdef Batch found = Batch()
        self.allocate(num_detectors)
        self.most_columns, self.slack = num_detectors + 1, slack
        with nogil:
            self.restart()
            for place in range(order.shape[0]):
                self.take(order[place], first_detector, found)
        return found.arrays()

    cdef allocate(self, Py_ssize_t num_detectors):
        self.images = np.zeros((num_detectors, num_detectors // 64 + 1), dtype=np.uint64)
        self.image, self.pivot_rows = np.zeros((2, self.images.shape[1]), dtype=np.uint64)
        self.pivot_column = np.zeros(num_detectors, dtype=np.int32)

    cdef void restart(self) noexcept nogil:
        cdef Py_ssize_t row
        self.images[:, :], self.pivot_rows[:] = 0, 0
        for row in range(self.images.shape[0]):
            self.images[row, row >> 6] = bit_of(row)

    cdef inline int take(self, int32_t column, Py_ssize_t first, Batch found) except -1 nogil:
        """`first` is the range's first detector."""
        self.find_image(column, first)
        if not self.pivot(column):
            self.keep_if_logical(column, found)
        return 0

    cdef inline int find_image(self, int32_t column, Py_ssize_t first) except -1 nogil:
        cdef Py_ssize_t entry, word, num_words = self.image.shape[0]
        for word in range(num_words):
            self.image[word] = 0
        for entry in range(self.column_starts[column], self.column_starts[column + 1]):
            for word in range(num_words):
                self.image[word] ^= self.images[self.column_detectors[entry] - first, word]
        self.work += 32 + 4 * num_words
        return poll_signals(&self.steps, num_words)

    cdef bint pivot(self, int32_t column) except -1 nogil:
        """Makes the column a pivot, unless it is a sum of earlier ones."""
        cdef Py_ssize_t word, other, row = -1
        for word in range(self.image.shape[0]):
            if self.image[word] & ~self.pivot_rows[word]:
                row = 64 * word + lowest_bit(self.image[word] & ~self.pivot_rows[word])
                break
        if row < 0:
            return False
        self.image[row >> 6] ^= bit_of(row)
        for other in range(self.images.shape[0]):
            if self.images[other, row >> 6] & bit_of(row):
                for word in range(self.image.shape[0]):
                    self.images[other, word] ^= self.image[word]
        self.pivot_rows[row >> 6] |= bit_of(row)
        self.pivot_column[row] = column
        self.work += self.images.shape[0] * (1 + self.image.shape[0] // 8)
        poll_signals(&self.steps, self.images.shape[0])
        return True

    cdef int keep_if_logical(self, int32_t column, Batch found) except -1 nogil:
        cdef Py_ssize_t word, size = 1
        for word in range(self.image.shape[0]):
            size += count_bits(self.image[word])
        if size > self.most_columns or not self.flips(column):
            return 0
        self.add_pivots(found)
        found.add(column)
        self.most_columns = min(self.most_columns, 2 * size + self.slack)
        return found.close()

    cdef inline uint64_t flips(self, int32_t column) noexcept nogil:
        """The key of the observables that it flips, together with the pivots of the image."""
        cdef Py_ssize_t word
        cdef uint64_t rows, flipped = self.class_keys[column]
        for word in range(self.image.shape[0]):
            rows = self.image[word]
            while rows:
                flipped ^= self.class_keys[self.pivot_column[64 * word + lowest_bit(rows)]]
                rows &= rows - 1
        return flipped

    cdef inline int add_pivots(self, Batch found) except -1 nogil:
        cdef Py_ssize_t word
        cdef uint64_t rows
        for word in range(self.image.shape[0]):
            rows = self.image[word]
            while rows:
                found.add(self.pivot_column[64 * word + lowest_bit(rows)])
                rows &= rows - 1
        return 0


include "logicals/collisions.pxi"
