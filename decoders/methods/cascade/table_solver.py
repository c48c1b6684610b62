"""Solves a small model exactly, from two tables: see `cython_core/cascade/half_tables.pxi`."""

import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...arrays import BinaryMatrix, Floats, Integers, Packed, Selection, column_of_each_entry, pack
from ...interface.odds import Odds
from ...interface.solver import Answers, Predictions, Solver
from ...problem.folding import FoldedModel
from ...problem.symptoms import silent_columns
from ..frontier.sweep_order import sweep_order
from .answers import LevelledCorrections
from .kernel import cascade

_MOST_BITS = 18  # of a table's keys
_MOST_SUM_BITS = 12  # a shot adds up two to this power of products
_MOST_UPDATES = 2**27  # of entries, while a table is filled
_MOST_NATS = 650  # a product of odds that is any smaller could round to zero
_UNITS_PER_NAT = 2**16


@dataclass(frozen=True, kw_only=True, eq=False)
class PreparedTables:
    """What the solvers of all threads share."""

    halves: tuple[cascade.HalfTable, cascade.HalfTable]
    detector_keys: npt.NDArray[np.uint64]
    observable_bits: int
    shared_bits: int
    observables: Packed
    """For each class."""


def prepared_tables(model: FoldedModel) -> PreparedTables | None:
    """None if the model is too large for them."""
    silent, chances = silent_columns(model.problem)
    silent_flips = model.problem.observable_matrix[:, silent]
    observables = np.union1d(model.observable_matrix.indices, silent_flips.indices)
    detectors = np.unique(model.check_matrix.indices)
    if len(detectors) + 2 * len(observables) > 2 * _MOST_BITS:
        return None
    # A class's lightest correction has at most one column for each bit of its symptoms.
    heaviest = np.sort(model.weights)[::-1][: len(detectors) + len(observables)]
    if heaviest.sum() - np.log(chances).sum() > _MOST_NATS:
        return None
    order = sweep_order(model, stable_ties=True)
    cut = _best_cut(model.check_matrix, order[np.isin(order, detectors)], len(observables))
    if cut is None:
        return None

    shared_bits = len(observables) + len(cut.shared)
    flip_keys = _keys(model.num_observables, observables, first_bit=0)
    silent_keys = np.asarray(flip_keys @ silent_flips)
    halves, detector_keys = [], []
    for half, (columns, own) in enumerate(zip(cut.columns, cut.own, strict=True)):
        keys = _keys(model.num_detectors, np.append(cut.shared, own), first_bit=len(observables))
        symptoms = np.asarray(keys @ model.check_matrix + flip_keys @ model.observable_matrix)
        extra = len(silent) if half == 0 else 0
        probabilities = np.append(model.probabilities[columns], chances[:extra])
        weights = np.append(model.weights[columns], np.zeros(extra))
        halves.append(
            cascade.HalfTable(
                bits=shared_bits + len(own),
                columns=np.append(columns, np.full(extra, -1)).astype(np.int32),
                keys=np.append(symptoms[columns], silent_keys[:extra]).astype(np.int32),
                odds=probabilities / (1 - probabilities),
                weights=np.rint(_UNITS_PER_NAT * weights).clip(min=1).astype(np.int32),
            )
        )
        detector_keys.append(keys)
    detector_keys[1][cut.shared] = 0  # the shot's shared detectors count once, in the first half
    return PreparedTables(
        halves=(halves[0], halves[1]),
        detector_keys=(detector_keys[0] | detector_keys[1] << 32).astype(np.uint64),
        observable_bits=len(observables),
        shared_bits=shared_bits,
        observables=pack(np.arange(1 << len(observables))[:, None] & flip_keys != 0),
    )


def _keys(count: int, used: Integers, *, first_bit: int) -> npt.NDArray[np.int64]:
    keys = np.zeros(count, dtype=np.int64)
    keys[used] = 1 << (first_bit + np.arange(len(used)))
    return keys


@dataclass(frozen=True, kw_only=True, eq=False)
class _Cut:
    columns: tuple[Integers, Integers]
    own: tuple[Integers, Integers]
    """The detectors that only one half fires."""
    shared: Integers


def _best_cut(matrix: BinaryMatrix, order: Integers, observable_bits: int) -> _Cut | None:
    """The first half has the columns of the first detectors. Few shared ones make a shot cheap."""
    column_of_entry = column_of_each_entry(matrix)
    fitting = []
    for count in range(len(order) + 1):
        is_first = np.zeros(matrix.shape[1], dtype=np.bool_)
        is_first[column_of_entry[np.isin(matrix.indices, order[:count])]] = True
        first = np.unique(matrix.indices[is_first[column_of_entry]])
        second = np.unique(matrix.indices[~is_first[column_of_entry]])
        cut = _Cut(
            columns=(np.flatnonzero(is_first), np.flatnonzero(~is_first)),
            own=(np.setdiff1d(first, second), np.setdiff1d(second, first)),
            shared=np.intersect1d(first, second),
        )
        bits = observable_bits + max(len(first), len(second))
        if (
            bits <= _MOST_BITS
            and matrix.shape[1] << bits <= _MOST_UPDATES
            and len(cut.shared) + 2 * observable_bits <= _MOST_SUM_BITS
        ):
            fitting.append((len(cut.shared), bits, count, cut))
    return min(fitting)[-1] if fitting else None


class TableSolver(Solver):
    takes_odds = True

    def __init__(self, prepared: PreparedTables, make_search: Callable[[], Solver]) -> None:
        """Filling the tables takes milliseconds, so shots with odds of their own are searched."""
        self._observables, self._search = prepared.observables, functools.cache(make_search)
        self._kernel = cascade.TableReader(
            *prepared.halves,
            detector_keys=prepared.detector_keys,
            observable_bits=prepared.observable_bits,
            shared_bits=prepared.shared_bits,
        )

    def solve(self, syndromes: Packed) -> LevelledCorrections:
        _, gap, _, starts, columns = self._kernel.solve(np.ascontiguousarray(syndromes), whole=True)
        return LevelledCorrections(
            columns=Selection(starts, columns),
            gave_up=np.zeros(len(gap), dtype=np.bool_),
            gap=gap,
            levels=np.zeros(len(gap), dtype=np.uint8),
        )

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> Answers:
        return self._search().solve_weighted(syndromes, odds)

    def predict(self, syndromes: Packed) -> Predictions:
        return self.predict_with_masses(syndromes)[0]

    def predict_with_masses(self, syndromes: Packed) -> tuple[Predictions, Floats]:
        """A shot's mass is the summed odds of the corrections in its likeliest class."""
        classes, gap, masses, _, _ = self._kernel.solve(
            np.ascontiguousarray(syndromes), whole=False
        )
        observables = self._observables.take(classes, axis=0)
        gave_up = np.zeros(len(gap), dtype=np.bool_)
        return Predictions(observables=observables, gave_up=gave_up, gap=gap), masses

    @property
    def work(self) -> Counter[str]:
        return Counter(look_ups=self._kernel.look_ups)
