"""Multiplies out the gauges: the columns of probability one half, which weigh nothing.

A gauge makes each of its detectors a coin toss, and a search drowns in such free choices. So one of
its detectors, the *pivot*, is added to its other detectors and observables, which the gauge then
leaves alone. The pivot now only tells whether the gauge happened, and both are dropped. No
information about the observables is lost.
"""

import heapq
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
import stim

from ..arrays import (
    BinaryMatrix,
    Bools,
    Floats,
    Indices,
    Packed,
    Selection,
    binary_matrix,
    identity,
    pack,
    product,
    rows_of_each_column,
    unpack,
)
from .decoding_problem import DecodingProblem
from .folding import FoldedModel, fold
from .reading import ListedErrors

Merging: TypeAlias = Literal["sum", "likeliest"]
"""What becomes of columns that differ only by gauges.

"sum" keeps the probability of every class, and "likeliest" the weight of its lightest correction.
"""

_ROUNDING = 1e-12
# Until columns merge, the entries may grow by this factor. Elimination stops there.
_MOST_GROWTH = 2


class _Step(NamedTuple):
    gauge: int
    sources: set[int]
    """The model's detectors that the pivot is the XOR of."""
    later_gauges: set[int]
    """The other gauges that fire the pivot."""


@dataclass(frozen=True, eq=False)
class GaugeFreeModel:
    """A folded model without its gauges, and the ways between the two."""

    original: FoldedModel
    reduced: FoldedModel
    _detectors: BinaryMatrix  # the reduced model's by the original's
    _observables: BinaryMatrix  # by the original's detectors
    _pivots: BinaryMatrix  # steps by the original's detectors
    _steps: list[_Step]
    _original_columns: Indices

    def syndromes(self, original: Packed) -> Packed:
        return Selection.of_bits(original).xor_of(self._detectors)

    def observable_flips(self, original: Packed) -> Packed:
        """What a class of the reduced model differs by from the original's, for these syndromes."""
        return Selection.of_bits(original).xor_of(self._observables)

    def original_columns(self, columns: Selection, original: Packed) -> Selection:
        """The same corrections in the original model, with the gauges that complete them."""
        chosen = Selection(columns.starts, self._original_columns[columns.members])
        lit = original ^ chosen.xor_of(self.original.check_matrix)
        pivots = unpack(Selection.of_bits(lit).xor_of(self._pivots), len(self._steps))
        shots, steps = np.nonzero(self._gauges_for(pivots))
        gauges = np.array([step.gauge for step in self._steps])
        whole = binary_matrix(
            np.concatenate([chosen.members, gauges[steps]]),
            np.concatenate([chosen.shot_of_each_member(), shots]),
            (self.original.num_columns, len(original)),
        )
        return Selection(whole.indptr.astype(np.int64), whole.indices.astype(np.int32))

    def _gauges_for(self, pivots: Bools) -> Bools:
        """Back-substitution, for all shots at once. Both arrays are (shots, steps)."""
        happened = pack(pivots.T)
        row_of_gauge: dict[int, Packed] = {}
        for step, row in zip(self._steps[::-1], happened[::-1], strict=True):
            for gauge in step.later_gauges & row_of_gauge.keys():
                row ^= row_of_gauge[gauge]
            row_of_gauge[step.gauge] = row
        return unpack(happened, len(pivots)).T


def has_gauges(dem: stim.DetectorErrorModel) -> bool:
    return bool(_is_gauge(fold(DecodingProblem.from_dem(dem)).probabilities).any())


def without_gauges(model: FoldedModel, merging: Merging) -> GaugeFreeModel | None:
    """`None` if there is no gauge worth eliminating.

    Wide gauges can fill the matrix, as erasures of an LDPC code do, and that harms decoders more
    than the gauges did. Then they stay. A gauge of one or two detectors never adds an entry.
    """
    is_gauge = _is_gauge(model.probabilities)
    result = _eliminated(model, is_gauge, merging)
    if result is None or result.reduced.check_matrix.nnz <= model.check_matrix.nnz:
        return result
    return _eliminated(model, is_gauge & (np.diff(model.check_matrix.indptr) <= 2), merging)


def _eliminated(model: FoldedModel, chosen: Bools, merging: Merging) -> GaugeFreeModel | None:
    if not chosen.any():
        return None
    elimination = _Elimination(model, np.flatnonzero(chosen).tolist())
    steps = elimination.run()
    kept = [row for row in range(model.num_detectors) if row in elimination.sources]
    detectors = _matrix_of([elimination.sources[row] for row in kept], model)
    observable_rows = range(model.num_detectors, model.num_detectors + model.num_observables)
    observables = _matrix_of([elimination.sources[row] for row in observable_rows], model)

    problem = _reduced_problem(model.problem, detectors, observables, kept, merging)
    reduced = fold(problem)
    original_columns = np.searchsorted(
        model.problem_columns, problem.likeliest_error[reduced.problem_columns]
    )
    pivots = _matrix_of([step.sources for step in steps], model)
    return GaugeFreeModel(
        model, reduced, detectors, observables, pivots, steps, original_columns.astype(np.int32)
    )


def _is_gauge(folded_probabilities: Floats) -> Bools:
    return folded_probabilities > 0.5 - _ROUNDING


class _Elimination:
    """Adds rows to others: the detectors and then the observables.

    Unlike `extend_span`, it chooses the pivots that keep the model sparse, and may stop early.
    """

    def __init__(self, model: FoldedModel, gauges: list[int]) -> None:
        self._num_detectors = model.num_detectors
        symptoms = BinaryMatrix(scipy.sparse.vstack([model.check_matrix, model.observable_matrix]))
        self._columns = list(map(set, rows_of_each_column(BinaryMatrix(symptoms.T))))
        rows = map(set, rows_of_each_column(symptoms[:, gauges]))
        self._rows_of_gauge = dict(zip(gauges, rows, strict=True))
        self._spare_entries = (_MOST_GROWTH - 1) * symptoms.nnz
        self.sources = {
            row: {row} if row < model.num_detectors else set() for row in range(symptoms.shape[0])
        }
        """For each row that is left, the model's detectors that it is made of."""

    def run(self) -> list[_Step]:
        """Narrow gauges go first, since they add the fewest entries."""
        steps = []
        queue = sorted((len(rows), gauge) for gauge, rows in self._rows_of_gauge.items())
        while queue and self._spare_entries >= 0:
            width, gauge = heapq.heappop(queue)
            rows = self._rows_of_gauge.get(gauge, set())
            detectors = [row for row in rows if row < self._num_detectors]
            if len(rows) != width or not detectors:
                continue
            pivot = min(detectors, key=lambda row: (len(self._columns[row]), row))
            steps.append(self._eliminate(gauge, pivot))
            for other in steps[-1].later_gauges:
                heapq.heappush(queue, (len(self._rows_of_gauge[other]), other))
        return steps

    def _eliminate(self, gauge: int, pivot: int) -> _Step:
        rows = self._rows_of_gauge.pop(gauge)
        columns, sources = self._columns[pivot], self.sources.pop(pivot)
        later_gauges = {column for column in columns if column in self._rows_of_gauge}
        for other in later_gauges:
            self._rows_of_gauge[other] ^= rows
        self._spare_entries += len(columns)
        for row in rows - {pivot}:
            self._spare_entries += len(self._columns[row])
            self._columns[row] ^= columns
            self._spare_entries -= len(self._columns[row])
            self.sources[row] ^= sources
        return _Step(gauge, sources, later_gauges)


def _reduced_problem(
    problem: DecodingProblem,
    detectors: BinaryMatrix,
    observables: BinaryMatrix,
    kept: list[int],
    merging: Merging,
) -> DecodingProblem:
    """Its errors are the columns of `problem`, already folded."""
    unchanged = identity(observables.shape[0])
    blocks: list[list[BinaryMatrix | None]] = [[detectors, None], [observables, unchanged]]
    change = scipy.sparse.bmat(blocks, format="csc")
    symptoms = scipy.sparse.vstack([problem.check_matrix, problem.observable_matrix], format="csc")
    listed = ListedErrors(
        num_detectors=len(kept),
        probabilities=np.minimum(problem.probabilities, 1 - problem.probabilities),
        parts=product(BinaryMatrix(change), BinaryMatrix(symptoms)),
        error_of_part=np.arange(len(problem.probabilities), dtype=np.int32),
        coordinates=problem.listed.coordinates[kept],
    )
    reduced = DecodingProblem.from_listed(listed)
    if merging == "sum":  # rounding must not take a column past one half, where it would be folded
        return replace(reduced, probabilities=np.minimum(reduced.probabilities, 0.5))
    is_likeliest = np.isin(listed.error_of_part, reduced.likeliest_error)
    return DecodingProblem.from_listed(
        replace(listed, probabilities=listed.probabilities * is_likeliest)
    )


def _matrix_of(rows: list[set[int]], model: FoldedModel) -> BinaryMatrix:
    listed = Selection.of_lists([list(row) for row in rows])
    shape = (len(rows), model.num_detectors)
    return binary_matrix(listed.shot_of_each_member(), listed.members, shape)
