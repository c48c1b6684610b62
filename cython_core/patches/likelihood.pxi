# The log-likelihood of the counted patterns, summed over the patches by their votes, and its
# derivatives.

import numpy as np

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t
from libc.string cimport memset

from common.runtime cimport checked, poll_signals

# Rounding leaves about 1e-16 in each probability. A pattern below this is one that no error can
# make, so it says nothing about any of them.
cdef double LEAST_CHANCE = 1e-13


cdef inline void transform(double* values) noexcept nogil:
    """Walsh and Hadamard's, two bits at a time. Doing it twice multiplies by `NUM_PATTERNS`."""
    cdef Py_ssize_t block, place, step = 1
    cdef double low_sum, low_difference, high_sum, high_difference
    cdef double* part
    while step < NUM_PATTERNS:
        for block in range(NUM_PATTERNS // (4 * step)):
            part = values + 4 * step * block
            for place in range(step):
                low_sum = part[place] + part[place + step]
                low_difference = part[place] - part[place + step]
                high_sum = part[place + 2 * step] + part[place + 3 * step]
                high_difference = part[place + 2 * step] - part[place + 3 * step]
                part[place], part[place + 2 * step] = low_sum + high_sum, low_sum - high_sum
                part[place + step] = low_difference + high_difference
                part[place + 3 * step] = low_difference - high_difference
        step *= 4


@cython.final
cdef class PatchLikelihood:
    cdef const int32_t[:, ::1] patches
    cdef const int32_t[::1] row_starts, columns
    cdef const double[::1] votes  # by patch: how often it counts, which may be negative
    cdef int64_t steps
    # These describe the current patch.
    cdef uint16_t[::1] patterns  # by column: the one that it flips
    cdef int32_t[::1] touched  # the columns that flip any
    cdef Py_ssize_t num_touched
    cdef double[NUM_PATTERNS] means  # of each parity
    cdef double[NUM_PATTERNS] chances
    cdef double[NUM_PATTERNS] values

    def __init__(self, patches, votes, by_row):
        """`by_row` is a CSR matrix of detectors by columns."""
        self.patches, self.row_starts, self.columns = patches, by_row.indptr, by_row.indices
        self.votes = votes
        self.patterns = np.zeros(by_row.shape[1], np.uint16)
        self.touched = np.zeros(by_row.shape[1] + 1, np.int32)

    def evaluate(self, const double[::1] strengths, const uint32_t[:, ::1] counts):
        """The log-likelihood, and its derivative by each column's strength."""
        cdef double[::1] slopes = np.zeros(strengths.shape[0])
        cdef double total = 0, own, chance
        cdef Py_ssize_t patch, pattern
        with nogil:
            for patch in range(self.patches.shape[0]):
                self.enter(patch, strengths)
                own = 0
                for pattern in range(NUM_PATTERNS):
                    self.values[pattern] = 0
                    if counts[patch, pattern]:
                        chance = self.chances[pattern]
                        own += counts[patch, pattern] * log(max(chance, LEAST_CHANCE))
                        if chance > LEAST_CHANCE:
                            self.values[pattern] = counts[patch, pattern] / chance
                transform(self.values)
                self.leave(self.means, self.votes[patch] / 2, slopes)
                total += self.votes[patch] * own
        return total, np.asarray(slopes)

    def information(self, const double[::1] strengths):
        """Fisher's, of one shot, about each column's strength if the others were known."""
        cdef double[::1] information = np.zeros(strengths.shape[0])
        cdef Py_ssize_t patch, pattern
        cdef double chance
        with nogil:
            for patch in range(self.patches.shape[0]):
                self.enter(patch, strengths)
                for pattern in range(NUM_PATTERNS):
                    chance = self.chances[pattern]
                    self.values[pattern] = 1 / chance if chance > LEAST_CHANCE else 0
                    self.chances[pattern] = chance * chance
                transform(self.values)
                transform(self.chances)
                self.leave(self.chances, self.votes[patch] / 4, information)
        return np.maximum(information, 0)

    cdef int enter(self, Py_ssize_t patch, const double[::1] strengths) except -1 nogil:
        """Finds the means and the chances."""
        cdef Py_ssize_t seat, entry, pattern, count = 0
        cdef int32_t detector, column
        for entry in range(self.num_touched):
            self.patterns[self.touched[entry]] = 0
        for seat in range(PATCH_SIZE):
            detector = self.patches[patch, seat]
            if detector != NO_DETECTOR:
                for entry in range(self.row_starts[detector], self.row_starts[detector + 1]):
                    self.touched[count] = column = self.columns[entry]
                    count += not self.patterns[column]
                    self.patterns[column] |= 1 << seat
        self.num_touched = count
        memset(self.values, 0, sizeof(self.values))
        for entry in range(count):
            column = self.touched[entry]
            self.values[checked(self.patterns[column], NUM_PATTERNS)] += strengths[column]
        transform(self.values)
        for pattern in range(NUM_PATTERNS):
            self.means[pattern] = exp((self.values[pattern] - self.values[0]) / 2)
            self.chances[pattern] = self.means[pattern] / NUM_PATTERNS
        transform(self.chances)
        return poll_signals(&self.steps, count + PATCH_SIZE * NUM_PATTERNS)

    cdef void leave(self, const double* other, double scale, double[::1] sums) noexcept nogil:
        """Convolves `values` with `other`, both transformed.

        Each column's sum gains the result at its own pattern, less that at the empty one.
        """
        cdef Py_ssize_t pattern, entry
        cdef int32_t column
        for pattern in range(NUM_PATTERNS):
            self.values[pattern] *= other[pattern] * (scale / NUM_PATTERNS)
        transform(self.values)
        for entry in range(self.num_touched):
            column = self.touched[entry]
            sums[column] += self.values[self.patterns[column]] - self.values[0]
