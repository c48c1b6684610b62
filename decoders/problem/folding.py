"""The form of a problem that solvers see, in which no weight is negative.

An error likelier than not is presumed to have happened. What remains open is whether it did not,
which has probability 1 - p and the same symptoms.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BinaryMatrix, Bools, Floats, Indices, Packed, Selection
from .decoding_problem import DecodingProblem


@dataclass(frozen=True, eq=False)
class FoldedModel:
    """The columns that are in doubt and fire a detector, each with 0 < probability <= 1/2."""

    problem: DecodingProblem
    check_matrix: BinaryMatrix
    observable_matrix: BinaryMatrix
    probabilities: Floats
    weights: Floats
    problem_columns: Indices
    """For each column here, its index in the problem."""
    presumed_columns: Indices
    """The problem's columns that are likelier than not."""
    presumed_detectors: Packed
    presumed_observables: Packed

    @property
    def num_detectors(self) -> int:
        return self.check_matrix.shape[0]

    @property
    def num_observables(self) -> int:
        return self.observable_matrix.shape[0]

    @property
    def num_columns(self) -> int:
        return self.check_matrix.shape[1]

    def with_only(self, columns: Indices) -> "FoldedModel":
        return replace(
            self,
            check_matrix=self.check_matrix[:, columns],
            observable_matrix=self.observable_matrix[:, columns],
            probabilities=self.probabilities[columns],
            weights=self.weights[columns],
            problem_columns=self.problem_columns[columns],
        )

    def is_explained(self, syndromes: Packed, columns: Selection) -> Bools:
        """For each shot, whether its columns fire exactly its detectors."""
        return np.asarray((columns.xor_of(self.check_matrix) == syndromes).all(axis=1))


def fold(problem: DecodingProblem) -> FoldedModel:
    probabilities = np.minimum(problem.probabilities, 1 - problem.probabilities)
    fires_a_detector = np.diff(problem.check_matrix.indptr) > 0
    columns = np.flatnonzero((probabilities > 0) & fires_a_detector).astype(np.int32)
    presumed = Selection.of_lists([np.flatnonzero(problem.probabilities > 0.5)])
    return FoldedModel(
        problem=problem,
        check_matrix=problem.check_matrix[:, columns],
        observable_matrix=problem.observable_matrix[:, columns],
        probabilities=probabilities[columns],
        weights=np.maximum(weights_of(probabilities[columns]), 0),
        problem_columns=columns,
        presumed_columns=presumed.members,
        presumed_detectors=presumed.xor_of(problem.check_matrix),
        presumed_observables=presumed.xor_of(problem.observable_matrix),
    )


def weights_of(probabilities: Floats) -> Floats:
    """ln((1 - p) / p), which is minus infinity for a certain error."""
    with np.errstate(divide="ignore"):
        return np.log1p(-probabilities) - np.log(probabilities)
