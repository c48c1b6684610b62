# Finds a first correction of a shot among one group of parts, by ordered statistics.
#
# Often the parts whose beliefs are below zero explain the shot. If not, those with the lowest
# beliefs are eliminated. Where even they cannot explain it, the parts around the detectors that are
# stuck join them, until they can. A descent then mends the worst.
#
# A long model is taken a window at a time. The detectors past a window are ignored, and only the
# columns of its core are kept; what these leave lit is the next window's shot.
#
# Needs `Standings`, `Cycles`, `Shortlist` and the helpers of column_sets.pxi.

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from common.bits cimport bit_of
from common.runtime cimport IndexList, aligned_zeros, list_append, list_extend


@cython.final
cdef class FirstCorrection:
    cdef Tables tables
    cdef Standings screen
    cdef Cycles cycles
    cdef Shortlist shortlist
    cdef list buffers
    cdef uint64_t* lit  # a bit per detector
    cdef uint64_t* is_added  # a bit per part
    cdef uint64_t* is_stray  # likewise. A stray could leave a detector of the other basis lit
    cdef IndexList added
    cdef IndexList wanted  # the lit detectors of the window
    cdef IndexList stuck
    cdef IndexList found
    cdef IndexList needed_strays

    def __init__(
        self, Standings screen not None, Cycles cycles not None, Shortlist shortlist not None
    ):
        cdef Tables tables = screen.tables
        self.tables, self.screen, self.buffers = tables, screen, []
        self.cycles, self.shortlist = cycles, shortlist
        self.lit = <uint64_t*>aligned_zeros(self.buffers, tables.num_detectors // 8 + 8)
        self.is_added = <uint64_t*>aligned_zeros(self.buffers, tables.num_parts // 8 + 8)
        self.is_stray = <uint64_t*>aligned_zeros(self.buffers, tables.num_parts // 8 + 8)
        for stray in tables.strays:
            self.is_stray[stray >> 6] |= bit_of(stray)

    def __dealloc__(self):
        free(self.added.items)
        free(self.wanted.items)
        free(self.stuck.items)
        free(self.found.items)
        free(self.needed_strays.items)

    cdef int mend_parities(self, const int32_t* fired, Py_ssize_t num_fired) except -1 nogil:
        """Adds strays, the likeliest by their beliefs, until other parts can explain the rest."""
        cdef Py_ssize_t index, count = 0
        cdef int32_t stray, best, cost, least = 0
        cdef int32_t[64] picked
        cdef uint64_t[64] keys, sums  # an echelon basis, and which of the picked add up to each key
        cdef uint64_t key, best_key = 0, best_total = 0, used = 0
        self.needed_strays.size = 0
        cdef uint64_t broken = self.tables.broken_by(fired, num_fired)
        while broken:
            best = -1
            for index in range(self.tables.strays.shape[0]):
                stray = self.tables.strays[index]
                key = self.reduced(stray, keys, sums, count)
                cost = self.shortlist.beliefs[stray] + 256 * (key != broken)  # one may mend all
                if key and (best < 0 or cost < least):
                    best, least, best_key, best_total = stray, cost, key, sums[count]
            if best < 0:
                break
            picked[count], keys[count], sums[count] = best, best_key, best_total
            if broken & best_key & -best_key:
                broken, used = broken ^ best_key, used ^ best_total
            count += 1
        for index in range(count):
            if used >> index & 1:
                list_append(&self.needed_strays, picked[index])
        flip_bits(self.screen.chosen, self.needed_strays.items, self.needed_strays.size)
        return 0

    cdef uint64_t reduced(
        self, int32_t stray, const uint64_t* keys, uint64_t* sums, Py_ssize_t count
    ) noexcept nogil:
        """What the stray breaks beyond the basis. Leaves in `sums[count]` what adds up to that."""
        cdef const int32_t* detectors = self.tables.detectors_of(stray)
        cdef uint64_t key = self.tables.broken_by(detectors, self.tables.degree_of(stray))
        cdef Py_ssize_t index
        sums[count] = bit_of(count)
        for index in range(count):
            if key & keys[index] & -keys[index]:
                key ^= keys[index]
                sums[count] ^= sums[index]
        return key

    cdef int find(self, int group, const int32_t* fired, Py_ssize_t num_fired) except -1 nogil:
        """Adds the correction to the screen's. Returns 0 if the elimination had no room for it."""
        cdef int32_t stray, num_detectors = self.tables.num_detectors
        cdef Range core = Range(first=0, end=0), window
        memset(self.lit, 0, num_detectors // 8 + 8)
        self.light(group, fired, num_fired)
        for stray in self.needed_strays.items[:self.needed_strays.size]:
            self.light(group, self.tables.detectors_of(stray), self.tables.degree_of(stray))
        if self.take_believed(group):
            return 1
        while core.end < self.tables.searched.end:
            core = self.tables.core_after(core)
            window = self.tables.window_of(core)
            window.first = core.first
            self.wanted.size = 0
            list_bits(self.lit, window, &self.wanted)
            if self.wanted.size:
                if not self.explain(group, window):
                    return 0
                self.keep(core)
        return 1

    cdef inline void light(self, int group, const int32_t* fired, Py_ssize_t count) noexcept nogil:
        cdef int32_t detector
        for detector in fired[:count]:
            if self.tables.is_deciding[detector] == (group == DECIDING):
                self.lit[detector >> 6] ^= bit_of(detector)

    cdef int take_believed(self, int group) except -1 nogil:
        """Keeps the parts whose beliefs are below zero, if they leave no detector lit.

        If they do not, it keeps those that are sure.
        """
        cdef Range everything = self.tables.searched
        cdef Py_ssize_t count = 0
        cdef int32_t part
        self.found.size = self.wanted.size = 0
        self.shortlist.list_believed(self.tables.columns_in(group, everything), -1, &self.found)
        self.keep(everything)
        list_bits(self.lit, everything, &self.wanted)
        if not self.wanted.size:
            return True
        for part in self.found.items[:self.found.size]:
            self.found.items[count] = part
            count += not self.is_sure(part)
        self.found.size = count
        self.keep(everything)  # which takes them out again
        return False

    cdef inline bint is_sure(self, int32_t part) noexcept nogil:
        """Whether the beliefs back it firmly, and leave none of its detectors lit."""
        cdef int32_t detector
        cdef bint is_sure = self.shortlist.beliefs[part] <= -TYPICAL_BELIEF
        for detector in self.tables.detectors_of(part)[:self.tables.degree_of(part)]:
            is_sure &= not has_bit(self.lit, detector)
        return is_sure and not has_bit(self.is_stray, part)

    cdef int explain(self, int group, Range window) except -1 nogil:
        """Leaves in `found` columns that fire just the wanted detectors, up to the window's end."""
        cdef Py_ssize_t place
        self.cycles.start(window.end)
        for place in range(self.added.size):
            self.is_added[self.added.items[place] >> 6] = 0
        self.added.size = 0
        self.shortlist.rank_parts(group, group + 1, window, 0)
        self.stuck.size = 0
        list_bits(self.screen.chosen, self.tables.columns_in(group, window), &self.stuck)
        self.shortlist.demote(&self.stuck)
        self.shortlist.select(8 + 2 * self.wanted.size)
        self.shortlist.shuffle(0)
        self.add_all(&self.shortlist.order, True)
        while True:
            if not self.cycles.elimination.list_stuck(&self.wanted, &self.stuck):
                return 0
            if not self.stuck.size:
                break
            self.shortlist.around(&self.stuck, self.is_added)
            if not self.add_all(&self.shortlist.order, False):
                return 0
        self.found.size = 0
        self.cycles.take_image(&self.found)
        self.cycles.index()
        self.cycles.descend(False)
        self.cycles.list_flipped(&self.found)
        return 1

    cdef int add_all(self, const IndexList* parts, bint keeps_cycles) except -1 nogil:
        """Returns whether any was new."""
        cdef int32_t part
        cdef Py_ssize_t before = self.added.size
        for part in parts.items[:parts.size]:
            if not (has_bit(self.is_added, part) or has_bit(self.is_stray, part)):
                list_append(&self.added, part)
                self.is_added[part >> 6] |= bit_of(part)
        list_extend(&self.cycles.waiting, self.added.items + before, self.added.size - before)
        self.cycles.add_all(self.screen, keeps_cycles)
        return self.added.size > before

    cdef void keep(self, Range core) noexcept nogil:
        cdef int32_t part
        cdef const int32_t* detectors
        for part in self.found.items[:self.found.size]:
            detectors = self.tables.detectors_of(part)
            if detectors[0] < core.end:
                flip_bits(self.screen.chosen, &part, 1)
                flip_bits(self.lit, detectors, self.tables.degree_of(part))
