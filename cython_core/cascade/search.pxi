# Runs a level's trials on a stretch, and offers what they find to the standings.
#
# A *trial* is one elimination of the shortlist, in an order of its own. It starts from the
# correction or from a close rival, whose columns go first. The cycles are then the ways to exchange
# those columns for others. The trial descends along them, and follows up the lightest logical ones.
#
# A *fresh* trial takes its order from perturbed beliefs, and puts the correction last. It may land
# far from anything found before, which is what hard shots of codes without locality need. It
# votes for the class in which it lands.
#
# Needs `Tables`, `Beliefs`, `Copies`, `Cycles`, `CyclePairs`, `Shortlist`, `Standings`, `Votes`,
# `LIGHT` and column_sets.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from common.runtime cimport IndexList, list_append, list_extend, list_reserve


cdef enum:
    CLOSE = 2 * NAT  # trials start from the rivals that are within this of the lightest
    FAR = 6 * NAT  # every logical cycle that is lighter than this is followed up
    SPARE_PER_ERROR = 2  # columns that a shortlist takes however dear they are
    UPDATES_PER_ENTRY = 50  # so many updates of a belief take as long as an entry of a cycle


cdef struct Level:  # as the Python class of this name describes it, with `doubt` as a weight
    int64_t doubt
    int64_t doubt_per_strain
    int32_t trials
    int32_t fresh_trials
    int32_t least_columns
    int32_t columns_per_error
    int32_t dearest
    int32_t caution
    int32_t spread
    int32_t rivals
    int32_t rerank
    int32_t fresh_spread
    int32_t plausible_per_error
    double trust


ctypedef const IndexList* Columns


@cython.final
cdef class Search:
    cdef Tables tables
    cdef Cycles cycles
    cdef Shortlist shortlist
    cdef Shortlist fresh_shortlist
    cdef Beliefs shots
    cdef Copies copies
    cdef Votes votes
    cdef CyclePairs pairs
    cdef IndexList start  # the columns that a trial starts from
    cdef IndexList difference
    cdef IndexList base  # how the start differs from the correction
    cdef Columns[MOST_RIVALS] close  # of the rivals that `find_close` listed last
    cdef Py_ssize_t lane  # of the current shot
    cdef bint is_suspect  # whether that stretch has a suspect piece
    cdef bint is_exhaustive  # the latest level took every column, and they made only a few cycles
    cdef int64_t unrest  # the largest gain of the latest level
    cdef int64_t weight  # of the correction within the stretch, after the latest joint level
    cdef int64_t trials_run
    # These describe the current call.
    cdef Range stretch
    cdef int num_groups
    cdef Py_ssize_t first_applied

    def __init__(self, Tables tables not None, Beliefs shots not None, Copies copies):
        self.tables, self.shots, self.copies = tables, shots, copies
        self.cycles, self.pairs, self.votes = Cycles(tables), CyclePairs(), Votes()
        self.shortlist, self.fresh_shortlist = Shortlist(tables), Shortlist(tables)
        if copies is not None:
            self.fresh_shortlist.beliefs = copies.beliefs
            self.fresh_shortlist.priors = copies.priors

    def __dealloc__(self):
        free(self.start.items)
        free(self.difference.items)
        free(self.base.items)

    cdef void start_shot(self, Py_ssize_t lane) noexcept nogil:
        """The noise starts afresh, so that no answer depends on the shots before it."""
        self.lane, self.shortlist.random, self.fresh_shortlist.random = lane, 0, 0
        self.shortlist.read(self.shots, lane)

    cdef int run(self, Standings standings, Range stretch, const Level* level) except -1 nogil:
        cdef Py_ssize_t trial, count = 0
        self.stretch, self.num_groups = stretch, NUM_GROUPS if standings.is_joint else 1
        standings.largest_gain = 0
        for trial in range(level.fresh_trials):
            self.fresh_trial(standings, level, self.is_suspect and trial % 2 == 1)
        for trial in range(level.trials):
            if trial % level.rerank == 0:
                count = self.rank(standings, level)
            self.choose_base(standings, trial + (level.trials > 1 and standings.is_joint))
            self.shortlist.shuffle(level.spread)
            self.eliminate_from_base(standings, count)
            self.cycles.descend(True)
            self.report(standings)
            self.follow_logical_cycles(standings, level)
        self.unrest = standings.largest_gain
        if standings.is_joint:
            self.list_start(standings)
            self.weight = -standings.total_change(self.start.items, self.start.size)
        self.is_exhaustive = (
            self.shortlist.columns.size < count and self.cycles.num_cycles <= level.rivals
        )
        return 0

    cdef int list_start(self, Standings standings) except -1 nogil:
        cdef int group
        self.start.size = 0
        for group in range(self.num_groups):
            list_bits(standings.chosen, self.tables.columns_in(group, self.stretch), &self.start)
        return 0

    cdef inline Py_ssize_t most_columns(self, const Level* level) noexcept nogil:
        return level.least_columns + level.columns_per_error * self.start.size

    cdef Py_ssize_t find_close(self, Standings standings) noexcept nogil:
        """Lists the stretch's rivals that are about as light as its lightest, and counts them."""
        cdef Py_ssize_t index, count = 0
        cdef int64_t most = NO_RIVAL
        cdef const Rival* rival
        for index in range(standings.num_rivals):
            rival = &standings.rivals[index]
            if rival.change > most:
                break
            if standings.is_joint or size_of(
                common_part(standings.extent_of(&rival.columns), self.stretch)
            ) > 0:
                self.close[count], most = &rival.columns, min(most, rival.change + CLOSE)
                count += 1
        return count

    cdef Py_ssize_t rank(self, Standings standings, const Level* level) except -1 nogil:
        """Draws up the shortlist, and returns how many of its columns each trial takes."""
        cdef Py_ssize_t index
        self.list_start(standings)
        cdef Py_ssize_t count = self.most_columns(level)
        self.shortlist.pay_for(&self.start)
        for index in range(self.find_close(standings)):
            self.shortlist.pay_for(self.close[index])
        if standings.is_joint:
            self.shortlist.rank_all(self.stretch, level.caution, count)
            self.shortlist.promote(&standings.degeneracy.met)
        else:
            self.shortlist.rank_parts(DECIDING, OTHER_PARTS, self.stretch, level.caution)
        if level.dearest:
            count = min(count, (
                level.least_columns + SPARE_PER_ERROR * self.start.size
                + self.shortlist.num_up_to(RANK_OF_ZERO + level.dearest)
            ))
        # With noise, columns from beyond the count move up into it.
        self.shortlist.select(2 * count if level.trials > 1 else count)
        return count

    cdef int choose_base(self, Standings standings, Py_ssize_t turn) except -1 nogil:
        """The correction on even turns. On odd ones, each close rival after the other."""
        cdef const IndexList* rival
        self.base.size = 0
        cdef Py_ssize_t count = self.find_close(standings) if turn % 2 else 0
        if count:
            rival = self.close[turn // 2 % count]
            list_extend(&self.base, rival.items, rival.size)
        return 0

    cdef int eliminate_from_base(self, Standings standings, Py_ssize_t count) except -1 nogil:
        cdef IndexList* waiting = &self.cycles.waiting
        cdef int32_t column
        flip_bits(standings.chosen, self.base.items, self.base.size)
        self.list_start(standings)
        self.begin(standings)
        list_extend(waiting, self.start.items, self.start.size)
        list_reserve(waiting, count)
        cdef int32_t* next_place = waiting.items + waiting.size
        for column in self.shortlist.order.items[:min(count, self.shortlist.order.size)]:
            next_place[0] = column
            next_place += not has_bit(standings.chosen, column)
        waiting.size = next_place - waiting.items
        self.cycles.add_all(standings, True)
        flip_bits(standings.chosen, self.base.items, self.base.size)
        return self.cycles.index()

    cdef inline void begin(self, Standings standings) noexcept nogil:
        self.cycles.start(self.tables.num_detectors)
        self.first_applied = standings.applied.size
        self.trials_run += 1

    cdef int surround(self, Standings standings, const Level* level) except -1 nogil:
        """Tells the copies where the correction and its close rivals lie."""
        cdef Py_ssize_t index
        cdef int64_t count = level.least_columns + level.plausible_per_error * self.start.size
        self.difference.size = 0
        list_extend(&self.difference, self.start.items, self.start.size)
        for index in range(self.find_close(standings)):
            list_extend(&self.difference, self.close[index].items, self.close[index].size)
        if self.is_suspect or not level.plausible_per_error:  # then any part is plausible
            count = self.tables.num_parts + 1
        return self.copies.surround(&self.difference, count)

    cdef int fresh_trial(
        self, Standings standings, const Level* level, bint is_wary
    ) except -1 nogil:
        """Beliefs can mislead every copy alike, so a *wary* trial heeds them less."""
        cdef Py_ssize_t index
        cdef int32_t column
        cdef uint64_t flips = standings.flips
        self.list_start(standings)
        if not self.copies.num_taken:
            self.surround(standings, level)
        if not is_wary:  # which takes the same copy as the trial before it
            self.copies.pick(UPDATES_PER_ENTRY * self.cycles.work())
        cdef Py_ssize_t count = self.most_columns(level)
        self.fresh_shortlist.rank_all(self.stretch, 0, count)
        self.fresh_shortlist.promote(&standings.degeneracy.met)
        self.fresh_shortlist.select(count)
        self.fresh_shortlist.shuffle(level.fresh_spread if is_wary else 0)
        self.begin(standings)
        cdef const IndexList* order = &self.fresh_shortlist.order
        list_extend(&self.cycles.waiting, order.items, order.size)
        for column in self.start.items[:self.start.size]:
            if not self.fresh_shortlist.has_selected(column):
                list_append(&self.cycles.waiting, column)
        self.cycles.add_all(standings, True)
        self.cycles.index()
        # This leaves the correction that uses only the basis.
        for index in range(self.cycles.num_cycles):
            if has_bit(standings.chosen, self.cycles.cycles[index].column):
                self.cycles.flip(index)
        if self.is_suspect:
            self.pairs.flip_best(self.cycles)
        self.cycles.descend(False)
        for index in self.cycles.flipped.items[:self.cycles.flipped.size]:
            flips ^= self.cycles.cycles[index].flips
        self.votes.add(flips)
        self.base.size = 0
        self.report(standings)
        return self.follow_logical_cycles(standings, level)

    cdef int report(self, Standings standings) except -1 nogil:
        """Offers where the trial stands, and notes the light cycles around that."""
        cdef Py_ssize_t index
        cdef const Cycle* cycle
        cdef int64_t change
        if self.cycles.flipped.size:
            self.difference.size = 0
            list_extend(&self.difference, self.base.items, self.base.size)
            self.cycles.list_flipped(&self.difference)
            # The correction may have changed since the trial began.
            list_extend(
                &self.difference, standings.applied.items + self.first_applied,
                standings.applied.size - self.first_applied,
            )
            standings.offer(&self.difference)
        for index in range(self.cycles.num_cycles if standings.is_joint else 0):
            cycle = &self.cycles.cycles[index]
            change = self.cycles.changes[index]
            if change < LIGHT and not cycle.flips and not cycle.is_noted:
                self.cycles.cycles[index].is_noted = True
                self.difference.size = 0
                self.cycles.list_columns(index, &self.difference)
                standings.degeneracy.note(self.difference.items, self.difference.size, change)
        return 0

    cdef int follow_logical_cycles(self, Standings standings, const Level* level) except -1 nogil:
        """Descends from the lightest ones, and then from any that lie elsewhere and are close."""
        cdef Py_ssize_t attempt
        cdef int32_t index = -1
        if not self.cycles.logical.size:
            return 0
        # A long stretch has room for several rivals that have nothing to do with each other.
        cdef int64_t places = (self.stretch.end - self.stretch.first) // self.tables.window_overlap
        cdef int64_t followed = level.rivals * max(places // 2, 1)
        self.cycles.save()
        for attempt in range(MOST_RIVALS):
            index = self.cycles.next_logical(index, attempt >= level.rivals)
            if index < 0 or attempt >= followed and self.cycles.changes[index] > FAR:
                break
            self.cycles.flip(index)
            self.cycles.mark_tried(index)
            self.cycles.descend(True)
            self.report(standings)
            self.cycles.restore()
        return 0
