"""Finds light logical operators from the model alone, with no help from a decoder.

Elimination in a narrow range of detectors, which in a circuit is a round or two, finds operators
of many different kinds. Exchanging equivalent groups of columns then makes each one lighter.
"""

from typing import Any

import numpy as np
import scipy.sparse.csgraph

from .._core import logicals
from ..arrays import BinaryMatrix, Indices, Selection
from ..problem.symptoms import class_keys
from .columns import WeightedColumns

_MOST_DETECTORS = 1 << 14  # in a range. Elimination keeps their number squared in bits
_PAIRS_PER_RANGE = 1 << 14  # in the operators that are kept, whose lightening takes that long
_TRIES_PER_PAIR = 10
_TYPICAL_WEIGHTS = (4, 6, 12)  # by which columns get dearer, as in simulated annealing


class LogicalSearch:
    def __init__(self, columns: WeightedColumns) -> None:
        self._columns, checks = columns, _banded(columns.check_matrix)
        self._elimination = logicals.Elimination(
            check_matrix=checks, class_keys=class_keys(columns.observable_matrix)
        )
        fires = np.diff(checks.indptr) > 0
        self._firing, self._silent = np.flatnonzero(fires), np.flatnonzero(~fires)
        self._first_detector = checks.indices[checks.indptr[:-1][fires]]
        self._last_detector = checks.indices[checks.indptr[1:][fires] - 1]
        self._widest, self._width = min(checks.shape[0], _MOST_DETECTORS), 1.0
        self._calls = 0

    def find(self, random: np.random.Generator) -> Selection:
        """The lightest distinct operators of one more range. Each call finds others."""
        self._calls += 1
        found = [self._in_a_narrow_range(random)]
        if self._calls.bit_count() == 1:  # ever more seldom, since this is dear and varies little
            found.append(self._eliminate(random, self._widest, rare_first=True))
            found.append(Selection.of_lists(list(self._silent[:, None])))
        operators, weights = Selection.stacked(found), self._columns.weights
        tries = int(_TRIES_PER_PAIR * np.mean(operators.sizes**2)) if operators.size else 0
        for typical in _TYPICAL_WEIGHTS if tries else ():
            scaled = weights * typical / max(float(np.median(weights)), 1e-9)
            operators = Selection(*self._columns.moves(random, scaled).regroup(*operators, tries))
        return self._columns.lightest_distinct(operators, operators.size)

    def _in_a_narrow_range(self, random: np.random.Generator) -> Selection:
        """Up to a few times as wide as one that just holds an operator, whose width is tracked."""
        while True:
            width = min(int(self._width * 4 ** random.random()), self._widest)
            found = self._eliminate(random, width, rare_first=False)
            if found.size or width == self._widest:
                self._width = max(0.97 * self._width, 1)
                return found
            self._width = 1.3 * self._width + 1

    def _eliminate(self, random: np.random.Generator, width: int, *, rare_first: bool) -> Selection:
        size = self._columns.check_matrix.shape[0]
        first = int(np.clip(random.integers(-width // 2, size + 1), 0, size - width))
        inside = self._firing[
            (self._first_detector >= first) & (self._last_detector < first + width)
        ]
        weights = self._columns.weights[inside]
        order = inside[np.argsort(weights + random.normal(0, random.exponential(2), len(inside)))]
        if rare_first and len(inside) > 1:
            # An operator has all its columns but one among the pivots. So one with several rare
            # columns is found only if those come first: here, all beyond the widest step in weight.
            rarest = np.sort(weights)[-width - 1 :]
            is_rare = self._columns.weights[order] > rarest[np.diff(rarest).argmax()]
            order = np.concatenate([order[is_rare], order[~is_rare]])
        found = Selection(
            *self._elimination.logicals(
                order.astype(np.int32), first, width, 64 if rare_first else 4
            )
        )
        found = self._columns.lightest_distinct(found, found.size)
        return found.where(np.cumsum(found.sizes**2) - found.sizes**2 < _PAIRS_PER_RANGE)


def _banded(checks: BinaryMatrix) -> BinaryMatrix:
    """With the detectors in another order, if that brings each column's far closer together."""

    def span(matrix: BinaryMatrix) -> float:
        fires = np.diff(matrix.indptr) > 0
        ends = (
            matrix.indices[matrix.indptr[1:][fires] - 1],
            matrix.indices[matrix.indptr[:-1][fires]],
        )
        return float(np.sum(ends[0] - ends[1], dtype=np.float64))

    if not checks.nnz:
        return checks
    blocks: list[list[Any]] = [[None, checks], [checks.T, None]]
    graph: Any = scipy.sparse.bmat(blocks, format="csr")
    nodes: Indices = scipy.sparse.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    ordered = BinaryMatrix(checks.tocsr()[nodes[nodes < checks.shape[0]]])
    ordered.sort_indices()
    return ordered if 2 * span(ordered) < span(checks) else checks
