# The weights of a vector's worth of shots that each bring their own odds.
#
# The search reads every weight through `Tables`. So before a shot is searched, its tables are
# pointed at the shot's weights. Odds of zero weigh 709 nats, as the least double does.
#
# Needs `Tables` from tables.pxi, and `Beliefs` from beliefs.pxi.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memcpy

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


cdef struct Lightening:  # how a shot's weights of the deciding parts compare with the model's
    double typical  # their ratio, where errors usually happen
    double least  # the least ratio of any column: no cycle is lighter by more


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
    cdef Lightening[MOST_LANES] lightenings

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
        self.silent_places = silent_places
        self.silent_weights = np.zeros((LANES, len(silent_places)), dtype=np.int32)
        usual = np.frombuffer((<char*>tables.weights)[:4 * tables.num_columns], np.int32) / NAT
        deciding = usual[:tables.columns_in(DECIDING, Range(0, tables.num_detectors)).end]
        odds = np.exp(deciding.min(initial=np.inf) - deciding)
        self.inverses = <const float*>address_of(owner, 1 / (NAT * usual).clip(min=1), "f4")
        self.shares = <const float*>address_of(owner, odds / max(odds.sum(), 1), "f4")
        beliefs.propagator.job.own_alone = self.bytes_by_column
        beliefs.propagator.job.own_merged = self.merged_by_part

    cdef void load(self, const double* odds, Py_ssize_t width, Py_ssize_t count) noexcept nogil:
        """Gives row `s` of the odds lane `s`."""
        cdef Py_ssize_t lane, index
        for lane in range(count):
            self.weigh(odds + lane * width, width, lane)
            self.lightenings[lane] = self.compare(self.weights + lane * self.stride)
            for index in range(self.silent_places.shape[0]):
                self.silent_weights[lane, index] = <int32_t>(0.5 + NAT * weight_of_word(
                    high_word(odds[lane * width + self.silent_places[index]])
                ))
        self.turn(self.bytes_by_column, self.byte_weights, self.tables.num_columns, count)
        merge_own_weights(&self.beliefs.propagator.job, self.merged_by_part)
        self.beliefs.turn(self.merged_weights, self.merged_by_part, count)

    cdef Lightening point_tables_at(self, Py_ssize_t lane) noexcept nogil:
        self.tables.weights = self.weights + lane * self.stride
        self.tables.byte_weights = self.byte_weights + lane * self.stride
        self.tables.merged_weights = self.merged_weights + lane * self.beliefs.stride
        if self.silent_places.shape[0]:
            self.tables.silent_weights = &self.silent_weights[lane, 0]
        return self.lightenings[lane]

    cdef inline void weigh(self, const double* odds, Py_ssize_t width, Py_ssize_t lane) noexcept nogil:
        cdef Py_ssize_t column, count = self.tables.num_columns
        cdef const int32_t* places = self.places
        cdef int32_t* weights = self.weights + lane * self.stride
        cdef int32_t* words = self.words
        for column in range(width):  # in a row first, since the odds are not yet in the cache
            words[column] = high_word(odds[column])
        for column in range(count):
            weights[column] = words[checked(places[column], width)]
        self.scale(weights, self.byte_weights + lane * self.stride, count)

    cdef inline void scale(self, int32_t* words, int8_t* as_bytes, Py_ssize_t count) noexcept nogil:
        """Replaces high words of odds by weights, and writes those on the scale of beliefs too."""
        cdef Py_ssize_t index
        cdef float per_step = 1.0 / self.tables.belief_step
        for index in range(count):
            words[index] = <int32_t>(<float>NAT * weight_of_word(words[index]) + <float>0.5)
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
