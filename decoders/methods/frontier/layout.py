"""Lays out a model's columns for the sweep kernel."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...arrays import BinaryMatrix, Floats, Indices, Packed, pack, unpack
from ...problem.folding import FoldedModel
from .sweep_order import sweep_order


@dataclass(frozen=True, kw_only=True, eq=False)
class SweepLayout:
    """The folded model's columns under their own numbers, then those that fire no detector.

    The latter explain nothing, but they move probability between the classes. There are two
    directions: forward along `detector_order`, then backward.
    """

    model: FoldedModel
    check_matrix: BinaryMatrix
    observable_matrix: BinaryMatrix
    """Only the rows in `observables`, so that a state carries no bit that never changes."""
    odds: Floats
    detector_order: Indices
    pivots: Indices
    """For each direction and column, the first of its detectors to close, or -1."""
    sequence: Indices
    """For each direction, the columns by pivot, likeliest first. Those without one come last."""
    observables: Indices
    num_observables: int

    def packed(self, classes: npt.NDArray[np.uint64]) -> Packed:
        """The kernel's classes, a row each, as the model's observables."""
        bits = np.zeros((len(classes), self.num_observables), dtype=np.bool_)
        as_bytes = classes.astype("<u8").view(np.uint8)
        bits[:, self.observables] = unpack(as_bytes, len(self.observables))
        return pack(bits)


def sweep_layout(model: FoldedModel, order: Indices | None = None) -> SweepLayout:
    problem = model.problem
    chances = np.minimum(problem.probabilities, 1 - problem.probabilities)
    silent = np.flatnonzero((np.diff(problem.check_matrix.indptr) == 0) & (chances > 0))
    columns = np.concatenate([model.problem_columns, silent])
    odds = chances[columns] / (1 - chances[columns])
    observable_matrix = problem.observable_matrix[:, columns]
    observables = np.unique(observable_matrix.indices)

    order = sweep_order(model) if order is None else order
    pivots = np.full((2, len(columns)), -1, dtype=np.int32)
    sequence = np.empty_like(pivots)
    for direction, detectors in enumerate([order, order[::-1]]):
        steps = np.full(len(columns), model.num_detectors)
        ranks = np.argsort(detectors)[model.check_matrix.indices]
        steps[: model.num_columns] = np.minimum.reduceat(ranks, model.check_matrix.indptr[:-1])
        pivots[direction, : model.num_columns] = detectors[steps[: model.num_columns]]
        sequence[direction] = np.lexsort((-odds, steps))
    return SweepLayout(
        model=model,
        check_matrix=problem.check_matrix[:, columns],
        observable_matrix=observable_matrix[observables, :],
        odds=odds,
        detector_order=order,
        pivots=pivots,
        sequence=sequence,
        observables=observables,
        num_observables=model.num_observables,
    )
