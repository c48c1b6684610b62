"""Finds what the cascade takes a model's shape from: its bases, and the columns that decide.

The shape comes from the *structural* columns: those that carry the probability, and whatever rarer
ones it takes to explain every shot. Other columns are still searched, but cannot spoil the shape.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import BinaryMatrix, Bools, Indices, Integers, product
from ...problem.faint import FAINT, faint_columns
from ...problem.folding import FoldedModel
from ...problem.invariants import parity_invariants
from .pairs import Keys, find_pairs


def structural_columns(model: FoldedModel) -> Bools:
    chosen = ~faint_columns(model)
    while not chosen.all():
        broken = product(parity_invariants(model.check_matrix[:, chosen]), model.check_matrix)
        is_needed = np.diff(broken.indptr) > 0
        if not is_needed.any():
            break
        chosen |= is_needed & (model.probabilities >= FAINT * model.probabilities[is_needed].max())
    return chosen


@dataclass(frozen=True, kw_only=True, eq=False)
class Structure:
    """In the words of `cython_core/cascade/tables.pxi`."""

    parts_of: Indices
    """For each column, its two parts, or -1 twice."""
    is_main_part: Bools
    """Whether it is a part that is structural, or one of a pair that is."""
    is_stray: Bools
    is_deciding: Bools
    """For each detector."""
    span: int
    """The furthest that a column's last detector lies past its first, but for strays."""


def structure_of(
    model: FoldedModel, matrix: BinaryMatrix, classes: Keys, is_structural: Bools
) -> Structure:
    """`matrix` is the model's, with its detectors in the order of the sweep."""
    firsts, lasts = ends_of(matrix)
    # Rare errors of a circuit reach a little further than its likely ones, as hooks do.
    is_far = lasts - firsts > 2 * np.max((lasts - firsts)[is_structural], initial=0)
    parts_of = find_pairs(matrix, classes, model.weights)
    if not is_structural.all() and parts_of.max() < 0:
        parts_of = find_pairs(matrix, classes, model.weights, is_structural)
    parts_of[is_far] = -1
    is_part = parts_of[:, 0] < 0
    is_main_part = is_part & is_structural
    is_main_part[parts_of[is_structural & ~is_part]] = True

    is_deciding = _linked_to_observables(matrix[:, is_main_part], classes[is_main_part])
    observables = model.observable_matrix
    if len(np.setdiff1d(observables.indices, observables[:, is_main_part].indices)):
        # Rare errors alone decide some observable, so they must be in sight.
        is_deciding = _linked_to_observables(matrix[:, is_part], classes[is_part])
    num_deciding = matrix.T @ is_deciding.astype(np.int64)
    links_bases = (num_deciding < np.diff(matrix.indptr)) & ((num_deciding > 0) | (classes != 0))
    is_stray = is_part & (is_far | links_bases)
    parts_of[is_stray[parts_of].any(axis=1) & ~is_part] = -1
    is_stray |= (parts_of[:, 0] < 0) & ~is_part
    return Structure(
        parts_of=parts_of,
        is_main_part=is_main_part,
        is_stray=is_stray,
        is_deciding=is_deciding,
        span=int(np.max((lasts - firsts)[~is_stray], initial=0)),
    )


def ends_of(matrix: BinaryMatrix) -> tuple[Integers, Integers]:
    """The first and the last detector of each column."""
    return matrix.indices[matrix.indptr[:-1]], matrix.indices[matrix.indptr[1:] - 1]


def _linked_to_observables(parts: BinaryMatrix, classes: Keys) -> Bools:
    """For each detector, whether a chain of parts leads from it to one that flips an observable."""
    firsts = ends_of(parts)[0]
    ends = (np.repeat(firsts, np.diff(parts.indptr)), parts.indices)
    links = scipy.sparse.coo_matrix((np.ones(parts.nnz), ends), shape=(parts.shape[0],) * 2)
    labels = connected_components(links, directed=False)[1]
    return np.isin(labels, labels[firsts[classes != 0]])
