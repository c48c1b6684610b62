"""Decodes an experiment with a long loop on the sections of a short one."""

import functools
import math
from collections.abc import Callable

import numpy as np
import stim

from ...arrays import Bools, Packed, Selection, ShotMatrix, unpack
from ...interface.result import Decoded
from ...interface.route import Outcome, Route, outcome_of
from ...interface.solver import Answers, Corrections, Solver
from ...interface.threads import on_threads
from ...problem.decoding_problem import DecodingProblem
from ...problem.folding import fold
from ...problem.limits import check_looped_size
from ...problem.loops import Loop, longest_loop
from ...problem.reduction import Reduction, reductions
from .levels import Effort
from .search_solver import PreparedSearch
from .section_solver import SectionCorrections, SectionSolver, listed_once
from .sections import Cutter, Run, section_length
from .windows import LEAST_CORE

# The short model has room for a section that repeats, with its margins. It is also long enough to
# show whether a window sees every class.
_LEAST_SECTIONS = 1.6
_SPARE = 1.15  # a longer model may need slightly longer sections
_LEAST_PERIODS = 16
_LEAST_SAVING = 4  # times the first short model, so that a try that fails costs little
_MOST_TRIES = 4
_BYTES_PER_CHECK = 1 << 22


def loop_route(
    dem: stim.DetectorErrorModel, effort: Effort, threads: int, unrolled: Callable[[], Route]
) -> "LoopRoute | None":
    """`None` if the model is short, or is not the same all along its loop."""
    if dem.num_detectors < _LEAST_SAVING * LEAST_CORE or not (loop := longest_loop(dem)):
        return None
    periods = max(_periods_for(_SPARE * LEAST_CORE, loop), _LEAST_PERIODS)
    if loop.repetitions < _LEAST_SAVING * periods:
        return None
    check_looped_size(loop.start + loop.repetitions * loop.period)
    for _ in range(_MOST_TRIES):
        if 2 * periods > loop.repetitions or not (prepared := _prepared(loop, periods, effort)):
            break
        length = section_length(prepared)
        if length and _periods_for(length, loop) <= periods:
            if not (runs := _runs(Cutter(prepared, length), loop, periods, length)):
                break
            solvers = [SectionSolver(prepared, runs) for _ in range(threads)]
            return LoopRoute(
                Reduction(prepared.model), on_threads(solvers), loop, periods, unrolled
            )
        periods = _periods_for(_SPARE * (length or 2 * prepared.model.num_detectors), loop)
        del prepared  # before a larger one is made
    return None


def _periods_for(length: float, loop: Loop) -> int:
    return math.ceil((_LEAST_SECTIONS * length + loop.steady_from - loop.start) / loop.period) + 2


def _prepared(loop: Loop, periods: int, effort: Effort) -> PreparedSearch | None:
    """`None` for a presumed or silent error, a gauge, a stray, or a need for other detectors."""
    model = fold(DecodingProblem.from_dem(loop.shortened(periods)))
    if len(model.presumed_columns) or model.num_columns < len(model.problem.probabilities):
        return None
    reduction = next(reductions(model, "sum"))
    gain = model.check_matrix.nnz - reduction.model.check_matrix.nnz
    # Other detectors that gain so little differ only at the model's ends.
    if not model.num_columns or reduction.gauge_free or gain >= periods:
        return None
    prepared = PreparedSearch(model, effort, keeps_order=True)
    return None if len(prepared.layout.strays) else prepared


def _runs(cutter: Cutter, loop: Loop, periods: int, length: int) -> list[Run] | None:
    """The periods that the short model lacks all go in at one row, the seam."""
    seam, length = loop.steady_from + cutter.behind, -(-length // loop.period) * loop.period
    if seam + length + loop.period + cutter.ahead > loop.start + periods * loop.period:
        return None
    middle = cutter.cut(seam, seam + length)
    if middle.digest != cutter.cut(seam + loop.period, seam + length + loop.period).digest:
        return None
    missing = (loop.repetitions - periods) * loop.period
    repeats, rest = divmod(missing, length)
    runs = [*cutter.tiles(0, seam), Run(middle, repeats + 1)]
    if rest:
        runs.append(Run(cutter.cut(seam, seam + rest), shift=length + missing - rest))
    return runs + [run._replace(shift=missing) for run in cutter.tiles(seam + length, cutter.size)]


class LoopRoute(Route):
    """Its model is the short one. The solver's own checks stand in for those on the matrices."""

    is_unrolled = False

    def __init__(
        self,
        reduction: Reduction,
        solver: Solver,
        loop: Loop,
        periods: int,
        unrolled: Callable[[], Route],
    ) -> None:
        super().__init__(reduction, solver)
        self._loop, self._missing_periods = loop, loop.repetitions - periods
        self.num_detectors += self._missing_periods * loop.period
        self._unrolled = functools.cache(unrolled)

    def unrolled(self) -> Route:
        return self._unrolled()

    def run(self, solve: Callable[[Packed], Answers], packed: Packed) -> Outcome:
        return self._solved(solve, packed)[1]

    def _solved(
        self, solve: Callable[[Packed], Answers], packed: Packed
    ) -> tuple[Answers, Outcome]:
        if (impossible := self._is_impossible(packed)).any():
            packed = packed * ~impossible[:, None]
        with self._solver_lock:
            answers = solve(packed)
        if isinstance(answers, Corrections):
            observables = answers.columns.xor_of(self.model.observable_matrix)
        else:
            observables = answers.observables
        return answers, outcome_of(observables, answers, impossible)

    def _is_impossible(self, packed: Packed) -> Bools:
        """Each detector counts as the one in the short model that is like it."""
        impossible, seam = np.zeros(len(packed), dtype=np.bool_), self._loop.steady_from
        missing = self._missing_periods * self._loop.period
        step = max(_BYTES_PER_CHECK // packed.shape[1], 1)
        for first in range(0, len(packed) if self._invariants.shape[0] else 0, step):
            starts, fired = Selection.of_bits(packed[first : first + step])
            past = (fired - seam).clip(min=0)
            fired -= np.where(past < missing, past - past % self._loop.period, missing)
            violated = Selection(starts, fired).xor_of(self._invariants)
            impossible[first : first + step] = violated.any(axis=1)
        return impossible

    def decode(self, packed: Packed, solve: Callable[[Packed], Answers] | None = None) -> Decoded:
        answers, outcome = self._solved(solve or self.solver.solve, packed)
        assert isinstance(answers, SectionCorrections)
        problem, explained = self.model.problem, answers.is_explained & outcome.explained
        shots, columns = answers.columns.shot_of_each_member(), answers.columns.members
        periods = answers.shifts.members.astype(np.int64) // self._loop.period
        errors = problem.likeliest_error[self.model.problem_columns[columns]]
        errors = errors + periods * self._loop.errors_per_period
        kept = listed_once(shots, errors)
        kept = kept[explained[shots[kept]]]
        num_errors = len(problem.column_of_error)
        num_errors += self._missing_periods * self._loop.errors_per_period
        starts = np.searchsorted(shots[kept], np.arange(len(packed) + 1))
        weight = np.bincount(shots[kept], self.model.weights[columns[kept]], len(packed))
        return Decoded(
            observables=unpack(outcome.observables, self.num_observables),
            status=outcome.status,
            errors=ShotMatrix(
                (np.ones(len(kept), dtype=np.uint8), errors[kept], starts),
                shape=(len(packed), num_errors),
            ),
            weight=np.where(explained, weight, np.nan),
            gap=outcome.gap,
        )
