# Counts the faults that known logical operators take under a schedule, and prices every hook.
#
# An operator is a list of qubits, in which one may stand twice where hooks overlap. A hook within
# the list saves all its qubits but one. An operator's *danger* is `danger_per_fault` times higher
# for each fault less, and a hook costs the danger that it would add.
# Needs `Tanner`.

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t

from common.bits cimport count_bits, lowest_bit
from common.runtime cimport poll_signals

cdef enum:
    MOST_QUBITS_PRICED = 6  # of one check, in one operator


@cython.final
cdef class Hooks:
    """Those of the checks of one basis."""

    cdef Tanner tanner
    cdef Py_ssize_t first_check, end_check
    cdef const int32_t[::1] order  # the gates, check by check, in the order of their layers
    cdef int32_t[::1] spare  # by qubit: how often it is in the operator and in no chosen hook
    cdef int32_t[::1] hook_of  # by qubit: the last chosen hook that has it, as 2 * check + side
    cdef int32_t[::1] savings  # by hook
    cdef int32_t[::1] num_shared  # by check: how many of the operator's qubits it has
    cdef int32_t[:, ::1] shared_gates
    cdef int32_t[::1] met  # the checks that have any
    cdef Py_ssize_t num_met
    cdef double danger_per_fault

    def __init__(self, Tanner tanner, first_check, end_check, danger_per_fault):
        self.danger_per_fault = danger_per_fault
        self.tanner, self.first_check, self.end_check = tanner, first_check, end_check
        self.spare, self.hook_of = np.zeros((2, tanner.qubit_starts.shape[0]), np.int32)
        self.savings = np.zeros(2 * tanner.num_checks, np.int32)
        self.num_shared, self.met = np.zeros((2, tanner.num_checks), np.int32)
        self.shared_gates = np.zeros((tanner.num_checks, MOST_QUBITS_PRICED), np.int32)

    def faults(
        self,
        const int32_t[::1] order,
        const int64_t[::1] starts,
        const int32_t[::1] qubits,
        double[::1] costs = None,
        Py_ssize_t unit_faults = 0,
    ):
        """For each operator. It adds to any `costs`, in units of the danger of `unit_faults`."""
        cdef int32_t[::1] faults = np.zeros(starts.shape[0] - 1, np.int32)
        cdef Py_ssize_t index, place
        cdef int32_t check
        cdef int64_t steps = 0
        cdef bint is_pricing = costs is not None
        self.order = order
        with nogil:
            for index in range(faults.shape[0]):
                self.num_met = 0
                for place in range(starts[index], starts[index + 1]):
                    self.enter(qubits[place])
                faults[index] = starts[index + 1] - starts[index] - self.choose_hooks()
                for place in range(self.num_met):
                    check = self.met[place]
                    if is_pricing and self.num_shared[check] > 1:
                        self.price(check, faults[index] - unit_faults, costs)
                for place in range(self.num_met):
                    check = self.met[place]
                    self.num_shared[check] = self.savings[2 * check] = 0
                    self.savings[2 * check + 1] = 0
                for place in range(starts[index], starts[index + 1]):
                    self.spare[qubits[place]] = 0
                poll_signals(&steps, 16 * self.num_met)
        return np.asarray(faults)

    cdef inline void enter(self, int32_t qubit) noexcept nogil:
        cdef Py_ssize_t entry
        cdef int32_t gate, check
        self.spare[qubit] += 1
        if self.spare[qubit] > 1:
            return
        for entry in range(self.tanner.qubit_starts[qubit], self.tanner.qubit_starts[qubit + 1]):
            gate = self.tanner.qubit_gates[entry]
            check = self.tanner.check_of[gate]
            if self.first_check <= check < self.end_check:
                if not self.num_shared[check]:
                    self.met[self.num_met] = check
                    self.num_met += 1
                if self.num_shared[check] < MOST_QUBITS_PRICED:
                    self.shared_gates[check, self.num_shared[check]] = gate
                    self.num_shared[check] += 1

    cdef inline Py_ssize_t choose_hooks(self) noexcept nogil:
        """Greedily, the larger ones first. Gives the faults saved."""
        cdef Py_ssize_t least, place, saved = 0
        cdef int32_t check
        for least in range(3, 1, -1):
            for place in range(self.num_met):
                check = self.met[place]
                if self.num_shared[check] >= least:
                    saved += self.take(2 * check, least)
                    saved += self.take(2 * check + 1, least)
        return saved

    cdef inline Py_ssize_t take(self, int32_t hook, Py_ssize_t least) noexcept nogil:
        """As many spare qubits as stand at that end of the check's order, if they are enough."""
        cdef Py_ssize_t start = self.tanner.check_starts[hook >> 1], size = 0, place
        cdef Py_ssize_t weight = self.tanner.check_starts[(hook >> 1) + 1] - start
        cdef Py_ssize_t step = -1 if hook & 1 else 1
        start += (weight - 1) * (hook & 1)
        while size < weight and self.spare[self.tanner.qubit_of[self.order[start + step * size]]]:
            size += 1
        if size < least or self.savings[hook]:
            return 0
        for place in range(size):
            self.spare[self.tanner.qubit_of[self.order[start + step * place]]] -= 1
            self.hook_of[self.tanner.qubit_of[self.order[start + step * place]]] = hook
        self.savings[hook] = size - 1
        return size - 1

    cdef void price(self, int32_t check, Py_ssize_t faults, double[::1] costs) noexcept nogil:
        """Each set of the check's qubits in the operator, as a hook in place of the check's own."""
        cdef Py_ssize_t subset, rest, gain, start = self.tanner.cost_starts[check]
        cdef int32_t gate, qubit, code, rival, last_rival, whole = self.tanner.code_of(check)
        cdef Py_ssize_t own_savings = self.savings[2 * check] + self.savings[2 * check + 1]
        cdef double added, danger = self.power(-faults - own_savings)
        for subset in range(3, 1 << self.num_shared[check]):
            gain, rest, code, last_rival = count_bits(subset) - 1, subset, 0, -1
            while rest and gain > 0:
                gate = self.shared_gates[check, lowest_bit(rest)]
                qubit, code = self.tanner.qubit_of[gate], code ^ self.tanner.codes[gate]
                rival = self.hook_of[qubit]
                if not self.spare[qubit] and rival >> 1 != check and rival != last_rival:
                    gain, last_rival = gain - 1, rival  # that hook gets one qubit shorter
                rest &= rest - 1
            if gain > 0:
                added = danger * (self.power(gain) - 1)
                costs[start + code] += added
                costs[start + (code ^ whole)] += added

    cdef inline double power(self, Py_ssize_t faults_saved) noexcept nogil:
        cdef double result = 1
        for _ in range(min(faults_saved, 64)):
            result *= self.danger_per_fault
        for _ in range(min(-faults_saved, 64)):
            result /= self.danger_per_fault
        return result
