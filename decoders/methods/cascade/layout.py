"""Lays out a model for the cascade's kernel, in integers scaled from the model itself."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...arrays import BinaryMatrix, Bools, Floats, Indices, Integers, group_starts
from ...problem.folding import FoldedModel, weights_of
from ...problem.symptoms import class_keys, silent_columns
from ..frontier.sweep_order import sweep_order
from .kernel import cascade
from .pairs import Keys, lead_of
from .structure import ends_of, structural_columns, structure_of

Bytes = npt.NDArray[np.int8]

_LEAST_TYPICAL_WEIGHT = 5.0  # a doubt of a few nats is worth settling however light errors are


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
    detector_places: Indices
    """The number here of each of the model's detectors."""
    is_deciding: Bools
    model_columns: Indices
    strays: Indices
    invariant_keys: Keys
    is_structural: Bools
    """For each of the model's columns, in its own order."""
    main_parts: Integers
    """The parts that the model's shape is taken from."""
    silent_weights: Indices
    """Of the errors that fire no detector. They explain nothing, but they bound the gap."""
    silent_classes: Keys
    mean_weight: float
    """Of the errors that happen, in nats."""
    typical_weight: float
    """The same, but never small. It is the unit of beliefs and doubts."""
    lead: float
    """Of the pairs, as `pairs.py` defines it."""
    belief_step: int
    """The weight of one unit of belief."""
    span: int
    """The furthest that a column's last detector lies past its first, but for strays."""
    widths: Floats
    """After each detector, how many have columns on both sides: in a circuit, about one round's."""
    expected_parts: float
    """How many deciding parts a shot's errors have."""
    mean_degree: float
    """How many detectors a deciding part fires."""
    degrees: Floats
    """The same for the parts of each detector, each as often as it happens."""
    mean_row: float
    """How many parts fire a deciding detector."""
    density: float
    """The share of the deciding detectors that fire in a shot."""

    def scaled(self, weights: Floats) -> tuple[Indices, Bytes, Bytes]:
        """Other weights for the model's columns, as `Tables.reweigh` takes them."""
        ordered, step = weights[self.model_columns], self.belief_step
        merged = _merged(ordered, self.pair_parts)
        return _integers(ordered), _bytes(ordered, step), _bytes(merged, step)


def cascade_layout(model: FoldedModel, *, keeps_order: bool = False) -> CascadeLayout:
    is_structural = structural_columns(model)
    order = np.arange(model.num_detectors, dtype=np.int32)
    if not keeps_order:
        order = sweep_order(model, stable_ties=True, columns=is_structural)
    matrix = model.check_matrix[order, :]
    matrix.sort_indices()
    num_detectors = len(order)
    classes = class_keys(model.observable_matrix)
    structure = structure_of(model, matrix, classes, is_structural)
    parts_of, is_deciding, is_main = (
        structure.parts_of,
        structure.is_deciding,
        structure.is_main_part,
    )
    is_part, firsts = parts_of[:, 0] < 0, ends_of(matrix)[0]
    groups = np.where(is_part, ~(is_deciding[firsts] | structure.is_stray), 2).astype(np.int64)
    places = groups * (num_detectors + 1) + firsts
    columns = np.argsort(places, kind="stable").astype(np.int32)
    num_parts = np.count_nonzero(is_part)
    pair_parts = np.argsort(columns).astype(np.int32)[parts_of[columns[num_parts:]]]

    weights = model.weights[columns]
    mean_weight = _weighted_mean(model.weights, -np.log(model.probabilities))
    typical = max(mean_weight, _LEAST_TYPICAL_WEIGHT)
    belief_step = round(cascade.NAT * typical / cascade.TYPICAL_BELIEF)
    merged = _merged(weights, pair_parts)
    silent, silent_chances = silent_columns(model.problem)
    rows = np.bincount(matrix[:, is_main].indices, minlength=num_detectors)
    part_odds = np.zeros(len(columns))
    part_odds[columns[:num_parts]] = np.exp(-merged)
    degree_sums, odds_sums = matrix @ (part_odds * np.diff(matrix.indptr)), matrix @ part_odds
    return CascadeLayout(
        check_matrix=matrix[:, columns],
        classes=classes[columns],
        weights=_integers(weights),
        byte_weights=_bytes(weights, belief_step),
        merged_weights=_bytes(merged, belief_step),
        pair_parts=pair_parts,
        group_starts=group_starts(places[columns], 3 * (num_detectors + 1)),
        detector_places=np.argsort(order).astype(np.int32),
        is_deciding=is_deciding,
        model_columns=columns,
        strays=np.flatnonzero(structure.is_stray[columns]).astype(np.int32),
        invariant_keys=structure.invariant_keys,
        is_structural=is_structural,
        main_parts=np.flatnonzero(is_main[columns]),
        silent_weights=_integers(weights_of(silent_chances)),
        silent_classes=class_keys(model.problem.observable_matrix[:, silent]),
        mean_weight=mean_weight,
        typical_weight=typical,
        lead=lead_of(parts_of, model.weights),
        belief_step=belief_step,
        span=structure.span,
        widths=_widths(matrix[:, is_structural]),
        expected_parts=np.exp(-merged[groups[columns[:num_parts]] == 0]).sum(),
        mean_degree=_mean(np.diff(matrix.indptr)[is_main & (groups == 0)]),
        degrees=np.round(degree_sums / np.maximum(odds_sums, np.finfo(float).tiny), 6),
        mean_row=_mean(rows[is_deciding]),
        density=_mean(_firing_chances(matrix, model.probabilities)[is_deciding]),
    )


def _merged(weights: Floats, pair_parts: Indices) -> Floats:
    """Of each part together with its pairs, which come last."""
    odds, num_parts = np.exp(-weights.clip(max=700)), len(weights) - len(pair_parts)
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


def _weighted_mean(values: Floats, rarities: Floats) -> float:
    """Each value counts by the exponential of minus its rarity."""
    if not len(values):
        return 0
    return float(np.average(values, weights=np.exp(rarities.min() - rarities)))


def _widths(matrix: BinaryMatrix) -> Floats:
    earliest = np.arange(matrix.shape[0])
    np.minimum.at(earliest, matrix.indices, np.repeat(ends_of(matrix)[0], np.diff(matrix.indptr)))
    return np.cumsum(np.bincount(earliest, minlength=len(earliest)) - 1).astype(np.float64)
