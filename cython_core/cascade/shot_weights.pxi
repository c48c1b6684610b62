# The weights of a vector's worth of shots that each bring their own odds.
#
# The search reads every weight through `Tables`. So before a shot is searched, its tables are
# pointed at the shot's weights. Odds of zero weigh 709 nats, as the least double does.
#
# Odds come as a row for each shot, or as one usual row and each shot's changes to it. Both give the
# same weights.
#
# Needs `Tables` from tables.pxi, and `Beliefs` from beliefs.pxi.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memcpy, memset

from cascade.scans cimport transpose_bytes
from common.runtime cimport aligned_zeros, checked


cdef inline int32_t high_word(double value) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &value, 8)
    return bits >> 32 & 0x7FFFFFFF


cdef inline float weight_of_word(int32_t word) noexcept nogil:
    """Minus the logarithm of a double, from its high word, in nats and to within 2e-5.

    The polynomial is 4.1.43 of Abramowitz and Stegun. Unlike libm's logarithm it is the same on
    every platform, and the compiler can use vectors for it.
    """
    cdef float x = <float>(word & 0xFFFFF) * <float>(1.0 / (1 << 20))
    cdef float series = <float>0.03215845 * x - <float>0.13606275
    series = ((series * x + <float>0.28947478) * x - <float>0.49190896) * x + <float>0.99949556
    return <float>(1023 - (word >> 20)) * <float>0.69314718 - series * x


cdef inline int32_t rounded_weight(int32_t word) noexcept nogil:
    return <int32_t>(<float>NAT * weight_of_word(word) + <float>0.5)


cdef struct Lightening:  # how a shot's weights of the deciding parts compare with the model's
    double typical  # their ratio, where errors usually happen
    double least  # the least ratio of any column: no cycle is lighter by more


cdef enum:  # with changes, the lanes need no rows of their own, and two rows are used thus
    CURRENT, USUAL


@cython.final
cdef class ShotWeights:
    cdef Tables tables  # which nothing else may be using
    cdef Beliefs beliefs
    cdef list buffers
    cdef Py_ssize_t stride  # of a lane's row, in the next two
    cdef int32_t* weights
    cdef int8_t* byte_weights
    cdef int8_t* merged_weights  # with the stride of the beliefs
    cdef int8_t* bytes_by_column  # the same two, turned to a vector for each column
    cdef int8_t* merged_by_part
    cdef const int32_t* places  # of each column among a shot's odds
    cdef const int32_t[::1] silent_places
    cdef int32_t[:, ::1] silent_weights
    cdef const float* inverses  # of the model's own weights
    cdef const float* shares  # of the deciding parts in the errors that happen
    cdef int32_t* words  # scratch, for each of a shot's odds
    cdef const int32_t* columns  # for each of a shot's odds: its column, or less than zero
    # These describe the current batch.
    cdef const double[:, ::1] odds
    cdef bint has_changes
    cdef const int64_t[::1] change_starts
    cdef const int32_t[::1] changed  # places among the odds
    cdef const double[::1] changes
    cdef int32_t[::1] changed_weights
    cdef int8_t[::1] changed_bytes
    cdef Py_ssize_t first_shot  # of the current vector
    cdef Py_ssize_t applied_shot  # whose changes row `CURRENT` has, or -1

    def __init__(self, Beliefs beliefs not None, places, silent_places, Py_ssize_t width):
        cdef Tables tables = beliefs.propagator.tables
        cdef list owner = []
        self.tables, self.beliefs, self.buffers = tables, beliefs, owner
        self.stride = tables.num_columns // 64 * 64 + 64 | 64
        self.weights = <int32_t*>aligned_zeros(owner, 4 * LANES * self.stride)
        self.byte_weights = <int8_t*>aligned_zeros(owner, LANES * self.stride)
        self.merged_weights = <int8_t*>aligned_zeros(owner, LANES * beliefs.stride)
        self.bytes_by_column = <int8_t*>aligned_zeros(owner, LANES * self.stride)
        self.merged_by_part = <int8_t*>aligned_zeros(owner, LANES * self.stride)
        self.words = <int32_t*>aligned_zeros(owner, 4 * width)
        self.places = <const int32_t*>address_of(owner, places, "i4")
        columns = np.full(width, -1)
        columns[places] = np.arange(len(places))
        columns[silent_places] = -2 - np.arange(len(silent_places))
        self.columns = <const int32_t*>address_of(owner, columns, "i4")
        self.silent_places = silent_places
        self.silent_weights = np.zeros((LANES, len(silent_places)), dtype=np.int32)
        usual = np.frombuffer((<char*>tables.weights)[:4 * tables.num_columns], np.int32) / NAT
        deciding = usual[:tables.columns_in(DECIDING, Range(0, tables.num_detectors)).end]
        odds = np.exp(deciding.min(initial=np.inf) - deciding)
        self.inverses = <const float*>address_of(owner, 1 / (NAT * usual).clip(min=1), "f4")
        self.shares = <const float*>address_of(owner, odds / max(odds.sum(), 1), "f4")
        beliefs.propagator.job.own_alone = self.bytes_by_column
        beliefs.propagator.job.own_merged = self.merged_by_part

    cdef int start_batch(self, odds, changes) except -1:
        """The changes are None, or the starts, places and odds of a CSR matrix."""
        self.odds, self.has_changes, self.applied_shot = odds, changes is not None, -1
        if self.has_changes:
            self.change_starts, self.changed, self.changes = changes
            self.changed_weights = np.empty(len(self.changes) + 1, np.int32)
            self.changed_bytes = np.empty(len(self.changes) + 1, np.int8)
            self.weigh(0, CURRENT)
            self.weigh(0, USUAL)
        return 0

    cdef void load(self, Py_ssize_t first_shot, Py_ssize_t count) noexcept nogil:
        """Gives so many shots a lane each."""
        cdef Py_ssize_t lane, index, column
        cdef const int8_t* usual = self.byte_weights + USUAL * self.stride
        self.first_shot = first_shot
        for lane in range(count):
            for index in range(self.silent_places.shape[0]):
                self.silent_weights[lane, index] = rounded_weight(high_word(self.odds[
                    0 if self.has_changes else first_shot + lane, self.silent_places[index]
                ]))
        if self.has_changes:
            for column in range(self.tables.num_columns):
                memset(self.bytes_by_column + column * LANES, usual[column], LANES)
            for lane in range(count):
                self.weigh_changes(lane)
        else:
            for lane in range(count):
                self.weigh(first_shot + lane, lane)
            self.turn(self.bytes_by_column, self.byte_weights, self.tables.num_columns, count)
        merge_own_weights(&self.beliefs.propagator.job, self.merged_by_part)
        self.beliefs.turn(self.merged_weights, self.merged_by_part, count)

    cdef Lightening point_tables_at(self, Py_ssize_t lane) noexcept nogil:
        cdef Py_ssize_t row = CURRENT if self.has_changes else lane
        if self.has_changes:
            self.apply_changes(self.first_shot + lane)
        self.tables.weights = self.weights + row * self.stride
        self.tables.byte_weights = self.byte_weights + row * self.stride
        self.tables.merged_weights = self.merged_weights + lane * self.beliefs.stride
        if self.silent_places.shape[0]:
            self.tables.silent_weights = &self.silent_weights[lane, 0]
        return self.compare(self.tables.weights)

    cdef void weigh(self, Py_ssize_t shot, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t column, count = self.tables.num_columns, width = self.odds.shape[1]
        cdef const double* odds = &self.odds[shot, 0]
        cdef const int32_t* places = self.places
        cdef int32_t* weights = self.weights + row * self.stride
        cdef int32_t* words = self.words
        for column in range(width):  # in a row first, since the odds are not yet in the cache
            words[column] = high_word(odds[column])
        for column in range(count):
            weights[column] = words[checked(places[column], width)]
        self.scale(weights, self.byte_weights + row * self.stride, count)

    cdef inline void weigh_changes(self, Py_ssize_t lane) noexcept nogil:
        cdef Py_ssize_t at, column, first = self.change_starts[self.first_shot + lane]
        cdef Py_ssize_t count = self.change_starts[self.first_shot + lane + 1] - first
        if not count:
            return
        cdef const int32_t* changed = &self.changed[first]
        cdef const double* changes = &self.changes[first]
        cdef const int32_t* columns = self.columns
        cdef int32_t* weights = &self.changed_weights[first]
        cdef int8_t* as_bytes = &self.changed_bytes[first]
        cdef int8_t* by_column = self.bytes_by_column + lane
        for at in range(count):
            weights[at] = high_word(changes[at])
        self.scale(weights, as_bytes, count)
        for at in range(count):
            column = columns[checked(changed[at], self.odds.shape[1])]
            if column >= 0:
                by_column[column * LANES] = as_bytes[at]
            elif column < -1:
                self.silent_weights[lane, -2 - column] = weights[at]

    cdef inline void apply_changes(self, Py_ssize_t shot) noexcept nogil:
        cdef int32_t* weights = self.weights + CURRENT * self.stride
        cdef int8_t* as_bytes = self.byte_weights + CURRENT * self.stride
        cdef Py_ssize_t at, column, usual = (USUAL - CURRENT) * self.stride
        if self.applied_shot >= 0:
            for at in range(
                self.change_starts[self.applied_shot], self.change_starts[self.applied_shot + 1]
            ):
                column = self.columns[self.changed[at]]
                if column >= 0:
                    weights[column] = weights[usual + column]
                    as_bytes[column] = as_bytes[usual + column]
        for at in range(self.change_starts[shot], self.change_starts[shot + 1]):
            column = self.columns[self.changed[at]]
            if column >= 0:
                weights[column], as_bytes[column] = self.changed_weights[at], self.changed_bytes[at]
        self.applied_shot = shot

    cdef inline void scale(self, int32_t* words, int8_t* as_bytes, Py_ssize_t count) noexcept nogil:
        """Replaces high words of odds by weights, and writes those on the scale of beliefs too."""
        cdef Py_ssize_t index
        cdef float per_step = 1.0 / self.tables.belief_step
        for index in range(count):
            words[index] = rounded_weight(words[index])
        for index in range(count):
            as_bytes[index] = min(max(<int32_t>(words[index] * per_step + <float>0.5), 0), 127)

    cdef inline Lightening compare(self, const int32_t* weights) noexcept nogil:
        """A ratio counts as at most 2, so that a few errors that are ruled out change little."""
        cdef Py_ssize_t column
        cdef const float* inverses = self.inverses
        cdef const float* shares = self.shares
        cdef float ratio
        # Whole numbers add up alike in any order, so the compiler may use vectors.
        cdef int32_t least = 2 << 10, typical = 0
        for column in range(self.tables.num_columns):
            least = min(least, <int32_t>(<float>(1 << 10) * weights[column] * inverses[column]))
        for column in range(
            self.tables.columns_in(DECIDING, Range(0, self.tables.num_detectors)).end
        ):
            ratio = min(weights[column] * inverses[column], <float>2)
            typical += <int32_t>(<float>(1 << 29) * shares[column] * ratio)
        return Lightening(
            typical=<double>max(typical, least << 19) / (1 << 29), least=<double>least / (1 << 10)
        )

    cdef void turn(
        self, int8_t* by_column, const int8_t* by_lane, Py_ssize_t count, Py_ssize_t used
    ) noexcept nogil:
        cdef Py_ssize_t block, column, lane
        for block in range((count + LANES - 1) // LANES):
            column = block * LANES
            for lane in range(0, used, 16):
                transpose_bytes(
                    by_column + column * LANES + lane, LANES,
                    by_lane + lane * self.stride + column, self.stride, LANES,
                )
