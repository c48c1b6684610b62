"""Takes the shots of any model through the levels of the kernel's search."""

import math
from collections import Counter

from ..._core import cascade
from ...arrays import Floats, Packed, Selection
from ...interface.solver import Predictions, Solver
from ...problem.folding import FoldedModel
from ...problem.symptoms import reachable_flips
from .answers import LevelledCorrections
from .layout import cascade_layout
from .levels import Effort, probing_schedule, schedule_for

_HORIZON = 5  # in typical weights: a search that finds no rival is worth about this gap


class PreparedSearch:
    """What the solvers of all threads share."""

    def __init__(self, model: FoldedModel, effort: Effort, joint_levels: int | None = None) -> None:
        self.layout = layout = cascade_layout(model)
        self.model, self.tables = model, cascade.Tables(layout)
        self.lightest_logical = self._probe()
        self.horizon = min(_HORIZON * layout.typical_weight, self.lightest_logical)
        if math.isinf(self.lightest_logical) and not reachable_flips(
            model.check_matrix, model.observable_matrix
        ):
            self.horizon = math.inf  # the detectors fix the class
        schedule = schedule_for(
            effort,
            mean_degree=layout.mean_degree,
            mean_row=layout.mean_row,
            density=layout.density,
            distance=self.lightest_logical / layout.typical_weight,
        )
        self.schedule = schedule._replace(joint=schedule.joint[:joint_levels])

    def reweigh(self, weights: Floats) -> None:
        """From now on, its solvers weigh the model's columns so. The layout and levels stay."""
        self.tables.reweigh(*self.layout.scaled(weights))

    def _probe(self) -> float:
        """The gap of a shot in which nothing fired, or infinity if the search finds no rival."""
        kernel = cascade.Cascader(
            self.tables,
            schedule=probing_schedule(),
            lightest_logical=math.inf,
            horizon=math.inf,
            path=cascade.vector_paths()[0],
        )
        return float(kernel.solve(*Selection.of_lists([[]]), whole=False)[2][0])


class SearchSolver(Solver):
    def __init__(self, prepared: PreparedSearch, vector_path: str | None = None) -> None:
        self._model = prepared.model
        self._kernel = cascade.Cascader(
            prepared.tables,
            schedule=prepared.schedule,
            lightest_logical=prepared.lightest_logical,
            horizon=prepared.horizon,
            path=vector_path or cascade.vector_paths()[0],
        )

    def solve(self, syndromes: Packed) -> LevelledCorrections:
        return self._search(syndromes, whole=True)

    def predict(self, syndromes: Packed) -> Predictions:
        found = self._search(syndromes, whole=False)
        observables = found.columns.xor_of(self._model.observable_matrix)
        return Predictions(observables=observables, gave_up=found.gave_up, gap=found.gap)

    def _search(self, syndromes: Packed, *, whole: bool) -> LevelledCorrections:
        starts, columns, gap, levels, explained = self._kernel.solve(
            *Selection.of_bits(syndromes), whole=whole
        )
        return LevelledCorrections(
            columns=Selection(starts, columns), gave_up=~explained, gap=gap, levels=levels
        )

    @property
    def work(self) -> Counter[str]:
        kernel = self._kernel
        return Counter(
            beliefs=kernel.belief_updates, trials=kernel.trials, columns=kernel.columns_eliminated
        )
