# Belief propagation, on a vector's worth of shots.
#
# A part's *belief* estimates how much heavier a correction gets by using it. Beliefs only rank the
# columns for the search, so they need not converge.
#
# Needs `Tables` from tables.pxi.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint32_t
from libc.string cimport memset

from cascade.scans cimport transpose_bytes
from common.runtime cimport aligned_zeros, checked, poll_signals


cdef extern from "cascade/min_sum.h" nogil:
    enum:
        MOST_LANES
        NOISE_ROWS

    ctypedef struct MinSum:
        int32_t num_parts
        int32_t passes
        int32_t period
        int8_t soft_range
        int8_t damping
        Range rows
        Range[2] checked
        Range[2] nearby
        int32_t num_strays
        const int32_t* strays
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
        int8_t* incoming
        int8_t* current
        int8_t* costs
        int8_t* priors
        int8_t* beliefs
        int8_t* num_lit

    ctypedef struct MinSumPath:
        const char* name
        int lanes
        void (*propagate)(const MinSum*) noexcept nogil

    int min_sum_paths(MinSumPath* paths)


cdef MinSumPath[3] PATHS
cdef int NUM_PATHS = min_sum_paths(PATHS)


def vector_paths():
    """The names of the instruction sets that this CPU can use, the fastest first."""
    return [PATHS[index].name.decode() for index in range(NUM_PATHS)]


@cython.final
cdef class Propagator:
    """The working memory of `min_sum.h`."""

    cdef MinSum job
    cdef MinSumPath path
    cdef Tables tables
    cdef list buffers
    cdef const int8_t* noise
    cdef int64_t steps

    def __init__(self, Tables tables not None, path, propagation):
        """`propagation` is a `Propagation`, as the Python class of that name describes it."""
        cdef list owner = []
        self.tables, self.buffers = tables, owner
        self.path = PATHS[<int>vector_paths().index(path)]
        cdef Py_ssize_t lanes = self.path.lanes, per_part = lanes * (tables.num_parts + 16)
        # NumPy keeps this generator's stream the same from version to version.
        normal = np.random.RandomState(0).standard_normal((NOISE_ROWS, MOST_LANES))
        self.job.num_parts, self.job.period = tables.num_parts, propagation.period
        self.job.passes, self.job.damping = propagation.passes, propagation.damping
        self.job.num_strays = tables.strays.shape[0]
        self.job.strays = <const int32_t*>address_of(owner, tables.strays, "i4")
        self.job.soft_range = max(round(2.5 * NAT / tables.belief_step) - 2, 0)
        self.noise = <const int8_t*>address_of(owner, np.rint(propagation.spread * normal), "i1")
        self.job.row_starts, self.job.row_parts = tables.row_starts, tables.row_parts
        self.job.partner_starts, self.job.partners = tables.partner_starts, tables.partners
        self.job.partner_pairs = tables.partner_pairs
        self.job.signs = <int8_t*>aligned_zeros(owner, lanes * tables.num_detectors)
        self.job.messages = <int8_t*>aligned_zeros(
            owner, lanes * tables.row_starts[tables.num_detectors]
        )
        self.job.incoming = <int8_t*>aligned_zeros(owner, lanes * tables.longest_row)
        self.job.current = <int8_t*>aligned_zeros(owner, per_part)
        self.job.costs = <int8_t*>aligned_zeros(owner, per_part)
        self.job.priors = <int8_t*>aligned_zeros(owner, per_part)
        self.job.beliefs = <int8_t*>aligned_zeros(owner, per_part)

    cdef int run(self, Range rows, Py_ssize_t first_copy) except -1 nogil:
        """The noise depends on the number of a copy, and not on its lane."""
        cdef int group
        cdef Range touching = self.tables.widened(rows, self.tables.span)
        cdef Range nearby = self.tables.widened(touching, self.tables.span)
        if not self.job.own_alone:
            self.tables.refresh_partners()
        self.job.rows = rows
        self.job.alone, self.job.merged = self.tables.byte_weights, self.tables.merged_weights
        self.job.noise = self.noise + first_copy % MOST_LANES
        self.job.salt = first_copy // MOST_LANES * self.tables.num_parts
        for group in range(PAIRS):
            self.job.checked[group] = self.tables.columns_in(group, touching)
            self.job.nearby[group] = self.tables.columns_in(group, nearby)
        self.path.propagate(&self.job)
        return poll_signals(&self.steps, 4 * self.updates_per_lane())

    cdef inline int64_t updates_per_lane(self) noexcept nogil:
        """Of the latest run."""
        cdef const int32_t* starts = self.job.row_starts
        return <int64_t>self.job.passes * (starts[self.job.rows.end] - starts[self.job.rows.first])


@cython.final
cdef class Beliefs:
    """Of a vector's worth of shots."""

    cdef Propagator propagator
    cdef Py_ssize_t lanes
    cdef int8_t* beliefs  # the propagator's, turned so that each lane has `stride` bytes in a row
    cdef int8_t* priors
    cdef Py_ssize_t stride
    cdef int64_t updates

    def __init__(self, Tables tables not None, path, propagation):
        self.propagator = Propagator(tables, path, propagation)
        self.lanes = self.propagator.path.lanes
        self.stride = tables.num_parts // 64 * 64 + 128 | 64  # scans read up to 64 bytes too many
        self.beliefs = <int8_t*>aligned_zeros(self.propagator.buffers, self.lanes * self.stride)
        self.priors = <int8_t*>aligned_zeros(self.propagator.buffers, self.lanes * self.stride)

    cdef int of_shots(
        self, const int64_t* starts, const int32_t* fired, Py_ssize_t num_shots
    ) except -1 nogil:
        """Gives shot `s` lane `s`."""
        cdef const MinSum* job = &self.propagator.job
        cdef Py_ssize_t lane, index, rows = self.propagator.tables.num_detectors
        memset(job.signs, 0, rows * self.lanes)
        for lane in range(num_shots):
            for index in range(starts[lane], starts[lane + 1]):
                job.signs[checked(fired[index], rows) * self.lanes + lane] = -1
        self.propagator.run(self.propagator.tables.believed, 0)
        self.turn(self.beliefs, job.beliefs, num_shots)
        self.turn(self.priors, job.priors, num_shots)
        self.updates += num_shots * self.propagator.updates_per_lane()
        return 0

    cdef void turn(self, int8_t* by_lane, const int8_t* by_part, Py_ssize_t used) noexcept nogil:
        cdef Py_ssize_t part, lane
        for part in range(0, self.propagator.job.num_parts, 16):
            for lane in range(0, used, 16):
                transpose_bytes(
                    by_lane + lane * self.stride + part, self.stride,
                    by_part + part * self.lanes + lane, self.lanes,
                )
