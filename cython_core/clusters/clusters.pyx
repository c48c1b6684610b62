"""Proves that no few columns form a logical operator, by trying every way to grow one.

A smallest operator holds a column that flips an observable, and no part of it is silent. So from
that column on, some detector always fires, and another of that detector's columns must join. This
is the connected cluster method of Dumer, Kovalev and Pryadko (arXiv:1611.07164).
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport zobrist_key
from common.hash_table cimport HashTable, table_clear, table_get, table_set

include "common/column_set.pxi"

cdef enum:
    STEPS_BETWEEN_PAUSES = 1 << 21


@cython.final
cdef class Clusters:
    cdef const int32_t[::1] column_starts
    cdef const int32_t[::1] column_detectors
    cdef const int32_t[::1] detector_starts
    cdef const int32_t[::1] detector_columns
    cdef const uint64_t[::1] class_keys
    cdef uint64_t[::1] keys  # a hash of each column's detectors, which adds by XOR
    cdef HashTable column_of_key
    cdef int32_t[::1] next_with_same_key
    cdef int32_t[::1] barred_at  # the depth that has tried the column or holds it, from 1. Else 0
    cdef int32_t[::1] chosen
    cdef ColumnSet fired
    cdef Py_ssize_t most_detectors, size
    cdef int64_t steps
    cdef object pause

    def __init__(self, *, check_matrix, const uint64_t[::1] class_keys):
        cdef Py_ssize_t column, entry, num_columns = check_matrix.shape[1]
        by_detector = check_matrix.tocsr()
        self.column_starts, self.column_detectors = check_matrix.indptr, check_matrix.indices
        self.detector_starts, self.detector_columns = by_detector.indptr, by_detector.indices
        self.class_keys, self.keys = class_keys, np.zeros(num_columns, np.uint64)
        self.next_with_same_key = np.zeros(num_columns, np.int32)
        self.most_detectors = np.diff(check_matrix.indptr).max(initial=0)
        table_clear(&self.column_of_key)
        for column in range(num_columns):
            for entry in range(self.column_starts[column], self.column_starts[column + 1]):
                self.keys[column] ^= zobrist_key(self.column_detectors[entry])
            self.next_with_same_key[column] = table_get(&self.column_of_key, self.keys[column])
            table_set(&self.column_of_key, self.keys[column], column)

    def __dealloc__(self):
        free(self.column_of_key.slots)

    def logical(self, Py_ssize_t size, pause):
        """One of that size, or `None`. There must be no smaller one.

        It calls `pause` many times a second, which may end the search with an exception.
        """
        cdef int32_t column
        cdef bint is_found = False
        self.size, self.pause, self.chosen = size, pause, np.zeros(size, np.int32)
        self.barred_at = np.zeros(self.keys.shape[0], np.int32)
        self.fired = ColumnSet(self.detector_starts.shape[0] - 1)
        with nogil:
            for column in range(self.keys.shape[0]):
                if self.class_keys[column] and self.joins(column, 0, 0, 0):
                    is_found = True
                    break
        return np.asarray(self.chosen) if is_found else None

    cdef bint joins(
        self, int32_t column, int32_t depth, uint64_t key, uint64_t flipped
    ) except -1 nogil:
        """Whether the `depth` chosen columns and this one are part of an operator."""
        cdef Py_ssize_t remaining = self.size - depth - 1
        key ^= self.keys[column]
        flipped ^= self.class_keys[column]
        self.chosen[depth], self.barred_at[column] = column, depth + 1
        if remaining == 0:
            return key == 0 and flipped != 0
        if remaining == 1:
            column = table_get(&self.column_of_key, key)
            while column >= 0 and self.class_keys[column] == flipped:
                column = self.next_with_same_key[column]
            self.chosen[depth + 1] = column
            return column >= 0
        self.toggle(column)
        if 0 < self.fired.size <= remaining * self.most_detectors:
            if self.grows(depth + 1, key, flipped):
                return True
        self.toggle(column)
        return False

    cdef bint grows(self, int32_t depth, uint64_t key, uint64_t flipped) except -1 nogil:
        cdef Py_ssize_t place, entry, start = 0, end = self.detector_columns.shape[0] + 1
        cdef int32_t column, detector
        for place in range(self.fired.size):
            detector = self.fired.members[place]
            if self.detector_starts[detector + 1] - self.detector_starts[detector] < end - start:
                start, end = self.detector_starts[detector], self.detector_starts[detector + 1]
        for entry in range(start, end):
            column = self.detector_columns[entry]
            if not self.barred_at[column] and self.joins(column, depth, key, flipped):
                return True
        for entry in range(start, end):
            if self.barred_at[self.detector_columns[entry]] == depth + 1:
                self.barred_at[self.detector_columns[entry]] = 0
        self.steps += end - start
        if self.steps > STEPS_BETWEEN_PAUSES:
            self.steps = 0
            with gil:
                self.pause()
        return False

    cdef inline void toggle(self, int32_t column) noexcept nogil:
        cdef Py_ssize_t entry
        for entry in range(self.column_starts[column], self.column_starts[column + 1]):
            self.fired.toggle(self.column_detectors[entry])
