# Gives each gate a layer, by a random walk that pays for hooks and for broken rules.
#
# There are two rules. No qubit is in two gates at once. And of the qubits that an X check and a Z
# check share, the X check meets an even number first, or else their results would be random.
# A rule gets dearer for as long as it stays broken, which forces the walk out of dead ends.
# Needs `Tanner`.

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from common.bits cimport lowest_bit, zobrist_key
from common.runtime cimport poll_signals

cdef enum:
    NO_GATE = -1
    MOVES_PER_RAISE = 4  # for each gate

cdef double RAISE = 0.1


@cython.final
cdef class Timetable:
    """X checks leave the first layer free and Z checks the last, to be reset and measured then."""

    cdef Tanner tanner
    # A link joins two gates on one qubit, and is listed under both.
    cdef const int32_t[::1] link_starts
    cdef const int32_t[::1] linked_gate
    cdef const int32_t[::1] link_pair  # the X check and Z check that meet there, or -1
    cdef int32_t[::1] times
    cdef int32_t[:, ::1] gate_at  # by check and layer
    cdef uint8_t[::1] is_odd  # by pair
    cdef double[::1] pair_fines
    cdef double[::1] clash_fines  # by gate
    cdef const double[::1] hook_costs
    cdef double[::1] check_costs
    cdef Py_ssize_t depth, num_broken
    cdef uint64_t counter
    cdef readonly int64_t work

    def __init__(self, Tanner tanner, *, link_starts, linked_gate, link_pair, wishes, depth):
        """Each gate gets the layer nearest to its wish in which its check is free."""
        cdef Py_ssize_t gate, entry, other
        if np.diff(tanner.check_starts).max() >= depth:
            raise ValueError("A check has more gates than there are layers for it.")
        self.tanner, self.depth = tanner, depth
        self.link_starts, self.linked_gate, self.link_pair = link_starts, linked_gate, link_pair
        self.times = np.array(wishes, np.int32)
        self.gate_at = np.full((tanner.num_checks, depth), NO_GATE, np.int32)
        self.is_odd = np.zeros(link_pair.max(initial=-1) + 1, np.uint8)
        self.pair_fines = np.ones(self.is_odd.shape[0])
        self.clash_fines = np.ones(tanner.num_gates)
        self.check_costs = np.zeros(tanner.num_checks)
        for gate in range(tanner.num_gates):
            self.place_near_wish(gate)
        for gate in range(tanner.num_gates):
            for entry in range(self.link_starts[gate], self.link_starts[gate + 1]):
                other = self.linked_gate[entry]
                if other > gate:
                    self.num_broken += self.times[other] == self.times[gate]
                    if self.link_pair[entry] >= 0 and self.times[gate] < self.times[other]:
                        self.is_odd[self.link_pair[entry]] ^= 1
        self.num_broken += np.count_nonzero(self.is_odd)

    def layers(self):
        return np.array(self.times)

    def walk(self, const double[::1] hook_costs, double heat, double memory, int64_t most_work):
        """Until no rule is broken, which it tells. The heat falls to 0 as the work runs out.

        Fines first fall to `memory` of their excess.
        """
        cdef Py_ssize_t index
        cdef int64_t steps = 0, last_work = self.work + most_work, before
        self.hook_costs = hook_costs
        with nogil:
            for index in range(self.pair_fines.shape[0]):
                self.pair_fines[index] = 1 + memory * (self.pair_fines[index] - 1)
            for index in range(self.clash_fines.shape[0]):
                self.clash_fines[index] = 1 + memory * (self.clash_fines[index] - 1)
            for index in range(self.tanner.num_checks):
                self.check_costs[index] = self.cost_of(index)
            while True:
                before = self.work
                for index in range(MOVES_PER_RAISE * self.tanner.num_gates):
                    self.try_a_move(heat * (last_work - before) / most_work)
                if not self.num_broken or self.work > last_work:
                    break
                self.raise_fines()
                poll_signals(&steps, self.work - before)
        return not self.num_broken

    def present_hooks(self):
        """Where their costs are kept, for either end of each check's order."""
        cdef Py_ssize_t check, time, start
        cdef int32_t code, whole
        cdef uint8_t[::1] is_present = np.zeros(self.tanner.num_costs, np.uint8)
        for check in range(self.tanner.num_checks):
            start, code, whole = self.tanner.cost_starts[check], 0, self.tanner.code_of(check)
            for time in range(self.depth):
                if self.gate_at[check, time] != NO_GATE:
                    code ^= self.tanner.codes[self.gate_at[check, time]]
                    is_present[start + code] = is_present[start + (code ^ whole)] = 1
        return np.asarray(is_present).view(bool)

    cdef void place_near_wish(self, Py_ssize_t gate) noexcept nogil:
        cdef Py_ssize_t check = self.tanner.check_of[gate], first = self.tanner.is_x(check)
        cdef Py_ssize_t step = 0, time = self.times[gate]
        while not (first <= time < first + self.depth - 1 and self.gate_at[check, time] == NO_GATE):
            step += 1
            time += step if step & 1 else -step
        self.times[gate], self.gate_at[check, time] = time, gate

    cdef inline void try_a_move(self, double heat) noexcept nogil:
        """A gate takes another layer. If its check is busy then, the two gates change places."""
        self.counter += 2
        cdef uint64_t bits = zobrist_key(self.counter), more = zobrist_key(self.counter + 1)
        cdef int32_t gate = (bits >> 32) * <uint64_t>self.tanner.num_gates >> 32
        cdef int32_t check = self.tanner.check_of[gate], old = self.times[gate]
        cdef int32_t new = (bits & 0xFFFFFFFFULL) * <uint64_t>(self.depth - 1) >> 32
        new += self.tanner.is_x(check)
        self.work += self.depth
        if new == old:
            return
        cdef int32_t other = self.gate_at[check, new]
        # Nearly an exponential variate, with no logarithm.
        cdef double allowed = heat * (lowest_bit(more | 1ULL << 40) + (more >> 48) / 65536.0)
        self.gate_at[check, old], self.gate_at[check, new] = other, gate
        cdef double cost = self.cost_of(check)
        cdef double change = cost - self.check_costs[check] + self.moved(gate, new)
        if other != NO_GATE:
            change += self.moved(other, old)
        if change < allowed:
            self.check_costs[check] = cost
            return
        self.gate_at[check, old], self.gate_at[check, new] = gate, other
        self.moved(gate, old)
        if other != NO_GATE:
            self.moved(other, new)

    cdef inline double moved(self, int32_t gate, int32_t new) noexcept nogil:
        """Sets its time, and gives the change in the fines."""
        cdef Py_ssize_t entry
        cdef int32_t other, time, pair, sign, old = self.times[gate]
        cdef double change = 0
        for entry in range(self.link_starts[gate], self.link_starts[gate + 1]):
            other, pair = self.linked_gate[entry], self.link_pair[entry]
            time = self.times[other]
            sign = (time == new) - (time == old)
            change += sign * (self.clash_fines[gate] + self.clash_fines[other])
            self.num_broken += sign
            time += other < gate  # so that a tie counts alike from both sides
            if pair >= 0 and (old < time) != (new < time):
                self.is_odd[pair] ^= 1
                sign = 2 * self.is_odd[pair] - 1
                change += sign * 2 * self.pair_fines[pair]
                self.num_broken += sign
        self.times[gate] = new
        self.work += self.link_starts[gate + 1] - self.link_starts[gate]
        return change

    cdef inline double cost_of(self, Py_ssize_t check) noexcept nogil:
        cdef Py_ssize_t time, start = self.tanner.cost_starts[check]
        cdef int32_t code = 0
        cdef double cost = 0
        for time in range(self.depth):
            if self.gate_at[check, time] != NO_GATE:
                code ^= self.tanner.codes[self.gate_at[check, time]]
                cost += self.hook_costs[start + code]
        return cost

    cdef void raise_fines(self) noexcept nogil:
        cdef Py_ssize_t index, entry
        for index in range(self.is_odd.shape[0]):
            self.pair_fines[index] += self.is_odd[index] * RAISE
        for index in range(self.tanner.num_gates):
            for entry in range(self.link_starts[index], self.link_starts[index + 1]):
                if self.times[self.linked_gate[entry]] == self.times[index]:
                    self.clash_fines[index] += RAISE
