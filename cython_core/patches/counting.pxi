# Counts patterns and pairs in a sparse batch of shots. Work follows the detectors that fired.

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

from common.runtime cimport poll_signals


def count_patterns(
    const int64_t[::1] starts,
    const int32_t[::1] fired,
    const int32_t[::1] seat_starts,
    const int32_t[::1] seats,
    uint32_t[:, ::1] counts,
):
    """Adds to the counts, by patch and pattern. The empty pattern is not counted.

    Each detector has a list of seats: its places in the array of all patches' detectors.
    """
    cdef uint16_t[::1] patterns = np.zeros(counts.shape[0], np.uint16)
    cdef int32_t[::1] touched = np.zeros(counts.shape[0] + 1, np.int32)
    cdef Py_ssize_t shot, place, entry, count
    cdef uint32_t patch, seat
    cdef int64_t steps = 0
    with nogil:
        for shot in range(starts.shape[0] - 1):
            count = 0
            for place in range(starts[shot], starts[shot + 1]):
                for entry in range(seat_starts[fired[place]], seat_starts[fired[place] + 1]):
                    seat = seats[entry]
                    touched[count] = patch = seat // <uint32_t>PATCH_SIZE
                    count += not patterns[patch]
                    patterns[patch] |= 1 << (seat - patch * PATCH_SIZE)
            for place in range(count):
                patch = touched[place]
                counts[patch, patterns[patch]] += 1
                patterns[patch] = 0
            poll_signals(&steps, count + 1)


def count_pairs(const int64_t[::1] starts, const int32_t[::1] fired, uint32_t[:, ::1] counts):
    """`counts[d, k]` gains the shots that fire d and d + k. A shot's detectors are in order."""
    cdef Py_ssize_t shot, place, other
    cdef int64_t steps = 0
    with nogil:
        for shot in range(starts.shape[0] - 1):
            for place in range(starts[shot], starts[shot + 1]):
                other = place
                while other < starts[shot + 1] and fired[other] - fired[place] < counts.shape[1]:
                    counts[fired[place], fired[other] - fired[place]] += 1
                    other += 1
                poll_signals(&steps, other - place)
