# The lightest correction found so far, and its rivals, improved by synthesis.
#
# A *rival* is a logical cycle: flipping it takes the correction to another class. Two rivals that
# share no column are independent, as happens at different times of a long experiment.
#
# Whatever a search finds is offered as its difference from the correction. That falls into pieces.
# A piece that lightens the correction is applied, a logical one becomes a rival or improves one,
# and the rest are noted for the degeneracy. So the result is never heavier than any offer.
#
# Needs `Tables`, `Degeneracy`, and `Pieces` from column_sets.pxi.

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from common.runtime cimport IndexList, aligned_zeros, list_append, list_extend


cdef enum:
    MOST_RIVALS = 32


cdef struct Rival:
    IndexList columns
    uint64_t flips
    int64_t change  # how much heavier it makes the correction
    int64_t gap  # the same, less the degeneracy that it gains, once that has been summed


@cython.final
cdef class Standings:
    cdef Tables tables
    cdef list buffers
    cdef const int8_t* priors  # of the current shot; the joint standings have no use for them
    cdef uint64_t* chosen  # the correction, a bit per column
    cdef uint64_t* marked  # scratch, a bit per column
    cdef Rival[MOST_RIVALS + 1] rivals  # the lightest first
    cdef Py_ssize_t num_rivals
    cdef Degeneracy degeneracy
    cdef bint is_joint
    cdef Range open_part  # a piece that is centred elsewhere is not applied, however light it is
    cdef Pieces pieces
    cdef Pieces between_rivals
    cdef IndexList waiting  # sets of columns still to be offered, each followed by its size
    cdef IndexList applied  # the columns that have changed, since the caller last emptied this
    cdef IndexList scratch
    cdef int64_t largest_gain  # of one piece, since the caller last reset this
    cdef uint64_t flips  # the correction's class, counted from the one that it began in

    def __init__(self, Tables tables not None, Degeneracy degeneracy not None):
        self.tables, self.degeneracy, self.buffers = tables, degeneracy, []
        self.chosen = <uint64_t*>aligned_zeros(self.buffers, tables.num_columns // 8 + 8)
        self.marked = <uint64_t*>aligned_zeros(self.buffers, tables.num_columns // 8 + 8)
        self.pieces, self.between_rivals = Pieces(tables), Pieces(tables)
        self.open_part = Range(first=0, end=tables.num_detectors)

    def __dealloc__(self):
        for index in range(MOST_RIVALS + 1):
            free(self.rivals[index].columns.items)
        free(self.waiting.items)
        free(self.applied.items)
        free(self.scratch.items)

    cdef void clear(self) noexcept nogil:
        memset(self.chosen, 0, self.tables.num_columns // 8 + 8)
        self.num_rivals = self.applied.size = 0

    cdef inline int32_t weight_of(self, int32_t column) noexcept nogil:
        """The screen lightens each part by what the other basis says of its pairs."""
        if self.is_joint:
            return self.tables.weights[column]
        cdef int32_t alone = self.tables.byte_weights[column], prior = self.priors[column]
        if alone == 127 and prior < 127:  # a byte could not hold the weight of so rare an error
            return self.tables.belief_step * prior
        return self.tables.weights[column] - self.tables.belief_step * (alone - prior)

    cdef inline int32_t change_of(self, int32_t column) noexcept nogil:
        return self.weight_of(column) * (1 - 2 * has_bit(self.chosen, column))

    cdef inline int64_t total_change(self, const int32_t* columns, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t place
        cdef int64_t total = 0
        for place in range(size):
            total += self.change_of(columns[place])
        return total

    cdef inline uint64_t flips_of(self, const int32_t* columns, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t place
        cdef uint64_t flips = 0
        for place in range(size):
            flips ^= self.tables.classes[columns[place]]
        return flips

    cdef int offer(self, const IndexList* difference) except -1 nogil:
        """Takes a difference from the present correction: columns that fire no detector."""
        cdef Py_ssize_t size
        self.waiting.size = 0
        self.pieces.split(difference.items, difference.size)
        self.consider_pieces()
        while self.waiting.size:
            size = self.waiting.items[self.waiting.size - 1]
            self.waiting.size -= size + 1
            self.pieces.split(self.waiting.items + self.waiting.size, size)
            self.consider_pieces()
        return 0

    cdef int consider_pieces(self) except -1 nogil:
        cdef Py_ssize_t piece, size
        cdef const int32_t* columns
        cdef int64_t change
        cdef uint64_t flips
        for piece in range(self.pieces.count):
            columns, size = self.pieces.columns_of(piece), self.pieces.size_of(piece)
            change, flips = self.total_change(columns, size), self.flips_of(columns, size)
            if self.is_joint and not flips:
                self.degeneracy.note(columns, size, change)
            if change < 0:
                if not self.tables.is_centred_in(
                    self.extent_of_columns(columns, size), self.open_part
                ):
                    continue
                self.largest_gain = max(self.largest_gain, -change)
                self.apply(columns, size, flips)
            elif flips:
                self.add_rival(columns, size, flips, change)
        return 0

    cdef inline int put_off(self, const int32_t* columns, Py_ssize_t size) except -1 nogil:
        list_extend(&self.waiting, columns, size)
        return list_append(&self.waiting, size)

    cdef inline bint is_marked(self, const Rival* rival) noexcept nogil:
        cdef Py_ssize_t place
        for place in range(rival.columns.size):
            if has_bit(self.marked, rival.columns.items[place]):
                return True
        return False

    cdef int apply(self, const int32_t* columns, Py_ssize_t size, uint64_t flips) except -1 nogil:
        """A rival that shares a column with the piece is offered again, with it and without."""
        cdef Py_ssize_t index
        cdef const IndexList* theirs
        self.flips ^= flips
        flip_bits(self.chosen, columns, size)
        list_extend(&self.applied, columns, size)
        flip_bits(self.marked, columns, size)
        for index in range(self.num_rivals - 1, -1, -1):
            if self.is_marked(&self.rivals[index]):
                theirs = &self.rivals[index].columns
                self.put_off(theirs.items, theirs.size)
                list_extend(&self.waiting, theirs.items, theirs.size)
                list_extend(&self.waiting, columns, size)
                list_append(&self.waiting, theirs.size + size)
                self.remove_rival(index)
        flip_bits(self.marked, columns, size)
        return self.put_off(columns, size) if flips else 0

    cdef void remove_rival(self, Py_ssize_t index) noexcept nogil:
        self.num_rivals -= 1
        while index < self.num_rivals:
            self.rivals[index], self.rivals[index + 1] = self.rivals[index + 1], self.rivals[index]
            index += 1

    cdef int add_rival(
        self, const int32_t* columns, Py_ssize_t size, uint64_t flips, int64_t change
    ) except -1 nogil:
        cdef Py_ssize_t index, twin = -1
        flip_bits(self.marked, columns, size)
        for index in range(self.num_rivals):
            if self.rivals[index].flips == flips and self.is_marked(&self.rivals[index]):
                twin = index
                break
        flip_bits(self.marked, columns, size)
        if twin >= 0:
            return self.merge_into(twin, columns, size, change)
        index = self.num_rivals
        self.rivals[index].columns.size = 0
        list_extend(&self.rivals[index].columns, columns, size)
        self.rivals[index].flips = flips
        self.rivals[index].change = self.rivals[index].gap = change
        while index and change < self.rivals[index - 1].change:
            self.rivals[index], self.rivals[index - 1] = self.rivals[index - 1], self.rivals[index]
            index -= 1
        self.num_rivals = min(self.num_rivals + 1, <Py_ssize_t>MOST_RIVALS)
        return 0

    cdef int merge_into(
        self, Py_ssize_t index, const int32_t* columns, Py_ssize_t size, int64_t change
    ) except -1 nogil:
        """Gives a rival the better pieces of another one in its class, with which it overlaps."""
        cdef Rival* rival = &self.rivals[index]
        cdef Py_ssize_t piece, count
        cdef const int32_t* differing
        cdef int64_t gain, merged = rival.change
        self.scratch.size = 0
        list_extend(&self.scratch, rival.columns.items, rival.columns.size)
        list_extend(&self.scratch, columns, size)
        self.between_rivals.split(self.scratch.items, self.scratch.size)
        self.scratch.size = rival.columns.size
        flip_bits(self.chosen, rival.columns.items, rival.columns.size)
        for piece in range(self.between_rivals.count):
            differing = self.between_rivals.columns_of(piece)
            count = self.between_rivals.size_of(piece)
            if self.flips_of(differing, count):
                continue
            gain = -self.total_change(differing, count)
            if self.is_joint:
                self.degeneracy.note(differing, count, -gain)
            if gain > 0:
                merged -= gain
                list_extend(&self.scratch, differing, count)
        flip_bits(self.chosen, rival.columns.items, rival.columns.size)
        if min(merged, change) < rival.change:
            self.remove_rival(index)
            if change < merged:
                return self.put_off(columns, size)
            return self.put_off(self.scratch.items, self.scratch.size)
        return 0

    cdef inline Range extent_of(self, const IndexList* columns) noexcept nogil:
        return self.extent_of_columns(columns.items, columns.size)

    cdef Range extent_of_columns(self, const int32_t* columns, Py_ssize_t size) noexcept nogil:
        """The stretch of detectors that some columns fire."""
        cdef Range extent = Range(first=self.tables.num_detectors, end=0)
        cdef Py_ssize_t place
        for place in range(size):
            extent.first = min(extent.first, self.tables.first_detector(columns[place]))
            extent.end = max(extent.end, self.tables.last_detector(columns[place]) + 1)
        return extent

    cdef int sum_degeneracy(self, double half_credit_length) except -1 nogil:
        """Corrects the gap of each rival that is nearly as light as the lightest.

        The longer a rival, the more its estimate owes to which cycles happen to have been met.
        """
        cdef double length, gain
        cdef Py_ssize_t index
        cdef Rival* rival
        if not self.num_rivals:
            return 0
        cdef int64_t ours = self.degeneracy.of(self.chosen)
        for index in range(self.num_rivals):
            rival = &self.rivals[index]
            rival.gap = rival.change
            if rival.change <= self.rivals[0].change + LIGHT:
                flip_bits(self.chosen, rival.columns.items, rival.columns.size)
                length = rival.columns.size / half_credit_length
                gain = self.degeneracy.of(self.chosen) - ours
                rival.gap -= <int64_t>(gain / (1 + length * length))
                flip_bits(self.chosen, rival.columns.items, rival.columns.size)
        return 0

    cdef Py_ssize_t closest_rival(self) noexcept nogil:
        """The one with the least gap, or -1."""
        cdef Py_ssize_t index, closest = -1
        for index in range(self.num_rivals):
            if closest < 0 or self.rivals[index].gap < self.rivals[closest].gap:
                closest = index
        return closest

    cdef int crown_likeliest(self) except -1 nogil:
        """Moves to a rival that is heavier, but likelier by degeneracy. This ends the search."""
        cdef Py_ssize_t index, closest = self.closest_rival()
        cdef Rival* winner
        cdef Rival* other
        while closest >= 0 and self.rivals[closest].gap < 0:
            winner = &self.rivals[closest]
            winner.gap = -winner.gap
            flip_bits(self.chosen, winner.columns.items, winner.columns.size)
            list_extend(&self.applied, winner.columns.items, winner.columns.size)
            flip_bits(self.marked, winner.columns.items, winner.columns.size)
            for index in range(self.num_rivals):
                other = &self.rivals[index]
                if index != closest and self.is_marked(other):
                    list_extend(&other.columns, winner.columns.items, winner.columns.size)
                    other.flips ^= winner.flips
                    other.gap += winner.gap
            flip_bits(self.marked, winner.columns.items, winner.columns.size)
            closest = self.closest_rival()
        return 0
