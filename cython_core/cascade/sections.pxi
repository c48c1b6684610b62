# Decodes one *section* of a long model, for many shots and for each time that the section repeats.
#
# A section's tables hold only its own rows and columns. It *commits* the columns that begin in its
# first rows, and looks ahead by two overlaps, so that each rival of those is whole. What they leave
# lit in the next section's first rows is the *residual*. Beliefs go by the shot itself, from an
# overlap before the section on. So they owe nothing to any earlier section, and the lanes of a
# vector can hold different times of one shot.
#
# Needs `Cascader`, `Tables` and the helpers of column_sets.pxi.

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, log1p
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from common.bits cimport bit_of, lowest_bit, word_at
from common.runtime cimport IndexList, aligned_zeros, checked, list_reserve, list_to_array


cdef struct Tally:  # of one shot, over its sections so far
    double risk  # minus the logarithm of how sure they all are
    uint64_t broken  # a key for the parities that no error can change, and that the shot breaks
    int32_t level
    int16_t gave_up
    int16_t left_lit


TALLY = np.dtype(
    [("risk", "f8"), ("broken", "u8"), ("level", "i4"), ("gave_up", "i2"), ("left_lit", "i2")]
)


@cython.final
cdef class SectionCascader:
    """The working memory of one thread."""

    cdef readonly Cascader cascader
    cdef Tables tables
    cdef list buffers
    cdef Py_ssize_t first_source  # of the shot's detectors that it reads
    cdef const int32_t[::1] rows  # for each detector from that one on, or -1
    cdef const uint64_t[::1] parity_keys  # for each row
    cdef bint failures_cancel
    cdef uint64_t* lit  # a bit per row
    cdef int64_t[MOST_LANES + 1] starts
    cdef IndexList fired  # the rows of each lane
    cdef IndexList wanted  # those of one lane that the section has to explain

    def __init__(self, Cascader cascader not None, sources, parity_keys, *, bint failures_cancel):
        """`sources` has each row's detector. Two failures cancel if there is one rival class."""
        believed = np.arange(cascader.tables.believed.first, cascader.tables.believed.end)
        self.first_source = sources[believed].min()
        rows = np.full(sources[believed].max() + 1 - self.first_source, -1, dtype=np.int32)
        rows[sources[believed] - self.first_source] = believed
        self.cascader, self.tables, self.buffers = cascader, cascader.tables, []
        self.rows, self.parity_keys, self.failures_cancel = rows, parity_keys, failures_cancel
        self.lit = <uint64_t*>aligned_zeros(self.buffers, self.tables.num_detectors // 8 + 8)

    def __dealloc__(self):
        free(self.fired.items)
        free(self.wanted.items)

    def solve(
        self, const uint8_t[:, ::1] shots, const int64_t[::1] offsets, uint8_t[:, ::1] residuals,
        Tally[::1] tallies, *, bint whole,
    ):
        """Returns the committed columns for each shot, and within that for each offset.

        An offset is added to the sources. Unless `whole`, the columns are parts, not paired.
        """
        cdef Py_ssize_t repeats = offsets.shape[0], num_jobs = shots.shape[0] * repeats
        cdef Py_ssize_t job, other
        cdef int64_t[::1] starts = np.zeros(num_jobs + 1, dtype=np.int64)
        self.cascader.answers.size = 0
        with nogil:
            for job in range(num_jobs):
                if job % LANES == 0:
                    self.fired.size = 0
                    for other in range(job, min(job + LANES, num_jobs)):
                        self.read(shots[other // repeats], offsets[other % repeats])
                        self.starts[other - job + 1] = self.fired.size
                    self.cascader.beliefs.of_shots(
                        self.starts, self.fired.items, min(LANES, num_jobs - job)
                    )
                self.solve_lane(
                    job % LANES, residuals[job // repeats], &tallies[job // repeats], whole
                )
                starts[job + 1] = self.cascader.answers.size
        columns = np.asarray(self.tables.model_columns)[list_to_array(&self.cascader.answers)]
        return np.asarray(starts), columns

    cdef int read(self, const uint8_t[::1] shot, int64_t offset) except -1 nogil:
        """Appends the rows of its detectors to `fired`."""
        cdef Py_ssize_t first = self.first_source + offset, count = self.rows.shape[0]
        cdef Py_ssize_t byte, place, size = self.fired.size
        cdef uint64_t bits
        list_reserve(&self.fired, count + 1)
        for byte in range(first >> 3, (first + count + 7) >> 3, 8):
            bits = word_at(&shot[byte], shot.shape[0] - byte)
            while bits:
                place, bits = 8 * byte + lowest_bit(bits) - first, bits & (bits - 1)
                if 0 <= place < count:
                    self.fired.items[checked(size, self.fired.capacity)] = self.rows[place]
                    size += self.rows[place] >= 0
        self.fired.size = size
        return 0

    cdef int solve_lane(
        self, Py_ssize_t lane, uint8_t[::1] residual, Tally* tally, bint whole
    ) except -1 nogil:
        cdef Range searched = self.tables.searched
        cdef Py_ssize_t row, end = self.tables.committed_end
        cdef double gap = self.cascader.quiet_gap
        memset(self.lit, 0, self.tables.num_detectors // 8 + 8)
        for row in self.fired.items[self.starts[lane]:self.starts[lane + 1]]:
            if row >= searched.first:
                self.lit[row >> 6] ^= bit_of(row)
                tally.broken ^= self.parity_keys[row] if row < end else 0
        for row in range(searched.first, min(searched.first + residual.shape[0], searched.end)):
            self.lit[row >> 6] ^= bit_of(row) * residual[row - searched.first]
        self.wanted.size = 0
        list_bits(self.lit, searched, &self.wanted)
        if self.wanted.size:
            gap = self.commit(lane, tally, whole)
        self.leave(lane, residual)
        gap = min(gap, 700.0) if gap < INFINITY else gap  # or it would round to no risk at all
        tally.risk += -log1p(-2 / (1 + exp(gap))) if self.failures_cancel else log1p(exp(-gap))
        return 0

    cdef double commit(self, Py_ssize_t lane, Tally* tally, bint whole) except -1 nogil:
        """Lists the section's columns, and takes them out of the lit rows. Returns its gap."""
        cdef IndexList* answers = &self.cascader.answers
        cdef Py_ssize_t first = answers.size
        cdef Range committed = Range(first=0, end=self.tables.committed_end)
        cdef const uint64_t* parts = self.cascader.screen.chosen
        cdef const int32_t* detectors
        cdef int32_t column
        cdef int group
        self.cascader.start_shot(lane, self.wanted.items, self.wanted.size)
        cdef double gap = self.cascader.solve_shot()
        self.cascader.start_joint()  # the next section needs the residual of both bases
        if whole:
            self.cascader.list_whole_correction()
        for group in range(0 if whole else PAIRS):
            list_bits(parts, self.tables.columns_in(group, committed), answers)
        for column in answers.items[first:answers.size]:
            detectors = self.tables.detectors_of(column)
            flip_bits(self.lit, detectors, self.tables.degree_of(column))
        self.wanted.size = 0
        list_bits(self.lit, committed, &self.wanted)
        tally.level = max(tally.level, self.cascader.highest_level)
        tally.left_lit |= self.wanted.size > 0
        if self.wanted.size or self.cascader.is_lost or not self.cascader.is_explained:
            tally.gave_up = True
            return 0
        return gap

    cdef void leave(self, Py_ssize_t lane, uint8_t[::1] residual) noexcept nogil:
        """The next section reads the shot's own bits again, so the residual goes without them."""
        cdef Py_ssize_t row, end = self.tables.committed_end
        for row in self.fired.items[self.starts[lane]:self.starts[lane + 1]]:
            self.lit[row >> 6] ^= bit_of(row)
        for row in range(end, min(end + residual.shape[0], self.tables.searched.end)):
            residual[row - end] = has_bit(self.lit, row)
