"""The noise as the estimates see it: independent faults, none of them likelier than not.

An error likelier than not is presumed to have happened, and the *fault* is then that it did not.
Unlike a decoder's folded model, this one keeps the columns that fire no detector, since they too
can make a shot fail.
"""

from functools import cached_property

import numpy as np
import numpy.typing as npt
import scipy.special

from .._core import moves
from ..arrays import Floats, Packed, Selection, ShotMatrix, binary_matrix
from ..problem.decoding_problem import DecodingProblem
from ..problem.folding import weights_of


class FaultModel:
    """A set of faults is a row of a `Selection` of this model's columns."""

    def __init__(self, problem: DecodingProblem) -> None:
        self.problem = problem
        probabilities = np.minimum(problem.probabilities, 1 - problem.probabilities)
        self._problem_columns = np.flatnonzero(probabilities > 0)
        self.check_matrix = problem.check_matrix[:, self._problem_columns]
        self.observable_matrix = problem.observable_matrix[:, self._problem_columns]
        self.weights = np.maximum(weights_of(probabilities[self._problem_columns]), 0)
        self._presumed = Selection.of_lists([np.flatnonzero(problem.probabilities > 0.5)])
        self._presumed_detectors = self._presumed.xor_of(problem.check_matrix)
        self._presumed_observables = self._presumed.xor_of(problem.observable_matrix)
        self._keys = np.random.default_rng(0).integers(1 << 64, size=self.num_columns, dtype="u8")

    @property
    def num_columns(self) -> int:
        return len(self.weights)

    @cached_property
    def moves(self) -> moves.Moves:
        return moves.Moves(
            check_matrix=self.check_matrix,
            observable_matrix=self.observable_matrix,
            weights=self.weights,
        )

    def raised(self, boost: float) -> Floats:
        """The weights when every fault's odds are exp(boost) times higher, but at most even."""
        return np.maximum(self.weights - boost, 0)

    def detectors_of(self, faults: Selection) -> Packed:
        return faults.xor_of(self.check_matrix) ^ self._presumed_detectors

    def observables_of(self, faults: Selection) -> Packed:
        return faults.xor_of(self.observable_matrix) ^ self._presumed_observables

    def identities(self, sets: Selection) -> npt.NDArray[np.uint64]:
        """A hash of each set, whatever the order of its members."""
        return sets.hashes(self._keys)

    def lightest_distinct(self, sets: Selection, most: int) -> Selection:
        distinct = np.unique(self.identities(sets), return_index=True)[1]
        order = np.argsort(sets.sum_of(self.weights)[distinct], kind="stable")
        return sets.take(distinct[order[:most]])

    def errors_of(self, faults: Selection) -> ShotMatrix:
        """The errors that happen in each set, numbered as in the user's flattened model."""
        count, presumed = len(faults.starts) - 1, self._presumed.members
        columns = np.concatenate([self._problem_columns[faults.members], np.tile(presumed, count)])
        rows = np.concatenate(
            [faults.shot_of_each_member(), np.arange(count).repeat(len(presumed))]
        )
        shape = (count, len(self.problem.column_of_error))
        return binary_matrix(rows, self.problem.likeliest_error[columns], shape).tocsr()

    def faults_of(self, errors: ShotMatrix) -> Selection:
        """The inverse, for a decoder's corrections."""
        count, presumed = errors.shape[0], self._presumed.members
        named = Selection(errors.indptr.astype(np.int64), errors.indices)
        columns = self.problem.column_of_error[named.members]
        if not len(presumed):
            return Selection(named.starts, columns)
        faults = binary_matrix(
            np.concatenate([columns, np.tile(presumed, count)]),
            np.concatenate([named.shot_of_each_member(), np.arange(count).repeat(len(presumed))]),
            (len(self.problem.probabilities), count),
        )[self._problem_columns, :]
        return Selection(faults.indptr.astype(np.int64), faults.indices.astype(np.int32))


def probabilities_of(weights: Floats) -> Floats:
    return scipy.special.expit(-weights)


def log_chance_of_no_fault(weights: Floats) -> float:
    return -float(np.log1p(np.exp(-weights)).sum())
