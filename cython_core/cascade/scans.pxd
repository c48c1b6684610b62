# Short loops over bits and bytes. `scans.h` describes them.

from libc.stdint cimport int8_t, int32_t, uint8_t, uint16_t, uint64_t


cdef extern from "cascade/scans.h" nogil:
    enum:
        SCAN_SLACK
        CHUNK_BITS

    ctypedef struct Chunk:
        pass

    void prepare_scans()  # once, before any of the others
    Chunk chunk_zero()
    Chunk chunk_xor(Chunk first, Chunk second)
    Chunk chunk_and(Chunk first, Chunk second)
    Chunk chunk_or(Chunk first, Chunk second)
    uint64_t nonzero_bytes(Chunk chunk)
    void flip_in_row(Chunk* row, size_t bit)
    void xor_row(Chunk* target, const Chunk* source, Py_ssize_t chunks)
    Py_ssize_t list_set_bits(const Chunk* row, Py_ssize_t chunks, uint16_t* places)
    Py_ssize_t list_word(uint64_t bits, int32_t first, int32_t* places)
    uint64_t nonzero_words(const uint64_t* words, Py_ssize_t count)
    uint64_t bytes_up_to(const uint8_t* sixty_four, uint8_t bar)
    void transpose_bytes(
        int8_t* target, size_t target_stride, const int8_t* source, size_t stride, Py_ssize_t wanted
    )


cdef inline uint64_t signed_bytes_up_to(const int8_t* sixty_four, int8_t bar) noexcept nogil:
    """The bar is -1 or more."""
    cdef uint64_t negative = ~bytes_up_to(<const uint8_t*>sixty_four, 127)
    return negative if bar < 0 else negative | bytes_up_to(<const uint8_t*>sixty_four, bar)


cdef inline uint64_t lowest_bits(Py_ssize_t count) noexcept nogil:
    """A mask for the last, partial word of a scan."""
    return ~(<uint64_t>0) if count >= 64 else ((<uint64_t>1) << count) - 1
