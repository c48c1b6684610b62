"""A* for the lightest set of columns that explains a shot.

A node is a set of chosen columns. Its *residual* is the fired detectors XOR those columns, and the
detectors in the residual are *lit*. A node with none lit is a correction. Any way to finish a node
has a column on its first lit detector, so those columns give its children.

The heuristic gives each lit detector a *share*: the least, over its columns, of the column's weight
divided by the number of lit detectors that the column has. No column weighs less than the shares of
its lit detectors, so the sum of shares never overestimates the weight still to come. A node's
*estimate* is its weight plus that sum.

A *trial* is one search, with one order of the detectors and one *beam*: it skips the nodes that
have over that many more lit detectors than the fewest it has seen. A shot gets a series of trials,
each pruned by the lightest correction so far. A trial records the lightest estimate that it
skipped. If that is no lighter than the correction, the correction is optimal and the series ends.

On a dense model a push costs many times the usual, so a shot's operations are limited too.

If a limit keeps every trial from finishing the widest beam, an unproved correction is in
*doubt*, unless a search in another order reaches the same weight.

A *sparsified* search has only some columns for each shot, and its proofs hold only among those. If
its first trial finds no correction, the shot is searched again with all columns.

Residuals are recognised by a 64-bit hash. Weights must not be negative, every column must have a
detector, and every fired detector a column.

Read `trial.pxi` first. `shares.pxi` and `residual.pxi` only compute the heuristic quickly.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free

from common.runtime cimport IndexList, checked, list_append, list_item, list_to_array
from common.weights cimport TIE_TOLERANCE

include "astar/shares.pxi"
include "astar/residual.pxi"
include "astar/trial.pxi"
include "astar/sparsifier.pxi"

cpdef enum:
    NO_BEAM = 0x7FFFFFFF  # so wide that nothing is skipped


@cython.final
cdef class Search:
    """Runs the series of trials for each shot, and keeps the best correction."""

    cdef Trial trial
    cdef Sparsifier sparsifier  # or None
    cdef const int32_t[:, ::1] schedule  # rows of (order, beam)
    cdef int32_t widest_beam
    cdef int64_t operation_limit  # for each shot, or zero for none
    cdef bint climb  # whether to try beams that the schedule lacks, where its own fail
    cdef bint is_admissible  # with a detector penalty, the heuristic may overestimate
    cdef int32_t[::1] finished_beam  # for each order, the widest that ran to its end
    cdef uint8_t[::1] limited  # for each order, whether a trial hit the queue limit
    cdef uint8_t[::1] in_path  # by column; zero between calls
    # These describe the current shot.
    cdef IndexList fired
    cdef IndexList best  # the columns that leave the fewest lit, and of those the lightest
    cdef int32_t best_num_lit
    cdef double best_weight  # infinite until `best` is a correction
    cdef int32_t best_order
    cdef bint proved

    def __init__(
        self, *, column_starts, column_detectors, weights, orders, schedule, climb, queue_limit,
        operation_limit, revisit, detector_penalty, base_degree, added_columns,
    ):
        """A `base_degree` of zero turns sparsifying off."""
        shares = Shares(column_starts, column_detectors, weights, orders.shape[1])
        self.trial = Trial(shares, orders, queue_limit, revisit, detector_penalty)
        if base_degree:
            self.sparsifier = Sparsifier(shares, base_degree, added_columns)
        self.schedule = schedule
        self.widest_beam = schedule[:, 1].max()
        self.climb, self.operation_limit = climb, operation_limit
        self.is_admissible = detector_penalty == 0
        self.finished_beam = np.zeros(len(orders), dtype=np.int32)
        self.limited = np.zeros(len(orders), dtype=np.uint8)
        self.in_path = np.zeros(len(weights), dtype=np.uint8)

    def __dealloc__(self):
        free(self.fired.items)
        free(self.best.items)

    @property
    def expansions(self):
        return self.trial.total_expansions

    def solve(self, const int64_t[::1] fired_starts, const int32_t[::1] fired_detectors):
        """Returns the starts and columns of the answers, and which are trusted and which proved.

        An answer is trusted if it is a correction, and not in doubt. Where no correction was found,
        the columns are those that left the fewest detectors lit.
        """
        cdef Py_ssize_t num_shots = fired_starts.shape[0] - 1, shot, index
        cdef int64_t[::1] starts = np.zeros(num_shots + 1, dtype=np.int64)
        cdef uint8_t[::1] trusted = np.zeros(num_shots, dtype=np.uint8)
        cdef uint8_t[::1] proved = np.zeros(num_shots, dtype=np.uint8)
        cdef IndexList columns = IndexList(items=NULL, size=0, capacity=0)
        try:
            with nogil:
                for shot in range(num_shots):
                    self.fired.size = 0
                    for index in range(fired_starts[shot], fired_starts[shot + 1]):
                        list_append(&self.fired, fired_detectors[index])
                    self.solve_shot()
                    for index in range(self.best.size):
                        list_append(&columns, list_item(&self.best, index))
                    starts[shot + 1] = columns.size
                    trusted[shot] = self.best_num_lit == 0 and not self.is_in_doubt()
                    proved[shot] = self.proved
            return (
                np.asarray(starts),
                list_to_array(&columns),
                np.asarray(trusted).view(np.bool_),
                np.asarray(proved).view(np.bool_),
            )
        finally:
            free(columns.items)

    cdef int solve_shot(self) except -1 nogil:
        self.trial.operations_left = self.operation_limit or <int64_t>1 << 62
        if self.sparsifier is not None and self.fired.size:
            self.sparsifier.choose(&self.fired)
            self.run_schedule(is_sparse=True)
            if self.best_num_lit == 0:
                return 0
            self.trial.shares.activate(&self.trial.shares.all_active[0])
        self.run_schedule(is_sparse=False)
        if self.best_num_lit and self.climb and not self.limited[0]:
            # Only the beam stood in the way, as when one error fires very many detectors.
            self.attempt(0, NO_BEAM)
        return 0

    cdef int run_schedule(self, bint is_sparse) except -1 nogil:
        cdef Py_ssize_t row
        cdef int32_t order, beam
        self.best.size = 0
        self.best_num_lit = self.fired.size
        self.best_weight = INFINITY
        self.proved = self.fired.size == 0
        for order in range(self.limited.shape[0]):
            self.limited[order] = False
            self.finished_beam[order] = -1
        for row in range(self.schedule.shape[0]):
            if self.proved:
                break
            order, beam = self.schedule[row, 0], self.schedule[row, 1]
            if not self.limited[order]:
                self.attempt(order, beam)
                if is_sparse and self.best_num_lit:
                    break  # the active columns probably cannot explain the shot
                if self.limited[order] and self.climb and beam < NO_BEAM:
                    self.bisect(order, beam)
        return 0

    cdef int is_in_doubt(self) except -1 nogil:
        cdef int32_t order, other = -1, beam = -1
        if self.proved or self.widest_beam == NO_BEAM:  # an exact search is judged by its proof
            return False
        for order in range(self.finished_beam.shape[0]):
            if self.finished_beam[order] >= self.widest_beam:
                return False
            if order != self.best_order and self.finished_beam[order] > beam:
                other, beam = order, self.finished_beam[order]
        if other < 0:
            return True
        # The earlier trials were pruned at the best weight, so they could not reach it again.
        cdef double ceiling = self.best_weight + 3 * TIE_TOLERANCE
        self.trial.run(&self.fired, other, beam, ceiling if self.is_admissible else INFINITY)
        return self.trial.fewest_lit > 0 or self.trial.node(self.trial.closest).weight > ceiling

    cdef int bisect(self, int32_t order, int32_t too_wide) except -1 nogil:
        """After a beam overflowed the queue, finds the widest narrower one that does not."""
        cdef int32_t beam
        while too_wide - self.finished_beam[order] > 1 and not self.proved:
            beam = self.finished_beam[order] + (too_wide - self.finished_beam[order]) // 2
            self.attempt(order, beam)
            if self.trial.hit_limit:
                too_wide = beam
        return 0

    cdef int attempt(self, int32_t order, int32_t beam) except -1 nogil:
        """Runs one trial, keeps its answer if that is better, and sees whether it is proved."""
        self.trial.run(
            &self.fired, order, beam, self.best_weight if self.is_admissible else INFINITY
        )
        if self.trial.hit_limit:
            self.limited[order] = True
        else:
            self.finished_beam[order] = beam
        if self.trial.fewest_lit < self.best_num_lit or (
            self.trial.fewest_lit == 0
            and self.trial.node(self.trial.closest).weight < self.best_weight
        ):
            self.keep(self.trial.closest)
            self.best_order = order
        self.proved = (
            self.is_admissible
            and self.best_num_lit == 0
            and self.trial.lightest_skipped >= self.best_weight - TIE_TOLERANCE
        )
        return 0

    cdef int keep(self, int32_t index) except -1 nogil:
        """Takes the node's path as the best, less any column that the path crosses twice."""
        cdef Py_ssize_t place, count = 0
        cdef int32_t column
        cdef double weight = 0
        self.best_num_lit = self.trial.node(index).num_lit
        self.best.size = 0
        while index:
            list_append(&self.best, self.trial.node(index).column)
            index = self.trial.node(index).parent
        for place in range(self.best.size):
            self.in_path[list_item(&self.best, place)] ^= 1
        for place in range(self.best.size):
            column = list_item(&self.best, place)
            if self.in_path[column]:
                self.in_path[column] = 0
                self.best.items[checked(count, self.best.size)] = column
                count += 1
                weight += self.trial.shares.weights[column]
        self.best.size = count
        if self.best_num_lit == 0:
            self.best_weight = weight
        return 0
