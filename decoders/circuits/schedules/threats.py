"""The logical operators of one basis that a schedule's hooks bring within reach of few faults.

A hook acts as one error on several qubits. So the faults needed are the distance of the code with a
further column for each hook. The circuit's distance is never less than that.
"""

import math

import numpy as np

from ..._core import logicals, schedules
from ...arrays import BinaryMatrix, Floats, Indices, Selection, binary_matrix, product
from ..check_matrices import CheckMatrices
from ..css_code import OTHER_BASIS, Basis
from .gates import Gates

DANGER_PER_FAULT = 8  # as in the kernel
_MOST_SPARE_FAULTS = 2
_MOST_MEMBERS = 1 << 18


class Threats:
    """Every schedule that is examined adds its own, so that a later one avoids them too."""

    def __init__(self, code: CheckMatrices, gates: Gates, basis: Basis) -> None:
        self._gates, self._num_qubits = gates, code.num_qubits
        self._checks = code.matrix(OTHER_BASIS[basis])
        self._observables = code.logical_matrix(OTHER_BASIS[basis])
        first = 0 if basis == "X" else gates.num_x_checks
        self._kernel = schedules.Hooks(gates.kernel, first, first + len(code.checks(basis)))
        # Each hook is a slice of the gates in order: the shorter side of a cut through a check.
        slices = [
            (start, cut) if cut - start <= end - cut else (cut, end)
            for check in range(first, first + len(code.checks(basis)))
            for start, end in [gates.check_starts[check : check + 2].tolist()]
            for cut in range(start + 2, end - 1)
        ]
        self._hooks = Selection.of_lists([range(start, end) for start, end in slices])
        self._keys = np.random.RandomState(0).randint(2**64, size=code.num_qubits, dtype=np.uint64)
        self._known = Selection.of_lists(code.logicals[basis])
        self._fewest = int(self._known.sizes.min())

    @property
    def has_hooks(self) -> bool:
        return self._hooks.size > 0

    def examine(self, order: Indices, seed: int, work: int) -> None:
        hooks = Selection(self._hooks.starts, self._gates.qubit_of[order[self._hooks.members]])
        singles = Selection.of_lists(list(np.arange(self._num_qubits)[:, None]))
        errors = Selection.stacked([singles, hooks])
        shape = self._num_qubits, errors.size
        spread = binary_matrix(errors.members, errors.shot_of_each_member(), shape)
        checks = product(self._checks, spread)
        elimination = logicals.Elimination(
            check_matrix=checks, observable_matrix=product(self._observables, spread)
        )
        most = self._fewest + _MOST_SPARE_FAULTS
        found = Selection(*elimination.nearby_logicals(checks.tocsr(), seed, work, most))
        qubits = errors.take(found.members)
        both = Selection.stacked([self._known, Selection(qubits.starts[found.starts], qubits.members)])
        self._known = both.take(np.sort(np.unique(both.hashes(self._keys), return_index=True)[1]))

    def faults(self, order: Indices) -> Indices:
        return self._kernel.faults(order, *self._known)

    def add_costs(self, order: Indices, costs: Floats, unit_faults: int) -> Indices:
        """Gives each operator's faults, and forgets the least dangerous if there are too many."""
        faults = self._kernel.faults(order, *self._known, costs, unit_faults)
        self._fewest = int(faults.min())
        if len(self._known.members) > _MOST_MEMBERS:
            ranks = np.argsort(faults + self._known.sizes / 2, kind="stable")
            fits = np.cumsum(self._known.sizes[ranks]) <= 3 * _MOST_MEMBERS // 4
            self._known = self._known.take(np.sort(ranks[fits]))
        return faults


def danger_of(faults: Indices, unit_faults: int) -> float:
    """Summed exactly, so that no order of addition shows."""
    sizes, counts = np.unique(faults, return_counts=True)
    return math.fsum(
        math.ldexp(count, 3 * max(min(unit_faults - size, 300), -300))
        for size, count in zip(sizes.tolist(), counts.tolist(), strict=True)
    )
