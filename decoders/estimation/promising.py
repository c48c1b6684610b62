"""An anchor that needs no annealing: the failures whose own contest is a promising one.

Far below threshold, a good decoder fails mostly where the faults are half of a light operator. Each
failure has just one logical operator. So draw a contest, add the usual faults around it, and keep
it only if the decoder fails by that very operator. Divided by its promise, its mass is then that
of real failures, and none is counted twice.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Selection
from .contests import Contests, log_promises_of
from .faults import FaultModel
from .judge import Judge, OutOfTime
from .known_operators import KnownOperators
from .population import RUNS, Population
from .wandering import TRIES_PER_STEP, OperatorSet, Walks, share_missed, wander

# Dividing by a small promise would give a rare failure a huge mass. Excursions reach those instead.
_LEAST_PROMISE = math.exp(-2.5)  # as a share of the median
_TRIAL_WALKS = 32  # of each run
_MOST_TRIAL_STEPS = (1 << 26) // TRIES_PER_STEP
_STEPS_PER_EFFORT = 128  # which take about as long as that effort's shots
_MOST_WALKS = 4096  # of each run, which bounds the memory
_MOST_OVERRUN = 16
_CONTESTS_TO_COMPARE = 1024
_FIRST_RANGES, _MOST_RANGES = 64, 1 << 14
_LITTLE_MISSED, _MOST_MISSED = 0.04, 0.25
_LEAST_GAIN = 0.85
_SHARE_OF_TIME = 1 / 3  # for the search and the trial walks


class PromisingFailures(NamedTuple):
    """The anchor. The model's kernel must have been given the real noise."""

    model: FaultModel
    walks: Walks
    least_log_promise: float
    stand_in: Judge | None = None
    """Names the operators for a decoder that reports no corrections. Both must then fail."""

    def failures(self, judge: Judge, random: np.random.Generator, shots: int) -> Population:
        model, visited = self.model, self.walks.visited
        promising = visited.take(np.flatnonzero(visited.log_promises >= self.least_log_promise))
        drawn = promising.resampled(shots, random)
        faults = model.moves.refresh(*drawn.faults, *drawn.operators, np.ones(3))
        rows, failures = (self.stand_in or judge).failures(Selection(*faults))
        operators = Selection(*model.moves.logicals(*failures.faults, *failures.corrections))
        is_same = model.identities(operators) == model.identities(drawn.operators)[rows]
        # A contest's mass has its faults' odds. This makes probabilities of them.
        log_scales = -drawn.operators.sum_of(np.log1p(np.exp(-model.weights)))
        masses = drawn.masses * np.exp(log_scales - drawn.log_promises)
        found = Population(failures, masses[rows], drawn.runs[rows]).where(is_same)
        return found.failing_for(judge) if self.stand_in else found

    def outside(self, population: Population) -> Population:
        rows: Integers = np.arange(population.size)
        faults, corrections = population.failures
        if self.stand_in:
            rows, (faults, corrections) = self.stand_in.failures(faults)
        operators = Selection(*self.model.moves.logicals(*faults, *corrections))
        is_outside = np.ones(population.size, dtype=np.bool_)
        is_outside[rows] = log_promises_of(self.model, faults, operators) < self.least_log_promise
        return population.where(is_outside)


class Survey:
    """Searches for operators and tries some walks, to see whether this anchor suits the model.

    It does not if the walks are too long, or if too many kinds of operator are beyond them.
    """

    def __init__(self, model: FaultModel, operators: KnownOperators) -> None:
        self._model = model
        self._operators = operators
        self._ranges = 0
        self._is_over = False
        self._known: OperatorSet | None = None
        self._steps_per_walk = self._least_log_promise = math.nan
        self.missed = math.inf
        """See `share_missed`."""

    @property
    def suits(self) -> bool:
        return self.missed <= _MOST_MISSED

    def extend(self, random: np.random.Generator, deadline: float) -> None:
        """Doubles the search while operators are missing. Out of time, it goes on next call."""
        now = time.monotonic()
        until = now + _SHARE_OF_TIME * (deadline - now)
        while not self._is_over and time.monotonic() < until:
            ranges = max(self._ranges, _FIRST_RANGES)
            searches, before = self._operators.gather(ranges, random, until), self.missed
            self._ranges += ranges
            try:
                self._is_over = not self._try_walks(searches, random, until)
            except OutOfTime:
                return
            gains = not self.suits or _LITTLE_MISSED < self.missed < _LEAST_GAIN * before
            self._is_over |= not gains or self._ranges >= _MOST_RANGES

    def anchor(
        self, effort: int, random: np.random.Generator, deadline: float
    ) -> PromisingFailures | None:
        """None if the walks were far longer than in the trial."""
        assert self._known is not None
        self._model.moves.set_noise(self._model.weights)
        steps = _STEPS_PER_EFFORT * effort
        count = int(np.clip(steps / self._steps_per_walk / RUNS, _TRIAL_WALKS, _MOST_WALKS))
        count = min(count, 2 * effort)
        expected = RUNS * count * self._steps_per_walk
        walks = wander(
            self._model,
            self._known,
            random,
            walks=count,
            share_kept=RUNS * effort / expected,
            most_steps=int(_MOST_OVERRUN * max(expected, steps)),
            deadline=deadline,
        )
        if walks is None:
            return None
        total = self._steps_per_walk * RUNS * _TRIAL_WALKS + walks.lengths.sum()
        self._steps_per_walk = total / (RUNS * _TRIAL_WALKS + len(walks.lengths))
        return PromisingFailures(self._model, walks, self._least_log_promise)

    def _try_walks(
        self, searches: list[Selection], random: np.random.Generator, until: float
    ) -> bool:
        """Returns whether the walks came back."""
        model = self._model
        if not all(len(found.members) for found in searches):
            return False
        model.moves.set_noise(model.weights)
        known = OperatorSet(model, Selection.stacked(searches))
        walks = wander(
            model,
            known,
            random,
            walks=_TRIAL_WALKS,
            share_kept=1,
            most_steps=_MOST_TRIAL_STEPS,
            deadline=until,
        )
        if walks is None:
            return False
        typical: Contests = walks.visited.resampled(_TRIAL_WALKS, random)
        self._least_log_promise = float(np.median(typical.log_promises)) + math.log(_LEAST_PROMISE)
        self._known, self._steps_per_walk = known, float(walks.lengths.mean())
        each = [OperatorSet(model, found) for found in searches]
        self.missed = share_missed(model, walks.visited, each, random, count=_CONTESTS_TO_COMPARE)
        return True
