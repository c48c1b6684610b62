"""Products over GF(2) between batches of shots and sparse matrices.

A batch is either packed (a row of little-endian bytes per shot) or sparse (`starts` and
`members`, as in a CSR matrix). Work follows the set bits, which are few.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport lowest_bit, word_at
from common.runtime cimport BOUNDS_CHECKS, IndexList, list_append, list_to_array


def has_bounds_checks():
    return bool(BOUNDS_CHECKS)


def set_bits(const uint8_t[:, ::1] packed):
    """The sparse form of a packed batch."""
    cdef int64_t[::1] starts = np.zeros(packed.shape[0] + 1, dtype=np.int64)
    cdef IndexList members = IndexList(items=NULL, size=0, capacity=0)
    cdef Py_ssize_t shot, place
    cdef uint64_t bits
    try:
        with nogil:
            for shot in range(packed.shape[0]):
                for place in range(0, packed.shape[1], 8):
                    bits = word_at(&packed[shot, place], packed.shape[1] - place)
                    while bits:
                        list_append(&members, 8 * place + lowest_bit(bits))
                        bits &= bits - 1
                starts[shot + 1] = members.size
        return np.asarray(starts), list_to_array(&members)
    finally:
        free(members.items)


def xor_columns(
    const int64_t[::1] starts,
    const int32_t[::1] members,
    const int32_t[::1] column_starts,
    const int32_t[::1] column_rows,
    Py_ssize_t num_rows,
):
    """For each shot, the XOR of the columns that it lists, packed."""
    result = np.zeros((starts.shape[0] - 1, (num_rows + 7) // 8), dtype=np.uint8)
    cdef uint8_t[:, ::1] packed = result
    cdef Py_ssize_t shot, place, entry
    cdef int32_t column, row
    with nogil:
        for shot in range(packed.shape[0]):
            for place in range(starts[shot], starts[shot + 1]):
                column = members[place]
                for entry in range(column_starts[column], column_starts[column + 1]):
                    row = column_rows[entry]
                    packed[shot, row >> 3] ^= 1 << (row & 7)
    return result


def xor_rows(const int64_t[::1] starts, const int32_t[::1] members, const uint64_t[:, ::1] rows):
    """The same for a dense matrix, whose columns are given as rows of words."""
    result = np.zeros((starts.shape[0] - 1, rows.shape[1]), dtype=np.uint64)
    cdef uint64_t[:, ::1] words = result
    cdef Py_ssize_t shot, place, word
    with nogil:
        for shot in range(words.shape[0]):
            for place in range(starts[shot], starts[shot + 1]):
                for word in range(words.shape[1]):
                    words[shot, word] ^= rows[members[place], word]
    return result
