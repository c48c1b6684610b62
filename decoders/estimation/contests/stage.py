"""Finds the anchor's failures, and from them all that a few moves lead to.

Let a failure move on and on at the real noise. The share of the time that it spends in the anchor
is the anchor's share of the rate. So the whole rate is the anchor's, times the mean length of an
*excursion*: the steps from one visit there to the next (Kac's lemma again).

Excursions are cut off after a number of steps. That leaves out just the failures that would take
longer to reach the anchor. So another stage's failure is claimed if it gets there in as many steps.
"""

import math
from functools import cached_property

import numpy as np
import stim

from ...arrays import Floats, Selection
from ...methods.cascade.decoder import Cascade
from ..chains import Chains
from ..judge import Judge
from ..population import NO_CLAIM, RUNS, Claim, Population, resample
from .anchor import Anchor
from .known import KnownOperators
from .paths import Paths
from .walks import Walks

_STEPS_PER_EFFORT = 128  # of walks, which take less time than that effort's shots
_LITTLE_MISSED = 0.05
_EVEN_WALKS = 16  # a descent is even once its walks are as good as so many equal ones


class ContestStage:
    """Its search for operators goes on from one claim to the next."""

    def __init__(self, judge: Judge, dem: stim.DetectorErrorModel, known: KnownOperators) -> None:
        self._judge, self._dem, self._known = judge, dem, known
        self._paths = Paths(judge.model)

    @cached_property
    def _namer(self) -> Judge:
        judge = self._judge
        return judge if judge.sees_corrections else Judge(Cascade(), self._dem, judge.model)

    def claim(self, effort: int, random: np.random.Generator) -> Claim:
        judge, known, self._namer.deadline = self._judge, self._known, self._judge.deadline
        while known.ranges < 4:
            known.double(judge, random)
        if not known.operators.size:
            return NO_CLAIM
        walks, missed = self._walks(effort, random)
        anchor = Anchor(judge, self._namer, walks, random)
        visited = walks.visit(_STEPS_PER_EFFORT * effort)
        found = anchor.failures(visited, effort)
        if not found.size:
            return NO_CLAIM
        chains, moves = Chains(judge), judge.model.moves(random)

        def excursions(away: Population, checks_walks: bool) -> list[Population]:
            """For each step, those that are still under way. All steps follow the same rule."""
            steps = []
            for _ in range(math.isqrt(effort) // 2):
                failures = away.failures
                for kind in chains.cycle if away.size else ():
                    failures = chains.move(kind, failures, moves)
                away = Population(failures, away.masses, away.runs)
                steps.append(away := anchor.outside(away, checks_walks=checks_walks))
            return steps

        steps = excursions(found.resampled(effort // 64, random), missed >= _LITTLE_MISSED)
        population = Population.stacked([found, *steps])
        chances = anchor.chances(visited)[0]
        by_walk = np.bincount(visited.walks, chances / chances.sum())
        return Claim(
            population,
            lambda others: excursions(anchor.outside(others, checks_walks=True), True)[-1],
            unevenness=max(_EVEN_WALKS * float(by_walk @ by_walk), RUNS * 2 / found.size) / 2,
            missed=missed + float(chances[visited.is_lost].sum() / chances.sum()),
        )

    def _walks(self, effort: int, random: np.random.Generator) -> tuple[Walks, float]:
        """Also guesses how much lies around operators that they do not reach, against what they do.

        Paths serve if the operators that the search finds lead to them. Otherwise, as on a bicycle
        code, a walk may stay near its start, and the search must find nearly every kind of operator.
        What its first half missed is then taken as the measure of what all of it still does.
        """
        judge, known, count = self._judge, self._known, 2 * math.isqrt(effort)

        def missed_by(walks: Walks, contests: Selection, masses: Floats) -> float:
            rows = resample(masses, np.zeros(len(masses), np.int64), count, random)[0]
            is_home = walks.lead_home(contests.take(rows), to_old=True)
            return float((~is_home).sum() / (is_home.sum() + 1))

        if self._paths.exist:
            walks = Walks(judge, known, self._paths, random)
            if (missed := missed_by(walks, *walks.starts(known, effort))) < _LITTLE_MISSED:
                return walks, missed
        while True:
            walks = Walks(judge, known, None, random)
            visited = walks.visit(_STEPS_PER_EFFORT * effort // 8)
            chances = Anchor(judge, judge, walks, random).chances(visited)[0]
            missed = missed_by(walks, visited.contests, chances)
            if missed < _LITTLE_MISSED or 4 * known.ranges > effort:
                return walks, missed
            known.double(judge, random)
