# What is fixed for a model. Threads may share it.
#
# A Y error fires detectors of both bases, and has the symptoms of an X and a Z error together. Such
# a column is a *pair*, and every other column is a *part*. A model without two bases has only
# parts. The *deciding* parts are those that are linked to an observable through other parts.
#
# Detectors are numbered along the model's longest direction, which is mostly time. Columns come in
# three groups: deciding parts, other parts, pairs. Each group is sorted by first detector, so a
# *stretch* of consecutive detectors has its columns in three runs.
#
# A *stray* is a very rare part that does not fit this picture: it reaches further than other
# columns, or it links a deciding detector or an observable to the other basis. Strays count as
# deciding. A shot needs one only if it breaks a parity that all other columns keep.
#
# Needs nothing from its siblings.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t

from common.runtime cimport checked


cdef extern from "cascade/min_sum.h" nogil:
    ctypedef struct Range:
        int32_t first
        int32_t end

    ctypedef struct Partner:
        int32_t part
        int32_t weight


cpdef enum:
    NAT = 128  # weights are integers, with this many to a factor of e
    TYPICAL_BELIEF = 32  # beliefs are bytes, with this many to the weight of a typical error

cdef enum:
    DECIDING, OTHER_PARTS, PAIRS, NUM_GROUPS

cdef int64_t NO_RIVAL = <int64_t>1 << 60  # stands for an infinite gap


cdef inline int32_t size_of(Range run) noexcept nogil:
    return run.end - run.first


cdef inline Range common_part(Range one, Range other) noexcept nogil:
    return Range(first=max(one.first, other.first), end=min(one.end, other.end))


cdef inline const void* address_of(list owner, object array, object dtype) except NULL:
    """Of a copy that lasts as long as the list does. Loops may read a few entries too many."""
    owner.append(np.append(np.asarray(array, dtype).ravel(), np.zeros(16, dtype)))
    return <const void*><size_t>owner[len(owner) - 1].ctypes.data


@cython.final
cdef class Tables:
    cdef list arrays
    cdef Py_ssize_t num_detectors
    cdef Py_ssize_t num_parts
    cdef Py_ssize_t num_columns
    cdef const int32_t* column_starts
    cdef const int32_t* detectors
    cdef const int32_t* weights
    cdef const uint64_t* classes  # a key for the observables that each column flips
    cdef const int8_t* byte_weights  # the weights, on the scale of beliefs
    cdef const int8_t* merged_weights  # of each part together with its pairs, on that scale
    cdef const int32_t* row_starts
    cdef const int32_t* row_parts
    cdef const int32_t* partner_starts
    cdef const Partner* partners
    cdef const int32_t* partner_pairs  # the column that a part makes with each partner
    cdef const int32_t* pair_parts  # two for each pair
    cdef const int32_t* group_starts  # for each group and detector, its first column from there on
    cdef const int32_t[::1] detector_places  # the number here of each of the model's detectors
    cdef const int8_t[::1] is_deciding  # for each detector, whether its parts are
    cdef const int32_t[::1] model_columns  # the model's number for each column here
    cdef const int32_t[::1] strays
    cdef const uint64_t[::1] invariant_keys  # by detector: a bit for each such parity that has it
    cdef const int32_t* silent_weights  # of the errors that fire no detector
    cdef const uint64_t[::1] silent_classes
    cdef int32_t span  # the furthest that a last detector lies past the first, but for strays
    cdef int32_t belief_step  # the weight of one unit of belief
    cdef int32_t window_overlap  # in detectors: how far a search looks past a core or a doubt
    cdef int32_t core  # in detectors: how far each window of a long model moves on
    cdef int32_t most_rows  # of one elimination
    cdef int32_t usual_parts
    # These cover all detectors, unless the tables are those of a section.
    cdef Range believed  # the detectors that have all their columns
    cdef Range searched
    cdef int32_t committed_end  # a rival that begins here or later is the next section's

    def __init__(self, layout, windows):
        cdef list owner = []
        self.arrays = owner
        self.num_detectors, self.num_columns = layout.check_matrix.shape
        self.num_parts = len(layout.merged_weights)
        rows = layout.check_matrix[:, :self.num_parts].tocsr()
        self.column_starts = <const int32_t*>address_of(owner, layout.check_matrix.indptr, "i4")
        self.detectors = <const int32_t*>address_of(owner, layout.check_matrix.indices, "i4")
        self.weights = <const int32_t*>address_of(owner, layout.weights, "i4")
        self.classes = <const uint64_t*>address_of(owner, layout.classes, "u8")
        self.byte_weights = <const int8_t*>address_of(owner, layout.byte_weights, "i1")
        self.merged_weights = <const int8_t*>address_of(owner, layout.merged_weights, "i1")
        self.row_starts = <const int32_t*>address_of(owner, rows.indptr, "i4")
        self.row_parts = <const int32_t*>address_of(owner, rows.indices, "i4")
        self.pair_parts = <const int32_t*>address_of(owner, layout.pair_parts, "i4")
        self.group_starts = <const int32_t*>address_of(owner, layout.group_starts, "i4")
        self.list_partners(layout.pair_parts.ravel(), layout.byte_weights)
        self.detector_places, self.strays = layout.detector_places, layout.strays
        self.invariant_keys = layout.invariant_keys
        self.is_deciding = layout.is_deciding.view(np.int8)
        self.model_columns = layout.model_columns
        self.silent_weights = <const int32_t*>address_of(owner, layout.silent_weights, "i4")
        self.silent_classes = layout.silent_classes
        self.span, self.belief_step = layout.span, layout.belief_step
        self.believed = self.searched = Range(first=0, end=self.num_detectors)
        self.committed_end = self.num_detectors
        self.cut_into(windows)

    def make_section(self, *, believed, first, committed_end, end):
        self.believed, self.searched = Range(first=believed, end=end), Range(first=first, end=end)
        self.committed_end = committed_end

    def cut_into(self, windows):
        """Only for tables that no `Cascader` is using."""
        self.window_overlap, self.core = windows.overlap, windows.core
        self.most_rows, self.usual_parts = windows.most_rows, windows.usual_parts

    cdef int list_partners(self, pair_parts, byte_weights) except -1:
        by_part = np.argsort(pair_parts, kind="stable")
        pairs = self.num_parts + by_part // 2
        starts = np.searchsorted(pair_parts[by_part], np.arange(self.num_parts + 1))
        partners = np.column_stack([pair_parts[by_part ^ 1], byte_weights[pairs]])
        self.partner_starts = <const int32_t*>address_of(self.arrays, starts, "i4")
        self.partners = <const Partner*>address_of(self.arrays, partners, "i4")
        self.partner_pairs = <const int32_t*>address_of(self.arrays, pairs, "i4")
        return 0

    def reweigh(
        self, const int32_t[::1] weights, const int8_t[::1] byte_weights,
        const int8_t[::1] merged_weights,
    ):
        """Replaces the weights of a model whose tables no other thread is reading."""
        cdef Py_ssize_t index
        for index in range(self.num_columns):
            (<int32_t*>self.weights)[index] = weights[index]
            (<int8_t*>self.byte_weights)[index] = byte_weights[index]
        for index in range(self.num_parts):
            (<int8_t*>self.merged_weights)[index] = merged_weights[index]
        for index in range(2 * (self.num_columns - self.num_parts)):
            (<Partner*>self.partners)[index].weight = byte_weights[self.partner_pairs[index]]

    def reclass(self, const uint64_t[::1] classes):
        """The same for the keys of the columns' observables."""
        cdef Py_ssize_t index
        for index in range(self.num_columns):
            (<uint64_t*>self.classes)[index] = classes[index]

    cdef inline const int32_t* detectors_of(self, Py_ssize_t column) noexcept nogil:
        """They are sorted, and end where those of the next column begin."""
        return self.detectors + self.column_starts[checked(column, self.num_columns + 1)]

    cdef inline int32_t degree_of(self, Py_ssize_t column) noexcept nogil:
        return self.detectors_of(column + 1) - self.detectors_of(column)

    cdef inline int32_t first_detector(self, Py_ssize_t column) noexcept nogil:
        return self.detectors_of(column)[0]

    cdef inline int32_t last_detector(self, Py_ssize_t column) noexcept nogil:
        return (self.detectors_of(column + 1) - 1)[0]

    cdef uint64_t broken_by(self, const int32_t* detectors, Py_ssize_t count) noexcept nogil:
        cdef uint64_t key = 0
        cdef int32_t detector
        for detector in detectors[:count]:
            key ^= self.invariant_keys[detector]
        return key

    cdef inline const int32_t* parts_of(self, Py_ssize_t pair) noexcept nogil:
        return self.pair_parts + 2 * checked(
            pair - self.num_parts, self.num_columns - self.num_parts
        )

    cdef inline Range widened(self, Range stretch, int64_t more) noexcept nogil:
        return Range(
            first=max(stretch.first - more, 0), end=min(stretch.end + more, self.num_detectors)
        )

    cdef inline Range core_after(self, Range core) noexcept nogil:
        """The cores of the windows tile the detectors. The last takes what would be too short."""
        cdef int32_t first = max(core.end, self.searched.first)
        if self.searched.end - first < <int64_t>self.core + self.core // 2:
            return Range(first=first, end=self.searched.end)
        return Range(first=first, end=first + self.core)

    cdef inline Range window_of(self, Range core) noexcept nogil:
        return common_part(self.widened(core, self.window_overlap), self.searched)

    cdef inline bint is_centred_in(self, Range extent, Range core) noexcept nogil:
        """Whatever is twice the overlap long, or less, lies whole in the window of that core."""
        return core.first <= extent.first + (extent.end - 1 - extent.first) // 2 < core.end

    cdef inline Range columns_in(self, int group, Range stretch) noexcept nogil:
        """The group's columns whose first detector is in the stretch."""
        cdef const int32_t* starts = self.group_starts + group * (self.num_detectors + 1)
        return Range(
            first=starts[checked(stretch.first, self.num_detectors + 1)],
            end=starts[checked(stretch.end, self.num_detectors + 1)],
        )

    cdef inline Range all_of(self, int group) noexcept nogil:
        return self.columns_in(group, Range(first=0, end=self.num_detectors))
