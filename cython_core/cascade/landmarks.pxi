# Tells how far apart two columns are at least, by their distances to a few detectors.
#
# A distance is the weight of the lightest chain of columns, each of which shares a detector with
# the next. By the triangle inequality, two detectors are no closer than the difference of their
# distances to any *landmark* (Goldberg and Harrelson, 2005).
#
# Needs `Tables` from tables.pxi.

cimport cython
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcmp, memset

from common.bits cimport zobrist_key
from common.runtime cimport aligned_zeros, checked


cdef enum:
    NUM_LANDMARKS = 32
    FURTHEST = 255  # greater distances count as this, which keeps the inequality
    BELIEFS_PER_STEP = 4  # the unit of distance, so that the furthest is 32 typical errors


cdef struct Distances:
    uint8_t[NUM_LANDMARKS] to


cdef struct Position:  # of a column: the nearest and the furthest of its detectors
    Distances least
    Distances most


@cython.final
cdef class Landmarks:
    """Threads may share it."""

    cdef Tables tables
    cdef list buffers
    cdef Distances* distances  # by detector

    def __init__(self, Tables tables not None):
        cdef Py_ssize_t index, landmark, count = tables.num_detectors
        self.tables, self.buffers = tables, []
        self.distances = <Distances*>aligned_zeros(self.buffers, count * sizeof(Distances))
        memset(self.distances, FURTHEST, count * sizeof(Distances))
        # One lies at random in each equal share of the sweep, lest they all fall in a line.
        for index in range(NUM_LANDMARKS if count else 0):
            landmark = (index * count + zobrist_key(index) % count) // NUM_LANDMARKS
            self.distances[landmark].to[index] = 0
        with nogil:
            while self.relax(False) | self.relax(True):
                pass

    cdef bint relax(self, bint is_backward) noexcept nogil:
        """A pass of Bellman and Ford's method. Returns whether any distance fell."""
        cdef Py_ssize_t step, column, index, count = self.tables.num_columns
        cdef const int32_t* detectors
        cdef int32_t detector
        cdef uint8_t length
        cdef Distances through, shorter
        cdef bint has_fallen = False
        for step in range(count):
            column = count - 1 - step if is_backward else step
            length = self.tables.byte_weights[column] // BELIEFS_PER_STEP
            through = self.position_of(column).least
            for index in range(NUM_LANDMARKS):
                through.to[index] = min(through.to[index], <uint8_t>(FURTHEST - length)) + length
            detectors = self.tables.detectors_of(column)
            for detector in detectors[:self.tables.degree_of(column)]:
                shorter = self.distances[detector]
                for index in range(NUM_LANDMARKS):
                    shorter.to[index] = min(shorter.to[index], through.to[index])
                has_fallen |= memcmp(&shorter, &self.distances[detector], sizeof(Distances)) != 0
                self.distances[detector] = shorter
        return has_fallen

    cdef inline Position position_of(self, Py_ssize_t column) noexcept nogil:
        cdef const int32_t* detectors = self.tables.detectors_of(column)
        cdef Position position
        cdef Distances own
        cdef Py_ssize_t index
        cdef int32_t detector
        position.least = position.most = self.distances[detectors[0]]
        for detector in detectors[1:self.tables.degree_of(column)]:
            own = self.distances[checked(detector, self.tables.num_detectors)]
            for index in range(NUM_LANDMARKS):
                position.least.to[index] = min(position.least.to[index], own.to[index])
                position.most.to[index] = max(position.most.to[index], own.to[index])
        return position

    cdef inline int32_t between(self, const Position* one, const Position* other) noexcept nogil:
        """As a weight."""
        cdef Py_ssize_t index
        cdef uint8_t start, end, apart = 0
        for index in range(NUM_LANDMARKS):
            start = min(one.most.to[index], other.most.to[index])
            end = max(max(one.least.to[index], other.least.to[index]), start)
            apart = max(apart, <uint8_t>(end - start))
        return apart * BELIEFS_PER_STEP * self.tables.belief_step
