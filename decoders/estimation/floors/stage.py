"""Answers for the failures that hold a *core*: a known set of a few faults that fails by itself.

Raising all odds by one factor hides a failure of one rare fault behind those of four common ones.
So every single fault is decoded, and many small sets. The chance of a core is known exactly. Draw
one in proportion to that, add the usual faults, and divide by the number of cores that the shot
holds. That samples their union without bias (Karp and Luby).
"""

import numpy as np

from ...arrays import Floats, Integers, Selection
from ..contests.known import KnownOperators, faults_in, with_sides
from ..faults import log_chance_of_no_fault
from ..judge import Judge
from ..population import NO_CLAIM, RUNS, Claim, Population
from .small_sets import SmallSets

_MOST_CORES = 1 << 13
_WORTH_DRAWING = 0.01  # of the rate
_TRUSTED = 8  # sampled failures, before half of their mass is taken as a lower bound


class FloorStage:
    """Its cores go on from one claim to the next. The bounds are on the chance of a failure."""

    def __init__(self, judge: Judge, known: KnownOperators) -> None:
        self._judge, self._model, self._known = judge, judge.model, known
        self._sets = SmallSets(self._model)
        self._has_singles = False
        self.cores = Selection.of_lists([])
        self.at_least, self.at_most = 0.0, 1.0

    def decode_singles(self) -> None:
        """Also the shot without faults, which fails if the decoder presumes too much."""
        if not self._has_singles:
            columns = np.arange(self._model.num_columns, dtype=np.int32)
            every = Selection(np.append(0, np.arange(len(columns) + 1)), columns)
            rows, failures = self._judge.failures(every, are_rare=True)
            self._add(failures.faults)
            logs = log_chance_of_no_fault(self._model.weights) - every.sum_of(self._model.weights)
            # Two faults or more are no likelier than this, which is exact where it matters.
            several = min(self._model.probabilities.sum() ** 2 / 2, 1)
            self.at_most, self._has_singles = min(np.exp(logs[rows]).sum() + several, 1), True

    def claim(self, effort: int, rate: float, random: np.random.Generator) -> Claim:
        """`rate` is what the other stages found."""
        self._search(effort, random)
        known = self._chances().sum()
        self._search(effort, random)
        chances, model = self._chances(), self._model
        if not chances.sum() > _WORTH_DRAWING * rate:
            return NO_CLAIM
        cores = self.cores.take(
            random.choice(len(chances), RUNS * effort, p=chances / chances.sum())
        )
        others = Selection(*model.moves(random).sample(cores.size))
        either = cores.as_rows(model.num_columns) + others.as_rows(model.num_columns)
        rows, failures = self._judge.failures(Selection.of_columns(either.T.astype(np.uint8)))
        masses = chances.sum() / effort / self._count_held(failures.faults)
        # If cores still turn up, and the other stages lack even those, more will be missing.
        growth, total = 1 - known / chances.sum(), max(masses.sum() / RUNS, 1e-300)
        return Claim(
            Population(failures, masses, rows % RUNS),
            lambda population: population.where(self._count_held(population.failures.faults) == 0),
            unevenness=4 * growth * max(1 - rate / total, 0),
        )

    def _search(self, effort: int, random: np.random.Generator) -> None:
        tried = [self._sets.connected(effort, size, random) for size in (2, 3)]
        if self.cores.size:
            cores = self.cores.take(_likely(self.cores.size, effort, random))
            tried.append(self._sets.variants(cores, random))
        if self._known.operators.size:
            contests, masses = with_sides(self._model, self._known.draw(effort, random)[0], random)
            tried.append(faults_in(contests.take(np.argsort(-masses)[: effort // 8])))
        distinct = self._model.lightest_distinct(Selection.stacked(tried), 4 * effort)
        self._add(self._judge.failures(distinct, are_rare=True)[1].faults)
        for size in (2, 3):
            sets, masses = self._sets.scattered(effort, size, random)
            rows, failures = self._judge.failures(sets, are_rare=True)
            self._add(failures.faults)
            largest = np.sort(masses[rows])[::-1] * np.arange(1, len(rows) + 1)
            self.at_least = max(self.at_least, float(largest[_TRUSTED - 1 :].max(initial=0)) / 2)

    def _add(self, failing: Selection) -> None:
        """A set that holds a smaller core adds nothing."""
        lightest = self._model.lightest_distinct
        self.cores = both = lightest(Selection.stacked([self.cores, failing]), 2 * _MOST_CORES)
        self.cores = lightest(both.where(self._count_held(both) == 1), _MOST_CORES)
        logs = log_chance_of_no_fault(self._model.weights) - self.cores.sum_of(self._model.weights)
        self.at_least = max(self.at_least, float(np.exp(logs).sum()))

    def _chances(self) -> Floats:
        return np.exp(self.cores.sum_of(np.log(self._model.probabilities)))

    def _count_held(self, sets: Selection) -> Integers:
        """For each set, the number of cores among its faults."""
        width, sizes = self._model.num_columns, self.cores.sizes
        cores, counts = self.cores.as_rows(width).T.tocsr(), [np.zeros(0, dtype=np.int64)]
        for rows in np.array_split(np.arange(sets.size), 1 + sets.size // 1024):
            shared = (sets.take(rows).as_rows(width) @ cores).tocoo()
            counts.append(
                np.bincount(shared.row[shared.data == sizes[shared.col]], minlength=len(rows))
            )
        return np.asarray(np.concatenate(counts) + (sizes == 0).sum())


def _likely(size: int, count: int, random: np.random.Generator) -> Integers:
    """Places in a list that has the likeliest first: each tenfold range of them equally often."""
    return ((size + 1) ** random.random(count)).astype(np.int64) - 1
