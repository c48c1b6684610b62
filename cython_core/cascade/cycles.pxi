# The cycles of one elimination, and a descent that flips them while that lightens a correction.
#
# Flipping a cycle's columns turns a correction into another one of the same shot. A *logical* cycle
# flips observables, and so changes the class. The *change* of a column or cycle is the weight that
# flipping it would add: for a column of the correction, that is minus its weight.
#
# Needs `Tables` from tables.pxi and `Elimination` from elimination.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t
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
    cdef Py_ssize_t num_entries
    cdef Py_ssize_t entry_capacity
    cdef IndexList uses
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
        free(self.uses.items)
        free(self.queue.items)
        free(self.logical.items)
        free(self.flipped.items)

    cdef void start(self, int32_t end_detector) noexcept nogil:
        self.elimination.start(end_detector)
        self.num_cycles = self.num_entries = self.flipped.size = 0

    cdef inline int add(self, int32_t column, int32_t change, bint keeps_cycle) except -1 nogil:
        cdef Py_ssize_t row = self.elimination.add(column)
        cdef Cycle* cycle
        self.columns_added += 1
        if row >= 0:
            self.basis[row] = BasisColumn(
                flips=self.tables.classes[column], column=column, change=change
            )
        elif row == DEPENDENT and keeps_cycle:
            self.make_room()
            cycle = &self.cycles[self.num_cycles]
            cycle.column, cycle.first = column, self.num_entries
            self.changes[self.num_cycles] = change  # `index` adds that of the basis columns
            self.num_entries += self.elimination.list_basis(self.entries + self.num_entries)
            cycle.end = self.num_entries
            self.num_cycles += 1
        if self.elimination.operations > 1 << 16:
            poll_signals(&self.steps, self.elimination.operations)
            self.elimination.operations = 0
        return 0

    cdef inline int64_t work(self) noexcept nogil:
        """Of the latest elimination, in entries. A column takes about as long as a dozen."""
        return self.num_entries + 12 * (self.num_cycles + self.elimination.num_rows)

    cdef inline int make_room(self) except -1 nogil:
        """For one more cycle."""
        cdef Py_ssize_t needed = self.num_entries + self.elimination.num_rows + SCAN_SLACK
        if needed > self.entry_capacity:
            self.entries = <uint16_t*>resized(self.entries, 2 * needed * sizeof(uint16_t))
            self.entry_capacity = 2 * needed
        if self.num_cycles == self.cycle_capacity:
            needed = 2 * self.num_cycles + 64
            self.cycles = <Cycle*>resized(self.cycles, needed * sizeof(Cycle))
            self.changes = <int64_t*>resized(self.changes, 2 * needed * sizeof(int64_t))
            self.cycle_capacity = needed
        return 0

    cdef int take_image(self, IndexList* columns) except -1 nogil:
        """Flips the basis columns that add up to the loaded image, and lists them."""
        cdef Py_ssize_t index
        self.make_room()
        cdef uint16_t* rows = self.entries + self.num_entries
        for index in range(self.elimination.list_basis(rows)):
            self.basis[rows[index]].change *= -1
            list_append(columns, self.basis[rows[index]].column)
        return 0

    cdef int index(self) except -1 nogil:
        """Weighs the cycles and lists those of each row, once all columns are in."""
        cdef Py_ssize_t index, entry, row, num_rows = self.elimination.num_rows
        cdef Py_ssize_t num_queued = 0, num_logical = 0
        cdef Cycle* cycle
        cdef int64_t change
        cdef uint64_t flips
        self.uses.size = self.queue.size = self.logical.size = 0
        list_reserve(&self.uses, self.num_entries)
        list_reserve(&self.queue, self.num_cycles)
        list_reserve(&self.logical, self.num_cycles)
        cdef int32_t* starts = self.use_starts
        cdef int32_t* uses = self.uses.items
        cdef const uint16_t* entries = self.entries
        cdef const BasisColumn* basis = self.basis
        memset(starts, 0, (num_rows + 2) * sizeof(int32_t))
        for entry in range(self.num_entries):
            starts[checked(entries[entry], num_rows) + 2] += 1
        for row in range(num_rows):
            starts[row + 2] += starts[row + 1]
        for index in range(self.num_cycles):
            cycle = &self.cycles[index]
            change, flips = self.changes[index], self.tables.classes[cycle.column]
            for entry in range(cycle.first, cycle.end):
                row = entries[entry]
                change += basis[row].change
                flips ^= basis[row].flips
                uses[checked(starts[row + 1], self.num_entries)] = index
                starts[row + 1] += 1
            self.changes[index], cycle.flips = change, flips
            cycle.is_queued, cycle.is_noted, cycle.is_tried = change < 0, False, False
            self.queue.items[num_queued] = self.logical.items[num_logical] = index
            num_queued += change < 0
            num_logical += flips != 0
        self.queue.size, self.logical.size = num_queued, num_logical
        return poll_signals(&self.steps, self.num_entries)

    cdef int flip(self, int32_t index) except -1 nogil:
        cdef Py_ssize_t entry, row
        cdef const int32_t* use
        cdef const int32_t* end
        cdef int64_t* changes = self.changes
        cdef int64_t change, before = changes[checked(index, self.num_cycles)]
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
