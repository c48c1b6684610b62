"""Keeps the exact tables for a small model that only its faint errors make too large for them.

The tables leave those errors out. Whatever the shot, they add at most their summed odds, times the
mass of the shot in which nothing fired. So only a shot with hardly more mass needs the search.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import scipy.special

from ...arrays import Indices, Integers, Packed, Selection, pack
from ...interface.odds import Odds
from ...interface.solver import Predictions, Solver
from ...problem.faint import faint_columns
from ...problem.folding import FoldedModel
from .answers import LevelledCorrections
from .search_solver import SearchSolver
from .table_solver import PreparedTables, TableSolver, prepared_tables

_LEAST_MASS = 4  # times what faint errors can add. Then they can only decide a close call


@dataclass(frozen=True, kw_only=True, eq=False)
class LikelyTables:
    tables: PreparedTables
    columns: Indices
    """The model's number for each column of the tables."""
    other_detectors: Packed
    """Those that no such column fires."""
    faint_odds: float


def likely_tables(model: FoldedModel) -> LikelyTables | None:
    """None if there are no faint errors, or the others are too many as well."""
    is_faint = faint_columns(model)
    if not is_faint.any():
        return None
    columns = np.flatnonzero(~is_faint).astype(np.int32)
    likely = model.with_only(columns)
    if not (tables := prepared_tables(likely)):
        return None
    return LikelyTables(
        tables=tables,
        columns=columns,
        other_detectors=pack(likely.check_matrix.getnnz(axis=1) == 0),
        faint_odds=float(np.expm1(np.exp(-model.weights[is_faint]).sum())),
    )


class FaintSolver(Solver):
    takes_odds = True

    def __init__(self, likely: LikelyTables, search: SearchSolver) -> None:
        self._likely, self._search = likely, search
        self._tables = TableSolver(likely.tables, lambda: search)
        quiet, mass = self._tables.predict_with_masses(0 * likely.other_detectors[None])
        assert quiet.gap is not None
        self._faint_mass = likely.faint_odds * mass[0] / scipy.special.expit(quiet.gap[0])

    def predict(self, syndromes: Packed) -> Predictions:
        found, rare = self._from_tables(syndromes)
        searched = self._search.predict(syndromes[rare])
        assert found.gap is not None
        found.observables[rare], found.gap[rare] = searched.observables, searched.gap
        found.gave_up[rare] = searched.gave_up
        return found

    def solve(self, syndromes: Packed) -> LevelledCorrections:
        predicted, rare = self._from_tables(syndromes)
        found, searched = self._tables.solve(syndromes), self._search.solve(syndromes[rare])
        assert predicted.gap is not None
        predicted.gap[rare], found.gave_up[rare] = searched.gap, searched.gave_up
        found.levels[rare] = searched.levels
        columns = Selection(found.columns.starts, self._likely.columns[found.columns.members])
        return replace(found, columns=columns.replaced(rare, searched.columns), gap=predicted.gap)

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> LevelledCorrections:
        return self._search.solve_weighted(syndromes, odds)

    def _from_tables(self, syndromes: Packed) -> tuple[Predictions, Integers]:
        """Their answers, and the shots for which those do not hold."""
        found, masses = self._tables.predict_with_masses(syndromes)
        is_rare = masses < _LEAST_MASS * self._faint_mass
        if self._likely.other_detectors.any():
            is_rare |= (syndromes & self._likely.other_detectors).any(axis=1)
        assert found.gap is not None
        with np.errstate(divide="ignore", over="ignore"):
            gap = -np.log(np.exp(-found.gap) + self._faint_mass / masses)
        return replace(found, gap=gap.clip(min=0)), np.flatnonzero(is_rare)

    @property
    def work(self) -> Counter[str]:
        return self._tables.work + self._search.work
