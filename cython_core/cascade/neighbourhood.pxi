# The parts of a stretch that one shot makes plausible, as a small model of their own.
#
# Most parts are far from every fired detector, and no copy of the shot would come to believe in
# them. Leaving them out makes the cost of copies follow the errors.
#
# Needs `Tables` from tables.pxi, and `MinSum` from beliefs.pxi.

cimport cython
from libc.stdint cimport int8_t, int32_t
from libc.stdlib cimport free

from common.runtime cimport IndexList, aligned_zeros, list_extend


@cython.final
cdef class Neighbourhood:
    """Rows keep their numbers. Parts are numbered by their place in `parts`."""

    cdef Tables tables
    cdef list buffers
    cdef IndexList parts
    cdef bint is_whole  # no part was left out
    cdef int32_t* place_of  # by part: one more than its place, or 0
    cdef int32_t* row_starts
    cdef int32_t* row_parts
    cdef int32_t* partner_starts
    cdef Partner* partners
    cdef int8_t* alone
    cdef int8_t* merged

    def __init__(self, Tables tables not None):
        cdef list owner = []
        cdef Py_ssize_t parts = tables.num_parts + 1, pairs = tables.num_columns - tables.num_parts
        cdef Py_ssize_t entries = tables.row_starts[tables.num_detectors] + 1
        self.tables, self.buffers = tables, owner
        self.place_of = <int32_t*>aligned_zeros(owner, 4 * parts)
        self.row_starts = <int32_t*>aligned_zeros(owner, 4 * (tables.num_detectors + 1))
        self.row_parts = <int32_t*>aligned_zeros(owner, 4 * entries)
        self.partner_starts = <int32_t*>aligned_zeros(owner, 4 * parts)
        self.partners = <Partner*>aligned_zeros(owner, sizeof(Partner) * (2 * pairs + 1))
        self.alone = <int8_t*>aligned_zeros(owner, parts)
        self.merged = <int8_t*>aligned_zeros(owner, parts)

    def __dealloc__(self):
        free(self.parts.items)

    cdef int gather(self, const IndexList* parts, Range rows) except -1 nogil:
        cdef Py_ssize_t place
        cdef int32_t part
        for part in self.parts.items[:self.parts.size]:
            self.place_of[part] = 0
        self.parts.size = 0
        list_extend(&self.parts, parts.items, parts.size)
        for place in range(parts.size):
            part = parts.items[place]
            self.place_of[part] = place + 1
            self.alone[place] = self.tables.byte_weights[part]
            self.merged[place] = self.tables.merged_weights[part]
        self.list_rows(rows)
        self.list_partners()
        return 0

    cdef inline void list_rows(self, Range rows) noexcept nogil:
        cdef const int32_t* starts = self.tables.row_starts
        cdef const int32_t* place_of = self.place_of
        cdef int32_t* row_parts = self.row_parts
        cdef Py_ssize_t row, size = 0
        cdef int32_t part
        for row in range(rows.first, rows.end):
            self.row_starts[row] = size
            for part in self.tables.row_parts[starts[row]:starts[row + 1]]:
                row_parts[size] = place_of[part] - 1
                size += place_of[part] > 0
        self.row_starts[rows.end] = size

    cdef inline void list_partners(self) noexcept nogil:
        cdef const int32_t* starts = self.tables.partner_starts
        cdef const int32_t* place_of = self.place_of
        cdef const int32_t* pairs = self.tables.partner_pairs
        cdef const Partner* given = self.tables.partners
        cdef const int8_t* weights = self.tables.byte_weights
        cdef Partner* partners = self.partners
        cdef Py_ssize_t place, at, size = 0
        cdef int32_t part
        for place in range(self.parts.size):
            part, self.partner_starts[place] = self.parts.items[place], size
            for at in range(starts[part], starts[part + 1]):
                partners[size].part = place_of[given[at].part] - 1
                partners[size].weight = weights[pairs[at]]
                size += place_of[given[at].part] > 0
        self.partner_starts[self.parts.size] = size

    cdef void describe(self, MinSum* job) noexcept nogil:
        job.num_parts = self.parts.size
        job.row_starts, job.row_parts = self.row_starts, self.row_parts
        job.partner_starts, job.partners = self.partner_starts, self.partners
        job.alone, job.merged = self.alone, self.merged
