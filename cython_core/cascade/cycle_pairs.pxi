# Finds the two cycles that, flipped together, leave a correction the fewest columns.
#
# Among dense checks, any one cycle holds half of the basis, so a descent has no slope to follow. A
# trial then finds the lightest correction only if all its columns but one are in the basis. Trying
# every two cycles allows a second one outside, as in Lee and Brickell's information set decoding.
#
# Needs `Cycles`.

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from common.bits cimport bit_of, count_bits


cdef enum:
    MOST_PAIRED = 256  # cycles. The first are those of the likeliest columns
    PAIRED_WORDS = 4  # further rows share these bits, which seldom hides a light correction


@cython.final
cdef class CyclePairs:
    cdef uint64_t[MOST_PAIRED][PAIRED_WORDS] rows

    cdef int flip_best(self, Cycles cycles) except -1 nogil:
        """For a trial whose correction lies within its basis."""
        cdef Py_ssize_t count = min(cycles.num_cycles, <Py_ssize_t>MOST_PAIRED)
        cdef Py_ssize_t words = min(cycles.elimination.num_rows // 64 + 1, <Py_ssize_t>PAIRED_WORDS)
        cdef Py_ssize_t first, second, entry, row, word
        cdef uint64_t[PAIRED_WORDS] chosen, changed
        cdef int32_t size, least = 0, best_first = -1, best_second = -1
        cdef const uint64_t* free_rows = <uint64_t*>cycles.elimination.free_rows
        memset(chosen, 0, sizeof(chosen))
        memset(self.rows, 0, count * sizeof(chosen))
        for row in range(cycles.elimination.num_rows):
            if cycles.basis[row].change < 0 and not has_bit(free_rows, row):
                chosen[(row >> 6) % PAIRED_WORDS] ^= bit_of(row)
                least += 1
        for first in range(count):
            for entry in range(cycles.cycles[first].first, cycles.cycles[first].end):
                row = cycles.entries[entry]
                self.rows[first][(row >> 6) % PAIRED_WORDS] ^= bit_of(row)
            size = 1
            for word in range(words):
                changed[word] = chosen[word] ^ self.rows[first][word]
                size += count_bits(changed[word])
            if size <= least:  # the descent will find this one
                least, best_first = size, -1
            for second in range(first):
                size = 2
                for word in range(words):
                    size += count_bits(changed[word] ^ self.rows[second][word])
                    if size >= least:
                        break
                if size < least:
                    least, best_first, best_second = size, first, second
        if best_first >= 0:
            cycles.flip(best_first)
            cycles.flip(best_second)
        return 0
