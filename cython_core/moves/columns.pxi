# The model's columns, and the groups of one or two columns that flip the same things.
#
# Such groups are *equivalent*: exchanging one for another changes no detector and no observable.
# Two columns are *linked* if they share a detector, or if together they equal a third column.
# Only single columns and linked pairs count as groups.
# Needs nothing from its siblings.

import numpy as np

cimport cython
from libc.math cimport exp
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport bit_of, zobrist_key
from common.draws cimport uniform
from common.hash_table cimport HashTable, table_clear, table_get, table_set
from common.runtime cimport checked, resized

cdef enum:
    NO_COLUMN = -1
    MOST_GROUPS_KEPT = 1 << 20


cdef struct Group:
    int32_t first
    int32_t second  # or NO_COLUMN
    double ease  # how readily it is proposed


cdef struct Equivalents:
    Py_ssize_t start  # among the groups that are kept
    Py_ssize_t end
    double total_ease
    double least_weight


@cython.final
cdef class Columns:
    cdef const int32_t[::1] column_starts
    cdef const int32_t[::1] column_detectors
    cdef const int32_t[::1] detector_starts
    cdef const int32_t[::1] detector_columns
    cdef const double[::1] weights
    cdef uint64_t[::1] keys  # a hash of the detectors and observables, which adds up by XOR
    cdef uint64_t[::1] observable_keys
    cdef uint64_t[::1] postselected_keys  # likewise, of just the detectors that must stay quiet
    cdef uint64_t[::1] signatures  # columns whose signatures share no bit share no detector
    cdef uint64_t[::1] reaches  # holds the signature of any column that has all of its detectors
    cdef HashTable column_of_key
    cdef uint64_t[1 << 16] key_bits  # small enough for the cache, unlike the table
    # Equivalents are listed when they are first needed, since all of them would not fit.
    cdef HashTable equivalents_of_key
    cdef Equivalents* equivalents
    cdef Group* groups
    cdef Py_ssize_t num_equivalents, num_groups

    def __init__(self, *, check_matrix, observable_matrix, weights, const uint8_t[::1] postselect):
        cdef const int32_t[::1] observable_starts = observable_matrix.indptr
        cdef const int32_t[::1] observables = observable_matrix.indices
        cdef Py_ssize_t column, entry, num_detectors = check_matrix.shape[0]
        cdef uint64_t key
        by_detector = check_matrix.tocsr()
        self.column_starts, self.column_detectors = check_matrix.indptr, check_matrix.indices
        self.detector_starts, self.detector_columns = by_detector.indptr, by_detector.indices
        self.weights = weights
        self.keys, self.observable_keys, self.signatures = np.zeros((3, len(weights)), np.uint64)
        self.postselected_keys, self.reaches = np.zeros((2, len(weights)), np.uint64)
        cdef uint64_t[::1] around = np.zeros(num_detectors, np.uint64)
        table_clear(&self.column_of_key)
        table_clear(&self.equivalents_of_key)
        for column in range(len(weights)):
            for entry in range(observable_starts[column], observable_starts[column + 1]):
                self.observable_keys[column] ^= zobrist_key(num_detectors + observables[entry])
            self.keys[column] = self.observable_keys[column]
            for entry in range(self.column_starts[column], self.column_starts[column + 1]):
                key = zobrist_key(self.column_detectors[entry])
                self.keys[column] ^= key
                self.postselected_keys[column] ^= key * postselect[self.column_detectors[entry]]
                self.signatures[column] |= bit_of(key >> 58)
            for entry in range(self.column_starts[column], self.column_starts[column + 1]):
                around[self.column_detectors[entry]] |= self.signatures[column]
            table_set(&self.column_of_key, self.keys[column], column)
            self.key_bits[self.keys[column] >> 48] |= bit_of(self.keys[column] >> 32)
        for column in range(len(weights)):
            self.reaches[column] = <uint64_t>-1
            for entry in range(self.column_starts[column], self.column_starts[column + 1]):
                self.reaches[column] &= around[self.column_detectors[entry]]
        self.equivalents = <Equivalents*>resized(NULL, MOST_GROUPS_KEPT * sizeof(Equivalents))
        self.groups = <Group*>resized(NULL, self.room() * sizeof(Group))

    def __dealloc__(self):
        free(self.column_of_key.slots)
        free(self.equivalents_of_key.slots)
        free(self.equivalents)
        free(self.groups)

    cdef inline Py_ssize_t room(self) noexcept nogil:
        """The last list may start just below the limit, and hold a group for every column."""
        return MOST_GROUPS_KEPT + self.weights.shape[0] + 1

    cdef inline Py_ssize_t degree(self, int32_t column) noexcept nogil:
        return self.column_starts[column + 1] - self.column_starts[column]

    cdef inline double weight_of(self, int32_t first, int32_t second) noexcept nogil:
        return self.weights[first] + (0 if second == NO_COLUMN else self.weights[second])

    cdef inline bint fires(self, int32_t column, int32_t detector) noexcept nogil:
        cdef Py_ssize_t entry
        if column != NO_COLUMN:
            for entry in range(self.column_starts[column], self.column_starts[column + 1]):
                if self.column_detectors[entry] == detector:
                    return True
        return False

    cdef inline bint may_link(self, int32_t first, int32_t second) noexcept nogil:
        """Rules out most pairs, without a branch or a look into a table too large for the cache."""
        cdef uint64_t one = self.signatures[first], other = self.signatures[second]
        cdef uint64_t beyond = (one & ~self.reaches[second]) | (other & ~self.reaches[first])
        return ((one & other) != 0) | (beyond == 0)

    cdef inline bint is_group(self, int32_t first, int32_t second) noexcept nogil:
        cdef Py_ssize_t entry
        if second == NO_COLUMN or not self.may_link(first, second):
            return second == NO_COLUMN
        for entry in range(self.column_starts[first], self.column_starts[first + 1]):
            if self.fires(second, self.column_detectors[entry]):
                return True
        return self.column_with(self.keys[first] ^ self.keys[second]) >= 0

    cdef inline int32_t column_with(self, uint64_t key) noexcept nogil:
        """Or -1. A bit for each start of a key spares most looks into the table."""
        if not self.key_bits[key >> 48] & bit_of(key >> 32):
            return -1
        return table_get(&self.column_of_key, key)

    cdef Equivalents* equivalents_of(self, int32_t first, int32_t second) except NULL nogil:
        """All the groups equivalent to this one, itself included. Valid until the next call."""
        cdef uint64_t key = self.keys[first] ^ (0 if second == NO_COLUMN else self.keys[second])
        cdef int32_t known = table_get(&self.equivalents_of_key, key)
        if known >= 0:
            return &self.equivalents[checked(known, self.num_equivalents)]
        if max(self.num_groups, self.num_equivalents) >= MOST_GROUPS_KEPT:
            table_clear(&self.equivalents_of_key)
            self.num_groups = self.num_equivalents = 0
        table_set(&self.equivalents_of_key, key, self.num_equivalents)
        cdef Equivalents* found = &self.equivalents[checked(self.num_equivalents, MOST_GROUPS_KEPT)]
        self.num_equivalents += 1
        found[0] = Equivalents(
            start=self.num_groups, end=self.num_groups, total_ease=0, least_weight=1e300
        )
        # Exactly one column of any equivalent pair fires this detector.
        cdef int32_t detector = min(self.first_only(first, second), self.first_only(second, first))
        if detector == self.detector_starts.shape[0] - 1:
            return found  # without a detector the pairs cannot be listed, so no exchange is offered
        cdef int32_t column, partner = self.column_with(key)
        if partner >= 0:
            self.keep(found, partner, NO_COLUMN)
        cdef Py_ssize_t entry
        for entry in range(self.detector_starts[detector], self.detector_starts[detector + 1]):
            column = self.detector_columns[entry]
            partner = self.column_with(key ^ self.keys[column])
            if partner >= 0 and self.is_group(column, partner):
                self.keep(found, column, partner)
        return found

    cdef inline int32_t first_only(self, int32_t column, int32_t other) noexcept nogil:
        """The first detector of the column that the other lacks, or the number of detectors."""
        cdef Py_ssize_t entry
        if column != NO_COLUMN:
            for entry in range(self.column_starts[column], self.column_starts[column + 1]):
                if not self.fires(other, self.column_detectors[entry]):
                    return self.column_detectors[entry]
        return self.detector_starts.shape[0] - 1

    cdef inline void keep(self, Equivalents* found, int32_t first, int32_t second) noexcept nogil:
        cdef double weight = self.weight_of(first, second)
        cdef double ease = exp(self.log_ease(first, second))
        self.groups[checked(found.end, self.room())] = Group(first=first, second=second, ease=ease)
        found.end += 1
        found.total_ease += ease
        found.least_weight = min(found.least_weight, weight)
        self.num_groups += 1

    cdef inline double log_ease(self, int32_t first, int32_t second) noexcept nogil:
        """Half the weight, as a column of a logical operator is a fault only half of the time."""
        return -self.weight_of(first, second) / 2

    cdef int draw_equivalent(self, Group* group, uint64_t* counter) except -1 nogil:
        """Replaces the group by an equivalent one, in proportion to ease. It may be the same."""
        cdef Equivalents* found = self.equivalents_of(group.first, group.second)
        cdef double rest = uniform(counter) * found.total_ease
        cdef Py_ssize_t place
        for place in range(found.start, found.end):
            rest -= self.groups[checked(place, self.num_groups)].ease
            if rest < 0:
                group[0] = self.groups[place]
                break
        return 0

    cdef inline double saving(self, int32_t first, int32_t second) except -1 nogil:
        """How much lighter the group's lightest equivalent is. A decoder would use that one."""
        cdef double least = self.equivalents_of(first, second).least_weight
        return max(self.weight_of(first, second) - least, 0)
