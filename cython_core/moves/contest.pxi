# Changes a failure together with the decoder's correction, so that it likely still fails.
#
# Where the faults and a wrong correction differ, some connected pieces flip observables. Those are
# a logical operator, each of whose columns is on one of two sides: it is a fault, or it is part of
# the correction. That is a *contest*. It is stored as twice each column, plus one for a fault.
#
# A step moves columns between the sides and exchanges equivalent groups, so the operator stays a
# logical one. It is reversible for the odds of the faults times a *promise*: a guess at the chance
# that a decoder picks just that other side. A poor guess costs time but no accuracy, because it is
# divided out again.
# Needs columns.pxi, common/column_set.pxi and the groups' helpers in noise.pxi.

import numpy as np

cimport cython
from libc.math cimport M_LN2, exp, fabs, log, log1p
from libc.stdint cimport int32_t, int64_t, uint64_t

from common.draws cimport below, uniform


cdef struct Balance:
    double log_probability  # of the operator's faults, against none of them
    double margin  # by how much the faults, at their lightest, outweigh the correction's side
    double waste  # the weight that a decoder could save within pairs on the correction's side
    Py_ssize_t corrected, links  # the columns on that side, and the linked pairs among them
    uint64_t postselected  # the key of those detectors that the faults fire


cdef inline Py_ssize_t halvings(Balance balance) noexcept nogil:
    """A decoder picks one of many corrections that are as good, or finds a better one.

    Each column of the correction offers it about one other way, and so does each link. Under dense
    checks all columns are linked, and counting every pair would hide long operators.
    """
    return balance.corrected + min(balance.links, balance.corrected)


cdef inline double log_promise(Balance balance) noexcept nogil:
    """A logistic curve in the margin, less the waste and the halvings."""
    cdef double curve = min(balance.margin, 0) - log1p(exp(-fabs(balance.margin)))
    return curve - balance.waste - M_LN2 * halvings(balance)


cdef inline double log_mass(Balance balance) noexcept nogil:
    return balance.log_probability + log_promise(balance)


cdef inline bint is_same(Group one, int sides, Group other, int other_sides) noexcept nogil:
    """Many tries propose what is there already, and need not be counted out and in again."""
    if one.first == other.second and one.second == other.first:
        return sides == (other_sides >> 1) + 2 * (other_sides & 1)
    return one.first == other.first and one.second == other.second and sides == other_sides


@cython.final
cdef class Contest:
    cdef Columns columns
    cdef ColumnSet logical
    cdef ColumnSet first_faults, first_logical
    cdef Balance balance, first_balance
    cdef Noise noise
    # Scratch for finding connected pieces.
    cdef int32_t[::1] column_at  # of each detector, or -1
    cdef int32_t[::1] parents
    cdef uint64_t[::1] flipped

    def __init__(self, Noise noise):
        cdef Columns columns = noise.columns
        self.columns, self.noise = columns, noise
        self.logical = ColumnSet(columns.weights.shape[0])
        self.first_faults = ColumnSet(columns.weights.shape[0])
        self.first_logical = ColumnSet(columns.weights.shape[0])
        self.column_at = np.full(columns.detector_starts.shape[0] - 1, -1, dtype=np.int32)
        self.parents = np.zeros(columns.weights.shape[0], dtype=np.int32)
        self.flipped = np.zeros(columns.weights.shape[0], dtype=np.uint64)

    cdef int load(
        self, ColumnSet faults, const int64_t[::1] starts, const int32_t[::1] items, Py_ssize_t row
    ) except -1 nogil:
        """Also adds its faults to those that there are."""
        cdef Py_ssize_t place
        self.logical.clear()
        self.balance = Balance(
            log_probability=0, margin=0, waste=0, corrected=0, links=0, postselected=0
        )
        for place in range(starts[row], starts[row + 1]):
            if items[place] & 1 and not faults.has(items[place] >> 1):
                faults.add(items[place] >> 1)
            self.count(items[place] >> 1, faults, 1)
            self.logical.add(items[place] >> 1)
        return 0

    cdef int store(self, ColumnSet faults, Batch batch) except -1 nogil:
        cdef Py_ssize_t place
        for place in range(self.logical.size):
            batch.add(2 * self.logical.members[place] + faults.has(self.logical.members[place]))
        return batch.close()

    cdef void keep_logical_pieces(self) noexcept nogil:
        """Drops from `logical`, which must fire no detector, the pieces that flip nothing."""
        cdef Py_ssize_t place, entry
        cdef int32_t column, detector, root
        cdef const int32_t[::1] starts = self.columns.column_starts
        for place in range(self.logical.size):
            column = self.logical.members[place]
            self.parents[column] = column
            self.flipped[column] = self.columns.observable_keys[column]
            for entry in range(starts[column], starts[column + 1]):
                detector = self.columns.column_detectors[entry]
                if self.column_at[detector] >= 0:
                    root = self.root_of(self.column_at[detector])
                    if root != column:
                        self.parents[root] = column
                        self.flipped[column] ^= self.flipped[root]
                self.column_at[detector] = column
        for place in range(self.logical.size - 1, -1, -1):
            column = self.logical.members[place]
            for entry in range(starts[column], starts[column + 1]):
                self.column_at[self.columns.column_detectors[entry]] = -1
            if not self.flipped[self.root_of(column)]:
                self.logical.remove(column)

    cdef inline int32_t root_of(self, int32_t column) noexcept nogil:
        while self.parents[column] != column:
            self.parents[column] = self.parents[self.parents[column]]
            column = self.parents[column]
        return column

    cdef int propose(self, ColumnSet faults, Py_ssize_t tries, uint64_t* counter) except -1 nogil:
        """Makes that many steps, which `take_back` undoes."""
        self.first_faults.copy(faults)
        self.first_logical.copy(self.logical)
        self.first_balance = self.balance
        for _ in range(tries):
            self.step(faults, counter)
        return 0

    cdef void take_back(self, ColumnSet faults) noexcept nogil:
        faults.copy(self.first_faults)
        self.logical.copy(self.first_logical)
        self.balance = self.first_balance

    cdef int count(self, int32_t column, ColumnSet faults, int sign) except -1 nogil:
        """Adds to the balance, or takes from it, a column that is not among the members."""
        cdef bint is_fault = faults.has(column)
        cdef double weight = self.columns.weights[column]
        cdef double saving = self.columns.saving(column, NO_COLUMN)
        cdef Py_ssize_t place, links = 0
        cdef int32_t other
        for place in range(self.logical.size):
            other = self.logical.members[place]
            if self.columns.may_link(column, other) and faults.has(other) == is_fault:
                if self.columns.is_group(column, other):
                    saving += self.columns.saving(column, other)
                    links += 1
        if is_fault:
            self.balance.log_probability -= sign * self.noise.weights[column]
            self.balance.margin += sign * (weight - saving)
            self.balance.postselected ^= self.columns.postselected_keys[column]
        else:
            self.balance.margin -= sign * weight
            self.balance.waste += sign * saving
            self.balance.corrected += sign
            self.balance.links += sign * links
        return 0

    cdef int step(self, ColumnSet faults, uint64_t* counter) except -1 nogil:
        """Tries an equivalent for one or two columns, and puts each on a random side."""
        cdef Group old, new
        cdef Py_ssize_t size = self.logical.size
        if not pick_group(self.logical, &old, counter):
            return 0
        new = old
        if self.columns.is_group(old.first, old.second):
            self.columns.draw_equivalent(&new, counter)
            if is_taken(self.logical, new, old) or is_taken(faults, new, old):
                return 0
        elif below(counter, size) >= 2:
            return 0  # most pairs are unlinked, and changing their sides alone gains little
        cdef Balance before = self.balance
        cdef int old_sides = faults.has(old.first)
        if old.second != NO_COLUMN:
            old_sides += 2 * faults.has(old.second)
        cdef int sides = below(counter, 2 * size_of(new))
        if is_same(new, sides, old, old_sides):
            return 0
        self.take_out(old, faults, True)
        self.put_in(new, sides, faults, True)
        cdef double log_ratio = (
            log_mass(self.balance) - log_mass(before)
            + log_reversal(self.columns, old, new, size)
            + log(2.0) * (size_of(new) - size_of(old))  # the choice of sides
        )
        if log(uniform(counter)) >= log_ratio or self.balance.postselected != before.postselected:
            self.take_out(new, faults, False)
            self.put_in(old, old_sides, faults, False)
            self.balance = before
        return 0

    cdef int slide(self, ColumnSet faults, uint64_t* counter) except -1 nogil:
        """As `step`, but the faults stay as they are, and only the operator moves among them."""
        cdef Group old, new
        cdef Py_ssize_t size = self.logical.size
        if not pick_group(self.logical, &old, counter):
            return 0
        if not self.columns.is_group(old.first, old.second):
            return 0
        new = old
        self.columns.draw_equivalent(&new, counter)
        if is_same(new, 0, old, 0) or is_taken(self.logical, new, old):
            return 0
        cdef Balance before = self.balance
        self.exchange(old, new, faults, True)
        cdef double gain = log_promise(self.balance) - log_promise(before)
        gain += log_reversal(self.columns, old, new, size)
        if log(uniform(counter)) >= gain or self.balance.postselected != before.postselected:
            self.exchange(new, old, faults, False)
            self.balance = before
        return 0

    cdef int exchange(self, Group old, Group new, ColumnSet faults, bint counted) except -1 nogil:
        cdef int32_t column
        cdef int member
        for member in range(size_of(old)):
            column = old.second if member else old.first
            self.logical.remove(column)
            if counted:
                self.count(column, faults, -1)
        for member in range(size_of(new)):
            column = new.second if member else new.first
            if counted:
                self.count(column, faults, 1)
            self.logical.add(column)
        return 0

    cdef int take_out(self, Group group, ColumnSet faults, bint counted) except -1 nogil:
        cdef int32_t column
        cdef int member
        for member in range(size_of(group)):
            column = group.second if member else group.first
            self.logical.remove(column)
            if counted:
                self.count(column, faults, -1)
            if faults.has(column):
                faults.remove(column)
        return 0

    cdef int put_in(self, Group group, int sides, ColumnSet faults, bint counted) except -1 nogil:
        """Bit 0 of `sides` says whether the first column is a fault, and bit 1 the second."""
        cdef int32_t column
        cdef int member
        for member in range(size_of(group)):
            column = group.second if member else group.first
            if (sides >> member) & 1:
                faults.add(column)
            if counted:
                self.count(column, faults, 1)
            self.logical.add(column)
        return 0
