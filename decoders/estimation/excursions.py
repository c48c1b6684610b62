"""Finds the rate of all failures from that of some of them, which is known by a cheaper way.

Call those the *anchor*. Let a failure move on and on at the real noise. The share of the time that
it spends in the anchor is the anchor's share of the rate. So the whole rate is the anchor's, times
the mean length of an *excursion*: the steps from one visit there to the next (Kac's lemma).

Excursions are cut off after a number of steps. That leaves out the failures that would take longer
to reach the anchor, and annealing's own failures stand for those. They run first, as *scouts*, and
each ends when it reaches the anchor. The sum has the true rate as its mean for any number of steps.
The fewer scouts are left, the less it rests on annealing, whose runs are far more skewed.
"""

import math
import time
from typing import NamedTuple, Protocol

import numpy as np

from .chains import Chains
from .judge import Judge
from .population import RUNS, Population

_FEW_LEFT = 0.03  # of the scouts
_SHARE_FOR_SCOUTS = 0.4  # of the shots
_FEWEST_STEPS = 4
_MOST_STEPS = 48
# Of each run. The limits bound the memory.
_FEWEST_EXCURSIONS = 16
_MOST_EXCURSIONS = 8192
_MOST_KEPT_OF_A_STEP = 128
# Most excursions end at once, so their mean length is about this share of the limit.
_USUAL_LENGTH = 1 / 10
_SHARE_OF_TIME = 0.7


class Anchor(Protocol):
    def failures(self, judge: Judge, random: np.random.Generator, shots: int) -> Population:
        """The anchor's failures and their rate, from that many decoded shots for each run."""

    def outside(self, population: Population) -> Population:
        """The members that are not in the anchor."""


class Extended(NamedTuple):
    population: Population
    unreached: float
    """The share of the scouts that never reached the anchor."""
    unfinished: float
    """The share of the rate that lies in those scouts, or in the later half of the steps."""


class Excursions:
    """The model's kernel and the anchor must have been given the real noise."""

    def __init__(
        self, judge: Judge, chains: Chains, anchor: Anchor, random: np.random.Generator
    ) -> None:
        self._judge = judge
        self._chains = chains
        self._anchor = anchor
        self._random = random

    def extend(self, scouts: Population, shots: int, *, draws: int = 2) -> Extended:
        """Decodes about that many shots, with `draws` from the anchor for each excursion.

        The scouts must stand for all failures off the anchor.
        """
        began, shots_before = time.monotonic(), self._judge.shots
        left, steps = self._scout(scouts, int(_SHARE_FOR_SCOUTS * shots))
        spent, now = self._judge.shots - shots_before, time.monotonic()
        shots -= spent
        if spent and now > began:
            seconds = _SHARE_OF_TIME * (self._judge.deadline - now)
            shots = int(min(shots, spent * seconds / (now - began)))
        shots_each = draws + self._chains.moves_per_cycle * (1 + _USUAL_LENGTH * steps)
        count = int(np.clip(shots / shots_each / RUNS, _FEWEST_EXCURSIONS, _MOST_EXCURSIONS))
        visited = self._visit(count, steps, draws)
        population = Population.stacked([left, *visited])
        late = sum(float(part.masses.sum()) for part in [left, *visited[1 + steps // 2 :]])
        unfinished = late / float(population.masses.sum()) if late else 0.0
        return Extended(population, (left.size + 0.5) / (scouts.size + 0.5), unfinished)

    def _scout(self, scouts: Population, shots: int) -> tuple[Population, int]:
        """The scouts that are left, and after how many steps."""
        left, steps = self._anchor.outside(scouts), 0
        while steps < _FEWEST_STEPS or (
            left.size > _FEW_LEFT * scouts.size and shots > 0 and steps < _MOST_STEPS
        ):
            shots -= left.size * self._chains.moves_per_cycle
            left, steps = self._step(left), steps + 1
        return left, steps

    def _visit(self, count: int, steps: int, draws: int) -> list[Population]:
        """The anchor's failures, and for each step the excursions that are still under way."""
        visited = [self._anchor.failures(self._judge, self._random, draws * count)]
        away = visited[0].resampled(count, self._random)
        for _ in range(steps):
            away = self._step(away)
            kept = min(math.ceil(away.size / RUNS), _MOST_KEPT_OF_A_STEP)
            visited.append(away.resampled(kept, self._random))
        return visited

    def _step(self, population: Population) -> Population:
        """A whole cycle of moves, since the lemma needs every step to follow the same rule."""
        if not population.size:
            return population
        failures = population.failures
        for _ in range(self._chains.moves_per_cycle):
            failures = self._chains.advance(failures)
        return self._anchor.outside(Population(failures, population.masses, population.runs))
