"""Takes the shots of any model through the levels of the kernel's search."""

import functools
import math
from collections import Counter

import numpy as np

from ...arrays import Floats, Packed, Selection
from ...interface.odds import ChangedOdds, Odds
from ...interface.solver import Predictions, Solver
from ...problem.folding import FoldedModel
from ...problem.symptoms import reachable_flips, silent_columns
from .answers import LevelledCorrections
from .constants import Constants
from .fitted import FITTED
from .kernel import cascade
from .layout import cascade_layout
from .levels import Effort, schedule_for
from .probe import probe
from .quiet import quiet_limits
from .windows import windows_for

_GAP_WITHOUT_RIVAL = 5  # in typical weights: about what a search that finds none is worth


class PreparedSearch:
    """What the solvers of all threads share."""

    def __init__(
        self,
        model: FoldedModel,
        effort: Effort,
        *,
        keeps_order: bool = False,
    ) -> None:
        """With `keeps_order`, the detectors stay in the model's order, which repeats in a loop."""
        self.model = model
        self.layout = layout = cascade_layout(model, keeps_order=keeps_order)
        windows = windows_for(model, layout)
        self.tables = cascade.Tables(layout, windows)
        schedule = schedule_for(layout, effort, FITTED)
        self.logicals = probe(model, layout, self.tables, windows, schedule)
        self.windows = windows_for(model, layout, self.logicals.reach)
        self.tables.cut_into(self.windows)
        self._effort = effort
        self._quiet_gap, lightest = self.logicals.gap, self.logicals.lightest
        self._gap_without_rival = min(_GAP_WITHOUT_RIVAL * layout.typical_weight, lightest)
        if math.isinf(lightest):
            if reachable_flips(model.check_matrix, model.observable_matrix):
                self._quiet_gap = min(self._quiet_gap, self._gap_without_rival)
            else:
                self._gap_without_rival = math.inf  # the detectors fix the class
        self.quiet_limits = quiet_limits(layout, self.logicals, self._gap_without_rival)
        self.plan(FITTED)

    @functools.cached_property
    def landmarks(self) -> cascade.Landmarks:
        return cascade.Landmarks(self.tables)

    def plan(self, constants: Constants) -> None:
        """Sets the levels of the solvers that are made from now on."""
        self.schedule = schedule_for(
            self.layout,
            self._effort,
            constants,
            is_long=self.model.num_detectors > cascade.LEAST_OVERLAPS * self.windows.overlap,
            lightest_logical=self.logicals.lightest_likely,
            quiet_gap=self._quiet_gap,
            gap_without_rival=self._gap_without_rival,
        )

    def reweigh(self, weights: Floats) -> None:
        """From now on, its solvers weigh the model's columns so. The layout and levels stay."""
        self.tables.reweigh(*self.layout.scaled(weights))


class SearchSolver(Solver):
    takes_odds = True

    def __init__(self, prepared: PreparedSearch, *, searches_all: bool = False) -> None:
        """With `searches_all`, even quiet shots are searched, so the weights may be changed."""
        self._prepared, self._model = prepared, prepared.model
        limits = None if searches_all else prepared.quiet_limits
        self._kernel = cascade.BatchCascader(
            cascade.Cascader(prepared.tables, prepared.schedule),
            None if limits is None else cascade.QuietShots(prepared.landmarks, limits),
        )

    def solve(self, syndromes: Packed) -> LevelledCorrections:
        return _search(self._kernel, syndromes, whole=True)

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> LevelledCorrections:
        return _search(self._weighted_kernel, syndromes, whole=True, odds=odds)

    @functools.cached_property
    def _weighted_kernel(self) -> cascade.BatchCascader:
        """It has tables of its own, since it points them at each shot's weights."""
        prepared, model = self._prepared, self._model
        tables = cascade.Tables(prepared.layout, prepared.windows)
        kernel = cascade.BatchCascader(cascade.Cascader(tables, prepared.schedule), None)
        silent = silent_columns(model.problem)[0].astype(np.int32)
        places = model.problem_columns[prepared.layout.model_columns]
        kernel.take_odds(places, silent, len(model.problem.probabilities))
        return kernel

    def predict(self, syndromes: Packed) -> Predictions:
        found = _search(self._kernel, syndromes, whole=False)
        observables = found.columns.xor_of(self._model.observable_matrix)
        return Predictions(observables=observables, gave_up=found.gave_up, gap=found.gap)

    @property
    def work(self) -> Counter[str]:
        return work_of(self._kernel.cascader)


def work_of(kernel: cascade.Cascader) -> Counter[str]:
    return Counter(
        beliefs=kernel.belief_updates, trials=kernel.trials, columns=kernel.columns_eliminated
    )


def _search(
    kernel: cascade.BatchCascader, syndromes: Packed, *, whole: bool, odds: Odds | None = None
) -> LevelledCorrections:
    changes = None
    if isinstance(odds, ChangedOdds):
        changes = (odds.columns.starts, odds.columns.members, odds.odds)
        odds = odds.usual[None]
    starts, columns, gap, levels, gave_up = kernel.solve(
        np.ascontiguousarray(syndromes), whole=whole, odds=odds, changes=changes
    )
    return LevelledCorrections(
        columns=Selection(starts, columns), gave_up=gave_up, gap=gap, levels=levels
    )
