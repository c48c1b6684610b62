"""The noise as the estimates see it: independent faults, none of them likelier than not.

An error likelier than not is presumed to have happened, and the *fault* is then that it did not.
Unlike a decoder's folded model, this one keeps the columns that fire no detector, since they too
can make a shot fail.
"""

import numpy as np
import scipy.special

from ..arrays import Bools, Floats, Integers, Packed, Selection, ShotMatrix, binary_matrix, pack
from ..logicals.columns import WeightedColumns
from ..problem.decoding_problem import DecodingProblem
from ..problem.folding import weights_of


class FaultModel(WeightedColumns):
    def __init__(self, problem: DecodingProblem, postselect: Bools | None = None) -> None:
        chances = np.minimum(problem.probabilities, 1 - problem.probabilities)
        self.problem, self.problem_columns = problem, np.flatnonzero(chances > 0)
        self.probabilities = chances[self.problem_columns]
        super().__init__(
            problem.check_matrix[:, self.problem_columns],
            problem.observable_matrix[:, self.problem_columns],
            np.maximum(weights_of(self.probabilities), 0),
            postselect,
        )
        presumed = Selection.of_lists([np.flatnonzero(problem.probabilities > 0.5)])
        self._presumed = presumed.members
        self._presumed_detectors = presumed.xor_of(problem.check_matrix)
        self._presumed_observables = presumed.xor_of(problem.observable_matrix)

    def raised(self, boost: float) -> Floats:
        """The weights when every fault's odds are exp(boost) times higher, but at most even."""
        return np.maximum(self.weights - boost, 0)

    def detectors_of(self, faults: Selection) -> Packed:
        return faults.xor_of(self.check_matrix) ^ self._presumed_detectors

    def observables_of(self, faults: Selection) -> Packed:
        return faults.xor_of(self.observable_matrix) ^ self._presumed_observables

    def is_kept(self, detectors: Packed) -> Bools:
        """Whether post-selection keeps each shot."""
        if not self.postselect.any():
            return np.ones(len(detectors), dtype=np.bool_)
        return np.asarray(~(detectors & pack(self.postselect)).any(axis=1))

    def errors_of(self, faults: Selection) -> ShotMatrix:
        """The errors that happen in each set, numbered as in the user's flattened model."""
        columns = self._with_presumed(faults, self.problem_columns[faults.members])
        errors = self.problem.likeliest_error[columns.members]
        shape = (faults.size, len(self.problem.column_of_error))
        return binary_matrix(columns.shot_of_each_member(), errors, shape).tocsr()

    def faults_of(self, errors: ShotMatrix) -> Selection:
        """The inverse, for a decoder's corrections."""
        named = Selection(errors.indptr.astype(np.int64), errors.indices)
        columns = Selection(named.starts, self.problem.column_of_error[named.members])
        if not len(self._presumed):
            return columns
        columns = self._with_presumed(columns, columns.members)
        return Selection(
            columns.starts, self.problem_columns.searchsorted(columns.members).astype("i4")
        )

    def _with_presumed(self, sets: Selection, columns: Integers) -> Selection:
        """Each set's columns of the problem, with the presumed ones toggled."""
        rows = np.append(
            sets.shot_of_each_member(), np.arange(sets.size).repeat(len(self._presumed))
        )
        shape = (len(self.problem.probabilities), sets.size)
        both = np.append(columns, np.tile(self._presumed, sets.size))
        return Selection.of_columns(binary_matrix(both, rows, shape))


def probabilities_of(weights: Floats) -> Floats:
    return scipy.special.expit(-weights)


def log_chance_of_no_fault(weights: Floats) -> float:
    return -float(np.log1p(np.exp(-weights)).sum())
