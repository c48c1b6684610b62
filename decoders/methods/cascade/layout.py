"""Lays out a model for the cascade's kernel, in integers scaled from the model itself."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ..._core import cascade
from ...arrays import BinaryMatrix, Bools, Floats, Indices, Integers, group_starts
from ...problem.folding import FoldedModel, weights_of
from ...problem.symptoms import class_keys, reachable_flips, silent_columns
from ..frontier.sweep_order import sweep_order
from .pairs import Keys, find_pairs

Bytes = npt.NDArray[np.int8]

_LEAST_TYPICAL_WEIGHT = 5.0
_LEAST_CORE = 1024


@dataclass(frozen=True, kw_only=True, eq=False)
class CascadeLayout:
    """Columns and detectors are numbered as `cython_core/cascade/tables.pxi` describes."""

    check_matrix: BinaryMatrix
    classes: Keys
    weights: Indices
    byte_weights: Bytes
    merged_weights: Bytes
    """Of each part together with its pairs."""
    pair_parts: Indices
    group_starts: Indices
    """For each group and detector, the group's first column that begins there or later."""
    ranks: Indices
    """The number here of each of the model's detectors."""
    is_deciding: Bools
    model_columns: Indices
    silent_weights: Indices
    """Of the errors that fire no detector. They explain nothing, but they bound the gap."""
    silent_classes: Keys
    typical_weight: float
    """Of the errors that happen, in nats."""
    belief_step: int
    """The weight of one unit of belief."""
    span: int
    """The furthest that a column's last detector lies past its first."""
    margin: int
    """Over how many detectors on either side the cause of a doubt may lie."""
    core: int
    """By how many detectors each window of a long model moves on."""
    most_rows: int
    usual_parts: int
    """The correction of a window seldom has more deciding parts."""
    mean_degree: float
    """How many detectors a deciding part fires."""
    mean_row: float
    """How many parts fire a deciding detector."""
    density: float
    """The share of the deciding detectors that fire in a shot."""

    def scaled(self, weights: Floats) -> tuple[Indices, Bytes, Bytes]:
        """Other weights for the model's columns, as `Tables.reweigh` takes them."""
        ordered, step = weights[self.model_columns], self.belief_step
        merged = _merged(ordered, self.pair_parts)
        return _integers(ordered), _bytes(ordered, step), _bytes(merged, step)


def cascade_layout(model: FoldedModel) -> CascadeLayout:
    order = sweep_order(model, stable_ties=True)
    matrix = model.check_matrix[order, :]
    matrix.sort_indices()
    num_detectors = len(order)
    classes = class_keys(model.observable_matrix)
    parts_of = find_pairs(matrix, classes, model.weights)
    is_part = parts_of[:, 0] < 0
    is_deciding = _linked_to_observables(matrix[:, is_part], classes[is_part])
    firsts, lasts = matrix.indices[matrix.indptr[:-1]], matrix.indices[matrix.indptr[1:] - 1]
    groups = np.where(is_part, ~is_deciding[firsts], 2).astype(np.int64)
    places = groups * (num_detectors + 1) + firsts
    columns = np.argsort(places, kind="stable").astype(np.int32)
    num_parts = np.count_nonzero(is_part)
    pair_parts = np.argsort(columns).astype(np.int32)[parts_of[columns[num_parts:]]]

    weights = model.weights[columns]
    typical = _typical_weight(model)
    belief_step = round(cascade.NAT * typical / cascade.TYPICAL_BELIEF)
    merged = _merged(weights, pair_parts)
    silent, silent_chances = silent_columns(model.problem)
    width = _width(matrix, firsts)
    span = int(np.max(lasts - firsts, initial=0))
    margin = math.ceil(max(width, 1) * max(3, math.sqrt(width) / 2))
    margin = max(margin, min(math.ceil(width * _reach(model)), cascade.MOST_ROWS // 16))
    core = max(4 * margin, _LEAST_CORE)
    if not _windows_see_every_class(model, order, firsts, lasts, core, margin):
        core = num_detectors
    expected_parts = np.exp(-merged[groups[columns[:num_parts]] == 0]).sum()
    expected_parts *= min((core + 2 * margin) / max(num_detectors, 1), 1)
    return CascadeLayout(
        check_matrix=matrix[:, columns],
        classes=classes[columns],
        weights=_integers(weights),
        byte_weights=_bytes(weights, belief_step),
        merged_weights=_bytes(merged, belief_step),
        pair_parts=pair_parts,
        group_starts=group_starts(places[columns], 3 * (num_detectors + 1)),
        ranks=np.argsort(order).astype(np.int32),
        is_deciding=is_deciding,
        model_columns=columns,
        silent_weights=_integers(weights_of(silent_chances)),
        silent_classes=class_keys(model.problem.observable_matrix[:, silent]),
        typical_weight=typical,
        belief_step=belief_step,
        span=span,
        margin=margin,
        core=core,
        most_rows=min(num_detectors, 4 * core, cascade.MOST_ROWS),
        usual_parts=math.floor(expected_parts + 2 * math.sqrt(expected_parts)),
        mean_degree=_mean(np.diff(matrix.indptr)[groups == 0]),
        mean_row=_mean(
            np.bincount(matrix[:, is_part].indices, minlength=num_detectors)[is_deciding]
        ),
        density=_mean(_firing_chances(matrix, model.probabilities)[is_deciding]),
    )


def _merged(weights: Floats, pair_parts: Indices) -> Floats:
    """Of each part together with its pairs, which come last."""
    odds, num_parts = np.exp(-weights), len(weights) - len(pair_parts)
    of_pairs = np.bincount(pair_parts.ravel(), np.repeat(odds[num_parts:], 2), num_parts)
    return np.asarray(-np.log(odds[:num_parts] + of_pairs))


def _mean(values: Floats | Integers) -> float:
    return float(values.sum() / max(len(values), 1))


def _firing_chances(matrix: BinaryMatrix, probabilities: Floats) -> Floats:
    """Of each detector, if its errors are taken as many and rare."""
    return np.asarray(-np.expm1(-2 * (matrix @ probabilities)) / 2)


def _integers(weights: Floats) -> Indices:
    return np.rint(cascade.NAT * weights).astype(np.int32)


def _bytes(weights: Floats, belief_step: int) -> Bytes:
    return np.rint(cascade.NAT * weights / belief_step).clip(0, 127).astype(np.int8)


def _typical_weight(model: FoldedModel) -> float:
    """The mean weight of the errors that happen."""
    if not model.num_columns:
        return _LEAST_TYPICAL_WEIGHT
    mean = np.average(model.weights, weights=model.probabilities / model.probabilities.max())
    return max(float(mean), _LEAST_TYPICAL_WEIGHT)


def _linked_to_observables(parts: BinaryMatrix, classes: Keys) -> Bools:
    """For each detector, whether a chain of parts leads from it to one that flips an observable."""
    firsts = parts.indices[parts.indptr[:-1]]
    ends = (np.repeat(firsts, np.diff(parts.indptr)), parts.indices)
    links = scipy.sparse.coo_matrix((np.ones(parts.nnz), ends), shape=(parts.shape[0],) * 2)
    labels = connected_components(links, directed=False)[1]
    return np.isin(labels, labels[firsts[classes != 0]])


def _width(matrix: BinaryMatrix, firsts: Integers) -> float:
    """How many detectors have columns on both sides of a cut, on average: about one round's."""
    earliest = np.arange(matrix.shape[0])
    np.minimum.at(earliest, matrix.indices, np.repeat(firsts, np.diff(matrix.indptr)))
    return float(np.sum(np.arange(len(earliest)) - earliest) / max(len(earliest), 1))


def _reach(model: FoldedModel) -> float:
    """Over how many errors in a row the odds of a rival fall by a factor of e.

    By Bhattacharyya's bound. This is more than a few only for errors as likely as not.
    """
    chances = model.probabilities
    if not len(chances):
        return 0
    falls = -np.log(4 * chances * (1 - chances)) / 2
    return 1 / max(float(np.average(falls, weights=chances / chances.max())), 1e-9)


def _windows_see_every_class(
    model: FoldedModel, order: Indices, firsts: Integers, lasts: Integers, core: int, margin: int
) -> bool:
    """They do not if a logical error must run the model's length, as in a stability experiment."""
    if len(order) < 1.5 * core:
        return True
    wanted = len(reachable_flips(model.check_matrix, model.observable_matrix))
    seen: list[int] = []
    for start in range(0, len(order), core):
        inside = (firsts >= start) & (lasts < start + core + margin)
        detectors = order[start : start + core + margin]
        checks = model.check_matrix[:, inside][detectors, :]
        for flips in reachable_flips(checks, model.observable_matrix[:, inside]):
            for known in seen:
                flips = min(flips, flips ^ known)
            seen += [flips] * (flips > 0)
        if len(seen) == wanted:
            return True
    return False
