"""Finds, from the model alone, its two bases and the columns that fire detectors of both.

Such a column is a *pair* if its share of each basis is a column too, as a Y error's is. These two
are its *parts*. Nothing rests on the split being the physical one: a pair is the XOR of its parts
whatever the split, and a model without a good split just has no pairs.
"""

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ...arrays import (
    BinaryMatrix,
    Bools,
    Floats,
    Indices,
    Integers,
    column_of_each_entry,
    piece_labels,
)

Keys = npt.NDArray[np.uint64]

_MOST_GROUPS = 6  # a column that touches more is not tried in every way, and joins them
# Y errors at twice the rate of X and Z pass both of these, and the screen then misses rivals.
_MOST_LEAD = 0.25
_MOST_SAVED = 0.2  # of a shot's weight, by counting a pair as one error and not as two
_MOST_UNSPLIT = 0.1  # of the probability of the columns that fire both bases


def find_pairs(
    check_matrix: BinaryMatrix,
    classes: Keys,
    weights: Floats,
    usable: Bools | None = None,
    heeded: Bools | None = None,
) -> Indices:
    """For each column, its two parts, or -1 twice. `classes` has a key for its observables.

    Only `usable` columns can be parts. The bases are found from the `heeded` ones among them. Both
    are all by default.
    """
    found = np.full((check_matrix.shape[1], 2), -1, dtype=np.int32)
    if not check_matrix.shape[1]:
        return found
    usable = np.ones(len(found), dtype=np.bool_) if usable is None else usable
    heeded = usable if heeded is None else heeded & usable
    splitter = _Splitter(check_matrix, classes, weights, np.flatnonzero(usable))
    groups, odds = _groups(check_matrix, splitter, heeded), np.exp(-weights)
    # At distance 3 an edge is two errors at the boundary, and only an observable tells them apart.
    # The other basis then falls into single detectors, which the second guess puts together.
    for in_first_basis in _two_sides(check_matrix, groups), groups == np.bincount(groups).argmax():
        first_share = _xor_by_column(check_matrix, splitter.keys * in_first_basis)
        mixed = np.flatnonzero((first_share != 0) & (first_share != splitter.whole))
        parts = splitter.parts(mixed, first_share[mixed])
        unsplit = odds[mixed[parts[:, 0] < 0]].sum() / max(odds[mixed].sum(), np.finfo(float).tiny)
        if unsplit <= _MOST_UNSPLIT and np.sum(parts >= 0) > np.sum(found >= 0):
            found[:] = -1
            found[mixed] = parts
            if not unsplit:
                break
    return found


def lead_of(parts_of: Indices, weights: Floats) -> float:
    """The *lead* of the pairs: by how many nats one is lighter than each of its parts.

    It is a mean over all the errors that happen. Depolarizing noise gives pairs none.
    """
    is_pair, odds = parts_of[:, 0] >= 0, np.exp(-weights)
    leads = weights[parts_of[is_pair]].mean(axis=1) - weights[is_pair]
    return float(odds[is_pair] @ leads / max(odds.sum(), np.finfo(float).tiny))


def is_helpful(parts_of: Indices, check_matrix: BinaryMatrix, weights: Floats) -> bool:
    """Whether each basis says enough by itself, once the other has set its priors."""
    is_pair, odds, degrees = parts_of[:, 0] >= 0, np.exp(-weights), np.diff(check_matrix.indptr)
    if odds[is_pair & (degrees == 2)].sum() > odds[is_pair].sum() / 2:
        return False  # these are no Y errors, but edges that run along a boundary
    parts, pair_odds = parts_of[is_pair], odds[is_pair]
    merged_odds = odds + np.bincount(parts.ravel(), np.repeat(pair_odds, 2), len(odds))
    savings = -np.log(merged_odds[parts]).sum(axis=1) - weights[is_pair]
    # A part of one detector, such as a herald, is seen directly. Beliefs pass that on well.
    saved = (pair_odds * savings)[degrees[parts].min(axis=1) > 1].sum()
    return bool(saved <= _MOST_SAVED * (odds @ weights) or lead_of(parts_of, weights) <= _MOST_LEAD)


class _Splitter:
    """With a random key for each detector, the XOR of their keys tells sets of detectors apart."""

    def __init__(
        self, matrix: BinaryMatrix, classes: Keys, weights: Floats, usable: Integers
    ) -> None:
        self.keys = np.random.RandomState(1).randint(2**64, size=matrix.shape[0], dtype=np.uint64)
        self.whole = _xor_by_column(matrix, self.keys)
        self._symptoms = self.whole ^ classes
        # Of columns with the same detectors, the lightest is tried as the first part.
        self._by_detectors = usable[np.lexsort((weights[usable], self.whole[usable]))]
        self._by_symptoms = usable[np.argsort(self._symptoms[usable])]

    def parts(self, columns: Integers, first_shares: Keys) -> Integers:
        """For each column, one that fires that share of it and one that does the rest, or -1s."""
        symptoms = self._symptoms
        first = _look_up(first_shares, self.whole, self._by_detectors)
        second = _look_up(symptoms[columns] ^ symptoms[first], symptoms, self._by_symptoms)
        parts = np.column_stack([first, second])
        parts[(first < 0) | (second < 0)] = -1
        return parts


def _xor_by_column(matrix: BinaryMatrix, keys: Keys) -> Keys:
    return np.bitwise_xor.reduceat(keys[matrix.indices], matrix.indptr[:-1])


def _look_up(wanted: Keys, keys: Keys, order: Integers) -> Integers:
    """The first column in that order which has each key, or -1."""
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(order) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def _groups(matrix: BinaryMatrix, splitter: _Splitter, heeded: Bools) -> Integers:
    """Joins the detectors of each column that is not two columns from different groups.

    Columns go by their number of detectors, so that parts have their say before their pairs.
    """
    degrees = np.diff(matrix.indptr) * heeded
    groups: Integers = np.arange(matrix.shape[0])
    for degree in np.unique(degrees[degrees > 1]):
        columns = np.flatnonzero(degrees == degree)
        detectors = matrix.indices[matrix.indptr[columns, None] + np.arange(degree)]
        by_group = np.argsort(groups[detectors], axis=1)
        detectors = np.take_along_axis(detectors, by_group, axis=1)
        labels = groups[detectors]
        local = np.cumsum(np.diff(labels, axis=1, prepend=labels[:, :1]) > 0, axis=1)
        joins = local[:, -1] > 0
        for subset in range(1, 1 << (min(degree, _MOST_GROUPS) - 1)):
            rows = np.flatnonzero(joins & (local[:, -1] >= subset.bit_length()))
            inside = subset >> np.minimum(local[rows], _MOST_GROUPS) & 1 == 1
            shares = np.bitwise_xor.reduce(splitter.keys[detectors[rows]] * inside, axis=1)
            joins[rows] = splitter.parts(columns[rows], shares)[:, 0] < 0
        ends = (np.repeat(labels[joins, 0], degree), labels[joins].ravel())
        groups = piece_labels(*ends, len(groups))[groups]
    return groups


def _two_sides(matrix: BinaryMatrix, groups: Integers) -> Bools:
    """From the largest group down, each goes opposite most of those that share its columns."""
    entries = (groups[matrix.indices], column_of_each_entry(matrix))
    touched = scipy.sparse.csr_matrix((np.ones(matrix.nnz), entries)).sign()
    links = scipy.sparse.csr_matrix(touched @ touched.T)
    sides = np.zeros(groups.max() + 1)
    for group in np.argsort(-np.bincount(groups)[: links.shape[0]], kind="stable"):
        row = slice(links.indptr[group], links.indptr[group + 1])
        sides[group] = -1 if links.data[row] @ sides[links.indices[row]] > 0 else 1
    return np.asarray(sides[groups] > 0)
