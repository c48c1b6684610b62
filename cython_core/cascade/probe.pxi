# Searches the shot in which nothing fired. Its rivals are the model's light logical cycles.
#
# That shot's gap is set by the odds of all logical cycles together, and a model can have thousands
# that are nearly as light as the lightest. So the probe also takes a *census*. Wide trials in
# random orders meet cycles of every shape. Narrow ones start from each cycle met, the lightest
# first, and meet its variants.
#
# Needs `Search`, `Standings`, `Cycles` and `either` from rival_odds.pxi.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport zobrist_key
from common.hash_table cimport HashTable, table_clear, table_get, table_set
from common.heap cimport Heap, heap_pop, heap_push
from common.runtime cimport IndexList, list_append, list_extend, list_to_array


cdef enum:
    COUNTED = 8 * NAT  # a cycle that is this much heavier than the lightest adds too little
    PATIENCE = 128  # the census ends once so many narrow trials move the gap by less than this:

cdef double LEAST_PROGRESS = 0.01


@cython.final
cdef class Probe:
    cdef Tables tables
    cdef Search search
    cdef Standings screen  # finds the lightest cycles
    cdef Standings joint  # weighs those of the census on the true model
    cdef HashTable counted
    cdef IndexList columns  # each counted cycle's size, and then its columns
    cdef Heap unvisited  # their places there, by weight
    cdef IndexList met
    cdef int64_t heaviest  # that is counted
    cdef double gap

    def __init__(self, Tables tables not None, schedule):
        cdef Beliefs beliefs = Beliefs(tables, schedule.of_shots)
        cdef int64_t[2] starts = [0, 0]
        self.tables, self.search = tables, Search(tables, beliefs, None)
        degeneracy = Degeneracy(tables)
        self.screen, self.joint = Standings(tables, degeneracy), Standings(tables, degeneracy)
        self.joint.is_joint = True
        beliefs.of_shots(starts, NULL, 1)
        self.search.start_shot(0)
        self.screen.priors = self.search.shortlist.priors

    def __dealloc__(self):
        free(self.counted.slots)
        free(self.columns.items)
        free(self.unvisited.entries)
        free(self.met.items)

    def run(self, wide, narrow):
        """Returns the gap, and for each window the class, weight and columns of its rivals.

        The arguments are the levels of the two kinds of trial.
        """
        cdef Level wide_level = wide._asdict(), narrow_level = narrow._asdict()
        cdef Range core = Range(first=0, end=0), window
        cdef const Rival* rival
        cdef Py_ssize_t index
        windows = []
        self.gap = INFINITY
        table_clear(&self.counted)
        while core.end < self.tables.num_detectors:
            core = self.tables.core_after(core)
            window = self.tables.window_of(core)
            self.columns.size = self.unvisited.size = self.screen.num_rivals = 0
            self.search.run(self.screen, window, &wide_level)
            rivals = []
            for index in range(self.screen.num_rivals):
                rival = &self.screen.rivals[index]
                columns = list_to_array(&rival.columns)
                rivals.append((rival.flips, <double>rival.change / NAT, columns))
                self.count(&rival.columns)
            windows.append(rivals)
            if rivals:
                self.heaviest = self.screen.rivals[0].change + COUNTED
                self.take_census(&wide_level, &narrow_level)
        return self.gap, windows

    cdef int take_census(self, const Level* wide, const Level* narrow) except -1:
        cdef const int32_t* cycle
        cdef Py_ssize_t visits
        cdef double before = INFINITY
        self.search.base.size, self.search.num_groups = 0, NUM_GROUPS
        for _ in range(wide.trials if narrow.trials else 0):
            self.count_around_base(wide)
        for visits in range(narrow.trials):
            if visits % PATIENCE == 0:
                if before - self.gap < LEAST_PROGRESS:
                    break
                before = self.gap
            if not self.unvisited.size:
                break
            cycle = self.columns.items + heap_pop(&self.unvisited).item
            self.search.base.size = 0
            list_extend(&self.search.base, cycle + 1, cycle[0])
            self.count_around_base(narrow)
        return 0

    cdef int count_around_base(self, const Level* level) except -1:
        """Runs a trial, and counts each logical cycle that is one flip away from its base."""
        cdef const IndexList* base = &self.search.base
        cdef Cycles cycles = self.search.cycles
        cdef int64_t weight = self.joint.total_change(base.items, base.size)
        cdef uint64_t flips = self.joint.flips_of(base.items, base.size)
        flip_bits(self.joint.chosen, base.items, base.size)
        cdef Py_ssize_t index, count = self.search.rank(self.joint, level)
        flip_bits(self.joint.chosen, base.items, base.size)
        self.search.shortlist.shuffle(level.spread)
        self.search.eliminate_from_base(self.joint, count)
        for index in range(cycles.num_cycles):
            if weight + cycles.changes[index] <= self.heaviest:
                if cycles.cycles[index].flips != flips:
                    self.met.size = 0
                    list_extend(&self.met, base.items, base.size)
                    cycles.list_columns(index, &self.met)
                    self.count(&self.met)
        return 0

    cdef int count(self, const IndexList* listed) except -1:
        cdef Pieces pieces = self.joint.pieces
        cdef uint64_t key = 0
        cdef int64_t weight
        cdef int32_t column
        for column in listed.items[:listed.size]:
            key ^= zobrist_key(column)
        if table_get(&self.counted, key) >= 0:
            return 0
        table_set(&self.counted, key, 0)
        pieces.split(listed.items, listed.size)
        if pieces.count == 1:  # a separate trivial cycle would go with no error just as well
            weight = self.joint.total_change(pieces.columns_of(0), pieces.size_of(0))
            self.gap = either(self.gap, <double>weight / NAT)
            heap_push(&self.unvisited, weight, self.columns.size)
            list_append(&self.columns, pieces.size_of(0))
            list_extend(&self.columns, pieces.columns_of(0), pieces.size_of(0))
        return 0
