"""Takes a batch of shots to a solver, and its answers back to the user's model."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt

from ..arrays import Bools, Floats, Packed, Selection, unpack
from ..problem.corrections import errors_of
from ..problem.invariants import parity_invariants
from ..problem.reduction import Reduction
from .result import Decoded, Status
from .solver import Answers, Predictions, Progress, Solver


@dataclass(frozen=True)
class Outcome:
    observables: Packed
    status: npt.NDArray[np.uint8]
    gap: Floats
    columns: Selection | None
    explained: Bools


class Route:
    """A solver, with the reduction that leads from the user's model to the solver's."""

    is_unrolled = True

    def __init__(self, reduction: Reduction, solver: Solver) -> None:
        self.model, self.reduction, self.solver = reduction.given, reduction, solver
        self.num_detectors, self.num_observables = (
            self.model.num_detectors,
            self.model.num_observables,
        )
        self._invariants = parity_invariants(self.model.check_matrix)
        # Solvers keep scratch space and release the GIL.
        self._solver_lock = threading.Lock()

    def unrolled(self) -> "Route":
        """One whose model has every error, if this one's stands for a longer loop."""
        return self

    def progress(self, num_shots: int) -> Progress | None:
        """`None` also if shots have to be rewritten for the solver, since that needs them whole."""
        if self.reduction.model is not self.model or len(self.model.presumed_columns):
            return None
        return self.solver.progress(num_shots)

    def decode(self, packed: Packed, solve: Callable[[Packed], Answers] | None = None) -> Decoded:
        outcome = self.run(solve or self.solver.solve, packed)
        errors, weight = None, np.full(len(packed), np.nan)
        if outcome.columns is not None:
            errors, weight = errors_of(self.model, outcome.columns, outcome.explained)
        return Decoded(
            observables=unpack(outcome.observables, self.model.num_observables),
            status=outcome.status,
            errors=errors,
            weight=weight,
            gap=outcome.gap,
        )

    def run(self, solve: Callable[[Packed], Answers], packed: Packed) -> Outcome:
        model = self.model
        syndromes = packed ^ model.presumed_detectors
        impossible = np.zeros(len(syndromes), dtype=np.bool_)
        if self._invariants.shape[0]:
            violated = Selection.of_bits(syndromes).xor_of(self._invariants)
            impossible |= violated.any(axis=1)
            syndromes[impossible] = 0
        with self._solver_lock:
            answers = solve(self.reduction.syndromes(syndromes))
        if self.reduction.gauge_free:
            answers = _with_gauges(self.reduction, answers, syndromes)

        if isinstance(answers, Predictions):
            return outcome_of(answers.observables ^ model.presumed_observables, answers, impossible)
        observables = answers.columns.xor_of(model.observable_matrix)
        # Every correction is checked, since libraries return wrong ones silently.
        explained = model.is_explained(syndromes, answers.columns) & ~impossible
        if answers.best_guess is not None:
            observables[~explained] = answers.best_guess[~explained]
        answers = replace(answers, gave_up=answers.gave_up | ~explained)
        outcome = outcome_of(observables ^ model.presumed_observables, answers, impossible)
        return replace(outcome, columns=answers.columns, explained=explained)


def outcome_of(observables: Packed, answers: Answers, impossible: Bools) -> Outcome:
    """Without a correction."""
    status = answers.gave_up.astype(np.uint8)  # `Status.GAVE_UP` is 1
    gap = np.full(len(status), np.nan) if answers.gap is None else answers.gap
    if np.count_nonzero(impossible):  # for one shot, this is several times as fast as `any`
        observables[impossible] = 0
        status[impossible] = Status.IMPOSSIBLE
        gap = np.where(impossible, np.nan, gap)
    return Outcome(observables, status, gap, None, ~impossible)


def _with_gauges(reduction: Reduction, answers: Answers, syndromes: Packed) -> Answers:
    """The answers for the reduced model, as answers for the given one."""
    if isinstance(answers, Predictions):
        observables = reduction.given_observables(answers.observables, syndromes)
        return replace(answers, observables=observables)
    guess = answers.best_guess
    return replace(
        answers,
        columns=reduction.given_columns(answers.columns, syndromes),
        best_guess=None if guess is None else reduction.given_observables(guess, syndromes),
    )
