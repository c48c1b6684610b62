# Takes a shot through the levels that its doubts call for.
#
# Needs the siblings that cascade.pyx includes before it.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free, llabs

from common.bits cimport bit_of
from common.runtime cimport IndexList


cdef enum:
    GLANCE, LOOK, FIRST_JOINT  # the first two levels screen the shot
    MOST_LEVELS = 16


cdef struct Rules:  # as the Python class of this name describes them
    double screen_discount
    double joint_discount
    double half_credit_length
    double trials_per_squared_length
    int32_t confirmations
    int32_t suspect_confirmations


@cython.final
cdef class Cascader:
    """The working memory of one thread."""

    cdef Tables tables
    cdef Beliefs beliefs
    cdef Search search
    cdef FirstCorrection first_correction
    cdef Standings screen
    cdef Standings joint
    cdef Pairing pairing
    cdef Polish polish
    cdef Doubts doubts
    cdef RivalOdds odds
    cdef Level[MOST_LEVELS] levels
    cdef int num_levels
    cdef Rules rules
    cdef double model_quiet_gap
    cdef IndexList answers
    # These describe the current shot.
    cdef const int32_t* fired
    cdef Py_ssize_t num_fired
    cdef double quiet_gap
    cdef bint has_other_parts
    cdef bint is_explained
    cdef bint is_lost  # even the last level's trials could not agree on a class
    cdef int highest_level
    cdef int64_t hidden_gap  # the least that a class which has not been found could have

    def __init__(self, Tables tables not None, schedule):
        levels = [*schedule.screen, *schedule.joint]
        if not len(schedule.screen) == FIRST_JOINT < len(levels) <= MOST_LEVELS:
            raise ValueError(f"A cascade has two screen levels, and 3 to {MOST_LEVELS} in all.")
        self.tables, self.odds = tables, RivalOdds()
        self.rules = schedule.rules._asdict()
        self.model_quiet_gap = self.quiet_gap = schedule.quiet_gap
        self.beliefs = Beliefs(tables, schedule.of_shots)
        self.search = Search(tables, self.beliefs, Copies(self.beliefs, schedule.of_copies))
        degeneracy = Degeneracy(tables)
        self.screen, self.joint = Standings(tables, degeneracy), Standings(tables, degeneracy)
        self.joint.is_joint = True
        self.first_correction = FirstCorrection(
            self.screen, self.search.cycles, self.search.shortlist
        )
        self.pairing = Pairing(tables, self.screen, self.joint)
        self.doubts = Doubts(tables, self.screen, schedule)
        self.polish = Polish(self.search, schedule.polish_belief)
        self.num_levels = len(levels)
        for index, level in enumerate(levels):
            self.levels[index] = level._asdict() | {
                "doubt": round(level.doubt * TYPICAL_BELIEF * tables.belief_step),
                "doubt_per_strain": round(level.doubt_per_strain * tables.belief_step),
            }

    def __dealloc__(self):
        free(self.answers.items)

    @property
    def belief_updates(self):
        return self.beliefs.updates + self.search.copies.updates

    @property
    def trials(self):
        return self.search.trials_run

    @property
    def columns_eliminated(self):
        return self.search.cycles.columns_added

    cdef void lighten(self, Lightening by) noexcept nogil:
        self.doubts.lighten(by)
        if self.model_quiet_gap < INFINITY:
            self.quiet_gap = by.typical * self.model_quiet_gap

    cdef int start_shot(
        self, Py_ssize_t lane, const int32_t* fired, Py_ssize_t num_fired
    ) except -1 nogil:
        self.fired, self.num_fired = fired, num_fired
        self.has_other_parts, self.is_explained, self.is_lost = False, True, False
        self.highest_level = 0
        self.odds.clear()
        self.search.start_shot(lane)
        self.screen.priors = self.search.shortlist.priors
        self.screen.clear()
        if self.tables.strays.shape[0]:
            self.first_correction.mend_parities(fired, num_fired)
        return self.explain(DECIDING)

    cdef void adopt(self, const int32_t* columns, Py_ssize_t size) noexcept nogil:
        """Takes the parts of a whole correction in place of the first correction."""
        cdef int32_t column
        self.screen.clear()
        self.pairing.clear()
        self.has_other_parts = True
        for column in columns[:size]:
            flip_parts(self.screen.chosen, self.tables, column)

    cdef int explain(self, int group) except -1 nogil:
        """Adds a first correction among one group of parts to the screen's."""
        self.is_explained &= self.first_correction.find(group, self.fired, self.num_fired)
        return 0

    cdef int start_joint(self) except -1 nogil:
        """Most shots never need the parts that cannot flip an observable."""
        if not self.has_other_parts:
            self.has_other_parts = True
            self.pairing.clear()
            self.explain(OTHER_PARTS)
        return 0

    cdef double solve_shot(self) except -1 nogil:
        cdef Range core = Range(first=0, end=0)
        cdef Py_ssize_t index
        cdef int64_t bound = NO_RIVAL
        while core.end < self.tables.searched.end:
            core = self.tables.core_after(core)
            bound = min(bound, self.solve_window(core))
        for index in range(self.tables.silent_classes.shape[0]):
            self.odds.add(self.tables.silent_classes[index], self.tables.silent_weights[index])
        if self.is_lost or not self.is_explained:
            return 0
        return min(self.odds.gap(bound), self.quiet_gap)

    cdef int64_t solve_window(self, Range core) except? -1 nogil:
        """Adds the core's rivals to the odds. Returns the gap that a hidden one could have."""
        cdef Range extent, stretch, window = self.tables.window_of(core)
        cdef uint64_t segments, looked, taken = 0
        cdef int64_t unrest = 0
        cdef Py_ssize_t index, num_known = self.odds.num_added
        cdef const Rival* rival
        cdef double trust, discount = self.rules.screen_discount
        self.hidden_gap = NO_RIVAL
        self.screen.num_rivals = self.screen.applied.size = 0
        # The screen's weights are rougher, and must not overturn what earlier joint levels settled.
        self.screen.open_part.first = core.first
        self.search.run(self.screen, window, &self.levels[GLANCE])
        self.doubts.measure(core, window, self.search.shortlist.beliefs, True)
        looked = segments = self.doubts.find(&self.levels[LOOK], self.search.unrest)
        if looked:
            self.highest_level = max(self.highest_level, <int>LOOK)
            while segments:
                stretch = self.doubts.take_stretch(&segments)
                self.search.run(self.screen, stretch, &self.levels[LOOK])
                unrest = max(unrest, self.search.unrest)
            self.search.unrest = unrest
            self.doubts.measure(core, window, self.search.shortlist.beliefs, False)
        segments = self.doubts.find(&self.levels[FIRST_JOINT], self.search.unrest)
        while segments:
            taken |= self.settle(self.doubts.take_stretch(&segments))
        for index in range(self.screen.num_rivals):
            rival = &self.screen.rivals[index]
            extent = self.screen.extent_of(&rival.columns)
            if taken >> index & 1 or extent.first >= self.tables.committed_end:
                continue
            if self.tables.is_centred_in(extent, core):
                trust = self.levels[LOOK if self.doubts.lies_in(extent, looked) else GLANCE].trust
                self.odds.add(rival.flips, discounted(
                    rival.change, trust, discount * self.doubts.strain_in(extent)
                ))
        if self.screen.num_rivals or self.odds.num_added > num_known:
            return self.hidden_gap
        trust = self.levels[LOOK if looked else GLANCE].trust
        return min(self.hidden_gap, discounted(
            self.doubts.hidden_gap, trust, discount * self.doubts.worst_strain
        ))

    cdef uint64_t settle(self, Range stretch) except? 1 nogil:
        """Searches a stretch on the true model. Returns the screen's rivals that it took over."""
        cdef Py_ssize_t index
        cdef Range extent
        cdef uint64_t taken = 0
        cdef int32_t strain = self.doubts.strain_in(stretch)
        cdef const Rival* rival
        cdef double trust
        self.start_joint()
        self.pairing.carry_over(stretch)
        self.joint.degeneracy.clear()
        self.search.copies.start(self.search.lane, stretch)
        self.search.votes.clear()
        for index in range(self.screen.num_rivals):
            rival = &self.screen.rivals[index]
            extent = self.screen.extent_of(&rival.columns)
            if stretch.first <= extent.first and extent.end <= stretch.end:
                taken |= bit_of(index)
                self.pairing.carry_rival_over(rival, stretch)
        trust = self.climb(stretch, strain)
        self.joint.crown_likeliest()
        self.pairing.carry_back()
        if self.search.is_exhaustive:
            trust, strain = 1, 0  # no rival can have been missed
        for index in range(self.joint.num_rivals):
            rival = &self.joint.rivals[index]
            if self.joint.extent_of(&rival.columns).first < self.tables.committed_end:
                self.odds.add(
                    rival.flips, discounted(rival.gap, trust, self.rules.joint_discount * strain)
                )
        return taken

    cdef double climb(self, Range stretch, int32_t strain) except -1 nogil:
        """Runs joint levels until no doubt is left. Returns the trust in the last that ran."""
        cdef const Level* level = NULL
        cdef int index, trials = 0
        self.search.is_suspect = self.doubts.has_suspect(stretch)
        for index in range(FIRST_JOINT, self.num_levels):
            if level and not (
                self.has_close_rival(&self.levels[index], strain, trials)
                or self.is_unconfirmed()
                and (self.search.is_suspect or self.is_worth(trials, 4 * self.doubts.largest_piece))
            ):
                break
            level = &self.levels[index]
            self.highest_level = max(self.highest_level, index)
            self.search.run(self.joint, stretch, level)
            self.joint.sum_degeneracy(self.rules.half_credit_length)
            trials += level.trials + level.fresh_trials
        if self.search.votes.total and self.is_unconfirmed():
            # A class as easy to reach as this one escapes that many trials with odds e^-count.
            self.hidden_gap = min(self.hidden_gap, NAT * self.confirmations())
            if level == &self.levels[self.num_levels - 1]:
                self.is_lost |= self.search.votes.are_scattered()
        return level.trust

    cdef bint has_close_rival(self, const Level* level, int32_t strain, int trials) noexcept nogil:
        cdef Py_ssize_t index
        cdef const Rival* rival
        for index in range(self.joint.num_rivals):
            rival = &self.joint.rivals[index]
            if is_in_doubt(level, llabs(rival.gap), strain, self.search.unrest):
                if self.is_worth(trials, rival.columns.size):
                    return True
        return is_in_doubt(level, self.doubts.gap_without_rival, strain, self.search.unrest)

    cdef inline bint is_unconfirmed(self) noexcept nogil:
        if self.search.is_exhaustive or 2 * self.search.weight <= self.doubts.lightest_logical:
            return False  # no other class can hold a lighter correction
        if self.search.is_suspect:
            return self.confirmations() < self.rules.suspect_confirmations
        return self.search.votes.total and self.confirmations() < self.rules.confirmations

    cdef int32_t confirmations(self) noexcept nogil:
        """The votes for the correction's class. Those for another offset them, unless it is close.
        """
        cdef int32_t count = self.search.votes.of(self.joint.flips)
        if not self.joint.num_rivals or self.joint.rivals[0].change > LIGHT:
            count -= self.search.votes.most_against(self.joint.flips)
        return max(count, 0)

    cdef inline bint is_worth(self, int trials, Py_ssize_t length) noexcept nogil:
        """Whether to go on after so many trials. A short cycle has few forms to be found in."""
        return trials < self.rules.trials_per_squared_length * length * length

    cdef int list_whole_correction(self) except -1 nogil:
        """Explains the other basis too, and lightens the result without changing its class."""
        cdef Range core = Range(first=0, end=0), window
        cdef Range committed = Range(first=0, end=self.tables.committed_end)
        cdef int group
        self.start_joint()
        self.pairing.split_pairs_at(committed.end)
        while core.end < committed.end:
            core = self.tables.core_after(core)
            window = common_part(self.tables.widened(core, self.tables.window_overlap), committed)
            if core.first == self.tables.searched.first:
                window.first = 0  # a first correction may have needed a part from before a section
            self.pairing.carry_over(window)
            self.polish.run(self.joint, window, &self.levels[FIRST_JOINT])
        for group in range(NUM_GROUPS):
            list_bits(self.joint.chosen, self.tables.columns_in(group, committed), &self.answers)
        return 0
