# The gates, by check and by qubit, and where the cost of each possible hook is kept.
#
# A fault on an ancilla spreads to the qubits that it has yet to meet: a *hook*. Times the check,
# those are the qubits that it has met. So every start and every end of a check's order is a hook.
# Needs nothing from its siblings.

import numpy as np

cimport cython
from libc.stdint cimport int32_t

from common.bits cimport zobrist_key

cdef enum:
    MOST_CODE_BITS = 10  # in a heavier check, hooks share their costs


@cython.final
cdef class Tanner:
    cdef const int32_t[::1] check_starts  # gates are numbered check by check
    cdef const int32_t[::1] qubit_of
    cdef int32_t[::1] check_of
    cdef int32_t[::1] qubit_starts
    cdef int32_t[::1] qubit_gates
    # A hook's cost is at its check's start plus the XOR of its gates' codes.
    cdef int32_t[::1] cost_starts
    cdef int32_t[::1] codes
    cdef Py_ssize_t num_checks, num_x_checks, num_gates
    cdef readonly Py_ssize_t num_costs

    def __init__(self, checks, num_x_checks):
        """`checks` has the X checks and then the Z checks as its rows."""
        cdef Py_ssize_t gate, place
        weights = np.diff(checks.indptr)
        self.check_starts, self.qubit_of = checks.indptr, checks.indices
        self.num_checks, self.num_x_checks, self.num_gates = len(weights), num_x_checks, checks.nnz
        self.check_of = np.repeat(np.arange(len(weights), dtype=np.int32), weights)
        self.qubit_starts = checks.tocsc().indptr
        self.qubit_gates = np.argsort(checks.indices, kind="stable").astype(np.int32)
        sizes = 1 << np.minimum(weights, MOST_CODE_BITS)
        self.cost_starts, self.num_costs = (np.cumsum(sizes) - sizes).astype(np.int32), sizes.sum()
        self.codes = np.zeros(self.num_gates, np.int32)
        for gate in range(self.num_gates):
            place = gate - self.check_starts[self.check_of[gate]]
            if place < MOST_CODE_BITS:
                self.codes[gate] = 1 << place
            else:
                self.codes[gate] = zobrist_key(gate) >> (64 - MOST_CODE_BITS)

    cdef inline bint is_x(self, Py_ssize_t check) noexcept nogil:
        return check < self.num_x_checks

    cdef inline int32_t code_of(self, Py_ssize_t check) noexcept nogil:
        cdef Py_ssize_t gate
        cdef int32_t code = 0
        for gate in range(self.check_starts[check], self.check_starts[check + 1]):
            code ^= self.codes[gate]
        return code
