"""Finds what the cascade takes a model's shape from: its bases, and the columns that decide.

The shape comes from the *structural* columns: those that carry the probability, and rarer ones
if they alone fire a good share of the detectors, as under biased noise. Other columns are still
searched, but cannot spoil the shape.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import BinaryMatrix, Bools, Indices, Integers, piece_labels, product
from ...problem.faint import FAINT, faint_columns
from ...problem.folding import FoldedModel
from ...problem.invariants import parity_invariants
from ...problem.symptoms import class_keys
from .pairs import Keys, find_pairs, is_helpful

_FEW_DETECTORS = 1 / 8  # of all: so few are no part of the model's shape
_LIKELY_SHARES = (5 / 6, 2 / 3)  # of the probability. Depolarizing noise gives the parts two thirds
_MOST_BROKEN = 64  # invariants, since the kernel has a bit for each


def structural_columns(model: FoldedModel) -> Bools:
    chosen, matrix = ~faint_columns(model), model.check_matrix
    is_used = np.bincount(matrix.indices, minlength=model.num_detectors) > 0
    while not chosen.all():
        is_missed = is_used & (matrix @ chosen.astype(np.int64) == 0)
        if is_missed.sum() <= min(_FEW_DETECTORS * is_used.sum(), _MOST_BROKEN // 2):
            break
        is_needed = matrix.T @ is_missed.astype(np.int64) > 0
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
    invariant_keys: Keys
    """For each detector, a bit for each set that it is in and that only strays can fire oddly."""
    span: int
    """The furthest that a column's last detector lies past its first, but for strays."""


def structure_of(
    model: FoldedModel, matrix: BinaryMatrix, classes: Keys, is_structural: Bools
) -> Structure:
    """`matrix` is the model's, with its detectors in the order of the sweep."""
    firsts, lasts = ends_of(matrix)
    # Rare errors of a circuit reach a little further than its likely ones, as hooks do.
    is_far = lasts - firsts > 2 * np.max((lasts - firsts)[is_structural], initial=0)
    parts_of = _parts_of(model, matrix, classes, is_structural)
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
    broken = _broken_invariants(matrix, is_stray)
    if broken.shape[0] > _MOST_BROKEN:
        return structure_of(model, matrix, classes, is_structural | is_stray)
    return Structure(
        invariant_keys=class_keys(broken),
        parts_of=parts_of,
        is_main_part=is_main_part,
        is_stray=is_stray,
        is_deciding=is_deciding,
        span=int(np.max((lasts - firsts)[~is_stray], initial=0)),
    )


def _parts_of(
    model: FoldedModel, matrix: BinaryMatrix, classes: Keys, is_structural: Bools
) -> Indices:
    def num_pairs(parts_of: Indices) -> int:
        return int(np.count_nonzero(parts_of[:, 0] >= 0))

    parts_of = find_pairs(matrix, classes, model.weights, is_structural)
    if not is_structural.all():
        # Faint columns may be all that holds a basis together.
        parts_of = max(parts_of, find_pairs(matrix, classes, model.weights), key=num_pairs)
    ranked = np.sort(model.probabilities)[::-1]
    for share in _LIKELY_SHARES:  # one odd error is enough to join them, though it is not faint
        if num_pairs(parts_of) > model.num_detectors / 2:
            break
        least = ranked[np.cumsum(ranked) <= share * ranked.sum()].min(initial=1)
        is_likely = model.probabilities >= least
        heeding_fewer = find_pairs(matrix, classes, model.weights, is_structural, is_likely)
        if num_pairs(heeding_fewer) > model.num_detectors / 2:
            parts_of = heeding_fewer
    if not is_helpful(parts_of, matrix, model.weights):
        parts_of[:] = -1
    return parts_of


def _broken_invariants(matrix: BinaryMatrix, is_stray: Bools) -> BinaryMatrix:
    if not is_stray.any():
        return matrix[:, :0].T.tocsc()
    invariants = parity_invariants(matrix[:, ~is_stray])
    return invariants[np.unique(product(invariants, matrix[:, is_stray]).indices), :]


def ends_of(matrix: BinaryMatrix) -> tuple[Integers, Integers]:
    """The first and the last detector of each column."""
    return matrix.indices[matrix.indptr[:-1]], matrix.indices[matrix.indptr[1:] - 1]


def _linked_to_observables(parts: BinaryMatrix, classes: Keys) -> Bools:
    """For each detector, whether a chain of parts leads from it to one that flips an observable."""
    firsts = ends_of(parts)[0]
    labels = piece_labels(np.repeat(firsts, np.diff(parts.indptr)), parts.indices, parts.shape[0])
    return np.isin(labels, labels[firsts[classes != 0]])
