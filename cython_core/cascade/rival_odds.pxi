# Adds up the independent rivals of one shot, class by class, into its gap: the log-odds that
# its class is right against all the others together.
#
# Needs `NAT` and `NO_RIVAL` from tables.pxi.

cimport cython
from libc.math cimport INFINITY, exp, fabs, log1p
from libc.stdint cimport int64_t, uint64_t


cdef enum:
    MOST_CLASSES = 64


cdef inline double either_but_not_both(double first, double second) noexcept nogil:
    """The gap to a class that two independent rivals lead to. Together they lead back."""
    return min(first, second) - log1p(exp(-fabs(first - second))) + log1p(exp(-first - second))


cdef inline double either(double first, double second) noexcept nogil:
    """The gap to two classes together."""
    if max(first, second) == INFINITY:
        return min(first, second)
    return min(first, second) - log1p(exp(-fabs(first - second)))


@cython.final
cdef class RivalOdds:
    cdef uint64_t[MOST_CLASSES] flips
    cdef double[MOST_CLASSES] gaps
    cdef Py_ssize_t count
    cdef Py_ssize_t num_added
    cdef double gap_to_rest  # to all the classes that found no room above

    cdef void clear(self) noexcept nogil:
        self.count, self.gap_to_rest = 0, INFINITY

    cdef void add(self, uint64_t flips, int64_t weight) noexcept nogil:
        cdef Py_ssize_t index
        cdef double gap = <double>weight / NAT
        if not flips:
            return
        self.num_added += 1
        for index in range(self.count):
            if self.flips[index] == flips:
                self.gaps[index] = max(either_but_not_both(self.gaps[index], gap), 0)
                return
        if self.count == MOST_CLASSES:
            self.gap_to_rest = either(self.gap_to_rest, gap)
        else:
            self.flips[self.count], self.gaps[self.count] = flips, gap
            self.count += 1

    cdef double gap(self, int64_t bound) noexcept nogil:
        cdef Py_ssize_t index
        cdef double total = self.gap_to_rest
        for index in range(self.count):
            total = either(total, self.gaps[index])
        return max(min(total, INFINITY if bound == NO_RIVAL else <double>bound / NAT), 0)
