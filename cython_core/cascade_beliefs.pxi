# Belief propagation on a vector's worth of shots, and the columns that it picks for each.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t
from libc.string cimport memset

from bits cimport bit_of, lowest_bit
from runtime cimport checked


cdef extern from "min_sum.h" nogil:
    ctypedef struct MinSum:
        int32_t num_detectors
        int32_t num_columns
        int32_t iterations
        int8_t largest_message
        int8_t bar
        const int32_t* row_starts
        const int32_t* row_columns
        const int8_t* priors
        int8_t* signs
        int8_t* messages
        int8_t* incoming
        int8_t* beliefs
        int8_t* lowest
        uint64_t* below_bar

    ctypedef struct MinSumPath:
        const char* name
        int lanes
        void (*propagate)(const MinSum*) noexcept nogil

    int min_sum_paths(MinSumPath* paths)


cdef enum:
    NO_BAR = 128  # above every belief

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
    cdef int bar
    cdef uint64_t[:, ::1] picked  # for each lane, a bit a column

    def __init__(self, Tables tables not None, path, iterations, largest_message, bar):
        cdef Py_ssize_t columns = tables.num_columns
        self.tables, self.buffers, self.bar = tables, [], bar
        self.path = PATHS[<int>vector_paths().index(path)]
        self.picked = np.zeros((self.path.lanes, columns // 64 + 1), dtype=np.uint64)
        self.job = MinSum(
            tables.num_detectors, columns, iterations, largest_message, min(bar, 127),
            &tables.row_starts[0], &tables.row_columns[0], &tables.priors[0],
            self.vectors(tables.num_detectors),
            self.vectors(tables.row_columns.shape[0]),
            self.vectors(np.diff(tables.row_starts).max(initial=0)),
            self.vectors(columns),
            self.vectors(columns),
            <uint64_t*>self.vectors(8 * columns // self.path.lanes + 1),
        )

    cdef int8_t* vectors(self, Py_ssize_t count) except NULL:
        cdef int8_t[::1] buffer = np.zeros(count * self.path.lanes + 64, dtype=np.int8)
        self.buffers.append(buffer)
        return &buffer[-<size_t>&buffer[0] & 63]

    cdef void propagate(
        self, const int64_t* fired_starts, const int32_t* fired, Py_ssize_t num_shots
    ) noexcept nogil:
        """Gives shot `s` lane `s`, and picks the columns whose belief falls below the bar."""
        cdef Py_ssize_t lane, index, column, lanes = self.path.lanes
        cdef uint64_t below, in_use = ~(<uint64_t>0) >> (64 - num_shots)
        memset(self.job.signs, 0, self.job.num_detectors * lanes)
        for lane in range(num_shots):
            for index in range(fired_starts[lane], fired_starts[lane + 1]):
                self.job.signs[checked(fired[index], self.job.num_detectors) * lanes + lane] = -1
        self.path.propagate(&self.job)
        memset(&self.picked[0, 0], 0, num_shots * self.picked.shape[1] * 8)
        for column in range(self.job.num_columns):
            below = in_use if self.bar == NO_BAR else in_use & self.job.below_bar[column]
            while below:
                self.picked[lowest_bit(below), column >> 6] |= bit_of(column)
                below &= below - 1

    cdef void pick(self, Py_ssize_t lane, Py_ssize_t first, Py_ssize_t end, int bar) noexcept nogil:
        """Adds to a lane's columns those of this range whose belief fell below another bar."""
        cdef Py_ssize_t column
        cdef uint64_t* picked = &self.picked[lane, 0]
        for column in range(first, end):
            picked[column >> 6] |= <uint64_t>(self.belief(lane, column) < bar) << (column & 63)

    cdef inline int belief(self, Py_ssize_t lane, Py_ssize_t column) noexcept nogil:
        return self.job.lowest[checked(column, self.job.num_columns) * self.path.lanes + lane]
