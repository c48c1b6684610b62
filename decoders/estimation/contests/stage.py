"""Finds the anchor's failures, and from them all that a few moves lead to.

Let a failure move on and on at the real noise. The share of the time that it spends in the anchor
is the anchor's share of the rate. So the whole rate is the anchor's, times the mean length of an
*excursion*: the steps from one visit there to the next (Kac's lemma again).

Excursions are cut off after a number of steps. That leaves out just the failures that would take
longer to reach the anchor. So another stage's failure is claimed if it gets there in as many steps,
and by a contest that the walks can reach.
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

_LITTLE_MISSED = 0.05
_EVEN = 16  # a descent is even once its walks and its failures are as good as so many equal ones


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
        while 16 * known.ranges < effort or known.ranges < 4:
            known.double(judge, random)
        if not known.operators.size:
            return NO_CLAIM
        walks, missed = self._walks(effort, random)
        visited = walks.visit(effort)
        # It must not answer for operators so long that no walk has seen their like.
        anchor = Anchor(judge, self._namer, int(visited.contests.sizes.max(initial=0)), random)
        found = anchor.failures(visited, effort // 2)
        if not found.size:
            return NO_CLAIM
        chains, moves = Chains(judge), judge.model.moves(random)

        def step(away: Population) -> Population:
            """A whole cycle of moves, since the lemma needs every step to follow the same rule."""
            failures = away.failures
            for kind in chains.cycle:
                failures = chains.move(kind, failures, moves)
            return Population(failures, away.masses, away.runs)

        def telling(others: Population) -> Population:
            """A hasty annealing leaves failures that are far too heavy, with next to no mass."""
            is_light = anchor.weights(others) <= heaviest
            return others.where(is_light | (others.masses > found.masses.sum() / found.size / RUNS))

        def unclaimed(others: Population) -> Population:
            left = []
            for count in range(most_steps + 1):
                others, arrived = anchor.split(step(others) if count else others)
                arrived = telling(arrived)
                left.append(arrived.where(~walks.lead_home(anchor.contests(arrived)[1])))
                if not others.size:
                    break
            return Population.stacked([*left, telling(others)])

        heaviest = np.quantile(anchor.weights(found.resampled(RUNS, random)), 0.9)
        parts, most_steps = [found], math.isqrt(effort)
        away = found.resampled(effort * judge.thrift // 32, random)
        while away.size and len(parts) <= most_steps:
            parts.append(away := anchor.split(step(away))[0])
        shares = (
            np.bincount(visited.walks, visited.masses / visited.masses.sum()),
            found.masses / found.masses.sum(),
        )
        # Some operators are far harder to find than others, so twice the guess may be missing.
        # The fewer draws count, the longer is the tail of masses that no run has seen.
        skew = 1 + max(math.log(RUNS * (effort // 2) / 2 / found.size), 0)
        return Claim(
            Population.stacked(parts),
            unclaimed,
            unevenness=_EVEN / 2 * skew * max(float(each @ each) for each in shares),
            missed=2 * missed + float(visited.masses[visited.is_lost].sum() / visited.masses.sum()),
        )

    def _walks(self, effort: int, random: np.random.Generator) -> tuple[Walks, float]:
        """Also guesses how much lies around operators that they do not reach, against what they do.

        Paths serve if the operators that the search finds lead to them. Otherwise, as on a bicycle
        code, a walk may stay near its start, and the search must find nearly every kind.
        What its first half missed is then taken as the measure of what all of it still does.
        """
        judge, known, count = self._judge, self._known, 2 * math.isqrt(effort)

        def missed_by(walks: Walks, contests: Selection, masses: Floats) -> float:
            rows = resample(masses, np.zeros(len(masses), np.int64), count, random)[0]
            is_home = walks.lead_home(contests.take(rows), to_old=True)
            return float((~is_home).sum() / (is_home.sum() + 1))

        most_ranges = min(effort**2 // 256, 4 * effort)  # few at first, for an early result
        if self._paths.exist:
            walks = Walks(judge, known, self._paths, effort, random)
            if (missed := missed_by(walks, *walks.starts(known, effort))) < _LITTLE_MISSED:
                return walks, missed
        while True:
            walks = Walks(judge, known, None, effort, random)
            visited = walks.visit(effort // 4)
            missed = missed_by(walks, visited.contests, visited.masses)
            if missed < _LITTLE_MISSED or known.ranges >= most_ranges:
                return walks, missed
            for _ in range(2 if 4 * known.ranges <= most_ranges else 1):
                known.double(judge, random)
