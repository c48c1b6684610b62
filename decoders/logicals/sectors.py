"""Splits a model into smaller ones that bound its distance from below.

A logical operator stays one when detectors are ignored. So a *sector*, which is some observables
with some of the detectors, has at most the distance that those observables have in the whole. In a
CSS circuit nothing is lost by keeping only the detectors of an observable's own basis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ..arrays import (
    BinaryMatrix,
    Bools,
    Indices,
    Integers,
    Selection,
    column_of_each_entry,
    piece_labels,
)


@dataclass(frozen=True, eq=False)
class Sector:
    """Columns are distinct, and none is empty."""

    check_matrix: BinaryMatrix
    observable_matrix: BinaryMatrix
    errors: Integers
    """For each column, the error behind it that fires the fewest ignored detectors."""

    @cached_property
    def symptoms(self) -> BinaryMatrix:
        return BinaryMatrix(scipy.sparse.vstack([self.check_matrix, self.observable_matrix]))

    def restricted(self, detectors: Bools, observables: Bools) -> "Sector":
        order = np.argsort(np.diff(self.check_matrix.indptr), kind="stable")
        rows = np.flatnonzero(np.concatenate([detectors, observables]))
        symptoms = BinaryMatrix(self.symptoms.tocsr()[rows])[:, order]
        hashes, first = np.unique(_hashes(symptoms), return_index=True)
        first = first[hashes != 0]
        first = first[np.argsort(order[first])]
        symptoms, size = symptoms[:, first], int(detectors.sum())
        symptoms.sort_indices()
        return Sector(symptoms[:size, :], symptoms[size:, :], self.errors[order[first]])


def whole_sector(checks: BinaryMatrix, observables: BinaryMatrix, errors: Integers) -> Sector:
    """Without the detectors that nothing fires. A model may name millions of those."""
    used, rows = np.unique(checks.indices, return_inverse=True)
    shape = len(used), checks.shape[1]
    given = Sector(BinaryMatrix((checks.data, rows, checks.indptr), shape), observables, errors)
    return given.restricted(np.ones(len(used), bool), observables.getnnz(axis=1) > 0)


def sectors_of(whole: Sector) -> list[tuple[Sector, Bools]]:
    """Each with the observables that it has. Every observable is in one."""
    pieces, size = _pieces(whole), whole.check_matrix.shape[0]
    return [
        (whole.restricted(pieces[:size] == piece, pieces[size:] == piece), pieces[size:] == piece)
        for piece in np.unique(pieces[size:])
    ]


def _pieces(whole: Sector) -> Indices:
    """Columns join their symptoms, the smallest first, unless they are just sums of other columns.

    So a Y error, which is an X error and a Z error, does not join the two bases.
    """
    symptoms, degrees = whole.symptoms, np.diff(whole.check_matrix.indptr)
    size, known = symptoms.shape[0], _hashes(symptoms)
    pieces = np.arange(size, dtype=np.int32)
    for degree in np.unique(degrees):
        columns = symptoms[:, np.flatnonzero(degrees == degree)]
        column_of_entry = column_of_each_entry(columns).astype(np.int64)
        parts, part_of_entry = np.unique(
            column_of_entry * size + pieces[columns.indices], return_inverse=True
        )
        hashes = np.zeros(len(parts), np.uint64)
        np.add.at(hashes, part_of_entry, _keys(size)[columns.indices])
        joins = np.isin(column_of_entry, parts[~np.isin(hashes, known)] // size)
        firsts = columns.indices[columns.indptr[column_of_entry[joins]]]
        pieces = piece_labels(pieces[firsts], pieces[columns.indices[joins]], size)[pieces]
    return pieces


def _keys(size: int) -> npt.NDArray[np.uint64]:
    return np.random.default_rng(0).integers(1 << 64, size=size, dtype=np.uint64)


def _hashes(symptoms: BinaryMatrix) -> npt.NDArray[np.uint64]:
    return Selection.of_columns(symptoms).hashes(_keys(symptoms.shape[0]))
