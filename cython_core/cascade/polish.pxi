# Lightens a whole correction within its class, by one short elimination on the true columns.
#
# It looks for no rival, so it needs only the columns that the beliefs leave in doubt.
#
# Needs `Search`, `Shortlist`, `Standings` and the helpers of column_sets.pxi.

cimport cython
from libc.stdint cimport int8_t, int32_t, uint8_t

from common.runtime cimport IndexList, aligned_zeros, list_append


@cython.final
cdef class Polish:
    cdef Tables tables
    cdef Search search
    cdef Shortlist shortlist
    cdef list buffers
    cdef int8_t most_belief  # of a part that is in doubt
    cdef uint8_t* is_listed  # by part

    def __init__(self, Search search not None, most_belief):
        self.tables, self.search, self.shortlist = search.tables, search, search.shortlist
        self.buffers, self.most_belief = [], most_belief
        self.is_listed = <uint8_t*>aligned_zeros(self.buffers, self.tables.num_parts)

    cdef int run(self, Standings joint, Range stretch, const Level* level) except -1 nogil:
        """It takes no more columns than a trial of that level."""
        self.search.stretch, self.search.num_groups = stretch, NUM_GROUPS
        joint.num_rivals = self.search.base.size = self.search.difference.size = 0
        self.search.list_start(joint)
        self.list_parts(stretch)
        self.add_pairs()
        self.shortlist.shuffle(0)
        self.search.eliminate_from_base(joint, self.search.most_columns(level))
        self.search.cycles.descend(True)
        self.search.cycles.list_flipped(&self.search.difference)
        flip_bits(joint.chosen, self.search.difference.items, self.search.difference.size)
        return 0

    cdef inline int list_parts(self, Range stretch) except -1 nogil:
        """Those that are in doubt, and those of the correction."""
        cdef IndexList* listed = &self.shortlist.columns
        cdef int32_t column
        cdef Range parts
        cdef int group
        listed.size = 0
        for group in range(PAIRS):
            parts = self.tables.columns_in(group, stretch)
            self.shortlist.list_believed(parts, self.most_belief, listed)
        for column in listed.items[:listed.size]:
            self.is_listed[column] = True
        for column in self.search.start.items[:self.search.start.size]:
            if column < self.tables.num_parts:
                self.list_part(column, stretch)
            else:
                self.list_part(self.tables.parts_of(column)[0], stretch)
                self.list_part(self.tables.parts_of(column)[1], stretch)
        return 0

    cdef inline int list_part(self, int32_t part, Range stretch) except -1 nogil:
        if self.is_listed[part] or self.tables.first_detector(part) >= stretch.end:
            return 0
        self.is_listed[part] = True
        return list_append(&self.shortlist.columns, part)

    cdef inline int add_pairs(self) except -1 nogil:
        """Adds the pairs that two listed parts make, and ranks all by what they would cost."""
        cdef const int32_t* starts = self.tables.partner_starts
        cdef const Partner* partners = self.tables.partners
        cdef const int8_t* weights = self.tables.byte_weights
        cdef const int8_t* beliefs = self.shortlist.beliefs
        cdef const int8_t* priors = self.shortlist.priors
        cdef uint8_t* is_listed = self.is_listed
        cdef Py_ssize_t place, at
        cdef int32_t part, other, pair, own, others
        for place in range(self.shortlist.columns.size):
            part = self.shortlist.columns.items[place]
            own, is_listed[part] = beliefs[part] - priors[part], False
            self.shortlist.ranks[part] = rank_of(weights[part] + own)
            for at in range(starts[part], starts[part + 1]):
                other = partners[at].part
                if is_listed[other]:
                    pair, others = self.tables.partner_pairs[at], beliefs[other] - priors[other]
                    list_append(&self.shortlist.columns, pair)
                    self.shortlist.ranks[pair] = rank_of(weights[pair] + max(
                        own + max(others, -priors[other]), others + max(own, -priors[part])
                    ))
        return 0
