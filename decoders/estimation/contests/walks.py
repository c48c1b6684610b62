"""Finds the total mass of all contests from that of the known operators, without a decoder.

Contests walk from those until they come back to one, and the mean length of such a walk is the
ratio of the two totals (Kac's lemma). A try costs about a ten-thousandth of a decoded shot.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.moves import Walker
from ...arrays import BinaryMatrix, Bools, Floats, Integers, Selection
from ...logicals.columns import seed
from ..judge import Judge
from ..population import RUNS, resample
from .known import KnownOperators, with_sides
from .paths import Paths

_TRIAL_WALKS = 128
_TRIALS = 6
_PATIENCE = 16  # a walk is given up after this many times the steps of a typical long one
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
    """The tilts are learned first, and then stay, as the lemma needs."""

    def __init__(
        self, judge: Judge, known: KnownOperators, paths: Paths | None, random: np.random.Generator
    ) -> None:
        """Home is the paths, or without them the known operators."""
        self._judge, self._home, self._random = judge, paths or known, random
        usual = int(np.median(known.operators.sizes))
        self.tilts = np.minimum(np.arange(2 * usual + 8), usual) / 2
        """One for each level. No contest has as many columns as there are levels."""
        self._tries = 8 + usual**2  # which change a column or two
        self._walker = self._old_walker = self._walker_to(None if paths else known.operators)
        if not paths:
            self._old_walker = self._walker_to(known.operators.where(known.is_old))
        self._most_steps, tried = len(self.tilts) ** 2, np.zeros((len(self.tilts), 3))
        for _ in range(_TRIALS):
            judge.check_the_time()
            self._flatten(tried)
            starts = self.starts(self._home, _TRIAL_WALKS)[0]
            steps, more, *_ = self._walker.walk(*starts, self.tilts, self._most_steps, 0)
            tried = tried / 2 + more
        self._mean_steps = float(steps.sum() + 1) / (len(steps) + 1)
        self._most_steps = max(_PATIENCE * int(steps @ steps / (steps.sum() + 1)), self._most_steps)

    def visit(self, steps: int) -> Visited:
        """With about that many steps in all."""
        count = min(math.ceil(steps / self._mean_steps / RUNS) + RUNS, _MOST_KEPT // RUNS)
        share, parts = min(_MOST_KEPT / steps, 1), []
        for run in range(RUNS):
            self._judge.check_the_time()
            starts, masses = self.starts(self._home, count)
            lengths, _, kept, walks, levels = self._walker.walk(
                *starts, self.tilts, self._most_steps, share
            )
            masses, is_lost = (
                masses[walks] * np.exp(self.tilts[levels]) / share,
                lengths == self._most_steps,
            )
            parts.append(
                (
                    Selection(*kept),
                    masses,
                    np.full(len(walks), run),
                    walks + run * count,
                    is_lost[walks],
                )
            )
        contests, *arrays = zip(*parts, strict=True)
        return Visited(Selection.stacked(contests), *map(np.concatenate, arrays))

    def lead_home(self, contests: Selection, *, to_old: bool = False) -> Bools:
        """Whether each reaches a known operator, or one that the first half of the search found."""
        walker = self._old_walker if to_old else self._walker
        return walker.walk(*contests, self.tilts, 4 * self._most_steps, 0)[0] < 4 * self._most_steps

    def _flatten(self, tried: Floats) -> None:
        """Tilts each level to be no commoner than the one below, by the steps tried between them."""
        down, up = (tried[:, [0, 2]] + 0.5).T / (tried.sum(axis=1) + 1)
        is_known = (tried[:-1, 2] >= 1) | (tried[1:, 0] >= 1)
        growths = np.where(is_known, np.log(up[:-1] / down[1:]), np.diff(self.tilts))
        self.tilts = np.maximum.accumulate(np.append(0, np.cumsum(growths)))

    def starts(self, home: KnownOperators | Paths, count: int) -> tuple[Selection, Floats]:
        """Contests at that home, with their masses. Close ones are picked from many random ones."""
        model = self._judge.model
        operators, weights = home.draw(8 * count + 1024, self._random)
        contests, masses = with_sides(model, operators, self._random)
        closeness = np.minimum(masses * np.exp(operators.sum_of(model.weights) / 2), 1)
        closeness *= operators.sizes < len(self.tilts)
        rows, shares = resample(closeness, np.zeros(contests.size, np.int64), count, self._random)
        return contests.take(rows), (weights * masses)[rows] * shares / closeness[rows]

    def _walker_to(self, known: Selection | None) -> Walker:
        model = self._judge.model
        holders = None if known is None else BinaryMatrix(known.as_rows(model.num_columns))
        return Walker(model.kernel, holders, self._tries, seed(self._random))
