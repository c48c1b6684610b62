"""Weighted failures of several independent runs, kept together so that they share batches."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Integers
from .judge import Judge, Judged

RUNS = 8
"""In every population."""


@dataclass(frozen=True)
class Population:
    """Within a run, the masses add up to that run's estimate of the failure rate."""

    failures: Judged
    masses: Floats
    runs: Integers

    @property
    def size(self) -> int:
        return len(self.masses)

    def rates(self) -> Floats:
        return np.bincount(self.runs, self.masses, RUNS).astype(np.float64)

    def separation(self, weights: Floats) -> float:
        """The share of the variance in the failures' weights that lies between the runs.

        It is near zero if every run has seen every kind of failure, and one if each has its own.
        """
        totals = self.rates()
        if np.count_nonzero(totals) < 2:
            return 0.0
        alive = self.masses > 0
        runs, sums = self.runs[alive], self.failures.faults.sum_of(weights)[alive]
        shares = self.masses[alive] / totals[runs]
        means = np.bincount(runs, shares * sums, RUNS)
        within = float(shares @ (sums - means[runs]) ** 2 / np.count_nonzero(totals))
        between = float(means[totals > 0].var(ddof=1))
        # Failures that differ by less than a factor of e in probability are of one kind.
        return between / (between + within + 1)

    def take(self, rows: Integers, masses: Floats) -> "Population":
        return Population(self.failures.take(rows), masses, self.runs[rows])

    def failing_for(self, judge: Judge) -> "Population":
        """The members on which that decoder fails too, with its corrections."""
        rows, failures = judge.failures(self.failures.faults)
        return Population(failures, self.masses[rows], self.runs[rows])

    def where(self, is_kept: Bools) -> "Population":
        rows = np.flatnonzero(is_kept)
        return self.take(rows, self.masses[rows])

    def resampled(self, members: int, random: np.random.Generator) -> "Population":
        """That many members for each run that has any mass, with equal masses."""
        return self.take(*resample(self.masses, self.runs, members, random))

    @staticmethod
    def stacked(parts: "list[Population]") -> "Population":
        return Population(
            Judged.stacked([part.failures for part in parts]),
            np.concatenate([part.masses for part in parts]),
            np.concatenate([part.runs for part in parts]),
        )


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
