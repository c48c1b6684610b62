"""The array types that the package passes around, and arithmetic over GF(2) on them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt
import scipy.sparse
import scipy.sparse.csgraph

from ._core import parity

Bools: TypeAlias = npt.NDArray[np.bool_]
Floats: TypeAlias = npt.NDArray[np.float64]
Indices: TypeAlias = npt.NDArray[np.int32]
Offsets: TypeAlias = npt.NDArray[np.int64]
Integers: TypeAlias = npt.NDArray[np.integer[Any]]
Packed: TypeAlias = npt.NDArray[np.uint8]
"""Bits in little-endian bytes, a row per shot, with zeros for padding."""

if TYPE_CHECKING:
    BinaryMatrix: TypeAlias = scipy.sparse.csc_matrix[np.uint8]
    ShotMatrix: TypeAlias = scipy.sparse.csr_matrix[np.uint8]
else:
    BinaryMatrix = scipy.sparse.csc_matrix
    ShotMatrix = scipy.sparse.csr_matrix


class Selection(NamedTuple):
    """A set of indices for each shot: shot `s` has `members[starts[s]:starts[s + 1]]`."""

    starts: Offsets
    members: Indices

    @staticmethod
    def of_lists(lists: Sequence[Integers | Sequence[int]]) -> Selection:
        starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
        return Selection(starts, np.concatenate([[], *lists]).astype(np.int32))

    @staticmethod
    def of_bits(packed: Packed) -> Selection:
        return Selection(*parity.set_bits(np.ascontiguousarray(packed)))

    @staticmethod
    def of_columns(matrix: BinaryMatrix) -> Selection:
        return Selection(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))

    @property
    def size(self) -> int:
        """The number of sets."""
        return len(self.starts) - 1

    @property
    def sizes(self) -> Offsets:
        return np.diff(self.starts)

    def where(self, is_kept: Bools) -> Selection:
        """Just those sets."""
        return self.take(np.flatnonzero(is_kept))

    def keeping(self, is_kept: Bools) -> Selection:
        """Each set with just those of its members."""
        return Selection(np.append(0, np.cumsum(is_kept))[self.starts], self.members[is_kept])

    def as_rows(self, width: int) -> scipy.sparse.csr_matrix[np.float64]:
        ones = np.ones(len(self.members))
        return scipy.sparse.csr_matrix((ones, self.members, self.starts), shape=(self.size, width))

    def of_shot(self, shot: int) -> Indices:
        return self.members[self.starts[shot] : self.starts[shot + 1]]

    @staticmethod
    def stacked(selections: Sequence[Selection]) -> Selection:
        sizes = np.concatenate([[0], *(np.diff(selection.starts) for selection in selections)])
        members = np.concatenate([selection.members for selection in selections])
        return Selection(np.cumsum(sizes, dtype=np.int64), members)

    def take(self, shots: Integers) -> Selection:
        sizes = np.diff(self.starts)[shots]
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
        places = np.repeat(self.starts[shots] - starts[:-1], sizes) + np.arange(starts[-1])
        return Selection(starts, self.members[places])

    def replaced(self, shots: Integers, others: Selection) -> Selection:
        """With the sets of those shots exchanged for `others`."""
        rows = np.arange(len(self.starts) - 1)
        rows[shots] = len(rows) + np.arange(len(shots))
        return Selection.stacked([self, others]).take(rows)

    def sum_of(self, values: Floats) -> Floats:
        """For each shot, the sum of the values that it selects."""
        totals = np.bincount(self.shot_of_each_member(), values[self.members], len(self.starts) - 1)
        return totals.astype(np.float64)

    def hashes(self, keys: npt.NDArray[np.uint64]) -> npt.NDArray[np.uint64]:
        """For each shot, the sum of the random keys that it selects, whatever their order."""
        sums = np.zeros(len(self.members) + 1, dtype=np.uint64)
        np.cumsum(keys[self.members], out=sums[1:])
        return np.diff(sums[self.starts])

    def shot_of_each_member(self) -> Offsets:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def xor_of(self, matrix: BinaryMatrix) -> Packed:
        """For each shot, the XOR of the matrix's columns that it selects."""
        return parity.xor_columns(*self, matrix.indptr, matrix.indices, matrix.shape[0])


def pack(bits: npt.NDArray[Any]) -> Packed:
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little"))


def unpack(packed: Packed, count: int) -> Bools:
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little").view(np.bool_)


def distinct_rows(packed: Packed) -> tuple[Packed, Integers]:
    """Each row once, and where among those every given row is."""
    seen: dict[bytes, int] = {}
    places = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in packed], np.int64)
    return packed[np.unique(places, return_index=True)[1]], places


def binary_matrix(rows: Integers, columns: Integers, shape: tuple[int, int]) -> BinaryMatrix:
    """The matrix with a one wherever a position is listed an odd number of times."""
    # Sums wrap at 256, which keeps their parity.
    ones = np.ones(len(rows), dtype=np.uint8)
    matrix = BinaryMatrix((ones, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
    matrix.sum_duplicates()  # not every SciPy's constructor does
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def extend_span(span: dict[int, int], vector: int) -> bool:
    """Adds a bit set to a basis that is keyed by highest bit, and tells if it was independent."""
    if vector := remainder(span, vector):
        span[vector.bit_length() - 1] = vector
    return vector != 0


def remainder(span: dict[int, int], vector: int) -> int:
    """What is left once the basis can cancel its highest bit no more."""
    while vector.bit_length() - 1 in span:
        vector ^= span[vector.bit_length() - 1]
    return vector


def null_space(rows: Iterable[int], width: int) -> list[int]:
    """A basis of the bit sets that overlap every row evenly. Circuits' ids depend on its choice."""
    # Each column sits above a bit that names it. Where the columns cancel, the names remain.
    columns = [1 << index for index in range(width)]
    for height, row in enumerate(rows):
        for index in members(row):
            columns[index] |= 1 << width + height
    span: dict[int, int] = {}
    for column in columns:
        extend_span(span, column)
    return [vector for highest, vector in span.items() if highest < width]


def piece_labels(first: Integers, second: Integers, size: int) -> Indices:
    """For each of so many nodes, the number of its connected piece. Those pairs are linked."""
    links = scipy.sparse.coo_matrix((np.ones(len(first)), (first, second)), shape=(size, size))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def column_pieces(columns: Selection) -> Indices:
    """For each set, the number of its piece. Sets that share a member are in the same."""
    _, first_places, places = np.unique(columns.members, return_index=True, return_inverse=True)
    owners = columns.shot_of_each_member()
    return piece_labels(owners, owners[first_places][places], columns.size)


def identity(size: int) -> BinaryMatrix:
    return BinaryMatrix(scipy.sparse.identity(size, dtype=np.uint8, format="csc"))


def product(left: BinaryMatrix, right: BinaryMatrix) -> BinaryMatrix:
    matrix = BinaryMatrix(left @ right)
    matrix.data &= 1
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def group_starts(sorted_groups: Integers, num_groups: int) -> Indices:
    """Where each group begins in a sorted list of group numbers, and where the last one ends."""
    return np.searchsorted(sorted_groups, np.arange(num_groups + 1)).astype(np.int32)


def column_of_each_entry(matrix: BinaryMatrix) -> Indices:
    return np.repeat(np.arange(matrix.shape[1], dtype=np.int32), np.diff(matrix.indptr))


def rows_of_each_column(matrix: BinaryMatrix) -> list[tuple[int, ...]]:
    rows, starts = matrix.indices.tolist(), matrix.indptr.tolist()
    return [tuple(rows[starts[column] : starts[column + 1]]) for column in range(matrix.shape[1])]


def members(bits: int) -> Iterator[int]:
    """The set bits of a Python integer, from the highest down."""
    while bits:
        highest = bits.bit_length() - 1
        yield highest
        bits ^= 1 << highest
