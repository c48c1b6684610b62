"""The logical operators of one basis that a schedule's hooks bring within reach of few faults.

A hook acts as one error on several qubits. So the faults needed are the distance of the code with a
further column for each hook. The circuit's distance is never less than that.
"""

from fractions import Fraction

import numpy as np

from ..._core import logicals, schedules
from ...arrays import Floats, Indices, Selection, binary_matrix, product
from ...problem.symptoms import class_keys
from ..check_matrices import CheckMatrices
from ..css_code import OTHER_BASIS, Basis
from .gates import Gates

_DANGER_PER_FAULT = 8
_MOST_MEMBERS = 1 << 18


class Threats:
    """Every schedule that is examined adds its own, so that a later one avoids them too."""

    def __init__(self, code: CheckMatrices, gates: Gates, basis: Basis) -> None:
        self._gates, self._num_qubits = gates, code.num_qubits
        self._checks = code.matrix(OTHER_BASIS[basis])
        self._observables = code.logical_matrix(OTHER_BASIS[basis])
        first = 0 if basis == "X" else gates.num_x_checks
        self._num_checks = len(code.checks(basis))
        self._kernel = schedules.Hooks(
            gates.kernel, first, first + self._num_checks, _DANGER_PER_FAULT
        )
        # Each hook is a slice of the gates in order: the shorter side of a cut through a check.
        slices = [
            (start, cut) if cut - start <= end - cut else (cut, end)
            for check in range(first, first + self._num_checks)
            for start, end in [gates.check_starts[check : check + 2].tolist()]
            for cut in range(start + 2, end - 1)
        ]
        self._hooks = Selection.of_lists([range(start, end) for start, end in slices])
        self._singles = Selection.of_lists([[qubit] for qubit in range(code.num_qubits)])
        # NumPy promises that this generator's numbers never change.
        self._keys = np.random.RandomState(0).randint(2**64, size=code.num_qubits, dtype=np.uint64)
        self._known = Selection.of_lists(code.logicals[basis])
        self.fewest, self._seed = self.lightest, 0

    @property
    def has_hooks(self) -> bool:
        return self._hooks.size > 0

    def examine_the_code(self, work: int) -> None:
        """Its own light operators are far easier to find without hooks, and threaten any order."""
        for share in (8, 1):
            self._add(self._found(self._singles, self.lightest + 2, work // share))
        self.fewest = self.lightest

    def examine(self, order: Indices, work: int) -> None:
        self._add(self._found(self._errors(order), self.fewest + 1, work))

    def refute(self, order: Indices, work: int) -> bool:
        """Keeps only operators of fewer faults than any known, and tells if it found one.

        It is far likelier to meet them with a hook or two in pieces, so it looks for larger ones.
        """
        fewest = int(self.faults(order).min())
        plain = self._found(self._singles, self.lightest + 2, work // 4)
        found = Selection.stacked([plain, self._found(self._errors(order), fewest + 1, work)])
        self._add(found := found.where(self._kernel.faults(order, *found) < fewest))
        return found.size > 0

    @property
    def lightest(self) -> int:
        return int(self._known.sizes.min())

    def _errors(self, order: Indices) -> Selection:
        hooks = Selection(self._hooks.starts, self._gates.qubit_of[order[self._hooks.members]])
        return Selection.stacked([self._singles, hooks])

    def _found(self, errors: Selection, most: int, work: int) -> Selection:
        """Operators of at most so many of the errors, as lists of qubits."""
        self._seed += 1
        shape = self._num_qubits, errors.size
        spread = binary_matrix(errors.members, errors.shot_of_each_member(), shape)
        checks = product(self._checks, spread)
        collisions = logicals.Collisions(
            check_matrix=checks, class_keys=class_keys(product(self._observables, spread))
        )
        found = Selection(*collisions.nearby_logicals(checks.tocsr(), self._seed, work, most))
        qubits = errors.take(found.members)
        return Selection(qubits.starts[found.starts], qubits.members)

    def _add(self, operators: Selection) -> None:
        both = Selection.stacked([self._known, operators])
        self._known = both.take(np.sort(np.unique(both.hashes(self._keys), return_index=True)[1]))

    def faults(self, order: Indices) -> Indices:
        return self._kernel.faults(order, *self._known)

    def relative_costs(self, order: Indices) -> Floats:
        """The danger that each hook would add, in units of the present danger per check.

        It then forgets the least dangerous operators if there are too many.
        """
        unit, costs = self.fewest, np.zeros(self._gates.kernel.num_costs)
        faults = self._kernel.faults(order, *self._known, costs, unit)
        self.fewest = int(faults.min())
        if len(self._known.members) > _MOST_MEMBERS:
            ranks = np.argsort(faults + self._known.sizes / 2, kind="stable")
            fits = np.cumsum(self._known.sizes[ranks]) <= 3 * _MOST_MEMBERS // 4
            self._known = self._known.take(np.sort(ranks[fits]))
        return costs * float(self._num_checks / danger_of(faults, unit))


def danger_of(faults: Indices, unit_faults: int) -> Fraction:
    """Summed exactly, so that no order of addition shows."""
    counts = ((size, count) for size, count in enumerate(np.bincount(faults).tolist()) if count)
    terms = (count * Fraction(_DANGER_PER_FAULT) ** (unit_faults - size) for size, count in counts)
    return sum(terms, Fraction())
