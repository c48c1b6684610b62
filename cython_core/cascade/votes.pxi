# Counts the classes in which the fresh trials of a stretch end.
#
# Those trials owe nothing to the correction, so they are witnesses. If many reach its class, they
# *confirm* it: a lighter one would very likely have been reached too. If few do, or as many reach a
# class that is said to be far heavier, the search has not got to the bottom of the shot.
#
# Needs nothing from its siblings.

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport zobrist_key
from common.hash_table cimport HashTable, table_clear, table_get, table_set


cdef enum:
    MANY_VOTES = 32


@cython.final
cdef class Votes:
    cdef HashTable counts
    cdef int32_t total
    cdef uint64_t leader
    cdef int32_t most
    cdef int32_t second_most

    def __dealloc__(self):
        free(self.counts.slots)

    cdef inline void clear(self) noexcept nogil:
        self.total = self.most = self.second_most = 0

    cdef int add(self, uint64_t flips) except -1 nogil:
        if not self.total:
            table_clear(&self.counts)
        cdef int32_t count = max(table_get(&self.counts, zobrist_key(flips)), 0) + 1
        table_set(&self.counts, zobrist_key(flips), count)
        self.total += 1
        if count > self.most:
            if flips != self.leader:
                self.second_most = self.most
            self.leader, self.most = flips, count
        else:
            self.second_most = max(self.second_most, count)
        return 0

    cdef inline int32_t of(self, uint64_t flips) noexcept nogil:
        return max(table_get(&self.counts, zobrist_key(flips)), 0) if self.total else 0

    cdef inline bint are_scattered(self) noexcept nogil:
        """Whether no class was reached more often than chance explains, in many trials."""
        return self.total >= MANY_VOTES and self.most <= 2

    cdef inline int32_t most_against(self, uint64_t flips) noexcept nogil:
        """The most that any one other class has."""
        return self.second_most if flips == self.leader else self.most
