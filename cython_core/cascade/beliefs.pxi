# Belief propagation, on a vector's worth of shots.
#
# A part's *belief* estimates how much heavier a correction gets by using it. Beliefs only rank the
# columns for the search, so they need not converge.
#
# Needs `Tables` from tables.pxi.

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint32_t
from libc.string cimport memset

from cascade.scans cimport transpose_bytes
from common.runtime cimport aligned_zeros, checked, poll_signals


cdef extern from "cascade/min_sum.h" nogil:
    enum:
        LANES
        NARROW_LANES
        MOST_LANES
        NOISE_ROWS

    ctypedef struct MinSum:
        int32_t num_parts
        int32_t passes
        int32_t lanes
        int32_t period
        int32_t phase
        int8_t soft_range
        int8_t damping
        Range rows
        const int32_t* row_starts
        const int32_t* row_parts
        const int32_t* partner_starts
        const Partner* partners
        const int8_t* alone
        const int8_t* merged
        const int8_t* own_alone
        const int8_t* own_merged
        const int32_t* partner_pairs
        const int8_t* noise
        uint32_t salt
        int8_t* signs
        int8_t* messages
        int8_t* current
        int8_t* costs
        int8_t* priors
        int8_t* beliefs
        int8_t* num_lit

    void merge_own_weights(const MinSum* job, int8_t* merged)
    void propagate_beliefs(const MinSum* job)


@cython.final
cdef class Propagator:
    """The working memory of `min_sum.h`."""

    cdef MinSum job
    cdef Tables tables
    cdef list buffers
    cdef int64_t steps

    def __init__(self, Tables tables not None, propagation):
        """`propagation` is a `Propagation`, as the Python class of that name describes it."""
        cdef list owner = []
        cdef Py_ssize_t per_part = LANES * (tables.num_parts + 16)
        self.tables, self.buffers = tables, owner
        self.job.period, self.job.phase = propagation.period, propagation.phase
        self.job.passes, self.job.damping = propagation.passes, propagation.damping
        self.job.lanes = LANES
        self.job.soft_range = max(round(2.5 * NAT / tables.belief_step) - 2, 0)
        self.job.signs = <int8_t*>aligned_zeros(owner, LANES * tables.num_detectors)
        self.job.messages = <int8_t*>aligned_zeros(
            owner, LANES * tables.row_starts[tables.num_detectors]
        )
        self.job.current = <int8_t*>aligned_zeros(owner, per_part)
        self.job.costs = <int8_t*>aligned_zeros(owner, per_part)
        self.job.priors = <int8_t*>aligned_zeros(owner, per_part)
        self.job.beliefs = <int8_t*>aligned_zeros(owner, per_part)

    cdef int describe_tables(self) except -1:
        cdef Tables tables = self.tables
        self.job.num_parts, self.job.rows = tables.num_parts, tables.believed
        self.job.row_starts, self.job.row_parts = tables.row_starts, tables.row_parts
        self.job.partner_starts, self.job.partners = tables.partner_starts, tables.partners
        self.job.partner_pairs = tables.partner_pairs
        self.job.alone, self.job.merged = tables.byte_weights, tables.merged_weights
        return 0

    cdef int run(self) except -1 nogil:
        propagate_beliefs(&self.job)
        return poll_signals(&self.steps, 4 * self.updates_per_lane())

    cdef inline int64_t updates_per_lane(self) noexcept nogil:
        """Of the latest run."""
        cdef const int32_t* starts = self.job.row_starts
        return <int64_t>self.job.passes * (starts[self.job.rows.end] - starts[self.job.rows.first])


@cython.final
cdef class Beliefs:
    """Of a vector's worth of shots."""

    cdef Propagator propagator
    cdef int8_t* beliefs  # the propagator's, turned so that each lane has `stride` bytes in a row
    cdef int8_t* priors
    cdef Py_ssize_t stride
    cdef int64_t updates

    def __init__(self, Tables tables not None, propagation):
        self.propagator = Propagator(tables, propagation)
        self.propagator.describe_tables()
        self.stride = tables.num_parts // 64 * 64 + 128 | 64  # scans read up to 64 bytes too many
        self.beliefs = <int8_t*>aligned_zeros(self.propagator.buffers, LANES * self.stride)
        self.priors = <int8_t*>aligned_zeros(self.propagator.buffers, LANES * self.stride)

    cdef int of_shots(
        self, const int64_t* starts, const int32_t* fired, Py_ssize_t num_shots
    ) except -1 nogil:
        """Gives shot `s` lane `s`. A few shots take narrow vectors, which spare the caches."""
        cdef MinSum* job = &self.propagator.job
        cdef Py_ssize_t lane, index, rows = self.propagator.tables.num_detectors
        job.lanes = NARROW_LANES if num_shots <= NARROW_LANES and not job.own_alone else LANES
        memset(job.signs, 0, rows * job.lanes)
        for lane in range(num_shots):
            for index in range(starts[lane], starts[lane + 1]):
                job.signs[checked(fired[index], rows) * job.lanes + lane] = -1
        self.propagator.run()
        self.turn(self.beliefs, job.beliefs, num_shots)
        self.turn(self.priors, job.priors, num_shots)
        self.updates += num_shots * self.propagator.updates_per_lane()
        return 0

    cdef void turn(self, int8_t* by_lane, const int8_t* by_part, Py_ssize_t used) noexcept nogil:
        cdef Py_ssize_t part, count = self.propagator.job.num_parts
        cdef Py_ssize_t lanes = self.propagator.job.lanes
        if used == 1:
            for part in range(count):
                by_lane[part] = by_part[part * lanes]
            return
        for part in range(0, count, 16):
            transpose_bytes(by_lane + part, self.stride, by_part + part * lanes, lanes, used)
