"""Looks for sparser rows with the same span as a check matrix's.

Three steps each undo one way of hiding them. Adding one row to another undoes running sums and
other light mixings. A heavy row that is the XOR of others is emptied. Where all rows are mixed
beyond that, eliminations on random columns bring the sparse ones out again, a share at a time.
"""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ..arrays import (
    BinaryMatrix,
    Bools,
    Floats,
    Integers,
    extend_span,
    identity,
    members,
    pack,
)
from .invariants import parity_invariants

_Rows: TypeAlias = "scipy.sparse.csr_matrix[np.uint8]"

_MOST_FILL = 8  # entries of faint columns that one entry less in the others is worth
_DENSE = 1 / 16  # past this share of ones, a dense product is faster than a sparse one
_MUCH_SPARSER = 0.9  # rows that shrink to this were mixed all over, and some may still be
_MOST_WORD_OPERATIONS = 2e10  # of all eliminations together: some ten seconds
_FRUITFUL = 0.99  # a row that is still mixed has far more than a hundredth of all entries
_FRUITLESS_ELIMINATIONS = 4
_NEARLY_AS_SPARSE = 1.05
_QUIETENING_STEPS = 8  # each treats all rows at once, and a circuit's need one or two
_ROUNDING = 1e-6  # a smaller share of a row's rate is no gain


def sparser_rows(
    checks: BinaryMatrix, probabilities: Floats, is_faint: Bools
) -> BinaryMatrix | None:
    """An invertible matrix to multiply `checks` by, or `None` to leave it as it is.

    A circuit's own detectors are often not quite the sparsest, and yet keep its two bases apart. So
    nothing changes unless some step makes the detectors both sparser and less likely to fire.
    """
    if not checks.nnz:
        return None
    basis = _Basis(checks, is_faint)
    given = basis.sizes.sum()
    if not (basis.empty_heavy_redundant_rows() or basis.has_clear_gain(probabilities[~is_faint])):
        return None
    basis.add_while_it_gains()
    if basis.sizes.sum() < _MUCH_SPARSER * given or basis.is_dense:
        basis.eliminate_while_it_gains(probabilities[~is_faint])
    basis.empty_heavy_redundant_rows()
    basis.add_while_it_quietens(probabilities[~is_faint])
    if basis.sizes.sum() > _MUCH_SPARSER * given and basis.rows.nnz + basis.faint.nnz > checks.nnz:
        return None  # the rows were good, and only seemed loose without their faint entries
    return BinaryMatrix(basis.mixing)


class _Basis:
    """`rows` are those of `mixing @ checks`, without the faint columns, which `faint` has."""

    def __init__(self, checks: BinaryMatrix, is_faint: Bools) -> None:
        self.rows: _Rows = (checks[:, ~is_faint] if is_faint.any() else checks).tocsr()
        self.faint: _Rows = checks[:, is_faint].tocsr()
        self.mixing: _Rows = identity(checks.shape[0]).tocsr()

    @property
    def sizes(self) -> Integers:
        return np.diff(self.rows.indptr)

    @property
    def is_dense(self) -> bool:
        return bool(self.rows.nnz > _DENSE * self.rows.shape[0] * self.rows.shape[1])

    def _mix(self, step: _Rows) -> None:
        self.rows, self.faint, self.mixing = (
            _product(step, matrix) for matrix in (self.rows, self.faint, self.mixing)
        )

    def _gains(self, targets: Integers) -> tuple[Integers, Integers, Integers]:
        """Each way to add a row to one of these that leaves fewer entries, and how many fewer.

        The added row is always the lighter, so that any set of these steps can be undone.
        """
        sizes, rows = self.sizes, self.rows.astype(np.float32)
        if self.is_dense:
            shared = scipy.sparse.coo_matrix(rows[targets].toarray() @ rows.toarray().T)
        else:
            shared = (rows[targets] @ rows.T).tocoo()
        target, source = targets[shared.row], shared.col
        gain = 2 * shared.data.astype(np.int64) - sizes[source]
        is_kept = (gain > 0) & (sizes[source] - (source < target) < sizes[target])
        target, source, gain = target[is_kept], source[is_kept], gain[is_kept]
        if self.faint.nnz and len(gain):
            fill = _sizes_of_sums(self.faint, target, source) - np.diff(self.faint.indptr)[target]
            is_kept = fill < _MOST_FILL * gain
            target, source, gain = target[is_kept], source[is_kept], gain[is_kept]
        return target, source, gain

    def has_clear_gain(self, probabilities: Floats) -> bool:
        """Whether adding one row to another gives fewer entries, which also fire less often."""
        target, source, gain = self._gains(np.arange(len(self.sizes)))
        best = _best_for_each(target, gain)
        before, added = self.rows[target[best]], self.rows[source[best]]
        return bool(((before != added) @ probabilities < before @ probabilities).any())

    def add_while_it_gains(self) -> None:
        targets = np.arange(len(self.sizes))
        while True:
            target, source, gain = self._gains(targets)
            if not len(target):
                return
            best = _best_for_each(target, gain)
            # A row that is the XOR of many others may shed them all at once.
            together = np.diff(_product(self._step(target, source), self.rows).indptr)
            is_taken = np.zeros(len(together), dtype=np.bool_)
            is_taken[target[best]] = together[target[best]] < self.sizes[target[best]] - gain[best]
            taken = np.union1d(best, np.flatnonzero(is_taken[target]))
            self._mix(self._step(target[taken], source[taken]))
            touched = self.rows[target[best]].sum(axis=0, dtype=np.int64) > 0
            targets = np.flatnonzero(self.rows @ np.ravel(touched).astype(np.int64))

    def add_while_it_quietens(self, probabilities: Floats) -> None:
        """Among rows of nearly equal size, prefers those that fire least.

        The very sparsest rows of a colour code mix its two bases, and these do not.
        """
        chances, most = scipy.sparse.diags(probabilities), _NEARLY_AS_SPARSE * self.sizes
        for _ in range(_QUIETENING_STEPS):
            rows = self.rows.astype(np.float64)
            shared = scipy.sparse.coo_matrix(rows @ chances @ rows.T)
            target, source, rates = shared.row, shared.col, np.asarray(rows @ probabilities)
            gain = 2 * shared.data - rates[source]
            steps = np.flatnonzero((gain > _ROUNDING * rates[source]) & (target != source))
            new_sizes = _sizes_of_sums(self.rows, target[steps], source[steps])
            steps = steps[(new_sizes > 0) & (new_sizes <= most[target[steps]])]
            steps = steps[_best_for_each(target[steps], gain[steps])]
            if not len(steps):
                return
            # No row that is added changes in the same step, or the step might not be invertible.
            is_free = ~np.isin(source[steps], target[steps])
            steps = steps[is_free] if is_free.any() else steps[:1]
            self._mix(self._step(target[steps], source[steps]))

    def _step(self, target: Integers, source: Integers) -> _Rows:
        size = len(self.sizes)
        added = (np.ones(len(target), dtype=np.uint8), (target, source))
        return (identity(size) + scipy.sparse.coo_matrix(added, shape=(size, size))).tocsr()

    def empty_heavy_redundant_rows(self) -> bool:
        """Those that are heavier than any row of a basis. Light ones help belief propagation."""
        order = np.argsort(self.sizes, kind="stable")
        sizes = self.sizes[order]
        invariants = parity_invariants(BinaryMatrix(self.rows[order[sizes > 0]])).tocsr()
        order, sizes = order[sizes > 0], sizes[sizes > 0]
        by_heaviest: dict[int, int] = {}
        for start, end in zip(invariants.indptr, invariants.indptr[1:], strict=False):
            bits = np.zeros(len(order), dtype=np.bool_)
            bits[invariants.indices[start:end]] = True
            extend_span(by_heaviest, _as_integer(pack(bits)))
        heaviest_kept = np.delete(sizes, list(by_heaviest)).max(initial=0)
        steps = [
            (order[place], order[other])
            for place, invariant in by_heaviest.items()
            if sizes[place] > heaviest_kept
            for other in members(invariant ^ 1 << place)
        ]
        if steps:
            self._mix(self._step(*np.transpose(steps)))
        return bool(steps)

    def eliminate_while_it_gains(self, probabilities: Floats) -> None:
        """Likely columns fire few detectors, so they make the best pivots."""
        size, width = self.rows.shape
        random, fruitless = np.random.RandomState(0), 0
        for _ in range(int(_MOST_WORD_OPERATIONS / (size * size * (size + width) / 64))):
            before = self.sizes.sum()
            order = np.argsort(random.rand(width) / probabilities, kind="stable")
            self._take_lightest(*_eliminated(self.rows[:, order]))
            if not self.is_dense:
                self.add_while_it_gains()
            fruitless = 0 if self.sizes.sum() < _FRUITFUL * before else fruitless + 1
            if fruitless == _FRUITLESS_ELIMINATIONS:
                break
        self.add_while_it_gains()

    def _take_lightest(self, sums: list[int], sizes_of_sums: Integers) -> None:
        """Of the present rows and these sums of them, keeps the lightest that are independent."""
        size = len(self.sizes)
        candidates = [1 << row for row in range(size)] + sums
        span: dict[int, int] = {}
        by_size = np.argsort(np.concatenate([self.sizes, sizes_of_sums]), kind="stable")
        # An empty sum would drop a redundant row, however light.
        by_size = by_size[(by_size < size) | (sizes_of_sums[by_size - size] > 0)]
        kept = np.array([each for each in by_size.tolist() if extend_span(span, candidates[each])])
        step = np.eye(size, dtype=np.uint8)
        for row, each in zip(np.setdiff1d(np.arange(size), kept), kept[kept >= size], strict=True):
            packed = candidates[each].to_bytes((size + 7) // 8, "little")
            step[row] = np.unpackbits(np.frombuffer(packed, np.uint8), None, size, "little")
        self._mix(scipy.sparse.csr_matrix(step))


def _eliminated(rows: _Rows) -> tuple[list[int], Integers]:
    """Gauss-Jordan on the columns in their order. Returns the sums that it makes, and their sizes.

    A sparse row that holds just one of the pivots is among them.
    """
    size, pivots = rows.shape[0], 0
    span: dict[int, int] = {}
    # Each row sits above a bit that names it, with its first column highest.
    for place, row in enumerate(pack(rows.astype(np.bool_).toarray()[:, ::-1])):
        extend_span(span, _as_integer(row) << size | 1 << place)
    for highest in sorted(span.keys() - range(size)):
        for other in members(span[highest] & pivots):
            span[highest] ^= span[other]
        pivots |= 1 << highest
    sizes = np.array([(each >> size).bit_count() for each in span.values()])
    return [each & (1 << size) - 1 for each in span.values()], sizes


def _best_for_each(target: Integers, gain: Integers | Floats) -> Integers:
    by_gain = np.argsort(-gain, kind="stable")
    return by_gain[np.unique(target[by_gain], return_index=True)[1]]


def _sizes_of_sums(rows: _Rows, first: Integers, second: Integers) -> Integers:
    sums: Any = rows[first] != rows[second]
    return np.asarray(np.diff(sums.indptr))


def _product(left: _Rows, right: _Rows) -> _Rows:
    result: Any = left @ right
    result.data &= 1  # sums wrap at 256, which keeps their parity
    result.eliminate_zeros()
    result.sort_indices()
    return scipy.sparse.csr_matrix(result)


def _as_integer(packed: npt.NDArray[np.uint8]) -> int:
    return int.from_bytes(packed.tobytes(), "little")
