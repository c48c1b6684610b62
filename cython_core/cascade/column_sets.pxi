# Sets of columns: as bits for a correction, and as lists for the differences between corrections.
#
# Needs `Tables` from tables.pxi.

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport free

from cascade.scans cimport nonzero_words
from common.bits cimport bit_of, lowest_bit
from common.runtime cimport IndexList, aligned_zeros, checked, list_item, list_reserve


cdef inline bint has_bit(const uint64_t* bits, Py_ssize_t index) noexcept nogil:
    return bits[index >> 6] >> (index & 63) & 1


cdef inline void flip_bits(uint64_t* bits, const int32_t* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t place
    for place in range(count):
        bits[items[place] >> 6] ^= bit_of(items[place])


cdef inline void flip_parts(uint64_t* bits, Tables tables, int32_t column) noexcept nogil:
    """Flips a part itself, or both parts of a pair."""
    if column < tables.num_parts:
        flip_bits(bits, &column, 1)
    else:
        flip_bits(bits, tables.parts_of(column), 2)


cdef inline int list_bits(const uint64_t* bits, Range among, IndexList* items) except -1 nogil:
    """Appends those of the range that are set. Most words have none."""
    cdef Py_ssize_t word = among.first >> 6, end = (among.end + 63) >> 6, index, size
    cdef uint64_t left, busy
    list_reserve(items, max(size_of(among), 0) + 1)
    cdef int32_t* listed = items.items
    size = items.size
    while word < end:
        busy = nonzero_words(bits + word, min(end - word, 64))
        while busy:
            index = word + lowest_bit(busy)
            left, busy = bits[index], busy & (busy - 1)
            while left:
                listed[size] = 64 * index + lowest_bit(left)
                size += (among.first <= listed[size]) & (listed[size] < among.end)
                left &= left - 1
        word += 64
    items.size = size
    return 0


@cython.final
cdef class Pieces:
    """Splits a set of columns into *pieces*, which share no detector.

    If the set fires no detector, neither does any piece. So each can be taken or left by itself.
    """

    cdef Tables tables
    cdef list buffers
    cdef uint8_t* is_odd  # by column
    cdef int32_t* owners  # by detector: one more than the place of a column that fires it
    cdef IndexList distinct
    cdef IndexList parents  # a union-find forest on the places in `distinct`
    cdef IndexList columns  # piece after piece
    cdef IndexList starts
    cdef Py_ssize_t count

    def __init__(self, Tables tables not None):
        self.tables, self.buffers = tables, []
        self.is_odd = <uint8_t*>aligned_zeros(self.buffers, tables.num_columns)
        self.owners = <int32_t*>aligned_zeros(self.buffers, 4 * tables.num_detectors)

    def __dealloc__(self):
        free(self.distinct.items)
        free(self.parents.items)
        free(self.columns.items)
        free(self.starts.items)

    cdef inline const int32_t* columns_of(self, Py_ssize_t piece) noexcept nogil:
        return self.columns.items + list_item(&self.starts, piece)

    cdef inline Py_ssize_t size_of(self, Py_ssize_t piece) noexcept nogil:
        return list_item(&self.starts, piece + 1) - list_item(&self.starts, piece)

    cdef int split(self, const int32_t* listed, Py_ssize_t size) except -1 nogil:
        """A column that is listed twice cancels."""
        cdef Py_ssize_t place
        self.distinct.size = self.parents.size = self.columns.size = self.starts.size = 0
        list_reserve(&self.distinct, size)
        list_reserve(&self.parents, size)
        list_reserve(&self.columns, size)
        list_reserve(&self.starts, size + 2)
        for place in range(size):
            self.is_odd[checked(listed[place], self.tables.num_columns)] ^= 1
        for place in range(size):
            self.distinct.items[self.distinct.size] = listed[place]
            self.distinct.size += self.is_odd[listed[place]]
            self.is_odd[listed[place]] = 0
        self.connect()
        self.group()
        return 0

    cdef void connect(self) noexcept nogil:
        """Leaves the root of each tree at its lowest place."""
        cdef const int32_t* columns = self.distinct.items
        cdef int32_t* parents = self.parents.items
        cdef const int32_t* detector
        cdef int32_t place, ours, theirs
        for place in range(self.distinct.size):
            ours = parents[place] = place
            detector = self.tables.detectors_of(columns[place])
            while detector < self.tables.detectors_of(columns[place] + 1):
                theirs = self.owners[detector[0]] - 1
                self.owners[detector[0]] = place + 1
                detector += 1
                if theirs < 0:
                    continue
                while parents[theirs] != theirs:
                    parents[theirs] = parents[parents[theirs]]
                    theirs = parents[theirs]
                parents[max(ours, theirs)] = min(ours, theirs)
                ours = min(ours, theirs)
        for place in range(self.distinct.size):
            detector = self.tables.detectors_of(columns[place])
            while detector < self.tables.detectors_of(columns[place] + 1):
                self.owners[detector[0]] = 0
                detector += 1

    cdef void group(self) noexcept nogil:
        """Replaces each parent by the number of its piece, and sorts the columns by that."""
        cdef int32_t* parents = self.parents.items
        cdef int32_t* starts = self.starts.items
        cdef Py_ssize_t place, piece, count = 0
        starts[0] = starts[1] = 0
        for place in range(self.distinct.size):
            if parents[place] == place:
                parents[place], starts[count + 2] = count, 0
                count += 1
            else:
                parents[place] = parents[parents[place]]
            starts[parents[place] + 2] += 1
        for piece in range(count):
            starts[piece + 2] += starts[piece + 1]
        for place in range(self.distinct.size):
            self.columns.items[starts[parents[place] + 1]] = self.distinct.items[place]
            starts[parents[place] + 1] += 1
        self.count, self.starts.size = count, count + 1
