"""Finds the total mass of all contests from that of some operators, without a decoder.

Contests walk from those until they come back to one, and the mean length of such a walk is the
ratio of the two totals (Kac's lemma). A try costs about a ten-thousandth of a decoded shot.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core import moves as kernel
from ...arrays import Bools, Floats, Integers, Selection
from ...logicals.columns import seed
from ..judge import Judge
from ..population import RUNS, resample
from .known import KnownOperators, ListedOperators, chances_of, with_sides
from .paths import Paths

_TRIAL_WALKS = 128
_STEPS_PER_EFFORT = 32  # and more where walks are long. So many take less time than the shots
_MOST_KEPT = 1 << 16


class Visited(NamedTuple):
    """A fair sample of all contests. The masses of each run add up to its estimate of the total."""

    contests: Selection
    masses: Floats
    runs: Integers
    walks: Integers
    is_lost: Bools
    """Whether its walk was given up before it came back."""


class Walks:
    def __init__(
        self,
        judge: Judge,
        known: KnownOperators,
        paths: Paths | None,
        effort: int,
        random: np.random.Generator,
    ) -> None:
        """Home is the paths, or without them the known operators and some of their variants."""
        self._judge, self._random = judge, random
        sizes = np.sort(known.draw(_TRIAL_WALKS, random)[0].sizes)
        self._usual = int(np.median(sizes))
        self.most_columns = max(2 * self._usual + 8, int(sizes[-len(sizes) // 10]) + 2)
        self._home: Paths | ListedOperators
        if paths:
            self._home = paths
            self._walker = self._old_walker = self._walker_to(None)
        else:
            old = self._with_variants(known, known.operators.where(known.is_old), effort)
            new = self._with_variants(known, known.operators.where(~known.is_old), effort)
            self._home = ListedOperators(judge.model, Selection.stacked([old, new]))
            self._walker, self._old_walker = (
                self._walker_to(self._home.operators),
                self._walker_to(old),
            )
        starts = self.starts(self._home, _TRIAL_WALKS)[0]
        steps = self._walker.walk(*starts, self.most_columns, min(effort, 2048), 0)[0]
        self._mean_steps = float(steps.sum() + 1) / (len(steps) + 1)
        self._long_steps = int(steps @ steps / (steps.sum() + 1)) + 1
        self._most_steps = 8 * self._long_steps + effort

    def visit(self, effort: int) -> Visited:
        steps = effort * min(4 * self._long_steps**2, _STEPS_PER_EFFORT + self._long_steps // 2)
        count = min(math.ceil(steps / self._mean_steps / RUNS) + RUNS, _MOST_KEPT // RUNS)
        share, parts = min(_MOST_KEPT / (RUNS * count * self._mean_steps), 1), []
        most_steps = 8 * self._most_steps  # a walk that is given up makes the total too low
        for run in range(RUNS):
            self._judge.check_the_time()
            starts, masses = self.starts(self._home, count, min(steps // RUNS, 8 * _MOST_KEPT))
            lengths, kept, walks = self._walker.walk(*starts, self.most_columns, most_steps, share)
            is_lost, runs = lengths[walks] == most_steps, np.full(len(walks), run)
            parts.append(
                (Selection(*kept), masses[walks] / share, runs, walks + run * count, is_lost)
            )
        contests, *arrays = zip(*parts, strict=True)
        return Visited(Selection.stacked(contests), *map(np.concatenate, arrays))

    def lead_home(self, contests: Selection, *, to_old: bool = False) -> Bools:
        """Whether each gets home, or to the part of it that the first half of the search gave."""
        walker = self._old_walker if to_old else self._walker
        return walker.walk(*contests, self.most_columns, self._most_steps, 0)[0] < self._most_steps

    def starts(
        self, home: ListedOperators | Paths, count: int, candidates: int = 0
    ) -> tuple[Selection, Floats]:
        """Contests at that home, with their masses. They are picked from many random ones.

        Few ways to halve a long operator are close, and a start of high mass would outweigh the
        other walks. So each operator is halved four times, and a long walk earns more candidates.
        """
        operators, weights = home.draw(max(2 * count, candidates // 4) + 128, self._random)
        halved = np.flatnonzero(operators.sizes <= self.most_columns).repeat(4)
        contests, masses = with_sides(self._judge.model, operators.take(halved), self._random)
        masses *= weights[halved] / 4
        chances = chances_of(masses, contests.sizes)
        rows, shares = resample(chances, np.zeros(contests.size, np.int64), count, self._random)
        return contests.take(rows), masses[rows] * shares / chances[rows]

    def _with_variants(self, known: KnownOperators, operators: Selection, effort: int) -> Selection:
        """Adds those that short walks pass, since a larger home is found again sooner."""
        if not operators.size:
            return operators
        starts = self.starts(ListedOperators(self._judge.model, operators), effort)[0]
        homeless = self._walker_to(Selection.of_lists([]))
        passed = Selection(*homeless.walk(*starts, self.most_columns, self._usual**2 // 4, 1)[1])
        variants = known.with_copies(Selection(passed.starts, passed.members // 2))
        return Selection.stacked([operators, variants])

    def _walker_to(self, operators: Selection | None) -> kernel.Walker:
        return kernel.Walker(self._judge.model.kernel, operators, self._usual, seed(self._random))
