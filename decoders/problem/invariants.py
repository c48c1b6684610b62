"""Finds the sets of detectors whose parity no error can change.

They span the left null space of the check matrix, so a shot has a correction exactly when it
fires an even number of detectors in each of them.
"""

import numpy as np

from ..arrays import (
    BinaryMatrix,
    binary_matrix,
    column_of_each_entry,
    members,
    piece_labels,
    product,
    rows_of_each_column,
)


def parity_invariants(check_matrix: BinaryMatrix) -> BinaryMatrix:
    """A basis of those sets, as a matrix of sets by detectors."""
    groups = _groups_joined_by_edges(check_matrix)
    hyperedges = product(groups, check_matrix)
    return product(_left_null_space(hyperedges), groups)


def _groups_joined_by_edges(check_matrix: BinaryMatrix) -> BinaryMatrix:
    """Groups by detectors. On real models this step leaves little or nothing to eliminate.

    An invariant holds both detectors of a two-detector column or neither, and never the detector
    of a one-detector column.
    """
    boundary = check_matrix.shape[0]
    degrees = np.diff(check_matrix.indptr)
    edges = np.flatnonzero((degrees == 1) | (degrees == 2))
    first = check_matrix.indices[check_matrix.indptr[edges]]
    last = check_matrix.indices[check_matrix.indptr[edges + 1] - 1]
    labels = piece_labels(first, np.where(first == last, boundary, last), boundary + 1)
    detectors = np.flatnonzero(labels != labels[boundary])
    groups = labels[detectors] - (labels[detectors] > labels[boundary])
    return binary_matrix(groups, detectors, (int(labels.max()), boundary))


def _left_null_space(matrix: BinaryMatrix) -> BinaryMatrix:
    """Gaussian elimination that starts from one vector per row.

    For each column, one vector that overlaps it oddly is added to the other such, and dropped.
    Unlike `null_space`, it never holds a row as wide as the model, and a column that depends on
    earlier ones costs only its entries. Every decoder runs this on every model.
    """
    touched, local_rows = np.unique(matrix.indices, return_inverse=True)
    local = binary_matrix(local_rows, column_of_each_entry(matrix), (len(touched), matrix.shape[1]))
    # Python's integers serve as bit sets.
    rows_of_vector = {row: 1 << row for row in range(len(touched))}
    vectors_of_row = list(rows_of_vector.values())
    for column in sorted(set(rows_of_each_column(local)), key=lambda rows: (len(rows), rows)):
        odd = 0
        for row in column:
            odd ^= vectors_of_row[row]
        if odd:
            spent = min(members(odd), key=lambda vector: rows_of_vector[vector].bit_count())
            spent_rows = rows_of_vector.pop(spent)
            for vector in members(odd ^ (1 << spent)):
                rows_of_vector[vector] ^= spent_rows
            for row in members(spent_rows):
                vectors_of_row[row] ^= odd

    untouched = np.setdiff1d(np.arange(matrix.shape[0]), touched)
    found = [touched[list(members(rows))] for rows in rows_of_vector.values()]
    sizes = np.concatenate([np.ones(len(untouched)), [len(rows) for rows in found]]).astype(int)
    vectors = np.repeat(np.arange(len(sizes)), sizes)
    return binary_matrix(
        vectors, np.concatenate([untouched, *found]), (len(sizes), matrix.shape[0])
    )
