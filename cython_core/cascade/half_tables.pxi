# Solves a small model exactly, from a table for each half of its columns.
#
# A *key* is a set of symptoms as bits: the observables lowest, then the detectors that both halves
# fire, then the half's own. For every key, a table holds the summed odds of all the sets of its
# columns that have those symptoms, and the weight of the lightest. A shot's classes then take one
# sum over the *shared* bits, which are the observables and the detectors of both halves.
#
# Needs nothing from its siblings.

import numpy as np

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport lowest_bit, zobrist_key
from common.runtime cimport IndexList, list_append, list_to_array, poll_signals


cdef enum:
    UNREACHED = 1 << 29  # the weight of a key that no set of columns has
    NUM_REMEMBERED = 1 << 16


cdef struct Remembered:  # small models repeat their shots
    uint64_t keys  # of both halves, plus one
    double gap
    double mass  # of the likeliest class
    int32_t flips
    int32_t shared  # the second half's bits in the lightest correction, or -1 until it is asked for


@cython.final
cdef class HalfTable:
    """Threads may share it."""

    cdef double[::1] masses
    cdef int32_t[::1] least
    cdef const int32_t[::1] columns
    cdef const int32_t[::1] keys
    cdef const int32_t[::1] weights

    def __init__(self, *, int bits, columns, keys, const double[::1] odds, weights):
        """Weights are at least 1. A column numbered -1 adds to the odds, and explains nothing."""
        self.columns, self.keys, self.weights = columns, keys, weights
        self.masses, self.least = np.zeros(1 << bits), np.full(1 << bits, UNREACHED, dtype=np.int32)
        self.masses[0], self.least[0] = 1, 0
        cdef Py_ssize_t index
        with nogil:
            for index in range(odds.shape[0]):
                self.add(
                    self.keys[index], odds[index],
                    self.weights[index] if self.columns[index] >= 0 else UNREACHED,
                )

    cdef void add(self, int32_t key, double odds, int32_t weight) noexcept nogil:
        cdef Py_ssize_t index, one, other, below = (key & -key) - 1
        cdef double mass
        cdef int32_t least
        for index in range(self.masses.shape[0] // 2 if key else 0):
            one = index + (index & ~below)  # every key that lacks the lowest bit of this one
            other = one ^ key
            mass, least = self.masses[one], self.least[one]
            self.masses[one] += odds * self.masses[other]
            self.masses[other] += odds * mass
            self.least[one] = min(least, self.least[other] + weight)
            self.least[other] = min(self.least[other], least + weight)

    cdef int list_lightest(self, int32_t key, IndexList* found) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.keys.shape[0]):
            if not key:
                break
            if self.least[key ^ self.keys[index]] + self.weights[index] == self.least[key]:
                if self.columns[index] >= 0:
                    list_append(found, self.columns[index])
                    key ^= self.keys[index]
        return 0


@cython.final
cdef class TableReader:
    """The working memory of one thread."""

    cdef HalfTable first
    cdef HalfTable second
    cdef const uint64_t[::1] detector_keys  # the first half's key, and the second's above it
    cdef int32_t num_shared
    cdef double[::1] class_masses
    cdef Remembered[::1] remembered
    cdef IndexList answers
    cdef int64_t steps
    cdef readonly int64_t look_ups

    def __init__(
        self, HalfTable first not None, HalfTable second not None, *, detector_keys,
        int observable_bits, int shared_bits,
    ):
        self.first, self.second, self.detector_keys = first, second, detector_keys
        self.num_shared, self.class_masses = 1 << shared_bits, np.zeros(1 << observable_bits)
        self.remembered = np.zeros(NUM_REMEMBERED, dtype="u8, f8, f8, i4, i4")

    def __dealloc__(self):
        free(self.answers.items)

    def solve(self, const uint8_t[:, ::1] shots, *, bint whole):
        """Returns each shot's class, gap and mass, and if `whole`, a lightest correction."""
        cdef Py_ssize_t num_shots = shots.shape[0], shot, byte
        cdef int32_t[::1] classes = np.zeros(num_shots, dtype=np.int32)
        cdef double[::1] gaps = np.zeros(num_shots), masses = np.zeros(num_shots)
        cdef int64_t[::1] starts = np.zeros(num_shots + 1 if whole else 1, dtype=np.int64)
        cdef uint64_t keys, bits
        cdef Remembered* answer
        self.answers.size = 0
        self.look_ups += num_shots
        with nogil:
            for shot in range(num_shots):
                keys = 0
                for byte in range(shots.shape[1]):
                    bits = shots[shot, byte]
                    while bits:
                        keys ^= self.detector_keys[8 * byte + lowest_bit(bits)]
                        bits &= bits - 1
                answer = &self.remembered[zobrist_key(keys) % NUM_REMEMBERED]
                if answer.keys != keys + 1:
                    answer[0] = self.weigh_classes(keys)
                    poll_signals(&self.steps, self.num_shared * self.class_masses.shape[0])
                classes[shot], gaps[shot], masses[shot] = answer.flips, answer.gap, answer.mass
                if whole:
                    self.list_correction(answer)
                    starts[shot + 1] = self.answers.size
        return (
            np.asarray(classes), np.asarray(gaps), np.asarray(masses), np.asarray(starts),
            list_to_array(&self.answers),
        )

    cdef Remembered weigh_classes(self, uint64_t keys) noexcept nogil:
        cdef int32_t flips, best = -1
        cdef double rival = 0
        for flips in range(self.class_masses.shape[0]):
            self.class_masses[flips] = self.mass_of(<int32_t>keys ^ flips, keys >> 32)
        for flips in range(self.class_masses.shape[0]):
            if self.class_masses[flips] > (self.class_masses[best] if best >= 0 else 0):
                if self.is_reached(<int32_t>keys ^ flips, keys >> 32):
                    best = flips
        best = max(best, 0)
        for flips in range(self.class_masses.shape[0]):
            rival += self.class_masses[flips] if flips != best else 0
        return Remembered(
            keys=keys + 1, flips=best, shared=-1, mass=self.class_masses[best],
            gap=max(log(self.class_masses[best]) - log(rival), 0) if rival else INFINITY,
        )

    cdef inline double mass_of(self, int32_t first, int32_t second) noexcept nogil:
        cdef Py_ssize_t shared
        cdef double even = 0, odd = 0  # two sums, so that each need not wait for the other
        if self.num_shared == 1:
            return self.first.masses[first] * self.second.masses[second]
        for shared in range(0, self.num_shared, 2):
            even += self.first.masses[first ^ shared] * self.second.masses[second + shared]
            odd += self.first.masses[first ^ shared ^ 1] * self.second.masses[second + shared + 1]
        return even + odd

    cdef inline int32_t weight_of(
        self, int32_t first, int32_t second, int32_t shared
    ) noexcept nogil:
        return self.first.least[first ^ shared] + self.second.least[second + shared]

    cdef bint is_reached(self, int32_t first, int32_t second) noexcept nogil:
        """A class may have odds only through errors that no correction can name."""
        cdef int32_t shared
        for shared in range(self.num_shared):
            if self.weight_of(first, second, shared) < UNREACHED:
                return True
        return False

    cdef int list_correction(self, Remembered* answer) except -1 nogil:
        cdef int32_t first = <int32_t>(answer.keys - 1) ^ answer.flips
        cdef int32_t second = (answer.keys - 1) >> 32, shared, least = 2 * UNREACHED + 1
        for shared in range(self.num_shared if answer.shared < 0 else 0):
            if self.weight_of(first, second, shared) < least:
                answer.shared, least = shared, self.weight_of(first, second, shared)
        self.first.list_lightest(first ^ answer.shared, &self.answers)
        return self.second.list_lightest(second + answer.shared, &self.answers)
