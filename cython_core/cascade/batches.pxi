# Decodes a batch of whole shots. Quiet ones are settled at once, and the others fill vectors.
#
# Needs `Cascader`, `QuietShots` and `ShotWeights`.

import numpy as np

cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport lowest_bit, word_at
from common.runtime cimport IndexList, checked, list_extend, list_reserve, poll_signals


cdef struct Verdicts:  # each has an entry for each shot
    int64_t* starts  # of its columns in `Cascader.answers`
    int64_t* sizes
    double* gaps
    uint8_t* levels
    uint8_t* gave_up


cdef inline void* data_of(object array) except NULL:
    """Of a contiguous array. A memoryview would take longer to make than a quiet shot to settle."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    PyBuffer_Release(&view)
    return view.buf


@cython.final
cdef class BatchCascader:
    """The working memory of one thread."""

    cdef readonly Cascader cascader
    cdef Tables tables
    cdef QuietShots quiet  # or None
    cdef ShotWeights own_weights  # or None, if shots have the model's
    cdef Py_ssize_t width  # of their odds
    cdef int64_t steps
    # These describe the current batch.
    cdef Verdicts verdicts
    cdef bint whole
    # These describe the shots that wait for beliefs.
    cdef Py_ssize_t num_waiting
    cdef Py_ssize_t[MOST_LANES] waiting
    cdef int64_t[MOST_LANES + 1] starts
    cdef IndexList fired

    def __init__(self, Cascader cascader not None, QuietShots quiet):
        self.cascader, self.tables, self.quiet = cascader, cascader.tables, quiet

    def __dealloc__(self):
        free(self.fired.items)

    def take_odds(self, places, silent_places, Py_ssize_t width):
        """From now on, each shot brings `width` odds. Nothing else may use the tables after this.

        The places say where among them each column of the tables is, and each silent one.
        """
        self.quiet, self.width = None, width
        self.own_weights = ShotWeights(self.cascader.beliefs, places, silent_places, width)

    def solve(self, const uint8_t[:, ::1] shots, *, bint whole, odds=None, changes=None):
        """Returns the columns of each shot, its gap, its level, and whether the search gave up.

        Unless `whole`, only the observables of the columns are right. `ShotWeights` describes the
        odds and their changes.
        """
        cdef Py_ssize_t shot, num_shots = shots.shape[0]
        cdef bint has_odds = odds is not None
        if has_odds != (self.own_weights is not None) or has_odds and odds.shape[1] != self.width:
            raise ValueError("Shots bring the odds that `take_odds` announced, and no others.")
        if has_odds:
            self.own_weights.start_batch(odds, changes)
        starts, sizes = np.zeros(num_shots + 1, np.int64), np.zeros(num_shots, np.int64)
        gaps, levels = np.zeros(num_shots), np.zeros(num_shots, np.uint8)
        gave_up = np.zeros(num_shots, np.bool_)
        self.verdicts = Verdicts(
            starts=<int64_t*>data_of(starts), sizes=<int64_t*>data_of(sizes),
            gaps=<double*>data_of(gaps), levels=<uint8_t*>data_of(levels),
            gave_up=<uint8_t*>data_of(gave_up),
        )
        self.cascader.answers.size = self.num_waiting = self.fired.size = 0
        self.whole = whole
        with nogil:
            for shot in range(num_shots):
                self.read(shots[shot])
                if has_odds or not self.settle(shot):
                    self.waiting[self.num_waiting] = shot
                    self.num_waiting += 1
                    self.starts[self.num_waiting] = self.fired.size
                if self.num_waiting == LANES or self.num_waiting and shot == num_shots - 1:
                    self.search_waiting(has_odds)
        return starts, self.columns_in_order(num_shots), gaps, levels, gave_up

    cdef inline int read(self, const uint8_t[::1] shot) except -1 nogil:
        """Appends its detectors to `fired`."""
        cdef const int32_t* places = &self.tables.detector_places[0] if shot.shape[0] else NULL
        cdef Py_ssize_t first, size = shot.shape[0]
        cdef uint64_t bits
        list_reserve(&self.fired, 8 * size + 1)
        cdef int32_t* fired = self.fired.items + self.fired.size
        for first in range(0, size, 8):
            bits = word_at(&shot[first], size - first)
            while bits:
                fired[0] = places[checked(8 * first + lowest_bit(bits), self.tables.num_detectors)]
                fired, bits = fired + 1, bits & (bits - 1)
        self.fired.size = fired - self.fired.items
        return poll_signals(&self.steps, size)

    cdef inline int settle(self, Py_ssize_t shot) except -1 nogil:
        """Returns whether the shot that was read last needs no search, and then forgets it."""
        cdef Py_ssize_t first = self.starts[self.num_waiting]
        if self.fired.size == first:
            self.verdicts.gaps[shot] = self.cascader.quiet_gap
            return True
        if self.quiet is None:
            return False
        cdef double gap = self.quiet.settle(self.fired.items + first, self.fired.size - first)
        self.verdicts.gaps[shot] = gap
        if not gap or self.whole and not self.quiet.is_plain:
            return False
        self.verdicts.starts[shot] = self.cascader.answers.size
        self.verdicts.sizes[shot], self.fired.size = self.quiet.num_columns, first
        list_extend(&self.cascader.answers, self.quiet.columns, self.quiet.num_columns)
        return True

    cdef int search_waiting(self, bint has_odds) except -1 nogil:
        cdef Py_ssize_t lane, shot, first
        if has_odds:
            self.own_weights.load(self.waiting[0], self.num_waiting)
        self.cascader.beliefs.of_shots(self.starts, self.fired.items, self.num_waiting)
        for lane in range(self.num_waiting):
            shot, first = self.waiting[lane], self.starts[lane]
            if has_odds:
                self.cascader.lighten(self.own_weights.point_tables_at(lane))
            self.cascader.start_shot(lane, self.fired.items + first, self.starts[lane + 1] - first)
            self.verdicts.starts[shot] = self.cascader.answers.size
            if self.verdicts.gaps[shot]:
                self.lighten_quiet_shot(first, self.starts[lane + 1])
            else:
                self.search(shot)
            self.verdicts.sizes[shot] = self.cascader.answers.size - self.verdicts.starts[shot]
        self.num_waiting = self.fired.size = 0
        return 0

    cdef inline int search(self, Py_ssize_t shot) except -1 nogil:
        cdef IndexList* answers = &self.cascader.answers
        self.verdicts.gaps[shot] = self.cascader.solve_shot()
        self.verdicts.levels[shot] = self.cascader.highest_level
        self.verdicts.gave_up[shot] = self.cascader.is_lost or not self.cascader.is_explained
        if self.whole:
            return self.cascader.list_whole_correction()
        return list_bits(self.cascader.screen.chosen, self.tables.all_of(DECIDING), answers)

    cdef int lighten_quiet_shot(self, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        """Its class and gap are settled, but the guess may be a heavy correction in that class."""
        self.quiet.settle(self.fired.items + first, end - first)
        self.cascader.adopt(self.quiet.columns, self.quiet.num_columns)
        return self.cascader.list_whole_correction()

    cdef object columns_in_order(self, Py_ssize_t num_shots):
        """As the model numbers them. The starts are made to fit."""
        cdef const int32_t* answers = self.cascader.answers.items
        cdef Py_ssize_t shot, place, first, size = 0
        ordered = np.zeros(self.cascader.answers.size, np.int32)
        cdef int32_t* columns = <int32_t*>data_of(ordered)
        for shot in range(num_shots):
            first, self.verdicts.starts[shot] = self.verdicts.starts[shot], size
            for place in range(first, first + self.verdicts.sizes[shot]):
                columns[size] = self.tables.model_columns[answers[place]]
                size += 1
        self.verdicts.starts[num_shots] = size
        return ordered
