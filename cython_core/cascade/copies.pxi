# Belief propagation on *copies* of one shot, each with noise of its own on the priors.
#
# A copy costs far less than an elimination. So each elimination gets the best of as many copies as
# take about its own time: the one that comes nearest to explaining the shot.
#
# Copies come in *rounds* of `MOST_LANES`. Each has twice the parts of the last, until it has all.
#
# Needs `Tables`, `Propagator`, `Beliefs`, `Shortlist` and `Neighbourhood`.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memcpy, memset

from common.runtime cimport IndexList, aligned_zeros


cdef enum:
    NONE_LIT = -128
    EVEN_CAUTION = 8  # the beliefs and the columns have an equal say in which parts are plausible


@cython.final
cdef class Copies:
    cdef Propagator propagator
    cdef Tables tables
    cdef Beliefs shots
    cdef Shortlist plausible
    cdef Neighbourhood neighbourhood
    cdef const int8_t* noise
    cdef int32_t passes
    cdef int8_t damping
    cdef int8_t* beliefs  # of the copy that was picked last, by part
    cdef int8_t* priors
    cdef int64_t updates
    # These describe the current stretch.
    cdef Py_ssize_t shot_lane
    cdef Py_ssize_t num_taken
    cdef int64_t num_plausible

    def __init__(self, Beliefs shots not None, propagation):
        self.shots, self.tables = shots, shots.propagator.tables
        self.propagator = Propagator(self.tables, propagation)
        self.plausible, self.neighbourhood = Shortlist(self.tables), Neighbourhood(self.tables)
        self.passes, self.damping = propagation.passes, propagation.damping
        cdef list owner = self.propagator.buffers
        # NumPy keeps this generator's stream the same from version to version.
        noise = propagation.spread * np.random.RandomState(0).randn(NOISE_ROWS, MOST_LANES)
        self.noise = <const int8_t*>address_of(owner, np.rint(noise), "i1")
        self.propagator.job.num_lit = <int8_t*>aligned_zeros(owner, MOST_LANES)
        self.beliefs = <int8_t*>aligned_zeros(owner, self.tables.num_parts + 64)
        self.priors = <int8_t*>aligned_zeros(owner, self.tables.num_parts + 64)

    cdef void start(self, Py_ssize_t shot_lane, Range stretch) noexcept nogil:
        self.shot_lane, self.num_taken = shot_lane, 0
        self.propagator.job.rows = common_part(
            self.tables.widened(stretch, self.tables.span), self.tables.believed
        )

    cdef int surround(self, const IndexList* columns, int64_t count) except -1 nogil:
        """The first round gets that many parts: those that suit the beliefs and these columns."""
        cdef Range rows = self.propagator.job.rows
        cdef Range touching = self.tables.widened(rows, self.tables.span)
        cdef Range parts
        cdef int group
        touching.end, self.num_plausible = rows.end, count
        self.plausible.read(self.shots, self.shot_lane)
        self.plausible.pay_for(columns)
        self.plausible.rank_parts(DECIDING, PAIRS, touching, EVEN_CAUTION)
        for group in range(PAIRS):
            parts = self.tables.columns_in(group, self.tables.widened(touching, self.tables.span))
            memcpy(self.beliefs + parts.first, self.plausible.beliefs + parts.first, size_of(parts))
            memcpy(self.priors + parts.first, self.plausible.priors + parts.first, size_of(parts))
        self.neighbourhood.is_whole = False
        return 0

    cdef int pick(self, int64_t updates) except -1 nogil:
        """Keeps the beliefs of the best of the next copies, as many as those updates pay for.

        A copy is charged for all parts, or the long rounds would come early and undo the saving.
        """
        cdef const int8_t* num_lit = self.propagator.job.num_lit
        cdef const int32_t* starts = self.tables.row_starts
        cdef Range rows = self.propagator.job.rows
        cdef int64_t entries = starts[rows.end] - starts[rows.first] + 1
        cdef Py_ssize_t lane, best = -1
        cdef int fewest = 128
        while fewest == 128 or updates > 0 and fewest > NONE_LIT:
            lane = self.num_taken % LANES
            if not lane:
                self.keep(best)
                self.propagate()
                best = -1
            if num_lit[lane] < fewest:
                best, fewest = lane, num_lit[lane]
            self.num_taken += 1
            self.updates += self.propagator.updates_per_lane()
            updates -= self.propagator.job.passes * entries
        self.keep(best)
        return 0

    cdef int propagate(self) except -1 nogil:
        """The noise depends on the number of a copy, and not on its lane."""
        cdef MinSum* job = &self.propagator.job
        cdef Py_ssize_t row, num_parts, rounds = self.num_taken // MOST_LANES
        cdef const int8_t* signs = self.shots.propagator.job.signs + self.shot_lane
        if self.num_taken % MOST_LANES == 0 and not self.neighbourhood.is_whole:
            num_parts = self.plausible.num_up_to(NUM_RANKS - 1)
            self.neighbourhood.is_whole = 2 * self.num_plausible > num_parts  # else it saves little
            self.plausible.select(num_parts if self.neighbourhood.is_whole else self.num_plausible)
            self.neighbourhood.gather(&self.plausible.columns, job.rows)
            self.neighbourhood.describe(job)
            self.num_plausible *= 2
        for row in range(job.rows.first, job.rows.end):
            memset(job.signs + row * LANES, signs[row * self.shots.propagator.job.lanes], LANES)
        # Degenerate codes yield to short runs of min-sum, expanders to long ones of sum-product.
        job.passes, job.damping = self.passes << (rounds % 3), 8 if rounds % 3 else self.damping
        job.noise, job.salt = self.noise + self.num_taken % MOST_LANES, rounds * job.num_parts
        return self.propagator.run()

    cdef void keep(self, Py_ssize_t lane) noexcept nogil:
        if lane < 0:
            return
        cdef const int8_t* beliefs = self.propagator.job.beliefs + lane
        cdef const int8_t* priors = self.propagator.job.priors + lane
        cdef const int32_t* parts = self.neighbourhood.parts.items
        cdef int8_t* kept_beliefs = self.beliefs
        cdef int8_t* kept_priors = self.priors
        cdef Py_ssize_t place
        for place in range(self.neighbourhood.parts.size):
            kept_beliefs[parts[place]] = beliefs[place * LANES]
            kept_priors[parts[place]] = priors[place * LANES]
