"""Finds the total mass of all contests from that of the known ones, without a decoder.

Contests walk from the known ones until they come back, and the mean length of such a walk is the
ratio of the two totals (Kac's lemma). A try costs about a ten-thousandth of a decoded shot.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.moves import Walker
from ...arrays import BinaryMatrix, Bools, Floats, Integers, Selection
from ...logicals.columns import seed
from ..judge import Judge
from ..population import RUNS
from .known import KnownContests

_TRIAL_WALKS = 256
_TRIALS = 6
_PATIENCE = 16  # a walk is given up after this many times the steps of a typical long one
_MOST_KEPT = 1 << 17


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

    def __init__(self, judge: Judge, known: KnownContests, random: np.random.Generator) -> None:
        self._judge, self._random = judge, random
        usual = int(np.median(known.contests.sizes))
        self.tilts = np.minimum(np.arange(2 * usual + 8), usual) * 1.0
        """One for each level. No contest has as many columns as there are levels."""
        self._tries = 8 + usual**2 // 2  # which change a column or two
        is_short = known.contests.sizes < len(self.tilts)
        self._known, self._log_masses = known.contests.where(is_short), known.log_masses[is_short]
        self._walker = self._walker_to(self._known)
        self._old_walker = self._walker_to(known.contests.where(is_short & known.is_old))
        # Half go by their masses, and half evenly, since a light contest may have many variants.
        chances = np.exp(self._log_masses - self._log_masses.max())
        self._chances = (chances / chances.sum() + 1 / len(chances)) / 2
        self._most_steps, tried = _PATIENCE * len(self.tilts), np.zeros((len(self.tilts), 3))
        for _ in range(_TRIALS):
            judge.check_the_time()
            starts = self._known.take(self._starts(_TRIAL_WALKS))
            steps, more, *_ = self._walker.walk(*starts, self.tilts, self._most_steps, 0)
            tried = tried / 2 + more
            self._flatten(tried)
        self._mean_steps = float(steps.mean())
        self._most_steps = _PATIENCE * max(
            int(steps @ steps / steps.sum()), len(self.tilts) ** 2 // 4
        )

    def visit(self, steps: int) -> Visited:
        """With about that many steps in all."""
        count = max(math.ceil(steps / self._mean_steps / RUNS), _TRIAL_WALKS // RUNS)
        share, parts = min(_MOST_KEPT / steps, 1), []
        for run in range(RUNS):
            self._judge.check_the_time()
            rows = self._starts(count)
            lengths, _, kept, walks, levels = self._walker.walk(
                *self._known.take(rows), self.tilts, self._most_steps, share
            )
            scales = self._log_masses[rows] - np.log(count * share * self._chances[rows])
            masses, is_lost = (
                np.exp(scales[walks] + self.tilts[levels]),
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
        """Whether each reaches a known contest, or one that the first half of the search found."""
        walker = self._old_walker if to_old else self._walker
        return walker.walk(*contests, self.tilts, self._most_steps, 0)[0] < self._most_steps

    def _flatten(self, tried: Floats) -> None:
        """Tilts each level to be no commoner than the one below, by the steps tried between them."""
        down, up = (tried[:, [0, 2]] + 0.5).T / (tried.sum(axis=1) + 1)
        is_known = (tried[:-1, 2] >= 1) | (tried[1:, 0] >= 1)
        growths = np.where(is_known, np.log(up[:-1] / down[1:]), np.diff(self.tilts))
        self.tilts = np.maximum.accumulate(np.append(0, np.cumsum(growths)))

    def _starts(self, count: int) -> Integers:
        return self._random.choice(len(self._chances), count, p=self._chances)

    def _walker_to(self, known: Selection) -> Walker:
        model = self._judge.model
        holders = BinaryMatrix(known.as_rows(2 * model.num_columns))
        return Walker(model.kernel, holders, self._tries, seed(self._random))
