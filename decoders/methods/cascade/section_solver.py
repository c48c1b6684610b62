"""Takes shots through the sections of a long model, all at once or as their detectors arrive."""

import functools
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Integers, Offsets, Packed, Selection
from ...interface.odds import Odds
from ...interface.solver import CheckedPredictions, Progress, Solver
from .answers import LevelledCorrections
from .kernel import cascade
from .search_solver import PreparedSearch, SearchSolver, work_of
from .sections import Run, Section

_MOST_KERNELS = 8  # that keep their working memory between calls
_JOBS_PER_CALL = 4096  # sections of shots, which bounds the memory of their columns


@dataclass(frozen=True, kw_only=True)
class SectionCorrections(LevelledCorrections):
    """In a loop, a column stands for the one that is its shift later."""

    shifts: Selection
    is_explained: Bools


class SectionSolver(Solver):
    takes_odds = True

    def __init__(self, prepared: PreparedSearch, runs: list[Run]) -> None:
        self.model, self.span, self.runs = prepared.model, prepared.layout.span, runs
        self._prepared = prepared
        self.failures_cancel = len(np.unique(prepared.model.problem.observable_matrix.indices)) <= 1
        self._idle: dict[Section, cascade.SectionCascader] = {}
        self._work: Counter[str] = Counter()

    def solve(self, syndromes: Packed) -> SectionCorrections:
        progress = SectionProgress(self, len(syndromes), whole=True)
        progress.advance(syndromes)
        return progress.corrections()

    def predict(self, syndromes: Packed) -> CheckedPredictions:
        progress = self.progress(len(syndromes))
        progress.advance(syndromes)
        return progress.predictions()

    def progress(self, num_shots: int) -> "SectionProgress":
        return SectionProgress(self, num_shots, whole=False)

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> LevelledCorrections:
        return self._uncut.solve_weighted(syndromes, odds)

    @functools.cached_property
    def _uncut(self) -> SearchSolver:
        return SearchSolver(self._prepared)

    @contextmanager
    def kernel(self, section: Section) -> Iterator[cascade.SectionCascader]:
        """It is lent to one caller at a time, so streams and batches need no lock."""
        kernel = self._idle.pop(section, None) or cascade.SectionCascader(
            cascade.Cascader(section.tables, section.schedule),
            section.sources,
            section.parity_keys,
            failures_cancel=self.failures_cancel,
        )
        before = work_of(kernel.cascader)
        yield kernel
        self._work += work_of(kernel.cascader) - before
        if len(self._idle) < _MOST_KERNELS:
            self._idle[section] = kernel

    @property
    def work(self) -> Counter[str]:
        return self._work.copy()


class SectionProgress(Progress):
    def __init__(self, solver: SectionSolver, num_shots: int, *, whole: bool) -> None:
        self._solver, self._model, self._whole = solver, solver.model, whole
        self._run = self._repeat = 0
        self._residuals = np.zeros((num_shots, solver.span), dtype=np.uint8)
        self._tallies = np.zeros(num_shots, dtype=cascade.TALLY)
        self._flips = np.zeros((num_shots, -(-self._model.num_observables // 8)), dtype=np.uint8)
        # Of each call's columns: the shot, the column and its shift.
        self._found = [np.zeros((3, 0), dtype=np.int32)]

    @property
    def observables(self) -> Packed:
        return self._flips

    @property
    def settled(self) -> int:
        return self._solver.runs[self._run].section.settled + self._shift()

    @property
    def wanted(self) -> range:
        wanted, shift = self._solver.runs[self._run].section.wanted, self._shift()
        return range(wanted.start + shift, wanted.stop + shift)

    def _shift(self) -> int:
        section, _, shift = self._solver.runs[self._run]
        return shift + self._repeat * section.length

    def advance(self, events: Packed, first: int = 0, end: int | None = None) -> None:
        runs = self._solver.runs
        while self._run < len(runs) - (end is not None):
            section, repeats, shift = runs[self._run]
            count = min(repeats - self._repeat, max(_JOBS_PER_CALL // max(len(events), 1), 1))
            if end is not None:
                count = min(count, (end - self.wanted.stop) // section.length + 1)
            if count <= 0:
                return
            shifts = shift + section.length * np.arange(self._repeat, self._repeat + count)
            self._solve(section, events, shifts, first)
            self._run, self._repeat = (
                (self._run + 1, 0)
                if self._repeat + count == repeats
                else (self._run, self._repeat + count)
            )

    def _solve(self, section: Section, events: Packed, shifts: Offsets, first: int) -> None:
        """On copies, so that Ctrl-C leaves a stream where it was."""
        residuals, tallies = self._residuals.copy(), self._tallies.copy()
        with self._solver.kernel(section) as kernel:
            jobs = Selection(
                *kernel.solve(
                    np.ascontiguousarray(events),
                    shifts - first,
                    residuals,
                    tallies,
                    whole=self._whole,
                )
            )
        by_shot = Selection(np.ascontiguousarray(jobs.starts[:: len(shifts)]), jobs.members)
        if self._whole:
            shots, repeats = np.divmod(jobs.shot_of_each_member(), len(shifts))
            self._found.append(np.array([shots, jobs.members, shifts[repeats]], dtype=np.int32))
        flips = self._flips ^ by_shot.xor_of(self._model.observable_matrix)
        self._residuals, self._tallies, self._flips = residuals, tallies, flips

    def predictions(self) -> CheckedPredictions:
        return CheckedPredictions(
            observables=self._flips,
            gave_up=self._tallies["gave_up"] != 0,
            gap=self._gap(),
            is_impossible=self._tallies["broken"] != 0,
        )

    def corrections(self) -> SectionCorrections:
        shots, columns, shifts = np.concatenate(self._found, axis=1)
        order = listed_once(shots, shifts.astype(np.int64) << 32 | columns)
        shots, columns, shifts = shots[order], columns[order], shifts[order]
        starts = np.searchsorted(shots, np.arange(len(self._tallies) + 1))
        predicted = self.predictions()
        return SectionCorrections(
            columns=Selection(starts, columns),
            shifts=Selection(starts, shifts),
            gave_up=predicted.gave_up,
            gap=predicted.gap,
            levels=self._tallies["level"].astype(np.uint8),
            is_explained=self._tallies["left_lit"] == 0,
        )

    def _gap(self) -> Floats:
        risk = self._tallies["risk"]
        with np.errstate(divide="ignore", over="ignore"):
            odds = np.tanh(risk / 2) if self._solver.failures_cancel else np.expm1(risk)
            return np.asarray(np.maximum(-np.log(odds), 0))


def listed_once(shots: Integers, items: Integers) -> Integers:
    """Two sections may take the same column, which cancels. Returns the others' places, sorted."""
    order = np.lexsort((items, shots))
    is_new = (np.diff(shots[order], prepend=-1) | np.diff(items[order], prepend=-1)) != 0
    firsts = np.flatnonzero(is_new)
    return np.asarray(order[firsts[np.diff(firsts, append=len(order)) % 2 == 1]])
