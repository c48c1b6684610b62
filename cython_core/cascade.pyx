"""Belief propagation picks the likely columns, a narrow sweep decides, and doubt widens it.

Each segment of the sweep has its own level, so a long experiment pays for a doubt only around it.
A shot ends with the first sweep that leaves no doubt below the top level.

All arithmetic is on integers, and no shot leaves anything behind that the next one reads. So an
answer is the same on every CPU, and in any batch.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_LN2
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from bits cimport bit_of, lowest_bit

include "cascade_tables.pxi"
include "cascade_beliefs.pxi"
include "cascade_plan.pxi"
include "cascade_standings.pxi"
include "cascade_sweep.pxi"
include "cascade_tally.pxi"


cdef enum:
    MAX_LEVELS = 8
    LARGEST_MESSAGE = 45


@cython.final
cdef class Cascader:
    """The working memory of one thread."""

    cdef Tables tables
    cdef Beliefs beliefs
    cdef Plan plan
    cdef Sweep sweep
    cdef Tally tally
    cdef Limits[MAX_LEVELS] levels
    cdef int top
    cdef const Limits* limits_of[NUM_SEGMENTS]
    cdef uint64_t[MAX_LEVELS] reached  # for each level, the segments at it or above
    cdef int level  # the highest of the current shot
    cdef readonly int64_t belief_updates
    cdef readonly int64_t columns_swept

    def __init__(self, Tables tables not None, *, iterations, levels, path):
        if not 0 < len(levels) <= MAX_LEVELS:
            raise ValueError(f"A cascade has 1 to {MAX_LEVELS} levels.")
        self.tables, self.top = tables, len(levels) - 1
        for index, level in enumerate(levels):
            self.levels[<int>index] = Limits(
                level.belief_bar, level.max_states, round(BIT * level.score_gap), level.strain_bar,
                round(BIT * level.close_gap), round(BIT * level.crowded_gap),
            )
        self.beliefs = Beliefs(tables, path, iterations, LARGEST_MESSAGE, levels[0].belief_bar)
        self.plan, self.tally = Plan(tables), Tally(tables)
        self.sweep = Sweep(tables, max([level.max_states for level in levels]))

    @property
    def states(self):
        return self.sweep.work

    def solve(self, const int64_t[::1] fired_starts, const int32_t[::1] fired_detectors):
        """Returns each shot's class in words, its gap, its level, and whether it is unsettled."""
        cdef Py_ssize_t num_shots = fired_starts.shape[0] - 1, shot, lane = 0, word
        cdef Py_ssize_t lanes = self.beliefs.path.lanes
        cdef const int32_t[::1] fired = np.append(
            np.asarray(self.tables.ranks)[fired_detectors], np.int32(0)
        )
        cdef uint64_t[:, ::1] classes = np.zeros((num_shots, self.tables.class_width), np.uint64)
        cdef double[::1] gaps = np.full(num_shots, INFINITY)
        cdef uint8_t[::1] levels = np.zeros(num_shots, dtype=np.uint8)
        cdef uint8_t[::1] unsettled = np.zeros(num_shots, dtype=np.uint8)
        with nogil:
            for shot in range(num_shots):
                lane = shot % lanes
                if lane == 0:
                    self.beliefs.propagate(
                        &fired_starts[shot], &fired[0], min(lanes, num_shots - shot)
                    )
                    poll_signals(&self.sweep.steps, self.tables.detectors.shape[0])
                self.belief_updates += self.beliefs.job.iterations * self.tables.num_columns
                unsettled[shot] = not self.solve_shot(
                    lane, &fired[fired_starts[shot]], fired_starts[shot + 1] - fired_starts[shot]
                )
                levels[shot] = self.level
                for word in range(classes.shape[1] if self.tally.has(0) else 0):
                    classes[shot, word] = self.tally.classes[0, word]
                if self.tally.has(1):
                    gaps[shot] = (self.tally.scores[0] - self.tally.scores[1]) * M_LN2 / BIT
        return (
            np.asarray(classes), np.asarray(gaps), np.asarray(levels),
            np.asarray(unsettled).view(np.bool_),
        )

    cdef int solve_shot(
        self, Py_ssize_t lane, const int32_t* fired, Py_ssize_t num_fired
    ) except -1 nogil:
        """Returns 1 if the tally holds an answer to stand behind."""
        cdef uint64_t doubts = 0
        cdef bint backward = False
        self.start(lane)
        while True:
            self.plan.build(self.beliefs, lane, backward)
            if self.widen(lane, self.plan.uncovered(fired, num_fired)):
                continue
            self.sweep.run(self.plan, fired, num_fired, self.limits_of)
            self.columns_swept += self.plan.num_columns
            # A sweep that an earlier one outweighs has not settled that one's doubts.
            if self.sweep.broken or self.tally.add(self.sweep.outcome, self.sweep.evidence):
                doubts = 0
            doubts |= self.sweep.broken | self.sweep.crowded
            doubts |= self.sweep.outcome.strained | self.sweep.outcome.contested
            if not self.widen(lane, doubts):
                return self.tally.has(0) and (self.sweep.broken or not self.sweep.outcome.strained)
            # What one direction prunes too early, the other often keeps.
            backward = not backward

    cdef void start(self, Py_ssize_t lane) noexcept nogil:
        cdef Py_ssize_t index
        self.tally.clear()
        self.level = 0
        for index in range(NUM_SEGMENTS):
            self.limits_of[index] = &self.levels[0]
        for index in range(MAX_LEVELS):
            self.reached[index] = 0 if index else ~(<uint64_t>0)
        # Columns without detectors explain nothing, but they bound the gap.
        self.beliefs.pick(
            lane, self.tables.segment_starts[NUM_SEGMENTS], self.tables.num_columns, NO_BAR
        )

    cdef bint widen(self, Py_ssize_t lane, uint64_t doubts) noexcept nogil:
        """Takes the surroundings of each doubt one level past it. Returns whether any rose."""
        cdef uint64_t rising, risen = 0
        cdef Py_ssize_t segment
        cdef int level, _
        for level in range(self.top if doubts else 0, 0, -1):
            rising = doubts & self.reached[level - 1]
            for _ in range(self.tables.doubt_reach if rising else 0):
                rising |= rising << 1 | rising >> 1
            rising &= ~self.reached[level]
            self.reached[level] |= rising
            risen |= rising
            self.level = max(self.level, level if rising else 0)
            while rising:
                segment = lowest_bit(rising)
                rising &= rising - 1
                if self.limits_of[segment] < &self.levels[level]:
                    self.limits_of[segment] = &self.levels[level]
                    self.beliefs.pick(
                        lane, self.tables.segment_starts[segment],
                        self.tables.segment_starts[segment + 1], self.levels[level].belief_bar,
                    )
        return risen != 0
