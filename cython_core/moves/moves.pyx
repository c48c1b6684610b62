"""Random moves on a batch of fault sets, for estimating rates too low to sample.

Every move is reversible for the noise: the flow of probability from one set to another equals the
flow back. A caller who keeps a move only if the decoder still fails therefore samples failures in
exactly their true proportions.

Sets come and go as `starts` and `members`, as in a CSR matrix, with the members in no order.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from common.bits cimport zobrist_key
from common.draws cimport first_above, uniform
from common.runtime cimport poll_signals

include "moves/columns.pxi"
include "common/column_set.pxi"
include "moves/noise.pxi"
include "moves/contest.pxi"
include "moves/surroundings.pxi"
include "moves/variants.pxi"


@cython.final
cdef class Moves:
    cdef Noise noise
    cdef Contest contest
    cdef Surroundings surroundings
    cdef ColumnSet faults
    cdef const double[::1] running_odds
    cdef Py_ssize_t num_columns
    cdef uint64_t counter
    cdef int64_t steps

    def __init__(self, *, check_matrix, observable_matrix, weights):
        columns = Columns(
            check_matrix=check_matrix, observable_matrix=observable_matrix, weights=weights
        )
        self.contest = Contest(columns)
        self.surroundings = Surroundings(columns)
        self.set_noise(weights)
        self.running_odds = np.cumsum(np.exp(-weights))
        self.num_columns = len(weights)
        self.faults = ColumnSet(self.num_columns)

    def seed(self, uint64_t seed):
        self.counter = zobrist_key(seed)

    def set_noise(self, weights):
        """The weights with which faults are drawn from now on. None may be negative."""
        self.noise = self.contest.noise = Noise(self.contest.columns, weights)

    def sample(self, Py_ssize_t num_sets):
        cdef Batch drawn = Batch()
        with nogil:
            for _ in range(num_sets):
                self.faults.clear()
                self.noise.draw(self.faults, 0, self.num_columns, 1, &self.counter)
                drawn.append(self.faults)
                poll_signals(&self.steps, 16 * self.faults.size + 1)
        return drawn.arrays()

    def sample_of_size(self, Py_ssize_t num_sets, Py_ssize_t size):
        """Draws that many columns by their real odds, and drops the sets that repeat one."""
        cdef Batch drawn = Batch()
        cdef Py_ssize_t column, last = self.num_columns - 1
        cdef const double[::1] ends = self.running_odds
        with nogil:
            for _ in range(num_sets):
                self.faults.clear()
                for _ in range(size):
                    column = first_above(ends, 0, last, uniform(&self.counter) * ends[last])
                    if not self.faults.has(column):
                        self.faults.add(column)
                if self.faults.size == size:
                    drawn.append(self.faults)
                poll_signals(&self.steps, 16 * size + 1)
        return drawn.arrays()

    def redraw(
        self, const int64_t[::1] starts, const int32_t[::1] members, double share, bint scattered
    ):
        """Draws that share of the columns again: scattered over the model, or in one stretch."""
        cdef Batch moved = Batch()
        cdef Py_ssize_t index
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                if scattered:
                    self.noise.draw(self.faults, 0, self.num_columns, share, &self.counter)
                else:
                    self.noise.redraw_stretch(self.faults, share, &self.counter)
                moved.append(self.faults)
                poll_signals(&self.steps, 16 * self.faults.size + 1)
        return moved.arrays()

    def hop(self, const int64_t[::1] starts, const int32_t[::1] members, double share):
        """Moves that share of the faults to nearby columns."""
        cdef Batch moved = Batch()
        cdef Py_ssize_t index
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                self.noise.hop(self.faults, share, &self.counter)
                moved.append(self.faults)
                poll_signals(&self.steps, 16 * self.faults.size + 1)
        return moved.arrays()

    def regroup(self, const int64_t[::1] starts, const int32_t[::1] members, Py_ssize_t tries):
        """Exchanges equivalent groups. No detector or observable changes, so no verdict does."""
        cdef Batch moved = Batch()
        cdef Py_ssize_t index
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                for _ in range(tries):
                    self.noise.regroup(self.faults, &self.counter)
                moved.append(self.faults)
                poll_signals(&self.steps, 8 * tries + 1)
        return moved.arrays()

    def logicals(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] correction_starts,
        const int32_t[::1] correction_members,
    ):
        """The logical operator of each failure, from its faults and the decoder's correction."""
        cdef Batch found = Batch()
        cdef Py_ssize_t index, place
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.contest.logical.load(starts, members, index)
                for place in range(correction_starts[index], correction_starts[index + 1]):
                    self.contest.logical.toggle(correction_members[place])
                self.contest.keep_logical_pieces()
                found.append(self.contest.logical)
        return found.arrays()

    def trade(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] logical_starts,
        const int32_t[::1] logical_members,
        Py_ssize_t tries,
    ):
        """Walks each failure with its logical operator, and returns both.

        The move is reversible only if the decoder then fails by just that new operator.
        """
        cdef Batch moved = Batch(), logicals = Batch()
        cdef Py_ssize_t index
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                self.contest.logical.load(logical_starts, logical_members, index)
                self.contest.walk(self.faults, tries, &self.counter)
                moved.append(self.faults)
                logicals.append(self.contest.logical)
                poll_signals(&self.steps, 32 * tries + 1)
        return moved.arrays(), logicals.arrays()

    def wander(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] logical_starts,
        const int32_t[::1] logical_members,
        Py_ssize_t tries,
    ):
        """As `trade`, but reversible for the probability times the promise, and with no decoder.

        Also returns ln of each promise.
        """
        cdef Batch moved = Batch(), logicals = Batch()
        cdef Py_ssize_t index
        cdef double[::1] log_promises = np.empty(starts.shape[0] - 1)
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                self.contest.logical.load(logical_starts, logical_members, index)
                self.contest.begin(self.faults)
                for _ in range(tries):
                    self.contest.step(self.faults, &self.counter)
                log_promises[index] = log_promise(self.contest.balance)
                moved.append(self.faults)
                logicals.append(self.contest.logical)
                poll_signals(&self.steps, 32 * tries + 256)
        return moved.arrays(), logicals.arrays(), np.asarray(log_promises)

    def refresh(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] logical_starts,
        const int32_t[::1] logical_members,
        const double[::1] shares,
    ):
        """Draws again the surroundings of each failure's logical operator.

        The move is reversible only if the decoder then fails by the same operator.
        """
        cdef Batch moved = Batch()
        cdef Py_ssize_t index
        cdef ColumnSet logical = self.contest.logical
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                logical.load(logical_starts, logical_members, index)
                self.surroundings.redraw(self.faults, logical, self.noise, shares, &self.counter)
                moved.append(self.faults)
                poll_signals(&self.steps, 16 * self.faults.size + 256 * logical.size + 1)
        return moved.arrays()

    def variants(
        self, const int64_t[::1] starts, const int32_t[::1] members, double credit, double limit
    ):
        """The sets one exchange of equivalents away, whose cost is below the limit.

        A set's cost is its weight less `credit` for each column. None comes twice, and none of
        those given comes back.
        """
        cdef Variants search = Variants(self.contest.columns, credit, limit)
        cdef Py_ssize_t index
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                search.is_new(identity_of(self.faults))
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                search.add_those_of(self.faults)
                poll_signals(&self.steps, 8 * self.faults.size * self.faults.size + 1)
        return search.found.arrays()
