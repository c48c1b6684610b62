"""Weighted failures, and the one form in which every stage reports them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Integers
from .judge import Judge, Judged

RUNS = 8
"""A population holds so many independent runs, which share their batches."""


@dataclass(frozen=True)
class Population:
    """Within a run, the masses add up to that run's estimate of the chance of such failures."""

    failures: Judged
    masses: Floats
    runs: Integers

    @property
    def size(self) -> int:
        return len(self.masses)

    def rates(self) -> Floats:
        return np.bincount(self.runs, self.masses, RUNS).astype(np.float64)

    def take(self, rows: Integers, masses: Floats) -> "Population":
        return Population(self.failures.take(rows), masses, self.runs[rows])

    def failing_for(self, judge: Judge) -> "Population":
        """The members on which that decoder fails too, with its corrections."""
        rows, failures = judge.failures(self.failures.faults)
        return Population(failures, self.masses[rows], self.runs[rows])

    def where(self, is_kept: Bools) -> "Population":
        return self.take(np.flatnonzero(is_kept), self.masses[is_kept])

    def resampled(self, members: int, random: np.random.Generator) -> "Population":
        """That many members for each run that has any mass, with equal masses."""
        return self.take(*resample(self.masses, self.runs, members, random))

    @staticmethod
    def stacked(parts: "list[Population]") -> "Population":
        return Population(
            Judged.stacked([part.failures for part in parts]),
            np.concatenate([[], *(part.masses for part in parts)]),
            np.concatenate([[], *(part.runs for part in parts)]).astype(np.int64),
        )


class Claim(NamedTuple):
    """What a stage found. It answers for some of the failures, and has their rate as its mean."""

    population: Population
    unclaimed: Callable[[Population], Population]
    """Leaves of another stage's failures those that this one does not answer for."""
    unevenness: float = 0
    """Roughly by what share very many runs would exceed a typical one, since they are skewed."""
    missed: float = 0
    """By what share the rate may be higher, for failures that the runs are known not to reach."""


NO_CLAIM = Claim(Population.stacked([]), unclaimed=lambda population: population)


def resample(
    masses: Floats, runs: Integers, count: int, random: np.random.Generator
) -> tuple[Integers, Floats]:
    """Draws rows of each run at evenly spaced points of its mass, which loses the fewest rows."""
    rows, shares = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
    for run in np.unique(runs[masses > 0]):
        own = np.flatnonzero((runs == run) & (masses > 0))
        ends = np.cumsum(masses[own])
        points = (np.arange(count) + random.random()) * (ends[-1] / count)
        rows.append(own[np.searchsorted(ends[:-1], points, "right")])
        shares.append(np.full(count, ends[-1] / count))
    return np.concatenate(rows), np.concatenate(shares)
