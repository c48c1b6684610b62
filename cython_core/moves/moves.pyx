"""Random moves on a batch of fault sets, for estimating rates too low to sample.

Every move is reversible for the noise: the flow of probability from one set to another equals the
flow back. A caller who keeps a move only if the decoder still fails therefore samples failures in
exactly their true proportions.

Sets come and go as `starts` and `members`, as in a CSR matrix, with the members in no order.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint64_t

from common.bits cimport zobrist_key
from common.draws cimport uniform
from common.runtime cimport poll_signals

include "moves/columns.pxi"
include "common/column_set.pxi"
include "moves/noise.pxi"
include "moves/contest.pxi"
include "moves/surroundings.pxi"
include "moves/walks.pxi"


@cython.final
cdef class Moves:
    cdef Noise noise
    cdef Contest contest
    cdef Surroundings surroundings
    cdef ColumnSet faults
    cdef Py_ssize_t num_columns
    cdef uint64_t counter
    cdef int64_t steps

    def __init__(self, Columns columns not None, weights, uint64_t seed):
        """Faults are drawn with these weights, of which none may be negative."""
        self.noise = Noise(columns, weights)
        self.contest, self.surroundings = Contest(self.noise), Surroundings(columns)
        self.num_columns, self.counter = len(weights), zobrist_key(seed)
        self.faults = ColumnSet(self.num_columns)

    def sample(self, Py_ssize_t num_sets):
        cdef Batch drawn = Batch()
        with nogil:
            for _ in range(num_sets):
                self.faults.clear()
                self.noise.draw(self.faults, 0, self.num_columns, 1, &self.counter)
                drawn.append(self.faults)
                poll_signals(&self.steps, 16 * self.faults.size + 1)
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

    def contests(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] correction_starts,
        const int32_t[::1] correction_members,
    ):
        """That of each failure, from its faults and the decoder's correction."""
        cdef Batch found = Batch()
        cdef Py_ssize_t index, place
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                self.contest.logical.copy(self.faults)
                for place in range(correction_starts[index], correction_starts[index + 1]):
                    self.contest.logical.toggle(correction_members[place])
                self.contest.keep_logical_pieces()
                self.contest.store(self.faults, found)
        return found.arrays()

    def trade(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] contest_starts,
        const int32_t[::1] items,
        Py_ssize_t tries,
    ):
        """Moves each failure with its contest, and returns both.

        The move is reversible only if the decoder then fails by just that new contest.
        """
        cdef Batch moved = Batch(), contests = Batch()
        cdef Py_ssize_t index
        cdef double gain
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                self.contest.load(self.faults, contest_starts, items, index)
                self.contest.propose(self.faults, tries, &self.counter)
                # The steps preferred promising sets. This test divides that preference out.
                gain = log_promise(self.contest.balance) - log_promise(self.contest.first_balance)
                if log(uniform(&self.counter)) >= -gain:
                    self.contest.take_back(self.faults)
                moved.append(self.faults)
                self.contest.store(self.faults, contests)
                poll_signals(&self.steps, 32 * tries + 1)
        return moved.arrays(), contests.arrays()

    def refresh(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] contest_starts,
        const int32_t[::1] items,
        double share,
    ):
        """Gives each set its contest's faults, and draws again what surrounds the operator.

        The move is reversible only if the decoder then fails by the same contest.
        """
        cdef Batch moved = Batch()
        cdef Py_ssize_t index
        cdef ColumnSet logical = self.contest.logical
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.load(starts, members, index)
                self.contest.load(self.faults, contest_starts, items, index)
                self.surroundings.redraw(self.faults, logical, self.noise, share, &self.counter)
                moved.append(self.faults)
                poll_signals(&self.steps, 16 * self.faults.size + 256 * logical.size + 1)
        return moved.arrays()

    def time_at(
        self,
        const int64_t[::1] starts,
        const int32_t[::1] members,
        const int64_t[::1] contest_starts,
        const int32_t[::1] items,
        const int64_t[::1] goal_starts,
        const int32_t[::1] goal_items,
        Py_ssize_t tries,
    ):
        """Slides each contest among its set's faults. Returns the share of tries at its goal."""
        cdef double[::1] shares = np.zeros(starts.shape[0] - 1)
        cdef ColumnSet goal = ColumnSet(self.num_columns), logical = self.contest.logical
        cdef Py_ssize_t index, place
        with nogil:
            for index in range(shares.shape[0]):
                self.faults.load(starts, members, index)
                self.contest.load(self.faults, goal_starts, goal_items, index)
                goal.copy(logical)
                self.contest.load(self.faults, contest_starts, items, index)
                for _ in range(tries):
                    place = 0
                    while place < logical.size == goal.size and goal.has(logical.members[place]):
                        place += 1
                    shares[index] += place == goal.size
                    self.contest.slide(self.faults, &self.counter)
                poll_signals(&self.steps, 32 * tries + 1)
        return np.asarray(shares) / tries

    def weigh(self, const int64_t[::1] starts, const int32_t[::1] items):
        """Three rows: ln of each contest's promise, ln of its mass, and its halvings.

        The *mass* is the promise times the faults' odds. Both are zero where the faults fire a
        post-selected detector.
        """
        cdef Py_ssize_t index
        cdef double[:, ::1] logs = np.full((3, starts.shape[0] - 1), -INFINITY)
        with nogil:
            for index in range(starts.shape[0] - 1):
                self.faults.clear()
                self.contest.load(self.faults, starts, items, index)
                if not self.contest.balance.postselected:
                    logs[0, index] = log_promise(self.contest.balance)
                    logs[1, index] = log_mass(self.contest.balance)
                logs[2, index] = halvings(self.contest.balance)
                poll_signals(&self.steps, 1024)
        return np.asarray(logs)
