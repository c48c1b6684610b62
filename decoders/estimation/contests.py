"""Failures that are only guessed at, so that they can be moved without a decoder.

A *contest* is a logical operator, of which some columns are faults. Its *promise* is the kernel's
guess at the chance that a decoder picks just the other columns. Contests are drawn and moved in
proportion to the odds of their faults times their promise.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Selection
from .faults import FaultModel
from .population import RUNS, resample

_DRAWS_PER_CONTEST = 16
_FEWEST_DRAWS = 4096


class Contests(NamedTuple):
    """As in a `Population`, the masses of each run add up to that run's estimate of a total."""

    faults: Selection
    operators: Selection
    log_promises: Floats
    masses: Floats
    runs: Integers

    @property
    def size(self) -> int:
        return len(self.masses)

    def take(self, rows: Integers) -> "Contests":
        sets = self.faults.take(rows), self.operators.take(rows)
        return Contests(*sets, self.log_promises[rows], self.masses[rows], self.runs[rows])

    def resampled(self, count: int, random: np.random.Generator) -> "Contests":
        """That many for each run."""
        rows, masses = resample(self.masses, self.runs, count, random)
        return self.take(rows)._replace(masses=masses)

    def moved(self, model: FaultModel, tries: int) -> "Contests":
        """The model's kernel must have been given the real noise."""
        faults, operators, log_promises = model.moves.wander(*self.faults, *self.operators, tries)
        return Contests(Selection(*faults), Selection(*operators), log_promises, *self[3:])

    @staticmethod
    def stacked(parts: "list[Contests]") -> "Contests":
        faults, operators, *arrays = zip(*parts, strict=True)
        sets = Selection.stacked(faults), Selection.stacked(operators)
        return Contests(*sets, *map(np.concatenate, arrays))


def log_promises_of(model: FaultModel, faults: Selection, operators: Selection) -> Floats:
    """Faults away from the operator make no difference."""
    return model.moves.wander(*faults, *operators, 0)[2]


def draw_contests(
    model: FaultModel, operators: Selection, count: int, random: np.random.Generator
) -> Contests:
    """That many for each run, which stand for all the contests of these operators."""
    draws = max(_DRAWS_PER_CONTEST * count, _FEWEST_DRAWS)
    # In a close contest, the faults have half of the operator's weight.
    halves = operators.sum_of(model.weights) / 2
    chances = np.exp(halves.min() - halves)
    chances /= chances.sum()
    parts = []
    for run in range(RUNS):
        rows = random.choice(len(chances), draws, p=chances)
        drawn = operators.take(rows)
        is_fault = random.random(len(drawn.members)) < 0.5
        starts = np.concatenate([[0], np.cumsum(is_fault)])[drawn.starts]
        faults = Selection(starts, drawn.members[is_fault])
        log_promises = log_promises_of(model, faults, drawn)
        log_chances = np.log(chances[rows]) - np.log(2) * np.diff(drawn.starts)
        masses = np.exp(log_promises - faults.sum_of(model.weights) - log_chances) / draws
        contests = Contests(faults, drawn, log_promises, masses, np.full(draws, run))
        parts.append(contests.resampled(count, random))
    return Contests.stacked(parts)
