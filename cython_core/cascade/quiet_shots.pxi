# Settles a *quiet* shot without beliefs or search: one with a few errors, which lie far apart.
#
# A greedy choice of columns explains the shot. That is only a guess, and such a guess can look
# perfect and be wrong. So it stands only if a bound shows that every rival is much heavier, and the
# bound is then the shot's gap.
#
# A rival runs through some of the guess's columns. It is no lighter than the model's lightest
# logical cycle, less the *credit* of each of those: at most twice its weight. It also holds a tree
# of other columns that links them, and is no lighter than that tree, less their weights. Any mean
# of the two bounds is one too, and the choice of columns that makes it least can be found by
# joining them into clusters, nearest first.
#
# Needs `Tables`, `Landmarks` and the helpers of column_sets.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from common.runtime cimport aligned_zeros, checked


cdef enum:
    MOST_QUIET_COLUMNS = 512  # two for each event. The bound's time grows with their square
    QUARTERS = 4  # the means that are tried give the first bound this many shares, or fewer
    NO_PART = -1


cdef struct Link:
    int32_t length
    int32_t one
    int32_t other


@cython.final
cdef class QuietShots:
    """The working memory of one thread."""

    cdef Tables tables
    cdef Landmarks landmarks
    cdef list buffers
    cdef Py_ssize_t most_events
    cdef int64_t lightest_logical
    cdef int64_t least_gap
    cdef int64_t most_gap
    cdef int32_t lightest_column
    cdef uint8_t* is_lit  # by detector
    cdef uint8_t* is_guessed  # by part
    cdef int32_t* neighbours  # for each entry of a row: another detector of its part, if it has one
    cdef int32_t* candidates  # scratch, as long as any row
    # These describe the latest shot.
    cdef int32_t[MOST_QUIET_COLUMNS] columns
    cdef Py_ssize_t num_columns
    cdef bint is_plain  # the guess had no choice, so no other correction is likely to be lighter
    cdef int32_t[MOST_QUIET_COLUMNS] credits
    cdef Position[MOST_QUIET_COLUMNS] positions
    cdef Link[MOST_QUIET_COLUMNS] links

    def __init__(self, Landmarks landmarks not None, limits):
        """`limits` is a `QuietLimits`, as the Python class of that name describes it."""
        cdef Tables tables = landmarks.tables
        cdef int32_t weight, detector, entry
        self.tables, self.landmarks, self.buffers = tables, landmarks, []
        self.most_events = min(limits.most_events, MOST_QUIET_COLUMNS // 2)
        self.lightest_logical = int(NAT * limits.lightest_logical)
        self.least_gap, self.most_gap = int(NAT * limits.least_gap), int(NAT * limits.most_gap)
        self.is_lit = <uint8_t*>aligned_zeros(self.buffers, tables.num_detectors)
        self.is_guessed = <uint8_t*>aligned_zeros(self.buffers, tables.num_parts)
        self.candidates = <int32_t*>aligned_zeros(self.buffers, 4 * (tables.num_parts + 1))
        self.neighbours = <int32_t*>aligned_zeros(
            self.buffers, 4 * tables.row_starts[tables.num_detectors]
        )
        for detector in range(tables.num_detectors):
            for entry in range(tables.row_starts[detector], tables.row_starts[detector + 1]):
                self.neighbours[entry] = tables.first_detector(tables.row_parts[entry])
                if self.neighbours[entry] == detector:
                    self.neighbours[entry] = tables.last_detector(tables.row_parts[entry])
        self.lightest_column = 1 << 29
        for weight in tables.weights[:tables.num_columns]:
            self.lightest_column = min(self.lightest_column, weight)

    cdef double settle(self, const int32_t* fired, Py_ssize_t num_fired) noexcept nogil:
        """Returns the gap, or 0 if the shot is not quiet. The correction is in `columns`."""
        if num_fired > self.most_events or not self.guess(fired, num_fired):
            return 0
        self.pair_up()
        cdef int64_t gap = self.bound()
        return <double>min(gap, self.most_gap) / NAT if gap >= self.least_gap else 0

    cdef bint guess(self, const int32_t* fired, Py_ssize_t num_fired) noexcept nogil:
        """Takes parts whose detectors are all lit: first those that are a detector's only one."""
        cdef int32_t detector
        cdef bint is_stuck = False
        self.num_columns, self.is_plain = 0, True
        for detector in fired[:num_fired]:
            self.is_lit[checked(detector, self.tables.num_detectors)] = True
        for detector in fired[:num_fired]:
            if self.is_lit[detector]:
                self.explain(detector, False)
        for detector in fired[:num_fired]:
            if self.is_lit[detector] and not is_stuck:
                self.is_plain = False
                is_stuck = not (self.explain(detector, True) or self.explain_by_two(detector))
            self.is_lit[detector] = False
        return not is_stuck

    cdef inline bint explain(self, int32_t detector, bint may_choose) noexcept nogil:
        """The best part has the least weight for each detector.

        A part with this detector alone is no real choice beside one with more: that is lighter.
        """
        cdef const int32_t* starts = self.tables.row_starts
        cdef int32_t part, degree, weight, best = NO_PART, best_degree = 1, least = 0, choices = 0
        cdef Py_ssize_t entry, count = 0
        for entry in range(starts[detector], starts[detector + 1]):
            self.candidates[count] = self.tables.row_parts[entry]
            count += self.is_lit[self.neighbours[entry]]
        for part in self.candidates[:count]:
            degree = self.tables.degree_of(part)
            if degree <= 2 or not self.num_unlit(part):
                weight, choices = self.tables.merged_weights[part], choices + (degree > 1)
                if best == NO_PART or weight * best_degree < least * degree:
                    best, best_degree, least = part, degree, weight
        if best == NO_PART or choices > 1 and not may_choose:
            return False
        self.take(best)
        return True

    cdef bint explain_by_two(self, int32_t detector) noexcept nogil:
        """Two errors that share a detector leave it unlit."""
        cdef const int32_t* starts = self.tables.row_starts
        cdef const int32_t* detectors
        cdef int32_t part, shared, other, weight, least = 0, first = NO_PART, second = NO_PART
        for part in self.tables.row_parts[starts[detector]:starts[detector + 1]]:
            if self.num_unlit(part) != 1:
                continue
            detectors = self.tables.detectors_of(part)
            while self.is_lit[detectors[0]]:
                detectors += 1
            shared = detectors[0]
            self.flip(part)
            for other in self.tables.row_parts[starts[shared]:starts[shared + 1]]:
                weight = self.tables.merged_weights[part] + self.tables.merged_weights[other]
                if not self.num_unlit(other) and (first == NO_PART or weight < least):
                    first, second, least = part, other, weight
            self.flip(part)
        if first == NO_PART:
            return False
        self.take(first)
        self.take(second)
        return True

    cdef inline int32_t num_unlit(self, int32_t part) noexcept nogil:
        cdef const int32_t* detectors = self.tables.detectors_of(part)
        cdef int32_t detector, count = 0
        for detector in detectors[:self.tables.degree_of(part)]:
            count += not self.is_lit[detector]
        return count

    cdef inline void flip(self, int32_t part) noexcept nogil:
        cdef int32_t detector
        for detector in self.tables.detectors_of(part)[:self.tables.degree_of(part)]:
            self.is_lit[detector] ^= 1

    cdef inline void take(self, int32_t part) noexcept nogil:
        self.flip(part)
        self.columns[checked(self.num_columns, MOST_QUIET_COLUMNS)] = part
        self.num_columns += 1

    cdef void pair_up(self) noexcept nogil:
        """Replaces two parts by their pair where that is lighter, and finds the credits."""
        cdef const int32_t* starts = self.tables.partner_starts
        cdef const int32_t* weights = self.tables.weights
        cdef Py_ssize_t place, at, count = 0
        cdef int32_t part, other, best, gain, most, most_of_any, column
        for part in self.columns[:self.num_columns]:
            self.is_guessed[part] ^= 1
        for place in range(self.num_columns):
            column = part = self.columns[place]
            if not self.is_guessed[part]:
                continue
            best, most, most_of_any = NO_PART, 0, 0
            for at in range(starts[part], starts[part + 1]):
                other = self.tables.partners[at].part
                gain = weights[part] + weights[other] - weights[self.tables.partner_pairs[at]]
                most_of_any = max(most_of_any, gain)
                if self.is_guessed[other]:
                    self.is_plain &= best == NO_PART
                    if gain > most:
                        best, most, column = other, gain, self.tables.partner_pairs[at]
            self.is_guessed[part] = False
            self.columns[count], self.credits[count] = column, 2 * weights[column]
            if best != NO_PART:
                self.is_guessed[best] = False
            elif part >= self.tables.all_of(DECIDING).end:
                # A rival gains from such a part only by taking it into a pair.
                self.credits[count] = min(self.credits[count], most_of_any)
            self.is_plain &= weights[column] <= 2 * self.lightest_column
            count += 1
        self.num_columns = count

    cdef int64_t bound(self) noexcept nogil:
        cdef int64_t mean, gap = self.lightest_logical
        cdef int32_t credit
        cdef int share
        for credit in self.credits[:self.num_columns]:
            gap -= credit
        if gap < self.most_gap and self.num_columns > 1:
            self.link()
            for share in range(1, QUARTERS):
                mean = share * self.lightest_logical - self.most_profit(share)
                gap = max(gap, mean // QUARTERS)
        return gap

    cdef void link(self) noexcept nogil:
        """Lists the links of a least spanning tree, shortest first, by Prim's method."""
        cdef Link* links = self.links
        cdef Py_ssize_t place, done, nearest, latest = 0, count = self.num_columns - 1
        cdef int32_t length
        for place in range(self.num_columns):
            self.positions[place] = self.landmarks.position_of(self.columns[place])
        for place in range(count):
            links[place] = Link(length=1 << 30, one=0, other=place + 1)
        for done in range(count):
            nearest = done
            for place in range(done, count):
                length = self.landmarks.between(
                    &self.positions[latest], &self.positions[links[place].other]
                )
                if length < links[place].length:
                    links[place].length, links[place].one = length, latest
                if links[place].length < links[nearest].length:
                    nearest = place
            latest = links[nearest].other
            links[done], links[nearest] = links[nearest], links[done]
            place = done
            while place and links[place].length < links[place - 1].length:
                links[place], links[place - 1] = links[place - 1], links[place]
                place -= 1

    cdef int64_t most_profit(self, int share) noexcept nogil:
        """The most by which any choice of columns lowers the mean of the bounds, in quarters.

        A tree that has columns of two clusters holds a link as long as the one that joins them.
        """
        cdef int64_t[MOST_QUIET_COLUMNS] profits  # of the best choice within each cluster
        cdef int32_t[MOST_QUIET_COLUMNS] parents
        cdef Py_ssize_t place, one, other = 0
        cdef int64_t both, rest = QUARTERS - share
        for place in range(self.num_columns):
            parents[place] = place
            profits[place] = (
                share * self.credits[place] + rest * self.tables.weights[self.columns[place]]
            )
        for place in range(self.num_columns - 1):
            one, other = self.links[place].one, self.links[place].other
            while parents[one] != one:
                one = parents[one]
            while parents[other] != other:
                other = parents[other]
            one, other = max(one, other), min(one, other)
            both = profits[one] + profits[other] - rest * self.links[place].length
            parents[one], profits[other] = other, max(profits[one], profits[other], both)
        return profits[other]
