"""The *anchor*: the failures whose own contest is a promising one.

Below threshold, a good decoder fails mostly where the faults are half of a light operator. So draw
a contest, add the usual faults around it, and decode. Many contests lead to the same failure, but
it has just one of its own. To count it once, the drawn contest slides among the faults, and the
failure counts for the share of the time that is spent at its own, divided by that one's promise.
"""

import math

import numpy as np

from ...arrays import Bools, Floats, Integers, Selection
from ..chains import contests_of
from ..judge import Judge
from ..population import Population, resample
from .known import chances_of, faults_in
from .walks import Visited

# In nats of promise, beyond its halvings. Dividing by a smaller promise would give a rare failure a
# huge mass, so excursions reach those instead.
_MOST_DOUBT = 3
_TRIES_PER_TRIPLE = 4  # of its columns. Sliding then takes less time than decoding


class Anchor:
    """For a decoder without corrections, another names the contests. Both must then fail."""

    def __init__(
        self, judge: Judge, namer: Judge, most_columns: int, random: np.random.Generator
    ) -> None:
        self._judge, self._namer, self._random = judge, namer, random
        self._most_columns = most_columns
        self._moves = judge.model.moves(random)

    def failures(self, visited: Visited, shots: int) -> Population:
        """From that many decoded shots for each run."""
        model, moves = self._judge.model, self._moves
        chances = chances_of(visited.masses, moves.weigh(*visited.contests)[2].astype(np.int64))
        drawn, shares = resample(chances, visited.runs, shots, self._random)
        contests, parts = visited.contests.take(drawn), []
        # A contest's mass has its faults' odds. The last factor makes probabilities of them.
        masses = shares * visited.masses[drawn] / chances[drawn]
        masses *= np.exp(contests.sum_of(np.log1p(-model.probabilities).repeat(2)))
        for batch in np.array_split(np.arange(len(drawn)), 1 + len(drawn) // 1024):
            own = contests.take(batch)
            rows, failures = self._namer.failures(
                Selection(*moves.refresh(*faults_in(own), *own, 1))
            )
            named = contests_of(failures, moves)
            counts = np.flatnonzero(self._is_promising(named))
            rows, failures = batch[rows[counts]], failures.take(counts)
            own, named = contests.take(rows), named.take(counts)
            # Where most failures are by the drawn contest already, sliding adds little.
            others = (model.identities(own) != model.identities(named)).sum() / (len(rows) + 1)
            tries = (
                1 + int(_TRIES_PER_TRIPLE * np.mean(contests.sizes**3) * others**4) if others else 1
            )
            times = moves.time_at(*failures.faults, *own, *named, tries)
            found = masses[rows] * times * np.exp(-moves.weigh(*named)[0])
            parts.append(Population(failures, found, visited.runs[drawn[rows]]).where(found > 0))
        every = Population.stacked(parts)
        return every if self._namer is self._judge else every.failing_for(self._judge)

    def split(self, population: Population) -> tuple[Population, Population]:
        """Those whose contests are not promising, and the others."""
        rows, contests = self.contests(population)
        rows = rows[self._is_promising(contests)]
        is_inside = np.isin(np.arange(population.size), rows)
        return population.where(~is_inside), population.where(is_inside)

    def weights(self, population: Population) -> Floats:
        """Of the faults in each one's contest, or 0 if it has none."""
        rows, contests = self.contests(population)
        weights = np.zeros(population.size)
        weights[rows] = faults_in(contests).sum_of(self._judge.model.weights)
        return weights

    def contests(self, population: Population) -> tuple[Integers, Selection]:
        """The rows that have one, and those."""
        if self._namer is self._judge:
            return np.arange(population.size), contests_of(population.failures, self._moves)
        rows, failures = self._namer.failures(population.failures.faults)
        return rows, contests_of(failures, self._moves)

    def _is_promising(self, contests: Selection) -> Bools:
        log_promises, _, halvings = self._moves.weigh(*contests)
        doubts, sizes = -log_promises - math.log(2) * halvings, contests.sizes
        return np.asarray((doubts <= _MOST_DOUBT) & (sizes > 0) & (sizes <= self._most_columns))
