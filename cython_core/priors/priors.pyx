"""Merges the probabilities that each shot gives its errors into those of the model's columns."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from common.runtime cimport IndexList, checked, list_append, list_to_array


cdef int64_t ONE_AS_BITS = 0x3FF0000000000000


cdef inline double just_one(double chance, double other) noexcept nogil:
    return chance * (1 - other) + other * (1 - chance)


cdef inline double folded_odds(double chance) noexcept nogil:
    """Of the less likely state."""
    return min(chance, 1 - chance) / max(chance, 1 - chance)


def are_probabilities(const double[::1] values):
    """In one pass, since the values may be too many for any cache."""
    cdef Py_ssize_t place
    cdef int64_t signs = 0, bits
    cdef double value
    with nogil:
        for place in range(values.shape[0]):
            value = values[place] + 0.0  # which makes -0 positive
            # As whole numbers, positive doubles keep their order, and NaN is the largest.
            memcpy(&bits, &value, 8)
            signs |= bits | (ONE_AS_BITS - bits)
    return signs >= 0


@cython.final
cdef class Merger:
    """Holds one batch of shots at a time, dense or sparse."""

    cdef const int32_t[::1] starts  # column `c` has `errors[starts[c]:starts[c + 1]]`
    cdef const int32_t[::1] errors
    cdef const int32_t[::1] first_errors  # of each column. Most have no other
    cdef const int32_t[::1] shared  # the columns that have
    cdef const int32_t[::1] column_of_error
    cdef const double[::1] usual  # by error
    cdef readonly double[::1] usual_odds  # by column
    cdef bint is_sparse
    cdef bint presumes  # whether some usual column is likelier than not
    cdef const double[:, ::1] dense
    cdef const int64_t[::1] change_starts
    cdef const int32_t[::1] changed
    cdef const double[::1] changes
    cdef double[::1] scratch  # the usual probabilities, but between `open_shot` and `close_shot`
    cdef IndexList presumed

    def __init__(self, column_of_error, Py_ssize_t num_columns, usual):
        """An error in column -1 flips nothing."""
        order = np.argsort(column_of_error, kind="stable").astype(np.int32)
        starts = np.searchsorted(column_of_error[order], np.arange(num_columns + 1))
        self.starts, self.errors = starts.astype(np.int32), order
        self.first_errors = order[starts[:num_columns]]
        self.shared = np.flatnonzero(np.diff(starts) > 1).astype(np.int32)
        self.column_of_error, self.usual, self.scratch = column_of_error, usual, usual.copy()
        self.usual_odds = np.zeros(num_columns)
        cdef Py_ssize_t column
        for column in range(num_columns):
            self.usual_odds[column] = folded_odds(self.merged(&self.scratch[0], column))
            self.presumes |= self.merged(&self.scratch[0], column) > 0.5

    def __dealloc__(self):
        free(self.presumed.items)

    def load_dense(self, probabilities):
        self.is_sparse, self.dense = False, probabilities

    def load_sparse(self, starts, errors, probabilities):
        """As the arrays of a sorted CSR matrix, for just the errors that differ from the usual."""
        self.is_sparse = True
        self.change_starts, self.changed, self.changes = starts, errors, probabilities

    def write_odds(self, double[:, ::1] odds):
        """Of each column's less likely state. Returns the columns that are likelier than not."""
        cdef int64_t[::1] starts = np.zeros(odds.shape[0] + 1, dtype=np.int64)
        cdef Py_ssize_t shot
        cdef const double* given
        self.presumed.size = 0
        with nogil:
            for shot in range(odds.shape[0]):
                given = self.open_shot(shot)
                try:
                    self.merge_all(given, &odds[shot, 0])
                finally:
                    self.close_shot(shot)
                starts[shot + 1] = self.presumed.size
        return np.asarray(starts), list_to_array(&self.presumed)

    def changed_odds(self):
        """The starts, columns and odds of the columns that a sparse batch changes.

        None if the batch is dense or some column is likelier than not: those are for `write_odds`.
        """
        if self.presumes or not self.is_sparse:
            return None
        cdef Py_ssize_t shot, at, column, size = 0, num_shots = self.change_starts.shape[0] - 1
        cdef Py_ssize_t most = self.change_starts[num_shots] - self.change_starts[0]
        cdef int64_t[::1] starts = np.zeros(num_shots + 1, dtype=np.int64)
        cdef int32_t[::1] columns = np.empty(most, dtype=np.int32)
        cdef double[::1] odds = np.empty(most)
        cdef double chance
        cdef bint presumes = False, merges = self.shared.shape[0]
        with nogil:
            for shot in range(num_shots):
                if merges:
                    self.open_shot(shot)
                for at in range(self.change_starts[shot], self.change_starts[shot + 1]):
                    column = self.column_of_error[self.changed[at]]
                    if column >= 0:
                        chance = self.changes[at]
                        if merges:
                            chance = self.merged(&self.scratch[0], column)
                        columns[size], odds[size] = column, chance / (1 - chance)
                        presumes |= chance > 0.5
                        size += 1
                if merges:
                    self.close_shot(shot)
                starts[shot + 1] = size
        if presumes:
            return None
        return np.asarray(starts), np.asarray(columns)[:size], np.asarray(odds)[:size]

    def describe(self, const int64_t[::1] starts, const int32_t[::1] columns):
        """For the columns that each shot lists: their likeliest errors, and their probabilities."""
        cdef int32_t[::1] likeliest = np.zeros(columns.shape[0], dtype=np.int32)
        cdef double[::1] chances = np.zeros(columns.shape[0])
        cdef Py_ssize_t shot, place, at
        cdef double chance, most
        with nogil:
            for shot in range(starts.shape[0] - 1):
                for place in range(starts[shot], starts[shot + 1]):
                    most = -1
                    for at in range(self.starts[columns[place]], self.starts[columns[place] + 1]):
                        chance = self.look_up(shot, self.errors[at])
                        chances[place] = just_one(chances[place], chance)
                        if chance > most:
                            likeliest[place], most = self.errors[at], chance
        return np.asarray(likeliest), np.asarray(chances)

    cdef inline double look_up(self, Py_ssize_t shot, int32_t error) noexcept nogil:
        if not self.is_sparse:
            return self.dense[shot, error]
        cdef Py_ssize_t half, at = self.change_starts[shot]
        cdef Py_ssize_t count = self.change_starts[shot + 1] - at
        while count > 1:
            half = count // 2
            at, count = at + half * (self.changed[at + half] <= error), count - half
        return self.changes[at] if count and self.changed[at] == error else self.usual[error]

    cdef inline const double* open_shot(self, Py_ssize_t shot) noexcept nogil:
        """Returns the shot's probability of every error."""
        cdef Py_ssize_t at
        if not self.is_sparse:
            return &self.dense[shot, 0]
        for at in range(self.change_starts[shot], self.change_starts[shot + 1]):
            self.scratch[self.changed[at]] = self.changes[at]
        return &self.scratch[0]

    cdef inline void close_shot(self, Py_ssize_t shot) noexcept nogil:
        cdef Py_ssize_t at
        if self.is_sparse:
            for at in range(self.change_starts[shot], self.change_starts[shot + 1]):
                self.scratch[self.changed[at]] = self.usual[self.changed[at]]

    cdef inline double merged(self, const double* given, Py_ssize_t column) noexcept nogil:
        """The chance that an odd number of the column's errors happen."""
        cdef Py_ssize_t at, first = self.starts[column]
        cdef double other, chance = given[checked(self.errors[first], self.usual.shape[0])]
        for at in range(first + 1, self.starts[column + 1]):
            other = given[checked(self.errors[at], self.usual.shape[0])]
            chance = just_one(chance, other)
        return chance

    cdef int merge_all(self, const double* given, double* odds) except -1 nogil:
        """In passes that are simple enough for the compiler to use vectors."""
        cdef Py_ssize_t column, count = self.usual_odds.shape[0]
        cdef const int32_t* first_errors = &self.first_errors[0]
        cdef int64_t presumes = 0, bits
        cdef double rest
        for column in range(count):
            odds[column] = given[first_errors[column]]
        for column in range(self.shared.shape[0]):
            odds[self.shared[column]] = self.merged(given, self.shared[column])
        for column in range(count):
            rest = 0.5 - odds[column]
            memcpy(&bits, &rest, 8)
            presumes |= bits
        if presumes >= 0:  # no sign bit was set
            for column in range(count):
                odds[column] /= 1 - odds[column]
            return 0
        for column in range(count):
            if odds[column] > 0.5:
                list_append(&self.presumed, column)
            odds[column] = folded_odds(odds[column])
        return 0
