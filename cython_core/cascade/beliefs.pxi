# Belief propagation, on a vector's worth of shots or on perturbed copies of one shot.
#
# A part's *belief* estimates how much heavier a correction gets by using it. Beliefs only rank the
# columns for the search, so they need not converge.
#
# Needs `Tables` from tables.pxi.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memset

from cascade.scans cimport transpose_bytes
from common.runtime cimport aligned_zeros, checked, poll_signals


cdef extern from "cascade/min_sum.h" nogil:
    const int NOISE_PERIOD

    ctypedef struct MinSum:
        int32_t num_parts
        int32_t passes
        int32_t period
        int8_t soft_range
        int8_t damping
        int8_t ceiling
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
        const int8_t* noise
        int32_t salt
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


cdef enum:
    MOST_LANES = 64
    LEAST_LANES = 16

cdef MinSumPath[3] PATHS
cdef int NUM_PATHS = min_sum_paths(PATHS)


def vector_paths():
    """The names of the instruction sets that this CPU can use, the fastest first."""
    return [PATHS[index].name.decode() for index in range(NUM_PATHS)]


@cython.final
cdef class Beliefs:
    cdef MinSum job
    cdef MinSumPath path
    cdef Tables tables
    cdef list buffers
    cdef int8_t[::1] noise
    cdef int8_t* beliefs  # the job's, turned so that each lane has `stride` bytes in a row
    cdef int8_t* priors
    cdef int8_t* num_lit
    cdef Py_ssize_t stride
    cdef int32_t passes
    cdef int32_t doublings
    cdef int64_t steps
    cdef int64_t updates  # one for each entry, pass and lane in use
    cdef int64_t updates_per_lane  # of the latest call

    def __init__(self, Tables tables not None, path, propagation):
        """`propagation` is a `Propagation`, as the Python class of that name describes it."""
        cdef list owner = []
        self.tables, self.buffers = tables, owner
        self.path = PATHS[<int>vector_paths().index(path)]
        cdef Py_ssize_t lanes = self.path.lanes, per_part = lanes * (tables.num_parts + 16)
        # NumPy keeps this generator's stream the same from version to version.
        normal = np.random.RandomState(0).standard_normal(2 * NOISE_PERIOD + MOST_LANES)
        self.noise = np.rint(propagation.spread * normal).astype(np.int8)
        self.passes, self.doublings = propagation.passes, propagation.doublings
        self.job.num_parts, self.job.ceiling = tables.num_parts, propagation.ceiling
        self.job.period, self.job.damping = propagation.period, propagation.damping
        self.job.num_strays = tables.strays.shape[0]
        self.job.strays = <const int32_t*>address_of(owner, tables.strays, "i4")
        self.job.soft_range = max(round(2.5 * NAT / tables.belief_step) - 2, 0)
        self.job.row_starts, self.job.row_parts = tables.row_starts, tables.row_parts
        self.job.partner_starts, self.job.partners = tables.partner_starts, tables.partners
        self.job.alone, self.job.merged = tables.byte_weights, tables.merged_weights
        self.job.signs = <int8_t*>aligned_zeros(owner, lanes * tables.num_detectors)
        self.job.messages = <int8_t*>aligned_zeros(
            owner, lanes * tables.row_starts[tables.num_detectors]
        )
        self.job.incoming = <int8_t*>aligned_zeros(owner, lanes * tables.longest_row)
        self.job.current = <int8_t*>aligned_zeros(owner, per_part)
        self.job.costs = <int8_t*>aligned_zeros(owner, per_part)
        self.job.priors = <int8_t*>aligned_zeros(owner, per_part)
        self.job.beliefs = <int8_t*>aligned_zeros(owner, per_part)
        self.num_lit = <int8_t*>aligned_zeros(owner, lanes)
        self.stride = tables.num_parts // 64 * 64 + 128 | 64  # scans read up to 64 bytes too many
        self.beliefs = <int8_t*>aligned_zeros(owner, lanes * self.stride)
        self.priors = <int8_t*>aligned_zeros(owner, lanes * self.stride)

    cdef int of_shots(
        self, const int64_t* starts, const int32_t* fired, Py_ssize_t num_shots
    ) except -1 nogil:
        """Gives shot `s` lane `s`."""
        cdef Py_ssize_t lane, index, lanes = self.path.lanes, rows = self.tables.num_detectors
        memset(self.job.signs, 0, rows * lanes)
        for lane in range(num_shots):
            for index in range(starts[lane], starts[lane + 1]):
                self.job.signs[checked(fired[index], rows) * lanes + lane] = -1
        self.job.passes = self.passes
        self.propagate(Range(first=0, end=rows), 0)
        self.updates += num_shots * self.updates_per_lane
        return 0

    cdef int of_copies(
        self, Beliefs shots, Py_ssize_t lane, Range stretch, Py_ssize_t first_copy
    ) except -1 nogil:
        """Fills every lane with one of `shots`. The noise depends on the copy, not on its lane."""
        cdef Py_ssize_t row, lanes = self.path.lanes
        cdef Range rows = self.tables.widened(stretch, self.tables.span)
        for row in range(rows.first, rows.end):
            memset(self.job.signs + row * lanes, shots.job.signs[row * lanes + lane], lanes)
        # Some shots yield to many short runs, and others only to long ones.
        self.job.passes = self.passes << first_copy // MOST_LANES % (self.doublings + 1)
        self.job.num_lit, self.job.salt = self.num_lit, first_copy // NOISE_PERIOD
        return self.propagate(rows, first_copy % NOISE_PERIOD)

    cdef Py_ssize_t best_copy(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Of those lanes, the one whose beliefs come nearest to explaining the shot."""
        cdef Py_ssize_t lane, best = first
        for lane in range(first + 1, first + count):
            if self.num_lit[lane] < self.num_lit[best]:
                best = lane
        return best

    cdef int propagate(self, Range rows, Py_ssize_t first_noise) except -1 nogil:
        cdef int group
        cdef Range touching = self.tables.widened(rows, self.tables.span)
        cdef Range nearby = self.tables.widened(touching, self.tables.span)
        self.job.rows, self.job.noise = rows, &self.noise[first_noise]
        for group in range(PAIRS):
            self.job.checked[group] = self.tables.columns_in(group, touching)
            self.job.nearby[group] = self.tables.columns_in(group, nearby)
        self.path.propagate(&self.job)
        for group in range(PAIRS):
            self.turn(self.beliefs, self.job.beliefs, self.job.checked[group])
            self.turn(self.priors, self.job.priors, self.job.checked[group])
        cdef int64_t entries = self.job.row_starts[rows.end] - self.job.row_starts[rows.first]
        self.updates_per_lane = self.job.passes * entries
        return poll_signals(&self.steps, 4 * self.updates_per_lane)

    cdef void turn(self, int8_t* by_lane, const int8_t* by_part, Range parts) noexcept nogil:
        cdef Py_ssize_t part, lane, lanes = self.path.lanes
        for part in range(parts.first, parts.end, 16):
            for lane in range(0, lanes, 16):
                transpose_bytes(
                    by_lane + lane * self.stride + part, self.stride,
                    by_part + part * lanes + lane, lanes,
                )
