"""Weighted columns, and what is done with many sets of them at once."""

from functools import cached_property

import numpy as np
import numpy.typing as npt

from .._core import moves
from ..arrays import BinaryMatrix, Bools, Floats, Selection


class WeightedColumns:
    """A set of columns is a row of a `Selection`. No weight is negative."""

    def __init__(
        self,
        check_matrix: BinaryMatrix,
        observable_matrix: BinaryMatrix,
        weights: Floats,
        postselect: Bools | None = None,
    ) -> None:
        self.check_matrix, self.observable_matrix = check_matrix, observable_matrix
        self.weights, self.num_columns = weights, len(weights)
        self.postselect = (
            np.zeros(check_matrix.shape[0], bool) if postselect is None else postselect
        )
        # Two for each column, since a contest has each on one of two sides.
        self._keys = np.random.default_rng(0).integers(1 << 64, size=2 * len(weights), dtype="u8")

    @cached_property
    def kernel(self) -> moves.Columns:
        return moves.Columns(
            check_matrix=self.check_matrix,
            observable_matrix=self.observable_matrix,
            weights=self.weights,
            postselect=self.postselect.view(np.uint8),
        )

    def moves(self, random: np.random.Generator, weights: Floats | None = None) -> moves.Moves:
        """Draws and changes sets at random, under these weights or the model's."""
        return moves.Moves(self.kernel, self.weights if weights is None else weights, seed(random))

    def identities(self, sets: Selection) -> npt.NDArray[np.uint64]:
        """A hash of each set, whatever the order of its members."""
        return sets.hashes(self._keys)

    def lightest_distinct(self, sets: Selection, most: int) -> Selection:
        distinct = np.unique(self.identities(sets), return_index=True)[1]
        order = np.argsort(sets.sum_of(self.weights)[distinct], kind="stable")
        return sets.take(distinct[order[:most]])


def seed(random: np.random.Generator) -> int:
    """For a kernel."""
    return int(random.integers(1 << 63))
