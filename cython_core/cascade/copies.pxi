# Belief propagation on *copies* of one shot, each with noise of its own on the priors.
#
# A copy costs far less than an elimination. So each elimination gets the best of as many copies as
# take about its own time: the one that comes nearest to explaining the shot.
#
# Needs `Tables` from tables.pxi, and `Propagator` and `Beliefs` from beliefs.pxi.

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memset

from common.runtime cimport aligned_zeros


cdef enum:
    NONE_LIT = -128


@cython.final
cdef class Copies:
    cdef Propagator propagator
    cdef Tables tables
    cdef Beliefs shots
    cdef int32_t passes
    cdef int8_t damping
    cdef int8_t* beliefs  # of the copy that was picked last, by part
    cdef int8_t* priors
    cdef int64_t updates
    # These describe the current stretch.
    cdef Py_ssize_t shot_lane
    cdef Range rows
    cdef Py_ssize_t num_taken

    def __init__(self, Beliefs shots not None, path, propagation):
        self.shots, self.tables = shots, shots.propagator.tables
        self.propagator = Propagator(self.tables, path, propagation)
        self.passes, self.damping = propagation.passes, propagation.damping
        cdef list owner = self.propagator.buffers
        self.propagator.job.num_lit = <int8_t*>aligned_zeros(owner, MOST_LANES)
        self.beliefs = <int8_t*>aligned_zeros(owner, self.tables.num_parts + 64)
        self.priors = <int8_t*>aligned_zeros(owner, self.tables.num_parts + 64)

    cdef void start(self, Py_ssize_t shot_lane, Range stretch) noexcept nogil:
        self.shot_lane, self.num_taken = shot_lane, 0
        self.rows = common_part(
            self.tables.widened(stretch, self.tables.span), self.tables.believed
        )

    cdef int pick(self, int64_t updates) except -1 nogil:
        """Keeps the beliefs of the best of the next copies, as many as those updates pay for."""
        cdef const int8_t* num_lit = self.propagator.job.num_lit
        cdef Py_ssize_t lane, best = -1
        cdef int64_t end = self.updates + updates
        cdef int fewest = 128
        while fewest == 128 or self.updates < end and fewest > NONE_LIT:
            lane = self.num_taken % self.propagator.path.lanes
            if not lane:
                self.keep(best)
                self.propagate()
                best = -1
            if num_lit[lane] < fewest:
                best, fewest = lane, num_lit[lane]
            self.num_taken += 1
            self.updates += self.propagator.updates_per_lane() + 1
        self.keep(best)
        return 0

    cdef int propagate(self) except -1 nogil:
        cdef Py_ssize_t row, lanes = self.propagator.path.lanes
        cdef const int8_t* signs = self.shots.propagator.job.signs + self.shot_lane
        for row in range(self.rows.first, self.rows.end):
            memset(self.propagator.job.signs + row * lanes, signs[row * lanes], lanes)
        # Degenerate codes yield to short runs of min-sum, expanders to long ones of sum-product.
        cdef int doublings = self.num_taken // MOST_LANES % 3
        self.propagator.job.passes = self.passes << doublings
        self.propagator.job.damping = 8 if doublings else self.damping
        return self.propagator.run(self.rows, self.num_taken)

    cdef void keep(self, Py_ssize_t lane) noexcept nogil:
        if lane < 0:
            return
        cdef const int8_t* beliefs = self.propagator.job.beliefs + lane
        cdef const int8_t* priors = self.propagator.job.priors + lane
        cdef int8_t* kept_beliefs = self.beliefs
        cdef int8_t* kept_priors = self.priors
        cdef Py_ssize_t part, lanes = self.propagator.path.lanes
        cdef Range run
        for run in self.propagator.job.checked:
            for part in range(run.first, run.end):
                kept_beliefs[part], kept_priors[part] = beliefs[part * lanes], priors[part * lanes]
