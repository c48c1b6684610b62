# Carries corrections between the two views of a model: as parts, and as true columns.
#
# Any set of parts is a set of true columns too, but a heavy one: where two of them are the parts of
# a pair, the pair is lighter. Each step here flips such a *triangle* of two parts and their pair.
#
# Needs `Tables`, `Standings` and the helpers of column_sets.pxi.

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from common.bits cimport bit_of
from common.runtime cimport IndexList, aligned_zeros, list_append, list_extend


@cython.final
cdef class Pairing:
    cdef Tables tables
    cdef Standings screen
    cdef Standings joint
    cdef list buffers
    cdef uint64_t* carried  # the parts of the joint correction
    cdef IndexList parts
    cdef IndexList changed

    def __init__(self, Tables tables not None, Standings screen not None, Standings joint not None):
        self.tables, self.screen, self.joint, self.buffers = tables, screen, joint, []
        self.carried = <uint64_t*>aligned_zeros(self.buffers, tables.num_parts // 8 + 8)

    def __dealloc__(self):
        free(self.parts.items)
        free(self.changed.items)

    cdef void clear(self) noexcept nogil:
        memset(self.carried, 0, self.tables.num_parts // 8 + 8)
        self.joint.clear()

    cdef int carry_over(self, Range stretch) except -1 nogil:
        """Brings the joint correction up to date with the screen's, in a stretch."""
        cdef Py_ssize_t word, place
        cdef Range run
        cdef int group
        self.parts.size = self.changed.size = self.joint.applied.size = self.joint.num_rivals = 0
        for group in range(PAIRS):
            run = self.tables.columns_in(group, stretch)
            for word in range(run.first >> 6, (run.end + 63) >> 6):
                self.carried[word] ^= self.screen.chosen[word]
            list_bits(self.carried, run, &self.parts)
            for word in range(run.first >> 6, (run.end + 63) >> 6):
                self.carried[word] ^= self.screen.chosen[word]
        flip_bits(self.carried, self.parts.items, self.parts.size)
        flip_bits(self.joint.chosen, self.parts.items, self.parts.size)
        return self.pair_up(&self.parts, stretch)

    cdef int carry_rival_over(self, const Rival* rival, Range stretch) except -1 nogil:
        """Offers one of the screen's rivals to the joint standings, which may have moved on."""
        self.changed.size = 0
        list_extend(&self.changed, rival.columns.items, rival.columns.size)
        flip_bits(self.joint.chosen, rival.columns.items, rival.columns.size)
        self.pair_up(&rival.columns, stretch)
        flip_bits(self.joint.chosen, self.changed.items, self.changed.size)
        return self.joint.offer(&self.changed)

    cdef void carry_back(self) noexcept nogil:
        """Makes the joint standings' changes in the screen's correction too."""
        cdef int32_t column
        for column in self.joint.applied.items[:self.joint.applied.size]:
            flip_parts(self.carried, self.tables, column)
            flip_parts(self.screen.chosen, self.tables, column)

    cdef int split_pairs_at(self, int32_t end) except -1 nogil:
        """Takes each pair that has a part on either side of that detector as its two parts."""
        cdef Range before = Range(first=max(end - self.tables.span, 0), end=end)
        cdef const int32_t* parts
        cdef int32_t pair
        self.parts.size = 0
        list_bits(self.joint.chosen, self.tables.columns_in(PAIRS, before), &self.parts)
        for pair in self.parts.items[:self.parts.size]:
            parts = self.tables.parts_of(pair)
            if end <= max(
                self.tables.first_detector(parts[0]), self.tables.first_detector(parts[1])
            ):
                flip_bits(self.joint.chosen, &pair, 1)
                flip_bits(self.joint.chosen, parts, 2)
        return 0

    cdef int pair_up(self, const IndexList* parts, Range stretch) except -1 nogil:
        """Flips the best triangle of each part. A second round uses what the first one freed."""
        cdef const int32_t* starts = self.tables.partner_starts
        cdef int32_t part, at, best, change, least
        cdef int32_t[3] triangle
        for _ in range(2):
            for part in parts.items[:parts.size]:
                if not has_bit(self.joint.chosen, part):
                    continue
                best, least = -1, self.joint.weight_of(part)
                for at in range(starts[part], starts[part + 1]):
                    change = self.joint.change_of(self.tables.partners[at].part)
                    change += self.joint.change_of(self.tables.partner_pairs[at])
                    if change < least and self.is_inside(at, stretch):
                        best, least = at, change
                if best >= 0:
                    triangle[0], triangle[1] = part, self.tables.partners[best].part
                    triangle[2] = self.tables.partner_pairs[best]
                    flip_bits(self.joint.chosen, triangle, 3)
                    list_extend(&self.changed, triangle, 3)
        return 0

    cdef inline bint is_inside(self, int32_t at, Range stretch) noexcept nogil:
        cdef int32_t first = self.tables.first_detector(self.tables.partners[at].part)
        return stretch.first <= first < stretch.end
