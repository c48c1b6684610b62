# The cycles of one elimination, and a descent that flips them while that lightens a correction.
#
# Flipping a cycle's columns turns a correction into another one of the same shot. A *logical* cycle
# flips observables, and so changes the class. The *change* of a column or cycle is the weight that
# flipping it would add: for a column of the correction, that is minus its weight.
#
# Needs `Tables`, `Elimination` and `Standings`.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cascade.scans cimport SCAN_SLACK
from common.runtime cimport (
    IndexList, aligned_zeros, checked, list_append, list_item, list_reserve, poll_signals, resized
)


cdef struct BasisColumn:
    uint64_t flips  # its class
    int32_t column
    int32_t change


cdef struct Cycle:
    uint64_t flips
    int32_t column  # the one outside the basis
    int32_t first  # the rows of its other columns are `entries[first:end]`
    int32_t end
    char is_queued
    char is_noted  # for the degeneracy
    char is_tried  # it shares a column with a logical cycle that has been followed up


cdef inline BasisColumn basis_column(Standings standings, int32_t column) noexcept nogil:
    return BasisColumn(
        flips=standings.tables.classes[column], column=column, change=standings.change_of(column)
    )


@cython.final
cdef class Cycles:
    cdef Tables tables
    cdef Elimination elimination
    cdef list buffers
    cdef BasisColumn* basis  # by row
    cdef int32_t* use_starts  # for each row, where `uses` lists the cycles that have it
    cdef Cycle* cycles
    cdef int64_t* changes  # of each cycle, and then as `save` found them
    cdef Py_ssize_t num_cycles
    cdef Py_ssize_t cycle_capacity
    cdef uint16_t* entries
    cdef uint8_t* is_last  # for each entry, whether it ends its cycle
    cdef IndexList waiting  # the columns for the next `add_all`
    cdef Py_ssize_t num_entries
    cdef Py_ssize_t entry_capacity
    cdef IndexList uses
    cdef bint has_uses
    cdef IndexList queue  # the cycles that the next descent has to look at
    cdef IndexList logical
    cdef IndexList flipped  # the cycles flipped so far, in order
    cdef Py_ssize_t num_saved_flips
    cdef int64_t steps
    cdef int64_t columns_added

    def __init__(self, Tables tables not None):
        cdef list owner = []
        self.tables, self.elimination, self.buffers = tables, Elimination(tables), owner
        self.basis = <BasisColumn*>aligned_zeros(owner, tables.most_rows * sizeof(BasisColumn))
        self.use_starts = <int32_t*>aligned_zeros(owner, 4 * (tables.most_rows + 2))

    def __dealloc__(self):
        free(self.cycles)
        free(self.changes)
        free(self.entries)
        free(self.is_last)
        free(self.waiting.items)
        free(self.uses.items)
        free(self.queue.items)
        free(self.logical.items)
        free(self.flipped.items)

    cdef void start(self, int32_t end_detector) noexcept nogil:
        self.elimination.start(end_detector)
        self.num_cycles = self.num_entries = self.flipped.size = self.waiting.size = 0

    cdef int add_all(self, Standings standings, bint keeps_cycles) except -1 nogil:
        """Eliminates the `waiting` columns, and empties that list."""
        cdef const int32_t* columns = self.waiting.items
        cdef const Entrant* entrant
        cdef Py_ssize_t index
        self.elimination.admit(columns, self.waiting.size)
        self.columns_added += self.waiting.size
        self.waiting.size = 0
        for index in range(self.elimination.num_openers):
            entrant = &self.elimination.openers[index]
            self.basis[entrant.pivot] = basis_column(standings, columns[entrant.place])
        cdef Py_ssize_t needed = self.num_cycles + self.elimination.num_others + 1
        if needed > self.cycle_capacity:
            self.cycles = <Cycle*>resized(self.cycles, 2 * needed * sizeof(Cycle))
            self.changes = <int64_t*>resized(self.changes, 4 * needed * sizeof(int64_t))
            self.cycle_capacity = 2 * needed
        if self.elimination.chunks == 1:  # which lets the compiler drop the inner loops
            return self.add_others(standings, keeps_cycles, 1)
        return self.add_others(standings, keeps_cycles, self.elimination.chunks)

    cdef inline int add_others(
        self, Standings standings, bint keeps_cycles, Py_ssize_t chunks
    ) except -1 nogil:
        cdef Py_ssize_t index, row
        cdef int32_t column
        cdef Cycle* cycle
        for index in range(self.elimination.num_others):
            column = self.waiting.items[self.elimination.others[index].place]
            row = self.elimination.add(&self.elimination.others[index], chunks)
            if row != DEPENDENT:
                self.basis[row] = basis_column(standings, column)
                if self.elimination.operations > 1 << 16:
                    poll_signals(&self.steps, self.elimination.operations)
                    self.elimination.operations = 0
            elif keeps_cycles:
                self.make_room()
                cycle = &self.cycles[self.num_cycles]
                cycle.column, cycle.first = column, self.num_entries
                # `index` adds the change of the basis columns.
                self.changes[self.num_cycles] = standings.change_of(column)
                self.num_entries += self.elimination.list_basis(
                    self.entries + self.num_entries, chunks
                )
                cycle.end = self.num_entries
                self.num_cycles += 1
        return 0

    cdef inline int64_t work(self) noexcept nogil:
        """Of the latest elimination, in entries. A column takes about as long as a dozen."""
        return self.num_entries + 12 * (self.num_cycles + self.elimination.num_rows)

    cdef inline int make_room(self) except -1 nogil:
        """For the entries of one more cycle."""
        cdef Py_ssize_t needed = self.num_entries + self.elimination.num_rows + SCAN_SLACK
        if needed > self.entry_capacity:
            self.entries = <uint16_t*>resized(self.entries, 2 * needed * sizeof(uint16_t))
            self.is_last = <uint8_t*>resized(self.is_last, 2 * needed)
            self.entry_capacity = 2 * needed
        return 0

    cdef int take_image(self, IndexList* columns) except -1 nogil:
        """Flips the basis columns that add up to the loaded image, and lists them."""
        cdef Py_ssize_t index
        self.make_room()
        cdef uint16_t* rows = self.entries + self.num_entries
        for index in range(self.elimination.list_basis(rows, self.elimination.chunks)):
            self.basis[rows[index]].change *= -1
            list_append(columns, self.basis[rows[index]].column)
        return 0

    cdef int index(self) except -1 nogil:
        """Weighs the cycles, once all columns are in."""
        cdef Py_ssize_t index, entry, num_cycles = self.num_cycles, num_queued = 0, num_logical = 0
        self.queue.size = self.logical.size = 0
        list_reserve(&self.queue, num_cycles)
        list_reserve(&self.logical, num_cycles)
        cdef Cycle* cycles = self.cycles
        cdef const uint16_t* entries = self.entries
        cdef const BasisColumn* basis = self.basis
        cdef const uint64_t* classes = self.tables.classes
        cdef uint8_t* is_last = self.is_last
        cdef int64_t* changes = self.changes
        cdef int64_t* totals = changes + num_cycles
        cdef int32_t* queue = self.queue.items
        cdef int32_t* logical = self.logical.items
        cdef int64_t change = 0, change_before = 0
        cdef uint64_t flips = 0, flips_before = 0
        if num_cycles:
            memset(is_last, 0, self.num_entries)
        for index in range(num_cycles):
            is_last[cycles[index].end - 1] = True
        # Running sums spare a loop for each cycle, whose end the CPU could not foresee.
        index = 0
        for entry in range(self.num_entries):
            change += basis[checked(entries[entry], self.elimination.num_rows)].change
            flips ^= basis[entries[entry]].flips
            totals[index], cycles[index].flips = change, flips
            index += is_last[entry]
        for index in range(num_cycles):
            change = changes[index] = changes[index] + totals[index] - change_before
            flips = cycles[index].flips ^ flips_before ^ classes[cycles[index].column]
            change_before, flips_before = totals[index], cycles[index].flips
            cycles[index].flips, cycles[index].is_queued = flips, change < 0
            cycles[index].is_noted = cycles[index].is_tried = False
            queue[num_queued] = logical[num_logical] = index
            num_queued += change < 0
            num_logical += flips != 0
        self.queue.size, self.logical.size, self.has_uses = num_queued, num_logical, False
        return poll_signals(&self.steps, self.num_entries)

    cdef int list_uses(self) except -1 nogil:
        """Lists the cycles of each row. Many eliminations flip nothing, and do without."""
        cdef Py_ssize_t entry, row, index = 0, num_rows = self.elimination.num_rows
        cdef int32_t total = 0
        self.uses.size, self.has_uses = 0, True
        list_reserve(&self.uses, self.num_entries)
        cdef int32_t* starts = self.use_starts
        cdef int32_t* uses = self.uses.items
        cdef const uint16_t* entries = self.entries
        cdef const uint8_t* is_last = self.is_last
        memset(starts, 0, (num_rows + 2) * sizeof(int32_t))
        for entry in range(self.num_entries):
            starts[entries[entry] + 2] += 1
        for row in range(num_rows):
            total = starts[row + 2] = total + starts[row + 2]
        for entry in range(self.num_entries):
            row = entries[entry]
            uses[checked(starts[row + 1], self.num_entries)] = index
            starts[row + 1] += 1
            index += is_last[entry]
        return 0

    cdef int flip(self, int32_t index) except -1 nogil:
        cdef Py_ssize_t entry, row
        cdef const int32_t* use
        cdef const int32_t* end
        cdef int64_t* changes = self.changes
        cdef int64_t change, before = changes[checked(index, self.num_cycles)]
        if not self.has_uses:
            self.list_uses()
        list_append(&self.flipped, index)
        for entry in range(self.cycles[index].first, self.cycles[index].end):
            row = self.entries[entry]
            self.basis[row].change *= -1
            change = 2 * self.basis[row].change
            use = self.uses.items + self.use_starts[row]
            end = self.uses.items + self.use_starts[row + 1]
            self.steps += end - use
            while use < end:
                changes[checked(use[0], self.num_cycles)] += change
                if changes[use[0]] < 0:
                    self.enqueue(use[0])
                use += 1
        changes[index] = -before
        if before > 0:
            self.enqueue(index)
        return poll_signals(&self.steps, 1)

    cdef inline void enqueue(self, int32_t index) noexcept nogil:
        if not self.cycles[index].is_queued:
            self.cycles[index].is_queued = True
            self.queue.items[checked(self.queue.size, self.num_cycles)] = index
            self.queue.size += 1

    cdef int descend(self, bint keeps_class) except -1 nogil:
        """Flips the cycle that gains most, until none gains. That empties the queue."""
        cdef Py_ssize_t kept
        cdef int32_t index, best
        cdef int64_t least
        cdef bint gains
        while True:
            best, least, kept = -1, 0, 0
            for index in self.queue.items[:self.queue.size]:
                gains = self.changes[index] < 0 and not (keeps_class and self.cycles[index].flips)
                self.cycles[index].is_queued = gains
                self.queue.items[kept] = index
                kept += gains
                if gains and self.changes[index] < least:
                    best, least = index, self.changes[index]
            self.queue.size = kept
            if best < 0:
                return 0
            self.flip(best)

    cdef void save(self) noexcept nogil:
        """Marks the end of a descent as the point that `restore` returns to."""
        self.num_saved_flips = self.flipped.size
        memcpy(self.changes + self.num_cycles, self.changes, self.num_cycles * sizeof(int64_t))

    cdef void restore(self) noexcept nogil:
        cdef Py_ssize_t entry
        cdef int32_t index
        for index in self.flipped.items[self.num_saved_flips:self.flipped.size]:
            for entry in range(self.cycles[index].first, self.cycles[index].end):
                self.basis[self.entries[entry]].change *= -1
        self.flipped.size = self.num_saved_flips
        memcpy(self.changes, self.changes + self.num_cycles, self.num_cycles * sizeof(int64_t))

    cdef int32_t next_logical(self, int32_t previous, bint elsewhere) noexcept nogil:
        """The lightest logical cycle after the previous one, or -1."""
        cdef int32_t index, best = -1
        cdef const int64_t* changes = self.changes
        cdef int64_t least = NO_RIVAL, floor = changes[previous] if previous >= 0 else -NO_RIVAL
        for index in self.logical.items[:self.logical.size]:
            if changes[index] < least and changes[index] + (index > previous) > floor:
                if not (elsewhere and self.cycles[index].is_tried):
                    best, least = index, changes[index]
        return best

    cdef void mark_tried(self, int32_t index) noexcept nogil:
        """Of a cycle that has been flipped."""
        cdef Py_ssize_t entry, use, row
        for entry in range(self.cycles[index].first, self.cycles[index].end):
            row = self.entries[entry]
            for use in range(self.use_starts[row], self.use_starts[row + 1]):
                self.cycles[self.uses.items[use]].is_tried = True

    cdef inline int list_columns(self, int32_t index, IndexList* columns) except -1 nogil:
        cdef Py_ssize_t entry
        list_append(columns, self.cycles[index].column)
        for entry in range(self.cycles[index].first, self.cycles[index].end):
            list_append(columns, self.basis[self.entries[entry]].column)
        return 0

    cdef int list_flipped(self, IndexList* columns) except -1 nogil:
        """Appends each column as often as it has been flipped."""
        cdef int32_t index
        for index in self.flipped.items[:self.flipped.size]:
            self.list_columns(index, columns)
        return 0
