"""Odds for each shot, for a solver whose kernel is cheap to set up once its orders are known."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Packed, Selection
from ..problem.folding import FoldedModel, fold
from ..problem.invariants import parity_invariants
from .odds import Odds, odds_of_shot
from .solver import Answers, Corrections, Solver, joined


@dataclass(frozen=True, eq=False)
class OneByOne:
    model: FoldedModel
    solver_for: Callable[[FoldedModel], Solver]
    """Takes the model with other probabilities, and without the columns that those rule out."""

    def solve(self, syndromes: Packed, odds: Odds) -> Answers:
        return joined(
            [self._solve(row[None], odds_of_shot(odds, shot)) for shot, row in enumerate(syndromes)]
        )

    def _solve(self, syndrome: Packed, odds: Floats) -> Answers:
        model = fold(replace(self.model.problem, probabilities=odds / (1 + odds)))
        is_impossible = model.num_columns < self.model.num_columns and bool(
            Selection.of_bits(syndrome).xor_of(parity_invariants(model.check_matrix)).any()
        )
        answers = self.solver_for(model).solve(0 * syndrome if is_impossible else syndrome)
        if isinstance(answers, Corrections):
            chosen = model.problem_columns[answers.columns.members]
            members = np.searchsorted(self.model.problem_columns, chosen).astype(np.int32)
            answers = replace(answers, columns=Selection(answers.columns.starts, members))
        return replace(answers, gave_up=answers.gave_up | is_impossible)
