# The residual of the node being expanded, and what one more column would do to its heuristic.
#
# A detector's *pattern* is the hash of its lit neighbours and of which columns are active, and
# decides its share. So shares are cached by pattern. A column changes only the patterns of the
# detectors around it, and a pattern is worked out only when it is needed, so no step touches the
# whole model.
#
# Needs `Shares` with its structs, and `rank_of_lowest`, from shares.pxi.

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport bit_of, lowest_bit, zobrist_key
from common.runtime cimport IndexList, list_append, list_item


cdef enum:
    MEMO_SIZE = 1 << 14  # small enough to stay in cache


cdef struct Memo:
    uint64_t pattern
    double share


cdef struct Surroundings:  # of one detector, in the present residual
    uint64_t key  # what it adds to its neighbours' patterns while it is lit
    uint64_t pattern
    uint64_t next_pattern  # with the column given to `heuristic_change` applied
    double share  # zero unless the detector is lit
    int64_t version  # the residual that `pattern`, `share` and the list describe
    int64_t visit  # the call of `heuristic_change` that `next_pattern` belongs to
    int32_t first_lit  # its lit neighbours, in `Residual.lit_neighbours`
    int32_t end_lit


SURROUNDINGS = np.dtype(
    [("key", "u8"), ("pattern", "u8"), ("next_pattern", "u8"), ("share", "f8")]
    + [("version", "i8"), ("visit", "i8"), ("first_lit", "i4"), ("end_lit", "i4")]
)


@cython.final
cdef class Residual:
    cdef Shares shares
    cdef double penalty  # added to every share
    cdef uint64_t[::1] lit  # a bit for each detector
    cdef Surroundings[::1] surroundings
    cdef int32_t[::1] affected  # scratch space for `heuristic_change`
    cdef IndexList lit_neighbours
    # For each column of the detector last given to `cover`: its lit detectors' shares and number.
    cdef double[::1] covered_share
    cdef int32_t[::1] covered_count
    cdef int64_t version  # counts the residuals, so that a change need not clear anything
    cdef int64_t visit
    cdef Memo memo[MEMO_SIZE]

    def __init__(self, Shares shares, double penalty):
        cdef Py_ssize_t detector
        self.shares = shares
        self.penalty = penalty
        self.lit = np.zeros(shares.num_detectors // 64 + 1, dtype=np.uint64)
        self.surroundings = np.zeros(shares.num_detectors, dtype=SURROUNDINGS)
        self.affected = np.zeros(shares.num_detectors, dtype=np.int32)
        self.covered_share = np.zeros(len(shares.weights))
        self.covered_count = np.zeros(len(shares.weights), dtype=np.int32)
        self.version = 1
        self.memo[0].pattern = 1  # 0 is a real pattern, which the empty memo must not seem to hold
        for detector in range(shares.num_detectors):
            self.surroundings[detector].key = zobrist_key(detector)

    def __dealloc__(self):
        free(self.lit_neighbours.items)

    cdef inline bint is_lit(self, int32_t detector) noexcept nogil:
        return (self.lit[detector >> 6] >> (detector & 63)) & 1

    cdef inline void toggle(self, int32_t detector) noexcept nogil:
        """Call `changed` after the last toggle."""
        self.lit[detector >> 6] ^= bit_of(detector)

    cdef inline void changed(self) noexcept nogil:
        self.version += 1
        self.lit_neighbours.size = 0

    cdef inline double share(self, int32_t detector, uint64_t pattern) noexcept nogil:
        cdef Memo* memo = &self.memo[pattern & (MEMO_SIZE - 1)]
        if memo.pattern != pattern:
            memo.pattern = pattern
            memo.share = self.shares.share(detector, &self.lit[0]) + self.penalty
        return memo.share

    cdef inline Surroundings* around(self, int32_t detector) except NULL nogil:
        """The detector's surroundings, brought up to date."""
        cdef Surroundings* around = &self.surroundings[detector]
        if around.version != self.version:
            self.find_lit_neighbours(detector)
        return around

    cdef int find_lit_neighbours(self, int32_t detector) except -1 nogil:
        cdef Surroundings* around = &self.surroundings[detector]
        cdef const Neighbourhood* fixed = &self.shares.neighbourhoods[detector]
        cdef const NeighbourWord* word
        cdef uint64_t found, pattern = zobrist_key(~(self.shares.activations << 32 | detector))
        cdef int32_t index, other
        around.first_lit = self.lit_neighbours.size
        for index in range(fixed.num_words):
            word = &self.shares.words[fixed.first_word + index]
            found = word.members & self.lit[word.word]
            while found:
                other = 64 * word.word + lowest_bit(found)
                list_append(&self.lit_neighbours, other)
                pattern ^= self.surroundings[other].key
                found &= found - 1
        around.end_lit = self.lit_neighbours.size
        around.pattern = pattern
        around.share = self.share(detector, pattern) if self.is_lit(detector) else 0
        around.version = self.version
        return 0

    cdef int cover(self, int32_t detector) except -1 nogil:
        """Counts, for each active column of a lit detector, its lit detectors and their shares."""
        cdef const Neighbourhood* fixed = &self.shares.neighbourhoods[detector]
        if fixed.first_mask < 0:
            return self.cover_by_scan(detector)
        cdef int32_t mask_words = (fixed.num_slots + 63) >> 6
        cdef int32_t place, index, block
        cdef int64_t first_mask
        cdef const NeighbourWord* word
        cdef uint64_t found, mask
        cdef double share = self.around(detector).share
        for place in range(fixed.num_slots):
            self.covered_share[place] = share
            self.covered_count[place] = 1
        for index in range(fixed.num_words):
            word = &self.shares.words[fixed.first_word + index]
            found = word.members & self.lit[word.word]
            while found:
                share = self.around(64 * word.word + lowest_bit(found)).share
                first_mask = fixed.first_mask + mask_words * rank_of_lowest(word, found)
                for block in range(mask_words):
                    mask = self.shares.masks[first_mask + block]
                    mask &= self.shares.active[fixed.first_active + block]
                    while mask:
                        place = 64 * block + lowest_bit(mask)
                        self.covered_share[place] += share
                        self.covered_count[place] += 1
                        mask &= mask - 1
                found &= found - 1
        return 0

    cdef int cover_by_scan(self, int32_t detector) except -1 nogil:
        cdef const Neighbourhood* fixed = &self.shares.neighbourhoods[detector]
        cdef int32_t place, column, entry, other
        for place in range(fixed.num_slots):
            if not self.shares.is_active(fixed, place):
                continue
            column = self.shares.slot_column[fixed.first_slot + place]
            self.covered_share[place] = 0
            self.covered_count[place] = 0
            for entry in range(
                self.shares.column_starts[column], self.shares.column_starts[column + 1]
            ):
                other = self.shares.column_detectors[entry]
                if self.is_lit(other):
                    self.covered_share[place] += self.around(other).share
                    self.covered_count[place] += 1
        return 0

    cdef int heuristic_change(self, int32_t column, double* out) except -1 nogil:
        """How the sum of shares would change with the column applied."""
        cdef int32_t start = self.shares.column_starts[column]
        cdef int32_t end = self.shares.column_starts[column + 1]
        cdef int32_t entry, detector, place, other, num_affected = 0
        cdef Surroundings* around
        cdef Surroundings* neighbour
        cdef uint64_t column_key = self.shares.column_keys[column]
        cdef double change = 0
        self.visit += 1
        # The column's own detectors give up their shares.
        for entry in range(start, end):
            around = self.around(self.shares.column_detectors[entry])
            around.visit = self.visit
            change -= around.share
        # Their other lit neighbours stay lit, with new patterns.
        for entry in range(start, end):
            around = &self.surroundings[self.shares.column_detectors[entry]]
            for place in range(around.first_lit, around.end_lit):
                other = list_item(&self.lit_neighbours, place)
                neighbour = &self.surroundings[other]
                if neighbour.visit != self.visit:
                    neighbour.visit = self.visit
                    neighbour.next_pattern = self.around(other).pattern
                    self.affected[num_affected] = other
                    num_affected += 1
                neighbour.next_pattern ^= around.key

        # A pattern that is not cached needs the residual itself, so apply the column for a moment.
        for entry in range(start, end):
            self.toggle(self.shares.column_detectors[entry])
        for entry in range(start, end):
            detector = self.shares.column_detectors[entry]
            if self.is_lit(detector):
                # All other detectors of the column are its neighbours.
                around = &self.surroundings[detector]
                change += self.share(detector, around.pattern ^ column_key ^ around.key)
        for place in range(num_affected):
            neighbour = &self.surroundings[self.affected[place]]
            change += self.share(self.affected[place], neighbour.next_pattern) - neighbour.share
        for entry in range(start, end):
            self.toggle(self.shares.column_detectors[entry])
        out[0] = change
        return 0
