"""Takes one decoder from a raised noise to the real one, with a given effort."""

import math
from typing import NamedTuple

import numpy as np

from .annealing import Annealing
from .chains import Chains
from .direct import DirectSampler, Start
from .excursions import Anchor, Excursions, Extended
from .faults import FaultModel
from .judge import Judge, OutOfTime
from .known_operators import KnownOperators
from .population import RUNS, Population

_MOST_MOVES = 96
_FEWEST_SCOUTS = 8  # of each kind, in a run
_SHARE_FOR_EXCURSIONS = 0.5  # of annealing's shots
_DRAWS_PER_EXCURSION = 12  # from an anchor that holds most failures
_WORTH_EXCURSIONS = 0.05  # of the rate
# The interval does not show what the scouts that are left may lack. So they count this many times
# over, and make a descent even only if at most one in twenty is left.
_UNEVENNESS_OF_A_SCOUT = 10


class Annealed(NamedTuple):
    """The failures at the real noise. `Descent` describes the other fields."""

    population: Population
    share_of_effort: float
    """That there was time for."""
    lift: float = 1.0
    unevenness: float = 0.0
    missed: float = 0.0

    def after(self, extended: Extended) -> "Annealed":
        """Only the scouts that are left still rest on this annealing."""
        return self._replace(
            population=extended.population,
            lift=self.lift**extended.unreached,
            unevenness=min(self.unevenness, _UNEVENNESS_OF_A_SCOUT * extended.unreached),
        )


class Annealer:
    def __init__(self, model: FaultModel, judge: Judge, operators: KnownOperators) -> None:
        self.judge = judge
        self._model = model
        self._chains = Chains(model, judge)
        self._operators = operators

    def anneal(
        self, start: Start, effort: int, random: np.random.Generator, *, excursions: bool = True
    ) -> Annealed:
        shots_before, covering = self.judge.shots, self._operators.covering
        moves = min(math.isqrt(effort // 2), _MOST_MOVES)
        members = round(effort / (moves * RUNS))
        annealing = Annealing(
            self._model,
            self.judge,
            self._chains,
            covering,
            random,
            openness=self._operators.openness,
            members=members,
            moves=moves,
        )
        direct = DirectSampler(self._model, self.judge)
        population = direct.population(start, wanted=max(members, 5) * RUNS)
        population = annealing.descend(population, start.boost)
        annealed = Annealed(
            population, annealing.share_of_moves_made, annealing.lift, annealing.unevenness
        )
        # Only trades, which need corrections, carry a failure far enough in a few steps.
        helps = self.judge.sees_corrections and annealing.reliance > _WORTH_EXCURSIONS
        if not (excursions and helps and covering.set_noise(self._model.weights)):
            return annealed
        scouts = covering.outside(population).resampled(max(members, _FEWEST_SCOUTS), random)
        shots = int(_SHARE_FOR_EXCURSIONS * (self.judge.shots - shots_before))
        try:
            return annealed.after(self._excursions(covering, random).extend(scouts, shots))
        except OutOfTime:
            return annealed

    def anchored(
        self, annealed: Annealed, anchor: Anchor, shots: int, random: np.random.Generator
    ) -> Extended:
        """The same failures, found again by excursions from an anchor that holds most of them."""
        # Covering sets can hold most of a small run's mass, and are not typical. Both get scouts.
        population = annealed.population
        covered = self._operators.covering.is_covered(population.failures.faults)
        kinds = [population.where(covered), population.where(~covered)]
        scouts = Population.stacked([kind.resampled(_FEWEST_SCOUTS, random) for kind in kinds])
        return self._excursions(anchor, random).extend(scouts, shots, draws=_DRAWS_PER_EXCURSION)

    def _excursions(self, anchor: Anchor, random: np.random.Generator) -> Excursions:
        self._model.moves.set_noise(self._model.weights)
        return Excursions(self.judge, self._chains, anchor, random)
