"""The *anchor*: the failures whose own contest is a promising one.

Below threshold, a good decoder fails mostly where the faults are half of a light operator. Each
failure has just one contest. So draw a contest, add the usual faults around it, and keep it only if
the decoder fails by that very contest. Divided by its promise, its mass is then that of real
failures, and none is counted twice.
"""

import math

import numpy as np

from ...arrays import Bools, Floats, Integers, Selection
from ..chains import contests_of
from ..judge import Judge
from ..population import Population, resample
from .known import faults_in
from .walks import Visited, Walks

# In nats of promise, beyond what the operator's length costs. Dividing by a smaller promise would
# give a rare failure a huge mass, so excursions reach those instead.
_MOST_DOUBT = 3


class Anchor:
    """For a decoder that reports no corrections, another names the contests. Both must then fail."""

    def __init__(
        self, judge: Judge, namer: Judge, walks: Walks, random: np.random.Generator
    ) -> None:
        self._judge, self._namer, self._walks, self._random = judge, namer, walks, random
        self._moves = judge.model.moves(random)

    def chances(self, visited: Visited) -> tuple[Floats, Floats]:
        """In what proportion to draw each contest, and the mass of a failure for a unit of that.

        A small promise means a large mass, but also a small chance to fail. The root is between.
        """
        contests, model = visited.contests, self._judge.model
        log_promises = self._moves.weigh(*contests)[0]
        roots = np.exp(-log_promises / 2) * self._is_promising(contests, log_promises)
        # A contest's mass has its faults' odds. This makes probabilities of them.
        scales = np.exp(contests.sum_of(np.log1p(-model.probabilities).repeat(2)))
        return visited.masses * roots, roots * scales

    def failures(self, visited: Visited, shots: int) -> Population:
        """From that many decoded shots for each run."""
        (chances, scales), identities = self.chances(visited), self._judge.model.identities
        drawn, masses = resample(chances, visited.runs, shots, self._random)
        parts = []
        for batch in np.array_split(np.arange(len(drawn)), 1 + len(drawn) // 4096):
            contests = visited.contests.take(drawn[batch])
            faults = Selection(*self._moves.refresh(*faults_in(contests), *contests, 1))
            rows, failures = self._namer.failures(faults)
            is_same = identities(contests_of(failures, self._moves)) == identities(contests)[rows]
            own = drawn[batch[rows]]
            found = Population(failures, masses[batch[rows]] * scales[own], visited.runs[own])
            parts.append(found.where(is_same))
        found = Population.stacked(parts)
        return found if self._namer is self._judge else found.failing_for(self._judge)

    def outside(self, population: Population, *, checks_walks: bool) -> Population:
        """With `checks_walks`, that includes the promising contests which no walk could reach."""
        rows: Integers = np.arange(population.size)
        failures = population.failures
        if self._namer is not self._judge:
            rows, failures = self._namer.failures(failures.faults)
        contests = contests_of(failures, self._moves)
        is_inside = self._is_promising(contests, self._moves.weigh(*contests)[0])
        if checks_walks:
            is_inside[is_inside] = self._walks.lead_home(contests.where(is_inside))
        return population.where(~np.isin(np.arange(population.size), rows[is_inside]))

    def _is_promising(self, contests: Selection, log_promises: Floats) -> Bools:
        doubts, sizes = -log_promises - math.log(2) * contests.sizes, contests.sizes
        return (doubts <= _MOST_DOUBT) & (sizes > 0) & (sizes < len(self._walks.tilts))
