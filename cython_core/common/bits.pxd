# Bit sets in 64-bit words, and the keys that hash them.

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy


cdef extern from "common/portable.h" nogil:
    int lowest_bit "sinterkit_lowest_bit" (uint64_t word)  # the word must not be zero
    int count_bits "sinterkit_count_bits" (uint64_t word)


cdef inline uint64_t bit_of(Py_ssize_t index) noexcept nogil:
    """The mask of an index within its word, which is word `index >> 6`."""
    return (<uint64_t>1) << (index & 63)


cdef inline uint64_t word_at(const uint8_t* packed, Py_ssize_t bytes_left) noexcept nogil:
    """The next 64 bits of a packed row, with zeros past its end."""
    cdef uint64_t word = 0
    cdef Py_ssize_t byte
    if bytes_left >= 8:
        memcpy(&word, packed, 8)
        return word
    for byte in range(bytes_left):
        word |= <uint64_t>packed[byte] << 8 * byte
    return word


cdef inline uint64_t zobrist_key(uint64_t index) noexcept nogil:
    """A fixed pseudo-random key (SplitMix64). A set hashes to the XOR of its members' keys."""
    cdef uint64_t key = (index + 1) * 0x9E3779B97F4A7C15ULL
    key = (key ^ (key >> 30)) * 0xBF58476D1CE4E5B9ULL
    key = (key ^ (key >> 27)) * 0x94D049BB133111EBULL
    return key ^ (key >> 31)
